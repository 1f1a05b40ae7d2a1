"""Files from the Kenneth R. French Data Library."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._util.text import listing
from ._parse.french import french_tables
from ._parse.options import MAX_BYTES, ReadOptions
from ._parse.rows import Rows, separator
from ._parse.source import PathOrFile, from_frame, load


class FrenchTables(dict[str, pd.DataFrame]):
    """Tables by title. A whole number selects by position."""

    def __contains__(self, key: Any) -> bool:
        if isinstance(key, int | np.integer):
            return bool(-len(self) <= key < len(self))
        return super().__contains__(key)

    def __missing__(self, key: Any) -> pd.DataFrame:
        if key in self:
            return list(self.values())[key]
        raise KeyError(f"There is no table {key!r}. The tables are {listing(self, 20)}.")

    def get(self, key: Any, default: Any = None, /) -> Any:
        """Return the table with a title or at a position, or else the default."""
        return self[key] if key in self else default  # noqa: SIM401

    def __repr__(self) -> str:
        return "\n".join(
            f"[{position}] {title}: {len(table)} x {table.shape[1]}"
            for position, (title, table) in enumerate(self.items())
        )


def read_french(
    path: PathOrFile,
    *,
    percent: bool | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    na_values: Any = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    max_bytes: int = MAX_BYTES,
) -> dict[Any, pd.DataFrame]:
    """Read every table of a file from the Kenneth R. French Data Library.

    Parameters
    ----------
    path : str, path or open file
        A CSV or TXT file, the zip that it came in, or a copy saved from a spreadsheet, with or
        without the text above the tables. Nothing is downloaded.
    percent : bool, optional
        Whether the file's returns are in percent, as the library's are. Pass False for a copy
        that was already divided by 100.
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
        The limit on the file's size and on what it unpacks to.

    Returns
    -------
    dict
        A frame of floats under each table's title. A whole number selects by position, so ``[0]``
        is the first table. A table without a title goes under "Daily", "Weekly", "Monthly" or
        "Annual". Months and years are a ``PeriodIndex``, days and weeks a ``DatetimeIndex``. Each
        frame's ``attrs`` hold what was detected.

    See Also
    --------
    read_returns : Returns from other vendors.
    align : Factors and returns on one index.

    Notes
    -----
    Returns become decimals, while numbers of firms, sizes and ratios stay as they are; a table's
    title tells which it holds. The codes -99.99 and -999 become NaN. Names lose their padding and
    are otherwise the file's, so the market factor is ``"Mkt-RF"``.

    A breakpoint file gives one table, "Breakpoints", in the file's own units. Its columns are the
    number of ``firms``, or the numbers on either side of zero, and the percentiles ``p5`` to
    ``p100``.

    Examples
    --------
    >>> from io import StringIO
    >>> import statsmodels_beta as smb
    >>> file = StringIO(",Mkt-RF,RF\\n192607,2.96,0.22\\n192608,2.64,0.25")
    >>> smb.read_french(file)["Monthly"]
             Mkt-RF      RF
    date
    1926-07  0.0296  0.0022
    1926-08  0.0264  0.0025
    """
    options = ReadOptions(
        kind="returns",
        percent=percent,
        sep=sep,
        decimal=decimal,
        dayfirst=dayfirst,
        date_format=date_format,
        na_values=na_values,
        encoding=encoding,
        sheet=sheet,
        max_bytes=max_bytes,
    )
    source = load(path, options)
    if source.frame is not None:
        source = from_frame(source.frame, source.name, source.found, None)
    rows = Rows(source, separator(source, sep, date_format))
    options = replace(options, decimal=decimal or source.found.get("decimal"))
    tables = FrenchTables()
    for frame in french_tables(rows, options):
        frame.attrs = {**source.found, "sep": rows.sep, **frame.attrs}
        source.check_names(frame.columns)
        title = frame.attrs["title"]
        tables[f"{title} [{len(tables)}]" if title in tables else title] = frame
    return tables
