"""How well each method forecasts beta, how often the intervals cover, and the size of the tests.

python -m tests.studies.forecast_accuracy [fit | alone | intervals | methods | size]

All but ``size`` need skfolio's prices, and the first three the real files in ../shared/data.
"""

import sys
import warnings
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from arch.bootstrap import MCS
from scipy import optimize, stats
from scipy.signal import lfilter

import statsmodels_beta as smb
from statsmodels_beta.inputs._calendar import Calendar
from statsmodels_beta.inputs._locate import reported_rows
from statsmodels_beta.inputs._wide import LongKeys, read_panel
from statsmodels_beta.universe._api import prepare_forecast
from statsmodels_beta.universe._engine.parallel import Runner
from statsmodels_beta.universe._evaluation.loss_tests import confidence_set_pvalues, diebold_mariano
from statsmodels_beta.universe._methods.combined import Constants, combine, part_weights

from ..datasets.build_datasets import daily_prices

FILES = Path(__file__).resolve().parents[3] / "shared" / "data"
PANELS = {"broad": "us_broad_2005_2017", "S&P": "us_sp500_2000_2012"}
PORTFOLIOS = {
    "48 industries": "48_Industry_Portfolios",
    "25 by size and value": "25_Portfolios_5x5",
    "18 by investment": "Portfolios_Formed_on_INV",
}
YEAR = {"D": 252, "W": 52, "M": 12}
WINDOW = {"D": 252, "W": 104, "M": 60}


@cache
def daily(source):
    """Return the daily returns of a panel's stocks, and of its market."""
    if source in PANELS:
        path = FILES / "stocks" / f"{PANELS[source]}.csv.gz"
        returns = pd.read_csv(path, index_col=0, parse_dates=True)
    else:
        returns = daily_prices().pct_change().iloc[1:].rename(columns={"SP500": "market"})
    return returns.drop(columns="market"), returns["market"]


class Sample(NamedTuple):
    """Returns to forecast, and their `weight` in the fit of the constants."""

    source: str
    freq: str
    weight: float
    horizon: int | None = None
    three_factors: bool = False

    @property
    def ahead(self):
        return self.horizon or YEAR[self.freq]

    @property
    def at(self):
        return None if self.freq == "M" else "month-end"

    def load(self):
        """Return the returns and the factors."""
        name = "F-F_Research_Data_Factors" + ("_daily" if self.freq == "D" else "")
        if self.source in PORTFOLIOS:
            returns = smb.read_french(FILES / "french" / f"{PORTFOLIOS[self.source]}.CSV")[0]
        elif self.freq != "D":
            return [smb.compound_returns(part, self.freq) for part in daily(self.source)]
        elif self.three_factors:
            returns = daily(self.source)[0]
        else:
            return daily(self.source)
        returns, factors = smb.align(returns, smb.read_french(FILES / "french" / f"{name}.CSV")[0])
        return returns.sub(factors["RF"], axis=0), factors.iloc[:, : 3 if self.three_factors else 1]


SAMPLES = [
    Sample("broad", "D", 4),
    Sample("S&P", "D", 2),
    Sample("20 stocks", "D", 1),
    *(Sample(source, freq, 0.5) for freq in "WM" for source in ("broad", "S&P", "20 stocks")),
    *(Sample(source, "M", 1) for source in PORTFOLIOS),
    *(Sample("S&P", "D", 0.25, horizon) for horizon in (21, 63, 756)),
    Sample("48 industries", "M", 0.25, 60),
    Sample("S&P", "D", 0.5, three_factors=True),
    *(Sample(source, "M", 0.5, three_factors=True) for source in list(PORTFOLIOS)[:2]),
]


def stacked(frames):
    return np.array(list(frames.values()))


