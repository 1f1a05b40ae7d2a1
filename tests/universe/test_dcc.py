"""The method "dcc" is DCCBeta, and its forecasts use the past alone."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal

import statsmodels_beta as smb


@pytest.fixture
def returns(french):
    returns = french[["Utils", "Telcm", "Enrgy", "Hlth"]].iloc[:400].copy()
    returns.iloc[:70, 1] = returns.iloc[330:, 2] = returns.iloc[[5, 200, 201], 3] = np.nan
    return returns


@pytest.fixture(params=[["MktRF"], ["MktRF", "SMB"]])
def factors(french, request):
    return french[request.param].iloc[:400]


def test_each_asset_gets_its_own_model(returns, factors):
    whole = smb.estimate_betas(returns, factors, "dcc")
    yearly = smb.estimate_betas(returns, factors, "dcc", at="year-end")
    assert whole.uses_later_data
    for name, y in returns.items():
        res, listed = smb.DCCBeta(y, sm.add_constant(factors)).fit(), slice(y.last_valid_index())
        assert_allclose(whole.params.loc[name], [*res.params, res.llf], 1e-5)
        for factor in factors:
            assert_allclose(whole.betas[factor][name][listed], res.betas[factor][listed], 1e-5)
            assert_allclose(
                whole.betas_se[factor][name][listed], res.betas_se[factor][listed], 1e-4
            )
    assert_array_equal(yearly.betas["MktRF"], whole.betas["MktRF"].iloc[11::12])


def test_alphas_and_the_volatility_left(returns, french):
    market = french["MktRF"].iloc[:400]
    whole = smb.estimate_betas(returns, market, "dcc", outputs="all")
    res = smb.DCCBeta(returns["Telcm"], sm.add_constant(market)).fit()
    assert_allclose(whole.alphas["Telcm"].iloc[70:], res.params["const"], 1e-5)
    assert_allclose(whole.alphas_se["Telcm"].iloc[70:], res.bse["const"], 1e-5)
    left = res.volatilities["Telcm"] * np.sqrt(1 - res.correlations["MktRF"] ** 2)
    assert_allclose(whole.resid_std["Telcm"], left, 1e-5)


def test_a_forecast_is_the_models_mean_over_the_horizon(returns, factors):
    forecasts = smb.forecast_betas(returns, factors, "dcc", horizon=6, refit=120)
    one_step = smb.forecast_betas(returns, factors, "dcc", horizon=1, refit=120)
    assert forecasts.betas["MktRF"].iloc[:119].isna().all().all()
    for name, y in returns.items():
        expected = smb.DCCBeta(y[:240], sm.add_constant(factors[:240])).fit().forecast_beta(6)
        assert_allclose(forecasts.betas["MktRF"][name].iloc[239], expected.betas["MktRF"].mean())
        next_se = expected.betas_se["MktRF"].iloc[0]
        assert_allclose(one_step.betas_se["MktRF"][name].iloc[239], next_se)
        assert forecasts.betas_se["MktRF"][name].iloc[239] > next_se


@pytest.mark.parametrize("known", [120, 203, 333])
def test_nothing_after_a_row_changes_its_forecast(returns, factors, known):
    whole = smb.forecast_betas(returns, factors, "dcc", refit=60)
    changed = returns.copy()
    changed.iloc[known:] = returns.iloc[known:].to_numpy()[::-1, ::-1]
    for y, x in ((changed, factors), (returns[:known], factors[:known])):
        other = smb.forecast_betas(y, x, "dcc", refit=60)
        assert other.betas["MktRF"].iloc[known - 1].notna().any()
        assert_array_equal(other.betas["MktRF"][:known], whole.betas["MktRF"][:known])
        assert_allclose(other.betas_se["MktRF"][:known], whole.betas_se["MktRF"][:known], 1e-9)


def test_short_and_flat_assets_get_a_reason(returns, french):
    returns["short"] = returns["Utils"].iloc[:60]
    returns["flat"] = returns["Utils"].where(np.arange(400) % 3 == 0, 0.0)
    res = smb.estimate_betas(returns, french["MktRF"].iloc[:400], "dcc")
    assert list(res.status) == [
        *["ok"] * 4,
        "too few rows, under the 100 needed",
        "too flat for GARCH: most returns are the same",
    ]
    assert res.betas["MktRF"][["short", "flat"]].isna().all().all()
