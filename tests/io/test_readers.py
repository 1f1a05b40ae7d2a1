import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest

import statsmodels_beta as smb
from statsmodels_beta.inputs._suspect import SuspectInputWarning
from statsmodels_beta.io._parse import rows as _rows
from statsmodels_beta.io._parse import table as _table

from .samples import CLEAN, DAYS, PRICES, assert_same, opened, prices, returns, workbook

CRSP = """\
PERMNO,date,TICKER,COMNAM,PRC,RET
10002,20240111,NA,"BOLT, INC",45.21,C
10002,20240112,NA,"BOLT, INC",0,-99.0
10002,20240116,BOLT,"BOLT, INC",-44.3,-66
10001,20240111,ACME,ACME 5" DISKS,1061.5,0.01
10001,20240112,ACME,ACME 5" DISKS,-1058.25,B
10001,20240116,ACME,ACME 5" DISKS,998,-0.99
10001,20240116,ACME,ACME 5" DISKS,998,-0.99
"""


def one_column(cells, dates=("2024-01-11", "2024-01-12", "2024-01-16"), sep=";"):
    return f"Date{sep}A\n" + "".join(f"{d}{sep}{c}\n" for d, c in zip(dates, cells, strict=False))


@pytest.mark.parametrize(
    ("file", "columns"),
    [
        ("yahoo.csv", ["Adj Close"]),
        ("yfinance_history.csv", ["Close"]),
        ("nasdaq.csv", ["Close/Last"]),
        ("investing.csv", ["Price"]),
        ("fred.csv", ["ACME"]),
        ("yfinance_two_tickers.csv", ["ACME", "BOLT"]),
        ("spreadsheet_de.csv", ["ACME", "BOLT"]),
        ("workbook.xlsx", ["ACME", "BOLT"]),
        ("crsp_long.csv", [10001, 10002]),
    ],
)
def test_vendor_files(shared_data, file, columns):
    expected = pd.read_csv(shared_data / "vendor/expected_prices.csv", index_col=0, parse_dates=[0])
    expected = expected.iloc[:, : len(columns)].set_axis(columns, axis=1)
    if file == "fred.csv":
        expected = expected.reindex(expected.index.union(pd.to_datetime(["20240115", "20240219"])))
    assert_same(smb.read_prices(shared_data / "vendor" / file), expected)


def test_vendor_returns(shared_data):
    folder = shared_data / "vendor"
    expected = pd.read_csv(folder / "expected_returns.csv", index_col=0, parse_dates=[0])
    assert_same(smb.read_returns(folder / "crsp_long.csv"), expected.rename(columns=int))


@pytest.mark.parametrize(
    ("header", "row", "name"),
    [
        ("Date,Open,High,Low,Close,Adj Close,Volume", "{d:%Y-%m-%d},1,2,3,4,{p},5", "Adj Close"),
        ("Date,Open,Close,Dividends", "{d:%Y-%m-%d} 00:00:00+09:00,1,{p},0.0", "Close"),
        ("Date,Close/Last,Volume,Open", "{d:%m/%d/%Y},${p},100,$1.00", "Close/Last"),
        ('"Date","Price","Vol.","Change %"', '"{d:%b %d, %Y}","{p:,}","2.8M","0.2%"', "Price"),
        ("Data,Otwarcie,Zamkniecie,Wolumen", "{d:%Y-%m-%d},1,{p},100", "Zamkniecie"),
        ("<TICKER>,<PER>,<DATE>,<TIME>,<CLOSE>", "A.US,D,{d:%Y%m%d},000000,{p}", "A.US"),
        ("observation_date,SP500", "{d:%Y-%m-%d},{p}", "SP500"),
        ("date,close,adjClose,divCash,splitFactor", "{d:%Y-%m-%d},2,{p},0,1", "adjClose"),
        ("DATE,HIGH,LOW,LAST", "{d:%Y-%m-%d},2,1,{p}", "LAST"),
        ("Date,Open,Close,Adj Close,Volume", "{d:%Y-%m-%d},1,{p},,5", "Close"),
        (
            "Date,Close Close price adjusted.,Volume",
            "{d:%Y%m%d},{p},1",
            "Close Close price adjusted.",
        ),
        ("id,date,price", "7,{d:%Y-%m-%d},{p}", 7),
        ("date,Ticker,price", "{d:%Y-%m-%d},NA,{p}", "NA"),
        ("gvkey,datadate,prccd", "001690,{d:%d%b%Y},{p}", "001690"),
    ],
)
def test_layouts_of_one_asset(header, row, name):
    rows = [row.format(d=day, p=price) for day, price in PRICES["ACME"][::-1].items()]
    assert_same(prices("\n".join([header, *rows])), PRICES["ACME"].to_frame(name))


