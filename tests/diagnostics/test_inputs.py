"""Which results and which break dates the diagnostics take."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from pandas.testing import assert_frame_equal

import statsmodels_beta as smb
from statsmodels_beta.diagnostics._breaks import Periods
from statsmodels_beta.inputs._calendar import Calendar

from .conftest import market_model

FORMULA = "I(Utils - RF) ~ MktRF"
MONTHS = pd.period_range("1985-01", "1989-12", freq="M")
DAYS = pd.bdate_range("1986-01-01", "1988-12-31")


def first_row(index, value):
    periods = Periods.split(Calendar.of(index), np.ones(len(index), dtype=bool), value, 3)
    return int(np.count_nonzero(periods.number == 0))


def battery(results, breaks="1987-10"):
    return smb.stability_tests(results, breaks, reps=19, rng=0)


@pytest.mark.parametrize(
    "value",
    [
        *("1987-10", "1987-10-19", "1987/10/31", "Oct 1987", "October 1987", "19 Oct 1987"),
        *("Oct 19, 1987", "1987Q4", "1987M10", " 1987-10 ", "198710", 198710, np.int64(19871019)),
        *(pd.Timestamp("1987-10-31 16:00"), pd.Period("1987-10"), dt.date(1987, 10, 19)),
        *(np.datetime64("1987-10-19"), pd.PeriodIndex(["1987-10"], freq="M")),
    ],
    ids=repr,
)
def test_every_spelling_of_october_1987(value):
    assert first_row(MONTHS, value) == 33


@pytest.mark.parametrize(
    "index",
    [
        MONTHS.to_timestamp(),
        MONTHS.to_timestamp(how="end").normalize(),
        pd.date_range("1985-01", periods=60, freq="BME"),
        pd.date_range("1985-01", periods=60, freq="BMS"),
        MONTHS.to_timestamp().tz_localize("Australia/Sydney"),
        MONTHS.astype(str),
        pd.Index(MONTHS.year * 100 + MONTHS.month),
    ],
    ids=["starts", "ends", "business ends", "business starts", "zone", "text", "numbers"],
)
def test_every_kind_of_monthly_index(index):
    values = ("1987-10", "1987-10-19", "1987-10-31", 1987)
    assert [first_row(index, value) for value in values] == [33, 33, 33, 24]


@pytest.mark.parametrize("zone", [None, "America/New_York"])
@pytest.mark.parametrize(
    ("value", "expected"),
    [
        ("1987-10", "1987-10-01"),
        ("1987-10-19", "1987-10-19"),
        ("1987-10-17", "1987-10-19"),
        (pd.Timestamp("1987-10-19 16:00"), "1987-10-19"),
        (1988, "1988-01-01"),
    ],
)
def test_daily_data_break_at_the_first_row_on_or_after(zone, value, expected):
    assert DAYS[first_row(DAYS.tz_localize(zone), value)] == pd.Timestamp(expected)


def test_intraday_data_and_time_zones():
    hours = pd.date_range("2020-03-02", periods=48, freq="h", tz="America/New_York")
    assert first_row(hours, "2020-03-02 10:00") == 10
    assert first_row(hours, pd.Timestamp("2020-03-02 15:00", tz="UTC")) == 10


@pytest.mark.parametrize(
    ("breaks", "message"),
    [
        *((value, "not a clear date") for value in ("10/11/1987", "Oct 87", "crash", "", 30)),
        *((value, "not a clear date") for value in ("1987-13", 1987.5, True, pd.NaT, [None])),
        ("1984-06", "1984-06 is not inside the dates in use, 1985-01 to 1989-12"),
        (1985, "first row of a new sub-period"),
        ("1990-01", "not inside"),
        ("1989-11", "between 1989-11 and the end: 2, where a sub-period needs 3"),
        (["1987-10", "1987-10-19"], "between 1987-10 and 1987-10-19: 0"),
    ],
)
def test_bad_breaks(breaks, message):
    with pytest.raises(ValueError, match=message):
        first_row(MONTHS, breaks)


@pytest.mark.parametrize(
    ("breaks", "message"),
    [("1987-10", "no dates"), (1987, "positions in use, 0 to 59"), (-5, "not inside")],
)
def test_bad_breaks_without_dates(breaks, message):
    with pytest.raises(ValueError, match=message):
        first_row(pd.RangeIndex(60), breaks)


def test_the_order_of_breaks_does_not_matter(ols):
    assert_frame_equal(battery(ols, iter([1990, "Jan 1985"])), battery(ols, ("1985-01", "1990")))


@pytest.mark.parametrize(
    "fit",
    [
        lambda data: smb.RollingBeta.from_formula(FORMULA, data, window=24).fit(),
        lambda data: smb.DiscountedLS.from_formula(FORMULA, data, halflife=12).fit(),
        lambda data: smb.RandomCoefficientBeta.from_formula(FORMULA, data).fit(),
        lambda data: smb.KalmanBeta.from_formula(FORMULA, data).fit_calibrated(),
        lambda data: smb.SystematicBeta.from_formula(FORMULA, data, covariates="RF").fit(),
        lambda data: smf.ols(FORMULA, data).fit(cov_type="HC1"),
        lambda data: smf.ols(FORMULA, data.sample(frac=1, random_state=0)).fit(),
        lambda data: sm.OLS(*market_model(data[::-1]), missing="drop").fit(),
    ],
)
def test_any_fit_gives_the_tests_of_ols_on_all_complete_rows_in_date_order(data, fit):
    data.loc[["1983-02", "1987-10"], "Utils"] = np.nan
    expected = battery(sm.OLS(*market_model(data.dropna())).fit())
    assert_frame_equal(battery(fit(data)), expected)


@pytest.mark.parametrize(
    "fit",
    [
        lambda y, x: sm.OLS(y, x, missing="drop").fit(),
        lambda y, x: smf.ols("y ~ m", pd.DataFrame({"y": y, "m": x[:, 1]})).fit(),
        lambda y, x: smb.RecursiveBeta(y, x).fit(),
    ],
)
def test_positions_count_the_gaps(data, fit):
    data.iloc[[0, 5, 6, 93, 170], data.columns.get_loc("Utils")] = np.nan
    y, x = market_model(data)
    dated, table = battery(smb.RecursiveBeta(y, x).fit()), battery(fit(y.values, x.values), 94)
    assert_frame_equal(table.drop(columns="break_date"), dated.drop(columns="break_date"))
    assert data.index[table.loc["sup-F", "break_date"]] == dated.loc["sup-F", "break_date"]


@pytest.mark.parametrize("function", [smb.stability_tests, smb.subperiod_betas])
def test_refused_results(data, function):
    y, x = market_model(data)
    for results, message in [
        (sm.WLS(y, x, np.arange(1.0, 172)).fit(), "WLS, but these tests are for unweighted"),
        (sm.GLS(y, x).fit(), "GLS, but"),
        (sm.OLS(y, x), r"Call its fit\(\)"),
        (sm.RLM(y, x).fit(), "must come from sm.OLS"),
        (data, "DataFrame"),
    ]:
        with pytest.raises(TypeError, match=message):
            function(results, 1987)
    for results, message in [
        (sm.OLS(x["MktRF"], x).fit(), "perfect fit"),
        (sm.OLS(*market_model(pd.concat([data, data[-1:]]))).fit(), "duplicate dates"),
    ]:
        with pytest.raises(ValueError, match=message):
            function(results, 1987)


def test_a_column_of_dates_orders_the_rows_of_an_ols_fit(data):
    backwards = smf.ols(FORMULA, data.to_timestamp()[::-1].reset_index()).fit()
    expected = battery(smf.ols(FORMULA, data).fit())
    assert_frame_equal(
        battery(backwards)[["statistic", "pvalue"]], expected[["statistic", "pvalue"]]
    )
