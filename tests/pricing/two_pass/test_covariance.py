import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from linearmodels.asset_pricing import LinearFactorModel, TradedFactorModel
from numpy.testing import assert_allclose
from scipy import linalg, stats

import statsmodels_beta as smb

from .textbook import ESTIMATORS, MIXES, WEIGHTINGS, Textbook, assert_same_cov, bartlett, mix_id

MISSPEC = "misspecification-robust"


@pytest.mark.parametrize(
    ("cov_type", "expected"),
    [
        ("shanken", [0.003609, 0.003833, 0.001069, 0.001079]),
        ("fama-macbeth", [0.003256, 0.003517, 0.001055, 0.001054]),
        (MISSPEC, [0.003568, 0.003854, 0.001095, 0.001163]),
    ],
)
def test_reference_errors(model, cov_type, expected):
    res = model.fit(cov_type=cov_type)
    assert_allclose(res.bse, expected, rtol=0, atol=5e-7)
    assert res.eiv_adjustment == pytest.approx(0.228886, abs=5e-7)


@pytest.mark.parametrize("mix", MIXES, ids=mix_id)
@pytest.mark.parametrize("weighting", WEIGHTINGS)
def test_theorem_1(mix, weighting):
    book = Textbook(mix)
    theta = book.free(weighting, "two-pass")
    nobs, n = book.returns.shape
    a = np.linalg.solve(book.x.T @ book.w @ book.x, book.x.T @ book.w)
    sigma, sigma_f = book.sigma * (nobs - 4) / (nobs - 1), np.cov(book.factors.T)
    portfolios = np.column_stack([book.expand(column, 0) for column in a.T])
    omega = portfolios @ sigma @ portfolios.T / nobs
    prices = book.m @ theta + book.f2
    c = prices @ np.linalg.solve(sigma_f, prices)

    def border(block):
        return linalg.block_diag(*[0] * book.zero_beta, block, *[0] * book.characteristics.shape[1])

    def fit(**options):
        return book.model().fit(weighting=weighting, **options)

    factor = border(sigma_f / nobs)
    long_run = border(bartlett(book.factors - book.factor_mean, 3) * nobs / (nobs - 1))
    assert_same_cov(fit().cov_params(), (1 + c) * omega + factor)
    assert_same_cov(fit(ex_post=True).cov_params(), (1 + c) * omega)
    assert_same_cov(fit(cov_kwds={"maxlags": 3}).cov_params(), (1 + c) * omega + long_run)
    assert_same_cov(fit(cov_type="fama-macbeth").cov_params(), omega + factor)
    assert_same_cov(fit(cov_type="fama-macbeth", ex_post=True).cov_params(), omega)

    parts = np.column_stack([np.diag(factor), np.diag(omega), c * np.diag(omega)])
    shares = fit().variance_decomposition()
    assert list(shares) == ["factor", "residual", "eiv"]
    assert_allclose(shares, parts / parts.sum(axis=1, keepdims=True), atol=1e-12)

    leftover = np.eye(n) - book.x @ a
    known_betas = np.sqrt(np.diag(leftover @ sigma @ leftover.T) / nobs)
    assert_allclose(fit(cov_type="fama-macbeth").pricing_errors_se, known_betas)
    assert_allclose(fit().pricing_errors_se, np.sqrt(1 + c) * known_betas)


def test_the_papers_form_gives_the_mle_the_covariance_of_gls(model):
    gls = model.fit(weighting="gls", ex_post=True)
    options = {"weighting": "gls", "estimator": "mle", "cov_kwds": {"use_correction": False}}
    mle = model.fit(**options, ex_post=True)
    ratio = (1 + mle.eiv_adjustment) / (1 + gls.eiv_adjustment)
    assert_same_cov(mle.cov_params(), ratio * gls.cov_params().to_numpy())
    assert model.fit(**options).bse["zero_beta"] == pytest.approx(0.00221, abs=5e-6)


