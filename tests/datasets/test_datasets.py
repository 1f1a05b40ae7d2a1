import pandas as pd
import pytest

import statsmodels_beta as smb

from . import build_datasets


def test_french_is_what_linearmodels_ships(french):
    pd.testing.assert_frame_equal(french, build_datasets.french())
    assert french.shape == (819, 35)
    assert french.loc["1949-01", "MktRF"] == pytest.approx(0.0023)


def test_stocks_are_month_end_returns(stocks):
    assert stocks.shape == (395, 21)
    assert stocks.index.equals(pd.period_range("1990-02", "2022-12", freq="M"))
    assert not stocks.isna().any().any()
    # The index closed at 1166.36 on 2008-09-30 and at 968.75 on 2008-10-31.
    assert stocks.loc["2008-10", "SP500"] == pytest.approx(968.75 / 1166.36 - 1, abs=1e-9)


def test_daily_stocks_compound_to_the_monthly_ones(stocks):
    monthly = smb.compound_returns(smb.datasets.load_stocks("D"), "M")
    expected = stocks.loc["2010-01":"2022-11"]
    pd.testing.assert_frame_equal(monthly.iloc[:-1], expected, atol=2e-5, rtol=0)
    assert monthly.iloc[-1].isna().all()


def test_each_call_returns_a_fresh_frame(french):
    french.iloc[0, 0] = 99.0
    assert smb.datasets.load_french().iloc[0, 0] == 0.0023


def test_editing_a_table_does_not_change_the_next_one():
    first = smb.datasets.load_stocks()
    expected = first.copy().rename_axis(index="date")
    first.iloc[0, 0], first.index.name = 9.0, "month"
    first.pop("KO")
    pd.testing.assert_frame_equal(smb.datasets.load_stocks(), expected)
