"""Returns of weeks, months or years from those of shorter periods."""

from typing import Any

import numpy as np
import pandas as pd

from .._util.typing import Data, FloatArray, IntArray
from .._util.validation import check_bool, check_number
from ..inputs._calendar import DAILY, FREQUENCIES, INTRADAY, UNITS, Calendar
from ..inputs._dated import Dated, dated, require_decimal_returns
from ..inputs._dates import read_period
from ..inputs._locate import intervals
from ..inputs._wide import LongKeys


def _periods(calendar: Calendar, code: str, freq: Any) -> pd.PeriodIndex:
    """Return the period that each row lies in, and refuse rows that would straddle two."""
    frequency, wanted = calendar.frequency, UNITS[code[0]]
    if frequency is None:
        raise ValueError(
            "returns has irregular dates, or only one, so it is unknown which periods they cover. "
            "Pass daily, weekly, monthly or quarterly returns."
        )
    if FREQUENCIES.index(frequency) > FREQUENCIES.index(wanted):
        raise ValueError(
            f"freq={freq!r} asks for {wanted.name} returns, but these are only {frequency.name}."
        )
    if frequency in (INTRADAY, DAILY):
        return calendar.stamps.to_period(code)
    starts, ends = intervals(calendar)
    periods = ends.to_period(code)
    if len(straddling := np.flatnonzero(starts.to_period(code) != periods)):
        row = straddling[0]
        raise ValueError(
            f"The {frequency.name} return from {starts[row]:%Y-%m-%d} to {ends[row]:%Y-%m-%d} lies "
            f"in two {wanted.noun}s. Compound daily returns, or use smb.to_returns on daily prices."
        )
    return periods


def _rows_needed(calendar: Calendar, periods: pd.PeriodIndex, starts: IntArray) -> FloatArray:
    """Return each period's number of rows, with those that would lie before or after the data."""
    needed = np.diff(starts, append=len(periods)).astype(float)
    frequency, day = calendar.frequency, pd.Timedelta(days=1)
    if frequency in (INTRADAY, DAILY) or frequency is None:
        per_day = np.median(np.unique(calendar.days, return_counts=True)[1])
        first, last = calendar.stamps[[0, -1]]
        needed[0] += per_day * len(calendar.trading_days(periods[0].start_time, first - day))
        needed[-1] += per_day * len(calendar.trading_days(last + day, periods[-1].end_time))
        for end, row in ((0, 0), (-1, -1)):  # A first or last day that lacks some of its bars
            needed[end] += max(per_day - np.count_nonzero(calendar.days == calendar.days[row]), 0)
        return needed
    return np.maximum(needed, frequency.per_year // UNITS[periods.freqstr[0]].per_year)


def _compounded(data: Dated, code: str, freq: Any, log: bool, min_coverage: float) -> pd.DataFrame:
    """Compound one market's returns into periods `code`, which the user spelt `freq`."""
    calendar = data.calendar.filled()
    periods, table = _periods(calendar, code, freq), calendar.spread(data.frame.to_numpy())
    starts = np.flatnonzero(np.diff(periods.asi8, prepend=periods.asi8[0] - 1))

    present = ~np.isnan(table)
    if log:
        compounded = np.add.reduceat(np.where(present, table, 0.0), starts)
    else:
        compounded = np.multiply.reduceat(np.where(present, 1 + table, 1.0), starts) - 1
    counts = np.add.reduceat(present, starts, dtype=np.int64)
    needed = _rows_needed(calendar, periods, starts)[:, None]
    enough = min_coverage * needed - 1e-9
    compounded[(counts == 0) | (counts < enough)] = np.nan

    frame = pd.DataFrame(compounded, periods[starts], data.frame.columns, copy=False)
    if code == "D":
        frame.index = frame.index.to_timestamp()
    else:
        frame = frame.reindex(pd.period_range(periods[0], periods[-1]))
    return frame.rename_axis(data.frame.index.name)


def compound_returns(
    returns: Data,
    freq: str,
    *,
    min_coverage: float = 1.0,
    log: bool = False,
    entity: Any = None,
    time: Any = None,
    values: Any = None,
) -> Any:
    """Compound returns into those of weeks, months, quarters or years.

    Parameters
    ----------
    returns : Series or DataFrame
        Decimal returns with dates, one column per asset, or a long table. pandas or polars.
    freq : str
        "D", "W", "M", "Q" or "Y", or a period with its end, such as "W-WED".
    min_coverage : float, default 1
        The share of a period's rows that an asset must have. By default one missing day makes
        the month NaN. Below 1, the missing days count as zero returns, and 0 keeps every period
        with a return at all, such as the month of a delisting.
    log : bool, default False
        Whether these are log returns, which add up.
    entity : label, optional
        A long table's column of assets.
    time : label, optional
        The column of dates.
    values : label, optional
        A long table's column of returns, if there is a choice.

    Returns
    -------
    Series or DataFrame
        One row for every period from the first to the last, on a ``PeriodIndex``.

    See Also
    --------
    to_returns : The same from prices, which can bridge a missing day.
    align : Returns from several sources on one index.

    Notes
    -----
    A day without a row is a holiday, unless it is part of a hole of more than 14 days. A row of
    NaN is a missing return: if it marks a holiday, drop it first with ``dropna(how="all")``. The
    first and last periods are partial if the data leave out any of their trading days. In a long
    table of several markets, each firm keeps its own market's holidays.

    Compound total returns, and subtract the risk-free rate afterwards.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> daily = smb.datasets.load_stocks("D")
    >>> monthly = smb.compound_returns(daily, "M")
    >>> monthly.loc["2020-02":"2020-04", "AAPL"].round(3).tolist()
    [-0.115, -0.07, 0.155]
    """
    code, log = read_period(freq), check_bool("log", log)
    min_coverage = check_number("min_coverage", min_coverage, 0, 1, closed=True)
    data = dated(returns, "returns", LongKeys(entity, time, values))
    data.calendar.require_one_row_per_period("returns")
    require_decimal_returns(data, log, "Returns are to be compounded")
    return data.by_market(lambda market: _compounded(market, code, freq, log, min_coverage))
