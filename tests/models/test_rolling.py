import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import statsmodels_beta as smb


def assert_row_is_ols(res, y, x, start, t, **fit_options):
    ols = sm.OLS(y.iloc[start : t + 1], x.iloc[start : t + 1], missing="drop").fit(**fit_options)
    slopes = res.betas.columns
    assert_allclose(res.betas.iloc[t], ols.params[slopes], rtol=1e-9)
    assert_allclose(res.betas_se.iloc[t], ols.bse[slopes], rtol=1e-9)
    assert_allclose(res.rolling_rsquared.iloc[t], ols.rsquared, rtol=1e-9, atol=1e-12)
    assert_allclose(res.rolling_scale.iloc[t], ols.scale, rtol=1e-9)
    assert res.rolling_nobs.iloc[t] == ols.nobs
    return ols


def test_every_window_is_ols_through_gaps_and_the_change_to_a_full_window(gappy_market):
    y, x = (part.iloc[:260] for part in gappy_market)
    res = smb.RollingBeta(y, x, window=60, min_nobs=5).fit()
    assert res.betas.iloc[:6].isna().all().all()
    for t in range(6, len(y)):
        ols = assert_row_is_ols(res, y, x, max(t - 59, 0), t)
    assert_allclose(res.params, ols.params, rtol=1e-12)
    assert_allclose(res.betas_conf_int().iloc[-1], ols.conf_int().iloc[1], rtol=1e-9)
    assert_allclose([res.llf, res.aic, res.nobs], [ols.llf, ols.aic, ols.nobs])
    assert res.resid.index.equals(ols.resid.index)


@pytest.mark.parametrize("columns", [slice(None), slice(1, None), slice(None, None, -1)])
def test_several_factors_with_the_constant_anywhere_or_absent(three_factors, columns):
    y, x = three_factors[0], three_factors[1].iloc[:, columns]
    res = smb.RollingBeta(y, x, window=36).fit()
    for t in (35, 36, 71, 72, 500, 818):
        assert_row_is_ols(res, y, x, t - 35, t)


@pytest.mark.filterwarnings("ignore:.*bad tick:statsmodels_beta.SuspectInputWarning")
def test_outliers_and_25000_rows_leave_no_trace(daily):
    y, x = daily
    res = smb.RollingBeta(y, x, window=252).fit()
    for t in (251, 3000, 3251, 3252, 3253, 9000, 9251, 9252, 9300, 24_999):
        assert_row_is_ols(res, y, x, t - 251, t)


@pytest.mark.parametrize(
    "options",
    [
        *({"cov_type": name} for name in ("HC0", "HC1", "HC2", "HC3")),
        {"cov_type": "HAC", "cov_kwds": {"maxlags": 4}},
        {"cov_type": "HAC", "cov_kwds": {"maxlags": 2, "use_correction": True}, "use_t": True},
    ],
)
def test_robust_errors_apply_along_the_path(gappy_market, options):
    y, x = gappy_market
    res = smb.RollingBeta(y, x, window=60).fit(**options)
    for t in (61, 101, 130, 260, 818):
        ols = assert_row_is_ols(res, y, x, t - 59, t, **options)
        assert_allclose(res.betas_conf_int().iloc[t], ols.conf_int().iloc[1], rtol=1e-9)
    assert_allclose(res.cov_params(), ols.cov_params(), rtol=1e-9)
    assert_allclose(res.f_pvalue, ols.f_pvalue, rtol=1e-9)


def test_get_robustcov_results_leaves_the_original(market):
    res = smb.RollingBeta(*market).fit()
    before = res.betas_se
    robust = res.get_robustcov_results("HAC", maxlags=3)
    direct = res.model.fit(cov_type="HAC", cov_kwds={"maxlags": 3})
    assert_allclose(robust.betas_se, direct.betas_se)
    assert_allclose(robust.bse, direct.bse)
    assert_allclose(res.betas_se, before)
    assert res.cov_type == "nonrobust"
    with pytest.raises(TypeError, match="Did you mean 'maxlags'"):
        res.get_robustcov_results("HAC", maxlag=3)


