"""Which columns of a table hold the values, and which asset each value belongs to."""

import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

import numpy as np

from ..._util.text import listing
from ..._util.validation import check_names
from .dates import read_date
from .fields import (
    DESCRIPTIONS,
    ENTITIES,
    HIGHS,
    IDS,
    LOWS,
    PRICES,
    REMARKS,
    RETURNS,
    TIMES,
    VALUES,
    could_be_ticker,
    is_field,
    is_quote,
    key,
    preferred,
    speaks_of_trading,
    vendors_of,
    wanted_fields,
)
from .header import column_name
from .numbers import is_fraction, is_missing, is_number, readable_numbers, whole_number
from .options import as_list
from .table import Table
from .time_columns import twin_date_columns

# Datastream's codes for its data types, as in U:ACME(RI).
_DATA_TYPES = {"RI": "adjusted", "P": "close", "UP": "price", "PI": "last"}
_DATA_TYPES |= {"MV": "market value", "VO": "volume", "PO": "open", "PH": "high", "PL": "low"}


@dataclass(frozen=True)
class Layout:
    """The positions of the value columns and of what names their assets."""

    name: str
    values: list[int]
    #: Unless the table is long, the asset of each value column.
    assets: list[str] = field(default_factory=list)
    #: In a long table, the columns that tell the assets apart.
    entity: list[int] = field(default_factory=list)
    #: The columns that multiply (1) or divide (-1) a price.
    factors: dict[int, int] = field(default_factory=dict)
    crsp: bool = False


def _filled(table: Table, column: int, most: int | None = None) -> list[str]:
    cells = (row[column] for row in table.sample if row[column] and not is_missing(row[column]))
    return list(islice(cells, most))


def is_text(table: Table, column: int) -> bool:
    """Tell whether a column's first cells are mostly no numbers."""
    cells = _filled(table, column, 5)
    return 2 * sum(map(is_number, cells)) < len(cells)


def _is_empty(table: Table, columns: list[int]) -> bool:
    """Tell whether columns hold no number. Only those that start empty are read to their end."""
    if any(_filled(table, column, 1) for column in columns):
        return False
    labels = table.read(columns, [], None, ()).labels
    return not any(is_number(cell) for column in labels.values() for cell in column.cells)


def _dates_repeat(table: Table) -> bool:
    columns = [table.time, *table.parts.values()]
    return len({tuple(row[i] for i in columns) for row in table.sample}) < len(table.sample)


def _positions(table: Table, argument: str, names: Any) -> list[int]:
    available = defaultdict(list)
    for column, name in enumerate(table.names):
        if column != table.time:
            available[name].append(column)
    wanted = [column_name(str(name)) for name in as_list(names)]
    if not check_names(argument, wanted, available):
        raise ValueError(f"{argument} must name at least one column.")
    return [column for name in wanted for column in available[name]]


def _has_bar(table: Table, candidates: list[int]) -> bool:
    """Tell whether there are a high, a low and a price, which only a quote has."""
    return all(preferred(table.names, words, candidates) for words in (HIGHS, LOWS, PRICES))


def _named_entity(table: Table, candidates: list[int], *, repeats: bool) -> int | None:
    """Return the column whose name and cells are those of identifiers."""
    named = [i for i in candidates if key(table.names[i]) in ENTITIES]
    while found := preferred(table.names, ENTITIES, named):
        name = table.names[found[0]]
        cells = [row[found[0]] for row in table.sample if row[found[0]]]  # NA is a ticker.
        numbers = [cell for cell in cells if is_number(cell)]
        # In a wide table, ID or TIC is an asset, and a row counter names none.
        if 2 * len(numbers) > len(cells):
            recurs = repeats or 2 * len(set(cells)) <= len(cells)
            fractions = [cell for cell in numbers if is_fraction(cell)]
            # Unlike an identifier, a price may stay at 10.0 without any date occurring twice.
            whole = [whole_number(cell, "," if table.sep == ";" else None) for cell in fractions]
            plausible = recurs and all(digits and (repeats or len(digits) > 3) for digits in whole)
        else:
            plausible = bool(cells) and (repeats or not numbers)
        # At an Indian exchange, a share's "series" is its trading segment: EQ, BE and so on.
        if key(name) in DESCRIPTIONS and _has_bar(table, candidates):
            plausible = plausible and np.median([len(cell) for cell in cells]) > 2
        if plausible or key(name) in IDS or key(name) == "permco":
            return found[0]
        named.remove(found[0])
    return None


