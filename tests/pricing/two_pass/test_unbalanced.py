import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal
from scipy import stats
from statsmodels.tools.sm_exceptions import ValueWarning

import statsmodels_beta as smb
from statsmodels_beta.base._inherited import UnavailableError
from tests.benchmarks.harness import peak_bytes

from .textbook import assert_same_cov

ESTIMATORS = ["modified", "gos", "iv"]
GROUPS = np.arange(80) % 10


def words(res):
    return " ".join(res.summary().as_text().split())


def unbalanced(returns, factors, **options):
    return smb.TwoPassCSR(returns, factors, missing="unbalanced", **options)


def market(nobs=96, n=80, noise=0.02, seed=0):
    """Stocks with lives of 40 months or more and a few holes, on two factors."""
    rng = np.random.default_rng(seed)
    dates = pd.period_range("2000-01", periods=nobs, freq="M", name="date")
    factors = pd.DataFrame(rng.normal(0.008, 0.04, (nobs, 2)), dates, ["mkt", "val"])
    resid = rng.normal(0, noise, (nobs, n)) * np.exp(4 * factors[["mkt"]].to_numpy())
    returns = 0.002 + factors.to_numpy() @ rng.normal(0.8, 0.6, (2, n)) + resid
    age = np.arange(nobs)[:, None] - rng.integers(-60, nobs - 40, n).clip(0)
    listed = (age >= 0) & (age < rng.integers(40, 2 * nobs, n)) & (rng.random((nobs, n)) > 0.02)
    return pd.DataFrame(returns, dates).add_prefix("s").where(listed), factors


def test_reference_values(french, excess):
    factors = french[["MktRF", "SMB", "HML", "Mom"]]

    def check(res, params, bse=None):
        assert_allclose(100 * res.params, params, rtol=0, atol=5e-5)
        if bse:
            assert_allclose(100 * res.bse, bse, rtol=0, atol=5e-5)

    model = smb.TwoPassCSR(excess, factors, zero_beta=False)
    iv = model.fit(estimator="iv")
    check(iv, [0.6912, 0.0615, 0.4544, 0.8336], [0.1495, 0.1058, 0.1003, 0.1405])
    check(model.fit(estimator="gos"), [0.7005, 0.1336, 0.4187, 0.7900])
    late = excess.where(np.arange(819)[:, None] >= 20 * np.arange(18))
    model = unbalanced(late, factors, zero_beta=False)
    gos, solved = (model.fit(estimator=name, cov_type="large-n") for name in ("gos", "modified"))
    check(gos, [0.7010, 0.1234, 0.4148, 0.8170], [0.0227, 0.0334, 0.0462, 0.0743])
    check(solved, [0.6861, 0.0645, 0.4739, 0.8558], [0.0514, 0.0940, 0.1154, 0.1433])


def first_pass(returns, factors, cov_type):
    x = sm.add_constant(factors)
    return [sm.OLS(returns[name], x, missing="drop").fit(cov_type=cov_type) for name in returns]


@pytest.mark.parametrize("traded", [False, True])
def test_modified_against_one_regression_per_stock(traded):
    returns, factors = market()
    size = np.cos(np.arange(80))
    fits = first_pass(returns, factors, "HC2")
    # Columns: the zero-beta rate, the free factors and the characteristic.
    moves = np.array([[-1, 0, 0], [0, 1, 0]]) if traded else np.eye(4)[1:3]
    d, g = [], []
    for fit, extra in zip(fits, size, strict=True):
        (a, b1, b2), c = fit.params, fit.cov_params().to_numpy()
        z = np.array([1 - b1, b2, extra] if traded else [1, b1, b2, extra])
        d.append(fit.nobs * (np.outer(z, z) - moves.T @ c[1:, 1:] @ moves))
        g.append(fit.nobs * (z * a - moves.T @ c[1:, 0]))
    bread = np.linalg.inv(sum(d))
    theta = bread @ sum(g)
    expand = np.vstack([np.eye(len(theta))[0], moves, np.eye(len(theta))[-1]])
    influence = (np.array(g) - np.array(d) @ theta) @ bread @ expand.T

    model = unbalanced(returns, factors, characteristics=size, traded=["mkt"] if traded else [])
    res = model.fit(cov_type="large-n")
    assert_allclose(res.params, expand @ theta + np.r_[0, factors.mean(), 0])
    assert_same_cov(res.cov_params(), influence.T @ influence)
    assert_allclose(res.betas, [fit.params.iloc[1:] for fit in fits])
    assert_allclose(res.betas_se, [fit.bse.iloc[1:] for fit in fits])
    assert_allclose(res.alphas, [fit.params.iloc[0] for fit in fits])
    assert_allclose(res.asset_nobs, returns.count())
    assert_allclose(res.predict(res.betas.assign(z1=size)), res.fittedvalues)

    ex_ante = model.fit(cov_type="large-n", ex_post=False).cov_params() - res.cov_params()
    assert_allclose(ex_ante.iloc[1:3, 1:3], factors.cov() / 96)
    clustered = model.fit(cov_kwds={"groups": GROUPS})
    sums = influence.reshape(8, 10, -1).sum(axis=0)
    assert_same_cov(clustered.cov_params(), sums.T @ sums * 10 / 9)
    assert_allclose(clustered.pvalues, 2 * stats.t.sf(abs(clustered.tvalues), 9))


