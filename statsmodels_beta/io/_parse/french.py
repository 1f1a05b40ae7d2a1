"""The tables in a file of the French data library."""

import re
from bisect import bisect
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..._util.typing import FloatArray
from ...inputs._suspect import FRENCH_CODES
from .dates import parse_dates, read_date, unreadable_date
from .numbers import (
    from_percent,
    is_fraction,
    is_missing,
    is_number,
    parse_numbers,
    readable_numbers,
    settle_decimal,
)
from .options import ReadOptions
from .rows import SPACES, Rows, is_blank, label, split
from .table import Coded

_NOT_RETURNS = re.compile(r"number of|firm size|market cap|sum of|average of|be/me|breakpoint")
_PERCENTILES = [f"p{percentile}" for percentile in range(5, 101, 5)]


@dataclass
class _Block:
    """The rows of one table: the text above it, which ends in the header, and its data."""

    text: list[int]
    rows: list[int] = field(default_factory=list)
    cells: list[list[str]] = field(default_factory=list)


def _blocks(rows: Rows, date_format: str | None) -> Iterator[_Block]:
    block = None
    text: list[int] = []
    for row in range(len(rows)):
        cells = rows.cells(row)
        if is_blank(cells):
            continue
        first, rest = cells[0], [cell for cell in cells[1:] if cell]
        if read_date(first, date_format, serial=True) and (
            any(is_number(cell) or is_missing(cell) for cell in rest) or (block and not text)
        ):
            if text or block is None:
                if block:
                    yield block
                block, text = _Block(text), []
            block.rows.append(row)
            block.cells.append(cells)
        elif (block and not text and first.isdigit()) or (
            2 * sum(map(is_fraction, rest)) > len(rest) and first.count(" ") < 3
        ):
            raise unreadable_date(first, rows.place(row, 1))
        else:
            text.append(row)
    if block is None:
        raise ValueError(f"{rows.name} has no table: no row holds a date followed by numbers.")
    for row in text:
        first, *rest = rows.cells(row)
        if (not first and sum(map(bool, rest)) > 1) or (first.isdigit() and not any(rest)):
            raise ValueError(f"{rows.place(row)}: the file is cut short, as no data follow.")
    yield block


def _spaced_names(header: str, data: str, count: int) -> list[str]:
    """Split a fixed-width header, whose names may hold spaces, as "Lo 30" does."""
    ends = [match.end() for match in re.finditer(r"-?[^\s-]+", data)]
    aligned = [""] * len(ends)
    for word in re.finditer(r"\S+", header):
        position = min(bisect(ends, word.start()), len(ends) - 1)
        aligned[position] = f"{aligned[position]} {word[0]}".strip()
    words = header.split()
    pairs = [" ".join(words[i : i + 2]) for i in range(0, len(words), 2)]
    numbered = re.findall(r"\S+(?: \d+\b)?", header)
    for names in (words, re.split(r"\s{2,}", header.strip()), numbered, pairs, aligned[1:]):
        if len(names) == count and all(names):
            return names
        if len(names) == count + 1 and "date" in names[0].lower():
            return names[1:]
    return words


def _breakpoint_names(rows: Rows, block: _Block) -> list[str] | None:
    """Name the columns of a breakpoint file: one or two counts, and every fifth percentile."""
    first = [cell for cell in block.cells[0][1:] if cell]
    counts = len(first) - len(_PERCENTILES)
    header = rows.line(block.text[-1]) if block.text else ""
    has_names = sum(map(bool, split(header, rows.sep))) >= len(first) and "percentile" not in header
    if counts not in (1, 2) or has_names:
        return None
    numbers = readable_numbers(first)
    if (
        len(numbers) < len(first)
        or (numbers[:counts] % 1).any()
        or (np.diff(numbers[counts:]) < 0).any()
    ):
        return None
    if counts == 1:
        return ["firms", *_PERCENTILES]
    # The ratios' files count the firms on either side of zero.
    signs = re.findall(r"[<>=]+ *0", header)
    signs = (
        [sign.replace(" ", "") for sign in signs]
        if len(set(signs)) == 2 == len(signs)
        else ["<=0", ">0"]
    )
    return [*signs, *_PERCENTILES]


