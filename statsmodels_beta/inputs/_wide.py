"""Wide or long input as one table of dates x assets, with the factors beside it."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from .._util.text import listing
from .._util.typing import Data, FloatArray, IntArray
from .._util.validation import check_names
from ._calendar import Calendar
from ._convert import Table, as_frame, check_full_rank, is_labelled, read_table, to_pandas
from ._dates import same_labels
from ._long import Panel, calendar_of_times, code_panel, table_column
from ._markets import closed_days
from ._match import by_date, labels_by_asset, matching_rows
from ._stamps import (
    SAMPLED_FIRMS,
    MergedStamps,
    OtherEnds,
    by_period,
    check_same_ends,
    firms_frequency,
)
from ._suspect import warn_if_suspect


class LongKeys(NamedTuple):
    """The arguments that name a long table's columns of assets, dates and returns."""

    entity: Any = None
    time: Any = None
    values: Any = None

    def refuse_values_alone(self) -> None:
        """Refuse `values` where there is no long table."""
        if self.entity is None and self.values is not None:
            raise TypeError("values names a column of a long table, which needs entity= and time=.")


def _one_per_row(values: FloatArray, rows: IntArray) -> tuple[FloatArray, FloatArray]:
    """Return the lowest and highest value of each column among those that go to one row."""
    groups = pd.DataFrame(values, copy=False).groupby(rows)
    return groups.min().to_numpy(), groups.max().to_numpy()


def _frame(data: Data, keys: LongKeys) -> pd.DataFrame:
    """Return a long table as a pandas frame."""
    data = to_pandas(data)
    if keys.time is None or not is_labelled(data):
        raise TypeError("A long table must be a frame, and needs both entity and time.")
    return pd.DataFrame(data)


@dataclass(frozen=True, eq=False)
class LongTable:
    """A frame with one row per asset and date, any of whose columns can be made wide."""

    frame: pd.DataFrame
    keys: LongKeys
    panel: Panel
    calendar: Calendar

    @classmethod
    def read(
        cls,
        data: Data,
        keys: LongKeys,
        others: Collection[Any] = (),
        verified: bool = False,
        other_ends: OtherEnds = "raise",
    ) -> Self:
        """Check the keys. The returns are the one column that is no key and none of `others`."""
        frame = _frame(data, keys)
        entity, time = (
            table_column(frame, keys.entity, "entity"),
            table_column(frame, keys.time, "time"),
        )
        panel = code_panel(entity, time, verified=verified, other_ends=other_ends)
        if keys.values is None:
            rest = [name for name in frame.columns if name not in (keys.entity, keys.time, *others)]
            if len(rest) != 1:
                raise ValueError(f"Name the column of returns with values=, among {listing(rest)}.")
            keys = keys._replace(values=rest[0])
        return cls(frame, keys, panel, calendar_of_times(panel.times))

    def wide(self, label: Any, name: str) -> Table:
        """Return the column that the argument `name` asks for, as dates x assets."""
        column = table_column(self.frame, label, name)
        if column.dtype.kind != "f":
            column = as_frame(column, name).iloc[:, 0]
        values = self.panel.spread(column.to_numpy(dtype=float, na_value=np.nan))
        return Table(values, self.calendar, self.panel.entities)

    def per_date(self, factors: Table) -> Table:
        """Reduce factors that are repeated on every row to one row per date."""
        low, high = _one_per_row(factors.values, self.panel.time_codes)
        if (high > low).any():
            row, column = np.argwhere(high > low)[0]
            raise ValueError(
                f"Factor {factors.columns[column]!r} differs between assets at "
                f"{listing([self.panel.times[row]])}. A factor needs one value per date, so the "
                "assets' returns must span the same intervals."
            )
        return factors._replace(values=low, calendar=self.calendar, labelled=True)


