"""Bias and coverage of the estimators for stocks that list and die.

Run ``python -m tests.studies.unbalanced_coverage [design ...]``. It prints the manual's table.
A and B take about two minutes each. The real designs need the broad panel in ../shared/data.
"""

import sys
import warnings
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

import statsmodels_beta as smb

from .two_pass_coverage import autoregression

ZERO_BETA, PREMIA = 0.002, np.array([0.006, 0.002, 0.003])
FACTOR_STD = np.array([0.045, 0.03, 0.03])
INDUSTRIES = np.arange(2000) % 50


@dataclass(frozen=True)
class Market:
    """2,000 stocks over 240 months. A third are listed at the start; the mean life is 120."""

    fat_tails: bool = False  # t(5) residuals, wider when the market moves, related in industries.
    omitted_factor: bool = False  # It has no premium, and its betas go with the market's.
    rho: float = 0.0  # The autocorrelation of all factors.
    delisting: bool = False  # A stock also dies with its first return below -30 %.
    moving_betas: bool = False

    def draw(self, rng):
        """Return the returns and the factors, whose means are the ex post premia."""
        nobs, n = 240, 2000
        scores = autoregression(rng.standard_normal((nobs, 4)), self.rho)
        factors = PREMIA + FACTOR_STD * scores[:, :3]
        betas = rng.normal([1, 0.5, 0.2], [0.4, 0.6, 0.6], (n, 3))
        first = np.where(rng.random(n) < 1 / 3, 0, rng.integers(0, nobs, n))
        age = np.arange(nobs)[:, None] - first
        listed = (age >= 0) & (age < rng.geometric(1 / 120, n))
        resid = np.zeros((nobs, n))
        if self.fat_tails:
            resid[listed] = np.sqrt(0.9 * 3 / 5) * rng.standard_t(5, listed.sum())
            resid += np.sqrt(0.1) * rng.standard_normal((nobs, 50))[:, INDUSTRIES]
            resid *= np.sqrt(0.7 + 0.3 * scores[:, :1] ** 2)
        else:
            resid[listed] = rng.standard_normal(listed.sum())
        returns = ZERO_BETA + factors @ betas.T + resid * rng.uniform(0.08, 0.16, n)
        if self.omitted_factor:
            returns += 0.02 * np.outer(scores[:, 3], betas[:, 0] - 1 + rng.normal(0, 0.7, n))
        if self.moving_betas:
            returns += 0.3 * autoregression(rng.standard_normal((nobs, n)), 0.97) * factors[:, :1]
        if self.delisting:
            crashes = listed & (returns < -0.3)
            listed &= np.cumsum(crashes, axis=0) == crashes
        return np.where(listed, returns, np.nan), factors


@cache
def broad_market():
    """Return a real market's index, and its stocks' monthly returns, alphas and betas."""
    data = Path(__file__).resolve().parents[3] / "shared" / "data"
    daily = smb.read_returns(data / "stocks" / "us_broad_2005_2017.csv.gz")
    monthly = smb.compound_returns(daily, "M").dropna(subset="market")
    market = monthly.pop("market")
    res = smb.TwoPassCSR(monthly, market, missing="unbalanced").fit()
    returns = monthly[res.betas.index].to_numpy()
    return market.to_numpy()[:, None], returns, res.alphas.to_numpy(), res.betas.to_numpy()


@dataclass(frozen=True)
class RealResiduals:
    """Real lives and residuals, around shrunken betas. Each month gets one random sign."""

    ols: bool = False  # Use the residuals of the stocks' own regressions instead.

    def draw(self, rng):
        market, returns, alphas, estimates = broad_market()
        explained = market @ (1 + 0.7 * (estimates.clip(-1, 4) - 1)).T
        resid = returns - (alphas + market @ estimates.T if self.ols else explained)
        return ZERO_BETA + explained + rng.choice([-1, 1], market.shape) * resid, market