@pytest.mark.parametrize("weighting", ["ols", "gls"])
def test_small_sample_form_is_close_to_the_jackknife(excess, factors, weighting):
    # The jackknife also counts pricing errors and noisy betas, so these returns have neither.
    factors = factors.iloc[-80:].to_numpy()
    returns = excess.iloc[-80:] + factors @ np.random.default_rng(0).normal(0, 2, (3, 18))
    options = {"weighting": weighting, "cov_type": "robust", "ex_post": True}
    returns = (returns - smb.TwoPassCSR(returns, factors).fit().resid).to_numpy()
    left_out = []
    for t in range(80):
        rest = np.delete(factors, t, axis=0)
        res = smb.TwoPassCSR(np.delete(returns, t, axis=0), rest).fit(**options)
        left_out.append(res.params - np.r_[0, rest.mean(axis=0)])
    jackknife = np.sqrt(79 * np.var(left_out, axis=0))
    model = smb.TwoPassCSR(returns, factors)
    corrected = model.fit(**options, cov_kwds={"use_correction": True}).bse
    assert_allclose(corrected * 79 / 80, jackknife, 0.01)


def test_small_sample_form_recovers_the_long_run_variance_of_an_autoregression():
    rng = np.random.default_rng(0)
    factor = sm.tsa.ArmaProcess([1, -0.5]).generate_sample(20_000, 0.01, rng.standard_normal)
    returns = np.outer(factor, [1, 2, 3]) + rng.normal(0, 0.01, (20_000, 3))
    model = smb.TwoPassCSR(returns, factor, long_short="x1")
    res = model.fit(cov_type="robust", cov_kwds={"maxlags": 2, "use_correction": True})
    assert res.bse[1] == pytest.approx(0.02 / 20_000**0.5, rel=0.03)
    assert_allclose(res.pvalues, 2 * stats.t.sf(abs(res.tvalues), res.df_resid_inference))


def test_fama_macbeth_with_lags_is_newey_west_on_the_gammas(model):
    res = model.fit(cov_type="fama-macbeth", cov_kwds={"maxlags": 4})
    expected = bartlett((res.gammas - res.params).to_numpy(), 4) * 819 / 818
    assert_same_cov(res.cov_params(), expected)


def assert_matches_influence(book, weighting, estimator, cov_type):
    ex_ante, ex_post, errors = book.period_influence(weighting, estimator)
    model, options = book.model(), {"weighting": weighting, "estimator": estimator}
    for lags, influence in ((0, ex_ante), (3, ex_ante), (2, ex_post)):
        res = model.fit(
            **options, cov_type=cov_type, cov_kwds={"maxlags": lags}, ex_post=influence is ex_post
        )
        assert_same_cov(res.cov_params(), bartlett(influence, lags))
        assert_allclose(res.pricing_errors_se**2, np.diag(bartlett(errors, lags)), rtol=1e-6)


@pytest.mark.parametrize("mix", MIXES, ids=mix_id)
@pytest.mark.parametrize("weighting", WEIGHTINGS)
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_misspecification_robust_equals_the_numerical_influence(mix, weighting, estimator):
    assert_matches_influence(Textbook(mix, nobs=30), weighting, estimator, MISSPEC)


@pytest.mark.parametrize("mix", MIXES, ids=mix_id)
@pytest.mark.parametrize("weighting", WEIGHTINGS)
def test_robust_is_the_influence_where_pricing_errors_are_zero(mix, weighting):
    book = Textbook(mix, nobs=30)
    options = {"weighting": weighting, "cov_type": "robust"}
    before = book.model().fit(**options)
    book.returns -= before.pricing_errors.to_numpy()
    assert_same_cov(before.cov_params(), book.model().fit(**options).cov_params())
    assert_matches_influence(book, weighting, "two-pass", "robust")


