"""Break dates as people type them, and the sub-periods that they make."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Self

import numpy as np
import pandas as pd

from .._util.text import listing
from .._util.typing import BoolArray, FloatArray, IntArray
from ..inputs._convert import check_full_rank
from ..inputs._dates import as_dates, read_date
from ..inputs._sample import Sample


def row_labels(index: pd.Index) -> pd.Index:
    """Return what names each row as a break: its date, or its position if there are no dates."""
    dates = as_dates(index)
    return pd.RangeIndex(len(index)) if dates is None else dates


def _spelt(label: Any) -> str:
    return listing([label.tz_localize(None) if isinstance(label, pd.Timestamp) else label])


def _first_row(value: Any, labels: pd.Index) -> tuple[int, str]:
    """Return the position at which a break starts a sub-period, and the break's name."""
    if isinstance(labels, pd.RangeIndex):
        if isinstance(value, bool) or not isinstance(value, Integral):
            raise ValueError(
                f"breaks holds {value!r}, but the data have no dates. Give row positions, or give "
                "the data a DatetimeIndex or PeriodIndex."
            )
        return int(value), str(value)
    date = read_date("breaks", value)
    start = date.start_time if isinstance(date, pd.Period) else date
    if isinstance(labels, pd.DatetimeIndex):
        if start.tz is not None and labels.tz is not None:
            start = start.tz_convert(labels.tz)
        labels = labels.tz_localize(None)
        # A monthly or daily row stands for its whole month or day, wherever its stamp falls.
        if labels.to_period("M").is_unique:
            labels = labels.to_period("M")
        elif labels.is_normalized:
            labels = labels.to_period("D")
    ends = labels.end_time if isinstance(labels, pd.PeriodIndex) else labels
    return int(np.count_nonzero(ends < start.tz_localize(None))), _spelt(date)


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
    def split(cls, index: pd.Index, used: BoolArray, breaks: Any, fewest: int) -> Self:
        """Split at no, one or several `breaks`, leaving `fewest` rows in use in each part."""
        if breaks is None:
            breaks = []
        elif isinstance(breaks, str) or not isinstance(breaks, Iterable):
            breaks = [breaks]
        labels, rows = row_labels(index), np.flatnonzero(used)

        def span(part: IntArray) -> str:
            return f"{_spelt(labels[part[0]])} to {_spelt(labels[part[-1]])}"

        found = sorted(_first_row(value, labels) for value in breaks)
        for start, name in found:
            if not rows[0] < start <= rows[-1]:
                kind = "rows at positions" if isinstance(labels, pd.RangeIndex) else "dates"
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
        periods = cls.split(sample.index, sample.complete, breaks, len(sample.x_names) + 2)
        x = sample.x[sample.complete]
        for i, span in enumerate(periods.spans):
            check_full_rank(x[periods.number == i], sample.x_names, f"the sub-period {span}")
        return periods

    def shifts(self, columns: FloatArray) -> FloatArray:
        """Return, break by break, `columns` from that break on and zeros before it."""
        after = self.number[:, None] > np.arange(len(self.breaks))
        return (after[:, :, None] * columns[:, None]).reshape(len(columns), -1)
