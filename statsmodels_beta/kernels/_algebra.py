"""Small linear algebra on many problems at once: the last axis runs over assets or grid points."""

from typing import Any

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from ._compile import kernel

FloatArray = NDArray[np.floating[Any]]
IntArray = NDArray[np.int64]

# A regressor counts as collinear if the earlier ones leave less than this share of its sum of
# squares. Rounding leaves about 1e-12 over 25,000 rows.
SINGULAR = 1e-10

# Below this share of y'y, a residual sum of squares is rounding error.
EXACT_FIT = 4e-15


@register_jitable
def aligned_zeros(size: int) -> FloatArray:
    """Return zeros that start on a cache line, so that no vector store straddles two."""
    padded = np.zeros(size + 8)
    skip = -np.int64(padded.ctypes.data) % 64 // 8
    return padded[skip : skip + size]


@kernel
def sweep(moments: FloatArray, count: int, work: FloatArray) -> None:
    """Regress the later variables on the first `count`, in place, by the sweep operator.

    `moments` is (m, m, lanes), of which the upper triangle is used, and `work` is (m + 1, lanes).
    With ``count = m - 1`` and y last, ``[X'X, X'y, y'y]`` becomes ``[-inv(X'X), b, ssr]``.
    A singular lane becomes NaN throughout. Row p of `work` is left holding pivot p.
    """
    size, _, lanes = moments.shape
    inverse = work[size]
    for p in range(count):
        for n in range(lanes):
            work[p, n] = moments[p, p, n]
    for p in range(count):
        diagonal, pivot = moments[p, p], work[p]
        for n in range(lanes):
            inverse[n] = 1.0 / diagonal[n] if diagonal[n] > SINGULAR * pivot[n] else np.nan
            pivot[n] = diagonal[n]
            diagonal[n] = -inverse[n]
        for i in range(size):
            if i == p:
                continue
            left = moments[min(i, p), max(i, p)]
            for j in range(i, size):
                if j == p:
                    continue
                right, target = moments[min(j, p), max(j, p)], moments[i, j]
                for n in range(lanes):
                    target[n] -= left[n] * right[n] * inverse[n]
            for n in range(lanes):
                left[n] *= inverse[n]
