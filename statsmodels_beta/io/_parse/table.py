"""A file's table, and its columns as pandas reads them."""

import io
import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._util.progress import with_bar
from ..._util.typing import FloatArray, IntArray
from .frames import as_written
from .header import is_comment, is_note
from .numbers import is_missing, is_number
from .options import ReadOptions
from .rows import Rows, in_threads

#: The bytes of a piece of the body, for a table of few columns and for one of many.
_CHUNK, _WIDE_CHUNK = 2**23, 2**19
#: From so many columns on, their cells are parsed as if they were one column.
_MANY = 40
# Before 3.1, pandas rounds long decimals wrongly unless it is asked not to.
_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
_EXACT_FLOATS = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}


class Coded(NamedTuple):
    """Text as a code for each cell, and the distinct cells in the order of the file."""

    codes: np.ndarray
    cells: list[str]

    @classmethod
    def of(cls, values: Any) -> "Coded":
        """Code an array. NaN is an empty cell."""
        codes, distinct = pd.factorize(values.ravel() if values.ndim > 1 else values)
        cells = list(map(str, np.asarray(distinct, dtype=object).tolist()))
        if len(codes) and codes.min() < 0:
            codes[codes < 0] = len(cells)
            cells.append("")
        return cls(codes.astype(np.int32).reshape(values.shape), cells)

    @classmethod
    def joined(cls, parts: Sequence["Coded"]) -> "Coded":
        """Join the pieces of a column."""
        every = cls.of(np.array([cell for part in parts for cell in part.cells], dtype=object))
        if len(parts) == 1 and len(every.cells) == len(parts[0].cells):
            return parts[0]
        new = np.split(every.codes, np.cumsum([len(part.cells) for part in parts]))
        codes = [codes.take(part.codes) for codes, part in zip(new, parts, strict=False)]
        return cls(np.concatenate(codes), every.cells)

    def take(self, rows: Any) -> "Coded":
        """Keep some rows, and forget the cells that only others have."""
        kept = self.codes[rows]
        codes, used = pd.factorize(kept.ravel())
        return Coded(codes.reshape(kept.shape), [self.cells[code] for code in used])

    def first_row(self, code: int) -> int:
        """Return where a cell first occurs, counting along the rows."""
        return int(np.argmax(self.codes.ravel() == code))


class Cells(NamedTuple):
    """The columns that were asked for."""

    labels: dict[int, Coded]
    #: The value columns, in the rows where all are plain numbers.
    numbers: FloatArray
    #: The other rows, and their value columns as text.
    text_rows: IntArray
    text: Coded


class _Piece(NamedTuple):
    labels: dict[int, Coded]
    values: np.ndarray


