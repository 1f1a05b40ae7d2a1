"""Portfolios of firms ranked on signals."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._util.text import listing
from ..._util.typing import BoolArray, Data, FloatArray, IntArray
from ..._util.validation import check_bool, check_choice, check_int
from ...inputs._calendar import DAILY
from ...inputs._convert import Table
from ...inputs._signals import (
    Signal,
    asset_subset,
    is_dates_by_assets,
    named_signals,
    returns_and_signals,
)
from ...inputs._suspect import one_warning, warn_if_suspect
from ...inputs._wide import LongKeys
from .._outliers import driving_return_notes
from .._weights import value_weights
from ._groups import Split, assign, check_split, group_count
from ._results import SortedPortfolios

_CLOSED_DAYS = 5


class _Outliers(NamedTuple):
    """Where a signal is out of bounds, and at which of its stamps that bans the firm."""

    breaches: BoolArray
    banned: BoolArray


def _outliers(signal: Signal, outliers: Any, drop: str) -> _Outliers:
    check_choice("drop", drop, ["onward", "throughout"])
    bounds = np.asarray((-np.inf, np.inf) if outliers is None else outliers)
    if bounds.shape != (2,) or bounds.dtype.kind not in "fiu" or not bounds[0] < bounds[1]:
        raise ValueError(f"outliers must be a pair (low, high), as in (-2, 4), not {outliers!r}.")
    breaches = (signal.values < bounds[0]) | (signal.values > bounds[1])
    if drop == "onward":
        return _Outliers(breaches, np.logical_or.accumulate(breaches))
    return _Outliers(breaches, np.broadcast_to(breaches.any(axis=0), breaches.shape))


def _splits(n: Any, names: list[Any] | None) -> list[Split]:
    if names is None or np.isscalar(n):
        return [check_split(n)] * len(names or [None])
    if len(n) != len(names):
        raise ValueError(f"n needs an entry for each of the {len(names)} signals, not {n!r}.")
    return [check_split(each) for each in n]


def _trading(traded: BoolArray, rows: IntArray, recent: int) -> BoolArray:
    """Tell which firms have a return in the `recent` periods before each of `rows`.

    Holidays do not count, and before the first return nothing speaks against any firm.
    """
    is_open = np.flatnonzero(traded.any(axis=1))
    last = np.searchsorted(is_open, rows) - 1
    found = [traded[is_open[np.maximum(last - back, 0)]] for back in range(recent)]
    return np.any(found, axis=0) | (last < 0)[:, None]


def _totals(members: IntArray, n: int, values: FloatArray) -> FloatArray:
    """Sum dates x firms into dates x portfolios."""
    cells = members + (n + 1) * np.arange(len(members))[:, None]
    totals = np.bincount(cells.ravel(), values.ravel(), len(members) * (n + 1))
    return totals.reshape(-1, n + 1)[:, 1:].astype(float)


def _outlier_notes(
    table: Table, members: IntArray, weights: FloatArray, totals: FloatArray, means: pd.DataFrame
) -> tuple[str, ...]:
    """Name the returns that alone move a portfolio's mean return."""
    own_rows = np.cumsum(table.calendar.is_given) - 1

    def shift(cell: int) -> float:
        row, firm = divmod(cell, members.shape[1])
        column, weight = members[row, firm] - 1, weights[row, firm]
        series = means.iloc[:, column]
        without, total = series.copy(), totals[row, column]
        rest = series.iloc[own_rows[row]] * total - weight * table.values[row, firm]
        without.iloc[own_rows[row]] = rest / (total - weight) if total > weight else np.nan
        return abs(series.mean() - without.mean()) / without.sem()

    def describe(cell: int) -> str:
        row, firm = divmod(cell, members.shape[1])
        return f"for {listing([table.columns[firm]])} at {listing([table.calendar.labels[row]])}"

    return driving_return_notes(
        np.where(members > 0, table.values, np.nan).ravel(), shift, describe
    )


