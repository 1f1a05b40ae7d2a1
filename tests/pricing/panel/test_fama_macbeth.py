import json
import pickle
from pathlib import Path

import joblib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.iolib.summary2 import summary_col
from statsmodels.stats.meta_analysis import combine_effects
from statsmodels.tools.sm_exceptions import ValueWarning

from statsmodels_beta.inputs._suspect import SuspectInputWarning
from statsmodels_beta.pricing import TwoPassCSR
from statsmodels_beta.pricing.panel import FamaMacBeth

R = json.loads((Path(__file__).parent / "references" / "plm_metafor.json").read_text())
APRIL, MAY = pd.Period("2001-04"), pd.Period("2001-05")


def fit(data, formula="ret ~ beta + size", weights=None, min_nobs=None, **options):
    model = FamaMacBeth.from_formula(formula, data, "date", "firm", weights, min_nobs=min_nobs)
    return model.fit(**options)


def grunfeld(balanced):
    data = sm.datasets.grunfeld.load_pandas().data
    data = data if balanced else data[data.index % 7 != 3]
    return FamaMacBeth.from_formula("invest ~ value + capital", data, "year", "firm")


@pytest.mark.parametrize("case", ["balanced", "unbalanced"])
def test_matches_plm(case):
    res = grunfeld(case == "balanced").fit()
    assert_allclose(res.params, R[case]["params"], rtol=1e-9)
    assert_allclose(res.cov_params(), R[case]["cov"], rtol=1e-9)


def test_newey_west_matches_sandwich():
    res = grunfeld(False).fit(cov_type="HAC", cov_kwds={"maxlags": 3})
    assert_allclose(res.cov_params() * 19 / 20, R["newey_west"], rtol=1e-9)


def test_random_effects_match_metafor():
    res, expected = grunfeld(False).fit("random-effects"), R["random_effects"]
    assert_allclose(res.params, expected["params"], rtol=1e-8)
    assert_allclose(res.bse, expected["bse"], rtol=1e-8)
    assert_allclose(res.between_variance, expected["between"], rtol=1e-8)


def test_random_effects_match_statsmodels_and_keep_the_correlation(panel):
    res = fit(panel, "ret ~ beta", mean="random-effects")
    other = combine_effects(res.gammas["beta"].to_numpy(), res.gammas_se["beta"].to_numpy() ** 2)
    assert_allclose(res.params["beta"], other.mean_effect_re, rtol=1e-5)
    assert_allclose(res.bse["beta"], other.sd_eff_w_re, rtol=1e-5)
    shares = (res.gammas - res.params) / (res.gammas_se**2 + res.between_variance)
    assert_allclose(res.cov_params() / np.outer(res.bse, res.bse), shares.corr())


def test_random_effects_with_hac_match_a_weighted_regression_on_a_constant(panel):
    res = fit(panel, mean="random-effects", cov_type="HAC", cov_kwds={"maxlags": 2})
    weights = 1 / (res.gammas_se["beta"] ** 2 + res.between_variance["beta"])
    options = {"maxlags": 2, "use_correction": True}
    other = sm.WLS(res.gammas["beta"], np.ones(48), weights).fit(cov_type="HAC", cov_kwds=options)
    assert_allclose(res.bse["beta"], other.bse.iloc[0])


@pytest.mark.parametrize("weights", [None, "size"])
@pytest.mark.parametrize("lags", [0, 4])
def test_matches_linearmodels(panel, weights, lags):
    peer = pytest.importorskip("linearmodels").FamaMacBeth
    table = panel.assign(date=panel["date"].dt.to_timestamp()).set_index(["firm", "date"])
    exog = sm.add_constant(table[["beta"]].assign(square=table["beta"] ** 2))
    expected = peer(table["ret"], exog, weights=weights and table[weights]).fit(
        cov_type="kernel", bandwidth=lags
    )
    options = {"cov_type": "HAC", "cov_kwds": {"maxlags": lags}} if lags else {}
    res = fit(table, "ret ~ beta + I(beta**2)", weights, **options)
    assert_allclose(res.params, expected.params)
    assert_allclose(res.cov_params(), expected.cov)
    assert_allclose(res.gammas, expected.all_params)