@dataclass
class Table:
    """A table's place in its file, and what its header says."""

    rows: Rows
    options: ReadOptions
    sep: str
    #: The rows from `first` up to `stop` are the body.
    first: int
    stop: int
    #: The cells of the first rows of the body.
    sample: list[list[str]]
    heading: list[int]
    names: list[str]
    assets: list[str] | None
    units: Sequence[str]
    #: The position of the dates, or of the years if they have `parts`.
    time: int
    parts: dict[str, int]
    #: Where assets have their own dates, those of each other column.
    own_dates: dict[int, int]

    @property
    def name(self) -> str:
        """The file's name."""
        return self.rows.name

    @property
    def date_columns(self) -> set[int]:
        """The positions of all dates and their parts."""
        return {self.time, *self.parts.values(), *self.own_dates.values()}

    def column_title(self, column: int) -> str | int:
        """Name a column for a message, by its number if need be."""
        if self.assets and self.assets[column]:
            return f"{self.names[column]} {self.assets[column]}"
        return self.names[column] or column + 1

    def place(self, position: int, column: int | None = None) -> str:
        """Name the row or cell at a position in the body."""
        title = None if column is None else self.column_title(column)
        return self.rows.place(self.first + position, title)

    def holds_no_data(self, position: int) -> bool:
        """Tell whether a row of the body is blank, a comment, a note or the header again."""
        cells = self.rows.cells(self.first + position)
        if is_comment(cells) or is_note(cells):
            return True
        return any(cells == self.rows.cells(row) for row in self.heading)

    def may_be_comments(self) -> Any:
        """Mark the rows that begin as a comment does."""
        initial = self.rows.text[self.rows.starts[self.first : self.stop]]
        return (initial == ord("#")) | (initial == ord("/"))

    def _ends_in_a_note(self, cells: list[str]) -> bool:
        """Tell a remark beside a row from a cell that a stray separator pushed out."""
        width = len(self.names)
        if any(is_number(cell) or re.search(r"^\d|\d$", cell) for cell in cells[width : width + 1]):
            return False
        dated = self.date_columns
        others = [cell for column, cell in enumerate(cells[:width]) if column not in dated]
        named = [name for column, name in enumerate(self.names) if column not in dated]
        pairs = zip(named, others, strict=True)
        return all(is_number(cell) or is_missing(cell) for name, cell in pairs if name)

    def _check_widths(self) -> None:
        """Refuse ragged rows, which pandas would pad with NaN or cut."""
        rows, width = self.rows, len(self.names)
        ragged = self.first + np.flatnonzero(rows.widths[self.first : self.stop] != width)
        last_bytes = rows.text[rows.starts[ragged + 1] - 2]
        trailing = (rows.widths[ragged] == width + 1) & (last_bytes == ord(rows.sep))
        for position in (ragged[~trailing] - self.first).tolist():
            cells = rows.cells(self.first + position)
            # Where assets have their own dates, a row may end with the last history that goes on.
            dated = self.own_dates.get(len(cells) + 1) == len(cells)
            short = any(self.names[len(cells) :]) and not dated
            long = any(cells[width:]) and not self._ends_in_a_note(cells)
            if (short or long) and not self.holds_no_data(position):
                raise rows.wrong_width(self.first + position, self.names)

    def _parse(self, text: Any, width: int, dtype: dict[int, Any], **options: Any) -> pd.DataFrame:
        # A first row of our own fixes the width, and keeps pandas from converting 007 or True.
        lead = self.rows.sep.join("0" if dtype.get(i) is float else "text" for i in range(width))
        data = b"".join([f"{lead}\n".encode(), text])
        # pandas is a quarter slower when it looks for padding.
        padded = b" " in data and (f"{self.rows.sep} ".encode() in data or b"\n " in data)
        frame = pd.read_csv(
            io.BytesIO(data),
            sep=self.rows.sep,
            header=None,
            usecols=list(dtype),
            dtype=dtype,
            keep_default_na=False,
            skip_blank_lines=False,
            skipinitialspace=padded and self.rows.sep != "\t",
            low_memory=False,
            **(_EXACT_FLOATS | options),
        )
        return frame.iloc[1:]

    def _read_few(
        self,
        span: tuple[int, int],
        labels: list[int],
        values: list[int],
        kind: type,
        **options: Any,
    ) -> _Piece:
        """Read some rows with pandas, column by column."""
        rows = self.rows
        text = memoryview(rows.data)[rows.starts[span[0]] : rows.starts[span[1]]]
        if "na_values" in options:
            options["na_values"] = dict.fromkeys(values, options["na_values"])
        dtype = dict.fromkeys(labels, "category") | dict.fromkeys(values, kind)
        frame = self._parse(text, len(self.names), dtype, **options)
        if len(frame) != span[1] - span[0]:
            raise ValueError("pandas sees another number of rows")
        coded = {column: Coded.of(frame[column].array) for column in labels}
        return _Piece(coded, frame[values].to_numpy(kind))

    def _read_many(
        self,
        span: tuple[int, int],
        labels: list[int],
        values: list[int],
        kind: type,
        **options: Any,
    ) -> _Piece:
        """Read some rows with each cell on a line of its own, as pandas is slow on wide tables."""
        rows = self.rows
        start, stop = rows.starts[list(span)]
        ends = rows.cell_ends(start, stop)
        text = rows.text[start:stop].copy()
        text[ends] = ord("\n")
        widths = rows.widths[span[0] : span[1], None]
        first_cells = np.cumsum(widths)[:, None] - widths

        def bytes_of(columns: IntArray) -> IntArray:
            """Return where the columns' cells lie, each with the line feed that ends it."""
            cells = (first_cells + columns)[columns < widths]
            stops = ends[cells] + 1
            lengths = stops - np.where(cells > 0, ends[cells - 1] + 1, 0)
            return np.repeat(stops - np.cumsum(lengths), lengths) + np.arange(lengths.sum())

        def parse(columns: list[int], dtype: type, **options: Any) -> np.ndarray:
            ordered, back = np.unique(np.array(columns, dtype=int), return_inverse=True)
            if 2 * len(ordered) < widths.max():
                lines = text[bytes_of(ordered)]
            else:
                lines = np.delete(text, bytes_of(np.setdiff1d(np.arange(widths.max()), ordered)))
            parsed = self._parse(lines, 1, {0: dtype}, **options)[0].to_numpy()
            if (present := ordered < widths).all():
                table = parsed.reshape(present.shape)
            else:
                table = np.full(present.shape, np.nan, dtype=dtype)
                table[present] = parsed
            return table if ordered.tolist() == columns else table[:, back]

        if _EXACT_FLOATS and _are_short(text.tobytes(), ends):
            options["float_precision"] = "high"
        coded = dict(zip(labels, map(Coded.of, parse(labels, object).T), strict=True))
        return _Piece(coded, parse(values, kind, **options))

    def read(
        self, labels: list[int], values: list[int], decimal: str | None, missing: Collection[str]
    ) -> Cells:
        """Read `labels` as text, and `values` as floats in the pieces where they are plain."""
        self._check_widths()
        rows = self.rows
        many = len(labels) + len(values) >= _MANY
        self.options.check_size(
            2 * (self.stop - self.first) * len(values), f"As a table, {self.name}"
        )
        numbers = np.empty((self.stop - self.first, len(values)))

        def read_piece(span: tuple[int, int]) -> tuple[dict[int, Coded], Coded | None]:
            target = numbers[span[0] - self.first : span[1] - self.first]
            regular = rows.widths[span[0] : span[1]].max() <= 2 * len(self.names)
            read_span = self._read_many if many and regular else self._read_few
            if decimal not in (None, rows.sep):
                with suppress(ValueError):
                    marks = list(missing)
                    piece = read_span(span, labels, values, float, decimal=decimal, na_values=marks)
                    if not np.isinf(piece.values).any():
                        target[:] = piece.values
                        return piece.labels, None
            try:
                piece = read_span(span, labels, values, object)
            except ValueError:
                row = next((r for r in range(*span) if rows.line(r).count('"') % 2), span[0])
                raise ValueError(
                    f"{rows.place(row)}: the table is damaged here, or a quote is not closed."
                ) from None
            return piece.labels, Coded.of(piece.values)

        size = _WIDE_CHUNK if many else _CHUNK
        offsets = np.arange(rows.starts[self.first], rows.starts[self.stop], size)
        spans = list(pairwise(np.unique([*np.searchsorted(rows.starts, offsets), self.stop])))
        progress = self.options.progress if values else False
        pieces = list(
            with_bar(in_threads(read_piece, spans), progress, self.name, "part", len(spans))
        )
        coded = {column: Coded.joined([piece[column] for piece, _ in pieces]) for column in labels}
        text = {span: part for span, (_, part) in zip(spans, pieces, strict=True) if part}
        if not text:
            return _all_numbers(coded, numbers)
        text_rows = np.concatenate([np.arange(*span) for span in text]) - self.first
        return Cells(coded, numbers, text_rows, Coded.joined(list(text.values())))


