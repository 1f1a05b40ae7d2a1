"""Users' arrays, series and frames as checked tables of floats."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._util.text import listing
from .._util.typing import BoolArray, Data, FloatArray
from ._calendar import Calendar
from ._dates import as_dates

_MANY_CELLS = 10_000
_DATE_NAMES = {
    spelling
    for name in ("date", "month", "period", "yyyymm", "caldt")
    for spelling in (name, name.title(), name.upper())
}


def _polars_column(column: Any) -> pd.Series:
    series = pd.Series(column.to_numpy(), name=column.name)
    if zone := getattr(column.dtype, "time_zone", None):  # to_numpy gives UTC.
        return series.dt.tz_localize("UTC").dt.tz_convert(zone)
    return series


def to_pandas(data: Data) -> Data:
    """Convert a polars frame or series, without needing pyarrow; leave anything else alone."""
    if type(data).__module__.partition(".")[0] != "polars":
        return data
    if hasattr(data, "collect"):
        data = data.collect()
    if not hasattr(data, "get_columns"):
        return _polars_column(data)
    columns = {
        column.name: _polars_column(column) if column.dtype.is_temporal() else column.to_numpy()
        for column in data.get_columns()
    }
    return pd.DataFrame(columns)


def is_labelled(data: Data) -> bool:
    """Tell whether the input carries its own row labels."""
    return isinstance(data, pd.Series | pd.DataFrame)


def is_table(data: Data) -> bool:
    """Tell whether the input is a series or frame, of pandas or polars."""
    return is_labelled(data) or type(data).__module__.partition(".")[0] == "polars"


def is_array(data: Data) -> bool:
    """Tell whether the input has no names for its columns, as frames and mappings have."""
    return isinstance(data, np.ndarray | list | tuple)


def are_names(data: Data) -> bool:
    """Tell whether the input is text or a list of text, where data may have been expected."""
    return all(
        isinstance(item, str) for item in (data if isinstance(data, list | tuple) else [data])
    )


def names_of(data: Data) -> set[Any]:
    """Return the names of an input's columns and index levels."""
    if not is_labelled(data):
        return set()
    return {*data.index.names, *(data.columns if data.ndim == 2 else ())} - {None}


def date_columns(frame: pd.DataFrame) -> list[Any]:
    """Return the columns whose first entries are dates, or text that looks like dates."""
    found = []
    for position, (name, dtype) in enumerate(
        zip(frame.columns.tolist(), frame.dtypes.tolist(), strict=True)
    ):
        # Floats such as 200704.0 count only under a name that says so.
        if dtype.kind in "fbc" and name not in _DATE_NAMES:
            continue
        try:
            if as_dates(pd.Index(frame.iloc[:99, position].dropna().tolist())) is None:
                continue
        except ValueError:  # Day and month could stand either way round.
            pass
        found.append(name)
    return found


def dates_as_index(frame: pd.DataFrame, time: Any = None) -> pd.DataFrame:
    """Move the dates to the index: the column `time`, or else an undated frame's only one."""
    if time is not None and time in frame.columns:
        return frame.set_index(time)
    if isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex | pd.MultiIndex):
        return frame
    found = date_columns(frame)
    if len(found) == 1 and frame.shape[1] > 1 and as_dates(frame.index) is None:
        return frame.set_index(found[0])
    return frame


class Table(NamedTuple):
    """Floats as rows x columns, which may be the user's own memory.

    `labelled` tells whether the rows came with labels, and `named` whether the input was a
    series, frame or mapping. Whatever has neither is matched by position.
    """

    values: FloatArray
    calendar: Calendar
    columns: Any
    labelled: bool = True
    named: bool = True

    @property
    def has_column_names(self) -> bool:
        """Whether the columns' names are the user's, and were not made up."""
        return not isinstance(self.columns, tuple)

    @property
    def column_index(self) -> pd.Index:
        """The columns' names as an index."""
        return self.columns if isinstance(self.columns, pd.Index) else pd.Index(list(self.columns))

    def frame(self, copy: bool = True) -> pd.DataFrame:
        """Return the frame, which costs as much as a small regression."""
        return pd.DataFrame(self.values, self.calendar.labels, self.column_index, copy=copy)

    def take(self, rows: Any) -> "Table":
        """Return some of the rows."""
        return self._replace(values=self.values[rows], calendar=self.calendar[rows])

    def in_date_order(self, name: str) -> "Table":
        """Sort dated rows, oldest first. Rows without dates keep their order."""
        order = self.calendar.order(name)
        return self if order is None else self.take(order)

    def filled(self) -> "Table":
        """Return the table with a row of NaN for every absent period."""
        calendar = self.calendar.filled()
        return self._replace(values=calendar.spread(self.values), calendar=calendar)

    def require_finite(self, name: str) -> None:
        """Refuse infinite values."""
        if self.values.size > _MANY_CELLS:  # A sum is quicker, and needs no memory.
            with np.errstate(all="ignore"):
                if np.isfinite(self.values.sum()):
                    return
        if (infinite := np.isinf(self.values)).any():
            columns = self.column_index[infinite.any(axis=0)]
            raise ValueError(
                f"{name} is infinite in column {listing(columns)} at "
                f"{listing(self.calendar.labels[infinite.any(axis=1)])}. A return on a zero price "
                "does this: correct the value, or set it to NaN."
            )