def _entity(table: Table, candidates: list[int]) -> int | None:
    """Return the column that names each row's asset, if the table is long."""
    if len(candidates) < 2:
        return None
    repeats = _dates_repeat(table)
    if (named := _named_entity(table, candidates, repeats=repeats)) is not None:
        return named
    if not (repeats or preferred(table.names, [*PRICES, *RETURNS, *VALUES], candidates)):
        return None
    text = [i for i in candidates if key(table.names[i]) not in REMARKS and is_text(table, i)]
    one_asset = _one_asset(table, candidates)
    if len(text) > 1 and one_asset and not repeats:
        return None
    distinct = {}
    for column in text:
        name, cells = table.names[column], _filled(table, column)
        describes = key(name) in DESCRIPTIONS and not repeats and one_asset
        recurs = repeats or len(set(cells)) < len(cells) / 2
        if 2 * len(cells) > len(table.sample) and recurs and not (is_field(name) or describes):
            distinct[column] = (key(name) not in DESCRIPTIONS, len(set(cells)))
    return max(distinct, key=distinct.__getitem__, default=None)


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
    # Beside a quote, "Value" is the value of the shares traded.
    neutral = [] if _has_bar(table, candidates) else VALUES
    if found := _best_filled(table, [*wanted, *neutral], candidates):
        return found
    if preferred(table.names, other, candidates):
        advice = (
            "Use smb.read_returns"
            if kind == "prices"
            else "Use smb.to_returns(smb.read_prices(path))"
        )
    else:
        numeric = [i for i in candidates if not is_text(table, i)]
        if sole and len(numeric) == 1:
            return numeric
        advice = "Check the header"
    names = dict.fromkeys(table.names[i] for i in candidates)
    raise ValueError(
        f"{table.name} has no column of {kind} among {listing(names, 10)}. {advice}, or name "
        "the column to read with columns=."
    )


def is_counter(table: Table, column: int) -> bool:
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
        date = read_date(row[table.time], table.options.date_format, serial=True)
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
        return is_text(table, column) or not (cells or table.names[column].isupper())
    if not cells or any(map(is_fraction, cells)):
        return False
    doubtful = name == "day" or could_be_ticker(table.names[column])
    return not doubtful or _repeats_the_date(table, column)


def _without_remarks(table: Table, columns: list[int]) -> list[int]:
    """Leave out the columns that hold one word throughout, or a few words here and there."""

    def are_words(cells: list[str]) -> bool:
        words = (re.match(r"[^\W\d]\D\D", c) and c.lower() not in ("true", "false") for c in cells)
        return bool(cells) and all(words)

    wordy = [i for i in columns if not table.names[i].isupper() and are_words(_filled(table, i, 3))]
    # A sentence that stands apart from the header, with nothing below it, is a note too.
    apart = [i for i in columns if " " in table.names[i] and i > 1 and not table.names[i - 1]]
    remarks = {i for i in apart if i - 1 not in table.date_columns and _is_empty(table, [i])}
    for column, text in table.read(wordy, [], None, ()).labels.items() if wordy else ():
        filled = [code for code, cell in enumerate(text.cells) if not is_missing(cell)]
        # Words that change from row to row may name the assets of a long table.
        is_key = len(filled) > 1 and np.isin(text.codes, filled).mean() > 0.5
        if are_words([text.cells[code] for code in filled]) and not is_key:
            remarks.add(column)
    return [column for column in columns if column not in remarks]


def _one_asset(table: Table, candidates: list[int]) -> bool:
    """Tell the fields of one asset from the assets of a wide table, such as LOW and OPEN."""
    names = [table.names[i] for i in candidates]
    fields = [name for name in names if is_field(name)]
    if not preferred(table.names, [*PRICES, *RETURNS], candidates):
        return len(fields) == len(names) > 2
    no_ticker = any(len(key(name)) > 4 for name in fields)
    mostly = len(fields) == len(names) or 2 * len(fields) > len(names) > 3
    return mostly or (len(fields) > 1 and no_ticker)


