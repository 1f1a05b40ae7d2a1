"""Feasible GLS for one group of firms, on arrays of dates x firms.

Equation numbers are those of Jahankhani and Bey (1978). Each firm's regressors enter as an
orthonormal basis, which keeps the normal equations as well conditioned as the residuals'
correlation matrix, whatever the regressors' units. A missing row is a row of zeros.
"""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from ..._util.typing import BoolArray, FloatArray


class SingularCovarianceError(ValueError):
    """The residual covariance cannot be inverted."""


class GroupFit(NamedTuple):
    """One group's estimates."""

    params: FloatArray  # firms x terms
    cov: FloatArray  # of the flattened params
    sigma: FloatArray  # firms x firms: the residual covariance that weighted the last step
    shrinkage: float
    iterations: int
    converged: bool
    lagrange: float  # Breusch and Pagan's statistic
    pairs: int  # Its degrees of freedom


class Bases(NamedTuple):
    """Every firm's OLS regression, through the QR decomposition of its regressors."""

    q: FloatArray  # dates x firms x terms
    r: FloatArray  # firms x terms x terms
    y: FloatArray  # dates x firms
    observed: BoolArray

    @classmethod
    def of(cls, y: FloatArray, x: FloatArray) -> "Bases":
        """Decompose dates x firms (x terms). There must be at least as many dates as terms."""
        observed = ~np.isnan(y + np.einsum("tik->ti", x))  # any() is slow along a short axis.
        q, r = np.linalg.qr(np.where(observed[:, :, None], x, 0.0).transpose(1, 0, 2))
        q = q.transpose(1, 0, 2) * observed[:, :, None]
        return cls(q, r, np.where(observed, y, 0.0), observed)

    def select(self, firms: np.ndarray) -> "Bases":
        """Keep some firms, and the dates on which any of them is observed."""
        dates = np.flatnonzero(self.observed[:, firms].any(axis=1))
        cells = np.ix_(dates, firms)
        return Bases(self.q[cells], self.r[firms], self.y[cells], self.observed[cells])

    def resid(self, coordinates: FloatArray | None = None) -> FloatArray:
        """Return the residuals at the given coordinates in the bases, by default those of OLS."""
        if coordinates is None:
            coordinates = np.einsum("tik,ti->ik", self.q, self.y)
        return self.y - np.einsum("tik,ik->ti", self.q, coordinates)


def _breusch_pagan(resid: FloatArray, observed: BoolArray) -> tuple[float, int]:
    """Sum T r^2 over the pairs of firms, each on the T >= 3 dates that both have."""
    present = observed.astype(float)
    overlap, squares = present.T @ present, (resid**2).T @ present
    pairs = np.triu((overlap >= 3) & (squares * squares.T > 0), 1)
    terms = (overlap * (resid.T @ resid) ** 2)[pairs] / (squares * squares.T)[pairs]
    return float(terms.sum()), int(pairs.sum())


def _intensity(unit: FloatArray, corr: FloatArray, observed: BoolArray) -> float:
    """Return the correlations' summed sampling variance over their summed squares."""
    present = observed.astype(float)
    overlap = present.T @ present
    spread = (unit**2).T @ unit**2 - corr**2 / np.maximum(overlap, 1)
    variances = spread * overlap / np.maximum(overlap - 1, 1)
    pairs = np.triu_indices(len(corr), 1)
    squares = (corr[pairs] ** 2).sum()
    return float(np.clip(variances[pairs].sum() / squares, 0, 1)) if squares else 0.0


def _residual_cov(
    resid: FloatArray, observed: BoolArray, shrinkage: float | None
) -> tuple[FloatArray, FloatArray, float]:
    """Return S as standard deviations and shrunk correlations, and the shrinkage.

    S_ij = e_i'e_j / sqrt(T_i T_j), which is the paper's e_i'e_j / T where histories are equal,
    and never indefinite where they are not.
    """
    norms = np.linalg.norm(resid, axis=0)
    unit = resid / norms
    corr = unit.T @ unit
    if shrinkage is None:
        shrinkage = _intensity(unit, corr, observed)
    corr *= 1 - shrinkage
    np.fill_diagonal(corr, 1)
    if np.linalg.eigvalsh(corr)[0] < 1e-9:
        raise SingularCovarianceError
    return norms / np.sqrt(observed.sum(axis=0)), corr, shrinkage


