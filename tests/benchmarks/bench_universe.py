"""Betas of a whole market against numbagg, polars and loops over statsmodels, and their growth."""

import warnings
from functools import partial
from pathlib import Path

import numbagg
import numpy as np
import pandas as pd
import polars as pl
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import optimize
from statsmodels.regression.rolling import RollingOLS

import statsmodels_beta as smb

from ..universe.markets import simulate
from .bench_models import plain_kalman
from .harness import Figure, peak_bytes, seconds, seconds_in_turn, speedup

SAMPLE = 10  # The loops run over so many assets, and their time is scaled to all.
BROAD = Path(__file__).resolve().parents[3] / "shared/data/stocks/us_broad_2005_2017.csv.gz"


def wls_entropic(y, x):
    """The same rule with sm.WLS: steps from zero to the first sign change, then Brent."""
    ages = np.arange(len(y))[::-1]

    def excess(rate):
        resid = sm.WLS(y, x, np.exp(-2 * rate * ages)).fit().resid
        return np.polyfit(2 * ages, np.log(resid**2), 1)[0] - rate

    rate, step = 0.0, np.copysign(0.2 / len(y), excess(0.0))
    while excess(rate + step) * step > 0:
        rate += step
    return optimize.brentq(excess, rate, rate + step)


def wls_random_coefficient(y, x):
    """Lee and Chen's concentrated likelihood with sm.WLS, by a bounded search for one peak."""

    def loss(share):
        variance = 1 - share + share * x[:, 1] ** 2 / np.mean(x[:, 1] ** 2)
        return -sm.WLS(y, x, 1 / variance).fit().llf

    return -optimize.minimize_scalar(loss, bounds=(0, 0.999), options={"xatol": 1e-8}).fun


def looped(fit, returns, market):
    """Return the first assets' results, and the time that all assets would take."""
    x, columns = sm.add_constant(market.to_numpy()), returns.to_numpy().T[:SAMPLE].copy()

    def loop():
        return np.array([fit(y, x) for y in columns])

    return loop(), seconds(loop, 2, warm=False) * returns.shape[1] / SAMPLE


def against_numbagg(name, returns, market, targets, repeat):
    """The peer gets bare arrays in the order that suits it, and gives the betas alone."""
    y, x = np.ascontiguousarray(returns.to_numpy().T), market.to_numpy()

    def peer():
        return numbagg.move_cov(y, x, window=60) / numbagg.move_var(x, window=60)

    with_se = partial(smb.estimate_betas, returns, market, window=60)
    alone, theirs = partial(with_se, outputs=["betas"]), peer().T
    ours = alone().betas["market"].to_numpy()
    # The peer needs a window without gaps, and we need one since the listing.
    both = ~np.isnan(ours + theirs)
    assert both.sum() > 0.95 * (~np.isnan(theirs)).sum()
    assert_allclose(ours[both], theirs[both], atol=1e-6)
    calls = [peer, with_se, alone, lambda: (y.copy(), y.copy()), y.copy]
    peers, *times = seconds_in_turn(calls, repeat)
    cases = ("with standard errors", "betas alone"), times[:2], times[2:], targets
    for what, time, copy, target in zip(*cases, strict=True):
        yield speedup(f"Rolling, {name}, {what}, against numbagg", time, peers, target)
        yield speedup(f"Rolling, {name}, {what}, against a copy of the output", time, copy, 0)
    peers, *times = seconds_in_turn(calls, repeat, warm=False)
    for what, time in zip(cases[0], times[:2], strict=True):
        yield speedup(f"Rolling, {name}, {what}, cold caches, against numbagg", time, peers, 0)


def broad_panel():
    if BROAD.exists():
        table = smb.read_returns(BROAD)
        returns, market = table.drop(columns="market"), table["market"]
        yield from against_numbagg("3,200 x 3,628 with gaps", returns, market, (0, 0), 5)


