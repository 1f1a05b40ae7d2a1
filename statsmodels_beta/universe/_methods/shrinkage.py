"""Rolling betas with Vasicek's or Blume's adjustment, made at each date's cross-section."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._util.typing import Data, FloatArray, IntArray
from ..._util.validation import check_choice, check_names, check_number
from ...models._window import Window
from .._adjust import blume_line, blume_weight, group_codes, shrink_towards, vasicek
from .._engine.estimates import NOT_KEPT, Estimates
from .._engine.method import DEFAULT_OUTPUTS, Method, Task
from .._engine.parallel import Runner
from .._engine.paths import Span, make_window
from .._engine.windows import WindowMethod

PerFactor = float | Mapping[Any, float] | None

_CHUNK = 64  # dates adjusted at a time, which bounds the temporary arrays


def _per_factor(name: str, value: PerFactor, task: Task, low: float = -np.inf) -> list[Any]:
    """Return a number or None for each factor."""
    if value is None:
        return [None] * len(task.factors)
    if not isinstance(value, Mapping | pd.Series):
        if len(task.factors) > 1:
            raise TypeError(f"With several factors, {name} must map factors' names to numbers.")
        return [check_number(name, value, low)]
    given = check_names(name, value.keys(), task.factors)
    return [check_number(name, value[f], low) if f in given else None for f in task.factors]


class _Unadjusted(WindowMethod):
    """OLS on a window, before any adjustment."""

    def __init__(self, task: Task, window: Window) -> None:
        super().__init__(task)
        self.use_window(window)


class _Shrunk(Method):
    """A subclass supplies `adjusted`, and in `lacking` the status of an asset that it drops."""

    note = "No beta uses later returns. params are each asset's last reported betas."
    outputs = (*DEFAULT_OUTPUTS, "window_nobs")
    lacking: str

    def __init__(self, task: Task, window: Span | None, min_nobs: int | None) -> None:
        super().__init__(task)
        self.window = make_window(task, task.x.shape[1], window, min_nobs)
        self.min_nobs, self.columns = self.window.lowest_min_nobs, task.factors

    def adjusted(self, y: FloatArray, runner: Runner) -> Estimates:
        raise NotImplementedError

    def unadjusted(self, y: FloatArray, runner: Runner, rows: IntArray) -> Estimates:
        task = replace(self.task, rows=rows, outputs=(*DEFAULT_OUTPUTS, *self.extras))
        return _Unadjusted(task, self.window).run(y, runner)

    def estimate_all(self, y: FloatArray, runner: Runner) -> Estimates:
        """A few columns have no cross-section. What drives a raw beta drives its adjustment."""
        return self.unadjusted(y, runner, self.task.rows)

    def run(self, y: FloatArray, runner: Runner) -> Estimates:
        estimates = self.adjusted(y, runner)
        estimates.take_last_betas_as_params()
        for n in np.flatnonzero(np.isnan(estimates.params[:, 0])):
            estimates.reasons.setdefault(int(n), self.lacking)
        for path in estimates.extras.values():
            np.copyto(path, np.nan, where=np.isnan(estimates.betas[0]))
        if "betas" not in self.task.outputs:
            estimates.betas = NOT_KEPT
        if "betas_se" not in self.task.outputs:
            estimates.se = NOT_KEPT
        return estimates


class Vasicek(_Shrunk):
    """Each beta moves towards a prior, the further the less precise it is."""

    uses_later_data = False
    lacking = "no other asset to give a prior: pass prior_mean and prior_std"

    def __init__(
        self,
        task: Task,
        *,
        window: Span | None = 60,
        min_nobs: int | None = None,
        prior_mean: PerFactor = None,
        prior_std: PerFactor = None,
        groups: Data = None,
    ) -> None:
        super().__init__(task, window, min_nobs)
        self.means = _per_factor("prior_mean", prior_mean, task)
        self.stds = _per_factor("prior_std", prior_std, task, 0)
        self.groups = group_codes(groups, task.assets)

    def adjusted(self, y: FloatArray, runner: Runner) -> Estimates:
        estimates = self.unadjusted(y, runner, self.task.rows)
        for betas, se, mean, std in zip(
            estimates.betas, estimates.se, self.means, self.stds, strict=True
        ):
            for start in range(0, len(betas), _CHUNK):
                rows = slice(start, start + _CHUNK)
                betas[rows], se[rows] = vasicek(betas[rows], se[rows], mean, std, self.groups)
        return estimates


class Blume(_Shrunk):
    """Each beta moves towards one by a fixed rule, or as the last window's betas did."""

    uses_later_data = False
    lacking = "no date at which three assets have betas from two windows"

    def __init__(
        self,
        task: Task,
        *,
        window: Span | None = 60,
        min_nobs: int | None = None,
        rule: str = "fixed",
        weight: float | None = None,
        prior_mean: PerFactor = None,
    ) -> None:
        super().__init__(task, window, min_nobs)
        self.fixed = check_choice("rule", rule, ("fixed", "regression")) == "fixed"
        if not self.fixed and (window is None or weight is not None or prior_mean is not None):
            raise ValueError("rule='regression' needs a window, and takes no weight or prior_mean.")
        self.weight, self.means = blume_weight(weight), _per_factor("prior_mean", prior_mean, task)
        if self.means == [None]:
            self.means = [1.0]
        if self.fixed and None in self.means:
            raise ValueError(
                "Only a market beta tends to 1. With several factors, give prior_mean for each, "
                "such as {'MktRF': 1, 'SMB': 0}, or pass rule='regression'."
            )

    def adjusted(self, y: FloatArray, runner: Runner) -> Estimates:
        if self.fixed:
            estimates = self.unadjusted(y, runner, self.task.rows)
            for betas, mean in zip(estimates.betas, self.means, strict=True):
                betas[:] = shrink_towards(betas, mean, self.weight)
            estimates.se *= self.weight
            return estimates

        rows = self.task.rows
        before = np.maximum(self.window.starts[rows] - 1, 0)  # where the window before ends
        needed = np.union1d(rows, before)
        estimates = self.unadjusted(y, runner, needed)
        now, then = np.searchsorted(needed, rows), np.searchsorted(needed, before)
        raw = estimates.betas
        estimates.betas, estimates.se = raw[:, now], estimates.se[:, now]
        estimates.extras = {name: path[now] for name, path in estimates.extras.items()}
        for start in range(0, len(rows), _CHUNK):
            chunk = np.s_[:, start : start + _CHUNK]
            intercept, slope = blume_line(estimates.betas[chunk], raw[:, then[chunk[1]]])
            estimates.betas[chunk] = intercept + slope * estimates.betas[chunk]
            estimates.se[chunk] *= np.abs(slope)
        return estimates
