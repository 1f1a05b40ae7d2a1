"""Random tables in random dialects come back equal, and damage ends in our own errors."""

import csv
import gzip
import io
import itertools
import re

import numpy as np
import pandas as pd
import pytest

import statsmodels_beta as smb

from .samples import CLEAN, FRENCH, assert_same, lines, workbook
from .test_formats import LONG, excel_xml, stata
from .test_french import zipped
from .test_layouts import ACROSS, HEADERS, MONTHLY, OWN_DATES, ROW
from .test_readers import CRSP, VARIATIONS

NAMES = ["S&P_500", "Mkt-RF", "<b>", "$x$", "Müller AG", "a;b", "c, d", 'e "f"', "7203.T", "NA"]
DATES = ["%Y-%m-%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%b %d, %Y", "%d-%b-%y"]
DATES += ["%Y/%m/%d", "%m/%d/%y", "%Y-%m-%dT00:00:00+09:00", "%A, %d %B %Y"]


def wide(days, names, cells, pick):
    return [[pick("Date", "", "Datum", "Trading Day"), *names]], [
        [day, *row] for day, row in zip(days, cells, strict=True)
    ]


def long(days, names, cells, pick):
    header = ["date", "Ticker", "Value", "Exchange"]
    rows = [
        [day, name, cell, "Main"]
        for day, row in zip(days, cells, strict=True)
        for name, cell in zip(names, row, strict=True)
    ]
    order = pick(*itertools.permutations(range(4)))
    header, *rows = ([row[i] for i in order] for row in [header, *rows])
    return [header], rows


def described(days, names, cells, pick):
    header = [["Frequency", "D"], ["Name", *names], ["CURRENCY", *["E"] * len(names)]]
    return header, wide(days, names, cells, pick)[1]


def own_dates(days, names, cells, pick):
    """Each asset's dates run in an order of their own."""
    turns = [pick(0, 1, 7) for _ in names]
    columns = []
    for position, turn in enumerate(turns):
        columns += [np.roll(days, turn), np.roll([row[position] for row in cells], turn)]
    return [[cell for name in names for cell in ("Date", name)]], np.transpose(columns).tolist()


def across(days, names, cells, pick):
    rows = [[name, *column] for name, column in zip(names, zip(*cells, strict=True), strict=True)]
    return [[pick("Ticker", ""), *days]], rows


def random_file(rng, layout, *, percent):
    """Return a file, the frame that it holds, and the options that say how it is written."""

    def pick(*options):
        return options[rng.integers(len(options))]

    start = pd.Timestamp("1985-01-01") + pd.Timedelta(days=rng.integers(12_000))
    days = pd.bdate_range(start, periods=pick(3, 25, rng.integers(25, 200)))
    names = sorted(rng.choice(NAMES, rng.integers(1, 5), replace=False).tolist())
    digits = pick(2, 2, 3)
    units = rng.integers(-3000, 3000 if percent else pick(10**5, 10**7), (len(days), len(names)))
    units = np.where(rng.random(units.shape) < 0.1, np.nan, units if percent else abs(units))
    units[0] = 1234
    marks = pick(",.", ".,", " ,", "'.", ("", "."), ("", ","))
    table = {ord(","): marks[0], ord("."): marks[1]}
    dress = pick("{}%", "{} %") if percent else pick("{}", "{}", "${}", "{} €", "USD {}")
    missing, date_format = pick("", "NA", "null", "#N/A", ".", "-"), pick(*DATES)

    def cell(unit):
        number = f"{unit / 10**digits:,.{digits}f}".translate(table)
        return missing if np.isnan(unit) else dress.format(number)

    cells = [[cell(unit) for unit in row] for row in units]
    header, rows = layout(days.strftime(date_format).tolist(), names, cells, pick)
    if layout is not across:
        rows = pick(rows, rows[::-1], [rows[i] for i in rng.permutation(len(rows))])
    above = pick([], [["Übersicht 2024"], []], [["Exported:", "2024-03-28"]])
    below = pick([], [[], ["Source: made up, 2024"]], [[""] * len(header[-1])])
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=pick(*",;\t|"),
        lineterminator=pick("\n", "\r\n", "\r"),
        quoting=pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
    ).writerows([*above, *header, *rows, *below])
    data = text.getvalue().encode(pick("utf-8", "utf-8-sig", "utf-16", "cp1252"))
    expected = pd.DataFrame(units / 10 ** (digits + 2 * percent), days, names)
    options = {"decimal": marks[1], "dayfirst": date_format.startswith("%d")}
    return data, expected, options | {"date_format": date_format.replace("T00:00:00+09:00", "")}


