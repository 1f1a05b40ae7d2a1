"""Files of prices or returns, wide or long, as frames of dates by assets."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from .._util.text import listing
from .._util.typing import BoolArray, FloatArray
from .._util.validation import check_int
from ..inputs._dated import dated
from ..inputs._suspect import SuspectInputWarning
from ._parse.body import Body
from ._parse.fields import says_percent
from ._parse.layout import find_layout
from ._parse.numbers import MISSING_CODES, from_percent, missing_markers
from ._parse.rows import check_dialect
from ._parse.source import MAX_BYTES, PathOrFile, Source, load
from ._parse.table import find_table

_CRSP_CODES = (-44.0, -55.0, -66.0, -77.0, -88.0, -99.0)
_CRSP_LETTERS = [f"{dot}{letter}" for letter in "ABCDEPST" for dot in ("", ".")]
_FRENCH = re.compile(rb"Annual Factors|Weight(ed)? Returns|CRSP database|Kenneth R\. French")
# The median size above which returns are not decimals, by frequency.
_LARGEST_DECIMALS = {"T": 0.1, "D": 0.1, "W": 0.2}


@contextmanager
def _pointing_to_read_french(source: Source) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        if not _FRENCH.search(source.data, 0, 2**20):
            raise
        raise ValueError(
            f"{source.name} looks like a file of the French data library, which may hold several "
            f"tables. Use smb.read_french. Read as one table, it fails: {error}"
        ) from None


def _as_prices(body: Body, values: FloatArray, signed: BoolArray) -> FloatArray:
    if signed.any():
        row, column = np.argwhere(signed)[0]
        raise ValueError(
            f"{body.place(row, body.layout.values[column])}: a percentage is not a price. Use "
            "smb.read_returns, or name the columns of prices with columns=."
        )
    if body.layout.crsp:
        values[values == 0] = np.nan
        return np.abs(values, out=values)
    return np.where(np.isin(values, MISSING_CODES), np.nan, values)


def _as_returns(
    body: Body, values: FloatArray, signed: BoolArray, percent: bool | None
) -> tuple[FloatArray, BoolArray]:
    """Return decimal returns, and which columns were in percent."""
    columns = body.layout.values
    names, units = body.table.names, body.table.units
    labelled = np.array([any(map(says_percent, [names[i], *units[i : i + 1]])) for i in columns])
    declared = labelled if percent is None else np.full(len(columns), percent)
    # A loss of 66 % is possible, so in percent only the codes of the French library count.
    row, column = np.divmod(np.flatnonzero((values <= max(_CRSP_CODES)) & ~signed), len(columns))
    low = values[row, column]
    coded = np.isin(low, _CRSP_CODES) & (~declared[column] | body.layout.crsp)
    values[row, column] = np.where(coded | np.isin(low, MISSING_CODES), np.nan, low)
    if not (signed.any() or declared.any()):
        return values, declared
    bare = ~signed & ~declared & signed.any(axis=0) & (np.abs(values) > 0)
    if percent is None and bare.any():
        row, column = np.argwhere(bare)[0]
        raise ValueError(
            f"{body.place(row, columns[column])}: {values[row, column]:g} is ambiguous, as it "
            "lacks the percent sign of other cells in its column. Pass percent=True or False."
        )
    return np.where(signed | declared, from_percent(values), values), declared | signed.any(axis=0)


def _read(
    kind: str,
    path: PathOrFile,
    *,
    time: str | None,
    entity: str | None,
    columns: Any,
    header: int | None,
    sep: str | None,
    decimal: str | None,
    dayfirst: bool | None,
    date_format: str | None,
    na_values: Any,
    encoding: str | None,
    sheet: str | int | None,
    max_bytes: int,
    percent: bool | None = None,
) -> pd.DataFrame:
    check_dialect(sep, decimal, dayfirst, date_format, percent)
    header = None if header is None else check_int("header", header)
    words, codes = missing_markers(na_values)
    source = load(path, encoding, sheet, max_bytes)
    with _pointing_to_read_french(source):
        table = find_table(source, sep, header, None if time is None else str(time), date_format)
        layout = find_layout(table, kind, entity, columns)
        if kind == "returns":
            words += _CRSP_LETTERS if layout.crsp else ["B", "C"]
        body = Body(table, layout, decimal or source.found.get("decimal"), words)
        slots, dates, dayfirst = body.dates(dayfirst)
        values, signed = body.numbers()
    for code in codes:
        values[values == code] = np.nan
    units = {}
    if kind == "prices":
        values = _as_prices(body, values, signed)
    else:
        values, in_percent = _as_returns(body, values, signed, percent)
        units = {"percent": bool(in_percent.any())}

    if layout.entity is None:
        assets = pd.Index([(table.assets or table.names)[i] for i in layout.values])
        if not assets.is_unique:
            raise ValueError(
                f"{table.rows.place(table.heading[0])}: several columns are named "
                f"{listing(assets[assets.duplicated()].unique())}. Rename them."
            )
        values, repeats = body.spread(values, slots, len(dates), max_bytes)
    else:
        positions, assets = body.entities(layout.entity)
        size = len(dates) * len(assets)
        values, repeats = body.spread(values, slots * len(assets) + positions, size, max_bytes)
    source.check_names(assets)
    frame = pd.DataFrame(values.reshape(len(dates), -1), dates, assets, copy=False)
    fields = dict.fromkeys(table.names[i] for i in layout.values)
    used = {*fields, *(table.names[i] for i in (table.time, layout.entity) if i is not None)}
    frame.attrs = {
        **source.found,
        **({} if "sheet" in source.found else {"sep": table.sep}),
        "decimal": body.decimal,
        "dayfirst": dayfirst,
        "header": table.heading[0] if table.heading else None,
        "layout": layout.name,
        "time": table.names[table.time] or None,
        "entity": None if layout.entity is None else table.names[layout.entity],
        "columns": None if layout.name == "wide" else list(fields),
        "ignored": [name for name in dict.fromkeys(table.names) if name and name not in used],
        **units,
        "repeated_rows": repeats,
        "footer_rows": len(table.rows) - table.stop,
    }
    return frame


def read_prices(
    path: PathOrFile,
    *,
    time: str | None = None,
    entity: str | None = None,
    columns: str | Sequence[str] | None = None,
    header: int | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    na_values: Any = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    max_bytes: int = MAX_BYTES,
) -> pd.DataFrame:
    """Read prices from a CSV, TSV or xlsx file, wide or long.

    Every option is detected unless it is given.

    Parameters
    ----------
    path : str, path or open file
        The file, which may be packed by zip or gzip. Nothing is downloaded.
    time : str, optional
        The name of the column of dates.
    entity : str, optional
        In a long table, the name of the column that tells the assets apart.
    columns : str or list of str, optional
        The field to read, such as ``"Close"``, or the assets to read from a wide table.
    header : int, optional
        The row at which the header starts, counted from 0. Earlier rows are ignored.
    sep : str, optional
        The character between cells. A space stands for any run of spaces.
    decimal : {".", ","}, optional
        The decimal mark. The other mark, a space or an apostrophe may group thousands.
    dayfirst : bool, optional
        Whether 01/02/2020 is the first of February.
    date_format : str, optional
        A ``strptime`` pattern, for dates in a spelling that is not detected.
    na_values : str, number or list, optional
        Marks of a missing value besides the usual ones (empty, ``NA``, ``null``, ``.``, ``-``,
        -99.99, -999 and the like).
    encoding : str, optional
        By default UTF-8, UTF-16 or UTF-32 where the file is one of them, else Windows-1252.
    sheet : str or int, optional
        A workbook's sheet, by name or position. By default the first that holds a table.
    max_bytes : int, default 2 GiB
        The limit on the file's size and on what it unpacks to. The frame may have half as many
        cells.

    Returns
    -------
    DataFrame
        Floats, with sorted dates as rows and assets as columns. Days are a ``DatetimeIndex`` of
        local dates without a time zone; months, quarters and years are a ``PeriodIndex``. A file
        of one asset gives one column, named as in the file. ``attrs`` holds what was decided.

    Raises
    ------
    ValueError
        If a cell cannot be read, naming its row and column, or if the file is ambiguous, naming
        the argument that settles it.

    See Also
    --------
    read_returns, read_french, to_returns

    Notes
    -----
    The layouts of Yahoo, yfinance, Nasdaq, Investing.com, Stooq, FRED and CRSP are known. An
    adjusted close is preferred to the close, unless it is empty throughout. In CRSP files a
    negative price is the midpoint of bid and ask, and loses its sign, and zero is missing. CRSP's
    prices are not adjusted for splits or dividends, so take its returns from `read_returns`.
    """
    return _read("prices", **locals())


def read_returns(
    path: PathOrFile,
    *,
    percent: bool | None = None,
    time: str | None = None,
    entity: str | None = None,
    columns: str | Sequence[str] | None = None,
    header: int | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    na_values: Any = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    max_bytes: int = MAX_BYTES,
) -> pd.DataFrame:
    """Read returns from a CSV, TSV or xlsx file, wide or long, as decimals.

    Parameters
    ----------
    path : str, path or open file
        The file, which may be packed by zip or gzip. Nothing is downloaded.
    percent : bool, optional
        Whether numbers without a percent sign are in percent. By default they are only if the
        column's name says so, as "Return (%)" does. Units are never guessed from the size of the
        numbers, but a `SuspectInputWarning` is issued if they are too large for decimals.
    time, entity, columns, header, sep, decimal, dayfirst, date_format : optional
        As in `read_prices`.
    na_values, encoding, sheet, max_bytes : optional
        As in `read_prices`.

    Returns
    -------
    DataFrame
        Decimal returns, with sorted dates as rows and assets as columns, as in `read_prices`.

    See Also
    --------
    read_prices, read_french, align

    Notes
    -----
    The missing codes -99.99 and -999 become NaN, as do CRSP's letter codes and its -44, -55, -66,
    -77, -88 and -99. CRSP's columns are its PERMNOs, as integers. Delisting returns are a field
    of their own, and are not merged in.
    """
    frame = _read("returns", **locals())
    if percent is None and not frame.attrs["percent"]:
        sample = frame.iloc[:, :: max(1, frame.shape[1] // 20)].to_numpy()
        sizes = np.abs(sample[~np.isnan(sample)])
        freq = dated(pd.Series(0.0, frame.index), "the file").freq
        if len(sizes) >= 12 and np.median(sizes) > _LARGEST_DECIMALS.get(freq or "", 0.4):
            warnings.warn(
                f"The values are typically {np.median(sizes):.3g} in size, which is too large for "
                "decimal returns. Pass percent=True if they are percent, or percent=False if they "
                "are right. If they are prices, use smb.read_prices.",
                SuspectInputWarning,
                stacklevel=2,
            )
    return frame
