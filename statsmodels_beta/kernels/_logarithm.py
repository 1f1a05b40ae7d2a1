"""A logarithm that loops can vectorise."""

import numpy as np

from ._algebra import FloatArray
from ._compile import vector_kernel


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
