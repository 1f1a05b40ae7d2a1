import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import statsmodels_beta as smb


def walk(start, end, freq="B"):
    days = pd.date_range(start, end, freq=freq)
    steps = np.random.default_rng(0).normal(0, 0.01, len(days))
    return pd.Series(100 * np.exp(steps.cumsum()), days, name="S&P_500")


def test_simple_and_log_returns_in_any_order():
    prices = pd.Series([99.0, 110, 100], pd.to_datetime(["20240104", "20240103", "20240102"]))
    simple = smb.to_returns(prices)
    assert list(simple.index.day) == [3, 4] and simple.name is None
    assert_allclose(simple, [0.1, -0.1])
    assert_allclose(smb.to_returns(prices.to_frame(), log=True)[0], np.log([1.1, 0.9]))
    assert prices.iloc[0] == 99


def test_a_missing_price_is_never_filled():
    prices = pd.Series([100, np.nan, 110, 121], pd.bdate_range("2024-01-02", periods=4))
    assert_allclose(smb.to_returns(prices), [np.nan, np.nan, 0.1])
    assert_allclose(smb.to_returns(prices.dropna(how="all")), [0.1, 0.1])


@pytest.mark.parametrize(
    ("freq", "rule"),
    [("W", "W"), ("W-WED", "W-WED"), ("M", "ME"), ("ME", "ME"), ("quarterly", "QE"), ("Y", "YE")],
)
def test_lower_frequencies_match_pandas(freq, rule):
    prices = walk("2019-01-01", "2022-12-30")
    expected = prices.resample(rule).last().pct_change().iloc[1:].to_period()
    pd.testing.assert_series_equal(smb.to_returns(prices, freq, incomplete="keep"), expected)


@pytest.mark.parametrize(
    ("end", "calendar", "freq", "last"),
    [
        ("2024-05-31", "B", "M", "2024-05"),
        ("2024-05-30", "B", "M", "2024-04"),
        ("2024-06-28", "B", "M", "2024-06"),  # A Friday.
        ("2024-06-28", "D", "M", "2024-05"),  # The weekend's prices are still to come.
        ("2024-03-28", "B", "M", "2024-03"),  # The day before Good Friday.
        ("2024-06-28", "W-FRI", "W", "2024-06-24/2024-06-30"),
        ("2024-06-24", "W-MON", "W", "2024-06-24/2024-06-30"),
        ("2024-06-24", "W-MON", "W-MON", "2024-06-18/2024-06-24"),
        ("2024-05-01", "MS", "M", "2024-05"),
        ("2024-05-01", "MS", "Q", "2024Q1"),
        ("2024-05-31", "BME", "Q", "2024Q1"),
        ("2024-06-28", "BME", "Q", "2024Q2"),
        ("2024-06-27", "B", "W", "2024-06-17/2024-06-23"),
    ],
)
def test_an_incomplete_last_period_is_dropped(end, calendar, freq, last):
    prices = walk("2023-06-01", end, calendar)
    dropped, kept = (smb.to_returns(prices, freq, incomplete=rule) for rule in ("drop", "keep"))
    assert str(dropped.index[-1]) == last
    assert kept.index[-1] == pd.Period(end, freq)
    assert dropped.attrs["incomplete"] == (
        str(kept.index[-1]) if len(kept) > len(dropped) else None
    )


def test_month_ends_followed_by_a_day_in_mid_month():
    prices = walk("2023-06-01", "2024-05-15")
    prices = prices[~prices.index.to_period("M").duplicated(keep="last")]
    assert smb.to_returns(prices, "M").attrs["incomplete"] == "2024-05"
    own = smb.to_returns(prices)
    assert (own.index[-1], own.attrs["incomplete"]) == (pd.Timestamp("2024-04-30"), "2024-05")


@pytest.mark.parametrize(
    ("calendar", "freq", "start", "today", "complete"),
    [
        ("MS", "M", "2024-03-01", "2024-03-15", False),
        ("MS", "M", "2024-03-01", "2024-03-04", False),
        ("MS", "M", "2024-03-01", "2024-03-28", True),
        ("QS", "Q", "2024-01-01", "2024-03-15", False),
        ("W-MON", "W", "2024-03-11", "2024-03-13", False),
        ("W-MON", "W", "2024-03-11", "2024-03-15", True),
    ],
)
def test_a_live_row_is_the_latest_price_of_its_period(calendar, freq, start, today, complete):
    bars = walk("2022-01-01", start, calendar)
    prices = pd.concat([bars, pd.Series(123.0, [pd.Timestamp(today)])])
    expected = [*bars.pct_change().iloc[1:-1], 123 / bars.iloc[-2] - 1]
    for asked in (None, freq):
        assert_allclose(smb.to_returns(prices, asked, incomplete="keep"), expected)
        returns = smb.to_returns(prices, asked)
        assert_allclose(returns, expected if complete else expected[:-1])
        assert returns.attrs["incomplete"] == (None if complete else str(pd.Period(today, freq)))


