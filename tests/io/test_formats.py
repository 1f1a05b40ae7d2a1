"""Workbooks, Stata and Parquet files and archives, known by their content."""

import bz2
import datetime as dt
import gzip
import io
import lzma
import re
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
from openpyxl.worksheet.formula import ArrayFormula

import statsmodels_beta as smb

from .samples import CLEAN, DAYS, FILES, PRICES, assert_same, opened, workbook

LONG = PRICES.rename_axis("date").reset_index().melt("date", var_name="ticker", value_name="prc")
DAY = dt.date(2024, 1, 11)


def stata(frame, **options):
    frame.to_stata(stream := io.BytesIO(), write_index=False, **options)
    return io.BytesIO(stream.getvalue())


def parquet(frame):
    pytest.importorskip("pyarrow")
    return io.BytesIO(frame.to_parquet())


def test_workbooks():
    rows = [[day, *(None if np.isnan(v) else v for v in row)] for day, *row in PRICES.itertuples()]
    sheets = [["Read me"]], [["Closing prices"], [], ["Date", "ACME", "BOLT"], *rows]
    frame = smb.read_prices(workbook(*sheets))
    assert_same(frame, PRICES)
    for sheet in (1, frame.attrs["sheet"]):
        assert_same(smb.read_prices(workbook(*sheets), sheet=sheet), PRICES)
    with pytest.raises(ValueError, match="sheet must be one of"):
        smb.read_prices(workbook(*sheets), sheet="Prices")


@pytest.mark.parametrize("percent", [None, True, False])
@pytest.mark.parametrize("number_format", ["0.00%", "0.0%;[Red]-0.0%", '0.0%" p.m."', "0%_)"])
def test_a_cell_shown_as_percent_is_not_divided_again(number_format, percent):
    file = workbook([["Date", "Change %"], [DAY, 0.0296]], formats={"B2": number_format})
    assert smb.read_returns(file, percent=percent).iloc[0, 0] == 0.0296


@pytest.mark.parametrize(
    ("number_format", "shown"),
    [
        ('0.00" %"', True),
        ('0.00"%"', True),
        (r"0.00\%", True),
        ("0.00_%", False),
        ("0.00*%", False),
    ],
)
def test_a_percent_sign_that_does_not_scale(number_format, shown):
    def read(reader, **options):
        file = workbook([["Date", "A"], [DAY, 2.68]], formats={"B2": number_format})
        return reader(file, **options).iloc[0, 0]

    assert read(smb.read_returns, percent=True) == 0.0268
    assert read(smb.read_returns) == (0.0268 if shown else 2.68)
    assert read(smb.read_returns, percent=False) == read(smb.read_prices) == 2.68


def with_formulas(*cells):
    """Write a workbook whose column B has a number, and then cells with the given XML."""
    rows = [["Date", "A"], [DAYS[0], 1.5], *([day, "=X"] for day in DAYS[1 : 1 + len(cells)])]
    with zipfile.ZipFile(workbook(rows)) as old, zipfile.ZipFile(out := io.BytesIO(), "w") as new:
        for member in old.namelist():
            text = old.read(member).decode()
            for row, cell in enumerate(cells, 3):
                text = re.sub(f'<c r="B{row}".*?</c>', f'<c r="B{row}" {cell}</c>', text)
            new.writestr(member, text)
    return io.BytesIO(out.getvalue())


def test_formulas_give_their_stored_results():
    file = with_formulas('t="str"><f>IF(C1,1,D1)</f><v></v>', "><f>B2*2</f><v>3</v>")
    np.testing.assert_array_equal(smb.read_prices(file)["A"], [1.5, np.nan, 3])


@pytest.mark.parametrize("formula", ["=B1*2", '=IFERROR(B1,"")', ArrayFormula("B2", "=SUM(C1:C2)")])
def test_a_formula_that_was_never_calculated_is_no_gap(formula):
    with pytest.raises(ValueError, match=r"row 2, column 'A': '=[BIS].*formula without a result"):
        smb.read_prices(workbook([["Date", "A"], [DAY, formula]]))


def test_zeros_in_place_of_all_results_are_no_returns():
    with pytest.raises(ValueError, match="formula without a result"):
        smb.read_returns(with_formulas("><f>C1/C2-1</f><v>0</v>", "><f>C2/C3-1</f><v>0</v>"))


def test_xls_under_another_name(tmp_path):
    pytest.importorskip("python_calamine")
    (path := tmp_path / "prices.csv").write_bytes((FILES / "old_workbook.xls").read_bytes())
    frame = smb.read_prices(path)
    assert (frame.shape, frame.attrs["format"]) == ((12, 2), "xls")
    assert (frame.loc["2024-02-05", "ALDR"], frame.loc["2024-02-20", "BRCH"]) == (48.84, 66.61)


