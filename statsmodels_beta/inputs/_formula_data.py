"""The frame that a formula is evaluated on, and the variables that it uses beside that."""

import re
import sys
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._util.typing import Data
from .._util.validation import check_names
from ._calendar import Calendar
from ._convert import Table, date_columns, is_labelled, read_table, to_pandas
from ._dates import as_dates, day_and_month_readings, same_labels
from ._long import table_column
from ._match import matching_rows

_LOOKS_BACK = re.compile(r"\b(shift|diff|lag|pct_change|rolling|ewm)\(")


def names_in(formula: Any) -> set[str]:
    return set(re.findall(r"(?<![\w.])[^\W\d]\w*", str(formula)))


def outside_variables(
    formula: str, data: Data, eval_env: int | Mapping[str, Any]
) -> dict[str, Any]:
    """Return what a formula uses beside `data`. Call this directly from ``from_formula``.

    An array with an entry for each row gets the rows' labels, so that it follows their sorting.
    """
    if isinstance(eval_env, Mapping):
        namespace = eval_env
    else:
        caller = sys._getframe(max(eval_env, 0) + 2)
        namespace = {**caller.f_globals, **caller.f_locals} if eval_env >= 0 else {}
    frame = formula_frame(data)
    found = {name: namespace[name] for name in names_in(formula) - set(frame) if name in namespace}
    for name, value in found.items():
        if isinstance(value, np.ndarray | list) and np.shape(value)[:1] == (len(frame),):
            if np.ndim(value) == 1:
                found[name] = pd.Series(value, frame.index)
            elif _is_reordered(frame):
                raise ValueError(f"The rows of data are not in date order. Put {name!r} in data.")
    return found


def _is_reordered(frame: pd.DataFrame) -> bool:
    """Tell whether `dated_frame` would change the order of the rows."""
    try:
        calendar = Calendar.of(frame.index)
        dates = (column_calendar(frame) if calendar.dates is None else calendar).dates
    except ValueError:  # A long table, whose rows stay as they are
        return False
    return dates is not None and not dates.is_monotonic_increasing


def on_rows(name: str, value: Any, rows: pd.Index) -> Any:
    """Return a series or frame on `rows`, or None if its labels are of something else."""
    if same_labels(value.index, rows):
        return value
    if value.index.is_unique and rows.isin(value.index).all():
        return value.loc[rows]
    dated = as_dates(value.index, name) is not None
    if dated and rows.is_unique and as_dates(rows) is not None:
        value = value.iloc[as_dates(value.index).argsort()]
        own, other = (
            Table(np.zeros((len(i), 1)), Calendar.of(i), [0]) for i in (rows, value.index)
        )
        if own.calendar.order("data") is None:
            found = matching_rows("data", own, name, other)
            if (found >= 0).all():
                return value.iloc[found]
    if dated or len(value) == len(rows):
        raise ValueError(
            f"The formula's variable {name!r} has another index than data. Put them on one with "
            "smb.align, or make it a column of data."
        )
    return None


def _positional(subset: Any) -> Any:
    converted = to_pandas(subset)
    return subset if converted is subset else converted.to_numpy()


def formula_frame(data: Data, subset: Any = None) -> pd.DataFrame:
    """Return the `data` argument of ``from_formula`` as a frame, cut to `subset`."""
    data = to_pandas(data)
    if not isinstance(data, pd.DataFrame | Mapping):
        raise TypeError(f"data must be a DataFrame, not {type(data).__name__}.")
    frame = pd.DataFrame(data)
    return frame if subset is None else frame.loc[_positional(subset)]


def column_calendar(frame: pd.DataFrame) -> Calendar:
    """Return the calendar that a column of dates gives to a frame whose index has none."""
    readings: dict[Any, list[Any]] = {}
    for name in date_columns(frame):
        values = pd.Index(frame[name].dropna())
        try:
            readings[name] = [dates for dates in [as_dates(values)] if dates is not None]
        except ValueError:
            readings[name] = day_and_month_readings(values.astype(str))
    usable = {
        name: found[0]
        for name, found in readings.items()
        if len(found) == 1 and len(found[0]) == len(frame) and found[0].is_unique
    }
    rising = [
        n
        for n, found in readings.items()
        if any(d.is_monotonic_increasing and d.is_unique for d in found)
    ]
    if len(usable) == 1 and set(rising) <= set(usable):
        return Calendar(frame.index, *usable.values())
    if rising or not any(readings.values()):
        return Calendar(frame.index, usable.get(rising[0]) if rising else None)
    name = next(iter(readings))
    raise ValueError(
        f"The dates in column {name!r} of data have duplicates or gaps, or it is unclear how they "
        f"order the rows. Keep one row per date, and pass data.set_index({name!r})."
    )


def dated_frame(data: Data, subset: Any = None, formula: Any = "") -> tuple[pd.DataFrame, Calendar]:
    """Return one asset's data in date order, so that terms such as ``x.shift()`` look back.

    The dates are the index or a column. A pandas frame keeps its own labels either way.
    """
    frame = formula_frame(data, subset)
    calendar = Calendar.of(frame.index, "data")
    if calendar.dates is None and not isinstance(frame.index, pd.MultiIndex):
        calendar = column_calendar(frame)
    if (order := calendar.order("data")) is not None:
        frame, calendar = frame.iloc[order], calendar[order]
    if calendar.dates is not None and not (is_labelled(data) or calendar.is_labelled_by_date):
        calendar = Calendar.of(calendar.dates)  # polars has no labels, so results show the dates.
    if _LOOKS_BACK.search(str(formula)) and (filled := calendar.filled()).given is not None:
        rows = filled.spread(np.arange(len(frame)), -1)  # A lag must not reach across a gap.
        frame = frame.reset_index(drop=True).reindex(rows).set_axis(filled.labels)
        calendar = filled
    return frame, calendar


def on_calendar(frame: pd.DataFrame, name: str, calendar: Calendar) -> pd.DataFrame | Table:
    """Return a matrix made from `dated_frame` as a model's input, with that frame's dates."""
    if calendar.given is None and (calendar.dates is None or calendar.is_labelled_by_date):
        return frame.set_axis(calendar.labels) if frame.index is not calendar.labels else frame
    table = read_table(frame, name, dated=False)._replace(calendar=calendar)
    return table.take(calendar.is_given)


def named_columns(data: pd.DataFrame, names: Any, name: str) -> pd.DataFrame:
    """Return the columns that the argument `name` of ``from_formula`` names."""
    if is_labelled(names) or np.ndim(names) > 1:
        raise TypeError(f"from_formula takes the names of columns of data as {name}.")
    single = isinstance(names, str) or not isinstance(names, Iterable)
    labels = check_names(name, [names] if single else names, data.columns)
    if not labels:
        raise ValueError(f"{name} is empty. Name the columns that beta depends on.")
    return pd.DataFrame({each: table_column(data, each, name).array for each in labels}, data.index)
