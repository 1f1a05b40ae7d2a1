"""The upper tail of a weighted sum of independent chi-squared variables."""

import numpy as np
from scipy import integrate, optimize

from .._util.typing import FloatArray

# The path of integration leaves the real axis nearly upright. Its lean makes the integrand decay.
_DIRECTION = np.exp(1j * np.radians(80))


def weighted_chi2_sf(statistic: float, weights: FloatArray) -> float:
    """Return the probability that ``sum(weights * z**2)`` exceeds `statistic`, for normal z.

    The weights must not be negative. The moment generating function is inverted along a path
    through its saddle point, so that a tiny probability keeps its relative precision.
    """
    statistic, weights = statistic / weights.max(), weights / weights.max()
    if statistic < 1e-12:
        return 1.0

    def log_integrand(s: complex) -> complex:
        return -np.log(1 - 2 * weights * s).sum() / 2 - s * statistic - np.log(s)

    def slope(s: float) -> float:
        return float(np.sum(weights / (1 - 2 * weights * s))) - statistic - 1 / s

    saddle = optimize.brentq(slope, 1e-12, 0.5 - 0.25 / (statistic + 4))
    peak = log_integrand(saddle).real
    curvature = np.sum(2 * (weights / (1 - 2 * weights * saddle)) ** 2) + saddle**-2
    step = _DIRECTION / np.sqrt(curvature)

    def integrand(log_distance: float) -> float:
        offset = step * np.exp(log_distance)
        return float((offset * np.exp(log_integrand(saddle + offset) - peak)).imag)

    area = integrate.quad(integrand, -25, 45, points=[-3, 0, 3], limit=200)[0]
    return float(np.clip(np.exp(peak) * area / np.pi, 0, 1))
