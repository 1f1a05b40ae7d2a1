"""Unit-root and trend statistics for many paths at once, each a row of (paths, dates).

arch and statsmodels give neither of the joint F statistics, and take one series at a time. A
statistic is NaN where its regression is singular or fits perfectly.
"""

import numpy as np

from .._util.typing import FloatArray


def _dickey_fuller_columns(paths: FloatArray, lags: int) -> FloatArray:
    """Return (paths, dates, columns): constant, lagged changes, trend, lagged level, change."""
    changes = np.diff(paths)
    count = changes.shape[1] - lags
    lagged = [changes[:, lags - j : lags - j + count] for j in range(1, lags + 1)]
    level = paths[:, lags:-1] - paths[:, -1:]
    columns = np.broadcast_arrays(1.0, *lagged, np.arange(count), level, changes[:, lags:])
    return np.stack(columns, axis=1).swapaxes(1, 2)


def _triangle(columns: FloatArray) -> FloatArray:
    """Return R of each QR factorization.

    The squares of its last column are what each regressor in turn explains of the last variable,
    and then the sum of squared residuals.
    """
    r = np.asarray(np.linalg.qr(columns, mode="r"))
    pivots = np.abs(np.diagonal(r, axis1=1, axis2=2))
    r[(pivots <= 1e-9 * np.linalg.norm(r, axis=1)).any(axis=1)] = np.nan
    return r


def phi3(paths: FloatArray, lags: int) -> FloatArray:
    """Dickey and Fuller's F statistic for a unit root and no trend (the paper's section 3.1)."""
    columns = _dickey_fuller_columns(paths, lags)
    trend, level, ssr = _triangle(columns)[:, -3:, -1].T ** 2
    return (trend + level) / 2 / (ssr / (columns.shape[1] - lags - 3))


def z_phi3(paths: FloatArray, lags: int) -> FloatArray:
    """Phillips and Perron's version, with `lags` autocovariances under Bartlett weights.

    Without lagged changes, twice Phi_3 is the squared t ratio of the level plus a term for the
    trend. The t ratio becomes Z(t), and the other term is rescaled to the long-run variance.
    """
    columns = _dickey_fuller_columns(paths, 0)
    r, count = _triangle(columns), columns.shape[1]
    spread, slope = np.abs(r[:, 2, 2]), r[:, 2, 3] / r[:, 2, 2]
    resid = columns[..., 3] - slope[:, None] * columns[..., 2]
    deterministic = np.linalg.qr(columns[0, :, :2])[0]
    resid -= resid @ deterministic @ deterministic.T

    short, scale = r[:, 3, 3] ** 2 / count, r[:, 3, 3] ** 2 / (count - 3)
    long = short.copy()
    for j in range(1, lags + 1):
        long += 2 * (1 - j / (lags + 1)) * np.sum(resid[:, j:] * resid[:, :-j], axis=1) / count
    t = slope * spread / np.sqrt(scale)
    z_t = np.sqrt(short / long) * t - (long - short) * count / (2 * np.sqrt(long) * spread)
    return (z_t**2 + short / long * r[:, 1, 3] ** 2 / scale) / 2


def trend_regression(paths: FloatArray, design: FloatArray) -> tuple[FloatArray, ...]:
    """Return coefficients, t ratios, R-squared and Durbin-Watson. `design` starts with ones."""
    q, r = np.linalg.qr(design)
    inverse, means = np.linalg.inv(r), paths.mean(axis=1, keepdims=True)
    centred = paths - means
    params = centred @ q @ inverse.T
    resid = centred - params @ design.T
    params[:, :1] += means
    ssr, total = np.sum(resid**2, axis=1), np.sum(centred**2, axis=1)
    noise = np.where(ssr > 1e-18 * total, ssr, np.nan)
    variances = np.outer(noise / (len(design) - len(r)), np.sum(inverse**2, axis=1))
    durbin_watson = np.sum(np.diff(resid) ** 2, axis=1) / noise
    return params, params / np.sqrt(variances), 1 - ssr / total, durbin_watson
