"""Users' arrays, series and frames as checked frames of floats."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._util.text import listing
from .._util.typing import Data, FloatArray
from ._dates import date_order


def to_pandas(data: Data) -> Data:
    """Convert a polars frame or series, without needing pyarrow; leave anything else alone."""
    if type(data).__module__.partition(".")[0] != "polars":
        return data
    if hasattr(data, "collect"):
        data = data.collect()
    if hasattr(data, "get_columns"):
        return pd.DataFrame({column.name: column.to_numpy() for column in data.get_columns()})
    return pd.Series(data.to_numpy(), name=data.name)


def is_labelled(data: Data) -> bool:
    """Tell whether the input carries its own row labels."""
    return isinstance(data, pd.Series | pd.DataFrame)


class Table(NamedTuple):
    """A frame's parts. Making a frame of them costs as much as a small regression."""

    values: FloatArray
    rows: pd.Index
    columns: Any

    def frame(self, copy: bool) -> pd.DataFrame:
        """Return the frame."""
        return pd.DataFrame(self.values, self.rows, self.columns, copy=copy)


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
                "names to the index."
            )
    columns = [column.to_numpy(dtype=float, na_value=np.nan) for _, column in frame.items()]
    return np.column_stack(columns)


def _table(data: Data, name: str, prefix: str) -> Table:
    data = to_pandas(data)
    if isinstance(data, Mapping):
        data = pd.DataFrame(data)
    if isinstance(data, np.ma.MaskedArray):
        data = np.ma.filled(data.astype(float), np.nan)
    values = data.to_numpy() if is_labelled(data) else np.asarray(data)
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
    rows = data.index if is_labelled(data) else pd.RangeIndex(len(values))
    if isinstance(data, pd.DataFrame):
        columns = data.columns
        if not columns.is_unique:
            twice = columns[columns.duplicated()].unique()
            raise ValueError(f"{name} has several columns named {listing(twice)}. Rename them.")
    elif isinstance(data, pd.Series) and data.name is not None:
        columns = [data.name]
    else:
        columns = [f"{prefix}{i + 1}" for i in range(values.shape[1])]

    if values.dtype.kind not in "fiub":
        values = _converted(
            pd.DataFrame(data if is_labelled(data) else values).set_axis(columns, axis=1), name
        )
    infinite = np.isinf(values)
    if infinite.any():
        raise ValueError(
            f"{name} is infinite in column {listing(pd.Index(columns)[infinite.any(axis=0)])} at "
            f"{listing(rows[infinite.any(axis=1)])}. A return on a zero price does this: "
            "correct the value, or set it to NaN."
        )
    return Table(values.astype(float, copy=False), rows, columns)


def as_frame(data: Data, name: str, *, prefix: str = "x", copy: bool = True) -> pd.DataFrame:
    """Return the input as a frame of floats that are finite or NaN.

    Unnamed columns are called `prefix` plus a number. With ``copy=False`` the frame may share
    memory with the input, so the caller must neither change nor keep it.
    """
    return _table(data, name, prefix).frame(copy)


def _index_mismatch(names: Sequence[str], first: pd.Index, second: pd.Index) -> ValueError:
    details = []
    for name, own, other in zip(names, (first, second), (second, first), strict=True):
        others = set(other)
        if only := [label for label in own if label not in others]:
            details.append(f"only {name} has {listing(only, 3)}")
    return ValueError(
        f"The indexes of {names[0]} and {names[1]} differ: "
        f"{'; '.join(details) or 'their rows are in another order'}. "
        f"Put them on one index with smb.align({names[0]}, {names[1]})."
    )


def aligned_tables(inputs: Mapping[str, Data], prefixes: Sequence[str]) -> list[Table]:
    """Check inputs that share their rows, and return them sorted by date, perhaps uncopied.

    `inputs` maps argument names to data. Labelled inputs must have the same index once sorted.
    An array takes the rows of the first labelled input, in the order that the user gave them.
    """
    tables = {
        name: _table(data, name, prefix)
        for (name, data), prefix in zip(inputs.items(), prefixes, strict=True)
    }
    labelled = [
        name
        for name, data in inputs.items()
        if is_labelled(data) or (isinstance(data, Mapping) and any(map(is_labelled, data.values())))
    ]
    lead = labelled[0] if labelled else next(iter(tables))
    rows = tables[lead].rows
    for name, table in tables.items():
        if name not in labelled:
            if len(table.rows) != len(rows):
                raise ValueError(
                    f"{lead} has {len(rows)} rows and {name} has {len(table.rows)}. Pass one row "
                    "per date in each, or pass dated series through smb.align."
                )
            # If the labelled inputs disagree, the array's order would be a guess.
            for other in labelled:
                if not tables[other].rows.equals(rows):
                    raise _index_mismatch((lead, other), rows, tables[other].rows)
            tables[name] = table._replace(rows=rows)
    for name, table in tables.items():
        if (order := date_order(table.rows, name)) is not None:
            tables[name] = Table(table.values[order], table.rows[order], table.columns)
    for name, table in tables.items():
        if not table.rows.equals(tables[lead].rows):
            raise _index_mismatch((lead, name), tables[lead].rows, table.rows)
    return list(tables.values())


def aligned_frames(
    inputs: Mapping[str, Data], prefixes: Sequence[str], *, copy: bool = True
) -> list[pd.DataFrame]:
    """Return `aligned_tables` as frames, with `copy` as in `as_frame`."""
    return [table.frame(copy) for table in aligned_tables(inputs, prefixes)]


def check_full_rank(values: FloatArray, columns: Sequence[Any], name: str) -> None:
    """Refuse regressors (complete rows) of which one is a combination of the others.

    To refuse a constant factor too, include a column of ones.
    """
    norms = np.sqrt(np.einsum("tk,tk->k", values, values))
    scaled = values / np.where(norms > 0, norms, 1)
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
