"""Returns in excess of a risk-free rate that comes in other units or on another calendar."""

from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._util.text import date_span, listing
from .._util.typing import Data, FloatArray, IntArray
from .._util.validation import check_bool, check_choice, check_number
from ..inputs._calendar import DAILY, INTRADAY, Calendar, Frequency
from ..inputs._dated import Dated, dated, require_decimal_returns
from ..inputs._holidays import LONGEST_CLOSURE
from ..inputs._locate import intervals
from ..inputs._suspect import warn_suspect
from ..inputs._wide import LongKeys

_DAYS_IN_A_YEAR = {"actual/365": 365, "actual/360": 360}
# Above this annual rate, a per-period rate is more likely percent or annual than right.
_HIGHEST_RATE = 0.2


class _Spans(NamedTuple):
    """Each row runs from the close of the day `after` to that of the day `until`."""

    after: IntArray
    until: IntArray


def _day_numbers(stamps: pd.DatetimeIndex) -> IntArray:
    return stamps.to_numpy().astype("M8[D]").astype(np.int64)


def _rows_per_year(calendar: Calendar) -> int:
    """Return the rows in a year, also for a single period."""
    return calendar.rows_per_year or (calendar.frequency.per_year if calendar.frequency else 1)


def _open_days(calendar: Calendar, first: int, last: int) -> IntArray:
    ends = pd.DatetimeIndex(np.array([first, last]).astype("M8[D]"))
    return _day_numbers(calendar.trading_days(ends[0], ends[1]))


def _spans(calendar: Calendar) -> _Spans:
    """Return the days that each row covers. Monday's return runs from Friday."""
    if calendar.frequency in (DAILY, INTRADAY):
        days = calendar.days
        before = _open_days(calendar, days[0] - LONGEST_CLOSURE, days[0] - 1)[-1]
        return _Spans(np.r_[before, days[:-1]], days)
    starts, ends = intervals(calendar)
    return _Spans(_day_numbers(starts) - 1, _day_numbers(ends))


def _is_regular(days: IntArray, frequency: Frequency) -> bool:
    return bool(4 * np.count_nonzero(np.diff(days) > frequency.days[1]) < len(days))


def _known_yield(yields: FloatArray, quotes: Calendar, spans: _Spans) -> FloatArray:
    """Return the latest annual yield that was known when each span began, or NaN."""
    frequency, quoted = quotes.frequency, ~np.isnan(yields)
    # Irregular quotes, such as the changes of a policy rate, hold from their day until the next.
    known, longest = quotes.days[quoted], np.inf
    if frequency and (quotes.has_periods or _is_regular(quotes.own.days, frequency)):
        # A month's yield may be its average, so it is known at the month's end, whatever its stamp.
        known, longest = _spans(quotes).until[quoted], frequency.days[1] + LONGEST_CLOSURE
    latest = np.searchsorted(known, spans.after, side="right") - 1
    usable = (latest >= 0) & (spans.after - known[latest] <= longest)
    return np.where(usable, yields[quoted][latest] / 100, np.nan)


def _trading_days(calendar: Calendar, first: int, last: int) -> IntArray:
    """Return the days of daily rows and the market's days around them, or else all weekdays."""
    if calendar.frequency not in (DAILY, INTRADAY):
        days = np.arange(first, last + 1)
        return days[np.is_busday(days.astype("M8[D]"))]
    own = np.unique(calendar.days)
    before, after = _open_days(calendar, first, own[0] - 1), _open_days(calendar, own[-1] + 1, last)
    return np.r_[before, own, after]


def _compounded_rate(rates: FloatArray, quotes: Calendar, calendar: Calendar) -> FloatArray:
    """Return what per-period rates earn over the rows of another calendar, or NaN."""
    own, spans = _spans(quotes), _spans(calendar)
    first, last = min(own.after[0], spans.after[0]) + 1, max(own.until[-1], spans.until[-1])
    # Each rate is earned in equal parts on the trading days of its period.
    days = _trading_days(quotes if quotes.frequency is DAILY else calendar, first, last)
    row = np.minimum(np.searchsorted(own.until, days), len(rates) - 1)
    covered = (own.after[row] < days) & (days <= own.until[row])
    shares = np.maximum(np.bincount(row[covered], minlength=len(rates)), 1)
    growth = np.where(covered, np.log1p(rates[row]) / shares[row], np.nan)
    start, stop = (np.searchsorted(days, ends, side="right") for ends in spans)
    total, gaps = (np.r_[0, np.cumsum(x)] for x in (np.nan_to_num(growth), np.isnan(growth)))
    earned = np.where(gaps[stop] > gaps[start], np.nan, np.expm1(total[stop] - total[start]))
    # A rate for the very same days is taken as it stands.
    twin = np.minimum(np.searchsorted(own.until, spans.until), len(rates) - 1)
    same = (own.after[twin] == spans.after) & (own.until[twin] == spans.until)
    return np.where(same, rates[twin], earned)


