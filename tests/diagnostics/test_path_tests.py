import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from arch.unitroot import PhillipsPerron
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.signal import lfilter

import statsmodels_beta as smb
from statsmodels_beta.diagnostics._path_statistics import phi3, z_phi3
from statsmodels_beta.diagnostics._regression import Regression

from .conftest import R, market_model

CRASH = "1987-10"


def rolling(data, asset="Utils", factors=("MktRF",)):
    return smb.RollingBeta(*market_model(data, asset, factors), 50).fit()


@pytest.mark.parametrize("asset", R["paths"])
def test_matches_r(data, asset):
    expected, fit = R["paths"][asset], rolling(data, asset)
    row = smb.path_tests(fit, CRASH, reps=None).loc["MktRF"]
    assert_allclose(row["estimate"], expected["params"], rtol=1e-8)
    others = [*expected["t"][1:], expected["rsquared"], expected["durbin_watson"]]
    assert_allclose(row["statistic"].drop("z_phi3"), [expected["phi3"][1], *others], rtol=1e-8)
    unlagged = smb.path_tests(fit, lags=0, reps=None)["statistic"]
    assert_allclose(unlagged[["phi3", "z_phi3"]], expected["phi3"][0], rtol=1e-8)


@pytest.mark.parametrize("asset", R["paths"])
def test_z_phi3_is_built_on_phillips_and_perrons_t(data, asset):
    fit = rolling(data, asset)
    path = fit.betas["MktRF"].dropna().to_numpy()
    change, time = np.diff(path), np.arange(len(path) - 1)
    full = sm.OLS(change, sm.add_constant(np.c_[time, path[:-1]])).fit()
    trend = sm.OLS(change, sm.add_constant(time)).fit().ess / full.scale
    long_run = sm.stats.sandwich_covariance.S_hac_simple(full.resid, 4).item()
    z_t = PhillipsPerron(path, lags=4, trend="ct").stat
    # urca takes its moments from the level, not the lagged level.
    assert z_t == pytest.approx(R["paths"][asset]["z_tau"], rel=0.005)
    statistic = smb.path_tests(fit, reps=None).loc["MktRF", ("statistic", "z_phi3")]
    assert statistic == pytest.approx((z_t**2 + full.ssr / long_run * trend) / 2, rel=1e-8)


def test_both_statistics_have_the_papers_critical_value_under_a_unit_root():
    shocks = np.random.default_rng(0).standard_normal((1500, 1000))
    walks = np.cumsum(lfilter([1, 0.5], [1], shocks), axis=1)
    for statistics in (phi3(walks, 6), z_phi3(walks, 12)):
        assert np.mean(statistics > 5.34) == pytest.approx(0.10, abs=0.03)
    assert np.mean(phi3(walks, 0) > 5.34) < 0.06


@pytest.mark.parametrize(
    "fit",
    [
        lambda y, x: smb.RollingBeta(y, x, 50).fit(),
        lambda y, x: smb.EntropicLS(y, x).fit(estimator="mle"),
        lambda y, x: smb.RandomCoefficientBeta(y, x).fit(),
        lambda y, x: smb.KalmanBeta(y, x, dynamics="random-walk").fit(),
        lambda y, x: smb.KalmanBeta(y, x).fit_calibrated(),
    ],
    ids=["rolling", "entropic", "random coefficient", "random walk", "calibrated"],
)
def test_pvalues_are_ranks_among_refitted_models(data, fit):
    data.loc["1990-03", "Hlth"] = np.nan
    y, x = market_model(data, "Hlth")
    results, fitted = fit(y, x), sm.OLS(y, x, missing="drop").fit().fittedvalues
    table = smb.path_tests(results, CRASH, reps=19, rng=0)
    assert table.notna().all(axis=None)
    (errors,) = Regression(results._sample, 19, 0).errors(wild=True)
    refits = {i: fit((fitted + e).reindex(y.index), x) for i, e in enumerate(errors)}
    draws = smb.path_tests(refits, CRASH, reps=None)["statistic"].abs()
    observed = table["statistic"].iloc[0].abs()
    for name in observed.index:
        small = name in ("phi3", "z_phi3", "durbin_watson")
        count = (draws[name] <= observed[name] if small else draws[name] >= observed[name]).sum()
        assert table["pvalue", name].item() == (count + 1) / 20, name


@pytest.mark.parametrize(
    "fit",
    [
        lambda y, x: smb.KalmanBeta(y, x).fit_calibrated(initial_nobs=5, rho="positive"),
        lambda y, x: smb.KalmanBeta(y, x, dynamics="random-walk").fit(),
    ],
)
def test_filtered_paths_are_those_of_refitted_models(data, fit):
    data.loc["1990-03", "Enrgy"] = np.nan
    y, x = market_model(data, "Enrgy")
    results, draws = fit(y, x), np.c_[y, y + 0.01 * np.sin(np.arange(len(y)))]
    for draw, path in zip(draws.T, results._replicate_filtered(draws)[1].T, strict=True):
        expected = fit(pd.Series(draw, y.index), x).filtered_betas["MktRF"]
        assert_allclose(path[5:], expected[5:], rtol=1e-5)

    table = smb.path_tests(results, CRASH, reps=19, rng=0, start="1984", filtered=True)
    bare = results.filtered_betas.mask(y.isna() | (y.index < "1984-01"), axis=0)
    assert_frame_equal(table["statistic"], smb.path_tests(bare, CRASH)["statistic"])
    assert table["pvalue"].notna().all(axis=None)


