"""The practitioners' betas against their definitions, written out with pandas and statsmodels."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal

import statsmodels_beta as smb

from .markets import simulate


def ols(y, x):
    return sm.OLS(y, sm.add_constant(x), missing="drop").fit()


@pytest.mark.parametrize(("lags", "leads", "window"), [(1, 1, 60), (2, 0, 48), (1, 2, None)])
def test_dimson(panel, lags, leads, window):
    returns, factors = panel[0], panel[1][["MktRF", "SMB"]]
    found = smb.estimate_betas(returns, factors, "dimson", window=window, lags=lags, leads=leads)
    for stop in (61, 135, 240):
        rows = slice(stop - (window or stop), stop)
        shifts = {j: factors.iloc[rows].shift(j) for j in range(-leads, lags + 1)}
        single = ols(returns["Utils"].iloc[rows], pd.concat(shifts, axis=1).to_numpy())
        total = single.t_test(np.r_[0, np.tile([0, 1], len(shifts))])
        assert_allclose(found.betas["SMB"]["Utils"].iloc[stop - 1], total.effect[0])
        assert_allclose(found.betas_se["SMB"]["Utils"].iloc[stop - 1], total.sd[0, 0])


def test_scholes_williams(panel):
    returns, market = panel[0], panel[1]["MktRF"]
    found = smb.estimate_betas(returns, market, "scholes-williams")
    for stop in (60, 135, 240):
        y, x = returns["Utils"].iloc[stop - 60 : stop], market.iloc[stop - 60 : stop]
        terms = pd.DataFrame({"lag": x.shift(), "now": x, "lead": x.shift(-1)}).dropna()
        slopes = sum(ols(y[terms.index], terms[name]).params[name] for name in terms)
        rho = ols(terms["now"], terms["lag"]).params["lag"]
        assert_allclose(found.betas["MktRF"]["Utils"].iloc[stop - 1], slopes / (1 + 2 * rho))


@pytest.mark.parametrize("method", ["dimson", "scholes-williams"])
def test_thin_trading_is_corrected_with_honest_errors(method):
    rng = np.random.default_rng(0)
    x = rng.normal(0, 0.01, 1001)
    y = (0.7 * x[1:] + 0.3 * x[:-1])[:, None] + rng.normal(0, 0.02, (1000, 600))
    found = smb.estimate_betas(y, x[1:], method, window=None, at=[999])
    betas = found.betas["x1"].iloc[0]
    assert betas.mean() == pytest.approx(1, abs=0.03)
    assert found.betas_se["x1"].iloc[0].mean() == pytest.approx(betas.std(), rel=0.08)


@pytest.mark.parametrize("options", [{}, {"delta": 1.5, "decay": 2 / 252}])
def test_welch(options):
    returns, market, _ = simulate(500, 3, "D", listings=False)
    returns.iloc[400:410, 0] = np.nan
    delta, decay = options.get("delta", 3), options.get("decay", 2 / 256)
    limits = pd.concat([(1 - delta) * market, (1 + delta) * market], axis=1)
    clipped = returns["A0"].clip(limits.min(axis=1), limits.max(axis=1))
    weights = np.exp(-decay * np.arange(500)[::-1])
    single = sm.WLS(clipped, sm.add_constant(market), weights, missing="drop").fit()
    found = smb.estimate_betas(returns, market, "welch", **options)
    assert_allclose(found.params.loc["A0"], single.params)


def test_frazzini_pedersen():
    returns, market, _ = simulate(1500, 3, "D", listings=False)
    returns["A1"] *= -0.5
    returns.iloc[900:1100, 0] = np.nan
    y, x = np.log1p(returns), np.log1p(market)
    correlation = y.rolling(3).sum().rolling(1260, 750).corr(x.rolling(3).sum())
    ratio = y.rolling(252, 120).std().div(x.rolling(252, 120).std(), axis=0)
    found = smb.estimate_betas(returns, market, "frazzini-pedersen")
    assert_allclose(found.betas["market"], 0.6 * correlation * ratio + 0.4, atol=1e-9)
    with pytest.raises(ValueError, match="decimal returns"):
        smb.estimate_betas(100 * returns, 100 * market, "frazzini-pedersen")


def test_vasicek_is_the_precision_weighted_mean(panel):
    returns, factors = panel
    raw = smb.estimate_betas(returns, factors)
    found = smb.estimate_betas(returns, factors, "vasicek")
    for name in factors:
        betas, se = raw.betas[name], raw.betas_se[name]
        precision = (se**-2).add(1 / betas.var(axis=1), axis=0)
        mean = (betas / se**2).add(betas.mean(axis=1) / betas.var(axis=1), axis=0) / precision
        assert_frame_equal(found.betas[name], mean)
        assert_frame_equal(found.betas_se[name], precision**-0.5)
        assert_frame_equal(smb.vasicek_betas(betas, se.iloc[::-1, ::-1]), mean)
        assert_frame_equal(smb.vasicek_betas(betas, se, return_se=True)[1], precision**-0.5)
        assert_allclose(found.params[name], mean.ffill().iloc[-1])


def test_vasicek_priors_by_group_or_given(panel):
    returns, market = panel[0], panel[1]["MktRF"]
    groups = dict(zip(returns.columns[::-1], ["a", "a", "a", "b", "c", None], strict=True))
    found = smb.estimate_betas(returns, market, "vasicek", groups=groups).betas["MktRF"]
    inside, alone = ["Utils", "Hlth", "Money"], ["NoDur", "Durbl", "Enrgy"]
    own = smb.estimate_betas(returns[inside], market, "vasicek").betas["MktRF"]
    assert_frame_equal(found[inside], own)
    everyone = smb.estimate_betas(returns, market, "vasicek").betas["MktRF"]
    assert_frame_equal(found[alone], everyone[alone])

    one = returns["Hlth"]
    assert "prior_mean" in smb.estimate_betas(one, market, "vasicek").status["Hlth"]
    given = smb.estimate_betas(one, market, "vasicek", prior_mean=1, prior_std=0.3)
    last = ols(one.iloc[-60:], market.iloc[-60:])
    beta = smb.vasicek_betas(last.params.iloc[1], last.bse.iloc[1], prior_mean=1, prior_std=0.3)
    assert given.params.loc["Hlth", "MktRF"] == pytest.approx(beta)
    assert smb.vasicek_betas(2.0, 0.4, prior_mean=1, prior_std=0.2) == pytest.approx(1.2)


def test_blume(panel):
    returns, market = panel[0], panel[1]["MktRF"]
    raw, found = smb.estimate_betas(returns, market), smb.estimate_betas(returns, market, "blume")
    betas = raw.betas["MktRF"]
    assert_frame_equal(found.betas["MktRF"], 2 / 3 * betas + 1 / 3)
    assert_frame_equal(found.betas_se["MktRF"], 2 / 3 * raw.betas_se["MktRF"])
    assert_frame_equal(smb.blume_betas(betas), found.betas["MktRF"])
    assert smb.blume_betas(1.5, weight=0.5, prior_mean=0.9) == pytest.approx(1.2)

    fitted = smb.estimate_betas(returns, market, "blume", rule="regression").betas["MktRF"]
    assert fitted.iloc[:119].isna().all(axis=None)
    for row in (119, 239):
        now, before = betas.iloc[row], betas.iloc[row - 60]
        intercept, slope = ols(now, before).params
        assert_series_equal(fitted.iloc[row], intercept + slope * now)
        assert_series_equal(smb.blume_betas(now, previous=before), intercept + slope * now)


def test_blume_on_several_factors_needs_their_means(panel):
    with pytest.raises(ValueError, match="prior_mean for each"):
        smb.estimate_betas(*panel, "blume")
    found = smb.estimate_betas(*panel, "blume", prior_mean={"HML": 0, "SMB": 0, "MktRF": 1})
    assert_frame_equal(found.betas["HML"], 2 / 3 * smb.estimate_betas(*panel).betas["HML"])


def test_the_plain_functions_refuse_bad_input():
    betas = pd.Series({"a": 0.5, "b": 1.0, "c": 1.8})
    for call, message in [
        (lambda: smb.vasicek_betas(betas, betas[:2]), "no entry for 'c'"),
        (lambda: smb.vasicek_betas(betas, -betas), "negative"),
        (lambda: smb.vasicek_betas(betas, [0.1, 0.2]), "shape"),
        (lambda: smb.vasicek_betas(1.2, 0.1), "no cross-section"),
        (lambda: smb.vasicek_betas(betas, betas, groups={"a": 1}), "groups has no entry"),
        (lambda: smb.blume_betas(betas, weight=2), "weight"),
        (lambda: smb.blume_betas(betas, previous=0 * betas), "not all alike"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
