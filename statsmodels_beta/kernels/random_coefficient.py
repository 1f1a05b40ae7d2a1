"""Lee and Chen's likelihood, in which Var(y) = sigma2 (1 + sum of gamma x^2).

The variance is a mixture of parts: 1 for the noise and x^2 for each varying beta. Coefficients
and scale are concentrated out (eq. 8 to 10), and one part's share is searched at a time.
"""

import numpy as np

from ._algebra import FloatArray, IntArray
from ._brent import POINT, VALUE, advance, bracket
from ._compile import kernel, lean_kernel
from ._lanes import WIDTH, filled, frexp, lane, load, store, total, where
from ._weighted import MASK, RESID, WEIGHTS, Stack, X, regress, stack, weighted_sum

# The noise keeps at least this share of the mean variance. Without a floor the likelihood is
# unbounded whenever a factor's return is exactly zero on some date.
LEAST_NOISE = 1e-6

# One part's mean variance relative to the others'. Peaks are bracketed between these.
_GRID = np.array([0.0, 0.003, 0.015, 0.06, 0.2, 0.6, 2.0, 8.0, 50.0, 1e3, 1 / LEAST_NOISE])


@lean_kernel
def _slope(ratio: float, data: Stack, part: int) -> float:
    """Fit at variances ``rest + ratio * part``, and return twice eq. 10's derivative.

    `part` is a row of the table, and the rest is its last row.
    """
    table, rest = data.table, len(data.table) - 1
    for t in range(0, table.shape[1], WIDTH):
        variance = load(table, rest, t) + ratio * load(table, part, t)
        store(table, WEIGHTS, t, where(load(table, MASK, t) == 1, 1 / variance, 0.0))
    regress(data)  # eq. 8
    ssr = gain = loss = filled(0)
    for t in range(0, table.shape[1], WIDTH):
        weights, resid = load(table, WEIGHTS, t), load(table, RESID, t)
        square, share = weights * resid * resid, weights * load(table, part, t)
        ssr, gain, loss = ssr + square, gain + square * share, loss + share
    return data.nobs * total(gain) / total(ssr) - total(loss)


@lean_kernel
def _height(data: Stack) -> tuple[float, float]:
    """Return eq. 10 and eq. 9 for the fit that `_slope` left in the table."""
    table, products, powers = data.table, filled(1), filled(0)
    for t in range(0, table.shape[1], WIDTH):  # A product needs one logarithm for each lane.
        weights = where(load(table, MASK, t) == 1, load(table, WEIGHTS, t), 1.0)
        products, power = frexp(products * weights)
        powers += power
    logs = total(powers) * np.log(2.0)
    for j in range(WIDTH):
        logs += np.log(lane(products, j))
    scale = weighted_sum(table, RESID, RESID, WEIGHTS) / data.nobs
    return (logs - data.nobs * (np.log(2 * np.pi * scale) + 1)) / 2, scale


@kernel
def _best_ratio(data: Stack, part: int, lowest: float) -> float:
    """Return the highest of all peaks in the ratio, those at either end included."""
    best, best_height, left, left_slope = np.nan, -np.inf, 0.0, 0.0
    for g in range(len(_GRID)):
        ratio = max(_GRID[g], lowest)
        slope = _slope(ratio, data, part)
        if left_slope > 0 >= slope:
            state = bracket(left, left_slope, ratio, slope)
            while advance(state, 1e-12 * ratio):
                state[VALUE] = _slope(state[POINT], data, part)
            peak = state[POINT]
        elif (g == 0 and slope <= 0) or (g == len(_GRID) - 1 and slope > 0):
            peak = ratio
        else:
            peak = np.nan
        if not np.isnan(peak):
            height, _ = _height(data)
            if height > best_height:
                best, best_height = peak, height
        left, left_slope = ratio, slope
    return best


@lean_kernel
def _mix(table: FloatArray, parts: int, shares: FloatArray) -> None:
    """Sum the rows from `parts` on, times their shares, into the last row."""
    for t in range(0, table.shape[1], WIDTH):
        rest = filled(0)
        for i in range(len(shares)):
            rest += shares[i] * load(table, parts + i, t)
        store(table, len(table) - 1, t, rest)


