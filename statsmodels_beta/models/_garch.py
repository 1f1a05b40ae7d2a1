"""What the models with GARCH errors share: a check of the series, and standard errors."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from .._util.errors import EstimationError
from .._util.typing import BoolArray, FloatArray

if TYPE_CHECKING:
    from ..kernels.garch import GarchFit

MIN_GARCH_NOBS = 100

# The step of a numerical derivative, in a parameter's own units.
STEP = 1e-7


def check_garch_sample(series: FloatArray, name: Any) -> None:
    """Refuse returns (NaN at gaps) that are too few or too flat for a GARCH fit."""
    values = np.sort(series[~np.isnan(series)])
    if len(values) < MIN_GARCH_NOBS:
        raise EstimationError(
            f"Too few rows for GARCH: {name!r} has {len(values)} complete rows, and at least "
            f"{MIN_GARCH_NOBS} are needed. Pass a longer sample, or more frequent returns.",
            f"too few rows for GARCH, under the {MIN_GARCH_NOBS} needed",
        )
    commonest = values[len(values) // 2]  # A value that fills over half the rows is the median.
    if (share := np.count_nonzero(values == commonest) / len(values)) > 0.5:
        raise EstimationError(
            f"{name!r} is too flat for GARCH: {share:.0%} of its returns are {commonest:g}. Set "
            "stale prices to NaN, or use weekly or monthly returns.",
            "too flat for GARCH: most returns are the same",
        )


def checked_garch(
    series: FloatArray, name: Any, *, constant_mean: bool, student: bool
) -> tuple[GarchFit, FloatArray]:
    """Return a GARCH(1,1) fit and its variances from the first observed row on, or refuse."""
    from ..kernels.garch import fit_garch, garch_variance

    check_garch_sample(series, name)
    fit = fit_garch(series, constant_mean, student)
    seen = ~np.isnan(series)
    resid = series[np.argmax(seen) :] - fit.mean
    variances = garch_variance(resid, fit.omega, fit.alpha, fit.beta, fit.start)
    # Where the variance can fall to zero, the likelihood has no maximum.
    if variances.min() < 1e-5 * np.abs(series[seen] - fit.mean).mean() ** 2:
        raise EstimationError(
            f"{name!r} is too flat for GARCH: its fitted volatility falls to almost zero. Check "
            "for a stretch of stale prices or a bad tick, and set those returns to NaN.",
            "too flat for GARCH: the volatility falls to zero",
        )
    if not fit.converged:
        raise EstimationError(
            f"The GARCH fit of {name!r} did not converge. Check for a stretch of stale prices or "
            "a bad tick, and set those returns to NaN.",
            "the GARCH fit did not converge",
        )
    return fit, variances


def equations_covariance(scores: FloatArray, jacobian: FloatArray, free: BoolArray) -> FloatArray:
    """Return the sandwich covariance of estimates that set the sums of `scores` to zero.

    `scores` is (parameters, rows), and `jacobian` holds the derivatives of their sums, one column
    a parameter. Parameters that are not `free` are taken as known, and get NaN.
    """
    cov, block = np.full(jacobian.shape, np.nan), np.ix_(free, free)
    meat = (scores @ scores.T)[block]
    sizes = np.sqrt(np.diag(meat))
    with np.errstate(divide="ignore", invalid="ignore"):
        slopes = jacobian[block] / sizes[:, None]
        units = np.abs(np.diag(slopes))
        slopes /= units
    with suppress(np.linalg.LinAlgError):
        inverse = np.linalg.inv(slopes)
        if np.abs(inverse).max(initial=0.0) < 1e12:
            bread = inverse / units[:, None] / sizes
            cov[block] = bread @ meat @ bread.T
    return cov


def garch_covariance(series: FloatArray, fit: GarchFit) -> FloatArray:
    """Return the robust covariance of the mean, omega, alpha, beta and, for t errors, nu.

    It is Bollerslev and Wooldridge's sandwich. A parameter that is fixed or on a bound gets NaN.
    """
    from ..kernels.garch import backcast, garch_loglike

    free, size = np.array(fit.free), len(fit.free)
    series = series[np.argmax(~np.isnan(series)) :]
    before = backcast(series - np.nanmean(series) if free[0] else series)
    params = np.array([fit.mean, fit.omega, fit.alpha, fit.beta, 1 / fit.nu])[:size]
    steps = STEP * np.array([np.sqrt(fit.start), fit.start, 1.0, 1.0, 100.0])[:size]

    def scores_at(point: FloatArray) -> FloatArray:
        scores = np.empty((2, size, len(series)))
        garch_loglike(point, series, before, scores)
        return scores[0]

    scores = scores_at(params)
    moved = [scores_at(params + step).sum(axis=1) for step in np.diag(steps)]
    jacobian = (np.array(moved) - scores.sum(axis=1)).T / steps
    from_inverse = np.array([1.0, 1.0, 1.0, 1.0, -(fit.nu**2)])[:size]
    return equations_covariance(scores, jacobian, free) * np.outer(from_inverse, from_inverse)