def _normal_equations(
    bases: Bases, std: FloatArray, corr: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return X' inv(Omega) X and X' inv(Omega) Y of eq. 11, for returns in units of `std`.

    Omega is block diagonal by date, so block (i, j) of the first is X_i'X_j times element (i, j)
    of the inverse of S, summed over the spells in which the same firms are observed.
    """
    ndates, nfirms, nterms = bases.q.shape
    left, right = np.zeros((nfirms, nterms, nfirms, nterms)), np.zeros((nfirms, nterms))
    changes = np.flatnonzero((bases.observed[1:] != bases.observed[:-1]).any(axis=1)) + 1
    for start, stop in pairwise([0, *changes, ndates]):
        present = np.ix_(*[bases.observed[start]] * 2)
        precision = np.zeros_like(corr)
        precision[present] = np.linalg.inv(corr[present])
        q = bases.q[start:stop]
        flat = q.reshape(len(q), -1)
        left += (flat.T @ flat).reshape(left.shape) * precision[:, None, :, None]
        right += np.einsum("tik,ti->ik", q, bases.y[start:stop] / std @ precision)
    return left.reshape(right.size, -1), right.ravel()


def fit_group(bases: Bases, shrinkage: float | None, maxiter: int, tol: float) -> GroupFit:
    """Run up to `maxiter` GLS steps from OLS. A `shrinkage` of None is estimated at the first."""
    nfirms, nterms = bases.r.shape[:2]
    coordinates = np.einsum("tik,ti->ik", bases.q, bases.y)
    test = _breusch_pagan(bases.resid(), bases.observed)
    iterations, converged = 0, False
    while iterations < maxiter and not converged:
        std, corr, shrinkage = _residual_cov(bases.resid(coordinates), bases.observed, shrinkage)
        left, right = _normal_equations(bases, std, corr)
        factor = linalg.cho_factor(left, check_finite=False)
        step = linalg.cho_solve(factor, right).reshape(nfirms, nterms)  # Eq. 11
        # In these units every OLS standard error is 1.
        converged = bool(np.abs(step - coordinates / std[:, None]).max() < tol)
        coordinates, iterations = step * std[:, None], iterations + 1

    back = np.linalg.inv(bases.r) * std[:, None, None]
    cov = linalg.cho_solve(factor, np.eye(len(left)))  # Eq. 12
    for _ in range(2):
        cov = (back @ cov.reshape(nfirms, nterms, -1)).reshape(left.shape).T
    params = np.einsum("ijk,ik->ij", back, step)
    sigma = corr * np.outer(std, std)
    return GroupFit(
        params, (cov + cov.T) / 2, sigma, shrinkage or 0.0, iterations, converged, *test
    )


def wald_statistic(params: FloatArray, cov: FloatArray, first: int) -> float:
    """Test that, in `params` of firms x terms, all terms from number `first` on are zero."""
    tested = np.arange(params.size) % params.shape[-1] >= first
    # In units of standard errors, so that the regressors' own units cannot hide a constraint.
    errors = np.sqrt(np.diag(cov)[tested])
    t = params.ravel()[tested] / errors
    return float(t @ np.linalg.solve(cov[np.ix_(tested, tested)] / np.outer(errors, errors), t))


def null_statistics(
    bases: Bases, first: int, options: Mapping[str, Any], reps: int, rng: np.random.Generator
) -> FloatArray:
    """Simulate `wald_statistic` from normal errors with the group's estimated covariance.

    Under the null the statistic does not depend on the other coefficients, so they are zero here.
    """
    root = np.linalg.cholesky(fit_group(bases, **options).sigma)
    statistics = np.empty(reps)
    for rep in range(reps):
        errors = rng.standard_normal(bases.y.shape) @ root.T * bases.observed
        try:
            fit = fit_group(bases._replace(y=errors), **options)
            statistics[rep] = wald_statistic(fit.params, fit.cov, first)
        except SingularCovarianceError:
            statistics[rep] = np.inf  # The statistic's limit as the covariance becomes singular
    return statistics