def _moves_like_an_asset(table: Table, column: int, kind: str) -> bool:
    """Tell a price, which moves in small steps, or a return from a volume or a count."""
    numbers = readable_numbers(_filled(table, column))
    if len(numbers) < 5:
        return True
    if kind == "returns":
        return bool((numbers < 0).any())
    return bool((numbers > 0).all() and 0 < np.median(np.abs(np.diff(np.log(numbers)))) < 0.15)


def _check_fields(table: Table, candidates: list[int], layout: Layout, kind: str) -> None:
    """Refuse to pass over numbers that may be other assets, rather than fields of the one."""
    names = table.names
    fields = [names[i] for i in candidates if is_field(names[i])]
    has_bar = _has_bar(table, candidates)
    has_range = all(preferred(names, words, candidates) for words in (HIGHS, LOWS))
    vendor = layout.crsp or has_range or not all(map(could_be_ticker, fields))

    def is_own(column: int) -> bool:
        if is_field(names[column]):
            lone_low = key(names[column]) == "low" and not has_range
            return vendor and not lone_low
        if not has_bar:
            return False
        return speaks_of_trading(names[column]) or not _moves_like_an_asset(table, column, kind)

    others = [i for i in candidates if i not in layout.values and not is_own(i)]
    if lost := [i for i in others if not (is_text(table, i) or _is_empty(table, [i]))]:
        raise ValueError(
            f"{table.name} is ambiguous: {names[layout.values[0]]!r} looks like a field of one "
            f"asset, but {listing([names[i] for i in lost])} may be other assets. Name the "
            "columns to read with columns=."
        )


def _check_not_a_bar(table: Table, candidates: list[int]) -> None:
    """Refuse one asset's open, high, low and close, in words that no vendor's entry knows."""
    if not 4 <= len(candidates) <= 12 or len(table.sample) < 10:
        return
    numbers = {i: readable_numbers(_filled(table, i)) for i in candidates}
    full = [i for i in candidates if len(numbers[i]) == len(table.sample)]
    for columns in zip(full, full[1:], full[2:], full[3:], strict=False):
        low, one, other, high = sorted((numbers[i] for i in columns), key=np.mean)
        inside = (low <= np.minimum(one, other)) & (np.maximum(one, other) <= high) & (low > 0)
        narrow = np.median(high - low) < 5 * np.median(np.abs(np.diff(one)))
        crossings = np.count_nonzero(np.diff(one > other))
        near = np.median(high - low) < 0.15 * np.median(low)
        if inside.all() and narrow and near and crossings > max(2, len(one) / 5):
            raise ValueError(
                f"{table.name} is ambiguous: {listing([table.names[i] for i in columns])} look "
                "like the open, high, low and close of one asset. Name the columns to read with "
                "columns=."
            )


def _stacked_values(table: Table, assets: list[str], candidates: list[int], kind: str) -> list[int]:
    """Return one column for each asset of a stacked header, or refuse to choose for the user."""
    names, wanted = table.names, wanted_fields(kind)
    quotes = [i for i in candidates if key(names[i]) in wanted]
    covered = {assets[i] for i in quotes}
    unknown = [i for i in candidates if assets[i] not in covered and not is_field(names[i])]
    unknown = _without_remarks(table, unknown)
    # Where each asset has one such column, there is nothing to choose, even if the fields differ.
    single = sorted([*quotes, *unknown])
    if single and len({assets[i] for i in single}) == len(single):
        return single
    values = _value_field(table, candidates, kind, sole=False)
    quoted = {assets[i] for i in single if _filled(table, i, 1)}
    columns = {assets[i]: i for i in values}
    lost = [a for a in sorted(quoted) if a not in columns or _is_empty(table, [columns[a]])]
    if lost:
        raise ValueError(
            f"{table.name} has no {names[values[0]]!r} for {listing(lost)}, but other "
            f"{kind}. Name the field to read with columns=."
        )
    return values


