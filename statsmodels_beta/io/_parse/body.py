"""The rows of a table that hold data: their dates, their labels and their numbers."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._util.typing import BoolArray, FloatArray, IntArray
from .columns import is_counter
from .dates import parse_dates, unreadable_date
from .layout import Layout
from .numbers import (
    MISSING,
    evident_decimal,
    is_missing,
    is_number,
    parse_numbers,
    settle_decimal,
)
from .table import Coded, FrameTable, Table
from .time_columns import part_number, twin_date_columns

_CRSP_LETTERS = [f"{dot}{letter}" for letter in "ABCDEPST" for dot in ("", ".")]


class Dates(NamedTuple):
    """The sorted dates, and for each column of dates every row's position among them, or -1."""

    labels: pd.Index
    slots: dict[int, IntArray]
    dayfirst: bool | None


class Body:
    """A table's body, read once."""

    def __init__(self, table: Table, layout: Layout, decimal: str | None, keys: list[int]) -> None:
        """Read the dates, the values, their factors, the assets and any further `keys`."""
        self.table, self.layout = table, layout
        self.columns = [*layout.values, *layout.factors]
        self.decimal = decimal or self._evident_decimal()
        self._markers = table.options.missing_words
        if table.options.kind == "returns":
            self._markers += _CRSP_LETTERS if layout.crsp else ["B", "C"]
        #: For each value column, the column of its dates.
        self.date_of = dict.fromkeys(self.columns, table.time)
        twins = [i for i in twin_date_columns(table.names, table.time) if i not in self.columns]
        if table.own_dates and not layout.entity:
            self.date_of = {i: table.own_dates.get(i, table.time) for i in self.columns}
            twins = []
        self._date_columns = list(dict.fromkeys(self.date_of.values()))
        used = {*table.date_columns, *self.columns}
        unnamed = [i for i, name in enumerate(table.names) if not name and i not in used]
        unnamed = [i for i in unnamed if not is_counter(table, i)]
        labels = [*self._date_columns, *table.parts.values(), *unnamed, *twins, *layout.entity]
        self._labels, self._numbers, self._text_rows, self._text = table.read(
            list(dict.fromkeys([*labels, *keys])),
            self.columns,
            self.decimal,
            {*MISSING, *self._markers},
        )
        self._positions: Any = range(len(self._numbers))
        self.skipped_rows = self._drop_rows_without_data()
        #: The columns without a name that hold notes.
        self.notes = [column for column in unnamed if self._holds_notes(column)]
        for column in twins:
            dates, twin = (self._labels[i] for i in (table.time, column))
            differs = np.take(dates.cells, dates.codes) != np.take(twin.cells, twin.codes)
            advice = "differs from the row's first date. Remove or rename one of the columns"
            self._refuse(differs, column, advice)

    def _evident_decimal(self) -> str | None:
        """Return the decimal mark that the first rows show."""
        table = self.table
        others = sorted({*range(len(table.names))} - {*table.date_columns, *self.columns})
        # The wanted columns speak first, but any other can show what 1,234 means.
        for columns in (self.columns, [i for i in others if i not in self.layout.entity]):
            if mark := evident_decimal(cells[i] for cells in table.sample for i in columns):
                return mark
        holds_no_comma = table.sep == "," and b'"' not in table.rows.data
        return "." if holds_no_comma and not isinstance(table, FrameTable) else None

    def _refuse(self, wrong: BoolArray, column: int, reason: str) -> None:
        if wrong.any():
            row, (codes, cells) = int(wrong.argmax()), self._labels[column]
            raise ValueError(f"{self.place(row, column)}: {cells[codes[row]]!r} {reason}.")

    def _cells_that(self, test: Any, column: int) -> BoolArray:
        codes, cells = self._labels[column]
        passes = np.array([bool(test(cell)) for cell in cells])
        return passes[codes] if passes.any() else np.zeros(len(codes), dtype=bool)

    def _holds_notes(self, column: int) -> bool:
        """Refuse numbers without a name that may be an asset, or the end of a split cell."""
        numbers = self._cells_that(is_number, column)
        apart = column > 0 and not self.table.names[column - 1]
        if not (apart and 4 * np.count_nonzero(numbers) <= len(numbers)):
            reason = "is in a column without a name. Name or remove the column"
            self._refuse(numbers, column, reason)
        return not all(map(is_missing, self._labels[column].cells))

    def place(self, row: int, column: int | None = None) -> str:
        """Name a row or cell for a message."""
        return self.table.place(self._positions[row], column)

    def _drop_rows_without_data(self) -> int:
        table = self.table
        undated = np.logical_and.reduce(
            [self._cells_that(lambda c: not re.search(r"\d", c), i) for i in self._date_columns]
        )
        wordy = self._cells_that(lambda cell: cell.count(" ") > 1, self._date_columns[0])
        dropped = []
        for row in np.flatnonzero(undated | wordy | table.may_be_comments()).tolist():
            if table.holds_no_data(row):
                dropped.append(row)
            elif undated[row] and not table.own_dates:
                codes, cells = self._labels[table.time]
                raise unreadable_date(cells[codes[row]], self.place(row, table.time))
        if dropped:
            self._positions = kept = np.delete(np.arange(len(undated)), dropped)
            self._labels = {column: text.take(kept) for column, text in self._labels.items()}
            self._numbers = self._numbers[kept]
            stays = ~np.isin(self._text_rows, dropped)
            self._text = self._text.take(stays)
            self._text_rows = np.searchsorted(kept, self._text_rows[stays])
        if not len(self._numbers):
            raise ValueError(f"{table.name} has no row of data.")
        return len(dropped)

    def labels(self, columns: list[int]) -> list[Coded]:
        """Return some columns as text, reading those that were not needed so far."""
        if absent := [column for column in columns if column not in self._labels]:
            for column, text in self.table.read(absent, [], None, ()).labels.items():
                self._labels[column] = text.take(np.asarray(self._positions))
        return [self._labels[column] for column in columns]

    def _joined_parts(self) -> Coded:
        """Return the dates that a year and its further columns make."""
        table = self.table
        years, *parts = self.labels([table.time, *table.parts.values()])
        if len(years.cells) > 1 and all(len(part.cells) == 1 for part in parts):
            return years  # The same month of every year is a year's close.
        dates = years
        for (name, column), part in zip(table.parts.items(), parts, strict=True):
            self._refuse(
                self._cells_that(lambda c: not part_number(c), column), column, f"is no {name}"
            )
            joint = "q" if name == "quarter" else "-"
            codes, pairs = pd.factorize(dates.codes * np.int64(len(part.cells)) + part.codes)
            starts = dates.cells if dates is not years else [part_number(c) for c in years.cells]
            ends = [part_number(cell) for cell in part.cells]
            cells = [f"{starts[p // len(ends)]}{joint}{ends[p % len(ends)]}" for p in pairs]
            dates = Coded(codes, cells)
        return dates

    def dates(self) -> Dates:
        """Read all columns of dates under one order of day and month."""
        table, columns = self.table, self._date_columns
        text = self._joined_parts() if table.parts else Coded.joined(self.labels(columns))
        # Where assets have their own dates, the shorter histories leave cells empty.
        known = [
            code for code, c in enumerate(text.cells) if not (table.own_dates and is_missing(c))
        ]
        if not known:
            raise ValueError(f"{table.name} has no dates for the columns that were asked for.")

        def locate(position: int) -> str:
            column, row = divmod(text.first_row(known[position]), len(self._numbers))
            return self.place(row, columns[column])

        cells = [text.cells[code] for code in known]
        dates, dayfirst = parse_dates(
            cells, locate, table.options.dayfirst, table.options.date_format
        )
        labels = dates.unique().sort_values()
        slots = np.full(len(text.cells), -1)
        slots[known] = labels.get_indexer(dates)
        by_column = slots.take(text.codes).reshape(len(columns), -1)
        return Dates(labels, dict(zip(columns, by_column, strict=True)), dayfirst)

    def numbers(self) -> tuple[FloatArray, BoolArray | None]:
        """Return the values as written, and which of them had a percent sign, if any had."""
        text, values = self._text, self._numbers
        if not len(self._text_rows):
            return values, None

        def locate(code: int) -> str:
            row, column = divmod(text.first_row(code), len(self.columns))
            return self.place(self._text_rows[row], self.columns[column])

        if self.decimal is None:
            dotted_dates = self.table.sample[0][self.table.time].count(".") > 1
            usual = self.table.sep == "," or not (self.table.sep == ";" or dotted_dates)
            self.decimal = settle_decimal(text.cells, locate, point_is_usual=usual)
        distinct, has_sign = parse_numbers(text.cells, self.decimal, locate, self._markers)
        values[self._text_rows] = distinct[text.codes]
        if not has_sign.any():
            return values, None
        signed = np.zeros(values.shape, dtype=bool)
        signed[self._text_rows] = has_sign[text.codes]
        return values, signed
