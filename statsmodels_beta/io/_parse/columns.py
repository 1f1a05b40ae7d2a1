"""What a column holds, judged by its name and its first cells."""

import re
from itertools import islice

import numpy as np

from .dates import read_date
from .fields import (
    REMARKS,
    TIMES,
    could_be_ticker,
    key,
)
from .numbers import is_fraction, is_missing, is_number
from .table import Table


def filled_cells(table: Table, column: int, most: int | None = None) -> list[str]:
    """Return a column's first cells that are not missing."""
    cells = (row[column] for row in table.sample if row[column] and not is_missing(row[column]))
    return list(islice(cells, most))


def is_text(table: Table, column: int) -> bool:
    """Tell whether a column's first cells are mostly no numbers."""
    cells = filled_cells(table, column, 5)
    return 2 * sum(map(is_number, cells)) < len(cells)


def is_empty(table: Table, columns: list[int]) -> bool:
    """Tell whether columns hold no number. Only those that start empty are read to their end."""
    if any(filled_cells(table, column, 1) for column in columns):
        return False
    labels = table.read(columns, [], None, ()).labels
    return not any(is_number(cell) for column in labels.values() for cell in column.cells)


def dates_repeat(table: Table) -> bool:
    """Tell whether a date occurs twice in the first rows."""
    columns = [table.time, *table.parts.values()]
    return len({tuple(row[i] for i in columns) for row in table.sample}) < len(table.sample)


def is_counter(table: Table, column: int) -> bool:
    """Tell whether a column numbers the rows, as pandas and R do when they save a frame."""
    name = key(table.names[column])
    if column > table.time or name not in ("", "unnamed0", "index", "row", "no", "nr", "id"):
        return False
    cells = filled_cells(table, column)
    names_assets = name == "id" and (len(set(cells)) < len(cells) or dates_repeat(table))
    return all(map(str.isdigit, cells)) and not names_assets


def _repeats_the_date(table: Table, column: int) -> bool:
    """Tell whether every number in a column is a part of its row's date."""
    for row in table.sample:
        date = read_date(row[table.time], table.options.date_format, serial=True)
        if date and is_number(cell := row[column]):
            parts = {date.year, date.month, date.day, 0}
            if not (cell.isdecimal() and int(cell) in parts):
                return False
    return True


def is_aside(table: Table, column: int) -> bool:
    """Tell whether a column holds remarks or parts of the date. DAY and NOTE are tickers too."""
    name = key(table.names[column])
    cells = filled_cells(table, column) if name in REMARKS or name in TIMES else []
    if name in REMARKS:
        return is_text(table, column) or not (cells or table.names[column].isupper())
    if not cells or any(map(is_fraction, cells)):
        return False
    doubtful = name == "day" or could_be_ticker(table.names[column])
    return not doubtful or _repeats_the_date(table, column)


def without_remarks(table: Table, columns: list[int]) -> list[int]:
    """Leave out the columns that hold one word throughout, or a few words here and there."""

    def are_words(cells: list[str]) -> bool:
        words = (re.match(r"[^\W\d]\D\D", c) and c.lower() not in ("true", "false") for c in cells)
        return bool(cells) and all(words)

    no_tickers = [i for i in columns if not table.names[i].isupper()]
    wordy = [i for i in no_tickers if are_words(filled_cells(table, i, 3))]
    # A sentence that stands apart from the header, with nothing below it, is a note too.
    apart = [i for i in columns if " " in table.names[i] and i > 1 and not table.names[i - 1]]
    remarks = {i for i in apart if i - 1 not in table.date_columns and is_empty(table, [i])}
    for column, text in table.read(wordy, [], None, ()).labels.items() if wordy else ():
        filled = [code for code, cell in enumerate(text.cells) if not is_missing(cell)]
        # Words that change from row to row may name the assets of a long table.
        is_key = len(filled) > 1 and np.isin(text.codes, filled).mean() > 0.5
        if are_words([text.cells[code] for code in filled]) and not is_key:
            remarks.add(column)
    return [column for column in columns if column not in remarks]
