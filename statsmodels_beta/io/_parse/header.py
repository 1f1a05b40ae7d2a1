"""What surrounds a table's values: titles, the header, the column of dates and footnotes."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from .dates import read_date, unreadable_date
from .fields import PRICES, RETURNS, TIMES, is_field, key
from .numbers import is_fraction, is_number
from .rows import Rows, is_blank, label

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
    # A date too wide for its column is saved as #####, and its row still holds data.
    return is_blank(cells) or (cells[0].startswith(("#", "//")) and not any(map(is_number, cells)))


def date_column(
    head: dict[int, list[str]], time: str | None, date_format: str | None
) -> int | None:
    """Return the column that is named as dates and holds some, or else holds the most."""
    wanted = TIMES if time is None else [key(time)]
    votes: Counter[tuple[int, int]] = Counter()
    ranks: dict[int, int] = {}
    for cells in head.values():
        # In a very wide table, look at the edges and at the column that the user named.
        asked = [cells.index(time)] if time in cells else []
        for column in {*range(len(cells))[:40], *range(len(cells))[-3:], *asked, *ranks}:
            if not (cell := "".join(cells[column : column + 1])) or len(cells) < 2:
                continue
            if key(cell) in wanted and (time is None or label(cell) == time):
                ranks[column] = min(wanted.index(key(cell)), ranks.get(column, len(wanted)))
            elif date := read_date(cell, date_format, serial=column in ranks):
                # A price can pass for a year or a month, but hardly for a day.
                votes[column, 2 if date.freq == "D" or not is_number(cell) else 1] += 1
    totals: Counter[int] = Counter()
    for (column, _), count in votes.items():
        totals[column] += count
    often = [column for column in totals if 2 * totals[column] >= max(totals.values())]
    if named := [column for column in often if column in ranks]:
        return min(named, key=ranks.__getitem__)
    sure = [column for column in often if 2 * votes[column, 2] > totals[column]]
    return min(sure or [column for column in often if column < 2], default=None)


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


def _stacked(upper: list[str], lower: list[str], time: int) -> tuple[list[str], list[str]] | None:
    """Return the fields and the assets, if two header rows hold those, in either order."""
    for fields, assets in ((upper, lower), (lower, upper)):
        keys = [key(cell) for cell in _others(fields, time)]
        tickers = _others(assets, time)
        if (
            tickers
            and any(k in PRICES or k in RETURNS for k in keys)
            and 2 * sum(map(is_field, _others(fields, time))) > len(keys)
            and (len(tickers) >= len(keys) or len(set(keys)) < len(keys))
            and (fields is upper or len(set(keys)) < len(keys) or key(assets[time]) == "ticker")
        ):
            for column in range(time + 2, len(upper)):  # Merged cells leave blanks.
                upper[column] = upper[column] or (upper[column - 1] if lower[column] else "")
            fields[time], assets[time] = "date", ""
            return fields, assets
    return None


def find_header(rows: Rows, above: dict[int, list[str]], time: int, width: int) -> Header:
    """Pick the column names out of the rows above the data."""
    lines = {
        row: [*map(label, cells), *[""] * (width - len(cells))]
        for row, cells in above.items()
        if _others(cells, time)
    }
    if not lines:
        return Header([], ["" if column == time else str(column) for column in range(width)])
    order = list(lines)
    filled = {row: len(_others(lines[row], time)) for row in order}
    named = [row for row in order if key(lines[row][time]) in TIMES]
    # Rows of units may follow the names.
    top = next((row for row in named[::-1] if filled[row] >= filled[order[-1]]), order[-1])
    for row in order[order.index(top) :]:
        # A first row of data with a damaged date must pass neither for names nor for units.
        numbers = [cell for cell in _others(lines[row], time) if is_number(cell)]
        second = lines[row][time] and any(filled[r] >= filled[row] for r in order if r < row)
        if numbers and row not in named and (row > top or second or any(map(is_fraction, numbers))):
            raise unreadable_date(lines[row][time], rows.place(row, time + 1))
    for upper, lower in list(pairwise(order))[::-1][:2]:
        if stack := _stacked(lines[upper][:width], lines[lower][:width], time):
            return Header([row for row in above if row >= upper], *stack)
    names = lines[top]
    if len(above[top]) == width - 1 and time == 0 and top not in named and names[0]:
        names = ["", *names[:-1]]  # R leaves out the name of the row labels.
    while len(names) > width and not names[-1]:
        names.pop()
    units = lines[order[-1]] if top != order[-1] else []
    return Header([row for row in above if row >= top], names, units=units)


def is_footnote(cells: list[str], example: list[str], time: int, date_format: str | None) -> bool:
    """Tell a note or a total below the table from a last row that is damaged."""
    if is_comment(cells):
        return True
    cell = "".join(cells[time : time + 1])
    if _SUMMARY.match(cells[0]) and (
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
