import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import optimize, stats

import statsmodels_beta as smb

from .textbook import ESTIMATORS, MIXES, WEIGHTINGS, Textbook, mix_id


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, [0.026794, -0.019154, 0.000974, 0.001521]),
        ({"weighting": "wls"}, [0.017527, -0.010555, 0.001732, 0.002036]),
        ({"weighting": "gls"}, [0.011077, -0.003982, 0.001469, 0.003333]),
        ({"weighting": "gls", "estimator": "mle"}, [0.013042, -0.005936, 0.001507, 0.003300]),
    ],
)
def test_reference_prices(model, options, expected):
    params = model.fit(**options).params
    assert list(params.index) == ["zero_beta", "MktRF", "SMB", "HML"]
    assert_allclose(params, expected, rtol=0, atol=5e-7)


@pytest.mark.parametrize("mix", MIXES, ids=mix_id)
@pytest.mark.parametrize("weighting", WEIGHTINGS)
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_equals_the_printed_formulas(mix, weighting, estimator):
    book = Textbook(mix)
    params, _, errors = book.split(book.estimate(weighting, estimator))
    res = book.model().fit(weighting=weighting, estimator=estimator)
    assert_allclose(res.params, params, atol=1e-12)
    assert_allclose(res.pricing_errors, errors, atol=1e-12)
    assert_allclose(res.gammas.mean(), params, atol=1e-12)


@pytest.mark.parametrize("mix", MIXES[:-1], ids=mix_id)
@pytest.mark.parametrize("weighting", WEIGHTINGS)
def test_mle_is_the_minimum_of_eq_12(mix, weighting):
    book = Textbook(mix)
    start = book.free(weighting, "two-pass")
    scale = book.eq12(start)
    search = optimize.minimize(lambda x: book.eq12(x / 100) / scale, 100 * start, tol=1e-9)
    res = book.model().fit(weighting=weighting, estimator="mle")
    assert_allclose(res.params, book.expand(search.x / 100), atol=2e-8)
    assert res.objective == pytest.approx(search.fun * scale)


@pytest.mark.parametrize("mix", [MIXES[0], MIXES[2], MIXES[4]], ids=mix_id)
def test_mle_maximises_the_normal_likelihood(mix):
    book = Textbook(mix)
    start = book.free("gls", "two-pass")

    def regress(theta):
        # Given the prices, betas and the residual covariance concentrate out by least squares.
        params = book.expand(theta / 100)
        y = book.returns - params[0] - book.characteristics @ params[4:]
        x = book.factors - book.factor_mean + params[1:4]
        betas = np.linalg.lstsq(x, y, rcond=None)[0]
        return betas.T, y - x @ betas

    def log_det(theta):
        resid = regress(theta)[1]
        return np.linalg.slogdet(resid.T @ resid)[1]

    best = optimize.minimize(log_det, 100 * start, jac="3-point", tol=1e-9).x / 100
    res = book.model().fit(weighting="gls", estimator="mle")
    assert_allclose(res.params, book.expand(best), atol=1e-7)
    betas, resid = regress(100 * best)
    assert_allclose(res.constrained_betas, betas, atol=1e-6)
    normal = stats.multivariate_normal(cov=resid.T @ resid / len(resid))
    assert res.llf == pytest.approx(normal.logpdf(resid).sum())


@pytest.mark.parametrize("mix", [MIXES[0], MIXES[2], MIXES[4]], ids=mix_id)
@pytest.mark.parametrize("start", [0.0, 0.05])
def test_theorem_4_gls_is_one_gauss_newton_step_from_any_prices(mix, start):
    book = Textbook(mix)
    book.moments("gls")
    p = book.x.shape[1]
    whiten = np.linalg.cholesky(book.w)

    def resid(vector):
        params, betas = book.expand(vector[:p]), vector[p:].reshape(-1, 3)
        fitted = (book.factors - book.factor_mean + params[1:4]) @ betas.T
        fitted += params[0] + book.characteristics @ params[4:]
        return ((book.returns - fitted) @ whiten).ravel()

    point = np.r_[np.full(p, start), book.betas.ravel()]
    # The model is linear in each single parameter, so a unit step gives its exact derivative.
    jacobian = np.column_stack([resid(point + unit) - resid(point) for unit in np.eye(len(point))])
    point -= np.linalg.lstsq(jacobian, resid(point), rcond=None)[0]
    assert_allclose(book.model().fit(weighting="gls").params, book.expand(point[:p]), atol=1e-11)


