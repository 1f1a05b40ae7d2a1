"""What every model of one asset's beta promises."""

import inspect
import io

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy import stats
from statsmodels.base.model import LikelihoodModel, LikelihoodModelResults
from statsmodels.iolib.summary2 import summary_col
from statsmodels.stats.diagnostic import acorr_ljungbox, het_white

import statsmodels_beta as smb
from statsmodels_beta.base._model import BetaModel

from .cases import CASES

pytestmark = pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)

GAPS = [0, 70, 71, 72, 150, 230]


def make_data():
    rng = np.random.default_rng(4)
    rows = 240
    mkt, smb_ = rng.normal(0.006, 0.045, rows), rng.normal(0, 0.03, rows)
    beta = 1 + 0.6 * np.sin(np.arange(rows) / 20) + rng.normal(0, 0.15, rows)
    ret = 0.002 + beta * mkt + 0.3 * smb_ + rng.normal(0, 0.02, rows)
    columns = {"ret": ret, "mkt": mkt, "smb": smb_, "size": np.sin(np.arange(rows) / 25)}
    return pd.DataFrame(columns, pd.period_range("2000-01", periods=rows, freq="M", name="date"))


@pytest.fixture
def data():
    return make_data()


@pytest.fixture
def gappy(data):
    data.iloc[GAPS[::2], 0] = np.nan
    data.iloc[GAPS[1::2], 1] = np.nan
    return data


def assert_same_numbers(first, second, rtol=1e-10):
    for name in ("params", "bse", "betas", "betas_se", "betas_se_total", "current_beta"):
        assert_allclose(getattr(first, name), getattr(second, name), rtol, err_msg=name)


def is_state_space(case):
    return issubclass(case.model, sm.tsa.statespace.MLEModel)


def test_every_model_has_a_case(case):
    exported = [getattr(smb, name) for name in smb.__all__]
    models = {cls for cls in exported if inspect.isclass(cls) and issubclass(cls, BetaModel)}
    assert models == {each.model for each in CASES}
    assert issubclass(case.model, LikelihoodModel)


@pytest.mark.parametrize("which", ["data", "gappy"])
def test_arrays_pandas_and_formulas_agree(case, which, request):
    data = request.getfixturevalue(which)
    arrays, pandas, formula = (
        case.from_arrays(data),
        case.from_pandas(data),
        case.from_formula(data),
    )
    assert_same_numbers(arrays, pandas)
    assert_same_numbers(formula, pandas)
    assert isinstance(formula._results, LikelihoodModelResults)
    assert type(arrays.params) is np.ndarray
    assert (pandas.params.index[0], formula.params.index[0]) == ("const", "Intercept")
    assert list(arrays.betas.columns) == ["x1"]
    for res in (pandas, formula):
        for path in (res.betas, res.betas_se):
            assert path.index.equals(data.index)
            assert list(path.columns) == ["mkt"]


def test_protocol(case, data):
    res = case.from_formula(data, "ret ~ mkt + smb")
    assert list(res.betas.columns) == list(res.current_beta.index) == ["mkt", "smb"]
    assert_array_equal(res.current_beta, res.betas.iloc[-1])
    assert (res.betas_se.iloc[60:] > 0).all().all()
    assert (res.betas_se_total.iloc[60:] >= res.betas_se.iloc[60:]).all().all()

    band = res.betas_conf_int(0.1)["mkt"].iloc[-1]
    quantile = stats.t.ppf(0.95, res.df_resid) if res.use_t else stats.norm.ppf(0.95)
    margin = quantile * res.betas_se["mkt"].iloc[-1]
    assert_allclose(band[["lower", "upper"]], res.current_beta["mkt"] + np.array([-margin, margin]))

    forecast = res.forecast_beta(3)
    assert forecast.betas.index.equals(pd.period_range("2020-01", periods=3, freq="M"))
    assert (forecast.betas_se > 0).all().all()
    assert (forecast.betas_conf_int()["smb", "lower"] < forecast.betas["smb"]).all()
    assert "lower" in repr(forecast)

    figure = res.plot_betas()
    assert [ax.get_ylabel() for ax in figure.axes] == ["Beta on mkt", "Beta on smb"]
    path, ols = figure.axes[0].lines
    assert_allclose(path.get_ydata(), res.betas["mkt"])
    assert_allclose(
        ols.get_ydata(), sm.OLS.from_formula("ret ~ mkt + smb", data).fit().params["mkt"]
    )


