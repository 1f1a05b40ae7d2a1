"""Cross-sectional regressions on stocks with lives of their own: plain, solved and GOS.

Stock i has the regressors z_i and the pricing error u_i. Both hold estimation error, so z_i u_i
has a mean at the true prices: its part in the betas is C_i c, where c is (1, -prices). The plain
estimator ignores that, "gos" subtracts it once, and "modified" solves

    sum of T_i (z_i u_i - C_i c) = 0.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...._util.typing import FloatArray, IntArray
from .._covariance import sum_of_squares
from .._estimators import Restrictions
from ._first_pass import StockRegressions, date_sums

#: Staiger and Stock's rule: a squared t-ratio of signal to noise below this is weak.
WEAK = 10


class Identification(NamedTuple):
    """How the noisiest mix of the regressors spreads across stocks."""

    noise_share: float  # The share of its spread that is estimation error.
    strength: float  # The squared t-ratio of the rest against zero.
    factor: str  # The factor that gives most of the noise.


@dataclass(frozen=True, eq=False)
class Stocks:
    """The stocks that enter the cross-section, with their first pass and the prices' rules."""

    returns: FloatArray  # Dates x all the model's assets, with NaN.
    factors: FloatArray
    x: FloatArray  # A constant, and the factors less their means.
    first: StockRegressions
    rules: Restrictions

    @cached_property
    def design(self) -> FloatArray:
        """N x P: ones, betas and characteristics."""
        return self.rules.design(self.first.betas)

    @cached_property
    def regressors(self) -> FloatArray:
        """N x p: the z_i, which belong to the free parameters."""
        return self.design @ self.rules.free

    @cached_property
    def coef_cov(self) -> FloatArray:
        """N x (1 + k) x (1 + k): the C_i."""
        return self.first.cov()

    @cached_property
    def to_regressors(self) -> FloatArray:
        """(1 + k) x p: how an error in a stock's mean return and betas moves its z_i."""
        moves = self.rules.free[self.rules.positions]
        return np.vstack([np.zeros(moves.shape[1]), moves])

    @cached_property
    def offset(self) -> FloatArray:
        """The parameters when the free ones are zero."""
        return self.rules.offset(self.factors.mean(axis=0))

    def errors(self, params: FloatArray) -> FloatArray:
        """Return the pricing errors."""
        return self.first.means - self.design @ params

    def contrast(self, params: FloatArray) -> FloatArray:
        """Return c, which turns the errors in a stock's first pass into its pricing error."""
        return np.r_[1.0, -params[self.rules.positions]]

    def spurious(self, params: FloatArray) -> FloatArray:
        """Return N x p: the mean of z_i u_i that estimation error alone gives."""
        return self.coef_cov @ self.contrast(params) @ self.to_regressors

    def gram(self, weights: FloatArray) -> FloatArray:
        """Return the weighted sum of z_i z_i'."""
        return (self.regressors.T * weights) @ self.regressors

    def noise(self, weights: FloatArray) -> FloatArray:
        """Return the part of `gram` that is estimation error."""
        return self.to_regressors.T @ np.tensordot(weights, self.coef_cov, 1) @ self.to_regressors

    def regress(self, weights: FloatArray) -> FloatArray:
        """Return the parameters of weighted least squares."""
        moments = (weights * self.errors(self.offset)) @ self.regressors
        return self.offset + self.rules.free @ np.linalg.solve(self.gram(weights), moments)

    def identification(self, weights: FloatArray) -> Identification:
        """Measure the regressors' true spread against their estimation error."""
        if not self.to_regressors.any():
            return Identification(0.0, np.inf, "")
        shares, mixes = linalg.eigh(self.noise(weights), self.gram(weights))
        direction = self.to_regressors @ mixes[:, -1]
        noise = weights * (self.coef_cov @ direction @ direction)
        signal = weights * (self.regressors @ mixes[:, -1]) ** 2 - noise
        # Either overstates the variance that noise alone would give: the first if tails are fat,
        # and the second if the true betas differ.
        variance = min(2 * noise @ noise, len(signal) * signal.var())
        strength = max(signal.sum(), 0.0) ** 2 / variance if variance > 0 else np.inf
        parts = direction**2 * np.einsum("n,nkk->k", weights, self.coef_cov)
        factor = self.rules.names[self.rules.positions[parts[1:].argmax()]]
        return Identification(float(shares[-1]), float(strength), factor)


