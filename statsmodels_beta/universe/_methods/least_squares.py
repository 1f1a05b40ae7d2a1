"""OLS on all rows, on a moving or growing window, and with fading weights."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from ..._util.typing import FloatArray, IntArray
from ...models import DiscountedLS, RecursiveBeta, RollingBeta
from ...models._as_of import Paths, fewest_rows
from ...models._discounted import discount_log_weights, discounted_paths
from ...models._window import Window
from .._engine.estimates import Estimates
from .._engine.method import OUTPUTS, Task
from .._engine.parallel import Runner
from .._engine.paths import PathMethod, Span, make_window, path_estimates
from .._engine.windows import WindowMethod


class Rolling(WindowMethod):
    """`RollingBeta` for many assets."""

    uses_later_data = False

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
        self.use_window(Window.rolling(task.calendar, task.x.shape[1], window, min_nobs))
        self.use_covariance(
            partial(RollingBeta._from_sample, window=window, min_nobs=min_nobs), cov_type, cov_kwds
        )


class Recursive(WindowMethod):
    """`RecursiveBeta` for many assets."""

    uses_later_data = False

    def __init__(
        self,
        task: Task,
        *,
        min_nobs: int | None = None,
        cov_type: str = "nonrobust",
        cov_kwds: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(task)
        self.use_window(make_window(task, task.x.shape[1], None, min_nobs))
        self.use_covariance(
            partial(RecursiveBeta._from_sample, min_nobs=min_nobs), cov_type, cov_kwds
        )


class FullSample(Recursive):
    """OLS on all rows. As a forecast, that is all rows so far."""

    uses_later_data = True
    note = "Each asset has one beta, from all of its returns, later ones included."

    def estimate(self, y: FloatArray, last: IntArray) -> Estimates:
        if self.task.forecast:
            return super().estimate(y, last)
        end, estimates = np.full(y.shape[1], len(y) - 1), self.blank(y.shape[1])
        once = path_estimates(partial(self.paths, y), end[:1], end, True, self.extras)
        estimates.params = once.params
        for name, path in estimates.paths.items():
            path[...] = once.paths[name]
        return self.with_robust_se(estimates, y, last)

    def surveys_returns(self, runner: Runner) -> bool:
        return False

    def robust_se(self, results: Any) -> FloatArray:
        return results.bse[None]


class Discounted(PathMethod):
    """`DiscountedLS` for many assets."""

    uses_later_data = False
    outputs = OUTPUTS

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
        self.log_weights = discount_log_weights(task.calendar, halflife)
        self.min_nobs, self.columns = fewest_rows(min_nobs, task.x.shape[1]), task.regressors
        self.use_covariance(
            partial(DiscountedLS._from_sample, halflife=halflife, min_nobs=min_nobs),
            cov_type,
            cov_kwds,
        )

    def paths(self, y: FloatArray, rows: IntArray) -> Paths:
        return discounted_paths(y, self.task.x, 0, self.log_weights, self.min_nobs, rows)
