"""The Kalman filter at many values of the dynamics, in one pass over an asset's returns.

The model is ``y = x'b + z'd + e``, where each deviation follows ``d = rho d + shock``. The
recursion is serial in time, so the vector lanes hold parameter values.

Both kernels take `jobs`, whose rows hold an asset and the range of dates to filter. Job j runs
at the columns of `dynamics` from ``8 j``, and writes the same columns of the outputs. The rows of
`dynamics` are each state's rho, then the shocks' variances, then the starting variances. `states`
is a tuple of m zeros: its length is part of its type, which lets the compiler unroll the loops.

Logarithms are slow, so variances are multiplied, and each product is kept as a mantissa and a
power of two.
"""

import numpy as np

from ._algebra import FloatArray, IntArray
from ._compile import kernel
from ._lanes import WIDTH, filled, frexp, load, registers, store
from .kalman_filter import advance, diffuse_gain, predict_row, update, update_diffuse


@kernel
def innovation_moments(
    y: FloatArray,
    x: FloatArray,
    z: FloatArray,
    noise: FloatArray,
    jobs: IntArray,
    dynamics: FloatArray,
    columns: tuple[int, ...],
    states: tuple[int, ...],
    moments: FloatArray,
    products: FloatArray,
) -> None:
    """Fill in the innovations' weighted cross-products, and the product of their precisions.

    With variances taken relative to Var(e), the gains depend on neither b nor Var(e). So y and
    every column of x go through the same filter, and b and Var(e) follow by least squares.

    `y` is (assets, dates) with NaN at gaps, `x` is (dates, k) and `z` is (dates, m). `noise` is
    each row's relative Var(e), shaped like `y`, or empty if that is constant. `columns` is a tuple
    of k + 1 zeros. `moments` has the (k + 1)**2 cells in its rows, of which the upper triangle is
    set, and `products` has two rows.
    """
    c, m = len(columns), len(states)
    for job in range(len(jobs)):
        asset, first = jobs[job, 0], job * WIDTH
        rho, shock = registers(states, (0,)), registers(states, (0,))
        spread, errors = registers(states, (0,)), registers(columns, (0,))
        mean, cov = registers(columns, states), registers(states, states)
        sums, product, power = registers(columns, columns), filled(1.0), filled(0.0)
        gain, divisor = registers(states, (0,)), filled(1.0)
        for i in range(m):
            rho[i], shock[i] = load(dynamics, i, first), load(dynamics, m + i, first)
            cov[i * m + i] = load(dynamics, 2 * m + i, first)

        for date in range(jobs[job, 1], jobs[job, 2]):
            t = np.uint64(date)  # Unsigned indices spare numba's test for negative ones.
            if not np.isnan(y[asset, t]):
                scale = noise[asset, t] if len(noise) else 1.0
                if m == 1:
                    # P is kept as cov / divisor, so that the next row need not wait for a division.
                    before, divisor = divisor, divisor * scale + cov[0] * (z[t, 0] * z[t, 0])
                    inverse = 1.0 / divisor
                    precision, gain[0] = before * inverse, cov[0] * z[t, 0] * inverse
                    cov[0] *= scale
                else:
                    variance = filled(scale)
                    for i in range(m):
                        spread[i] = cov[i] * z[t, 0]
                        for j in range(1, m):
                            spread[i] += cov[min(i, j) * m + max(i, j)] * z[t, j]
                        variance += spread[i] * z[t, i]
                    precision = 1.0 / variance
                    for i in range(m):
                        gain[i] = spread[i] * precision
                        for j in range(m):
                            if j >= i:
                                cov[i * m + j] -= gain[i] * spread[j]
                product *= precision
                for a in range(c):
                    errors[a] = filled(x[t, a] if a < c - 1 else y[asset, t])
                    for i in range(m):
                        errors[a] -= z[t, i] * mean[a * m + i]
                    for i in range(m):
                        mean[a * m + i] += gain[i] * errors[a]
                    weighted = errors[a] * precision
                    for b in range(c):
                        if b <= a:
                            sums[b * c + a] += weighted * errors[b]
            for i in range(m):
                for a in range(c):
                    mean[a * m + i] *= rho[i]
                for j in range(m):
                    if j >= i:
                        cov[i * m + j] *= rho[i] * rho[j]
                cov[i * m + i] += shock[i] * divisor
            if date % 16 == 0:
                product, exponent = frexp(product)
                power += exponent
                if m == 1:
                    cov[0], divisor = cov[0] / divisor, filled(1.0)

        for a in range(c):
            for b in range(c):
                store(moments, a * c + b, first, sums[a * c + b])
        store(products, 0, first, product)
        store(products, 1, first, power)


@kernel
def student_products(
    resid: FloatArray,
    z: FloatArray,
    noise: FloatArray,
    nu: FloatArray,
    diffuse: bool,
    jobs: IntArray,
    dynamics: FloatArray,
    states: tuple[int, ...],
    products: FloatArray,
) -> None:
    """Fill in the products of F and of ``F + v**2 / nu`` under Student's t errors.

    `resid` is ``y - x'b`` and `noise` the errors' squared scale, both (assets, dates); `nu` has one
    entry an asset. A last row of `dynamics` multiplies `noise`. `products` has four rows. The rows
    that end a `diffuse` start are left out.
    """
    m = len(states)
    gain = np.empty(m)
    for job in range(len(jobs)):
        asset, first = jobs[job, 0], job * WIDTH
        rho, shock = registers(states, (0,)), registers(states, (0,))
        mean, spread = registers(states, (0,)), registers(states, (0,))
        cov, multiple = registers(states, states), load(dynamics, 3 * m, first)
        for i in range(m):
            rho[i], shock[i] = load(dynamics, i, first), load(dynamics, m + i, first)
            cov[i * m + i] = load(dynamics, 2 * m + i, first)
        unknown, unknown_cov = m if diffuse else 0, np.eye(m)
        variances, variances_power = filled(1.0), filled(0.0)
        tails, tails_power, fatness = filled(1.0), filled(0.0), 1 / nu[asset]

        for date in range(jobs[job, 1], jobs[job, 2]):
            t = np.uint64(date)
            if not np.isnan(resid[asset, t]):
                scale = multiple * noise[asset, t]
                error, signal = predict_row(mean, cov, spread, m, z, t, resid[asset, t])
                if unknown > 0 and diffuse_gain(unknown_cov, z[t], gain) > 0:
                    update_diffuse(mean, cov, spread, m, error, signal, scale, fatness, gain)
                    unknown -= 1
                else:
                    variance, tail = update(mean, cov, spread, m, error, signal, scale, fatness)
                    variances *= variance
                    tails *= tail
            advance(mean, cov, rho, shock, m)
            if date % 8 == 0:
                variances, exponent = frexp(variances)
                variances_power += exponent
                tails, exponent = frexp(tails)
                tails_power += exponent

        store(products, 0, first, variances)
        store(products, 1, first, variances_power)
        store(products, 2, first, tails)
        store(products, 3, first, tails_power)
