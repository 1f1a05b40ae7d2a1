"""Scores and information matrices of `KalmanBeta`.

statsmodels differentiates with steps of at least 1e-9 or 1e-6, whatever a parameter's size. That
is coarse for the variance of daily decimal returns, so these steps are relative.
"""

from typing import Any

import numpy as np

from ..._util.typing import BoolArray, FloatArray

_STEP = 1e-30  # Imaginary steps lose no digits, so they can be this small.


def forecast_rows(model: Any, output: Any) -> BoolArray:
    """Return which rows have a forecast error: not gaps, nor those that end a diffuse start."""
    if not output.nobs_diffuse:
        return model._sample.complete
    return model._sample.complete & ~(output.forecasts_error_diffuse_cov[0, 0].real > 1e-19)


def _innovations(model: Any, params: FloatArray, at: int) -> tuple[FloatArray, ...]:
    """Return the forecast errors, their variances, and the derivatives of both in one parameter."""
    moved = params.astype(complex)
    moved[at] += _STEP * 1j
    output = model.filter(moved, includes_fixed=True, complex_step=True, return_ssm=True)
    used = forecast_rows(model, output)
    error, variance = output.forecasts_error[0, used], output.forecasts_error_cov[0, 0, used]
    return error.real, variance.real, error.imag / _STEP, variance.imag / _STEP


def scores_and_information(
    model: Any, params: FloatArray, free: BoolArray
) -> tuple[FloatArray, FloatArray]:
    """Return each row's score, and Harvey's information matrix. Both are zero where not `free`."""
    parts = [_innovations(model, params, at) for at in np.flatnonzero(free).tolist()]
    error, variance, d_error, d_variance = np.array(parts).transpose(1, 2, 0)
    scores, information = np.zeros((len(error), len(free))), np.zeros((len(free), len(free)))
    scores[:, free] = ((error**2 / variance - 1) * d_variance / 2 - error * d_error) / variance
    of_mean, of_variance = d_error / np.sqrt(variance), d_variance / variance
    information[np.ix_(free, free)] = of_mean.T @ of_mean + of_variance.T @ of_variance / 2
    return scores, information


def negative_hessian(
    model: Any, params: FloatArray, free: BoolArray, information: FloatArray
) -> FloatArray:
    """Difference the score, with steps of a ten-thousandth of a standard error."""
    hessian = np.zeros_like(information)
    for at in np.flatnonzero(free):
        step = 1e-4 / np.sqrt(information[at, at]) * np.eye(len(free))[at]
        ahead, behind = (scores_and_information(model, params + s, free)[0] for s in (step, -step))
        hessian[at] = (ahead - behind).sum(axis=0) / (2 * step[at])
    return -(hessian + hessian.T) / 2
