import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import statsmodels_beta as smb

DAYS = pd.bdate_range("2022-01-03", "2023-12-29").drop(pd.to_datetime(["2022-07-04", "2023-07-04"]))
MONTHS = pd.period_range("2022-01", "2023-12", freq="M")
RNG = np.random.default_rng(0)
DAILY_RATE = pd.Series(RNG.uniform(5e-5, 2e-4, len(DAYS)), DAYS)
MONTHLY_RATE = pd.Series(RNG.uniform(1e-3, 4e-3, len(MONTHS)), MONTHS)
YIELDS = pd.Series(RNG.uniform(1, 5, 560).round(2), pd.bdate_range("2021-11-15", periods=560))
CALENDARS = {
    "days": DAYS,
    "weeks": pd.date_range("2022-01-07", "2023-12-29", freq="W-FRI"),
    "wednesdays": pd.period_range("2022-01-12", "2023-12-27", freq="W-WED"),
    "months": MONTHS,
    "month starts": MONTHS.to_timestamp(),
    "last trading days": pd.date_range("2022-01", "2023-12-31", freq="BME"),
    "quarters": pd.period_range("2022Q1", "2023Q4", freq="Q"),
}


def earned(index, riskfree, *args, **options):
    return -smb.to_excess(pd.Series(0.0, index), riskfree, *args, **options)


@pytest.mark.parametrize("stamps", ["months", "month starts", "last trading days"])
def test_a_rate_of_the_same_periods_is_subtracted_as_it_stands(french, stamps):
    assets = french.loc["2000":"2001", ["Utils", "Hlth"]].set_axis(CALENDARS[stamps])
    excess = smb.to_excess(assets, MONTHLY_RATE[::-1])
    assert excess.index.equals(assets.index)
    assert_array_equal(excess, assets.to_numpy() - MONTHLY_RATE.to_numpy()[:, None])


@pytest.mark.parametrize("freq", ["W-WED", "M", "Q"])
def test_daily_rates_are_compounded(freq):
    expected = (1 + DAILY_RATE).groupby(DAYS.to_period(freq)).prod().iloc[1:-1] - 1
    assert_allclose(earned(expected.index, DAILY_RATE), expected, rtol=1e-10)


def test_monthly_rates_are_spread_over_the_trading_days_and_compounded_to_quarters():
    daily = earned(DAYS, MONTHLY_RATE)
    by_month = (1 + daily).groupby(DAYS.to_period("M"))
    assert_allclose(by_month.prod() - 1, MONTHLY_RATE, rtol=1e-10)
    assert_allclose(by_month.min(), by_month.max(), rtol=1e-13)
    assert_allclose(earned(DAYS[30:70], MONTHLY_RATE), daily[30:70], rtol=1e-10)
    quarterly = (1 + MONTHLY_RATE).groupby(MONTHS.asfreq("Q")).prod() - 1
    assert_allclose(earned(CALENDARS["quarters"], MONTHLY_RATE), quarterly, rtol=1e-10)


@pytest.mark.slow
def test_the_daily_rates_of_the_french_library_follow_from_its_monthly_ones(shared_data):
    daily, monthly = (
        smb.read_french(shared_data / f"french/F-F_Research_Data_Factors{name}.CSV")[0]["RF"]
        for name in ("_daily", "")
    )
    daily = daily["1960":"2017"]
    # The files are rounded to 0.001 % a day and 0.01 % a month.
    assert_allclose(earned(daily.index, monthly), daily, atol=5e-6 + 5e-5 / 15)


def test_another_market_s_holidays():
    london = DAYS.union(pd.to_datetime(["2022-07-04"])).drop(pd.Timestamp("2022-08-29"))
    rate = earned(london, DAILY_RATE)
    assert rate["2022-07-04"] == 0
    assert_allclose(1 + rate["2022-08-30"], (1 + DAILY_RATE["2022-08-29":"2022-08-30"]).prod())
    assert_allclose((1 + rate).prod(), (1 + DAILY_RATE).prod())


