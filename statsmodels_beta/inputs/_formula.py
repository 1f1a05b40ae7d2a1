"""Formulas that keep incomplete rows as gaps, and that survive pickling."""

import copy
import importlib
import pickle
import re
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from types import ModuleType
from typing import Any, Self

import numpy as np
import pandas as pd
from statsmodels.base.data import PandasData

from .._util.compat import COPY_ON_WRITE, evaluate_formula, evaluate_spec
from .._util.text import listing
from .._util.typing import Data
from ._calendar import Calendar
from ._convert import Table, complete_rows, date_columns, is_labelled, read_table, to_pandas
from ._dates import as_dates, day_and_month_readings
from ._match import matching_rows
from ._suspect import warn_suspect

_TOKEN = re.compile(r"""'[^']*'|"[^"]*"|`[^`]*`|[^'"`()\[\]{}+-]+|.""", re.DOTALL)
_LOOKS_BACK = re.compile(r"\b(shift|diff|lag|pct_change|rolling|ewm)\(")


def _names_in(formula: Any) -> set[str]:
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
    found = {name: namespace[name] for name in _names_in(formula) - set(frame) if name in namespace}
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


def _on_rows(name: str, value: Any, rows: pd.Index) -> Any:
    """Return a series or frame on `rows`, or None if its labels are of something else."""
    if value.index.equals(rows):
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


def _with_gaps(matrix: pd.DataFrame, index: pd.Index) -> pd.DataFrame:
    values = np.full((len(index), matrix.shape[1]), np.nan)
    values[matrix.index] = matrix.to_numpy(dtype=float)
    return pd.DataFrame(values, index=index, columns=list(matrix.columns), copy=False)


def _mentions(formula: str, column: Any) -> bool:
    return re.search(rf"(?<!\w){re.escape(str(column))}(?!\w)", formula) is not None


def signed_terms(side: str) -> list[tuple[str, str]]:
    """Split one side of a formula at the signs outside all brackets and quotes."""
    terms, depth = [["+", ""]], 0
    for token in _TOKEN.findall(side):
        depth += (token in "([{") - (token in ")]}")
        if token in "+-" and depth == 0:
            terms.append([token, ""])
        else:
            terms[-1][1] += token
    return [(sign, term.strip()) for sign, term in terms]


def _check_minus_signs(text: str, variables: set[Any]) -> None:
    """In a formula, a minus sign removes a term. Catch those that were meant to subtract."""
    left, _, right = text.partition("~")
    advice = "Write a difference as I(ret - rf), and a name with a dash as Q('Mkt-RF')."
    if any(sign == "-" for sign, _ in signed_terms(left)):
        raise ValueError(
            f"On the left of {text!r}, a minus sign would drop a term and subtract nothing. "
            + advice
        )
    # Brackets that belong to no function only group terms.
    terms = signed_terms(re.sub(r"(?<![\w\])'\"])\(([^()]*)\)", r"\1", right))
    added = set().union(*(_names_in(term) for sign, term in terms if sign == "+"))
    for sign, term in terms:
        if sign == "-" and (_names_in(term) - added) & variables and ("+", ".") not in terms:
            warn_suspect(
                f"In {text!r}, '- {term}' drops a term that is not there, and subtracts nothing. "
                + advice
            )
            return


def _with_numbers(frame: pd.DataFrame) -> pd.DataFrame:
    """Convert columns of Decimal or float objects, which the engines would take for categories."""
    numeric = ("decimal", "floating", "mixed-integer-float")
    found = [
        name
        for name, dtype in frame.dtypes.items()
        if dtype.name == "object" and pd.api.types.infer_dtype(frame[name]) in numeric
    ]
    return frame.astype(dict.fromkeys(found, float)) if found else frame


