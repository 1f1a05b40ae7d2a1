"""Which columns of a table hold the values, and which asset each value belongs to."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from ..._util.text import listing
from ..._util.validation import check_names
from .dates import read_date
from .fields import (
    CRSP,
    ENTITIES,
    PRICES,
    REMARKS,
    RETURNS,
    TIMES,
    VALUES,
    is_field,
    key,
    preferred,
)
from .numbers import is_fraction, is_missing, is_number
from .table import Table


@dataclass(frozen=True)
class Layout:
    """The positions of the value columns and, in a long table, of the assets' names."""

    name: str
    values: list[int]
    entity: int | None = None
    crsp: bool = False


def _filled(table: Table, column: int, most: int | None = None) -> list[str]:
    cells = (row[column] for row in table.sample if not is_missing(row[column]))
    return list(islice(cells, most))


def _is_text(table: Table, column: int) -> bool:
    cells = _filled(table, column, 5)
    return 2 * sum(map(is_number, cells)) < len(cells)


def _is_empty(table: Table, columns: list[int]) -> bool:
    """Tell whether columns hold no number. Only those that start empty are read to their end."""
    if any(_filled(table, column, 1) for column in columns):
        return False
    text, _ = table.read(columns, [], None, ())
    return not any(is_number(cell) for _, cells in text.values() for cell in cells)


def _could_be_ticker(name: str) -> bool:
    return len(name) <= 4 and name.isupper()


def _dates_repeat(table: Table) -> bool:
    return len({row[table.time] for row in table.sample}) < len(table.sample)


def _positions(table: Table, argument: str, names: Any) -> list[int]:
    many = (isinstance(names, Sequence) and not isinstance(names, str)) or hasattr(names, "shape")
    wanted = [str(name) for name in (names if many else [names])]
    available = dict.fromkeys(name for i, name in enumerate(table.names) if i != table.time)
    if not check_names(argument, wanted, available):
        raise ValueError(f"{argument} must name at least one column.")
    return [i for want in wanted for i, name in enumerate(table.names) if name == want]


def _entity(table: Table, candidates: list[int]) -> int | None:
    """Return the column that names each row's asset, if the table is long."""
    if len(candidates) < 2:
        return None
    repeats = _dates_repeat(table)
    named = [i for i in candidates if key(table.names[i]) in ENTITIES]
    while found := preferred(table.names, ENTITIES, named):
        cells = [row[found[0]] for row in table.sample if row[found[0]]]  # NA is a ticker.
        numbers = [cell for cell in cells if is_number(cell)]
        # In a wide table, ID or TIC is an asset, and a row counter names none.
        if 2 * len(numbers) > len(cells):
            recurs = repeats or 2 * len(set(cells)) <= len(cells)
            plausible = recurs and not any(map(is_fraction, numbers))
        else:
            plausible = bool(cells) and (repeats or not numbers)
        if plausible or key(table.names[found[0]]) in CRSP:
            return found[0]
        named.remove(found[0])
    text = [i for i in candidates if _is_text(table, i) and key(table.names[i]) not in REMARKS]
    has_field = preferred(table.names, [*PRICES, *RETURNS, *VALUES], candidates)
    if len(text) == 1 and not is_field(table.names[text[0]]) and (repeats or has_field):
        cells = _filled(table, text[0])
        if 2 * len(cells) > len(table.sample) and (repeats or len(set(cells)) < len(cells) / 2):
            return text[0]
    return None


def _best_filled(table: Table, wanted: list[str], candidates: list[int]) -> list[int]:
    """Return the columns of the best field that is not empty, or else of the best."""
    present = {key(table.names[i]) for i in candidates}
    fields = [preferred(table.names, [name], candidates) for name in wanted if name in present]
    if len(fields) > 1:
        return next((found for found in fields if not _is_empty(table, found)), fields[0])
    return fields[0] if fields else []


def _value_field(table: Table, candidates: list[int], kind: str, *, sole: bool) -> list[int]:
    """Return the columns of the best field for prices or returns, and refuse the other kind."""
    wanted, other = (PRICES, RETURNS) if kind == "prices" else (RETURNS, PRICES)
    if found := _best_filled(table, [*wanted, *VALUES], candidates):
        return found
    if preferred(table.names, other, candidates):
        advice = (
            "Use smb.read_returns"
            if kind == "prices"
            else "Use smb.to_returns(smb.read_prices(path))"
        )
    else:
        numeric = [i for i in candidates if not _is_text(table, i)]
        if sole and len(numeric) == 1:
            return numeric
        advice = "Check the header"
    names = dict.fromkeys(table.names[i] for i in candidates)
    raise ValueError(
        f"{table.rows.name} has no column of {kind} among {listing(names, 10)}. {advice}, or name "
        "the column to read with columns=."
    )


def _is_counter(table: Table, column: int) -> bool:
    """Tell whether a column numbers the rows, as pandas and R do when they save a frame."""
    name = key(table.names[column])
    if column > table.time or name not in ("", "unnamed0", "index", "row", "no", "nr", "id"):
        return False
    cells = _filled(table, column)
    names_assets = name == "id" and (len(set(cells)) < len(cells) or _dates_repeat(table))
    return all(map(str.isdigit, cells)) and not names_assets


