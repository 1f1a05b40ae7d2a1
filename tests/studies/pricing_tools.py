"""Coverage and size of the tools beside a two-pass fit, `compare_models` and `ThreePass`.

Run ``python -m tests.studies.pricing_tools [draws]``. It prints the manual's tables.

The population is the bundled 18 portfolios and four factors, so its true values are those of the
whole sample. A null is made true by moving the means.
"""

import sys
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
import pandas as pd
from scipy import optimize

import statsmodels_beta as smb
from statsmodels_beta.pricing._hac import long_run_cov
from statsmodels_beta.pricing._model_comparison._rsquared import CrossSection, RsquaredCriterion
from statsmodels_beta.pricing._model_comparison._sharpe import SharpeCriterion

from .two_pass_coverage import Portfolios, autoregression

_NO_CHARACTERISTICS = pd.DataFrame(index=range(18))
VALUE, MOMENTUM, ALL = [0, 1, 2], [0, 1, 3], [0, 1, 2, 3]


@cache
def population():
    data = smb.datasets.load_french()
    excess = data.loc[:, "S1V1":"S5M5"].sub(data["RF"], axis=0)
    return excess.to_numpy(), data[["MktRF", "SMB", "HML", "Mom"]].to_numpy()


@cache
def true_fit(columns, weighting="ols", zero_beta=True):
    returns, factors = population()
    return smb.TwoPassCSR(returns, factors[:, columns], zero_beta=zero_beta).fit(
        weighting=weighting
    )


@dataclass(frozen=True)
class Sampler:
    """600 months with the population's moments: normal, or its own months drawn at random."""

    normal: bool = True
    rho: float = 0.0

    @property
    def cov_kwds(self):
        return {"maxlags": 6 if self.rho else 0}

    def mean_cov(self, series):
        return long_run_cov(series, **self.cov_kwds) / len(series)

    def draw(self, rng):
        """Return the surprises in the returns and in the factors."""
        shocks = np.hstack(population())
        shocks -= shocks.mean(axis=0)
        if self.normal:
            root = np.linalg.cholesky(shocks.T @ shocks / len(shocks))
            sample = rng.standard_normal((600, len(root))) @ root.T
        else:
            sample = rng.choice(shocks, 600)
        return np.split(autoregression(sample, self.rho), [18], axis=1)


@cache
def equal_rsquared_means():
    """Return mean returns to whose fit the value and the momentum factor add equally much.

    Each adds as much as momentum does in the data, and they explain different parts of the means.
    """
    shared = true_fit((0, 1)).fittedvalues.to_numpy()
    value, momentum = (
        true_fit(tuple(c)).fittedvalues.to_numpy() - shared for c in (VALUE, MOMENTUM)
    )
    value *= np.linalg.norm(momentum) / np.linalg.norm(value)
    if value @ momentum > 0:
        value = -value
    return shared + value + momentum + true_fit(tuple(ALL)).resid.to_numpy()


@cache
def equal_sharpe_means():
    """Return factor means under which the two models have the same squared Sharpe ratio."""
    factors = population()[1]
    cov = np.cov(factors.T)

    def squared(means, columns):
        return means[columns] @ np.linalg.solve(cov[np.ix_(columns, columns)], means[columns])

    def means(momentum):
        return np.r_[factors.mean(axis=0)[:3], momentum]

    return means(
        optimize.brentq(lambda m: squared(means(m), VALUE) - squared(means(m), MOMENTUM), 0, 0.02)
    )


def _compare(returns, factors, first, second, sampler):
    """Return the test of equal R-squared, without the cost of reading the inputs."""
    section = CrossSection(returns, None, _NO_CHARACTERISTICS, True, "ols")
    a, b = (RsquaredCriterion(section, factors[:, c], sampler.mean_cov) for c in (first, second))
    return a.test(b)


@cache
def true_distance():
    return true_fit((0, 1, 2)).hj_distance().squared


