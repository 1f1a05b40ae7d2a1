"""The ways in which a table of prices can be laid out."""

import numpy as np
import pandas as pd
import pytest

import statsmodels_beta as smb

from .samples import CLEAN, DAYS, PRICES, assert_same, lines, prices, returns

ROW = "{d:%Y-%m-%d},{a},{b}"
SECURITIES = ["ACME US Equity", "BOLT LN Equity"]
PREAMBLE = "Start Date,1/11/2024,\nEnd Date,1/16/2024,\n,,\n"
BLOOMBERG = ",ACME US Equity,BOLT LN Equity\n"
DATASTREAM = "Start,11/01/2024,\nEnd,16/01/2024,\nFrequency,D,\n"
HEADERS = {
    "three rows": (
        f"{PREAMBLE}{BLOOMBERG},Last Price,Last Price\nDates,PX_LAST,PX_LAST",
        SECURITIES,
    ),
    "two fields": (f"{BLOOMBERG}Dates,PX_LAST,TOT_RETURN_INDEX_NET_DVDS", SECURITIES),
    "unknown fields": (f"{BLOOMBERG},Mid Yield,Bid Yield\nDates,YLD_MID,YLD_BID", SECURITIES),
    "one unknown field": (",ACME,BOLT\nTimestamp,Fixing,Fixing", ["ACME", "BOLT"]),
    "a field each": (",ACME,BOLT\nDate,Close,NAV", ["ACME", "BOLT"]),
    "currencies between": (",ACME,BOLT\nCurrency,USD,EUR\nDate,Close,Close", ["ACME", "BOLT"]),
    "currencies last": (f"{DATASTREAM}Name,Acme,Bolt\nCode,U:A,D:B\nCURRENCY,U$,E", ["U:A", "D:B"]),
    "numeric codes": ("Name,Acme,Bolt\nCode,902242,905271\nCURRENCY,E,E", ["902242", "905271"]),
    "facts first": (
        "Index Level :,Price,Price\nCurrency :,USD,USD\nDate,ACME,BOLT",
        PRICES.columns,
    ),
    "units under nameless dates": (",ACME,BOLT\n,USD,EUR", ["ACME", "BOLT"]),
    "exchange rates": ("Rates,2024,\nCurrency,EUR,GBP", ["EUR", "GBP"]),
    "identifiers with a point": (",10001.0,10002.0", ["10001", "10002"]),
    "identifiers with a comma": ('Date,"10,001","10,002"', ["10001", "10002"]),
    "maturities": ("Date,0.5,1.0", ["0.5", "1.0"]),
    "codes that look like years": ("Date,2001,2002", ["2001", "2002"]),
    "a price and a total-return index": (
        "Date,A Price,A Total Return",
        ["A Price", "A Total Return"],
    ),
    "high and low portfolios": ("Date,Small High,Small Low", ["Small High", "Small Low"]),
}


@pytest.mark.parametrize("name", HEADERS)
def test_the_row_that_names_the_assets(name):
    header, assets = HEADERS[name]
    assert_same(prices(lines(header, ROW)), PRICES.set_axis(assets, axis=1))


@pytest.mark.parametrize(
    ("header", "name"),
    [
        ("Index Level :,Price\nCurrency :,USD\n,\nDate,NORDLAND Standard", "NORDLAND Standard"),
        ("Index Level,Price\nCurrency,USD\nDate,NORDLAND", "NORDLAND"),
        ("Name,ACME\nCURRENCY,U$", "ACME"),
        (",ACME US Equity\nDates,PX_LAST", "ACME US Equity"),
        ("Security,ACME US Equity\nPeriod,D\nCurrency,USD\n,\nDate,PX_LAST", "PX_LAST"),
        ("Date,Close\n,USD", "Close"),
    ],
)
def test_the_name_of_a_single_series(header, name):
    assert_same(prices(lines(header, "{d:%Y-%m-%d},{a}")), PRICES["ACME"].to_frame(name))


