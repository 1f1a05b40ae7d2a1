import json
import pickle
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import linalg
from statsmodels.iolib.summary2 import summary_col
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from statsmodels_beta.inputs._suspect import SuspectInputWarning
from statsmodels_beta.models.systematic import SystematicBetaSUR
from tests.benchmarks.harness import peak_bytes
from tests.studies.capm_size import sur_rates

R = json.loads((Path(__file__).parent / "references" / "systemfit.json").read_text())


def make_table(nfirms=6, ndates=60, seed=0):
    rng = np.random.default_rng(seed)
    dates = pd.period_range("2001-01", periods=ndates, freq="M")
    index = pd.MultiIndex.from_product([[f"F{i}" for i in range(nfirms)], dates])
    table = pd.DataFrame(index=index.set_names(["firm", "date"])).reset_index()
    table["mkt"] = np.tile(rng.normal(0.01, 0.05, ndates), nfirms)
    table["debt"] = rng.uniform(0, 1, len(table))
    table["industry"] = np.repeat(np.arange(nfirms) % 2, ndates)
    noise = np.tile(rng.normal(0, 0.03, ndates), nfirms) + rng.normal(0, 0.02, len(table))
    table["ret"] = (0.6 + 0.8 * table["debt"]) * table["mkt"] + noise
    return table.sample(frac=1, random_state=0)


@pytest.fixture
def table():
    return make_table()


@pytest.fixture
def ragged(table):
    late = (table["firm"] == "F0") & (table["date"] < "2002-06")
    early = (table["firm"] == "F3") & (table["date"] > "2004-06")
    table = table[~late & ~early].copy()
    table.iloc[::23, table.columns.get_loc("ret")] = np.nan
    return table


def model(data, formula="ret ~ mkt", covariates="debt", **options):
    return SystematicBetaSUR.from_formula(formula, data, covariates, entity="firm", **options)


@pytest.fixture
def grunfeld():
    data = sm.datasets.grunfeld.load_pandas().data
    return data[data["firm"].isin(R["firms"])]


@pytest.mark.parametrize("case", ["one_step", "iterated", "systematic"])
def test_matches_systemfit(grunfeld, case):
    terms = ("value", "capital") if case == "systematic" else ("value + capital", None)
    res = model(grunfeld, f"invest ~ {terms[0]}", terms[1], time="year").fit(
        iterate=case == "iterated", tol=1e-11
    )
    assert_allclose(res.params, R[case]["params"], rtol=1e-7)
    assert_allclose(res.cov_params(), R[case]["cov"], rtol=1e-6)
    assert_allclose(res.bse, np.sqrt(np.diag(R[case]["cov"])), rtol=1e-7)
    assert_allclose(res.sigma["all"], R[case]["sigma"], rtol=1e-7)


def test_matches_linearmodels(grunfeld):
    peer = pytest.importorskip("linearmodels").SUR
    equations = {}
    for firm, rows in grunfeld.set_index("year").groupby("firm"):
        equations[firm] = rows["invest"], sm.add_constant(rows[["value", "capital"]])
    res = model(grunfeld, "invest ~ value + capital", None, time="year").fit()
    expected = peer(equations).fit(method="gls", cov_type="unadjusted")
    assert_allclose(res.params, expected.params)
    assert_allclose(res.cov_params(), expected.cov)
    test = peer(equations).fit(method="ols").breusch_pagan()
    assert_allclose(res.independence_test().statistic, test.stat)
    assert_allclose(res.independence_test().pvalue, test.pval)
    assert_allclose(res.betas["value"].iloc[0], res.coefficients["value"])


def ols_fits(table):
    rows = table.dropna().set_index("date").sort_index()
    fits = {firm: smf.ols("ret ~ mkt + mkt:debt", r).fit() for firm, r in rows.groupby("firm")}
    return fits, pd.DataFrame({firm: fit.resid for firm, fit in fits.items()})


