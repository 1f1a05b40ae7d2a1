"""Coverage of TwoPassCSR's 95 % intervals, bias with many assets, and the size of its tests.

Run ``python -m tests.studies.two_pass_coverage [draws]``. It prints the manual's tables.
"""

import sys
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.signal import lfilter

import statsmodels_beta as smb

BAND = (0.935, 0.965)
ZERO_BETA, PREMIUM = 0.002, 0.001


def autoregression(shocks, rho):
    """Turn independent rows into a stationary AR(1) with the same variance."""
    if not rho:
        return shocks
    scaled = shocks * np.sqrt(1 - rho**2)
    scaled[0] = shocks[0]
    return lfilter([1], [1, -rho], scaled, axis=0)


@dataclass(frozen=True)
class Portfolios:
    """25 portfolios with correlated residuals, and three factors."""

    c: float = 1.0
    nobs: int = 600
    factor_rho: float = 0.0
    resid_rho: float = 0.0
    heteroskedastic: bool = False
    alpha: float = 0.0  # The spread of the true pricing errors.
    last_betas: float = 1.0  # Scales the betas on the last factor.
    mixed: bool = False  # One traded, one long-short and one general factor; a characteristic.
    zero_beta: bool = True

    @cached_property
    def truth(self):
        rng = np.random.default_rng(0)
        std = np.array([0.045, 0.03, 0.03])
        factor_cov = np.outer(std, std) * (0.8 * np.eye(3) + 0.2)
        betas = [1.0, 0.5, 0.3] + rng.normal(size=(25, 3)) * [0.3, 0.5, 0.5]
        betas[:, 2] *= self.last_betas
        resid_std = rng.uniform(0.012, 0.03, 25)
        resid_cov = np.outer(resid_std, resid_std) * 0.4 ** abs(np.subtract.outer(*[range(25)] * 2))
        prices = std * np.sqrt(self.c / (std @ np.linalg.solve(factor_cov, std)))
        size = rng.normal(size=(25, int(self.mixed)))
        design = np.hstack([np.ones((25, int(self.zero_beta))), betas, size])
        params = np.r_[[ZERO_BETA] * self.zero_beta, prices, [PREMIUM] * self.mixed]
        means = design @ params + self.alpha * rng.normal(size=25)
        factor_means = np.array([prices[0] + ZERO_BETA * self.zero_beta, prices[1], 0.0])
        return factor_cov, resid_cov, betas, size, design, params, means, factor_means

    def target(self, weighting):
        """The prices, or with pricing errors their best approximation in this weighting."""
        _, resid_cov, _, _, design, params, means, _ = self.truth
        if not self.alpha:
            return params
        metric = {"ols": np.eye(25), "wls": np.diag(np.diag(resid_cov)), "gls": resid_cov}
        weighted = np.linalg.solve(metric[weighting], design).T
        return np.linalg.solve(weighted @ design, weighted @ means)

    def draw(self, rng):
        """Return a model, and what the factors' surprise adds to each parameter."""
        factor_cov, resid_cov, betas, size, _, _, means, factor_means = self.truth
        scores = autoregression(rng.standard_normal((self.nobs, 3)), self.factor_rho)
        resid = autoregression(rng.standard_normal((self.nobs, 25)), self.resid_rho)
        if self.heteroskedastic:  # Residuals are wide when the factors are low.
            resid *= np.exp(-0.3 * scores.sum(axis=1, keepdims=True) / 3**0.5 - 0.09)
        shocks = scores @ np.linalg.cholesky(factor_cov).T
        returns = means + shocks @ betas.T + resid @ np.linalg.cholesky(resid_cov).T
        kinds = {"traded": "x1", "long_short": "x2", "characteristics": size} if self.mixed else {}
        model = smb.TwoPassCSR(returns, factor_means + shocks, zero_beta=self.zero_beta, **kinds)
        return model, np.r_[[0] * self.zero_beta, shocks.mean(axis=0), [0] * self.mixed]


INDUSTRIES = np.arange(3000) // 20


