"""The days on which a market would have traded, just before and after its data."""

import pandas as pd

#: A longer stretch without a daily row is a hole in the data rather than a holiday.
LONGEST_CLOSURE = 14

_ALWAYS_CLOSED = ("01-01", "12-25")
# Some markets close on these days and some do not, so the data's other years decide.
_OFTEN_CLOSED = ("01-02", "01-03", "05-01", "12-24", "12-26", "12-31")


def _is_holiday(day: pd.Timestamp, traded: pd.DatetimeIndex) -> bool:
    date = day.strftime("%m-%d")
    if date in _ALWAYS_CLOSED or (date == "01-02" and day.day_of_week == 0):
        return True
    if date in _OFTEN_CLOSED:
        same = pd.DatetimeIndex([day.replace(year=year) for year in traded.year.unique()])
        same = same[(same.day_of_week < 5) & (same > traded[0]) & (same < traded[-1])]
        return len(same) > 0 and not same.isin(traded).any()
    if day.day_of_week == 0:  # Memorial Day and Labor Day
        return "05-25" <= date <= "05-31" or "09-01" <= date <= "09-07"
    return pd.offsets.Easter().is_on_offset(day + pd.Timedelta(days=2))  # Good Friday


def trading_days(
    first: pd.Timestamp, last: pd.Timestamp, traded: pd.DatetimeIndex, weekdays: list[int]
) -> pd.DatetimeIndex:
    """Return the days from `first` to `last` on which a market with the days `traded` is open."""
    days = pd.date_range(first, last)
    days = days[days.day_of_week.isin(weekdays)]
    if len(weekdays) == 7:
        return days
    # Holidays matter near the ends, where they decide whether anything is missing at all.
    ends = days[:3].union(days[-3:])
    return days.difference(pd.DatetimeIndex([day for day in ends if _is_holiday(day, traded)]))
