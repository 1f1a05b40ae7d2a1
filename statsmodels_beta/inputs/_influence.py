"""Returns that alone drive an estimate, such as bad ticks.

Crashes are large too, so size alone proves nothing. A cheap screen picks the few returns that
could be wrong, and the estimator itself, run with and without each, decides whether it matters.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._util.text import listing
from .._util.typing import FloatArray, IntArray

#: A decimal return is doubtful if its size is this, plus `FAR_OUT` times the asset's typical one,
#: plus what a beta of `_HIGH_BETA` would explain.
DOUBTFUL = 1.0
FAR_OUT = 20.0
_HIGH_BETA = 5.0
# It is named if it moves a beta by this much and by two standard errors, or doubles that error.
_MATERIAL_SHIFT = 0.25

#: A return of this size may well be real, and is named only if it moves a beta by `_ABSURD_SHIFT`.
LARGE = 0.3
_OUTLYING = 10.0
_ABSURD_SHIFT = 20.0

_MOST_TRIALS = 20  # for one asset
_ASSETS_AT_ONCE = 128
_MOST_NAMED = 5
_NO_SUSPECTS = pd.DataFrame(
    columns=["asset", "date", "return", "beta_shift", "se_ratio"], dtype=float
)

#: From returns (dates, columns) to betas and standard errors, each (factors, rows, columns).
Refit = Callable[[FloatArray], tuple[FloatArray, FloatArray]]


class Suspect(NamedTuple):
    """A return by its position, and the most that it changes a beta and a standard error."""

    asset: int
    row: int
    value: float
    beta_shift: float
    se_ratio: float

    def weakness(self) -> float:
        """Return the key that sorts the strongest first."""
        return 0.0 if math.isnan(self.beta_shift) else -self.beta_shift


def typical_size(column: FloatArray) -> float:
    """Return the median size of the values that are not zero, or NaN if there are none."""
    sizes = np.abs(column)
    sizes = sizes[sizes > 0]
    return float(np.partition(sizes, len(sizes) // 2)[len(sizes) // 2]) if len(sizes) else np.nan


def unit_of(returns: FloatArray, factors: FloatArray) -> float:
    """Return how 100% is written: 100 for percent, and 1 for decimals."""
    if not (np.abs(factors) > 1).any():
        return 1.0
    sample = returns[:, :: max(returns.shape[1] // 8, 1)]
    return 100.0 if typical_size(sample.ravel()) > 0.1 else 1.0


def doubtful_size(column: FloatArray, unit: float) -> float:
    """Return the size from which a value of `column` is more likely an error than a return."""
    return DOUBTFUL * unit + FAR_OUT * typical_size(column)


def _explained(factors: FloatArray, unit: float) -> FloatArray:
    """Return how large a return each date's factors could explain. Only returns count as such."""
    sizes = np.fmax(np.abs(factors), 0)
    return _HIGH_BETA * sizes[:, sizes.max(axis=0) <= unit].max(axis=1, initial=0)


def _stand_out(returns: FloatArray, assets: IntArray, room: FloatArray) -> list[int]:
    """Return those of `assets` whose `typical_size` is at most their `room`, without a sort."""
    kept = []
    for start in range(0, len(assets), _ASSETS_AT_ONCE):
        some = assets[start : start + _ASSETS_AT_ONCE]
        sizes = returns.T[some]
        np.abs(sizes, out=sizes)
        for n, own, above in zip(some.tolist(), sizes, sizes > room[some, None], strict=True):
            count = 2 * np.count_nonzero(above)
            if count < len(own) and count < np.count_nonzero(own > 0):
                kept.append(n)
    return kept


def _candidates(column: FloatArray, limit: FloatArray | float) -> IntArray:
    """Return the rows whose returns reach `limit`, largest first, unless such returns are usual."""
    sizes = np.abs(column)
    rows = np.flatnonzero(sizes >= limit)
    if len(rows) > max(2, 0.05 * np.count_nonzero(sizes > 0)):
        return rows[:0]
    return rows[np.argsort(-sizes[rows], kind="stable")]


def _trials(
    returns: FloatArray, candidates: dict[int, IntArray], refit: Refit, weights: FloatArray
) -> list[tuple[Suspect, bool, bool]]:
    """Return each candidate's effect, and whether that is material and whether absurd.

    The baseline lacks all of an asset's candidates, so that one cannot hide another.
    """
    tried = [(n, row) for n, rows in candidates.items() for row in rows[:_MOST_TRIALS].tolist()]
    baseline = {n: i for i, n in enumerate(candidates)}
    columns = np.empty((len(returns), len(baseline) + len(tried)), order="F")
    for n, i in baseline.items():
        columns[:, i] = returns[:, n]
        columns[candidates[n], i] = np.nan
    for i, (n, row) in enumerate(tried, len(baseline)):
        columns[:, i] = columns[:, baseline[n]]
        columns[row, i] = returns[row, n]
    betas, se = refit(columns)
    effects = []
    for i, (n, row) in enumerate(tried, len(baseline)):
        shift, usual_se = np.abs(betas[..., i] - betas[..., baseline[n]]), se[..., baseline[n]]
        ratio = np.fmax.reduce(se[..., i] / usual_se, axis=None, initial=np.nan)
        largest = np.fmax.reduce(shift, axis=1, initial=np.nan)
        material = ratio > 2 or np.any(
            (shift * weights[:, None] > _MATERIAL_SHIFT) & ~(shift <= 2 * usual_se)
        )
        if np.isnan(largest).all():  # Is there an estimate only with this return?
            material = not np.isnan(betas[..., i]).all()
        suspect = Suspect(n, row, float(returns[row, n]), np.fmax.reduce(largest), ratio)
        effects.append((suspect, bool(material), bool(np.any(largest * weights > _ABSURD_SHIFT))))
    return effects


