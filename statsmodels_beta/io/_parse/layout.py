"""Which columns of a table hold the values, and which asset each value belongs to."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..._util.text import listing
from ..._util.validation import check_names
from .columns import dates_repeat, filled_cells, is_aside, is_counter, is_text, without_remarks
from .fields import (
    DESCRIPTIONS,
    ENTITIES,
    IDS,
    PRICES,
    REMARKS,
    RETURNS,
    VALUES,
    is_field,
    key,
    preferred,
    vendors_of,
)
from .header import column_name
from .numbers import is_fraction, is_number, whole_number
from .options import as_list
from .quotes import (
    adjustment_factors,
    check_fields,
    check_not_a_bar,
    is_bar,
    is_one_asset,
    joined_names,
    stacked_values,
    value_field,
)
from .table import Table
from .time_columns import twin_date_columns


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


def _positions(table: Table, argument: str, names: Any) -> list[int]:
    available = defaultdict(list)
    for column, name in enumerate(table.names):
        if column != table.time:
            available[name].append(column)
    wanted = [column_name(str(name)) for name in as_list(names)]
    if not check_names(argument, wanted, available):
        raise ValueError(f"{argument} must name at least one column.")
    return [column for name in wanted for column in available[name]]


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
        if key(name) in DESCRIPTIONS and is_bar(table, candidates):
            plausible = plausible and np.median([len(cell) for cell in cells]) > 2
        if plausible or key(name) in IDS or key(name) == "permco":
            return found[0]
        named.remove(found[0])
    return None


def _entity(table: Table, candidates: list[int]) -> int | None:
    """Return the column that names each row's asset, if the table is long."""
    if len(candidates) < 2:
        return None
    repeats = dates_repeat(table)
    if (named := _named_entity(table, candidates, repeats=repeats)) is not None:
        return named
    if not (repeats or preferred(table.names, [*PRICES, *RETURNS, *VALUES], candidates)):
        return None
    text = [i for i in candidates if key(table.names[i]) not in REMARKS and is_text(table, i)]
    one_asset = is_one_asset(table, candidates)
    if len(text) > 1 and one_asset and not repeats:
        return None
    distinct = {}
    for column in text:
        name, cells = table.names[column], filled_cells(table, column)
        describes = key(name) in DESCRIPTIONS and not repeats and one_asset
        recurs = repeats or len(set(cells)) < len(cells) / 2
        if 2 * len(cells) > len(table.sample) and recurs and not (is_field(name) or describes):
            distinct[column] = (key(name) not in DESCRIPTIONS, len(set(cells)))
    return max(distinct, key=distinct.__getitem__, default=None)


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
        if name and i not in dated and not (is_counter(table, i) or is_aside(table, i))
    ]
    chosen = None if options.columns is None else _positions(table, "columns", options.columns)
    if table.assets:
        values = chosen or stacked_values(table, table.assets, candidates, kind)
        return Layout("stacked", values, [table.assets[i] for i in values])
    if options.entity is not None:
        entity = _positions(table, "entity", options.entity)
    else:
        entity = as_list(_entity(table, candidates))
    crsp = any(vendor.name == "CRSP" for vendor in vendors_of(names))
    if entity:
        rest = [i for i in candidates if i not in entity]
        layout = _long(table, entity, chosen or value_field(table, rest, kind, sole=True))
    elif candidates and is_one_asset(table, candidates):
        values = chosen or value_field(table, candidates, kind, sole=False)
        layout = Layout("one asset", values, [names[i] for i in values])
        if not chosen:
            check_fields(table, candidates, values, crsp=crsp)
    else:
        return _wide(table, candidates, chosen, kind)
    # A field that the user names is read as it stands.
    factors = adjustment_factors(table, layout.values[0]) if kind == "prices" and not chosen else {}
    return replace(layout, crsp=crsp, factors=factors)


def _wide(table: Table, candidates: list[int], chosen: list[int] | None, kind: str) -> Layout:
    candidates = candidates if chosen else without_remarks(table, candidates)
    if not (chosen or candidates):
        raise ValueError(f"{table.name} has no named column of {kind} beside its dates.")
    if not chosen:
        joined = joined_names(table, candidates, kind)
        if len(joined) < len(candidates):
            return Layout("stacked", list(joined), list(joined.values()))
        if kind == "prices":
            check_not_a_bar(table, candidates)
    values = chosen or candidates
    return Layout("wide", values, [table.names[i] for i in values])
