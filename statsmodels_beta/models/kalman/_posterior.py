"""Bands for a moving beta that count the error in rho and the variances.

The band is that of a mixture of normal paths over a grid of the dynamics. Tau is beta's standard
deviation times the factor's root mean square, over the noise's standard deviation. The prior is
half-Cauchy with scale 0.5 on tau, arcsine on rho, and flat on the coefficients and log sigma.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from ..._util.typing import FloatArray
from ._filter import added_variance, smooth
from ._parameters import MAX_RHO, Parameters
from ._surface import Surface

_TAUS = np.geomspace(0.01, 10, 24)
_RHOS = np.tanh(np.linspace(-1, 1, 25) * np.arctanh(MAX_RHO))
_NEGLIGIBLE = 1e-5  # The lightest points, with this mass together, are left out.
_CELLS = 100_000  # The most points times dates whose quantiles are solved at once.


def mixture_quantile(
    masses: FloatArray, means: FloatArray, sds: FloatArray, level: float
) -> FloatArray:
    """Return each column's quantile in a mixture of normal distributions, one a row.

    Newton's method starts from one normal distribution's quantile, and bisects where it strays.
    """
    z = special.ndtri(level)
    own = means + z * sds
    low, high, centre = own.min(axis=0), own.max(axis=0), masses @ means
    spread = np.sqrt(masses @ (sds**2 + (means - centre) ** 2))
    quantile = np.clip(centre + z * spread, low, high)
    active = np.flatnonzero((sds > 0).all(axis=0) & (low < high))
    for _ in range(100):
        if not len(active):
            break
        here, precisions = quantile[active], 1 / sds[:, active]
        scores = (here - means[:, active]) * precisions
        excess = masses @ special.ndtr(scores) - level
        density = masses @ (np.exp(-(scores**2) / 2) * precisions) / np.sqrt(2 * np.pi)
        low[active] = np.where(excess < 0, here, low[active])
        high[active] = np.where(excess > 0, here, high[active])
        newton = here - excess / np.maximum(density, 1e-300)
        inside = (low[active] <= newton) & (newton <= high[active])
        quantile[active] = np.where(inside, newton, (low[active] + high[active]) / 2)
        active = active[np.abs(quantile[active] - here) > 1e-5 * spread[active]]
    return quantile


def _grid(surface: Surface, fitted: Parameters, state: int) -> tuple[FloatArray, ...]:
    """Return rho and shock over noise (points, states), and the log prior, for one coefficient."""
    given = surface.fixed.rho[state]
    tau, own_rho = (a.ravel() for a in np.meshgrid(_TAUS, _RHOS if np.isnan(given) else given))
    rho = np.tile(fitted.rho, (len(tau), 1))
    ratio = np.tile(fitted.shock / fitted.noise, (len(tau), 1))
    # A random walk's variance around its own mean is its step's times T / 6.
    step_share = 6 / surface.nobs[0] if surface.diffuse else 1 - own_rho**2
    rho[:, state], ratio[:, state] = own_rho, step_share * tau**2 / surface.mean_squares[0, state]
    prior = tau / (1 + 4 * tau**2) * (np.sqrt(1 - own_rho**2) if np.isnan(given) else 1.0)
    return rho, ratio, np.log(prior)


def posterior_bands(
    y: FloatArray,
    x: FloatArray,
    varying: list[int],
    fixed: Parameters,
    fitted: Parameters,
    profile: FloatArray | None,
    alpha: float,
) -> FloatArray:
    """Return the lower and upper bounds, (2, dates, regressors).

    `fixed` may hold coefficients and rhos. The noise is normal, with a variance in proportion to
    `profile`. Each varying coefficient has a grid of its own, on which the others keep their
    `fitted` dynamics. The steady coefficients go with the first.
    """
    surface = Surface(y[None], x, varying, fixed, None if profile is None else profile[None])
    profile = np.ones(len(y)) if profile is None else profile
    steady = [i for i in range(x.shape[1]) if i not in varying and (np.abs(x[:, i] - 1) > 0).any()]
    bands = np.full((2, *x.shape), np.nan)
    for state, column in enumerate(varying):
        rho, ratio, log_prior = _grid(surface, fitted, state)
        log_likelihood, coefficients, covs, noises = surface.integrated(rho, ratio)
        masses = special.softmax(np.nan_to_num(log_prior + log_likelihood, nan=-np.inf))
        lightest_first = np.argsort(masses)
        kept = lightest_first[np.cumsum(masses[lightest_first]) > _NEGLIGIBLE]
        masses = masses[kept] / masses[kept].sum()

        columns = [column, *steady] if state == 0 else [column]
        means, sds = np.empty((2, len(kept), len(y) * len(columns)))
        for row, at in enumerate(kept):
            values = replace(fitted, coefficients=coefficients[at], rho=rho[at], shock=ratio[at])
            path = smooth(y, x, varying, values, profile)
            variance = path.variance + added_variance(path.loadings, varying, covs[at])
            means[row] = path.mean[:, columns].ravel()
            sds[row] = np.sqrt(noises[at] * variance[:, columns].ravel())
        parts = -(-means.size // _CELLS)
        pieces = list(zip(*(np.array_split(a, parts, axis=1) for a in (means, sds)), strict=True))
        for band, level in zip(bands, (alpha / 2, 1 - alpha / 2), strict=True):
            quantiles = [mixture_quantile(masses, mean, sd, level) for mean, sd in pieces]
            band[:, columns] = np.concatenate(quantiles).reshape(len(y), -1)
    return bands