@pytest.mark.parametrize("calendar", ["ME", "BME", "MS"])
@pytest.mark.parametrize("periods", [False, True])
def test_an_earlier_month_never_closes_a_quarter_or_year(calendar, periods):
    full = walk("2018-12-01", "2022-12-31", calendar)
    full = full.to_period("M") if periods else full
    for freq, step, gone in (("Q", 3, [15]), ("Y", 12, range(15, 25))):
        closes = full.mask(np.isin(np.arange(len(full)), gone))
        ends = closes.to_numpy()[::step]
        expected = ends[1:] / ends[:-1] - 1
        assert np.isnan(expected).sum() == 2
        for prices in (closes, closes.dropna()):
            assert_allclose(smb.to_returns(prices, freq), expected)
        assert_allclose(smb.to_returns(pd.DataFrame({"a": closes, "b": 1.0}), freq)["a"], expected)


@pytest.mark.parametrize("freq", [None, "D", "W", "M", "Q"])
def test_no_column_depends_on_another(freq):
    full = walk("2022-01-03", "2023-12-29")
    gappy = full[20:-30].sample(frac=0.3, random_state=0)
    frame = pd.DataFrame({"full": full, "gappy": gappy})
    pd.testing.assert_series_equal(
        smb.to_returns(frame, freq)["gappy"], smb.to_returns(frame["gappy"], freq)
    )


def test_empty_weekends_make_no_close_stale():
    prices = walk("2024-01-01", "2024-05-31").drop("2024-03-29")
    for freq in "WM":
        assert_allclose(
            smb.to_returns(prices.asfreq("D"), freq, incomplete="keep"),
            smb.to_returns(prices, freq),
        )


def test_prices_that_miss_the_ends_of_the_periods_are_refused():
    days = walk("2018-01-01", "2022-12-31", "D")
    for prices, freq in [
        (days.asfreq("W-FRI"), "M"),
        (days.asfreq("W-MON"), "Y"),
        (days.asfreq("W-WED"), "W"),
        (days.asfreq("2W-FRI"), "M"),
        (days[days.index.day == 15], "M"),
        (days.asfreq("QE-NOV"), "Y"),
    ]:
        with pytest.raises(ValueError, match="do not fall on the ends"):
            smb.to_returns(prices, freq)
        assert_allclose(smb.to_returns(prices), prices.pct_change().iloc[1:])


@pytest.mark.parametrize("freq", [None, "D"])
@pytest.mark.parametrize(("resumes", "hole"), [("2024-02-15", False), ("2024-02-16", True)])
def test_a_hole_in_daily_prices_is_the_same_as_in_align(freq, resumes, hole):
    full = walk("2024-01-01", "2024-03-28")
    returns = smb.to_returns(pd.concat([full[:"2024-02-01"], full[resumes:]]), freq)
    assert_allclose(returns[resumes], np.nan if hole else full[resumes] / full["2024-02-01"] - 1)
    assert returns.isna().sum() == hole
    assert (resumes not in smb.align(returns, smb.to_returns(full))[0].index) == hole


def test_stale_closes_are_missing():
    full = walk("2024-01-01", "2024-05-31")
    frame = pd.DataFrame(
        {"full": full, "holiday": full.drop("2024-02-29"), "delisted": full[:"2024-03-20"]}
    )
    returns = smb.to_returns(frame, "M")
    assert_allclose(returns.iloc[0, 1], full["2024-02-28"] / full["2024-01-31"] - 1)
    assert returns["delisted"].isna().tolist() == [False, True, True, True]
    for hole in (full["2024-03"], full["2024-03-10":"2024-03-31"]):
        gappy = smb.to_returns(full.drop(hole.index), "M")
        assert gappy.isna().tolist() == [False, True, True, False]


def test_a_skipped_month_is_not_a_one_month_return():
    prices = walk("2020-01-01", "2020-12-31", "ME").to_period()
    returns = smb.to_returns(prices.drop(prices.index[4]))
    assert list(returns.index[returns.isna()]) == [pd.Period("2020-06")]


def test_periods_follow_the_local_date():
    prices = walk("2024-01-01", "2024-04-30")
    assert_allclose(
        smb.to_returns(prices.tz_localize("Asia/Tokyo"), "M"), smb.to_returns(prices, "M")
    )


def test_bad_input():
    prices = walk("2020-01-01", "2020-12-31", "ME")
    for data, options, message in [
        (prices, {"freq": "W"}, "only monthly"),
        (prices, {"freq": "2M"}, "freq must be"),
        (prices, {"incomplete": "fill"}, "incomplete must be"),
        (prices, {"freq": "Y"}, "two periods"),
        (prices.mask(prices.index.month == 2, 0), {}, "'S&P_500' holds 0 at 2020-02-29"),
        (prices.reset_index(drop=True), {}, "has no dates"),
        (pd.concat([prices, prices]), {}, "duplicate dates"),
    ]:
        with pytest.raises(ValueError, match=message):
            smb.to_returns(data, **options)


def test_a_frame_needs_dates():
    polars = pytest.importorskip("polars")
    with pytest.raises(ValueError, match=r"no dates.*one column of dates"):
        smb.to_returns(polars.DataFrame({"a": [1.0, 2.0]}))