def one_draw(sampler, rng):
    """Return whether each interval covers, and whether each test rejects its true null."""
    noise, shocks = sampler.draw(rng)
    means, lags, found = population()[0].mean(axis=0), sampler.cov_kwds, {}
    model = smb.TwoPassCSR(means + noise, shocks[:, VALUE])
    for weighting in ("ols", "gls"):
        res, truth = model.fit(weighting=weighting, cov_kwds=lags), true_fit((0, 1, 2), weighting)
        miss = abs(res.rsquared - truth.rsquared)
        found[f"rsquared_se, {weighting}: covers"] = miss <= 1.96 * res.rsquared_se
    distance = res.hj_distance()
    miss = abs(distance.squared - true_distance())
    found["hj_distance: covers"] = miss <= 1.96 * distance.squared_se

    truth = true_fit((0, 1, 2), "gls", False)
    right = truth.fittedvalues.to_numpy() + noise
    res = smb.TwoPassCSR(right, shocks[:, VALUE]).fit(cov_kwds=lags)
    found["hj_distance: rejects"] = res.hj_distance().pvalue < 0.05
    ex_post = truth.params + shocks[:, VALUE].mean(axis=0)
    prices = res.confidence_set()
    found["confidence_set, ex post: covers"] = prices.test(ex_post).pvalue > 0.05
    # Only the statistic matters for coverage, so spare the search for the ex ante ranges.
    ex_ante = replace(prices, _statistic=replace(prices._statistic, ex_post=False))
    found["confidence_set, ex ante: covers"] = ex_ante.test(truth.params).pvalue > 0.05
    useless = rng.normal(0, 0.02, (600, 1))
    weak = smb.TwoPassCSR(right, np.hstack([shocks[:, VALUE], useless])).fit().confidence_set()
    found["confidence_set, useless factor: covers"] = weak.test([*ex_post, 0]).pvalue > 0.05
    found["confidence_set, useless factor: unbounded"] = not weak.is_bounded

    # Errors that are orthogonal to all four factors' betas leave momentum nothing to add.
    wrong = (true_fit((0, 1, 2)).fittedvalues + true_fit(tuple(ALL)).resid).to_numpy() + noise
    nested = _compare(wrong, shocks, VALUE, ALL, sampler)
    found["compare_models, R2, nested: rejects"] = nested.pvalue < 0.05
    rivals = _compare(equal_rsquared_means() + noise, shocks, VALUE, MOMENTUM, sampler)
    found["compare_models, R2, not nested: rejects"] = rivals.pvalue < 0.05
    wrong = (true_fit((0, 1)).fittedvalues + true_fit(tuple(ALL)).resid).to_numpy() + noise
    alike = _compare(wrong, shocks, VALUE, MOMENTUM, sampler)
    found["compare_models, R2, pretest: rejects"] = alike.pretest_pvalue < 0.05
    factors = equal_sharpe_means() + shocks
    a, b = (SharpeCriterion(factors[:, c], sampler.mean_cov) for c in (VALUE, MOMENTUM))
    found["compare_models, Sharpe, not nested: rejects"] = a.test(b).pvalue < 0.05
    return found


def three_pass_draw(rng, rho=0.0):
    """100 assets, 240 months and four latent factors; one noisy factor, and one useless one."""
    std, prices = np.array([0.045, 0.03, 0.025, 0.02]), np.array([0.006, 0.002, 0.004, 0.006])
    scores = autoregression(rng.standard_normal((240, 6)), rho)
    latent, exposures = std * scores[:, :4], np.array([0.3, 0.3, 0.5, 0.6])
    factors = np.column_stack([latent @ exposures + 0.01 * scores[:, 4], 0.02 * scores[:, 5]])
    loadings = rng.normal([1, 0, 0, 0], [0.4, 0.7, 0.7, 0.7], (100, 4))
    returns = (latent + prices) @ loadings.T + rng.normal(0, 0.02, (240, 100))
    mispriced = 0.002 + returns + rng.normal(0, 0.002, 100)
    lags, found = {"maxlags": 4 if rho else 0}, {}
    for label, assets, n_latent in [
        ("4 latent factors", returns, 4),
        ("6 latent factors", returns, 6),
        ("2 latent factors", returns, 2),
        ("number chosen", returns, None),
        ("zero-beta rate and pricing errors", mispriced, 4),
    ]:
        model = smb.ThreePass(assets, factors, n_latent, zero_beta=assets is mispriced)
        res = model.fit(cov_kwds=lags)
        lower, upper = res.conf_int()[-2]
        found[f"ThreePass, {label}: covers"] = lower <= exposures @ prices <= upper
    lower, upper = res.conf_int()[0]
    found["ThreePass, the zero-beta rate itself: covers"] = lower <= 0.002 <= upper
    return found


def rolling_draw(economy, rng):
    """Betas from five years, updated yearly, on a traded, a long-short and a general factor."""
    lower, upper = economy.draw(rng)[0].fit_rolling(60, 12).conf_int().T
    covered = (lower <= economy.target("ols")) & (economy.target("ols") <= upper)
    names = ["zero-beta rate", "traded", "long-short", "general", "characteristic"]
    return {f"fit_rolling, {name}: covers": hit for name, hit in zip(names, covered, strict=True)}


def rates(draw, draws, seed=0):
    """Return the percentage of draws in which each event happens."""
    rng = np.random.default_rng(seed)
    found = [draw(rng) for _ in range(draws)]
    return {name: 100 * np.mean([each[name] for each in found]) for name in found[0]}


def _show(columns):
    for name in columns[0]:
        print(", ".join([f'"{name}"', *(f"{column[name]:.1f}" for column in columns)]), flush=True)


def main(draws=600):
    print("event, normal, real months, AR(1) with lags")
    samplers = Sampler(), Sampler(normal=False), Sampler(rho=0.2)
    _show([rates(partial(one_draw, sampler), draws) for sampler in samplers])
    print("\nevent, normal, AR(1) with lags")
    _show([rates(partial(three_pass_draw, rho=rho), draws) for rho in (0.0, 0.2)])
    print("\nevent, normal")
    _show([rates(partial(rolling_draw, Portfolios(c=0.2, mixed=True)), draws)])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