def _own_stamps(table: Table, other_ends: OtherEnds) -> MergedStamps | None:
    """Find the rows of one period in a frame whose columns each have stamps of their own."""
    calendar, values = table.calendar, table.values
    if calendar.dates is None or calendar.has_periods or values.shape[1] < 2:
        return None
    present = ~np.isnan(values[:, :: max(values.shape[1] // SAMPLED_FIRMS, 1)])
    if present.all() or calendar.order("the data") is not None:
        return None
    merged = by_period(calendar, firms_frequency(calendar, map(np.flatnonzero, present.T)))
    if merged is None:
        return None
    present = ~np.isnan(values)
    if other_ends != "ignore":
        times, firms = np.nonzero(present)
        check_same_ends(calendar, merged.frequency, times, firms, table.column_index, other_ends)
    if merged.frequency.unit not in "DWM":
        return None
    starts = np.r_[0, merged.latest[:-1] + 1]
    # Empty rows are there on purpose, whereas joining or pivoting makes none.
    joined = present.any(axis=1).all() and np.add.reduceat(present, starts, dtype=int).max() == 1
    return merged if joined else None


def _merged(table: Table, merged: MergedStamps) -> Table | None:
    low, high = _one_per_row(table.values, merged.rows)
    calendar = table.calendar[merged.latest]
    return None if (high > low).any() else table._replace(values=low, calendar=calendar)


def one_row_per_period(table: Table, other_ends: OtherEnds = "raise") -> Table:
    """Join the rows of a table whose columns stamp one day, week or month each in their own way."""
    merged = _own_stamps(table, other_ends)
    return table if merged is None else _merged(table, merged) or table


def read_wide(data: Data, name: str, keys: LongKeys | None, other_ends: OtherEnds) -> Table:
    """Return wide or long input as dates x assets, in date order, with one row per period."""
    keys = keys or LongKeys()
    if keys.entity is not None:
        long = LongTable.read(data, keys, other_ends=other_ends)
        table = long.wide(long.keys.values, "values")
        table.require_finite(name)
        return table
    table = wide_table(data, name, keys, "x", finite=True).in_date_order(name)
    return one_row_per_period(table, other_ends)


def wide_table(data: Data, name: str, keys: LongKeys, prefix: str, finite: bool) -> Table:
    """Return input with one column per asset, in its own order."""
    keys.refuse_values_alone()
    table = read_table(data, name, prefix, time=keys.time, finite=finite)
    if keys.time is not None and keys.time not in table.calendar.labels.names:
        raise ValueError(f"time names {keys.time!r}, which is not a column of {name}.")
    return table


def _on_factor_dates(returns: Table, factors: Table) -> list[Table]:
    """Match a long table's dates with dated factors. A date without any row is a gap."""
    if not factors.labelled:
        raise TypeError(
            "With a long table, factors must be names of its columns, or a series or frame "
            "indexed by date."
        )
    factors = factors.in_date_order("factors")
    rows = matching_rows("returns", returns, "factors", factors)
    if (rows < 0).any():
        raise ValueError(
            f"factors has no row for {listing(returns.calendar.labels[rows < 0], 3)}. Give it "
            "all the dates of the table, or drop those dates."
        )
    factors = factors.take(slice(rows.min(), rows.max() + 1))
    if len(factors.values) > 2 * len(rows):
        raise ValueError(
            f"factors has {len(factors.values)} rows over the {len(rows)} dates of returns. Give "
            "both at one frequency."
        )
    own, other = returns.calendar, factors.calendar
    # The returns keep their own stamps, unless those merely spell the factors' in another way.
    if len(other) == len(own) and not (own.dates is not None and own.dates.equals(other.dates)):
        return [returns, factors._replace(calendar=returns.calendar)]
    values = np.full((len(factors.values), len(returns.columns)), np.nan)
    values[rows - rows.min()] = returns.values
    labels = factors.calendar.labels.rename(returns.calendar.labels.name)
    calendar = Calendar.of(labels)
    return [returns._replace(values=values, calendar=calendar), factors._replace(calendar=calendar)]


def _covers_rows(factors: FloatArray, firms: pd.Series) -> bool:
    """Tell whether factors stand beside most of each firm's returns, and so show their interval."""
    blank = pd.Series(np.isnan(factors).all(axis=1))
    return not blank.any() or bool(blank.groupby(firms.to_numpy(), sort=False).mean().max() <= 0.5)


def _covers_columns(factors: FloatArray, returns: FloatArray) -> bool:
    """Tell the same of a wide table."""
    alone = np.count_nonzero(~np.isnan(returns[np.isnan(factors).all(axis=1)]), axis=0)
    firms = np.flatnonzero(alone > 3)
    return bool((2 * alone[firms] <= np.count_nonzero(~np.isnan(returns[:, firms]), axis=0)).all())


def _long_with_factors(data: Data, factors: Data, keys: LongKeys) -> list[Table]:
    names = [factors] if isinstance(factors, str | int) else factors
    if isinstance(names, list | tuple):
        frame = _frame(data, keys)
        columns = [table_column(frame, name, "factors") for name in names]
        table = read_table(pd.concat(columns, axis=1), "factors", dated=False)
        verified = _covers_rows(table.values, table_column(frame, keys.entity, "entity"))
        long = LongTable.read(frame, keys, names, verified=verified)
        return [long.wide(long.keys.values, "values"), long.per_date(table)]
    long, table = LongTable.read(data, keys), read_table(factors, "factors", time=keys.time)
    returns, labels = long.wide(long.keys.values, "values"), table.calendar.labels
    by_position = table.named and not table.labelled and len(labels) == len(long.frame)
    if by_position or (table.labelled and same_labels(labels, long.frame.index)):
        return [returns, long.per_date(table)]
    return _on_factor_dates(returns, table)


def _on_market_days(returns: Table, factors: Table) -> list[Table]:
    """Drop a long table's days that only another market's firms have. They have no factor."""
    blank = np.isnan(factors.values).all(axis=1)
    closed = closed_days(returns.calendar, returns.values) if blank.any() else None
    if closed is None or blank.all():
        return [returns, factors]
    return [table.take(~(blank & closed.any(axis=1))) for table in (returns, factors)]


def returns_and_factors(
    returns: Data, factors: Data, keys: LongKeys | None = None, *, finite: bool = True
) -> list[Table]:
    """Return dates x assets and dates x factors on the same rows, from wide or long input.

    Both are in date order and may be the user's own memory. Infinite returns are an error if
    `finite`.
    """
    keys = keys or LongKeys()
    if keys.entity is not None:
        left, right = _long_with_factors(returns, factors, keys)
        if finite:
            left.require_finite("returns")
        return _on_market_days(left, right)
    if isinstance(factors, str):
        raise TypeError(
            "Names of columns are for a long table, which needs entity= and time=. With one "
            "column per asset, pass the factors' returns themselves."
        )
    left = wide_table(returns, "returns", keys, "y", finite)
    right = read_table(factors, "factors", time=keys.time)
    ordered = left.in_date_order("returns")
    is_beside = same_labels(right.calendar.labels, left.calendar.labels)
    verified = is_beside and _covers_columns(right.values, left.values)
    if right.labelled and (merged := _own_stamps(ordered, "ignore" if verified else "raise")):
        right = right.in_date_order("factors")
        same_rows = same_labels(right.calendar.labels, ordered.calendar.labels)
        if (per_period := _merged(right, merged) if same_rows else right) is not None:
            left, right = _merged(ordered, merged) or ordered, per_period
    return by_date({"returns": left, "factors": right}, "yx")


class Extremes(NamedTuple):
    """Each asset's lowest and highest return, or NaN if it has none."""

    low: FloatArray
    high: FloatArray

    @classmethod
    def of(cls, y: FloatArray) -> "Extremes":
        """Search returns of shape (dates, assets)."""
        return cls(np.fmin.reduce(y), np.fmax.reduce(y))

    @property
    def largest(self) -> FloatArray:
        """The size of each asset's largest return."""
        return np.maximum(-self.low, self.high)


@dataclass(frozen=True, eq=False)
class ReturnPanel:
    """Returns `y` (dates, assets), which may be the user's own memory, and regressors `x`.

    The constant is the first regressor, and absent periods are rows of NaN. Once it is `checked`,
    `infinite` maps an asset's position to the row of its first infinite return, from which on `y`
    is NaN.
    """

    y: FloatArray
    x: FloatArray
    calendar: Calendar
    assets: pd.Index
    factors: list[Any]
    infinite: dict[int, int]
    #: Whether the assets' labels are the user's, so that other inputs can be matched by them.
    named: bool = True

    @property
    def index(self) -> pd.Index:
        """The rows' labels."""
        return self.calendar.labels

    def require_distinct_factors(self) -> None:
        """Refuse factors whose betas cannot be told apart."""
        complete = self.x[~np.isnan(self.x).any(axis=1)]
        if not len(complete):
            raise ValueError(
                f"factors has NaN in every row, among {listing(self.factors)}. Drop the factor "
                "that has no data."
            )
        if len(complete) > self.x.shape[1]:
            check_full_rank(complete, ["const", *self.factors], "factors")

    def checked(self, extremes: Extremes, keep_earlier: bool = True) -> tuple[Self, Extremes]:
        """Warn of suspect returns, and let an infinite one end its asset and not the whole run.

        Without `keep_earlier`, such an asset loses all its returns.
        """
        panel, ended = self, np.flatnonzero(np.isinf(extremes.largest)).tolist()
        if ended:
            y, infinite = self.y.copy(), {n: int(np.isinf(self.y[:, n]).argmax()) for n in ended}
            for n, row in infinite.items():
                y[row if keep_earlier else 0 :, n] = np.nan
            panel, extremes = replace(self, y=y, infinite=infinite), Extremes.of(y)
        labels = panel.assets, panel.factors, panel.index
        warn_if_suspect(panel.y, panel.x[:, 1:], *labels, lows=extremes.low)
        return panel, extremes


def unchecked_panel(returns: Data, factors: Data, keys: LongKeys) -> ReturnPanel:
    """Match the inputs that `estimate_betas` documents, without a pass over wide returns."""
    left, right = returns_and_factors(returns, factors, keys, finite=False)
    calendar, names = left.calendar.filled(), list(right.columns)
    if "const" in names:
        raise ValueError("factors has a column 'const', but the constant is added. Drop it.")
    x = np.ones((len(calendar), len(names) + 1))
    x[:, 1:] = calendar.spread(right.values)
    y = calendar.spread(left.values)
    return ReturnPanel(y, x, calendar, left.column_index, names, {}, left.named)


def read_panel(returns: Data, factors: Data, keys: LongKeys) -> ReturnPanel:
    """Match and check the inputs that `estimate_betas` documents."""
    panel = unchecked_panel(returns, factors, keys)
    panel.require_distinct_factors()
    return panel.checked(Extremes.of(panel.y))[0]


def by_benchmark(
    panel: ReturnPanel, benchmarks: Data
) -> Iterator[tuple[Any, IntArray, ReturnPanel]]:
    """Yield each factor that `benchmarks` names, its assets' positions, and their own panel."""
    names = labels_by_asset(benchmarks, "benchmarks", panel.assets)
    if names.isna().any():
        raise ValueError(
            f"benchmarks has no entry for {listing(panel.assets[names.isna()])}. Name a column of "
            "factors for every asset."
        )
    codes, used = pd.factorize(names)
    check_names("benchmarks", list(used), panel.factors)
    for code, name in enumerate(used):
        members, x = np.flatnonzero(codes == code), panel.x[:, [0, 1 + panel.factors.index(name)]]
        y, x, assets = panel.y[:, members], np.ascontiguousarray(x), panel.assets[members]
        yield name, members, replace(panel, y=y, x=x, assets=assets, factors=[name])
