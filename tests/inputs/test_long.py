import datetime as dt

import numpy as np
import pandas as pd
import pytest

from statsmodels_beta.inputs._long import (
    check_rows,
    code_labels,
    code_panel,
    code_times,
    long_frames,
    table_column,
)

DAYS = ["2020-10-01", "2019-12-31", "2020-02-01", "2019-12-31"]


@pytest.mark.parametrize(
    "values",
    [
        DAYS,
        ["2020-10-1", "2019-12-31", "2020-2-1", "2019-12-31"],
        pd.to_datetime(DAYS),
        pd.to_datetime(DAYS).to_numpy(),
        pd.to_datetime(DAYS).tz_localize("Asia/Tokyo"),
        pd.PeriodIndex(DAYS, freq="M"),
        [dt.date.fromisoformat(day) for day in DAYS],
        [202010, 201912, 202002, 201912],
        [10, 1, 2, 1],
        [1950.0, 1935.0, 1940.0, 1935.0],
        pd.array([10, 1, 2, 1], dtype="Int64"),
        pd.Categorical(DAYS, categories=[*DAYS[:3], "2021-01-01"]),
        pd.Categorical(["fall", "spring", "summer", "spring"], ["spring", "summer", "fall"], True),
    ],
)
def test_times_are_ordered_oldest_first_and_keep_their_labels(values):
    codes, times = code_times(values)
    assert codes.tolist() == [2, 0, 1, 0]
    assert list(times[codes]) == list(pd.Series(values))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (["03/01/2020", "01/02/2020"], "order is unknown"),
        (["p10", "p2"], "'p10', whose order in time is unknown"),
        (pd.to_datetime(["2020-01-31", None]), "time is missing at row 1"),
    ],
)
def test_times_without_an_order_are_refused(values, message):
    with pytest.raises(ValueError, match=message):
        code_times(values)


def test_labels_of_mixed_types_do_not_depend_on_the_row_order():
    values = ["b", 7, "a", 7]
    codes, labels = code_labels(values, "entity")
    assert list(labels[codes]) == values
    assert labels.equals(code_labels(values[::-1], "entity")[1])


def test_wide_equals_pivot():
    rng = np.random.default_rng(0)
    index = pd.MultiIndex.from_product(
        [list("dcba"), pd.period_range("2020-01", periods=9, freq="M")], names=["firm", "date"]
    )
    table = pd.DataFrame({"ret": rng.normal(size=36)}, index).sample(25, random_state=0)
    panel = code_panel(table_column(table, "firm", "entity"), table_column(table, "date", "time"))
    expected = table.reset_index().pivot(index="date", columns="firm", values="ret")
    pd.testing.assert_frame_equal(panel.wide(table["ret"].to_numpy()), expected)


@pytest.mark.parametrize("size", [3, 500], ids=["dense", "sparse"])
def test_a_duplicate_is_named(size):
    firms = [f"F{i}" for i in range(size)]
    dates = list(pd.date_range("2020-01-01", periods=size))
    assert len(code_panel(firms, dates).entities) == size
    with pytest.raises(ValueError, match=r"duplicate rows for 'F1' at 2020-01-02\. Keep"):
        code_panel([*firms, "F1"], [*dates, dates[1]])


def test_bad_keys_name_the_argument():
    table = pd.DataFrame({"date": [1, 2]})
    with pytest.raises(ValueError, match=r"time names 'Date'.*Did you mean 'date'"):
        table_column(table, "Date", "time")
    with pytest.raises(TypeError, match="time must be the name of a column"):
        table_column(table, table["date"], "time")
    with pytest.raises(TypeError, match="Only from_formula"):
        check_rows("time", "date", 2)
    with pytest.raises(ValueError, match="entity has 3 rows, but the data have 2"):
        code_panel(list("abc"), [1, 2])
    with pytest.raises(ValueError, match="index of time differs"):
        check_rows("time", table["date"][::-1], table.index)


def test_long_frames_keep_the_row_order_and_name_an_arrays_constant():
    y = pd.Series([0.3, 0.1, 0.2], pd.to_datetime(["2020-03-01", "2020-01-01", "2020-03-01"]))
    x = np.array([[5.0, 1, 2], [6, 1, 2], [7, 1, 3]])
    left, right = long_frames({"endog": y, "exog": x}, "yx")
    assert left.iloc[:, 0].tolist() == y.tolist()
    assert right.index.equals(y.index)
    assert list(right) == ["x1", "const", "x2"]
    with pytest.raises(ValueError, match="index of exog differs"):
        long_frames({"endog": y, "exog": pd.DataFrame(x)}, "yx")
