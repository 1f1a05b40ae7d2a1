import datetime as dt
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal

from statsmodels_beta.inputs._convert import as_frame, check_full_rank
from statsmodels_beta.inputs._dates import as_dates
from statsmodels_beta.inputs._match import by_date

MONTHS = pd.period_range("2020-01", periods=3, freq="M")


def aligned_frames(inputs, prefixes):
    return [table.frame() for table in by_date(inputs, prefixes)]


@pytest.mark.parametrize(
    "data",
    [
        [1, None, 3],
        np.ma.masked_equal([1, 2, 3], 2),
        pd.Series([1, None, 3], dtype="Int64"),
        pd.Series([1, pd.NA, Decimal(3)], dtype=object),
        pd.DataFrame({"a": pd.array([1, None, 3], dtype="Float32")}),
        pl.Series("a", [1, None, 3]),
        pl.DataFrame({"a": [1, None, 3]}).lazy(),
        {"a": [1, np.nan, 3]},
    ],
    ids=lambda data: type(data).__name__,
)
def test_every_kind_of_missing_value_is_nan(data):
    frame = as_frame(data, "returns")
    assert_array_equal(frame, [[1], [np.nan], [3]])
    assert frame.dtypes.iloc[0] == np.float64


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (pd.DataFrame({"a": 1.0, "b": [0.1, "n/a", 0.2]}, MONTHS), "'b'.*'n/a' at 2020-02"),
        (pd.DataFrame({"a": 1.0, "day": MONTHS.to_timestamp()}), "'day' of returns is not numeric"),
        (np.array([1 + 2j]), "not numeric"),
        (pd.DataFrame([[1, 2]], columns=["a", "a"]), "several columns named 'a'"),
        (pd.Series([0, -np.inf, 0], MONTHS, name="a"), "infinite in column 'a' at 2020-02"),
        (np.empty((0, 2)), "is empty"),
        ("returns.csv", "not str"),
    ],
)
def test_bad_values_are_named(data, message):
    with pytest.raises((TypeError, ValueError), match=message):
        as_frame(data, "returns")


@pytest.mark.parametrize(
    "index",
    [
        MONTHS,
        MONTHS.to_timestamp().tz_localize("Asia/Tokyo"),
        [dt.date(2020, month, 1) for month in (1, 2, 3)],
        ["2019-12-31", "2020-1-2", "2020-10-01"],
        ["2020/01", "2020/02", "2020/03"],
        [201912, 202001, 202002],
        [201912.0, 202001.0, 202002.0],
        [2019, 2020, 2021],
        ["2019", "2020", "2021"],
        ["2019M11", "2019M12", "2020M1"],
        ["2019Q4", "2020Q1", "2020Q2"],
        ["Q4 2019", "Q1 2020", "Q2 2020"],
        ["Dec 2019", "Jan 2020", "Feb 2020"],
        ["12/2019", "01/2020", "02/2020"],
        ["31 Dec 2019", "2 Jan 2020", "3 Jan 2020"],
        ["31DEC2019", "02JAN2020", "03JAN2020"],
        ["Dec 31, 2019", "Jan 2, 2020", "Jan 3, 2020"],
        ["31.12.2019", "02.01.2020", "03.01.2020"],
        ["12/31/2019", "1/2/2020", "1/3/2020"],
        pd.period_range("2020-01-06", periods=3, freq="W").astype(str),
        pd.CategoricalIndex(MONTHS, MONTHS[::-1]),
        ["20191231", "20200102", "20200103"],
    ],
)
def test_dates_are_sorted_and_an_array_follows_them(index):
    backwards = pd.Series([3.0, 2.0, 1.0], pd.Index(index)[::-1])
    first, second = aligned_frames({"endog": backwards, "exog": [30, 20, 10]}, "yx")
    assert first.index.equals(pd.Index(index))
    assert_array_equal(first.join(second), [[1, 10], [2, 20], [3, 30]])


@pytest.mark.parametrize("index", [[7, 3, 5], ["c", "a", "b"]])
def test_other_labels_keep_their_order(index):
    (frame,) = aligned_frames({"endog": pd.Series([1, 2, 3], index)}, "y")
    assert list(frame.index) == index


@pytest.mark.parametrize(
    ("index", "message"),
    [
        (["03/01/2020", "02/01/2020", "01/01/2020"], "dates of endog are text"),
        (["Mar-20", "Feb-20", "Jan-20"], "dates of endog are text"),
        (pd.to_datetime(["2020-01-01", None, "2020-03-01"]), "no date at row 1"),
        (pd.MultiIndex.from_product([["A"], MONTHS]), "unstack"),
    ],
)
def test_unusable_dates_are_refused(index, message):
    with pytest.raises(ValueError, match=message):
        aligned_frames({"endog": pd.Series([1, 2, 3], index)}, "y")


def test_month_starts_against_month_ends_point_to_align():
    starts, ends = (pd.Series(1.0, MONTHS.to_timestamp(how=how).normalize()) for how in "se")
    with pytest.raises(
        ValueError, match=r"2020-03-01, which could start a month.*smb.align\(endog, exog\)"
    ):
        aligned_frames({"endog": starts, "exog": ends}, "yx")
    with pytest.raises(ValueError, match="endog has 3 rows and exog has 2"):
        aligned_frames({"endog": starts, "exog": [1, 2]}, "yx")


def test_rank_check_ignores_units_and_names_only_the_culprits():
    values = np.random.default_rng(0).normal(size=(50, 4)) * [1e-9, 1, 1e9, 1]
    check_full_rank(values, "abcd", "exog")
    values[:, 3] = 1e9 * values[:, 0] + 1e-9 * values[:, 2]
    with pytest.raises(ValueError, match="Columns 'a', 'c', 'd' of exog are collinear"):
        check_full_rank(values, "abcd", "exog")


def test_text_dates_count_by_their_local_day():
    index = pd.Index(["2024-01-02 00:00:00+09:00", "2024-07-01T00:00-0400", "2024-07-02"])
    assert list(as_dates(index)) == list(pd.to_datetime(["2024-01-02", "2024-07-01", "2024-07-02"]))


def test_a_dict_of_series_is_matched_by_date():
    series = pd.Series([1.0, 2.0, 3.0], MONTHS)
    first, second = aligned_frames({"returns": series, "factors": {"m": series[::-1]}}, "yx")
    assert_array_equal(first, second)