@pytest.mark.parametrize(("day_count", "year"), [("actual/365", 365), ("actual/360", 360)])
def test_a_period_earns_the_yield_known_when_it_began(day_count, year):
    quotes = YIELDS.mask(YIELDS.index == "2022-02-28")
    monthly = earned(MONTHS, quotes, "annual-percent", day_count=day_count)
    for month, rate in monthly.items():
        known = quotes[quotes.index < month.start_time].dropna().iloc[-1]
        assert_allclose(rate, known / 100 * month.days_in_month / year)
    daily = earned(DAYS, YIELDS, "annual-percent", day_count=day_count)
    assert_allclose(daily["2022-01-03"], YIELDS["2021-12-31"] / 100 * 3 / year)
    assert_allclose(daily["2022-07-05"], YIELDS["2022-07-01"] / 100 * 4 / year)


@pytest.mark.parametrize("name", CALENDARS)
@pytest.mark.parametrize("averaged", [None, "MS", "W-MON"])
def test_no_yield_from_a_period_or_after_it_is_used(name, averaged):
    index, changed = CALENDARS[name], YIELDS.mask(YIELDS.index >= "2022-10-01", 9.0)
    quotes = [YIELDS, changed]
    if averaged:
        quotes = [q.resample(averaged, closed="left", label="left").mean() for q in quotes]
    before, after = (earned(index, q, "annual-percent") for q in quotes)
    first = (before != after).to_numpy().argmax()
    stamps = index.to_timestamp(how="end") if isinstance(index, pd.PeriodIndex) else index
    # The row before the first that changes must have seen a changed yield itself.
    assert stamps[first - 1] >= pd.Timestamp("2022-10-01")


def test_constant_rates():
    assert_allclose(earned(MONTHS[:1], 6, "annual-percent", day_count="periods"), 0.005)
    assert_allclose(earned(MONTHS, 6, "annual-percent", day_count="periods"), 0.005)
    assert_allclose(earned(DAYS, 5.04, "annual-percent", day_count="periods"), 0.0002)
    assert_allclose(earned(MONTHS, 5.0, "annual-percent").sum(), 0.1)
    assert_allclose(earned(MONTHS, 0.002, log=True), np.log(1.002))


def test_a_policy_rate_holds_until_it_changes():
    changes = pd.Series([1.0, 2.0, 4.0], pd.to_datetime(["2020-03-16", "2022-06-15", "2022-12-14"]))
    rate = earned(MONTHS, changes, "annual-percent", day_count="periods")
    assert_allclose(1200 * rate, [1] * 6 + [2] * 6 + [4] * 12)


def test_rows_without_a_rate_are_nan_and_reported():
    first = earned(MONTHS, 1200 * MONTHLY_RATE, "annual-percent")
    assert first.isna().tolist() == [True] + [False] * 23
    assert first.attrs["riskfree"]["rows_without_rate"] == 1
    for rate, quoted, last in [
        (MONTHLY_RATE[:"2023-06"], "per-period", "2023-06"),
        (DAILY_RATE[:"2023-07-20"], "per-period", "2023-06"),
        (YIELDS[:"2023-06-30"], "annual-percent", "2023-07"),
    ]:
        with pytest.warns(smb.SuspectInputWarning, match="no rate for [56] rows"):
            assert earned(MONTHS, rate, quoted).last_valid_index() == pd.Period(last)
    assert earned(MONTHS, MONTHLY_RATE.drop(MONTHS[4])).isna().sum() == 1


def test_a_hole_in_the_returns_earns_nothing_for_the_row_after_it():
    index = DAYS[(DAYS < "2022-03") | (DAYS >= "2022-06")]
    assert_array_equal(earned(index, DAILY_RATE), DAILY_RATE[index])


