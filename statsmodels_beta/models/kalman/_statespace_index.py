"""Dates for a state-space model, where statsmodels wants a regular calendar."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._util.text import listing
from ...inputs._dates import as_dates, frequency, future_index, is_regular, skipped_periods
from ...inputs._sample import Sample


class AnyCalendar:
    """Mix-in that lets ``MLEModel`` take trading days and other irregular labels, quietly.

    Such rows keep their labels, and periods after the sample are numbered on from its length.
    """

    _sample: Sample
    data: Any

    def _init_dates(self, dates: None = None, freq: None = None) -> None:
        index = self._sample.index
        self._index_dates = is_regular(index)
        if self._index_dates and index.freq is None:
            index = pd.DatetimeIndex(index, freq=frequency(index))
        supported = self._index_dates or (isinstance(index, pd.RangeIndex) and index.step > 0)
        self._index = index if supported else pd.RangeIndex(len(index))
        self._index_none = not self._sample.labelled
        self._index_generated = self._index_none or not supported
        self._index_int64 = self._index_inferred_freq = False
        self._index_freq = index.freq if self._index_dates else None
        self.data.dates = index if self._index_dates else None
        self.data.freq = index.freqstr if self._index_dates else None

    def _get_index_loc(self, key: Any, base_index: Any = None) -> Any:
        inherited: Any = super()
        if self._index_generated and not isinstance(key, int | np.integer):
            return self._sample.index.get_loc(key), self._index, False
        return inherited._get_index_loc(key, base_index)

    def _get_prediction_index(
        self, start: Any, end: Any, index: Any = None, silent: bool = False
    ) -> Any:
        inherited: Any = super()
        rows = len(self._index)
        beyond = isinstance(end, int | np.integer) and end >= rows
        if index is None and beyond and self._index_generated and not self._index_none:
            first = self._get_index_loc(start)[0]
            index = pd.RangeIndex(first.start if isinstance(first, slice) else first, end + 1)
        return inherited._get_prediction_index(start, end, index, silent)


def continuation(old: Sample, new: Sample) -> Sample:
    """Return `new` labelled as the rows that follow `old`, or say why it cannot follow."""
    rows, dates = len(new.y), as_dates(old.index)
    following = future_index(old.index, rows) if is_regular(old.index) else None
    if dates is None:
        numbered = isinstance(old.index, pd.RangeIndex) and isinstance(new.index, pd.RangeIndex)
        first = old.index[-1] + 1 if numbered else 0
        index = pd.RangeIndex(first, first + rows) if numbered else new.index
    elif not new.labelled and following is not None:
        index = following
    else:
        index, new_dates = new.index, as_dates(new.index)
        if type(new_dates) is not type(dates) or new_dates[0] <= dates[-1]:
            raise ValueError(
                f"The new rows must have dates after {listing([old.index[-1]])}, of the same kind, "
                f"but they start at {listing([index[0]])}."
            )
        # Daily data may skip holidays.
        if following is not None and skipped_periods(old.index[-2:].append(index)):
            raise ValueError(
                f"The new rows skip {listing(following.difference(index))}. Add rows of NaN for "
                "those periods, so that time passes."
            )
    return replace(new, index=index, y_name=old.y_name, labelled=old.labelled)
