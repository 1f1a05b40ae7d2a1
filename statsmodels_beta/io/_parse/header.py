"""What surrounds a table's values: titles, the rows of the header, and footnotes."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .dates import is_day_or_word, read_date, unreadable_date
from .fields import (
    ENTITIES,
    TIMES,
    could_be_ticker,
    is_field,
    is_quote,
    key,
    keys,
    speaks_of_time,
    vendors_of,
)
from .numbers import CURRENCY, is_fraction, is_number, whole_number
from .rows import Rows, is_blank, label

#: Each of a header's rows under its number.
Lines = dict[int, list[str]]

# How a row that describes the series, and does not name them, begins.
_ASIDES = keys("""start, end, start date, end date, frequency, currency, curr, unit, units, scale,
    multiplier, source, index level, Währung, Einheit, devise, moneda, 单位""")
_UNITS = re.compile(rf"[(\[]?(?:(?:in )?(?:%|[Pp]er ?cent)|{CURRENCY})[)\]]?")
# Bloomberg ends the name of every security with its market sector.
_SECURITY = re.compile(r".+ (Equity|Index|Comdty|Curncy|Govt|Corp|Pfd|Mtge|Muni)", re.I)
_SUMMARY = re.compile(
    r"\W*(grand )?(totals?|sum|summe|gesamt|average|avg|mean|median|min|max|count|std)\b", re.I
)


class Header(NamedTuple):
    """The header's rows, and what they say about each column."""

    rows: list[int]
    names: list[str]
    #: Under a stacked header, each column's asset; `names` then holds its field.
    assets: list[str] | None = None
    units: Sequence[str] = ()


def is_comment(cells: Sequence[str]) -> bool:
    """Tell whether a row is blank, a rule or a comment."""
    if is_blank(cells):
        return True
    # A spreadsheet saves an error as #N/A and too wide a date as #####, in rows that hold data.
    is_error = re.match(r"#(N/?[ADBV]\b|[A-Z/0]+[!?])", cells[0]) and any(cells[1:])
    return cells[0].startswith(("#", "//")) and not (is_error or any(map(is_number, cells)))


def _others(cells: Sequence[str], time: int) -> list[str]:
    return [cell for column, cell in enumerate(cells) if cell and column != time]


def first_row(head: dict[int, list[str]], time: int, date_format: str | None) -> int | None:
    """Return the first row of data, passing over dates in the lines above the header."""
    first = None
    for row, cells in head.items():
        cell, others = "".join(cells[time : time + 1]), _others(cells, time)
        if not read_date(cell, date_format, serial=True):
            is_header = others and not any(map(is_fraction, others)) and not re.search(r"\d", cell)
            if first is not None and is_header:
                first = None
        elif any(map(is_number, others)):
            return row if first is None else first
        elif first is None and len(cells) > 1:
            first = row
    return first


def column_name(cell: str) -> str:
    """Return a column's name. The identifiers 10,001 and 10001.0 are both "10001"."""
    name = label(cell)
    if name == "#ERROR":  # Datastream's name for a series that it did not find.
        return ""
    digits = whole_number(name)
    return digits if digits and len(digits) > 3 else name


def _names_assets(cells: list[str], time: int) -> bool:
    return key(cells[time]) in ENTITIES


def _is_aside(cells: list[str], time: int) -> bool:
    """Tell whether a row gives the currencies, units or other facts about the series."""
    stub = cells[time]
    if re.search(r"\d", stub) or key(stub) in TIMES or _names_assets(cells, time):
        return False
    if key(stub) in _ASIDES or stub.endswith(":"):
        return True
    return all(map(_UNITS.fullmatch, _others(cells, time)))


def _headings(lines: Lines, time: int) -> list[int]:
    """Return the rows that may name the columns."""
    plain = [row for row, cells in lines.items() if not _is_aside(cells, time)]
    last = max(lines)
    # "Currency,EUR,GBP" is the header of exchange rates, unless a row above names the columns.
    fullest = max((len(_others(lines[row], time)) for row in plain), default=0)
    titled = any(key(lines[row][time]) in TIMES or not lines[row][time] for row in plain)
    has_names = titled or any(_names_assets(lines[row], time) for row in plain)
    if last not in plain and not (has_names and fullest >= len(_others(lines[last], time))):
        plain.append(last)
    return plain


def _fields_of(cells: list[str], time: int) -> list[str]:
    return [cell for cell in _others(cells, time) if key(cell) not in TIMES]


def _holds_fields(cells: list[str], time: int) -> bool:
    names = _fields_of(cells, time)
    if any(key(name) in ENTITIES for name in names):  # The header of a long table.
        return False
    return any(map(is_quote, names)) and 2 * sum(map(is_field, names)) > len(names)


