"""Engle's dynamic conditional correlation: Q' = (1 - a - b) Qbar + a z z' + b Q.

`z` is (series, rows) of standardized residuals, with NaN in every series at a gap, where Q stands
in for z z'. `target` is Qbar, which is also the first row's Q.
"""

import math
from functools import partial
from typing import Any

import numpy as np

from ._algebra import FloatArray, IntArray, sweep
from ._climb import Peak, climb, highest_peak
from ._compile import kernel, vector_kernel
from ._logarithm import vector_log
from .garch import to_box

# The upper limits of a and of b / (1 - a), which keep a + b below 1 and Q regular.
UPPER = np.array([0.99, 1 - 1e-6])

# Correlation that lasts, that passes quickly, that drifts slowly, and that has no memory.
_STARTS = ((0.02, 0.96), (0.04, 0.6), (0.004, 0.994), (0.05, 0.0))


@vector_kernel
def _next_entry(
    entry: tuple[float, float, float], product: float, target: float, a: float, b: float
) -> tuple[float, float, float]:
    """Advance one entry of Q less its target, and its derivatives by a and b."""
    excess, by_a, by_b = entry
    if np.isnan(product):
        return (a + b) * excess, excess + (a + b) * by_a, excess + (a + b) * by_b
    return a * (product - target) + b * excess, product - target + b * by_a, excess + b * by_b


@vector_kernel
def pair_paths(
    z: FloatArray, target: FloatArray, i: int, j: int, a: float, b: float, paths: FloatArray
) -> None:
    """Fill `paths` (3, 3, rows): Q_ii, Q_jj and Q_ij, each with its derivatives by a and b."""
    first = second = cross = (0.0, 0.0, 0.0)
    of_first, of_second, of_cross = target[i, i], target[j, j], target[i, j]
    for t in range(z.shape[1]):
        paths[0, 0, t], paths[0, 1, t], paths[0, 2, t] = of_first + first[0], first[1], first[2]
        paths[1, 0, t], paths[1, 1, t], paths[1, 2, t] = of_second + second[0], second[1], second[2]
        paths[2, 0, t], paths[2, 1, t], paths[2, 2, t] = of_cross + cross[0], cross[1], cross[2]
        left, right = z[i, t], z[j, t]
        first = _next_entry(first, left * left, of_first, a, b)
        second = _next_entry(second, right * right, of_second, a, b)
        cross = _next_entry(cross, left * right, of_cross, a, b)


@vector_kernel
def dcc_loglike(z: FloatArray, target: FloatArray, a: float, b: float, scores: FloatArray) -> float:
    """Return the correlations' log-likelihood, and fill `scores` for a and b as `climb` takes them.

    It is summed over all pairs of series, so for more than two it is a composite likelihood.
    """
    count, rows = z.shape
    paths, work = np.empty((3, 3, rows)), np.empty((4, rows))
    correlation, inverse_root, by_cross, spread = work[0], work[1], work[2], work[3]
    q11, q22, q12 = paths[0], paths[1], paths[2]
    scores.fill(0.0)
    total, of_pair = 0.0, math.sqrt(2 / (count * (count - 1)))
    for i in range(count):
        for j in range(i):
            pair_paths(z, target, i, j, a, b, paths)
            for t in range(rows):
                inverse_root[t] = 1 / math.sqrt(q11[0, t] * q22[0, t])
                correlation[t] = q12[0, t] * inverse_root[t]
            for t in range(rows):
                r, product = correlation[t], z[i, t] * z[j, t]
                precision = 1 / (1 - r * r)
                distance = (z[i, t] * z[i, t] + z[j, t] * z[j, t] - 2 * r * product) * precision
                term = 0.5 * (vector_log(precision) - distance)
                slope = (r + product - r * distance) * precision * inverse_root[t]
                total += 0.0 if np.isnan(product) else term
                by_cross[t] = 0.0 if np.isnan(product) else slope
                # 1 + 0.45 r^2 is close to the root of 1 + r^2.
                root = of_pair * (1 + 0.45 * r * r) * precision * inverse_root[t]
                spread[t] = 0.0 if np.isnan(product) else root
            for k in range(2):
                for t in range(rows):
                    diagonal = q11[k + 1, t] * q22[0, t] + q22[k + 1, t] * q11[0, t]
                    change = q12[k + 1, t] - 0.5 * correlation[t] * inverse_root[t] * diagonal
                    scores[0, k, t] += by_cross[t] * change
                    scores[1, k, t] += spread[t] * change
    return total


