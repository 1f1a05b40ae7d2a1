import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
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