@pytest.mark.parametrize(
    "header",
    [
        "Index,ACME.Open,ACME.Adjusted,BOLT.Volume,BOLT.Close",
        "Date,Volume_ACME,Adj Close_ACME,High_BOLT,Close_BOLT",
        "Date,ACME Open,ACME Adj Close,BOLT Low,BOLT Close",
        "Name,ACME - MARKET VALUE,ACME - TOT RETURN IND,BOLT - MARKET VALUE,BOLT - TOT RETURN IND",
        "Name,ACME - MARKET VALUE,ACME,BOLT - MARKET VALUE,BOLT",
        "Code,ACME(MV),ACME(RI),BOLT(VO),BOLT(P)",
        ",ACME,,BOLT,\nDates,PX_VOLUME,PX_LAST,PX_VOLUME,TOT_RETURN_INDEX_GROSS_DVDS",
    ],
)
def test_one_field_of_each_asset(header):
    assert_same(prices(lines(header, "{d:%Y-%m-%d},7,{a},8,{b}")), PRICES)


def test_a_series_that_datastream_did_not_find():
    text = lines("Name,ACME,#ERROR,#ERROR,BOLT", "{d:%Y-%m-%d},{a},,,{b}")
    assert_same(prices(text.replace(",,,", ',"$$ER: E100,INVALID CODE",,', 1)), PRICES)


OWN_DATES = "11/01/2024,1061.5{0}11/01/2024,45.21\n12/01/2024,1058.25{0}16/01/2024,44.3\n"
OWN_DATES += "16/01/2024,998{0},\n"


@pytest.mark.parametrize(
    ("header", "joint"),
    [
        ("Date,ACME,Date,BOLT", ","),
        ("Date,ACME,Date.1,BOLT", ","),
        ("Date1,ACME,Date2,BOLT", ","),
        ("Date,ACME,Date BOLT,BOLT", ","),
        ("ACME Date,ACME,BOLT Date,BOLT", ","),
        (",ACME,,BOLT", ","),
        ("ACME,,BOLT,", ","),
        ("Date,ACME,,Date,BOLT", ",,"),
        ("ACME,,,BOLT,\nDate,PX_LAST,,Date,PX_LAST", ",,"),
        (",ACME,,BOLT\nDate,Close,Date,Close", ","),
    ],
)
def test_a_column_of_dates_for_each_asset(header, joint):
    text = f"{header}\n{OWN_DATES.format(joint)}"
    frame = prices(text)
    assert_same(frame, PRICES)
    assert frame.attrs["layout"] == "dates for each asset"
    with pytest.raises(ValueError, match="date is missing beside a value"):
        prices(text.replace("16/01/2024,44.3", ",44.3"))
    with pytest.raises(ValueError, match="duplicate"):
        prices(text.replace("16/01/2024,44.3", "11/01/2024,44.3"))


def test_a_row_may_end_with_the_last_history_that_goes_on():
    assert_same(
        prices("Date,ACME,Date,BOLT\n" + OWN_DATES.format(",").removesuffix(",,\n")), PRICES
    )


def test_own_dates_on_the_right_and_a_short_first_history():
    days = pd.bdate_range("2024", periods=30)
    frame = pd.DataFrame({"A": np.arange(30) + 0.5, "B": np.arange(30) + 50.5}, days)
    frame.iloc[:25, 0] = np.nan
    blocks = pd.concat([frame[c].dropna().rename_axis("Date").reset_index() for c in frame], axis=1)
    assert_same(prices(blocks.to_csv(index=False)), frame)
    assert_same(prices(blocks.iloc[:, ::-1].to_csv(index=False)), frame[["B", "A"]])


ACROSS = PRICES.T.set_axis(DAYS.strftime("%Y-%m-%d"), axis=1).rename_axis("Ticker")
FIELDS_DOWN = pd.concat({"Volume": ACROSS * 0 + 7, "Close": ACROSS}, names=["Field"]).swaplevel()


@pytest.mark.parametrize(
    "text",
    [
        ACROSS.to_csv(),
        ACROSS.iloc[:, ::-1].to_csv(sep=";", decimal=","),
        ACROSS.rename_axis(None).to_csv(),
        ACROSS.to_csv(index_label=False),
        ACROSS.reset_index().to_csv(),
        ACROSS.set_axis(DAYS.strftime("X%Y.%m.%d"), axis=1).to_csv(),
        ACROSS.set_index([["Acme Inc", "Bolt AG"], ACROSS.index, ["Tools"] * 2]).to_csv(),
        ACROSS.assign(Mean=5.5).to_csv(),
        f"Closing prices\n\n{ACROSS.to_csv()}Average,1,2,3\n,,,\nSource: made up,,,\n",
        FIELDS_DOWN.to_csv(),
    ],
)
def test_dates_across_the_columns(text):
    frame = prices(text)
    assert_same(frame, PRICES)
    assert frame.attrs["layout"] == "dates across"


