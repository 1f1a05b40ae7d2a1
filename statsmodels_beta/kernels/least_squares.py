"""Least squares as of every date, for many assets on the same regressors.

`y` is (dates, assets) and `x` is (dates, k), both C-contiguous, with NaN for gaps. Estimates are
made at the increasing positions `rows`. Both kernels return ``params`` and ``se`` of shape
(k, rows, assets), and ``stats`` of shape (4, rows, assets), indexed by the constants below.
The innermost loops run over assets, so a hundred or so of them at a time is fastest.
"""

import numpy as np

from ._algebra import EXACT_FIT, FloatArray, IntArray, sweep
from ._compile import kernel
from .market_model import Rules, all_paths

NOBS, DF_RESID, SCALE, RSQUARED = range(4)

Arrays = tuple[FloatArray, FloatArray, FloatArray]


@kernel
def _load(y: FloatArray, x: FloatArray, row: FloatArray) -> None:
    """Fill `row` with one date's (x, y, 1) for each asset, or zeros where it has a gap."""
    k = len(x)
    usable = not np.isnan(x.sum())
    value, present = row[k], row[k + 1]
    for n in range(len(y)):
        seen = usable & (y[n] == y[n])
        present[n] = 1.0 if seen else 0.0
        value[n] = y[n] if seen else 0.0
    for i in range(k):
        factor, target = x[i] if usable else 0.0, row[i]
        for n in range(len(y)):
            target[n] = factor * present[n]


@kernel
def _accumulate(total: FloatArray, row: FloatArray, keep: FloatArray) -> None:
    """Set ``total = keep * total + moments of row``.

    The upper triangle takes the cross-products. Below it, [1, 0] takes the sum of the weights.
    """
    size = len(row) - 1
    for i in range(size):
        for j in range(i, size):
            for n in range(row.shape[1]):
                total[i, j, n] = keep[n] * total[i, j, n] + row[i, n] * row[j, n]
    for n in range(row.shape[1]):
        total[1, 0, n] = keep[n] * total[1, 0, n] + row[size, n]


@kernel
def _add(total: FloatArray, first: FloatArray, second: FloatArray) -> None:
    """Set `total` to the sum of two other arrays of moments. numba's ``np.add`` is far slower."""
    for i in range(len(total)):
        for j in range(0 if i == 1 else i, len(total)):
            for n in range(total.shape[2]):
                total[i, j, n] = first[i, j, n] + second[i, j, n]


@kernel
def _split(whole: FloatArray, k: int) -> Arrays:
    """The outputs are one array, which the allocator can reuse for the next block of assets."""
    return whole[:k], whole[k : 2 * k], whole[2 * k :]


@kernel
def _solve(
    moments: FloatArray, constant: int, work: FloatArray, ssr: FloatArray, rsquared: FloatArray
) -> None:
    """Sweep `moments`, and fill in the residual sum of squares and R-squared."""
    k, lanes = len(moments) - 1, len(ssr)
    for n in range(lanes):
        ssr[n] = moments[k, k, n]
    if constant >= 0:
        for n in range(lanes):
            rsquared[n] = ssr[n] - moments[constant, k, n] ** 2 / moments[1, 0, n]
    else:
        for n in range(lanes):
            rsquared[n] = ssr[n]
    sweep(moments, k, work)
    for n in range(lanes):
        ssr[n] = 0.0 if moments[k, k, n] < EXACT_FIT * ssr[n] else moments[k, k, n]
        rsquared[n] = 1.0 - ssr[n] / rsquared[n]


def window_paths(
    y: FloatArray,
    x: FloatArray,
    constant: int,
    starts: IntArray,
    min_nobs: IntArray,
    listed_by: IntArray,
    rows: IntArray,
) -> Arrays:
    """OLS on rows ``starts[t]`` to t, for starts that never move back.

    An asset has an estimate at t if its window holds ``min_nobs[t]`` complete rows and its first
    complete row is no later than ``listed_by[t]``. `constant` is the constant's column, or -1.

    Each window is a stored tail of an earlier block plus a running head. Nothing is ever
    subtracted, so an outlier leaves no trace once it is out, and each row is added twice at most,
    whatever the window's length.
    """
    if x.shape[1] == 2 and constant == 0:
        return all_paths(y, x, Rules(starts, min_nobs, listed_by), rows)
    longest = int(np.max(np.arange(len(y)) - starts, where=starts > 0, initial=0))
    return _any_windows(y, x, constant, starts, longest, min_nobs, listed_by, rows)


@kernel
def _any_windows(
    y: FloatArray,
    x: FloatArray,
    constant: int,
    starts: IntArray,
    longest: int,
    min_nobs: IntArray,
    listed_by: IntArray,
    rows: IntArray,
) -> Arrays:
    (dates, lanes), k = y.shape, x.shape[1]
    params, se, stats = _split(np.empty((2 * k + 4, len(rows), lanes)), k)
    tails = np.zeros((longest + 1, k + 1, k + 1, lanes))  # [j]: the j rows before `split`
    head, moments = np.zeros((k + 1, k + 1, lanes)), np.zeros((k + 1, k + 1, lanes))
    row, work = np.empty((k + 2, lanes)), np.empty((k + 2, lanes))
    ones, first = np.ones(lanes), np.full(lanes, dates)
    split = out = 0
    for t in range(dates):
        if starts[t] > split:
            split = t
            head.fill(0.0)
            for j in range(1, t - starts[t] + 1):
                _load(y[t - j], x[t - j], row)
                _accumulate(head, row, ones)
                _add(tails[j], head, tails[0])
            head.fill(0.0)
        _load(y[t], x[t], row)
        _accumulate(head, row, ones)
        for n in range(lanes):
            first[n] = min(first[n], t if row[k + 1, n] else dates)
        if out == len(rows) or rows[out] != t:
            continue

        _add(moments, head, tails[split - starts[t]])
        nobs, df_resid, scale = stats[NOBS, out], stats[DF_RESID, out], stats[SCALE, out]
        needed, latest = min_nobs[t], listed_by[t]
        for n in range(lanes):
            nobs[n] = moments[1, 0, n]
            df_resid[n] = nobs[n] - k
            ready = (nobs[n] >= needed) & (first[n] <= latest)
            moments[0, 0, n] = moments[0, 0, n] if ready else np.nan
        _solve(moments, constant, work, scale, stats[RSQUARED, out])
        for n in range(lanes):
            scale[n] /= df_resid[n]
        for i in range(k):
            for n in range(lanes):
                params[i, out, n] = moments[i, k, n]
                se[i, out, n] = np.sqrt(-moments[i, i, n] * scale[n])
        out += 1
    return params, se, stats


