"""The entropy rate r of Cheng and Kacapyr: the error's s.d. is S0 exp(r k), k rows back."""

from typing import Any, NamedTuple

import numpy as np

from ._algebra import FloatArray, IntArray
from ._brent import POINT, VALUE, advance, bracket
from ._compile import inlined, kernel, lean_kernel
from ._lanes import WIDTH, Lanes, everywhere, filled, frexp, lane, load, store, total, where
from ._weighted import MASK, RESID, WEIGHTS, Stack, X, regress, stack, weighted_sum

FOUND, SINGULAR, ZERO_RESIDUAL, NO_ROOT = range(4)

# The search moves r by STEP / n, where n is the sample's span. It stops where the weights at the
# two ends differ by exp(300), well inside the range of a double.
STEP = 0.2
MOST_STEPS = 750

_OWN_ROWS: Any = np.int64(1)  # The table's one further row holds the ages.


@inlined
def _set_weights(table: FloatArray, rate: float, span: int) -> None:
    """Fill in exp(-2 r k), up to a factor."""
    weight, growth = np.exp(-rate * span), np.exp(2 * rate)
    for j in range(WIDTH):
        table[WEIGHTS, j], weight = weight, weight * growth
    weights, stride = load(table, WEIGHTS, 0), np.exp(2 * rate * WIDTH)
    for t in range(0, table.shape[1], WIDTH):
        store(table, WEIGHTS, t, where(load(table, MASK, t) == 1, weights, 0.0))
        weights *= stride


@inlined
def _squared_resid(table: FloatArray, t: int) -> Lanes:
    """Return the squared residuals from date `t` on, kept above zero."""
    square = load(table, RESID, t) * load(table, RESID, t)
    return where(square < 1e-300, 1e-300, square)


@lean_kernel
def _log_trend(table: FloatArray, centre: float) -> float:
    """Return the sum of ``(centre - t) * log(resid[t] ** 2)`` over the complete rows.

    Logarithms would take most of a fit's time. Since the weights are linear in t, two running
    products in each lane do: one of the values, and one of that product's successive states.
    """
    once, twice, once_powers, twice_powers = filled(1), filled(1), filled(0), filled(0)
    for t in range(0, table.shape[1], WIDTH):
        square = where(load(table, MASK, t) == 1, _squared_resid(table, t), 1.0)
        once, power = frexp(once * square)
        once_powers += power
        twice, power = frexp(twice * once)
        twice_powers += once_powers + power
    # Date t in lane j is in `twice` n times, where t = size + j - WIDTH * n. So its weight is
    # WIDTH * n + (WIDTH - j) + last, and the lanes' own running products give the middle term.
    last, product, products, powers = centre - table.shape[1] - WIDTH, 1.0, 1.0, 0.0
    for j in range(WIDTH):
        product *= lane(once, j)
        products *= product * lane(twice, j) ** WIDTH
        powers += (last + WIDTH - j) * lane(once_powers, j)
    powers += WIDTH * total(twice_powers)
    return last * np.log(product) + np.log(products) + powers * np.log(2.0)


class _Ages(NamedTuple):
    """Of k over the complete rows: the table's `row` of k less its mean, and two moments."""

    row: int
    mean: float
    squares: float


@lean_kernel
def _centre_ages(data: Stack) -> _Ages:
    table, row = data.table, len(data.table) - 1
    for t in range(data.span):
        table[row, t] = np.int32(data.span - 1 - t)
    mean = weighted_sum(table, row, MASK, MASK) / data.nobs
    for t in range(0, table.shape[1], WIDTH):
        store(table, row, t, load(table, row, t) - mean)
    return _Ages(row, mean, weighted_sum(table, row, row, MASK))


@lean_kernel
def _excess(rate: float, data: Stack, ages: _Ages, mle: bool) -> float:
    """Return the implied rate less `rate`, or for `mle` a multiple of the likelihood's slope."""
    table = data.table
    _set_weights(table, rate, data.span)
    regress(data)
    if np.isnan(table[RESID, 0]):
        return np.nan
    if not mle:
        # The slope of ln u^2 on 2k, with raw residuals: weighted ones would halve the rate.
        return _log_trend(table, table[ages.row, 0]) / (2 * ages.squares) - rate
    for t in range(0, table.shape[1], WIDTH):
        store(table, RESID, t, _squared_resid(table, t))
    return weighted_sum(table, RESID, ages.row, WEIGHTS) / weighted_sum(table, RESID, MASK, WEIGHTS)


@inlined
def _absolute(values: Lanes) -> Lanes:
    return where(values < 0, 0 - values, values)


@lean_kernel
def _first_zero(data: Stack) -> int:
    """Return the first row whose residual in the table is rounding error, or -1."""
    table = data.table
    for t in range(0, table.shape[1], WIDTH):
        size = filled(0)
        for i in range(len(data.params)):
            size += _absolute(data.params[i] * load(table, X + i, t))
        margin = where(
            load(table, MASK, t) == 1, _absolute(load(table, RESID, t)) - 1e-11 * size, 1
        )
        if not everywhere(filled(0) < margin):
            for j in range(WIDTH):
                if lane(margin, j) <= 0:
                    return t + j
    return -1


@kernel
def zero_residual(y: FloatArray, x: FloatArray) -> int:
    """Return the first row whose OLS residual is rounding error, or -1."""
    data = stack(y, x.T.copy(), _OWN_ROWS)
    _excess(0.0, data, _centre_ages(data), False)
    row = _first_zero(data)
    return data.first + row if row >= 0 else -1


@kernel
def implied_rates(y: FloatArray, x: FloatArray, rates: FloatArray) -> FloatArray:
    """Return the rate that the residuals imply at each assumed rate."""
    data, implied = stack(y, x.T.copy(), _OWN_ROWS), np.empty(len(rates))
    ages = _centre_ages(data)
    for i in range(len(rates)):
        implied[i] = rates[i] + _excess(rates[i], data, ages, False)
    return implied


@kernel
def _first_root(data: Stack, ages: _Ages, mle: bool) -> tuple[float, int]:
    """Walk from zero in the direction that the residuals point, to the first sign change."""
    if data.nobs <= len(data.params) + 1:
        return np.nan, SINGULAR
    rate, value = 0.0, _excess(0.0, data, ages, mle)
    if np.isnan(value):
        return np.nan, SINGULAR
    if not mle and _first_zero(data) >= 0:
        return np.nan, ZERO_RESIDUAL
    step = np.copysign(STEP / data.span, value)
    for count in range(1, MOST_STEPS + 1):
        following = _excess(count * step, data, ages, mle)
        if np.isnan(following):
            break
        if following * step <= 0:
            state = bracket(rate, value, count * step, following)
            while advance(state, 1e-9 * abs(step)):
                state[VALUE] = _excess(state[POINT], data, ages, mle)
            return state[POINT], FOUND
        rate, value = count * step, following
    return np.nan, NO_ROOT


@kernel
def entropy_rates(
    y: FloatArray, x: FloatArray, mle: bool
) -> tuple[FloatArray, IntArray, FloatArray]:
    """Return the rate, the outcome's code and the sum of k for each row of `y` (assets, dates)."""
    rates, codes, sums = np.empty(len(y)), np.empty(len(y), dtype=np.int64), np.empty(len(y))
    columns = x.T.copy()
    for n in range(len(y)):
        data = stack(y[n], columns, _OWN_ROWS)
        ages = _centre_ages(data)
        rates[n], codes[n] = _first_root(data, ages, mle)
        sums[n] = ages.mean * data.nobs
    return rates, codes, sums
