"""A file's table: where it lies, and its columns as pandas reads them."""

import io
import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice, pairwise
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..._util.validation import check_names
from .dates import unreadable_date
from .fields import TIMES, key
from .header import date_column, find_header, first_row, is_comment, is_footnote
from .rows import SPACES, Rows, in_threads, separator, split
from .source import Source

#: A column of text: each row's code, and the distinct cells in the order of the file.
Coded: TypeAlias = tuple[np.ndarray, list[str]]

_SAMPLE = 150
_CHUNK = 2**23
# Before 3.1, pandas rounds long decimals wrongly unless it is asked not to.
_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
_EXACT_FLOATS = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}


def _tabulated(source: Source) -> Source:
    """Turn columns that spaces separate into columns that tabs separate."""
    lines = source.data.decode().split("\n")
    filled = [line.strip() for line in lines if line.strip()]
    wide_gaps = sum("  " in line for line in filled) > len(filled) / 2
    width = Counter(len(split(line, SPACES)) for line in filled).most_common(1)[0][0]

    def cells(line: str) -> list[str]:
        words = split(line, SPACES)
        return re.split(r"\s{2,}", line.strip()) if wide_gaps and len(words) > width else words

    return replace(source, data="\n".join("\t".join(cells(line)) for line in lines).encode())


