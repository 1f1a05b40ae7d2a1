"""How often do the bands of the moving-beta models hold the true beta?

python -m tests.studies.band_coverage [monthly] [further]
"""

import sys
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

import statsmodels_beta as smb

from .moving_betas import daily_garch_t, true_beta


def monthly_normal(rng, rows):
    return rng.normal(0.006, 0.045, rows), rng.normal(0, 0.03, rows)


class Design(NamedTuple):
    """The model, and beta's true rho and standard deviation (of a step, if rho is 1)."""

    model: Callable
    rho: float
    spread: float
    simulate: Callable = monthly_normal
    factors: int = 1


WALK = partial(smb.KalmanBeta, dynamics="random-walk")
GARCH_T = partial(smb.KalmanBeta, volatility="garch", errors="t")
MONTHLY = {
    "Kalman AR(1), rho 0.95, s.d. 0.4": Design(smb.KalmanBeta, 0.95, 0.4),
    "Kalman AR(1), rho 0.95, s.d. 0.15": Design(smb.KalmanBeta, 0.95, 0.15),
    "Kalman random walk, step 0.05": Design(WALK, 1, 0.05),
    "Random coefficient, s.d. 0.5": Design(smb.RandomCoefficientBeta, 0, 0.5),
    "Random coefficient, s.d. 0.15": Design(smb.RandomCoefficientBeta, 0, 0.15),
    "Kalman AR(1), constant beta": Design(smb.KalmanBeta, 0, 0),
}
FURTHER = {
    "Two AR(1) betas, s.d. 0.2, 240 months": (Design(smb.KalmanBeta, 0.95, 0.2, factors=2), 240),
    "GARCH-t, s.d. 0.3, 1,000 days": (Design(GARCH_T, 0.99, 0.3, daily_garch_t), 1000),
    "GARCH-t, s.d. 0.12, 1,000 days": (Design(GARCH_T, 0.99, 0.12, daily_garch_t), 1000),
}


class Coverage(NamedTuple):
    """The shares of dates inside each 95 % band, and the posterior's width over the normal's."""

    normal: float
    total: float
    posterior: float
    width: float


def coverage(design, rows, draws):
    rng, shares, widths = np.random.default_rng(rows), [], []
    for _ in range(draws):
        pairs = [design.simulate(rng, rows) for _ in range(design.factors)]
        betas = np.column_stack([true_beta(rng, rows, design.rho, design.spread) for _ in pairs])
        x = np.column_stack([np.ones(rows), *(factor for factor, _ in pairs)])
        res = design.model((betas * x[:, 1:]).sum(axis=1) + pairs[0][1], x).fit()
        options = {}, {"total": True}, {"method": "posterior"}
        bands = np.array([res.betas_conf_int(**each) for each in options])
        lower, upper = bands[..., ::2], bands[..., 1::2]
        shares.append(np.mean((lower <= betas) & (betas <= upper), axis=(1, 2)))
        widths.append(np.mean(upper - lower, axis=(1, 2)))
    normal, _, posterior = np.mean(widths, axis=0)
    return Coverage(*np.mean(shares, axis=0), posterior / normal)


def report(name, *results):
    cells = [
        f"{100 * r.normal:.0f}, {100 * r.total:.0f}, {100 * r.posterior:.1f}, {r.width:.2f}"
        for r in results
    ]
    print(f'   "{name}", {", ".join(cells)}', flush=True)


if __name__ == "__main__":
    tables = sys.argv[1:] or ["monthly", "further"]
    if "monthly" in tables:
        for name, design in MONTHLY.items():
            report(name, coverage(design, 240, 400), coverage(design, 800, 150))
    if "further" in tables:
        for name, (design, rows) in FURTHER.items():
            report(name, coverage(design, rows, 100))
