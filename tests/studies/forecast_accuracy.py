"""How well each method forecasts beta, and the size of the tests that compare them.

python -m tests.studies.forecast_accuracy [stocks | markets | size]

``stocks`` needs skfolio's data. ``markets`` adds the French library's files where ../shared/data
has them.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from arch.bootstrap import MCS
from scipy import stats
from scipy.signal import lfilter

import statsmodels_beta as smb
from statsmodels_beta.universe._evaluation.loss_tests import confidence_set_pvalues, diebold_mariano

from ..datasets.build_datasets import daily_prices
from ..universe.markets import simulate

FILES = Path(__file__).resolve().parents[3] / "shared" / "data" / "french"


def stock_returns(freq=None):
    prices = daily_prices()
    if freq:
        prices = prices.groupby(prices.index.to_period(freq)).tail(1)
    returns = prices.pct_change().iloc[1:]
    return returns.drop(columns="SP500"), returns["SP500"]


def stocks():
    year = {"window": 252}
    methods = {
        **dict.fromkeys(["rolling", "vasicek", "blume", "dimson", "scholes-williams"], year),
        "discounted": {"halflife": 126},
        **{name: name for name in ["combined", "welch", "frazzini-pedersen", "recursive"]},
        **{name: name for name in ["entropic", "random-coefficient", "kalman"]},
        "kalman, random walk": {"method": "kalman", "dynamics": "random-walk"},
        "rolling, 60 months": smb.forecast_betas(*stock_returns("M"), "rolling"),
    }
    print(smb.compare_betas(*stock_returns(), methods, start="2000", end="2021", rng=0))


def samples():
    """Yield a name, returns, factors and options of compare_betas."""
    daily, french = stock_returns(), smb.datasets.load_french()
    yield "20 stocks, daily, 1991-1999", *daily, {"end": "1999"}
    yield "20 stocks, daily, 21 days ahead", *daily, {"horizon": 21, "start": "2000"}
    yield "20 stocks, weekly", *stock_returns("W"), {}
    yield "20 stocks, monthly", *stock_returns("M"), {}
    excess = french.iloc[:, french.columns.get_loc("NoDur") :].sub(french["RF"], axis=0)
    industries, three = excess.iloc[:, :12], french[["MktRF", "SMB", "HML"]]
    yield "12 industries", industries, french["MktRF"], {}
    yield "18 size, value, momentum", excess.filter(regex=r"^S\d"), french["MktRF"], {}
    for factor in three:
        options = {"factor": factor, "horizon": 36}
        yield f"12 industries, {factor} of three, 36 ahead", industries, three, options
    if FILES.is_dir():
        factors = smb.read_french(FILES / "F-F_Research_Data_Factors.CSV")[0]
        for name, file, horizon in [
            ("48 industries", "48_Industry_Portfolios", 12),
            ("48 industries, 60 ahead", "48_Industry_Portfolios", 60),
            ("25 size and value", "25_Portfolios_5x5", 12),
            ("18 by investment", "Portfolios_Formed_on_INV", 12),
        ]:
            returns, both = smb.align(smb.read_french(FILES / f"{file}.CSV")[0], factors)
            yield name, returns.sub(both["RF"], axis=0), both["Mkt-RF"], {"horizon": horizon}
    yield "simulated, daily", *simulate(4000, 300, "D", seed=1)[:2], {}
    yield "simulated, monthly", *simulate(480, 300, "M", seed=1)[:2], {}


def markets():
    rows = {}
    for name, returns, factors, options in samples():
        table = smb.compare_betas(returns, factors, **options, rng=0).table
        rows[name] = {**table["relative_rmse"], "p": table.loc["combined", "dm_pvalue"]}
    columns = ["vasicek", "blume", "welch", "combined", "p"]
    print(pd.DataFrame(rows).T[columns].round(3).to_string(na_rep=""))


def rejection_rates(dates, overlap, draws=1000, peer_draws=300):
    """Return how often the tests reject when four methods are equally good.

    Outcomes are sums over `overlap` dates, and each method has its own persistent errors. Half of
    the variance of both is common to the ten assets. ``mcs`` is how often the 90 % set loses a
    method, and ``block`` is that for arch's set, with blocks of twice the overlap.
    """
    rng, rho, rates = np.random.default_rng(0), 0.5 ** (2 / overlap), []

    def shocks(*shape):
        return rng.normal(size=(*shape, dates + 50, 1)) + rng.normal(size=(*shape, dates + 50, 10))

    for _ in range(draws):
        outcomes = lfilter(np.ones(overlap) / np.sqrt(overlap), 1, shocks(), axis=0)
        errors = lfilter([np.sqrt(1 - rho**2)], [1, -rho], shocks(4), axis=1)
        losses = ((errors - outcomes) ** 2).mean(axis=2).T[50:]
        gaps = losses[:, 0] - losses[:, 1]
        rates.append(
            {
                "naive": abs(gaps.mean()) / stats.sem(gaps) > 1.96,
                "dm": diebold_mariano(gaps, overlap)[1] < 0.05,
                "mcs": confidence_set_pvalues(losses, overlap, 99, rng).min() <= 0.1,
            }
        )
        if len(rates) <= peer_draws:
            peer = MCS(losses, 0.1, 99, 2 * overlap, seed=rng)
            peer.compute()
            rates[-1]["block"] = len(peer.excluded) > 0
    return pd.DataFrame(rates).astype(float).mean()


def size():
    for dates, overlap in [(60, 12), (120, 12), (264, 12), (720, 12), (264, 1)]:
        rates = rejection_rates(dates, overlap)
        print(dates, overlap, *(f"{name} {rate:.3f}" for name, rate in rates.items()), flush=True)


if __name__ == "__main__":
    for study in (stocks, markets, size):
        if study.__name__ in sys.argv[1:] or not sys.argv[1:]:
            study()
