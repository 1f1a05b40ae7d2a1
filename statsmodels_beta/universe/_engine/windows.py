"""OLS on a window, which for one factor needs no copy of the returns or of the results."""

import numpy as np

from ..._util.typing import FloatArray, IntArray
from ...inputs._wide import Extremes
from ...models._as_of import Paths
from ...models._window import Window
from .estimates import Estimates
from .method import OUTPUTS
from .parallel import Runner
from .paths import PathMethod, normal_llf

# Enough to hide the cost of a call, and few enough for the threads to end together.
_BLOCK_CELLS = 800_000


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

    def surveys_returns(self, runner: Runner) -> bool:
        plain = len(self.task.factors) == 1 and self._robust is None and not self.task.forecast
        return plain and runner.shares_memory

    def estimate_all(self, y: FloatArray, runner: Runner) -> Estimates:
        if not self.surveys_returns(runner):
            return super().estimate_all(y, runner)
        from ...kernels.market_model import WIDTH, Rules, Totals, fill_paths

        task, window, (dates, count) = self.task, self.window, y.shape
        estimates, figures = self.allocate(count), np.empty((len(Totals._fields), count))
        paths = {name: p.reshape(p.shape[-2:]) for name, p in estimates.paths.items()}
        rules = Rules(window.starts, window.min_nobs, window.listed_by, self.between)

        def fill(assets: slice) -> None:
            block = {name: path[:, assets] for name, path in paths.items()}
            figures[:, assets] = fill_paths(
                y[:, assets], task.x[:, 1], rules, task.rows, block, True
            )

        runner.each(fill, count, max(_BLOCK_CELLS // dates // WIDTH, 16) * WIDTH, task.name)
        totals = Totals(*figures)
        with np.errstate(all="ignore"):
            llf = normal_llf(totals.scale, totals.window_nobs, totals.window_nobs - 2)
            estimates.params = np.column_stack([totals.alpha, totals.beta, llf])
            estimates.nobs = totals.nobs.astype(np.int64)
            self.drop_failures(estimates, y, totals.first, totals.last, totals.low < totals.high)
        estimates.extremes = Extremes(
            *np.where(totals.last >= 0, [totals.low, totals.high], np.nan)
        )
        return estimates
