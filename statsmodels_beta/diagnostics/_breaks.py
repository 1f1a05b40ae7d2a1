"""Break dates as people type them, and the sub-periods that they make."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Self

import numpy as np
import pandas as pd

from .._util.text import listing
from .._util.typing import BoolArray, FloatArray, IntArray
from ..inputs._calendar import Calendar
from ..inputs._convert import check_full_rank
from ..inputs._dates import read_date
from ..inputs._locate import first_row_from
from ..inputs._sample import Sample


def row_labels(calendar: Calendar) -> pd.Index:
    """Return what names each row as a break: its date, or its position if no dates label it."""
    if calendar.is_labelled_by_date:
        return calendar.dates
    return pd.Index(np.cumsum(calendar.is_given) - 1)


def _spelt(label: Any) -> str:
    return listing([label.tz_localize(None) if isinstance(label, pd.Timestamp) else label])


def first_row(name: str, value: Any, calendar: Calendar) -> tuple[int, str]:
    """Return the position at which the argument `name` starts a sub-period, and its spelling."""
    is_position = isinstance(value, Integral) and not isinstance(value, bool)
    if is_position and not calendar.is_labelled_by_date:
        return int(row_labels(calendar).searchsorted(value)), str(value)
    if calendar.dates is None:
        raise ValueError(
            f"{name} holds {value!r}, but the data have no dates. Give row positions, or give "
            "the data a DatetimeIndex or PeriodIndex."
        )
    return first_row_from(calendar, name, value), _spelt(read_date(name, value))


@dataclass(frozen=True, eq=False)
class Periods:
    """The sub-periods of the rows in use.

    `number` gives each such row's sub-period, `spans` each sub-period's first and last date in
    words, and `breaks` the names of the breaks, oldest first.
    """

    number: IntArray
    spans: list[str]
    breaks: list[str]

    @classmethod
    def split(cls, calendar: Calendar, used: BoolArray, breaks: Any, fewest: int) -> Self:
        """Split at no, one or several `breaks`, leaving `fewest` rows in use in each part."""
        if breaks is None:
            breaks = []
        elif isinstance(breaks, str) or not isinstance(breaks, Iterable):
            breaks = [breaks]
        labels, rows = row_labels(calendar), np.flatnonzero(used)

        def span(part: IntArray) -> str:
            return f"{_spelt(labels[part[0]])} to {_spelt(labels[part[-1]])}"

        found = sorted(first_row("breaks", value, calendar) for value in breaks)
        for start, name in found:
            if not rows[0] < start <= rows[-1]:
                kind = "dates" if calendar.is_labelled_by_date else "rows at positions"
                raise ValueError(
                    f"The break {name} is not inside the {kind} in use, {span(rows)}. A break is "
                    "the first row of a new sub-period, so it needs rows on both sides."
                )
        names = [name for _, name in found]
        number = np.searchsorted([start for start, _ in found], rows, side="right")
        counts, edges = np.bincount(number), ["the start", *names, "the end"]
        if names and counts.min() < fewest:
            short = int(counts.argmin())
            raise ValueError(
                f"Too few rows between {edges[short]} and {edges[short + 1]}: {counts[short]}, "
                f"where a sub-period needs {fewest}. Move or drop a break."
            )
        return cls(number, [span(rows[number == i]) for i in range(len(counts))], names)

    @classmethod
    def of_sample(cls, sample: Sample, breaks: Any) -> Self:
        """Split a sample so that its regression can be run in each sub-period."""
        periods = cls.split(sample.calendar, sample.complete, breaks, len(sample.x_names) + 2)
        x = sample.x[sample.complete]
        for i, span in enumerate(periods.spans):
            check_full_rank(x[periods.number == i], sample.x_names, f"the sub-period {span}")
        return periods

    def shifts(self, columns: FloatArray) -> FloatArray:
        """Return, break by break, `columns` from that break on and zeros before it."""
        after = self.number[:, None] > np.arange(len(self.breaks))
        return (after[:, :, None] * columns[:, None]).reshape(len(columns), -1)
