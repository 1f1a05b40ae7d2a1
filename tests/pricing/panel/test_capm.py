import re
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.meta_analysis import combine_effects
from statsmodels.tools.sm_exceptions import ValueWarning

from statsmodels_beta.inputs._suspect import SuspectInputWarning
from statsmodels_beta.io import read_french
from statsmodels_beta.pricing.panel import FamaMacBeth, capm_tests
from tests.studies.capm_size import rejection_rates

EXAMPLES = Path(__file__).parents[3] / "docs" / "examples"
PAPER = runpy.run_path(str(EXAMPLES / "jahankhani_bey_1978.py"))
GAMMAS, VARIANCES, TABLE = PAPER["GAMMAS"], PAPER["VARIANCES"], PAPER["TABLE_I"]


def fit(data, right="beta", weights=None, **options):
    return FamaMacBeth.from_formula(f"ret ~ {right}", data, weights=weights).fit(**options)


@pytest.fixture
def riskfree(market):
    return pd.Series(np.linspace(0.001, 0.003, 48), market.index)


def test_table_one():
    tests = capm_tests(GAMMAS, TABLE["Rm"], TABLE["Rf"], variances=VARIANCES, known_means=True)
    rows = ["H4", "H2", "H1"]
    assert_allclose(tests.loc[rows, "estimate"], [0.0456, 0.0713, 0.0216], atol=5e-5)
    assert_allclose(tests.loc[rows, "std_err"], [0.0175, 0.0438, 0.0116], atol=5e-5)
    assert tests.loc["H3", "mean"] == "simple"
    assert tests.loc["H3", "estimate"] == pytest.approx(0.1190, abs=5e-5)
    assert (tests["pvalue"] > 0.05).all()
    plain = capm_tests(GAMMAS, TABLE["Rm"], TABLE["Rf"])
    assert_allclose(plain.loc[rows, "estimate"], [0.0495, 0.0694, 0.0265], atol=5e-5)


def test_gamma1_has_one_estimate_whatever_it_is_tested_against():
    tests = capm_tests(GAMMAS, TABLE["Rm"], TABLE["Rf"], variances=VARIANCES)
    assert_allclose(tests.loc[["H2", "H5"], "estimate"], 0.0713, atol=5e-5)
    assert_allclose((tests["estimate"] - tests["target"]) / tests["std_err"], tests["statistic"])


def test_tables_may_be_arrays_reversed_or_without_gamma2():
    rm, rf = TABLE["Rm"], TABLE["Rf"]
    expected = capm_tests(GAMMAS, rm, rf, variances=VARIANCES)
    arrays = [data.to_numpy() for data in (GAMMAS, rm, rf)]
    pd.testing.assert_frame_equal(capm_tests(*arrays, variances=VARIANCES.to_numpy()), expected)
    dated = GAMMAS.set_axis(pd.period_range("1957", periods=19, freq="Y"))[::-1]
    other = capm_tests(dated, arrays[1][::-1], arrays[2][::-1], variances=VARIANCES.values[::-1])
    pd.testing.assert_frame_equal(other, expected)
    short = capm_tests(GAMMAS.iloc[:, :2], rm, rf, variances=VARIANCES.iloc[:, :2])
    pd.testing.assert_frame_equal(short, expected[1:])


@pytest.mark.parametrize("known", [False, True])
def test_matches_t_tests_of_the_series(panel, market, riskfree, known):
    linear, quadratic = fit(panel, weights="size"), fit(panel, "beta + I(beta**2)", "size")
    g0, g1 = linear.gammas.T.to_numpy()
    rm, rf = (market.mean(), riskfree.mean()) if known else (market, riskfree)
    expected = [
        stats.ttest_1samp(quadratic.gammas.iloc[:, 2], 0),
        stats.ttest_1samp(g1, 0, alternative="greater"),
        *(stats.ttest_1samp(d, 0) for d in [g0 + g1 - rm, g0 - rf, g1 - rm + rf]),
    ]
    for results in (linear, quadratic):
        tests = capm_tests(results, market, riskfree, known_means=known)
        assert_allclose(tests["statistic"], [test.statistic for test in expected])
        assert_allclose(tests["pvalue"], [test.pvalue for test in expected])
        assert_allclose(
            (tests["estimate"] - tests["target"]) / tests["std_err"], tests["statistic"]
        )
        assert tests.loc["H5", "target"] == pytest.approx((market - riskfree).mean())


def test_random_effects_of_the_sum_use_the_covariance(panel, market):
    # With beta less one as the regressor, the intercept is gamma0 + gamma1.
    shifted = fit(panel, "I(beta - 1)")
    expected = combine_effects(
        (shifted.gammas["Intercept"] - market).to_numpy(),
        shifted.gammas_se["Intercept"].to_numpy() ** 2,
    )
    row = capm_tests(fit(panel, mean="random-effects"), market, 0.002).loc["H3"]
    assert row["estimate"] - row["target"] == pytest.approx(expected.mean_effect_re, rel=1e-4)
    assert row["std_err"] == pytest.approx(expected.sd_eff_w_re, rel=1e-4)


