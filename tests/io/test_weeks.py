"""Weekly bars that are dated by the start of their week."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import statsmodels_beta as smb

from .samples import prices


def daily_prices(beta):
    rng, days = np.random.default_rng(0), pd.bdate_range("2021-01-04", "2022-12-30")
    market = rng.normal(0, 0.01, len(days))
    returns = {"stock": beta * market + rng.normal(0, 0.01, len(days)), "market": market}
    return 100 * (1 + pd.DataFrame(returns, days)).cumprod()


def download(closes, last_day, stamp):
    """Read a file of bars for the weeks to `last_day`, dated `stamp` days before it."""
    bars = closes.resample(f"W-{last_day}").ohlc().iloc[1:-1]
    return prices(bars.shift(-stamp, freq="D").to_csv())["close"]


@pytest.mark.parametrize(
    ("last_day", "taken_as"), [("SAT", "FRI"), ("MON", "TUE"), ("TUE", "WED"), ("WED", "THU")]
)
def test_start_dates_are_refused_and_the_remedy_gives_the_right_weeks(last_day, taken_as):
    daily = daily_prices(1.5)
    stock = smb.to_returns(download(daily["stock"], last_day, 6))
    market = smb.to_returns(daily["market"], f"W-{taken_as}")
    remedy = rf"following week.*shift\(6, freq='D'\).to_period\('W-{last_day}'\)"
    for pair in ((stock, market), (market, stock)):
        with pytest.raises(ValueError, match=remedy):
            smb.align(*pair)
    truth = smb.to_returns(daily, f"W-{last_day}")
    stock, _ = smb.align(stock.shift(6, freq="D").to_period(f"W-{last_day}"), truth["market"])
    assert_allclose(stock, truth["stock"].loc[stock.index])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("last_day", "stamp"), [("SUN", 0), ("WED", 0), ("FRI", 0), ("SUN", 6)])
def test_end_dates_and_mondays_pass_in_silence(last_day, stamp):
    daily = daily_prices(1.5)
    truth = smb.to_returns(daily, f"W-{last_day}")
    stock, market = smb.align(
        smb.to_returns(download(daily["stock"], last_day, stamp)), truth["market"]
    )
    assert_allclose(stock, truth["stock"][truth["market"].isin(market)])


def test_dates_that_the_returns_do_not_confirm_get_a_warning():
    daily = daily_prices(0)
    market, closes = smb.to_returns(daily["market"], "W"), download(daily["stock"], "SAT", 6)
    with pytest.warns(smb.SuspectInputWarning, match="Sundays.*do not confirm") as caught:
        smb.align(smb.to_returns(closes), market)
    assert caught[0].filename == __file__
    with pytest.warns(smb.SuspectInputWarning, match="Sundays.*taken as the ends"):
        smb.to_returns(closes, "W")
    # Neither a calendar that pandas made nor stated periods leave any doubt.
    for stock in (daily["stock"].resample("W").last(), closes.to_period("W-SUN")):
        assert len(smb.align(smb.to_returns(stock), market)[0]) > 100


def test_two_downloads_with_the_same_dates_agree():
    daily = daily_prices(0)
    pair = [smb.to_returns(download(daily[name], "SAT", 6)) for name in daily]
    pd.testing.assert_series_equal(smb.align(*pair)[0], pair[0])


@pytest.mark.parametrize("compound", [True, False])
def test_a_shift_shows_in_the_returns_whatever_the_dates(compound):
    daily = daily_prices(1.5)
    pair = download(daily["stock"], "THU", 6), daily["market"].resample("W-FRI").last()
    with pytest.warns(smb.SuspectInputWarning, match="input 1 moves with the following week"):
        smb.align(*(map(smb.to_returns, pair) if compound else pair), compound=compound)
