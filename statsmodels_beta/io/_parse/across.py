"""Tables whose dates run across the columns, turned so that they run down the rows."""

import csv
import io
import re
from dataclasses import replace
from typing import NamedTuple

from ..._util.text import listing
from ..._util.validation import check_names
from .dates import is_day_or_word, read_date
from .fields import ENTITIES, TIMES, could_be_ticker, is_field, is_quote, key, preferred
from .header import Lines, column_name, is_comment, is_total
from .numbers import is_missing, is_number
from .options import ReadOptions
from .rows import Rows, label
from .source import Source


class Across(NamedTuple):
    """A header of dates: its row, its cells, and the columns that the dates stand in."""

    row: int
    cells: list[str]
    dated: range


def _date_cells(cells: list[str]) -> list[str]:
    """Undo what R does to a name that begins with a digit: X2021.01.31."""
    return [re.sub(r"^X(?=\d{4}\b|\d{6}|\d\d?\.)", "", cell) for cell in cells]


def dates_across(head: Lines, date_format: str | None) -> Across | None:
    """Return the header, if it is a row of dates above rows of numbers that have none."""
    rows = list(head)
    for position, row in enumerate(rows[:20]):
        cells, below = _date_cells(head[row]), [head[r] for r in rows[position + 1 :][:20]]
        if not below:
            break
        if len(below[0]) == len(cells) + 1 and cells[0] and read_date(cells[0], date_format):
            cells = ["", *cells]  # R gives the row labels no name.
        first = next((i for i, cell in enumerate(cells[:40]) if read_date(cell, date_format)), 0)
        if not first or not all(read_date(cell, date_format) for cell in cells[first : first + 2]):
            continue
        stop = 1 + max(i for i, cell in enumerate(cells) if read_date(cell, date_format))
        dates = [cell for cell in cells[first:stop] if read_date(cell, date_format)]
        if len(dates) < max(2, 0.8 * (stop - first)) or len(cells) - stop > len(dates):
            continue
        # Identifiers such as 2002 pass for years, so the dates may yet run down a column.
        in_words = is_day_or_word(dates[0], date_format)
        for column in range(min(len(cells), 40)):
            down = ["".join(other[column : column + 1]) for other in below]
            if column < first and key(cells[column]) not in ENTITIES and not in_words:
                serial = key(cells[column]) in TIMES
                found = sum(bool(read_date(cell, date_format, serial=serial)) for cell in down)
            elif column < first and in_words and key(cells[column]) not in TIMES and column > 0:
                found = 0  # Such as the day of listing.
            else:
                found = sum(is_day_or_word(cell, date_format) for cell in down)
            if 2 * found > len(below):
                return None
        if any(map(is_number, (cell for other in below for cell in other[first:stop]))):
            return Across(row, cells, range(first, stop))
    return None


def _body(rows: Rows, across: Across) -> list[list[str]]:
    """Return the assets' rows, without comments, footnotes and totals."""
    numbered = [(row, rows.cells(row)) for row in range(across.row + 1, len(rows))]
    numbered = [(row, cells) for row, cells in numbered if not is_comment(cells)]
    while len(numbered) > 1:
        name, values = numbered[-1][1][0], numbered[-1][1][across.dated.start :]
        is_sentence = bool(re.search(r": |:$|©|\.$", name)) or name.count(" ") > 4 or not values
        is_footnote = is_sentence and not any(is_number(v) or (v and is_missing(v)) for v in values)
        if not (is_footnote or (is_total(name) and " " not in name and not could_be_ticker(name))):
            break
        numbered.pop()
    for row, cells in numbered:
        if len(cells) < across.dated.stop or any(cells[len(across.cells) :]):
            raise rows.wrong_width(row, across.cells)
    return [cells for _, cells in numbered if cells != across.cells]


def turn(source: Source, rows: Rows, across: Across, options: ReadOptions) -> Source:
    """Return the table with a row for each date, under a header of assets and any fields."""
    body = _body(rows, across)
    names = [label(cell) for cell in across.cells[: across.dated.start]]
    stubs = {i: [column_name(cells[i]) for cells in body] for i in range(len(names))}
    field_rows = [
        cells
        for cells in stubs.values()
        if any(map(is_quote, cells)) and 2 * sum(map(is_field, cells)) > len(cells)
    ]
    fields = field_rows[0] if field_rows and len(stubs) > 1 else None
    if options.entity is not None:
        entity = [names.index(name) for name in check_names("entity", options.entity, names)]
    else:
        counter = [str(number) for number in range(len(body) + 1)]
        usable = [
            column
            for column, cells in stubs.items()
            if cells is not fields
            and (cells not in (counter[1:], counter[:-1]) or len(stubs) == 1)
            and all(cells)
            and len(set(zip(cells, fields or cells, strict=True))) == len(cells)
        ]
        entity = (preferred(names, ENTITIES, usable) or usable)[:1]
    if not entity:
        raise ValueError(
            f"{rows.name} has its dates across the columns, but no column among {listing(names)} "
            "gives each row its own name. Name those that do together with entity=."
        )
    assets = ["_".join(stubs[column][row] for column in entity) for row in range(len(body))]
    header = [["Ticker", *assets], ["Date", *fields]] if fields else [["Date", *assets]]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=rows.sep, lineterminator="\n")
    writer.writerows(header)
    writer.writerows([across.cells[i], *(cells[i] for cells in body)] for i in across.dated)
    unused = [name for i, name in enumerate(names) if i not in entity and stubs[i] is not fields]
    found = {
        "sep": rows.sep,
        "header": across.row,
        "entity": options.entity or names[entity[0]] or None,
        "ignored": [name for name in [*unused, *across.cells[across.dated.stop :]] if name],
    }
    return replace(
        source,
        data=text.getvalue().encode(),
        found=source.found | found,
        turned=[*[entity[0]] * len(header), *across.dated],
    )
