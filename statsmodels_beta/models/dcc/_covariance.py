"""The error of the DCC estimates, and by the delta method of the betas.

Each step of estimation sets some sums to zero. All of them go into one sandwich, so that a later
step's error counts the earlier ones', and no step assumes normal errors. The likelihoods' second
derivatives are replaced by their expectations given the past, as Bollerslev and Wooldridge do.

The unknowns are the parameters of `DCCFit` and then the entries of Qbar.
"""

from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from ..._util.typing import FloatArray
from .._garch import equations_covariance
from ._estimators import DCCFit


class Errors(NamedTuple):
    """The parameters' covariance, and the betas' standard errors (factors, rows)."""

    cov: FloatArray
    betas_se: FloatArray


def _own(series: int) -> slice:
    """The positions of one series' GARCH parameters."""
    return slice(1 + 4 * series, 5 + 4 * series)


class _Sandwich:
    """Collects each row's terms of the equations, and the derivatives of their sums."""

    def __init__(self, fit: DCCFit) -> None:
        self.fit, self.dcc, self.garch = fit, fit.correlations, fit.correlations.volatilities
        self.count, self.rows = self.garch.z.shape
        entries = list(combinations_with_replacement(range(self.count), 2))
        self.dynamics = slice(len(fit.params) - 2, len(fit.params))
        self.entry = {pair: len(fit.params) + k for k, pair in enumerate(entries)}
        self.size = len(fit.params) + len(entries)
        self.terms, self.jacobian = np.zeros((self.size, self.rows)), np.zeros((self.size,) * 2)

        self.used, gaps = self.garch.used.astype(float), np.isnan(self.garch.z[0])
        self.z = np.where(gaps, 0.0, self.garch.z)
        # The derivatives of log h and of z by their own series' parameters: (series, 4, rows).
        self.log_variance_slopes = self.garch.derivatives / self.garch.variances[:, None]
        self.z_slopes = -0.5 * self.z[:, None] * self.log_variance_slopes
        self.z_slopes[:, 0] -= ~gaps / np.sqrt(self.garch.variances)

    def add_garch(self, i: int) -> None:
        """Add the scores of one series' GARCH."""
        from ...kernels.garch import garch_loglike

        garch, own, slopes = self.garch, _own(i), self.log_variance_slopes[i]
        scores = np.empty((2, 4, self.rows))
        garch_loglike(garch.garch[i], garch.returns[i], garch.backcasts[i], scores)
        self.terms[own] = scores[0]
        self.jacobian[own, own] = -0.5 * (slopes * self.used) @ slopes.T
        self.jacobian[own.start, own.start] -= self.used @ (1 / garch.variances[i])

    def add_target(self, i: int, j: int, correlation: FloatArray) -> None:
        """Add the equation of one entry of Qbar: the sum of z_i z_j less it."""
        at, product = self.entry[i, j], self.z[i] * self.z[j]
        self.terms[at] = product - correlation
        if i != j:
            # A surprise in the correlation also moves the later products, by a, a (a + b), ...
            a, later_rows = self.dcc.a, self.used.sum() - self.used.cumsum()
            persistence = max(a + self.dcc.b, 0.01)
            lasting = -np.expm1(np.log(persistence) * later_rows) / (1 - persistence)
            surprise = product - correlation * (self.z[i] ** 2 + self.z[j] ** 2) / 2
            self.terms[at] += surprise * a * lasting
        self.jacobian[at, at] = -self.used.sum()
        self.jacobian[at, _own(i)] += self.z_slopes[i] @ (self.z[j] * self.used)
        self.jacobian[at, _own(j)] += self.z_slopes[j] @ (self.z[i] * self.used)

    def correlation_slopes(self, i: int, j: int) -> FloatArray:
        """Return the derivatives of one pair's correlation by every unknown."""
        from ...kernels.dcc import correlation_slopes

        targets = [self.entry[i, i], self.entry[j, j], self.entry[i, j]]
        unknowns, dcc = np.arange(self.size), self.dcc
        at = np.concatenate(
            [unknowns[_own(i)], unknowns[_own(j)], unknowns[self.dynamics], targets]
        )
        slopes, paths = np.zeros((self.size, self.rows)), dcc.pairs[i, j]
        correlation_slopes(self.garch.z, self.z_slopes, paths, i, j, dcc.a, dcc.b, at, slopes)
        return slopes

    def add_pair(self, i: int, j: int, correlation: FloatArray, slopes: FloatArray) -> None:
        """Add one pair's part of the derivatives of the scores for a and b."""
        precision = 1 / (1 - correlation**2)
        weighted = slopes[self.dynamics] * (precision * self.used)
        self.jacobian[self.dynamics] -= (weighted * ((1 + correlation**2) * precision)) @ slopes.T
        for series in (i, j):
            by_variance = (weighted * correlation) @ self.log_variance_slopes[series].T
            self.jacobian[self.dynamics, _own(series)] += 0.5 * by_variance

    def beta_slopes(self, of_pairs: dict[tuple[int, int], FloatArray]) -> FloatArray:
        """Return the betas' derivatives (factors, unknowns, rows), given the correlations'."""
        swept, variances, asset = self.dcc.swept, self.garch.variances, self.count - 1
        # In standard units the betas are c = inv(Rxx) rxy, so dc = inv(Rxx) (drxy - dRxx c).
        moved = [of_pairs[i, asset] for i in range(asset)]
        for (i, j), slopes in of_pairs.items():
            if j < asset:
                moved[i] = moved[i] - slopes * swept[j, asset]
                moved[j] = moved[j] - slopes * swept[i, asset]
        result = np.empty((asset, self.size, self.rows))
        for i, betas in enumerate(self.dcc.betas):
            # `sweep` leaves -inv(Rxx) in the upper triangle.
            inverse = -np.array([swept[min(i, j), max(i, j)] for j in range(asset)])
            inverse *= np.sqrt(variances[asset] / variances[i])
            np.multiply(moved[0], inverse[0], out=result[i])
            for j in range(1, asset):
                result[i] += moved[j] * inverse[j]
            result[i, _own(asset)] += self.log_variance_slopes[asset] * (0.5 * betas)
            result[i, _own(i)] -= self.log_variance_slopes[i] * (0.5 * betas)
        return result

    def add_constant(self, beta_slopes: FloatArray) -> None:
        """Add the equation of the constant: the sum of the hedged returns less it."""
        self.terms[0][self.garch.used] = self.dcc.hedged - self.fit.params[0]
        for slopes, factor in zip(beta_slopes, self.garch.returns, strict=False):
            self.jacobian[0] -= slopes @ np.where(self.garch.used, factor, 0.0)
        self.jacobian[0, 0] = -self.used.sum()


