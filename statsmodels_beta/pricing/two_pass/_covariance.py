"""Covariances of the estimated prices, and standard errors of the pricing errors."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._util.typing import BoolArray, FloatArray, IntArray
from ..._util.validation import check_keys
from .._hac import check_hac, long_run_cov, long_run_var
from .._shanken import VarianceParts, bordered, eiv_adjustment, shanken_parts
from ._estimators import SecondPass
from ._inputs import group_codes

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
        options = check_hac(cov_kwds, nobs)
        if cov_type == "shanken" and ex_post and options["maxlags"]:
            raise ValueError(
                "With cov_type='shanken', 'maxlags' acts on the factors' part of the variance, "
                "which ex_post=True drops. For autocorrelated residuals use cov_type='robust'."
            )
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
    discount = 1 - first.scores @ second.sharpe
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
    scale = n / (n - p)
    if codes is not None:
        scores = pd.DataFrame(scores).groupby(codes).sum().to_numpy()
        scale = len(scores) / (len(scores) - 1) * (n - 1) / (n - p)
    influence = scores @ second.bread.T
    return scale * influence.T @ influence


class Inference:
    """The sampling error of one second pass. `used` marks the input's rows that are no gaps."""

    def __init__(self, second: SecondPass, used: BoolArray, ex_post: bool) -> None:
        self.second, self.first, self.used, self.ex_post = second, second.first, used, ex_post
        self.deviations = second.deviations()
        self.shocks = second.factor_shocks()
        prices = second.params[second.rules.positions]
        self.c = eiv_adjustment(prices, self.first.factor_cov)  # Theorem 2

    def _with_gaps(self, series: FloatArray) -> FloatArray:
        if self.used.all():
            return series
        full = np.full((len(self.used), series.shape[1]), np.nan)
        full[self.used] = series
        return full

    @property
    def gammas(self) -> FloatArray:
        """The per-period estimates of Theorem 2."""
        return self._with_gaps(self.second.params + self.shocks + self.deviations)

    def shanken(self, **hac: Any) -> VarianceParts:
        """Return eq. 11."""
        first = self.first
        return shanken_parts(
            long_run_cov(self.shocks + self.deviations, ddof=1),
            first.factor_cov,
            self.second.rules.positions,
            self.c,
            first.nobs,
            long_run=long_run_cov(self._with_gaps(first.shocks), **hac, ddof=1),
            ex_post=self.ex_post,
        )

    def _influence(self, cov_type: str) -> tuple[FloatArray, FloatArray]:
        """Return each period's effect on the ex post prices' error, and its residuals' weight."""
        if cov_type == "fama-macbeth":  # The betas are taken as known.
            return self.deviations, np.ones((self.first.nobs, 1))
        # A period moves the mean residual less the betas' errors times the prices (eq. A8).
        discount = 1 - self.first.scores @ self.second.sharpe[:, None]
        influence = self.deviations * discount
        if cov_type == "misspecification-robust":
            influence += misspecification_influence(self.second)
        return influence, discount

    def cov(self, cov_type: str, **options: Any) -> FloatArray:
        """Return the covariance of the parameters."""
        first, rules = self.first, self.second.rules
        if cov_type == "shanken":
            return self.shanken(**options).total
        if cov_type == "large-n":
            codes = group_codes(options.get("groups"), rules.free.shape[1])
            factor = bordered(first.factor_cov, rules.positions, len(rules.names))
            return large_n_cov(self.second, codes) + factor * (not self.ex_post) / first.nobs
        series = self._influence(cov_type)[0] + self.shocks * (not self.ex_post)
        ddof = int(cov_type == "fama-macbeth")
        return long_run_cov(self._with_gaps(series), **options, ddof=ddof) / first.nobs

    def pricing_errors_se(self, cov_type: str, **options: Any) -> FloatArray:
        """Return the pricing errors' standard errors. The factors' own variation cancels."""
        if cov_type in ("shanken", "large-n"):
            return self.pricing_errors_se("fama-macbeth") * np.sqrt(1 + self.c)  # eq. A9
        influence, discount = self._influence(cov_type)
        series = self.first.resid * discount
        series -= influence @ self.second.design.T
        ddof = int(cov_type == "fama-macbeth")
        variance = long_run_var(self._with_gaps(series), **options, ddof=ddof)
        return np.sqrt(variance / self.first.nobs)
