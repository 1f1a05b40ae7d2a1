"""Firms that report a signal each at their own times, in one table.

A blank cell then has two meanings. Before the firm's next report is due, the row is merely another
firm's, and the last value still holds. After that, the value is missing.
"""

import numpy as np

from .._util.typing import BoolArray, FloatArray, IntArray
from ._calendar import DAILY, WEEKLY, Calendar

_MONTH = 365.25 / 12
_NEVER = 1e6  # days


def _rhythm(days: IntArray) -> tuple[float, float, float]:
    """Return a firm's usual and longest wait in days, and the share of waits near the usual one.

    Skipped reports do not count as the longest wait. Uneven waits give zeros if they could come
    from missing values in a regular table. Otherwise no report is ever due.
    """
    waits = np.sort(np.diff(days))
    usual = waits[len(waits) // 3]
    if waits[len(waits) // 10] < 0.6 * usual:
        off_month = np.abs(waits - _MONTH * np.round(waits / _MONTH))
        on_grid = max(np.mean(off_month <= 4), np.mean(waits % 7 == 0)) > 0.8
        return (0, 0, 0) if on_grid or usual <= WEEKLY.days[1] else (_NEVER, _NEVER, 1)
    return usual, waits[waits <= 1.55 * usual][-1], np.mean(np.abs(waits - usual) <= 0.15 * usual)


def _rhythms(days: IntArray, present: BoolArray) -> FloatArray:
    """Return each firm's usual and longest wait. One that shows no rhythm has that of most."""
    counts, rhythms = present.sum(axis=0), np.zeros((3, present.shape[1]))
    for firm in np.flatnonzero(counts > 2):
        rhythms[:, firm] = _rhythm(days[present[:, firm]])
    waits, steadiness = rhythms[:2], rhythms[2]
    if (counts > 2).any():
        common = np.quantile(waits[:, counts > 2], 0.5, axis=1, keepdims=True, method="lower")
        # Missing values alone can make a firm look slower than the rest, or a few dates regular.
        by_chance = ((waits[0] > 1.3 * common[0]) | (common[0] == _NEVER)) & (steadiness < 0.8)
        waits[:, (counts <= 3) | (waits[0] == 0) | by_chance] = common
    return waits


def held_until_due(values: FloatArray, calendar: Calendar) -> FloatArray:
    """Carry each firm's value forward until its next one is due. Empty rows stay empty."""
    present = ~np.isnan(values)
    rows = np.flatnonzero(present.any(axis=1))
    if calendar.dates is None or len(rows) < 3 or present[rows].all():
        return values
    days, present = calendar.days[rows], present[rows]
    usual, longest = _rhythms(days, present)
    leeway, step = np.minimum(usual / 5, 7), np.diff(days).min()
    firms = np.flatnonzero((usual > DAILY.days[1]) & (usual - leeway > step))
    if not len(firms):
        return values
    earliest, latest = (usual - leeway)[firms], np.maximum(longest, usual + leeway)[firms]
    last = np.maximum.accumulate(np.where(present[:, firms], np.arange(len(rows))[:, None], -1))
    age = np.where(last < 0, np.inf, days[:, None] - days[last])
    # While a report is due, a row that has those of most firms counts as its date.
    most_report = 2 * present[:, firms].sum(axis=1) > (age <= latest).sum(axis=1)
    holds = (age < earliest) | ((age + step <= latest) & ~most_report[:, None])
    held = values.copy()
    held[np.ix_(rows, firms)] = np.where(holds, values[rows[last], firms], np.nan)
    return held
