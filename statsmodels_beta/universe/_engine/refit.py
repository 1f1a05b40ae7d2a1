"""Methods with fitted parameters: on the whole sample, or for forecasts at each refit."""

from typing import Any

import numpy as np

from ..._util.typing import FloatArray, IntArray
from ..._util.validation import check_names
from ...inputs._calendar import FIRST_ROWS
from ...inputs._convert import complete_rows
from ...inputs._influence import LARGE
from ...models._as_of import Paths, fewest_rows
from ...models._window import Window
from .estimates import Estimates
from .method import Method, Task
from .parallel import stop_if_cancelled


def _ols(y: FloatArray, x: FloatArray, min_nobs: int) -> Paths:
    """Return OLS on all rows, without an axis of dates."""
    paths = Window.expanding(len(y), min_nobs).paths(y, x, 0, np.array([len(y) - 1]))
    return Paths(*(path[..., 0, :] for path in paths))


def ols_variances(y: FloatArray, x: FloatArray, noise: FloatArray) -> FloatArray:
    """Return the slopes' variances (factors, assets) at a given variance of the noise."""
    complete = complete_rows(*x.T)
    x = np.where(complete[:, None], x, 0.0)
    x[complete, 1:] -= x[complete, 1:].mean(axis=0)  # This keeps digits, and the slopes' variances.
    products = (x[:, :, None] * x[:, None]).reshape(len(x), -1)
    moments = ((~np.isnan(y)).astype(float).T @ products).reshape(-1, x.shape[1], x.shape[1])
    return np.diagonal(np.linalg.inv(moments), axis1=1, axis2=2).T[1:] * noise


def varying_columns(task: Task, varying: Any) -> list[int]:
    names = task.factors if varying is None else check_names("varying", varying, task.regressors)
    if not names:
        raise ValueError("varying is empty. Name a regressor, or use method='ols'.")
    return sorted(task.regressors.index(name) for name in names)


class Fitted(Method):
    """A subclass supplies `smooth` and `project`, which get only assets that can be fitted."""

    note = "Parameters come from each asset's whole sample, so the betas use later returns."
    smallest_suspect = LARGE

    def smooth(self, y: FloatArray, last: IntArray) -> Estimates:
        """Fit on all rows."""
        raise NotImplementedError

    def project(self, y: FloatArray, known: int, rows: IntArray) -> Estimates:
        """Fit on the first `known` rows, and forecast at `rows`, of which the last ends `y`."""
        raise NotImplementedError

    def notes(self) -> list[str]:
        if not self.task.forecast:
            return super().notes()
        return [*super().notes(), f"Parameters are refitted every {self.task.refit} rows."]

    def require(self, by_model: int, min_nobs: int | None) -> None:
        """Set `min_nobs` to what the model needs or the user asks, and higher for a forecast."""
        self.min_nobs = by_model
        if self.task.forecast or min_nobs is not None:
            self.min_nobs = max(self.min_nobs, fewest_rows(min_nobs, self.task.x.shape[1]))
        if self.task.forecast:
            self.min_nobs = max(self.min_nobs, FIRST_ROWS)

    def _screen(self, y: FloatArray, reasons: dict[int, str]) -> IntArray:
        """Return the assets that can be fitted, and note in `reasons` why the others cannot."""
        noise = _ols(y, self.task.x[: len(y)], self.min_nobs).scale
        for n in np.flatnonzero(~(noise > 0)).tolist():
            reasons[n] = "a perfect fit" if noise[n] == 0 else self.why_none(y[:, n])
        return np.flatnonzero(noise > 0)

    def estimate(self, y: FloatArray, last: IntArray) -> Estimates:
        if self.task.forecast:
            return self._forecast(y)
        reasons: dict[int, str] = {}
        assets = self._screen(y, reasons)
        if not reasons:
            return self.smooth(y, last)
        estimates = self.blank(y.shape[1])
        estimates.reasons = reasons
        if len(assets):
            estimates.insert(self.smooth(y.take(assets, axis=1), last[assets]), slice(None), assets)
        return estimates

    def _forecast(self, y: FloatArray) -> Estimates:
        """Refits follow every `refit` rows from the first, whichever rows are reported."""
        task, estimates = self.task, self.blank(y.shape[1])
        known_at = (task.rows + 1) // task.refit * task.refit
        for known in np.unique(known_at[known_at > 0]):
            stop_if_cancelled()
            part = slice(*np.searchsorted(known_at, [known, known + 1]))
            rows, assets = task.rows[part], self._screen(y[:known], estimates.reasons)
            # Assets that are stale throughout need no fit.
            recent = y[max(rows[0] - task.max_gap, 0) : rows[-1] + 1, assets]
            if len(assets := assets[~np.isnan(recent).all(axis=0)]):
                block = self.project(y[: rows[-1] + 1].take(assets, axis=1), known, rows)
                estimates.insert(block, part, assets)
        never = np.isnan(estimates.betas[0]).all(axis=0)
        estimates.reasons = {n: why for n, why in estimates.reasons.items() if never[n]}
        return estimates


def copy_results(estimates: Estimates, n: int, results: Any, rows: IntArray) -> None:
    """Fill in asset `n` from the unlabelled results of its own model."""
    estimates.betas[..., n] = results._path()[rows, 1:].T
    estimates.se[..., n] = results._path_se()[rows, 1:].T
    estimates.params[n] = [*results.params, results.llf]
    for name, path in (("alphas", results._path), ("alphas_se", results._path_se)):
        if name in estimates.extras:
            estimates.extras[name][:, n] = path()[rows, 0]