def outcomes(sample, returns, factors):
    """Return the realised betas, where an asset has 200 in 252 of the past year's returns."""
    dates = returns.index[reported_rows(Calendar.of(returns.index), sample.at)]
    year = YEAR[sample.freq]
    later = smb.estimate_betas(returns, factors, window=sample.ahead, min_nobs=sample.ahead // 2)
    active = returns.notna().rolling(year).sum().loc[dates] >= year * 200 / 252
    return np.array([b.shift(-sample.ahead).loc[dates].where(active) for b in later.betas.values()])


class Cells(NamedTuple):
    """What `combine` takes, and the outcomes, with one entry for each scored forecast."""

    signals: Any
    cross_section: Any
    years: float
    realised: np.ndarray

    def errors(self, constants):
        weights = part_weights(self.signals, self.cross_section, self.years, constants)
        return combine(self.signals, self.cross_section, weights, constants) - self.realised

    def take(self, chosen):
        signals, cross_section = (
            type(parts)(*(np.broadcast_to(part, self.realised.shape)[chosen] for part in parts))
            for parts in (self.signals, self.cross_section)
        )
        return Cells(signals, cross_section, self.years, self.realised[chosen])


def rms(errors):
    return np.sqrt(np.mean(errors**2))


def scored_cells(sample, rivals):
    """Return the cells at which every method has a forecast, and the rivals' errors."""
    returns, factors = sample.load()
    realised = outcomes(sample, returns, factors)
    methods = {
        name: {"window": WINDOW[sample.freq]} if name == "rolling" else {} for name in rivals
    }
    errors = {
        name: stacked(
            smb.forecast_betas(returns, factors, name, sample.ahead, at=sample.at, **options).betas
        )
        - realised
        for name, options in methods.items()
    }
    panel = read_panel(returns, factors, LongKeys())
    rows = reported_rows(panel.calendar, sample.at)
    method = prepare_forecast(panel, rows, sample.ahead, "combined")
    method.describe(panel.y, Runner(1, False))
    with np.errstate(all="ignore"):
        signals = method.signals(np.array(panel.y, order="C"))[0]
    scored = np.isfinite(signals.beta + sum(errors.values()))
    cells = Cells(signals, method.cross_section, method.years, realised).take(scored)
    return cells, {name: rms(error[scored]) for name, error in errors.items()}


def fit():
    """Fit the combined forecast's constants to all samples, and without each source in turn."""
    scored, rng = {}, np.random.default_rng(0)
    for sample in SAMPLES:
        suits_welch = sample.freq == "D" and not sample.three_factors
        scored[sample] = scored_cells(
            sample, ["rolling", "blend", *(["welch"] if suits_welch else [])]
        )
    thinned = {
        sample: cells.take(
            rng.random(len(cells.realised)) < 25_000 * sample.weight / len(cells.realised)
        )
        for sample, (cells, _) in scored.items()
    }

    def best_constants(left_out=None):
        def residuals(values):
            parts = []
            for sample, cells in thinned.items():
                if sample.source != left_out:
                    scale = (
                        np.sqrt(sample.weight / len(cells.realised)) / scored[sample][1]["blend"]
                    )
                    parts.append(scale * cells.errors(Constants(*values)))
            return np.concatenate(parts)

        return Constants(*optimize.least_squares(residuals, Constants(), ftol=1e-5).x.tolist())

    print(pd.Series(best_constants()._asdict()).round(2).to_string())
    without = {source: best_constants(source) for source in {each.source for each in SAMPLES}}
    rows = {}
    for sample, (cells, errors) in scored.items():
        errors["combined"] = rms(cells.errors(Constants()))
        errors["left out"] = rms(cells.errors(without[sample.source]))
        label = sample.source, sample.freq, sample.ahead, 3 if sample.three_factors else 1
        rows[label] = {name: error / errors["rolling"] for name, error in errors.items()}
        rows[label]["rolling"] = errors["rolling"]
        if "welch" in errors:
            rows[label]["over welch"] = errors["combined"] / errors["welch"]
            rows[label]["left out over welch"] = errors["left out"] / errors["welch"]
    print(pd.DataFrame(rows).T.round(3).to_string(na_rep=""))


def alone():
    """Forecast each of some assets without the others, and compare with the blend."""
    for sample in [*SAMPLES[:3], Sample("48 industries", "M", 0)]:
        returns, factors = sample.load()
        returns = returns.iloc[:, :: max(returns.shape[1] // 24, 1)]
        realised = outcomes(sample, returns, factors)
        errors = np.array(
            [
                np.dstack(
                    [
                        stacked(
                            smb.forecast_betas(returns[name], factors, method, at=sample.at).betas
                        )
                        for name in returns
                    ]
                )
                - realised
                for method in ("combined", "blend")
            ]
        )
        new, old = errors[:, np.isfinite(errors).all(axis=0)]
        print(sample.source, returns.shape[1], f"assets: {rms(new) / rms(old):.3f}", flush=True)


def intervals():
    """Print the coverage of 95 % intervals: in all, by volatility and by year."""
    for sample in [*SAMPLES[:3], *SAMPLES[4:8:3], SAMPLES[9], SAMPLES[12], SAMPLES[16]]:
        res = smb.compare_betas(*sample.load(), ["combined"], sample.ahead, interval=0.95, rng=0)
        coverage, width = res.table.loc["combined", ["coverage", "width"]]
        thirds, years = res.by_group["coverage"], res.by_year["coverage"]
        figures = coverage, *thirds, years.min(), years.max(), width
        print(*sample[:2], sample.ahead, *(f"{value:.3f}" for value in figures), flush=True)


def methods():
    """Compare every method on the 20 stocks."""
    year, monthly = {"window": 252}, Sample("20 stocks", "M", 0).load()
    returns, market = daily("20 stocks")
    month_ends = returns.index.to_series().groupby(returns.index.to_period("M")).last()
    five_years = smb.forecast_betas(*monthly, "rolling").betas["market"]
    contenders = {
        **dict.fromkeys(["rolling", "vasicek", "blume", "dimson", "scholes-williams"], year),
        "discounted": {"halflife": 126},
        **{name: name for name in ["combined", "blend", "welch", "frazzini-pedersen", "recursive"]},
        **{name: name for name in ["entropic", "random-coefficient", "kalman"]},
        "kalman, random walk": {"method": "kalman", "dynamics": "random-walk"},
        "rolling, 60 months": five_years.set_axis(pd.DatetimeIndex(month_ends)),
    }
    print(smb.compare_betas(returns, market, contenders, start="2000", end="2021", rng=0))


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
    warnings.simplefilter("ignore", smb.SuspectInputWarning)  # The bad ticks stay on purpose.
    for study in (fit, alone, intervals, methods, size):
        if study.__name__ in sys.argv[1:] or not sys.argv[1:]:
            study()
