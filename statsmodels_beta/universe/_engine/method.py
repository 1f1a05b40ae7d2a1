"""What every method shares: its task, the run over blocks, and which betas are reported."""

import copy
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..._util.typing import BoolArray, FloatArray, IntArray
from ...inputs._calendar import Calendar
from ...inputs._influence import DOUBTFUL
from ...inputs._sample import Sample
from .estimates import Estimates, values_at
from .parallel import Runner

if TYPE_CHECKING:
    from .intervals import Intervals

#: Every path that `outputs` can name, and those that it means by default.
OUTPUTS = ("betas", "betas_se", "alphas", "alphas_se", "rsquared", "resid_std", "window_nobs")
DEFAULT_OUTPUTS = OUTPUTS[:2]

# Above 32 MiB the allocator maps new memory for every block, which takes longer than the work.
_MOST_BYTES = 30_000_000


@dataclass(frozen=True, eq=False)
class Task:
    """Everything about a call but the returns and the method's own options.

    Attributes
    ----------
    name : str
        The method's name.
    x : ndarray
        The regressors at every date, with the constant first.
    calendar : Calendar
        The dates, with a row for every absent period.
    assets, factors
        The labels of the assets, and the regressors after the constant.
    rows : ndarray
        The increasing positions of the dates to report.
    forecast : bool
        Whether the call is `forecast_betas`, so that no row may use a later one.
    horizon, refit, max_gap : int
        As in `forecast_betas`.
    outputs : tuple of str
        The paths that the user asked for.
    """

    name: str
    x: FloatArray
    calendar: Calendar
    assets: pd.Index
    factors: list[Any]
    rows: IntArray
    forecast: bool = False
    horizon: int = 0
    refit: int = 0
    max_gap: int = 0
    outputs: tuple[str, ...] = DEFAULT_OUTPUTS

    @property
    def regressors(self) -> list[Any]:
        return ["const", *self.factors]

    @property
    def dates(self) -> pd.Index:
        """The user's labels of the reported rows."""
        return self.calendar[self.rows].labels

    def sample(self, y: FloatArray) -> Sample:
        """Return one asset on as many first rows as `y` has, as the models take it unchecked."""
        calendar, x = self.calendar[: len(y)], self.x[: len(y)].copy()
        return Sample(y.copy(), x, calendar.labels, "y", self.regressors, 0, False).on(calendar)

    def require_one_factor(self) -> None:
        if len(self.factors) > 1:
            raise ValueError(
                f"method={self.name!r} is defined for one factor, the market, and factors has "
                f"{len(self.factors)}. Pass one, or use 'dimson', 'vasicek' or 'discounted'."
            )


