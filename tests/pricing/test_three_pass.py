import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from statsmodels.multivariate.pca import PCA
from statsmodels.tools.sm_exceptions import ValueWarning

import statsmodels_beta as smb
from tests.studies.pricing_small_samples import weak_factor_draw

from .two_pass.textbook import assert_same_cov, bartlett


@pytest.fixture
def four(french):
    return french[["MktRF", "SMB", "HML", "Mom"]]


def words(res):
    return " ".join(res.summary().as_text().split())


def test_reference_values(excess, four):
    res = smb.ThreePass(excess, four, n_latent=4, zero_beta=False).fit()
    assert_allclose(100 * res.params, [0.6827, 0.1032, 0.3673, 0.7524], rtol=0, atol=5e-5)
    assert_allclose(100 * res.bse, [0.1467, 0.0968, 0.0885, 0.1353], rtol=0, atol=5e-5)
    weak = [res.weak_factor_test(name).statistic for name in four]
    assert_allclose(weak, [25512.5, 2629.8, 2986.2, 3192.4], rtol=0, atol=0.05)
    res = smb.ThreePass(excess, four, n_latent=4).fit()
    assert_allclose(100 * res.params, [0.2552, 0.4460, 0.0907, 0.35405, 0.7413], rtol=0, atol=5e-5)
    assert_allclose(100 * res.bse, [0.4305, 0.4279, 0.1113, 0.1226, 0.1661], rtol=0, atol=5e-5)
    chosen = [smb.ThreePass(excess, four, max_latent=most).fit().n_latent for most in (8, 10, 12)]
    assert chosen == [1, 3, 4]


@pytest.mark.parametrize("nobs", [15, 200])
def test_against_statsmodels_pca_and_ols(excess, four, nobs):
    returns, factors = excess[:nobs], four[:nobs]
    latent = PCA(returns.to_numpy(), 3, standardize=False).factors
    loadings = np.linalg.lstsq(latent, returns - returns.mean(), rcond=None)[0].T
    prices = sm.OLS(returns.mean().to_numpy(), loadings).fit()
    hac = {"cov_type": "HAC", "cov_kwds": {"maxlags": 2}}
    fits = [sm.OLS(factors[name].to_numpy(), sm.add_constant(latent)).fit(**hac) for name in four]
    res = smb.ThreePass(returns, factors, 3, zero_beta=False).fit(cov_kwds={"maxlags": 2})
    assert_allclose(res.params, [fit.params[1:] @ prices.params for fit in fits])
    assert_allclose(res.pricing_errors, prices.resid)
    assert_allclose(res.factor_rsquared, [fit.rsquared for fit in fits])
    influence = [
        fit.resid * (latent @ prices.params) / latent.var() + latent @ fit.params[1:]
        for fit in fits
    ]
    assert_same_cov(res.cov_params(), bartlett(np.transpose(influence), 2))
    wald = fits[2].wald_test(np.eye(4)[1:], scalar=True)
    test = res.weak_factor_test("HML")
    assert_allclose(test.statistic, wald.statistic)


@pytest.mark.parametrize("design", [(60, 15, 0, False), (60, 7, 4, True)])
def test_weak_factor_test_holds_its_size(design):
    rng = np.random.default_rng(0)
    rejections = [weak_factor_draw(*design, rng)["rejects"] for _ in range(150)]
    assert np.mean(rejections) == pytest.approx(0.05, abs=0.045)


def test_weak_factor_test_finds_strong_factors_and_repeats_itself(excess, four):
    factors = four.assign(noise=np.random.default_rng(0).normal(0, 0.02, len(four)))[:120]
    factors.iloc[50] = np.nan
    res = smb.ThreePass(excess[:120], factors, 4, missing="drop").fit(cov_kwds={"maxlags": 4})
    assert res.weak_factor_test("HML").pvalue == 0.001
    default, same, other = (res.weak_factor_test("noise", rng=rng).pvalue for rng in (None, 0, 1))
    assert default == same != other
    res.remove_data()
    assert res.weak_factor_test("noise").pvalue == default


