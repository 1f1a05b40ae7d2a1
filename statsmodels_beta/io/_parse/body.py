"""A table's body as a frame of dates by assets."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from ..._util.typing import BoolArray, FloatArray, IntArray
from .dates import parse_dates, unreadable_date
from .layout import Layout, twin_date_columns, unnamed_columns
from .numbers import MISSING, evident_decimal, is_missing, parse_numbers, settle_decimal, tidy
from .rows import label
from .source import check_size
from .table import Table


class Body:
    """The rows of a table that hold data: their dates, their assets and their values."""

    def __init__(
        self, table: Table, layout: Layout, decimal: str | None, markers: Collection[str]
    ) -> None:
        self.table, self.layout, self.markers = table, layout, markers
        others = sorted({*range(len(table.names))} - {table.time, *layout.values})
        # The wanted columns speak first, but any other can show what 1,234 means.
        self.decimal = decimal or next(
            filter(None, (self._evidence(columns) for columns in (layout.values, others))), None
        )
        unnamed = [i for i in unnamed_columns(table) if i not in layout.values]
        twins = [i for i in twin_date_columns(table) if i not in layout.values]
        entity = [] if layout.entity is None else [layout.entity]
        labels = list(dict.fromkeys([table.time, *unnamed, *twins, *entity]))
        self._text, self._cells = table.read(
            labels, layout.values, self.decimal, {*MISSING, *markers}
        )
        self._positions: Any = range(len(self._cells))
        self._drop_rows_without_data()
        for column in unnamed:
            codes, cells = self._text[column]
            filled = np.array([not is_missing(cell) for cell in cells])[codes]
            self._refuse(filled, column, "is in a column without a name. Name or remove the column")
        for column in twins:
            dates, twin = (np.take(*self._text[i][::-1]) for i in (table.time, column))
            advice = "differs from the row's first date. Save each asset's columns as one file"
            self._refuse(dates != twin, column, advice)

    def _refuse(self, wrong: BoolArray, column: int, reason: str) -> None:
        if wrong.any():
            row, (codes, cells) = int(wrong.argmax()), self._text[column]
            raise ValueError(f"{self.place(row, column)}: {cells[codes[row]]!r} {reason}.")

    def _evidence(self, columns: list[int]) -> str | None:
        return evident_decimal(cells[i] for cells in self.table.sample for i in columns)

    def place(self, row: int, column: int) -> str:
        """Name a cell for a message."""
        return self.table.place(self._positions[row], column)

    def _drop_rows_without_data(self) -> None:
        table = self.table
        codes, cells = self._text[table.time]
        undated = np.array([not re.search(r"\d", cell) for cell in cells])
        text = np.frombuffer(table.rows.data, np.uint8)
        initial = text[table.rows.starts[table.first : table.stop]]
        commented = (initial == ord("#")) | (initial == ord("/"))
        dropped = []
        for row in np.flatnonzero(undated[codes] | commented).tolist():
            if table.holds_no_data(row):
                dropped.append(row)
            elif undated[codes[row]]:
                raise unreadable_date(cells[codes[row]], self.place(row, table.time))
        if dropped:
            self._positions = kept = np.delete(np.arange(len(codes)), dropped)
            self._cells = self._cells[kept]
            for column, (codes, cells) in self._text.items():
                codes, used = pd.factorize(codes[kept])
                self._text[column] = codes, [cells[code] for code in used]

    def dates(self, dayfirst: bool | None) -> tuple[IntArray, pd.Index, bool | None]:
        """Return each row's position among the sorted dates, those, and the order of the day."""
        time = self.table.time
        codes, cells = self._text[time]
        dates, dayfirst = parse_dates(
            cells,
            lambda code: self.place(int(np.argmax(codes == code)), time),
            dayfirst,
            self.table.date_format,
        )
        index = dates.unique().sort_values()
        return index.get_indexer(dates)[codes], index, dayfirst

    def entities(self, column: int) -> tuple[IntArray, pd.Index]:
        """Return each row's position among the sorted assets, and those."""
        codes, cells = self._text[column]
        names: list[Any] = [label(cell) for cell in cells]
        if "" in names:
            raise ValueError(
                f"{self.place(int(np.argmax(codes == names.index(''))), column)}: the row names no "
                "asset. Fill the cell, or choose another column with entity=."
            )
        # A PERMNO is a number, while a code with leading zeros is text.
        if all(re.fullmatch(r"(0|[1-9][0-9]{0,17})(\.0)?", tidy(name)) for name in names):
            names = [int(tidy(name).removesuffix(".0")) for name in names]
        assets = pd.Index(sorted(set(names)))
        return assets.get_indexer(names)[codes], assets

    def numbers(self) -> tuple[FloatArray, BoolArray]:
        """Return the values as written, and which of them had a percent sign."""
        columns = self.layout.values
        cells = self._cells
        if cells.dtype == float:
            return cells, np.zeros(cells.shape, dtype=bool)

        def locate(position: int) -> str:
            return self.place(position // len(columns), columns[position % len(columns)])

        flat = np.where(pd.isna(cells), "", cells).ravel()
        if self.decimal is None:
            dotted_dates = self.table.sample[0][self.table.time].count(".") > 1
            usual = self.table.sep == "," or not (self.table.sep == ";" or dotted_dates)
            self.decimal = settle_decimal(flat, locate, point_is_usual=usual)
        values, signed = parse_numbers(flat, self.decimal, locate, self.markers)
        return values.reshape(cells.shape), signed.reshape(cells.shape)

    def spread(
        self, values: FloatArray, slots: IntArray, size: int, limit: int
    ) -> tuple[FloatArray, int]:
        """Put each row into its slot. Return the result and the number of repeated rows."""
        # A long file can ask for a vast frame. It may have half as many cells as the limit bytes.
        check_size(2 * size * values.shape[1], limit, f"As dates by assets, {self.table.rows.name}")
        taken = np.zeros(size, dtype=bool)
        taken[slots] = True
        result = np.full((size, values.shape[1]), np.nan)
        result[slots] = values
        repeats = len(slots) - int(np.count_nonzero(taken))
        if repeats:
            kept = result[slots]
            differs = ((kept != values) & ~(np.isnan(kept) & np.isnan(values))).any(axis=1)
            if differs.any():
                row = int(differs.argmax())
                last = int(np.flatnonzero(slots == slots[row])[-1])
                raise ValueError(
                    f"{self.place(last, self.table.time)}: a duplicate of the date in "
                    f"{self.table.rows.place(self.table.first + self._positions[row])}, with other "
                    "values. Keep one row per date and asset, or name the column that tells the "
                    "assets apart with entity=."
                )
        return result, repeats