def _names(rows: Rows, block: _Block) -> list[str]:
    """Take the header off the block's text, and return the names of the value columns."""
    if not block.text:
        raise ValueError(f"{rows.place(block.rows[0])}: no row of column names precedes the data.")
    header = block.text.pop()
    if rows.sep == SPACES:
        names = _spaced_names(rows.line(header), rows.line(block.rows[0]), len(block.cells[0]) - 1)
        # Older files put the first sort's groups in a row above the second's.
        size = len(set(names))
        if (
            size < len(names)
            and block.text
            and len(rows.cells(block.text[-1])) * size == len(names)
        ):
            groups = rows.cells(block.text.pop())
            names = [f"{groups[i // size]} {name}" for i, name in enumerate(names)]
    else:
        names = [label(cell) for cell in rows.cells(header)[1:]]
        while names and not names[-1]:
            names.pop()
    if not (names and all(names)) or len(set(names)) < len(names):
        raise ValueError(
            f"{rows.place(header)}: the row above a table must give each column its own name, but "
            f"reads {rows.line(header)[:60]!r}."
        )
    return names


def _title(rows: Rows, text: list[int], *, first: bool) -> str:
    joint = " " if rows.sep == SPACES else ", "
    text = [row for row in text if not rows.line(row).startswith(("#", "sep=", "```"))]
    lines = [" ".join(joint.join(filter(None, rows.cells(row))).split()) for row in text]
    if first:
        # The file's description is in sentences, and a title is not.
        start = len(lines)
        while start and not lines[start - 1].endswith("."):
            start -= 1
            if start and text[start] - text[start - 1] > 1:
                break
        lines = lines[start:]
    return " ".join(lines)


def _holds_returns(title: str) -> bool:
    return "return" in title.lower() or not _NOT_RETURNS.search(title.lower())


def _check_units(title: str, values: FloatArray, place: str) -> None:
    """Refuse to divide by 100 what is very likely not in percent."""
    known = values[~np.isnan(values)]
    if len(values) <= 24:
        return
    if not re.search("return|factor", title.lower()) and (known >= 0).all() and (known > 20).any():
        raise ValueError(
            f"{place}: the table has no telling title, and its values do not look like returns. "
            "Pass percent=False to keep them as they are, or percent=True."
        )
    # The library's daily factors can be as small as decimals, but have at most three digits.
    if (np.abs(known) < 1).all() and (known < 0).any() and (known.round(3) != known).any():
        raise ValueError(
            f"{place}: the returns look like decimals already, although the library gives "
            "percent. Pass percent=False to keep them as they are, or percent=True."
        )


def _table(rows: Rows, block: _Block, options: ReadOptions, *, first: bool) -> pd.DataFrame:
    breakpoints = _breakpoint_names(rows, block)
    names = breakpoints or _names(rows, block)
    width = len(names) + 1
    for row, cells in zip(block.rows, block.cells, strict=True):
        if len(cells) < width or any(cells[width:]):
            raise rows.wrong_width(row, ["date", *names])

    dates, dayfirst = parse_dates(
        [cells[0] for cells in block.cells],
        lambda position: rows.place(block.rows[position], 1),
        options.dayfirst,
        options.date_format,
    )
    if not dates.is_unique:
        again = int(dates.duplicated().argmax())
        raise ValueError(
            f"{rows.place(block.rows[again])}: the date {block.cells[again][0]} occurs twice in "
            "one table. Keep one row per date."
        )
    text = Coded.of(np.array([cells[1:width] for cells in block.cells], dtype=object))

    def locate(code: int) -> str:
        row, column = divmod(text.first_row(code), len(names))
        return rows.place(block.rows[row], names[column])

    decimal = options.decimal or settle_decimal(text.cells, locate, point_is_usual=rows.sep != ";")
    distinct, signed = parse_numbers(text.cells, decimal, locate, options.missing_words)
    distinct[np.isin(distinct, [*FRENCH_CODES, *options.missing_codes])] = np.nan
    values = distinct[text.codes]

    title = "Breakpoints" if breakpoints else _title(rows, block.text, first=first)
    percent = bool(signed.any()) or (_holds_returns(title) and options.percent is not False)
    if percent and options.percent is None and not signed.any():
        _check_units(title, values, rows.place(block.rows[0]))
    frame = pd.DataFrame(from_percent(values) if percent else values, dates, names).sort_index()
    frame.attrs = {
        "title": title or _plain_title(frame.index),
        "decimal": decimal,
        "dayfirst": dayfirst,
        "percent": percent,
    }
    return frame


def _plain_title(dates: pd.Index) -> str:
    if isinstance(dates, pd.PeriodIndex):
        return {"M": "Monthly", "Q": "Quarterly", "Y": "Annual"}[dates.freqstr[0]]
    return "Weekly" if dates.diff().median() > pd.Timedelta(days=4) else "Daily"


def french_tables(rows: Rows, options: ReadOptions) -> Iterator[pd.DataFrame]:
    """Yield each table, with its title and what was detected in ``attrs``."""
    for position, block in enumerate(_blocks(rows, options.date_format)):
        yield _table(rows, block, options, first=position == 0)
