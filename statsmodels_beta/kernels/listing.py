"""When each asset has returns."""

import numpy as np

from ._algebra import FloatArray, IntArray
from ._compile import kernel


@kernel
def listing_spans(y: FloatArray, x: FloatArray) -> tuple[IntArray, IntArray, IntArray, IntArray]:
    """Return the rows of each asset's first and last returns, its complete rows, and a change.

    `y` is (dates, assets). The change is the first row whose return differs from the first
    return. A first row that never comes is the number of dates, and such a last row is -1.
    """
    dates, assets = y.shape
    first, last, changed = np.full(assets, dates), np.full(assets, -1), np.full(assets, dates)
    nobs = np.zeros(assets, dtype=np.int64)
    for t in range(dates):
        usable, row = not np.isnan(x[t].sum()), y[t]
        for n in range(assets):
            seen = row[n] == row[n]
            first[n] = min(first[n], t if seen else dates)
            last[n] = max(last[n], t if seen else -1)
            nobs[n] += seen & usable
    for n in range(assets):
        for t in range(first[n], last[n] + 1):
            if abs(y[t, n] - y[first[n], n]) > 0:
                changed[n] = t
                break
    return first, last, nobs, changed


@kernel
def latest_returns(y: FloatArray, rows: IntArray) -> IntArray:
    """Return the row of each asset's latest return as of each of `rows`, or -1."""
    latest, table = np.full(y.shape[1], -1), np.empty((len(rows), y.shape[1]), dtype=np.int64)
    for out in range(len(rows)):
        for t in range(rows[out - 1] + 1 if out else 0, rows[out] + 1):
            for n in range(len(latest)):
                latest[n] = t if y[t, n] == y[t, n] else latest[n]
        table[out] = latest
    return table