@pytest.mark.parametrize("shrinkage", [0, 0.3])
def test_different_histories_equal_gls_on_the_full_covariance(ragged, shrinkage):
    fits, resid = ols_fits(ragged)
    scaled = resid.fillna(0) / np.sqrt(resid.count())
    sigma = (scaled.T @ scaled).to_numpy() * (1 - shrinkage + shrinkage * np.eye(6))
    kept = resid.notna().to_numpy().T.ravel()
    omega = np.kron(sigma, np.eye(60))[np.ix_(kept, kept)]
    x = linalg.block_diag(*(fit.model.exog for fit in fits.values()))
    expected = sm.GLS(np.concatenate([fit.model.endog for fit in fits.values()]), x, omega).fit()

    res = model(ragged).fit(shrinkage=shrinkage)
    assert_allclose(res.params, expected.params)
    assert_allclose(res.cov_params(), expected.normalized_cov_params)
    assert res.nobs == kept.sum()
    pairs = [resid[list(pair)].dropna().to_numpy().T for pair in combinations(resid, 2)]
    statistic = sum(len(a) * (a @ b) ** 2 / (a @ a) / (b @ b) for a, b in pairs)
    assert res.independence_test().statistic == pytest.approx(statistic)
    assert res.independence_test().distribution == "chi2(15)"


def test_full_shrinkage_is_ols(ragged):
    expected = [fit.params for fit in ols_fits(ragged)[0].values()]
    assert_allclose(model(ragged).fit(shrinkage=1).coefficients, expected)


def test_automatic_shrinkage_is_the_correlations_noise_share(table):
    resid = ols_fits(table)[1]
    scores = resid / np.sqrt((resid**2).mean())
    products = pd.concat([scores[a] * scores[b] for a, b in combinations(scores, 2)], axis=1)
    expected = (products.sem() ** 2).sum() / (products.mean() ** 2).sum()
    res = model(table).fit(shrinkage="auto")
    assert res.groups.loc["all", "shrinkage"] == pytest.approx(expected)
    assert_allclose(res.params, model(table).fit(shrinkage=expected).params)


def test_groups_are_estimated_apart(ragged):
    res = model(ragged, group="industry").fit(iterate=True)
    statistic = 0
    for group, rows in ragged.groupby("industry"):
        alone = model(rows).fit(iterate=True)
        names = alone.params.index
        assert_allclose(res.params[names], alone.params)
        assert_allclose(res.cov_params().loc[names, names], alone.cov_params())
        assert_allclose(res.constancy_test(group).pvalue, alone.constancy_test().pvalue)
        statistic += alone.independence_test().statistic
    assert res.cov_params().loc["mkt[F0]", "mkt[F1]"] == 0
    assert res.independence_test().statistic == pytest.approx(statistic)
    constraints = ", ".join(f"mkt:debt[F{i}] = 0" for i in range(6))
    wald = res.wald_test(constraints, scalar=True)
    assert_allclose(res.constancy_test().statistic, wald.statistic)
    assert_allclose(res.constancy_test().pvalue, wald.pvalue)


def test_the_simulated_constancy_test_equals_refits_to_simulated_returns(ragged):
    ragged = ragged.assign(ret=ragged["ret"] - 0.75 * ragged["debt"] * ragged["mkt"])
    res = model(ragged).fit(shrinkage=0.1)
    rng, root = np.random.default_rng(5), np.linalg.cholesky(res.sigma["all"])
    exceed = 0
    for _ in range(19):
        errors = pd.DataFrame(rng.standard_normal((60, 6)) @ root.T, *res.betas.axes).unstack()
        table = ragged.dropna().join(errors.rename("error"), on=["firm", "date"])
        refit = model(table, "I(0.9 * mkt + error) ~ mkt").fit(shrinkage=0.1)
        exceed += refit.constancy_test().statistic >= res.constancy_test().statistic
    assert 0 < exceed < 19
    assert res.constancy_test(reps=19, rng=5).pvalue == (1 + exceed) / 20


@pytest.mark.slow
def test_simulation_cures_the_constancy_tests_excess_rejections():
    rates = sur_rates(25, 19, ragged=False)
    assert rates["simulated"] <= 20 < 80 <= rates["chi-squared"]


def test_betas_are_equation_five(ragged):
    res = model(ragged, group="industry").fit()
    debt = ragged.pivot(index="date", columns="firm", values="debt")
    expected = res.coefficients["mkt"] + res.coefficients["mkt:debt"] * debt
    pd.testing.assert_frame_equal(res.betas, expected)
    test = res.t_test(f"mkt[F4] + {debt['F4'].iloc[7]:.15f} * mkt:debt[F4]")
    assert_allclose(res.betas_se["F4"].iloc[7], test.sd)