@pytest.mark.parametrize("right", ["beta + C(sector)", "0 + beta + C(sector)", "0 + beta"])
def test_each_period_is_its_own_regression(panel, right):
    panel.iloc[::17, panel.columns.get_loc("beta")] = np.nan
    res = fit(panel, f"ret ~ {right}", "size")
    for date, rows in list(panel.dropna().groupby("date"))[::8]:
        expected = smf.wls(f"ret ~ {right}", rows, weights=rows["size"]).fit()
        assert_allclose(res.gammas.loc[date], expected.params)
        assert_allclose(res.gammas_se.loc[date], expected.bse)
        assert_allclose(res.periods.loc[date, "rsquared"], expected.rsquared)
        assert res.periods.loc[date, "nobs"] == len(rows)
    assert res.nobs == len(panel.dropna())
    assert res.rsquared == pytest.approx(res.periods["rsquared"].mean())


def test_arrays_row_order_and_units_do_not_matter(panel):
    res = fit(panel, mean="random-effects")
    rows = panel.sort_values(["date", "firm"])
    exog = sm.add_constant(rows[["beta", "size"]].to_numpy()) * [1, 1, 1e12]
    months = (rows["date"].dt.year * 100 + rows["date"].dt.month).to_numpy()
    other = FamaMacBeth(100 * rows["ret"].to_numpy(), exog, months).fit("random-effects")
    assert list(other.params.index) == ["const", "x1", "x2"]
    assert_allclose(other.params, res.params * [100, 100, 1e-10])
    assert_allclose(other.tvalues, res.tvalues)


def test_nearly_collinear_regressors_keep_their_digits(panel):
    res, shifted = fit(panel), fit(panel.assign(size=panel["size"] + 1e6))
    assert_allclose(shifted.gammas.iloc[:, 1:], res.gammas.iloc[:, 1:], atol=1e-9)
    assert_allclose(shifted.gammas_se.iloc[:, 1:], res.gammas_se.iloc[:, 1:], rtol=1e-8)


@pytest.mark.parametrize("seed", range(3))
def test_sorted_rows_with_sparse_categories_match_least_squares(panel, seed):
    rng = np.random.default_rng(seed)
    panel = panel.assign(kind=rng.integers(9, size=len(panel)), beta=panel["beta"].round(1) / 3)
    panel = panel.sort_values(["kind", "beta"], ascending=bool(seed % 2))
    res = fit(panel, "ret ~ C(kind) + beta", "size")
    assert res.nperiods["Intercept"] < res.nperiods["beta"] == 48
    for date, rows in panel.groupby("date"):
        exog = pd.get_dummies(rows["kind"], dtype=float).assign(beta=rows["beta"])
        expected = sm.WLS(rows["ret"].to_numpy(), exog.to_numpy(), rows["size"].to_numpy()).fit()
        assert_allclose(res.gammas.loc[date, "beta"], expected.params[-1], rtol=1e-10)
        assert_allclose(res.gammas_se.loc[date, "beta"], expected.bse[-1], rtol=1e-10)


def test_weights_may_be_values_and_zero_leaves_a_row_out(panel):
    res = fit(panel, weights=panel["sector"] != "a")
    expected = FamaMacBeth.from_formula("ret ~ beta + size", panel, subset=panel["sector"] != "a")
    assert_allclose(res.gammas_se, expected.fit().gammas_se)


def test_periods_of_every_size_match_least_squares():
    rng = np.random.default_rng(0)
    sizes = [4, 31, 32, 33, 64, 65, 1000]
    time = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))
    y, weights = rng.normal(size=len(time)), rng.lognormal(size=len(time))
    x = sm.add_constant(rng.normal(size=(len(time), 2)))
    res = FamaMacBeth(y, x, time, weights=weights).fit()
    for period in range(len(sizes)):
        rows = time == period
        expected = sm.WLS(y[rows], x[rows], weights[rows]).fit()
        assert_allclose(res.gammas.loc[period], expected.params, rtol=1e-10)
        assert_allclose(res.gammas_se.loc[period], expected.bse, rtol=1e-10)


def test_a_period_uses_no_other_periods_rows(panel):
    early = fit(panel[panel["date"] <= MAY])
    assert_allclose(early.gammas, fit(panel).gammas.loc[:MAY], rtol=1e-13)


