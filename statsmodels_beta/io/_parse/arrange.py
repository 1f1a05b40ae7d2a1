"""A table's rows arranged as dates by assets."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._util.text import listing
from ..._util.typing import FloatArray, IntArray
from ...inputs._suspect import warn_suspect
from .body import Body, Dates
from .columns import is_counter, is_text
from .dates import month_number
from .fields import DESCRIPTIONS, ENTITIES, IDS, REMARKS, is_field, key, keys, vendors_of
from .meaning import adjusted_prices
from .numbers import tidy, whole_number
from .rows import label
from .table import Table


class Arranged(NamedTuple):
    """The values of all dates and assets, and how the rows were told apart."""

    values: FloatArray
    assets: pd.Index
    entity: list[int]
    repeated_rows: int


class _Clash(Exception):
    """Two rows with one date and asset have different values."""


def vendor_keys(table: Table) -> list[int]:
    """Return the columns that also tell this vendor's series apart, such as Compustat's iid."""
    words = [word for vendor in vendors_of(table.names) for word in keys(vendor.keys)]
    return [column for column, name in enumerate(table.names) if key(name) in words]


def _spread(body: Body, values: FloatArray, slots: IntArray, size: int) -> tuple[FloatArray, int]:
    """Put each row into its slot. Return the result and the number of repeated rows."""
    # A long file can ask for a vast frame. It may have half as many cells as the limit bytes.
    table = body.table
    table.options.check_size(2 * size * values.shape[1], f"As dates by assets, {table.name}")
    if len(slots) == size and (slots[1:] > slots[:-1]).all():
        return values, 0
    taken = np.zeros(size, dtype=bool)
    taken[slots] = True
    result = np.full((size, values.shape[1]), np.nan)
    if values.shape[1] == 1:  # numpy scatters numbers faster than rows.
        result[:, 0][slots] = values[:, 0]
    else:
        result[slots] = values
    repeats = len(slots) - int(np.count_nonzero(taken))
    if repeats:
        kept = result[slots]
        differs = ((kept != values) & ~(np.isnan(kept) & np.isnan(values))).any(axis=1)
        if differs.any():
            row = int(differs.argmax())
            raise _Clash(row, int(np.flatnonzero(slots == slots[row])[-1]))
    return result, repeats


def _duplicate(body: Body, first: int, second: int, time: int) -> ValueError:
    return ValueError(
        f"{body.place(second, time)}: a duplicate of the date in {body.place(first)}, with other "
        "values. Keep one row per date and asset, or name the column that tells the assets apart "
        "with entity=."
    )


def _pairs(codes: IntArray, more: IntArray) -> IntArray:
    """Number the combinations of two columns of codes."""
    return pd.factorize(codes * np.int64(more.max() + 1) + more)[0]


def _assets(body: Body, columns: list[int]) -> tuple[IntArray, pd.Index]:
    """Return each row's position among the sorted assets, and those."""
    parts = []
    for column, text in zip(columns, body.labels(columns), strict=True):
        cells = [label(cell) for cell in text.cells]
        if "" in cells:
            raise ValueError(
                f"{body.place(text.first_row(cells.index('')), column)}: the row names no asset. "
                "Fill the cell, or choose another column with entity=."
            )
        # 10.001 is a whole number if it is a PERMNO, or stands between semicolons.
        dotted = key(body.table.names[column]) in IDS or body.table.sep == ";"
        decimal = "," if dotted else body.decimal
        parts.append((text.codes, [whole_number(cell, decimal) or cell for cell in cells]))
    codes, names = parts[0]
    for more, endings in parts[1:]:
        codes, pairs = pd.factorize(codes * np.int64(len(endings)) + more)
        names = [f"{names[p // len(endings)]}_{endings[p % len(endings)]}" for p in pairs]
    # A PERMNO is a number, while a code with leading zeros is text.
    numbered = all(whole_number(name) == name and len(name) <= 18 for name in names)
    labels: list[Any] = [int(name) for name in names] if numbered else names
    assets = pd.Index(sorted(set(labels)))
    return assets.get_indexer(labels).take(codes), assets


def _telling_columns(body: Body, entity: list[int], slots: IntArray) -> list[int]:
    """Return further columns that give every row of a slot its own, or none if there are none."""
    table = body.table
    taken = {*table.date_columns, *entity, *(body.columns if entity else ())}

    def may_be_key(column: int) -> bool:
        name = table.names[column]
        if not name or is_field(name) or key(name) in REMARKS or is_counter(table, column):
            return False
        return is_text(table, column) or all(
            cells[column].isdigit() or whole_number(cells[column]) for cells in table.sample
        )

    def rank(column: int) -> tuple[bool, bool, bool]:
        word = key(table.names[column])
        return column not in vendor_keys(table), word not in ENTITIES, not is_text(table, column)

    if len(table.names) > 100 and not entity:
        return []
    columns = [i for i in range(len(table.names)) if i not in taken and may_be_key(i)]
    columns.sort(key=rank)
    rows, chosen = pd.factorize(slots)[0], []
    for column, text in zip(columns, body.labels(columns), strict=True):
        # What differs in most rows is a measurement, and would tell any two rows apart.
        if (
            2 * len(text.cells) <= len(rows)
            and (finer := _pairs(rows, text.codes)).max() > rows.max()
        ):
            rows = finer
            chosen.append(column)
    return chosen if rows.max() + 1 == len(rows) else []


