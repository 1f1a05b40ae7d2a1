"""The two forecasts that combine several speeds with the cross-section."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import statsmodels_beta as smb
from statsmodels_beta.universe._methods.blend import PRIOR_WEIGHTS, _best_weights
from statsmodels_beta.universe._methods.combined import Constants

from ..studies.forecast_accuracy import SAMPLES, daily, rms, scored_cells
from .markets import simulate
from .plain_combined import plain_forecast


@pytest.fixture(params=["combined", "blend"])
def method(request):
    return request.param


@pytest.mark.parametrize(("freq", "dates", "window"), [("M", 300, 60), ("D", 1500, 252)])
def test_it_is_nearest_to_the_true_betas(method, freq, dates, window):
    returns, market, truth = simulate(dates, 60, freq)
    found = smb.forecast_betas(returns, market, method)
    target = truth.rolling(found.horizon).mean().shift(-found.horizon)
    others = [smb.forecast_betas(returns, market, m, window=window) for m in ("vasicek", "blume")]
    scored = target.where(others[0].betas["market"].notna())
    errors = [np.nanmean((each.betas["market"] - scored) ** 2) for each in (found, *others)]
    assert errors[0] < 0.92 * min(errors[1:])
    assert_allclose(found.weights["market"].sum(axis=1), 1)
    assert (found.weights["market"] >= 0).all(axis=None)


def test_units_and_the_order_of_factors_do_not_matter(method, panel):
    returns, factors = panel
    found = smb.forecast_betas(returns, factors, method)
    other = smb.forecast_betas(100 * returns.iloc[:, ::-1], 100 * factors.iloc[:, ::-1], method)
    for name in factors:
        assert_allclose(other.betas[name].iloc[:, ::-1], found.betas[name], atol=1e-7)
        assert (found.betas_se[name] > 0).equals(found.betas[name].notna())


@pytest.mark.filterwarnings("ignore::statsmodels_beta.SuspectInputWarning")
def test_a_wild_asset_leaves_the_others_alone(method):
    returns, market, _ = simulate(200, 30, listings=False)
    clean = smb.forecast_betas(returns, market, method).betas["market"]
    found = smb.forecast_betas(
        returns.assign(wild=1000 * returns["A0"], index=market), market, method
    )
    assert (found.betas["market"][returns.columns] - clean).abs().mean(axis=None) < 0.02


@pytest.mark.parametrize("beta", [0.0, -1.0, 3.0])
def test_an_unusual_asset_is_not_forced_towards_one(method, beta):
    rng = np.random.default_rng(0)
    x = rng.normal(0, 0.04, 120)
    found = smb.forecast_betas(beta * x + rng.normal(0, 0.004, 120), x, method)
    assert_allclose(found.betas["x1"].iloc[20:], beta, atol=0.07)


def test_outliers_are_clipped(method):
    rng = np.random.default_rng(0)
    x, noise = rng.normal(0, 0.04, 200), rng.normal(0, 0.02, 200)
    x[-1], forecasts = 0.08, []
    for noise[-1] in (0.0, 0.03, 0.1, 0.13):
        forecasts.append(smb.forecast_betas(x + noise, x, method).params.iloc[0, 0])
    ordinary, _, outlying = np.diff(forecasts)
    assert abs(outlying) < 0.25 * ordinary


@pytest.mark.parametrize(("names", "horizon"), [(["MktRF"], 12), (["SMB", "MktRF"], 36)])
def test_combined_is_the_recipe_of_the_manual(panel, names, horizon):
    returns, factors = panel[0].iloc[:180], panel[1][names].iloc[:180]
    res = smb.forecast_betas(returns, factors, horizon=horizon)
    expected = plain_forecast(returns.to_numpy(), factors.to_numpy(), 12, horizon)
    assert_allclose(res.current_beta, expected, atol=1e-9)


def test_combined_does_not_depend_on_the_reported_dates_or_the_threads():
    returns, market, _ = simulate(300, 300, "D")
    whole = smb.forecast_betas(returns, market, n_jobs=1)
    some = smb.forecast_betas(returns, market, at="month-end", n_jobs=2)
    for name in ("betas", "betas_se", "weights"):
        path = getattr(some, name)["market"]
        assert_allclose(path, getattr(whole, name)["market"].loc[path.index], atol=1e-12)
    assert "depends on the other columns" in " ".join(str(some.summary()).split())


def test_an_index_fund_and_a_bill_among_stocks_keep_their_betas():
    stocks = smb.datasets.load_stocks("D")
    noise = np.random.default_rng(0).normal(0, 2e-4, len(stocks))
    returns = stocks.assign(fund=stocks["SP500"] + noise, bill=noise)
    betas = smb.forecast_betas(returns, stocks["SP500"], at="year-end").betas["SP500"]
    assert_allclose(
        betas[["SP500", "fund", "bill"]], np.tile([1, 1, 0], (len(betas), 1)), atol=0.01
    )


@pytest.mark.filterwarnings("ignore::statsmodels_beta.SuspectInputWarning")
@pytest.mark.parametrize("times", [-8, 100])
def test_large_betas_on_a_calm_factor_are_forecast_as_well(times):
    returns, market, truth = simulate(1200, 40, "D")
    target = truth.rolling(252).mean().shift(-252)
    usual, large = (
        smb.forecast_betas(returns, market / scale, at="month-end").betas["market"] / scale - target
        for scale in (1, times)
    )
    assert np.nanmean(large**2) < 1.1 * np.nanmean(usual**2)


def test_the_standard_error_bounds_the_sampling_error():
    rng = np.random.default_rng(0)
    market = smb.datasets.load_stocks("D")["SP500"].iloc[-1000:]
    returns = pd.DataFrame(0.015 * rng.standard_t(5, (1000, 400)), market.index).add(market, axis=0)
    res = smb.forecast_betas(returns, market, at="year-end")
    ratios = res.betas["SP500"].std(axis=1) / res.betas_se["SP500"].mean(axis=1)
    assert ratios.between(0.6, 1).all()


def test_a_long_suspension_ends_in_a_sensible_forecast():
    returns, market, _ = simulate(1500, 20, "D", listings=False)
    returns.iloc[700:1300, 0] = np.nan
    betas = smb.forecast_betas(returns, market).betas["market"]["A0"]
    assert betas.iloc[706:1300].isna().all()
    assert (betas.iloc[1300:1320] - betas.iloc[699]).abs().max(skipna=False) < 0.4


@pytest.mark.filterwarnings("ignore:numpy.core:DeprecationWarning")
def test_the_blend_has_the_numbers_of_the_first_release():
    saved = smb.universe.UniverseResults.load(
        Path(__file__).parents[1] / "promises" / "format1" / "forecasts.pickle"
    )
    data = smb.datasets.load_french().loc["1998":"2002"]
    res = smb.forecast_betas(data.loc[:, "NoDur":"Chems"], data["MktRF"], "blend", 6)
    for name in ("betas", "betas_se", "weights"):
        assert_allclose(getattr(res, name)["MktRF"], getattr(saved, name)["MktRF"], atol=1e-9)


def test_the_blend_learns_whether_betas_move():
    rng = np.random.default_rng(0)
    x, noise = rng.normal(0, 0.04, 400), rng.normal(0, 0.02, (400, 40))
    steps = rng.normal(0, 0.08, (400, 40))
    still, moving = (
        smb.forecast_betas(betas * x[:, None] + noise, x, "blend").weights["x1"]
        for betas in (rng.normal(1, 0.4, 40), 1 + steps.cumsum(axis=0))
    )
    assert_array_equal(still.iloc[22], PRIOR_WEIGHTS)  # The first forecast is at row 11.
    assert (still.iloc[23] != PRIOR_WEIGHTS).all()
    assert still[["slowest", "slow"]].iloc[-1].sum() > 0.6
    assert moving["fastest"].iloc[-1] > 0.7


def test_the_blends_weights_minimise_the_penalised_error():
    rng = np.random.default_rng(0)
    errors = rng.normal(size=(200, 1)) * [3, 2, 1.5, 1, 1] + 0.3 * rng.normal(size=(200, 5))

    def loss(weights):
        fit = np.sum((errors @ weights) ** 2) / np.sum((errors @ PRIOR_WEIGHTS) ** 2)
        return 100 * fit + 30 * np.sum((weights - PRIOR_WEIGHTS) ** 2)

    best = _best_weights(errors.T @ errors, 100)
    assert best.min() == 0
    assert all(loss(best) < loss(0.999 * best + 0.001 * corner) + 1e-9 for corner in np.eye(5))


@pytest.mark.slow
@pytest.mark.usefixtures("shared_data")
@pytest.mark.filterwarnings("ignore::statsmodels_beta.SuspectInputWarning")
@pytest.mark.parametrize(
    ("source", "freq", "rival", "most"),
    [
        ("broad", "D", "welch", 0.965),
        ("S&P", "D", "welch", 0.935),
        ("S&P", "W", "blend", 1),
        ("25 by size and value", "M", "blend", 1),
        ("18 by investment", "M", "blend", 1),
    ],
)
def test_accuracy_on_real_markets(source, freq, rival, most):
    sample = next(each for each in SAMPLES if each[:2] == (source, freq))
    cells, errors = scored_cells(sample, [rival])
    assert rms(cells.errors(Constants())) <= most * errors[rival]


@pytest.mark.slow
@pytest.mark.usefixtures("shared_data")
@pytest.mark.filterwarnings("ignore::statsmodels_beta.SuspectInputWarning")
def test_a_planted_tick_hardly_moves_the_broad_panel():
    returns, market = daily("broad")
    clean = smb.forecast_betas(returns, market, at="month-end").betas["market"]
    active = returns.notna().rolling(252).sum().loc[clean.index] >= 200
    assert clean.notna().to_numpy()[active].mean() > 0.99
    planted, name = returns.copy(), returns.count().idxmax()
    planted.loc["2011-08-08", name] = 100.0  # The market fell by 6.5 %.
    moved = (
        (smb.forecast_betas(planted, market, at="month-end").betas["market"] - clean).abs().max()
    )
    assert 0 < moved[name] < 0.3
    assert moved.drop(name).max() < 0.01