@pytest.mark.parametrize("formula", [False, True])
def test_the_input_is_neither_changed_nor_kept(panel, formula):
    before = panel.copy()
    model = FamaMacBeth(panel["ret"], sm.add_constant(panel[["beta"]]), panel["date"])
    model = FamaMacBeth.from_formula("ret ~ beta", panel) if formula else model
    expected = model.fit().resid.copy()
    pd.testing.assert_frame_equal(panel, before)
    panel.loc[:, "ret"] = 0.0
    pd.testing.assert_series_equal(model.fit().resid, expected)


class TestShanken:
    @pytest.fixture
    def two_pass(self, french):
        returns = french.filter(regex=r"^S\d[VM]").sub(french["RF"], axis=0)
        factors = french[["MktRF", "SMB", "HML"]]
        res = TwoPassCSR(returns, factors).fit()
        table = returns.rename_axis("date").reset_index().melt("date", None, "firm", "ret")
        return table.join(res.betas, on="firm"), factors

    def shanken(self, two_pass, **options):
        table, factors = two_pass
        options = {"factors": factors[["HML", "MktRF", "SMB"]], **options}
        return fit(table, "ret ~ MktRF + SMB + HML", cov_type="shanken", cov_kwds=options)

    def test_reference_values(self, two_pass):
        res = self.shanken(two_pass)
        assert_allclose(res.params, [0.026794, -0.019154, 0.000974, 0.001521], atol=5e-7)
        assert_allclose(res.bse, [0.003609, 0.003833, 0.001069, 0.001079], atol=5e-7)
        assert res.eiv_adjustment == pytest.approx(0.228886, abs=5e-7)

    def test_hac_factor_term_matches_two_pass(self, two_pass):
        table, factors = two_pass
        returns = table.pivot(index="date", columns="firm", values="ret")
        expected = TwoPassCSR(returns, factors).fit(cov_kwds={"maxlags": 6})
        assert_allclose(self.shanken(two_pass, maxlags=6).bse, expected.bse)

    def test_rolling_betas_use_c_star(self, two_pass):
        plain, rolling = self.shanken(two_pass), self.shanken(two_pass, window=60, refit=12)
        c_star = (1 - 1.6 / (819 / 12)) * plain.eiv_adjustment
        assert rolling.eiv_adjustment == pytest.approx(c_star)
        expected = (1 + c_star) * rolling.gammas["Intercept"].var() / 819
        assert rolling.bse["Intercept"] ** 2 == pytest.approx(expected)
        assert "Shanken's c*" in str(rolling.summary())

    def test_c_star_counts_the_overlap_of_monthly_windows(self, two_pass):
        overlap = np.maximum(36 - np.abs(np.subtract.outer(*[np.arange(819)] * 2)), 0).sum()
        ratio = self.shanken(two_pass, window=36).eiv_adjustment / 0.228886
        assert ratio == pytest.approx(overlap / (819 * 36**2), rel=1e-5)

    def test_a_lone_factor_belongs_to_beta(self, panel, market):
        res = fit(panel, cov_type="shanken", cov_kwds={"factors": market[::-1]})
        c = res.params["beta"] ** 2 / market.var()
        assert res.bse["size"] ** 2 == pytest.approx((1 + c) * res.gammas["size"].var() / 48)

    def test_factors_that_vary_more_than_the_gammas_are_flagged(self, panel, market):
        with pytest.warns(ValueWarning, match="same units"):
            fit(panel, cov_type="shanken", cov_kwds={"factors": {"beta": 3 * market}})

    def test_bad_options(self, panel, market):
        for options, message in [
            ({}, "needs the returns of the factors"),
            ({"factors": market[1:]}, "no value for 2001-01"),
            ({"factors": {"bta": market}}, "Did you mean 'beta'"),
            ({"factors": market, "refit": 12}, "no 'window'"),
            ({"factors": market * 0 + 0.01}, "constant"),
        ]:
            with pytest.raises(ValueError, match=message):
                fit(panel, cov_type="shanken", cov_kwds=options)
        with pytest.raises(ValueError, match="mean='simple' alone"):
            fit(panel, mean="random-effects", cov_type="shanken", cov_kwds={"factors": market})


