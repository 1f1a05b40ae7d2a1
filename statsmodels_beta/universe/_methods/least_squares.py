"""Methods whose beta at a date is a regression on that date and earlier ones."""

import datetime as dt
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from ..._util.typing import FloatArray, IntArray
from ...models import DiscountedLS, RecursiveBeta, RollingBeta
from ...models._as_of import Paths, fewest_rows
from ...models._discounted import discount_log_weights, discounted_paths
from ...models._window import Window
from .._engine.method import Estimates, Method, Task, each_asset

Span = int | str | dt.timedelta


def make_window(task: Task, regressors: int, window: Span | None, min_nobs: int | None) -> Window:
    """Return a rolling window, or a growing one for ``window=None``."""
    if window is None:
        return Window.expanding(len(task.index), fewest_rows(min_nobs, regressors))
    return Window.rolling(task.index, regressors, window, min_nobs)


def normal_llf(stats: FloatArray) -> FloatArray:
    """Return the log-likelihood of OLS from a kernel's statistics."""
    from ...kernels.least_squares import DF_RESID, NOBS, SCALE

    variance = stats[SCALE] * stats[DF_RESID] / stats[NOBS]
    return -stats[NOBS] / 2 * (np.log(2 * np.pi * variance) + 1)


def fit_trial(task: Task, fit: Callable[..., Any]) -> None:
    """Fit a made-up asset, so that a wrong option is an error and not every asset's status."""
    x = task.x[:, 1]
    fit(task.sample(x + np.nanstd(x) * np.random.default_rng(0).standard_normal(len(x))))


def path_estimates(
    paths: Callable[[IntArray], Paths], rows: IntArray, last: IntArray, llf: bool
) -> Estimates:
    """Evaluate `paths` at the reported rows, and at each asset's last for its parameters."""
    every = len(rows) and last.max() < len(rows) == rows[-1] + 1
    needed = rows if every else np.union1d(rows, last)
    params, se, stats = paths(needed)
    final = np.s_[:, np.searchsorted(needed, last), np.arange(len(last))]
    table = np.vstack([params[final], normal_llf(stats[final])]) if llf else params[final]
    wanted = slice(None) if len(needed) == len(rows) else np.searchsorted(needed, rows)
    return Estimates(params[1:, wanted], se[1:, wanted], table.T)


class PathMethod(Method):
    """A subclass supplies `paths`, with the constant first, and may ask for robust errors."""

    note = "No beta uses later returns. params are those at each asset's last return."
    _robust: Callable[..., Any] | None = None

    def paths(self, y: FloatArray, rows: IntArray) -> Paths:
        raise NotImplementedError

    def use_covariance(
        self, model: Callable[..., Any], cov_type: str, cov_kwds: Any, **fit_options: Any
    ) -> None:
        """Take standard errors from each asset's own `model`, unless they are the plain ones."""
        if cov_type != "nonrobust" or cov_kwds:
            self.width = 8
            self._robust = partial(
                fit_model, model, cov_type=cov_type, cov_kwds=cov_kwds, **fit_options
            )
            fit_trial(self.task, self._robust)

    def estimate(self, y: FloatArray, last: IntArray) -> Estimates:
        found = path_estimates(partial(self.paths, y), self.task.rows, last, self.has_llf)
        return self.with_robust_se(found, y, last)

    @property
    def has_llf(self) -> bool:
        return len(self.columns) > len(self.task.regressors)

    def robust_se(self, results: Any) -> FloatArray:
        return results._path_se()

    def with_robust_se(self, found: Estimates, y: FloatArray, last: IntArray) -> Estimates:
        if (robust := self._robust) is None:
            return found
        task, assets = self.task, np.flatnonzero(~np.isnan(found.betas[0]).all(axis=0))
        for n, se in each_asset(
            assets,
            lambda n: self.robust_se(robust(task.sample(y[: last[n] + 1, n]))),
            found.reasons,
        ):
            found.se[..., n] = se[np.minimum(task.rows, len(se) - 1), 1:].T
        return found


def fit_model(model: Callable[..., Any], sample: Any, **options: Any) -> Any:
    """Fit one asset with its own model, and return the results without their labels."""
    return model(sample, None).fit(**options)._results


class Rolling(PathMethod):
    def __init__(
        self,
        task: Task,
        *,
        window: Span = 60,
        min_nobs: int | None = None,
        cov_type: str = "nonrobust",
        cov_kwds: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(task)
        self.window = Window.rolling(task.index, task.x.shape[1], window, min_nobs)
        self.fewest, self.columns = int(self.window.min_nobs.min()), [*task.regressors, "llf"]
        self.use_covariance(
            partial(RollingBeta, window=window, min_nobs=min_nobs), cov_type, cov_kwds
        )

    def estimate(self, y: FloatArray, last: IntArray) -> Estimates:
        from ...kernels.least_squares import window_paths

        # Writing every row's intercept and statistics would take a fifth of the time.
        rules = self.window.starts, self.window.min_nobs, self.window.listed_by
        paths = partial(window_paths, y, self.task.x, 0, *rules, details=last)
        return self.with_robust_se(path_estimates(paths, self.task.rows, last, True), y, last)


class Recursive(PathMethod):
    def __init__(
        self,
        task: Task,
        *,
        min_nobs: int | None = None,
        cov_type: str = "nonrobust",
        cov_kwds: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(task)
        self.fewest, self.columns = (
            fewest_rows(min_nobs, task.x.shape[1]),
            [*task.regressors, "llf"],
        )
        self.use_covariance(partial(RecursiveBeta, min_nobs=min_nobs), cov_type, cov_kwds)

    def paths(self, y: FloatArray, rows: IntArray) -> Paths:
        return Window.expanding(len(y), self.fewest).paths(y, self.task.x, 0, rows)


class FullSample(Recursive):
    """OLS on all rows. As a forecast, that is all rows so far."""

    note = "Each asset has one beta, from all of its returns, later ones included."

    def paths(self, y: FloatArray, rows: IntArray) -> Paths:
        if self.task.forecast:
            return super().paths(y, rows)
        params, se, stats = (
            part.repeat(len(rows), axis=1) for part in super().paths(y, np.array([len(y) - 1]))
        )
        return params, se, stats

    def robust_se(self, results: Any) -> FloatArray:
        return results.bse[None]


class Discounted(PathMethod):
    def __init__(
        self,
        task: Task,
        *,
        halflife: float | Span,
        min_nobs: int | None = None,
        cov_type: str = "nonrobust",
        cov_kwds: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(task)
        self.log_weights = discount_log_weights(task.index, halflife)
        self.fewest, self.columns = fewest_rows(min_nobs, task.x.shape[1]), task.regressors
        self.use_covariance(
            partial(DiscountedLS, halflife=halflife, min_nobs=min_nobs), cov_type, cov_kwds
        )

    def paths(self, y: FloatArray, rows: IntArray) -> Paths:
        return discounted_paths(y, self.task.x, 0, self.log_weights, self.fewest, rows)