class Method:
    """A way to estimate the betas of many assets.

    A subclass checks its keyword-only options in ``__init__``, sets `min_nobs` and `columns`
    there, declares `uses_later_data`, and supplies `estimate`.

    Attributes
    ----------
    uses_later_data : bool
        Whether a beta from `estimate_betas` depends on returns after its date. Such results are
        refused as forecasts. With ``task.forecast``, no method may use later data.
    forecast_only : bool
        Whether `estimate_betas` refuses the method.
    note : str
        What a reader of the summary of `estimate_betas` should know.
    outputs : tuple of str
        The paths that a user may ask the method for.
    extras : dict
        For each path that `estimate` must put in ``Estimates.extras``, its shape before the axes
        of rows and assets. It starts with the outputs asked for, and a method may add its own.
    smallest_suspect : float
        The smallest decimal return whose effect on the betas is examined, as
        ``inputs._influence.driving_returns`` takes it. A robust method has infinity.
    given : dict
        The options that the user gave, which `prepare` records.
    intervals : Intervals or None
        What bounds the forecasts after `run`, if the user asked for that.
    width : int
        The most assets in a block.
    min_nobs : int
        The fewest complete rows that give an estimate.
    columns : list
        The names of the parameters.
    """

    uses_later_data: bool
    forecast_only = False
    note = ""
    outputs: tuple[str, ...] = DEFAULT_OUTPUTS
    smallest_suspect = DOUBTFUL
    given: dict[str, Any]
    intervals: "Intervals | None" = None
    width = 128
    min_nobs: int
    columns: list[Any]

    def __init__(self, task: Task) -> None:
        self.task = task
        self.extras: dict[str, tuple[int, ...]] = {
            name: () for name in task.outputs if name not in DEFAULT_OUTPUTS
        }

    def estimate(self, y: FloatArray, last: IntArray) -> Estimates:
        """Estimate a block of shape (dates, assets), whose last returns are at the rows `last`."""
        raise NotImplementedError

    def notes(self) -> list[str]:
        """Return the summary's notes on the method."""
        if self.task.forecast:
            return ["Each forecast uses its own date and earlier ones only."]
        return [self.note]

    def result_fields(self) -> dict[str, Any]:
        """Return the method's own attributes of `UniverseResults`, each a dict by factor."""
        return {}

    def blank(self, assets: int) -> Estimates:
        """Return estimates of so many assets that are NaN throughout."""
        cells = len(self.task.rows), assets
        betas, se = (np.full((len(self.task.factors), *cells), np.nan) for _ in range(2))
        extras = {name: np.full((*shape, *cells), np.nan) for name, shape in self.extras.items()}
        return Estimates(betas, se, np.full((assets, len(self.columns)), np.nan), extras=extras)

    def unlisted(
        self, y: FloatArray, rows: IntArray, first: IntArray, last: IntArray, changed: IntArray
    ) -> BoolArray:
        """Return where an asset has no beta at `rows`. A forecast cannot know of a delisting."""
        from ...kernels.listing import latest_returns

        if self.task.forecast:
            gaps = rows[:, None] - latest_returns(y, rows)
            return (rows[:, None] < changed) | (gaps > self.task.max_gap)
        return (rows[:, None] < first) | (rows[:, None] > last)

    def _block(self, y: FloatArray) -> Estimates:
        """Estimate a block, and blank the dates and assets that have no beta."""
        from ...kernels.listing import listing_spans

        task, dates = self.task, len(y)
        first, last, nobs, changed = listing_spans(y, task.x)
        estimates = self.estimate(y, np.maximum(last, 0))
        estimates.nobs = nobs
        if task.forecast or first.max() > 0 or last.min() < dates - 1:
            unlisted = self.unlisted(y, task.rows, first, last, changed)
            if estimates.betas[0].flags.f_contiguous:  # A mask is fastest in the paths' own order.
                unlisted = np.asfortranarray(unlisted)
            for path in estimates.paths.values():
                np.copyto(path, np.nan, where=unlisted)
        self.drop_failures(estimates, y, first, last, changed < dates)
        return estimates

    def drop_failures(
        self, estimates: Estimates, y: FloatArray, first: Any, last: Any, varies: BoolArray
    ) -> None:
        """Give every asset without betas a reason, and blank all estimates of those that failed."""
        rows, nobs, reasons = self.task.rows, estimates.nobs, estimates.reasons
        paths = list(estimates.paths.values())
        reasons.update(dict.fromkeys(np.flatnonzero(~varies).tolist(), "the returns never change"))
        few = f"too few rows, under the {self.min_nobs} needed"
        for n in np.flatnonzero(nobs < self.min_nobs).tolist():
            reasons[n] = few if last[n] >= 0 else "no returns"
        if failed := list(reasons):
            estimates.params[failed] = np.nan
            for path in paths:
                path[..., failed] = np.nan
        path = paths[0][0] if paths[0].ndim == 3 else paths[0]
        for n in np.flatnonzero(~self.has_last_estimate(estimates, path, last)).tolist():
            if n not in reasons and np.isnan(path[:, n]).all():
                listed = ((first[n] <= rows) & (rows <= last[n])).any()
                reasons[n] = self.why_none(y[:, n]) if listed else "unlisted at every reported date"

    def has_last_estimate(self, estimates: Estimates, path: FloatArray, last: Any) -> BoolArray:
        """Tell which assets surely have an estimate, by the last reported row of their listing."""
        return ~np.isnan(values_at(path, np.searchsorted(self.task.rows, last, side="right") - 1))

    def why_none(self, y: FloatArray) -> str:
        """Say why one asset, on as many first rows as `y` has, gets no regression."""
        x = self.task.x[np.flatnonzero(np.isfinite(y))]
        x = x[np.isfinite(x.sum(axis=1))]
        if len(x) >= max(self.min_nobs, x.shape[1]) and np.linalg.matrix_rank(x) < x.shape[1]:
            return "flat or collinear factors"
        return "too few rows, at every reported date"

    def block_width(self, rows: int) -> int:
        """Return the assets in a block whose kernels report so many rows."""
        each = 8 * (2 * self.task.x.shape[1] + 4) * max(rows, 1)
        return min(self.width, max(_MOST_BYTES // each // 16, 1) * 16)

    def allocate(self, assets: int) -> Estimates:
        """Return unset estimates that have room for the outputs asked for, and for no others."""
        task = self.task
        shapes = {name: (len(task.factors),) for name in task.outputs if name in DEFAULT_OUTPUTS}
        return Estimates.empty({**shapes, **self.extras}, len(task.rows), assets, len(self.columns))

    def surveys_returns(self, runner: Runner) -> bool:
        """Say whether `run` takes infinite returns and sets ``extremes``, which saves a pass."""
        return False

    def estimate_all(self, y: FloatArray, runner: Runner) -> Estimates:
        """Estimate any columns of returns, block by block."""
        whole, width = self.allocate(y.shape[1]), self.block_width(len(self.task.rows))
        runner.run(
            self._block, lambda assets, block: whole.place(block, assets), y, width, self.task.name
        )
        return whole

    def run(self, y: FloatArray, runner: Runner) -> Estimates:
        """Estimate the task's own assets. A method that uses their cross-section adds that here."""
        return self.estimate_all(y, runner)

    def rerun(self, y: FloatArray, runner: Runner) -> tuple[FloatArray, FloatArray]:
        """After `run`, return the betas and standard errors that other returns would have had."""
        twin = copy.copy(self)
        twin.task = replace(self.task, outputs=DEFAULT_OUTPUTS)
        twin.extras = {name: shape for name, shape in self.extras.items() if name not in OUTPUTS}
        estimates = twin.estimate_all(y, runner)
        return estimates.betas, estimates.se