class TestCommonMistakes:
    @pytest.mark.parametrize("right", ["mkt", "beta + mkt", "0 + mkt"])
    def test_factor_returns_in_place_of_betas(self, panel, market, right):
        with pytest.raises(ValueError, match=r"'mkt': the same for all firms.*TwoPassCSR"):
            fit(panel.join(market, on="date"), f"ret ~ {right}")

    def test_a_dummy_that_is_all_zero_in_some_periods(self, panel):
        panel["event"] = 1.0 * ((panel["sector"] == "a") & (panel["date"] > MAY))
        res = fit(panel, "ret ~ beta + event")
        assert res.nperiods.tolist() == [48, 48, 43]
        expected = smf.ols("ret ~ beta", panel[panel["date"] == MAY]).fit()
        assert_allclose(res.gammas.loc[MAY], [*expected.params, np.nan])
        assert_allclose(res.gammas_se.loc[MAY], [*expected.bse, np.nan])
        assert_allclose(res.params, res.gammas.mean())
        assert_allclose(res.bse, res.gammas.sem())
        pvalues = [stats.ttest_1samp(res.gammas[name].dropna(), 0).pvalue for name in res.gammas]
        assert_allclose(res.pvalues, pvalues)
        assert_allclose(res.t_test(np.eye(3)).pvalue, pvalues)
        assert_allclose(res.t_test("event = 0").conf_int()[0], res.conf_int().loc["event"])
        assert_allclose(res.wald_test("beta = 0").pvalue, pvalues[1])
        assert res.f_test("beta = 0, event = 0").df_denom == 42
        table = res.summary().tables[2].as_text().split()
        assert table[table.index("event") + 1] == "43"
        for options in [{"mean": "random-effects"}, {"cov_type": "HAC"}]:
            cov = fit(panel, "ret ~ beta + event", **options).cov_params()
            assert np.linalg.eigvalsh(cov).min() > 0

    def test_an_absent_base_category_leaves_only_the_slope(self, panel):
        panel = panel[(panel["sector"] != "a") | (panel["date"] != MAY)]
        gammas = fit(panel, "ret ~ beta + C(sector)").gammas.loc[MAY].dropna()
        expected = smf.ols("ret ~ beta + C(sector)", panel[panel["date"] == MAY]).fit()
        assert gammas.to_dict() == pytest.approx({"beta": expected.params["beta"]})

    def test_periods_are_left_out_and_listed(self, panel):
        thin = panel[(panel["date"] != MAY) | (panel.groupby("date").cumcount() < 3)].copy()
        thin.loc[thin["date"] == APRIL, "ret"] = np.nan
        res = fit(thin)
        assert res.periods.loc[[APRIL, MAY], "reason"].tolist() == [
            "no complete rows",
            "too few firms",
        ]
        rest = fit(panel[~panel["date"].isin([APRIL, MAY])])
        assert_allclose(res.conf_int(), rest.conf_int())
        assert (res.nobs, res.rsquared) == (rest.nobs, pytest.approx(rest.rsquared))
        assert "Left out, too few firms: 2001-05" in str(res.summary())
        sizes = panel.groupby("date").size()
        assert fit(panel, min_nobs=26).nperiods["beta"] == (sizes >= 26).sum()

    def test_lags_span_a_period_that_is_left_out(self, panel):
        panel.loc[panel["date"] == APRIL, "ret"] = np.nan
        res = fit(panel, cov_type="HAC", cov_kwds={"maxlags": 1})
        errors = res.gammas["beta"] - res.params["beta"]
        total = (errors**2).sum() + (errors * errors.shift()).sum()
        assert res.bse["beta"] ** 2 == pytest.approx(total / (47 * 46))

    def test_a_duplicate_is_named(self, panel):
        firm, date = panel.iloc[0][["firm", "date"]]
        with pytest.raises(ValueError, match=f"duplicate rows for '{firm}' at {date}"):
            fit(pd.concat([panel, panel[:1]]))

    def test_a_regressor_of_one_period_spoils_no_other_test(self, panel):
        panel["once"] = 1.0 * ((panel["sector"] == "a") & (panel["date"] == MAY))
        res = fit(panel, "ret ~ beta + once")
        assert np.isnan(res.bse["once"])
        assert_allclose(res.t_test("beta = 0").sd, res.gammas["beta"].sem())
        assert np.isnan(res.t_test("beta + once = 0").sd).all()
        assert "One period gives no standard error: 'once'" in str(res.summary())

    def test_coefficients_that_no_two_periods_can_estimate(self, panel):
        for data, formula, message in [
            (panel, "ret ~ beta + I(0 * beta)", "fewer than two periods"),
            (panel, "ret ~ beta + I(2 * beta)", "collinear"),
            (panel[panel["date"] == MAY], "ret ~ beta", "at least two periods"),
            (panel.assign(ret=np.nan), "ret ~ beta", "at least two periods"),
            (panel.groupby("date").head(2), "ret ~ beta", "enough firms"),
        ]:
            with pytest.raises(ValueError, match=message):
                fit(data, formula)

    def test_a_period_without_trading_cannot_take_over_the_random_effects_mean(self, panel):
        panel.loc[panel["date"] == MAY, "ret"] = 0.0
        with pytest.raises(ValueError, match="fits exactly at 2001-05"):
            fit(panel, mean="random-effects")

    def test_bad_input(self, panel):
        with pytest.raises(ValueError, match="weights is negative"):
            fit(panel.assign(w=-1.0), weights="w")
        with pytest.raises(ValueError, match="infinite in column 'size'"):
            fit(panel.assign(size=np.inf))
        with pytest.raises(ValueError, match="time names 'date'"):
            fit(panel.drop(columns="date"))
        with pytest.raises(ValueError, match="index of time differs"):
            FamaMacBeth(panel["ret"], panel[["beta"]], panel["date"].sort_index())
        with pytest.raises(TypeError, match="Did you mean 'maxlags'"):
            fit(panel, cov_type="HAC", cov_kwds={"maxlag": 1})
        with pytest.raises(TypeError, match="takes none"):
            fit(panel, cov_kwds={"maxlags": 1})
        with pytest.raises(ValueError, match="Did you mean 'random-effects'"):
            fit(panel, mean="random_effects")


