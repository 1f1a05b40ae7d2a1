"""The time-series regressions, and the weights that their residuals give the cross-section."""

from functools import cached_property

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular

from ..._util.text import listing
from ..._util.typing import FloatArray
from ...inputs._convert import check_full_rank

#: A column this small, relative to its size before a projection, is rounding error.
NEGLIGIBLE = 1e-7


class SingularResidualsError(ValueError):
    """The residual covariance has no inverse."""


def check_factors(factors: pd.DataFrame) -> None:
    """Refuse complete rows of factors that cannot give betas and usable residual variances."""
    nobs, k = factors.shape
    if nobs < k + 4:
        raise ValueError(
            f"There are too few rows: {nobs} complete periods, where {k} "
            f"factor{'s need' if k > 1 else ' needs'} at least {k + 4}."
        )
    design = np.column_stack([np.ones(nobs), factors.to_numpy()])
    check_full_rank(design, ["intercept", *factors.columns], "factors")


class FirstPass:
    """Each asset's OLS regression on a constant and the factors (eq. 7).

    Attributes
    ----------
    shocks : ndarray
        T x k factors less their means.
    standardizer : ndarray
        The k x k matrix C with C'C equal to the inverse of S_F (divisor T).
    scores : ndarray
        T x k shocks times C', which have the identity as their covariance.
    betas, resid : ndarray
        N x k slopes and T x N residuals.
    loadings : ndarray
        N x k slopes on `scores`.
    resid_var : ndarray
        The diagonal of the unbiased residual covariance, which has `df` degrees of freedom.
    """

    def __init__(self, returns: FloatArray, factors: FloatArray, assets: pd.Index) -> None:
        self.assets = assets
        self.nobs, self.n_assets = returns.shape
        self.df = self.nobs - factors.shape[1] - 1
        self.mean_returns, self.mean_factors = returns.mean(axis=0), factors.mean(axis=0)
        self.shocks = factors - self.mean_factors
        basis, triangle = np.linalg.qr(self.shocks)
        self.scores = basis * np.sqrt(self.nobs)
        self.standardizer = np.linalg.inv(triangle).T * np.sqrt(self.nobs)
        self.resid = returns - self.mean_returns
        self.loadings = self.resid.T @ self.scores / self.nobs
        # Arrays in one memory order subtract several times as fast.
        self.resid -= np.matmul(self.scores, self.loadings.T, out=np.empty_like(self.resid))
        self.betas = self.loadings @ self.standardizer
        self.resid_var = np.einsum("ti,ti->i", self.resid, self.resid) / self.df

    def centred_returns(self) -> FloatArray:
        """Return T x N: the returns less their means."""
        return self.resid + self.scores @ self.loadings.T

    @property
    def alphas(self) -> FloatArray:
        """The regressions' intercepts."""
        return self.mean_returns - self.betas @ self.mean_factors

    @property
    def alphas_se(self) -> FloatArray:
        """The intercepts' OLS standard errors."""
        sharpe = self.standardizer @ self.mean_factors
        return np.sqrt(self.resid_var * (1 + sharpe @ sharpe) / self.nobs)

    @property
    def factor_cov(self) -> FloatArray:
        """The factors' sample covariance, with divisor T - 1."""
        return self.shocks.T @ self.shocks / (self.nobs - 1)

    @property
    def beta_noise(self) -> FloatArray:
        """The variance of each factor's beta estimates, per unit of residual variance."""
        return (self.standardizer**2).sum(axis=0) / self.nobs

    def resid_std(self, purpose: str) -> FloatArray:
        """Return the residual standard deviations, for a `purpose` that divides by them."""
        size = self.mean_returns**2 + (self.loadings**2).sum(axis=1)
        spanned = self.resid_var <= NEGLIGIBLE**2 * size
        if spanned.any():
            raise SingularResidualsError(
                f"{purpose} divides by residual variances, and there is none for "
                f"{listing(self.assets[spanned])}. Drop test assets that are constant or are "
                "combinations of the factors."
            )
        return np.sqrt(self.resid_var)

    def resid_root(self, purpose: str) -> FloatArray:
        """Return the lower triangular root of the residual covariance: the one N x N matrix."""
        if self.n_assets > self.df:
            remedy = "Use fewer assets or more periods."
            if purpose.startswith("weighting"):
                remedy += " Or use weighting='ols' or 'wls'."
            elif purpose.startswith("grs_test"):
                remedy += (
                    " Or use method='pesaran-yamagata' or 'bootstrap', which allow any number."
                )
            raise SingularResidualsError(
                f"{purpose} inverts the residual covariance, which is singular with "
                f"{self.n_assets} assets and {self.nobs} periods: it allows {self.df} assets at "
                f"most. {remedy}"
            )
        std = self.resid_std(purpose)
        root = np.transpose(np.linalg.qr(self.resid, mode="r")) / np.sqrt(self.df)
        redundant = np.abs(np.diag(root)) <= NEGLIGIBLE * std
        if redundant.any():
            raise SingularResidualsError(
                f"{purpose} inverts the residual covariance, which is singular: asset "
                f"{listing(self.assets[redundant][:1])} is a combination of earlier assets and "
                "the factors. Drop it."
            )
        return root


class Weights:
    """The change of assets under which a weighted cross-section is an ordinary one.

    `purpose` names the caller in errors.
    """

    def __init__(self, first: FirstPass, kind: str, purpose: str | None = None) -> None:
        self.first, self.kind = first, kind
        purpose = purpose or f"weighting={kind!r}"
        if kind != "ols":
            self._root = first.resid_std(purpose) if kind == "wls" else first.resid_root(purpose)

    def whiten(self, values: FloatArray) -> FloatArray:
        """Transform a vector or matrix that has one row per asset."""
        if self.kind == "ols" or not values.size:
            return values
        if self.kind == "wls":
            return (values.T / self._root).T
        return solve_triangular(self._root, values, lower=True, check_finite=False)

    @property
    def log_det(self) -> float:
        """For GLS, the log determinant of the unbiased residual covariance."""
        return 2 * float(np.log(np.abs(np.diag(self._root))).sum())

    @cached_property
    def resid(self) -> FloatArray:
        """The whitened T x N residuals."""
        return self.whiten(self.first.resid.T).T

    @property
    def noise(self) -> float:
        """The expected sum of the whitened assets' true residual variances (Theorem 5 and after).

        For WLS and GLS it exceeds N, as the weights are estimated; normality gives by how much.
        It is NaN where there are so few periods that the expectation does not exist.
        """
        n, df = self.first.n_assets, self.first.df
        if self.kind == "ols":
            return float(self.first.resid_var.sum())
        spare = df - 2 if self.kind == "wls" else df - n - 1
        return n * df / spare if spare > 0 else np.nan