def _repeats_the_date(table: Table, column: int) -> bool:
    """Tell whether every number in a column is a part of its row's date."""
    for row in table.sample:
        date = read_date(row[table.time], table.date_format, serial=True)
        if date and is_number(cell := row[column]):
            parts = {date.year, date.month, date.day, 0}
            if not (cell.isdecimal() and int(cell) in parts):
                return False
    return True


def _is_aside(table: Table, column: int) -> bool:
    """Tell whether a column holds remarks or parts of the date. DAY and NOTE are tickers too."""
    name = key(table.names[column])
    cells = _filled(table, column) if name in REMARKS or name in TIMES else []
    if name in REMARKS:
        return _is_text(table, column) or not (cells or table.names[column].isupper())
    if not cells or any(map(is_fraction, cells)):
        return False
    doubtful = name == "day" or _could_be_ticker(table.names[column])
    return not doubtful or _repeats_the_date(table, column)


def _one_asset(table: Table, candidates: list[int]) -> bool:
    """Tell the fields of one asset from the assets of a wide table, such as LOW and OPEN."""
    names = [table.names[i] for i in candidates]
    fields = [name for name in names if is_field(name)]
    if not preferred(table.names, [*PRICES, *RETURNS], candidates):
        return len(fields) == len(names) > 2
    no_ticker = any(len(key(name)) > 4 for name in fields)
    mostly = len(fields) == len(names) or 2 * len(fields) > len(names) > 3
    return mostly or (len(fields) > 1 and no_ticker)


def _check_fields(table: Table, candidates: list[int], values: list[int], *, crsp: bool) -> None:
    """Refuse to pass over numbers that may be other assets, rather than fields of the one."""
    names = table.names
    keys = {key(names[i]) for i in candidates}
    fields = [names[i] for i in candidates if is_field(names[i])]
    vendor = crsp or {"high", "low"} <= keys or not all(map(_could_be_ticker, fields))
    unknown = [
        i
        for i in candidates
        if not (vendor and is_field(names[i])) or (key(names[i]) == "low" and "high" not in keys)
    ]
    lost = [i for i in unknown if not (i in values or _is_text(table, i) or _is_empty(table, [i]))]
    if lost:
        raise ValueError(
            f"{table.rows.name} is ambiguous: {names[values[0]]!r} looks like a field of one "
            f"asset, but {listing([names[i] for i in lost])} may be other assets. Name the "
            "columns to read with columns=."
        )


def _check_assets(table: Table, assets: list[str], values: list[int], kind: str) -> None:
    """Refuse a field of a stacked header that lacks an asset which another field has."""
    wanted = PRICES if kind == "prices" else RETURNS
    quoted = {
        assets[i] for i, n in enumerate(table.names) if key(n) in wanted and _filled(table, i, 1)
    }
    columns = {assets[i]: i for i in values}
    lost = [a for a in sorted(quoted) if a not in columns or _is_empty(table, [columns[a]])]
    if lost:
        raise ValueError(
            f"{table.rows.name} has no {table.names[values[0]]!r} for {listing(lost)}, but other "
            f"{kind}. Name the field to read with columns=."
        )


def find_layout(table: Table, kind: str, entity: str | None, columns: Any) -> Layout:
    """Decide between a stacked header, a long table, one asset's fields and a wide table."""
    names, twins = table.names, twin_date_columns(table)
    candidates = [
        i
        for i, name in enumerate(names)
        if name
        and i not in (table.time, *twins)
        and not (_is_counter(table, i) or _is_aside(table, i))
    ]
    chosen = None if columns is None else _positions(table, "columns", columns)
    if table.assets:
        values = chosen or _value_field(table, candidates, kind, sole=False)
        if not chosen:
            _check_assets(table, table.assets, values, kind)
        return Layout("stacked", values)
    by = _entity(table, candidates) if entity is None else _positions(table, "entity", entity)[0]
    crsp = any(key(name) in CRSP for name in names)
    if by is not None:
        rest = [i for i in candidates if i != by]
        values = chosen or _value_field(table, rest, kind, sole=True)
        if len(values) > 1 or by in values:
            raise ValueError(
                f"{table.rows.name} is long, with assets in {names[by]!r}, so columns must name "
                f"one other column, not {listing([names[i] for i in values])}."
            )
        return Layout("long", values, by, crsp)
    if candidates and _one_asset(table, candidates):
        values = chosen or _value_field(table, candidates, kind, sole=False)
        if not chosen:
            _check_fields(table, candidates, values, crsp=crsp)
        return Layout("one asset", values, crsp=crsp)
    if not (chosen or candidates):
        raise ValueError(f"{table.rows.name} has no named column of {kind} beside its dates.")
    return Layout("wide", chosen or candidates)


def unnamed_columns(table: Table) -> list[int]:
    """Return the columns without a name, which must be empty."""
    return [
        i
        for i, name in enumerate(table.names)
        if not name and i != table.time and not _is_counter(table, i)
    ]


def twin_date_columns(table: Table) -> list[int]:
    """Return further columns named like the dates, as where each asset has its own."""
    own = key(table.names[table.time])
    return [
        i
        for i, name in enumerate(table.names)
        if own and i != table.time and key(name).rstrip("0123456789") == own
    ]
