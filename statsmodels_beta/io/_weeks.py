"""Weekly rows whose dates may start their weeks, and not end them."""

import numpy as np

from .._util.typing import FloatArray, IntArray
from ..inputs._calendar import WEEKLY
from ..inputs._dated import Dated
from ..inputs._match import best_shift
from ..inputs._suspect import warn_suspect

_DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_TUESDAY, _WEDNESDAY, _THURSDAY, _SUNDAY = 1, 2, 3, 6
# The standard errors of correlation that settle doubtful dates, and that overrule any others.
_CLEAR, _STRONG = 3.0, 3.5


def _weekday(data: Dated) -> int:
    return int(np.bincount(data.days.day_of_week).argmax())


def may_start_weeks(data: Dated) -> bool:
    """Tell whether dates that would be taken as the ends of weeks may be their starts.

    Investing.com dates a week by the Sunday before it, and Yahoo by the weekday on which the
    download begins. A calendar that pandas made, as by ``resample("W")``, has a frequency.
    """
    calendar = data.calendar
    if calendar.frequency is not WEEKLY or calendar.has_periods:
        return False
    if getattr(calendar.labels, "freq", None) is not None:
        return False
    midweek = _weekday(data) in (_TUESDAY, _WEDNESDAY, _THURSDAY)
    return _weekday(data) == _SUNDAY or (midweek and bool(data.attrs.get("bars")))


def _remedy(data: Dated) -> str:
    weekday = _weekday(data)
    before, own = (_DAYS[day][:3].upper() for day in (weekday - 1, weekday))
    return (
        f"If they start them, use .shift(6, freq='D').to_period('W-{before}') on it, and weeks "
        f"with the same end for the other data. If they end them, use .to_period('W-{own}')."
    )


def _doubt(data: Dated) -> str:
    return (
        f"{data.name} is dated on {_DAYS[_weekday(data)]}s, which may start its weeks or end them"
    )


def warn_if_weeks_may_start(prices: Dated) -> None:
    """Warn before such dates become periods, after which nobody can tell."""
    if may_start_weeks(prices):
        warn_suspect(f"{_doubt(prices)}. They are taken as the ends. {_remedy(prices)}")


def check_same_weeks(
    data: Dated, rows: IntArray, other: Dated, other_rows: IntArray, *, levels: bool
) -> None:
    """Refuse or flag two weekly inputs that may be matched a week apart. -1 is an absent row."""

    def moves(item: Dated) -> FloatArray:
        return (item.frame.diff() if levels else item.frame).to_numpy()

    if may_start_weeks(other) and not may_start_weeks(data):
        data, rows, other, other_rows = other, other_rows, data, rows
    doubtful = may_start_weeks(data) and not may_start_weeks(other)
    own = moves(data)[rows]
    known = (rows >= 0) & ~np.isnan(own).all(axis=1)
    shift = best_shift(own[known], moves(other), other_rows[known], _CLEAR if doubtful else _STRONG)
    if doubtful and shift == 1:
        raise ValueError(
            f"{_doubt(data)}, and it moves with the following week of {other.name}. {_remedy(data)}"
        )
    if doubtful and shift != 0:
        warn_suspect(
            f"{_doubt(data)}. They are taken as the ends, which its returns do not confirm. "
            f"{_remedy(data)}"
        )
    elif shift:
        warn_suspect(
            f"{data.name} moves with the {'following' if shift > 0 else 'previous'} week of "
            f"{other.name} more than with the same week. If one of them is dated by the start of "
            "its weeks, shift it to their end before aligning."
        )