class TestResults:
    def test_inherited_attributes_are_right_or_raise(self, panel):
        res = fit(panel, "ret ~ beta + C(sector)")
        assert not hasattr(res, "llf")
        for name in set(dir(res)) - {"llf"}:
            if not name.startswith("_"):
                getattr(res, name)
        assert_allclose(res.normalized_cov_params * res.scale, res.gammas.cov() / 48)
        assert_allclose(res.fittedvalues + res.resid, panel["ret"])
        assert_allclose(res.predict(panel[:4]), res.fittedvalues[:4])
        assert_allclose(res.predict(res.model.exog[:4]), res.fittedvalues[:4])
        assert res.predict().index.equals(panel.index)
        terms = res.wald_test_terms(scalar=True).table
        assert terms.loc["beta", "pvalue"] == pytest.approx(res.pvalues["beta"])
        pairs = res.t_test_pairwise("C(sector)").result_frame
        assert pairs["P>|t|"].iloc[0] == pytest.approx(res.pvalues["C(sector)[T.b]"])
        assert f"{res.params['beta']:.4f}" in summary_col([res, fit(panel)]).as_text()

    def test_saved_results_load_with_and_without_data(self, panel, tmp_path):
        res = fit(panel, mean="random-effects")
        text, predicted = str(res.summary()), res.predict(panel[:3])
        assert_allclose(pickle.loads(pickle.dumps(res)).predict(panel[:3]), predicted)
        res.save(tmp_path / "res.pickle", remove_data=True)
        loaded = sm.load(tmp_path / "res.pickle")
        assert str(loaded.summary()) == text
        with pytest.raises(ValueError, match="remove_data"):
            loaded.plot_sml(MAY)

    def test_odd_labels_stay_text(self, panel):
        exog = sm.add_constant(panel[["beta", "size"]]).set_axis([0, "<b>", "$x_1$"], axis=1)
        res = FamaMacBeth(panel["ret"].rename("S&P"), exog, panel["date"]).fit()
        assert "&lt;b&gt;" in res.summary().as_html()
        assert r"\$x\_1\$" in res.summary().as_latex()
        assert_allclose(res.predict(exog.iloc[:, ::-1]), res.fittedvalues)
        res.plot_gammas().canvas.draw()

    def test_summary_gives_average_r2_and_n(self, panel):
        res = fit(panel)
        words = " ".join(str(res.summary()).split())
        assert f"Average N: {len(panel) / 48:.1f}" in words
        assert f"Average R-squared: {res.rsquared:.4f}" in words

    def test_plots_draw_the_estimates(self, panel):
        res = fit(panel, "ret ~ beta + I(beta**2)")
        assert len(res.plot_gammas().axes) == 3
        ax = plt.subplots()[1]
        assert res.plot_gammas("beta", ax=ax) is ax.figure
        assert_allclose(ax.lines[0].get_ydata(), res.gammas["beta"])
        assert_allclose(ax.lines[1].get_ydata(), res.params["beta"])

        ax = res.plot_sml([APRIL, "2001-05"]).axes[1]
        x, y = ax.lines[0].get_data()
        assert_allclose(y, np.polyval(res.gammas.loc[MAY].to_numpy()[::-1], x))
        points = panel.loc[panel["date"] == MAY, ["beta", "ret"]]
        assert_allclose(ax.collections[0].get_offsets(), points)
        for period in ["1999-01", "2001"]:
            with pytest.raises(ValueError, match="not one of the periods"):
                res.plot_sml(period)