STACKED = pd.concat({"Close": PRICES, "Volume": PRICES * 0 + 7}, axis=1, names=["Price", "Ticker"])
LONG = PRICES.rename_axis("date").reset_index().melt("date", var_name="firm", value_name="close")
VARIATIONS = {
    "titles and notes": f"Prices, 2024\nAs of,2024-01-17\n\n{CLEAN}\nSource: NYSE, 2024\n1) Net",
    "a date in a title": f"2024-01-17,,\n{CLEAN}",
    "comments": "# made up\n" + CLEAN.replace("\n2024-01-12", "\n# checked\n2024-01-12"),
    "header as a comment": "# " + CLEAN,
    "totals": CLEAN + "Average,1039.25,44.755\n",
    "units": CLEAN.replace("BOLT\n", "BOLT\n,USD,USD\n"),
    "header again": CLEAN.replace("\n2024-01-12", "\nDate,ACME,BOLT\n2024-01-12"),
    "blank rows": CLEAN.replace("\n", "\n,,\n \n\n"),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "trailing separator in the body": CLEAN.replace("\n", ",\n").replace(",\n", "\n", 1),
    "leading separator": "," + CLEAN.replace("\n", "\n,"),
    "padding": CLEAN.replace(",", " , "),
    "spaces": PRICES.to_string(),
    "sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "german": "Datum;ACME;BOLT\n11.01.24;1.061,5;45,21\n12.01.24;1.058,25;-\n16.01.24;998;44,3",
    "no name for the dates": PRICES.to_csv(),
    "row labels of R": PRICES.to_csv(index_label=False),
    "row counter": PRICES.rename_axis("Date").reset_index().to_csv(),
    "dates last": PRICES.assign(Date=DAYS).to_csv(index=False),
    "remarks": PRICES.assign(Notes=["split", "", "see 2023"]).to_csv(),
    "a date column for each asset": PRICES.assign(Date=DAYS).to_csv(index_label="Date"),
    "parts of the date": PRICES.assign(DAY=DAYS.day, YEAR=2024, Week=[2, 2, 3]).to_csv(
        index_label="Date"
    ),
    "missing code": PRICES.fillna(-99.99).to_csv(),
    "same row twice": CLEAN + "2024-01-11,1061.5,45.21\n",
    "yfinance": STACKED.rename_axis("Date").to_csv(),
    "yfinance by ticker": STACKED.swaplevel(axis=1).sort_index(axis=1).to_csv(),
    "merged cells": STACKED.to_csv().replace("Close,Close", "Close,").replace(",Volume\n", ",\n"),
    "long": LONG[::-1].to_csv(index=False),
    "long without a gap's row": LONG.dropna().to_csv(index=False),
    "long with unknown names": LONG.set_axis(["t", "who", "x"], axis=1).to_csv(index=False),
}


@pytest.mark.parametrize("name", VARIATIONS)
def test_variations_give_the_same_frame(name):
    assert_same(prices(VARIATIONS[name]), PRICES)


def test_a_failed_ticker_does_not_hide_the_others():
    close = PRICES.assign(DEAD=np.nan)
    frame = pd.concat({"Adj Close": close[["DEAD"]], "Close": close}, axis=1)
    assert_same(prices(frame.rename_axis("Date").to_csv()), close)
    assert_same(prices(LONG.assign(adjusted=np.nan).to_csv(index=False)), PRICES)


@pytest.mark.parametrize("adjusted", [PRICES[["ACME"]], PRICES.assign(BOLT=np.nan)])
def test_a_field_that_only_some_tickers_have_needs_naming(adjusted):
    text = pd.concat({"Adj Close": adjusted, "Close": PRICES}, axis=1).rename_axis("Date").to_csv()
    with pytest.raises(ValueError, match=r"no 'Adj Close' for 'BOLT'.*columns="):
        prices(text)
    assert_same(prices(text, columns="Close"), PRICES)


