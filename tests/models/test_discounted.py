import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import statsmodels_beta as smb


def by_matrices(y, x, weights):
    """The estimate, and its covariance for errors of equal variance, from the n x n matrices."""
    used = ~np.isnan(y + x.sum(axis=1))
    y, x, w = y[used], x[used], np.diag(weights[used])
    projection = np.linalg.solve(x.T @ w @ x, x.T @ w)
    maker = np.eye(len(y)) - x @ projection
    scale = y @ maker.T @ w @ maker @ y / np.trace(maker.T @ w @ maker)
    return projection @ y, scale * projection @ projection.T, scale


def test_path_and_errors_match_the_matrix_formulas(gappy_market):
    y, x = (part.to_numpy() for part in gappy_market)
    res = smb.DiscountedLS(y, x, halflife=18.5).fit()
    for t in (13, 101, 103, 260, 818):
        weights = 0.5 ** (np.arange(t, -1, -1) / 18.5)
        params, cov, scale = by_matrices(y[: t + 1], x[: t + 1], weights)
        assert_allclose(res.betas.iloc[t], params[1], rtol=1e-9)
        assert_allclose(res.betas_se.iloc[t], np.sqrt(cov[1, 1]), rtol=1e-9)
    assert_allclose(res.params, params, rtol=1e-9)
    assert_allclose(res.cov_params(), cov, rtol=1e-9)
    assert_allclose(res.scale, scale, rtol=1e-9)
    assert_allclose([res.fvalue, res.f_pvalue], [res.tvalues[1] ** 2, res.pvalues[1]])
    assert_allclose(res.get_prediction().var_resid, scale)


def test_calendar_halflife_matches_pandas(daily):
    y, x = (part.iloc[:2000] for part in daily)
    res = smb.DiscountedLS(y, x, halflife="90D").fit()
    columns = pd.DataFrame(
        {"x": x["mkt"], "y": y, "xy": x["mkt"] * y, "xx": x["mkt"] ** 2}
    ).dropna()
    means = columns.ewm(halflife="90D", times=columns.index).mean().iloc[11:]
    expected = (means["xy"] - means["x"] * means["y"]) / (means["xx"] - means["x"] ** 2)
    assert_allclose(res.betas["mkt"].loc[expected.index], expected, rtol=1e-9)


@pytest.mark.parametrize(
    "options", [{"cov_type": "HC3"}, {"cov_type": "HAC", "cov_kwds": {"maxlags": 5}}]
)
def test_robust_errors_are_those_of_wls(daily, options):
    y, x = (part.iloc[:2500] for part in daily)
    res = smb.DiscountedLS(y, x, halflife=20).fit(**options)
    for t in (100, 2499):
        weights = 0.5 ** (np.arange(t, -1, -1) / 20)
        wls = sm.WLS(y.iloc[: t + 1], x.iloc[: t + 1], weights, missing="drop").fit(**options)
        assert_allclose(res.betas_se.iloc[t], wls.bse.iloc[1:], rtol=1e-9)
    assert_allclose(res.bse, wls.bse, rtol=1e-9)


def test_hc1_counts_effective_rows(market):
    model = smb.DiscountedLS(*market, halflife=12)
    decay = 0.5 ** (1 / 12)
    effective = (1 + decay) / (1 - decay)
    res = model.fit(cov_type="HC1")
    assert_allclose(res.df_resid, effective - 2)
    assert_allclose(res.bse, model.fit(cov_type="HC0").bse * np.sqrt(effective / (effective - 2)))
    assert_allclose(res.bse, res.HC1_se)
    assert_allclose(res.betas_se.iloc[-1], res.bse.iloc[1:])


@pytest.mark.slow
def test_intervals_cover_where_those_of_wls_do_not():
    rng = np.random.default_rng(0)
    x = sm.add_constant(rng.normal(0, 0.04, 240))
    covered = []
    for y in rng.normal(x[:, 1], 0.05, (600, 240)):
        model = smb.DiscountedLS(y, x, halflife=12)
        fits = model.fit(), sm.WLS(y, x, model.weights).fit()
        covered.append([low < 1 < high for low, high in (fit.conf_int()[1] for fit in fits)])
    ours, naive = np.mean(covered, axis=0)
    assert 0.925 < ours < 0.975
    assert naive < 0.75


@pytest.mark.filterwarnings("ignore:.*bad tick:statsmodels_beta.SuspectInputWarning")
def test_weights_that_underflow_and_a_very_long_gap(daily):
    y, x = daily[0].copy(), daily[1]
    y.iloc[12_000:20_000] = np.nan
    res = smb.DiscountedLS(y, x, halflife=5).fit()
    assert_allclose(res.betas_se.iloc[19_999], res.betas_se.iloc[11_999])
    assert res.betas.iloc[20_000:20_002].isna().all().all()
    params, cov, _ = by_matrices(
        y.to_numpy()[-500:], x.to_numpy()[-500:], 0.5 ** (np.arange(500)[::-1] / 5)
    )
    assert_allclose(res.params, params, rtol=1e-9)
    assert_allclose(res.betas_se.iloc[-1], np.sqrt(cov[1, 1]), rtol=1e-9)


def test_there_is_no_likelihood(market):
    res = smb.DiscountedLS(*market, halflife=12).fit()
    with pytest.raises(NotImplementedError, match="not inverse variances"):
        _ = res.aic


@pytest.mark.parametrize(
    ("halflife", "message"), [(0, "above 0"), (0.3, "effective rows"), ("1Q", "'12M', '2Y'")]
)
def test_bad_halflife(market, halflife, message):
    with pytest.raises(ValueError, match=message):
        smb.DiscountedLS(*market, halflife=halflife)


def test_a_market_that_has_long_been_flat_is_refused(market):
    y, x = market
    x.iloc[-400:, 1] = 0.01
    with pytest.raises(ValueError, match="flat or collinear"):
        smb.DiscountedLS(y, x, halflife=5).fit()
