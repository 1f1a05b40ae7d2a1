import pytest
from numpy.testing import assert_allclose

import statsmodels_beta as smb

from ..inputs.frames import DAYS, LONG, simulate, stack


def test_month_end_betas_hedge_the_next_months_days():
    returns, market = simulate(DAYS, firms=3, scale=0.01)
    results = smb.estimate_betas(returns, market, window="3M", at="month-end")
    known = results.betas["Mkt"].reindex(DAYS).ffill()
    for lag in (1, 2):
        expected = (returns - known.shift(lag).mul(market, axis=0)).dropna()
        for betas in (results, results.betas["Mkt"].iloc[::-1, ::-1]):
            hedged = smb.hedged_returns(returns, market, betas, lag=lag)
            assert hedged.index.equals(expected.index)
            assert_allclose(hedged, expected)
    assert_allclose(
        smb.hedged_returns(stack(returns, market), "Mkt", results, lag=2, **LONG), expected
    )


def test_several_factors_and_absent_months(panel):
    returns, factors = (frame.drop(frame.index[150:152]) for frame in panel)
    results = smb.estimate_betas(returns, factors, window=36)
    expected = returns - sum(
        results.betas[name]
        .dropna(how="all")
        .reindex(returns.index, method="ffill")
        .shift()
        .mul(factors[name], axis=0)
        for name in factors
    )
    hedged = smb.hedged_returns(returns, factors, results)
    assert_allclose(hedged, expected.iloc[36:])


def test_betas_that_nobody_could_have_used_are_refused(panel):
    returns, factors = panel
    market = factors["MktRF"]
    with pytest.raises(ValueError, match="uses later returns"):
        smb.hedged_returns(returns, market, smb.estimate_betas(returns, market, "ols"))
    with pytest.raises(ValueError, match="lag must be at least 1"):
        smb.hedged_returns(returns, market, smb.estimate_betas(returns, market), lag=0)
    with pytest.raises(ValueError, match="betas are on 'MktRF', but factors has 'MktRF', 'SMB'"):
        smb.hedged_returns(returns, factors, smb.estimate_betas(returns, market))


def test_one_assets_own_model_can_hedge_it(panel):
    stock, market = panel[0]["NoDur"], panel[1]["MktRF"]
    results = smb.RollingBeta.from_formula("NoDur ~ MktRF", panel[0].join(market)).fit()
    expected = (stock - results.betas["MktRF"].shift() * market).iloc[60:]
    assert_allclose(smb.hedged_returns(stock, market, results.betas)["NoDur"], expected)
    with pytest.raises(TypeError, match=r"results.betas\[.*no later returns"):
        smb.hedged_returns(stock, market, results)