@kernel
def _fit(y: FloatArray, columns: FloatArray, squares: FloatArray, out: FloatArray) -> FloatArray:
    count, parts = len(squares), X + len(columns)
    data = stack(y, columns, count + 2)
    table, sizes, shares = data.table, np.ones(count + 1), np.zeros(count + 1)
    table[parts + count].fill(1.0)
    for j in range(count):
        part, square = table[parts + j], squares[j, data.first :]
        for t in range(data.span):
            part[t] = square[t]
        sizes[j] = weighted_sum(table, parts + j, MASK, MASK) / data.nobs
        unit = 1 / sizes[j]
        for t in range(data.span):
            part[t] *= unit

    shares[count] = 1.0
    # With one varying beta a single search is exact. Otherwise the noise takes its turn too, which
    # lets the betas' shares rise together.
    for _ in range(1 if count == 1 else 500):
        change = 0.0
        for j in range(1 if count == 1 else count + 1):
            before, shares[j] = shares[j], 0.0
            others = shares.sum()
            if others == 0:
                shares[j] = before
                continue
            for i in range(count + 1):
                shares[i] /= others
            _mix(table, parts, shares)
            lowest = LEAST_NOISE if j == count else 0.0
            shares[j] = ratio = _best_ratio(data, parts + j, lowest)
            change = max(change, abs(ratio - before / others) / (1 + ratio))
        if not change > 1e-10:
            break

    _mix(table, parts, shares)
    _slope(0.0, data, parts)
    out[count + 1], scale = _height(data)
    for i in range(count + 1):
        out[i] = scale * shares[i] / sizes[i]
    return data.params


@kernel
def fit(y: FloatArray, columns: FloatArray, squares: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Maximise the likelihood for each row of `y`, which is (assets, dates).

    `columns` is (k, dates), and `squares` holds those of the m regressors whose betas vary, with
    zeros for NaN. Returns the coefficients, and (assets, m + 2): the betas' variances, the noise
    variance and the log-likelihood. A singular regression gives NaN.
    """
    params, rest = np.empty((len(y), len(columns))), np.empty((len(y), len(squares) + 2))
    for n in range(len(y)):
        coefficients = _fit(y[n], columns, squares, rest[n])
        for i in range(len(coefficients)):
            params[n, i] = coefficients[i]
    return params, rest


@kernel
def posterior(
    y: FloatArray, columns: FloatArray, varying: IntArray, params: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return the betas' means and variances as (k, assets, dates); at gaps, the prior's.

    `y` and `columns` are as in `fit`. Each asset's `params` are the coefficients, the variances of
    the `varying` betas, and the noise variance.
    """
    k, dates = columns.shape
    mean, variance = np.empty((k, len(y), dates)), np.empty((k, len(y), dates))
    scaled, precision = np.empty(dates), np.empty(dates)
    for n in range(len(y)):
        noise = params[n, -1]
        for t in range(dates):
            scaled[t], precision[t] = y[n, t], noise
        for i in range(k):
            coefficient = params[n, i]
            for t in range(dates):
                scaled[t] -= coefficient * columns[i, t]
                mean[i, n, t], variance[i, n, t] = coefficient, 0.0
        for j in range(len(varying)):
            prior, x = params[n, k + j], columns[varying[j]]
            for t in range(dates):
                precision[t] += prior * x[t] * x[t]
        for t in range(dates):
            is_gap = np.isnan(scaled[t])
            precision[t] = 0.0 if is_gap else 1 / precision[t]
            scaled[t] = 0.0 if is_gap else scaled[t] * precision[t]
        for j in range(len(varying)):
            prior, i = params[n, k + j], varying[j]
            for t in range(dates):
                covariance = 0.0 if np.isnan(columns[i, t]) else prior * columns[i, t]
                left = prior - covariance * covariance * precision[t]  # eq. 19
                variance[i, n, t] = 0.0 if left < 0 else left
                mean[i, n, t] += covariance * scaled[t]  # eq. 18, with y less the other terms
    return mean, variance