class LeastSquares:
    """The plain regression, with equal weights, and the errors that the estimators share.

    Attributes
    ----------
    params, weights : ndarray
        The P parameters, and each stock's weight.
    bread : ndarray
        P x p: the change in the parameters per unit of the estimating equation.
    """

    #: Whether the estimating equation is free of the betas' estimation error.
    unbiased = False

    def __init__(self, stocks: Stocks) -> None:
        self.stocks = stocks
        self.weights: FloatArray = np.ones(len(stocks.design))
        self.params = stocks.regress(self.weights)
        self.bread = stocks.rules.free @ np.linalg.inv(stocks.gram(self.weights))

    def _scores(self) -> FloatArray:
        return self.stocks.regressors * self.stocks.errors(self.params)[:, None]

    @property
    def stock_influence(self) -> FloatArray:
        """N x P: each stock's effect on the error in the ex post prices."""
        return self.weights[:, None] * self._scores() @ self.bread.T

    def large_n_cov(self, codes: IntArray | None) -> FloatArray:
        """Return the covariance around the ex post prices if stocks, or clusters, are unrelated."""
        return sum_of_squares(self.stock_influence, codes)

    def date_influence(self) -> FloatArray:
        """Return T x P: each date's effect on the error in the ex post prices."""
        stocks, first = self.stocks, self.stocks.first
        unbias = np.sqrt(first.nobs / (first.nobs - stocks.x.shape[1]))
        directions = (self.weights * unbias)[:, None] * (first.bread @ stocks.contrast(self.params))
        noisy = stocks.to_regressors if self.unbiased else None
        sums = date_sums(stocks.returns, stocks.x, first, directions, stocks.regressors, noisy)
        return len(sums) * sums @ self.bread.T


class Solved(LeastSquares):
    """Shanken's Theorem 5, with each stock's own robust correction and the weight T_i."""

    unbiased = True

    def __init__(self, stocks: Stocks) -> None:
        self.stocks, self.weights = stocks, stocks.first.nobs.astype(float)
        share, _, factor = stocks.identification(self.weights)
        if share >= 1:
            raise ValueError(
                "The modified estimator does not exist here: its corrected X'X is not positive "
                f"definite, because the betas' estimation error accounts for {share:.0%} of their "
                f"spread, most of it on {factor!r}. Drop that factor, raise min_nobs, or look for "
                "bad returns."
            )
        corrected = stocks.gram(self.weights) - stocks.noise(self.weights)
        self.bread = stocks.rules.free @ np.linalg.inv(corrected)
        # The equation is linear, so one Newton step from any point solves it.
        self.params = stocks.offset
        self.params = stocks.offset + self.bread @ (self.weights @ self._scores())

    def _scores(self) -> FloatArray:
        return super()._scores() - self.stocks.spurious(self.params)


class GagliardiniOssolaScaillet(LeastSquares):
    """Weighted least squares on the pricing errors' precision, less its first-order bias."""

    def __init__(self, stocks: Stocks) -> None:
        super().__init__(stocks)
        self._reweight()
        self.params = stocks.regress(self.weights)
        self._reweight()
        self.bread = stocks.rules.free @ np.linalg.inv(stocks.gram(self.weights))
        self.params = self.params - self.bread @ (self.weights @ stocks.spurious(self.params))

    def _reweight(self) -> None:
        x, first = self.stocks.x, self.stocks.first
        self._direction = np.linalg.solve(x.T @ x / len(x), self.stocks.contrast(self.params))
        self.weights = first.nobs**2 / (first.meat @ self._direction @ self._direction)

    def large_n_cov(self, codes: IntArray | None) -> FloatArray:
        """Return the paper's covariance, with the cross terms of all pairs within a cluster."""
        stocks = self.stocks
        if codes is None:
            return self.bread @ stocks.rules.free.T
        directions = self._direction / stocks.first.nobs[:, None]
        loadings = self.weights[:, None] * stocks.regressors @ self.bread.T
        cov = np.zeros((len(self.params),) * 2)
        for members in np.split(np.argsort(codes), np.cumsum(np.bincount(codes))[:-1]):
            first = stocks.first.select(members)
            sums = date_sums(
                stocks.returns, stocks.x, first, directions[members], loadings[members]
            )
            cov += sums.T @ sums
        return cov
