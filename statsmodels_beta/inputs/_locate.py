"""The rows of a calendar that a date, a period's end or a span of time refers to."""

from typing import Any

import numpy as np
import pandas as pd

from .._util.text import listing
from .._util.typing import IntArray
from .._util.validation import check_choice
from ._calendar import DAILY, INTRADAY, Calendar, period_numbers
from ._dates import read_date
from ._holidays import LONGEST_CLOSURE

_PERIOD_ENDS = {"month-end": "M", "quarter-end": "Q", "year-end": "Y"}
_DAY = pd.Timedelta(days=1)


def period_ends(calendar: Calendar, unit: str) -> IntArray:
    """Return each period's last row. The final row counts if the next would start a new period."""
    stamps, periods = calendar.stamps, period_numbers(calendar.days, unit)
    ends, last = np.flatnonzero(np.diff(periods)), stamps[-1]
    if calendar.frequency is DAILY or len(stamps) == 1:
        finished = calendar.is_last_trading_day(last, unit)
    else:
        step = (stamps[1:] - stamps[:-1]).median()
        following = last + (
            pd.DateOffset(months=round(step.days / 30.4)) if step.days > 27 else step
        )
        if step.days <= 27 and (stamps.day_of_week < 5).all():
            following = pd.offsets.BDay().rollforward(following)
        finished = following.to_period(unit) != last.to_period(unit)
    return np.append(ends, len(stamps) - 1) if finished else ends


def intervals(calendar: Calendar) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex]:
    """Return the first and last moment that each row stands for.

    That is its day, or its whole week, month, quarter or year if it is stamped at either edge of
    one. Other rows reach from the row before to their own stamp.
    """
    frequency, stamps, tick = calendar.frequency, calendar.stamps, pd.Timedelta(microseconds=1)
    if calendar.has_periods:
        starts, ends = calendar.dates.start_time, calendar.dates.end_time
        if frequency and frequency.unit in "MQY":  # Such as quarters labelled 200703 and 200706
            starts = (ends.to_period("M") + 1 - 12 // frequency.per_year).start_time
        return starts, ends
    if frequency is INTRADAY:
        return stamps, stamps
    days = stamps.normalize()
    if frequency is DAILY or len(days) == 1:
        return days, days + _DAY - tick
    if frequency and frequency.step == 1 and calendar.days_early(frequency.unit) == 0:
        periods = days.to_period(frequency.unit)
        return periods.start_time, periods.end_time
    before = days[:-1].insert(0, days[0] - (days[1] - days[0]))
    return before + _DAY, days + _DAY - tick


def _moments(calendar: Calendar, name: str, value: Any) -> tuple[pd.Timestamp, pd.Timestamp]:
    """Return the first and last local moment of a date as the user typed it."""
    date = read_date(name, value)
    if isinstance(date, pd.Period):
        return date.start_time, date.end_time
    if date.tz is not None and getattr(calendar.dates, "tz", None) is not None:
        date = date.tz_convert(calendar.dates.tz)
    date = date.tz_localize(None)
    if calendar.frequency is INTRADAY:
        return date, date
    return date.normalize(), date.to_period("D").end_time


def first_row_from(calendar: Calendar, name: str, value: Any) -> int:
    """Return the first row that is not over when a day, month or year begins."""
    return int((intervals(calendar)[1] < _moments(calendar, name, value)[0]).sum())


def rows_within(calendar: Calendar, name: str, value: Any) -> tuple[int, int]:
    """Return the range of rows in a day, month or year, or with a label if there are no dates."""
    if calendar.dates is None:
        labels = calendar.labels
        first, stop = labels.slice_locs(value, value) if value in labels else (0, 0)
        return int(first), int(stop)
    earliest, latest = _moments(calendar, name, value)
    starts, ends = intervals(calendar) if calendar.has_periods else (calendar.stamps,) * 2
    return int((ends < earliest).sum()), int((starts <= latest).sum())


def _row_as_of(calendar: Calendar, value: Any) -> int | None:
    """Return the last row in a day, month or year, or else the row that a closed day refers to."""
    first, stop = rows_within(calendar, "at", value)
    if first < stop or calendar.dates is None:
        return stop - 1 if first < stop else None
    earliest, latest = _moments(calendar, "at", value)
    if calendar.frequency in (INTRADAY, DAILY):
        if stop == 0 or (latest - calendar.stamps[stop - 1]).days > LONGEST_CLOSURE:
            return None
        after_last = calendar.trading_days(calendar.stamps[-1] + _DAY, latest)
        return stop - 1 if after_last.empty else None
    starts, ends = intervals(calendar)
    for row in np.flatnonzero((starts <= earliest) & (latest <= ends)):
        if calendar.trading_days(latest + _DAY, ends[row]).empty:
            return int(row)
    return None


def reported_rows(calendar: Calendar, at: Any) -> IntArray:
    """Return the increasing positions, among the user's own rows, that `at` selects."""
    positions, own = np.flatnonzero(calendar.is_given), calendar.own
    if at is None:
        return positions
    if isinstance(at, str) and not any(map(str.isdigit, at)):
        unit = _PERIOD_ENDS[check_choice("at", at, _PERIOD_ENDS)]
        own.require_dates(f"at={at!r}")
        return positions[period_ends(own, unit)]
    dates = list(at) if pd.api.types.is_list_like(at) else [at]
    rows = [_row_as_of(own, value) for value in dates]
    if absent := [value for value, row in zip(dates, rows, strict=True) if row is None]:
        raise ValueError(
            f"at names {listing(absent)}, which the data have no row for. Pass dates from "
            f"{listing(own.labels[:1])} to {listing(own.labels[-1:])}, or {listing(_PERIOD_ENDS)}."
        )
    return positions[np.unique(np.array(rows, dtype=np.int64))]


def window_starts(
    calendar: Calendar, span: pd.Timedelta | pd.DateOffset
) -> tuple[IntArray, IntArray]:
    """Return the first row of the `span` that ends with each row, and the row that opens it.

    An asset has lived through the span if it has a return at or before the opening row, which is
    -1 where the data start too late. A span of months that ends with a month's last row consists
    of whole calendar months.
    """
    stamps = calendar.stamps
    if calendar.frequency not in (INTRADAY, None):
        stamps = stamps.normalize()
    before = stamps - span
    if isinstance(span, pd.Timedelta):
        starts = stamps.searchsorted(before, side="right")
        return starts, starts - 1
    whole = np.zeros(len(stamps), dtype=bool)
    whole[period_ends(calendar, "M")] = True
    month_ends = (before.normalize() + pd.offsets.MonthEnd(0)) + (_DAY - pd.Timedelta(seconds=1))
    before = before.as_unit("us").where(~whole, month_ends.as_unit("us"))
    # 29 and 30 March both go back to 28 February, but the later morning must not start earlier.
    starts = np.maximum.accumulate(stamps.as_unit("us").searchsorted(before, side="right"))
    # The window is covered if the row before the first, had there been one, would lie outside it.
    opening = intervals(calendar)[0][0]
    previous = calendar.trading_days(opening - LONGEST_CLOSURE * _DAY, opening - _DAY)[-1]
    if calendar.frequency and calendar.frequency.unit == "W":
        previous = stamps[0] - (stamps[1] - stamps[0])
    return starts, np.where(before >= previous, starts, -1)
