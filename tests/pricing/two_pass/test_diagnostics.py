"""The standard error of R-squared, the Hansen-Jagannathan distance and the confidence sets."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, optimize, stats

import statsmodels_beta as smb
from statsmodels_beta.pricing._weighted_chi2 import weighted_chi2_sf
from tests.studies.pricing_small_samples import distance_draw

from .textbook import ESTIMATORS, MIXES, WEIGHTINGS, Textbook, bartlett, mix_id

FACTORS = ["MktRF", "SMB", "HML", "Mom"]


@pytest.fixture
def industries(french):
    return french.loc[:, "NoDur":"Other"].sub(french["RF"], axis=0)


@pytest.mark.parametrize(
    ("k", "ols", "gls", "distance"),
    [
        (1, (0.1603, 0.1209), (0.0200, 0.0263), (0.22058, 0.03819)),
        (3, (0.4198, 0.1113), (0.1238, 0.0555), (0.19197, 0.03560)),
        (4, (0.8186, 0.0604), (0.4188, 0.0933), (0.11783, 0.02704)),
    ],
)
def test_reference_values(french, excess, k, ols, gls, distance):
    model = smb.TwoPassCSR(excess, french[FACTORS[:k]])
    for weighting, expected in (("ols", ols), ("gls", gls)):
        res = model.fit(weighting=weighting)
        assert_allclose([res.rsquared, res.rsquared_se], expected, rtol=0, atol=5e-5)
    found = res.hj_distance()
    assert_allclose([found.distance**2, found.squared_se], distance, rtol=0, atol=5e-6)


@pytest.mark.parametrize("mix", [MIXES[0], MIXES[2], MIXES[5]], ids=mix_id)
@pytest.mark.parametrize(("weighting", "estimator"), list(product(WEIGHTINGS, ESTIMATORS)))
def test_rsquared_se_is_that_of_the_numerical_influence(mix, weighting, estimator):
    book = Textbook(mix, nobs=24)

    def rsquared(periods):
        errors = book.split(book.estimate(weighting, estimator, periods))[2]
        w = book.w
        if weighting == "gls":
            w = np.linalg.inv(np.cov(book.returns.T, aweights=periods))
        spread = book.mean - (w @ book.mean).sum() / w.sum()
        return 1 - errors @ w @ errors / (spread @ w @ spread)

    steps = 1e-6 * (np.eye(24) - 1 / 24)
    influence = np.array([rsquared(1 / 24 + h) - rsquared(1 / 24 - h) for h in steps]) / 2e-6
    res = book.model().fit(weighting=weighting, estimator=estimator, cov_kwds={"maxlags": 2})
    assert res.rsquared_se**2 == pytest.approx(bartlett(influence, 2), rel=1e-5)


def test_hj_distance_is_the_least_pricing_error_of_a_linear_discount_factor():
    book = Textbook(MIXES[0], nobs=80)
    returns, shocks = book.returns, book.factors - book.factors.mean(axis=0)
    root = np.linalg.cholesky(np.cov(returns.T, bias=True))
    white = linalg.solve_triangular(root, returns.T, lower=True).T
    best = optimize.least_squares(lambda b: (1 - shocks @ b) @ white / 80, np.zeros(3), xtol=1e-14)
    found = book.model().fit(cov_kwds={"maxlags": 2}).hj_distance()
    assert found.squared == pytest.approx(2 * best.cost)

    scores = (1 - shocks @ best.x)[:, None] * white @ linalg.null_space(shocks.T @ white)
    scores -= scores.mean(axis=0)
    rho = np.sum(scores[1:] * scores[:-1]) / np.sum(scores**2)
    scores[1:] -= rho * scores[:-1]
    cov = 80 * bartlett(scores - scores.mean(axis=0), 2) / (1 - rho) ** 2
    weights, df = np.linalg.eigvalsh(cov) * 80 / 78, 80 - returns.shape[1]
    ratio, df_num = 2 * best.cost * df / weights.sum(), weights.sum() ** 2 / (weights @ weights)
    assert found.pvalue == pytest.approx(stats.f.sf(ratio, df_num, df), rel=1e-4)
    assert "no zero-beta rate" in str(found)
    with pytest.raises(ValueError, match="no characteristics"):
        Textbook(MIXES[1]).model().fit().hj_distance()


def test_hj_distance_holds_its_size_with_many_assets_per_period():
    rng = np.random.default_rng(0)
    rejections = [distance_draw(60, 0, False, rng)["rejects"] for _ in range(200)]
    assert np.mean(rejections) == pytest.approx(0.05, abs=0.04)


@pytest.mark.parametrize("pvalue", [0.999999, 0.9, 0.05, 1e-40])
def test_weighted_chi2_against_closed_forms(pvalue):
    for n in (1, 4, 300):
        statistic = 0.01 * stats.chi2.isf(pvalue, n)
        assert weighted_chi2_sf(statistic, np.full(n, 0.01)) == pytest.approx(pvalue, 1e-6, 0)
    # Two equal weights make an exponential variable, and sums of those have a simple tail.
    x = stats.expon.isf(pvalue, scale=10)
    tail = (5 * np.exp(-x / 10) - np.exp(-x / 2)) / 4
    assert weighted_chi2_sf(x, np.array([5, 5, 1, 1, 0.0])) == pytest.approx(tail, 1e-6, 0)


def test_confidence_set_reference_values(french, model, excess, factors, industries):
    found = model.fit().confidence_set()
    assert found.is_empty
    assert found.intervals.isna().all(axis=None)
    assert "model is rejected" in " ".join(str(found).split())
    assert found.min_statistic == pytest.approx(7.2807, abs=5e-5)
    mle = model.fit(weighting="gls", estimator="mle").params.drop("zero_beta")
    assert found.test(mle[::-1]).statistic == pytest.approx(found.min_statistic)
    assert found.test(factors.mean()).statistic == pytest.approx(8.5158, abs=5e-5)

    no_rate = smb.TwoPassCSR(excess, factors, zero_beta=False).fit().confidence_set()
    assert no_rate.test(factors.mean()).statistic == pytest.approx(8.6142, abs=5e-5)
    market = smb.TwoPassCSR(industries, french["MktRF"]).fit().confidence_set()
    assert_allclose(100 * market.intervals.iloc[0, :2], [-0.374, 0.661], atol=5e-4)
    assert (market.is_bounded, market.is_empty, market.ex_post) == (True, False, True)
    assert "for the ex post prices" in str(market)


def dense_statistic(returns, factors, ex_post):
    """The factor Anderson-Rubin F of many price vectors, after subtracting the last asset."""
    returns, factors = returns.to_numpy(), factors.to_numpy()
    y, x = returns[:, :-1] - returns[:, -1:], factors - factors.mean(axis=0)
    (nobs, n), k = y.shape, x.shape[1]
    betas, s_f = np.linalg.lstsq(x, y, rcond=None)[0].T, x.T @ x / nobs
    s_e = np.cov((y - x @ betas.T).T, bias=True)

    def statistic(prices):
        c = np.einsum("gi,ij,gj->g", prices, np.linalg.inv(s_f), prices)
        v = (1 + c)[:, None, None] * s_e + (0 if ex_post else betas @ s_f @ betas.T)
        errors = y.mean(axis=0) - prices @ betas.T
        solved = np.linalg.solve(v, errors[..., None])[..., 0]
        return (nobs - n - k) / n * np.sum(errors * solved, axis=1)

    return statistic


@pytest.mark.parametrize("ex_post", [True, False])
def test_ranges_are_those_of_a_grid(french, industries, ex_post):
    returns, factors = industries.iloc[:, :6], french[["MktRF", "HML"]]
    found = smb.TwoPassCSR(returns, factors).fit().confidence_set(0.1, ex_post=ex_post)
    limits = found.intervals[["lower", "upper"]].to_numpy()
    widths = np.ptp(limits, axis=1, keepdims=True)
    axes = limits[:, :1] + widths * np.linspace(-0.2, 1.2, 141)
    grid = np.array(list(product(*axes)))
    inside = grid[dense_statistic(returns, factors, ex_post)(grid) <= stats.f.isf(0.1, 5, 812)]
    ends = np.column_stack([inside.min(axis=0), inside.max(axis=0)])
    assert_allclose((ends - limits) / widths, 0, atol=0.011)
    assert ("(ex ante)" in str(found)) != ex_post


def test_a_useless_factor_gives_an_unbounded_set(french, industries):
    noise = french[[]].assign(noise=np.random.default_rng(0).normal(0, 0.02, len(french)))
    # Keep the betas on it well inside their sampling error.
    noise -= 0.3 * industries.to_numpy() @ np.linalg.lstsq(industries, noise, rcond=None)[0]
    res = smb.TwoPassCSR(industries, noise, zero_beta=False).fit()
    found = res.confidence_set()
    lower, upper, *gap = found.intervals.loc["noise"]
    assert (lower, upper, found.is_bounded, found.is_empty) == (-np.inf, np.inf, False, False)
    assert_allclose([found.test([end]).pvalue for end in gap], 0.05)
    assert found.test([np.mean(gap)]).pvalue < 0.05 < found.test([1e6]).pvalue
    assert " or above " in str(found)
    assert not res.confidence_set(ex_post=False).is_bounded

    both = smb.TwoPassCSR(industries, noise.join(french["MktRF"])).fit().confidence_set()
    assert np.isinf(both.intervals[["lower", "upper"]]).all(axis=None)


def test_confidence_set_projects_out_characteristics(french, industries):
    size = np.sqrt(np.arange(12.0))
    sets = [
        smb.TwoPassCSR(returns, french["MktRF"], characteristics=size).fit().confidence_set()
        for returns in (industries, industries + 0.01 * size + 0.004)
    ]
    assert_allclose(sets[0].intervals, sets[1].intervals)
    assert sets[0].test([0]).distribution == "F(10, 808)"


def test_too_many_assets_are_refused_by_name(excess, factors):
    res = smb.TwoPassCSR(excess[:20], factors[:20]).fit()
    for method in (res.hj_distance, res.confidence_set):
        with pytest.raises(ValueError, match=rf"{method.__name__}\(\) .* 18 assets and 20 periods"):
            method()
    assert "spec. test" not in res.summary().as_text()