def _converted(frame: pd.DataFrame, name: str) -> FloatArray:
    """Return the floats in columns of objects or of extension types."""
    for label in frame.columns[[dtype.kind not in "fiub" for dtype in frame.dtypes]]:
        cells = frame[label].dropna()
        wrong = [not isinstance(cell, Real | Decimal | np.bool_) for cell in cells]
        if any(wrong):
            first = wrong.index(True)
            raise TypeError(
                f"Column {label!r} of {name} is not numeric: it holds {cells.iloc[first]!r} at "
                f"{listing([cells.index[first]])}. Convert it to numbers, or move dates and "
                "names to the index. If the table is long, name its keys with entity= and time=."
            )
    columns = [column.to_numpy(dtype=float, na_value=np.nan) for _, column in frame.items()]
    return np.column_stack(columns)


def read_table(
    data: Data,
    name: str,
    prefix: str = "x",
    *,
    dated: bool = True,
    time: Any = None,
    finite: bool = True,
) -> Table:
    """Return any input as a table, in its own order. Unnamed columns get `prefix` and a number.

    If the rows are `dated`, the dates may be the index or a column, which `time` can name.
    Infinite values are an error if `finite`.
    """
    if isinstance(data, Table):
        return data
    parts = data.values() if isinstance(data, Mapping) else [data]
    labelled = any(map(is_labelled, parts))
    data = pd.DataFrame(data) if isinstance(data, Mapping) else to_pandas(data)
    if dated and isinstance(data, pd.DataFrame):
        given, data = data, dates_as_index(data, time)
        labelled = labelled or data is not given
    if isinstance(data, np.ma.MaskedArray):
        data = np.ma.filled(data.astype(float), np.nan)
    named = is_labelled(data)
    values = data.to_numpy() if named else np.asarray(data)
    if values.ndim not in (1, 2):
        raise ValueError(
            f"{name} must be a series, frame or array with one row per date, not "
            f"{type(data).__name__} with {values.ndim} dimensions."
        )
    values = values[:, None] if values.ndim == 1 else values
    if not values.size:
        raise ValueError(
            f"{name} is empty: it has {len(values)} rows and {values.shape[1]} columns."
        )
    if isinstance(data, pd.DataFrame):
        columns = data.columns
        if not columns.is_unique:
            twice = columns[columns.duplicated()].unique()
            raise ValueError(f"{name} has several columns named {listing(twice)}. Rename them.")
    elif named and data.name is not None:
        columns = [data.name]
    else:
        columns = tuple(f"{prefix}{i + 1}" for i in range(values.shape[1]))
    if values.dtype.kind not in "fiub":
        frame = pd.DataFrame(data if named else values).set_axis(list(columns), axis=1)
        values = _converted(frame, name)
    rows = data.index if named else pd.RangeIndex(len(values))
    calendar = Calendar.of(rows, name) if dated else Calendar(rows, None)
    table = Table(values.astype(float, copy=False), calendar, columns, labelled, named)
    if finite:
        table.require_finite(name)
    return table


def as_frame(data: Data, name: str, *, prefix: str = "x", copy: bool = True) -> pd.DataFrame:
    """Return rows that need not be dates as a frame of floats that are finite or NaN.

    With ``copy=False`` the frame may share memory with the input, so the caller must neither
    change nor keep it.
    """
    return read_table(data, name, prefix, dated=False).frame(copy)


def complete_rows(*columns: FloatArray) -> BoolArray:
    """Tell which rows have no NaN. A column's sum shows cheaply whether it has any."""
    complete = np.ones(len(columns[0]), dtype=bool)
    with np.errstate(all="ignore"):
        for column in columns:
            if np.isnan(column.sum()):
                complete &= ~np.isnan(column)
    return complete


def check_full_rank(values: FloatArray, columns: Sequence[Any], name: str) -> None:
    """Refuse regressors (complete rows) of which one is a combination of the others.

    To refuse a constant factor too, include a column of ones.
    """
    products = values.T @ values
    norms = np.sqrt(products.diagonal())
    norms[norms == 0] = 1
    # The determinant is the product of the squared pivots, none of which exceeds one.
    if np.linalg.det(products / norms / norms[:, None]) > 1e-6:
        return
    scaled = values / norms
    pivots = np.abs(np.diag(np.linalg.qr(scaled, mode="r")))
    if len(pivots) == len(columns) and pivots.min() > 1e-7:
        return
    last = next((i for i, pivot in enumerate(pivots) if pivot <= 1e-7), len(pivots))
    weights = np.linalg.lstsq(scaled[:, :last], scaled[:, last], rcond=None)[0]
    involved = [*np.flatnonzero(np.abs(weights) > 1e-6), last]
    flat = [i for i in involved if np.ptp(values[:, i]) <= 1e-7 * np.abs(values[:, i]).max()]
    if flat == involved:
        culprit = next((i for i in flat if values[0, i] != 1), last)
        raise ValueError(
            f"Column {columns[culprit]!r} of {name} is constant, so it has no beta. Drop it."
        )
    raise ValueError(
        f"Columns {listing([columns[i] for i in involved])} of {name} are collinear, so their "
        "coefficients cannot be told apart. Drop one of them."
    )
