"""The passes over the dates behind the combined forecast and the forecast intervals.

`y` is (dates, assets) and `x` is (dates, regressors) with the constant first, both C-contiguous,
with NaN for gaps. Results are given at the increasing positions `rows`. A half-life counts rows
whether or not an asset has a return in them. The innermost loops run over assets.
"""

import numpy as np

from ._algebra import FloatArray, IntArray, sweep
from ._compile import kernel

#: The standard deviation of a normal variable over its mean absolute value.
STD_PER_MEAN_ABS = np.sqrt(np.pi / 2)

# A residual counts towards its own scale up to the larger of these multiples of the factors'
# volatility and of that scale so far. Otherwise one bad tick would turn off the clipping.
_CAP_IN_FACTOR_STD = 10.0
_CAP_IN_RESID_STD = 5.0


@kernel
def _add_row(
    moments: FloatArray, decay: float, weight: float, x: FloatArray, y: FloatArray, work: FloatArray
) -> None:
    """Fade the upper triangle of `moments`, and add the weighted products of one date's (x, y)."""
    size, lanes = len(x), len(y)
    weights, values = work[0], work[1]
    for n in range(lanes):
        seen = y[n] == y[n]
        weights[n] = weight if seen else 0.0
        values[n] = y[n] if seen else 0.0
    for i in range(size):
        regressor = x[i] if weight > 0 else 0.0
        for j in range(i, size):
            product, target = regressor * x[j] if weight > 0 else 0.0, moments[i, j]
            for n in range(lanes):
                target[n] = decay * target[n] + weights[n] * product
        target = moments[i, size]
        for n in range(lanes):
            target[n] = decay * target[n] + weights[n] * values[n] * regressor
    target = moments[size, size]
    for n in range(lanes):
        target[n] = decay * target[n] + weights[n] * values[n] * values[n]


@kernel
def _copy(target: FloatArray, moments: FloatArray) -> None:
    """Copy the upper triangle. numba's assignment of whole arrays is far slower."""
    for i in range(len(moments)):
        for j in range(i, len(moments)):
            for n in range(moments.shape[2]):
                target[i, j, n] = moments[i, j, n]


@kernel
def clip_residuals(
    y: FloatArray,
    factors: FloatArray,
    weights: FloatArray,
    variances: FloatArray,
    long_run_std: FloatArray,
    halflives: FloatArray,
    limits: FloatArray,
    rows: IntArray,
) -> tuple[FloatArray, FloatArray]:
    """Pull each return to within a few residual deviations of what the earlier rows predict.

    The prediction comes from a discounted regression through the origin on the earlier returns,
    themselves clipped at the first limit. It starts from one imagined row of zero betas.

    Parameters
    ----------
    y, factors : ndarray
        The returns, and the regressors without the constant.
    weights : ndarray
        Each date's weight, which is zero where the date cannot be used.
    variances, long_run_std : ndarray
        At each date, each factor's recent mean square, and the long-run size of all together.
    halflives : ndarray
        The slow, fast and fastest half-lives.
    limits : ndarray
        Two limits, in units of the fast residual deviation.
    rows : ndarray
        The dates at which to report the second result.

    Returns
    -------
    clipped : ndarray
        Of shape (2, dates, assets): the returns under each limit.
    history : ndarray
        Of shape (6, rows, assets): the slow and the fast residual deviation, the log of the
        fastest over the slow root mean square of clipped residuals, the slow share of zero
        returns, and the number of returns, discounted slowly and not at all.
    """
    (dates, lanes), count = y.shape, factors.shape[1]
    slow, fast, fastest = (
        0.5 ** (1 / halflives[0]),
        0.5 ** (1 / halflives[1]),
        0.5 ** (1 / halflives[2]),
    )
    clipped, history = np.empty((2, dates, lanes)), np.empty((6, len(rows), lanes))
    moments, swept = (
        np.zeros((count + 1, count + 1, lanes)),
        np.zeros((count + 1, count + 1, lanes)),
    )
    work, fitted, resid = np.empty((count + 2, lanes)), np.empty(lanes), np.empty(lanes)
    nobs, nobs_slow = np.zeros(lanes), np.zeros(lanes)
    nobs_fast, nobs_fastest = np.zeros(lanes), np.zeros(lanes)
    abs_slow, abs_fast = np.zeros(lanes), np.zeros(lanes)
    squares_slow, squares_fastest, zeros = np.zeros(lanes), np.zeros(lanes), np.zeros(lanes)
    std, out = np.empty(lanes), 0
    for t in range(dates):
        _copy(swept, moments)
        for i in range(count):
            imagined = weights[t] * variances[t, i]
            for n in range(lanes):
                swept[i, i, n] += imagined
        sweep(swept, count, work)
        fitted.fill(0.0 if weights[t] > 0 else np.nan)
        for i in range(count):
            slopes, factor = swept[i, count], factors[t, i]
            for n in range(lanes):
                fitted[n] += slopes[n] * factor if slopes[n] == slopes[n] else 0.0

        returns, lowest_cap = y[t], _CAP_IN_FACTOR_STD * long_run_std[t]
        for n in range(lanes):
            resid[n] = returns[n] - fitted[n]
        for n in range(lanes):
            cap = _CAP_IN_RESID_STD * STD_PER_MEAN_ABS * abs_slow[n] / nobs_slow[n]
            cap = cap if cap > lowest_cap else lowest_cap
            size = min(abs(resid[n]), cap) if resid[n] == resid[n] else 0.0
            abs_slow[n] = slow * abs_slow[n] + size
            abs_fast[n] = fast * abs_fast[n] + size
        for n in range(lanes):
            seen = 1.0 if resid[n] == resid[n] else 0.0
            nobs[n] += seen
            nobs_slow[n] = slow * nobs_slow[n] + seen
            nobs_fast[n] = fast * nobs_fast[n] + seen
            nobs_fastest[n] = fastest * nobs_fastest[n] + seen
        for n in range(lanes):
            std[n] = STD_PER_MEAN_ABS * abs_fast[n] / nobs_fast[n]
        for i in range(2):
            target, limit = clipped[i, t], limits[i]
            for n in range(lanes):
                kept = min(max(resid[n], -limit * std[n]), limit * std[n])
                target[n] = fitted[n] + kept if resid[n] == resid[n] else np.nan
        tight = clipped[0, t]
        for n in range(lanes):
            seen = resid[n] == resid[n]
            square = (tight[n] - fitted[n]) ** 2 if seen else 0.0
            squares_slow[n] = slow * squares_slow[n] + square
            squares_fastest[n] = fastest * squares_fastest[n] + square
            zeros[n] = slow * zeros[n] + (1.0 if seen & (returns[n] == 0) else 0.0)
        _add_row(moments, slow, weights[t], factors[t], tight, work)
        if out == len(rows) or rows[out] != t:
            continue

        for n in range(lanes):
            # One imagined row at the slow level steadies the fastest one after a long gap.
            usual = squares_slow[n] / nobs_slow[n]
            recent = (squares_fastest[n] + usual) / (nobs_fastest[n] + 1)
            history[0, out, n] = STD_PER_MEAN_ABS * abs_slow[n] / nobs_slow[n]
            history[1, out, n] = std[n]
            history[2, out, n] = 0.5 * np.log(recent / usual) if usual > 0 else 0.0
            history[3, out, n] = zeros[n] / nobs_slow[n]
            history[4, out, n] = nobs_slow[n]
            history[5, out, n] = nobs[n]
        out += 1
    return clipped, history