def _check_per_period(rates: FloatArray, rows_per_year: int) -> None:
    if np.nanmin(rates) <= -1:
        raise ValueError(
            f"riskfree holds {np.nanmin(rates):g}, which is no decimal return. Set missing codes "
            "to NaN, or pass quoted='annual-percent' for a yield in percent."
        )
    typical = np.nanquantile(np.abs(rates), 0.75)
    if typical * rows_per_year > _HIGHEST_RATE:
        warn_suspect(
            f"riskfree is about {typical:.3g} a period, or {typical * rows_per_year:.0%} a year. "
            "If it is a percentage per period, divide it by 100. If it is an annual yield, pass it "
            "in percent with quoted='annual-percent'."
        )
    else:
        _check_strays(rates, 100 * rows_per_year * rates)


def _check_strays(rates: FloatArray, percent: FloatArray) -> None:
    """Warn of a lone rate that no bill has paid. `percent` holds the rates as annual yields."""
    stray = (percent < -10) | (percent > 50 + 10 * np.nanmedian(np.abs(percent)))
    if stray.any():
        warn_suspect(
            f"riskfree holds {rates[stray][0]:g}, which means {percent[stray][0]:.0f} % a year and "
            "changes every asset's return. If it is a missing code or a bad tick, set it to NaN."
        )


def _check_annual_percent(yields: FloatArray) -> None:
    sizes = np.abs(yields[~np.isnan(yields)])
    # Bills did yield less than 0.25 % for years, but then as a moving quote with two decimals.
    quoted_near_zero = np.ptp(sizes) > 0 and np.allclose(sizes, sizes.round(2), rtol=0, atol=1e-9)
    if 0 < sizes.max() < 0.25 and not quoted_near_zero:
        warn_suspect(
            f"riskfree is at most {sizes.max():.3g}, which as quoted='annual-percent' means "
            f"{sizes.max():.3g} % a year. If it is an annual decimal, multiply it by 100. If it is "
            "a return per period, pass quoted='per-period'."
        )
    elif np.median(sizes) > 100 or np.nanmin(yields) < -10:
        warn_suspect(
            f"riskfree runs from {np.nanmin(yields):g} to {np.nanmax(yields):g}, which is no "
            "yield in percent. Divide basis points by 100, and set missing codes to NaN."
        )
    else:
        _check_strays(yields, yields)


def _read_rate(riskfree: Data) -> tuple[FloatArray, Calendar | None]:
    """Return the rates and their calendar, which a single number lacks."""
    if isinstance(riskfree, Real):
        return np.array([check_number("riskfree", riskfree)]), None
    data = dated(riskfree, "riskfree")
    if data.frame.shape[1] != 1:
        raise ValueError(
            f"riskfree must be one series, but has the columns {listing(data.frame.columns)}. "
            "Select one, such as factors['RF']."
        )
    if data.frame.isna().all(axis=None):
        raise ValueError("riskfree has no value. Pass a series of rates, or one number.")
    data.calendar.require_one_row_per_period("riskfree")
    calendar = data.calendar.filled()
    return calendar.spread(data.frame.to_numpy()[:, 0]), calendar


def _rate_of_each_row(
    riskfree: Data, calendar: Calendar, quoted: str, day_count: str
) -> FloatArray:
    rates, quotes = _read_rate(riskfree)
    if quoted == "per-period" and quotes is None:
        _check_per_period(rates, _rows_per_year(calendar))
        return np.repeat(rates, len(calendar))
    if len(calendar) == 1 and calendar.frequency is None:
        raise ValueError(
            "returns has only one date, so the length of its period is unknown. Give it a "
            "PeriodIndex, or pass more rows."
        )
    if quoted == "per-period" and quotes is not None:
        same_rows = quotes.stamps.equals(calendar.stamps)
        if quotes.frequency in (None, INTRADAY) and not same_rows:
            raise ValueError(
                "riskfree has irregular or intraday dates that are not those of the returns, so it "
                "is unknown which periods it covers. Pass daily, weekly, monthly or slower rates, "
                "or yields with quoted='annual-percent'."
            )
        _check_per_period(rates, _rows_per_year(quotes))
        if same_rows and quotes.frequency is calendar.frequency:
            return rates
        return _compounded_rate(rates, quotes, calendar)
    _check_annual_percent(rates)
    spans = _spans(calendar)
    yields = rates / 100 if quotes is None else _known_yield(rates, quotes, spans)
    if day_count == "periods":
        return np.broadcast_to(yields / _rows_per_year(calendar), len(calendar))
    return yields * (spans.until - spans.after) / _DAYS_IN_A_YEAR[day_count]


