"""A workbook's sheet as comma-separated text."""

import csv
import io
import re
import zipfile
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from functools import lru_cache, partial
from html.parser import HTMLParser
from typing import Any, NamedTuple

from ..._util.progress import with_bar
from ..._util.text import listing
from .frames import optional, reporting_damage
from .options import ReadOptions

#: "markup" is an HTML page or Excel's XML of 2003, which vendors pass off as xls.
FORMATS = ("xlsx", "xls", "markup")
#: The formats whose readers do not tell 0.02 shown as 2 % from 0.02 shown as it is.
WITHOUT_NUMBER_FORMATS = FORMATS[1:]


class _Sheet(NamedTuple):
    title: str
    visible: bool
    rows: Callable[[], Iterable[Sequence[Any]]]


def _rectangle(rows: Iterable[Sequence[Any]], name: str, options: ReadOptions) -> list[list[Any]]:
    table, width = [], 0
    for row in with_bar(rows, options.progress, name, "row"):
        table.append(list(row))
        width = max(width, len(row))
        options.check_size(8 * width * len(table), f"The sheet of {name}")
    return [row + [None] * (width - len(row)) for row in table]


def _pick(sheets: list[_Sheet], name: str, options: ReadOptions) -> tuple[str, list[list[Any]]]:
    """Return the sheet asked for, or the first that has several rows with numbers."""
    if options.sheet is not None:
        titles = [sheet.title for sheet in sheets]
        sheets = [s for position, s in enumerate(sheets) if options.sheet in (position, s.title)]
        if not sheets:
            raise ValueError(f"sheet must be one of {listing(titles, 20)}, not {options.sheet!r}.")
    tables = []
    for sheet in sorted(sheets, key=lambda sheet: not sheet.visible):
        rows = _rectangle(sheet.rows(), name, options)
        filled = sum(sum(any(map(str.isdigit, str(c))) for c in row) > 1 for row in rows[:200])
        tables.append((filled, sheet.title, rows))
        if filled > 2:
            break
    return max(tables, key=lambda table: table[0])[1:]


@lru_cache
def _percent_sign(number_format: str) -> str | None:
    """Tell whether a format has a % that "scales" by 100, one that is only "shown", or none."""
    # _% leaves a space as wide as the sign, *% fills the cell, and [$%] is a currency.
    tokens = re.findall(r'"[^"]*"|\[[^\]]*\]|[\\_*].|.', number_format)
    if "%" in tokens:
        return "scales"
    return "shown" if any(token[0] in '"\\' and "%" in token for token in tokens) else None


def _cell_value(cell: Any, options: ReadOptions) -> Any:
    """Return a cell's value, with its percent sign if the sheet shows one."""
    if cell.value is None:
        return "" if cell.data_type == "str" else None  # A formula whose result is empty text.
    sign = _percent_sign(cell.number_format) if type(cell.value) in (int, float) else None
    if sign == "scales":
        return f"{Decimal(repr(cell.value)).scaleb(2):f}%"
    # A bond's price may be shown as 98.5 %, and is 98.5.
    if sign == "shown" and options.kind == "returns" and options.percent is None:
        return f"{cell.value!r}%"
    return cell.value


def _has_formulas(raw: bytes) -> bool:
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        sheets = [member for member in archive.namelist() if "worksheets/" in member]
        return any(re.search(rb"<(\w+:)?f[ >]", archive.read(member)) for member in sheets)


def _restore_formulas(rows: list[list[Any]], worksheet: Any) -> None:
    """Put in the formulas that were never calculated, which must not pass for empty cells."""
    worksheet.reset_dimensions()
    formulas = {
        (row, column): cell.value
        for row, cells in enumerate(worksheet.iter_rows())
        for column, cell in enumerate(cells)
        if cell.data_type == "f"
    }
    # Programs that cannot calculate store no result, or zero for every formula.
    placeholders = len(formulas) > 1 and all(rows[r][c] in (0, "0%") for r, c in formulas)
    for (row, column), formula in formulas.items():
        if placeholders or rows[row][column] is None:
            text = formula if isinstance(formula, str) else getattr(formula, "text", None)
            rows[row][column] = text or "=TABLE()"


