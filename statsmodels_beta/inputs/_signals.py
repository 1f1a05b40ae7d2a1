"""What is known about each asset over time, matched with the returns that follow it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._util.text import date_span, listing
from .._util.typing import BoolArray, Data, FloatArray, IntArray
from ._calendar import INTRADAY, Calendar
from ._convert import Table, is_array, is_table, names_of, read_table, to_pandas
from ._dates import same_labels
from ._locate import intervals
from ._long import calendar_of_times, code_keys, table_column
from ._match import asset_rows, by_asset, by_date, could_start_or_end, exact_rows, period_keys
from ._reports import NO_VALUE, held_until_due
from ._wide import LongKeys, LongTable, one_row_per_period, wide_table


@dataclass(frozen=True, eq=False)
class Signal:
    """`values` as stamps x assets, and for each stamp the `first` row of returns that follows it.

    A row that is NaN for every asset is no signal: the one before it still holds. Where firms
    report at different times, values are carried on, and `is_new` marks the rest.
    """

    values: FloatArray
    labels: pd.Index
    first: IntArray
    is_new: BoolArray

    def latest(self, rows: IntArray) -> IntArray:
        """Return the latest signal that precedes each of the `rows` of returns, or -1."""
        given = np.flatnonzero(~np.isnan(self.values).all(axis=1))
        return np.append(given, -1)[np.searchsorted(self.first[given], rows, side="right") - 1]

    def before(self, rows: IntArray, *, each_own: bool = False) -> FloatArray:
        """Return the values of the `latest` signals, or each asset's own latest values."""
        values = pd.DataFrame(self.values).ffill().to_numpy() if each_own else self.values
        latest = self.latest(rows)
        found = values[latest]
        found[latest < 0] = np.nan
        return found


def _check_ends(returns: Calendar, signal: Calendar, name: str) -> None:
    """Refuse stamps of which one reading would use the signal too early."""
    own, other = returns.frequency, signal.frequency
    if signal.is_stamped_at_start and other and own and other.days > own.days:
        raise ValueError(
            f"{name} has stamps such as {signal.stamps[-1]:%a %Y-%m-%d}, which could start the "
            f"{other.noun} that the values describe or end the one before. In the first case, "
            f"convert them with to_period({other.unit!r}). If the values were known on those days, "
            "reindex them to the dates of returns."
        )
    if returns.is_stamped_at_start and own and not (signal.is_stamped_at_start and other is own):
        ending = "W-MON" if own.unit == "W" else None
        raise ValueError(
            f"returns has stamps such as {returns.stamps[-1]:%a %Y-%m-%d}, which could start a "
            f"{own.noun} or end the one before, so it is unclear when {name} was known. In the "
            f"first case, convert them with to_period({own.unit!r}). In the second, "
            + (f"use to_period({ending!r})." if ending else "do so and subtract 1.")
        )


def _first_rows(returns: Calendar, signal: Calendar, name: str) -> IntArray:
    """Return the first row of returns that starts after each stamp, or more if that is unknown."""
    _check_ends(returns, signal, name)
    starts, ends = intervals(returns)
    if signal.frequency is INTRADAY:
        zone = getattr(returns.dates, "tz", None)
        in_zones = zone and getattr(signal.dates, "tz", None)
        known = signal.dates.tz_convert(zone).tz_localize(None) if in_zones else signal.stamps
    elif signal.is_stamped_at_start:  # The values may describe the whole period.
        known = intervals(signal)[1].floor("s")
    else:
        known = signal.stamps.normalize() + pd.Timedelta(hours=23, minutes=59, seconds=59)
    known, starts, ends = (each.as_unit("us") for each in (known, starts, ends))
    first = starts.searchsorted(known, side="right")
    if signal.frequency is returns.frequency is INTRADAY:  # A bar starts at the stamp before it.
        first = ends.searchsorted(known, side="left") + 1
    step = known[-1] - known[-2] if len(known) > 1 else pd.Timedelta(days=366)
    if known[0] > ends[-1] or known[-1] + step + pd.Timedelta(days=31) < starts[0]:
        raise ValueError(
            f"returns and {name} have no date in common: returns runs from "
            f"{date_span(returns.dates)}, and {name} from {date_span(signal.dates)}. Pass data "
            "for the same dates."
        )
    return np.where(known > ends[-1], len(returns) + 1, first)


