"""One row of the Kalman filter for ``resid = z'd + e``, with normal or Student's t errors.

The steps work on real numbers, on complex ones for derivatives, and on vector lanes. `mean` has m
entries, and `cov` has the m x m cells of which the upper triangle is kept. `scale` is the square
of the errors' scale, and `fatness` is 1 / nu, so zero for normal errors.

Under t errors, a prediction error v with F = z'Pz + scale is used as if the noise had the variance
``scale (nu + v**2 / F) / (nu + 1)``, so a return far from its forecast moves the state little.
"""

from typing import Any

import numpy as np

from ._algebra import FloatArray
from ._compile import kernel, vector_kernel


@vector_kernel
def predict_row(
    mean: Any, cov: Any, spread: Any, m: int, z: FloatArray, t: Any, resid: Any
) -> tuple[Any, Any]:
    """Return the prediction error and z'Pz at row `t`, and leave Pz in `spread`."""
    for i in range(m):
        spread[i] = cov[i] * z[t, 0]
        for j in range(1, m):
            spread[i] += cov[min(i, j) * m + max(i, j)] * z[t, j]
    error, signal = resid - z[t, 0] * mean[0], spread[0] * z[t, 0]
    for i in range(1, m):
        error -= z[t, i] * mean[i]
        signal += spread[i] * z[t, i]
    return error, signal


@vector_kernel
def update(
    mean: Any, cov: Any, spread: Any, m: int, error: Any, signal: Any, scale: Any, fatness: float
) -> tuple[Any, Any]:
    """Take in a row. Return F and ``F + v**2 / nu``."""
    variance = signal + scale
    tail = variance + fatness * error * error
    precision = variance / (signal * variance + scale * (1 / (1 + fatness)) * tail)
    for i in range(m):
        mean[i] += spread[i] * error * precision
        for j in range(m):
            if j >= i:
                cov[i * m + j] -= spread[i] * spread[j] * precision
    return variance, tail


@kernel
def diffuse_gain(unknown_cov: FloatArray, z: FloatArray, gain: FloatArray) -> float:
    """Return the infinite part of a row's F. If it is not zero, set `gain` and use the row up."""
    variance = size = 0.0
    for i in range(len(z)):
        gain[i] = 0.0
        for j in range(len(z)):
            gain[i] += unknown_cov[i, j] * z[j]
        variance += gain[i] * z[i]
        size += z[i] ** 2
    if variance <= 1e-13 * size:
        return 0.0
    for i in range(len(z)):
        for j in range(len(z)):
            unknown_cov[i, j] -= gain[i] * gain[j] / variance
    for i in range(len(z)):
        gain[i] /= variance
    return variance


@vector_kernel
def update_diffuse(
    mean: Any,
    cov: Any,
    spread: Any,
    m: int,
    error: Any,
    signal: Any,
    scale: Any,
    fatness: float,
    gain: FloatArray,
) -> None:
    """Take in a row whose F is infinite (Durbin and Koopman 2012, section 5.2)."""
    variance = signal + scale * (1 / (1 + fatness))
    for i in range(m):
        mean[i] += gain[i] * error
        for j in range(m):
            if j >= i:
                cov[i * m + j] += gain[i] * (gain[j] * variance - spread[j]) - spread[i] * gain[j]


@vector_kernel
def advance(mean: Any, cov: Any, rho: Any, shock: Any, m: int) -> None:
    """Move the state on by one period."""
    for i in range(m):
        mean[i] *= rho[i]
        for j in range(m):
            if j >= i:
                cov[i * m + j] *= rho[i] * rho[j]
        cov[i * m + i] += shock[i]


@kernel
def filter_rows(
    resid: Any,
    z: FloatArray,
    scales: Any,
    fatness: float,
    rho: Any,
    shock: Any,
    mean: Any,
    cov: Any,
    diffuse: bool,
) -> tuple[Any, Any, FloatArray, Any, Any]:
    """Filter one asset from the state in `mean` and `cov`, which are overwritten.

    Returns the prediction errors and their F, which are NaN at gaps and at the rows that end a
    `diffuse` start; the infinite part of F; and the filtered means and variances (dates, m).
    """
    dates, m = z.shape
    errors, variances = np.empty_like(resid), np.empty_like(resid)
    means, state_variances = np.empty((dates, m), resid.dtype), np.empty((dates, m), resid.dtype)
    spread, gain, infinite = np.empty_like(mean), np.empty(m), np.zeros(dates)
    unknown, unknown_cov = m if diffuse else 0, np.zeros((m, m))
    for i in range(m):
        unknown_cov[i, i] = 1.0
    for t in range(dates):
        errors[t] = variances[t] = np.nan
        if not np.isnan(resid[t].real):
            error, signal = predict_row(mean, cov, spread, m, z, t, resid[t])
            if unknown > 0:
                infinite[t] = diffuse_gain(unknown_cov, z[t], gain)
            if infinite[t] > 0:
                update_diffuse(mean, cov, spread, m, error, signal, scales[t], fatness, gain)
                unknown -= 1
            else:
                errors[t] = error
                variances[t] = update(mean, cov, spread, m, error, signal, scales[t], fatness)[0]
        for i in range(m):
            means[t, i], state_variances[t, i] = mean[i], cov[i * m + i]
        advance(mean, cov, rho, shock, m)
    return errors, variances, infinite, means, state_variances