def test_gos_against_the_papers_sums_over_pairs():
    returns, factors = market()
    fits, x = first_pass(returns, factors, "HC0"), sm.add_constant(factors).to_numpy()
    resid = pd.concat([fit.resid for fit in fits], axis=1).reindex(returns.index).fillna(0).values
    coefs = np.array([fit.params for fit in fits])
    a, z = coefs[:, 0], sm.add_constant(coefs[:, 1:])

    def pairs(nu):
        direction = np.linalg.solve(x.T @ x / 96, np.r_[1, -nu[1:]])
        scores = resid * (x @ direction)[:, None] / returns.count().to_numpy()
        return scores.T @ scores

    nu = sm.WLS(a, z, 1 / np.diag(pairs(sm.OLS(a, z).fit().params))).fit().params
    w = 1 / np.diag(pairs(nu))
    h = np.linalg.inv((z.T * w) @ z)
    bias = w @ [np.r_[0, fit.cov_params().to_numpy()[1:] @ np.r_[1, -nu[1:]]] for fit in fits]
    model = unbalanced(returns, factors)
    res = model.fit(estimator="gos", cov_type="large-n")
    assert_allclose(res.params, nu - h @ bias + np.r_[0, factors.mean()])
    assert_same_cov(res.cov_params(), h)
    meat = (z.T * w) @ (pairs(nu) * np.equal.outer(GROUPS, GROUPS)) @ (z.T * w).T
    res = model.fit(estimator="gos", cov_kwds={"groups": GROUPS})
    assert_same_cov(res.cov_params(), h @ meat @ h)
    assert "With short lives" in words(res)


@pytest.mark.parametrize("long_short", [False, True])
def test_iv_against_one_regression_per_date(long_short):
    returns, factors = market()
    halves = [
        sm.add_constant(
            [fit.params.iloc[1:] for fit in first_pass(returns[i::2], factors[i::2], "HC0")]
        )
        for i in (0, 1)
    ]
    free = 2 if long_short else 3
    gammas, influence = np.c_[np.zeros(96), factors], np.zeros((80, 3))
    for t, row in enumerate(returns.to_numpy()):
        listed = ~np.isnan(row)
        x, z = halves[t % 2][listed], halves[1 - t % 2][listed, :free]
        bread = np.linalg.inv(z.T @ x[:, :free])
        gammas[t, :free] = bread @ z.T @ (row[listed] - x[:, free:] @ gammas[t, free:])
        influence[listed, :free] += (row[listed] - x @ gammas[t])[:, None] * z @ bread.T / 96
    model = unbalanced(returns, factors, long_short=["val"] if long_short else [])
    res = model.fit(estimator="iv")
    assert_allclose(res.gammas, gammas)
    assert_allclose(res.tvalues, stats.ttest_1samp(gammas, 0).statistic)
    res = model.fit(estimator="iv", cov_type="large-n")
    assert_same_cov(res.cov_params(), influence.T @ influence)


