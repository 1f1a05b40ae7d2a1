"""The DCC model written row by row, and returns drawn from it."""

import numpy as np

GARCH = np.array([[0.04, 0.02, 0.08, 0.90], [0.02, 0.10, 0.06, 0.91]])


def simulate_dcc(rows, draws=1, *, a=0.04, b=0.94, correlation=0.6, df=None, rng=0):
    """Return the market's and the asset's returns, as decimals, and the true beta.

    Each is (rows, draws). The shocks are normal, or jointly t with `df` degrees of freedom.
    """
    rng, (mean, omega, alpha, beta) = np.random.default_rng(rng), GARCH.T[..., None]
    target = np.array([[1.0], [1.0], [correlation]])
    q, variances = np.tile(target, draws), np.tile(omega / (1 - alpha - beta), draws)
    returns, betas = np.empty((rows, 2, draws)), np.empty((rows, draws))
    for t in range(rows):
        r, (first, second) = q[2] / np.sqrt(q[0] * q[1]), rng.standard_normal((2, draws))
        z = np.array([first, r * first + np.sqrt(1 - r**2) * second])
        if df is not None:
            z *= np.sqrt((df - 2) / rng.chisquare(df, draws))
        returns[t] = mean + np.sqrt(variances) * z
        betas[t] = r * np.sqrt(variances[1] / variances[0])
        q = (1 - a - b) * target + a * np.array([z[0] ** 2, z[1] ** 2, z[0] * z[1]]) + b * q
        variances = omega + (alpha * z**2 + beta) * variances
    return returns[:, 0] / 100, returns[:, 1] / 100, betas


def covariances_by_loop(returns, garch, a, b):
    """Return each row's covariance matrix and the standardized residuals of (rows, series)."""
    mean, omega, alpha, beta = np.transpose(garch)
    seen = ~np.isnan(returns).any(axis=1)
    first, weights = (returns[seen] - returns[seen].mean(axis=0))[:75], 0.94 ** np.arange(75)
    variances = [omega + (alpha + beta) * (weights @ first**2) / weights.sum()]
    for row, is_seen in zip(returns[:-1], seen, strict=False):
        squares = (row - mean) ** 2 if is_seen else variances[-1]
        variances.append(omega + alpha * squares + beta * variances[-1])
    z = (returns - mean) / np.sqrt(variances)
    q = target = z[seen].T @ z[seen] / seen.sum()
    covariances = []
    for row, variance, is_seen in zip(z, variances, seen, strict=True):
        scales = np.sqrt(variance / np.diag(q))
        covariances.append(q * np.outer(scales, scales))
        q = (1 - a - b) * target + a * (np.outer(row, row) if is_seen else q) + b * q
    return np.array(covariances), z