def _holds_securities(cells: list[str], time: int) -> bool:
    names = _others(cells, time) or [cells[time]]
    securities = [name for name in names if _SECURITY.fullmatch(name) and not is_field(name)]
    return 2 * len(securities) > len(names)


def _spread_right(upper: list[str], lower: list[str], time: int) -> list[str]:
    """Fill the blanks that merged cells leave. An asset's name may stand above its dates."""
    filled = list(upper)
    is_stub = key(upper[time]) in TIMES or _names_assets(upper, time) or is_field(upper[time])
    for column in range(time + (2 if is_stub else 1), len(upper)):
        filled[column] = filled[column] or (filled[column - 1] if lower[column] else "")
    return filled


def _are_stacked(lines: Lines, field_row: int, asset_row: int, time: int) -> bool:
    """Tell a row of assets from a title or a description beside the row of fields."""
    fields = [key(name) for name in _fields_of(lines[field_row], time)]
    cells = lines[asset_row]
    assets = _others(cells, time)
    if len(assets) == 1 and any(
        _is_aside(lines[row], time) for row in lines if asset_row < row < field_row
    ):
        return False  # The security is one of several facts in a preamble.
    if _holds_securities(cells, time):
        return True
    if key(cells[time]) != "ticker" and _holds_fields(cells, time):
        return False
    if len(set(fields)) < len(fields):
        return True
    if len(assets) < len(fields):
        return False
    if field_row < asset_row or key(cells[time]) == "ticker":
        return True
    one_each = len(set(assets)) == len(fields) > 1 and all(map(is_quote, fields))
    return one_each and not any(map(is_field, assets)) and abs(field_row - asset_row) == 1


def _stacked(lines: Lines, headings: list[int], time: int) -> tuple[int, Header] | None:
    """Return the upper row, fields and assets of a header that has a row for each, in any order."""
    rows = headings[-4:]
    securities = [row for row in rows[:-1] if _holds_securities(lines[row], time)]
    field_rows = [row for row in rows[-3:] if _holds_fields(lines[row], time)]
    field_rows.sort(key=lambda row: (key(lines[row][time]) == "ticker", -row))
    if securities and "_" in "".join(lines[rows[-1]]):  # A mnemonic of Bloomberg's.
        field_rows.append(rows[-1])
    for field_row in field_rows:
        below = [row for row in rows[::-1] if row > field_row]
        above = [row for row in rows[::-1] if row < field_row]
        for asset_row in [*securities, *below, *above]:
            if asset_row == field_row or not _are_stacked(lines, field_row, asset_row, time):
                continue
            fields, assets = list(lines[field_row]), list(lines[asset_row])
            if field_row < asset_row:
                fields = _spread_right(fields, assets, time)
            else:
                assets = _spread_right(assets, fields, time)
            fields[time], assets[time] = "date", ""
            quotes = [pair for pair in zip(fields, assets, strict=True) if is_quote(pair[0])]
            if len(set(quotes)) == len(quotes):
                return min(field_row, asset_row), Header([], fields, assets)
    return None


def _names_row(lines: Lines, headings: list[int], time: int) -> int:
    """Return the row of a plain header. Rows of descriptions and units may follow it."""
    filled = {row: _others(lines[row], time) for row in headings}
    full = [row for row in headings[::-1] if len(filled[row]) >= len(filled[headings[-1]])]
    dated = [row for row in full if key(lines[row][time]) in TIMES]
    choices = [
        *(row for row in dated if vendors_of(lines[row])),
        *dated,
        *(row for row in full if _names_assets(lines[row], time) and len(filled[row]) > 1),
        headings[-1],
    ]
    distinct = [row for row in full if len(set(filled[row])) == len(filled[row])]
    names = _fields_of(lines[choices[0]], time)
    # The same field for every column, in words that no vendor's entry knows.
    if len(names) > 1 and len(set(names)) == 1 and distinct:
        return distinct[0]
    return choices[0]


def _check_not_data(rows: Rows, lines: Lines, top: int, time: int) -> None:
    """Refuse a first row of data with a damaged date, lest it pass for names or for units."""
    for row, cells in lines.items():
        stub, others = cells[time], _others(cells, time)
        if row < top or key(stub) in [*TIMES, *ENTITIES, *_ASIDES]:
            continue
        numbers = [cell for cell in others if is_number(cell)]
        second = any(len(_others(lines[r], time)) >= len(others) for r in lines if r < row)
        written = [cell for cell in _others(rows.cells(row), time) if is_fraction(cell)]
        # Identifiers may be saved as 10001.0, but not below another header.
        looks_like_data = (second and (stub or written)) or any(map(is_fraction, numbers))
        if numbers and (row > top or looks_like_data or (written and stub)):
            raise unreadable_date(stub, rows.place(row, time + 1))