def _is_plain(formula: str, data: pd.DataFrame) -> bool:
    """Tell whether the formula is a sum of numeric columns, with or without the constant."""
    if not re.fullmatch(r"\s*\w+\s*~\s*\w+\s*(\+\s*\w+\s*)*(-\s*1\s*)?", formula):
        return False
    names = set(re.findall(r"\w+", formula)) - {"0", "1"}
    return (
        names == set(data.columns) - {"Intercept"}
        and all(name.isidentifier() for name in names)
        and all(isinstance(dtype, np.dtype) and dtype.kind in "fiu" for dtype in data.dtypes)
    )


def _plain_matrices(data: pd.DataFrame, sides: Sequence[pd.Index]) -> list[pd.DataFrame]:
    """Copy out the named columns, in a tenth of the time that an engine takes on a long table."""
    gaps = np.flatnonzero(~complete_rows(*(column.to_numpy() for _, column in data.items())))
    matrices = []
    for names in sides:
        values = np.empty((len(names), len(data)))
        for row, name in zip(values, names, strict=True):
            row[:] = 1 if name == "Intercept" else data[name].to_numpy()
        values[:, gaps] = np.nan
        matrices.append(pd.DataFrame(values.T, data.index, list(names), copy=False))
    return matrices


class Formula:
    """A formula with the columns and variables that it mentions.

    Neither engine's design can be pickled reliably, and statsmodels rebuilds it while loading,
    which fails if the formula calls a function of the user's. Here it is rebuilt on first use, so
    saved results always load.
    """

    def __init__(self, text: str, data: pd.DataFrame, namespace: Mapping[str, Any]) -> None:
        if not isinstance(text, str) or not all(map(str.strip, text.partition("~"))):
            raise ValueError(f"formula must have two sides, as in 'ret ~ mkt', not {text!r}.")
        _check_minus_signs(text, {*data.columns, *namespace})
        self.text = text
        mentioned = data.loc[:, [_mentions(text, column) for column in data.columns]]
        self.data = mentioned.copy(deep=not COPY_ON_WRITE)
        if not self.data.columns.is_unique:
            twice = self.data.columns[self.data.columns.duplicated()].unique()
            raise ValueError(f"data has several columns named {listing(twice)}. Rename them.")
        self.data = _with_numbers(self.data)
        self._namespace = {}
        for name in _names_in(text).difference(data.columns).intersection(namespace):
            value = namespace[name]
            rows = _on_rows(name, value, data.index) if is_labelled(value) else None
            if isinstance(rows, pd.Series):
                self.data[name] = rows.array
            else:  # The engines see rows by their numbers.
                self._namespace[name] = value if rows is None else rows.reset_index(drop=True)
        self._earlier = self.data
        self._columns = list(data.columns)
        self._spec: Any = None

    def matrices(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return both sides on the data's index, with NaN across every incomplete row."""
        # For a plain sum, the engine needs only one row to give the columns' order and the spec.
        plain = _is_plain(self.text, self.data)
        rows = pd.DataFrame(1.0, [0], self.data.columns) if plain else self.data
        try:
            left, right, self._spec = evaluate_formula(self.text, rows, self._namespace)
        except Exception as error:
            raise ValueError(
                f"Cannot evaluate the formula {self.text!r} on the columns "
                f"{listing(self._columns, 12)}. Quote a name that is no Python identifier, as in "
                f"Q('Mkt-RF'). The cause: {error}"
            ) from error
        if any("[" in name and name not in self.text for name in left.columns):
            raise TypeError(
                f"The left side of {self.text!r} is not numeric. Convert it to numbers."
            )
        if plain:
            left, right = _plain_matrices(self.data, [left.columns, right.columns])
            return left, right
        return _with_gaps(left, self.data.index), _with_gaps(right, self.data.index)

    def sides(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """As `matrices`, but a row that lacks only its response keeps its regressors."""
        left, right = self.matrices()
        if (gaps := right.isna().to_numpy().any(axis=1)).any():
            # A category that only such rows have is unknown to the design. They then stay NaN.
            with suppress(ValueError):
                right.iloc[gaps] = self.transform(self.data).to_numpy()[gaps]
        return left, right

    @property
    def spec(self) -> Any:
        """The engine's description of the right side."""
        if self._spec is None:
            self.matrices()
        return self._spec

    def without_returns(self) -> "Formula":
        """Return a formula for new rows only, with no more of the data than its terms need.

        A plain sum needs none. Other terms, such as ``C(sector)``, need their own columns.
        """
        right = self.text.partition("~")[2]
        data = self.data.loc[:, [_mentions(right, column) for column in self.data.columns]]
        data = data.assign(_complete=np.where(self.matrices()[0].isna().any(axis=1), np.nan, 1.0))
        text = f"_complete ~{right}"
        return Formula(
            text, data.iloc[:0].copy() if _is_plain(text, data) else data, self._namespace
        )

    def _after_earlier(self, frame: pd.DataFrame) -> pd.DataFrame:
        known = [name for name in self.data if name in frame]
        return pd.concat([self._earlier[known], frame[known]], ignore_index=True)

    def followed_by(self, frame: pd.DataFrame) -> Self:
        """Return the same formula, for which these rows too come before any that follow."""
        longer = copy.copy(self)
        longer._earlier = self._after_earlier(frame)
        return longer

    def transform(self, frame: pd.DataFrame, *, follows: bool = False) -> pd.DataFrame:
        """Build the right side for new data, with NaN across every incomplete row.

        If the frame `follows` the sample, a lag reaches back into that.
        """
        try:
            rows = _with_numbers(self._after_earlier(frame) if follows else frame)
            design = _with_gaps(evaluate_spec(self.spec, rows, self._namespace), rows.index)
        except Exception as error:
            raise ValueError(
                f"The new data, with columns {listing(frame.columns)}, do not fit the right side "
                f"of {self.text!r}. The cause: {error}"
            ) from error
        return design.tail(len(frame)).set_axis(frame.index)

    def response(self, frame: pd.DataFrame, *, follows: bool = False) -> pd.DataFrame:
        """Build the left side for new data, as `transform` does the right."""
        text = f"{self.text.partition('~')[0]} ~ 1"
        rows = self._after_earlier(frame) if follows else frame
        left = Formula(text, rows, self._namespace).matrices()[0]
        return left.tail(len(frame)).set_axis(frame.index)

    def __copy__(self) -> Self:
        same = object.__new__(type(self))
        same.__dict__.update(self.__dict__)
        return same

    def __getstate__(self) -> dict[str, Any]:
        modules, values = {}, {}
        for name, value in self._namespace.items():
            if isinstance(value, ModuleType):
                modules[name] = value.__name__
            elif _can_pickle(value):
                values[name] = pickle.dumps(value)
        return {**self.__dict__, "_spec": None, "_namespace": (modules, values)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _namespace={})
        modules, values = state["_namespace"]
        for stored, restore in ((modules, importlib.import_module), (values, pickle.loads)):
            for name, value in stored.items():
                try:
                    self._namespace[name] = restore(value)
                except (AttributeError, ImportError):
                    continue  # Only new data need it, and their error names it.


def _can_pickle(value: Any) -> bool:
    try:
        pickle.dumps(value)
    except (pickle.PicklingError, AttributeError, TypeError):
        return False
    return True


class _FormulaData(PandasData):
    """Offers the design under the names that statsmodels 0.14 and 0.15 look for."""

    _formula: Formula

    @property
    def model_spec(self) -> Any:
        return self._formula.spec

    @property
    def frame(self) -> pd.DataFrame:
        return self._formula.data

    design_info = model_spec


def attach_formula(model: Any, formula: Formula) -> None:
    """Mark a model, built from ``formula.matrices()``, as statsmodels marks formula models."""
    model.data.__class__ = _FormulaData
    model.formula = model.data.formula = formula.text
    model._formula = model.data._formula = formula
