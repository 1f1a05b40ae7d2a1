"""Methods whose beta at a date is a regression on that date and earlier ones."""

import datetime as dt
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from ..._util.typing import FloatArray, IntArray
from ...inputs._sample import Sample
from ...inputs._suspect import held_warnings
from ...models._as_of import Paths, fewest_rows
from ...models._window import Window
from .estimates import Estimates, each_asset
from .method import Method, Task

Span = int | str | dt.timedelta


def make_window(task: Task, regressors: int, window: Span | None, min_nobs: int | None) -> Window:
    """Return a rolling window, or a growing one for ``window=None``."""
    if window is None:
        return Window.expanding(len(task.calendar), fewest_rows(min_nobs, regressors))
    return Window.rolling(task.calendar, regressors, window, min_nobs)


def normal_llf(scale: FloatArray, nobs: FloatArray, df_resid: FloatArray) -> FloatArray:
    """Return the log-likelihood of least squares under normal errors."""
    return -nobs / 2 * (np.log(2 * np.pi * scale * df_resid / nobs) + 1)


def fit_trial(task: Task, fit: Callable[..., Any]) -> None:
    """Fit a made-up asset, so that a wrong option is an error and not every asset's status."""
    x = task.x[:, 1]
    fit(task.sample(x + np.nanstd(x) * np.random.default_rng(0).standard_normal(len(x))))


_EXTRAS: dict[str, Callable[[Paths], FloatArray]] = {
    "alphas": lambda paths: paths.params[0],
    "alphas_se": lambda paths: paths.se[0],
    "rsquared": lambda paths: paths.rsquared,
    "resid_std": lambda paths: np.sqrt(paths.scale),
    "window_nobs": lambda paths: np.where(np.isnan(paths.params[1]), np.nan, paths.nobs),
}


def path_estimates(
    paths: Callable[[IntArray], Paths],
    rows: IntArray,
    last: IntArray,
    llf: bool,
    extras: Iterable[str],
) -> Estimates:
    """Evaluate `paths` at the reported rows, and at each asset's last for its parameters."""
    needed = np.union1d(rows, last)
    every = paths(needed)
    at_last = np.s_[..., np.searchsorted(needed, last), np.arange(len(last))]
    final = Paths(*(path[at_last] for path in every))
    table = final.params
    if llf:
        table = np.vstack([table, normal_llf(final.scale, final.nobs, final.df_resid)])
    wanted = slice(None) if len(needed) == len(rows) else np.searchsorted(needed, rows)
    more = {name: _EXTRAS[name](every)[wanted] for name in extras}
    return Estimates(every.params[1:, wanted], every.se[1:, wanted], table.T, extras=more)


class PathMethod(Method):
    """A subclass supplies `paths`, with the constant first, and may ask for robust errors."""

    note = "No beta uses later returns. params are those at each asset's last return."
    _robust: Callable[..., Any] | None = None

    def paths(self, y: FloatArray, rows: IntArray) -> Paths:
        """Run the regressions of a block of shape (dates, assets), as of each of `rows`."""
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
        paths = partial(self.paths, y)
        estimates = path_estimates(paths, self.task.rows, last, self.has_llf, self.extras)
        return self.with_robust_se(estimates, y, last)

    @property
    def has_llf(self) -> bool:
        return len(self.columns) > len(self.task.regressors)

    @property
    def is_plain_market_model(self) -> bool:
        """Whether one kernel gives all that is asked for: one factor's betas and plain errors."""
        return len(self.task.factors) == 1 and self._robust is None and not self.task.forecast

    def robust_se(self, results: Any) -> FloatArray:
        return results._path_se()

    def with_robust_se(self, estimates: Estimates, y: FloatArray, last: IntArray) -> Estimates:
        robust = self._robust
        if robust is None or not {"betas_se", "alphas_se"} & set(self.task.outputs):
            return estimates
        task, assets = self.task, np.flatnonzero(~np.isnan(estimates.betas[0]).all(axis=0))
        for n, se in each_asset(
            assets,
            lambda n: self.robust_se(robust(task.sample(y[: last[n] + 1, n]))),
            estimates.reasons,
        ):
            reported = se[np.minimum(task.rows, len(se) - 1)].T
            estimates.se[..., n] = reported[1:]
            if "alphas_se" in self.extras:
                estimates.extras["alphas_se"][:, n] = reported[0]
        return estimates


def fit_model(model: Callable[..., Any], sample: Sample, **options: Any) -> Any:
    """Fit one asset with its own model, and return the results without their labels."""
    with held_warnings():  # The run checks all assets' returns itself.
        return model(sample).fit(**options)._results