@kernel
def discounted_slopes(
    y: FloatArray,
    x: FloatArray,
    weights: FloatArray,
    halflife: float,
    prior: FloatArray,
    prior_weights: FloatArray,
    rows: IntArray,
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Regress with each date's weight, an inverse variance, fading by `halflife`.

    The slopes are pulled towards `prior`, of shape (factors, rows, assets), as by imagined rows
    whose weighted squares are `prior_weights`, of shape (rows, factors).

    Returns
    -------
    slopes, variances : ndarray
        Of shape (factors, rows, assets). The variances are in units of `scale`.
    scale : ndarray
        Of shape (rows, assets): the error variance of a date whose weight is one.
    """
    (dates, lanes), size = y.shape, x.shape[1]
    decay = 0.5 ** (1 / halflife)
    slopes, variances = np.empty(prior.shape), np.empty(prior.shape)
    moments, swept = np.zeros((size + 1, size + 1, lanes)), np.zeros((size + 1, size + 1, lanes))
    scale, work = np.empty((len(rows), lanes)), np.empty((size + 2, lanes))
    discounts, squared_discounts = np.zeros(lanes), np.zeros(lanes)
    out = 0
    for t in range(dates):
        returns, usable = y[t], 1.0 if weights[t] > 0 else 0.0
        _add_row(moments, decay, weights[t], x[t], returns, work)
        for n in range(lanes):
            seen = usable if returns[n] == returns[n] else 0.0
            discounts[n] = decay * discounts[n] + seen
            squared_discounts[n] = decay * decay * squared_discounts[n] + seen
        if out == len(rows) or rows[out] != t:
            continue

        _copy(swept, moments)
        for i in range(1, size):
            pull, towards = prior_weights[out, i - 1], prior[i - 1, out]
            for n in range(lanes):
                swept[i, i, n] += pull
                swept[i, size, n] += pull * towards[n]
                swept[size, size, n] += pull * towards[n] ** 2
        sweep(swept, size, work)
        for n in range(lanes):
            df_resid = discounts[n] - size * squared_discounts[n] / discounts[n]
            scale[out, n] = abs(swept[size, size, n]) / df_resid if df_resid > 0 else np.nan
        for i in range(1, size):
            for n in range(lanes):
                slopes[i - 1, out, n] = swept[i, size, n]
                variances[i - 1, out, n] = -swept[i, i, n] * squared_discounts[n] / discounts[n]
        out += 1
    return slopes, variances, scale
