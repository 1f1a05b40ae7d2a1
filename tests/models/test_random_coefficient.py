import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import optimize, stats
from statsmodels.tools.numdiff import approx_fprime_cs

import statsmodels_beta as smb

from .plain import random_coefficient_by_wls


@pytest.fixture
def steady(market):
    """Noise that shrinks when the market moves, so that gamma is zero."""
    x = market[1]
    noise = np.random.default_rng(0).normal(0, 0.03, len(x)) / (1 + 10 * x["MktRF"].abs())
    return x["MktRF"] + noise, x


@pytest.mark.parametrize("which", ["gappy_market", "three_factors", "steady"])
def test_equals_kalman_with_rho_fixed_at_zero(which, request):
    y, x = request.getfixturevalue(which)
    res, kalman = smb.RandomCoefficientBeta(y, x).fit(), smb.KalmanBeta(y, x)
    other = kalman.fit_constrained({f"rho.{name}": 0 for name in kalman.varying}, cov_type="approx")
    assert_allclose(res.llf, other.llf, rtol=1e-11)
    assert_allclose(res.aic, other.aic, rtol=1e-11)
    assert_allclose(res.params, other.params[res.params.index], rtol=1e-5)
    assert_allclose(res.bse, other.bse[res.params.index], rtol=1e-5)
    for name in ("betas", "betas_se", "betas_se_total"):
        assert_allclose(getattr(res, name), getattr(other, name), rtol=1e-5, atol=1e-6)
    assert_allclose(
        res.forecast_beta(2).summary_frame(), other.forecast_beta(2).summary_frame(), 1e-5
    )


@pytest.mark.slow
def test_reaches_the_brute_force_maximum_on_48_industries(industries):
    returns, x = industries
    for name, y in returns.items():
        res = smb.RandomCoefficientBeta(y, x).fit()
        gamma, wls = random_coefficient_by_wls(y.to_numpy(), x.to_numpy(), points=80)
        assert -1e-9 < res.llf - wls.llf < 1e-6, name
        assert_allclose(res.gamma, gamma, rtol=1e-3, atol=1e-3)
        assert (res.gamma.iloc[0] == 0) == (gamma == 0)
    assert len(returns.columns) == 48


def test_reaches_the_maximum_on_short_samples_of_stocks(stocks):
    gammas = []
    for start in (0, 200, 330):
        data = stocks.iloc[start : start + 60]
        x = sm.add_constant(data["SP500"].to_numpy())
        for name in data.columns[:20]:
            res = smb.RandomCoefficientBeta(data[name].to_numpy(), x).fit()
            assert res.llf > random_coefficient_by_wls(data[name].to_numpy(), x, 40)[1].llf - 1e-9
            gammas.append(res.gamma.iloc[0])
    assert 5 < gammas.count(0) < 55


def test_the_papers_equations_without_an_intercept(market):
    y, x = market[0].to_numpy(), market[1]["MktRF"].to_numpy()
    res = smb.RandomCoefficientBeta(y, x).fit()
    (beta, shock, noise), gamma, n = res.params, res.gamma["x1"], len(y)
    spread = 1 + gamma * x**2
    assert_allclose(beta, np.sum(x * y / spread) / np.sum(x**2 / spread))  # eq. 8
    assert_allclose(noise, np.mean((y - beta * x) ** 2 / spread))  # eq. 9
    assert_allclose(res.sigma2_unbiased, noise * n / (n - 1))  # eq. 11
    assert_allclose(res.betas["x1"], (beta + gamma * x * y) / spread)  # eq. 18
    assert_allclose(res.betas_se["x1"] ** -2, x**2 / noise + 1 / shock)  # eq. 19
    assert_allclose(
        res.regression_tendency["x1"], gamma * (x * y - beta * x**2) / spread, atol=1e-14
    )
    assert_allclose(
        res.betas_se_total["x1"] ** 2, res.betas_se["x1"] ** 2 + (res.bse[0] / spread) ** 2
    )
    assert_allclose(res.llf, stats.norm.logpdf(y, beta * x, np.sqrt(noise * spread)).sum())


def test_analytic_derivatives(three_factors):
    model = smb.RandomCoefficientBeta(*three_factors, varying=["HML", "MktRF"])
    res = model.fit(cov_type="HC0")
    assert list(res.params.index[4:]) == ["sigma2.MktRF", "sigma2.HML", "sigma2"]
    params = res.params.to_numpy() * 1.1
    assert_allclose(model.score_obs(params), approx_fprime_cs(params, model.loglikeobs), 1e-7, 1e-9)
    assert_allclose(model.hessian(params), approx_fprime_cs(params, model.score), rtol=1e-7)
    assert_allclose(model.score(res.params) * res.bse, 0, atol=1e-6)
    bread, scores = np.linalg.inv(model.hessian(res.params)), model.score_obs(res.params)
    assert_allclose(res.cov_params(), bread @ scores.T @ scores @ bread, rtol=1e-7)
    assert_allclose(res.bsejhj, res.bse)


def test_zero_gamma_is_ols_and_the_summary_says_so(steady):
    res, ols = smb.RandomCoefficientBeta(*steady).fit(), sm.OLS(*steady).fit()
    assert res.gamma["MktRF"] == 0
    assert_allclose([res.llf, res.sigma2_unbiased], [ols.llf, ols.scale])
    assert_allclose(res.betas_se, ols.bse["MktRF"] * np.sqrt(817 / 819))
    assert np.isnan(res.bse["sigma2.MktRF"])
    assert_allclose(res.t_test("MktRF = 1").sd, res.bse["MktRF"])
    assert np.isnan(res.t_test("sigma2.MktRF = 0").pvalue)
    test = res.constancy_test(robust=False)
    assert (test.statistic, test.pvalue) == (0, 1)
    assert "sigma2.MktRF is zero" in str(res.summary())