def _are_short(text: bytes, ends: IntArray) -> bool:
    """Tell whether pandas' fast conversion is exact: up to 15 digits and exponents from -7 to 7."""
    far = (re.search(letter + rb"[-+]?0*([89]|[1-9]\d)", text) for letter in (b"e", b"E"))
    return bool(np.diff(ends, prepend=-1).max() <= 16) and not any(far)


def _all_numbers(labels: dict[int, Coded], numbers: FloatArray) -> Cells:
    no_rows = np.empty((0, numbers.shape[1]), dtype=int)
    return Cells(labels, numbers, np.empty(0, dtype=int), Coded(no_rows, []))


@dataclass
class FrameTable(Table):
    """A Stata or Parquet file's table, whose first rows were written out to find its layout."""

    frame: pd.DataFrame

    def place(self, position: int, column: int | None = None) -> str:
        """Name the row or cell at a position in the body."""
        place = f"{self.name}, row {position + 1}"
        return place if column is None else f"{place}, column {self.column_title(column)!r}"

    def holds_no_data(self, position: int) -> bool:
        """Tell whether a row is empty."""
        return all(pd.isna(cell) or cell == "" for cell in self.frame.iloc[position])

    def may_be_comments(self) -> Any:
        """Mark no row, as these formats have no comments."""
        return False

    def _values(self, column: int) -> Any:
        values = self.frame.iloc[:, column]
        return as_written(values) if values.dtype.kind == "f" else values

    def read(
        self, labels: list[int], values: list[int], decimal: str | None, missing: Collection[str]
    ) -> Cells:
        """Read `labels` as text, and `values` as floats if the file holds them as numbers."""
        coded = {column: Coded.of(self._values(column)) for column in labels}
        numbers = np.empty((len(self.frame), len(values)))
        kinds = [dtype.kind for dtype in self.frame.dtypes]
        if all(kinds[column] in "fiu" for column in values):
            for position, column in enumerate(values):
                numbers[:, position] = as_written(self.frame.iloc[:, column])
            if not np.isinf(numbers).any():
                return _all_numbers(coded, numbers)
        parts = [Coded.of(self._values(column)) for column in values]
        codes, cells = Coded.joined(parts)
        text = Coded(codes.reshape(len(values), -1).T, cells)
        return Cells(coded, numbers, np.arange(len(numbers)), text)
