"""Long tables, with one row per entity and date: their checks and their integer codes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._util.text import listing
from .._util.typing import Data, FloatArray, IntArray
from .._util.validation import check_names
from ._calendar import Calendar
from ._convert import Table, as_frame, is_labelled, to_pandas
from ._dates import as_dates, same_labels
from ._stamps import OtherEnds, check_same_ends, merge_stamps


def table_column(data: pd.DataFrame, label: Any, name: str) -> pd.Series:
    """Return the column, or else the index level, that the argument `name` asks for."""
    if not pd.api.types.is_hashable(label):
        raise TypeError(f"{name} must be the name of a column of data, not {type(label).__name__}.")
    levels = [level for level in data.index.names if level is not None]
    check_names(name, [label], [*data.columns, *levels])
    if label not in data.columns:
        return pd.Series(data.index.get_level_values(label), index=data.index)
    column = data[label]
    if isinstance(column, pd.DataFrame):
        raise ValueError(f"data has several columns named {label!r}. Rename them.")
    return column


def check_rows(name: str, values: Data, rows: pd.Index | int) -> None:
    """Require one value for each of `rows`: an index, or a count where rows have no labels."""
    count = rows if isinstance(rows, int) else len(rows)
    if np.ndim(values) == 0 or isinstance(values, str):
        raise TypeError(
            f"{name} needs one value per row, not {values!r}. Only from_formula takes the names "
            "of columns."
        )
    if len(values) != count:
        raise ValueError(f"{name} has {len(values)} rows, but the data have {count}.")
    labelled = is_labelled(values) and not isinstance(rows, int)
    if labelled and not same_labels(values.index, rows):
        raise ValueError(
            f"The index of {name} differs from the data's. Take all inputs from one table, with "
            "its rows in one order."
        )


def long_frames(
    inputs: Mapping[str, Data],
    prefixes: Sequence[str],
    keys: Mapping[str, Data] | None = None,
) -> list[pd.DataFrame]:
    """Check inputs that share a long table's rows, and return them as frames, in the same order.

    `keys` are columns of labels, such as dates, that must be on those rows too. As in statsmodels,
    an array's constant is named ``const`` and its other columns are numbered.
    """
    frames = {
        name: as_frame(data, name, prefix=prefix, copy=not isinstance(data, Table))
        for (name, data), prefix in zip(inputs.items(), prefixes, strict=True)
    }
    labelled = [
        name for name, data in inputs.items() if is_labelled(data) or isinstance(data, Table)
    ]
    rows = frames[labelled[0] if labelled else next(iter(frames))].index
    for (name, frame), prefix in zip(frames.items(), prefixes, strict=True):
        check_rows(name, frame, rows if name in labelled else len(rows))
        frame.index = rows
        if (
            isinstance(inputs[name], np.ndarray | list)
            and (ones := frame.min().eq(1) & frame.max().eq(1)).any()
        ):
            names = [f"{prefix}{i}" for i in range(1, len(ones))]
            names.insert(ones.argmax(), "const")
            frame.columns = names
    for name, key in (keys or {}).items():
        check_rows(name, key, rows if labelled else len(rows))
    return list(frames.values())


def require_data(model: Any) -> None:
    """Refuse a model whose data have been removed."""
    if model.exog is None:
        raise ValueError("This needs the data, which remove_data() has removed. Fit again.")


def _distinct(values: pd.Series | pd.Index) -> tuple[IntArray, pd.Index]:
    """Factorize, in a fraction of pandas' time for numbers and dates that repeat a lot."""
    if (
        not isinstance(values.dtype, np.dtype)
        or values.dtype.kind not in "iM"
        or len(values) < 9999
    ):
        return pd.factorize(values)
    array = values.to_numpy()
    if values.dtype.kind == "M":
        array = array.view(np.int64)
    starts: Any = slice(None)
    if np.count_nonzero(np.diff(array[:999])) < 99:  # A table that is sorted by these values
        starts = np.r_[0, np.flatnonzero(array[1:] != array[:-1]) + 1]
    # A small hash table stays in the cache, and grows if it must.
    codes, labels = pd.factorize(array[starts], size_hint=4096)
    labels = pd.Index(labels.view(values.dtype))
    if labels.hasnans:
        return pd.factorize(values)
    if len(codes) < len(array):
        codes = codes.repeat(np.diff(starts, append=len(array)))
    return codes, labels


def _factorize(values: Data, name: str) -> tuple[IntArray, pd.Index]:
    values = to_pandas(values)
    if getattr(values, "ndim", 1) != 1:
        raise ValueError(f"{name} must be one column of labels, not of shape {values.shape}.")
    if not isinstance(values, pd.Series | pd.Index):
        values = pd.Series(values)
    codes, labels = _distinct(values)
    if len(codes) and codes.min() < 0:
        raise ValueError(
            f"{name} is missing at row {listing(np.flatnonzero(codes < 0))} (counting from 0). "
            "Drop or complete those rows."
        )
    if isinstance(labels, pd.CategoricalIndex) and not labels.ordered:
        labels = labels.astype(labels.categories.dtype)
    return codes, labels.rename(values.name)


def _reorder(codes: IntArray, labels: pd.Index, order: Any) -> tuple[IntArray, pd.Index]:
    if order is None or (np.diff(order) > 0).all():
        return codes, labels
    return np.argsort(order)[codes], labels[order]


def code_labels(values: Data, name: str) -> tuple[IntArray, pd.Index]:
    """Return each row's position among the distinct labels, and those labels, sorted."""
    codes, labels = _factorize(values, name)
    try:
        order = labels.argsort()
    except TypeError:  # Numbers mixed with text
        order = np.argsort([str(label) for label in labels], kind="stable")
    return _reorder(codes, labels, order)


