"""Covariances of the estimated prices, and standard errors of the pricing errors."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._util.typing import BoolArray, FloatArray, IntArray
from ..._util.validation import check_bool, check_keys
from .._hac import check_hac, long_run_cov, long_run_var, small_sample_cov, with_gaps
from .._inputs import group_codes
from .._shanken import VarianceParts, bordered, check_factor_lags, eiv_adjustment, shanken_parts
from ._estimators import SecondPass
from ._first_pass import NEGLIGIBLE

COV_TYPES = ("shanken", "fama-macbeth", "robust", "misspecification-robust", "large-n")


def check_cov_options(
    cov_type: str,
    cov_kwds: Mapping[str, Any] | None,
    weighting: str,
    estimator: str,
    ex_post: bool,
    nobs: int,
) -> dict[str, Any]:
    """Refuse a combination that has no valid formula, and return the checked `cov_kwds`."""
    if cov_type != "large-n":
        others = () if cov_type == "fama-macbeth" else ("use_correction",)
        options = check_hac(cov_kwds, nobs, others)
        check_bool("cov_kwds['use_correction']", options.get("use_correction", False))
        if cov_type == "shanken":
            check_factor_lags(options["maxlags"], ex_post)
        return options
    if estimator == "two-pass":
        raise ValueError(
            "cov_type='large-n' is not valid with estimator='two-pass', whose bias does not vanish "
            "as assets are added. Use estimator='modified' or 'mle'."
        )
    if weighting == "gls":
        raise ValueError(
            "cov_type='large-n' is not valid with weighting='gls', which needs more periods than "
            "assets. Use weighting='ols' or 'wls'."
        )
    return check_keys("cov_kwds", cov_kwds, ["groups"])


def misspecification_influence(second: SecondPass) -> FloatArray:
    """Return T x P: what pricing errors that are not zero add to each period's influence.

    These are the terms in e and kappa of the derivative of X'We + kappa M' inv(S_F) g with respect
    to the weight of one period, up to a constant. For the two-pass estimator they are those of Kan,
    Robotti and Shanken (2013).
    """
    first, weights, kappa = second.first, second.weights, second.kappa
    resid, errors = weights.resid, weights.whiten(second.errors)
    discount = second.discount
    overlap = resid @ errors
    unbias = first.nobs / first.df

    # The period moves the betas in X, and the S_F and g beside kappa.
    score = (first.scores @ second.exposure) * (overlap + kappa * discount)[:, None]

    # It moves estimated weights: these are X'(dW)e and e'(dW)e.
    columns = np.column_stack([second.basis, errors])
    reweighted = np.zeros((first.nobs, columns.shape[1]))
    if weights.kind == "wls":
        reweighted = -unbias * resid**2 @ (columns * errors[:, None])
    elif weights.kind == "gls":
        reweighted = -unbias * (resid @ columns) * overlap[:, None]
    score += reweighted[:, :-1]

    # It moves kappa, unless that is a fixed number.
    change = np.zeros(first.nobs)
    if second.estimator == "mle":  # By the envelope theorem.
        change = 2 * overlap * discount + reweighted[:, -1] + kappa * discount**2
        change /= 1 + second.sharpe @ second.sharpe
    elif second.estimator == "modified" and weights.kind == "ols":
        change = np.einsum("ti,ti->t", resid, resid) / first.df
    score += np.outer(change, second.sharpe @ second.exposure)
    return score @ second.bread.T


def sum_of_squares(influence: FloatArray, codes: IntArray | None) -> FloatArray:
    """Return the variance of a sum over assets that are unrelated, or so across clusters."""
    if codes is None:
        return influence.T @ influence
    sums = pd.DataFrame(influence).groupby(codes).sum().to_numpy()
    return sums.T @ sums * len(sums) / (len(sums) - 1)


def large_n_cov(second: SecondPass, codes: IntArray | None) -> FloatArray:
    """Return the covariance around the ex post prices, for fixed T: a sandwich across assets.

    The estimating equation is a sum over assets, each with its own share of kappa.
    """
    first, weights = second.first, second.weights
    errors = weights.whiten(second.errors)
    if second.estimator == "mle":
        shares = errors**2 / (1 + second.sharpe @ second.sharpe)
    elif weights.kind == "ols":
        shares = first.resid_var / first.nobs
    else:
        shares = np.full(first.n_assets, second.kappa / first.n_assets)
    scores = second.basis * errors[:, None] + np.outer(shares, second.sharpe @ second.exposure)
    n, p = scores.shape
    scale = n / (n - p) if codes is None else (n - 1) / (n - p)
    return scale * sum_of_squares(scores @ second.bread.T, codes)


def price_influence(second: SecondPass, *, misspecified: bool) -> FloatArray:
    """Return T x P: each period's effect on the error in the ex post prices."""
    # A period moves the mean residual less the betas' errors times the prices (eq. A8).
    influence = second.deviations() * second.discount[:, None]
    if misspecified:
        influence += misspecification_influence(second)
    return influence