def test_an_adjusted_close_that_starts_late_is_not_empty():
    frame = pd.DataFrame({"Close": 2.5, "Adj Close": np.nan}, pd.date_range("2020", periods=400))
    frame.iloc[-1, 1] = 1.5
    assert_same(prices(frame.to_csv()), frame[["Adj Close"]])


@pytest.mark.parametrize(
    ("reader", "header", "lost"),
    [
        (prices, "AAPL,MSFT,Close,Adj Close", "'AAPL', 'MSFT'"),
        (returns, "Price,Return,SP500", "'SP500'"),
        (prices, "LOW,NAV", "'LOW'"),
        (prices, "OPEN,NAV", "'OPEN'"),
        (prices, "LOW,Close", "'LOW'"),
        (prices, "Close,Volume,SMA,RSI", "'SMA', 'RSI'"),
    ],
)
def test_no_column_that_may_be_an_asset_is_passed_over(reader, header, lost):
    names = header.split(",")
    frame = pd.DataFrame(np.arange(1, 3 * len(names) + 1).reshape(3, -1) / 64, DAYS, names)
    with pytest.raises(ValueError, match=f"but {lost} may be other assets.*columns="):
        reader(frame.to_csv())
    assert_same(reader(frame.to_csv(), columns=names), frame)


@pytest.mark.parametrize("name", ["DAY", "day", "TIME"])
@pytest.mark.parametrize("values", [[61, 62, 60], [11, 12, 13]])
def test_whole_prices_are_not_parts_of_the_date(name, values):
    frame = PRICES.assign(**{name: values})
    assert_same(prices(frame.to_csv(index_label="Date")), frame)


def test_paths_open_files_and_archives(tmp_path):
    (path := tmp_path / "p.csv").write_text(CLEAN)
    with zipfile.ZipFile(tmp_path / "p.zip", "w") as archive:
        archive.write(path, "p.csv")
    packed = io.BytesIO(gzip.compress(CLEAN.encode()))
    with path.open() as text, path.open("rb") as binary:
        for source in (path, str(path), text, binary, tmp_path / "p.zip", packed):
            assert_same(smb.read_prices(source), PRICES)
        assert not text.closed
    with pytest.raises(ValueError, match="Nothing is downloaded"):
        smb.read_prices("file://" + str(path))
    with pytest.raises(TypeError, match="path or an open file"):
        smb.read_prices(PRICES)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(encoding):
    frame = smb.read_prices(opened(CLEAN.replace("ACME", "Société €"), encoding))
    assert_same(frame, PRICES.rename(columns={"ACME": "Société €"}))


def test_another_code_page_needs_naming():
    text = CLEAN.replace("ACME", "Газпром")
    with pytest.raises(ValueError, match="encoding='cp1251'"):
        smb.read_prices(opened(text, "cp1251"))
    assert smb.read_prices(opened(text, "cp1251"), encoding="cp1251").columns[0] == "Газпром"


@pytest.mark.parametrize(
    "names",
    [
        ["S&P_500", "Mkt-RF"],
        ["<b>", "$x$"],
        ["LOW", "OPEN"],
        ["ID", "DAY"],
        ["NA", "a,b"],
        ["1", "2"],
    ],
)
def test_names_stay_as_they_are(names):
    frame = PRICES.set_axis(names, axis=1)
    assert_same(prices(frame.to_csv(index_label="Date")), frame)


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("$1,234.5", 1234.5),
        ("1.234,5 €", 1234.5),
        ("CHF 1'234.50", 1234.5),
        ("1\u00a0234,5", 1234.5),
        ("12,34,567.5", 1234567.5),
        ("1,234,567", 1234567),
        ("($12.5)", -12.5),
        ("-$12.5", -12.5),
        ("\u221212,5", -12.5),
        ("12.5-", -12.5),
        ("1,25E+02", 125),
        ("0,123", 0.123),
        (".5", 0.5),
        ("0.12345678901234568", 0.12345678901234568),
    ],
)
def test_numbers(cell, value):
    assert prices(one_column([cell, "#N/A"])).iloc[0, 0] == value


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1/2/2020", "1/13/2020"], ["2020-01-02", "2020-01-13"]),
        (["1/2/2020", "13/2/2020"], ["2020-02-01", "2020-02-13"]),
        (["01.02.2020", "02.02.2020"], ["2020-02-01", "2020-02-02"]),
        (["31-Dec-99", "3-Jan-00"], ["1999-12-31", "2000-01-03"]),
        (["Monday, March 2nd, 2020", "3. März 2020"], ["2020-03-02", "2020-03-03"]),
        (["2020年3月2日", "2020/3/3"], ["2020-03-02", "2020-03-03"]),
        (["2020-03-02T23:30:00-05:00", "3/13/2020 4:00 PM"], ["2020-03-02", "2020-03-13"]),
        (["2020-03-27 00:00Z", "2020-03-29 23:00Z"], ["2020-03-27", "2020-03-30"]),
        (["2020-03-02 09:30", "2020-03-02 1:30 pm"], ["2020-03-02 09:30", "2020-03-02 13:30"]),
        (["43892", "43893"], ["2020-03-02", "2020-03-03"]),
        (["1583107200", "1583193600000"], ["2020-03-02", "2020-03-03"]),
        (["199912", "200001"], ["1999-12", "2000-01"]),
        (["Dec-99", "Jan 2000"], ["1999-12", "2000-01"]),
        (["12/1999", "2000M01"], ["1999-12", "2000-01"]),
        (["1999Q4", "Q1 2000"], ["1999Q4", "2000Q1"]),
        (["1999", "2000"], ["1999", "2000"]),
    ],
)
def test_dates(cells, expected):
    kind = pd.Timestamp if len(expected[0]) > 7 else pd.Period
    assert list(prices(one_column([1, 2], cells)).index) == [kind(date) for date in expected]


