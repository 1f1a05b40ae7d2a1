"""Bounds for the beta that will be measured over a forecast's horizon, for any method.

Each forecast gets a scale from the asset's and the factors' volatility. Its bounds are multiples
of that scale, learned from the errors of all assets' earlier forecasts whose horizon has ended.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import stats

from ..._util.typing import FloatArray, IntArray
from ..._util.validation import check_number
from ...inputs._locate import reported_rows
from ...models._window import Window
from .clipping import Clipper, discounted_mean
from .estimates import Estimates
from .method import Method, Task
from .parallel import Runner

_DRIFT = 0.02
# Before any outcome is known, scaled errors are taken for t(5), with a shorter lower tail.
_PRIOR_DF, _PRIOR_SKEW = 5, np.array([0.9, 1.0])
_MOST_ASSETS = 20  # Errors are correlated, so one date counts as no more assets than this.
# Quantiles are read from a running histogram, so the work grows only linearly with the dates.
_EDGES = np.sinh(np.linspace(-5, 5, 1001))


def fewest_outcome_rows(horizon: int, regressors: int) -> int:
    """Return the complete rows that a realised beta needs: half of the horizon's."""
    return max((horizon + 1) // 2, regressors + 1)


class Intervals:
    """The intervals of one call. `build` prepares the method again, for a task with other rows.

    Attributes
    ----------
    level : float
        The share of realised betas that the intervals should hold.
    origins : ndarray
        The rows whose forecasts teach the multipliers: month ends, or all rows of slower data.
    """

    def __init__(self, task: Task, level: float, build: Callable[[Task], Method]) -> None:
        if not 0 < check_number("interval", level) < 1:
            raise ValueError(f"interval is {level:g}, but must be a fraction. Write 95% as 0.95.")
        self.task, self.level, self.build = task, float(level), build
        regressors = task.x.shape[1]
        if task.horizon <= regressors:
            raise ValueError(
                f"interval= is for the beta measured over the horizon, which takes at least "
                f"{regressors + 1} rows, and horizon is {task.horizon}. Pass a longer one."
            )
        min_nobs = fewest_outcome_rows(task.horizon, regressors)
        self.window = Window.rolling(task.calendar, regressors, task.horizon, min_nobs)
        self.clipper = Clipper(task)
        frequent = (task.calendar.rows_per_year or 0) > 12
        # An absent period counts as a row of NaN would.
        every_row = replace(task.calendar, given=None)
        origins = reported_rows(every_row, "month-end" if frequent else None)
        self.origins = origins[origins + task.horizon < len(task.calendar)]

    def _factor_precision(self, rows: IntArray) -> FloatArray:
        """Return one over the variance that the others leave of each factor, as (factors, rows).

        Volatility reverts, so this is the geometric mean of the recent and the long-run figure.
        """
        factors, halflives = self.clipper.factors, self.clipper.halflives
        products, identity = factors[:, :, None] * factors[:, None, :], np.eye(factors.shape[1])
        precisions = []
        for halflife in (halflives.fast, halflives.long_run):
            moments = np.nan_to_num(discounted_mean(products, halflife)[rows])
            # The first rows cannot tell the factors apart, and have no forecasts either.
            moments += identity * (1e-10 * moments + 1e-100)
            precisions.append(np.linalg.inv(moments).diagonal(axis1=1, axis2=2).T)
        return np.sqrt(precisions[0] * precisions[1])

    def _history(self, rows: IntArray, precision: FloatArray, y: FloatArray) -> FloatArray:
        """Return a block's realised betas, sampling variances, and residual over factor sizes."""
        task, clipped = self.task, self.clipper.clip(y, rows)
        one_row = (clipped.slow_std**2 + clipped.fast_std**2) / 2 * precision[..., None]
        sampling = one_row * (1 / (task.horizon - task.x.shape[1]) + 0.5 / clipped.discounted_nobs)
        ends = rows[rows + task.horizon < len(y)] + task.horizon
        realised = np.full(one_row.shape, np.nan)
        realised[:, : len(ends)] = self.window.paths(y, task.x, 0, ends).params[1:]
        return np.array([realised, sampling, np.sqrt(one_row)])

    def outcomes(
        self, y: FloatArray, rows: IntArray, forecasts: FloatArray, runner: Runner
    ) -> tuple[FloatArray, FloatArray]:
        """Return the betas realised after `forecasts`, and the scales of their errors.

        All three have the shape (factors, rows, assets).
        """
        realised, scales = np.empty_like(forecasts), np.empty_like(forecasts)

        def keep(assets: slice, block: FloatArray) -> None:
            beta, sampling, relative_std = block
            # Betas drift further in assets that are volatile, and where they are large.
            drift = _DRIFT * relative_std * np.hypot(1, forecasts[..., assets])
            scales[..., assets] = np.sqrt(sampling + drift)
            realised[..., assets] = np.where(np.isnan(drift), np.nan, beta)

        runner.run(
            partial(self._history, rows, self._factor_precision(rows)), keep, y, 64, "bounds"
        )
        return realised, scales

    def multipliers(
        self, forecasts: FloatArray, realised: FloatArray, scales: FloatArray, positions: IntArray
    ) -> FloatArray:
        """Return the lower and upper multiple of the scale at each reported row, as (2, rows).

        The three arrays are one factor's, as dates by assets, with the origins at `positions`. A
        row learns from the origins that lie at least a horizon before it.
        """
        horizon, tail = self.task.horizon, (1 - self.level) / 2
        probabilities = np.array([tail, 1 - tail])
        prior = _PRIOR_SKEW * stats.t.ppf(probabilities, _PRIOR_DF)
        # The prior counts as the outcomes in which one miss is expected, and as 20 at least.
        prior_outcomes = max(1 / (1 - self.level), 20)
        spacing = max((self.task.calendar.rows_per_year or 12) / 12, 1)
        not_overlapping = min(spacing / horizon, 1)

        learned, histogram = np.tile(prior, (len(positions) + 1, 1)), np.zeros(len(_EDGES))
        for j, row in enumerate(positions, start=1):
            with np.errstate(all="ignore"):  # An exact fit has no scale.
                errors = (realised[row] - forecasts[row]) / scales[row]
            known = errors[np.isfinite(errors)]
            bins = np.searchsorted(_EDGES, known).clip(max=len(_EDGES) - 1)
            weight = not_overlapping / (1 + len(known) / _MOST_ASSETS)
            histogram += weight * np.bincount(bins, minlength=len(_EDGES))
            cumulative = histogram.cumsum()
            outcomes = cumulative[-1]
            quantiles = np.interp(probabilities * outcomes, cumulative, _EDGES)
            learned[j] += outcomes / (outcomes + prior_outcomes) * (quantiles - prior)
        return learned[np.searchsorted(self.origins + horizon, self.task.rows, side="right")].T

    def add_to(self, estimates: Estimates, y: FloatArray, runner: Runner) -> None:
        """Give the method's `estimates` the paths ``lower``, ``upper`` and ``realised``."""
        rows, forecasts = self.task.rows, estimates.betas
        realised, scales = self.outcomes(y, rows, forecasts, runner)
        if np.isin(self.origins, rows).all():
            record, positions = (forecasts, realised, scales), np.searchsorted(rows, self.origins)
        else:
            past = self.build(replace(self.task, rows=self.origins)).run(y, runner).betas
            record = past, *self.outcomes(y, self.origins, past, runner)
            positions = np.arange(len(self.origins))
        multipliers = [self.multipliers(*factor, positions) for factor in zip(*record, strict=True)]
        below, above = np.stack(multipliers, axis=1)[..., None]
        lower, upper = below * scales, np.multiply(above, scales, out=scales)
        lower += forecasts
        upper += forecasts
        estimates.extras.update(lower=lower, upper=upper, realised=realised)

    def note(self) -> str:
        """Return the summary's note."""
        return (
            f"lower and upper bound a {100 * self.level:g}% interval for the OLS beta over the "
            "horizon. Its width is learned from all columns' errors so far. Misses come in "
            "clusters, so expect that coverage only over many years."
        )
