import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import statsmodels_beta as smb


@pytest.fixture(scope="module")
def daily():
    return smb.datasets.load_stocks("D").loc["2017":"2021", ["AAPL", "KO"]]


@pytest.mark.parametrize("freq", ["W", "W-WED", "M", "Q", "Y", "Y-JUN"])
def test_whole_periods_equal_the_change_in_price(daily, freq):
    prices = (1 + daily).cumprod()
    closes = prices.groupby(prices.index.to_period(freq)).last()
    found = smb.compound_returns(daily, freq)
    assert found.index.equals(closes.index)
    assert_allclose(found[1:-1], (closes / closes.shift() - 1)[1:-1], atol=1e-12)
    assert_allclose(
        smb.compound_returns(np.log1p(daily), freq, log=True), np.log1p(found), atol=1e-12
    )


@pytest.mark.parametrize(
    ("first", "last", "whole"),
    [
        ("2017-01-03", "2018-03-29", [True, True]),  # New Year's Day on a Sunday; Good Friday
        ("2017-01-04", "2018-03-28", [False, False]),
        ("2019-09-03", "2021-05-28", [True, True]),  # Labor Day; Memorial Day
    ],
)
def test_the_first_and_last_months_need_all_their_trading_days(daily, first, last, whole):
    found = smb.compound_returns(daily.loc[first:last, "KO"], "M")
    assert found.iloc[[0, -1]].notna().tolist() == whole
    assert found.name == "KO"


def test_a_missing_day_spoils_its_own_month_and_asset(daily):
    holed = daily.copy()
    holed.loc["2018-05-08", "KO"] = np.nan
    holed.loc["2019-03-06":, "AAPL"] = np.nan
    strict, most, every = (smb.compound_returns(holed, "M", min_coverage=c) for c in (1, 0.9, 0))
    assert strict["KO"].index[strict["KO"].isna()].tolist() == [pd.Period("2018-05")]
    assert (
        strict["AAPL"].last_valid_index() == most["AAPL"].last_valid_index() == pd.Period("2019-02")
    )
    assert_allclose(most.loc["2018-05", "KO"], (1 + holed.loc["2018-05", "KO"]).prod() - 1)
    assert_allclose(every.loc["2019-03", "AAPL"], (1 + holed.loc["2019-03", "AAPL"]).prod() - 1)
    assert every["AAPL"].last_valid_index() == pd.Period("2019-03")


def test_a_hole_in_the_dates_is_missing(daily):
    found = smb.compound_returns(daily.drop(daily.loc["2018-05-10":"2018-07-10"].index), "M")
    assert found.index[found["KO"].isna()].astype(str).tolist() == ["2018-05", "2018-06", "2018-07"]


def test_a_foreign_firms_days_are_holidays_for_the_rest():
    home = smb.datasets.load_stocks("D").loc["2021"]
    table = home.melt(var_name="firm", value_name="ret", ignore_index=False).reset_index()
    foreign = pd.DataFrame(
        {"date": pd.bdate_range("2021", "2021-12-31"), "firm": "BP", "ret": 0.001}
    )
    found = smb.compound_returns(pd.concat([table, foreign]), "M", entity="firm", time="date")
    assert_allclose(found[home.columns], smb.compound_returns(home, "M"))
    assert_allclose(found.loc["2021-05", "BP"], 1.001**21 - 1)


def test_months_make_years(daily):
    monthly = smb.compound_returns(daily, "M")
    assert_allclose(smb.compound_returns(monthly, "Y"), smb.compound_returns(daily, "Y"))
    short = smb.compound_returns(monthly.drop(monthly.index[[0, 30]]).to_timestamp(), "Y")
    assert short["KO"].isna().tolist() == [True, False, True, False, False]


def test_bad_input(daily):
    for data, freq, message in [
        (100 * daily, "M", "does not hold decimal returns"),
        ((1 + daily).cumprod() * 50, "M", "does not hold decimal returns"),
        (smb.compound_returns(daily, "W"), "M", "2017-01-30 to 2017-02-05 lies in two months"),
        (smb.compound_returns(daily, "M"), "W", "only monthly"),
        (daily, "fortnight", "freq must be"),
        (daily.reset_index(drop=True), "M", "no dates"),
    ]:
        with pytest.raises(ValueError, match=message):
            smb.compound_returns(data, freq)