@kernel
def _climb_dcc(state: Any, z: FloatArray, target: FloatArray) -> None:
    """Climb in a and b / (1 - a)."""
    search, scores, climbing = state[0], np.empty((2, 2, z.shape[1])), True
    while climbing:
        a, share = search.trial[0], search.trial[1]
        height = dcc_loglike(z, target, a, share * (1 - a), scores)
        to_box(scores, 0, a, share)
        climbing = climb(search, height, scores)


def _is_clear(constant: float, peak: Peak) -> bool:
    """Say whether lasting correlation is so far above a `constant` one that no rival is likely."""
    return peak.converged and peak.height > constant + 10 and 0.95 < peak.point[1] < UPPER[1]


def fit_dcc(z: FloatArray, target: FloatArray) -> Peak:
    """Return the likelihood's highest peak, in a and b / (1 - a)."""
    return highest_peak(
        lambda state: _climb_dcc(state, z, target),
        (np.array([a, b / (1 - a)]) for a, b in _STARTS),
        np.zeros(2),
        UPPER,
        partial(_is_clear, dcc_loglike(z, target, 0.0, 0.0, np.empty((2, 2, z.shape[1])))),
    )


@kernel
def correlation_slopes(
    z: FloatArray,
    z_slopes: FloatArray,
    paths: FloatArray,
    i: int,
    j: int,
    a: float,
    b: float,
    at: IntArray,
    slopes: FloatArray,
) -> None:
    """Write the derivatives of r = Q_ij / sqrt(Q_ii Q_jj) into the rows `at` of `slopes`.

    They are by the four GARCH parameters of series i and of series j, by a and b, and by the
    targets of Q_ii, Q_jj and Q_ij. `z_slopes` (series, 4, rows) has those of z, and `paths` is
    from `pair_paths`.
    """
    rows = z.shape[1]
    by_q = np.empty((3, rows))
    for t in range(rows):
        by_q[2, t] = 1 / math.sqrt(paths[0, 0, t] * paths[1, 0, t])
    for entry in range(2):
        for t in range(rows):
            by_q[entry, t] = -0.5 * paths[2, 0, t] * by_q[2, t] / paths[entry, 0, t]
    for k in range(8):
        entry, own, other = (0, i, j) if k < 4 else (1, j, i)
        of_z, result = z_slopes[own, k % 4], slopes[at[k]]
        of_square = of_product = 0.0
        for t in range(rows):
            result[t] = a * (2 * of_square * by_q[entry, t] + of_product * by_q[2, t])
            if np.isnan(z[own, t]):
                of_square, of_product = (a + b) * of_square, (a + b) * of_product
            else:
                of_square = of_z[t] * z[own, t] + b * of_square
                of_product = of_z[t] * z[other, t] + b * of_product
    by_target = 1.0
    for t in range(rows):
        by_a = by_b = 0.0
        for entry in range(3):
            by_a += by_q[entry, t] * paths[entry, 1, t]
            by_b += by_q[entry, t] * paths[entry, 2, t]
            slopes[at[10 + entry], t] = by_q[entry, t] * by_target
        slopes[at[8], t], slopes[at[9], t] = by_a, by_b
        by_target = 1 - a - b + (a + b if np.isnan(z[i, t]) else b) * by_target


def swept_correlations(q: FloatArray) -> FloatArray:
    """Regress the last series on the others at each row, under the correlations of `q`.

    `q` is (series, series, rows). The result is laid out as `sweep` leaves it.
    """
    count, _, rows = q.shape
    roots = np.sqrt(np.einsum("iit->it", q))
    moments = np.ascontiguousarray(q / (roots * roots[:, None]))
    sweep(moments, count - 1, np.empty((count + 1, rows)))
    return moments
