"""One asset's weighted regression, with time in the lanes."""

from typing import Any, NamedTuple

import numpy as np

from ._algebra import SINGULAR, FloatArray, aligned_zeros, sweep
from ._compile import inlined, kernel, lean_kernel
from ._lanes import WIDTH, filled, load, store, total

_ROWS: Any = np.arange(5)  # For plain ints, numba would compile a function anew for each value.
#: The rows of `Stack.table`. The regressors start at `X`, and a caller's own rows follow them.
MASK, WEIGHTS, RESID, Y, X = _ROWS


class Stack(NamedTuple):
    """An asset's `span` dates from its `first` complete row to its last, and room to regress.

    The `table` has a column for each date and then enough to fill the lanes. `MASK` is 1 at the
    `nobs` complete rows, and at all others it and the data are 0.
    """

    table: FloatArray
    first: int
    span: int
    nobs: float
    params: FloatArray
    moments: FloatArray
    pivots: FloatArray


@kernel
def stack(y: FloatArray, columns: FloatArray, own_rows: int) -> Stack:
    """Lay out the returns `y` and the regressors `columns`, which are (k, dates)."""
    k, checks = len(columns), y.copy()
    for i in range(k):
        for t in range(len(y)):
            checks[t] += columns[i, t]
    first, last = 0, len(y)
    while first < last and np.isnan(checks[first]):
        first += 1
    while first < last and np.isnan(checks[last - 1]):
        last -= 1
    shape = X + k + own_rows, (last - first + WIDTH - 1) // WIDTH * WIDTH
    table, checks = aligned_zeros(shape[0] * shape[1]).reshape(shape), checks[first:last]
    for t in range(len(checks)):
        table[MASK, t] = checks[t] == checks[t]
    for i in range(k + 1):
        source = (columns[i - 1] if i else y)[first:last]
        for t in range(len(checks)):
            value = source[t]
            table[Y + i, t] = value if checks[t] == checks[t] else 0.0
    nobs, moments = weighted_sum(table, MASK, MASK, MASK), np.empty((k + 1, k + 1, 1))
    return Stack(table, first, last - first, nobs, np.empty(k), moments, np.empty((k + 2, 1)))


@lean_kernel
def weighted_sum(table: FloatArray, a: int, b: int, weights: int) -> float:
    """Return the sum of the products of three rows."""
    sums = filled(0)
    for t in range(0, table.shape[1], WIDTH):
        sums += load(table, a, t) * load(table, b, t) * load(table, weights, t)
    return total(sums)


@inlined
def _regress_on_two(table: FloatArray, params: FloatArray) -> None:
    """Find the market model's coefficients in one pass over the dates in place of five."""
    aa = ab = bb = ay = by = filled(0)
    for t in range(0, table.shape[1], WIDTH):
        a, b, y = load(table, X, t), load(table, X + 1, t), load(table, Y, t)
        wa, wb = load(table, WEIGHTS, t) * a, load(table, WEIGHTS, t) * b
        aa, ab, bb, ay, by = aa + wa * a, ab + wa * b, bb + wb * b, ay + wa * y, by + wb * y
    saa, sab, sbb, say, sby = total(aa), total(ab), total(bb), total(ay), total(by)
    pivot = sbb - sab / saa * sab
    params[1] = (sby - sab / saa * say) / pivot if pivot > SINGULAR * sbb else np.nan
    params[0] = (say - sab * params[1]) / saa


@inlined
def regress(data: Stack) -> None:
    """Fill in the coefficients and raw residuals at the table's weights; NaN if singular."""
    table, params, moments, k = data.table, data.params, data.moments, len(data.params)
    if k == 2:
        _regress_on_two(table, params)
        first, second = params[0], params[1]
        for t in range(0, table.shape[1], WIDTH):
            resid = load(table, Y, t) - first * load(table, X, t) - second * load(table, X + 1, t)
            store(table, RESID, t, resid)
        return
    for i in range(k):
        for j in range(i, k + 1):
            moments[i, j, 0] = weighted_sum(table, X + i, X + j if j < k else Y, WEIGHTS)
    moments[k, k, 0] = 0.0
    sweep(moments, k, data.pivots)
    for i in range(k):
        params[i] = moments[i, k, 0]
    for t in range(0, table.shape[1], WIDTH):
        resid = load(table, Y, t)
        for i in range(k):
            resid -= params[i] * load(table, X + i, t)
        store(table, RESID, t, resid)