def _has_spare_separator(rows: Rows, top: int, sample: list[list[str]]) -> bool:
    """Tell whether every row ends in one separator more than the header does."""
    cells = rows.cells(top)
    named = max(column for column, cell in enumerate(cells) if cell) + 1
    if any(any(row[named:]) for row in sample):
        return False
    below = np.arange(top + 1, len(rows))
    full = below[rows.widths[below] == len(cells) + 1]
    ends = rows.text[rows.starts[full + 1] - 2 - (len(cells) - named)]
    return bool(np.isin(ends, list(f'{rows.sep} "'.encode())).all())


def _lacks_first_name(rows: Rows, top: int, sample: list[list[str]], time: int) -> bool:
    """Tell whether a header is one cell short because R gives the row labels no name."""
    cells = rows.cells(top)
    first = label(cells[0])
    if not first or _has_spare_separator(rows, top, sample):
        return False
    if 0 < time < len(cells) and key(cells[time]) in TIMES:
        return False
    if time > 0:
        counts_rows = all(row[0].isdigit() for row in sample)
        return counts_rows or speaks_of_time(label(cells[time - 1]))
    return key(first) not in TIMES or is_day_or_word(sample[0][1], None)


def find_header(
    rows: Rows, above: Lines, sample: list[list[str]], time: int, width: int, *, named: bool
) -> Header:
    """Pick the column names out of the rows above the data. `named` says that time= was given."""
    padded = {row: [*map(column_name, c), *[""] * (width - len(c))] for row, c in above.items()}
    lines = {row: cells for row, cells in padded.items() if _others(cells, time)}
    if not lines:
        return Header([], ["" if column == time else str(column) for column in range(width)])
    headings = _headings(lines, time)
    top, last = _names_row(lines, headings, time), max(lines)
    _check_not_data(rows, lines, top, time)
    if stack := _stacked({row: cells[:width] for row, cells in lines.items()}, headings, time):
        upper, header = stack
        units = () if last in headings else lines[last]
        return header._replace(rows=[row for row in above if row >= upper], units=units)
    names = lines[top]
    if len(above[top]) == width - 1:
        if _lacks_first_name(rows, top, sample, time):
            names = ["", *names[:-1]]
        elif time == 0 and could_be_ticker(names[0]) and not (named or speaks_of_time(names[0])):
            raise ValueError(
                f"{rows.place(top)}: the header is ambiguous, as {names[0]!r} may name the dates "
                f"or the first asset. Pass time={names[0]!r}, or add a name for the dates."
            )
    while len(names) > width and not names[-1]:
        names.pop()
    units = lines[last] if top != last else []
    return Header([row for row in above if row >= top], names, units=units)


def is_total(name: str) -> bool:
    """Tell whether a row's name is that of a total or an average."""
    return bool(_SUMMARY.match(name))


def is_note(cells: Sequence[str]) -> bool:
    """Tell whether a row holds a sentence and nothing else."""
    text = [cell for cell in cells if cell]
    words = " ".join(text).split()
    if len(text) != 1 or len(words) < 2 or _SECURITY.fullmatch(text[0]):
        return False
    numeric = sum(bool(re.search(r"\d", word)) for word in words)
    return 2 * numeric < len(words) and not any(map(is_fraction, words))


def is_footnote(cells: list[str], example: list[str], time: int, date_format: str | None) -> bool:
    """Tell a note or a total below the table from a last row that is damaged."""
    if is_comment(cells):
        return True
    cell = "".join(cells[time : time + 1])
    if is_total(cells[0]) and (
        not re.search(r"\d", cell) or (is_number(cell) and len(cell) != len(example[time]))
    ):
        return True
    if read_date(cell, date_format, serial=True) or re.fullmatch(r"\d[\d\-/.: ]*", cell):
        # "Downloaded on,2024-03-28" is a note; a date that is cut short is not.
        return time > 0 and " " in cells[0] and len(_others(cells, time)) == 1
    if re.match(r"\D*(:|©|copyright)", cells[0].lower()):
        return not any(map(is_fraction, cells[1:]))
    if len(cells) >= len(example) and any(map(is_number, _others(cells, time))):
        return False
    # A row of data with the wrong separator is mostly digits.
    words = re.findall(r"[^\s,;|]+", " ".join(cells))
    numeric = sum(bool(re.search(r"\d", word)) for word in words)
    return 2 * numeric <= len(words) or (numeric == 1 and not cells[0][:1].isdigit())