def test_two_digit_years_follow_their_order_across_a_century():
    months = pd.period_range("1926-07", "2025-12", freq="M")
    assert prices(one_column(range(9999), months.strftime("%b-%y"))).index.equals(months)


@pytest.mark.parametrize(
    ("text", "message", "option", "first"),
    [
        (one_column([1, 2], ["01/02/2020", "01/03/2020"]), "dayfirst", True, ("2020-02-01", 1)),
        (one_column([1, 2], ["01/02/2020", "01/03/2020"]), "dayfirst", False, ("2020-01-02", 1)),
        (one_column([1, 2], ["24-01-02", "24-01-03"]), "date_format", "%y-%m-%d", ("20240102", 1)),
        (one_column(["1,234", "1,250"]), "decimal", ",", ("2024-01-11", 1.234)),
        (one_column(["1.234", "1.250"]), "decimal", ",", ("2024-01-11", 1234)),
        (one_column(['"1,234"', "987"], sep=","), "decimal", ".", ("2024-01-11", 1234)),
    ],
)
def test_ambiguity_names_the_argument_that_settles_it(text, message, option, first):
    with pytest.raises(ValueError, match=f"row 2.*ambiguous.*{message}"):
        prices(text)
    frame = prices(text, **{message: option})
    assert (frame.index[0], frame.iloc[0, 0]) == (pd.Timestamp(first[0]), first[1])


@pytest.mark.parametrize("spelling", ["{0.day}-{0:%b}", "{0:%d %B}", "{0:%b} {0.day}", "{0:%b-%d}"])
@pytest.mark.parametrize(("freq", "rows"), [("B", 3), ("B", 250), ("W", 20), ("ME", 12)])
def test_days_without_a_year_are_not_months(spelling, freq, rows):
    days = map(spelling.format, pd.date_range("2024-01-02", periods=rows, freq=freq))
    with pytest.raises(ValueError, match=r"row 2.*ambiguous.*date_format"):
        prices(one_column(range(1, 999), days))


@pytest.mark.parametrize("spelling", ["%b-%y", "%y-%b"])
@pytest.mark.parametrize("rows", [3, 14, 200])
def test_months_with_short_years_are_not_days(spelling, rows):
    months = pd.period_range("2001-11", periods=rows, freq="M")
    assert prices(one_column(range(1, 999), months.strftime(spelling))).index.equals(months)