def code_times(values: Data, name: str = "time") -> tuple[IntArray, pd.Index]:
    """Return each row's position among the distinct dates, and those dates, oldest first.

    The order of a long table's rows says nothing about time, so labels that are no dates must be
    numbers or ordered categories.
    """
    codes, labels = _factorize(values, name)
    if isinstance(labels, pd.CategoricalIndex):
        codes, labels = _reorder(codes, labels, labels.argsort())
        labels = labels.astype(labels.categories.dtype)
        try:
            if as_dates(labels, name) is None:
                return codes, labels
        except ValueError:  # Text with two readings, which the categories' order settles
            return codes, labels
    if (dates := as_dates(labels, name)) is not None:
        # One date may have several spellings, or midnights in several time zones.
        _, first, distinct = np.unique(dates.asi8, return_index=True, return_inverse=True)
        in_order = np.array_equal(distinct, np.arange(len(labels)))
        return (codes, labels) if in_order else (distinct[codes], labels[first])
    if labels.inferred_type not in ("integer", "floating", "timedelta64", "empty"):
        raise ValueError(
            f"{name} holds labels such as {labels[0]!r}, whose order in time is unknown. Convert "
            "them to dates (pandas.to_datetime, pandas.PeriodIndex) or to numbers."
        )
    return _reorder(codes, labels, labels.argsort())


def calendar_of_times(times: pd.Index) -> Calendar:
    """Return the calendar of the dates that `code_times` has put in order."""
    try:
        return Calendar.of(times)
    except ValueError:  # Ordered categories whose text has two readings
        return Calendar(times, None)


@dataclass(frozen=True, eq=False)
class Panel:
    """Where each row of a long table belongs: row i is ``times[time_codes[i]]``, and so on."""

    time_codes: IntArray
    times: pd.Index
    entity_codes: IntArray
    entities: pd.Index

    def spread(self, values: FloatArray) -> FloatArray:
        """Arrange rows as dates x entities (x columns), with NaN where the table has no row."""
        shape = len(self.times), len(self.entities)
        wide = np.full((shape[0] * shape[1], *values.shape[1:]), np.nan)
        wide[self.cells()] = values  # One index takes half the time of two.
        return wide.reshape(*shape, *values.shape[1:])

    def cells(self) -> IntArray:
        """Return each row's position among dates x entities."""
        cells = self.time_codes * len(self.entities)
        cells += self.entity_codes
        return cells

    def wide(self, values: FloatArray) -> pd.DataFrame:
        """Arrange one value per row as a frame of dates x entities."""
        return pd.DataFrame(self.spread(values), self.times, self.entities, copy=False)


def _is_sorted(outer: IntArray, inner: IntArray) -> bool:
    """Tell whether the rows strictly rise in one key and, within it, in the other."""
    if (outer[1:] < outer[:-1]).any():
        return False
    return bool(((inner[1:] > inner[:-1]) | (outer[1:] != outer[:-1])).all())


def _check_unique(panel: Panel, period: str = "date") -> None:
    """Refuse two rows for one entity and date."""
    times, entities, width = panel.time_codes, panel.entity_codes, len(panel.entities)
    if _is_sorted(entities, times) or _is_sorted(times, entities):
        return
    cells = panel.cells()
    if len(panel.times) * width <= 64 * len(cells):  # Dense enough to tick the cells off
        seen = np.zeros(len(panel.times) * width, dtype=bool)
        seen[cells] = True
        if np.count_nonzero(seen) == len(cells):
            return
    cells.sort()
    twice = np.unique(cells[1:][cells[1:] == cells[:-1]])
    if len(twice):
        pairs = [
            f"{listing([panel.entities[cell % width]])} at {listing([panel.times[cell // width]])}"
            for cell in twice[:5]
        ]
        rest = f" and {len(twice) - 5} more" if len(twice) > 5 else ""
        raise ValueError(
            f"The data have duplicate rows for {', '.join(pairs)}{rest}. Keep one row per entity "
            f"and {period}."
        )


def code_keys(entity: Data, time: Data) -> Panel:
    """Code a long table's two keys as they stand, in any row order. A repeated pair is an error."""
    panel = Panel(*code_times(time), *code_labels(entity, "entity"))
    check_rows("entity", panel.entity_codes, len(panel.time_codes))
    _check_unique(panel)
    return panel


def code_panel(
    entity: Data, time: Data, *, verified: bool = False, other_ends: OtherEnds = "ignore"
) -> Panel:
    """Code the keys as `code_keys` does, with one date for each period.

    Firms' own stamps for one day, week or month become one date, the latest. `verified` says that
    the caller checks by other means that they are of one period. `other_ends` matters for returns
    that will be matched with other inputs by that date, and so must span one interval.
    """
    panel = code_keys(entity, time)
    calendar = calendar_of_times(panel.times)
    merged = merge_stamps(calendar, panel.time_codes, panel.entity_codes, verified=verified)
    if merged is None:
        return panel
    if other_ends != "ignore" and not verified:
        codes = panel.time_codes, panel.entity_codes
        check_same_ends(calendar, merged.frequency, *codes, panel.entities, other_ends)
    times = panel.times[merged.latest]
    panel = Panel(merged.rows[panel.time_codes], times, panel.entity_codes, panel.entities)
    _check_unique(
        panel, f"{merged.frequency.noun}, compounding a delisting return into the last one"
    )
    return panel