def _signal(table: Table, name: str, returns: Calendar) -> Signal:
    """Place a table in time. It has the user's own rows of `returns`, or else dates of its own."""
    table = table.in_date_order(name)
    filled = table.take(~np.isnan(table.values).all(axis=1))
    if len(filled.values) and (joined := one_row_per_period(filled, "ignore")) is not filled:
        table = joined
    values = held_until_due(table.values, table.calendar)
    if same_labels(table.calendar.labels, returns.own.labels):
        is_new = returns.spread(np.isfinite(table.values), False)
        return Signal(returns.spread(values), returns.labels, np.arange(len(returns)) + 1, is_new)
    first = _first_rows(returns, table.calendar, name)
    # Of several signals before one return, the last that is not empty counts.
    order = np.lexsort((~np.isnan(values).all(axis=1), first))
    rows = order[np.append(np.diff(first[order]) > 0, True)]
    is_new = np.logical_or.reduceat(np.isfinite(table.values), np.searchsorted(first, first[rows]))
    return Signal(values[rows], table.calendar.labels[rows], first[rows], is_new)


def _on_assets(tables: dict[str, Table]) -> dict[str, Table]:
    """Give all tables the columns of the first one that has names."""
    lead = next((name for name, table in tables.items() if table.named), "returns")
    assets, matched = tables[lead].column_index, {}
    for name, table in tables.items():
        values = table.values
        if not table.named and values.shape[1] != len(assets):
            raise ValueError(f"{lead} has {len(assets)} columns and {name} {values.shape[1]}.")
        is_lone_path = len(assets) == values.shape[1] == 1  # Its column may be named by the factor.
        if table.named and not is_lone_path and not table.column_index.equals(assets):
            if len(lacking := assets[~assets.isin(table.column_index)]):
                raise ValueError(
                    f"{lead} and {name} need one column for each firm, but only one of them has "
                    f"{listing(lacking)}. Select the same columns in both."
                )
            values = values[:, asset_rows(table.column_index, name, assets)]
        matched[name] = table._replace(values=values, columns=assets)
    return matched


def at_rows(data: Data, name: str, calendar: Calendar, assets: pd.Index) -> FloatArray:
    """Return a table of dates x assets at the rows of `calendar`, with NaN where it has none."""
    table = read_table(data, name).in_date_order(name)
    other = table.calendar
    rows = exact_rows(calendar, other)
    same_frequency = calendar.frequency is not None and calendar.frequency is other.frequency
    can_match_more = (rows < 0).any() and could_start_or_end(calendar) == could_start_or_end(other)
    if can_match_more and same_frequency:
        own_keys, keys = period_keys({"returns": calendar, name: other}, calendar.frequency)
        rows = keys.get_indexer(own_keys)
    elif can_match_more and calendar.frequency and other.dates is not None:
        # A date without a row, such as a month's end on a Sunday, is known by the next return.
        before = _first_rows(calendar, other, name) - 1
        inside = (before >= 0) & (before < len(calendar))
        latest = np.full(len(calendar), -1)
        np.maximum.at(latest, before[inside], np.flatnonzero(inside))
        rows = np.where(rows < 0, latest, rows)
    frame = pd.DataFrame(table.values, columns=table.column_index, copy=False)
    return frame.reindex(index=rows, columns=assets).to_numpy()


def past_betas(results: Any, name: str) -> Mapping[Any, pd.DataFrame]:
    """Return the betas of `estimate_betas` by factor, unless its method looks ahead."""
    if results.uses_later_data:
        raise ValueError(
            f"{name} comes from estimate_betas with method={results.method!r}, which uses later "
            "returns. Use forecast_betas, or pass its table of betas if you mean to look ahead."
        )
    return results.betas


def _table_of(data: Data, name: str) -> Data:
    """Take the betas out of the results of `estimate_betas`, and leave anything else alone."""
    if is_table(data) or not hasattr(data, "betas"):
        return data
    if not isinstance(data.betas, Mapping) or len(data.betas) > 1:
        raise TypeError(
            f"{name} must be a table of dates by assets. Pass the betas on one factor from these "
            "results, as in results.betas['market'], if they use no later returns."
        )
    return next(iter(past_betas(data, name).values()))


