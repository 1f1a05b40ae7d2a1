"""Which rows each date's regression uses."""

import datetime as dt
from dataclasses import dataclass
from numbers import Real
from typing import Self

import numpy as np

from .._util.typing import FloatArray, IntArray
from .._util.validation import check_int
from ..inputs._calendar import Calendar
from ..inputs._dates import read_span
from ..inputs._locate import window_starts
from ._as_of import Paths, fewest_rows


@dataclass(frozen=True, eq=False)
class Window:
    """The rows of each date's regression, and when it gives an estimate.

    Attributes
    ----------
    starts : ndarray
        The first row of the window that ends at each row.
    min_nobs : ndarray
        The fewest complete rows that this window must hold.
    listed_by : ndarray
        An asset whose first complete row is later than this has no estimate from this window.
    """

    starts: IntArray
    min_nobs: IntArray
    listed_by: IntArray

    @classmethod
    def rolling(
        cls,
        calendar: Calendar,
        regressors: int,
        window: int | str | dt.timedelta,
        min_nobs: int | None,
    ) -> Self:
        """Check the options of `RollingBeta`, which documents them."""
        rows = np.arange(len(calendar))
        if min_nobs is not None:
            min_nobs = fewest_rows(min_nobs, regressors)
        if isinstance(window, Real) and not isinstance(window, np.timedelta64):
            length = check_int("window", window, regressors + 1)
            if min_nobs is not None and min_nobs > length:
                raise ValueError(f"min_nobs={min_nobs} exceeds window={length}. Lower it.")
            listed_by = rows - min(length, len(rows) + 1) + 1
            starts = np.maximum(listed_by, 0)
        else:
            span = read_span("window", window)
            calendar.require_dates(f"window={window!r}")
            starts, listed_by = window_starts(calendar, span)
        if min_nobs is not None:
            return cls(starts, np.full(len(rows), min_nobs), rows)
        return cls(starts, np.maximum((rows - starts + 2) // 2, regressors + 1), listed_by)

    @classmethod
    def expanding(cls, dates: int, min_nobs: int) -> Self:
        """Use every row so far."""
        return cls(np.zeros(dates, dtype=np.int64), np.full(dates, min_nobs), np.arange(dates))

    @property
    def lowest_min_nobs(self) -> int:
        """The fewest complete rows with which an asset can have an estimate at some date."""
        return int(self.min_nobs.min(where=self.listed_by >= 0, initial=self.min_nobs[-1]))

    def paths(
        self, y: FloatArray, x: FloatArray, constant: int, rows: IntArray | None = None
    ) -> Paths:
        """Run OLS for returns of shape (dates, assets), at `rows` or at every date."""
        from ..kernels.least_squares import window_paths

        rows = np.arange(len(y)) if rows is None else rows
        rules = self.starts, self.min_nobs, self.listed_by
        return Paths.from_kernel(*window_paths(y, x, constant, *rules, rows))
