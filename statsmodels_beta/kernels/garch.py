"""GARCH(1,1) with normal or Student's t errors: h' = omega + alpha e^2 + beta h.

The likelihood and its start are those of the arch package. These kernels add gaps (NaN), in which
the expected square h stands in for e^2, and are fast enough to fit a whole market.
"""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ._algebra import FloatArray
from ._climb import Peak, climb, highest_peak
from ._compile import kernel, vector_kernel
from ._logarithm import vector_log, weighted_log_sum

MIN_NU, MAX_NU = 2.5, 500.0
# The least omega, as a share of the series' variance.
MIN_OMEGA = 1e-8
_LOG_2PI, _ROOT_HALF = math.log(2 * math.pi), math.sqrt(0.5)

# Real stocks often have several peaks: lasting volatility, brief bursts, and a slow drift.
_STARTS = ((0.06, 0.92), (0.25, 0.4), (0.01, 0.987))


class GarchFit(NamedTuple):
    """The estimates, in the units of the series.

    `nu` is infinite for normal errors, and `start` is the variance of the first observed row.
    `free` says which of the mean, omega, alpha, beta and, for t errors, nu are off their bounds.
    """

    mean: float
    omega: float
    alpha: float
    beta: float
    nu: float
    start: float
    llf: float
    converged: bool
    free: tuple[bool, ...]


@vector_kernel
def next_variance(variance: float, resid: float, omega: float, alpha: float, beta: float) -> float:
    """Return the next row's variance, from this row's variance and residual."""
    square = variance if np.isnan(resid) else resid * resid
    return omega + alpha * square + beta * variance


@kernel
def garch_variance(
    resid: FloatArray, omega: float, alpha: float, beta: float, start: float
) -> FloatArray:
    """Return each row's variance given the earlier rows, and last the coming row's."""
    variance = np.empty(len(resid) + 1)
    variance[0] = start
    for t in range(len(resid)):
        variance[t + 1] = next_variance(variance[t], resid[t], omega, alpha, beta)
    return variance


@kernel
def backcast(resid: FloatArray) -> float:
    """Return the variance before the first row: a mean of the first 75 squares, fading by 0.94."""
    total = weights = 0.0
    weight, count = 1.0, 0
    for value in resid:
        if not np.isnan(value):
            total, weights = total + weight * value * value, weights + weight
            weight, count = 0.94 * weight, count + 1
        if count == 75:
            break
    return total / weights


@kernel
def _digamma(x: float) -> float:
    """The derivative of log gamma, by its recurrence and then its asymptotic series."""
    total = 0.0
    while x < 20:
        total, x = total - 1 / x, x + 1
    r = 1 / (x * x)
    return total + math.log(x) - 0.5 / x - r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r / 240)))


@vector_kernel
def variance_and_derivatives(
    params: FloatArray, y: FloatArray, before: float, derivatives: FloatArray
) -> FloatArray:
    """Return each row's variance, and fill in its derivatives by the first four parameters."""
    mean, omega, alpha, beta = params[0], params[1], params[2], params[3]
    variances = np.empty(len(y))
    variance = omega + (alpha + beta) * before
    by_mean, by_omega, by_alpha, by_beta = 0.0, 1.0, before, before
    for t in range(len(y)):
        variances[t] = variance
        derivatives[0, t], derivatives[1, t] = by_mean, by_omega
        derivatives[2, t], derivatives[3, t] = by_alpha, by_beta
        resid = y[t] - mean
        if np.isnan(resid):
            square, pull, memory = variance, 0.0, alpha + beta
        else:
            square, pull, memory = resid * resid, -2 * alpha * resid, beta
        by_mean, by_omega = pull + memory * by_mean, 1 + memory * by_omega
        by_alpha, by_beta = square + memory * by_alpha, variance + memory * by_beta
        variance = next_variance(variance, resid, omega, alpha, beta)
    return variances


@vector_kernel
def _student_terms(
    nu: float, ratios: FloatArray, seen: FloatArray, weights: FloatArray, scores: FloatArray
) -> float:
    """Return the log density of t errors whose squares are `ratios`, with its scores for 1 / nu."""
    spread = 1 / (nu - 2)
    constant = math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) + 0.5 * math.log(spread / math.pi)
    by_nu = 0.5 * (_digamma((nu + 1) / 2) - _digamma(nu / 2) - spread)
    total = 0.0
    for t in range(len(ratios)):
        excess = ratios[t] * spread
        log_tail, weight = vector_log(1 + excess), (nu + 1) * spread / (1 + excess)
        total += seen[t] * (constant - 0.5 * (nu + 1) * log_tail)
        scores[t] = -seen[t] * nu * nu * (by_nu + 0.5 * (weight * excess - log_tail))
        weights[t] = weight
    return total