def read_signal(data: Data, name: str, keys: LongKeys, returns: Data) -> Table:
    """Read a wide table, a long one with the keys of long `returns`, or a column of those."""
    if isinstance(data, str):
        if keys.entity is None:
            raise TypeError(
                f"{name} names a column, as of a long table. Pass its entity= and time=, or else "
                "the values."
            )
        long = LongTable.read(returns, keys._replace(values=data), verified=True)
        return long.wide(data, name)
    data = to_pandas(_table_of(data, name))
    if keys.entity not in names_of(data):
        return read_table(data, name, time=keys.time)
    frame = pd.DataFrame(data)
    rest = frame.columns.difference([keys.entity, keys.time], sort=False)
    if len(rest) != 1:
        raise ValueError(f"{name} is a long table with the columns {listing(rest)}. Keep one.")
    entity, time = (
        table_column(frame, keys.entity, "entity"),
        table_column(frame, keys.time, "time"),
    )
    panel = code_keys(entity, time)
    assets = panel.entities
    column = read_table(frame[rest], name, dated=False).values[:, 0]
    # Blank rows are reports without a value, unless they merely fill the table.
    if np.isnan(column).mean() < 1 / 3 and len(column) < len(panel.times) * len(assets):
        column = np.where(np.isnan(column), NO_VALUE, column)
    values = panel.spread(column)
    # A firm without a row has no value yet, unless the two tables do not name firms alike.
    wanted = pd.Index(
        table_column(pd.DataFrame(to_pandas(returns)), keys.entity, "entity").unique()
    )
    if (known := wanted.isin(assets)).any():
        assets = assets.append(wanted[~known])
        values = np.pad(values, [(0, 0), (0, (~known).sum())], constant_values=np.nan)
    return Table(values, calendar_of_times(panel.times), assets)


def returns_and_signals(
    returns: Data, signals: Mapping[str, Data], keys: LongKeys
) -> tuple[Table, dict[str, Signal]]:
    """Return the returns, with rows for absent periods, and each signal on the same assets.

    With a long table, a signal may be the name of one of its columns.
    """
    names = {name: data for name, data in signals.items() if isinstance(data, str)}
    if keys.entity is not None:
        long = LongTable.read(returns, keys, names.values())
        tables = {"returns": long.wide(long.keys.values, "values")}
        tables |= {name: long.wide(label, name) for name, label in names.items()}
        for name, table in tables.items():
            table.require_finite(name)
    else:
        tables = {"returns": wide_table(returns, "returns", keys, "x", finite=True)}
    others = {name: data for name, data in signals.items() if name not in tables}
    tables |= {name: read_signal(data, name, keys, returns) for name, data in others.items()}
    tables = _on_assets(tables)

    # Without dates of its own, an input must have the rows of the returns.
    is_dated = tables["returns"].calendar.dates is not None
    same_rows = {
        name: table
        for name, table in tables.items()
        if name == "returns" or not is_dated or table.calendar.dates is None
    }
    if len(same_rows) > 1:
        tables |= dict(zip(same_rows, by_date(same_rows, "x" * len(same_rows)), strict=True))
    own = one_row_per_period(tables.pop("returns").in_date_order("returns"))
    own.calendar.require_one_row_per_period("returns")
    own = own.filled()
    return own, {name: _signal(table, name, own.calendar) for name, table in tables.items()}


def named_signals(signal: Data, name: str) -> dict[Any, Data] | None:
    """Return a mapping from names to signals, or None if `signal` is a single table."""
    if not isinstance(signal, Mapping):
        return None
    tables = [
        isinstance(data, str)
        or len(getattr(data, "shape", ())) == 2
        or (not is_table(data) and hasattr(data, "betas"))
        for data in signal.values()
    ]
    if any(tables) and not all(tables):
        raise TypeError(
            f"Each entry of {name} must be a table of dates by assets, or a column's name."
        )
    return dict(signal) if any(tables) else None


def is_dates_by_assets(data: Data) -> bool:
    """Tell a table, or the name of a long table's column, from one value per asset."""
    return isinstance(data, str) or np.ndim(to_pandas(data) if is_table(data) else data) == 2


def asset_subset(data: Data, name: str, assets: pd.Index) -> BoolArray:
    """Mark the assets that a list names, or for which a mapping or series holds True."""
    listed = is_array(data) or isinstance(data, set | frozenset | pd.Index)
    if listed and np.asarray(list(data)).dtype != bool:
        chosen = assets.isin(list(data))
    else:
        marks = by_asset(list(data) if listed else data, name, assets)
        if not marks.isin([True, False]).all():
            raise TypeError(f"{name} must hold True or False for each asset, or list assets.")
        chosen = marks.to_numpy(dtype=bool)
    if not chosen.any():
        raise ValueError(f"{name} selects none of the assets, which are {listing(assets)}.")
    return chosen