def test_recursive_betas_use_no_later_data(ragged):
    betas = model(ragged, group="industry").fit(shrinkage=0.1).recursive_betas(20, refit=12)
    assert betas.iloc[:19].isna().all(axis=None)
    debt = ragged.pivot(index="date", columns="firm", values="debt")
    for row, fitted in [(19, 19), (30, 19), (31, 31), (59, 55)]:
        past = ragged[ragged["date"] <= betas.index[fitted]]
        b = model(past, group="industry", min_nobs=20).fit(shrinkage=0.1).coefficients
        assert_allclose(betas.iloc[row], b["mkt"] + b["mkt:debt"] * debt.iloc[row])


def test_arrays_and_units_do_not_matter(ragged):
    res = model(ragged).fit(iterate=True, shrinkage="auto")
    rows = ragged[::-1]
    other = SystematicBetaSUR(
        100 * rows["ret"].to_numpy(),
        sm.add_constant(100 * rows["mkt"].to_numpy()),
        1e11 * rows["debt"].to_numpy(),
        entity=rows["firm"].to_numpy(),
        time=rows["date"].astype(str).to_numpy(),
    ).fit(iterate=True, shrinkage="auto")
    assert list(other.coefficients) == ["const", "x1", "x1:z1"]
    assert_allclose(other.betas, res.betas)
    assert_allclose(other.tvalues, res.tvalues)
    assert_allclose(other.constancy_test().statistic, res.constancy_test().statistic)
    predicted = other.predict([[1, 2.0]], [5e10], entity=["F2"])
    assert_allclose(predicted, 100 * res.predict({"mkt": [0.02], "debt": [0.5], "firm": ["F2"]}))


def test_too_many_firms_need_shrinkage():
    crowded = model(make_table(nfirms=24, ndates=12), group="industry")
    with pytest.raises(ValueError, match=r"group 0 is singular: it has 12 firms for 12 periods"):
        crowded.fit()
    res = crowded.fit(shrinkage="auto")
    assert np.isfinite(res.bse).all()
    assert "across firms" in str(res.summary())
    assert "mkt[F23]" in str(res.summary(full=True))


def test_firms_that_cannot_be_estimated_are_listed(table):
    table.loc[(table["firm"] == "F1") & (table["date"] > "2001-03"), "ret"] = np.nan
    table.loc[table["firm"] == "F2", "debt"] = 0.4
    table.loc[table["firm"] == "F3", "ret"] = 0.0
    res = model(table).fit()
    reasons = ["too few rows", "collinear regressors", "no residual variance"]
    assert res.firms["reason"].tolist() == ["", *reasons, "", ""]
    assert res.betas.isna().all().tolist() == [False, True, True, True, False, False]
    assert "Left out, collinear regressors: 'F2'" in str(res.summary())
    rest = model(table[table["firm"].isin(["F0", "F4", "F5"])]).fit()
    pd.testing.assert_frame_equal(res.cov_params(), rest.cov_params())
    pd.testing.assert_series_equal(res.resid.dropna(), rest.resid)


def test_bad_input(table):
    for data, options, message in [
        (pd.concat([table, table[:1]]), {}, "duplicate rows for 'F"),
        (table.assign(industry=table["debt"] > 0.5), {"group": "industry"}, "group changes"),
        (table.assign(debt=0.3), {}, "'mkt', 'mkt:debt' of firm 'F0' are collinear"),
        (table, {"covariates": ["dept"]}, "Did you mean 'debt'"),
        (table, {"formula": "ret ~ 1"}, "needs a factor"),
        (table, {"min_nobs": 61}, "No firm can be estimated"),
        (table[table["date"] < "2001-04"], {}, "3 dates are too few"),
    ]:
        with pytest.raises(ValueError, match=message):
            model(data, **options)
    with pytest.raises(ValueError, match="shrinkage must be"):
        model(table).fit(shrinkage=1.5)
    with pytest.warns(ConvergenceWarning, match="group 'all'"):
        assert not model(table).fit(iterate=True, maxiter=2).converged
    with pytest.warns(SuspectInputWarning, match="'mkt' looks like percent"):
        model(table.assign(mkt=100 * table["mkt"]))