def estimation_errors(fit: DCCFit) -> Errors:
    """Return the errors. Parameters on a bound are taken as known, and have NaN."""
    from ...kernels.dcc import dcc_loglike

    sandwich, dcc, garch = _Sandwich(fit), fit.correlations, fit.correlations.volatilities
    for i in range(sandwich.count):
        sandwich.add_garch(i)
        sandwich.add_target(i, i, np.ones(sandwich.rows))
    scores = np.empty((2, 2, sandwich.rows))
    dcc_loglike(garch.z, garch.target, dcc.a, dcc.b, scores)
    sandwich.terms[sandwich.dynamics] = scores[0]
    of_pairs = {}
    for i, j in dcc.pairs:
        correlation = dcc.q[i, j] / np.sqrt(dcc.q[i, i] * dcc.q[j, j])
        of_pairs[i, j] = sandwich.correlation_slopes(i, j)
        sandwich.add_target(i, j, correlation)
        sandwich.add_pair(i, j, correlation, of_pairs[i, j])
    slopes = sandwich.beta_slopes(of_pairs)
    sandwich.add_constant(slopes)

    free, count = np.ones(sandwich.size, dtype=bool), len(fit.params)
    free[:count] = fit.free
    sandwich.terms[:, np.flatnonzero(~garch.used)] = 0.0
    cov = equations_covariance(sandwich.terms, sandwich.jacobian, free)
    known = np.where(np.outer(free, free), cov, 0.0)
    variance = np.einsum("ikt,ikt->it", known @ slopes, slopes)
    return Errors(cov[:count, :count], np.sqrt(np.maximum(variance, 0.0)))