@vector_kernel
def garch_loglike(params: FloatArray, y: FloatArray, before: float, scores: FloatArray) -> float:
    """Return the log-likelihood, and fill `scores` (2, parameters, rows) as `climb` takes them.

    `params` holds the mean, omega, alpha, beta and, for t errors, 1 / nu. `before` is the
    `backcast`.
    """
    variances = variance_and_derivatives(params, y, before, scores[1])
    work, mean = np.empty((5, len(y))), params[0]
    resid, seen, precision, ratios, weights = work[0], work[1], work[2], work[3], work[4]
    for t in range(len(y)):
        resid[t], seen[t] = (0.0, 0.0) if np.isnan(y[t]) else (y[t] - mean, 1.0)
    for t in range(len(y)):
        precision[t] = seen[t] / variances[t]
        ratios[t] = resid[t] * resid[t] * precision[t]
    total = -0.5 * weighted_log_sum(variances, seen)
    # A row's weight falls with its size under t errors, and is 1 under normal errors.
    if len(params) == 5:
        total += _student_terms(1 / params[4], ratios, seen, weights, scores[0, 4])
    else:
        for t in range(len(y)):
            total -= 0.5 * (seen[t] * _LOG_2PI + ratios[t])
            weights[t] = 1.0
    for i in range(4):
        slopes, roots, of_mean = scores[0, i], scores[1, i], 1.0 if i == 0 else 0.0
        for t in range(len(y)):
            by_log_variance, direct = roots[t] * precision[t], of_mean * resid[t] * precision[t]
            slopes[t] = 0.5 * (weights[t] * ratios[t] - 1) * by_log_variance + weights[t] * direct
            roots[t] = _ROOT_HALF * by_log_variance + direct
    if len(params) == 5:  # These derivatives are bounded, so their own outer product serves.
        for i in range(5):
            for t in range(len(y)):
                scores[1, i, t] = scores[0, i, t]
    return total


@kernel
def to_box(scores: FloatArray, position: int, alpha: float, share: float) -> None:
    """Turn the `scores` for (alpha, beta) at `position` into those for (alpha, share).

    With beta = share (1 - alpha), the triangle alpha + beta <= 1 is the unit square.
    """
    for part in range(2):
        by_alpha, by_beta = scores[part, position], scores[part, position + 1]
        for t in range(len(by_alpha)):
            by_alpha[t] -= share * by_beta[t]
            by_beta[t] *= 1 - alpha


@kernel
def _climb_garch(state: Any, y: FloatArray, before: float) -> None:
    """Climb in (mean, omega, alpha, share), and for t errors 1 / nu."""
    search, climbing = state[0], True
    scores, params = np.empty((2, search.size, len(y))), np.empty(search.size)
    while climbing:
        for i in range(search.size):
            params[i] = search.trial[i]
        alpha, share = params[2], params[3]
        params[3] = share * (1 - alpha)
        height = garch_loglike(params, y, before, scores)
        to_box(scores, 2, alpha, share)
        climbing = climb(search, height, scores)


def _is_usual(y: FloatArray, before: float, student: bool, peak: Peak) -> bool:
    """Say whether a peak is of the kind that real stocks hardly ever have a rival to.

    That is lasting volatility in a long sample, and under normal errors no return beyond seven
    standard deviations.
    """
    mean, omega, alpha, share = peak.point[:4]
    if not (peak.converged and len(y) >= 1000 and 0.02 < alpha < 0.15 and 0.9 < share < 1):
        return False
    if student:
        return True
    variances = garch_variance(y - mean, omega, alpha, share * (1 - alpha), before)
    return bool(np.fmax.reduce((y - mean) ** 2 / variances[:-1]) < 49)


def fit_garch(y: FloatArray, constant_mean: bool, student: bool) -> GarchFit:
    """Maximize the likelihood of one series, of any scale, over alpha + beta <= 1.

    The mean is estimated if `constant_mean`, and is otherwise zero. The series must vary.
    """
    rows = np.flatnonzero(~np.isnan(y))
    values = y[rows]
    centre = float(values.mean()) if constant_mean else 0.0
    sizes = np.abs(values - centre)
    # One bad tick can own the squares, though it hardly moves a fit with t errors.
    scale = 1.4 * float(sizes.mean()) if student else math.sqrt(sizes @ sizes / len(rows))
    scaled = (y[rows[0] : rows[-1] + 1] - centre) / scale
    before, reach, size = backcast(scaled), 10.0 if constant_mean else 0.0, 5 if student else 4
    lower = np.array([-reach, MIN_OMEGA, 0.0, 0.0, 1 / MAX_NU])[:size]
    upper = np.array([reach, 10.0, 1.0, 1.0, 1 / MIN_NU])[:size]
    peak = highest_peak(
        lambda state: _climb_garch(state, scaled, before),
        (np.array([0.0, 1 - a - b, a, b / (1 - a), 1 / 6])[:size] for a, b in _STARTS),
        lower,
        upper,
        partial(_is_usual, scaled, before, student),
    )
    free = (lower < peak.point) & (peak.point < upper)
    free[3] &= free[2]  # Without alpha, the data hardly determine beta.
    mean, omega, alpha, share = peak.point[:4].tolist()
    beta = share * (1 - alpha)
    return GarchFit(
        mean=centre + scale * mean,
        omega=scale**2 * omega,
        alpha=alpha,
        beta=beta,
        nu=1 / float(peak.point[4]) if student else np.inf,
        start=scale**2 * (omega + (alpha + beta) * before),
        llf=peak.height - len(rows) * math.log(scale),
        converged=peak.converged,
        free=tuple(free.tolist()),
    )
