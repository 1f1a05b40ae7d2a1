import io

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import statsmodels_beta as smb

from .two_pass.textbook import bartlett

SETS = {
    "FF3": ["MktRF", "SMB", "HML"],
    "FF4": ["MktRF", "SMB", "HML", "Mom"],
    "rival": ["MktRF", "SMB", "Mom"],
}


def words(comparison):
    return " ".join(str(comparison).split())


@pytest.fixture
def models(french, excess):
    return {name: smb.TwoPassCSR(excess, french[columns]) for name, columns in SETS.items()}


@pytest.mark.parametrize(
    ("weighting", "wald", "gap"),
    [("ols", 20.145, [-0.2420, 0.1244]), ("gls", 21.429, [-0.1306, 0.0965])],
)
def test_rsquared_reference_values(models, weighting, wald, gap):
    fits = {name: model.fit(weighting=weighting) for name, model in models.items()}
    found = smb.compare_models(fits)
    table = found.table.loc["rsquared"]
    assert list(table["nested"]) == [True, False, True]
    assert table.loc[("FF3", "FF4"), "statistic"] == pytest.approx(wald, abs=5e-4)
    assert_allclose(table.loc[("FF3", "rival"), ["difference", "std_err"]].tolist(), gap, atol=5e-5)
    assert_allclose(found.values["rsquared"], [fit.rsquared for fit in fits.values()])
    assert_frame_equal(smb.compare_models(models, weighting=weighting).table, found.table)


def test_sharpe_reference_values(french, excess):
    found = smb.compare_models({name: french[columns] for name, columns in SETS.items()})
    assert_allclose(found.values["sharpe"][["FF3", "rival"]], [0.04761, 0.05875], atol=5e-6)
    assert found.table.loc[("sharpe", "FF3", "FF4"), "statistic"] == pytest.approx(44.444, abs=5e-4)
    rivals = found.table.loc["sharpe", "FF3", "rival"]
    assert rivals["std_err"] == pytest.approx(0.02069, abs=5e-6)
    alphas = smb.grs_test(french[["HML", "Mom"]], french[["MktRF", "SMB"]])
    assert rivals["pretest_pvalue"] == pytest.approx(alphas.pvalue, 1e-9, 0)

    traded = {
        name: smb.TwoPassCSR(excess, french[c], long_short=c).fit() for name, c in SETS.items()
    }
    both = smb.compare_models(traded)
    assert_frame_equal(both.table.loc[["sharpe"]], found.table)
    assert "R2: FF3 vs rival 0.4198 0.6618" in words(both)
    assert "every price free" in words(both)


def test_models_without_a_common_factor(french):
    row = smb.compare_models([french["HML"], french["SMB"]]).table.iloc[0]
    means = sm.stats.test_mvmean(french[["HML", "SMB"]])
    assert row["pretest_pvalue"] == pytest.approx(means.pvalue, 1e-9, 0)


def test_pretest_with_lags_against_numerical_influence(french, excess):
    noise = np.random.default_rng(0).normal(0, 0.02, (300, 2))
    returns, factors = excess[:300].to_numpy(), np.c_[french[["MktRF", "SMB"]][:300], noise]

    def unshared_prices(weights):
        covariances = np.cov(returns.T, factors.T, aweights=weights, bias=True)[:18, 18:]
        designs = (sm.add_constant(covariances[:, columns]) for columns in ([0, 2], [0, 3]))
        return np.array([np.linalg.lstsq(x, weights @ returns, rcond=None)[0][2] for x in designs])

    even = np.full(300, 1 / 300)
    steps = 1e-6 * (np.eye(300) - even)
    influence = np.array([unshared_prices(even + h) - unshared_prices(even - h) for h in steps])
    prices = unshared_prices(even)
    wald = prices @ np.linalg.solve(bartlett(influence / 2e-6, 2), prices)
    fits = [
        smb.TwoPassCSR(returns, factors[:, c]).fit(cov_kwds={"maxlags": 2})
        for c in ([0, 2], [0, 3])
    ]
    both_exact = min(2 * min(fit.spec_test().pvalue for fit in fits), 1)
    assert np.exp(-wald / 2) > both_exact
    row = smb.compare_models(fits).table.iloc[0]
    assert row["pretest_pvalue"] == pytest.approx(np.exp(-wald / 2), rel=1e-5)


def test_nesting_is_read_from_the_values(french, excess, models):
    mixed = french[SETS["FF4"]] @ np.random.default_rng(0).normal(size=(4, 4))
    renamed = smb.TwoPassCSR(excess.iloc[:, ::-1], mixed)
    by = ["rsquared", "sharpe"]
    expected = smb.compare_models([models["FF3"], models["FF4"]], by).table
    assert_frame_equal(smb.compare_models([models["FF3"], renamed], by).table, expected)
    same = smb.compare_models([models["FF4"], renamed], by)
    assert same.table["pvalue"].isna().all()
    assert "span the same factors" in words(same)


def test_summary_says_when_the_normal_test_is_not_valid(factors, excess):
    noise = np.random.default_rng(0).normal(0, 0.02, (2, 819))
    found = smb.compare_models({"a&b": factors.assign(x=noise[0]), "c": factors.assign(x=noise[1])})
    assert "do not call either model better" in words(found)
    assert r"a\&b" in found.summary().as_latex()
    file = io.BytesIO()
    found.save(file)
    file.seek(0)
    assert str(type(found).load(file)) == str(found)


def test_models_that_cannot_be_compared(model, excess, factors):
    def other(returns=excess, **options):
        return smb.TwoPassCSR(returns, factors["MktRF"].loc[returns.index], **options)

    holed = other(excess.assign(S1V1=excess["S1V1"][1:]), missing="unbalanced")
    for models, error, message in [
        ([model, other(excess[1:])], ValueError, "different dates: only one of them has 1949-01"),
        ([model, other(excess.iloc[:, 1:])], ValueError, "different assets.*'S1V1'"),
        ([model, other(excess + 0.001)], ValueError, "different returns"),
        ([model, other(zero_beta=False)], ValueError, "same zero_beta"),
        ([model, holed], ValueError, "balanced panel"),
        ([model.fit(), other().fit(weighting="gls")], ValueError, "differ in weighting"),
        ([model.fit(), other().fit(cov_kwds={"maxlags": 1})], ValueError, "differ in cov_kwds"),
        ([model.fit(weighting="wls"), other()], ValueError, "'ols', 'gls', not 'wls'"),
        ([model, factors], TypeError, "must all be"),
        ([model, smb.ThreePass(excess, factors).fit()], TypeError, "not ThreePass"),
        ([model], ValueError, "at least two"),
        (model, TypeError, "dict of models"),
        ([factors, factors.shift()], ValueError, "NaN at 1949-01"),
        ([factors, factors.drop(factors.index[5])], ValueError, "1949-06"),
    ]:
        with pytest.raises(error, match=message):
            smb.compare_models(models)
