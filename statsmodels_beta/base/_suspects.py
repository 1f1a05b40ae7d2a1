"""The check, after one asset's fit, for returns that alone drive its betas."""

import inspect
import warnings
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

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

    rows = sample.with_earlier_rows()
    y, x, first = rows[:, :1], rows[:, 1:][:, sample.slopes], len(rows) - len(sample.y)
    largest = np.fmax.reduce(np.abs(y[first:]))
    fixed = getattr(model, "_fixed_params", None)  # as within a state-space model's fit_constrained

    def refit(columns: FloatArray) -> tuple[FloatArray, FloatArray]:
        betas, se = np.full((2, len(sample.slopes), len(results._index), columns.shape[1]), np.nan)
        for i, column in enumerate(columns[first:].T):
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
    found = driving_returns(y, x, largest, smallest, betas, refit)
    return [each._replace(row=each.row - first) for each in found if each.row >= first]


def name_suspects(model: Any, results: Any, fit: Callable[[Any], Any]) -> None:
    """Fill in ``suspect_returns`` of the `results` that `fit` made from `model`, and warn once.

    The fits that the package makes for itself, inside `held_warnings`, are not checked.
    """
    if warnings_are_held() or not (suspects := _find(model, results, fit)):
        return
    results._suspects = suspect_table(suspects, model._sample.index, [model._sample.y_name])
    with held_warnings() as from_constructor:
        model._sample.warn_if_suspect()
    if not from_constructor and (message := suspect_message(results._suspects)):
        warn_suspect(message)


def names_suspect_returns(fit: _Fit) -> _Fit:
    """Make a model's `fit` call `name_suspects`."""

    @wraps(fit)
    def checked_fit(model: Any, *args: Any, **options: Any) -> Any:
        wrapper = fit(model, *args, **options)
        results = getattr(wrapper, "_results", None)
        if hasattr(results, "_smallest_suspect"):  # A filter can also return its raw output.
            name_suspects(model, results, lambda other: fit(other, *args, **options))
        return wrapper

    return cast(_Fit, checked_fit)
