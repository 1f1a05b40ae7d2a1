"""Returns from several sources on one index."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from .._util.text import listing
from .._util.typing import BoolArray, Data, FloatArray, IntArray
from .._util.validation import check_bool
from ..inputs._calendar import DAILY, WEEKLY
from ..inputs._dated import Dated, each_dated, require_decimal_returns
from ..inputs._holidays import LONGEST_CLOSURE
from ..inputs._match import common_frequency, period_keys
from ..inputs._wide import LongKeys
from ._weeks import check_same_weeks


def _labels(inputs: Sequence[Dated], rows: Sequence[IntArray], common: pd.Index) -> pd.Index:
    """Keep the inputs' own labels where they agree and cover every row, or else their periods."""
    own = [data.frame.index[row[row >= 0]] for data, row in zip(inputs, rows, strict=True)]
    name = next((index.name for index in own if index.name is not None), None)
    if all(index.dtype == own[0].dtype for index in own):
        labels = reduce(lambda left, right: left.union(right), own)
        if len(labels) == len(common) and (np.max(rows, axis=0) >= 0).all():
            return labels.rename(name)
    periods = [index for index in own if isinstance(index, pd.PeriodIndex)]
    if isinstance(common, pd.PeriodIndex) and periods:
        return pd.period_range(periods[0][0], periods=len(common), name=name)
    return common.rename(name)


def _comparable(keys: Sequence[pd.Index], rows: Sequence[IntArray], common: pd.Index) -> BoolArray:
    """Tell at which common dates the inputs can be made to span the same interval."""
    differs = np.any([np.diff(row) > 1 for row in rows], axis=0)
    hole = differs & (common[1:] - common[:-1] > pd.Timedelta(days=LONGEST_CLOSURE))
    # The first common return starts at the date before it, which an input's first row hides.
    starts = {key[row[0] - 1] if row[0] else None for key, row in zip(keys, rows, strict=True)}
    return np.concatenate([[len(starts) <= 1], ~hole])


def _compounded(data: Dated, rows: IntArray, ends: IntArray, log: bool) -> FloatArray:
    """Return the rows, each of `ends` compounded since the row before it. NaN spreads."""
    source = data.frame.to_numpy()
    values = source[rows]
    values[rows < 0] = np.nan
    if len(ends):
        need = "The calendars differ, so returns must be compounded"
        require_decimal_returns(
            data, log, need, ", or pass compound=False for prices and other levels"
        )
    for end in ends:
        first, last = rows[end - 1] + 1, rows[end]
        run = source[first : last + 1].copy()
        if data.closed is not None:
            run[:-1][data.closed[first:last]] = 0
        values[end] = run.sum(axis=0) if log else (1 + run).prod(axis=0) - 1
    return values


