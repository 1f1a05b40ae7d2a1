"""Kalman smoothers, for when there are too many assets or parameter values to build models."""

import numpy as np

from ._algebra import FloatArray
from ._compile import kernel


@kernel
def paths(
    resid: FloatArray,
    z: FloatArray,
    rho: FloatArray,
    shock: FloatArray,
    noise: FloatArray,
    smooth: bool,
) -> tuple[FloatArray, FloatArray]:
    """Return the mean and variance of d in ``resid = z d + e``, as (dates, assets).

    `resid` is (dates, assets), NaN at gaps; the parameters have one entry an asset. With rho = 1
    the start is diffuse, and the filtered variance is infinite until a row bears on d.
    """
    dates, assets = resid.shape
    mean, var = np.empty((dates, assets)), np.empty((dates, assets))
    ahead, ahead_var = np.zeros(assets), np.empty(assets)
    for n in range(assets):
        ahead_var[n] = np.inf if rho[n] == 1 else shock[n] / (1 - rho[n] ** 2)
    for t in range(dates):
        for n in range(assets):
            d, p = ahead[n], ahead_var[n]
            if not np.isnan(resid[t, n]) and z[t] != 0:
                p = 1 / (1 / p + z[t] ** 2 / noise[n])
                d += p * z[t] * (resid[t, n] - z[t] * d) / noise[n]
            mean[t, n], var[t, n] = d, p
            ahead[n], ahead_var[n] = rho[n] * d, rho[n] ** 2 * p + shock[n]
    for t in range(dates - 2 if smooth else -1, -1, -1):
        for n in range(assets):
            p = var[t, n]
            if p > 0:  # Rauch, Tung and Striebel's step, in a form that allows an infinite p.
                shrink = 1 / (rho[n] ** 2 + shock[n] / p)
                gain = rho[n] * shrink
                mean[t, n] += gain * (mean[t + 1, n] - rho[n] * mean[t, n])
                var[t, n] = shock[n] * shrink + gain**2 * var[t + 1, n]
    return mean, var


@kernel
def smooth_columns(
    data: FloatArray,
    z: FloatArray,
    noise: FloatArray,
    rho: FloatArray,
    shock: FloatArray,
    start: FloatArray,
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Smooth d in ``column = z'd + e`` for each column of `data`, which is (dates, c).

    A row whose last column is NaN is a gap. `z` is (dates, m), `noise` is each row's Var(e), and
    `start` has the variances of the first d. Returns the means (dates, m, c), the variances
    (dates, m), and the innovations' weighted cross-products (c, c). The backward pass is eq. 4.44
    of Durbin and Koopman (2012), which inverts no matrix and so allows variances of zero.
    """
    (dates, c), m = data.shape, len(rho)
    means, covs = np.zeros((dates + 1, m, c)), np.zeros((dates + 1, m, m))
    errors, gains, precisions = np.zeros((dates, c)), np.zeros((dates, m)), np.zeros(dates)
    moments = np.zeros((c, c))
    for i in range(m):
        covs[0, i, i] = start[i]
    for t in range(dates):
        variance = noise[t]
        if not np.isnan(data[t, c - 1]):
            for i in range(m):
                for j in range(m):
                    gains[t, i] += covs[t, i, j] * z[t, j]
                variance += gains[t, i] * z[t, i]
            precisions[t] = 1 / variance
            for i in range(m):
                gains[t, i] *= precisions[t]
            for a in range(c):
                error = data[t, a]
                for i in range(m):
                    error -= z[t, i] * means[t, i, a]
                errors[t, a] = error
                for b in range(a + 1):
                    moments[a, b] += error * precisions[t] * errors[t, b]
                    moments[b, a] = moments[a, b]
        for i in range(m):
            for a in range(c):
                means[t + 1, i, a] = rho[i] * (means[t, i, a] + gains[t, i] * errors[t, a])
            for j in range(m):
                drop = gains[t, i] * gains[t, j] / precisions[t] if precisions[t] > 0 else 0.0
                covs[t + 1, i, j] = rho[i] * rho[j] * (covs[t, i, j] - drop)
            covs[t + 1, i, i] += shock[i]

    r, n, n_gain, variances = np.zeros((m, c)), np.zeros((m, m)), np.zeros(m), np.empty((dates, m))
    for t in range(dates - 1, -1, -1):
        for a in range(c):
            surprise = errors[t, a] * precisions[t]
            for i in range(m):
                r[i, a] *= rho[i]
                surprise -= gains[t, i] * r[i, a]
            for i in range(m):
                r[i, a] += z[t, i] * surprise
        weight = precisions[t]
        for i in range(m):
            n_gain[i] = 0.0
            for j in range(m):
                n[i, j] *= rho[i] * rho[j]
                n_gain[i] += n[i, j] * gains[t, j]
            weight += gains[t, i] * n_gain[i]
        for i in range(m):
            for j in range(m):
                n[i, j] += z[t, i] * (weight * z[t, j] - n_gain[j]) - n_gain[i] * z[t, j]
        for i in range(m):
            variance = covs[t, i, i]
            for j in range(m):
                for a in range(c):
                    means[t, i, a] += covs[t, i, j] * r[j, a]
                for k in range(m):
                    variance -= covs[t, i, j] * n[j, k] * covs[t, k, i]
            variances[t, i] = max(variance, 0.0)
    return means[:dates], variances, moments
