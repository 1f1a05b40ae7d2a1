"""The simulated betas and noise that the studies of the Kalman model share."""

import numpy as np
from scipy.signal import lfilter


def true_beta(rng, rows, rho, spread):
    """An AR(1) around 1 with this standard deviation, or if rho is 1 a walk with such steps."""
    shocks = rng.normal(0, spread, rows)
    if rho < 1:
        shocks[1:] *= np.sqrt(1 - rho**2)
    return 1 + lfilter([1], [1, -rho], shocks)


def student(rng, shape):
    """Student's t with four degrees of freedom and unit variance."""
    return rng.standard_t(4, shape) / np.sqrt(2)


def volatility(shocks, arch, garch):
    """The volatility of a GARCH(1, 1) with unit variance that these shocks drive."""
    variance = [1.0]
    for shock in shocks[:-1].tolist():
        variance.append(1 - arch - garch + (garch + arch * shock**2) * variance[-1])
    return np.sqrt(variance)


def daily_normal(rng, rows):
    """The market's return and the noise, with standard deviations of 1 and 1.5 %."""
    return rng.normal(0, 0.01, rows), rng.normal(0, 0.015, rows)


def daily_garch_t(rng, rows, shared=True):
    """As `daily_normal`, but GARCH with t shocks. If `shared`, both have one volatility."""
    market, noise = student(rng, (2, rows))
    of_market = volatility(market, 0.08, 0.91)
    of_noise = of_market if shared else volatility(noise, 0.08, 0.91)
    return 0.01 * market * of_market, 0.015 * noise * of_noise