@dataclass
class Table:
    """A table's place in its file."""

    rows: Rows
    sep: str
    date_format: str | None
    #: The rows from `first` up to `stop` are the body.
    first: int
    stop: int
    #: The position of the date column.
    time: int
    #: The cells of the first rows of the body.
    sample: list[list[str]]
    heading: list[int]
    names: list[str]
    assets: list[str] | None
    units: Sequence[str]

    def place(self, position: int, column: int) -> str:
        """Name the cell at a position in the body."""
        name = self.names[column] or column + 1
        if self.assets and self.assets[column]:
            name = f"{name} {self.assets[column]}"
        return self.rows.place(self.first + position, name)

    def holds_no_data(self, position: int) -> bool:
        """Tell whether a row of the body is blank, a comment, a rule or the header again."""
        cells = self.rows.cells(self.first + position)
        return is_comment(cells) or any(cells == self.rows.cells(row) for row in self.heading)

    def _check_widths(self) -> None:
        """Refuse ragged rows, which pandas would pad with NaN or cut."""
        rows, width = self.rows, len(self.names)
        for position in np.flatnonzero(rows.widths[self.first : self.stop] != width).tolist():
            cells = rows.cells(self.first + position)
            short = any(self.names[len(cells) :])
            if (short or any(cells[width:])) and not self.holds_no_data(position):
                raise rows.wrong_width(self.first + position, self.names)

    def _read_rows(self, span: tuple[int, int], dtype: dict[int, Any], **options: Any) -> Any:
        """Read some rows, or return None if pandas cannot, or sees another number of them."""
        rows, width = self.rows, len(self.names)
        # A first row of our own fixes the width, and stops pandas from reading 007 as 7.
        lead = rows.sep.join("text" if dtype.get(i) == "category" else "" for i in range(width))
        body = memoryview(rows.data)[rows.starts[span[0]] : rows.starts[span[1]]]
        try:
            frame = pd.read_csv(
                io.BytesIO(f"{lead}\n".encode() + body),
                sep=rows.sep,
                header=None,
                usecols=list(dtype),
                dtype=dtype,
                keep_default_na=False,
                skip_blank_lines=False,
                skipinitialspace=rows.sep != "\t",
                low_memory=False,
                **options,
                **_EXACT_FLOATS,
            )
        except ValueError:
            return None
        return frame.iloc[1:] if len(frame) == span[1] - span[0] + 1 else None

    def read(
        self, labels: list[int], values: list[int], decimal: str | None, na: Collection[str]
    ) -> tuple[dict[int, Coded], np.ndarray]:
        """Read `labels` as coded text, and `values` as floats if all are plain, else as text."""
        self._check_widths()
        rows = self.rows
        # pandas pays for every column in every piece, and more for a list of marks for each.
        size = _CHUNK * (1 + len(values) // 500)
        marks: Any = list(na) if len(values) > 1 else {i: list(na) for i in values}
        offsets = np.arange(rows.starts[self.first], rows.starts[self.stop], size)
        spans = list(pairwise(np.unique([*np.searchsorted(rows.starts, offsets), self.stop])))
        for kind in (float, object) if decimal not in (None, rows.sep) else (object,):
            read = partial(
                self._read_rows,
                dtype=dict.fromkeys(labels, "category") | dict.fromkeys(values, kind),
                na_values=marks if kind is float else None,
                decimal=decimal if kind is float else ".",
            )
            parts = in_threads(read, spans)
            if all(part is not None for part in parts):
                cells = np.concatenate([part[values].to_numpy(kind) for part in parts])
                if kind is object or _are_plain(cells):
                    return {i: _coded([part[i].array for part in parts]) for i in labels}, cells
        start, stop = next(span for span, part in zip(spans, parts, strict=True) if part is None)
        row = next((row for row in range(start, stop) if rows.line(row).count('"') % 2), start)
        raise ValueError(f"{rows.place(row)}: the table is damaged here, or a quote is not closed.")


def _coded(parts: list[pd.Categorical]) -> Coded:
    """Join the pieces of a column of text."""
    known: dict[str, int] = {}
    codes = []
    for part in parts:
        cells = [*part.categories.tolist(), ""]  # The last is for NaN, whose code is -1.
        new = np.zeros(len(cells), dtype=np.int32)
        for code in pd.unique(part.codes).tolist():
            new[code] = known.setdefault(cells[code], len(known))
        codes.append(new[part.codes])
    return np.concatenate(codes), list(known)


def _are_plain(values: np.ndarray) -> bool:
    """Rule out what pandas takes for floats and we do not: inf, and a column of True and False."""
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    flags = np.isin(low, (0, 1)) & np.isin(high, (0, 1))
    return not (flags | np.isinf(low) | np.isinf(high)).any()


def find_table(
    source: Source, sep: str | None, header: int | None, time: str | None, date_format: str | None
) -> Table:
    """Find the date column, the header and the body."""
    sep = separator(source, sep, date_format)
    rows = Rows(_tabulated(source), "\t") if sep == SPACES else Rows(source, sep)
    lines = ((row, rows.cells(row)) for row in range(header or 0, len(rows)))
    comments: dict[int, list[str]] = {}
    head: dict[int, list[str]] = {}
    for row, cells in islice(lines, 50 * _SAMPLE):
        (comments if is_comment(cells) and row != header else head)[row] = cells
        if len(head) == _SAMPLE:
            break
    # numpy writes the header as a comment, and "#" can be the name of a row counter.
    for row, cells in comments.items():
        if len(cells) > 1 and row + 1 == next(iter(head), 0) and {*map(key, cells)} & {*TIMES}:
            head = {row: [cells[0].lstrip("# "), *cells[1:]], **head}

    column = date_column(head, time, date_format)
    first = None if column is None else first_row(head, column, date_format)
    if column is None or first is None:
        raise ValueError(
            f"{rows.name} has no table: no column of dates stands beside a column of numbers. If "
            "it has one, name it with time=, or pass sep, header or date_format."
        )
    stop = len(rows)
    while stop > first + 1 and is_footnote(rows.cells(stop - 1), head[first], column, date_format):
        stop -= 1
    sample = [cells for row, cells in head.items() if first <= row < stop]
    width = max(Counter(map(len, sample)).most_common(1)[0][0], column + 1)
    above = {row: cells for row, cells in head.items() if row < first}
    heading, names, assets, units = find_header(rows, above, column, width)
    if time is not None and not assets:
        check_names("time", time, names)
        if names[column] != time:
            at = names.index(time)
            raise unreadable_date("".join(sample[0][at : at + 1]), rows.place(first, time))
    sample = [cells + [""] * (len(names) - len(cells)) for cells in sample]
    return Table(rows, sep, date_format, first, stop, column, sample, heading, names, assets, units)
