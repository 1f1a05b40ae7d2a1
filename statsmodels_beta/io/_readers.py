"""Files of prices or returns, wide or long, as frames of dates by assets."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from ._parse.arrange import arrange, months_down, vendor_keys, warn_if_misspelt
from ._parse.body import Body
from ._parse.find import find_table
from ._parse.layout import find_layout
from ._parse.meaning import to_decimals, to_prices, warn_if_percent
from ._parse.options import MAX_BYTES, ReadOptions
from ._parse.report import decisions
from ._parse.source import PathOrFile, Source, load
from ._parse.workbooks import WITHOUT_NUMBER_FORMATS

_FRENCH = re.compile(rb"Annual Factors|Weight(ed)? Returns|CRSP database|Kenneth R\. French")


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


def _read(path: PathOrFile, options: ReadOptions) -> pd.DataFrame:
    source = load(path, options)
    with _pointing_to_read_french(source):
        source, table = find_table(source, options)
        layout = find_layout(table)
        decimal = options.decimal or source.found.get("decimal")
        body = Body(table, layout, decimal, vendor_keys(table) if layout.entity else [])
        dates = body.dates()
        values, signed = body.numbers()
    for code in options.missing_codes:
        values[values == code] = np.nan
    why_percent = None
    if options.kind == "prices":
        to_prices(body, values, signed)
    else:
        formats_known = source.found["format"] not in WITHOUT_NUMBER_FORMATS
        why_percent = to_decimals(body, values, signed, dates.labels, formats_known=formats_known)
    arranged = arrange(body, values, dates)
    source.check_names(arranged.assets)
    frame = pd.DataFrame(arranged.values, dates.labels, arranged.assets, copy=False)
    if options.columns is None and (monthly := months_down(frame, options.kind[:-1])) is not None:
        frame = monthly
    if layout.entity:
        warn_if_misspelt(frame)
    frame.attrs = decisions(frame, source, body, dates, arranged, why_percent)
    return frame


def read_prices(
    path: PathOrFile,
    *,
    time: str | Sequence[str] | None = None,
    entity: str | Sequence[str] | None = None,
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
    progress: bool | str = "auto",
) -> pd.DataFrame:
    """Read prices from a vendor's file or a spreadsheet, wide or long.

    Every option is detected unless it is given.

    Parameters
    ----------
    path : str, path or open file
        The file: delimited text, a workbook, or a Stata or Parquet file, also in a zip or gzip
        archive. Its content tells the format, whatever its name. Nothing is downloaded.
    time : str or list of str, optional
        The name of the column of dates, or those of the year, the month or quarter, and the day.
    entity : str or list of str, optional
        In a long table, the column that tells the assets apart. With several, an asset's name
        joins their cells with underscores.
    columns : str or list of str, optional
        The field to read as it stands, such as ``"Close"``, or the assets to read from a wide
        table.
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
        By default Unicode where the file is, else the code page in which the header has known
        words, else Windows-1252.
    sheet : str or int, optional
        A workbook's sheet, by name or position. By default the first that holds a table.
    max_bytes : int, default 2 GiB
        The limit on the file's size and on what it unpacks to. The frame may have half as many
        cells.
    progress : bool or "auto", default "auto"
        Whether to show a bar. "auto" does after two seconds, in a terminal or notebook.

    Returns
    -------
    DataFrame
        Floats, with sorted dates as rows and assets as columns. Days are a ``DatetimeIndex`` of
        local dates without a time zone; months, quarters and years are a ``PeriodIndex``. A file
        of one asset gives one column, named as in the file. ``attrs`` holds what was decided, and
        ``attrs["summary"]`` says it in words.

    Raises
    ------
    ValueError
        If a cell cannot be read, naming its row and column, or if the file is ambiguous, naming
        the argument that settles it.

    See Also
    --------
    read_returns : The same for returns.
    read_french : The tables of the French data library.
    to_returns : Returns from these prices.

    Notes
    -----
    An adjusted close or a total-return index is preferred to the close. Where a file has the
    vendor's adjustment factors, as Compustat's and CRSP's do, they are applied. :doc:`/file_rules`
    lists the layouts and vendors.

    Examples
    --------
    >>> from io import StringIO
    >>> import statsmodels_beta as smb
    >>> file = StringIO("Datum;ACME\\n16.01.2024;1.061,50\\n15.01.2024;1.058,25")
    >>> smb.read_prices(file)
                   ACME
    date
    2024-01-15  1058.25
    2024-01-16  1061.50
    """
    options = ReadOptions(
        kind="prices",
        time=time,
        entity=entity,
        columns=columns,
        header=header,
        sep=sep,
        decimal=decimal,
        dayfirst=dayfirst,
        date_format=date_format,
        na_values=na_values,
        encoding=encoding,
        sheet=sheet,
        max_bytes=max_bytes,
        progress=progress,
    )
    return _read(path, options)


def read_returns(
    path: PathOrFile,
    *,
    percent: bool | None = None,
    time: str | Sequence[str] | None = None,
    entity: str | Sequence[str] | None = None,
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
    progress: bool | str = "auto",
) -> pd.DataFrame:
    """Read returns from a vendor's file or a spreadsheet, wide or long, as decimals.

    Every option is detected unless it is given.

    Parameters
    ----------
    path : str, path or open file
        The file: delimited text, a workbook, or a Stata or Parquet file, also in a zip or gzip
        archive. Its content tells the format, whatever its name. Nothing is downloaded.
    percent : bool, optional
        Whether numbers without a percent sign are in percent. By default they are if the header
        says so, as "Return (%)" does, or the vendor does, as for Compustat's ``trt1m``. Other
        numbers are taken as decimals, with a `SuspectInputWarning` if they are too large.
    time : str or list of str, optional
        The name of the column of dates, or those of the year, the month or quarter, and the day.
    entity : str or list of str, optional
        In a long table, the column that tells the assets apart. With several, an asset's name
        joins their cells with underscores.
    columns : str or list of str, optional
        The field to read as it stands, such as ``"RETX"``, or the assets to read from a wide
        table.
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
        By default Unicode where the file is, else the code page in which the header has known
        words, else Windows-1252.
    sheet : str or int, optional
        A workbook's sheet, by name or position. By default the first that holds a table.
    max_bytes : int, default 2 GiB
        The limit on the file's size and on what it unpacks to. The frame may have half as many
        cells.
    progress : bool or "auto", default "auto"
        Whether to show a bar. "auto" does after two seconds, in a terminal or notebook.

    Returns
    -------
    DataFrame
        Decimal returns, with sorted dates as rows and assets as columns, as in `read_prices`.

    Raises
    ------
    ValueError
        If a cell cannot be read, naming its row and column, or if the file is ambiguous, naming
        the argument that settles it.

    See Also
    --------
    read_prices : The same for prices.
    read_french : The tables of the French data library.
    align : Returns from several files on one index.

    Notes
    -----
    The missing codes -99.99 and -999 become NaN, as do CRSP's letter codes and its -44, -55, -66,
    -77, -88 and -99. CRSP's columns are its PERMNOs, as integers. Delisting returns are a field
    of their own, and are not merged in. :doc:`/file_rules` lists the layouts and vendors.

    Examples
    --------
    >>> from io import StringIO
    >>> import statsmodels_beta as smb
    >>> file = StringIO("PERMNO,date,RET\\n10001,20240131,0.012\\n10002,20240131,C")
    >>> smb.read_returns(file)
                10001  10002
    date
    2024-01-31  0.012    NaN
    """
    options = ReadOptions(
        kind="returns",
        percent=percent,
        time=time,
        entity=entity,
        columns=columns,
        header=header,
        sep=sep,
        decimal=decimal,
        dayfirst=dayfirst,
        date_format=date_format,
        na_values=na_values,
        encoding=encoding,
        sheet=sheet,
        max_bytes=max_bytes,
        progress=progress,
    )
    frame = _read(path, options)
    if percent is None and not frame.attrs["percent"]:
        warn_if_percent(frame)
    return frame