def _asset_and_field(name: str) -> tuple[str, str] | None:
    """Split a name that joins both, such as ACME.Close, Close_ACME or U:ACME(RI)."""
    if (code := re.fullmatch(r"(.+)\((\w+)\)(~.+)?", name)) and code[2] in _DATA_TYPES:
        return code[1], _DATA_TYPES[code[2]]
    bare = re.sub(r"^\('|'\)$", "", name)  # pandas writes a pair as ('Close', 'ACME').
    joints = list(re.finditer(r" - |', '|[._ ]", bare))
    splits = [(bare[: joint.start()], bare[joint.end() :]) for joint in joints]
    # The longest field wins, so that "ACME Adj Close" is not the close of "ACME Adj".
    for asset, field_name in [*splits, *(split[::-1] for split in splits[::-1])]:
        if asset and is_field(field_name) and not is_field(name):
            return asset, field_name
    return None


def _joined_names(table: Table, candidates: list[int], kind: str) -> Layout | None:
    """Keep one column of each asset whose fields stand side by side under joined names."""
    fields: dict[str, dict[int, str]] = defaultdict(dict)
    for column in candidates:
        if pair := _asset_and_field(table.names[column]):
            fields[pair[0]][column] = pair[1]
    chosen = {column: table.names[column] for column in candidates}
    for asset, own in fields.items():
        # A price and a total-return index are two series. A volume or a high is none.
        if all(map(is_quote, own.values())) or not any(map(is_quote, own.values())):
            continue
        as_fields = replace(table, names=[own.get(i, "") for i in range(len(table.names))])
        best = _value_field(as_fields, list(own), kind, sole=False)[0]
        chosen = {i: name for i, name in chosen.items() if i not in own or i == best}
        chosen[best] = asset
    if len(chosen) == len(candidates):
        return None
    return Layout("stacked", list(chosen), list(chosen.values()))


def _factors(table: Table, price: int) -> dict[int, int]:
    """Return the columns by which the vendor adjusts a price."""
    columns = {key(name): column for column, name in enumerate(table.names)}
    return {
        columns[key(name)]: power
        for vendor in vendors_of(table.names)
        for name, power in vendor.factors.get(key(table.names[price]), {}).items()
        if key(name) in columns
    }


def _long(table: Table, entity: list[int], values: list[int]) -> Layout:
    if len(values) > 1 or values[0] in entity:
        raise ValueError(
            f"{table.name} is long, with assets in {listing([table.names[i] for i in entity])}, so "
            f"columns must name one other column, not {listing([table.names[i] for i in values])}."
        )
    return Layout("long", values, entity=entity)


def find_layout(table: Table) -> Layout:
    """Decide between a stacked header, a long table, one asset's fields and a wide table."""
    names, options, kind = table.names, table.options, table.options.kind
    dated = {*table.date_columns, *twin_date_columns(names, table.time)}
    candidates = [
        i
        for i, name in enumerate(names)
        if name and i not in dated and not (is_counter(table, i) or _is_aside(table, i))
    ]
    chosen = None if options.columns is None else _positions(table, "columns", options.columns)
    if table.assets:
        values = chosen or _stacked_values(table, table.assets, candidates, kind)
        return Layout("stacked", values, [table.assets[i] for i in values])
    if options.entity is not None:
        entity = _positions(table, "entity", options.entity)
    else:
        entity = as_list(_entity(table, candidates))
    crsp = any(vendor.name == "CRSP" for vendor in vendors_of(names))
    if entity:
        rest = [i for i in candidates if i not in entity]
        layout = _long(table, entity, chosen or _value_field(table, rest, kind, sole=True))
    elif candidates and _one_asset(table, candidates):
        values = chosen or _value_field(table, candidates, kind, sole=False)
        layout = Layout("one asset", values, [names[i] for i in values], crsp=crsp)
        if not chosen:
            _check_fields(table, candidates, layout, kind)
    else:
        return _wide(table, candidates, chosen, kind)
    # A field that the user names is read as it stands.
    factors = _factors(table, layout.values[0]) if kind == "prices" and not chosen else {}
    return replace(layout, crsp=crsp, factors=factors)


def _wide(table: Table, candidates: list[int], chosen: list[int] | None, kind: str) -> Layout:
    candidates = candidates if chosen else _without_remarks(table, candidates)
    if not (chosen or candidates):
        raise ValueError(f"{table.name} has no named column of {kind} beside its dates.")
    if not chosen:
        if joined := _joined_names(table, candidates, kind):
            return joined
        if kind == "prices":
            _check_not_a_bar(table, candidates)
    values = chosen or candidates
    return Layout("wide", values, [table.names[i] for i in values])