def test_results_behave_as_statsmodels_results(ragged, tmp_path):
    before = ragged.copy()
    res = model(ragged).fit()
    pd.testing.assert_frame_equal(ragged, before)
    assert not hasattr(res, "llf")
    for owner in (res, res.model):
        for name in set(dir(owner)) - {"llf"}:
            if not name.startswith("_"):
                getattr(owner, name)
    for method in [res.model.loglike, res.model.whiten, res.t_test_pairwise]:
        with pytest.raises(NotImplementedError):
            method()
    complete = ragged.dropna()
    assert_allclose(res.predict(complete), (ragged["ret"] - res.resid).dropna())
    row = complete.iloc[0]
    alpha, beta = res.params[f"Intercept[{row.firm}]"], res.betas.loc[row.date, row.firm]
    assert res.predict()[row.name] == pytest.approx(alpha + beta * row.mkt)
    assert "mkt:debt[F5]" in summary_col([res]).as_text()
    assert r"mkt:debt{[}F5{]}" in res.summary().as_latex()

    loaded = pickle.loads(pickle.dumps(res))
    assert_allclose(loaded.predict(complete), res.predict(complete))
    text = str(res.summary())
    res.save(tmp_path / "res.pickle", remove_data=True)
    assert str(sm.load(tmp_path / "res.pickle").summary()) == text


def test_the_kronecker_product_is_never_built():
    large = model(make_table(nfirms=50, ndates=240))
    assert peak_bytes(large.fit) < (50 * 240) ** 2 * 8 / 100


def test_keys_must_be_on_the_rows_of_any_labelled_input(table):
    keys = {"entity": table["firm"].sort_index(), "time": table["date"].sort_index()}
    with pytest.raises(ValueError, match="index of entity differs"):
        SystematicBetaSUR(table["ret"].to_numpy(), sm.add_constant(table["mkt"]), **keys)


def test_the_first_summary_may_come_after_remove_data(table):
    res = model(table).fit()
    res.remove_data()
    assert str(res.summary()) == str(model(table).fit().summary())


def test_one_row_is_predicted_from_a_dict(table):
    res = model(table).fit()
    expected = res.coefficients.loc["F1"] @ [1, 0.1, 0.1 * 0.5]
    assert_allclose(res.predict({"mkt": 0.1, "debt": 0.5, "firm": "F1"}), expected)


@pytest.mark.parametrize("shrinkage", [0, 0.5, "auto"])
def test_shrinkage_comes_with_a_caution(table, shrinkage):
    res = model(table).fit(shrinkage=shrinkage)
    for output in (res.summary(), res.constancy_test(), res.constancy_test(reps=1, rng=0)):
        assert ("shrunk covariance" in str(output)) == bool(shrinkage)


def test_a_term_is_tested_in_all_firms_at_once(table):
    res = model(table).fit()
    terms = res.wald_test_terms(combine_terms=[":"]).table
    assert_allclose(terms.loc[":", "statistic"], res.constancy_test().statistic)
    at = res.params.index.str.startswith("mkt[")
    betas, cov = res.params[at], res.cov_params().loc[at, at]
    assert_allclose(terms.loc["mkt", "statistic"], betas @ np.linalg.solve(cov, betas))


def test_a_test_never_builds_the_covariance_of_all_firms():
    table = make_table(nfirms=300, ndates=20)
    res = model(table.assign(pair=pd.factorize(table["firm"])[0] // 2), group="pair").fit()
    constraint = res.params.index.isin(["mkt[F1]", "mkt[F2]"]).astype(float)
    assert peak_bytes(lambda: res.t_test(constraint)) < len(res.params) ** 2 * 8 / 10
    dense = res.t_test(constraint, cov_p=res.cov_params())
    assert_allclose(res.t_test(constraint).tvalue, dense.tvalue)


@pytest.mark.parametrize("formula", ["ret ~ mkt", "I(ret - 0.01) ~ center(mkt)"])
def test_remove_data_keeps_predictions_and_spares_other_fits(table, formula):
    sur = SystematicBetaSUR.from_formula(formula, table, "debt", entity="firm")
    first, second, new = sur.fit(), sur.fit(shrinkage=0.5), table.dropna().iloc[:5]
    expected, resid = first.predict(new), second.resid
    first.remove_data()
    assert_allclose(pickle.loads(pickle.dumps(first)).predict(new), expected)
    assert "ret" not in first.model.data.frame
    assert_allclose(second.resid, resid)