@dataclass(frozen=True)
class Stocks:
    """3,000 stocks over 60 months, with one factor. About half of the betas' spread is noise."""

    industry_corr: float = 0.0
    heteroskedastic: bool = False
    traded: bool = False

    def target(self, weighting):
        return np.array([ZERO_BETA, 0.0083])

    def draw(self, rng):
        betas, resid_std = rng.normal(1, 0.35, 3000), rng.uniform(0.06, 0.17, 3000)
        scores, resid = rng.standard_normal((60, 1)), rng.standard_normal((60, 3000))
        if self.industry_corr:
            betas = (betas + rng.normal(1, 0.35, 150)[INDUSTRIES] - 2) / 2**0.5 + 1
            resid *= np.sqrt(1 - self.industry_corr)
            resid += np.sqrt(self.industry_corr) * rng.standard_normal((60, 150))[:, INDUSTRIES]
        if self.heteroskedastic:  # Residuals are wide when the factor moves a lot.
            resid *= np.sqrt(0.9 + 0.1 * scores**2)
        premiums = 0.0083 + 0.045 * scores
        returns = ZERO_BETA + premiums * betas + resid * resid_std
        model = smb.TwoPassCSR(returns, ZERO_BETA + premiums, traded=["x1"] * self.traded)
        return model, np.array([0, 0.045 * scores.mean()])


def cell(cov_type, weighting="ols", estimator="two-pass", ex_post=None, **cov_kwds):
    """Return the arguments of one fit."""
    options = {"cov_type": cov_type, "weighting": weighting, "estimator": estimator}
    return {**options, "ex_post": ex_post, "cov_kwds": cov_kwds}


def simulate(economy, cells, draws, seed=1):
    """Return, per cell and parameter, the coverage, and the mean estimate over the mean target."""
    rng = np.random.default_rng(seed)
    targets = np.array([economy.target(options["weighting"]) for options in cells])
    covered, estimates, truths = np.zeros((3, *targets.shape))
    for _ in range(draws):
        model, surprise = economy.draw(rng)
        for i, options in enumerate(cells):
            res = model.fit(**options)
            target = targets[i] + surprise * res.ex_post
            lower, upper = res.conf_int().T
            covered[i] += (lower <= target) & (target <= upper)
            estimates[i] += res.params
            truths[i] += target
    return covered / draws, estimates / truths


def rejection_rates(economy, tests, draws, seed=2):
    """Return how often each function of a model gives a p-value below 5 %."""
    rng = np.random.default_rng(seed)
    models = (economy.draw(rng)[0] for _ in range(draws))
    return np.mean([[test(model).pvalue < 0.05 for test in tests] for model in models], axis=0)


SMALL_SAMPLE = {"use_correction": True}
MISSPEC = "misspecification-robust"
WEIGHTINGS = ("ols", "wls", "gls")

# Each design has the cells whose assumptions it meets, then those whose assumptions it breaks.
DESIGNS = {
    "i.i.d., c = 0.05": (Portfolios(c=0.05), [cell("shanken")], [cell("fama-macbeth")]),
    "i.i.d.": (
        Portfolios(),
        [
            *(cell("shanken", weighting) for weighting in WEIGHTINGS),
            cell("shanken", ex_post=True),
            cell("shanken", "ols", "modified"),
            cell("shanken", "gls", "mle"),
        ],
        [cell("fama-macbeth")],
    ),
    "mixed factors": (
        Portfolios(mixed=True),
        [cell("shanken"), cell("robust", "wls", "modified"), cell(MISSPEC, "ols", "mle")],
        [],
    ),
    "mixed, no zero-beta rate": (Portfolios(mixed=True, zero_beta=False), [cell("shanken")], []),
    "AR(1) factors": (Portfolios(factor_rho=0.2), [cell("shanken", maxlags=8)], [cell("shanken")]),
    "heteroskedastic": (
        Portfolios(heteroskedastic=True),
        [cell("robust", weighting) for weighting in WEIGHTINGS],
        [cell("shanken")],
    ),
    "heteroskedastic, all AR(1)": (
        Portfolios(heteroskedastic=True, factor_rho=0.2, resid_rho=0.2),
        [cell("robust", maxlags=8)],
        [cell("robust")],
    ),
    "pricing errors": (
        Portfolios(c=0.2, alpha=0.008, heteroskedastic=True),
        [cell(MISSPEC, weighting) for weighting in WEIGHTINGS],
        [cell("robust", "wls"), cell("robust", "gls")],
    ),
    "weak factor": (
        Portfolios(last_betas=0.15),
        [],
        [cell("shanken"), cell("shanken", "ols", "modified")],
    ),
    "T = 120": (Portfolios(nobs=120), [], [cell("shanken"), cell("shanken", "gls")]),
    "stocks": (
        Stocks(),
        [
            cell("large-n", "ols", "modified"),
            cell("large-n", "wls", "modified"),
            cell("large-n", "ols", "mle"),
            cell("large-n", "ols", "modified", ex_post=False),
        ],
        [cell("shanken", ex_post=True)],
    ),
    "stocks, traded factor": (Stocks(traded=True), [cell("large-n", "ols", "modified")], []),
    "stocks in industries": (
        Stocks(industry_corr=0.2),
        [cell("large-n", "ols", "modified", groups=INDUSTRIES)],
        [cell("large-n", "ols", "modified")],
    ),
    "stocks, heteroskedastic": (
        Stocks(heteroskedastic=True),
        [],
        [cell("large-n", "ols", "modified")],
    ),
    "heteroskedastic, c = 0.2": (
        Portfolios(c=0.2, heteroskedastic=True),
        [cell("robust", weighting) for weighting in WEIGHTINGS],
        [cell("shanken")],
    ),
    "heteroskedastic, all AR(1), c = 0.2": (
        Portfolios(c=0.2, heteroskedastic=True, factor_rho=0.2, resid_rho=0.2),
        [cell("robust", maxlags=8), cell("robust", maxlags=4, kernel="quadratic-spectral")],
        [cell("robust")],
    ),
}
# Where the robust covariance runs short, its small-sample form gets the same draws.
CORRECTED = {
    "heteroskedastic": [
        *(cell("robust", weighting, **SMALL_SAMPLE) for weighting in WEIGHTINGS),
        cell("robust", "ols", "modified", **SMALL_SAMPLE),
    ],
    "heteroskedastic, all AR(1)": [cell("robust", maxlags=8, **SMALL_SAMPLE)],
    "heteroskedastic, c = 0.2": [cell("robust", "gls", **SMALL_SAMPLE)],
    "heteroskedastic, all AR(1), c = 0.2": [cell("robust", maxlags=8, **SMALL_SAMPLE)],
}


