import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.multivariate.manova import MANOVA

import statsmodels_beta as smb


@pytest.fixture
def data(french):
    recent = french["2000":]
    excess = recent.filter(regex=r"^S\dV").sub(recent["RF"], axis=0)
    return excess, recent[["MktRF", "SMB", "HML"]]


def test_equals_manova_on_the_intercepts(data):
    returns, factors = data
    manova = MANOVA(returns.to_numpy(), sm.add_constant(factors).to_numpy()).mv_test()
    expected = manova.results["x0"]["stat"].loc["Wilks' lambda"]
    test = smb.grs_test(returns, factors)
    assert_allclose([test.statistic, test.pvalue], list(expected[["F Value", "Pr > F"]]))
    assert test.distribution == "F(9, 195)"
    assert "alphas) are zero" in str(test)


def test_one_asset_is_the_t_test_of_its_alpha(data):
    returns, factors = data
    ols = sm.OLS(returns["S1V1"], sm.add_constant(factors)).fit()
    assert smb.grs_test(returns["S1V1"], factors).pvalue == pytest.approx(ols.pvalues["const"])


def test_equals_the_spec_test_of_traded_factors(data):
    res = smb.TwoPassCSR(*data, traded=data[1].columns, zero_beta=False).fit()
    percent = smb.grs_test(100 * data[0].to_numpy(), 100 * data[1].to_numpy())
    assert res.spec_test(robust=False).statistic == pytest.approx(percent.statistic)


def test_gaps_and_bad_input(data):
    returns, factors = data
    holed = returns.assign(S1V1=returns["S1V1"].where(returns.index != "2000-01"))
    with pytest.raises(ValueError, match="NaN in 'S1V1' at 2000-01"):
        smb.grs_test(holed, factors)
    test = smb.grs_test(holed, factors, missing="drop")
    assert test.statistic == pytest.approx(smb.grs_test(returns[1:], factors[1:]).statistic)
    assert "2000-01" in test.notes[0]
    assert smb.grs_test(holed, factors, missing="drop-assets").distribution == "F(8, 196)"
    with pytest.raises(ValueError, match="Every asset"):
        smb.grs_test(returns * np.nan, factors, missing="drop-assets")
    with pytest.raises(ValueError, match=r"grs_test .* 9 assets and 12 periods"):
        smb.grs_test(returns[:12], factors[:12])
    with pytest.raises(ValueError, match="none for 'SMB'"):
        smb.grs_test(returns.join(factors["SMB"]), factors)


@pytest.mark.parametrize(
    ("k", "robust", "many"), [(3, 9.6535, 30.728), (4, 6.0937, 10.467)], ids=["FF3", "FF4"]
)
def test_reference_values_of_the_other_methods(french, excess, k, robust, many):
    factors = french[["MktRF", "SMB", "HML", "Mom"][:k]]
    test = smb.grs_test(excess, factors, method="robust")
    assert test.statistic == pytest.approx(robust, abs=5e-5)
    assert test.distribution == f"F(18, {801 - k})"
    test = smb.grs_test(excess, factors, method="pesaran-yamagata")
    assert test.statistic == pytest.approx(many, abs=5e-4)
    assert "volatility is common" in str(test)


def many_stocks(n):
    rng = np.random.default_rng(0)
    factor = rng.normal(0.01, 0.04, (40, 1))
    resid = rng.normal(0, 0.1, (40, n)) + rng.normal(0, 0.1, (40, 20))[:, np.arange(n) % 20]
    return factor * rng.normal(1, 0.4, n) + resid, factor


def squared_t(returns, factor):
    x = sm.add_constant(factor)
    coefs, ssr = np.linalg.lstsq(x, returns, rcond=None)[:2]
    return coefs[0] ** 2 / (ssr / 38 * np.linalg.inv(x.T @ x)[0, 0]), returns - x @ coefs


def test_pesaran_yamagata_against_the_dense_correlations():
    returns, factor = many_stocks(1500)
    with pytest.raises(ValueError, match="method='pesaran-yamagata'"):
        smb.grs_test(returns, factor)
    t2, resid = squared_t(returns, factor)
    r2 = np.corrcoef(resid.T)[np.triu_indices(1500, 1)] ** 2
    rho = np.mean(r2 * (38 * r2 >= stats.norm.isf(0.05 / 1499) ** 2))
    j = np.sum(t2 * 36 / 38 - 1) / np.sqrt(1500 * 2 * 37 / 34 * (1 + 1499 * rho))
    test = smb.grs_test(returns, factor, method="pesaran-yamagata")
    assert_allclose([test.statistic, test.pvalue], [j, stats.norm.sf(j)])
    with pytest.raises(ValueError, match="at least 2 assets and 7 periods"):
        smb.grs_test(returns[:6], factor[:6], method="pesaran-yamagata")


def test_bootstrap_against_refitted_regressions():
    returns, factor = many_stocks(60)
    fitted = factor @ np.linalg.lstsq(factor, returns, rcond=None)[0]
    signs = np.random.default_rng(5).choice([-1.0, 1.0], (199, 40, 1))
    draws = [squared_t(fitted + s * (returns - fitted), factor)[0].mean() for s in signs]
    statistic = squared_t(returns, factor)[0].mean()
    test = smb.grs_test(returns, factor, method="bootstrap", reps=199, rng=5)
    assert test.statistic == pytest.approx(statistic)
    assert test.pvalue == (1 + np.sum(draws >= statistic)) / 200
