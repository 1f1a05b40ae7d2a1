"""The test of Gibbons, Ross and Shanken (1989)."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._util.typing import Data
from ..base._hypothesis import HypothesisTest
from ..inputs._suspect import warn_if_suspect
from ..inputs._wide import LongKeys, returns_and_factors
from .two_pass._estimators import restrictions
from .two_pass._first_pass import FirstPass, check_factors
from .two_pass._inputs import complete_panel, dropped_notes
from .two_pass._specification import pricing_error_test


def grs_test(
    returns: Data,
    factors: Data,
    *,
    missing: str = "raise",
    entity: Any = None,
    time: Any = None,
    values: Any = None,
) -> HypothesisTest:
    """Test that traded factors leave no asset an alpha.

    Parameters
    ----------
    returns : array_like
        Dates x assets: excess returns.
    factors : array_like
        Dates x factors, without a constant: excess returns, or returns on zero-cost portfolios.
    missing : {"raise", "drop", "drop-assets"}
        What to do with NaN: refuse it, leave out its dates, or leave out its assets.
    entity, time, values : label, optional
        For a long table, its columns of assets, dates and returns, as in `estimate_betas`.

    Returns
    -------
    HypothesisTest

    Notes
    -----
    With N time-series intercepts a, k factor means m, and covariances with the divisor T,
    ``(T - N - k) / N * a' inv(Sigma) a / (1 + m' inv(S_F) m)`` is exactly F(N, T - N - k) if the
    residuals are i.i.d. normal given the factors. For factors that are not returns, use
    `TwoPassResults.spec_test`.

    References
    ----------
    Gibbons, M., Ross, S. and Shanken, J. (1989). A test of the efficiency of a given portfolio.
    Econometrica 57.
    """
    tables = returns_and_factors(returns, factors, LongKeys(entity, time, values))
    returns, factors = (table.frame(copy=False) for table in tables)
    dates, assets = complete_panel(returns, factors, missing)
    notes = tuple(dropped_notes(returns.index[~dates], returns.columns[~assets]))
    if not assets.any():
        raise ValueError("Every asset in returns has NaN. Use missing='drop', or a shorter sample.")
    returns, factors = returns.loc[dates, assets], factors.loc[dates]
    check_factors(factors)
    warn_if_suspect(returns.to_numpy(), factors.to_numpy(), returns.columns, factors.columns)
    first = FirstPass(returns.to_numpy(), factors.to_numpy(), returns.columns)
    every = np.ones(factors.shape[1], dtype=bool)
    rules = restrictions(list(factors), every, ~every, np.empty((first.n_assets, 0)), False)
    name, null = "Gibbons-Ross-Shanken test", "all time-series intercepts (alphas) are zero"
    return replace(pricing_error_test(first, rules, name, null, "grs_test"), notes=notes)