@pytest.mark.parametrize("ex_post", [False, True])
def test_plain_estimator_warns_and_on_a_balanced_panel_is_the_usual_one(
    model, excess, factors, ex_post
):
    options = {"cov_type": "robust", "cov_kwds": {"maxlags": 3}, "ex_post": ex_post}
    with pytest.warns(ValueWarning, match="biased.*estimator='modified'") as caught:
        res = unbalanced(excess, factors).fit(estimator="two-pass", **options)
    assert caught[0].filename == __file__
    assert "is biased" in words(res)
    usual = model.fit(**options)
    assert_series_equal(res.params, usual.params)
    assert_allclose(res.bse, usual.bse, rtol=0.004)  # It allows for 4 of 819 degrees of freedom.


def test_the_default_is_the_modified_estimator_with_errors_by_date():
    returns, factors = market()
    with pytest.raises(ValueError, match="missing='unbalanced'"):
        smb.TwoPassCSR(returns, factors)
    res = unbalanced(returns, factors).fit()
    assert (res.estimator, res.cov_type, res.ex_post) == ("modified", "robust", False)
    with pytest.raises(UnavailableError, match="needs a balanced panel"):
        res.spec_test()


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_long_tables_formulas_units_and_order_agree(estimator):
    returns, factors = market()
    expected = unbalanced(returns, factors).fit(estimator=estimator)
    long = returns.melt(var_name="firm", value_name="ret", ignore_index=False).dropna()
    long = long.join(factors).reset_index().sample(frac=1, random_state=0)
    keys = {"entity": "firm", "time": "date", "values": "ret"}
    formula = f"{' + '.join(returns)} ~ mkt + val"
    for model in (
        unbalanced(long, ["mkt", "val"], **keys),
        unbalanced(long, factors, **keys),
        smb.TwoPassCSR.from_formula(formula, returns.join(factors), missing="unbalanced"),
        unbalanced(100 * returns.iloc[::-1, ::-1], factors * [100, 1e-5] + [0, 1e-4]),
    ):
        assert_series_equal(model.fit(estimator=estimator).tvalues, expected.tvalues)


def test_every_stock_left_out_has_its_reason():
    returns, factors = market()
    factors.iloc[60:, 1] = 0.01
    returns["young"] = returns.mean(axis=1)[:11]
    returns["never"] = np.nan
    returns["flat"] = returns.mean(axis=1)[60:]
    returns["stale"] = 0.0
    returns["sparse"] = returns.mean(axis=1)[::2]
    returns["unknown"] = returns.mean(axis=1)
    size = pd.Series(np.cos(np.arange(86)), returns.columns).mask(returns.columns == "unknown")
    reasons = {
        "young": "fewer than 12 returns",
        "never": "fewer than 12 returns",
        "flat": "factors nearly collinear or constant during its life",
        "unknown": "no characteristics",
    }
    model = unbalanced(returns, factors, characteristics=size)
    res = model.fit()
    assert (res.excluded.to_dict(), res.n_assets) == (reasons, 82)
    assert "fewer than 12 returns (2): 'young', 'never'" in words(res)
    rest = unbalanced(returns.drop(columns=list(reasons)), factors, characteristics=size)
    assert_series_equal(res.bse, rest.fit().bse)
    groups = {name: i % 10 for i, name in enumerate(res.betas.index)}
    assert model.fit(cov_kwds={"groups": groups}).df_resid_inference == 9
    assert model.fit(estimator="gos").excluded["stale"] == "no residual variance"
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The instruments are weak")
        assert "at odd or at even dates" in model.fit(estimator="iv").excluded["sparse"]
    longer = unbalanced(returns.iloc[:, :80], factors, min_nobs=60).fit()
    assert list(longer.betas.index) == list(returns.columns[:80][returns.count()[:80] >= 60])
    with pytest.raises(ValueError, match=r"too few usable stocks: 0 of 86.*86 for fewer than 97"):
        unbalanced(returns, factors, min_nobs=97).fit()


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_a_date_without_factors_or_returns_is_a_gap_like_an_absent_one(estimator):
    returns, factors = market()
    gaps = returns.index[[30, 51]]
    options = {"estimator": estimator, "cov_kwds": {"maxlags": 2}}
    absent = unbalanced(returns.drop(gaps), factors.drop(gaps)).fit(**options)
    returns.loc[gaps[0]], factors.loc[gaps[1], "val"] = np.nan, np.nan
    before = returns.copy()
    res = unbalanced(returns, factors).fit(**options)
    assert_series_equal(res.tvalues, absent.tvalues)
    assert (res.nobs, list(res.model.dropped_dates)) == (94, list(gaps))
    assert_frame_equal(returns, before)


