"""Firms in one long table of days whose markets are closed on different days.

A firm alone has a holiday wherever it has no row. Beside firms of its own market, such a day is a
missing return. The rules here find the days that only the firms of another market have.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter1d

from .._util.typing import BoolArray, FloatArray, IntArray
from ._calendar import DAILY, Calendar

# A market has holidays on at most so many weekdays a year, and most in at least so many months.
_MOST_HOLIDAYS = 30
_HOLIDAY_MONTHS = 3
_YEAR = pd.Timedelta(days=364)


def _weekend_habits(weekdays: IntArray, present: BoolArray) -> BoolArray:
    """Tell for each firm whether it trades on Saturdays, and whether on Sundays."""
    counts = present.sum(axis=0)
    habits = np.column_stack([present[weekdays == day].sum(axis=0) > counts / 10 for day in (5, 6)])
    known = counts >= 20
    habits[~known] = 2 * habits[known].sum(axis=0) > known.sum()
    return habits


@dataclass(frozen=True, eq=False)
class _Attendance:
    """Days by firms: who has a value, and who is `lacking` one despite another within five days."""

    stamps: pd.DatetimeIndex
    present: BoolArray
    lacking: BoolArray

    def years_apart(self, firms: BoolArray, others: BoolArray) -> BoolArray:
        """Tell for each year that both share whether all `firms` rest on a day of `others`."""
        trading, open_elsewhere = (self.present[:, each].any(axis=1) for each in (firms, others))
        resting = (self.lacking[:, firms].sum(axis=1) > 1) & ~trading
        years = self.stamps.year.to_numpy()
        shared = np.bincount(years, trading & open_elsewhere) >= 120
        return np.bincount(years, resting & open_elsewhere)[shared] > 0

    def calendars(self, span: BoolArray) -> BoolArray:
        """Return the sets of a year's days, as rows, that are the holidays of some market.

        Several firms lack exactly those days. A vendor's gaps can be shared too, but they do not
        come back every year.
        """
        absent, months = ~self.present[span], self.stamps.month[span]
        regular = absent.sum(axis=0) <= min(_MOST_HOLIDAYS, len(absent) / 4)
        sets, own, counts = np.unique(
            absent.T[regular], axis=0, return_inverse=True, return_counts=True
        )
        set_of = np.full(len(regular), -1)
        set_of[regular] = own.ravel()
        found = []
        for k in np.argsort(-counts, kind="stable")[: np.count_nonzero(counts > 1)]:
            if not sets[k].any():
                found.append(k)
                continue
            # The firms that have some of these days and lack no others may be of the same market.
            fuller = np.setdiff1d(np.flatnonzero(~sets[:, ~sets[k]].any(axis=1)), k)
            others = ~absent[sets[k]].all(axis=0)
            if len(fuller):
                others = set_of == fuller[sets[fuller].sum(axis=1).argmax()]
            apart = self.years_apart(set_of == k, others)
            if len(apart) >= 3:
                is_market = apart.mean() >= 0.7 and counts[fuller].sum() < 10 * counts[k]
            else:
                is_spread = months[sets[k]].nunique() >= _HOLIDAY_MONTHS
                is_market = apart.all() and is_spread and 2 * counts[fuller].sum() < counts[k]
            if is_market:
                found.append(k)
        return sets[found]


def _shared_with_peers(lacking: BoolArray, present: BoolArray) -> BoolArray:
    """Keep a firm's missing days if its peers lack them too: those that often lack its days."""
    absent, listed = lacking.astype(np.float32), (lacking | present).astype(np.float32)
    joint, own_days, days = absent.T @ absent, absent.T @ listed, np.maximum(listed.T @ listed, 1)
    peers = (joint - own_days * own_days.T / days >= days / 100).astype(np.float32)
    return lacking & (3 * absent @ peers >= 2 * listed @ peers)


def _holidays(stamps: pd.DatetimeIndex, present: BoolArray) -> BoolArray:
    """Mark the holidays of firms that have the same weekend, on days on which some trade."""
    lacking = maximum_filter1d(present, 11, axis=0) & ~present
    attendance = _Attendance(stamps, present, lacking)
    own, of_market = np.zeros((2, *present.shape), dtype=bool)
    for year in stamps.year.unique():
        rows = stamps.year == year
        # A first or last year that is cut short is judged with the months next to it.
        start = min(stamps[rows][0], stamps[-1] - _YEAR)
        span = (stamps >= start) & (stamps <= max(stamps[rows][-1], stamps[0] + _YEAR))
        own[rows] = lacking[rows] & (lacking[span].sum(axis=0) <= _MOST_HOLIDAYS)
        if (calendars := attendance.calendars(span)).any():
            # Each firm gets the calendar whose holidays it keeps best.
            rests, trades = (calendars.astype(float) @ each[span] for each in (lacking, present))
            of_market[rows] = calendars[(rests - trades).argmax(axis=0)][:, rows[span]].T
    kept, broken = ((of_market & each).sum(axis=0) for each in (lacking, present))
    is_foreign = (broken >= _HOLIDAY_MONTHS) & (2 * broken > kept)
    of_most = (own.sum(axis=1) > 2 * present.sum(axis=1)) & ~of_market.any(axis=1)
    of_market[:, is_foreign] = _shared_with_peers(own[:, is_foreign], present[:, is_foreign])
    return (of_market | of_most[:, None]) & ~present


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
