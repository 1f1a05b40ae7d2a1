"""Firms in one long table of days whose markets are closed on different days.

A firm alone has a holiday wherever it has no row. Beside firms of its own market, such a day is a
missing return. The rules here find the days that only the firms of another market have.
"""

import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter1d

from .._util.typing import BoolArray, FloatArray, IntArray
from ._calendar import DAILY, Calendar

# A market has holidays in at least so many months of a year, and on at most so many weekdays.
_HOLIDAY_MONTHS = 3
_MOST_HOLIDAYS = 30


def _weekend_habits(weekdays: IntArray, present: BoolArray) -> BoolArray:
    """Tell for each firm whether it trades on Saturdays, and whether on Sundays."""
    counts = present.sum(axis=0)
    habits = np.column_stack([present[weekdays == day].sum(axis=0) > counts / 10 for day in (5, 6)])
    known = counts >= 20
    habits[~known] = 2 * habits[known].sum(axis=0) > known.sum()
    return habits


def _have_holidays(months: pd.Index, absent: BoolArray, foreign: BoolArray) -> BoolArray:
    """Tell which firms' absences in one year are a market's: another firm has the very same."""
    spread = pd.DataFrame(absent).groupby(months).any().sum().to_numpy() >= _HOLIDAY_MONTHS
    firms = np.flatnonzero(spread & (absent.sum(axis=0) <= _MOST_HOLIDAYS))
    twins = pd.Index([absent[:, firm].tobytes() for firm in firms]).duplicated(keep=False)
    found = np.zeros(absent.shape[1], dtype=bool)
    found[firms] = twins | foreign[firms]
    return found


def _holidays(stamps: pd.DatetimeIndex, present: BoolArray) -> BoolArray:
    """Mark the holidays of firms that have the same weekend, on days on which some trade."""
    listed = maximum_filter1d(present, 11, axis=0)  # with a value within five days
    few_trade = present.sum(axis=1) < listed.sum(axis=1) / 3
    if few_trade.sum() > 0.15 * len(stamps):  # The market is thin.
        few_trade[:] = False
    closed = few_trade[:, None] & ~present
    absent = listed & ~present & ~closed
    # A firm that often trades while most rest needs no twin to show that its market is another.
    foreign = present[few_trade].sum(axis=0) >= _HOLIDAY_MONTHS
    for year in stamps.year.unique():
        rows = stamps.year == year
        closed[rows] |= absent[rows] & _have_holidays(stamps.month[rows], absent[rows], foreign)
    return closed


def closed_days(calendar: Calendar, values: FloatArray) -> BoolArray | None:
    """Mark where a firm has no value as its market was closed, or return None if none was."""
    present = ~np.isnan(values)
    if calendar.frequency is not DAILY or present.all() or not present.any():
        return None
    weekdays, closed = calendar.stamps.day_of_week.to_numpy(), np.zeros_like(present)
    habits = _weekend_habits(weekdays, present)
    for habit in np.unique(habits, axis=0):
        firms = (habits == habit).all(axis=1)
        own = present[:, firms]
        is_open = own.any(axis=1)
        shut = ~own & (~is_open | np.isin(weekdays, np.array([5, 6])[~habit]))[:, None]
        shut[is_open] |= _holidays(calendar.stamps[is_open], own[is_open])
        closed[:, firms] = shut
    closed[~present.any(axis=1)] = False  # The user's own rows of NaN
    return closed if closed.any() else None