def test_only_a_kalman_fit_has_a_filtered_path(data):
    with pytest.raises(ValueError, match="filtered=True is for KalmanBeta, not RollingBeta"):
        smb.path_tests(rolling(data), filtered=True)


def test_a_trending_beta_is_found(data):
    x = market_model(data)[1]
    y = x["MktRF"] * np.linspace(0, 2, len(x)) + np.random.default_rng(0).normal(0, 0.01, len(x))
    pvalues = smb.path_tests(smb.RollingBeta(y, x, 24).fit(), reps=199, rng=0)["pvalue"]
    assert (pvalues[["trend", "rsquared"]] <= 0.01).all(axis=None)


def test_a_constant_path(data):
    x = market_model(data)[1]
    noise = np.random.default_rng(0).normal(0, 0.02, len(x)) / (1 + 30 * x["MktRF"].abs())
    fit = smb.RandomCoefficientBeta(x["MktRF"] + noise, x).fit()
    assert fit.gamma.item() == 0
    row = smb.path_tests(fit, CRASH, rng=0).loc["MktRF"]
    assert_allclose(row["estimate"], [fit.params["MktRF"], 0, 0, 0])
    assert row["statistic"].isna().all()
    assert (row["pvalue"] == 1).all()


def test_paths_whose_shape_the_returns_cannot_change(data):
    y, x = market_model(data)
    fit = smb.SystematicBeta(y, x, data["RF"]).fit()
    assert (smb.path_tests(fit, reps=99, rng=0)["pvalue"] == 1).all(axis=None)
    line = smb.SystematicBeta(y, x, np.arange(len(y))).fit()
    row = smb.path_tests(line, reps=99, rng=0).loc["MktRF"]
    assert row["statistic"].dropna().to_dict() == {"rsquared": 1}
    assert row["pvalue"].dropna().to_dict() == {"rsquared": 1}


def test_gaps_are_left_out_but_count_in_the_trend(data):
    data.loc[["1989-01", "1989-02", "1994-02"], "Utils"] = np.nan
    fit = smb.RecursiveBeta(*market_model(data), min_nobs=50).fit()
    path = fit.betas["MktRF"].where(data["Utils"].notna())
    expected = sm.OLS(path, sm.add_constant(np.arange(1, 172)), missing="drop").fit()
    assert_allclose(smb.path_tests(fit, reps=None)["estimate"].iloc[0], expected.params)


def test_a_mapping_stacks_the_single_tables(data):
    fits = {"Utils": rolling(data, factors=["MktRF", "HML"]), 7: rolling(data, "Hlth")}
    table = smb.path_tests(fits, iter([1990, CRASH]), reps=19, rng=0)
    assert list(table.index) == [("Utils", "MktRF"), ("Utils", "HML"), (7, "MktRF")]
    assert list(table["estimate"])[2::2] == ["level.1987-10", "level.1990"]
    for key, fit in fits.items():
        assert_frame_equal(table.loc[key], smb.path_tests(fit, [CRASH, 1990], reps=19, rng=0))


def test_bare_paths_get_statistics_only(data):
    fit = rolling(data)
    expected = smb.path_tests(fit, CRASH, reps=None)
    assert list(expected.columns.unique(0)) == ["estimate", "statistic"]
    assert_frame_equal(smb.path_tests(fit.betas[::-1], CRASH), expected)
    rescaled = smb.path_tests(fit.betas["MktRF"] * 1e-6, CRASH)
    assert_frame_equal(rescaled["statistic"], expected["statistic"])


def test_bad_arguments(data, ols):
    fit = rolling(data)
    with pytest.raises(TypeError, match=r"(?s)use smb.stability_tests.*results\['plain'\]"):
        smb.path_tests({"rolling": fit, "plain": ols}, reps=None)
    with pytest.raises(ValueError, match="not inside the dates in use, 1984-01 to 1994-02"):
        smb.path_tests(fit, 1982)
    with pytest.raises(ValueError, match="122 estimates, and 60 lags need 130"):
        smb.path_tests(fit, lags=60)
    with pytest.raises(ValueError, match="has 0 estimates"):
        smb.path_tests(pd.Series(np.nan, data.index))
    with pytest.raises(ValueError, match="reps must be at least 19"):
        smb.path_tests(fit, reps=0)
    with pytest.raises(ValueError, match="results is empty"):
        smb.path_tests({})