def test_dates_must_be_on_the_rows_of_any_labelled_input(panel):
    exog = sm.add_constant(panel["beta"])
    with pytest.raises(ValueError, match="index of time differs"):
        FamaMacBeth(panel["ret"].to_numpy(), exog, panel["date"].sort_index())


def test_the_first_summary_may_come_after_remove_data(panel):
    res = fit(panel)
    res.remove_data()
    assert str(res.summary()) == str(fit(panel).summary())


@pytest.mark.parametrize("formula", ["ret ~ beta + size", "ret ~ beta - 1"])
def test_adjusted_rsquared_is_the_mean_of_the_periods(panel, formula):
    each = [smf.ols(formula, rows).fit().rsquared_adj for _, rows in panel.groupby("date")]
    res = fit(panel, formula)
    assert res.rsquared_adj == pytest.approx(np.mean(each))
    assert "nan" not in summary_col([res]).as_text()


def test_one_row_is_predicted_from_a_list(panel):
    res = fit(panel)
    assert_allclose(res.predict([1, 1.2, 3]), res.params @ [1, 1.2, 3])


@pytest.mark.parametrize("code", [-99.99, -66])
def test_a_missing_code_is_flagged_but_total_losses_are_not(panel, code):
    panel.loc[panel.drop_duplicates("date").index[:5], "ret"] = -1.0
    fit(panel)
    panel.loc[panel.index[panel["date"] == MAY][0], "ret"] = code
    with pytest.warns(SuspectInputWarning, match=f"ret at 2001-05.* {code}"):
        fit(panel)


def test_shankens_correction_flags_percent_returns_with_a_decimal_factor(panel, market):
    with pytest.warns(SuspectInputWarning, match="percent"):
        fit(panel.assign(ret=100 * panel["ret"]), cov_type="shanken", cov_kwds={"factors": market})


@pytest.mark.parametrize("formula", ["ret ~ beta + size", "ret ~ center(beta) + C(beta > 1)"])
def test_remove_data_keeps_predictions_and_spares_other_fits(panel, formula):
    model = FamaMacBeth.from_formula(formula, panel)
    first, second = model.fit(), model.fit(cov_type="HAC")
    expected, resid, size = first.predict(panel[:5]), second.resid, len(pickle.dumps(first))
    for _ in range(2):
        first.remove_data()
    saved = pickle.dumps(first)
    assert_allclose(pickle.loads(saved).predict(panel[:5]), expected)
    assert "ret" not in first.model.data.frame
    assert len(saved) < size / 2
    assert_allclose(second.resid, resid)


@pytest.mark.parametrize("order", ["firm", "date", "none"])
def test_a_long_table_in_threads_gives_each_periods_regression(order):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(0, 0.05, (120_000, 4)), columns=["ret", "a", "b", "none"])
    table["firm"], table["date"] = np.divmod(table.index, 40)
    table["w"] = rng.exponential(size=len(table))
    table["a"] = table["a"].mask(rng.random(len(table)) < 0.05)
    table = table.sort_values(order, kind="stable")
    with joblib.parallel_config(n_jobs=3):
        shared = fit(table, "ret ~ a + b", "w")
        with pytest.raises(ValueError, match="duplicate rows for"):
            fit(pd.concat([table, table[:1]]), "ret ~ a + b")
    with joblib.parallel_config(n_jobs=1):
        pd.testing.assert_frame_equal(
            shared.gammas, fit(table, "ret ~ a + b", "w").gammas, check_exact=True
        )
    for date, rows in table.dropna().groupby("date"):
        expected = sm.WLS(rows["ret"], sm.add_constant(rows[["a", "b"]]), rows["w"]).fit()
        assert_allclose(shared.gammas.loc[date], expected.params, rtol=1e-9)
