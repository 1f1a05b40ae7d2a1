"""The check of many assets' returns, for the models that start from each asset's regression."""

from typing import Any

import numpy as np
import pandas as pd

from .._util.text import listing
from .._util.typing import FloatArray
from ..inputs._influence import DOUBTFUL, driving_returns, suspect_table
from ..inputs._suspect import one_warning, warn_if_suspect, warn_suspect

_MOST_NAMED = 5


def _ols_betas(
    returns: FloatArray, factors: FloatArray, min_nobs: int
) -> tuple[FloatArray, FloatArray]:
    """Return betas and standard errors over each column's own rows, as (factors, 1, columns)."""
    design = np.column_stack([np.ones(len(factors)), factors])
    complete = ~np.isnan(returns + factors.sum(axis=1, keepdims=True))
    betas, se = np.full((2, factors.shape[1], 1, returns.shape[1]), np.nan)
    for n in np.flatnonzero(complete.sum(axis=0) >= max(min_nobs, design.shape[1] + 1)):
        y, x = returns[complete[:, n], n], design[complete[:, n]]
        weights = np.linalg.pinv(x)
        params = weights @ y
        variance = np.sum((y - x @ params) ** 2) / (len(y) - len(params))
        betas[:, 0, n], se[:, 0, n] = params[1:], np.sqrt(variance * (weights[1:] ** 2).sum(axis=1))
    return betas, se


def suspect_notes(table: pd.DataFrame | None) -> list[str]:
    """Return a summary's note on the strongest returns of a `suspect_table`, if it has any."""
    if table is None or table.empty:
        return []
    named = ", ".join(
        f"{value:.4g} for {listing([asset])} at {listing([date])}"
        for asset, date, value in table[["asset", "date", "return"]].to_numpy(object)[:_MOST_NAMED]
    )
    rest = f" and {len(table) - _MOST_NAMED} more" if len(table) > _MOST_NAMED else ""
    return [
        f"A single return drives a beta or its error: {named}{rest}. The data were used as they "
        "are. Set a bad tick to NaN."
    ]


def check_panel(
    returns: FloatArray, factors: FloatArray, assets: Any, names: Any, dates: Any, min_nobs: int = 0
) -> pd.DataFrame | None:
    """Warn once of suspect input, and return the table of any returns that drive an OLS beta.

    `returns` is dates x assets, and `factors` dates x factors without the constant. An asset with
    fewer than `min_nobs` returns has no beta.
    """
    lows = np.fmin.reduce(returns)
    suspects = driving_returns(
        returns,
        factors,
        np.maximum(-lows, np.fmax.reduce(returns)),
        DOUBTFUL,
        None,
        lambda trials: _ols_betas(trials, factors, min_nobs),
    )
    table = suspect_table(suspects, dates, assets) if suspects else None
    with one_warning():
        warn_if_suspect(returns, factors, assets, names, dates, lows=lows)
        for note in suspect_notes(table):
            warn_suspect(note)
    return table


class ListsSuspects:
    """Mix-in for the results of a model that keeps the table of `check_panel` as ``_suspects``."""

    model: Any

    @property
    def suspect_returns(self) -> pd.DataFrame:
        """The returns that alone drive an asset's OLS beta, as `UniverseResults` lists them."""
        return suspect_table() if self.model._suspects is None else self.model._suspects.copy()
