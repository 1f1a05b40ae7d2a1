"""Bias and coverage of the estimators for stocks that list and die.

Run ``python -m tests.studies.unbalanced_coverage [design ...]``. It prints the manual's table.
Each design takes about a minute. "real" needs the broad panel in ../shared/data.
"""

import sys
import warnings
from dataclasses import dataclass
from functools import cached_property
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
        if self.fat_tails:
            resid = np.sqrt(0.9 * 3 / 5) * rng.standard_t(5, (nobs, n))
            resid += np.sqrt(0.1) * rng.standard_normal((nobs, 50))[:, INDUSTRIES]
            resid *= np.sqrt(0.7 + 0.3 * scores[:, :1] ** 2)
        else:
            resid = rng.standard_normal((nobs, n))
        returns = ZERO_BETA + factors @ betas.T + resid * rng.uniform(0.08, 0.16, n)
        if self.omitted_factor:
            returns += 0.02 * np.outer(scores[:, 3], betas[:, 0] - 1 + rng.normal(0, 0.7, n))
        if self.moving_betas:
            returns += 0.3 * autoregression(rng.standard_normal((nobs, n)), 0.97) * factors[:, :1]
        first = np.where(rng.random(n) < 1 / 3, 0, rng.integers(0, nobs, n))
        age = np.arange(nobs)[:, None] - first
        listed = (age >= 0) & (age < rng.geometric(1 / 120, n))
        if self.delisting:
            crashes = listed & (returns < -0.3)
            listed &= np.cumsum(crashes, axis=0) == crashes
        return np.where(listed, returns, np.nan), factors


class RealResiduals:
    """A real market's lives and monthly residuals. Each month's residuals get one random sign."""

    @cached_property
    def truth(self):
        data = Path(__file__).resolve().parents[3] / "shared" / "data"
        daily = smb.read_returns(data / "stocks" / "us_broad_2005_2017.csv.gz")
        monthly = smb.compound_returns(daily, "M").dropna(subset="market")
        market = monthly.pop("market")
        res = smb.TwoPassCSR(monthly, market, missing="unbalanced").fit()
        resid = monthly[res.betas.index] - res.alphas - np.outer(market, res.betas)
        betas = 1 + 0.7 * (res.betas.to_numpy().clip(-1, 4) - 1)
        return market.to_numpy()[:, None], betas, resid.to_numpy()

    def draw(self, rng):
        market, betas, resid = self.truth
        return ZERO_BETA + market @ betas.T + rng.choice([-1, 1], market.shape) * resid, market


class Cell(NamedTuple):
    """One way to fit, and how many draws it gets."""

    estimator: str
    cov_type: str
    draws: int
    cov_kwds: dict | None = None

    def __str__(self):
        extras = {"groups": "by industry", "maxlags": "6 lags"}
        words = [self.cov_type, *(extras[key] for key in self.cov_kwds or ())]
        return f"{self.estimator}, {' / '.join(words)}"


CLUSTERS = {"groups": INDUSTRIES}
DESIGNS = {
    "A": (
        Market(),
        [
            Cell("modified", "large-n", 1000),
            Cell("modified", "robust", 500),
            Cell("iv", "large-n", 300),
            Cell("gos", "large-n", 300),
            Cell("two-pass", "large-n", 300),
        ],
    ),
    "B": (
        Market(fat_tails=True),
        [
            Cell("modified", "large-n", 1000, CLUSTERS),
            Cell("modified", "robust", 500),
            Cell("iv", "large-n", 300, CLUSTERS),
            Cell("gos", "large-n", 300, CLUSTERS),
        ],
    ),
    "omitted": (
        Market(omitted_factor=True),
        [
            Cell("modified", "robust", 500),
            Cell("modified", "large-n", 300),
            Cell("iv", "fama-macbeth", 300),
        ],
    ),
    "AR(1)": (
        Market(omitted_factor=True, rho=0.2),
        [Cell("modified", "robust", 500, {"maxlags": 6})],
    ),
    "delisting": (Market(delisting=True), [Cell("modified", "robust", 300)]),
    "moving": (Market(moving_betas=True), [Cell("modified", "robust", 300)]),
    "real": (
        RealResiduals(),
        [
            Cell("modified", "robust", 500),
            Cell("modified", "large-n", 300),
            Cell("iv", "fama-macbeth", 300),
        ],
    ),
}


class Outcome(NamedTuple):
    """How the market's premium was estimated, in percent a month and percent of the draws."""

    bias: float
    bias_se: float
    std: float
    mean_se: float
    ex_post_coverage: float
    ex_ante_coverage: float


def _one_fit(model, cell, ex_post_premium):
    options = {"estimator": cell.estimator, "cov_type": cell.cov_type, "cov_kwds": cell.cov_kwds}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The plain two-pass|The instruments|The prices are weak")
        ex_post = model.fit(**options, ex_post=True)
        ex_ante = model.fit(**options, ex_post=False) if cell.cov_type == "robust" else None
    lower, upper = ex_post.conf_int()[1]
    covers_ex_ante = np.nan
    if ex_ante is not None:
        covers_ex_ante = ex_ante.conf_int()[1, 0] <= PREMIA[0] <= ex_ante.conf_int()[1, 1]
    error = ex_post.params[1] - ex_post_premium
    return error, ex_post.bse[1], lower <= ex_post_premium <= upper, covers_ex_ante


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
        errors, se, ex_post, ex_ante = 100 * np.array(found).T
        if isinstance(economy, RealResiduals):  # Its factor is fixed.
            ex_ante = np.array([np.nan])
        bias, std = errors.mean(), errors.std()
        outcomes.append(
            Outcome(bias, std / len(errors) ** 0.5, std, se.mean(), ex_post.mean(), ex_ante.mean())
        )
    return outcomes


def main(*names):
    print("design, estimator, covariance, draws, bias (s.e.), s.d., mean s.e., ex post, ex ante")
    for name in names or DESIGNS:
        economy, cells = DESIGNS[name]
        for cell, o in zip(cells, simulate(economy, cells), strict=True):
            ex_ante = "" if np.isnan(o.ex_ante_coverage) else f"{o.ex_ante_coverage:.1f}"
            print(
                f"{name}, {cell}, {cell.draws}, {o.bias:.3f} ({o.bias_se:.3f}), {o.std:.2f}, "
                f"{o.mean_se:.2f}, {o.ex_post_coverage:.1f}, {ex_ante}",
                flush=True,
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
