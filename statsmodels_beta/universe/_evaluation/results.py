"""The results of a comparison of forecasts."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..._util.text import date_span, listing
from ..._util.validation import check_names
from ...base._hypothesis import HypothesisTest
from ...base._summary import TextSummary, build_summary, format_number, text_table
from ...graphics._comparison import plot_cumulative_losses, plot_ranking
from ...inputs._influence import suspect_message, suspect_table
from .._results import Saved
from .loss_tests import degrees_of_freedom, diebold_mariano

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class ComparisonResults(Saved):
    """What `compare_betas` returns.

    Attributes
    ----------
    table : DataFrame
        One row per method, best first. ``rmse``, ``mae`` and ``bias`` describe the forecast less
        the realised beta, and ``relative_rmse`` is over the benchmark's. ``hedged_variance`` is the
        mean variance over the horizon of the return less the forecast betas times the factors.
        ``dm_statistic`` (negative if the method is better) and ``dm_pvalue`` test it against the
        benchmark. ``mcs_pvalue`` is its p-value in the model confidence set.
    losses : DataFrame
        Dates by methods: the sum of squared errors over the average number of assets.
    scored : DataFrame
        Dates by assets: whether the forecasts were scored there.
    benchmark, factor, horizon, alpha
        As given, or their defaults.
    descriptions : Series
        For each label, its method with the window and options in words, such as
        ``"rolling (252 days)"``. The summary and the plots show them.
    suspect_returns : DataFrame
        The returns that alone drive a realised beta, as `UniverseResults` lists them.
    """

    table: pd.DataFrame
    losses: pd.DataFrame
    scored: pd.DataFrame
    benchmark: Any
    factor: Any
    horizon: int
    alpha: float
    _overlap: int
    descriptions: pd.Series = field(default_factory=pd.Series)
    suspect_returns: pd.DataFrame = field(default_factory=suspect_table)
    _horizon_in_words: str = ""

    def __setstate__(self, state: dict[str, Any]) -> None:
        labels = state["losses"].columns  # Format 1 lacks the last fields.
        vars(self).update(descriptions=labels.to_series().map(str), suspect_returns=suspect_table())
        vars(self).update(state)

    def _shown(self, label: Any) -> str:
        """Return a label with what it stands for, unless it says so itself."""
        description = self.descriptions.iloc[self.descriptions.index.get_loc(label)]
        if description.partition(" (")[0] == str(label):
            return description
        return f"{label}: {description}"

    @property
    def nobs(self) -> int:
        """The number of forecasts on which each method was scored."""
        return int(self.scored.to_numpy().sum())

    @property
    def confidence_set(self) -> list[Any]:
        """The methods that cannot be told from the best at the level `alpha`."""
        return list(self.table.index[~(self.table["mcs_pvalue"] < self.alpha)])

    @property
    def _df(self) -> int:
        return degrees_of_freedom(len(self.losses), self._overlap)

    def dm_test(self, first: Any, second: Any) -> HypothesisTest:
        """Test whether two methods are equally accurate. A negative statistic favours `first`."""
        check_names("dm_test", [first, second], list(self.losses.columns))
        if self._df < 2:
            raise ValueError("Too few dates: they must span four horizons, and number at least 12.")
        differences = (self.losses[first] - self.losses[second]).to_numpy()
        return HypothesisTest(
            "Diebold-Mariano test",
            f"{first!r} and {second!r} have the same mean squared error",
            *diebold_mariano(differences, self._overlap),
            f"t({self._df})",
        )

    def plot(self, *, ax: Axes | None = None) -> Figure:
        """Plot each method's error relative to the benchmark, and mark the confidence set."""
        errors, best = self.table["relative_rmse"], list(map(self._shown, self.confidence_set))
        return plot_ranking(
            errors.rename(self._shown), best, self._shown(self.benchmark), self.alpha, ax
        )

    def plot_losses(self, *, ax: Axes | None = None) -> Figure:
        """Plot the running sum of each method's losses less the benchmark's."""
        losses = self.losses[self.table.index].rename(columns=self._shown)
        return plot_cumulative_losses(losses, self._shown(self.benchmark), ax)

    def summary(self) -> TextSummary:
        """Tabulate the methods, best first."""
        table = self.table
        hedged = table["hedged_variance"] / table["hedged_variance"][self.benchmark]
        rows = [
            [format_number(row.rmse)]
            + [f"{value:.3f}" for value in (row.relative_rmse, row.bias, variance)]
            + ["" if pd.isna(p) else f"{p:.3f}" for p in (row.dm_pvalue, row.mcs_pvalue)]
            for row, variance in zip(table.itertuples(), hedged, strict=True)
        ]
        headers = ["RMSE", "rel. RMSE", "bias", "rel. hedge", "P(DM)", "P(MCS)"]
        left = [
            ("Beta On", self.factor),
            ("Benchmark", self._shown(self.benchmark)),
            ("Dates", date_span(self.losses.index)),
        ]
        assets = self.scored.any()
        right = [
            ("Horizon", self._horizon_in_words or f"{self.horizon} rows"),
            ("No. Assets", int(assets.sum())),
            ("No. Forecasts", self.nobs),
        ]
        notes = [
            "Errors are the forecast less the OLS beta realised over the horizon. rel. hedge is "
            "the variance of the hedged return, relative to the benchmark's."
        ]
        if self._df < 2:
            notes.append("There are too few dates for tests: they must span four horizons.")
        else:
            notes.append(f"P(DM): Diebold-Mariano test against the benchmark, on t({self._df}).")
            members = listing(self.confidence_set, 20)
            notes.append(f"The {100 * (1 - self.alpha):g}% model confidence set: {members}.")
        if not assets.all():
            notes.append(f"Never scored: {listing(assets.index[~assets])}.")
        if message := suspect_message(self.suspect_returns):
            notes.append(message)
        return build_summary(
            "Out-of-Sample Comparison of Betas",
            left,
            right,
            [text_table(rows, headers, list(map(self._shown, table.index)))],
            notes,
        )

    def __repr__(self) -> str:
        return str(self.summary())