@pytest.mark.parametrize("mix", MIXES[:-1], ids=mix_id)
@pytest.mark.parametrize("weighting", WEIGHTINGS)
def test_gammas_are_one_regression_per_period(mix, weighting):
    book = Textbook(mix)
    book.moments(weighting)
    gammas = book.model().fit(weighting=weighting).gammas
    for t in (0, 17):
        f2 = book.factors[t] * (book.kinds != "g")
        ols = sm.GLS(book.returns[t] - book.betas @ f2, book.x, np.linalg.inv(book.w)).fit()
        assert_allclose(gammas.iloc[t], book.expand(ols.params, f2), atol=1e-12)


def test_first_pass_is_ols(model, excess, factors):
    res, ols = model.fit(), sm.OLS(excess["S1V5"], sm.add_constant(factors)).fit()
    assert_allclose(res.betas.loc["S1V5"], ols.params.iloc[1:])
    assert_allclose(res.betas_se.loc["S1V5"], ols.bse.iloc[1:])
    assert_allclose(
        [res.alphas["S1V5"], res.alphas_se["S1V5"]], [ols.params.iloc[0], ols.bse.iloc[0]]
    )
    other = sm.OLS(excess["S5M1"], sm.add_constant(factors)).fit()
    assert res.resid_cov().loc["S1V5", "S5M1"] == pytest.approx(ols.resid @ other.resid / 815)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_recovers_the_prices_without_noise(factors, estimator):
    betas = np.random.default_rng(0).normal(1, 0.5, (10, 3))
    prices = np.array([0.01, -0.002, 0.004])
    returns = 0.003 + (factors - factors.mean() + prices) @ betas.T
    res = smb.TwoPassCSR(returns, factors).fit(estimator=estimator)
    assert_allclose(res.params, [0.003, *prices])
    assert_allclose(res.bse, [0, *factors.sem()], atol=1e-15)
    assert "1.0000" in res.summary().as_text()


def test_raw_and_excess_returns_differ_by_a_constant_rate(excess, factors):
    kinds = {"traded": "MktRF", "long_short": "SMB"}
    raw = smb.TwoPassCSR(excess + 0.004, factors + np.array([0.004, 0, 0]), **kinds)
    first = smb.TwoPassCSR(excess, factors, **kinds).fit(estimator="mle")
    second = raw.fit(estimator="mle")
    assert_allclose(second.params - first.params, [0.004, 0, 0, 0], atol=1e-12)
    assert_allclose(second.bse, first.bse)


@pytest.mark.parametrize("weighting", WEIGHTINGS)
def test_modified_estimator_refuses_an_indefinite_correction(excess, factors, weighting):
    noise = np.random.default_rng(0).normal(0, 0.03, len(factors))
    # Shrink the factor's sample covariance with every asset, so that it is far below its error.
    span = sm.add_constant(excess)
    noise -= 0.9 * sm.OLS(noise, span).fit().fittedvalues
    with pytest.raises(ValueError, match="not positive definite"):
        smb.TwoPassCSR(excess, factors.assign(noise=noise)).fit(
            weighting=weighting, estimator="modified"
        )


def test_mle_refuses_a_likelihood_without_a_peak():
    # Mean returns are orthogonal to the betas and more spread, so the best line is vertical.
    rng = np.random.default_rng(0)
    factor = rng.normal(0, 0.04, 60)
    resid = sm.OLS(rng.normal(0, 0.02, (60, 4)), sm.add_constant(factor)).fit().resid
    betas, means = np.array([0.9, 0.9, 1.1, 1.1]), np.array([0.02, -0.02, 0.02, -0.02])
    returns = means + np.outer(factor - factor.mean(), betas) + resid
    with pytest.raises(ValueError, match="no peak"):
        smb.TwoPassCSR(returns, factor).fit(estimator="mle")