def driving_returns(
    returns: FloatArray,
    factors: FloatArray,
    largest: FloatArray,
    smallest: float,
    betas: FloatArray | None,
    refit: Refit,
) -> list[Suspect]:
    """Find the returns that alone drive an estimate, with the strongest first.

    Parameters
    ----------
    returns, factors : ndarray
        Dates by assets, and dates by factors without the constant.
    largest : ndarray
        The size of each asset's largest return, or NaN to leave the asset out.
    smallest : float
        The smallest decimal return to examine: `DOUBTFUL`, `LARGE` for an estimator that can lean
        on one date's return, or infinity for one that is robust.
    betas : ndarray or None
        The estimates, of shape (factors, rows, assets). Only `LARGE` needs them.
    refit : callable
        The estimator.
    """
    if not (largest >= smallest).any():
        return []
    unit, found = unit_of(returns, factors), []
    # The beta on a calm factor is larger for the same share of the return.
    weights = np.nanstd(factors, axis=0) if factors.shape[1] > 1 else np.ones(1)
    weights /= weights.max()
    candidates, doubtful, explained = {}, {}, _explained(factors, unit)
    with np.errstate(all="ignore"):
        room = (largest - DOUBTFUL * unit) / FAR_OUT
        screened = set(_stand_out(returns, np.flatnonzero(room >= 0), room))
        wild = set()
        if smallest < DOUBTFUL and betas is not None:
            highest, lowest = (each.reduce(betas, axis=1, initial=0) for each in (np.fmax, np.fmin))
            is_wild = (np.maximum(highest, -lowest).T * weights > _ABSURD_SHIFT).any(axis=1)
            wild = set(np.flatnonzero(is_wild & (largest >= smallest * unit)).tolist())
        for n in sorted(screened | wild):
            column = np.ascontiguousarray(returns[:, n])
            doubtful[n] = doubtful_size(column, unit)
            limit: Any = doubtful[n] + explained
            if n in wild:
                limit = max(smallest * unit, _OUTLYING * typical_size(column))
            if len(rows := _candidates(column, limit)):
                candidates[n] = rows
        assets = list(candidates)
        for start in range(0, len(assets), _ASSETS_AT_ONCE):
            some = {n: candidates[n] for n in assets[start : start + _ASSETS_AT_ONCE]}
            for suspect, material, absurd in _trials(returns, some, refit, weights):
                limit = doubtful[suspect.asset] + explained[suspect.row]
                if absurd or (material and abs(suspect.value) >= limit):
                    found.append(suspect)
    return sorted(found, key=Suspect.weakness)


def suspect_table(
    suspects: Sequence[Suspect] = (), index: Any = (), assets: Any = ()
) -> pd.DataFrame:
    """Return the table that results hold as ``suspect_returns``, by default an empty one."""
    if not suspects:
        return _NO_SUSPECTS.copy()
    values = np.array(suspects, dtype=float)
    positions, rows = values[:, :2].astype(np.int64).T
    index, assets = (pd.Index(axis, tupleize_cols=False) for axis in (index, assets))
    labels = {"asset": assets[positions], "date": index[rows]}
    figures = dict(zip(("return", "beta_shift", "se_ratio"), values[:, 2:].T, strict=True))
    return pd.DataFrame(labels | figures, copy=False)


def _spell(asset: Any, date: Any, value: float, beta_shift: float, se_ratio: float) -> str:
    effect = f"moves beta by {beta_shift:.3g}"
    if math.isnan(beta_shift):
        effect = "gives an estimate where the other returns give none"
    elif beta_shift < 1 and se_ratio > 2:
        effect += f" and makes its standard error {se_ratio:.3g} times as large"
    return f"{listing([asset])} at {listing([date])} (return {value:.4g}) {effect}"


def suspect_message(table: pd.DataFrame) -> str | None:
    """Name the strongest returns of a `suspect_table`, for a warning or a summary."""
    return _message(table.to_numpy(dtype=object).tolist())


def suspects_in_words(suspects: Sequence[Suspect], index: Any, assets: Any) -> str | None:
    """Return the `suspect_message` without making the table."""
    return _message([[assets[n], index[row], *effects] for n, row, *effects in suspects])


def _message(rows: list[list[Any]]) -> str | None:
    if not rows:
        return None
    strongest: dict[Any, list[Any]] = {}
    for row in rows:
        strongest.setdefault(row[0], row)
    shown = list(strongest.values()) if len(strongest) >= _MOST_NAMED else rows
    named = "; ".join(_spell(*row) for row in shown[:_MOST_NAMED])
    opening = f"One return alone drives an estimate: {named}. See suspect_returns."
    if len(rows) > 1:
        opening = (
            f"{len(rows)} returns each alone drive an estimate: {named}. "
            "suspect_returns lists them all."
        )
    return (
        f"{opening} The data were used as they are. Set a bad tick to NaN, or use a robust "
        "method: estimate_betas with method='welch', or the Kalman model with errors='t'."
    )
