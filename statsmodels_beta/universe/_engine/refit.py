"""Methods with fitted parameters: on the whole sample, or for forecasts at each refit."""

from typing import Any

import numpy as np

from ..._util.typing import FloatArray, IntArray
from ..._util.validation import check_names
from ...inputs._calendar import FIRST_ROWS
from ...models._as_of import Paths, fewest_rows
from ...models._window import Window
from .method import Estimates, Method, Task
from .parallel import stop_if_cancelled


def _ols(y: FloatArray, x: FloatArray, fewest: int) -> Paths:
    """Return OLS on all rows, without an axis of dates."""
    params, se, stats = Window.expanding(len(y), fewest).paths(y, x, 0, np.array([len(y) - 1]))
    return params[:, 0], se[:, 0], stats[:, 0]


def ols_variances(y: FloatArray, x: FloatArray, noise: FloatArray) -> FloatArray:
    """Return the slopes' variances (factors, assets) at a given variance of the noise."""
    from ...kernels.least_squares import SCALE

    _, se, stats = _ols(y, x, x.shape[1] + 1)
    return se[1:] ** 2 * noise / stats[SCALE]


def varying_columns(task: Task, varying: Any) -> list[int]:
    names = task.factors if varying is None else check_names("varying", varying, task.regressors)
    if not names:
        raise ValueError("varying is empty. Name a regressor, or use method='ols'.")
    return sorted(task.regressors.index(name) for name in names)


class Fitted(Method):
    """A subclass supplies `smooth` and `project`, which get only assets that can be fitted."""

    note = "Parameters come from each asset's whole sample, so the betas use later returns."

    def smooth(self, y: FloatArray, last: IntArray) -> Estimates:
        """Fit on all rows."""
        raise NotImplementedError

    def project(self, y: FloatArray, known: int, rows: IntArray) -> Estimates:
        """Fit on the first `known` rows, and forecast at `rows`, of which the last ends `y`."""
        raise NotImplementedError

    def require(self, fewest: int, min_nobs: int | None) -> None:
        """Set the fewest rows: the model's own, but by default more for a forecast."""
        task = self.task
        if task.forecast or min_nobs is not None:
            fewest = max(fewest, fewest_rows(min_nobs, task.x.shape[1]))
        self.fewest = max(fewest, FIRST_ROWS * task.forecast)

    def _screen(self, y: FloatArray, reasons: dict[int, str]) -> IntArray:
        from ...kernels.least_squares import SCALE

        noise = _ols(y, self.task.x[: len(y)], self.fewest)[2][SCALE]
        for n in np.flatnonzero(~(noise > 0)).tolist():
            reasons[n] = "a perfect fit" if noise[n] == 0 else "too few rows, or flat factors"
        return np.flatnonzero(noise > 0)

    def estimate(self, y: FloatArray, last: IntArray) -> Estimates:
        if self.task.forecast:
            return self._forecast(y)
        reasons: dict[int, str] = {}
        assets = self._screen(y, reasons)
        if not reasons:
            return self.smooth(y, last)
        found = self.blank(y.shape[1])
        found.reasons = reasons
        if len(assets):
            _insert(found, self.smooth(y.take(assets, axis=1), last[assets]), slice(None), assets)
        return found

    def _forecast(self, y: FloatArray) -> Estimates:
        """Refits follow every `refit` rows from the first, whichever rows are reported."""
        task, found = self.task, self.blank(y.shape[1])
        known_at = (task.rows + 1) // task.refit * task.refit
        for known in np.unique(known_at[known_at > 0]):
            stop_if_cancelled()
            part = slice(*np.searchsorted(known_at, [known, known + 1]))
            rows, assets = task.rows[part], self._screen(y[:known], found.reasons)
            # Assets that are stale throughout need no fit.
            recent = y[max(rows[0] - task.max_gap, 0) : rows[-1] + 1, assets]
            if len(assets := assets[~np.isnan(recent).all(axis=0)]):
                block = self.project(y[: rows[-1] + 1].take(assets, axis=1), known, rows)
                _insert(found, block, part, assets)
        never = np.isnan(found.betas[0]).all(axis=0)
        found.reasons = {n: why for n, why in found.reasons.items() if never[n]}
        return found


def _insert(whole: Estimates, part: Estimates, rows: slice, assets: IntArray) -> None:
    good = np.setdiff1d(np.arange(len(assets)), list(part.reasons))
    whole.betas[:, rows, assets[good]] = part.betas[..., good]
    whole.se[:, rows, assets[good]] = part.se[..., good]
    whole.params[assets[good]] = part.params[good]
    whole.reasons.update({assets[n]: why for n, why in part.reasons.items()})


def copy_results(found: Estimates, n: int, results: Any, rows: IntArray) -> None:
    found.betas[..., n] = results._path()[rows, 1:].T
    found.se[..., n] = results._path_se()[rows, 1:].T
    found.params[n] = [*results.params, results.llf]
