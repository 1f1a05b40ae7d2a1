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


def _dated_columns(cells: list[str], date_format: str | None) -> range | None:
    """Return the columns of a row of labels followed by dates, of which a few may be damaged."""
    first = next((i for i, cell in enumerate(cells[:40]) if read_date(cell, date_format)), 0)
    if not first or not read_date("".join(cells[first + 1 : first + 2]), date_format):
        return None
    dated = [i for i, cell in enumerate(cells) if read_date(cell, date_format)]
    columns = range(first, dated[-1] + 1)
    mostly_dates = len(dated) >= max(0.8 * len(columns), len(cells) - columns.stop)
    return columns if mostly_dates else None


def _dates_run_down(across: Across, below: list[list[str]], date_format: str | None) -> bool:
    """Tell a row of data, or a header of identifiers such as 2002, from a header of dates."""
    first = across.dated.start
    in_words = is_day_or_word(across.cells[first], date_format)
    for column, name in enumerate(across.cells[:40]):
        is_time = key(name) in TIMES
        if in_words and 0 < column < first and not is_time:
            continue  # Such as the day of listing.
        cells = ["".join(row[column : column + 1]) for row in below]
        if in_words or column > first or key(name) in ENTITIES:
            found = sum(is_day_or_word(cell, date_format) for cell in cells)
        else:
            dates = (read_date(cell, date_format, serial=is_time) for cell in cells)
            # Under 2021, a price such as 1990.05 is no date of the same kind.
            pairs = zip(dates, cells, strict=True)
            found = sum(
                bool(date) and (column < first or len(cell) == len(name)) for date, cell in pairs
            )
        if 2 * found >= len(below):
            return True
    return False


def dates_across(head: Lines, date_format: str | None) -> Across | None:
    """Return the header, if it is a row of dates above rows of numbers that have none."""
    rows = list(head)
    for position, row in enumerate(rows[:-1][:20]):
        cells, below = _date_cells(head[row]), [head[other] for other in rows[position + 1 :]]
        if len(below[0]) == len(cells) + 1 and read_date(cells[0], date_format):
            cells = ["", *cells]  # R gives the row labels no name.
        if not (dated := _dated_columns(cells, date_format)):
            continue
        across = Across(row, cells, dated)
        if _dates_run_down(across, below, date_format):
            return None
        if any(is_number(cell) for other in below for cell in other[dated.start : dated.stop]):
            return across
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
