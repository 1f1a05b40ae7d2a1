"""What GARCH-t noise and several factors cost the Kalman beta."""

import warnings

import numpy as np
import statsmodels.api as sm

import statsmodels_beta as smb

from ..universe.markets import simulate
from .harness import Figure, seconds

GARCH_T = {"volatility": "garch", "errors": "t"}


def cost(name, ours, plain, target):
    detail = f"{ours * 1e3:.3g} ms against {plain * 1e3:.3g} ms an asset"
    return Figure(name, ours / plain, target, detail, at_most=True)


def per_asset(returns, factors, **options):
    def call():
        return smb.estimate_betas(returns, factors, "kalman", **options)

    assert (call().status == "ok").all()
    return seconds(call, 3, warm=False) / returns.shape[1]


def garch_t():
    returns, market, _ = simulate(2500, 512, "D", listings=False)
    assets, x = [y for _, y in returns.iloc[:, :10].items()], sm.add_constant(market)

    def one(**options):
        return seconds(lambda: [smb.KalmanBeta(y, x, **options).fit() for y in assets], 3) / 10

    name = "Kalman GARCH-t, 2,500 days, {}: time over plain"
    yield cost(name.format("one asset"), one(**GARCH_T), one(), 3)
    times = per_asset(returns, market, **GARCH_T), per_asset(returns, market)
    yield cost(name.format("512 assets"), *times, 6)


def three_factors():
    returns, market, _ = simulate(600, 2048, "M", listings=False)
    # The real size and value factors, with loadings that drift as the market's do.
    factors = smb.datasets.load_french()[["SMB", "HML"]].iloc[-600:].set_axis(market.index)
    few = returns.iloc[:, :256]
    for seed, (_, factor) in enumerate(factors.items(), 1):
        few = few + (simulate(600, 256, "M", seed=seed)[2] - 0.7) * np.c_[factor]
    times = per_asset(few, factors.assign(market=market)), per_asset(returns, market)
    yield cost("Kalman, 600 months, three factors: time over one factor", *times, 30)


def run():
    # The simulated tails are fat enough for a few returns to be named as bad ticks.
    with warnings.catch_warnings(action="ignore", category=smb.SuspectInputWarning):
        figures = [*garch_t(), *three_factors()]
    yield from figures
