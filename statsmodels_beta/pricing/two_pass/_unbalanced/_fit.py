"""The steps of a fit to an unbalanced panel: choose the stocks, estimate, and warn."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...._util.text import listing
from ...._util.typing import BoolArray, FloatArray
from ...._util.validation import check_keys
from ..._hac import check_hac
from .._estimators import Restrictions
from ._estimators import (
    WEAK,
    GagliardiniOssolaScaillet,
    Identification,
    LeastSquares,
    Solved,
    Stocks,
)
from ._first_pass import regress_each
from ._instruments import Half, Instrumental

MIN_NOBS = 12
_SECOND_PASSES = {"two-pass": LeastSquares, "modified": Solved, "gos": GagliardiniOssolaScaillet}


def cov_type_by_date(estimator: str) -> str:
    """Return the covariance that lets the residuals of all stocks move together."""
    return "fama-macbeth" if estimator == "iv" else "robust"


def default_cov_type(estimator: str, cov_kwds: Mapping[str, Any] | None) -> str:
    """Take the errors from the dates, since real stocks move together, unless there are groups."""
    clustered = isinstance(cov_kwds, Mapping) and "groups" in cov_kwds
    return "large-n" if clustered else cov_type_by_date(estimator)


def check_options(
    weighting: str, estimator: str, cov_type: str, cov_kwds: Mapping[str, Any] | None, nobs: int
) -> dict[str, Any]:
    """Refuse what needs a balanced panel, and return the checked `cov_kwds`."""
    if estimator == "mle":
        raise ValueError(
            "estimator='mle' needs a balanced panel. With missing='unbalanced', use 'modified', "
            "'gos' or 'iv'."
        )
    if weighting != "ols":
        raise ValueError(
            f"weighting={weighting!r} is not available here: the estimators for unbalanced panels "
            "set their own weights. estimator='gos' weights stocks by their precision."
        )
    by_date = cov_type_by_date(estimator)
    if cov_type == "large-n":
        return check_keys("cov_kwds", cov_kwds, ["groups"])
    if cov_type == by_date:
        return check_hac(cov_kwds, nobs)
    raise ValueError(
        f"cov_type={cov_type!r} is not valid for estimator={estimator!r} on an unbalanced panel. "
        f"Use 'large-n' or {by_date!r}."
    )


class UnbalancedFit(NamedTuple):
    """A second pass, and for each of the model's assets why it was left out, if it was."""

    second: LeastSquares | Instrumental
    reasons: pd.Series
    identification: Identification


def _check_enough(reasons: Any, n_free: int) -> None:
    counts = Counter(reasons)
    usable, needed = counts.pop("", 0), max(n_free, 1) + 1
    if usable < needed:
        causes = "; ".join(f"{count} for {reason}" for reason, count in counts.items())
        raise ValueError(
            f"There are too few usable stocks: {usable} of {len(reasons)}, where this "
            f"cross-section needs at least {needed}. Left out: {causes}. Use a longer sample, a "
            "lower min_nobs or fewer factors."
        )


def _identification(second: LeastSquares | Instrumental) -> Identification:
    stocks = second.stocks
    if not isinstance(second, GagliardiniOssolaScaillet):
        return stocks.identification(second.weights)
    # Its own measure of the noise is too low, and its weights favour the stocks where that is
    # most so. Together they would make a useless factor look strong.
    first = regress_each(stocks.returns, stocks.first.stocks, stocks.x, unbiased=True)
    return replace(stocks, first=first).identification(first.nobs**2 / first.sum_squares)


def fit_unbalanced(
    returns: FloatArray,
    factors: FloatArray,
    assets: pd.Index,
    odd: BoolArray,
    rules: Restrictions,
    estimator: str,
    min_nobs: int,
) -> UnbalancedFit:
    """Estimate the prices. `returns` may hold NaN, and `odd` marks every other date."""
    x = np.column_stack([np.ones(len(factors)), factors - factors.mean(axis=0)])
    every = np.arange(len(assets))
    first = regress_each(returns, every, x, unbiased=estimator != "gos")
    reasons = first.reasons(min_nobs)
    if estimator == "gos":  # Its weight would be infinite.
        reasons[(reasons == "") & first.exact] = "no residual variance"
    halves = []
    if estimator == "iv":
        for dates in (odd, ~odd):
            values = np.compress(dates, returns.T, axis=1).T  # Each stock's returns stay together.
            half = regress_each(values, every, x[dates], unbiased=False)
            halves.append(Half(dates, values, half.betas))
            lacking = half.reasons(max(MIN_NOBS, x.shape[1] + 2), "returns at odd or at even dates")
            reasons = np.where(reasons == "", lacking, reasons)
    _check_enough(reasons, rules.free.shape[1])

    keep = reasons == ""
    rules = rules._replace(characteristics=rules.characteristics[keep])
    stocks = Stocks(returns, factors, x, first.select(keep), rules)
    rules.check_identified(np.linalg.qr(stocks.regressors)[1])
    second: LeastSquares | Instrumental
    if halves:
        second = Instrumental(stocks, [half._replace(betas=half.betas[keep]) for half in halves])
    else:
        second = _SECOND_PASSES[estimator](stocks)
    return UnbalancedFit(second, pd.Series(reasons, assets, name="reason"), _identification(second))


def serious_doubts(fit: UnbalancedFit, estimator: str, dates: pd.Index) -> list[str]:
    """Return what makes the estimates untrustworthy. The fit warns of each."""
    doubts = []
    second, (share, strength, factor) = fit.second, fit.identification
    if estimator == "two-pass":
        doubts.append(
            "The plain two-pass estimator is biased on an unbalanced panel, and more stocks do not "
            f"help: estimation error makes up {share:.0%} of the spread in the betas, and no "
            "standard error allows for that. Use estimator='modified'."
        )
    if isinstance(second, Instrumental) and second.weak.any():
        doubts.append(
            f"The instruments are weak at {second.weak.sum()} of {second.solved.sum()} dates "
            f"({listing(dates[second.weak], 3)}): the listed stocks' betas from odd and from even "
            "dates hardly agree. One such date can swamp the mean, so see gammas. Drop the "
            f"noisiest factor, {factor!r}, or dates with few stocks, or use estimator='modified'."
        )
    elif strength < WEAK:
        doubts.append(
            "The prices are weakly identified: beyond estimation error, the betas hardly differ "
            f"across stocks (a squared t-ratio of {strength:.1f}, where {WEAK} is needed), so "
            f"estimates and standard errors are unreliable. Drop the noisiest factor, {factor!r}, "
            "or look for bad returns."
        )
    return doubts