def test_editing_an_output_leaves_the_results_alone(case, data):
    res = case.from_formula(data)
    betas, se = res.betas, res.betas_se
    betas.iloc[:] = se.iloc[:] = 0.0
    assert_same_numbers(res, case.from_formula(data))


@pytest.mark.parametrize("label", ["S&P_500", "Mkt-RF", "<b>", "$x$"])
def test_summary_and_plot_keep_labels_as_text(case, data, label):
    exog = sm.add_constant(data[["mkt"]]).rename(columns={"mkt": label})
    res = case.build(data["ret"].rename(f"{label}_"), exog, data).fit(**case.fit_options)
    summary = res.summary()
    assert f"{res.current_beta[label]:.4f}" in summary.as_text()
    assert label in summary.as_text()
    assert label in summary.as_csv()
    assert "<b>" not in summary.as_html()
    assert "S&P" not in summary.as_html()
    assert label == "Mkt-RF" or label not in summary.as_latex()
    assert summary.as_latex().count(r"\begin{tabular}") == len(summary.tables)
    if label == "$x$":
        figure = res.plot_betas()
        assert figure.axes[0].get_ylabel() == r"Beta on \$x\$"


def test_statsmodels_tests_and_tables(case, data):
    res = case.from_formula(data)
    estimate, se = res.params["Intercept"], res.bse["Intercept"]
    assert_allclose(res.t_test("Intercept = 0.01").tvalue, (estimate - 0.01) / se)
    wald = res.wald_test("Intercept = 0.01", scalar=True)
    assert_allclose(wald.statistic, ((estimate - 0.01) / se) ** 2)
    assert_allclose(res.conf_int().loc["Intercept"].mean(), estimate)
    assert_allclose(np.sqrt(np.diag(res.cov_params())), res.bse)
    assert_allclose(res.t_test("Intercept = 0").pvalue, res.pvalues["Intercept"])
    table = str(summary_col([res, sm.OLS.from_formula("ret ~ mkt", data).fit()], stars=True))
    assert f"({se:.4f})" in table
    assert 0 <= het_white(res.resid, res.model.exog)[1] <= 1
    assert 0 <= acorr_ljungbox(res.resid, 3)["lb_pvalue"].iloc[-1] <= 1


def test_predict(case, data):
    res = case.from_formula(data, "ret ~ I(2 * mkt)")
    assert_allclose(res.predict(), res.fittedvalues)
    assert_allclose(res.fittedvalues + res.resid, data["ret"].loc[res.resid.index], atol=1e-14)
    new = pd.DataFrame({"mkt": [0.01, -0.03], "size": data["size"].iloc[-1]})
    predicted = res.forecast(2, exog=new) if is_state_space(case) else res.predict(new)
    betas = res.forecast_beta(2).betas.iloc[:, 0].to_numpy()
    assert_allclose(predicted, res.params["Intercept"] + betas * 2 * new["mkt"])


@pytest.mark.parametrize("how", ["from_arrays", "from_pandas", "from_formula"])
def test_save_and_load(case, gappy, how):
    res, file = getattr(case, how)(gappy), io.BytesIO()
    res.save(file)
    file.seek(0)
    loaded = sm.load(file)
    assert_same_numbers(loaded, res)
    assert str(loaded.summary()) == str(res.summary())
    assert_frame_equal(loaded.forecast_beta(2).betas_se, res.forecast_beta(2).betas_se)