@pytest.mark.parametrize("cov_type", ["HAC", "shanken"])
def test_the_fits_covariance_carries_over(panel, market, cov_type):
    kwds = {"maxlags": 3} if cov_type == "HAC" else {"factors": market}
    res = fit(panel, "beta + size", cov_type=cov_type, cov_kwds=kwds)
    known = capm_tests(res, market, 0.002, known_means=True)
    expected = res.t_test("beta, Intercept + beta, Intercept, beta").sd
    assert_allclose(known["std_err"][1:], expected)
    quadratic = fit(panel, "beta + size + I(beta**2)", cov_type=cov_type, cov_kwds=kwds)
    pd.testing.assert_frame_equal(capm_tests(quadratic, market, 0.002, known_means=True), known)
    if cov_type == "HAC":
        assert known.loc["H1", "std_err"] == pytest.approx(quadratic.bse.iloc[-1])
    else:
        expected = quadratic.gammas.iloc[:, -1].sem() * np.sqrt(1 + res.eiv_adjustment)
        assert known.loc["H1", "std_err"] == pytest.approx(expected)
        plain = (res.gammas["beta"] - market).sem()
        paired = capm_tests(res, market, 0.002).loc["H5", "std_err"]
        assert paired == pytest.approx(plain * np.sqrt(1 + res.eiv_adjustment))


def test_beta_and_its_square_can_be_named(panel, market):
    panel = panel.assign(b=panel["beta"], mean_square=panel["beta"] ** 2 + 0.01 * panel["size"])
    res = fit(panel, "mean_square + b")
    with pytest.raises(ValueError, match="Name it with beta="):
        capm_tests(res, market, 0)
    tests = capm_tests(res, market, 0, beta_squared="mean_square")
    expected = [res.tvalues["mean_square"], fit(panel).tvalues["beta"]]
    assert_allclose(tests["statistic"][:2], expected)


def test_an_identity_is_not_passed_off_as_a_test(panel):
    panel["beta"] /= panel.groupby("date")["beta"].transform("mean")
    with pytest.warns(ValueWarning, match="two sides of H3 move as one"):
        tests = capm_tests(fit(panel), panel.groupby("date")["ret"].mean(), 0)
    assert tests["pvalue"].isna().tolist() == [False, False, True, False, False]


def test_bad_input(panel, market):
    res = fit(panel)
    with pytest.warns(SuspectInputWarning, match="'market' looks like percent"):
        capm_tests(res, 100 * market, 0)
    for arguments, options, message in [
        ((res, market[:-1], 0), {}, "market has no value for 2004-12"),
        ((res, market.shift(1, freq="M").to_timestamp(), 0), {}, "could start a month"),
        ((res, market, np.zeros(5)), {}, "riskfree has 5 rows for 48 periods"),
        ((fit(panel, "0 + beta"), market, 0), {}, "need an intercept"),
        ((res.gammas, market, 0), {}, "needs the columns 'gamma0'"),
        ((res, market, 0), {"variances": VARIANCES}, "A fit has its own"),
        ((GAMMAS, 0.1, 0), {"variances": -VARIANCES}, "variances must be positive"),
        ((GAMMAS[:1], 0.1, 0), {}, "at least two periods"),
    ]:
        with pytest.raises(ValueError, match=message):
            capm_tests(*arguments, **options)
    with pytest.raises(TypeError, match=r"FamaMacBeth\.fit"):
        capm_tests(res.model, market, 0)


@pytest.mark.slow
def test_a_capm_that_holds_is_rejected_about_five_percent_of_the_time():
    rates = rejection_rates(150, 19, 12, brief=True).loc["true betas"]
    low, high = 100 * stats.binom.ppf([0.001, 0.999], 150, 0.05) / 150
    assert low > 0
    assert rates.between(low, high).all(), rates


def test_the_papers_example_runs(capsys):
    PAPER["main"]()
    words = " ".join(capsys.readouterr().out.split())
    assert re.search(r"H4: gamma0 = Rf 0\.0456 0\.0175 \S+ 0\.0466 0\.0222 0\.02", words)


@pytest.mark.slow
def test_the_industry_pipeline(shared_data, capsys):
    path = shared_data / "french" / "48_Industry_Portfolios.CSV"
    table, tests = runpy.run_path(str(EXAMPLES / "industry_pipeline.py"))["main"](path)
    assert table.groupby("industry")["sector"].first().count() == 48
    tables, rows = read_french(path), table[table["date"] == "1990-01"]
    assert_allclose(rows["bm"], tables["Sum of BE / Sum of ME"].loc["1989"])
    size = np.log(tables["Average Firm Size"].loc["1989-12"])
    assert_allclose(rows["size"], size - size.mean())
    # The security market line is known to be too flat.
    for result in tests.values():
        assert result.loc["H4", "statistic"] > 2 > -2 > result.loc["H5", "statistic"]
    assert "12 portfolios of 48 firms, in 567 of 687 periods" in capsys.readouterr().out


def test_a_rate_in_percent_is_named(panel, market, riskfree):
    with pytest.warns(SuspectInputWarning, match="riskfree is about .* both as decimals"):
        capm_tests(fit(panel), market, 100 * riskfree)
