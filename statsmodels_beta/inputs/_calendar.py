"""The data's frequency, and the dates at which betas are reported."""

from typing import Any

import numpy as np
import pandas as pd

from .._util.text import listing
from .._util.typing import IntArray
from .._util.validation import check_choice
from ._dates import as_dates, read_date, timestamps

#: The frequency is read from so many first rows, before which no forecast may depend on it.
FIRST_ROWS = 5

_PERIODS = {"month-end": "M", "quarter-end": "Q", "year-end": "Y"}


def rows_per_year(index: pd.Index) -> int | None:
    """Return 252 for daily data, 52 for weekly and so on, or None without dates."""
    first = index[:FIRST_ROWS]
    if len(first) < 2 or as_dates(first) is None:
        return None
    days = np.median(np.diff(timestamps(first, "").to_numpy()) / np.timedelta64(1, "D"))
    if days < 5:
        return round(252 / min(days, 1))
    usual = np.array([52, 26, 12, 6, 4, 2, 1])
    return int(usual[np.abs(np.log(usual * days / 365)).argmin()])


def _period_ends(dates: pd.DatetimeIndex, period: str) -> IntArray:
    """Return each period's last row. The final row counts if the next would start a new period."""
    step = (dates[1:] - dates[:-1]).median() if len(dates) > 1 else pd.Timedelta(days=1)
    following = dates[-1] + step
    if step >= pd.Timedelta(days=28):
        following = dates[-1] + pd.DateOffset(months=round(step.days / 30.4))
    elif (dates.day_of_week < 5).all():
        following = pd.offsets.BDay().rollforward(following)
    periods = dates.append(pd.DatetimeIndex([following])).to_period(period)
    return np.flatnonzero(periods[1:] != periods[:-1])


def rows_within(index: pd.Index, name: str, value: Any) -> tuple[int, int]:
    """Return the range of rows in a day, month or year, or with a label if there are no dates."""
    dates = as_dates(index)
    if dates is None:
        first, stop = index.slice_locs(value, value) if value in index else (0, 0)
        return int(first), int(stop)
    date = read_date(name, value)
    if isinstance(date, pd.Period):
        earliest, latest = date.start_time, date.end_time
    else:
        same_zone = date.tz_convert(dates.tz) if date.tz and getattr(dates, "tz", None) else date
        earliest = latest = same_zone.tz_localize(None)
    periods = isinstance(dates, pd.PeriodIndex)
    starts, ends = (dates.start_time, dates.end_time) if periods else (dates.tz_localize(None),) * 2
    return int((ends < earliest).sum()), int((starts <= latest).sum())


def reported_rows(index: pd.Index, at: Any) -> IntArray:
    """Return the increasing positions that the argument `at` selects."""
    if at is None:
        return np.arange(len(index))
    if isinstance(at, str):
        period = _PERIODS[check_choice("at", at, _PERIODS)]
        return _period_ends(timestamps(index, f"at={at!r}"), period)
    if not pd.api.types.is_list_like(at):
        raise TypeError(f"at must be a list of dates or one of {listing(_PERIODS)}, not {at!r}.")
    spans = [(value, *rows_within(index, "at", value)) for value in at]
    if absent := [value for value, first, stop in spans if first == stop]:
        raise ValueError(f"at names {listing(absent)}, which the data have no row for.")
    return np.unique([stop - 1 for *_, stop in spans]).astype(np.int64)
