"""The random-coefficient model on arrays.

Parameters are the coefficients, the varying betas' variances, then the noise variance. Equation
numbers are Lee and Chen's.
"""

import numpy as np
from scipy import optimize

from ..._util.typing import FloatArray


def variance_parts(x: FloatArray, varying: list[int]) -> FloatArray:
    """Return the columns that, times the variance parameters, give each row's variance (eq. 4)."""
    return np.array([*x.T[varying] ** 2, np.ones(len(x))]).T


def maximum_likelihood(
    y: FloatArray, x: FloatArray, z: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return parameters and log-likelihoods for `y` (assets, dates); the betas on `z` vary."""
    from ...kernels.random_coefficient import fit

    squares = np.fmax(z.T**2, 0)
    coefficients, rest = fit(*(np.array(array, order="C") for array in (y, x.T, squares)))
    return np.hstack([coefficients, rest[:, :-1]]), rest[:, -1]


def posterior(
    y: FloatArray, x: FloatArray, varying: list[int], params: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return the betas' means and variances as (regressors, dates, assets); at gaps, the prior's.

    `y` is (dates, assets) and `params` is (assets, parameters).
    """
    from ...kernels import random_coefficient

    y, x, params = (np.array(array, float, order="C") for array in (y.T, x.T, params))
    mean, variance = random_coefficient.posterior(y, x, np.array(varying, np.int64), params)
    return mean.swapaxes(1, 2), variance.swapaxes(1, 2)


def generalized_least_squares(y: FloatArray, x: FloatArray, variance: FloatArray) -> FloatArray:
    """Return eq. 8 on complete rows."""
    root = np.sqrt(variance)
    return np.linalg.lstsq(x / root[:, None], y / root, rcond=None)[0]


def hildreth_houck(
    y: FloatArray, x: FloatArray, parts: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the variances held non-negative, the unconstrained ones, and the former's influence.

    With M the OLS residual maker, the squared residuals have mean ``(M * M) @ parts @ variances``,
    where the product is by element. The variances come from regressing them on that design.
    """
    basis = np.linalg.qr(x)[0]
    squares, leverage = (y - basis @ (basis.T @ y)) ** 2, (basis**2).sum(axis=1)
    spill = [((basis @ (basis.T * part @ basis)) * basis).sum(axis=1) for part in parts.T]
    design = parts * (1 - 2 * leverage[:, None]) + np.column_stack(spill)
    units = np.linalg.norm(design, axis=0) / np.linalg.norm(squares)
    scaled, target = design / np.linalg.norm(design, axis=0), squares / np.linalg.norm(squares)
    unconstrained = np.linalg.lstsq(scaled, target, rcond=None)[0] / units
    variances = optimize.nnls(scaled, target)[0] / units
    influence, kept = np.zeros_like(design), variances > 0
    errors = (target - scaled @ (variances * units))[:, None]
    influence[:, kept] = np.linalg.pinv(scaled[:, kept]).T * errors / units[kept]
    return variances, unconstrained, influence


def remaining_variances(
    y: FloatArray, x: FloatArray, parts: FloatArray, given: FloatArray, start: FloatArray
) -> FloatArray:
    """Maximise eq. 7 over the variances that are NaN in `given`, with the coefficients by eq. 8."""
    free, variances = np.isnan(given), given.copy()
    if not free.any():
        return variances
    resid = y - x @ generalized_least_squares(y, x, np.ones(len(y)))
    units = np.mean(resid**2) / parts.mean(axis=0)

    def deviance(shares: FloatArray) -> tuple[float, FloatArray]:
        variances[free] = shares * units[free]
        total = parts @ variances
        ratios = (y - x @ generalized_least_squares(y, x, total)) ** 2 / total
        slope = ((1 - ratios) / total) @ parts[:, free] * units[free] / len(y)
        return float(np.mean(np.log(total / units[-1]) + ratios)), slope

    lowest = np.r_[np.zeros(len(given) - 1), 1e-6][free]
    fits = [
        optimize.minimize(
            deviance,
            np.maximum(shares, lowest),
            jac=True,
            method="L-BFGS-B",
            bounds=optimize.Bounds(lowest),
            options={"ftol": 1e-15, "gtol": 1e-10},
        )
        for shares in ((start / units)[free], lowest + 0.05, lowest + 1)
    ]
    variances[free] = min(fits, key=lambda found: found.fun).x * units[free]
    return variances
