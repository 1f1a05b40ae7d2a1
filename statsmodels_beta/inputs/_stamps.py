"""Firms that stamp one day, week or month each in their own way."""

from collections import Counter
from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from .._util.text import listing
from .._util.typing import IntArray
from ._calendar import MONTHLY, Calendar, Frequency, near_month_end, period_numbers
from ._suspect import warn_suspect

#: So many firms are asked for their frequency, of which the longest-lived count.
SAMPLED_FIRMS = 32
_COUNTED_FIRMS = 7
#: What to do about firms whose periods end on different days.
OtherEnds = Literal["raise", "warn", "ignore"]


class MergedStamps(NamedTuple):
    """Each stamp's new row, each new row's latest stamp, and the rows' frequency."""

    rows: IntArray
    latest: IntArray
    frequency: Frequency


def firms_frequency(calendar: Calendar, rows_of_firms: Iterable[IntArray]) -> Frequency | None:
    """Return the frequency of most firms, each judged by its own rows of the `calendar` alone."""
    longest = sorted(rows_of_firms, key=len, reverse=True)[:_COUNTED_FIRMS]
    patterns = (np.sort(rows).astype(np.int64).tobytes() for rows in longest if len(rows) > 2)
    votes: Counter[Frequency | None] = Counter()
    for rows, firms in Counter(patterns).items():  # Long-lived firms tend to have the same rows.
        own = calendar[np.frombuffer(rows, np.int64)]
        votes[None if own.periods is None else own.frequency] += firms
    return votes.most_common(1)[0][0] if votes else None


def by_period(calendar: Calendar, frequency: Frequency | None) -> MergedStamps | None:
    """Group the stamps by period, or return None if each has one to itself."""
    if frequency is None:
        return None
    days = calendar.days
    # Fiscal years end with a month. Other dates once a quarter are events, such as dividends.
    if frequency.unit in "QY" and near_month_end(days).mean() < 0.8:
        return None
    periods = period_numbers(days, frequency.unit)
    is_latest = np.append(np.diff(periods) != 0, True)
    if is_latest.all():
        return None
    return MergedStamps(np.cumsum(is_latest) - is_latest, np.flatnonzero(is_latest), frequency)


def _check_one_end(
    calendar: Calendar, frequency: Frequency, times: IntArray, firms: IntArray
) -> None:
    """Refuse a table in which some firms' stamps could open a period or close the one before."""
    stamps = calendar.stamps
    if frequency.unit == "D":
        return
    unclear = np.asarray(stamps.day_of_week == 6 if frequency.unit == "W" else stamps.day <= 4)
    rows = np.bincount(firms)
    shares = np.bincount(firms, unclear[times])[rows > 2] / rows[rows > 2]
    if (shares > 0.9).any() and (shares < 0.1).any():
        raise ValueError(
            f"Some firms have stamps such as {listing(stamps[unclear][:2])}, which could start a "
            f"{frequency.noun} or end the one before, and others such as "
            f"{listing(stamps[~unclear][:2])}. If each lies in its own {frequency.noun}, convert "
            f"them with .dt.to_period({frequency.unit!r}). If not, shift them first."
        )


def check_same_ends(
    calendar: Calendar,
    frequency: Frequency,
    times: IntArray,
    firms: IntArray,
    names: pd.Index,
    other_ends: OtherEnds,
) -> None:
    """Find firms whose weeks, months or fiscal years steadily end on different days."""
    unit = frequency.unit
    if unit == "D":
        return
    early = pd.Series(calendar.days_to_end(unit)[times]).groupby(firms)
    # A thinly traded firm's last row comes early too, but not always by the same number of days.
    slack = 0 if unit == "W" else 3
    steady = (early.quantile(0.85) - early.quantile(0.15) <= slack) & (
        early.size() > (7 if unit in "WM" else 2)
    )
    usual = early.median()[steady]
    if usual.max() - usual.min() > slack:
        first = {firm: times[firms == firm].min() for firm in (usual.idxmax(), usual.idxmin())}
        ends = [
            f"{listing([names[firm]])} has {calendar.stamps[row]:%a %Y-%m-%d}"
            for firm, row in first.items()
        ]
        problem = (
            f"The firms' {frequency.noun}s end on different days, so their returns span different "
            f"intervals: {', '.join(ends)}."
        )
        advice = (
            "Make all from daily data with the same freq, or pass the two groups of firms apart. "
            f"If the intervals are the same, convert the dates with to_period({unit!r})."
        )
        if other_ends == "raise":
            raise ValueError(f"{problem} {advice}")
        warn_suspect(f"{problem} In the result, they share the later date. {advice}")


def merge_stamps(
    calendar: Calendar, times: IntArray, firms: IntArray, *, verified: bool
) -> MergedStamps | None:
    """Find the stamps that share a period, from each row's position in `calendar` and firm."""
    if calendar.dates is None or calendar.has_periods or not len(firms):
        return None
    sampled = np.zeros(int(firms.max()) + 1, dtype=bool)
    sampled[:: max(len(sampled) // SAMPLED_FIRMS, 1)] = True
    rows = np.flatnonzero(sampled.take(firms, mode="clip"))
    sampled_times, sampled_firms = times[rows], firms[rows]
    each = (sampled_times[sampled_firms == firm] for firm in np.flatnonzero(sampled))
    merged = by_period(calendar, firms_frequency(calendar, each))
    if merged is not None and not verified:
        _check_one_end(calendar, merged.frequency, times, firms)
    return merged


def warn_if_staggered(calendar: Calendar, times: IntArray) -> None:
    """Warn if rows of unknown firms look monthly, but are stamped on several days a month."""
    if calendar.dates is None or calendar.has_periods:
        return
    merged = by_period(calendar, MONTHLY)
    if merged is None or len(merged.latest) < 3:
        return
    near_end = period_numbers(calendar.days + 6, "M") != period_numbers(calendar.days, "M")
    if np.bincount(times, minlength=len(calendar))[near_end].sum() > 0.8 * len(times):
        warn_suspect(
            f"The rows look monthly, but {len(calendar)} dates fall in {len(merged.latest)} "
            "months, and each date is taken as a period. Name the firms with entity=, so that "
            "their own dates are matched by month, or convert the dates with .dt.to_period('M')."
        )