def sort_portfolios(
    returns: Data,
    signal: Data,
    n: Any,
    *,
    weights: Data = None,
    betas: Data = None,
    lag: int = 1,
    rebalance: int = 1,
    outliers: tuple[float, float] | None = None,
    drop: str = "onward",
    conditional: bool = False,
    breakpoints: Data = None,
    entity: Any = None,
    time: Any = None,
    values: Any = None,
) -> SortedPortfolios:
    """Rank firms on a signal, and average their returns and betas in portfolios.

    Every table is dates by firms, and a row holds what is known at the end of its date. Do not
    lag the inputs yourself. A signal is used from the first return that starts after its date,
    and the portfolios are held until the next signal, so month-end betas can sort daily returns.

    Parameters
    ----------
    returns : DataFrame or array_like
        The firms' returns, with NaN where there is none, or a long table. pandas or polars.
    signal : DataFrame, array_like or dict
        What to rank the firms on, such as a beta. For a double sort, a dict from names to tables.
        With a long table, the name of a column can stand for any table. So can the results of
        `estimate_betas` or `forecast_betas` on one factor.
    n : int or sequence
        The number of portfolios, or the quantiles between them, such as ``[0.3, 0.7]``. With a
        dict of signals, one such entry for each, as in ``(2, [0.3, 0.7])``.
    weights : DataFrame or array_like, optional
        Market values. A return is weighted by the latest values before its period, whatever
        `lag` is, grown by the returns since. By default, weights are equal in every period.
    betas : DataFrame or array_like, optional
        What to average into the portfolios' betas, if not the signal (of several, the one named
        "beta", or else the last). A period takes each firm's latest value, lagged as the signal
        is, between rebalancings too.
    lag : int, default 1
        With 1 a signal is used as soon as possible, and each further step waits one period of
        `returns`. Jahankhani and Bey's same-period ranking is 0, which an investor could not
        have followed.
    rebalance : int, default 1
        Rank again at every so many dates of the signal, from the first with enough firms.
    outliers : (float, float), optional
        Drop a firm whose signal falls outside these bounds. The paper's are ``(-2, 4)``. Of
        several signals, this applies to the one named "beta", or else the last.
    drop : {"onward", "throughout"}
        Drop such a firm from every ranking that could know of it, or, as the paper does, from
        earlier rankings too, which uses later data.
    conditional : bool, default False
        Whether each signal is split within the groups of those before it, or independently.
    breakpoints : list, Series or DataFrame, optional
        The firms whose quantiles divide the groups, such as those on the NYSE: their names, True
        or False for each firm, or a table of True and False by date. By default, all firms.
    entity : label, optional
        A long table's column of firms.
    time : label, optional
        The column of dates.
    values : label, optional
        A long table's column of returns, if there is a choice.

    Returns
    -------
    SortedPortfolios
        The portfolios' returns and members, with a ``summary`` and a ``plot``.

    See Also
    --------
    estimate_betas : Betas to sort on.
    FamaMacBeth.from_wide : The same question as a regression.

    Notes
    -----
    A ranking covers the firms that have every signal, a beta, and a return in the period in which
    the signal is dated (for daily returns and a slower signal, in the five days up to it). It
    never looks at whether a firm survives the next period. A member without a return or a positive
    weight is left out of that period's means and counts, so put delisting returns into `returns`.
    A ranking of fewer firms than groups leaves them all empty. Where firms report once a quarter
    or year in different months, each value is held until the firm's next is due.

    Firms with equal signals stay together, in the group of their middle rank. With quantiles or
    `breakpoints`, a firm that is exactly at a breakpoint goes to the lower group.

    References
    ----------
    Fama, E. F. and French, K. R. (1993). Common risk factors in the returns on stocks and bonds.
    Journal of Financial Economics 33, 3-56.

    Jahankhani, A. and Bey, R. P. (1978). Capital asset pricing model: some econometric tests.
    Faculty Working Paper 498, University of Illinois. Section III C and note 2.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> daily = smb.datasets.load_stocks("D")
    >>> market = daily.pop("SP500")
    >>> betas = smb.estimate_betas(daily, market, window="12M", at="month-end").betas["SP500"]
    >>> portfolios = smb.sort_portfolios(smb.compound_returns(daily, "M"), betas, 4)
    >>> portfolios.betas.mean().round(2).tolist()
    [0.54, 0.77, 0.98, 1.4]
    """
    lag, rebalance = check_int("lag", lag), check_int("rebalance", rebalance, 1)
    conditional, named = check_bool("conditional", conditional), named_signals(signal, "signal")
    names = None if named is None else list(named)
    splits = _splits(n, names)
    inputs = (
        {"signal": signal} if named is None else {f"signal[{k!r}]": v for k, v in named.items()}
    )
    optional = {"weights": weights, "betas": betas}
    if breakpoints is not None and is_dates_by_assets(breakpoints):
        optional["breakpoints"] = breakpoints
    given = inputs | {name: data for name, data in optional.items() if data is not None}
    table, signals = returns_and_signals(returns, given, LongKeys(entity, time, values))
    ret, firms, periods = table.values, table.columns, np.arange(len(table.values))
    ranked_on = [signals[name] for name in inputs]
    by_name = dict(zip(names or ["signal"], ranked_on, strict=True))
    main_name = "beta" if "beta" in by_name else list(by_name)[-1]
    main = by_name[main_name]
    beta, limits = signals.get("betas", main), _outliers(main, outliers, drop)

    # A ranking is possible before each row of returns that a new stamp of some signal precedes.
    stamps = np.unique(np.concatenate([each.first for each in ranked_on]))
    newest = np.max([np.append(each.first, -1)[each.latest(stamps)] for each in ranked_on], axis=0)
    scores, traded = [each.before(newest) for each in ranked_on], ~np.isnan(ret)
    # A slow signal must not lose a firm for a whole month because its market closed for a day.
    ranking_days = np.unique(newest)
    is_slow = len(ranking_days) < 2 or np.median(np.diff(ranking_days)) >= _CLOSED_DAYS
    recent = _CLOSED_DAYS if table.calendar.frequency is DAILY and is_slow else 1
    eligible = _trading(traded, newest, recent) & ~np.isnan(
        sum(scores, beta.before(newest, each_own=True))
    )
    eligible &= ~limits.banned[main.latest(newest)]
    needed = max(map(group_count, splits))
    enough = (eligible.sum(axis=1) >= needed) & (stamps + lag <= len(ret))
    if not enough.any():
        raise ValueError(
            f"No period has n={needed} firms to rank: the most is {eligible.sum(axis=1).max()}. "
            "Lower n, or check the dates of signal, lag and outliers."
        )
    chosen = slice(enough.argmax(), None, rebalance)
    subset = None
    if "breakpoints" in signals:
        subset = signals["breakpoints"].before(newest[chosen]) > 0
    elif breakpoints is not None:
        subset = asset_subset(breakpoints, "breakpoints", firms)
    scores = [np.where(eligible[chosen], score[chosen], np.nan) for score in scores]
    rankings = assign(scores, splits, subset, conditional)
    if not rankings.any():
        raise ValueError(f"No period has n={needed} firms in every group that sets breakpoints.")
    held = np.searchsorted(stamps[chosen], periods + 1 - lag, side="right") - 1
    members = np.where((held >= 0)[:, None], rankings[held], 0)

    groups = [range(1, group_count(split) + 1) for split in splits]
    labels = pd.RangeIndex(1, len(groups[0]) + 1, name="portfolio")
    if len(groups) > 1:
        labels = pd.MultiIndex.from_product(groups, names=names)
    weight = np.ones(ret.shape) if weights is None else value_weights(signals["weights"], table)
    counted = np.where(traded & (weight > 0), members, 0)
    counts = _totals(counted, len(labels), np.ones(ret.shape))
    total = np.where(counts > 0, _totals(counted, len(labels), weight), np.nan)
    own, dates = table.calendar.is_given, table.calendar.own.labels

    def means(values: FloatArray) -> pd.DataFrame:
        return pd.DataFrame(
            (_totals(counted, len(labels), weight * values) / total)[own], dates, labels
        )

    culprits = np.flatnonzero(limits.breaches.any(axis=0))
    first = limits.breaches.argmax(axis=0)[culprits]
    facts = {
        "Weights": "equal" if weights is None else "value",
        "Breakpoints": "all firms" if subset is None else "a subset",
    }
    facts["Last Signal"] = listing(main.labels[main.latest(periods[-1:] + 1)])
    if len(groups) > 1:
        facts["Sort"] = "conditional" if conditional else "independent"
        facts["Signals"] = ", ".join(map(str, names or ()))
    portfolio_returns = means(ret)
    with one_warning():
        warn_if_suspect(ret, ret[:, :0], list(firms), [])
        notes = _outlier_notes(table, counted, weight, total, portfolio_returns)
    return SortedPortfolios(
        returns=portfolio_returns,
        betas=means(beta.before(periods + 1 - lag, each_own=True)),
        counts=pd.DataFrame(counts[own].astype(np.int64), dates, labels),
        members=pd.DataFrame(members[own], dates, firms),
        dropped=pd.DataFrame(
            {"date": main.labels[first], "signal": main.values[first, culprits]}, firms[culprits]
        ),
        _notes=notes,
        _averaged=str(main_name) if betas is None else "beta",
        _facts=tuple(
            {
                **facts,
                "Lag": str(lag),
                "Rebalance Every": "signal" if rebalance == 1 else f"{rebalance} signals",
            }.items()
        ),
    )
