import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import linalg, stats
from statsmodels.multivariate.manova import MANOVA

import statsmodels_beta as smb

from .textbook import MIXES, WEIGHTINGS, Textbook, mix_id


@pytest.mark.parametrize("mix", MIXES, ids=mix_id)
def test_spec_test_is_hotelling_on_the_gls_errors(mix):
    book = Textbook(mix)
    t2 = 50 * book.eq12(book.free("gls", "two-pass"))
    d = 9 - book.x.shape[1]
    statistic = t2 * (47 - d) / (d * 46)
    test = book.model().fit(weighting="wls", estimator="modified").spec_test(robust=False)
    assert test.statistic == pytest.approx(statistic)
    assert test.pvalue == pytest.approx(stats.f.sf(statistic, d, 47 - d))
    assert test.distribution == f"F({d}, {47 - d})"


@pytest.mark.parametrize("mix", MIXES, ids=mix_id)
def test_robust_spec_test_against_dense_matrices(mix):
    book = Textbook(mix)
    theta = book.free("gls", "two-pass")
    errors, prices = book.y - book.x @ theta, book.m @ theta + book.f2
    shocks, slopes = book.factors - book.factor_mean, np.linalg.solve(book.s_f, prices)
    resid, y = book.returns - book.mean - shocks @ book.betas.T, (1 - shocks @ slopes)[:, None]
    g = (
        y
        * (resid + y * errors / (1 + prices @ slopes))
        @ np.linalg.svd(np.c_[book.x, np.zeros(9)])[0][:, book.x.shape[1] :]
    )
    statistic = g.sum(axis=0) @ np.linalg.solve(g.T @ g, g.sum(axis=0))
    test = book.model().fit().spec_test()
    assert_allclose([test.statistic, test.pvalue], [statistic, stats.chi2.sf(statistic, len(g.T))])


def test_the_summary_shows_and_explains_both_tests(model, excess, factors):
    res = model.fit()
    assert res.spec_test().statistic == pytest.approx(109.41, abs=0.005)
    assert res.spec_test().distribution == "chi2(14)"
    assert "Prob (spec. test): 0.000" in " ".join(res.summary().as_text().split())
    assert "The model is rejected at 5%" in notes(res)
    assert "not identified, so a small value is good" in notes(res)
    true = smb.TwoPassCSR(excess - res.pricing_errors, factors).fit()
    assert "not rejected" in notes(true)
    assert "seldom rejects" in notes(smb.TwoPassCSR(excess[:30], factors[:30]).fit())


def test_rsquared_in_each_weighting(model, excess):
    res = model.fit()
    design = sm.add_constant(res.betas)
    ols = sm.OLS(excess.mean(), design).fit()
    assert_allclose([res.rsquared, res.rsquared_adj], [ols.rsquared, ols.rsquared_adj])
    wls = sm.WLS(excess.mean(), design, res.betas_se["SMB"] ** -2).fit()
    assert model.fit(weighting="wls").rsquared == pytest.approx(wls.rsquared)
    errors, spread = (
        sm.GLS(excess.mean(), x, excess.cov()).fit().ssr for x in (design, design["const"])
    )
    assert model.fit(weighting="gls").rsquared == pytest.approx(1 - errors / spread)


def test_rsquared_of_a_restricted_model_is_against_a_constant(excess, factors):
    res = smb.TwoPassCSR(excess, factors["MktRF"], traded="MktRF", zero_beta=False).fit()
    assert res.rsquared == pytest.approx(1 - (res.resid**2).mean() / excess.mean().var(ddof=0))
    assert res.rsquared < 0
    assert np.isnan(smb.TwoPassCSR(excess - excess.mean() + 0.01, factors).fit().rsquared)


def test_gls_rank_test_of_one_factor_is_manova(excess, factors):
    returns = excess.iloc[:90, :6]
    factor = factors["HML"].iloc[:90]
    for zero_beta, endog in ((False, returns), (True, returns.diff(axis=1).iloc[:, 1:])):
        manova = MANOVA(endog.to_numpy(), sm.add_constant(factor).to_numpy()).mv_test()
        expected = manova.results["x1"]["stat"].loc["Wilks' lambda"]
        test = smb.TwoPassCSR(returns, factor, zero_beta=zero_beta).fit(weighting="gls").rank_test()
        assert_allclose([test.statistic, test.pvalue], list(expected[["F Value", "Pr > F"]]))