def _needs_keys(table: Table, entity: list[int], more: list[int]) -> ValueError:
    names = [table.names[column] for column in [*entity, *more]]
    return ValueError(
        f"{table.name} is ambiguous: rows "
        + (f"of one {listing(names[: len(entity)])}" if entity else "of one date")
        + f" differ in {listing(names[len(entity) :])}. Pass "
        f"entity={names if len(names) > 1 else names[0]!r} to get a column for each, or keep only "
        "the rows that you want."
    )


def _other_entity(body: Body, entity: list[int], assets: pd.Index, more: list[int]) -> list[int]:
    """Return the column to use in place of one that never changes, or else refuse to choose."""
    table = body.table
    names_assets = len(more) == 1 and key(table.names[more[0]]) not in DESCRIPTIONS
    if (
        table.options.entity is None
        and len(assets) == 1
        and names_assets
        and is_text(table, more[0])
    ):
        return more
    raise _needs_keys(table, entity, more)


def _long(body: Body, values: FloatArray, dates: Dates, entity: list[int]) -> Arranged:
    table, slots = body.table, dates.slots[body.table.time]
    positions, assets = _assets(body, entity)
    if table.options.entity is None:
        keyed = [column for column in vendor_keys(table) if column not in entity]
        more = [
            column
            for column, text in zip(keyed, body.labels(keyed), strict=True)
            if len(text.cells) > 1 and _pairs(positions, text.codes).max() >= len(assets)
        ]
        if more:
            return _long(body, values, dates, _other_entity(body, entity, assets, more))
    cells = slots * len(assets)
    cells += positions
    adjusted = adjusted_prices(body, values, slots, positions) if body.layout.factors else values
    try:
        result, repeats = _spread(body, adjusted, cells, len(dates.labels) * len(assets))
    except _Clash as clash:
        if not (more := _telling_columns(body, entity, cells)):
            raise _duplicate(body, clash.args[0], clash.args[1], table.time) from None
    else:
        return Arranged(result.reshape(-1, len(assets)), assets, entity, repeats)
    return _long(body, values, dates, _other_entity(body, entity, assets, more))


def _block(body: Body, values: FloatArray, dates: Dates, time: int) -> tuple[FloatArray, int]:
    """Arrange the columns that share a column of dates."""
    slots = dates.slots[time]
    rows: Any = range(len(slots))
    if slots.min() < 0:
        stranded = (slots < 0) & ~np.isnan(values).all(axis=1)
        if stranded.any():
            raise ValueError(
                f"{body.place(int(stranded.argmax()), time)}: the date is missing beside a value. "
                "Fill the cell, or remove the value."
            )
        rows = np.flatnonzero(slots >= 0)
        values, slots = values[rows], slots[rows]
    try:
        return _spread(body, values, slots, len(dates.labels))
    except _Clash as clash:
        first, second = (rows[row] for row in clash.args)
    if not body.table.own_dates and (more := _telling_columns(body, [], slots)):
        raise _needs_keys(body.table, [], more)
    raise _duplicate(body, first, second, time)


def arrange(body: Body, values: FloatArray, dates: Dates) -> Arranged:
    """Return a row for each date and a column for each asset."""
    table, layout = body.table, body.layout
    if layout.entity:
        return _long(body, values, dates, layout.entity)
    assets = pd.Index(layout.assets)
    if not assets.is_unique:
        raise ValueError(
            f"{table.rows.place(table.heading[0])}: several columns are named "
            f"{listing(assets[assets.duplicated()].unique())}. Rename them."
        )
    owners = np.array([body.date_of[column] for column in layout.values])
    if layout.factors:
        one_asset = np.zeros(len(values), dtype=int)
        values = adjusted_prices(body, values, dates.slots[owners[0]], one_asset)
    if (owners == owners[0]).all():
        result, repeats = _block(body, values, dates, owners[0])
        return Arranged(result, assets, [], repeats)
    size = len(dates.labels) * len(assets)
    table.options.check_size(2 * size, f"As dates by assets, {table.name}")
    result, repeats = np.empty((len(dates.labels), len(assets))), 0
    for time in dates.slots:
        result[:, owners == time], more = _block(body, values[:, owners == time], dates, time)
        repeats += more
    return Arranged(result, assets, [], repeats)


def warn_if_misspelt(frame: pd.DataFrame) -> None:
    """Warn about names in a long table that may be one asset's."""
    spellings = defaultdict(list)
    for name in frame.columns:
        spellings[tidy(str(name)).casefold().rstrip(".")].append(name)
    for names in spellings.values():
        if len(names) > 1 and frame[names].count(axis=1).max() <= 1:
            warn_suspect(
                f"{listing(names)} are read as different assets, but never share a date. If they "
                "are one, spell its name the same way in every row."
            )
            return


def months_down(frame: pd.DataFrame, name: str) -> pd.DataFrame | None:
    """Turn a fact sheet's table of years by months into one monthly column, if it is one."""
    if not (isinstance(frame.index, pd.PeriodIndex) and frame.index.freqstr[0] in "YA"):
        return None
    months = {column: month for column in frame if (month := month_number(str(column)))}
    if list(months.values()) != list(range(1, 13)) or frame.shape[1] > 15:
        return None
    index = [f"{year}-{month:02}" for year in frame.index.year for month in months.values()]
    values = pd.Series(frame[list(months)].to_numpy().ravel(), pd.PeriodIndex(index, freq="M"))
    values = values.loc[values.first_valid_index() : values.last_valid_index()]
    return values.rename_axis("date").to_frame(name)