def test_calendar_window_holds_the_rows_that_pandas_counts(daily):
    y, x = (part.iloc[:900].drop(part.index[400:440]) for part in daily)
    res = smb.RollingBeta(y, x, window="365D", min_nobs=20).fit()
    assert_allclose(res.rolling_nobs, y.rolling("365D").count())
    for t in (30, 260, 261, 400, 859):
        start = y.index.searchsorted(y.index[t] - pd.Timedelta(days=365), side="right")
        assert_row_is_ols(res, y, x, start, t)
    default = smb.RollingBeta(y, x, window=pd.Timedelta(weeks=52)).fit()
    assert default.betas.first_valid_index() == y.index[0] + pd.Timedelta(weeks=52)


def test_by_default_a_whole_window_passes_and_half_of_it_is_needed(market):
    y, x = market
    y.iloc[:10] = y.iloc[200:231] = np.nan
    missing = smb.RollingBeta(y, x, window=60).fit().betas["MktRF"].isna()
    assert list(np.flatnonzero(missing)) == [*range(69), *range(230, 260)]


@pytest.mark.parametrize("level", [0.0, 0.013])
def test_a_flat_market_gives_nan(market, level):
    y, x = market
    x.iloc[300:340, 1] = level
    res = smb.RollingBeta(y, x, window=24).fit()
    for path in (res.betas["MktRF"], res.betas_se["MktRF"], res.rolling_rsquared):
        assert list(np.flatnonzero(path.isna())) == [*range(23), *range(323, 340)]


def test_a_last_window_without_an_estimate_gives_nan_and_says_so(market):
    y, x = market
    y.iloc[-50:] = np.nan
    res = smb.RollingBeta(y, x).fit()
    assert np.isnan([*res.params, *res.bse, *res.current_beta, res.rsquared]).all()
    assert res.nobs == 10
    assert "too short or singular" in str(res.summary())
    assert_row_is_ols(res, y, x, 700, 759)


def test_a_history_shorter_than_the_window(market):
    y, x = (part.iloc[:30] for part in market)
    assert_row_is_ols(smb.RollingBeta(y, x, window=60, min_nobs=24).fit(), y, x, 0, 29)
    with pytest.raises(ValueError, match="lower min_nobs"):
        smb.RollingBeta(y, x, window=60)


def test_an_exact_fit_has_zero_error(market):
    x = market[1]
    res = smb.RollingBeta(x["MktRF"].rename("index fund"), x).fit()
    assert_allclose(res.betas.iloc[59:], 1, rtol=1e-12)
    assert (res.betas_se.iloc[59:] == 0).all().all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": 2}, "window must be at least 3"),
        ({"window": 60.5}, "whole number"),
        ({"window": "60m"}, "span of time"),
        ({"window": "60"}, "span of time"),
        ({"min_nobs": 61}, "exceeds window"),
        ({"min_nobs": 2}, "min_nobs must be at least 3"),
    ],
)
def test_bad_options(market, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        smb.RollingBeta(*market, **options)


def test_a_calendar_window_needs_dates(market):
    with pytest.raises(ValueError, match="needs dates"):
        smb.RollingBeta(*(part.to_numpy() for part in market), window="365D")


@given(st.integers(0, 2**32), st.integers(4, 30), st.floats(0, 0.4))
def test_any_window_and_pattern_of_gaps(seed, window, share):
    rng = np.random.default_rng(seed)
    x = sm.add_constant(rng.normal(0, 0.05, 80))
    y = np.where(rng.random(80) < share, np.nan, rng.normal(x[:, 1], 0.05))
    y[:4] = x[:4, 1] ** 2
    betas = smb.RollingBeta(y, x, window, min_nobs=4).fit().betas["x1"]
    for t in range(80):
        rows = [s for s in range(max(t - window + 1, 0), t + 1) if not np.isnan(y[s])]
        expected = np.polyfit(x[rows, 1], y[rows], 1)[0] if len(rows) >= 4 else np.nan
        assert_allclose(betas[t], expected, rtol=1e-9, atol=1e-12)


def test_stale_prices_get_a_note(market):
    y, x = market
    y.iloc[-70:] = 0.0
    assert "Check for stale prices" in str(smb.RollingBeta(y, x).fit().summary())


def test_the_summarys_sample_is_the_last_window(market):
    text = " ".join(str(smb.RollingBeta(*market, window=60).fit().summary()).split())
    assert "Sample: 2012-04 to 2017-03" in text
    assert "Path of Betas: 1953-12 to 2017-03" in text
