"""The downside and upside betas of Ang, Chen and Xing."""

import numpy as np

from ..._util.typing import FloatArray, IntArray
from ..._util.validation import check_number
from .._engine.method import Task
from .._engine.paths import Span, make_window
from .._engine.windows import WindowMethod


def _window_means(values: FloatArray, starts: IntArray) -> FloatArray:
    """Return the mean of the values that are not NaN, from each start to its own row."""
    present = ~np.isnan(values)
    sums, counts = (np.r_[0, np.cumsum(terms)] for terms in (np.nan_to_num(values), present))
    with np.errstate(invalid="ignore"):
        return (sums[1:] - sums[starts]) / (counts[1:] - counts[starts])


class _OneSided(WindowMethod):
    """OLS on those rows of the window at which the market is `side` a threshold."""

    side: str

    def __init__(
        self,
        task: Task,
        *,
        window: Span | None = 60,
        min_nobs: int | None = None,
        threshold: float | None = None,
    ) -> None:
        super().__init__(task)
        task.require_one_factor()
        self.use_window(make_window(task, 2, window, min_nobs))
        market = task.x[:, 1]
        if threshold is None:
            limits = _window_means(market, self.window.starts)
        else:
            limits = np.full(len(market), check_number("threshold", threshold))
        far = np.full(len(market), np.inf)
        self.between = np.column_stack([-far, limits] if self.side == "below" else [limits, far])
        kept = (self.between[:, 0] < market) & (market < self.between[:, 1])
        if threshold is not None and not task.forecast and kept.sum() < 3:
            raise ValueError(
                f"{task.factors[0]!r} is {self.side} threshold={threshold} at {kept.sum()} dates, "
                "too few for a regression. Give the threshold in the units of the returns, such "
                "as -0.01 for decimals."
            )

    def notes(self) -> list[str]:
        rows = f"Each regression uses the rows of its window with the market {self.side} threshold."
        return [*super().notes(), rows]


class Downside(_OneSided):
    """The beta in falling markets."""

    uses_later_data = False
    side = "below"


class Upside(_OneSided):
    """The beta in rising markets."""

    uses_later_data = False
    side = "above"