def _excess(data: Dated, riskfree: Data, quoted: str, day_count: str, log: bool) -> pd.DataFrame:
    """Subtract the rate from one market's returns."""
    calendar = data.calendar.filled()
    rate = _rate_of_each_row(riskfree, calendar, quoted, day_count)[calendar.is_given]
    table, index = data.frame.to_numpy(), data.frame.index
    if np.isnan(rate).all():
        raise ValueError(
            f"riskfree gives no rate for any of the returns, which run from {date_span(index)}. "
            "Pass rates for these dates; yields must begin before them."
        )
    lacking = index[np.isnan(rate)][~np.isnan(table[np.isnan(rate)]).all(axis=1)]
    if len(lacking) > 1:
        warn_suspect(
            f"riskfree gives no rate for {len(lacking)} rows of returns, which become NaN: "
            f"{listing(lacking, 3)}. Pass rates that cover them, or leave those rows out."
        )
    excess = table - (np.log1p(rate) if log else rate)[:, None]
    frame = pd.DataFrame(excess, index, data.frame.columns, copy=False)
    report = {
        "quoted": quoted,
        "day_count": day_count if quoted == "annual-percent" else None,
        "rows_without_rate": len(lacking),
    }
    frame.attrs = {**data.attrs, "riskfree": report}
    return frame


def to_excess(
    returns: Data,
    riskfree: Data,
    quoted: str = "per-period",
    *,
    day_count: str = "actual/365",
    log: bool = False,
    entity: Any = None,
    time: Any = None,
    values: Any = None,
) -> Any:
    """Subtract a risk-free rate, after bringing it to the returns' units and calendar.

    Parameters
    ----------
    returns : Series or DataFrame
        Decimal returns with dates, one column per asset, or a long table. pandas or polars.
    riskfree : Series or float
        The rate, with dates at any frequency, or one number for all dates.
    quoted : {"per-period", "annual-percent"}, default "per-period"
        "per-period" is a decimal return over each of the rate's own periods, such as the French
        library's ``RF``. "annual-percent" is a yield such as FRED's 5.25.
    day_count : {"actual/365", "actual/360", "periods"}, default "actual/365"
        The share of an annual yield that a return's period earns, as simple interest: its
        calendar days over 365, as for Treasury yields, or over 360, as for money-market rates.
        "periods" gives every row the same share, such as 1/12 or 1/252.
    log : bool, default False
        Whether these are log returns, from which the rate's logarithm is subtracted.
    entity : label, optional
        A long table's column of assets.
    time : label, optional
        The column of dates.
    values : label, optional
        A long table's column of returns, if there is a choice.

    Returns
    -------
    Series or DataFrame
        Excess returns on the returns' dates, with a column for each asset. They are NaN where no
        rate is known. ``attrs["riskfree"]`` records ``quoted``, any ``day_count`` and the number
        of ``rows_without_rate``.

    Warns
    -----
    SuspectInputWarning
        If the rate's size does not fit `quoted`, or more than one row of returns has no rate.

    See Also
    --------
    compound_returns : Longer periods, to be taken before the rate is subtracted.
    align : Returns from several sources on one index.

    Notes
    -----
    A period earns the last yield that was known when it began, so March earns the yield of the
    end of February. A weekly or slower yield counts as known at the end of its period, since it
    may be an average. The first return therefore needs an earlier yield. A quote lapses two weeks
    after the next one was due, and NaN is passed over.

    A per-period rate is taken as the return of a bill that was bought when its period began. Daily
    rates are compounded over longer periods. A weekly or slower rate is spread evenly over the
    trading days of its period, so that they compound to it.

    Examples
    --------
    >>> import pandas as pd
    >>> import statsmodels_beta as smb
    >>> months = pd.period_range("2023-03", "2023-04", freq="M")
    >>> stock = pd.Series([0.02, 0.01], months)
    >>> smb.to_excess(stock, pd.Series([0.0036, 0.0035], months)).round(4).tolist()
    [0.0164, 0.0065]

    March earns the yield of 28 February for 31 days:

    >>> bills = pd.Series([4.88, 4.85], pd.to_datetime(["2023-02-28", "2023-03-31"]))
    >>> smb.to_excess(stock, bills, quoted="annual-percent").round(4).tolist()
    [0.0159, 0.006]
    """
    check_choice("quoted", quoted, ("per-period", "annual-percent"))
    check_choice("day_count", day_count, (*_DAYS_IN_A_YEAR, "periods"))
    log = check_bool("log", log)
    data = dated(returns, "returns", LongKeys(entity, time, values))
    data.calendar.require_one_row_per_period("returns")
    require_decimal_returns(data, log, "A decimal rate is to be subtracted")
    return data.by_market(lambda market: _excess(market, riskfree, quoted, day_count, log))
