"""Dates for a state-space model, where statsmodels wants a regular calendar."""

from typing import Any

import numpy as np
import pandas as pd

from ...inputs._sample import Sample


class AnyCalendar:
    """Mix-in that lets ``MLEModel`` take trading days and other irregular labels, quietly.

    Such rows keep their labels, and periods after the sample are numbered on from its length.
    """

    _sample: Sample
    data: Any

    def _init_dates(self, dates: None = None, freq: None = None) -> None:
        index = self._sample.index
        freq = self._sample.calendar.regular_frequency()
        self._index_dates = freq is not None
        if self._index_dates and index.freq is None:
            index = pd.DatetimeIndex(index, freq=freq)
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
