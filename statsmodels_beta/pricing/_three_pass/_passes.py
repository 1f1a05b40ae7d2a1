"""The three passes: principal components, their prices, and each factor's exposure to them."""

from typing import Any

import numpy as np

from ..._util.typing import BoolArray, FloatArray
from .._hac import long_run_cov, with_gaps
from ..two_pass._first_pass import NEGLIGIBLE
from ._weak_factor import wald_statistics


class LatentFactors:
    """The principal components of the returns, largest first (the first pass).

    Attributes
    ----------
    factors : ndarray
        T x rank, with means of zero and the identity as their covariance.
    eigenvalues : ndarray
        The squared singular values of the centred returns, over N T.
    """

    def __init__(self, returns: FloatArray) -> None:
        self.means = returns.mean(axis=0)
        self.centred = returns - self.means
        nobs, n_assets = returns.shape
        if nobs < n_assets:  # Far quicker than a singular value decomposition of a wide matrix.
            squares, vectors = np.linalg.eigh(self.centred @ self.centred.T)
            squares, vectors = squares[::-1], vectors[:, ::-1]
        else:
            vectors, lengths, _ = np.linalg.svd(self.centred, full_matrices=False)
            squares = lengths**2
        self.rank = int(np.count_nonzero(squares > 100 * NEGLIGIBLE**2 * squares[0]))
        self.factors = vectors[:, : self.rank] * np.sqrt(nobs)
        self.eigenvalues = squares / returns.size

    def best_number(self, most: int) -> int:
        """Return the number of components before the first that does not pay its penalty."""
        nobs, n_assets = self.centred.shape
        leading = self.eigenvalues[:most]
        rate = np.log(n_assets * nobs) * (n_assets**-0.5 + nobs**-0.5)
        # Positions count from zero, which takes off the one that the paper subtracts.
        return int(np.argmin(leading + np.arange(most) * 0.5 * np.median(leading) * rate))


class Passes:
    """The second and third pass for one number of latent factors.

    Attributes
    ----------
    errors : ndarray
        The assets' pricing errors under the latent factors.
    exposures : ndarray
        p x k: eta, the observed factors' slopes on the latent ones.
    noise : ndarray
        T x k: z, the part of each observed factor that the latent ones leave.
    """

    def __init__(
        self, latent: LatentFactors, factors: FloatArray, n_latent: int, zero_beta: bool
    ) -> None:
        self.latent, self.zero_beta = latent.factors[:, :n_latent], zero_beta
        nobs, n_assets = latent.centred.shape
        loadings = latent.centred.T @ self.latent / nobs
        basis, triangle = np.linalg.qr(np.hstack([np.ones((n_assets, int(zero_beta))), loadings]))
        if (np.abs(np.diag(triangle)) <= NEGLIGIBLE * np.linalg.norm(triangle, axis=0)).any():
            raise ValueError(
                "The zero-beta rate is not identified: all assets have the same loading on a mix "
                "of the latent factors. Pass excess returns and zero_beta=False."
            )
        self._root = np.linalg.inv(triangle)
        coefs = self._root @ (basis.T @ latent.means)
        self.errors = latent.means - basis @ (basis.T @ latent.means)
        self.latent_prices = coefs[int(zero_beta) :]

        self.shocks = factors - factors.mean(axis=0)
        self.exposures = self.latent.T @ self.shocks / nobs
        self.noise = self.shocks - self.latent @ self.exposures
        self._to_params = self.exposures.T
        if zero_beta:
            self._to_params = np.pad(self._to_params, ((1, 0), (1, 0)))
            self._to_params[0, 0] = 1.0
        self.params = self._to_params @ coefs
        # The sum of all assets' squared residuals, and from it sum(s2_i) / T.
        unexplained = latent.eigenvalues[n_latent:].sum() * n_assets * nobs
        self._loading_noise = unexplained / (nobs - n_latent - 1) / nobs

    @property
    def bias(self) -> FloatArray:
        """The parameters' first-order bias from errors in the loadings.

        Each loading is off by a variance of s2_i / T, which adds sum(s2_i) / T to the diagonal of
        X'X in the second pass. More assets shrink the standard errors, but not this bias.
        """
        prices = np.pad(self.latent_prices, (int(self.zero_beta), 0))
        return -self._loading_noise * self._to_params @ self._root @ self._root.T @ prices

    @property
    def factor_rsquared(self) -> FloatArray:
        """The share of each observed factor's variance that the latent ones explain."""
        return 1 - self.noise.var(axis=0) / self.shocks.var(axis=0)

    def cov(self, used: BoolArray, **hac: Any) -> FloatArray:
        """Return the covariance of the parameters."""
        series = self.noise * (self.latent @ self.latent_prices)[:, None]
        series += self.latent @ self.exposures
        cov = long_run_cov(with_gaps(series, used), **hac) / len(series)
        if not self.zero_beta:
            return cov
        # With a zero-beta rate, the pricing errors count as noise across assets.
        across = self._to_params @ self._root
        return np.pad(cov, (1, 0)) + self.errors.var(ddof=1) * across @ across.T

    def weak_factor_statistics(self, used: BoolArray, **hac: Any) -> FloatArray:
        """Return, for each observed factor, the Wald statistic that its exposures are zero."""
        statistics = np.full(self.noise.shape[1], np.inf)
        noisy = self.factor_rsquared < 1 - NEGLIGIBLE**2
        if noisy.any():
            statistics[noisy] = wald_statistics(self.latent, self.shocks[:, noisy], used, **hac)
        return statistics
