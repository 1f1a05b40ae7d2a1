"""What the two models of a randomly moving beta share: boundaries, bands and a constancy test."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._util.compat import cache_readonly
from .._util.typing import BoolArray, FloatArray, Seed
from .._util.validation import check_int
from ..base._results import BetaResults
from ..inputs._sample import Sample

NOISE_CAVEAT = "Noise that clusters or grows with the factor also rejects: see smb.stability_tests."


def invert_information(information: FloatArray, free: BoolArray) -> FloatArray:
    """Invert the block of the `free` parameters. The rest, or all if it is singular, are NaN."""
    cov, block = np.full(information.shape, np.nan), np.ix_(free, free)
    diagonal = np.diag(information)[free]
    if free.any() and (diagonal > 0).all():
        units = np.sqrt(np.outer(diagonal, diagonal))
        if np.linalg.eigvalsh(information[block] / units)[0] > 1e-12:
            cov[block] = np.linalg.inv(information[block] / units) / units
    return cov


def sandwich_covariance(bread: FloatArray, scores: FloatArray) -> FloatArray:
    """Return ``bread @ scores' scores @ bread``, with NaN where `bread` has it."""
    influence = scores @ np.nan_to_num(bread)
    return np.where(np.isnan(bread), np.nan, influence.T @ influence)


def shuffled_pvalue(
    sample: Sample,
    ratios: Callable[[FloatArray], FloatArray],
    observed: float,
    reps: int,
    rng: Seed,
) -> float:
    """Return a p-value from samples with constant betas and the OLS residuals in random order.

    `ratios` gives the statistic for returns of shape (draws, dates). It must not depend on the
    coefficients, so the residuals alone serve as returns.
    """
    reps, generator, used = check_int("reps", reps, 19), np.random.default_rng(rng), sample.complete
    resid = (sample.y - sample.x @ sample.ols_params)[used]
    exceeding = 0
    for start in range(0, reps, 100):
        draws = np.full((min(100, reps - start), len(used)), np.nan)
        draws[:, used] = generator.permuted(np.tile(resid, (len(draws), 1)), axis=1)
        exceeding += int(np.sum(ratios(draws) >= observed - 1e-8))
    return (exceeding + 1) / (reps + 1)


class MovingBetaResults(BetaResults):
    """Results whose path is a posterior mean, and whose covariance may have NaN rows.

    Fixed parameters and those on a boundary have no standard error. A subclass supplies
    `_posterior`, `_constant` and `_coefficient_count`.
    """

    params: FloatArray
    cov_params_default: FloatArray

    def _posterior(self, params: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The path's mean and variance given the parameters, as (dates, regressors)."""
        raise NotImplementedError

    @property
    def _constant(self) -> BoolArray:
        """Which regressors' coefficients do not move."""
        raise NotImplementedError

    @property
    def _coefficient_count(self) -> int:
        """How many of the leading parameters are regression coefficients."""
        raise NotImplementedError

    @property
    def _coefficient_cov(self) -> FloatArray:
        """The coefficients' covariance, zero for those that the user gave."""
        count = self._coefficient_count
        return np.nan_to_num(self.cov_params_default[:count, :count])

    @cache_readonly
    def _fitted_posterior(self) -> tuple[FloatArray, FloatArray]:
        return self._posterior(self.params)

    def _estimation_variance(self, path: Callable[[FloatArray], FloatArray]) -> FloatArray:
        """Return the variance that `path`, which is linear in the coefficients, has from them."""
        count, centre = self._coefficient_count, path(self.params)
        values, vectors = np.linalg.eigh(self._coefficient_cov)
        variance = np.zeros_like(centre)
        for move in (vectors * np.sqrt(np.maximum(values, 0))).T:
            variance += (
                path(self.params + np.pad(move, (0, len(self.params) - count))) - centre
            ) ** 2
        return variance

    @cache_readonly
    def _total_se(self) -> FloatArray:
        added = self._estimation_variance(lambda params: self._posterior(params)[0])
        return np.sqrt(self._fitted_posterior[1] + added)

    def _path(self) -> FloatArray:
        return self._fitted_posterior[0]

    def _path_se(self) -> FloatArray:
        # A beta that does not move has no posterior variance, but it is not known exactly.
        se = np.sqrt(self._fitted_posterior[1])
        if self._constant[self.model._sample.slopes].any():
            return np.where(self._constant, self._total_se, se)
        return se

    def _path_se_total(self) -> FloatArray:
        return self._total_se

    def cov_params(
        self,
        r_matrix: Any = None,
        column: Any = None,
        scale: Any = None,
        cov_p: Any = None,
        other: Any = None,
    ) -> FloatArray:
        """Return the covariance of the parameters, or of combinations of them.

        As in statsmodels, but a parameter without a standard error makes NaN only of the
        combinations that involve it.
        """
        inherited: Any = super()
        if r_matrix is None or cov_p is not None:
            return inherited.cov_params(r_matrix, column, scale, cov_p, other)
        unknown = np.isnan(np.diag(self.cov_params_default))
        known = np.nan_to_num(self.cov_params_default)
        left, right = (
            np.abs(side) @ unknown > 0 for side in (r_matrix, r_matrix if other is None else other)
        )
        cov = inherited.cov_params(r_matrix, column, scale, known, other)
        return np.where(np.logical_or.outer(left, right), np.nan, cov)
