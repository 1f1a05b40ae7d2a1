"""Where a file's table lies: its separator, header, dates and last row."""

import re
from collections import Counter
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from ..._util.validation import check_names
from .across import dates_across, turn
from .dates import read_date, unreadable_date
from .fields import TIMES, key, speaks_of_time
from .header import Lines, find_header, first_row, is_comment, is_footnote
from .numbers import is_number
from .options import ReadOptions, as_list
from .rows import SPACES, Rows, label, separator, split
from .source import SAMPLE, Source, from_frame
from .table import FrameTable, Table
from .time_columns import date_column, date_parts, named_parts, own_dates


def _tabulated(source: Source) -> Source:
    """Turn columns that spaces separate into columns that tabs separate."""
    lines = source.data.decode().split("\n")
    filled = [line.strip() for line in lines if line.strip()] or [""]
    wide_gaps = sum("  " in line for line in filled) > len(filled) / 2
    width = Counter(len(split(line, SPACES)) for line in filled).most_common(1)[0][0]

    def cells(line: str) -> list[str]:
        words = split(line, SPACES)
        return re.split(r"\s{2,}", line.strip()) if wide_gaps and len(words) > width else words

    return replace(source, data="\n".join("\t".join(cells(line)) for line in lines).encode())


def _head(rows: Rows, header: int | None) -> Lines:
    """Return the first rows that are no comments."""
    lines = ((row, rows.cells(row)) for row in range(header or 0, len(rows)))
    comments: Lines = {}
    head: Lines = {}
    for row, cells in islice(lines, 50 * SAMPLE):
        (comments if is_comment(cells) and row != header else head)[row] = cells
        if len(head) == SAMPLE:
            break
    # numpy writes the header as a comment, and "#" can be the name of a row counter.
    for row, cells in comments.items():
        if len(cells) > 1 and row + 1 == next(iter(head), 0) and {*map(key, cells)} & {*TIMES}:
            head = {row: [cells[0].lstrip("# "), *cells[1:]], **head}
    return head


class _Title(NamedTuple):
    name: str
    row: int
    column: int


def _title_of_dates(head: Lines) -> _Title | None:
    """Return the last cell above the numbers that may name the dates, such as "Trading Day"."""
    titles = [
        _Title(label(cell), row, column)
        for row, cells in islice(head.items(), 20)
        if len(cells) > 1 and not any(map(is_number, cells[:40]))
        for column, cell in list(enumerate(cells[:3]))[::-1]
        if speaks_of_time(cell) and len(cell) < 30
    ]
    return titles[-1] if titles else None


def _no_table(rows: Rows, head: Lines, date_format: str | None) -> ValueError:
    if title := _title_of_dates(head):
        for row in [row for row in head if row > title.row][:1]:
            cell = "".join(head[row][title.column : title.column + 1])
            if re.search(r"\d", cell) and not read_date(cell, date_format, serial=True):
                return unreadable_date(cell, rows.place(row, title.name))
    return ValueError(
        f"{rows.name} has no table: no column of dates stands beside a column of numbers. If it "
        "has one, name it with time=, or pass sep, header or date_format. A spreadsheet's day "
        "counts, such as 45327, are read only in a column that is named as dates."
    )


def _table(rows: Rows, head: Lines, sep: str, options: ReadOptions) -> Table:
    """Find the date column, the header and the body."""
    date_format = options.date_format
    asked = [str(name) for name in as_list(options.time)]
    time = date_column(head, next(iter(asked), None), date_format)
    if time is None and not asked and (title := _title_of_dates(head)):
        time = date_column(head, title.name, date_format)  # Under it, day counts are dates too.
    first = None if time is None else first_row(head, time, date_format)
    if time is None or first is None:
        raise _no_table(rows, head, date_format)
    stop = len(rows)
    while stop > first + 1 and is_footnote(rows.cells(stop - 1), head[first], time, date_format):
        stop -= 1
    sample = [cells for row, cells in head.items() if first <= row < stop]
    width = max(Counter(map(len, sample)).most_common(1)[0][0], time + 1)
    above = {row: cells for row, cells in head.items() if row < first}
    heading, names, assets, units = find_header(rows, above, sample, time, width, named=bool(asked))
    sample = [cells + [""] * (len(names) - len(cells)) for cells in sample]
    if asked and not assets:
        check_names("time", asked, names)
        if names[time] != asked[0]:
            raise unreadable_date(sample[0][names.index(asked[0])], rows.place(first, asked[0]))
    if len(asked) > 1 and not assets:
        parts = named_parts(names, sample, asked[1:])
    else:
        parts = {} if date_format else date_parts(names, sample, time)
    owners = {} if parts else own_dates(names, sample, time, date_format)
    for column, owner in owners.items():
        # An asset's name may stand above its dates, with none above its values.
        if column == owner + 1 and not names[column] and key(names[owner]) not in TIMES:
            names[column], names[owner] = names[owner], ""
    return Table(
        rows=rows,
        options=options,
        sep=sep,
        first=first,
        stop=stop,
        sample=sample,
        heading=heading,
        names=names,
        assets=assets,
        units=units,
        time=time,
        parts=parts,
        own_dates=owners,
    )


def _check_not_day_counts(table: Table) -> None:
    """Refuse a bare count of days outside a spreadsheet: each program has its own day zero."""
    cell = table.sample[0][table.time]
    if re.fullmatch(r"\d{5}(\.\d+)?", cell) and not read_date(cell, table.options.date_format):
        raise ValueError(
            f"{table.place(0, table.time)}: the date {cell!r} is ambiguous, as the file does not "
            "say from which day it counts. Save the column as dates (in Stata: format date %td)."
        )


def find_table(source: Source, options: ReadOptions) -> tuple[Source, Table]:
    """Return a file's table, and its source, which is turned if the dates ran across."""
    sep = separator(source, options.sep, options.date_format)
    rows = Rows(_tabulated(source), "\t") if sep == SPACES else Rows(source, sep)
    head = _head(rows, options.header)
    if across := dates_across(head, options.date_format):
        if source.frame is not None:
            source = from_frame(source.frame, source.name, source.found, None)
            rows = Rows(source, sep)
        source = turn(source, rows, across, options)
        rows = Rows(source, rows.sep)
        options = replace(options, time=None, entity=None, header=None)
        head = _head(rows, None)
    table = _table(rows, head, sep, options)
    if source.frame is None:
        return source, table
    table.stop = len(rows)
    table = FrameTable(**vars(table), frame=source.frame)
    _check_not_day_counts(table)
    return source, table