@pytest.mark.parametrize(("member", "kind"), [("content.xml", "ods"), ("xl/workbook.bin", "xlsb")])
def test_other_workbooks_are_named(member, kind):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr(member, "x")
    with pytest.raises(ValueError, match=f"an {kind} workbook. Save it as xlsx"):
        smb.read_prices(io.BytesIO(file.getvalue()))


def excel_xml(rows):
    def cell(value):
        kind = "Number" if isinstance(value, float) else "String"
        return f'<ss:Cell><ss:Data ss:Type="{kind}">{value}</ss:Data></ss:Cell>'

    body = "".join(f"<ss:Row>{''.join(map(cell, row))}</ss:Row>\n" for row in rows)
    sheet = f'<ss:Worksheet ss:Name="Data"><ss:Table>{body}</ss:Table></ss:Worksheet>'
    return f'<?xml version="1.0"?>\n<ss:Workbook>{sheet}</ss:Workbook>'


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(",", "\t"),
        f"<html><table><tr><td>Menu</td></tr></table>{PRICES.to_html()}</html>",
        excel_xml([["Date", *PRICES], *PRICES.itertuples()]),
    ],
)
def test_text_that_passes_for_xls(tmp_path, text):
    (path := tmp_path / "prices.xls").write_text(text)
    assert_same(smb.read_prices(path), PRICES)


def test_percent_without_number_formats_may_be_ambiguous():
    small, large = (excel_xml([["Date", "Return (%)"], [DAY, value]]) for value in (0.0268, 2.68))
    assert smb.read_returns(opened(large)).iloc[0, 0] == 0.0268
    with pytest.raises(ValueError, match=r"ambiguous.*percent=False"):
        smb.read_returns(opened(small))
    assert smb.read_returns(opened(small), percent=False).iloc[0, 0] == 0.0268


@pytest.mark.parametrize("version", [114, 118])
def test_stata(version):
    assert_same(smb.read_prices(stata(LONG, version=version, convert_dates={"date": "td"})), PRICES)
    coded = LONG.astype({"ticker": "category", "prc": "float32"})
    assert_same(smb.read_prices(stata(coded, version=version)), PRICES)


def test_stata_keeps_identifiers_and_missing_codes_in_single_precision():
    frame = pd.DataFrame({"permno": 10001.0, "date": DAYS, "ret": [0.031122, -99.99, -66]})
    file = stata(frame.astype({"permno": "float32", "ret": "float32"}))
    assert_same(smb.read_returns(file), pd.DataFrame({10001: [0.031122, np.nan, np.nan]}, DAYS))


def test_a_count_of_days_outside_a_spreadsheet_is_refused():
    with pytest.raises(ValueError, match=r"row 1, column 'date'.*from which day"):
        smb.read_prices(stata(pd.DataFrame({"date": [23386, 23387], "A": [1.5, 2.5]})))


@pytest.mark.parametrize(
    "frame",
    [
        PRICES,
        PRICES.tz_localize("Asia/Tokyo").rename_axis("Date"),
        PRICES.astype("Float64"),
        PRICES.map("{:,}".format).where(PRICES.notna()),
        PRICES.assign(year=2024, month=1, day=DAYS.day).reset_index(drop=True),
        PRICES.T.set_axis(DAYS.strftime("%Y-%m-%d"), axis=1),
        pd.concat({"Close": PRICES, "Volume": PRICES * 0}, axis=1),
        LONG,
        LONG.dropna(),
        LONG.set_index(["ticker", "date"]),
    ],
)
def test_parquet(frame):
    assert_same(smb.read_prices(parquet(frame)), PRICES)


def test_rows_beyond_those_that_show_the_layout():
    frame = pd.DataFrame(
        {"A": np.nan, "B": np.nan}, pd.period_range("1980-01", periods=400, freq="M")
    )
    frame.iloc[200:] = np.arange(400).reshape(-1, 2) / 10_000
    assert_same(smb.read_returns(parquet(frame)), frame)
    frame.iloc[300, 1] = np.inf
    with pytest.raises(ValueError, match="row 301, column 'B': 'inf'"):
        smb.read_returns(parquet(frame))
    with pytest.raises(ValueError, match="max_bytes"):
        smb.read_returns(parquet(frame * 0), max_bytes=9000)


@pytest.mark.parametrize("packing", [gzip, bz2, lzma])
def test_packed_files(packing):
    for data in (CLEAN.encode(), stata(LONG).getvalue()):
        assert_same(smb.read_prices(io.BytesIO(packing.compress(data))), PRICES)


@pytest.mark.parametrize(
    ("module", "extra", "file"),
    [
        ("openpyxl", "excel", workbook([["Date"]])),
        ("python_calamine", "excel", FILES / "old_workbook.xls"),
        ("pyarrow.parquet", "parquet", io.BytesIO(b"PAR1\x15")),
    ],
)
def test_a_missing_extra_gives_its_command(monkeypatch, module, extra, file):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf"pip install 'statsmodels-beta\[{extra}\]'"):
        smb.read_prices(file)