def test_iv_skips_dates_with_too_few_stocks():
    returns, factors = market()
    returns.iloc[0, np.flatnonzero(returns.iloc[0].notna())[3:]] = np.nan
    res = unbalanced(returns, factors).fit(estimator="iv")
    assert list(res.gammas.index[res.gammas.isna().any(axis=1)]) == [returns.index[0]]
    assert "too few stocks for a cross-section (1): 2000-01" in words(res)


def test_a_useless_factor_never_gives_a_quiet_number():
    returns, factors = market(n=300)
    rng, refused = np.random.default_rng(1), 0
    for _ in range(12):
        model = unbalanced(returns, factors.assign(noise=rng.normal(0, 0.03, 96)))
        with pytest.warns(ValueWarning, match=r"instruments are weak.*'noise'"):
            model.fit(estimator="iv")
        with pytest.warns(ValueWarning, match=r"weakly identified.*'noise'"):
            model.fit(estimator="gos")
        with (
            warnings.catch_warnings(action="error"),
            pytest.raises(
                (ValueWarning, ValueError), match=r"(weakly|not positive).*'noise'"
            ) as caught,
        ):
            model.fit()
        refused += caught.type is ValueError
    assert 0 < refused < 12


def test_summary_names_related_residuals_and_a_dominant_stock():
    returns, factors = market(n=400)
    text = words(unbalanced(returns, factors).fit(cov_type="large-n"))
    assert "speak against" not in text
    assert "One stock" not in text
    related = returns.add(np.random.default_rng(1).normal(0, 0.02, 96), axis=0)
    assert "speak against" in words(unbalanced(related, factors).fit(cov_type="large-n"))
    returns.loc[returns["s7"].first_valid_index(), "s7"] = 5.0
    with pytest.warns(smb.SuspectInputWarning, match="5 for 's7' at 2004-01"):
        res = unbalanced(returns, factors).fit()
    assert "One stock, 's7'" in words(res)
    assert [text.get_text() for text in res.plot_sml().axes[0].texts] == ["s7"]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"estimator": "mle"}, ValueError, "needs a balanced panel"),
        ({"weighting": "gls"}, ValueError, "set their own weights"),
        ({"cov_type": "shanken"}, ValueError, "Use 'large-n' or 'robust'"),
        ({"estimator": "iv", "cov_type": "robust"}, ValueError, "'large-n' or 'fama-macbeth'"),
        ({"cov_type": "robust", "cov_kwds": {"groups": GROUPS}}, TypeError, "no option 'groups'"),
        ({"cov_kwds": {"groups": GROUPS % 3}}, ValueError, "more than 3 groups"),
    ],
)
def test_bad_options(options, error, message):
    with pytest.raises(error, match=message):
        unbalanced(*market()).fit(**options)


def test_min_nobs_is_checked():
    with pytest.raises(ValueError, match="min_nobs must be at least 5"):
        unbalanced(*market(), min_nobs=4)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_memory_is_linear_in_the_stocks(estimator):
    returns, factors = market(n=5000)
    peak = peak_bytes(lambda: unbalanced(returns, factors).fit(estimator=estimator).summary())
    assert peak < 5 * returns.to_numpy().nbytes  # An N x N matrix is 52 times the returns.


@pytest.mark.slow
def test_a_whole_market_in_one_call(shared_data):
    daily = smb.read_returns(shared_data / "stocks" / "us_broad_2005_2017.csv.gz")
    monthly = smb.compound_returns(daily, "M")
    index = monthly.pop("market")
    with pytest.warns(smb.SuspectInputWarning, match="13.5 for 'VNDA' at 2009-05"):
        model = unbalanced(monthly, index)
    res = model.fit()
    assert res.n_assets > 2500
    assert res.n_assets + len(res.excluded) == monthly.shape[1]
    iv = model.fit(estimator="iv")
    assert abs(res.params["market"] - iv.params["market"]) < res.bse["market"] / 2
