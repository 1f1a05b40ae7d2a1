"""The weak-factor test, the three-pass zero-beta rate and the distance test in short samples.

Run ``python -m tests.studies.pricing_small_samples [draws]``. It prints the manual's tables.
"""

import sys
import warnings
from functools import partial

from statsmodels.tools.sm_exceptions import ValueWarning

import statsmodels_beta as smb

from .pricing_tools import rates
from .two_pass_coverage import autoregression


def volatility(rng, nobs, fat_tails):
    """Return a scale for each period, which makes normal series jointly t(5)."""
    return (rng.chisquare(5, (nobs, 1)) / 5) ** -0.5 if fat_tails else 1


def weak_factor_draw(nobs, n_latent, maxlags, fat_tails, rng, rho=0.0):
    """60 assets with two factors, and an observed factor that is pure noise."""
    shocks = autoregression(rng.normal(0, 1, (nobs, 63)), rho) * volatility(rng, nobs, fat_tails)
    returns = 0.04 * shocks[:, :2] @ rng.normal(1, 0.5, (2, 60)) + 0.05 * shocks[:, 2:62]
    model = smb.ThreePass(returns, 0.03 * shocks[:, 62], n_latent, zero_beta=False)
    res = model.fit(cov_kwds={"maxlags": maxlags})
    return {"rejects": res.weak_factor_test().pvalue < 0.05}


def zero_beta_draw(nobs, n_assets, rng):
    """Stocks with two factors and a zero-beta rate of zero."""
    factors = rng.normal(0.006, 0.04, (nobs, 2))
    betas = rng.normal([1, 0.3], 0.5, (n_assets, 2))
    model = smb.ThreePass(factors @ betas.T + rng.normal(0, 0.08, (nobs, n_assets)), factors, 2)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ValueWarning)
        lower, upper = model.fit().conf_int()[0]
    covers, warns = lower <= 0 <= upper, any("'zero_beta'" in str(w.message) for w in caught)
    return {"covers": covers, "warns": warns, "misses unwarned": not (covers or warns)}


def distance_draw(nobs, maxlags, fat_tails, rng):
    """25 assets that three factors price."""
    scale = volatility(rng, nobs, fat_tails)
    factors = 0.006 + rng.normal(0, 0.03, (nobs, 3)) * scale
    betas = rng.normal([1, 0.3, 0.2], 0.4, (25, 3))
    returns = factors @ betas.T + rng.normal(0, 0.02, (nobs, 25)) * scale
    res = smb.TwoPassCSR(returns, factors).fit(cov_kwds={"maxlags": maxlags})
    return {"rejects": res.hj_distance().pvalue < 0.05}


def _show_sizes(draw, designs, draws):
    for design in designs:
        sizes = [rates(partial(draw, *design, fat), draws)["rejects"] for fat in (False, True)]
        print(*design, *(f"{size:.1f}" for size in sizes), sep=", ", flush=True)


def main(draws=500):
    print("months, lags, normal, joint t(5)")
    _show_sizes(distance_draw, [(60, 0), (120, 0), (240, 0), (120, 4)], 2 * draws)
    print("\nmonths, stocks, covers, warns, misses unwarned")
    for design in [(240, 50), (120, 200), (120, 1000), (240, 1000)]:
        found = rates(partial(zero_beta_draw, *design), draws)
        print(*design, *(f"{rate:.1f}" for rate in found.values()), sep=", ", flush=True)
    print("\nmonths, latent factors, lags, normal, joint t(5)")
    _show_sizes(weak_factor_draw, [(240, 4, 0)], draws)
    _show_sizes(weak_factor_draw, [(120, 10, 0), (120, 7, 4)], draws // 2)
    _show_sizes(weak_factor_draw, [(120, 40, 0)], draws // 5)
    found = rates(partial(weak_factor_draw, 120, 7, 4, False, rho=0.2), draws // 2)
    print(f"120, 7, 4, autocorrelated: {found['rejects']:.1f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
