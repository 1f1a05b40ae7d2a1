"""Delimited text as numbered rows, without splitting more of them than are asked for."""

import csv
import os
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np

from ..._util.typing import IntArray
from .dates import read_date
from .numbers import is_missing, is_number, tidy
from .source import Source

SPACES = " "
_SEPARATORS = (";", "\t", "|", ",")
_BLOCK = 2**20


def in_threads(function: Callable[[Any], Any], pieces: Sequence[Any]) -> Iterator[Any]:
    """Apply a function to the pieces of a file in order, several at a time if it is large."""
    if len(pieces) < 3:
        yield from map(function, pieces)
        return
    with ThreadPoolExecutor(min(4, os.cpu_count() or 1)) as pool:
        yield from pool.map(function, pieces)


def split(line: str, sep: str) -> list[str]:
    """Split one row into stripped cells."""
    if sep == SPACES and '"' not in line:
        # Fixed-width columns run together where a number fills its field.
        return re.sub(r"(\.\d+)-(?=\d+\.)", r"\1 -", line).split()
    cells = None
    if '"' in line:
        with suppress(csv.Error):  # A quote that is not closed makes too long a cell.
            line = line.replace("\n", " ").strip(" ")
            cells = next(csv.reader([line], delimiter=sep, skipinitialspace=True))
    if cells is None:
        cells = line.split(sep)
    return [cell.strip() for cell in cells]


def _lines(data: bytes) -> Iterator[str]:
    start = 0
    while (end := data.find(b"\n", start)) >= 0:
        yield data[start : min(end, start + 2000)].decode(errors="ignore")
        start = end + 1


def separator(source: Source, sep: str | None, date_format: str | None) -> str:
    """Return the separator under which the first rows read best as dates and numbers."""
    if known := source.found.get("sep", sep):
        return known
    lines = list(islice((line for line in _lines(source.data) if re.search(r"\d", line)), 120))

    def score(mark: str) -> float:
        total = 0.0
        for line in lines:
            cells = split(line, mark)[:40] if mark in line else []
            dates = [read_date(cell, date_format, serial=True) for cell in cells]
            if len(cells) > 1 and any(dates):
                pairs = list(zip(dates, cells, strict=True))
                readable = np.mean([bool(d) or is_number(c) or is_missing(c) for d, c in pairs])
                # A number that the wrong separator cut off may pass for a year or a count of days.
                has_day = any(d and d.freq == "D" and not c.isdigit() for d, c in pairs)
                total += readable if has_day else readable / 2
        return total

    scores = {mark: score(mark) for mark in _SEPARATORS}
    # Where no date is readable, the commonest mark gives the best message.
    counts = {mark: sum(mark in line for line in lines) for mark in _SEPARATORS}
    best = max(_SEPARATORS, key=lambda mark: scores[mark] if any(scores.values()) else counts[mark])
    bare = sum(best not in line for line in lines) > len(lines) / 2 or not scores[best]
    return SPACES if bare and score(SPACES) > scores[best] else best


def _quoted_spans(data: bytes, sep: str) -> IntArray:
    """Return the positions of the quotes that open and close cells, in turn."""
    if b'"' not in data:
        return np.empty(0, dtype=np.int64)
    text = np.frombuffer(data, np.uint8)
    quotes = np.flatnonzero(text == ord('"'))
    before = text[quotes[::2] - 1]  # For the first byte this is the last, a line feed.
    if len(quotes) % 2 == 0 and np.isin(before, list(f'{sep}\n"'.encode())).all():
        return quotes
    # Some quotes are plain text, such as an inch mark in a title.
    cell = rf'(?:^|(?<={re.escape(sep)})) *+"(?:[^"]++|"")*+"'.encode()
    spans = [(match.start(), match.end() - 1) for match in re.finditer(cell, data, re.MULTILINE)]
    return np.array(spans, dtype=np.int64).ravel()


class Rows:
    """The rows of a text: where each starts, how many cells it has, and its cells on demand."""

    def __init__(self, source: Source, sep: str) -> None:
        self.name, self.data, self.sep = source.name, source.data, sep
        self.text = np.frombuffer(self.data, np.uint8)
        self._quotes, self._turned = _quoted_spans(self.data, sep), source.turned

        def scan(start: int) -> tuple[IntArray, IntArray, int]:
            """Return a block's row ends, the number of cells up to each, and that of all."""
            marks = self.cell_ends(start, start + _BLOCK)
            breaks = np.flatnonzero(self.text[start:].take(marks) == ord("\n"))
            return marks[breaks] + (start + 1), breaks + 1, len(marks)

        blocks = range(0, len(self.text), _BLOCK)
        ends, counts, totals = zip(*in_threads(scan, blocks), strict=True)
        for count, before in zip(counts[1:], np.cumsum(totals), strict=False):
            count += before
        self.starts = np.concatenate([[0], *ends])
        self.widths = np.diff(np.concatenate([[0], *counts]))

    def cell_ends(self, start: int, stop: int) -> IntArray:
        """Return the separators and line feeds in a range of bytes, counted from its start."""
        block = self.text[start:stop]
        marks = np.flatnonzero((block == ord(self.sep)) | (block == ord("\n")))
        if not len(self._quotes):
            return marks
        low, high = np.searchsorted(self._quotes, [start, stop])
        return marks[(np.searchsorted(self._quotes[low:high] - start, marks) + low) % 2 == 0]

    def __len__(self) -> int:
        return len(self.widths)

    def line(self, row: int) -> str:
        """Return a row as it is written."""
        return self.data[self.starts[row] : self.starts[row + 1] - 1].decode()

    def cells(self, row: int) -> list[str]:
        """Return a row's cells."""
        return split(self.line(row), self.sep)

    def place(self, row: int, column: object = None) -> str:
        """Name a row or cell for a message, counting lines from 1 as an editor does."""
        if self._turned:
            place = f"{self.name}, column {self._turned[row] + 1}"
            return place + ("" if column is None else f", row {column!r}")
        line = self.data.count(b"\n", 0, self.starts[row]) + 1
        return f"{self.name}, row {line}" + ("" if column is None else f", column {column!r}")

    def wrong_width(self, row: int, names: list[str]) -> ValueError:
        """Return the error for a row with too few or too many cells."""
        count = len(self.cells(row))
        return ValueError(
            f"{self.place(row, names[count] if count < len(names) else len(names) + 1)}: the row "
            f"has {count} cells and the header {len(names)}. The file is cut short or damaged "
            f"there, or has another separator than sep={self.sep!r}."
        )


def label(cell: str) -> str:
    """Return a name without padding or invisible characters, and otherwise as it is spelt."""
    cell = unicodedata.normalize("NFC", cell).replace("\u00a0", " ")
    return cell.strip(" \t\ufeff\u200b\u200e\u200f") if tidy(cell) else ""


def is_blank(cells: Iterable[str]) -> bool:
    """Tell whether a row is empty or a rule drawn with dashes."""
    return not any(tidy(cell).strip("-=_:+") for cell in cells)
