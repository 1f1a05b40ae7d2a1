"""The latest betas in any results, with their covariance, as `cost_of_equity` needs them."""

from functools import singledispatch
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from statsmodels.regression.linear_model import RegressionResults

from .._util.typing import FloatArray
from ..base._results import BetaForecast, BetaResults, labelled_cov
from ..models import DCCBetaResults, SystematicBetaSURResults
from ..universe._engine.estimates import latest_rows, values_at
from ..universe._results import UniverseResults
from ._peers import PeerBeta, ReleveredBeta
from ._portfolio import PortfolioBeta

_DCC_NOTE = (
    " A DCC beta's error counts only that of the model's parameters, and takes the model as exact, "
    "so this interval is too narrow. For a wider one, pass the beta as a number with beta_se."
)


class Betas(NamedTuple):
    """Betas and their standard errors as assets by factors, and a note on their origin.

    `correlation` is that of one asset's estimates on different factors, or None if unknown.
    `old` holds the date of each asset whose betas end before the other assets' do.
    """

    values: pd.DataFrame
    se: pd.DataFrame
    note: str
    correlation: FloatArray | None = None
    df: float = np.inf
    one_asset: bool = True
    old: pd.Series | None = None


def _one_asset(name: Any, betas: pd.Series, se: pd.Series, note: str, cov: Any, df: float) -> Betas:
    """Return one asset's betas by factor. `cov` lends its correlations if it has every factor."""
    correlation = None
    if cov is not None and betas.index.isin(cov.index).all():
        block = cov.loc[betas.index, betas.index].to_numpy()
        if (np.diag(block) > 0).all():
            correlation = block / np.sqrt(np.outer(np.diag(block), np.diag(block)))
    values, errors = (pd.DataFrame([part.to_numpy()], [name], betas.index) for part in (betas, se))
    return Betas(values, errors, note, correlation, df)


def _ols_correlation(factor_cov: Any) -> FloatArray | None:
    """Return the correlation of one asset's OLS slopes, which the factors alone determine."""
    if factor_cov is None or not np.isfinite(cov := np.atleast_2d(factor_cov)).all():
        return None
    inverse = np.linalg.pinv(cov, hermitian=True)
    return inverse / np.sqrt(np.outer(np.diag(inverse), np.diag(inverse)))


def _latest(betas: dict[Any, pd.DataFrame], se: dict[Any, pd.DataFrame], note: str) -> Betas:
    """Take each asset's latest betas from frames of dates by assets, one for each factor."""
    first = next(iter(betas.values()))
    rows = latest_rows(first.to_numpy())
    values, errors = (
        pd.DataFrame(
            {name: values_at(f.to_numpy(), rows) for name, f in part.items()}, first.columns
        )
        for part in (betas, se)
    )
    old = (rows >= 0) & (rows < rows.max())
    dates = pd.Series(first.index[rows[old]], first.columns[old])
    return Betas(values, errors, note, one_asset=len(values) == 1, old=dates)


@singledispatch
def betas_in(results: Any) -> Betas | None:
    """Return the betas in results, or None for anything that is no results."""
    if hasattr(results, "_results"):  # a statsmodels wrapper
        return betas_in(results._results)
    if isinstance(results, SystematicBetaSURResults):
        factors = results.model._terms.factors
        betas, se = (
            {factor: frame[factor] if len(factors) > 1 else frame for factor in factors}
            for frame in (results.betas, results.betas_se)
        )
        return _latest(betas, se, "The betas are each firm's latest.")
    if hasattr(results, "gammas") and hasattr(results, "betas_se"):  # TwoPassCSR, in another layer
        note = "The betas are those of the first pass."
        factors = results.model.exog
        correlation = None if factors is None else _ols_correlation(pd.DataFrame(factors).cov())
        return Betas(results.betas, results.betas_se, note, correlation, one_asset=False)
    if isinstance(results, RegressionResults):  # OLS, WLS or GLS
        model, cov = results.model, labelled_cov(results)
        slopes = np.ptp(model.exog, axis=0) > 0
        betas, se = (
            pd.Series(part, model.data.param_names)[slopes]
            for part in (results.params, results.bse)
        )
        note = f"The betas are from {type(model).__name__}."
        df = results.df_resid if results.use_t else np.inf
        return _one_asset(model.endog_names, betas, se, note, cov, df)
    if hasattr(results, "summary") or hasattr(results, "betas"):
        raise TypeError(
            f"beta is a {type(results).__name__}, which has no one beta for each asset and factor. "
            "Pass the number that you want, with beta_se."
        )
    return None


@betas_in.register
def _(results: BetaResults) -> Betas:
    model, betas = results.model, results.current_beta
    se, df = results.betas_se_total.iloc[-1], results._path_df()
    note = f"The beta is the last of {type(model).__name__}. Its error allows for no later change."
    if isinstance(results, DCCBetaResults):
        note += _DCC_NOTE
    cov = labelled_cov(results) if len(betas) > 1 else None
    return _one_asset(model.endog_names, betas, se, note, cov, np.inf if df is None else df[-1])


@betas_in.register
def _(results: BetaForecast) -> Betas:
    note = f"The beta and its error are the means of {len(results.betas)} forecast periods."
    df = np.inf if results._df is None else results._df[-1]
    return _one_asset("", results.betas.mean(), results.betas_se.mean(), note, results._cov, df)


@betas_in.register
def _(results: UniverseResults) -> Betas:
    kind = "estimate" if results.horizon is None else "forecast"
    note = (
        f"The beta is each asset's latest {kind} by the method {results.method!r}. Its error is "
        "betas_se, not the wider range of a beta that is measured later."
    )
    if results.method == "dcc":
        note += _DCC_NOTE
    if not hasattr(results, "betas"):
        raise ValueError("beta lacks betas. Add them to outputs= in estimate_betas.")
    betas = results.betas
    se = getattr(results, "betas_se", None) or {name: each * np.nan for name, each in betas.items()}
    correlation = _ols_correlation(results._factor_cov)
    if correlation is not None:
        note += " The errors on different factors are correlated as those of OLS slopes are."
    return _latest(betas, se, note)._replace(correlation=correlation)


@betas_in.register
def _(results: PortfolioBeta) -> Betas:
    note = f"The beta is that of a portfolio of {len(results.weights)} holdings."
    return _one_asset("Portfolio", results.beta, results.se, note, results.cov, results.df)


def _of_peers(name: str, beta: float, se: float, group: PeerBeta, note: str) -> Betas:
    betas, errors = (pd.Series([value], [group.factor]) for value in (beta, se))
    return _one_asset(name, betas, errors, note, None, group.df)


@betas_in.register
def _(results: PeerBeta) -> Betas:
    note = "The beta is the peers' unlevered one, so this is the cost for a firm without debt."
    return _of_peers("Unlevered", results.unlevered, results.unlevered_se, results, note)


@betas_in.register
def _(results: ReleveredBeta) -> Betas:
    note = (
        f"The beta is the {results.group.average} of {len(results.group.peers)} peers, relevered "
        f"at a debt to equity of {results._leverage.debt_to_equity[0]:g}."
    )
    return _of_peers("Relevered", results.beta, results.se, results.group, note)
