"""Formulas that keep incomplete rows as gaps, and that survive pickling."""

import copy
import importlib
import keyword
import pickle
import re
from collections.abc import Mapping
from contextlib import suppress
from types import ModuleType
from typing import Any, Self

import numpy as np
import pandas as pd
from statsmodels.base.data import PandasData

from .._util.compat import COPY_ON_WRITE, evaluate_formula, evaluate_spec
from .._util.text import listing
from ._convert import Table, complete_rows, is_labelled, read_table
from ._formula_data import names_in, on_rows
from ._suspect import warn_suspect

_TOKEN = re.compile(r"""'[^']*'|"[^"]*"|`[^`]*`|[^'"`()\[\]{}+-]+|.""", re.DOTALL)


def _on_all_rows(matrix: pd.DataFrame, index: pd.Index) -> pd.DataFrame:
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
    added = set().union(*(names_in(term) for sign, term in terms if sign == "+"))
    for sign, term in terms:
        if sign == "-" and (names_in(term) - added) & variables and ("+", ".") not in terms:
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
    pattern = r"\s*(?![01]\b)\w+\s*~\s*\w+\s*(\+\s*\w+\s*)*(-\s*1\s*)?"
    if not re.fullmatch(pattern, formula, re.ASCII) or not _plain_names(formula)[1]:
        return False
    names = set(re.findall(r"\w+", formula)) - {"0", "1"}
    return (
        names == set(data.columns) - {"Intercept"}
        and all(name.isidentifier() and not keyword.iskeyword(name) for name in names)
        and all(isinstance(dtype, np.dtype) and dtype.kind in "fiu" for dtype in data.dtypes)
    )


def _plain_names(formula: str) -> tuple[list[str], list[str]]:
    """Return the columns of each side of a plain sum, in the engines' order."""
    response, *terms = re.findall(r"\w+", formula)
    constants = ["1", *(term for term in terms if term in ("0", "1"))]
    intercept = ["Intercept"] if constants[-1] == "1" and "-" not in formula else []
    return [response], intercept + [term for term in dict.fromkeys(terms) if term not in ("0", "1")]


def _plain_matrices(formula: str, data: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Copy out the named columns, in a tenth of the time that an engine takes."""
    columns = {name: column.to_numpy() for name, column in data.items()}
    gaps = np.flatnonzero(~complete_rows(*columns.values()))

    def matrix(names: list[str]) -> pd.DataFrame:
        values = np.empty((len(names), len(data)))
        for row, name in zip(values, names, strict=True):
            row[:] = 1 if name == "Intercept" else columns[name]
        values[:, gaps] = np.nan
        return pd.DataFrame(values.T, data.index, names, copy=False)

    left, right = _plain_names(formula)
    return matrix(left), matrix(right)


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
        for name in names_in(text).difference(data.columns).intersection(namespace):
            value = namespace[name]
            rows = on_rows(name, value, data.index) if is_labelled(value) else None
            if isinstance(rows, pd.Series):
                self.data[name] = rows.array
            else:  # The engines see rows by their numbers.
                self._namespace[name] = value if rows is None else rows.reset_index(drop=True)
        self._earlier = self.data
        self._columns = list(data.columns)
        self._spec: Any = None

    def matrices(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return both sides on the data's index, with NaN across every incomplete row."""
        if _is_plain(self.text, self.data):
            return _plain_matrices(self.text, self.data)
        left, right = self._evaluate(self.data)
        return _on_all_rows(left, self.data.index), _on_all_rows(right, self.data.index)

    def _evaluate(self, rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return the engine's matrices, and keep its `spec`."""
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
        return left, right

    def tables(self) -> tuple[Table, Table]:
        """Return `matrices` as checked tables, which a model need not copy again."""
        left, right = self.matrices()
        return read_table(left, "endog", dated=False), read_table(right, "exog", dated=False)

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
        if self._spec is None:  # For a plain sum, any one row gives it.
            plain = _is_plain(self.text, self.data)
            self._evaluate(pd.DataFrame(1.0, [0], self.data.columns) if plain else self.data)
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
            design = _on_all_rows(evaluate_spec(self.spec, rows, self._namespace), rows.index)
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