def test_a_long_table_with_numbers_that_look_like_dates_is_not_turned():
    text = "firm,month,price\nA,202312,2001\nA,202401,1990.05\nA,202402,2002"
    assert_same(prices(text), pd.DataFrame({"A": [2001, 1990.05, 2002]}, MONTHLY.index))


def test_options_and_errors_with_dates_across():
    text = "Ticker,Name,2023,2024\n1801,Acme,1.5,2.5\n1802,Bolt,3.5,4.5\n"
    years = pd.period_range("2023", "2024", freq="Y")
    assert_same(prices(text), pd.DataFrame({"1801": [1.5, 2.5], "1802": [3.5, 4.5]}, years))
    assert_same(
        prices(text, entity="Name", columns="Bolt"), pd.DataFrame({"Bolt": [3.5, 4.5]}, years)
    )
    with pytest.raises(ValueError, match=r"column 4, row '1802': '4\.x' is not a number"):
        prices(text.replace("4.5", "4.x"))
    with pytest.raises(ValueError, match="row 3, column '2024'"):
        prices(text.replace(",4.5", ""))
    with pytest.raises(ValueError, match=r"its own name.*entity="):
        prices(text.replace("1802,Bolt", "1801,Acme"))


@pytest.mark.parametrize(
    "text",
    [
        lines("Trading Day,ACME,BOLT", ROW + ","),
        lines("Trading Day,ACME,BOLT,", ROW + ",,"),
        lines("When,ACME,BOLT", ROW + ","),
        lines('"ACME","BOLT"', '"{d:%Y-%m-%d}",{a},{b}'),
        lines('"ACME","BOLT",', ROW + ","),
        lines('"Date","ACME","BOLT"', '"{d.day}",' + ROW),
        lines('"Date" "ACME" "BOLT"', '"{d.day}" {d:%Y-%m-%d} {a} {b}').replace(" \n", " NA\n"),
        lines('"Date","ACME","BOLT"', '"{d:%Y-%m-%d}",' + ROW),
        lines('"","Date","ACME","BOLT"', '"{d.day}",' + ROW),
        lines("Date,ACME,BOLT,,", ROW + ",,").replace("45.21,,", "45.21,ex-dividend,see 2023"),
        lines("Date,ACME,BOLT,,Prices in USD", ROW + ",,"),
        lines("Period,2024-01-11,2024-01-16\nDate,ACME,BOLT", ROW),
        lines("Date,ACME,BOLT,Checked by", ROW + ",the desk"),
        CLEAN.replace("45.21", "45.21,checked against the statement"),
        CLEAN.replace("\n2024-01-16", "\nClosed for a holiday,,\n2024-01-16"),
        "Trading Day,ACME,BOLT\n45302,1061.5,45.21\n45303,1058.25,\n45307,998,44.3",
    ],
)
def test_row_labels_separators_and_notes(text):
    assert_same(prices(text), PRICES)


def test_a_short_header_over_trailing_separators_may_be_ambiguous():
    text = lines("T,ACME,BOLT", ROW + ",")
    with pytest.raises(ValueError, match=r"ambiguous.*time='T'"):
        prices(text)
    assert_same(prices(text, time="T"), PRICES)


def test_numbers_without_a_name_pass_only_as_a_stray_calculation():
    frame = pd.DataFrame({"A": np.arange(12) + 0.5}, pd.bdate_range("2024", periods=12))
    text = lines("Date,A,,", "{d:%Y-%m-%d},{a},,", frame)
    noted = prices(text.replace(",2.5,,", ",2.5,mean,6.0"))
    assert_same(noted, frame)
    assert noted.attrs["ignored"] == ["column 3", "column 4"]
    for wrong in (text.replace(",2.5,,", ",2,5,"), text.replace(".5,,", ".5,,7.5")):
        with pytest.raises(ValueError, match="column without a name"):
            prices(wrong)


