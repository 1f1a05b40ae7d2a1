import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import statsmodels_beta as smb


@pytest.mark.parametrize("cov_type", ["nonrobust", "HC1"])
def test_path_is_ols_on_the_rows_so_far(gappy_market, cov_type):
    y, x = gappy_market
    res = smb.RecursiveBeta(y, x).fit(cov_type=cov_type)
    assert res.betas.first_valid_index() == y.index[13]  # twelve complete rows
    for t in (13, 14, 99, 100, 103, 250, 818):
        ols = sm.OLS(y.iloc[: t + 1], x.iloc[: t + 1], missing="drop").fit(cov_type=cov_type)
        assert_allclose(res.betas.iloc[t], ols.params.iloc[1:], rtol=1e-9)
        assert_allclose(res.betas_se.iloc[t], ols.bse.iloc[1:], rtol=1e-9)
    assert_allclose([*res.params, *res.bse, res.llf], [*ols.params, *ols.bse, ols.llf], rtol=1e-10)


@pytest.mark.filterwarnings("ignore:.*bad tick:statsmodels_beta.SuspectInputWarning")
def test_25000_rows(daily):
    y, x = daily
    res = smb.RecursiveBeta(y, x).fit()
    for t in (2999, 3000, 9000, 24_999):
        ols = sm.OLS(y.iloc[: t + 1], x.iloc[: t + 1], missing="drop").fit()
        assert_allclose(res.betas.iloc[t], ols.params.iloc[1:], rtol=1e-9)
        assert_allclose(res.betas_se.iloc[t], ols.bse.iloc[1:], rtol=1e-9)


def test_recursive_residuals_follow_their_definition(three_factors):
    y, x = (part.iloc[:120].copy() for part in three_factors)
    y.iloc[[2, 50]] = np.nan
    res = smb.RecursiveBeta(y, x).fit()
    resid, y, x = res.resid_recursive.dropna(), y.dropna(), x[y.notna()].to_numpy()
    assert resid.index.equals(y.index[4:])
    for t in range(4, len(y)):
        inverse = np.linalg.pinv(x[:t])
        error = y.iloc[t] - x[t] @ inverse @ y.iloc[:t]
        expected = error / np.sqrt(1 + np.sum((x[t] @ inverse) ** 2))
        assert_allclose(resid.iloc[t - 4], expected, rtol=1e-8)
    assert_allclose(resid @ resid, res.ssr)


def test_a_flat_start_gives_nan_until_the_market_moves(market):
    y, x = market
    x.iloc[:30, 1] = 0.01
    res = smb.RecursiveBeta(y, x, min_nobs=3).fit()
    assert res.betas.first_valid_index() == y.index[30]
    assert res.resid_recursive.first_valid_index() == y.index[31]


def test_nested_models_compare_as_in_ols(three_factors):
    y, x = (part.to_numpy() for part in three_factors)
    ours = smb.RecursiveBeta(y, x).fit(), smb.RecursiveBeta(y, x[:, :2]).fit()
    theirs = sm.OLS(y, x).fit(), sm.OLS(y, x[:, :2]).fit()
    for name in ("compare_f_test", "compare_lm_test", "compare_lr_test"):
        assert_allclose(getattr(ours[0], name)(ours[1]), getattr(theirs[0], name)(theirs[1]))


def test_predictions_match_columns_by_name(three_factors):
    y, x = three_factors
    res, ols = smb.RecursiveBeta(y, x).fit(), sm.OLS(y, x).fit()
    assert_allclose(res.predict(x.iloc[:3, ::-1]), ols.predict(x.iloc[:3]))
    assert_allclose(res.predict([1, 0.01, 0, 0]), ols.predict([1, 0.01, 0, 0]))
    expected = ols.get_prediction(x.iloc[:3]).summary_frame()
    assert_allclose(res.get_prediction(x.iloc[:3, ::-1]).summary_frame(), expected)
    with pytest.raises(ValueError, match="must have the model's columns"):
        res.predict(x.iloc[:3, 1:])


def test_formula_terms_are_known_to_statsmodels(french):
    data = french.assign(era=np.where(french.index.year < 1980, "early", "late"))
    res = smb.RecursiveBeta.from_formula("Utils ~ MktRF * era", data).fit()
    ols = sm.OLS.from_formula("Utils ~ MktRF * era", data).fit()
    assert_allclose(
        res.wald_test_terms(scalar=True).table, ols.wald_test_terms(scalar=True).table, rtol=1e-8
    )
    assert_allclose(
        res.predict({"MktRF": 0.02, "era": "late"}), ols.predict(data.iloc[[-1]].assign(MktRF=0.02))
    )


def test_new_rows_in_any_form_or_order(french):
    x = pl.DataFrame({"const": 1.0, "MktRF": french["MktRF"].to_numpy()})
    res = smb.RecursiveBeta(french["Utils"], x).fit()
    assert_allclose(res.predict(x[:2].select("MktRF", "const")), res.fittedvalues.iloc[:2])
    assert_allclose(res.predict({"MktRF": 0.0023, "const": 1}), res.fittedvalues.iloc[0])
    lagged = smb.RecursiveBeta.from_formula("Utils ~ MktRF + MktRF.shift(1)", french).fit()
    assert_allclose(lagged.predict(french.iloc[::-1]).iloc[-2::-1], lagged.fittedvalues)


def test_years_newest_first_are_sorted(market):
    y, x = (part.iloc[:40].set_axis(range(1980, 2020)) for part in market)
    assert_allclose(
        smb.RecursiveBeta(y[::-1], x[::-1]).fit().betas, smb.RecursiveBeta(y, x).fit().betas
    )


def test_a_joint_test_does_not_depend_on_a_regressors_units(three_factors):
    y, x = three_factors
    tests = [
        smb.RecursiveBeta(y, x * [1, 1, 1, unit]).fit().f_test("SMB = 1, HML = 0").fvalue
        for unit in (1, 1e12)
    ]
    assert_allclose(tests, sm.OLS(y, x).fit().f_test("SMB = 1, HML = 0").fvalue)


def test_polars_data_and_subset(french):
    table = pl.DataFrame({name: french[name].to_numpy() for name in ("Utils", "MktRF")})
    res = smb.RecursiveBeta.from_formula("Utils ~ MktRF", table, table["MktRF"] > 0).fit()
    assert_allclose(
        res.params, sm.OLS.from_formula("Utils ~ MktRF", french[french["MktRF"] > 0]).fit().params
    )
