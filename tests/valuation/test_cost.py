"""The cost of equity, from numbers and from every kind of results."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import statsmodels_beta as smb

PREMIA = {"HML": 0.02, "MktRF": 0.06}


def test_the_error_is_that_of_a_product():
    rng = np.random.default_rng(0)
    draws = 0.03 + rng.normal(1.2, 0.6, 400_000) * rng.normal(0.05, 0.03, 400_000)
    res = smb.cost_of_equity(1.2, 0.03, 0.05, beta_se=0.6, premium_se=0.03)
    assert_allclose([res.cost, res.se], [draws.mean(), draws.std()], rtol=0.005)
    assert_allclose(res.conf_int(0.1), res.cost + np.array([-1, 1]) * 1.6448536 * res.se, rtol=1e-6)


def test_what_is_taken_as_known_is_said():
    text = str(smb.cost_of_equity(1.2, 0.03, 0.05))
    assert "9.00%" in text and "Pass beta_se" in text and "Pass premium_se" in text


def test_several_factors_are_a_linear_combination(french):
    x = sm.add_constant(french[["MktRF", "HML"]])
    fit = sm.OLS(french["Utils"].tail(60), x.tail(60)).fit()
    expected = 0.03 + fit.t_test([0, 0.06, 0.02]).conf_int()[0]
    for results in (fit, smb.RollingBeta(french["Utils"], x, window=60).fit()):
        assert_allclose(smb.cost_of_equity(results, 0.03, PREMIA).conf_int(), expected)
    for betas in (fit.params.iloc[1:], dict(fit.params.iloc[1:]), fit.params.to_numpy()[:0:-1]):
        assert smb.cost_of_equity(betas, 0.03, PREMIA).cost == pytest.approx(expected.mean())


def test_a_model_gives_its_last_beta_and_total_error(french):
    y, x = french["Utils"].tail(120), sm.add_constant(french["MktRF"].tail(120))
    fit = smb.RandomCoefficientBeta(y, x).fit()
    res = smb.cost_of_equity(fit, 0.03, 0.05)
    assert res.cost == pytest.approx(0.03 + 0.05 * fit.current_beta.iloc[0])
    assert res.se == pytest.approx(0.05 * fit.betas_se_total.iloc[-1, 0])
    forecast = fit.forecast_beta(3)
    assert smb.cost_of_equity(forecast, 0, 0.5).cost == pytest.approx(forecast.betas.iloc[0, 0] / 2)


def test_a_universe_gives_each_assets_latest(french):
    returns = french[["Utils", "Hlth"]].assign(Hlth=french["Hlth"].iloc[:-1], none=np.nan)
    fit = smb.estimate_betas(returns, french["MktRF"])
    res, betas = smb.cost_of_equity(fit, 0.03, 0.05), fit.betas["MktRF"]
    assert_allclose(
        res.cost, 0.03 + 0.05 * np.array([betas.iloc[-1, 0], betas.iloc[-2, 1], np.nan])
    )
    assert "no cost: 'none'" in str(res)
    assert "'Hlth' end early" in str(res)
    one = smb.cost_of_equity(fit, 0.03, 0.05, asset="Hlth")
    assert one.se == pytest.approx(0.05 * fit.betas_se["MktRF"].iloc[-2, 1])
    assert_allclose(one.conf_int(), res.conf_int().loc["Hlth"])
    with pytest.raises(ValueError, match="no value for 'none'"):
        smb.cost_of_equity(fit, 0.03, 0.05, asset="none")


def test_peers_and_portfolios_keep_their_intervals(french):
    returns, market = french[["Utils", "Hlth", "Enrgy"]], french["MktRF"]
    peers = smb.peer_beta(returns, market, 0.3, 0.2)
    portfolio = smb.portfolio_beta(returns, market, [0.2, 0.3, 0.5])
    for beta in (peers, peers.relever(1.0), portfolio):
        expected = 0.03 + 0.05 * np.ravel(beta.conf_int())
        assert_allclose(smb.cost_of_equity(beta, 0.03, 0.05).conf_int(), expected)
    assert "without debt" in str(smb.cost_of_equity(peers, 0.03, 0.05)).replace("\n   ", "")


def test_models_of_many_assets(french):
    returns = french.loc["2000":, "NoDur":"Chems"]
    two_pass = smb.TwoPassCSR(returns, french.loc["2000":, "MktRF"]).fit()
    assert_allclose(smb.cost_of_equity(two_pass, 0, 0.5).cost, two_pass.betas["MktRF"] / 2)
    long = returns.melt(var_name="firm", value_name="ret", ignore_index=False).join(french["MktRF"])
    long = long.reset_index().assign(size=np.sin(np.arange(len(long))))
    sur = smb.SystematicBetaSUR.from_formula("ret ~ MktRF", long, ["size"], entity="firm").fit()
    assert_allclose(smb.cost_of_equity(sur, 0, 0.5).se, sur.betas_se.iloc[-1] / 2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"riskfree": 4}, "riskfree is 4, .* as 0.05"),
        ({"premium": 5.5}, "premium is 5.5"),
        ({"premium": np.nan}, "premium must be finite"),
        ({"premium_se": -0.01}, "premium_se must not be negative"),
        ({"beta_se": -0.1}, "beta_se must not be negative"),
        ({"beta": np.nan}, "beta has no value"),
        ({"beta": "high"}, "beta must be a number"),
        ({"beta": {"MktRF": 1, "SMB": 0.2}, "premium": PREMIA}, "betas are on 'MktRF', 'SMB'"),
        ({"beta": 1.0, "premium": PREMIA}, "premium is for 'HML', 'MktRF'"),
        ({"beta": pd.DataFrame({"MktRF": [1], "HML": [0]})}, "a premium for each"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        smb.cost_of_equity(**{"beta": 1.0, "riskfree": 0.04, "premium": 0.05, **arguments})


def test_results_without_one_beta_are_refused(french):
    y, x = french["Utils"], french["MktRF"]
    for results in (smb.beta_sensitivity(y, x), smb.grs_test(french[["Utils", "Hlth"]], x)):
        with pytest.raises(TypeError, match=type(results).__name__):
            smb.cost_of_equity(results, 0.03, 0.05)


def test_a_last_row_without_any_beta_ends_no_asset_early(french):
    returns = french[["Utils", "Hlth"]].copy()
    returns.iloc[-1] = np.nan
    res = smb.cost_of_equity(smb.estimate_betas(returns, french["MktRF"]), 0.03, 0.05)
    assert "end early" not in str(res)


def test_the_narrow_interval_of_a_dcc_beta_is_pointed_out(french):
    fit = smb.DCCBeta(french["Utils"], sm.add_constant(french["MktRF"])).fit()
    assert "too narrow" in " ".join(str(smb.cost_of_equity(fit, 0.03, 0.05)).split())


@pytest.mark.parametrize("source", ["universe", "two-pass", "forecast"])
def test_betas_on_correlated_factors_have_correlated_errors(french, source):
    data = french[-60:].assign(other=french["MktRF"] + 0.5 * french["SMB"])
    assets, factors = data.loc[:, "NoDur":"Other"], data[["MktRF", "other"]]
    exog, premia = sm.add_constant(factors), {"MktRF": 0.05, "other": 0.04}
    results = {
        "universe": lambda: smb.estimate_betas(assets, factors),
        "two-pass": lambda: smb.TwoPassCSR(assets, factors).fit(),
        "forecast": lambda: smb.RollingBeta(assets["Utils"], exog).fit().forecast_beta(2),
    }[source]()
    cost = smb.cost_of_equity(
        results, 0.04, premia, asset=None if source == "forecast" else "Utils"
    )
    expected = sm.OLS(assets["Utils"], exog).fit().t_test([0, 0.05, 0.04])
    assert cost.se == pytest.approx(expected.sd.item())
