"""Firms that report a signal each at their own times, in one table.

A blank cell then has two meanings. Before the firm's next report is due, the row is merely another
firm's, and the last value still holds. After that, the value is missing. What is due is judged from
earlier rows alone: a firm's later reports would give away that it survives.
"""

import numpy as np

from .._util.typing import BoolArray, FloatArray
from ._calendar import DAILY, DAYS_IN_A_MONTH, MONTHLY, WEEKLY, Calendar, near_month_end

#: Stands for a report that came without a value, and so ends the one before it.
NO_VALUE = -np.inf

_REMEMBERED = 5  # waits of each firm
_FIRST_HOLD = 400  # days, until any firm has reported twice
_SHORTEST_FILING_HOLD = 200


class _History:
    """What the rows so far show: each firm's last report, and its waits in days."""

    def __init__(self, firms: int) -> None:
        self.last_day, self.shortest_ever = np.full((2, firms), np.nan)
        self.waits = np.full((firms, _REMEMBERED), np.nan)
        self.shortest, self.median, self.longest = np.full((3, firms), np.nan)  # of those waits
        self.counts, self.short_waits, self.off_grid = np.zeros((3, firms), dtype=np.int64)
        self.in_every_row = np.ones(firms, dtype=bool)
        #: Firms that went on reporting while most others waited. They say nothing about those.
        self.is_fast = np.zeros(firms, dtype=bool)

    def add(self, day: int, reporting: BoolArray, on_grid: bool) -> None:
        """Note a row. It is `on_grid` if a monthly or slower table could have it."""
        seen = ~np.isnan(self.last_day)
        self.in_every_row &= reporting
        others_wait = self.in_every_row[reporting].all() and not self.counts[~reporting].any()
        if others_wait and 2 * reporting.sum() <= seen.sum():
            self.is_fast |= reporting
        firms = np.flatnonzero(reporting & seen)
        waits = day - self.last_day[firms]
        self.waits[firms, self.counts[firms] % _REMEMBERED] = waits
        self.counts[firms] += 1
        self.short_waits[firms] += waits <= WEEKLY.days[1]
        self.off_grid[reporting] += not on_grid
        self.last_day[reporting] = day
        ordered, known = np.sort(self.waits[firms]), np.minimum(self.counts[firms], _REMEMBERED)
        each = np.arange(len(firms))
        self.shortest[firms], self.longest[firms] = ordered[:, 0], ordered[each, known - 1]
        self.median[firms] = ordered[each, (known - 1) // 2]
        np.fmin(self.shortest_ever, self.shortest, out=self.shortest_ever)

    def _usual_waits(self, peers: BoolArray, on_grid: bool) -> FloatArray:
        """Return the days after which each firm's next value is due in a regular table."""
        known = peers & (self.counts > 2)
        is_steady = known & (self.longest - self.shortest <= np.maximum(self.shortest / 5, 4))
        if not is_steady.any() or 2 * is_steady.sum() < known.sum():
            # Missing values make firms look slower than they are.
            return np.full(len(peers), self.shortest_ever[peers].min() if on_grid else 0)
        common = np.quantile(self.shortest[is_steady], 0.5, method="lower")
        is_slower = is_steady & (self.shortest_ever >= max(1.8 * common, MONTHLY.days[0]))
        return np.where(is_slower, self.shortest, np.fmin(self.median, common))

    def holding(self, day: int, reporting: BoolArray, step: int) -> BoolArray:
        """Tell whose last value holds until the next row, which is at least `step` days away."""
        peers = (self.counts > 0) & ~self.is_fast
        waits = self.counts.sum(where=peers)
        on_grid = self.off_grid.sum(where=~self.is_fast) <= 0.1 * (waits + peers.sum())
        if not waits:
            usual = np.full(len(peers), _FIRST_HOLD)
        elif not on_grid and self.short_waits.sum(where=peers) < 0.05 * waits:
            # These are filings, which come far apart and on any day of the month.
            usual = np.fmax(self.median, np.median(self.median[peers]))
            usual = np.maximum(2 * usual, _SHORTEST_FILING_HOLD)
        else:
            usual = self._usual_waits(peers, on_grid)
        usual = np.where(self.is_fast, self.shortest, usual)
        age, leeway, is_slow = day - self.last_day, np.minimum(usual / 5, 7), usual > DAILY.days[1]
        # While a report is due, a row that has those of most firms counts as its date.
        most_report = 2 * (reporting & is_slow).sum() > (is_slow & (age <= usual + leeway)).sum()
        is_due_soon = (age + step <= usual + leeway) & (not most_report)
        return is_slow & ((age < usual - leeway) | is_due_soon)


def held_until_due(values: FloatArray, calendar: Calendar) -> FloatArray:
    """Carry each firm's value forward until its next one is due. Empty rows stay empty."""
    present = ~np.isnan(values)
    rows = np.flatnonzero(present.any(axis=1))
    if calendar.dates is None or present[rows].all():
        return np.where(values == NO_VALUE, np.nan, values)
    days = calendar.days[rows]
    steps = np.diff(days, prepend=days[0] - _FIRST_HOLD)
    months = np.maximum(np.round(steps / DAYS_IN_A_MONTH), 1)
    on_grid = near_month_end(days) | (np.abs(steps - months * DAYS_IN_A_MONTH) <= 4.5)
    held, latest, history = values.copy(), values[rows[0]].copy(), _History(values.shape[1])
    for row, day, step, fits in zip(rows, days, np.minimum.accumulate(steps), on_grid, strict=True):
        reporting = present[row]
        history.add(day, reporting, fits)
        np.copyto(latest, values[row], where=reporting)
        np.copyto(held[row], latest, where=history.holding(day, reporting, step))
    held[held == NO_VALUE] = np.nan
    return held