def test_a_formula_with_a_local_function_loads(case, data, tmp_path):
    def double(x):
        return 2 * x

    model = case.build_formula(data, "ret ~ double(mkt)", eval_env={"double": double})
    res = model.fit(**case.fit_options)
    res.save(tmp_path / "results.pickle")
    assert_same_numbers(sm.load(tmp_path / "results.pickle"), res)


def test_a_gap_is_unused_whichever_column_has_it(case, data, gappy):
    other = make_data()
    other.iloc[GAPS, 0] = np.nan
    other.iloc[GAPS, 1] = 0.3
    assert_same_numbers(case.from_formula(gappy), case.from_formula(other), case.rtol)
    with pytest.raises(ValueError, match="NaN at 2000-01, 2005-11"):
        case.build_formula(gappy, missing="raise")


def test_units_only_rescale(case, gappy):
    decimal = case.from_formula(gappy)
    percent = case.from_formula(gappy.assign(ret=100 * gappy["ret"], mkt=100 * gappy["mkt"]))
    small = case.from_formula(gappy.assign(ret=gappy["ret"] / 100, mkt=gappy["mkt"] / 100))
    for other in (percent, small):
        for name in ("betas", "betas_se", "betas_se_total", "tvalues"):
            assert_allclose(getattr(other, name), getattr(decimal, name), case.rtol, err_msg=name)
    assert_allclose(percent.params["Intercept"], 100 * decimal.params["Intercept"], case.rtol)


def test_dates_are_sorted(case, gappy):
    expected = case.from_pandas(gappy)
    for rows in (gappy.iloc[::-1], gappy.sample(frac=1, random_state=0)):
        for res in (case.from_pandas(rows), case.from_formula(rows)):
            assert_same_numbers(res, expected)
            assert res.betas.index.equals(gappy.index)


@pytest.mark.parametrize(
    "index",
    [
        pd.bdate_range("2020-01-01", periods=241, tz="America/New_York").delete(17),
        pd.DatetimeIndex(list(pd.date_range("2000-01-31", periods=240, freq="ME"))),
        pd.period_range("2000-01", periods=240, freq="M").astype(str),
    ],
    ids=["trading-days", "no-freq", "text"],
)
def test_any_calendar_works_quietly(case, data, index):
    res = case.from_formula(data.set_axis(index).iloc[::-1])
    assert_same_numbers(res, case.from_formula(data))
    assert res.betas.index.equals(index)
    assert len(res.forecast_beta(2).betas) == 2
    assert res.fittedvalues.index[-1] == index[-1]
    assert_allclose(res.predict(), res.fittedvalues)
    assert "Sample:" in str(res.summary())


def test_inputs_are_neither_changed_nor_shared(case, gappy):
    before = gappy.copy()
    case.from_formula(gappy).summary()
    case.from_pandas(gappy).summary()
    assert_frame_equal(gappy, before)

    endog, exog = gappy["ret"].to_numpy().copy(), sm.add_constant(gappy["mkt"].to_numpy())
    res = case.build(endog, exog, gappy).fit(**case.fit_options)
    assert_array_equal(endog, before["ret"])
    endog[:], exog[:] = 0.0, 0.0
    assert_same_numbers(res, case.from_arrays(before))


def test_paths_use_later_data_only_where_declared(case, data):
    changed = data.copy()
    changed.iloc[150:, :2] = data.iloc[150:, :2].to_numpy()[::-1] * [1.5, 1]
    first, second = case.from_formula(data), case.from_formula(changed)
    same = all(
        getattr(first, name).iloc[:150].equals(getattr(second, name).iloc[:150])
        for name in ("betas", "betas_se")
    )
    assert same == case.causal


