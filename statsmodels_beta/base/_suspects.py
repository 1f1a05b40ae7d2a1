"""The check, after one asset's fit, for returns that alone drive its betas."""

import inspect
import warnings
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd

from .._util.typing import FloatArray
from ..inputs._influence import DOUBTFUL, Suspect, driving_returns, suspect_message, suspect_table
from ..inputs._suspect import held_warnings, warn_suspect, warnings_are_held

_Fit = TypeVar("_Fit", bound=Callable[..., Any])


def _with_returns(model: Any, y: FloatArray) -> Any:
    """Return the same model for other returns. As in statsmodels, its options are attributes."""
    if hasattr(model, "_with_returns"):
        return model._with_returns(y)
    names = set(inspect.signature(type(model)).parameters) - {"endog", "exog", "missing"}
    options = {name: getattr(model, name) for name in names}
    return model._from_sample(replace(model._sample, y=y), **options)


def _find(model: Any, results: Any, fit: Callable[[Any], Any]) -> list[Suspect]:
    sample, smallest = model._sample, results._smallest_suspect
    if not (np.abs(sample.y) >= smallest).any():
        return []

    y = np.where(sample.complete, sample.y, np.nan)[:, None]
    largest = np.fmax.reduce(np.abs(y))
    fixed = getattr(model, "_fixed_params", None)  # as within a state-space model's fit_constrained

    def refit(columns: FloatArray) -> tuple[FloatArray, FloatArray]:
        betas, se = np.full((2, len(sample.slopes), len(results._index), columns.shape[1]), np.nan)
        for i, column in enumerate(columns.T):
            # The user did not ask for these fits, so their troubles must not reach the user's own.
            with warnings.catch_warnings(action="ignore"), held_warnings():
                try:
                    other = _with_returns(model, column.copy())
                    with other.fix_params(fixed) if fixed else nullcontext():
                        trial = fit(other)._results
                except ValueError:
                    continue
                betas[..., i] = trial._path()[:, sample.slopes].T
                se[..., i] = trial._path_se()[:, sample.slopes].T
        return betas, se

    betas = results._path()[:, sample.slopes].T[..., None] if smallest < DOUBTFUL else None
    return driving_returns(y, sample.x[:, sample.slopes], largest, smallest, betas, refit)


def find_suspects(model: Any, results: Any, fit: Callable[[Any], Any]) -> pd.DataFrame | None:
    """Return the table of any returns that drive `results`, which `fit` made from `model`.

    The fits that the package makes for itself, inside `held_warnings`, are not checked.
    """
    suspects = [] if warnings_are_held() else _find(model, results, fit)
    if not suspects:
        return None
    return suspect_table(suspects, model._sample.index, [model._sample.y_name])


def name_suspects(results: Any, table: pd.DataFrame | None) -> None:
    """Fill in ``suspect_returns`` and warn of them, unless the data have had their one warning."""
    if table is None or table.empty:
        return
    results._suspects = table
    with held_warnings() as from_constructor:
        results.model._sample.warn_if_suspect()
    if not from_constructor and (message := suspect_message(table)):
        warn_suspect(message)


def names_suspect_returns(fit: _Fit) -> _Fit:
    """Make a model's `fit` call `name_suspects`."""

    @wraps(fit)
    def checked_fit(model: Any, *args: Any, **options: Any) -> Any:
        wrapper = fit(model, *args, **options)
        results = wrapper._results
        name_suspects(
            results, find_suspects(model, results, lambda other: fit(other, *args, **options))
        )
        return wrapper

    return cast(_Fit, checked_fit)
