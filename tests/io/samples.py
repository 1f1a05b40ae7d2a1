"""Small made-up files, and the frames that they hold."""

import io
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd

import statsmodels_beta as smb

FILES = Path(__file__).parent / "files"
DAYS = pd.DatetimeIndex(["2024-01-11", "2024-01-12", "2024-01-16"])
PRICES = pd.DataFrame({"ACME": [1061.5, 1058.25, 998.0], "BOLT": [45.21, np.nan, 44.3]}, DAYS)
CLEAN = "Date,ACME,BOLT\n2024-01-11,1061.5,45.21\n2024-01-12,1058.25,\n2024-01-16,998.0,44.3\n"

FRENCH = """\
This file was made up for a test, in the style of the data library.
Missing data are indicated by -99.99 or -999.


  Average Value Weighted Returns -- Monthly
,Lo 30,Hi 30 ,Mkt-RF
192611,   2.96, -99.99,   0.22
192612,  -0.66,  -9.99,   0.25
192701, -66.00,   -999,   0.23


  Annual Factors: January-December
,Lo 30,Hi 30 ,Mkt-RF
  1927,  29.47,  -2.46,   3.12
  1928,  35.39,   4.20,   3.56

  Number of Firms in Portfolios
,Lo 30,Hi 30 ,Mkt-RF
192611,      3,      0,     40
192612,      4,      1,     41

  For portfolios formed in June of year t
  Value Weight Average of BE/ME
,Lo 30,Hi 30 ,Mkt-RF
  1926,   0.65, -99.99,  99.80

Copyright 2020 Nobody
"""


def opened(text, encoding="utf-8"):
    return io.BytesIO(text.encode(encoding))


def assert_same(frame, expected):
    """Require the same labels and the very same floats."""
    assert list(frame.columns) == list(expected.columns)
    assert list(frame.index) == list(expected.index)
    assert (frame.dtypes == "float64").all()
    np.testing.assert_array_equal(frame.to_numpy(), expected.to_numpy())


def prices(text, **options):
    return smb.read_prices(opened(text), **options)


def returns(text, **options):
    return smb.read_returns(opened(text), **options)


def workbook(*sheets, formats=None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    for cell, number_format in (formats or {}).items():
        sheet[cell].number_format = number_format
    book.save(stream := io.BytesIO())
    return io.BytesIO(stream.getvalue())


def lines(header, row, frame=PRICES):
    """Write a header, and for each date a row with the date `d` and the values `a` and `b`."""
    cells = frame.astype(object).where(frame.notna(), "")
    rows = (row.format(d=day, a=values[0], b=values[-1]) for day, *values in cells.itertuples())
    return "\n".join([header, *rows]) + "\n"
