"""Tests on series of losses, one row per date, whose outcomes overlap."""

import numpy as np
from scipy import fft, stats

from ..._util.typing import FloatArray, Seed


def degrees_of_freedom(dates: int, overlap: int) -> int:
    """Return how many cosines are slow enough to see the long-run variance.

    Outcomes that overlap for `overlap` dates have a spectrum that is nearly flat only over cycles
    four times as long.
    """
    return int(min(0.4 * dates ** (2 / 3), dates / (2 * overlap)))


def diebold_mariano(differences: FloatArray, overlap: int) -> tuple[float, float]:
    """Return the t statistic of a zero mean and its two-sided p-value.

    The long-run variance is the mean square of the slowest cosine transforms. They are nearly
    independent and normal, so the statistic has a t distribution even with few outcomes.
    """
    df = degrees_of_freedom(len(differences), overlap)
    if df < 2:
        return np.nan, np.nan
    if not differences.any():
        return 0.0, 1.0
    transforms = fft.dct(differences, norm="ortho")
    with np.errstate(divide="ignore"):
        statistic = transforms[0] / np.sqrt(np.mean(transforms[1 : df + 1] ** 2))
    return float(statistic), float(2 * stats.t.sf(abs(statistic), df))


def _pairwise_statistics(transforms: FloatArray) -> FloatArray:
    """Return the t statistic of each column less each other one, from (..., 1 + df, methods)."""
    gaps = transforms[..., None] - transforms[..., None, :]
    scale = np.sqrt(np.mean(gaps[..., 1:, :, :] ** 2, axis=-3))
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.nan_to_num(gaps[..., 0, :, :] / scale)  # Identical methods give 0.


def confidence_set_pvalues(losses: FloatArray, overlap: int, reps: int, rng: Seed) -> FloatArray:
    """Return each column's p-value in the model confidence set, by the range statistic.

    The largest pairwise Diebold-Mariano statistic is compared with its values on normal draws that
    have the transforms' covariance. arch's block bootstrap holds the variances fixed, and with few
    independent outcomes drops a best method far too often.
    """
    df, count = degrees_of_freedom(len(losses), overlap), losses.shape[1]
    if df < 2:
        return np.full(count, np.nan)
    transforms = fft.dct(losses, norm="ortho", axis=0)[: df + 1]
    generator, observed = np.random.default_rng(rng), _pairwise_statistics(transforms)
    mixtures = (generator.standard_normal((df + 1, df, 1)) for _ in range(reps))
    simulated = np.array([_pairwise_statistics((z * transforms[1:]).sum(axis=1)) for z in mixtures])
    pvalues, left, highest = np.ones(count), list(range(count)), 0.0
    while len(left) > 1:
        pairs = np.ix_(left, left)
        ranges = simulated[:, pairs[0], pairs[1]].max(axis=(1, 2))
        highest = max(highest, (1 + np.sum(ranges >= observed[pairs].max())) / (1 + reps))
        pvalues[left.pop(observed[pairs].max(axis=1).argmax())] = highest
    return pvalues