def test_noisy_loadings_warn_of_the_bias_they_cause():
    rng = np.random.default_rng(0)
    factors = rng.normal(0, 0.04, (120, 2))
    factors += 0.006 - factors.mean(axis=0)
    returns = factors @ rng.normal([1, 0.3], 0.5, (20000, 2)).T + rng.normal(0, 0.08, (120, 20000))
    with pytest.warns(ValueWarning, match="loadings bias 'zero_beta'"):
        res = smb.ThreePass(returns, factors, 2).fit()
    stated = float(words(res).partition("'zero_beta' by about ")[2].partition(",")[0])
    assert stated == pytest.approx(res.params[0], abs=3 * res.bse[0])  # The true rate is zero.
    assert stated > 5 * res.bse[0]
    assert "loadings bias" not in words(smb.ThreePass(returns, factors, 2, zero_beta=False).fit())


@pytest.mark.parametrize(
    ("shape", "n_latent", "room"), [((60, 200), 55, "60 periods"), ((200, 18), 7, "18 assets")]
)
def test_too_many_latent_factors_warn(shape, n_latent, room):
    returns = np.random.default_rng(0).normal(0, 0.05, shape)
    with pytest.warns(ValueWarning) as caught:
        res = smb.ThreePass(returns, returns[:, :9].mean(axis=1), n_latent).fit()
    assert f"too many for {room}" in str(caught[0].message)
    assert f"too many for {room}" in words(res)


def test_a_premium_does_not_depend_on_the_other_factors(excess, four):
    alone = smb.ThreePass(excess, four["HML"], 4).fit()
    with_twin = smb.ThreePass(excess, four.assign(twice=2 * four["HML"]), 4).fit()
    assert_allclose(with_twin.params[["HML", "twice"]], alone.params["HML"] * np.array([1, 2]))
    assert with_twin.bse["HML"] == pytest.approx(alone.bse["HML"])


def test_table_and_plot_over_the_number_of_latent_factors(excess, four):
    res = smb.ThreePass(excess, four, 3).fit()
    table, five = res.by_n_latent(), smb.ThreePass(excess, four, 5).fit()
    assert list(table.index) == list(range(1, 13))
    assert_allclose(table.loc[5], np.column_stack([five.params, five.bse]).ravel())
    assert len(res.plot_n_latent().axes) == 4
    (panel,) = res.plot_n_latent("HML").axes
    assert_allclose(panel.lines[0].get_ydata().astype(float), table["HML", "premium"])
    assert "'HML'" in words(res).partition("may be too few")[0].rpartition("estimate of")[2]
    assert "may be too few" not in words(smb.ThreePass(excess, four, 4, zero_beta=False).fit())


def test_summary_names_a_weak_factor_and_a_chosen_number(excess, four):
    noise = np.random.default_rng(0).normal(0, 0.02, len(four))
    text = words(smb.ThreePass(excess, four.assign(noise=noise)).fit())
    assert text.count("may be weak") == 1
    assert "'noise' may be weak" in text
    assert "chosen among the first 12" in text


def test_bad_input(excess, four):
    for arguments, options, message in [
        ((excess, four, 17), {}, "n_latent must be at most 16 with 18 assets"),
        ((excess[:8], four[:8], 6), {}, "at most 5 with 18 assets in 8 periods"),
        ((excess, four, 0), {}, "at least 1"),
        ((excess, four), {"max_latent": 30}, "max_latent must be at most"),
        ((excess.iloc[:, :2], four), {}, "too few data"),
        ((excess, four.assign(const=1.0)), {}, "'const' of factors is constant"),
        ((excess.mask(excess > 0.2), four), {}, "missing='drop'"),
        ((excess, four), {"missing": "unbalanced"}, "missing must be one of"),
        ((excess.iloc[:, :3] @ np.eye(3, 9), four.to_numpy(), 4), {}, "independent directions"),
        ((np.random.default_rng(0).normal(0, 0.05, (819, 50)), four), {}, "Give n_latent"),
    ]:
        with pytest.raises(ValueError, match=message):
            smb.ThreePass(*arguments, **options).fit()