@pytest.mark.parametrize(
    ("rate", "quoted"),
    [
        (100 * MONTHLY_RATE, "per-period"),
        (12 * MONTHLY_RATE, "per-period"),
        (YIELDS, "per-period"),
        (YIELDS / 100, "per-period"),
        (0.05, "per-period"),
        (YIELDS / 100, "annual-percent"),
        (MONTHLY_RATE, "annual-percent"),
        (100 * YIELDS, "annual-percent"),
        (0.05, "annual-percent"),
    ],
)
def test_wrong_units_get_a_warning(rate, quoted):
    with pytest.warns(smb.SuspectInputWarning, match="100") as caught:
        earned(MONTHS, rate, quoted)
    assert caught[0].filename == __file__


@pytest.mark.filterwarnings("error")
def test_real_extremes_get_no_warning(french):
    assert earned(french.loc["1979":"1982"].index, french.loc["1979":"1982", "RF"]).max() > 0.013
    assert earned(MONTHS, (YIELDS / 40).round(2), "annual-percent").max() < 2e-4
    assert earned(MONTHS, -YIELDS / 8, "annual-percent").max() < 0


def test_long_and_polars_inputs(french):
    wide = french.loc["2000":"2001", ["Hlth", "Utils"]].set_axis(CALENDARS["last trading days"])
    long = wide.rename_axis("date").reset_index().melt("date", var_name="firm", value_name="ret")
    table = pl.DataFrame({"date": MONTHS.to_timestamp().to_numpy(), "RF": MONTHLY_RATE.to_numpy()})
    excess = smb.to_excess(long, table, entity="firm", time="date")
    assert_array_equal(excess, smb.to_excess(wide, MONTHLY_RATE))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"quoted": "annual"}, "quoted must be"),
        ({"day_count": "30/360"}, "day_count must be"),
        ({"riskfree": pd.DataFrame({"a": MONTHLY_RATE, "b": MONTHLY_RATE})}, "one series"),
        ({"riskfree": MONTHLY_RATE.reset_index(drop=True)}, "riskfree has no dates"),
        ({"riskfree": MONTHLY_RATE * np.nan}, "no value"),
        ({"riskfree": MONTHLY_RATE.set_axis(MONTHS - 60)}, "no rate for any"),
        ({"riskfree": MONTHLY_RATE.mask(MONTHS == "2022-05", -99.99)}, "missing codes"),
        ({"riskfree": DAILY_RATE.iloc[[0, 13, 60, 200]]}, "irregular"),
        ({"returns": pd.Series([2.5, -3.5] * 12, MONTHS)}, "decimal returns"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(ValueError, match=message):
        smb.to_excess(**{"returns": pd.Series(0.01, MONTHS), "riskfree": MONTHLY_RATE, **change})


@pytest.mark.parametrize(
    ("quoted", "usual", "stray"),
    [("per-period", 0.001, -0.9999), ("per-period", 0.001, 5.25), ("annual-percent", 4.0, 999.0)],
)
def test_a_lone_absurd_rate_is_named(stocks, quoted, usual, stray):
    rate = pd.Series(usual, stocks.index)
    rate.iloc[50] = stray
    with pytest.warns(smb.SuspectInputWarning, match=f"riskfree holds {stray:g}"):
        smb.to_excess(stocks, rate, quoted)


def test_large_returns_of_years_and_crises_are_not_taken_for_percent(stocks):
    annual = smb.compound_returns(stocks, "Y")
    crisis = stocks.loc["2008-07":"2009-06", "BAC"]
    for returns in (annual, annual["AMD"]):
        assert_allclose(smb.to_excess(returns, 0.001), returns - 0.001)
    with pytest.warns(smb.SuspectInputWarning, match="'BAC' of returns are beyond 25%"):
        assert_allclose(smb.to_excess(crisis, 0.001), crisis - 0.001)
    bond_fund = pd.Series(np.random.default_rng(1).normal(0.4, 0.5, 24), stocks.index[:24])
    for percent in (100 * annual, 100 * annual["AMD"], 100 * crisis, bond_fund):
        with pytest.raises(ValueError, match="does not hold decimal returns"):
            smb.to_excess(percent, 0.001)
