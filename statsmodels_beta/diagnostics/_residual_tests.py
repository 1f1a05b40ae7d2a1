"""Classical tests on OLS and recursive residuals, with p-values from their formulas."""

import numpy as np
from scipy import stats
from statsmodels.stats.stattools import durbin_watson

from .._util.typing import FloatArray
from ._regression import UNDEFINED, Outcome, Regression

# From this many rows on, the Durbin-Watson statistic is as good as normal.
_NORMAL_FROM = 100


def _chance_of_negative(weights: FloatArray) -> float:
    """Return P(sum of weights * chi2(1) < 0), by Imhof's integral on a logarithmic grid."""
    step = 0.05
    scaled = np.outer(np.exp(np.arange(-35, 35, step)), weights)
    angle, log_radius = np.arctan(scaled).sum(axis=1) / 2, np.log1p(scaled**2).sum(axis=1) / 4
    return float(np.clip(0.5 - step * np.sin(angle) @ np.exp(-log_radius) / np.pi, 0, 1))


def durbin_watson_test(fit: Regression) -> Outcome:
    """Two-sided. The statistic is e'Ae / e'e, where A is the square of the difference matrix."""
    statistic, df = float(durbin_watson(fit.resid)), fit.nobs - fit.k
    if fit.nobs < _NORMAL_FROM:
        steps = np.diff(np.linalg.qr(fit.x, mode="complete")[0][:, fit.k :], axis=0)
        below = _chance_of_negative(np.linalg.eigvalsh(steps.T @ steps) - statistic)
        return Outcome(statistic, 2 * min(below, 1 - below), "exact")
    steps = np.diff(fit.basis, axis=0)
    inner, bent = steps.T @ steps, np.diff(steps, axis=0, prepend=0, append=0)
    trace = 2 * (fit.nobs - 1) - np.trace(inner)  # Of MA, with M the residual maker
    trace_of_square = 6 * fit.nobs - 8 - 2 * np.sum(bent**2) + np.sum(inner**2)
    variance = 2 * (trace_of_square - trace**2 / df) / (df * (df + 2))
    pvalue = 2 * stats.norm.sf(abs(statistic - trace / df) / np.sqrt(variance))
    return Outcome(statistic, float(pvalue), "normal, exact moments")


def harvey_t_test(recursive: FloatArray) -> Outcome:
    """Harvey and Collier's test that the recursive residuals have mean zero."""
    if (count := len(recursive)) < 3:
        return UNDEFINED
    statistic = float(recursive.mean() / recursive.std(ddof=1) * np.sqrt(count))
    return Outcome(statistic, float(2 * stats.t.sf(abs(statistic), count - 1)), f"t({count - 1})")


def harvey_f_test(recursive: FloatArray) -> Outcome:
    """Two-sided: the last third of the squared recursive residuals over the first third."""
    third = len(recursive) // 3
    if not recursive[:third].any():
        return UNDEFINED
    statistic = float(np.sum(recursive[-third:] ** 2) / np.sum(recursive[:third] ** 2))
    tail = min(stats.f.cdf(statistic, third, third), stats.f.sf(statistic, third, third))
    return Outcome(statistic, float(2 * tail), f"F({third}, {third})")


def crossing_probability(level: float) -> float:
    """Return the chance that Brownian motion leaves ``+-level * (1 + 2t)`` by t = 1.

    By the method of images, the density of the paths that stay inside is a sum of normal
    densities centred on ``2 j level``, with weights ``(-1)^j exp(-4 j^2 level^2)``.
    """
    if level < 0.05:
        return 1.0
    j = np.arange(1, 100)
    inside = stats.norm.cdf((3 - 2 * j) * level) - stats.norm.cdf((-3 - 2 * j) * level)
    images = (-1.0) ** j * np.exp(-4 * (j * level) ** 2) @ inside
    return float(min(2 * stats.norm.sf(3 * level) - 2 * images, 1))


def cusum_test(recursive: FloatArray) -> Outcome:
    """Brown, Durbin and Evans's test on the running sum of the recursive residuals."""
    if (count := len(recursive)) < 3:
        return UNDEFINED
    path = np.cumsum(recursive) / (recursive.std(ddof=1) * np.sqrt(count))
    statistic = float(np.max(np.abs(path) / (1 + 2 * np.arange(1, count + 1) / count)))
    return Outcome(statistic, crossing_probability(statistic), "Brownian motion")
