"""Kalman paths for many assets, at parameters that are already estimated."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._util.typing import FloatArray
from ._surface import Parameters


def one_beta_paths(
    y: FloatArray, x: FloatArray, column: int, values: Parameters, smooth: bool
) -> tuple[FloatArray, FloatArray]:
    """Return the mean and variance of the one varying coefficient, both (dates, assets) like `y`.

    `values` has a leading axis of assets. The path is smoothed, or else filtered; a filtered
    random walk has infinite variance until its first complete row.
    """
    from ...kernels.kalman_paths import paths

    resid = np.ascontiguousarray(y - np.einsum("tk,nk->tn", x, values.coefficients))
    z, rho, shock = x[:, column].copy(), values.rho[:, 0].copy(), values.shock[:, 0].copy()
    mean, variance = paths(resid, z, rho, shock, np.array(values.noise), smooth)
    return mean + values.coefficients[:, column], variance


def smoothed_paths(model: Any, y: FloatArray, values: Parameters) -> FloatArray:
    """Return (regressors, dates, assets): the paths of a `KalmanBeta` for other returns `y`."""
    means = np.repeat(values.coefficients.T[:, None], len(y), axis=1)
    if model.k_states == 1:
        means[model._varying] = one_beta_paths(y, model.exog, model._varying[0], values, True)[0]
        return means
    for n in range(y.shape[1]):
        asset = model._on(replace(model._sample, y=y[:, n]))
        output = asset.smooth(asset._pack(values.of(n)), return_ssm=True)
        means[model._varying, :, n] = output.smoothed_state
    return means