def _runs(labels: pd.Index, chosen: BoolArray) -> list[str]:
    """Spell out the chosen rows, joining neighbours into ranges."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], chosen, [0]]))).reshape(-1, 2)
    return [
        " to ".join(dict.fromkeys(listing([labels[row]]) for row in (start, stop - 1)))
        for start, stop in edges
    ]


def align(
    *data: Data,
    compound: bool = True,
    log: bool = False,
    entity: Any = None,
    time: Any = None,
    values: Any = None,
) -> tuple[Any, ...]:
    """Put returns from several sources on one index.

    Parameters
    ----------
    *data : Series or DataFrame
        Decimal returns of one frequency, with dates as the index or as a column. pandas or polars.
    compound : bool, default True
        Where daily calendars differ, compound each input over the dates that another lacks. Pass
        False for prices and other levels, to keep the common dates as they are.
    log : bool, default False
        Whether all inputs are log returns, which add up instead of compounding.
    entity : label, optional
        The column or index level of assets. An input that has it is a long table, and comes back
        with one column per asset.
    time : label, optional
        The column or index level of dates, in the inputs that have it.
    values : label, optional
        A long table's column of returns, if there is a choice.

    Returns
    -------
    tuple of Series or DataFrame
        The inputs, in order and of the same kinds, on their common dates. ``attrs["align"]`` of
        each reports the ``frequency``, the number of ``rows_dropped``, of ``rows_compounded``
        into a later row and of ``rows_inserted`` as NaN, and their dates under ``dropped``,
        ``compounded`` and ``inserted``.

    Raises
    ------
    ValueError
        If the frequencies differ, if weeks or months end on different days, if weekly bars prove
        to be dated by the start of their week, or if no date is common to all.

    See Also
    --------
    to_returns : Returns from prices, at any lower frequency.
    compound_returns : Returns at a lower frequency.
    to_excess : Subtract a risk-free rate that has another calendar.

    Notes
    -----
    Weekly and slower data are matched by period, so a ``PeriodIndex``, month starts and month
    ends all meet, and the result has a ``PeriodIndex`` unless the inputs' labels agree. A return
    dated at the start of a period is taken to be that period's. Every period from the first to the
    last common one has a row, which is NaN in an input that lacks it, so that time passes in the
    models. Daily data are matched by local date, whatever the time zone.

    A week that is dated on a Sunday, or a vendor's weekly bar dated from Tuesday to Thursday, may
    start or end on that day. It is taken to end there, with a `SuspectInputWarning` unless the
    returns confirm it. Weekly returns that move with the neighbouring week get the warning too.

    If one market is closed on a Monday, its Tuesday return spans two days, so the other market's
    Monday and Tuesday are compounded. A row that is present but NaN is a gap, not a holiday: it
    stays NaN, and so does a return compounded over it. A common date is dropped where the inputs
    cannot be shown to span the same interval: the first, unless it starts all inputs or follows
    the same date in all, and one that follows more than 14 days without a common date. Compounding
    an excess or long-short return is an approximation, with an error of the order of a product of
    two daily returns.

    Examples
    --------
    New York is closed on Monday 15 January, so London's Monday is compounded into its Tuesday:

    >>> import pandas as pd
    >>> import statsmodels_beta as smb
    >>> days = pd.to_datetime(["2024-01-12", "2024-01-15", "2024-01-16"])
    >>> london = pd.Series([0.01, 0.02, 0.03], days)
    >>> new_york = pd.Series([0.01, 0.04], days[[0, 2]])
    >>> london, new_york = smb.align(london, new_york)
    >>> london.round(4).tolist(), london.attrs["align"]["compounded"]
    ([0.01, 0.0506], ['2024-01-15'])
    """
    compound = check_bool("compound", compound)
    log = check_bool("log", log)
    if not data:
        raise TypeError("align needs at least one Series or DataFrame.")
    inputs = each_dated(data, LongKeys(entity, time, values))
    calendars = {item.name: item.calendar for item in inputs}
    frequency = common_frequency(calendars)
    # Rows every other week or month lie on no common grid of periods, so they meet by their days.
    grid = frequency if frequency and frequency.step == 1 else None
    keys, freq = period_keys(calendars, grid), (grid or DAILY).unit
    common = reduce(lambda left, right: left[left.isin(right)], keys)
    if common.empty:
        spans = [
            f"{d.name} runs from {_runs(k, np.ones(len(k), bool))[0]}"
            for d, k in zip(inputs, keys, strict=True)
        ]
        raise ValueError(
            f"The inputs have no date in common: {', '.join(spans)}. Pass data for the same dates."
        )
    if freq not in "TD":
        common = pd.period_range(common[0], common[-1])
    rows = [key.get_indexer(common) for key in keys]  # -1 where an input lacks the period.
    if frequency is WEEKLY:
        for item, row in zip(inputs[1:], rows[1:], strict=True):
            check_same_weeks(inputs[0], rows[0], item, row, levels=not compound)
    compound = compound and freq in "TD"
    keep = _comparable(keys, rows, common) if compound else np.ones(len(common), dtype=bool)
    if not keep.any():
        raise ValueError(
            "The inputs have no interval in common, so their returns cannot be matched."
        )
    index = _labels(inputs, [row[keep] for row in rows], common[keep])

    results = []
    for item, key, row in zip(inputs, keys, rows, strict=True):
        ends = np.flatnonzero((np.diff(row) > 1) & keep[1:] & compound) + 1
        returns = _compounded(item, row, ends, log)
        if compound and item.closed is not None:  # After a holiday, a firm's return starts earlier.
            returns[1:][item.closed[row[:-1]]] = np.nan
        frame = pd.DataFrame(returns[keep], index, item.frame.columns)
        merged = np.zeros(len(key), dtype=bool)
        for end in ends:
            merged[row[end - 1] + 1 : row[end]] = True
        dropped = ~merged
        dropped[row[keep & (row >= 0)]] = False
        report = {
            "frequency": (frequency or DAILY).name,
            "rows_dropped": int(dropped.sum()),
            "dropped": _runs(key, dropped),
            "rows_compounded": int(merged.sum()),
            "compounded": _runs(key, merged),
            "rows_inserted": int((row < 0).sum()),
            "inserted": _runs(common, row < 0),
        }
        frame.attrs = {**item.attrs, "align": report}
        results.append(item.like_input(frame))
    return tuple(results)