MONTHLY = PRICES.set_axis(pd.period_range("2023-12", periods=3, freq="M"))
QUARTERLY = PRICES.set_axis(pd.period_range("2023Q4", periods=3, freq="Q"))


@pytest.mark.parametrize(
    ("header", "row", "expected"),
    [
        ("year,month,ACME,BOLT", "{d.year},{d.month},{a},{b}", MONTHLY),
        ("ACME,BOLT,Monat,Jahr", "{a},{b},{d.month:02},{d.year}", MONTHLY),
        ("Year,Month,ACME,BOLT", "{d.year}.0,{d.month}.0,{a},{b}", MONTHLY),
        ("year,qtr,ACME,BOLT", "{d.year},Q{d.quarter},{a},{b}", QUARTERLY),
        ("Day,Month,Year,ACME,BOLT", "{d.day},{d:%B},{d.year},{a},{b}", PRICES),
        ("年,月,日,ACME,BOLT", "{d.year},{d.month},{d.day},{a},{b}", PRICES),
    ],
)
def test_a_date_in_several_columns(header, row, expected):
    assert_same(prices(lines(header, row, expected)), expected)


def test_parts_of_a_date_in_a_long_table_and_by_name():
    long = MONTHLY.rename_axis("d").reset_index().melt("d", var_name="firm", value_name="price")
    long = long.assign(year=long["d"].dt.year, month=long["d"].dt.month).drop(columns="d")
    assert_same(prices(long.to_csv(index=False)), MONTHLY)
    text = lines("y,m,ACME,BOLT", "{d.year},{d.month},{a},{b}", MONTHLY)
    assert_same(prices(text, time=["y", "m"]), MONTHLY)
    with pytest.raises(ValueError, match="row 3, column 'm': 'x' is no month"):
        prices(text.replace("2024,1,", "2024,x,"), time=["y", "m"])


def test_years_stay_years():
    annual = PRICES.set_axis(pd.period_range("2021", periods=3, freq="Y"))
    assert_same(prices(lines("Year,Month,ACME,BOLT", "{d.year},12,{a},{b}", annual)), annual)
    tickers = annual.set_axis(["MO", "MON"], axis=1)
    assert_same(prices(lines("Year,MO,MON", "{d.year},{a},{b}", annual)), tickers)


def test_a_fact_sheet_of_years_by_months():
    months = pd.period_range("2022-11", "2024-02", freq="M")
    expected = pd.DataFrame({"return": np.arange(16) / 1000}, months)
    sheet = (100 * expected["return"]).round(1).map("{}%".format)
    sheet = sheet.set_axis([months.year, months.month]).unstack()
    sheet.columns = pd.period_range("2000-01", periods=12, freq="M").strftime("%b")
    frame = returns(sheet.assign(YTD="5%").to_csv(index_label="Year"))
    assert_same(frame, expected)
    assert frame.attrs["ignored"] == ["YTD"]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("1990.09 1990.1 1990.11", "1990-09 1990-10 1990-11"),
        ("1990,1 1990,11 1991,01", "1990-10 1990-11 1991-01"),
        ("1,990.09 1,990.1", "1990-09 1990-10"),
        ("1990.1 1990.2 1990.10", "1990-01 1990-02 1990-10"),
        ("1990.2 1990.3 1990.4 1991.1", "1990Q2 1990Q3 1990Q4 1991Q1"),
    ],
)
def test_a_month_as_a_decimal(cells, expected):
    text = "Date;P\n" + "".join(f"{cell};{i}\n" for i, cell in enumerate(cells.split()))
    frame = prices(text)
    assert list(frame.index) == [pd.Period(date) for date in expected.split()]
    assert frame["P"].is_monotonic_increasing


def test_a_decimal_month_that_may_be_january_or_october():
    text = "Date,P\n1990.1,1.5\n1991.1,2.5"
    with pytest.raises(ValueError, match="January or October"):
        prices(text)
    assert prices(text, date_format="%Y.%m").index[0] == pd.Period("1990-01")
    assert prices(text + "\n1990.09,1.5", date_format="%Y.%m").index[1] == pd.Period("1990-10")


