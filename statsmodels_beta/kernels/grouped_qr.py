"""QR decompositions of many groups of rows at once, in one pass over rows in any order."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._algebra import FloatArray, IntArray, aligned_zeros
from ._compile import kernel, lean_kernel
from ._lanes import WIDTH, load, repeat, store

_BLOCK = 64  # rows that are gathered from their columns at a time
# Cross-products lose twice the digits that rotations do, so they serve only while each column
# keeps this share of its squares beside the columns before it.
_LEAST_PIVOT = 1e-4


class _Products(NamedTuple):
    """Each group's cross-products of ``[1, x', y]`` less its first row. Rows fill whole lanes."""

    sums: FloatArray  # by group, the rows one after another, right from the diagonal on
    origins: FloatArray  # by group, that first row, but 0 for the 1
    counts: IntArray


@lean_kernel
def _add_rows(
    products: _Products,
    x: FloatArray,
    y: FloatArray,
    weights: FloatArray,
    groups: IntArray,
    first: int,
    rows: FloatArray,
) -> None:
    """Sum the rows of the groups from `first` on. `rows` is room for a block of them."""
    (sums, origins, counts), width, padded = products, len(x) + 2, rows.shape[1]
    for start in range(0, len(y), _BLOCK):
        size = min(_BLOCK, len(y) - start)
        own = 0
        for n in range(size):
            g = groups[np.uint64(start + n)] - first
            own += (g >= 0) & (g < len(counts))
        if not own:
            continue
        for j in range(1, width):
            column = (x[j - 1] if j <= len(x) else y)[start:]
            for n in range(size):
                rows[np.uint64(n), np.uint64(j)] = column[np.uint64(n)]
        for n in range(size):
            weight, g = weights[np.uint64(start + n)], groups[np.uint64(start + n)] - first
            if not (0 <= g < len(counts) and weight > 0):
                continue
            if counts[np.uint64(g)] == 0:
                for j in range(1, width):
                    origins[g, j] = rows[n, j]
            counts[np.uint64(g)] += 1
            for j in range(0, padded, WIDTH):
                shifted = load(rows, n, j) - load(origins, g, j)
                store(rows, n, j, shifted)
                weighted = weight * shifted
                for i in range(min(j + WIDTH, width)):
                    at = i * padded + j
                    store(sums, g, at, load(sums, g, at) + weighted * repeat(rows, n, i))


@kernel
def quick_triangles(
    x: FloatArray,
    y: FloatArray,
    weights: FloatArray,
    groups: IntArray,
    first: int,
    ngroups: int,
) -> tuple[FloatArray, IntArray, NDArray[np.bool_]]:
    """Return what `grouped_triangles` does by Cholesky's method, and where that is not accurate.

    Only the `ngroups` groups from `first` on are done, so that threads can share the work.
    """
    width = len(x) + 2
    padded = (width + WIDTH - 1) // WIDTH * WIDTH
    sums = aligned_zeros(ngroups * width * padded).reshape(ngroups, width * padded)
    origins = aligned_zeros(ngroups * padded).reshape(ngroups, padded)
    rows, counts = aligned_zeros(_BLOCK * padded).reshape(-1, padded), np.zeros(ngroups, np.int64)
    for n in range(_BLOCK):
        rows[n, 0] = 1.0
    _add_rows(_Products(sums, origins, counts), x, y, weights, groups, first, rows)
    products = sums.reshape(ngroups, width, padded)
    triangles, doubtful = np.zeros((ngroups, width, width)), np.zeros(ngroups, np.bool_)
    for g in range(ngroups):
        r = triangles[g]
        for i in range(width):
            if products[g, i, i] == 0:  # A constant
                continue
            for j in range(i, width):
                rest = products[g, i, j]
                for k in range(i):
                    rest -= r[k, i] * r[k, j]
                if j == i and not rest > _LEAST_PIVOT * products[g, i, i]:
                    doubtful[g] = True
                r[i, j] = np.sqrt(rest) if j == i else rest / r[i, i]
        for j in range(1, width):  # Undo the shift.
            r[0, j] += r[0, 0] * origins[g, j]
    return triangles, counts, doubtful


@kernel
def grouped_triangles(
    x: FloatArray,
    y: FloatArray,
    weights: FloatArray,
    groups: IntArray,
    ngroups: int,
) -> tuple[FloatArray, IntArray]:
    """Return each group's R of ``sqrt(weights) * [1, x', y]``, and its number of rows.

    `x` is (regressors, rows). Rows whose weight is not positive are skipped. Each row is rotated
    into its group's triangle without square roots (Gentleman's form of Givens rotations): the
    diagonal holds the squares of R's, and the rest of a row is relative to its diagonal.
    """
    width = len(x) + 2
    triangles, counts = np.zeros((ngroups, width, width)), np.zeros(ngroups, np.int64)
    row = np.empty(width)
    for n in range(len(y)):
        weight, g = weights[n], groups[n]
        if not weight > 0:
            continue
        counts[g] += 1
        row[0], row[-1] = 1.0, y[n]
        for j in range(len(x)):
            row[j + 1] = x[j, n]
        for i in range(width):
            pivot, old = row[i], triangles[g, i, i]
            gain = weight * pivot * pivot
            if gain < 1e-290:
                continue
            triangles[g, i, i] = old + gain
            inverse = 1 / (old + gain)
            cosine, sine = old * inverse, weight * pivot * inverse
            for j in range(i + 1, width):
                value, above = row[j], triangles[g, i, j]
                row[j] = value - pivot * above
                triangles[g, i, j] = cosine * above + sine * value
            weight *= cosine
    for g in range(ngroups):
        for i in range(width):
            diagonal = np.sqrt(triangles[g, i, i])
            triangles[g, i, i] = diagonal
            for j in range(i + 1, width):
                triangles[g, i, j] *= diagonal
    return triangles, counts
