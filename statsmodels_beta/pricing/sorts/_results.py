"""Sorted portfolios, with their mean returns and alphas."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import stats

from ..._util.text import date_span, listing
from ..._util.typing import Data, FloatArray
from ..._util.validation import check_int, check_number
from ...base._saved import Saved
from ...base._summary import TextSummary, build_summary, format_number, text_table
from ...graphics._portfolios import plot_portfolio_means
from ...inputs._calendar import Calendar
from ...inputs._convert import check_full_rank
from ...inputs._match import on_periods
from ...inputs._suspect import warn_if_suspect
from .._hac import long_run_var

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SPREAD = "high-low"


def _regress(y: FloatArray, x: FloatArray, maxlags: int) -> list[float]:
    """Return the intercept, its Newey-West error, the rows used and the slopes. NaN is a gap."""
    used = ~np.isnan(y)
    if used.sum() <= x.shape[1] + maxlags:
        return [np.nan, np.nan, used.sum(), *np.full(x.shape[1] - 1, np.nan)]
    inverse = np.linalg.pinv(x[used])
    params = inverse @ y[used]
    shares = np.full(len(y), np.nan)  # What each period adds to the intercept's error
    shares[used] = inverse[0] * (y[used] - x[used] @ params)
    variance = used.sum() * long_run_var(shares[:, None], maxlags)[0]
    return [params[0], np.sqrt(variance), used.sum(), *params[1:]]


@dataclass(frozen=True, eq=False, repr=False)
class SortedPortfolios(Saved):
    """The outcome of `sort_portfolios`. Portfolio 1 holds the lowest signals.

    In a sort on several signals, a portfolio is labelled by its group on each, so
    ``returns[2, 3]`` is in the second group of the first signal and the third of the second.

    Attributes
    ----------
    returns : DataFrame
        Dates by portfolios: the members' mean return, or NaN where a portfolio is empty.
    betas : DataFrame
        Dates by portfolios: the members' mean beta, with the same weights.
    counts : DataFrame
        Dates by portfolios: how many firms those means cover.
    members : DataFrame
        Dates by firms: the portfolio that a firm was held in, as the number of its column in
        `returns` from 1, or 0 for none.
    dropped : DataFrame
        One row per firm that the outlier rule dropped, with the ``date`` and value of its first
        ``signal`` out of bounds.

    See Also
    --------
    sort_portfolios : Makes these results.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> monthly = smb.datasets.load_stocks().drop(columns="SP500")
    >>> last_month = smb.sort_portfolios(monthly, monthly, 2)
    >>> last_month.mean_returns()[["mean", "tvalue"]].round(3)
                mean  tvalue
    portfolio
    1          0.015   6.502
    2          0.015   5.573
    high-low  -0.000  -0.192
    """

    returns: pd.DataFrame
    betas: pd.DataFrame
    counts: pd.DataFrame
    members: pd.DataFrame
    dropped: pd.DataFrame
    _facts: tuple[tuple[str, str], ...] = ()
    _notes: tuple[str, ...] = ()
    _averaged: str = "signal"  # what `betas` holds

    @property
    def high_minus_low(self) -> pd.DataFrame:
        """The returns of each signal's highest group less its lowest, within the others' groups."""
        returns, labels = self.returns, self.returns.columns
        if labels.nlevels == 1:
            return (returns.iloc[:, -1] - returns.iloc[:, 0]).to_frame(SPREAD)
        spreads = {}
        for level in reversed(range(labels.nlevels)):
            highest = labels.get_level_values(level).max()
            for high in labels[labels.get_level_values(level) == highest]:
                low, name = ((*high[:level], group, *high[level + 1 :]) for group in (1, SPREAD))
                spreads[name] = returns[high] - returns[low]
        return pd.DataFrame(spreads).rename_axis(columns=labels.names)

    def _lags(self, maxlags: int | None) -> int:
        if maxlags is None:
            return int(4 * (self.returns.notna().any(axis=1).sum() / 100) ** (2 / 9))
        return check_int("maxlags", maxlags)

    def _intercepts(self, name: str, factors: Data, maxlags: int | None) -> pd.DataFrame:
        returns, spreads = self.returns, self.high_minus_low
        x, names = np.ones((len(returns), 1)), []
        if factors is not None:
            used = returns.notna().any(axis=1).to_numpy()
            matched = on_periods(factors, "factors", returns, used)
            x, names = np.column_stack([x, matched]), list(matched.columns)
            check_full_rank(x[used], ["const", *names], "factors")
            labels = [f"portfolio {label}" for label in returns.columns]
            warn_if_suspect(returns.to_numpy(), x[:, 1:], labels, names, returns.index)
        calendar = Calendar.of(returns.index).filled()
        y, x = calendar.spread(np.hstack([returns, spreads])), calendar.spread(x)
        table = pd.DataFrame(
            [_regress(column, x, self._lags(maxlags)) for column in y.T],
            returns.columns.append(spreads.columns).set_names(returns.columns.names),
            [name, "se", "nobs", *(f"beta.{factor}" for factor in names)],
        )
        table.insert(2, "tvalue", table[name] / table["se"])
        table.insert(3, "pvalue", 2 * stats.norm.sf(table["tvalue"].abs()))
        return table

    def mean_returns(self, *, maxlags: int | None = None) -> pd.DataFrame:
        """Return the mean return of each portfolio and of high minus low.

        Parameters
        ----------
        maxlags : int, optional
            The lags of the Newey-West standard errors. By default ``4 * (T / 100) ** (2 / 9)``
            rounded down, for T periods.

        Returns
        -------
        DataFrame
            One row per portfolio and spread, with ``mean``, ``se``, ``tvalue``, ``pvalue`` and
            the number of periods ``nobs``.
        """
        return self._intercepts("mean", None, maxlags)

    def alphas(self, factors: Data, *, maxlags: int | None = None) -> pd.DataFrame:
        """Regress each portfolio and high minus low on factors, and return the intercepts.

        A portfolio's intercept is its alpha if the sorted returns are excess returns. That of
        high minus low is its alpha either way, since the risk-free rate cancels.

        Parameters
        ----------
        factors : Series or DataFrame
            The factors' excess returns, at the frequency of the portfolios' returns.
        maxlags : int, optional
            As in `mean_returns`.

        Returns
        -------
        DataFrame
            As from `mean_returns`, with ``alpha`` in place of ``mean``, and each factor's slope
            as ``beta.<factor>``.
        """
        if factors is None:
            raise TypeError("alphas needs the factors' returns. Without any, use mean_returns().")
        return self._intercepts("alpha", factors, maxlags)

    def summary(self, factors: Data = None, *, maxlags: int | None = None) -> TextSummary:
        """Tabulate the portfolios and high minus low, as papers do.

        Parameters
        ----------
        factors : Series or DataFrame, optional
            Add the alphas on these factors.
        maxlags : int, optional
            As in `mean_returns`.

        Returns
        -------
        Summary
            Print it, or export it with ``as_latex()`` or ``as_html()``.
        """
        tables = {"mean": self.mean_returns(maxlags=maxlags)}
        filled = self.counts > 0
        notes = [
            "Returns are per period, in the units of the input. Standard errors are Newey-West "
            f"with {self._lags(maxlags)} lags.",
            f"The columns firms and {self._averaged} are means over the periods.",
            *self._notes,
        ]
        if factors is not None:
            tables["alpha"] = self.alphas(factors, maxlags=maxlags)
            names = [name.removeprefix("beta.") for name in tables["alpha"].columns[5:]]
            notes.append(
                f"Alphas are on {listing(names, 10)}. A single portfolio's is an alpha only if "
                "the returns are in excess of the risk-free rate."
            )
        blank = [""] * self.high_minus_low.shape[1]
        columns = [
            ("firms", [f"{count:.1f}" for count in self.counts[filled].mean()] + blank),
            (self._averaged, [format_number(beta) for beta in self.betas.mean()] + blank),
        ]
        digits = 5 if tables["mean"]["se"].min() < 0.001 else 4  # for daily returns
        for name, table in tables.items():
            columns.append((name, [f"{value:.{digits}f}" for value in table[name]]))
            columns.append((f"t({name})", [f"{value:.2f}" for value in table["tvalue"]]))
        if (empty := filled[filled.any(axis=1)].eq(False).sum()).any():
            notes.append(
                f"Ties or too few firms leave portfolio {listing(empty.index[empty > 0])} empty in "
                "some periods, which its figures leave out."
            )
        if len(self.dropped):
            notes.append(f"Dropped as outliers: {listing(self.dropped.index)}.")
        labels = tables["mean"].index
        stubs = list(labels)
        if labels.nlevels > 1:
            pairs = (zip(labels.names, label, strict=True) for label in labels)
            stubs = [", ".join(f"{name} {group}" for name, group in each) for each in pairs]
        rows = list(zip(*(cells for _, cells in columns), strict=True))
        used = self.returns.index[filled.any(axis=1)]
        left = [("Dates", date_span(used)), *self._facts]
        right = [("No. Periods", len(used)), ("No. Firms", int(self.members.any().sum()))]
        table = text_table(rows, [header for header, _ in columns], stubs)
        return build_summary("Sorted Portfolios", left, right, [table], notes)

    def plot(
        self,
        factors: Data = None,
        *,
        alpha: float = 0.05,
        maxlags: int | None = None,
        ax: Axes | None = None,
    ) -> Figure:
        """Plot the mean return of each portfolio and of high minus low, with intervals.

        Parameters
        ----------
        factors : Series or DataFrame, optional
            Plot the alphas on these factors instead.
        alpha : float, default 0.05
            The significance level of the intervals.
        maxlags : int, optional
            As in `mean_returns`.
        ax : Axes, optional
            Where to draw.

        Returns
        -------
        Figure
            The last signal's groups run along the axis, with one series per group of the others.
        """
        name = "mean" if factors is None else "alpha"
        table = self._intercepts(name, factors, maxlags)
        margins = stats.norm.isf(check_number("alpha", alpha, 0, 1) / 2) * table["se"]
        label = "Mean return per period" if factors is None else "Alpha per period"
        return plot_portfolio_means(table[name], margins, SPREAD, label, 1 - alpha, ax)

    def to_long(self) -> pd.DataFrame:
        """Return one row per date and filled portfolio, ready for `FamaMacBeth.from_formula`.

        Returns
        -------
        DataFrame
            The columns are ``date``, ``portfolio``, ``ret``, ``beta`` and ``count``. The
            portfolios are numbered as in `members`.
        """
        counts = self.counts.to_numpy()
        cells = rows, columns = np.nonzero(counts)
        return pd.DataFrame(
            {
                "date": self.counts.index[rows],
                "portfolio": columns + 1,
                "ret": self.returns.to_numpy()[cells],
                "beta": self.betas.to_numpy()[cells],
                "count": counts[cells],
            }
        )

    def __repr__(self) -> str:
        filled = self.counts.any(axis=1)
        text = (
            f"{self.counts.shape[1]} portfolios of {self.members.any().sum()} firms, in "
            f"{filled.sum()} of {len(filled)} periods"
        )
        if len(self.dropped):
            text += f"\nDropped as outliers: {listing(self.dropped.index)}"
        return text
