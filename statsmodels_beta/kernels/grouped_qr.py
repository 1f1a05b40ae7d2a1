"""QR decompositions of many groups of rows at once, in one pass over rows in any order."""

import numpy as np
from numpy.typing import NDArray

from ._compile import kernel
from ._lanes import WIDTH, load, store

_BLOCK = 256  # rows that are gathered from their columns at a time
# Cross-products lose twice the digits that rotations do, so they serve only while each column
# keeps this share of its squares beside the columns before it.
_LEAST_PIVOT = 1e-4


@kernel
def _shifted_products(
    x: NDArray[np.float64],
    y: NDArray[np.float64],
    weights: NDArray[np.float64],
    groups: NDArray[np.int64],
    ngroups: int,
) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.int64]]:
    """Return each group's cross-products of ``[1, x', y]`` less its first row, and that row."""
    width = len(x) + 2
    padded = (width + WIDTH - 1) // WIDTH * WIDTH
    products, origins = np.zeros((ngroups * width, padded)), np.zeros((ngroups, padded))
    rows, counts = np.zeros((_BLOCK, padded)), np.zeros(ngroups, np.int64)
    for start in range(0, len(y), _BLOCK):
        size = min(_BLOCK, len(y) - start)
        for j in range(len(x)):
            column = x[j, start : start + size]
            for n in range(size):
                rows[n, j + 1] = column[n]
        for n in range(size):
            rows[n, 0], rows[n, width - 1] = 1.0, y[start + n]
        for n in range(size):
            weight, g = weights[start + n], groups[start + n]
            if not weight > 0:
                continue
            if counts[g] == 0:
                for j in range(1, width):
                    origins[g, j] = rows[n, j]
            counts[g] += 1
            for j in range(0, padded, WIDTH):
                shifted = (load(rows, n, j) - load(origins, g, j)) * weight
                for i in range(width):
                    at, entry = g * width + i, rows[n, i] - origins[g, i]
                    store(products, at, j, load(products, at, j) + shifted * entry)
    return products.reshape(ngroups, width, padded), origins, counts


@kernel
def quick_triangles(
    x: NDArray[np.float64],
    y: NDArray[np.float64],
    weights: NDArray[np.float64],
    groups: NDArray[np.int64],
    ngroups: int,
) -> tuple[NDArray[np.float64], NDArray[np.int64], NDArray[np.bool_]]:
    """Return what `grouped_triangles` does by Cholesky's method, and where that is not accurate."""
    products, origins, counts = _shifted_products(x, y, weights, groups, ngroups)
    width = len(x) + 2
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
    x: NDArray[np.float64],
    y: NDArray[np.float64],
    weights: NDArray[np.float64],
    groups: NDArray[np.int64],
    ngroups: int,
) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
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