def _read_xlsx(raw: bytes, name: str, options: ReadOptions) -> tuple[str, list[list[Any]]]:
    openpyxl = optional("openpyxl", "a workbook", "excel")

    def values(worksheet: Any) -> Iterable[list[Any]]:
        worksheet.reset_dimensions()  # Some programs write wrong ones.
        return ([_cell_value(cell, options) for cell in row] for row in worksheet.iter_rows())

    with reporting_damage(name, "workbook"):
        book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
        sheets = [
            _Sheet(sheet.title, sheet.sheet_state == "visible", partial(values, sheet))
            for sheet in book.worksheets
        ]
        title, rows = _pick(sheets, name, options)
        if _has_formulas(raw):
            _restore_formulas(rows, openpyxl.load_workbook(io.BytesIO(raw), read_only=True)[title])
    return title, rows


def _read_xls(raw: bytes, name: str, options: ReadOptions) -> tuple[str, list[list[Any]]]:
    calamine = optional("python_calamine", "an xls workbook", "excel")

    def values(title: str) -> Iterable[list[Any]]:
        sheet = book.get_sheet_by_name(title)
        cells = (sheet.total_height + 1) * (sheet.total_width + 1)
        options.check_size(8 * cells, f"The sheet of {name}")
        for row in sheet.to_python(skip_empty_area=False):
            yield [int(v) if isinstance(v, float) and v.is_integer() else v for v in row]

    with reporting_damage(name, "workbook"):
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(raw))
        sheets = [
            _Sheet(s.name, s.visible == calamine.SheetVisibleEnum.Visible, partial(values, s.name))
            for s in book.sheets_metadata
        ]
        return _pick(sheets, name, options)


class _Tables(HTMLParser):
    """Collects the tables of an HTML page or of Excel's XML, which differ only in their tags."""

    _WIDEST = 2**14  # As in Excel.

    def __init__(self) -> None:
        super().__init__()
        self.tables: dict[str, list[dict[int, Any]]] = {}
        self._title = ""
        self._rows: list[dict[int, Any]] = []
        self._column: int | None = None
        self._next = 0
        self._is_number = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag = tag.removeprefix("ss:")
        given = {name.removeprefix("ss:"): value for name, value in attrs if value}
        if tag == "worksheet":
            self._title = given.get("name", "")
        elif tag == "table":
            self._rows = self.tables[self._title or f"Table {len(self.tables) + 1}"] = []
        elif tag in ("tr", "row"):
            self._rows.append({})
            self._column, self._next = None, 0
        elif tag in ("td", "th", "cell") and self._rows:
            self._column = int(given.get("index", self._next + 1)) - 1
            span = int(given.get("colspan", 1)) + int(given.get("mergeacross", 0))
            self._next = self._column + span
            if not 0 <= self._column < self._WIDEST:
                raise ValueError(f"a cell lies in column {self._column + 1}")
            self._rows[-1][self._column] = ""
        self._is_number = tag == "data" and given.get("type") == "Number"

    def handle_endtag(self, tag: str) -> None:
        if tag.removeprefix("ss:") in ("td", "th", "cell", "tr", "row", "table"):
            self._column = None

    def handle_data(self, data: str) -> None:
        if self._column is None or not self._rows:
            return
        row = self._rows[-1]
        if self._is_number and "." in data:
            row[self._column] = float(data)
        elif isinstance(row[self._column], str):
            row[self._column] += data


def is_markup(text: bytes) -> bool:
    """Tell whether a text is HTML or XML with a table in it."""
    opens = re.match(rb"(\xef\xbb\xbf)*\s*<", text)
    return bool(opens and re.search(rb"(?i)<(ss:)?(tr|row)[ >]", text))


def _read_markup(text: bytes, name: str, options: ReadOptions) -> tuple[str, list[list[Any]]]:
    def values(rows: list[dict[int, Any]]) -> Iterable[list[Any]]:
        return ([row.get(i) for i in range(max(row, default=0) + 1)] for row in rows)

    with reporting_damage(name, "workbook"):
        if not re.search(rb"(?i)</(ss:)?table>", text):
            raise ValueError("its table does not end")
        parser = _Tables()
        parser.feed(text.decode())
        sheets = [_Sheet(t, True, partial(values, rows)) for t, rows in parser.tables.items()]
        return _pick(sheets, name, options)


def read_sheet(
    raw: bytes, file_format: str, name: str, options: ReadOptions
) -> tuple[bytes, dict[str, str]]:
    """Return a sheet as text, and its title, separator and any decimal mark."""
    read = {"xlsx": _read_xlsx, "xls": _read_xls, "markup": _read_markup}[file_format]
    title, rows = read(raw, name, options)
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [cell.replace("\n", " ") if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    found = {"sheet": title, "sep": ","}
    if any(isinstance(cell, float) for row in rows for cell in row):
        found["decimal"] = "."
    return text.getvalue().encode(errors="replace"), found
