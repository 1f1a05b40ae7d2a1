"""One weighted regression, with time as the vectorised axis.

`data` is (k + 1, dates): the regressors and then y, with zeros at gaps.
"""

import numpy as np

from ._algebra import SINGULAR, FloatArray, sweep
from ._compile import kernel, vector_kernel


@kernel
def stack(y: FloatArray, columns: FloatArray) -> tuple[FloatArray, FloatArray, int]:
    """Return `data` from the first complete row to the last, its 0/1 mask, and that first row.

    `columns` is (k, dates).
    """
    mask = np.empty(len(y))
    for t in range(len(y)):
        mask[t] = y[t] == y[t]
    for i in range(len(columns)):
        for t in range(len(y)):
            mask[t] *= columns[i, t] == columns[i, t]
    first, last = 0, len(y)
    while first < last and not mask[first]:
        first += 1
    while first < last and not mask[last - 1]:
        last -= 1
    data, mask = np.empty((len(columns) + 1, last - first)), mask[first:last]
    for i in range(len(data)):
        source = (columns[i] if i < len(columns) else y)[first:last]
        for t in range(len(mask)):
            value = source[t]
            data[i, t] = value if mask[t] else 0.0
    return data, mask, first


@vector_kernel
def weighted_sum(a: FloatArray, b: FloatArray, weights: FloatArray) -> float:
    """Return the sum of ``a * b * weights``."""
    total = 0.0
    for t in range(len(a)):
        total += a[t] * b[t] * weights[t]
    return total


@vector_kernel
def _regress_on_two(
    data: FloatArray, weights: FloatArray, params: FloatArray, resid: FloatArray
) -> None:
    """`regress` for the market model, in two passes over the dates in place of eight."""
    aa = ab = bb = ay = by = 0.0
    for t in range(len(weights)):
        a, b = weights[t] * data[0, t], weights[t] * data[1, t]
        aa += a * data[0, t]
        ab += a * data[1, t]
        bb += b * data[1, t]
        ay += a * data[2, t]
        by += b * data[2, t]
    pivot = bb - ab / aa * ab
    params[1] = second = (by - ab / aa * ay) / pivot if pivot > SINGULAR * bb else np.nan
    params[0] = first = (ay - ab * second) / aa
    for t in range(len(resid)):
        resid[t] = data[2, t] - first * data[0, t] - second * data[1, t]


@vector_kernel
def regress(data: FloatArray, weights: FloatArray, params: FloatArray, resid: FloatArray) -> None:
    """Fill in the coefficients and raw residuals of weighted least squares; NaN if singular."""
    k = len(params)
    if k == 2:
        _regress_on_two(data, weights, params, resid)
        return
    moments = np.zeros((k + 1, k + 1, 1))
    for i in range(k):
        for j in range(i, k + 1):
            moments[i, j, 0] = weighted_sum(data[i], data[j], weights)
    sweep(moments, k, np.empty((k + 2, 1)))
    for t in range(len(resid)):
        resid[t] = data[k, t]
    for i in range(k):
        params[i] = slope = moments[i, k, 0]
        column = data[i]
        for t in range(len(resid)):
            resid[t] -= slope * column[t]


@vector_kernel
def vector_log(value: float) -> float:
    """Return the logarithm of a positive, finite value, in a way that a loop can vectorise.

    The C library's logarithm cannot be vectorised, and would take most of a fit's time. Here a
    value is split by its bits into ``2**e * m`` with m within a factor sqrt(2) of 1, and
    ``log m = 2 atanh((m - 1) / (m + 1))`` is summed as a series, to double precision.
    """
    root_half = np.float64(np.sqrt(0.5)).view(np.int64)
    bits = np.float64(value).view(np.int64)
    exponent = (bits - root_half) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    z = (mantissa - 1.0) / (mantissa + 1.0)
    square, series = z * z, 0.0
    for odd in range(19, 0, -2):
        series = series * square + 2.0 / odd
    return np.int32(exponent) * np.log(2.0) + z * series


@vector_kernel
def weighted_log_sum(values: FloatArray, weights: FloatArray) -> float:
    """Return the sum of ``weights * log(values)`` for positive, finite values."""
    total = 0.0
    for t in range(len(values)):
        total += weights[t] * vector_log(values[t])
    return total
