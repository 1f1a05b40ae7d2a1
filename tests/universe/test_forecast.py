"""Forecasts use the past alone, and are what each model would have said at the time."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import statsmodels_beta as smb
from statsmodels_beta.inputs._calendar import Calendar
from statsmodels_beta.universe._methods import METHODS

from ..models.kalman.brute_force import dense_covariance
from .markets import OPTIONS, simulate

CASES = [
    *((method, 1, options) for method, options in OPTIONS.items()),
    ("combined", 1, {"interval": 0.95}),
    ("combined", 2, {"horizon": 6, "min_nobs": 5, "interval": 0.8}),
    ("blend", 1, {}),
    ("blend", 2, {"horizon": 3, "min_nobs": 5}),
    ("vasicek", 1, {"window": 24, "horizon": 8, "interval": 0.9}),
    ("rolling", 2, {"window": "400D"}),
    ("vasicek", 2, {"window": None, "groups": list("aabbb")}),
    ("blume", 1, {"window": 12, "rule": "regression"}),
    ("dimson", 2, {"window": 30, "leads": 2}),
    ("entropic", 2, {"estimator": "mle", "refit": 7}),
    ("random-coefficient", 1, {"estimator": "hildreth-houck", "refit": 25}),
    ("kalman", 1, {"dynamics": "random-walk", "refit": 25}),
    ("kalman", 2, {"refit": 33}),
]


def test_the_cases_cover_every_method():
    # GARCH needs a longer sample, and gets the same test in test_dcc.py.
    assert {"dcc", *(method for method, *_ in CASES)} == set(METHODS)


@pytest.mark.filterwarnings("ignore::statsmodels_beta.SuspectInputWarning")
@pytest.mark.parametrize(("method", "count", "options"), CASES)
@settings(max_examples=4)
@given(seed=st.integers(0, 10_000))
def test_nothing_after_a_row_changes_its_forecast(method, count, options, seed):
    rng = np.random.default_rng(seed)
    daily = seed % 2 and method in ("combined", "blend")
    returns, market, _ = simulate(72, 5, "D" if daily else "M", seed=seed)
    returns = returns.mask(rng.random(returns.shape) < 0.05)
    factors = market.to_frame().assign(other=rng.normal(0, 0.03, 72)).iloc[:, :count]
    known = rng.integers(8, 70) if seed % 3 == 1 else rng.integers(45, 70)
    returns.iloc[known - 2 : known, 0] = np.nan  # a gap, or the start of a delisting
    returns.iloc[:known, 4] = np.nan  # an asset that lists later

    changed, moved = returns.copy(), factors.copy()
    changed.iloc[known:] = rng.normal(0, 0.2, (72 - known, 5))
    changed.iloc[known:, [0, 4]] = np.nan
    changed.iloc[known, 1] = np.inf
    moved.iloc[known:] = rng.normal(0, 0.1, (72 - known, count))
    moved.iloc[known] = np.nan
    if isinstance(returns.index, pd.PeriodIndex):
        moved.index = changed.index = returns.index[:known].append(returns.index[known:] + 9)

    whole = smb.forecast_betas(returns, factors, method, **options)
    assert known < 45 or whole.betas["market"].iloc[:known].notna().any(axis=None)
    for y, x in ((changed, moved), (returns.iloc[:known], factors.iloc[:known])):
        other = smb.forecast_betas(y, x, method, **options)
        for name in factors:
            assert_array_equal(other.betas[name].iloc[:known], whole.betas[name].iloc[:known])
            assert_allclose(other.betas_se[name][:known], whole.betas_se[name][:known], rtol=1e-12)
            if "interval" in options:
                assert_allclose(other.lower[name][:known], whole.lower[name][:known], atol=1e-12)
                assert_allclose(other.upper[name][:known], whole.upper[name][:known], atol=1e-12)
    if "groups" not in options:
        fewer = smb.forecast_betas(returns.iloc[:, :4], factors, method, **options)
        assert_allclose(fewer.betas["market"][:known], whole.betas["market"].iloc[:known, :4], 1e-6)


def test_a_forecast_outlives_the_last_return_by_max_gap(panel):
    for max_gap in (0, 5):
        found = smb.forecast_betas(*panel, "recursive", max_gap=max_gap).betas["MktRF"]
        assert found["Enrgy"].last_valid_index() == found.index[189 + max_gap]
        assert found["Utils"].iloc[70:72].isna().all() == (max_gap == 0)


def test_least_squares_forecasts_are_the_latest_estimates(panel):
    for method, estimate in (("rolling", "rolling"), ("ols", "recursive")):
        found = smb.forecast_betas(*panel, method).betas["SMB"]["Utils"]
        assert_array_equal(found, smb.estimate_betas(*panel, estimate).betas["SMB"]["Utils"])
    with pytest.raises(TypeError, match="no cov_type"):
        smb.forecast_betas(*panel, "rolling", cov_type="HAC")


@pytest.mark.parametrize(
    ("names", "options"),
    [
        (["MktRF"], {}),
        (["MktRF"], {"dynamics": "random-walk"}),
        (["MktRF", "HML"], {}),
        (["MktRF", "HML"], {"varying": "HML"}),
    ],
)
def test_kalman_is_the_models_mean_forecast_at_the_last_refit(panel, names, options):
    y, x = panel[0]["Utils"], sm.add_constant(panel[1][names])
    found = smb.forecast_betas(y, x[names], "kalman", 6, refit=150, **options)
    params = smb.KalmanBeta(y[:150], x[:150], **options).fit().params
    assert found.betas["MktRF"].iloc[:149].isna().all(axis=None)
    for stop in (150, 201):
        single = smb.KalmanBeta(y[:stop], x[:stop], **options).smooth(params)
        for name, beta in single.forecast_beta(6).betas.mean().items():
            assert found.betas[name].iloc[stop - 1, 0] == pytest.approx(beta, rel=1e-5)


def test_kalman_error_is_that_of_the_mean_over_the_horizon(panel):
    y, x = panel[0]["Hlth"], sm.add_constant(panel[1][["MktRF"]])
    found = smb.forecast_betas(y, x["MktRF"], "kalman", 6, refit=240)
    single = smb.KalmanBeta(y, x).fit()
    rho, shock, steps = single.params["rho.MktRF"], single.params["sigma2.MktRF"], np.arange(1, 7)
    powers = rho ** (2 * steps)
    variances = powers * single.betas_se.iloc[-1, 0] ** 2 + shock * (1 - powers) / (1 - rho**2)
    cov = variances[np.minimum.outer(steps, steps) - 1] * rho ** np.abs(steps - steps[:, None])
    assert shock > 0
    # The coefficients' error, from GLS with the whole covariance matrix.
    design = x.to_numpy() * 1
    design[np.isnan(y + x["MktRF"])] = 0  # A gap's row then adds nothing.
    prior, signal = dense_covariance(design[:, 1], rho, shock)
    weighted = np.linalg.solve(signal + single.params["sigma2"] * np.eye(len(y)), design)
    slope = [0, 1] - np.mean(rho**steps) * (prior[-1] * design[:, 1]) @ weighted
    added = slope @ np.linalg.inv(design.T @ weighted) @ slope
    assert found.betas_se["MktRF"].iloc[-1, 0] ** 2 == pytest.approx(cov.mean() + added, rel=1e-5)


def test_random_coefficient_is_the_long_run_value(panel):
    y, x = panel[0]["Utils"], sm.add_constant(panel[1])
    found = smb.forecast_betas(y, panel[1], "random-coefficient", 6, refit=150)
    single = smb.RandomCoefficientBeta(y[:150], x[:150]).fit()
    assert_allclose(found.betas["HML"].iloc[149:], single.params["HML"], rtol=1e-7)
    variance = np.linalg.inv(single.model.information(single.params))[3, 3]
    se = np.sqrt(variance + single.params["sigma2.HML"] / 6)
    assert_allclose(found.betas_se["HML"].iloc[149:], se, rtol=1e-6)


def test_entropic_is_wls_at_the_last_rate(panel):
    y, x = panel[0]["Utils"], sm.add_constant(panel[1])
    found = smb.forecast_betas(y, panel[1], "entropic", refit=150)
    single = smb.EntropicLS(y[:150], x[:150]).fit()
    weights = np.exp(2 * single.entropy_rate * np.arange(200))
    expected = sm.WLS(y[:200], x[:200], weights, missing="drop").fit()
    assert found.betas["SMB"].iloc[199, 0] == pytest.approx(expected.params["SMB"])
    assert found.betas_se["SMB"].iloc[199, 0] == pytest.approx(expected.bse["SMB"])
    assert found.llf["Utils"] == pytest.approx(single.llf)


@pytest.mark.parametrize(
    ("freq", "rows"), [("B", 252), ("D", 365), ("W", 52), ("BME", 12), ("QS", 4), ("YE", 1)]
)
def test_the_frequency_is_read_from_the_first_dates(freq, rows):
    assert Calendar.of(pd.date_range("2001-01-04", periods=9, freq=freq)).rows_per_year == rows
