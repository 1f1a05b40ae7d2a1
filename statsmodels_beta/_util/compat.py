"""The one place where statsmodels 0.14 and 0.15 differ."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import patsy

try:
    from statsmodels.formula._manager import FormulaManager
    from statsmodels.tools._decorators import cache_readonly, cache_writable
except ImportError:  # statsmodels 0.14, where patsy is the only engine
    from statsmodels.tools.decorators import cache_readonly, cache_writable

    FormulaManager = None

#: From pandas 3, a shallow copy of a frame is not changed by what the user does to the original.
COPY_ON_WRITE = int(pd.__version__.partition(".")[0]) >= 3

__all__ = [
    "COPY_ON_WRITE",
    "cache_readonly",
    "cache_writable",
    "evaluate_formula",
    "evaluate_spec",
    "extended_spec",
    "seed_keyword",
    "term_columns",
]


def _plain(data: pd.DataFrame) -> pd.DataFrame:
    """Number the rows, and swap the extension types that patsy cannot read for numpy's."""
    data = data.set_axis(pd.RangeIndex(len(data)))
    for name, dtype in data.dtypes.items():
        if isinstance(dtype, np.dtype | pd.CategoricalDtype):
            continue
        column = data[name]
        if dtype.kind in "fiub" and not column.hasnans:
            data[name] = np.array(column.astype(dtype.type))
        elif dtype.kind in "fiu":
            data[name] = column.to_numpy(float, na_value=np.nan)
        else:
            data[name] = column.astype(object).where(column.notna(), None)
    return data


def evaluate_formula(
    formula: str, data: pd.DataFrame, namespace: Mapping[str, Any]
) -> tuple[pd.DataFrame, pd.DataFrame, Any]:
    """Return both sides on their complete rows, indexed by position, and the right side's spec."""
    if FormulaManager is None:
        environment = patsy.EvalEnvironment([namespace])
        left, right = patsy.dmatrices(formula, _plain(data), environment, return_type="dataframe")
        return left, right, right.design_info
    manager = FormulaManager()
    left, right = manager.get_matrices(
        formula, _plain(data), eval_env=dict(namespace), na_action=manager.get_na_action("drop")
    )
    return left, right, manager.spec


def evaluate_spec(spec: Any, data: pd.DataFrame, namespace: Mapping[str, Any]) -> pd.DataFrame:
    """Build the right side for new data: complete rows only, indexed by position."""
    if isinstance(spec, patsy.DesignInfo):
        return patsy.dmatrix(spec, _plain(data), return_type="dataframe")
    return spec.get_model_matrix(_plain(data), context=dict(namespace))


def _term_name(term: Any) -> str:
    return term.name() if isinstance(term, patsy.Term) else str(term)


def term_columns(spec: Any) -> dict[str, list[str]]:
    """Return the names of each term's columns, by the term's name."""
    columns = list(spec.column_names)
    return {_term_name(term): columns[at] for term, at in spec.term_slices.items()}


@dataclass(frozen=True)
class _Product:
    """What statsmodels asks of a term, in either engine."""

    label: str
    factors: tuple[Any, ...]

    def name(self) -> str:
        return self.label

    __str__ = name


def extended_spec(spec: Any, products: Sequence[tuple[str, str]]) -> Any:
    """Return a spec for ``anova_lm``, with a last column for each (column, variable) product."""
    slices, columns = dict(spec.term_slices), list(spec.column_names)
    factors = {name: tuple(term.factors) for term, at in slices.items() for name in columns[at]}
    for column, variable in products:
        term = _Product(
            f"{column}:{variable}", factors[column] + factors.get(variable, (variable,))
        )
        slices[term] = slice(len(columns), len(columns) + 1)
        columns.append(term.label)
    by_name = {_term_name(term): at for term, at in slices.items()}
    find = staticmethod(lambda term: by_name[term if isinstance(term, str) else _term_name(term)])
    members = {"terms": list(slices), "term_names": list(by_name), "column_names": columns}
    # statsmodels insists on the engine's own class, whose constructor knows only formulas.
    kind = type("ExtendedSpec", (type(spec),), {**members, "slice": find, "get_slice": find})
    return object.__new__(kind)


def seed_keyword() -> str:
    """Return the name under which state-space models take a random generator."""
    return "random_state" if FormulaManager is None else "rng"
