import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

import statsmodels_beta as smb
from statsmodels_beta.diagnostics import _regression
from statsmodels_beta.diagnostics._residual_tests import _chance_of_negative, crossing_probability
from statsmodels_beta.inputs._sample import Sample

from .conftest import market_model


def battery(y, x, breaks="1987-10"):
    return smb.stability_tests(sm.OLS(y, x).fit(), breaks, reps=99, rng=0)


def test_matches_r(reference):
    fit, case = reference
    table = smb.stability_tests(fit, case["breaks"], reps=19)
    assert {*case["formula_pvalues"], *case["simulated_pvalues"]} == set(table.index)
    for name, expected in case["formula_pvalues"].items():
        statistic, pvalue = table.loc[name, ["statistic", "pvalue"]]
        statistic = abs(statistic) if name == "Harvey t" else statistic  # lmtest drops the sign.
        assert statistic == pytest.approx(expected["statistic"], rel=1e-8), name
        # strucchange keeps the first terms of CUSUM's series, which shows in large p-values.
        truncated = name == "CUSUM" and pvalue > 0.5
        assert pvalue == pytest.approx(expected["pvalue"], rel=2e-3 if truncated else 1e-6), name
    for name, expected in case["simulated_pvalues"].items():
        assert table.loc[name, "statistic"] == pytest.approx(expected["statistic"], rel=1e-8), name
    assert table["break_date"].dropna().astype(str).to_dict() == case["break_dates"]


def test_simulated_pvalues_are_near_the_asymptotic_ones(reference):
    fit, case = reference
    table, expected = smb.stability_tests(fit, reps=1999, rng=0), case["simulated_pvalues"]
    # Sampling error, and the distance to the limit, which shrinks with the root of the length.
    reach = 0.02 + 0.5 / np.sqrt(fit.nobs)
    assert table.loc["sup-F", "pvalue"] == pytest.approx(expected["sup-F"]["pvalue"], abs=reach)
    # Above 0.2, strucchange's Nyblom-Hansen p-value is a straight line, so this uses the limit.
    draws = np.random.default_rng(0).chisquare(len(fit.params) + 1, (5000, 200))
    limit = draws @ (np.pi * np.arange(1, 201)) ** -2
    statistic, pvalue = table.loc["Nyblom-Hansen", ["statistic", "pvalue"]]
    assert pvalue == pytest.approx(np.mean(limit > statistic), abs=reach)


def test_harvey_t_has_the_sign_of_the_drift(data):
    y, x = market_model(data)
    assert battery(y + np.linspace(0, 0.1, len(y)), x).loc["Harvey t", "statistic"] > 5


def test_imhof_integral_gives_the_f_distribution():
    for ratio in (0.01, 0.7, 4.0):
        weights = np.r_[np.full(3, 1 / 3), np.full(40, -ratio / 40)]
        assert _chance_of_negative(weights) == pytest.approx(stats.f.cdf(ratio, 3, 40), abs=1e-10)


def test_cusum_has_the_published_critical_values():
    levels = [crossing_probability(level) for level in (0.850, 0.948, 1.143)]
    assert_allclose(levels, [0.10, 0.05, 0.01], rtol=0.01)
    curve = [crossing_probability(level) for level in np.linspace(0, 4, 200)]
    assert_allclose(curve[:6], 1, rtol=1e-12)
    assert 0 < curve[-1] < 1e-25
    assert (np.diff(curve) < 1e-14).all()


def test_wild_bootstrap_matches_a_loop_over_ols(data, ols):
    y, x = market_model(data)
    added = (x["MktRF"] * (data.index >= "1987-10")).to_numpy()
    partial = sm.OLS(added, x).fit().resid.to_numpy()
    scaled = ols.resid.to_numpy() / np.sqrt(1 - ols.get_influence().hat_matrix_diag)
    signs = np.random.default_rng(1).choice([-1, 1], (20_000, len(y)))
    expected = np.mean(np.abs(signs * scaled @ partial) >= abs(partial @ y))
    table = smb.stability_tests(ols, "1987-10", reps=4999, rng=2)
    assert table.loc["Robust dummy interaction", "pvalue"] == pytest.approx(expected, abs=0.014)


def test_bootstrap_errors_have_the_variance_of_the_true_ones():
    rng, x = np.random.default_rng(0), np.vander(np.linspace(-1, 1, 8), 4)
    squares = []
    for y in rng.standard_normal((1000, 8)):
        sample = Sample(y, x, pd.RangeIndex(8), "y", list("abcd"), 3, False)
        squares.append(next(_regression.Regression(sample, 19, 0).errors(wild=True))[0] ** 2)
    assert_allclose(np.mean(squares, axis=0), 1, atol=0.15)


