"""Formulas that keep incomplete rows as gaps, and that survive pickling."""

import copy
import importlib
import pickle
import re
import sys
from collections.abc import Mapping, Sequence
from types import ModuleType
from typing import Any, Self

import numpy as np
import pandas as pd
from statsmodels.base.data import PandasData

from .._util.compat import evaluate_formula, evaluate_spec
from .._util.text import listing
from .._util.typing import Data
from ._convert import is_labelled, to_pandas
from ._dates import as_dates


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
            elif as_dates(frame.index) is not None and not frame.index.is_monotonic_increasing:
                raise ValueError(f"The rows of data are not in date order. Put {name!r} in data.")
    return found


def _on_rows(name: str, value: Any, rows: pd.Index) -> Any:
    """Return a series or frame on `rows`, or None if its labels are of something else."""
    if value.index.equals(rows):
        return value
    if value.index.is_unique and rows.isin(value.index).all():
        return value.loc[rows]
    if len(value) == len(rows) or as_dates(value.index, name) is not None:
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


def _with_gaps(matrix: pd.DataFrame, index: pd.Index) -> pd.DataFrame:
    values = np.full((len(index), matrix.shape[1]), np.nan)
    values[matrix.index] = matrix.to_numpy(dtype=float)
    return pd.DataFrame(values, index=index, columns=list(matrix.columns), copy=False)


def _mentions(formula: str, column: Any) -> bool:
    return re.search(rf"(?<!\w){re.escape(str(column))}(?!\w)", formula) is not None


def _subtracts(side: str) -> bool:
    """Tell whether a minus sign stands outside all brackets and quotes."""
    side = re.sub(r"""'[^']*'|"[^"]*"|`[^`]*`""", "", side)
    while (outer := re.sub(r"[({\[][^(){}\[\]]*[)}\]]", "", side)) != side:
        side = outer
    return "-" in side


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
    gaps = data.isna().to_numpy().any(axis=1)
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
        if _subtracts(text.partition("~")[0]):
            raise ValueError(
                f"On the left of {text!r}, a minus sign would drop a term and subtract nothing. "
                "Write a difference as I(ret - rf), and a name with a dash as Q('Mkt-RF')."
            )
        self.text = text
        self.data = data.loc[:, [_mentions(text, column) for column in data.columns]].copy()
        if not self.data.columns.is_unique:
            twice = self.data.columns[self.data.columns.duplicated()].unique()
            raise ValueError(f"data has several columns named {listing(twice)}. Rename them.")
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

    @property
    def spec(self) -> Any:
        """The engine's description of the right side."""
        if self._spec is None:
            self.matrices()
        return self._spec

    def new_rows(self, data: Data) -> pd.DataFrame:
        """Return new data as a frame, given one, a dict, one variable's series or one row."""
        if isinstance(data, Mapping) and all(map(np.isscalar, data.values())):
            data = {name: [value] for name, value in data.items()}
        elif isinstance(data, pd.Series):
            data = data.to_frame() if data.name in self.data else data.to_frame().T.infer_objects()
        return formula_frame(data)

    def _after_earlier(self, frame: pd.DataFrame) -> pd.DataFrame:
        known = [name for name in self.data if name in frame]
        return pd.concat([self._earlier[known], frame[known]], ignore_index=True)

    def followed_by(self, data: Data) -> Self:
        """Return the same formula, for which these rows too come before any that follow."""
        longer = copy.copy(self)
        longer._earlier = self._after_earlier(self.new_rows(data))
        return longer

    def transform(self, data: Data, *, follows: bool = False) -> pd.DataFrame:
        """Build the right side for new data, with NaN across every incomplete row.

        If the data `follows` the sample, a lag reaches back into that.
        """
        frame = self.new_rows(data)
        try:
            rows = self._after_earlier(frame) if follows else frame
            design = _with_gaps(evaluate_spec(self.spec, rows, self._namespace), rows.index)
        except Exception as error:
            raise ValueError(
                f"The new data, with columns {listing(frame.columns)}, do not fit the right side "
                f"of {self.text!r}. The cause: {error}"
            ) from error
        return design.tail(len(frame)).set_axis(frame.index)

    def response(self, data: Data, *, follows: bool = False) -> pd.DataFrame:
        """Build the left side for new data, as `transform` does the right."""
        frame, text = self.new_rows(data), f"{self.text.partition('~')[0]} ~ 1"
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