def test_a_misspelt_option_is_an_error(case, data):
    with pytest.raises(TypeError, match="windw"):
        case.build_formula(data, windw=3)
    with pytest.raises(TypeError, match="cov_typ"):
        case.build_formula(data).fit(cov_typ="HC1")
    with pytest.raises(ValueError, match="cov_type must be one of"):
        case.build_formula(data).fit(cov_type="HC9")


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda d: d.assign(mkt=d["mkt"].mask(d.index == "2003-04", np.inf)), "'mkt' at 2003-04"),
        (lambda d: d.assign(ret=d["ret"].astype(str)), "'ret' of endog is not numeric"),
        (lambda d: d.assign(smb=0.01), "'smb' of exog is constant"),
        (lambda d: d.assign(smb=2 * d["mkt"]), "'mkt', 'smb' of exog are collinear"),
        (lambda d: d.iloc[:3], "Too few rows"),
        (lambda d: d.assign(ret=np.nan), "'ret' is all NaN"),
        (lambda d: pd.concat([d, d.iloc[[5]]]), "duplicate dates: 2000-06"),
    ],
)
def test_bad_input_is_named(case, data, spoil, message):
    with pytest.raises((ValueError, TypeError), match=message):
        case.from_pandas(spoil(data), ("mkt", "smb"))


def test_mismatched_input_is_named(case, data):
    exog = sm.add_constant(data[["mkt"]])
    with pytest.raises(ValueError, match=r"smb\.align"):
        case.build(data["ret"].iloc[1:], exog.iloc[:-1], data.iloc[1:])
    with pytest.raises(ValueError, match="estimate_betas"):
        case.build(data[["ret", "smb"]], exog, data)
    with pytest.raises(ValueError, match="market"):
        case.build_formula(data, "ret ~ market")
    with pytest.raises(ValueError, match=r"duplicates.*set_index"):
        case.build_formula(data.reset_index().iloc[[*range(99), 5]])


def test_percent_against_decimal_warns_once(case, data):
    with pytest.warns(smb.SuspectInputWarning, match="percent") as caught:
        case.from_formula(data.assign(ret=100 * data["ret"]))
    assert len(caught) == 1


def outcome(call):
    """The call's value, or the error with which it says that it is not available."""
    try:
        return call()
    except NotImplementedError as error:
        return error


# Arguments for the methods that need some.
ARGUMENTS = {
    "f_test": ("Intercept = 0",),
    "t_test": ("Intercept = 0",),
    "wald_test": ("Intercept = 0",),
    "info_criteria": ("aic",),
    "simulate": (5,),
    "test_heteroskedasticity": (None,),
    "test_normality": (None,),
    "test_serial_correlation": (None,),
}
# These need other data or results, and have tests of their own.
NOT_CALLED = {
    *("append", "apply", "extend", "forecast", "get_forecast", "news", "initialize", "load"),
    *("compare_f_test", "compare_lm_test", "compare_lr_test", "t_test_pairwise", "get_nlfun"),
    *("save", "constancy_test"),
}


@pytest.mark.filterwarnings("ignore:The behavior of wald_test")
def test_every_public_attribute_works_or_refuses(case, gappy):
    res = case.from_formula(gappy)
    values = {}
    for name in dir(res):
        if name.startswith("_") or name in NOT_CALLED:
            continue
        value = outcome(lambda name=name: getattr(res, name))
        if inspect.ismethod(value):
            value = outcome(lambda value=value, name=name: value(*ARGUMENTS.get(name, ())))
        if isinstance(value, NotImplementedError):
            assert name in str(value)
        else:
            values[name] = value
            assert not (isinstance(value, float) and np.isnan(value)), name
    assert_same_numbers(res, case.from_formula(gappy))

    used = gappy.loc[res.resid.dropna().index]
    assert not used.isna().any().any()
    assert values.get("nobs_effective", values["nobs"]) == len(used)
    if "llf" in values:
        assert_allclose(values["llf"], res.model.loglike(res.params))
        count = (values["aic"] + 2 * values["llf"]) / 2
        assert len(res.params) <= round(count) <= len(res.params) + 1
        assert_allclose(values["bic"], count * np.log(len(used)) - 2 * values["llf"])


