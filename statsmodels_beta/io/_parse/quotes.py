"""Which of an asset's fields is the price or the return, and whether the rest are its own."""

import re
from collections import defaultdict

import numpy as np

from ..._util.text import listing
from .columns import (
    filled_cells,
    is_empty,
    is_text,
    without_remarks,
)
from .fields import (
    HIGHS,
    LOWS,
    PRICES,
    RETURNS,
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
from .numbers import readable_numbers
from .table import Table

# Datastream's codes for its data types, as in U:ACME(RI).
_DATA_TYPES = {"RI": "adjusted", "P": "close", "UP": "price", "PI": "last"}
_DATA_TYPES |= {"MV": "market value", "VO": "volume", "PO": "open", "PH": "high", "PL": "low"}


def is_bar(table: Table, candidates: list[int]) -> bool:
    """Tell whether there are a high, a low and a price, which only a quote has."""
    return all(preferred(table.names, words, candidates) for words in (HIGHS, LOWS, PRICES))


def is_one_asset(table: Table, candidates: list[int]) -> bool:
    """Tell the fields of one asset from the assets of a wide table, such as LOW and OPEN."""
    names = [table.names[i] for i in candidates]
    fields = [name for name in names if is_field(name)]
    if not preferred(table.names, [*PRICES, *RETURNS], candidates):
        return len(fields) == len(names) > 2
    no_ticker = any(len(key(name)) > 4 for name in fields)
    mostly = len(fields) == len(names) or 2 * len(fields) > len(names) > 3
    return mostly or (len(fields) > 1 and no_ticker)


def _best_filled(table: Table, wanted: list[str], candidates: list[int]) -> list[int]:
    """Return the columns of the best field that is not empty, or else of the best."""
    present = {key(table.names[i]) for i in candidates}
    fields = [preferred(table.names, [name], candidates) for name in wanted if name in present]
    if len(fields) > 1:
        return next((found for found in fields if not is_empty(table, found)), fields[0])
    return fields[0] if fields else []


def _no_field(table: Table, columns: list[int], kind: str, *, has_other_kind: bool) -> ValueError:
    advice = "Check the header"
    if has_other_kind and kind == "prices":
        advice = "Use smb.read_returns"
    elif has_other_kind:
        advice = "Use smb.to_returns(smb.read_prices(path))"
    names = dict.fromkeys(table.names[i] for i in columns)
    return ValueError(
        f"{table.name} has no column of {kind} among {listing(names, 10)}. {advice}, or name "
        "the column to read with columns=."
    )


def value_field(table: Table, candidates: list[int], kind: str, *, sole: bool) -> list[int]:
    """Return the columns of the best field for prices or returns, and refuse the other kind."""
    wanted, other = (PRICES, RETURNS) if kind == "prices" else (RETURNS, PRICES)
    # Beside a quote, "Value" is the value of the shares traded.
    neutral = [] if is_bar(table, candidates) else VALUES
    if found := _best_filled(table, [*wanted, *neutral], candidates):
        return found
    has_other_kind = bool(preferred(table.names, other, candidates))
    numeric = [i for i in candidates if not is_text(table, i)]
    if sole and len(numeric) == 1 and not has_other_kind:
        return numeric
    raise _no_field(table, candidates, kind, has_other_kind=has_other_kind)


def _moves_like_an_asset(table: Table, column: int) -> bool:
    """Tell a price, which moves in small steps, or a return from a volume or a count."""
    numbers = readable_numbers(filled_cells(table, column))
    if len(numbers) < 5:
        return True
    if table.options.kind == "returns":
        return bool((numbers < 0).any())
    return bool((numbers > 0).all() and 0 < np.median(np.abs(np.diff(np.log(numbers)))) < 0.15)


def check_fields(table: Table, candidates: list[int], values: list[int], *, crsp: bool) -> None:
    """Refuse to pass over numbers that may be other assets, rather than fields of the one."""
    names = table.names
    fields = [names[i] for i in candidates if is_field(names[i])]
    has_bar = is_bar(table, candidates)
    has_range = all(preferred(names, words, candidates) for words in (HIGHS, LOWS))
    vendor = crsp or has_range or not all(map(could_be_ticker, fields))

    def is_own(column: int) -> bool:
        if is_field(names[column]):
            lone_low = key(names[column]) == "low" and not has_range
            return vendor and not lone_low
        if not has_bar:
            return False
        return speaks_of_trading(names[column]) or not _moves_like_an_asset(table, column)

    others = [i for i in candidates if i not in values and not is_own(i)]
    if lost := [i for i in others if not (is_text(table, i) or is_empty(table, [i]))]:
        raise ValueError(
            f"{table.name} is ambiguous: {names[values[0]]!r} looks like a field of one "
            f"asset, but {listing([names[i] for i in lost])} may be other assets. Name the "
            "columns to read with columns=."
        )


def check_not_a_bar(table: Table, candidates: list[int]) -> None:
    """Refuse one asset's open, high, low and close, in words that no vendor's entry knows."""
    if not 4 <= len(candidates) <= 12 or len(table.sample) < 10:
        return
    numbers = {i: readable_numbers(filled_cells(table, i)) for i in candidates}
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


def stacked_values(table: Table, assets: list[str], candidates: list[int], kind: str) -> list[int]:
    """Return one column for each asset of a stacked header, or refuse to choose for the user."""
    names, wanted = table.names, wanted_fields(kind)
    quotes = [i for i in candidates if key(names[i]) in wanted]
    covered = {assets[i] for i in quotes}
    unknown = [i for i in candidates if assets[i] not in covered and not is_field(names[i])]
    unknown = without_remarks(table, unknown)
    # Where each asset has one such column, there is nothing to choose, even if the fields differ.
    single = sorted([*quotes, *unknown])
    if single and len({assets[i] for i in single}) == len(single):
        return single
    values = value_field(table, candidates, kind, sole=False)
    quoted = {assets[i] for i in single if filled_cells(table, i, 1)}
    columns = {assets[i]: i for i in values}
    lost = [a for a in sorted(quoted) if a not in columns or is_empty(table, [columns[a]])]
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


def joined_names(table: Table, candidates: list[int], kind: str) -> dict[int, str]:
    """Keep one column of each asset whose fields stand side by side under joined names."""
    chosen = {column: table.names[column] for column in candidates}
    plain = {name: column for column, name in chosen.items()}
    fields: dict[str, dict[int, str]] = defaultdict(dict)
    for column, name in chosen.items():
        if pair := _asset_and_field(name):
            fields[pair[0]][column] = pair[1]
            if " - " in name and pair[0] in plain:  # Datastream adds nothing to a price's name.
                fields[pair[0]][plain[pair[0]]] = "price"
    for asset, own in fields.items():
        # A price and a total-return index are two series. A volume or a high is none.
        if all(map(is_quote, own.values())) or not any(map(is_quote, own.values())):
            continue
        columns = list(own)
        best = preferred(list(own.values()), wanted_fields(kind), range(len(own)))
        if not best:
            raise _no_field(table, columns, kind, has_other_kind=True)
        for column in columns:
            chosen[column] = asset if column == columns[best[0]] else ""
    return {column: name for column, name in chosen.items() if name}


def adjustment_factors(table: Table, price: int) -> dict[int, int]:
    """Return the columns by which the vendor adjusts a price."""
    columns = {key(name): column for column, name in enumerate(table.names)}
    return {
        columns[key(name)]: power
        for vendor in vendors_of(table.names)
        for name, power in vendor.factors.get(key(table.names[price]), {}).items()
        if key(name) in columns
    }
