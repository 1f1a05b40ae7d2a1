import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import statsmodels_beta as smb

from .samples import opened
from .test_returns import walk


def daily(days, values=0.01):
    return pd.Series(values, pd.to_datetime([f"2024-01-{day:02}" for day in days]))


def with_gap(series, row):
    return series.mask(np.arange(len(series)) == row)


def test_from_two_files_to_a_beta(french):
    factors = french.loc["2000":"2009", ["MktRF", "RF"]]
    level = (1 + factors["RF"] + 1.3 * factors["MktRF"]).cumprod()["2002":]
    days = pd.bdate_range("2002-01-01", "2009-12-15", tz="America/New_York")
    close = level.reindex(days.tz_localize(None).to_period("M")).to_numpy()
    yahoo = pd.DataFrame({"Close": 1.5, "Adj Close": close}, days).to_csv(index_label="Date")
    library = (100 * factors).round(2).to_csv(date_format="%Y%m")

    stock = smb.to_returns(smb.read_prices(opened(yahoo)), "M")
    stock, factors = smb.align(stock, smb.read_french(opened(library))[0])
    fit = smb.RecursiveBeta.from_formula(
        "I(Q('Adj Close') - RF) ~ MktRF", stock.join(factors)
    ).fit()
    assert_allclose(fit.params, [0, 1.3], atol=1e-12)
    assert factors.attrs["align"]["dropped"] == ["2000-01 to 2002-01", "2009-12"]


@pytest.mark.parametrize(
    "relabel",
    [
        lambda months: months.to_timestamp(),
        lambda months: months.to_timestamp(how="end"),
        lambda months: months.to_timestamp() + pd.offsets.BMonthEnd(),
        lambda months: months.to_timestamp().tz_localize("Asia/Tokyo"),
        lambda months: months.strftime("%Y%m").astype(int),
        lambda months: pd.Index(months.to_timestamp().date),
    ],
)
def test_months_meet_whatever_their_labels(french, relabel):
    original = french["Utils"].iloc[5:].set_axis(relabel(french.index[5:]))[::-1]
    asset, factors = smb.align(original, french[["MktRF"]].iloc[:-2])
    pd.testing.assert_series_equal(asset, french["Utils"].iloc[5:-2])
    pd.testing.assert_frame_equal(factors, french[["MktRF"]].iloc[5:-2])
    assert (asset.attrs["align"]["rows_dropped"], original.attrs) == (2, {})


@pytest.mark.parametrize("how", [None, "start", "end"])
def test_a_month_that_an_input_lacks_stays_as_a_gap(french, how):
    months = french["MktRF"]
    market = months.to_timestamp(how=how) if how else months
    gappy, expected = market.drop(market.index[3]), with_gap(months, 3)
    whole, filled = smb.align(market, gappy)
    assert whole.index.equals(market.index) and filled.index.equals(market.index)
    assert_allclose(np.column_stack([whole, filled]), np.column_stack([market, expected]))
    assert [item.attrs["align"]["inserted"] for item in (whole, filled)] == [[], ["1949-04"]]
    assert filled.attrs["align"]["rows_dropped"] == 0
    for aligned in smb.align(gappy, gappy):
        pd.testing.assert_series_equal(aligned, expected)


def test_a_week_that_all_inputs_lack_keeps_their_kind_of_week():
    weekly = smb.to_returns(walk("2024-01-01", "2024-06-26"), "W-WED")
    gappy = weekly.drop(weekly.index[5])
    aligned, _ = smb.align(gappy.to_timestamp(how="end"), gappy)
    pd.testing.assert_series_equal(aligned, with_gap(weekly, 5))


def test_weeks():
    prices = walk("2024-01-01", "2024-06-28")
    weekly = smb.to_returns(prices, "W")
    mondays = weekly.set_axis(weekly.index.to_timestamp())
    fridays = mondays.shift(4, freq="D")
    for aligned in smb.align(weekly, mondays, fridays):
        pd.testing.assert_series_equal(aligned, weekly)
    for other in ("W-WED", "W-MON"):
        with pytest.raises(ValueError, match="end on different days"):
            smb.align(fridays, smb.to_returns(prices, other))