def test_finds_a_break_in_beta_and_dates_it(data):
    x = market_model(data)[1]
    noise = np.random.default_rng(0).normal(0, 0.002, len(x))
    table = battery(x["MktRF"] * np.where(x.index >= "1987-10", 1.5, 0.7) + noise, x)
    assert (table.loc[table["recommended"], "pvalue"] == 0.01).all()
    assert list(table["break_date"].dropna()) == [pd.Period("1987-10")] * 2


def test_recommended_rows_do_not_take_a_change_in_variance_for_one_in_beta(data):
    x = market_model(data)[1]
    noise = np.random.default_rng(0).normal(0, 0.01, len(x)) * np.where(x.index >= "1990", 4, 1)
    table = battery(x["MktRF"] + noise, x)
    assert (table.loc[["Harvey F", "Nyblom-Hansen"], "pvalue"] <= 0.01).all()
    assert table.loc[table["recommended"], "pvalue"].gt(0.05).tolist() == [True] * 3


def test_rows_do_not_depend_on_each_other_or_on_the_block_size(ols, monkeypatch):
    full = smb.stability_tests(ols, "1987-10", reps=99, rng=3)
    monkeypatch.setattr(_regression, "_BLOCK", 1500)
    short = smb.stability_tests(ols, reps=99, rng=np.random.default_rng(3))
    assert_frame_equal(short, full[~full.index.str.contains("Chow|ummy")])
    assert not smb.stability_tests(ols, reps=99, rng=4).equals(short)


@pytest.mark.filterwarnings("ignore::statsmodels_beta.SuspectInputWarning")
@pytest.mark.parametrize(("y_unit", "x_unit"), [(100, 100), (1e-4, 1e3)])
def test_units_do_not_matter(data, y_unit, x_unit):
    y, x = market_model(data, factors=["MktRF", "HML"])
    table = battery(y * y_unit, x * [1, x_unit, x_unit])
    assert_frame_equal(table, battery(y, x), rtol=1e-7)


def test_without_a_constant(data):
    y, x = market_model(data)
    fit = sm.OLS(y, x[["MktRF"]]).fit()
    table = smb.stability_tests(fit, "1987-10", reps=19)
    wider = sm.OLS(y, np.vander(x["MktRF"], 4)[:, :3]).fit()
    assert table.loc["RESET", "statistic"] == pytest.approx(wider.compare_f_test(fit)[0])
    assert table.loc["Chow", "pvalue"] == pytest.approx(table.loc["Dummy interaction", "pvalue"])


def test_a_regressor_that_is_zero_for_long(data):
    y, x = market_model(data)
    x["crash"] = (x.index == "1987-10") * 1.0
    table = battery(y, x, None)
    assert table["pvalue"].between(0, 1).all()
    # A dummy for one row takes that row out of the regression.
    others = battery(y.drop(pd.Period("1987-10")), x[x["crash"] == 0].drop(columns="crash"), None)
    assert table.loc["Robust sup-F", "statistic"] == pytest.approx(
        others.loc["Robust sup-F", "statistic"]
    )
    with pytest.raises(ValueError, match="'crash' of the sub-period 1979-12 to 1984-12"):
        battery(y, x, 1985)


def test_reset_is_undefined_for_a_factor_with_two_values(data):
    y, x = market_model(data)
    table = battery(y, x.assign(MktRF=np.sign(x["MktRF"] + 1e-9) * 0.04))
    assert list(table.index[table["pvalue"].isna()]) == ["RESET", "Robust RESET"]


def test_trim_limits_the_search(ols):
    dates = smb.stability_tests(ols, trim=0.49, reps=19)["break_date"].dropna()
    assert dates.between(pd.Period("1986-11"), pd.Period("1987-04")).all()
    assert smb.stability_tests(ols, trim=1e-6, reps=19)["pvalue"].notna().all()


@pytest.mark.parametrize(
    ("options", "message"), [({"trim": 0.5}, "trim must be"), ({"reps": 5}, "reps must be")]
)
def test_bad_options(ols, options, message):
    with pytest.raises(ValueError, match=message):
        smb.stability_tests(ols, **options)


def test_too_few_rows(data):
    with pytest.raises(ValueError, match="at least 14"):
        battery(*market_model(data[:13]), None)
    assert battery(*market_model(data[:14]), None)["pvalue"].notna().all()
