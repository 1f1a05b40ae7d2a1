"""The one place where statsmodels 0.14 and 0.15 differ."""

from collections.abc import Mapping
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

__all__ = ["cache_readonly", "cache_writable", "evaluate_formula", "evaluate_spec", "seed_keyword"]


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


def seed_keyword() -> str:
    """Return the name under which state-space models take a random generator."""
    return "random_state" if FormulaManager is None else "rng"