def rolling(returns, market):
    def ours():
        return smb.estimate_betas(returns, market, window=60)

    table = pl.DataFrame({name: column.to_numpy() for name, column in returns.join(market).items()})

    def polars():
        # The variance is computed once. A lazy query, or a long table by asset, is slower.
        wider = table.with_columns(variance=pl.col("market").rolling_var(60))
        return wider.select(
            pl.rolling_cov(name, "market", window_size=60) / pl.col("variance") for name in returns
        )

    def polars_as_usually_written():
        return table.select(
            pl.rolling_cov(name, "market", window_size=60) / pl.col("market").rolling_var(60)
            for name in returns
        )

    def rolling_ols(y, x):
        return RollingOLS(y, x, 60).fit().bse[:, 1]

    result, time = ours(), seconds(ours, 15)
    assert_allclose(result.betas["market"], polars().to_numpy(), atol=1e-8)
    for how, peer in (("", polars_as_usually_written), (", variance once", polars)):
        yield speedup(f"Rolling, 600 x 5,000, against polars{how}", time, seconds(peer, 3), 5)
    se, loop = looped(rolling_ols, returns, market)
    assert_allclose(result.betas_se["market"].iloc[:, :SAMPLE], se.T)
    yield speedup("Rolling, 600 x 5,000, against a RollingOLS loop", time, loop, 1000)


def fitted(returns, market):
    for method, column, peer, name, target in [
        ("kalman", "llf", lambda y, x: plain_kalman(y, x).llf, "an MLEModel", 1000),
        ("entropic", "entropy_rate", wls_entropic, "a WLS", 200),
        ("random-coefficient", "llf", wls_random_coefficient, "a WLS", 200),
    ]:

        def ours(method=method):
            return smb.estimate_betas(returns, market, method)

        theirs, loop = looped(peer, returns, market)
        gain = ours().params[column].to_numpy()[:SAMPLE] - theirs
        assert (gain > -1e-5).all() if column == "llf" else np.median(np.abs(gain)) < 1e-9
        time = seconds(ours, 3, warm=False)
        yield speedup(f"{method}, 600 x 5,000, against {name} loop", time, loop, target)


def growth():
    rng = np.random.default_rng(0)
    market = pd.Series(rng.normal(0, 0.01, 6000), pd.bdate_range("2000", periods=6000))
    values = rng.normal(0, 0.02, (6000, 10_000))
    values += market.to_numpy()[:, None]
    returns = pd.DataFrame(values, market.index, copy=False)

    def call(rows=6000, assets=10_000, **options):
        part = returns.iloc[:rows, :assets]
        return lambda: smb.estimate_betas(part, market.iloc[:rows], window=252, **options)

    name, whole = "Rolling, 6,000 x 10,000, all outputs", seconds(call(outputs="all"), 2)
    for what, tenth in (("dates", {"rows": 600}), ("assets", {"assets": 1000})):
        ratio, detail = whole / seconds(call(outputs="all", **tenth), 3), f"{whole:.2f} s"
        yield Figure(f"{name}: time over a tenth of the {what}", ratio, 15, detail, at_most=True)
    for what, at, output in (("", None, 7), (" at month ends", "month-end", 7 / 21)):
        ratio = (1 + peak_bytes(call(outputs="all", at=at)) / values.nbytes) / (1 + output)
        yield Figure(f"{name}{what}: memory over input + output", ratio, 1.3, at_most=True)
    extra = peak_bytes(lambda: smb.forecast_betas(returns, market))
    ratio = (1 + extra / values.nbytes) / 3
    yield Figure("Combined, 6,000 x 10,000: memory over input + output", ratio, 2, at_most=True)


def run():
    returns, market, _ = simulate(600, 5000, "M", listings=False)
    with warnings.catch_warnings(action="ignore", category=smb.SuspectInputWarning):
        yield from against_numbagg("600 x 5,000", returns, market, (1, 1.5), 25)
        yield from broad_panel()
        yield from rolling(returns, market)
        yield from fitted(returns, market)
        yield from growth()
