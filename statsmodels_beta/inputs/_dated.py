"""Dated input with its frequency, for `to_returns` and `align`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._util.typing import Data
from ._convert import as_frame, is_labelled
from ._dates import as_dates, sort_by_date, timestamps

#: Frequencies from high to low.
NAMES = {
    "T": "intraday",
    "D": "daily",
    "W": "weekly",
    "M": "monthly",
    "Q": "quarterly",
    "Y": "annual",
}
#: A longer stretch without a daily row is a hole in the data rather than a holiday.
LONGEST_CLOSURE = pd.Timedelta(days=14)
_GAPS = {"D": (1, 4), "W": (5, 10), "M": (25, 35), "Q": (85, 97), "Y": (355, 375)}


@dataclass(frozen=True)
class Dated:
    """A user's series or frame, sorted, with local dates and a frequency."""

    name: str
    frame: pd.DataFrame
    #: Local dates without a time zone; a period counts at its last day.
    days: pd.DatetimeIndex
    #: A key of `NAMES`, or None for one row or irregular dates.
    freq: str | None
    original: Data

    def like_input(self, frame: pd.DataFrame) -> Any:
        """Return a frame as the kind of object that the user passed."""
        if isinstance(self.original, pd.DataFrame):
            return frame
        series = frame.iloc[:, 0].rename(self.original.name)
        series.attrs = frame.attrs
        return series


def _frequency(index: pd.Index, stamps: pd.DatetimeIndex) -> str | None:
    if isinstance(index, pd.PeriodIndex) and index.freq.n == 1 and index.freqstr[0] in "WMQY":
        return index.freqstr[0]
    if len(stamps) < 2:
        return None
    gaps = np.sort(np.diff(stamps.normalize().to_numpy()) / np.timedelta64(1, "D"))
    if gaps[len(gaps) // 4] == 0:
        return "T"
    # The lower quartile sees through holidays and holes.
    gap = gaps[len(gaps) // 4] if len(gaps) > 3 else gaps[(len(gaps) - 1) // 2]
    return next((freq for freq, (low, high) in _GAPS.items() if low <= gap <= high), None)


def dated(data: Data, name: str) -> Dated:
    """Check and sort a dated series or frame, and find its frequency."""
    if not is_labelled(data):
        package, kind = type(data).__module__.partition(".")[0], type(data).__name__
        advice = " Select one table, such as [0]." if isinstance(data, dict) else ""
        if package == "polars":
            kind = f"a polars {kind}"
            advice = " Convert it with to_pandas(), and move the dates to the index with set_index."
        raise TypeError(
            f"{name} must be a pandas Series or DataFrame with dates as its index, not {kind}."
            + advice
        )
    frame = as_frame(data, name, copy=False)
    frame.attrs = {}
    # Offsets that change with the season leave pandas with objects. Keep the local time.
    if frame.index.inferred_type == "datetime":
        frame.index = frame.index.map(lambda moment: moment.replace(tzinfo=None))
    frame = sort_by_date(frame, name)
    index = as_dates(frame.index, name)
    if index is None:
        raise ValueError(
            f"{name} has no dates: its index starts with {frame.index[0]!r}. Move the dates to "
            "the index with set_index, as a DatetimeIndex or PeriodIndex."
        )
    frame.index = index.rename(frame.index.name)
    stamps = timestamps(index, name)
    freq = _frequency(index, stamps)
    return Dated(name, frame, stamps if freq == "T" else stamps.normalize(), freq, data)