def test_likelihood_ratio(stocks):
    res = smb.RandomCoefficientBeta.from_formula("XOM ~ SP500", stocks).fit()
    test, ratio = (
        res.constancy_test(robust=False),
        2 * (res.llf - sm.OLS.from_formula("XOM ~ SP500", stocks).fit().llf),
    )
    assert_allclose([test.statistic, test.pvalue], [ratio, stats.chi2.sf(ratio, 1) / 2])
    assert "H0: the beta on 'SP500' is constant" in str(test)
    simulated = res.constancy_test(robust=False, reps=199, rng=1)
    assert simulated == res.constancy_test(robust=False, reps=199, rng=1)
    assert 0.005 <= simulated.pvalue < 0.1


def test_hildreth_houck_matches_the_matrix_formula(market):
    y, x = (part.to_numpy()[:300] for part in market)
    res = smb.RandomCoefficientBeta(y, x).fit(estimator="hildreth-houck")
    maker = np.eye(300) - x @ np.linalg.pinv(x)
    auxiliary = sm.OLS((maker @ y) ** 2, maker**2 @ x[:, ::-1] ** 2).fit(cov_type="HC0")
    assert_allclose(res.params[2:], auxiliary.params)
    assert_allclose(res.bse[2:], auxiliary.bse)
    gls = sm.WLS(y, x, 1 / (x[:, ::-1] ** 2 @ auxiliary.params)).fit()
    assert_allclose(res.params[:2], gls.params)
    assert_allclose(res.cov_params()[:2, :2], gls.normalized_cov_params)


def test_a_negative_hildreth_houck_variance_is_constrained_and_reported(steady):
    res = smb.RandomCoefficientBeta(*steady).fit(estimator="hildreth-houck")
    assert res.params["sigma2.MktRF"] == 0
    assert "Unconstrained, Hildreth-Houck gives -" in " ".join(str(res.summary()).split())


@pytest.mark.parametrize(
    "priors",
    [
        {"MktRF": 1.0},
        {"const": 0, "MktRF": 0.6},
        {"sigma2.MktRF": 0.05},
        {"sigma2": 1e-3, "const": 0.0},
    ],
)
def test_the_rest_is_estimated_given_some_priors(market, priors):
    model = smb.RandomCoefficientBeta(*market)
    res, full = model.fit(priors=priors), model.fit()
    free = ~res.params.index.isin(priors)

    def depth(values):
        params = res.params.copy()
        params[free] = values * full.params[free]
        return -model.loglike(params)

    best = optimize.minimize(depth, np.ones(free.sum()), method="Nelder-Mead", tol=1e-8)
    assert -1e-9 < res.llf + best.fun < 1e-5
    assert res.params[~free].to_dict() == priors
    assert list(res.bse.notna()) == list(free)
    assert_allclose(res.aic, 2 * free.sum() - 2 * res.llf)


def test_forecasts_at_expected_returns(french):
    priors = {"Intercept": 0.0, "MktRF": 1.0, "sigma2.MktRF": 0.2, "sigma2": 0.001}
    res = smb.RandomCoefficientBeta.from_formula("Utils ~ MktRF", french).fit(priors=priors)
    assert_allclose(res.forecast_beta(2).betas, 1.0)
    assert_allclose(res.forecast_beta(2).betas_se, np.sqrt(0.2))
    forecast = res.forecast_beta(endog=[0.15, 0.0], exog=pd.DataFrame({"MktRF": [0.1, 0.1]}))
    assert_allclose(forecast.betas["MktRF"], [4 / 3, 1 / 3])  # gamma is 200
    assert_allclose(forecast.betas_se["MktRF"] ** 2, 1 / 15)
    assert_allclose(res.get_prediction({"MktRF": 0.1}).se_obs ** 2, 0.003)
    with pytest.raises(ValueError, match="both endog and exog"):
        res.forecast_beta(endog=0.1)


def test_bad_options(market):
    model = smb.RandomCoefficientBeta(*market)
    with pytest.raises(ValueError, match="Did you mean 'MktRF'"):
        smb.RandomCoefficientBeta(*market, varying="Mkt")
    with pytest.raises(ValueError, match="cannot be told from the noise"):
        smb.RandomCoefficientBeta(*market, varying=["const", "MktRF"])
    with pytest.raises(ValueError, match="priors names 'beta'"):
        model.fit(priors={"beta": 1})
    with pytest.raises(ValueError, match="above 0"):
        model.fit(priors={"sigma2": 0})
    with pytest.raises(ValueError, match="perfect fit"):
        smb.RandomCoefficientBeta(market[1]["MktRF"], market[1])


def test_expected_returns_are_matched_by_date(market):
    y, x = market
    res = smb.RandomCoefficientBeta(y, x).fit()
    forecast = res.forecast_beta(endog=y.iloc[2::-1], exog=x.iloc[:3])
    assert_allclose(forecast.betas, res.betas.iloc[:3])


def test_a_factor_of_constant_size_cannot_vary(market):
    y, x = market
    with pytest.raises(ValueError, match="Name fewer in varying"):
        smb.RandomCoefficientBeta(y, x.assign(up=np.where(x["MktRF"] > 0, 1.0, -1.0)))


def test_the_summary_names_no_estimator_where_all_is_given(market):
    priors = {"const": 0.0, "MktRF": 0.5, "sigma2.MktRF": 0.1, "sigma2": 0.001}
    text = str(smb.RandomCoefficientBeta(*market).fit(priors=priors).summary())
    assert "all given" in text
    assert "mle" not in text