def error_influence(second: SecondPass, *, misspecified: bool) -> FloatArray:
    """Return T x N: each period's effect on the pricing errors."""
    series = second.first.resid * second.discount[:, None]
    influence = price_influence(second, misspecified=misspecified)
    series -= np.matmul(influence, second.design.T, out=np.empty_like(series))  # in one order
    return series


def leverage(second: SecondPass) -> FloatArray:
    """Return the share of each period's residual that the fit absorbs.

    GLS also regresses each estimate on the returns of the N - p portfolios that have no exposure
    to the regressors, and so absorbs more.
    """
    first, resid = second.first, second.weights.resid
    shares = (1 + (first.scores**2).sum(axis=1)) / first.nobs
    if second.weights.kind == "gls":
        shares += ((resid**2).sum(axis=1) - ((resid @ second.basis) ** 2).sum(axis=1)) / first.df
    return shares


class Covariance(NamedTuple):
    """The parameters' covariance, with the degrees of freedom of Student's t if tests use it."""

    matrix: FloatArray
    df: int | None = None


class Inference:
    """The sampling error of one second pass. `used` marks the input's rows that are no gaps."""

    def __init__(self, second: SecondPass, used: BoolArray, ex_post: bool) -> None:
        self.second, self.first, self.used, self.ex_post = second, second.first, used, ex_post
        self.deviations = second.deviations()
        self.shocks = second.rules.in_place(self.first.shocks)
        prices = second.params[second.rules.positions]
        self.c = eiv_adjustment(prices, self.first.factor_cov)  # Theorem 2

    @property
    def gammas(self) -> FloatArray:
        """The per-period estimates of Theorem 2."""
        return with_gaps(self.second.params + self.shocks + self.deviations, self.used)

    def shanken(self, use_correction: bool = True, **hac: Any) -> VarianceParts:
        """Return eq. 11."""
        first = self.first
        return shanken_parts(
            long_run_cov(self.shocks + self.second.deviations(corrected=use_correction), ddof=1),
            first.factor_cov,
            self.second.rules.positions,
            self.c,
            first.nobs,
            long_run=long_run_cov(with_gaps(first.shocks, self.used), **hac, ddof=1),
            ex_post=self.ex_post,
        )

    def _with_factors(self, influence: FloatArray) -> FloatArray:
        """Turn the periods' effects on the ex post prices into those on the prices asked for."""
        return with_gaps(influence if self.ex_post else influence + self.shocks, self.used)

    def _robust(self, misspecified: bool, use_correction: bool = False, **hac: Any) -> Covariance:
        nobs = self.first.nobs
        influence = price_influence(self.second, misspecified=misspecified)
        if not use_correction:
            return Covariance(long_run_cov(self._with_factors(influence), **hac) / nobs)
        influence /= np.maximum(1 - leverage(self.second), NEGLIGIBLE)[:, None]  # As HC3 does
        cov, df = small_sample_cov(self._with_factors(influence), **hac)
        return Covariance(cov / nobs, df)

    def _large_n(self, groups: pd.Series | None = None) -> Covariance:
        first, rules = self.first, self.second.rules
        cov = large_n_cov(self.second, group_codes(groups, rules.free.shape[1]))
        if not self.ex_post:
            cov += bordered(first.factor_cov, rules.positions, len(rules.names)) / first.nobs
        return Covariance(cov, None if groups is None else groups.nunique() - 1)

    def cov(self, cov_type: str, **options: Any) -> Covariance:
        """Return the covariance of the parameters."""
        if cov_type == "shanken":
            return Covariance(self.shanken(**options).total)
        if cov_type == "large-n":
            return self._large_n(**options)
        if cov_type == "fama-macbeth":  # The betas are taken as known.
            series = self._with_factors(self.deviations)
            return Covariance(long_run_cov(series, **options, ddof=1) / self.first.nobs)
        return self._robust(cov_type == "misspecification-robust", **options)

    def pricing_errors_se(self, cov_type: str, **hac: Any) -> FloatArray:
        """Return the pricing errors' standard errors. The factors' own variation cancels."""
        if cov_type in ("shanken", "large-n"):
            return self.pricing_errors_se("fama-macbeth") * np.sqrt(1 + self.c)  # eq. A9
        if cov_type == "fama-macbeth":
            resid = self.first.resid
            fitted = np.matmul(self.deviations, self.second.design.T, out=np.empty_like(resid))
            series, ddof = np.subtract(resid, fitted, out=fitted), 1
        else:
            series, ddof = error_influence(self.second, misspecified=cov_type != "robust"), 0
        variance = long_run_var(with_gaps(series, self.used), **hac, ddof=ddof)
        return np.sqrt(variance / self.first.nobs)