def rank_test(weighting):
    return lambda model: model.fit(weighting=weighting).rank_test()


def stocks_and_noise(weighting):
    def test(model):
        noise = np.random.default_rng(model.exog.view(np.uint32)[0]).normal(0, 0.01, (60, 1))
        return rank_test(weighting)(smb.TwoPassCSR(model.endog, np.hstack([model.exog, noise])))

    return test


SPEC_TEST = {"spec_test": lambda model: model.fit().spec_test()}
TESTS = {
    **{
        name: (DESIGNS[name][0], SPEC_TEST)
        for name in ("i.i.d.", "mixed factors", "T = 120", "heteroskedastic")
    },
    "useless factor": (
        Portfolios(last_betas=0.0),
        {f"rank_test, {weighting}": rank_test(weighting) for weighting in WEIGHTINGS},
    ),
    "stocks, useless factor": (
        Stocks(),
        {f"rank_test, {weighting}": stocks_and_noise(weighting) for weighting in WEIGHTINGS[:2]},
    ),
}


def describe(options):
    words, cov_kwds = [options["cov_type"]], options["cov_kwds"]
    if options["ex_post"] is not None:
        words.append("ex post" if options["ex_post"] else "ex ante")
    if "maxlags" in cov_kwds:
        words.append(f"{cov_kwds.get('kernel', 'bartlett')} {cov_kwds['maxlags']}")
    if cov_kwds.get("use_correction"):
        words.append("corrected")
    if "groups" in cov_kwds:
        words.append("clustered")
    return " / ".join(words)


def main(draws=4000):
    print("design, covariance, weighting, estimator, valid, lowest, highest, mean price / target")
    for seed, (name, (economy, valid, invalid)) in enumerate(DESIGNS.items()):
        valid = valid + CORRECTED.get(name, [])
        coverage, ratio = simulate(economy, valid + invalid, draws, seed)
        for i, options in enumerate(valid + invalid):
            low, high = coverage[i].min(), coverage[i].max()
            missed = i < len(valid) and not BAND[0] <= low <= high <= BAND[1]
            row = [f'"{name}"', describe(options), options["weighting"], options["estimator"]]
            row += ["yes" if i < len(valid) else "no", f"{100 * low:.1f}", f"{100 * high:.1f}"]
            if isinstance(economy, Stocks):
                row.append(f"{ratio[i, -1]:.3f}")
            if missed:
                row.append("MISSED")
            print(", ".join(row), flush=True)
    print("\ndesign, test, rejections at 5 %")
    for name, (economy, tests) in TESTS.items():
        rates = rejection_rates(economy, tests.values(), draws // 2)
        for test, rate in zip(tests, rates, strict=True):
            print(f'"{name}", "{test}", {100 * rate:.1f}', flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
