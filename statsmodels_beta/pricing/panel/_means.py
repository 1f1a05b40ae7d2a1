"""Means of per-period estimates, and their covariance."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq

from ..._util.typing import FloatArray, IntArray
from .._hac import long_run_cov

MEANS = ("simple", "random-effects")


class Means(NamedTuple):
    """Each column's mean, their covariance, and the number of periods behind each."""

    params: FloatArray
    cov: FloatArray
    nperiods: IntArray
    between: FloatArray | None  # Variance of the true value over time, under random effects


def paule_mandel(estimates: FloatArray, variances: FloatArray) -> float:
    """Return the variance of the true values at which the weighted squares sum to T - 1.

    statsmodels' iteration returns zero if rounding takes it past the root, so this brackets it.
    """

    def excess(between: float) -> float:
        weights = 1 / (variances + between)
        deviations = estimates - np.average(estimates, weights=weights)
        return float(weights @ deviations**2) - (len(estimates) - 1)

    if len(estimates) < 2 or excess(0) <= 0:
        return 0.0
    ceiling = 2 * estimates.var(ddof=1)
    return brentq(excess, 0, ceiling, xtol=1e-14 * ceiling)


def average(
    estimates: FloatArray, variances: FloatArray | None, hac: Mapping[str, Any] | None
) -> Means:
    """Average periods x series, each over the periods where it is not NaN.

    With the estimates' sampling `variances` this is the random-effects mean of Jahankhani and Bey
    (1978), and without them the simple mean. `hac` holds ``maxlags`` and ``kernel``.
    """
    present = ~np.isnan(estimates)
    count = present.sum(axis=0)
    weights, between = present.astype(float), None
    if variances is not None:
        # A period that fits exactly has no sampling variance, but must have a finite weight.
        variances = np.maximum(variances, 1e-20 * np.nanmean(estimates**2, axis=0) + 1e-150)
        series = zip(estimates.T, variances.T, present.T, strict=True)
        between = np.array([paule_mandel(g[rows], v[rows]) for g, v, rows in series])
        weights = np.where(present, 1 / (variances + between), 0.0)
    total = weights.sum(axis=0)
    params = np.nansum(weights * estimates, axis=0) / total  # Eq. 19

    # What each period adds to the error of each mean. Lags span the periods that add nothing.
    shares = np.where(present, estimates - params, 0.0) * weights / total
    cov = len(shares) * long_run_cov(
        shares * np.sqrt(count / np.maximum(count - 1, 1)), **(hac or {})
    )
    if variances is not None and hac is None:
        # Eq. 20 gives the variances. The correlations are those of the periods' shares.
        spread = np.sqrt(np.diag(cov) * total)
        scale = np.divide(1, spread, out=np.zeros_like(spread), where=spread > 0)
        cov *= np.outer(scale, scale)
        np.fill_diagonal(cov, 1 / total)
    cov[count < 2] = cov[:, count < 2] = np.nan
    return Means(params, cov, count, between)
