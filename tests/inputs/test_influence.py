"""A return that alone drives an estimate is named, and ordinary stocks raise no alarm."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import statsmodels_beta as smb

from ..models.cases import CASES
from ..universe.markets import OPTIONS, simulate

pytestmark = pytest.mark.filterwarnings("error::statsmodels_beta.SuspectInputWarning")

ROBUST = {"welch"}
DATE = pd.Timestamp("1991-03-01")


@pytest.fixture
def dirty():
    """A tick of 2,400% on a day when the market fell by 1%."""
    returns, market, _ = simulate(400, 4, "D", listings=False)
    returns.loc[DATE, "A2"], market[DATE] = 24.0, -0.01
    return returns, market


def named(results):
    return list(zip(*(results.suspect_returns[key] for key in ("asset", "date")), strict=True))


def one_warning(call, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        results = call(*arguments, **options)
    (warning,) = (each for each in caught if each.category is smb.SuspectInputWarning)
    return results, warning


@pytest.mark.parametrize("call", [smb.estimate_betas, smb.forecast_betas])
@pytest.mark.parametrize("method", sorted({*OPTIONS, "dcc"} - ROBUST - {"upside"}))
def test_every_method_names_a_bad_tick(dirty, call, method):
    before = dirty[0].copy()
    options = {**OPTIONS.get(method, {}), **({"refit": 160} if call is smb.forecast_betas else {})}
    results, warning = one_warning(call, *dirty, method, **options)
    assert named(results) == [("A2", DATE)]
    assert "'A2' at 1991-03-01" in str(warning.message)
    assert warning.filename == __file__
    assert "alone drives" in " ".join(str(results.summary()).split())
    pd.testing.assert_frame_equal(dirty[0], before)


@pytest.mark.parametrize(
    ("call", "method", "options"),
    [
        (smb.estimate_betas, "welch", {}),
        (smb.forecast_betas, "combined", {}),
        (smb.estimate_betas, "kalman", {"volatility": "garch", "errors": "t"}),
        (smb.estimate_betas, "upside", {}),
        (smb.estimate_betas, "rolling", {"at": ["1990-12", "1991-06"]}),
    ],
)
def test_a_tick_that_is_tamed_or_unused_is_not_named(dirty, call, method, options):
    results = call(*dirty, method, **options)
    assert results.suspect_returns.empty
    assert results.betas["market"].abs().max(axis=None) < 6


@pytest.mark.parametrize("scale", [1, 100])
@pytest.mark.parametrize("outputs", [None, ["rsquared"]])
def test_the_table_gives_the_effect_of_leaving_the_tick_out(dirty, scale, outputs):
    returns, market = (scale * part for part in dirty)
    table = one_warning(smb.estimate_betas, returns, market, outputs=outputs)[0].suspect_returns
    with_tick = one_warning(smb.estimate_betas, returns, market)[0]
    without = smb.estimate_betas(returns.mask(returns == 24 * scale), market)
    shift = (with_tick.betas["market"] - without.betas["market"]).abs().max(axis=None)
    ratio = (with_tick.betas_se["market"] / without.betas_se["market"]).max(axis=None)
    assert_allclose(table[["return", "beta_shift", "se_ratio"]], [[24 * scale, shift, ratio]])


def test_one_tick_does_not_hide_another(dirty):
    returns, market = dirty
    returns.loc["1991-03-04":"1991-03-06", "A2"] = 5.0
    assert len(named(one_warning(smb.estimate_betas, returns, market)[0])) == 4


def test_a_tick_without_which_there_is_no_estimate_is_named():
    rng = np.random.default_rng(0)
    market = rng.normal(0, 0.04, 30)
    returns = market + rng.normal(0, 0.05, 30)
    returns[7] = 25.0
    with pytest.warns(smb.SuspectInputWarning, match="where the other returns give none"):
        results = smb.estimate_betas(returns, market, "ols", min_nobs=30)
    assert results.suspect_returns["date"].tolist() == [7]


def test_other_faults_share_the_one_warning(dirty):
    returns, market = dirty
    returns.iloc[100, 0] = -99.99
    indexes, own = {"a": market, "b": market}, ["a", "a", "b", "b"]
    for results, warning in (
        one_warning(smb.estimate_betas, returns, market),
        one_warning(smb.estimate_betas, returns, indexes, benchmarks=own, cov_type="HC1"),
        one_warning(smb.compare_betas, returns, market, ["rolling", "welch"], 42),
    ):
        assert "missing-data code" in str(warning.message)
        assert "'A2' at 1991-03-01" in str(warning.message)
        assert ("A2", DATE) in named(results)


@pytest.mark.parametrize(
    "call",
    [
        smb.estimate_betas,
        smb.TwoPassCSR,
        smb.grs_test,
        lambda y, x: smb.RollingBeta(y["A0"], sm.add_constant(x)),
        lambda y, x: smb.KalmanBeta(y["A0"], sm.add_constant(x)),
        lambda y, x: smb.hedged_returns(y, x, y * 0 + 1),
        lambda y, x: smb.sort_portfolios(y, y, 2).alphas(x),
        lambda y, x: smb.SystematicBetaSUR.from_formula(
            "value ~ market",
            y.melt(ignore_index=False).join(x).assign(size=np.sin(np.arange(y.size))),
            ["size"],
            entity="variable",
        ),
    ],
)
def test_a_tick_in_the_market_is_named(dirty, call):
    returns, market = dirty[0].drop(columns="A2"), dirty[1]
    market[DATE] = 9.0
    assert "'market' holds 9 at 1991-03-01" in str(one_warning(call, returns, market)[1].message)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_every_model_names_a_bad_tick_unless_it_is_robust(dirty, case):
    data = pd.DataFrame({"ret": dirty[0]["A2"], "mkt": dirty[1], "size": np.sin(np.arange(400))})
    clean = case.from_formula(data.assign(ret=data["ret"].mask(data["ret"] > 1)))
    assert clean.suspect_returns.empty
    if case.options.get("errors") == "t":
        assert case.from_formula(data).suspect_returns.empty
        return
    results, warning = one_warning(case.from_formula, data)
    assert named(results) == [("ret", DATE)]
    assert "'ret' at 1991-03-01" in str(warning.message)
    assert "alone drives" in " ".join(str(results.summary()).split())
    shift = (results.betas - clean.betas).abs().max(axis=None)
    assert_allclose(results.suspect_returns["beta_shift"], shift, rtol=1e-4)


def test_the_trials_keep_fixed_parameters(dirty):
    def fit(y):
        return smb.KalmanBeta(y, sm.add_constant(dirty[1])).fit_constrained({"sigma2.market": 0.5})

    y = dirty[0]["A2"]
    results = one_warning(fit, y)[0]
    shift = (results.betas - fit(y.mask(y > 1)).betas).abs().max(axis=None)
    assert_allclose(results.suspect_returns["beta_shift"], shift, rtol=1e-4)


def test_a_model_that_warned_of_a_missing_code_does_not_warn_again(dirty):
    y, x = dirty[0]["A2"].replace(24.0, -99.99), sm.add_constant(dirty[1])
    results, warning = one_warning(lambda: smb.RollingBeta(y, x).fit())
    assert "missing-data code" in str(warning.message)
    assert named(results) == [("A2", DATE)]


def test_a_real_return_is_named_only_where_it_makes_beta_absurd():
    returns, market, _ = simulate(1000, 1, "D", listings=False)
    returns.iloc[500], market.iloc[500] = 0.7, -0.012
    assert smb.estimate_betas(returns, market).suspect_returns.empty
    results = one_warning(smb.estimate_betas, returns, market, "random-coefficient")[0]
    assert results.betas["market"].min(axis=None) < -20
    assert named(results) == [("A0", returns.index[500])]


@pytest.mark.parametrize("method", ["ols", "rolling", "random-coefficient"])
@pytest.mark.parametrize(("freq", "scale"), [("M", 1), ("M", 100), ("D", 1)])
def test_the_bundled_stocks_raise_no_alarm(method, freq, scale):
    returns = scale * smb.datasets.load_stocks(freq)
    market = returns.pop("SP500")
    assert smb.estimate_betas(returns, market, method).suspect_returns.empty


@pytest.mark.slow
@pytest.mark.parametrize("method", ["rolling", "kalman"])
def test_the_industries_of_the_depression_raise_no_alarm(shared_data, method):
    returns = smb.read_french(shared_data / "french/48_Industry_Portfolios.CSV")[0]
    market = smb.read_french(shared_data / "french/F-F_Research_Data_Factors.CSV")[0].iloc[:, 0]
    assert returns.max(axis=None) == 3.0
    assert smb.estimate_betas(returns[:"1960"], market[:"1960"], method).suspect_returns.empty


@pytest.mark.slow
def test_among_the_sp500_only_the_stocks_with_bad_ticks_are_named(shared_data):
    returns = smb.read_returns(shared_data / "stocks/us_sp500_2000_2012.csv.gz")
    market = returns.pop("market")
    results = one_warning(smb.estimate_betas, returns, market)[0]
    assert {asset for asset, _ in named(results)} == {"CCMO", "CFC+A", "JAVA", "LEHMQ"}
    kalman = one_warning(smb.estimate_betas, returns[["AIG", "JAVA", "MS"]], market, "kalman")[0]
    assert named(kalman)[0] == ("JAVA", pd.Timestamp("2007-11-12"))
    assert set(kalman.suspect_returns["asset"]) == {"JAVA"}


def sur(returns, market):
    table = returns.melt(var_name="firm", value_name="ret", ignore_index=False)
    table = table.join(market.rename("market")).rename_axis("date")
    return smb.SystematicBetaSUR.from_formula("ret ~ market", table, entity="firm")


PANEL_FITS = {
    "two-pass": lambda *data: smb.TwoPassCSR(*data).fit(),
    "unbalanced": lambda *data: smb.TwoPassCSR(*data, missing="unbalanced").fit(
        estimator="two-pass"
    ),
    "rolling": lambda *data: smb.TwoPassCSR(*data).fit_rolling(100, 100),
    "three-pass": lambda *data: smb.ThreePass(*data, 1).fit(),
    "sur": lambda *data: sur(*data).fit(),
}


@pytest.mark.parametrize("name", PANEL_FITS)
def test_models_of_many_assets_name_a_bad_tick(dirty, name):
    returns, market = dirty
    results, warning = one_warning(PANEL_FITS[name], returns, market)
    assert named(results) == [("A2", DATE)]
    assert "24 for 'A2' at 1991-03-01" in str(warning.message)
    assert warning.filename == __file__
    results.remove_data()
    assert "24 for 'A2' at 1991-03-01" in " ".join(str(results.summary()).split())

    y, x = returns["A2"], sm.add_constant(market)
    given, without = sm.OLS(y, x).fit(), sm.OLS(y.drop(DATE), x.drop(DATE)).fit()
    effects = abs(given.params - without.params).iloc[1], (given.bse / without.bse).iloc[1]
    assert_allclose(results.suspect_returns[["beta_shift", "se_ratio"]].iloc[0], effects)


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ValueWarning")
@pytest.mark.parametrize("name", PANEL_FITS)
def test_models_of_many_assets_take_crashes_calmly(name):
    returns = smb.datasets.load_stocks("D").dropna(axis=1)
    market = returns.pop("SP500")
    assert PANEL_FITS[name](returns, market).suspect_returns.empty


def test_the_test_of_alphas_names_a_bad_tick(dirty):
    test, warning = one_warning(smb.grs_test, *dirty)
    assert "24 for 'A2' at 1991-03-01" in str(warning.message)
    assert str(warning.message) in test.notes


def test_a_stock_that_is_left_out_drives_nothing(dirty):
    returns, market = dirty
    returns["A2"] = returns["A2"].loc[DATE:].iloc[:40]
    one_warning(smb.TwoPassCSR, returns, market, missing="unbalanced")
    smb.TwoPassCSR(returns, market, missing="unbalanced", min_nobs=50)
    smb.TwoPassCSR(returns, market, missing="drop-assets")


@pytest.mark.parametrize("how", ["append", "extend", "apply"])
def test_a_tick_in_new_rows_is_named(stocks, how):
    y, x = stocks["BAC"].copy(), sm.add_constant(stocks["SP500"])
    results = smb.KalmanBeta(y[:-2], x[:-2]).fit()
    rows = slice(None) if how == "apply" else slice(-2, None)
    clean = getattr(results, how)(y[rows], x[rows])
    assert clean.suspect_returns.empty
    y.iloc[-1] = 24
    dirty = one_warning(getattr(results, how), y[rows], x[rows])[0]
    assert named(dirty) == [("BAC", y.index[-1])]
    assert dirty.suspect_returns["beta_shift"].item() > 20
    assert dirty.apply(stocks["KO"], x).suspect_returns.empty


@pytest.mark.parametrize("how", ["smooth", "filter"])
def test_a_tick_is_named_at_given_parameters(stocks, how):
    y, x = stocks["BAC"].copy(), sm.add_constant(stocks["SP500"])
    params = smb.KalmanBeta(y, x).fit().params
    y.iloc[-9] = 24
    run = getattr(smb.KalmanBeta(y, x), how)
    assert named(one_warning(run, params)[0]) == [("BAC", y.index[-9])]
    assert np.isfinite(run(params, return_ssm=True).llf)


@pytest.mark.parametrize("unit", [1, 100])
def test_a_tick_is_named_in_a_fit_that_is_saved_and_extended_row_by_row(stocks, unit):
    y, x = unit * stocks["BAC"], sm.add_constant(unit * stocks["SP500"])
    results = smb.KalmanBeta(y[:-4], x[:-4]).fit()
    for row in (-4, -3):
        results = pickle.loads(pickle.dumps(results.extend(y.iloc[[row]], x.iloc[[row]])))
    y.iloc[-2] = 24 * unit
    dirty = one_warning(results.extend, y[-2:-1], x[-2:-1])[0]
    assert named(dirty) == [("BAC", y.index[-2])]
    blank = results.extend(y[-2:-1] * np.nan, x[-2:-1])
    shift = (dirty.current_beta - blank.current_beta).abs()
    assert_allclose(dirty.suspect_returns["beta_shift"], shift)
    assert dirty.extend(y[-1:], x[-1:]).suspect_returns.empty


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_saved_results_keep_their_suspect_returns(stocks, case):
    data = pd.DataFrame({"ret": stocks["BAC"], "mkt": stocks["SP500"], "size": stocks["KO"]})
    data.iloc[-30, 0] = 24
    with warnings.catch_warnings(action="ignore"):
        results = case.from_formula(data)
    pd.testing.assert_frame_equal(
        pickle.loads(pickle.dumps(results)).suspect_returns, results.suspect_returns
    )


def test_diagnostics_of_an_ols_fit_name_a_bad_tick(dirty):
    returns, market = dirty
    ols = sm.OLS(returns["A2"], sm.add_constant(market)).fit()
    warning = one_warning(smb.subperiod_betas, ols, "1991-01")[1]
    assert "24 for 'A2' at 1991-03-01" in str(warning.message)


@pytest.mark.parametrize("tick", [0.3, -0.4, 0.9, -0.9])
def test_a_market_move_that_no_stock_follows_is_named(tick):
    returns = smb.datasets.load_stocks("D").loc["2015":"2019"].copy()
    market = returns.pop("SP500")
    market.loc["2019-11-15"] = tick
    warning = one_warning(smb.estimate_betas, returns, market, window=252)[1]
    assert f"'SP500' holds {tick} at 2019-11-15" in str(warning.message)
    if tick == -0.4:  # A crash, which two stocks escape
        returns.loc["2019-11-15", "BAC":] += tick
        assert smb.estimate_betas(returns, market, window=252).suspect_returns.empty


def test_one_stocks_crash_is_no_bad_factor_in_a_long_sample():
    returns = smb.datasets.load_stocks("D")
    factor = returns["MRK"].copy()
    factor["2015-06-15"] = -0.27
    assert smb.estimate_betas(returns[["PFE", "LLY", "JNJ"]], factor).suspect_returns.empty