def two_keys(header, first, second):
    return lines(header, "{d:%Y-%m-%d}," + first + ",{a}") + lines(
        "", "{d:%Y-%m-%d}," + second + ",{b}"
    )


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("date,name,market,price", "index,ACME", "index,BOLT"),
        ("date,branch,who,price", "tools,ACME", "tools,BOLT"),
        ("date,location,name,n_stocks,price", "ACME,mkt,120", "BOLT,mkt,121"),
    ],
)
def test_the_one_key_that_changes_names_the_assets(header, first, second):
    assert_same(prices(two_keys(header, first, second)), PRICES)


@pytest.mark.parametrize(
    ("header", "first", "second", "entity", "names"),
    [
        (
            "date,gvkey,iid,prccd",
            "001690,01",
            "001690,02",
            ["gvkey", "iid"],
            ["001690_01", "001690_02"],
        ),
        ("date,symbol,segment,close", "A,BL", "A,EQ", ["symbol", "segment"], ["A_BL", "A_EQ"]),
        ("date,secno,price", "7", "8", "secno", [7, 8]),
    ],
)
def test_further_keys_are_named_in_the_error(header, first, second, entity, names):
    text = two_keys(header, first, second)
    with pytest.raises(ValueError, match="ambiguous") as error:
        prices(text)
    assert f"entity={entity!r}" in str(error.value)
    assert_same(prices(text, entity=entity), PRICES.set_axis(names, axis=1))


def test_two_keys_that_both_change():
    rows = [
        f"{c},{f},120,2024-01-{d},0.0{d}{len(c + f)}"
        for c in ("dk", "usa")
        for f in ("age", "be_me")
        for d in (11, 12)
    ]
    text = "\n".join(["location,name,n_stocks,date,ret", *rows])
    for copy in (text, text.replace("n_stocks", "n")):
        with pytest.raises(ValueError, match=r"entity=\['name', 'location'\]"):
            returns(copy)
    frame = returns(text, entity=["location", "name"])
    assert frame.iloc[0].to_dict() == {
        "dk_age": 0.0115,
        "dk_be_me": 0.0117,
        "usa_age": 0.0116,
        "usa_be_me": 0.0118,
    }


def test_share_classes_are_not_joined_end_to_end():
    text = "gvkey,iid,datadate,prccd\n001690,01,20240111,5.5\n001690,02,20240112,80.5"
    with pytest.raises(ValueError, match="'iid'"):
        prices(text)


@pytest.mark.parametrize("column", ["PERMNO", "id"])
@pytest.mark.parametrize("cell", ["10,001", "10001.0", "10,001.00", "10 001", "10'001", "10.001"])
def test_an_identifier_is_the_same_however_it_is_saved(column, cell):
    text = two_keys(f"date,{column},price", "10001", "10002").replace(",", ";")
    expected = PRICES.set_axis([10001, 10002], axis=1)
    assert_same(prices(text.replace("10001", cell, 2)), expected)
    assert_same(
        prices(text.replace("10001", cell).replace("10002", cell.replace("01", "02"))), expected
    )


def test_two_spellings_of_a_name_get_a_warning():
    text = two_keys("date,ticker,price", "ACME", "BOLT")
    with pytest.warns(smb.SuspectInputWarning, match="'ACME', 'acme'") as caught:
        prices(text.replace("ACME", "acme", 1))
    assert caught[0].filename.endswith("samples.py")
    assert list(prices(text.replace("BOLT", "ACmE"))) == ["ACME", "ACmE"]


def test_the_summary_says_what_was_decided():
    text = "Export\ngvkey;datadate;conm;prccd;ajexdi\n001690;13/02/2024;ACME;9,5;1\n\n"
    text += "001690;12/02/2024;ACME;20,5;2\nSource: made up"
    assert prices(text).attrs["summary"].splitlines() == [
        "File:            text, utf-8, separator ';', decimal mark ','",
        "Layout:          long (Compustat)",
        "Dates:           2 from 'datadate', day first: 2024-02-12 to 2024-02-13",
        "Assets:          1 from 'gvkey'",
        "Values:          'prccd', adjusted by 'ajexdi'",
        "Ignored columns: 'conm'",
        "Skipped rows:    1 above the header, 1 without data, 1 below the table",
    ]
