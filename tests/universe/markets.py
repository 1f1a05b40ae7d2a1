"""Simulated markets with known betas."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter


def simulate(dates, assets, freq="M", *, seed=0, listings=True):
    """Return returns, the market and true betas, which drift slowly and wander quickly.

    Returns have fat tails and clustered volatility. With `listings`, some assets start late.
    """
    rng, year = np.random.default_rng(seed), {"M": 12, "W": 52, "D": 252}[freq]

    def drift(halflife, std, count):
        rho = 0.5 ** (1 / (halflife * year))
        shocks = rng.normal(0, std, (dates, count))
        shocks[1:] *= np.sqrt(1 - rho**2)
        return lfilter([1], [1, -rho], shocks, axis=0)

    market = rng.standard_t(6, dates) * 0.12 / np.sqrt(year) * np.exp(drift(0.3, 0.3, 1)[:, 0])
    betas = rng.normal(0.9, 0.3, assets) + drift(3, 0.3, assets) + drift(0.2, 0.2, assets)
    size = np.exp(rng.normal(np.log(0.2), 0.4, assets) + drift(0.5, 0.3, assets)) / np.sqrt(year)
    returns = np.maximum(betas * market[:, None] + size * rng.standard_t(5, betas.shape), -0.6)
    if listings:
        returns[np.c_[:dates] < rng.integers(-dates // 2, dates // 2, assets)] = np.nan
    if freq == "D":
        index = pd.bdate_range("1990-01-01", periods=dates, name="date")
    else:
        index = pd.period_range("1970-01-01", periods=dates, freq=freq, name="date")
    names = [f"A{i}" for i in range(assets)]
    return (
        pd.DataFrame(returns, index, names),
        pd.Series(market, index, name="market"),
        pd.DataFrame(betas, index, names),
    )


#: Every method of estimate_betas, with options that suit a short monthly sample.
OPTIONS = {
    "ols": {},
    "rolling": {"window": 24},
    "recursive": {},
    "discounted": {"halflife": 12},
    "entropic": {},
    "random-coefficient": {},
    "kalman": {},
    "vasicek": {"window": 24},
    "blume": {"window": 24},
    "dimson": {"window": 24},
    "scholes-williams": {"window": 24},
    "downside": {"window": 24},
    "upside": {"window": 24},
    "welch": {},
    "frazzini-pedersen": {
        "corr_window": 36,
        "corr_min_nobs": 20,
        "vol_window": 12,
        "vol_min_nobs": 8,
    },
}
