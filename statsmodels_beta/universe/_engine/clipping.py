"""Returns with their outliers pulled in, and the volatilities that say what an outlier is."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._util.typing import FloatArray, IntArray
from .method import Task

_LIMITS = np.array([2.0, 4.0])  # residual deviations, for single returns and for sums of them


class Halflives(NamedTuple):
    """Half-lives in rows. The defaults are for daily data."""

    long_run: float = 1008
    slowest: float = 504
    slow: float = 252
    fast: float = 63
    fastest: float = 21


class Clipped(NamedTuple):
    """A block's clipped returns, as (dates, assets), and their history, as (rows, assets)."""

    tight: FloatArray
    loose: FloatArray
    slow_std: FloatArray
    fast_std: FloatArray
    volatility_change: FloatArray
    zero_share: FloatArray
    discounted_nobs: FloatArray
    nobs: FloatArray


def rows_in_a_year(task: Task) -> int:
    """Return the rows in a year. Without dates, the horizon is taken for one, or 12 rows are."""
    return task.calendar.rows_per_year or max(task.horizon, 12)


def discounted_mean(values: FloatArray, halflife: float) -> FloatArray:
    """Return the mean of the rows so far, with weights that fade. Rows of NaN only pass time."""
    flat = pd.DataFrame(values.reshape(len(values), -1))
    return flat.ewm(halflife=halflife).mean().to_numpy().reshape(values.shape)


class Clipper:
    """What the clipping needs to know of the factors, which is the same for every asset.

    Attributes
    ----------
    halflives : Halflives
        They grow with the square root of the frequency, as the best one does for a beta that
        drifts like a random walk.
    factors : ndarray
        The regressors without the constant, with a whole row of NaN where any is missing.
    variances : ndarray
        Each factor's recent mean square at every date.
    recent_std, long_run_std : ndarray
        The root of the factors' summed mean squares at every date.
    weights : ndarray
        Each date's weight in a regression, and zero where it cannot be used. Residuals grow with
        the factors' volatility, but more slowly, so their variance is taken to be `recent_std`.
    """

    def __init__(self, task: Task) -> None:
        stretch, regressors = np.sqrt(rows_in_a_year(task) / 252), task.x.shape[1]
        self.halflives = Halflives(*np.maximum(stretch * np.array(Halflives()), regressors))
        complete = ~np.isnan(task.x.sum(axis=1))
        self.factors = np.ascontiguousarray(np.where(complete[:, None], task.x[:, 1:], np.nan))
        self.variances = np.array(discounted_mean(self.factors**2, self.halflives.fast), order="C")
        self.recent_std = np.sqrt(self.variances.sum(axis=1))
        long_run = discounted_mean(self.factors**2, self.halflives.long_run)
        self.long_run_std = np.sqrt(long_run.sum(axis=1))
        usable = complete & (self.recent_std > 0)
        self.weights = np.divide(1, self.recent_std, out=np.zeros(len(usable)), where=usable)

    def clip(self, y: FloatArray, rows: IntArray) -> Clipped:
        """Clip a block of returns, each row by what was known at the time."""
        from ...kernels.forecast import clip_residuals

        speeds = np.array([self.halflives.slow, self.halflives.fast, self.halflives.fastest])
        clipped, history = clip_residuals(
            y, self.factors, self.weights, self.variances, self.long_run_std, speeds, _LIMITS, rows
        )
        return Clipped(*clipped, *history)