@pytest.mark.parametrize("estimator", ["modified", "mle"])
@pytest.mark.parametrize("cov_type", ["shanken", "robust", MISSPEC])
def test_estimators_share_their_covariance_in_long_samples(estimator, cov_type):
    book = Textbook(MIXES[2], nobs=20_000)
    book.returns -= 0.99 * book.model().fit().pricing_errors.to_numpy()
    plain = book.model().fit(weighting="gls", cov_type=cov_type)
    res = book.model().fit(weighting="gls", cov_type=cov_type, estimator=estimator)
    assert_allclose(res.bse, plain.bse, rtol=1e-3)


@pytest.mark.parametrize("zero_beta", [True, False])
@pytest.mark.parametrize("kernel", [None, "bartlett", "parzen", "quadratic-spectral"])
def test_misspecification_robust_matches_linearmodels(excess, factors, zero_beta, kernel):
    theirs = {"cov_type": "kernel", "kernel": kernel, "bandwidth": 6} if kernel else {}
    ours = {"maxlags": 6, "kernel": kernel} if kernel else None
    peer = LinearFactorModel(excess, factors, risk_free=zero_beta).fit(debiased=False, **theirs)
    res = smb.TwoPassCSR(excess, factors, zero_beta=zero_beta).fit(cov_type=MISSPEC, cov_kwds=ours)
    assert_allclose(res.params, peer.risk_premia, rtol=1e-9)
    assert_allclose(res.bse, peer.risk_premia_se, rtol=1e-8)
    assert_allclose(res.pricing_errors, peer.alphas, rtol=1e-8)


def test_robust_alphas_of_traded_factors_match_linearmodels(excess, factors):
    peer = TradedFactorModel(excess, factors).fit(debiased=False)
    model = smb.TwoPassCSR(excess, factors, traded=factors.columns, zero_beta=False)
    res = model.fit(cov_type="robust")
    assert_allclose(res.bse, peer.risk_premia_se)
    assert_allclose(res.pricing_errors, peer.alphas)
    assert_allclose(res.pricing_errors_se, peer.std_errors["alpha"])


def test_gls_equals_the_formula_of_kan_robotti_and_shanken(model, excess, factors):
    # Theirs is written with the covariance of returns, where ours has that of the residuals.
    res = model.fit(weighting="gls", cov_type=MISSPEC)
    r, f = (excess - excess.mean()).to_numpy(), (factors - factors.mean()).to_numpy()
    x, weight = np.c_[np.ones(18), res.betas], np.linalg.inv(r.T @ r / 819)
    h = np.linalg.inv(x.T @ weight @ x)
    gammas = r @ weight @ x @ h
    z = np.c_[np.zeros(819), f @ np.linalg.inv(f.T @ f / 819)]
    w, u = z @ res.params.to_numpy(), r @ weight @ res.pricing_errors.to_numpy()
    phis = gammas - np.c_[np.zeros(819), f]
    influence = gammas - phis * w[:, None] + (z @ h - gammas) * u[:, None]
    assert_same_cov(res.cov_params(), bartlett(influence, 0))


@pytest.mark.parametrize("mix", MIXES, ids=mix_id)
@pytest.mark.parametrize("weighting", ["ols", "wls"])
@pytest.mark.parametrize("estimator", ["modified", "mle"])
def test_large_n_equals_the_numerical_influence_of_assets(mix, weighting, estimator):
    book = Textbook(mix, nobs=40, n_assets=24)
    influence = book.asset_influence(weighting, estimator)
    p = book.x.shape[1]
    options = {"weighting": weighting, "estimator": estimator, "cov_type": "large-n"}
    res = book.model().fit(**options)
    assert res.ex_post
    assert_same_cov(res.cov_params(), influence.T @ influence * 24 / (24 - p))

    ex_ante = book.model().fit(**options, ex_post=False).cov_params() - res.cov_params()
    block = slice(book.zero_beta, book.zero_beta + 3)
    assert_allclose(ex_ante[block, block], np.cov(book.factors.T) / 40)
    assert np.count_nonzero(ex_ante) == 9

    clustered = book.model().fit(**options, cov_kwds={"groups": np.arange(24) % 8})
    sums = influence.reshape(3, 8, -1).sum(axis=0)
    assert_same_cov(clustered.cov_params(), sums.T @ sums * 8 / 7 * 23 / (24 - p))
    assert_allclose(clustered.pvalues, 2 * stats.t.sf(abs(clustered.tvalues), 7))