@kernel
def _unequal_weights(
    swept: FloatArray, squared: FloatArray, variances: FloatArray, dof: FloatArray
) -> None:
    """With A = X'WX and B = X'WWX, fill in diag(inv(A) B inv(A)) and tr(W) - tr(inv(A) B).

    For errors of equal variance, those are the estimates' variances and the expected weighted
    sum of squared residuals, both in units of the error variance.
    """
    k, lanes = variances.shape
    variances.fill(0.0)
    for n in range(lanes):
        dof[n] = swept[1, 0, n]
    for a in range(k):
        for b in range(k):
            middle, inverse = squared[min(a, b), max(a, b)], swept[min(a, b), max(a, b)]
            for n in range(lanes):
                dof[n] += inverse[n] * middle[n]  # The sweep leaves minus the inverse.
            for i in range(k):
                left, right = swept[min(i, a), max(i, a)], swept[min(i, b), max(i, b)]
                for n in range(lanes):
                    variances[i, n] += left[n] * middle[n] * right[n]


def wls_paths(
    y: FloatArray, x: FloatArray, constant: int, decay: FloatArray, min_nobs: int, rows: IntArray
) -> Arrays:
    """WLS where every row multiplies an asset's earlier weights by its `decay`."""
    dates = len(y)
    if x.shape[1] == 2 and constant == 0:
        growing = np.zeros(dates, dtype=np.int64), np.full(dates, min_nobs), np.arange(dates)
        return all_paths(y, x, Rules(*growing, decay=decay), rows)
    return decay_paths(y, x, constant, np.ones(dates), decay, min_nobs, True, rows)


@kernel
def decay_paths(
    y: FloatArray,
    x: FloatArray,
    constant: int,
    date_decay: FloatArray,
    asset_decay: FloatArray,
    min_nobs: int,
    inverse_variances: bool,
    rows: IntArray,
) -> Arrays:
    """Weighted least squares where row t multiplies all earlier weights by the two decays.

    If the weights are `inverse_variances`, standard errors are those of WLS. Otherwise they assume
    errors of equal variance, and the degrees of freedom are (sum w)^2 / sum w^2 less k.

    Decay is applied when the next complete row arrives. The newest row therefore always weighs 1,
    and no gap is long enough to make all weights vanish.
    """
    (dates, lanes), k = y.shape, x.shape[1]
    params, se, stats = _split(np.empty((2 * k + 4, len(rows), lanes)), k)
    sums, squared = np.zeros((k + 1, k + 1, lanes)), np.zeros((k + 1, k + 1, lanes))
    moments, variances = np.zeros((k + 1, k + 1, lanes)), np.empty((k, lanes))
    row, work = np.empty((k + 2, lanes)), np.empty((k + 2, lanes))
    zeros = np.zeros_like(sums)
    pending, keep, count, dof = np.ones(lanes), np.ones(lanes), np.zeros(lanes), np.empty(lanes)
    out = 0
    for t in range(dates):
        _load(y[t], x[t], row)
        present, decay = row[k + 1], date_decay[t]
        for n in range(lanes):
            due = pending[n] * decay * asset_decay[n] if count[n] else 1.0
            keep[n] = due if present[n] else 1.0
            pending[n] = 1.0 if present[n] else due
            count[n] += present[n]
        _accumulate(sums, row, keep)
        if not inverse_variances:
            for n in range(lanes):
                keep[n] *= keep[n]
            _accumulate(squared, row, keep)
        if out == len(rows) or rows[out] != t:
            continue

        _add(moments, sums, zeros)
        nobs, df_resid, scale = stats[NOBS, out], stats[DF_RESID, out], stats[SCALE, out]
        for n in range(lanes):
            nobs[n] = count[n]
            effective = count[n] if inverse_variances else sums[1, 0, n] ** 2 / squared[1, 0, n]
            df_resid[n] = effective - k
            ready = (count[n] >= min_nobs) & (effective > k)
            moments[0, 0, n] = moments[0, 0, n] if ready else np.nan
        _solve(moments, constant, work, scale, stats[RSQUARED, out])
        if inverse_variances:
            for n in range(lanes):
                dof[n] = df_resid[n]
            for i in range(k):
                for n in range(lanes):
                    variances[i, n] = -moments[i, i, n]
        else:
            _unequal_weights(moments, squared, variances, dof)
        for n in range(lanes):
            scale[n] /= dof[n]
        for i in range(k):
            for n in range(lanes):
                params[i, out, n] = moments[i, k, n]
                se[i, out, n] = np.sqrt(variances[i, n] * scale[n])
        out += 1
    return params, se, stats
