"""What every method shares: its task, its result for a block, and which betas are reported."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ..._util.typing import BoolArray, FloatArray, IntArray
from ...inputs._sample import Sample
from .parallel import Runner, stop_if_cancelled

OK = "ok"

# Above 32 MiB the allocator maps new memory for every block, which takes longer than the work.
_MOST_BYTES = 30_000_000


@dataclass(frozen=True, eq=False)
class Task:
    """The regressors, constant first, and the rows to report. The rest is for forecasts only."""

    name: str
    x: FloatArray
    index: pd.Index
    assets: pd.Index
    factors: list[Any]
    rows: IntArray
    forecast: bool = False
    horizon: int = 0
    refit: int = 0
    max_gap: int = 0

    @property
    def regressors(self) -> list[Any]:
        return ["const", *self.factors]

    def sample(self, y: FloatArray) -> Sample:
        """Return one asset on as many first rows as `y` has, as the models take it unchecked."""
        rows = slice(len(y))
        return Sample(
            y.copy(), self.x[rows].copy(), self.index[rows], "y", self.regressors, 0, False
        )

    def require_one_factor(self) -> None:
        if len(self.factors) > 1:
            raise ValueError(
                f"method={self.name!r} is defined for one factor, the market, and factors has "
                f"{len(self.factors)}. Pass one, or use 'dimson', 'vasicek' or 'discounted'."
            )


@dataclass(eq=False)
class Estimates:
    """`betas` and `se` as (factors, rows, assets), `params` as (assets, parameters).

    `reasons` maps the position of an asset that failed to the reason.
    """

    betas: FloatArray
    se: FloatArray
    params: FloatArray
    reasons: dict[int, str] = field(default_factory=dict)
    nobs: IntArray = field(default_factory=lambda: np.zeros(0, dtype=np.int64))

    def take_last_betas_as_params(self) -> None:
        self.params = np.full(self.betas.shape[::-2], np.nan)
        for row in self.betas.transpose(1, 2, 0):
            np.copyto(self.params, row, where=~np.isnan(row))


def each_asset(
    assets: Iterable[int], fit: Callable[[int], Any], reasons: dict[int, str]
) -> Iterator[tuple[int, Any]]:
    """Yield `fit` of each asset, or note why its model refused it."""
    for n in assets:
        stop_if_cancelled()
        try:
            yield n, fit(n)
        except ValueError as error:  # numpy's LinAlgError is one
            reasons[n] = str(error).partition(". ")[0].rstrip(".")


class Method:
    """A subclass checks its keyword-only options in ``__init__``, and supplies `estimate`."""

    #: What a reader of the summary should know.
    note: ClassVar[str] = ""
    #: The assets in a block, the fewest complete rows for an estimate, and `params`' columns.
    width = 128
    fewest: int
    columns: list[Any]

    def __init__(self, task: Task) -> None:
        self.task = task

    def estimate(self, y: FloatArray, last: IntArray) -> Estimates:
        """Estimate a block of shape (dates, assets), whose last returns are at the rows `last`."""
        raise NotImplementedError

    def blank(self, assets: int) -> Estimates:
        shape = len(self.task.factors), len(self.task.rows), assets
        params = np.full((assets, len(self.columns)), np.nan)
        return Estimates(np.full(shape, np.nan), np.full(shape, np.nan), params)

    def unlisted(
        self, y: FloatArray, rows: IntArray, first: IntArray, last: IntArray, changed: IntArray
    ) -> BoolArray:
        """Return where an asset has no beta at `rows`. A forecast cannot know of a delisting."""
        from ...kernels.lives import latest_returns

        if self.task.forecast:
            gaps = rows[:, None] - latest_returns(y, rows)
            return (rows[:, None] < changed) | (gaps > self.task.max_gap)
        return (rows[:, None] < first) | (rows[:, None] > last)

    def _block(self, y: FloatArray) -> Estimates:
        from ...kernels.lives import lives

        task, dates = self.task, len(y)
        first, last, nobs, changed = lives(y, task.x)
        found = self.estimate(y, np.maximum(last, 0))
        found.nobs, reasons = nobs, found.reasons
        if task.forecast or first.max() > 0 or last.min() < dates - 1:
            unlisted = self.unlisted(y, task.rows, first, last, changed)
            np.copyto(found.betas, np.nan, where=unlisted)
            np.copyto(found.se, np.nan, where=unlisted)
        reasons.update(dict.fromkeys(np.flatnonzero(changed == dates), "the returns never change"))
        for n in np.flatnonzero(nobs < self.fewest).tolist():
            reasons[n] = "too few rows" if last[n] >= 0 else "no returns"
        if failed := list(reasons):
            found.betas[..., failed] = found.se[..., failed] = found.params[failed] = np.nan
        for n in np.flatnonzero(np.isnan(found.betas[0, -1:]).all(axis=0)).tolist():
            if n not in reasons and np.isnan(found.betas[0, :, n]).all():
                listed = ((first[n] <= task.rows) & (task.rows <= last[n])).any()
                cause = "too few rows, or flat factors," if listed else "unlisted"
                reasons[n] = f"{cause} at every reported date"
        return found

    def block_width(self, rows: int) -> int:
        """Return the assets in a block whose kernels report so many rows."""
        each = 8 * (2 * self.task.x.shape[1] + 4) * max(rows, 1)
        return min(self.width, max(_MOST_BYTES // each // 16, 1) * 16)

    def run(self, y: FloatArray, runner: Runner) -> Estimates:
        """Estimate all assets."""
        count = y.shape[1]
        # Each asset's dates lie together, as pandas keeps them, so threads write to separate pages.
        betas, se = (
            np.empty((len(self.task.factors), count, len(self.task.rows))).swapaxes(1, 2)
            for _ in range(2)
        )
        params, nobs = np.empty((count, len(self.columns))), np.empty(count, dtype=np.int64)
        whole = Estimates(betas, se, params, {}, nobs)

        def keep(assets: slice, block: Estimates) -> None:
            whole.betas[..., assets], whole.se[..., assets] = block.betas, block.se
            params[assets], nobs[assets] = block.params, block.nobs
            whole.reasons.update({assets.start + int(n): why for n, why in block.reasons.items()})

        runner.run(self._block, keep, y, self.block_width(len(self.task.rows)), self.task.name)
        return whole
