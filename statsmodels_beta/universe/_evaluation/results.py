"""The results of a comparison of forecasts."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..._util.text import date_span, listing
from ..._util.validation import check_names
from ...base._hypothesis import HypothesisTest
from ...base._saved import Saved
from ...base._summary import TextSummary, TextTable, build_summary, format_number, text_table
from ...graphics._comparison import plot_cumulative_losses, plot_ranking
from ...inputs._influence import suspect_message, suspect_table
from .loss_tests import degrees_of_freedom, diebold_mariano

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_GROUPS = 3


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
        benchmark. ``mcs_pvalue`` is its p-value in the model confidence set. For a method with an
        interval, ``interval`` is its level, ``coverage`` the share of realised betas inside it, and
        ``width`` its mean width.
    by_group : DataFrame
        One row per group of assets and method, with ``nobs``, ``rmse``, ``relative_rmse`` and
        ``bias``, and ``coverage`` and ``width`` where there is an interval.
    by_year : DataFrame or None
        The same by the year in which the forecasts were made, or None for rows without dates.
    losses : DataFrame
        Dates by methods: the sum of squared errors over the average number of assets.
    scored : DataFrame
        Dates by assets: whether the forecasts were scored there.
    benchmark, factor : label
        The method that the others are compared to, and the factor whose beta is scored.
    horizon : int
        The rows over which a beta is realised.
    alpha : float
        The significance level of the model confidence set.
    descriptions : Series
        For each label, its method with the window and options in words, such as
        ``"rolling (252 days)"``. The summary and the plots show them.
    suspect_returns : DataFrame
        The returns that alone drive a realised beta, as `UniverseResults` lists them.

    See Also
    --------
    statsmodels_beta.compare_betas : The function that returns it.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> daily = smb.datasets.load_stocks("D")
    >>> market = daily.pop("SP500")
    >>> res = smb.compare_betas(daily, market, ["welch", "combined"], rng=0)
    >>> res.by_group.loc["calm", "relative_rmse"].round(2).to_dict()
    {'welch': 1.0, 'combined': 0.89}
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
    by_group: pd.DataFrame | None = None
    by_year: pd.DataFrame | None = None
    _horizon_in_words: str = ""
    _notes: tuple[str, ...] = ()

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
        """Test whether two methods are equally accurate.

        Parameters
        ----------
        first, second : label
            The two methods.

        Returns
        -------
        HypothesisTest
            The Diebold-Mariano test. A negative statistic favours `first`.
        """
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
        """Plot each method's error relative to the benchmark, and mark the confidence set.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw.

        Returns
        -------
        Figure
            The figure that holds the axes.
        """
        errors, best = self.table["relative_rmse"], list(map(self._shown, self.confidence_set))
        return plot_ranking(
            errors.rename(self._shown), best, self._shown(self.benchmark), self.alpha, ax
        )

    def plot_losses(self, *, ax: Axes | None = None) -> Figure:
        """Plot the running sum of each method's losses less the benchmark's.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw.

        Returns
        -------
        Figure
            The figure that holds the axes.
        """
        losses = self.losses[self.table.index].rename(columns=self._shown)
        return plot_cumulative_losses(losses, self._shown(self.benchmark), ax)

    def _breakdown(self, column: str, label: Any) -> tuple[list[str], list[str]]:
        """Return headers and one method's cells: its figure by group, and its range over years."""
        figures = {}
        if self.by_group is not None:
            groups = self.by_group[column].unstack(sort=False)[label].iloc[:_MOST_GROUPS]
            figures.update({str(group): value for group, value in groups.items()})
        if self.by_year is not None:
            years = self.by_year[column].unstack(sort=False)[label]
            figures.update({"year, min": years.min(), "year, max": years.max()})
        return list(figures), [f"{value:.3f}" for value in figures.values()]

    def _breakdown_table(self, column: str, title: str) -> TextTable:
        """Tabulate one figure, in all and by group and year, for the methods that have it."""
        overall, rows = self.table[column].dropna(), []
        for label, value in overall.items():
            headers, cells = self._breakdown(column, label)
            rows.append([f"{value:.3f}", *cells])
        return text_table(rows, [title, *headers], list(map(self._shown, overall.index)))

    def _breakdown_notes(self) -> list[str]:
        notes = []
        if self.by_group is not None:
            groups = self.by_group.index.unique(level=0)
            if groups.name == "volatility":
                notes.append(
                    "Calm, middle and volatile are each date's thirds of the assets, by their "
                    "volatility over the past year."
                )
            if self.by_year is not None:
                notes.append("Year, min and year, max are the lowest and highest yearly figures.")
            if len(groups) > _MOST_GROUPS:
                notes.append(f"They show {_MOST_GROUPS} of {len(groups)} groups. See by_group.")
        if "interval" in self.table:
            intervals = self.table[["interval", "width"]].dropna().itertuples()
            widths = (f"{label} {100 * level:g}%, {width:.3f}" for label, level, width in intervals)
            notes.append(f"The intervals' levels and mean widths: {'; '.join(widths)}.")
        return notes

    def summary(self) -> TextSummary:
        """Tabulate the methods, best first: in all, by group and by year, with any coverage.

        Returns
        -------
        Summary
            Print it, or export it with ``as_latex``, ``as_html`` or ``as_csv``.
        """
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
        notes += [*self._breakdown_notes(), *self._notes]
        if not assets.all():
            notes.append(f"Never scored: {listing(assets.index[~assets])}.")
        if message := suspect_message(self.suspect_returns):
            notes.append(message)
        tables = [text_table(rows, headers, list(map(self._shown, table.index)))]
        if self.by_group is not None and table["relative_rmse"].notna().any():
            tables.append(self._breakdown_table("relative_rmse", "rel. RMSE"))
        if "coverage" in table:
            tables.append(self._breakdown_table("coverage", "coverage"))
        return build_summary("Out-of-Sample Comparison of Betas", left, right, tables, notes)

    def __repr__(self) -> str:
        return str(self.summary())
