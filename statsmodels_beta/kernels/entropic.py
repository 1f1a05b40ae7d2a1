"""The entropy rate r of Cheng and Kacapyr: the error's s.d. is S0 exp(r k), k rows back."""

import numpy as np

from ._algebra import FloatArray, IntArray
from ._brent import POINT, VALUE, advance, bracket
from ._compile import kernel, vector_kernel
from ._lanes import WIDTH, filled, frexp, load, store
from ._weighted import regress, stack, weighted_sum

FOUND, SINGULAR, ZERO_RESIDUAL, NO_ROOT = range(4)

# The search moves r by STEP / n, where n is the sample's span. It stops where the weights at the
# two ends differ by exp(300), well inside the range of a double.
STEP = 0.2
MOST_STEPS = 750

_BLOCK = 32


@vector_kernel
def _set_weights(rate: float, mask: FloatArray, weights: FloatArray) -> None:
    """Fill in exp(-2 r k), up to a factor, as products of a coarse and a fine exponential."""
    fine, growth = np.ones(_BLOCK), np.exp(2 * rate)
    for j in range(1, _BLOCK):
        fine[j] = fine[j - 1] * growth
    coarse, stride = np.exp(-rate * len(mask)), np.exp(2 * rate * _BLOCK)
    for start in range(0, len(mask), _BLOCK):
        for j in range(min(_BLOCK, len(mask) - start)):
            t = np.uint64(start + j)
            weights[t] = coarse * fine[j] * mask[t]
        coarse *= stride


@vector_kernel
def _centred_ages(mask: FloatArray) -> FloatArray:
    """Return k less its mean, and zero at gaps."""
    mean = nobs = 0.0
    for t in range(len(mask)):
        mean += np.int32(t) * mask[t]
        nobs += mask[t]
    mean /= nobs
    ages = np.empty(len(mask))
    for t in range(len(mask)):
        ages[t] = (mean - np.int32(t)) * mask[t]
    return ages


@vector_kernel
def _log_trend(work: FloatArray, centre: float) -> float:
    """Return the sum of ``(centre - t) * log(work[1, t])``, and overwrite ``work[0]``.

    Logarithms would take most of a fit's time. Since the weights are linear in t, two running
    products in each lane do: one of the values, and one of that product's successive states.
    """
    steps, total = work.shape[1] // WIDTH, 0.0
    for t in range(steps * WIDTH, work.shape[1]):
        total += (centre - t) * np.log(work[1, t])
    if not steps:
        return total
    once, twice, once_powers, twice_powers = filled(1), filled(1), filled(0), filled(0)
    for i in range(steps):
        once, power = frexp(once * load(work, 1, i * WIDTH))
        once_powers += power
        twice, power = frexp(twice * once)
        twice_powers += once_powers + power
    # Step i of lane j is in `twice` steps - i times, and centre - t is the sum of these weights.
    store(work, 0, 0, once)
    for j in range(WIDTH):
        total += (centre - steps * WIDTH - j) * np.log(work[0, j])
    store(work, 0, 0, once_powers)
    for j in range(WIDTH):
        total += (centre - steps * WIDTH - j) * work[0, j] * np.log(2.0)
    store(work, 0, 0, twice)
    total += WIDTH * np.log(work[0, :WIDTH].prod())
    store(work, 0, 0, twice_powers)
    return total + WIDTH * work[0, :WIDTH].sum() * np.log(2.0)


@vector_kernel
def _excess(
    rate: float, data: FloatArray, mask: FloatArray, ages: FloatArray, mle: bool, work: FloatArray
) -> float:
    """Return the implied rate less `rate`, or for `mle` a multiple of the likelihood's slope."""
    weights, resid = work[0], work[1]
    _set_weights(rate, mask, weights)
    regress(data, weights, np.empty(len(data) - 1), resid)
    if np.isnan(resid[0]):
        return np.nan
    for t in range(len(resid)):
        resid[t] = max(resid[t] * resid[t], 1e-300) if mask[t] else 1.0
    if mle:
        return weighted_sum(resid, ages, weights) / weighted_sum(resid, mask, weights)
    # The slope of ln u^2 on 2k, with raw residuals: weighted ones would halve the rate.
    return _log_trend(work, ages[0]) / (2 * weighted_sum(ages, ages, mask)) - rate


@vector_kernel
def _first_zero(data: FloatArray, mask: FloatArray) -> int:
    params, resid = np.empty(len(data) - 1), np.empty(len(mask))
    regress(data, mask, params, resid)
    size = np.zeros(len(mask))
    for i in range(len(params)):
        for t in range(len(mask)):
            size[t] += abs(params[i] * data[i, t])
    for t in range(len(mask)):
        if abs(resid[t]) <= 1e-11 * size[t] and mask[t]:
            return t
    return -1


@kernel
def zero_residual(y: FloatArray, x: FloatArray) -> int:
    """Return the first row whose OLS residual is rounding error, or -1."""
    data, mask, first = stack(y, x.T.copy())
    row = _first_zero(data, mask)
    return first + row if row >= 0 else -1


@kernel
def implied_rates(y: FloatArray, x: FloatArray, rates: FloatArray) -> FloatArray:
    """Return the rate that the residuals imply at each assumed rate."""
    data, mask, _ = stack(y, x.T.copy())
    ages, work, implied = _centred_ages(mask), np.empty((2, len(mask))), np.empty(len(rates))
    for i in range(len(rates)):
        implied[i] = rates[i] + _excess(rates[i], data, mask, ages, False, work)
    return implied


@vector_kernel
def _first_root(y: FloatArray, columns: FloatArray, mle: bool) -> tuple[float, int]:
    """Walk from zero in the direction that the residuals point, to the first sign change."""
    data, mask, _ = stack(y, columns)
    if weighted_sum(mask, mask, mask) <= len(data):
        return np.nan, SINGULAR
    ages, work = _centred_ages(mask), np.empty((2, len(mask)))
    rate, value = 0.0, _excess(0.0, data, mask, ages, mle, work)
    if np.isnan(value):
        return np.nan, SINGULAR
    if not mle and _first_zero(data, mask) >= 0:
        return np.nan, ZERO_RESIDUAL
    step = np.copysign(STEP / len(mask), value)
    for count in range(1, MOST_STEPS + 1):
        following = _excess(count * step, data, mask, ages, mle, work)
        if np.isnan(following):
            break
        if following * step <= 0:
            state = bracket(rate, value, count * step, following)
            while advance(state, 1e-9 * abs(step)):
                state[VALUE] = _excess(state[POINT], data, mask, ages, mle, work)
            return state[POINT], FOUND
        rate, value = count * step, following
    return np.nan, NO_ROOT


@kernel
def entropy_rates(y: FloatArray, x: FloatArray, mle: bool) -> tuple[FloatArray, IntArray]:
    """Return the rate and the outcome's code for each row of `y`, which is (assets, dates)."""
    rates, codes = np.empty(len(y)), np.empty(len(y), dtype=np.int64)
    columns = x.T.copy()
    for n in range(len(y)):
        rates[n], codes[n] = _first_root(y[n], columns, mle)
    return rates, codes