def test_evidence_far_down_the_file_counts():
    days = pd.date_range("2020-01-01", periods=400)
    assert prices(one_column(["1,234"] * 399 + ["1,5"], days)).iloc[0, 0] == 1.234


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        *[
            ("1058.25", cell, "row 3, column 'ACME'")
            for cell in ["abc", "1.2.3", "inf", "1e999", "#DIV/0!", '"10,58"', "5%", "--5", "1 2"]
        ],
        *[
            (day, cell, f"row {row}, column ('Date'|1)")
            for row, day in enumerate(DAYS.strftime("%Y-%m-%d"), 2)
            for cell in ["", "soon", "not a date", "2024-02-30", "2024-01", "########"]
        ],
        ("1058.25,", "1058.25", "row 3, column 'BOLT'"),
        ("1058.25,", "1,058.25,44", "row 3, column 4"),
        ("2024-01-16,998.0,44.3\n", "2024-0", "row 4"),
        ("2024-01-16,998.0,44.3\n", "2024-01-16;998.0;44.3", "row 4"),
        ("1058.25", '"1058.25', "row 3"),
        ("1058.25", "10\x0058.25", "row 3"),
        ("2024-01-12", "2024-01-11", "row 3.*duplicate.*row 2"),
        ("BOLT", "ACME", "several columns are named 'ACME'"),
        ("BOLT", "", "row 2, column 3.*without a name"),
        (CLEAN, "Date,A,B,Date\n2024-01-11,1.5,2.5,2024-01-12", "differs from the row's first"),
        (CLEAN, "Date,A,B\n2024-01-11,1.5,True\n2024-01-12,1.5,False", "row 2, column 'B'"),
        (CLEAN, "Date,ACME\n", "has no table"),
        (CLEAN, "<html><body>Too many requests</body></html>", "has no table"),
        (CLEAN, "\n", "is empty"),
    ],
)
def test_damage_is_located(old, new, message):
    with pytest.raises(ValueError, match=message):
        prices(CLEAN.replace(old, new))


def test_a_row_that_starts_with_a_spreadsheet_error_is_no_comment():
    text = "A,Date\n1.5,2024-01-11\n#N/A,2024-01-12\n2.5,2024-01-16"
    assert_same(prices(text), pd.DataFrame({"A": [1.5, np.nan, 2.5]}, DAYS))
    with pytest.raises(ValueError, match="row 3, column 'A'"):
        prices(text.replace("#N/A", "#DIV/0!"))


def test_crsp():
    frame = prices(CRSP)
    assert_same(frame, PRICES.set_axis([10001, 10002], axis=1))
    assert frame.attrs["repeated_rows"] == 1
    expected = pd.DataFrame({10001: [0.01, np.nan, -0.99], 10002: np.nan}, DAYS)
    assert_same(returns(CRSP), expected)
    assert list(prices(CRSP, entity="TICKER").columns) == ["ACME", "BOLT", "NA"]


@pytest.mark.parametrize("name", VARIATIONS)
def test_the_route_for_wide_tables_gives_the_same_frame(monkeypatch, name):
    monkeypatch.setattr(_table, "_MANY", 1)
    assert_same(prices(VARIATIONS[name]), PRICES)


@pytest.mark.slow
def test_a_whole_market_equals_what_pandas_reads(shared_data):
    path = shared_data / "stocks/us_sp500_2000_2012.csv.gz"
    expected = pd.read_csv(path, index_col=0, parse_dates=True)
    assert_same(smb.read_returns(path), expected)
    chosen = list(expected.columns[::-7])
    assert_same(smb.read_returns(path, columns=chosen), expected[chosen])


@pytest.mark.parametrize("spelling", ["%.5f", "%.12f", "%.3g", "%.9e", "%.17g"])
@pytest.mark.parametrize("scale", [1, 1e-5, 1e-30])
def test_wide_tables_give_the_floats_that_python_does(spelling, scale):
    cells = np.char.mod(spelling, np.random.default_rng(0).normal(0, 0.02 * scale, (20, 50)))
    frame = pd.DataFrame(cells, pd.bdate_range("2024", periods=20)).add_prefix("S")
    assert_same(returns(frame.to_csv()), frame.map(float))


def test_progress_bar(capsys):
    prices(CLEAN)
    assert capsys.readouterr().err == ""
    assert_same(prices(CLEAN, progress=True), PRICES)
    assert "100%" in capsys.readouterr().err


@pytest.mark.parametrize("many", [1, 40])
def test_pieces_of_a_large_file_join_up(monkeypatch, many):
    whole = prices(CRSP)
    monkeypatch.setattr(_table, "_MANY", many)
    monkeypatch.setattr(_table, "_WIDE_CHUNK", 30)
    monkeypatch.setattr(_table, "_CHUNK", 30)
    monkeypatch.setattr(_rows, "_BLOCK", 7)
    assert_same(prices(CRSP), whole)
    assert_same(prices(VARIATIONS["blank rows"]), PRICES)
    assert_same(prices(VARIATIONS["header again"].replace("998.0", "$998")), PRICES)
    with pytest.raises(ValueError, match="row 6, column 'PRC'"):
        prices(CRSP.replace("-1058.25", "x"))


