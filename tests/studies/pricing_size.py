"""Size and power of `spec_test` and of the methods of `grs_test`.

Run ``python -m tests.studies.pricing_size [draws]``. It prints the manual's tables.
"""

import sys
from dataclasses import dataclass
from functools import cache

import numpy as np

import statsmodels_beta as smb
from statsmodels_beta.pricing import _alpha_tests as alpha_tests
from statsmodels_beta.pricing.two_pass._estimators import restrictions
from statsmodels_beta.pricing.two_pass._first_pass import FirstPass
from statsmodels_beta.pricing.two_pass._specification import pricing_error_test, robust_spec_test

from .two_pass_coverage import Portfolios


def garch_volatility(rng, nobs):
    """Return a GARCH(1,1) volatility with a mean square of one and a persistence of 0.97."""
    variances = np.ones(nobs + 100)
    for t, shock in enumerate(rng.standard_normal(nobs + 99)):
        variances[t + 1] = 0.03 + (0.12 * shock**2 + 0.85) * variances[t]
    return np.sqrt(variances[100:, None])


def t_scale(rng, nobs):
    """Return the scale that turns normal rows into multivariate t(5) ones of the same variance."""
    return np.sqrt(3 / rng.chisquare(5, (nobs, 1)))


@cache
def real_portfolios():
    """Return the three factors, and the betas and residuals of the 18 bundled portfolios."""
    data = smb.datasets.load_french()
    excess = data.loc[:, "S1V1":"S5M5"].sub(data["RF"], axis=0).to_numpy()
    factors = data[["MktRF", "SMB", "HML"]].to_numpy()
    x = np.column_stack([np.ones(len(factors)), factors])
    coefs = np.linalg.lstsq(x, excess, rcond=None)[0]
    return factors, coefs[1:].T, excess - x @ coefs


@dataclass(frozen=True)
class FewAssets:
    """25 portfolios on three traded factors, each with a monthly Sharpe ratio of 0.3."""

    noise: str
    nobs: int
    alpha: float = 0.0  # The spread of the true alphas, times the root of `nobs`.

    def draw(self, rng):
        if self.noise == "real residuals":
            factors, betas, resid = real_portfolios()
            start = rng.integers(len(factors) - self.nobs)
            rows = slice(start, start + self.nobs)
            signs = rng.choice([-1, 1], (self.nobs, 1))
            return factors[rows] @ betas.T + signs * resid[rows], factors[rows]
        factor_cov, resid_cov, betas, *_ = _PORTFOLIOS.truth
        scores, resid = rng.standard_normal((self.nobs, 3)), rng.standard_normal((self.nobs, 25))
        if self.noise in _SHARED_SCALES:
            scale = _SHARED_SCALES[self.noise](rng, self.nobs)
            scores, resid = scores * scale, resid * scale
        elif self.noise == "grows with the market":
            resid *= np.sqrt(0.5 + 0.5 * scores[:, :1] ** 2)
        elif self.noise == "wider in falls":
            resid *= np.exp(-0.3 * scores.sum(axis=1, keepdims=True) / 3**0.5 - 0.09)
        resid += self.alpha / self.nobs**0.5 * (-1) ** np.arange(25)
        factors = 0.3 * np.sqrt(np.diag(factor_cov)) + scores @ np.linalg.cholesky(factor_cov).T
        return factors @ betas.T + resid @ np.linalg.cholesky(resid_cov).T, factors


_PORTFOLIOS = Portfolios()
_SHARED_SCALES = {"joint t(5)": t_scale, "shared GARCH": garch_volatility}
NOISES = ["normal", *_SHARED_SCALES, "grows with the market", "wider in falls", "real residuals"]


@dataclass(frozen=True)
class ManyAssets:
    """500 stocks over 60 months, on the same three factors."""

    noise: str
    alpha: float = 0.0  # The spread of the true alphas.

    def draw(self, rng):
        scores, resid = rng.standard_normal((60, 3)), rng.standard_normal((60, 500))
        if self.noise == "t(5)":
            resid = rng.standard_t(5, resid.shape) * 0.6**0.5
        elif self.noise == "industries":
            shared = rng.standard_normal((60, 50))[:, np.arange(500) // 10]
            resid = 0.7**0.5 * resid + 0.3**0.5 * shared
        elif self.noise == "omitted factor":
            resid += rng.standard_normal((60, 1)) * rng.normal(0, 0.3, 500)
        elif self.noise == "common volatility":
            scale = t_scale(rng, 60)
            scores, resid = scores * scale, resid * scale
        factors = np.array([0.045, 0.03, 0.03]) * (0.3 + scores)
        returns = factors @ rng.normal(0.7, 0.5, (3, 500)) + 0.1 * resid
        return returns + self.alpha * rng.standard_normal(500), factors


# The tests are called on one first pass, since reading the inputs takes most of a public call.
def few_asset_tests(first, rng):
    neither = np.zeros(3, dtype=bool)
    rules = restrictions(list("0123"), neither, neither, np.empty((first.n_assets, 0)), True)
    return [
        robust_spec_test(first, rules, ""),
        pricing_error_test(first, rules, "", "", ""),
        alpha_tests.gibbons_ross_shanken(first, ""),
        alpha_tests.robust_grs(first),
        alpha_tests.sign_bootstrap(first, 39, rng),
    ]


def many_asset_tests(first, rng):
    return [alpha_tests.pesaran_yamagata(first), alpha_tests.sign_bootstrap(first, 39, rng)]


def rejections(economy, tests, draws, seed=0):
    """Return the percentage of draws in which each test rejects at 5 %."""
    rng = np.random.default_rng(seed)
    passes = (FirstPass(*economy.draw(rng), assets=None) for _ in range(draws))
    pvalues = np.array([[test.pvalue for test in tests(first, rng)] for first in passes])
    return 100 * np.mean(pvalues <= 0.05, axis=0)


def main(draws=1000):
    def show(label, economy, tests):
        rates = rejections(economy, tests, draws)
        print(", ".join([label, *(f"{rate:.1f}" for rate in rates)]), flush=True)

    print("noise, months, spec_test, with robust=False, grs_test classical, robust, bootstrap")
    for noise in NOISES:
        for nobs in (240, 600):
            show(f"{noise}, {nobs}", FewAssets(noise, nobs), few_asset_tests)
    show("normal, 60", FewAssets("normal", 60), few_asset_tests)
    for nobs in (240, 600):
        show(f"false model, {nobs}", FewAssets("normal", nobs, 1.07), few_asset_tests)
    print("\nnoise, pesaran-yamagata, bootstrap")
    for noise in ("normal", "t(5)", "industries", "omitted factor", "common volatility"):
        show(noise, ManyAssets(noise), many_asset_tests)
    show("false model", ManyAssets("normal", 0.0055), many_asset_tests)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