@pytest.mark.parametrize("layout", [wide, long, described, own_dates, across])
@pytest.mark.parametrize("seed", range(24))
def test_round_trip(layout, seed):
    reader = smb.read_returns if seed % 2 else smb.read_prices
    rng = np.random.default_rng([seed, len(layout.__name__)])
    data, expected, options = random_file(rng, layout, percent=seed % 2)
    given = {}
    while True:
        try:
            frame = reader(io.BytesIO(data), **given)
            break
        except ValueError as error:
            # Only a short table, or one with three decimals throughout, can be ambiguous.
            option = re.search(r"ambiguous.* Pass (\w+)", str(error))
            assert option and option[1] not in given, error
            assert len(expected) == 3 or option[1] == "decimal", error
            given[option[1]] = options[option[1]]
    assert_same(frame, expected)


def attempt(reader, data):
    """Return the result, or None after one of our errors, which all name the file."""
    try:
        return reader(io.BytesIO(data))
    except ValueError as error:
        assert type(error) is ValueError and "the file" in str(error), data
        return None


FILES = {
    "wide": (smb.read_prices, CLEAN.encode()),
    "german": (smb.read_prices, VARIATIONS["german"].encode("utf-16")),
    "stacked": (smb.read_prices, VARIATIONS["yfinance"].encode()),
    "spaces": (smb.read_prices, VARIATIONS["spaces"].encode()),
    "long": (smb.read_returns, CRSP.encode()),
    "gzip": (smb.read_prices, gzip.compress(CLEAN.encode(), mtime=0)),
    "xlsx": (smb.read_prices, workbook([line.split(",") for line in CLEAN.split()]).getvalue()),
    "bloomberg": (smb.read_prices, lines(HEADERS["three rows"][0], ROW).encode()),
    "own dates": (smb.read_prices, f"Date,A,Date,B\n{OWN_DATES.format(',')}".encode()),
    "across": (smb.read_prices, ACROSS.to_csv().encode()),
    "parts": (
        smb.read_prices,
        lines("year,month,A,B", "{d.year},{d.month},{a},{b}", MONTHLY).encode(),
    ),
    "stata": (smb.read_prices, stata(LONG, version=118).getvalue()),
    "xml": (smb.read_prices, excel_xml([line.split(",") for line in CLEAN.split()]).encode()),
    "french": (smb.read_french, FRENCH.encode()),
    "french txt": (smb.read_french, FRENCH.replace(",", "  ").encode()),
    "french zip": (smb.read_french, zipped(FRENCH).getvalue()),
}


def garbled(data, rng):
    data = bytearray(data)
    for _ in range(rng.integers(1, 4)):
        at = rng.integers(len(data))
        junk = rng.choice(list(b'\n\n,,;"\t -.09x%\xff\x00'), rng.integers(3))
        data[at : at + rng.integers(4)] = bytes(junk.tolist())
    return bytes(data)


@pytest.mark.parametrize("name", FILES)
def test_cut_and_garbled_files_end_in_our_own_error(name):
    (reader, data), rng = FILES[name], np.random.default_rng(0)
    damaged = [data[:end] for end in rng.integers(len(data), size=20)]
    damaged += [garbled(data, rng) for _ in range(40)]
    assert sum(attempt(reader, copy) is None for copy in damaged) >= 15


def test_a_letter_in_any_number_or_date_is_never_passed_over():
    for digit in re.finditer(rb"\d", data := CLEAN.encode()):
        assert attempt(smb.read_prices, data[: digit.start()] + b"x" + data[digit.end() :]) is None