def test_overrides_and_attrs():
    text = "Start,End,Close,Adj Close\n2024-01-01,2024-01-11,?,2.5\n2024-01-02,2024-01-12,0,3.5"
    frame = prices(text, time="End", columns="Close", na_values=["?", 0])
    assert_same(frame, pd.DataFrame({"Close": np.nan}, DAYS[:2]))
    assert frame.attrs["ignored"] == ["Start", "Adj Close"]
    assert_same(prices(CLEAN, columns=["BOLT", "ACME"]), PRICES[["BOLT", "ACME"]])
    assert_same(prices("2020-01-01,1.5,2.5\n" + CLEAN, header=1), PRICES)
    attrs = prices(VARIATIONS["german"]).attrs
    assert [attrs[key] for key in ("sep", "decimal", "dayfirst", "layout")] == [
        ";",
        ",",
        True,
        "wide",
    ]


@pytest.mark.parametrize(
    "option",
    [
        {"columns": "ACNE"},
        {"entity": "firm"},
        {"time": "When"},
        {"sep": ";;"},
        {"decimal": "'"},
        {"dayfirst": "yes"},
        {"date_format": "ISO"},
        {"encoding": "klingon"},
        {"header": -1},
        {"sheet": 0},
        {"na_values": [None]},
        {"max_bytes": 0},
        {"progress": "yes"},
        {"time": []},
    ],
)
def test_wrong_options_are_named(option):
    with pytest.raises((ValueError, TypeError), match=next(iter(option))):
        prices(CLEAN, **option)


def test_each_reader_points_to_the_other():
    with pytest.raises(ValueError, match="read_prices"):
        returns("Date,Open,Close\n2024-01-11,1.5,2.5")
    with pytest.raises(ValueError, match="read_returns"):
        prices("PERMNO,date,RET\n10001,20240111,0.01")


def test_percent():
    for text, options in [
        (one_column(["2,96 %", "-66%"]), {}),
        (one_column(["2.96", "-66"]), {"percent": True}),
        (one_column(["2.96", "-66"]).replace("A", "A (%)"), {}),
        (one_column(["2.96", "-66"]).replace("A", "A\n;%"), {}),
        (one_column(["2.96%", "-0.66"]), {"percent": False}),
    ]:
        frame = returns(text, **options)
        assert frame.iloc[:, 0].tolist() == [0.0296, -0.66]
        assert frame.attrs["percent"]
    assert returns(one_column(["0.01"]).replace("A", "Gilt 4 %")).iloc[0, 0] == 0.01
    with pytest.raises(ValueError, match=r"row 3.*percent=True"):
        returns(one_column(["2.96%", "1.5"]))


def test_unmarked_percent_is_flagged_and_not_guessed(french):
    frame = (100 * french[["MktRF"]]).round(2)
    with pytest.warns(SuspectInputWarning, match="percent=True") as caught:
        assert_same(smb.read_returns(opened(frame.to_csv())), frame)
    assert caught[0].filename == __file__
    assert_same(returns(frame.to_csv(), percent=False), frame)


def test_calm_daily_percent_is_flagged():
    days = pd.bdate_range("2024", periods=100)
    percent = pd.Series(np.random.default_rng(0).normal(0, 0.3, 100), days, name="SMB").round(2)
    with pytest.warns(SuspectInputWarning, match="percent=True"):
        returns(percent.to_csv())
    returns((percent / 4).to_csv())  # As decimals, these are among the wildest of assets.


def test_size_limit(tmp_path):
    with (path := tmp_path / "large.csv").open("wb") as file:
        file.truncate(200_000)
    with zipfile.ZipFile(tmp_path / "large.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(path)
    days = pd.date_range("2020-01-01", periods=300).strftime("%Y%m%d")
    for source in (
        path,
        tmp_path / "large.zip",
        opened("0" * 200_000),
        io.BytesIO(gzip.compress(b"0" * 200_000)),
        workbook([["x" * 30_000 + str(i)] for i in range(5)]),
        workbook([{"A": 1}, {"XFD": 1}]),
        opened("date,permno,prc\n" + "".join(f"{day},{day},1\n" for day in days)),
    ):
        with pytest.raises(ValueError, match=r"limit of 100,000 bytes.*max_bytes"):
            smb.read_prices(source, max_bytes=100_000)
