"""Size and power of the default constancy tests of the Kalman and random-coefficient models.

python -m tests.studies.constancy_size [file of daily stock returns with a column "market"]
"""

import sys
from functools import cache, partial

import numpy as np
import pandas as pd

import statsmodels_beta as smb
from statsmodels_beta.inputs._sample import Sample
from statsmodels_beta.models._constancy import PERSISTENCES, noise_growth_test, persistence_test

from . import stability_size
from .moving_betas import true_beta

ROWS, REPS = stability_size.NOBS, 199


def simulated(design, rng):
    surprise, error = design(rng)
    return 0.006 + 0.045 * surprise, 0.03 * error


def real(returns, market, rows, rng):
    """A stretch of the real market, and one asset's OLS residuals on it with random signs."""
    while True:
        first = rng.integers(len(market) - rows + 1)
        x, y = (
            market[first : first + rows],
            returns[first : first + rows, rng.integers(len(returns.T))],
        )
        if not np.isnan(y).any():
            return x, (y - np.polyval(np.polyfit(x, y, 1), x)) * rng.choice([-1, 1], rows)


@cache
def industry_returns():
    data = smb.datasets.load_french()
    return data.loc[:, "NoDur":"Other"].sub(data["RF"], axis=0).to_numpy(), data["MktRF"].to_numpy()


def industries(rng):
    return real(*industry_returns(), ROWS, rng)


DESIGNS = {name: partial(simulated, each) for name, each in stability_size.DESIGNS.items()}
DESIGNS["Industries' residuals"] = industries


# These are what constancy_test() calls. They need no fit, which would take most of the time.
def kalman(sample, rng):
    return persistence_test(sample, {1: PERSISTENCES}, REPS, rng).pvalue


def random_coefficient(sample, rng):
    return noise_growth_test(sample, [1], None, rng).pvalue


def rejection_rate(test, design, draws, rho=0.0, spread=0.0):
    """The share of samples rejected at 5 %, where beta is an AR(1) with this standard deviation."""
    data, bootstrap = np.random.default_rng(2013).spawn(2)
    rejected = 0
    for _ in range(draws):
        market, noise = design(data)
        rows = len(market)
        y, x = true_beta(data, rows, rho, spread) * market + noise, np.c_[np.ones(rows), market]
        sample = Sample(y, x, pd.RangeIndex(rows), "y", ["const", "market"], 0, labelled=False)
        rejected += test(sample, bootstrap) <= 0.05
    return rejected / draws


def report(name, design, draws, rho=0.95):
    rates = [
        rejection_rate(kalman, design, draws),
        rejection_rate(kalman, design, draws, rho, 0.3),
        rejection_rate(random_coefficient, design, draws),
        rejection_rate(random_coefficient, design, draws, 0, 0.4),
    ]
    print(f'   "{name}", ' + ", ".join(f"{100 * rate:.1f}" for rate in rates), flush=True)


if __name__ == "__main__":
    for name, design in DESIGNS.items():
        report(name, design, 1000)
    for path in sys.argv[1:]:
        daily = pd.read_csv(path, index_col=0, parse_dates=True)
        weekly = (1 + daily).resample("W").prod(min_count=4).dropna(subset="market") - 1
        for label, table, rows, rho in (
            ("260 weeks", weekly, 260, 0.95),
            ("750 days", daily, 750, 0.99),
        ):
            stocks = partial(
                real, table.drop(columns="market").to_numpy(), table["market"].to_numpy(), rows
            )
            report(f"Stocks' residuals, {label}", stocks, 500, rho)