class Cell(NamedTuple):
    """One way to fit, and how many draws it gets."""

    estimator: str
    cov_type: str
    draws: int
    cov_kwds: dict | None = None
    ex_post: bool = True

    def __str__(self):
        extras = {"groups": "by industry", "maxlags": "6 lags"}
        words = [self.cov_type, *(extras[key] for key in self.cov_kwds or ())]
        if not self.ex_post:
            words.append("ex ante")
        return f"{self.estimator}, {' / '.join(words)}"


CLUSTERS = {"groups": INDUSTRIES}
BY_DATE = Cell("modified", "robust", 300)
DESIGNS = {
    "A": (
        Market(),
        [
            Cell("modified", "large-n", 1000),
            BY_DATE,
            Cell("iv", "large-n", 200),
            Cell("gos", "large-n", 100),
            Cell("two-pass", "large-n", 100),
        ],
    ),
    "B": (
        Market(fat_tails=True),
        [
            Cell("modified", "large-n", 1000, CLUSTERS),
            BY_DATE,
            BY_DATE._replace(ex_post=False),
            Cell("iv", "large-n", 200, CLUSTERS),
            Cell("gos", "large-n", 100, CLUSTERS),
        ],
    ),
    "omitted": (Market(omitted_factor=True), [BY_DATE, Cell("modified", "large-n", 100)]),
    "AR(1)": (
        Market(omitted_factor=True, rho=0.2),
        [Cell("modified", "robust", 300, {"maxlags": 6}, ex_post=False)],
    ),
    "delisting": (Market(delisting=True), [BY_DATE]),
    "moving": (Market(moving_betas=True), [BY_DATE]),
    "real": (
        RealResiduals(),
        [BY_DATE, Cell("modified", "large-n", 200), Cell("iv", "fama-macbeth", 200)],
    ),
    "real OLS": (RealResiduals(ols=True), [BY_DATE]),
}


class Outcome(NamedTuple):
    """How the market's premium was estimated, in percent a month and percent of the draws."""

    bias: float
    bias_se: float
    std: float
    mean_se: float
    coverage: float


def _one_fit(model, cell, ex_post_premium):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The plain two-pass|The instruments|The prices are weak")
        res = model.fit(
            estimator=cell.estimator,
            cov_type=cell.cov_type,
            cov_kwds=cell.cov_kwds,
            ex_post=cell.ex_post,
        )
    target = ex_post_premium if cell.ex_post else PREMIA[0]
    lower, upper = res.conf_int()[1]
    return res.params[1] - target, res.bse[1], lower <= target <= upper


def simulate(economy, cells, seed=0):
    """Return one outcome per cell."""
    rng, rows = np.random.default_rng(seed), [[] for _ in cells]
    for draw in range(max(cell.draws for cell in cells)):
        returns, factors = economy.draw(rng)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", smb.SuspectInputWarning)
            model = smb.TwoPassCSR(returns, factors, missing="unbalanced")
        for cell, found in zip(cells, rows, strict=True):
            if draw < cell.draws:
                found.append(_one_fit(model, cell, factors[:, 0].mean()))
    outcomes = []
    for found in rows:
        errors, se, covered = 100 * np.array(found).T
        bias, std = errors.mean(), errors.std()
        outcomes.append(Outcome(bias, std / len(errors) ** 0.5, std, se.mean(), covered.mean()))
    return outcomes


def main(*names):
    print("design, estimator, covariance, draws, bias (s.e.), s.d., mean s.e., covers")
    for name in names or DESIGNS:
        economy, cells = DESIGNS[name]
        for cell, o in zip(cells, simulate(economy, cells), strict=True):
            print(
                f"{name}, {cell}, {cell.draws}, {o.bias:.3f} ({o.bias_se:.3f}), {o.std:.2f}, "
                f"{o.mean_se:.2f}, {o.coverage:.1f}",
                flush=True,
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