def test_groups_follow_the_assets(excess, factors):
    groups = pd.Series(np.arange(18) // 3, excess.columns).map("g{}".format)
    holed = excess.assign(S1V3=excess["S1V3"].shift())

    def errors(returns, groups, **options):
        model = smb.TwoPassCSR(returns, factors, **options)
        return model.fit(estimator="modified", cov_type="large-n", cov_kwds={"groups": groups}).bse

    expected = errors(excess.drop(columns="S1V3"), groups.drop("S1V3").to_numpy())
    for given in (groups.sample(frac=1, random_state=0), groups.to_dict(), list(groups)):
        assert_allclose(errors(holed, given, missing="drop-assets"), expected)
    for given, message in [
        (groups.iloc[1:], "no row for 'S1V1'"),
        (list(groups)[1:], "one row per asset"),
        (groups.where(groups != "g0"), "missing for 'S1V1'"),
        ([0, 1] * 9, "more than 4 groups"),
        ("industry", "one label per asset"),
    ]:
        with pytest.raises(ValueError, match=message):
            errors(excess, given)


def test_lags_span_dropped_dates(excess, factors):
    holed = excess.copy()
    holed.iloc[1::2, 0] = np.nan
    model = smb.TwoPassCSR(holed, factors, missing="drop")
    for cov_type in ("shanken", "fama-macbeth", "robust", MISSPEC):
        # No two remaining dates are neighbours.
        res = model.fit(cov_type=cov_type, cov_kwds={"maxlags": 1})
        assert_allclose(res.bse, model.fit(cov_type=cov_type).bse)


def test_a_price_that_is_a_mean_is_known_ex_post(excess, factors):
    res = smb.TwoPassCSR(excess, factors, long_short="SMB").fit(ex_post=True)
    assert res.bse["SMB"] == 0
    assert list(res.pvalues.index[res.pvalues.isna()]) == ["SMB"]
    assert "known exactly" in " ".join(res.summary().as_text().split())


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"cov_type": "large-n"}, ValueError, "'large-n' is not valid with estimator='two-pass'"),
        (
            {"cov_type": "large-n", "estimator": "modified", "weighting": "gls"},
            ValueError,
            "'large-n' is not valid with weighting='gls'",
        ),
        (
            {"cov_type": "large-n", "estimator": "modified", "cov_kwds": {"maxlags": 2}},
            TypeError,
            "no option 'maxlags'",
        ),
        ({"cov_kwds": {"maxlags": 2}, "ex_post": True}, ValueError, "ex_post=True drops"),
        ({"cov_kwds": {"groups": [1]}}, TypeError, "no option 'groups'"),
        ({"cov_kwds": {"maxlag": 2}}, TypeError, "Did you mean 'maxlags'"),
        ({"cov_kwds": {"use_correction": 1}}, TypeError, "True or False"),
        ({"cov_kwds": {"maxlags": -1}}, ValueError, "at least 0"),
        ({"cov_kwds": {"maxlags": 819}}, ValueError, "below the 819 periods"),
        ({"cov_kwds": {"kernel": "parzen"}}, ValueError, "no lags"),
        ({"cov_type": "HAC"}, ValueError, "cov_type must be one of"),
        ({"weighting": "GLS"}, ValueError, "weighting must be one of"),
        ({"estimator": "twopass"}, ValueError, "Did you mean 'two-pass'"),
        ({"ex_post": "no"}, TypeError, "True or False"),
        ({"covtype": "robust"}, TypeError, "covtype"),
    ],
)
def test_refuses_invalid_options(model, options, error, message):
    with pytest.raises(error, match=message):
        model.fit(**options)