def test_time_zones_match_by_local_date():
    naive = smb.to_returns(walk("2024-03-01", "2024-04-05"))
    tokyo = naive.tz_localize("Asia/Tokyo")
    evening = naive.shift(20, freq="h").tz_localize("America/New_York")
    text = evening.set_axis(evening.index.astype(str))
    objects = text.set_axis(pd.Index([pd.Timestamp(day) for day in text.index], dtype=object))
    for aligned in smb.align(naive, tokyo, evening, text, objects):
        assert list(aligned.items()) == list(naive.items())
    assert smb.align(tokyo, tokyo)[0].index.equals(tokyo.index)


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_compounding_equals_returns_between_common_prices(seed, log):
    rng = np.random.default_rng(seed)
    prices = [walk("2023-01-02", "2023-12-29") ** power for power in (1, -1, 2)]
    prices = [series[rng.random(len(series)) > 0.1] for series in prices]
    aligned = smb.align(*(smb.to_returns(series, log=log) for series in prices), log=log)
    common = pd.concat(prices, axis=1, join="inner")
    expected = np.log(common).diff() if log else common.pct_change()
    assert len(aligned[0]) >= len(common) - 2
    assert_allclose(np.column_stack(aligned)[1:], expected.loc[aligned[0].index[1:]], atol=1e-14)


def test_report_and_gaps():
    full = daily([2, 3, 4, 5, 8, 9, 10], [0.5, 0.1, 0.1, 0.2, np.nan, 0.1, 0.1])
    aligned, _ = smb.align(full, daily([2, 3, 5, 9]))
    assert_allclose(aligned, [0.5, 0.1, 1.1 * 1.2 - 1, np.nan])
    assert aligned.attrs["align"] == {
        "frequency": "daily",
        "rows_dropped": 1,
        "dropped": ["2024-01-10"],
        "rows_compounded": 2,
        "compounded": ["2024-01-04", "2024-01-08"],
        "rows_inserted": 0,
        "inserted": [],
    }


def test_dates_whose_intervals_cannot_be_matched_are_dropped():
    assert list(smb.align(daily([2, 4, 5]), daily([3, 4, 5]))[0].index.day) == [5]
    assert list(smb.align(daily(range(1, 31)), daily([1, 2, 3, 29, 30]))[0].index.day) == [
        1,
        2,
        3,
        30,
    ]


def test_a_first_return_with_an_unknown_start_is_dropped():
    prices = walk("2024-01-01", "2024-01-30", "D")
    whole = smb.to_returns(prices)
    for aligned in smb.align(smb.to_returns(prices.drop(prices.index[1])), whole):
        assert list(aligned.items()) == list(whole["2024-01-04":].items())
    for aligned in smb.align(whole, whole):
        pd.testing.assert_series_equal(aligned, whole, check_freq=False)


def test_only_the_option_says_that_returns_are_logs():
    prices = walk("2024-01-01", "2024-01-30", "D")
    weekdays = smb.to_returns(prices[prices.index.day_of_week < 5])
    simple = np.expm1(smb.to_returns(prices, log=True))
    simple.attrs["log"] = True
    assert_allclose(smb.align(simple, weekdays)[0], weekdays)
    logs = np.log1p(smb.to_returns(prices)), np.log1p(weekdays)
    assert_allclose(smb.align(*logs, log=True)[0], logs[1])


def test_prices_and_percent_are_not_compounded():
    prices = walk("2024-01-01", "2024-06-28")
    for wrong in (prices, 100 * smb.to_returns(prices)):
        with pytest.raises(ValueError, match="compound=False"):
            smb.align(wrong, wrong.drop("2024-02-01"))
    aligned, other = smb.align(prices, prices.drop("2024-02-01"), compound=False)
    assert_allclose(aligned, other)


def test_refusals(french):
    market, days = french["MktRF"], smb.to_returns(walk("2010-01-01", "2010-12-31"))
    starts = market.to_timestamp()
    for inputs, message in [
        ((days, market), "input 1 is daily, input 2 is monthly"),
        ((starts, market.iloc[::3].to_timestamp()), "input 2 is quarterly"),
        ((starts.shift(14, freq="D"), market), "end on different days"),
        ((pd.concat([starts, starts[-1:].shift(9, freq="D")]), market), "several rows in one"),
        ((market[:5], market[9:]), "no date in common: input 1 runs from 1949-01 to 1949-05"),
        ((market, market.reset_index(drop=True)), "input 2 has no dates"),
    ]:
        with pytest.raises(ValueError, match=message):
            smb.align(*inputs)
    with pytest.raises(TypeError, match="input 2 must be a pandas"):
        smb.align(market, market.to_numpy())


def test_a_long_table_beside_a_series():
    wide = pd.DataFrame({"a": daily([12, 15, 16]), "b": daily([12, 15, 16], 0.02)})
    long = wide.rename_axis(index="day", columns="firm").stack().rename("ret").reset_index()
    returns, market = smb.align(long[::-1], daily([12, 16]), entity="firm", time="day")
    assert_allclose(returns[["a", "b"]], [[0.01, 0.02], [1.01**2 - 1, 1.02**2 - 1]])
    assert returns.index.equals(market.index)
    with pytest.raises(ValueError, match="Did you mean 'firm'"):
        smb.align(long, market, entity="firms", time="day")
