"""OLS on a window, which for one factor needs no copy of the returns or of the results."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._util.typing import BoolArray, FloatArray, IntArray
from ...inputs._wide import Extremes
from ...models._as_of import Paths
from ...models._window import Window
from .estimates import Estimates
from .method import DEFAULT_OUTPUTS, OUTPUTS, Method
from .parallel import Runner
from .paths import PathMethod, normal_llf

if TYPE_CHECKING:
    from ...kernels.market_model import Rules, Totals

# Enough to hide the cost of a call, and few enough for the threads to end together.
_BLOCK_CELLS = 120_000


def _tables(estimates: Estimates) -> dict[str, FloatArray]:
    """View the paths on one factor as (rows, assets)."""
    return {name: path[0] if path.ndim == 3 else path for name, path in estimates.paths.items()}


def _params(totals: Totals) -> FloatArray:
    llf = normal_llf(totals.scale, totals.window_nobs, totals.window_nobs - 2)
    return np.column_stack([totals.alpha, totals.beta, llf])


def market_model_estimates(method: Method, y: FloatArray, rules: Rules) -> Estimates:
    """Estimate a block on one factor. `params` are the constant, the beta and the likelihood."""
    from ...kernels.market_model import Regressions

    task, shapes = method.task, {**dict.fromkeys(DEFAULT_OUTPUTS, (1,)), **method.extras}
    estimates = Estimates.empty(shapes, len(task.rows), y.shape[1], 3)
    estimates.params = _params(
        Regressions(y, task.x[:, 1], rules, task.rows, _tables(estimates)).fill()
    )
    return estimates


class InPlace:
    """A run on one factor in threads, which copies neither the returns nor the results."""

    def __init__(self, method: Method, y: FloatArray, rules: Rules) -> None:
        from ...kernels.market_model import Regressions

        self.method, self.y, self.estimates = method, y, method.allocate(y.shape[1])
        task, tables = method.task, _tables(self.estimates)
        self.regressions = Regressions(y, task.x[:, 1], rules, task.rows, tables, until_last=True)

    def fill(self, runner: Runner, decay: Callable[[slice], FloatArray] | None = None) -> None:
        """Run the regressions, after asking for each block's `decay` if the weights fade."""
        from ...kernels.market_model import WIDTH

        def block(assets: slice) -> None:
            if decay is not None:
                self.regressions.decay[assets] = decay(assets)
            self.regressions.fill(assets)

        dates, count = self.y.shape
        width = max(_BLOCK_CELLS // dates // WIDTH * WIDTH, self.method.width)
        runner.each(block, count, width, self.method.task.name)
        with np.errstate(all="ignore"):
            self.estimates.params = _params(self.regressions.totals)

    def finished(self) -> Estimates:
        """Return the estimates, with what the kernel has learnt of the returns."""
        estimates, totals = self.estimates, self.regressions.totals
        estimates.nobs = totals.nobs.astype(np.int64)
        estimates.extremes = Extremes(
            *np.where(totals.last >= 0, [totals.low, totals.high], np.nan)
        )
        varies = totals.low < totals.high
        with np.errstate(all="ignore"):
            self.method.drop_failures(estimates, self.y, totals.first, totals.last, varies)
        return estimates


class WindowMethod(PathMethod):
    """A subclass sets `window` with `use_window`, and may set `between` for one factor.

    `between` is that of ``kernels.market_model.Rules``.
    """

    outputs = OUTPUTS
    window: Window
    between: FloatArray = np.empty((0, 2))

    def use_window(self, window: Window) -> None:
        self.window, self.min_nobs = window, window.lowest_min_nobs
        self.columns = [*self.task.regressors, "llf"]

    def paths(self, y: FloatArray, rows: IntArray) -> Paths:
        return self.window.paths(y, self.task.x, 0, rows)

    def _rules(self) -> Rules:
        from ...kernels.market_model import Rules

        return Rules(self.window.starts, self.window.min_nobs, self.window.listed_by, self.between)

    def estimate(self, y: FloatArray, last: IntArray) -> Estimates:
        if len(self.task.factors) > 1:
            return super().estimate(y, last)
        return self.with_robust_se(market_model_estimates(self, y, self._rules()), y, last)

    def has_last_estimate(self, estimates: Estimates, path: FloatArray, last: Any) -> BoolArray:
        if len(self.task.rows) < len(self.task.x) or self.task.forecast:
            return super().has_last_estimate(estimates, path, last)
        return ~np.isnan(estimates.params[:, 1])  # This saves a visit to every asset's memory.

    def surveys_returns(self, runner: Runner) -> bool:
        return self.is_plain_market_model and runner.shares_memory

    def estimate_all(self, y: FloatArray, runner: Runner) -> Estimates:
        if not self.surveys_returns(runner):
            return super().estimate_all(y, runner)
        run = InPlace(self, y, self._rules())
        run.fill(runner)
        return run.finished()
