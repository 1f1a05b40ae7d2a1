"""TwoPassCSR against linearmodels, and its growth in the number of assets."""

from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from linearmodels.asset_pricing import LinearFactorModel

import statsmodels_beta as smb

from .harness import Figure, peak_bytes, seconds, speedup


def sample(nobs, n_assets):
    rng = np.random.default_rng(0)
    factors = rng.normal(0.005, 0.04, (nobs, 3))
    returns = factors @ rng.normal(0.7, 0.5, (3, n_assets)) + rng.normal(0, 0.08, (nobs, n_assets))
    return pd.DataFrame(returns).add_prefix("asset"), pd.DataFrame(factors).add_prefix("factor")


def against_linearmodels():
    data = sample(600, 200)

    def ours():
        return smb.TwoPassCSR(*data).fit(cov_type="misspecification-robust").bse

    def peer():
        return LinearFactorModel(*data, risk_free=True).fit(debiased=False).risk_premia_se

    np.testing.assert_allclose(ours(), peer(), rtol=1e-8)
    name = "TwoPassCSR, 200 assets x 600: times as fast as linearmodels"
    return speedup(name, seconds(ours, 30), seconds(peer), 20)


def summarise(data, weighting, estimator):
    cov_type = "large-n" if estimator == "modified" else "misspecification-robust"
    model = smb.TwoPassCSR(*data)
    return model.fit(weighting=weighting, estimator=estimator, cov_type=cov_type).summary()


def growth():
    """Report the worst of all estimators. Linear growth gives 10, and quadratic growth 100."""
    samples = sample(240, 2000), sample(240, 20_000)
    times, memory = [], []
    for options in product(("ols", "wls"), ("two-pass", "modified", "mle")):
        jobs = [partial(summarise, data, *options) for data in samples]
        times.append([seconds(job, 3) for job in jobs])
        memory.append([peak_bytes(job) / 1e6 for job in jobs])
    # The larger sample no longer fits in the processor's cache, hence the allowance for time.
    for name, unit, rows, limit in (("time", "s", times, 20), ("memory", "MB", memory, 11)):
        small, large = max(rows, key=lambda row: row[1] / row[0])
        label = f"TwoPassCSR, 20,000 against 2,000 assets: ratio of {name}"
        detail = f"{large:.3g} {unit} against {small:.3g} {unit}"
        yield Figure(label, large / small, limit, detail, at_most=True)
    peak = max(large for _, large in memory)
    yield Figure("TwoPassCSR, 20,000 assets x 240: peak MB", peak, 1000, at_most=True)


def listing_stocks(n_assets, nobs=720):
    """Return stocks that list at random and live for half of the sample on average."""
    returns, factors = sample(nobs, n_assets)
    rng = np.random.default_rng(1)
    age = np.arange(nobs)[:, None] - rng.integers(-nobs // 2, nobs, n_assets).clip(0)
    return returns.where((age >= 0) & (age < rng.geometric(2 / nobs, n_assets))), factors


def unbalanced():
    def fit(data, **options):
        return smb.TwoPassCSR(*data, missing="unbalanced").fit(**options)

    large, name = listing_stocks(25_000), "Unbalanced, 25,000 stocks x 720"
    filled, x = large[0].fillna(0.0).to_numpy(), np.column_stack([np.ones(720), large[1]])
    peer = seconds(lambda: np.linalg.lstsq(x, filled, rcond=None), 3)
    times = {}
    for estimator in ("modified", "gos", "iv"):
        times[estimator] = ours = seconds(partial(fit, large, estimator=estimator), 2)
        detail = f"{ours:.2f} s against {peer:.2f} s"
        yield Figure(
            f"{name}, {estimator}: time over lstsq's", ours / peer, 5, detail, at_most=True
        )
    peak = max(peak_bytes(partial(fit, large, estimator=estimator)) for estimator in times)
    yield Figure(f"{name}: peak MB", peak / 1e6, 1000, at_most=True)
    growth = times["modified"] / seconds(partial(fit, listing_stocks(2500)), 3)
    yield Figure(f"{name}: time over that of 2,500", growth, 15, at_most=True)


def run():
    yield against_linearmodels()
    yield from growth()
    yield from unbalanced()