def test_inherited_least_squares_attributes_are_those_of_wls(case, gappy):
    res = case.from_formula(gappy)
    if not isinstance(res.model, sm.regression.linear_model.RegressionModel):
        assert not hasattr(res, "rsquared")
        return
    wls = sm.WLS(res.model.endog, res.model.exog, res.model.weights).fit()
    # These depend on what the weights mean, or on the count of parameters: see each model's tests.
    own = {
        smb.DiscountedLS: {"bse", "tvalues", "pvalues", "scale", "df_resid", "fvalue", "f_pvalue"}
        | {"cov_HC1", "HC1_se", "resid_pearson", "rsquared_adj"},
        smb.EntropicLS: {"aic", "bic"},
    }.get(case.model, set())
    if case.fit_options.get("cov_type") == "HAC":
        wls = wls.model.fit(**case.fit_options)
    compared = 0
    for name in set(dir(wls)) - own - {"cov_type", "cov_kwds", "use_t"}:
        expected = None if name.startswith("_") else getattr(wls, name)
        if isinstance(expected, float | np.ndarray) and hasattr(res, name):
            assert_allclose(getattr(res, name), expected, rtol=1e-7, atol=1e-14, err_msg=name)
            compared += 1
    assert compared > 15


@pytest.mark.parametrize("label", ["Mkt-RF", 10001])
def test_any_label_can_be_named_in_a_test(case, data, label):
    exog = sm.add_constant(data[["mkt"]]).rename(columns={"const": label})
    res = case.build(data["ret"], exog, data).fit(**case.fit_options)
    assert_allclose(res.t_test(f"{label} = 0").tvalue, res.tvalues[label])


@pytest.mark.parametrize("spelling", ["%Y-%m-%d", "%m/%d/%Y", "%Y%m", None])
def test_a_newest_first_table_is_not_fitted_backwards(case, data, spelling):
    days = data.index.to_timestamp()
    dates = days.strftime(spelling) if spelling else days.date
    table = data.reset_index(drop=True).assign(day=dates)
    if spelling == "%m/%d/%Y":  # 02/01/2000 has two readings, so it can only vouch for an order.
        with pytest.raises(ValueError, match="column 'day'"):
            case.build_formula(table.iloc[::-1])
    res = case.from_formula(table if spelling == "%m/%d/%Y" else table.iloc[::-1])
    assert_same_numbers(res, case.from_formula(data))
    assert res.betas.index.equals(table.index)


def test_variables_from_outside_the_table_follow_its_rows(case, data):
    backwards = data.iloc[::-1]
    outside = {"rf": 0.1 * data["smb"], "market": backwards["mkt"].to_numpy()}
    model = case.build_formula(backwards, "I(ret - rf) ~ market", eval_env=outside)
    expected = case.from_formula(data.assign(ret=data["ret"] - outside["rf"]))
    assert_same_numbers(model.fit(**case.fit_options), expected)
    with pytest.raises(ValueError, match=r"I\(ret - rf\)"):
        case.build_formula(data, "ret - smb ~ mkt")


@pytest.mark.parametrize("form", ["periods", "trading days", "numbers", "column"])
def test_an_absent_period_is_a_gap(case, data, form):
    absent = np.isin(np.arange(len(data)), [200, 201, 230])
    expected = case.from_formula(data.assign(ret=data["ret"].mask(absent)))
    table = {
        "periods": data,
        "trading days": data.set_axis(pd.date_range("2000", periods=len(data), freq="BME")),
        "numbers": data.set_axis(100 * data.index.year + data.index.month),
        "column": data.reset_index(),
    }[form][~absent]
    res = case.from_formula(table)
    assert res.betas.index.equals(table.index)
    assert_allclose(res.params, expected.params, case.rtol)
    assert_allclose(res.betas_conf_int(), expected.betas_conf_int()[~absent], case.rtol)
    assert_allclose(res.forecast_beta(2).betas_se, expected.forecast_beta(2).betas_se, case.rtol)
    assert "skips 3 periods" in str(res.summary())