@pytest.mark.parametrize("mix", MIXES[:-2], ids=mix_id)
@pytest.mark.parametrize(
    ("weighting", "n_assets"), [("gls", 9), ("ols", 9), ("ols", 70), ("wls", 9), ("wls", 70)]
)
def test_rank_test_against_dense_matrices(mix, weighting, n_assets):
    book = Textbook(mix, n_assets=n_assets)
    book.moments(weighting)
    root = np.linalg.cholesky(book.w).T
    x, df = root @ book.x, 46
    ratios, vectors = linalg.eigh(book.m.T @ np.linalg.solve(book.s_f, book.m), x.T @ x)
    length, d = 50 / ratios[-1], n_assets - x.shape[1] + 1
    if weighting == "gls":
        statistic, dfs = length * (df - d + 1) / (d * df), (d, df - d + 1)
    else:
        others = x @ vectors[:, :-1]
        leftover = (np.eye(n_assets) - others @ others.T) @ root
        sigma = leftover @ book.sigma @ leftover.T
        trace, square = np.trace(sigma), np.sum(sigma**2)
        h = min(((df + 1) * trace**2 - 2 * square) / (df * square - trace**2), d)
        statistic, dfs = length / trace * (1 if weighting == "ols" else 44 / 46), (h, h * df)
    test = book.model().fit(weighting=weighting).rank_test()
    assert_allclose([test.statistic, test.pvalue], [statistic, stats.f.sf(statistic, *dfs)], 1e-6)


def test_rank_test_needs_an_estimated_regressor(excess, factors):
    res = smb.TwoPassCSR(excess, factors, long_short=factors.columns).fit()
    with pytest.raises(ValueError, match="nothing to test"):
        res.rank_test()
    assert "rank test" not in res.summary().as_text()


def notes(res):
    return " ".join(res.summary().extra_txt.split())


@pytest.mark.parametrize("weighting", WEIGHTINGS)
def test_notes_name_what_is_not_identified(factors, weighting):
    rng = np.random.default_rng(0)
    spread = rng.normal(0.5, 0.5, 20)
    noise = rng.normal(0, 0.02, (819, 20))

    def fit(*betas, **options):
        returns = factors @ np.array(np.broadcast_arrays(*betas)) + noise
        return notes(smb.TwoPassCSR(returns, factors, **options).fit(weighting=weighting))

    text = fit(1.0, spread, 0.0)
    assert "betas on MktRF are indistinguishable from each other" in text
    assert "betas on HML are indistinguishable from zero" in text
    assert "SMB" not in text
    assert "indistinguishable" not in fit(1.0, spread, spread**2, zero_beta=False)
    assert "indistinguishable" not in fit(spread**2, spread, 0.0, long_short="HML")
    collinear = fit(spread**2, spread, 2 * spread)
    assert "may not be identified" in collinear
    assert "betas on" not in collinear
    assert "may not be identified" in fit(1.0, spread, spread**2, traded="MktRF")


@pytest.fixture(scope="module")
def size_and_value(shared_data):
    def first_table(name):
        lines = (shared_data / "french" / name).read_text().splitlines()
        start = next(i for i, line in enumerate(lines) if line.startswith("196307"))
        return np.loadtxt(lines[start : start + 660], delimiter=",")[:, 1:] / 100

    factors = first_table("F-F_Research_Data_Factors.CSV")
    returns = first_table("25_Portfolios_5x5.CSV") - factors[:, 3:]
    return returns, pd.DataFrame(factors[:, :3], columns=["MktRF", "SMB", "HML"])


@pytest.mark.parametrize("weighting", WEIGHTINGS)
@pytest.mark.slow
def test_a_noise_factor_is_flagged_and_real_ones_are_not(size_and_value, weighting):
    returns, factors = size_and_value
    assert "indistinguishable" not in notes(
        smb.TwoPassCSR(returns, factors).fit(weighting=weighting)
    )
    rng, flagged = np.random.default_rng(0), []
    for _ in range(100):
        model = smb.TwoPassCSR(returns, factors.assign(noise=rng.normal(0, 0.03, 660)))
        text = " ".join(model.fit(weighting=weighting).rank_test().notes)
        assert not any(name in text for name in factors)
        flagged.append("noise are indistinguishable from zero" in text)
    assert 0.9 <= np.mean(flagged) < 0.99
