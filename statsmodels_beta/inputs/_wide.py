"""Wide or long input as one checked table of returns, with the factors beside it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._util.text import listing
from .._util.typing import Data, FloatArray
from ._convert import aligned_frames, as_frame, check_full_rank, is_labelled, to_pandas
from ._dates import as_dates, sort_by_date, timestamps
from ._long import Panel, code_panel, table_column
from ._suspect import warn_if_suspect


@dataclass(frozen=True, eq=False)
class Market:
    """Returns `y` (dates, assets), which may be the user's own memory, and regressors `x`.

    The constant is the first regressor. `infinite` maps an asset's position to the row of its
    first infinite return, from which on `y` is NaN.
    """

    y: FloatArray
    x: FloatArray
    index: pd.Index
    assets: pd.Index
    factors: list[Any]
    infinite: dict[int, int]


def _dated(data: Data, time: Any) -> Data:
    """Move the column of dates to the index: the one named, or else a polars frame's only one."""
    frame = to_pandas(data)
    if not isinstance(frame, pd.DataFrame):
        return frame if frame is data else _unlabelled(frame)
    if time is not None and time in frame.columns:
        return frame.set_index(time)
    if frame is data:
        return frame
    dates = [name for name, dtype in frame.dtypes.items() if dtype.kind == "M"]
    return frame.set_index(dates[0]) if len(dates) == 1 else _unlabelled(frame)


def _unlabelled(data: pd.Series | pd.DataFrame) -> dict[Any, FloatArray]:
    """Keep the names of polars columns, whose rows have no labels and so match by position."""
    return {name: column.to_numpy() for name, column in pd.DataFrame(data).items()}


def _factors_by_date(values: pd.DataFrame, panel: Panel) -> pd.DataFrame:
    """Reduce factors that are repeated on every row of a long table to one row per date."""
    dates = values.groupby(panel.time_codes)
    low, high = dates.min(), dates.max()
    if (differ := (high > low).to_numpy()).any():
        row, column = np.argwhere(differ)[0]
        raise ValueError(
            f"Factor {values.columns[column]!r} differs between assets at "
            f"{listing([panel.times[row]])}. A factor needs one value per date."
        )
    return low.set_axis(panel.times)


def _on_factor_dates(wide: pd.DataFrame, factors: Data) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Match a long table's dates with dated factors. A date without any row is a gap."""
    if not is_labelled(factors):
        raise TypeError(
            "With a long table, factors must be names of its columns, or a series or frame "
            "indexed by date."
        )
    factors = sort_by_date(as_frame(factors, "factors"), "factors")
    own, theirs = as_dates(wide.index), as_dates(factors.index)
    rows = (factors.index if theirs is None else theirs).get_indexer(
        wide.index if own is None else own
    )
    if (rows < 0).any():
        raise ValueError(
            f"factors has no row for {listing(wide.index[rows < 0], 3)}. Index it by the dates of "
            "the table, in the same type, or drop those dates."
        )
    factors = factors.iloc[rows.min() : rows.max() + 1]
    if len(factors) > 2 * len(wide):
        raise ValueError(
            f"factors has {len(factors)} rows over the {len(wide)} dates of returns. Give both at "
            "one frequency."
        )
    placed = wide.set_axis(factors.index[rows - rows.min()])
    return placed.reindex(factors.index).rename_axis(wide.index.name), factors


def _check_common_stamps(wide: pd.DataFrame) -> None:
    """Refuse monthly returns that assets stamp on different days, which would double the rows."""
    if as_dates(wide.index) is None:
        return
    months = timestamps(wide.index, "").to_period("M")
    if months.is_unique or months.nunique() < 3:
        return
    if wide.notna().groupby(months).sum().max(axis=None) == 1:
        shared = wide.index[months == months[months.duplicated()][0]]
        raise ValueError(
            f"Each asset has one return a month, but on different days: {listing(shared, 2)}. "
            "Convert the column of dates with .dt.to_period('M')."
        )


def _widen(table: Data, factors: Data, entity: Any, time: Any, values: Any) -> tuple[Data, Data]:
    table = to_pandas(table)
    if time is None or not is_labelled(table):
        raise TypeError("A long table must be a frame, and needs both entity and time.")
    table = pd.DataFrame(table)
    panel = code_panel(table_column(table, entity, "entity"), table_column(table, time, "time"))
    names = [factors] if isinstance(factors, str | int) else factors
    names = list(names) if isinstance(names, list | tuple) else []
    if values is None:
        rest = [name for name in table.columns if name not in (entity, time, *names)]
        if len(rest) != 1:
            raise ValueError(f"Name the column of returns with values=, among {listing(rest)}.")
        values = rest[0]
    column = table_column(table, values, "values")
    if column.dtype.kind != "f":
        column = as_frame(column, "returns").iloc[:, 0]
    wide = panel.wide(column.to_numpy(dtype=float, na_value=np.nan))
    _check_common_stamps(wide)
    if names:
        factors = pd.concat([table_column(table, name, "factors") for name in names], axis=1)
    factors = _dated(factors, None if names else time)
    if isinstance(factors, dict) and len(pd.DataFrame(factors)) == len(table):
        factors = pd.DataFrame(factors, table.index)
    if is_labelled(factors) and factors.index.equals(table.index):
        return wide, _factors_by_date(as_frame(factors, "factors"), panel)
    return _on_factor_dates(wide, factors)


def _aligned(returns: Data, factors: Data) -> list[pd.DataFrame]:
    return aligned_frames({"returns": returns, "factors": factors}, "yx", copy=False)


def _without_infinities(returns: Data, factors: Data) -> tuple[list[pd.DataFrame], dict[int, int]]:
    """Check the inputs, but let an infinite return end its asset and not the whole run."""
    try:
        return _aligned(returns, factors), {}
    except ValueError:
        if np.ndim(returns) not in (1, 2) and not isinstance(returns, dict):
            raise
        infinite = pd.DataFrame(returns).isin([np.inf, -np.inf]).to_numpy()
        if not infinite.any():
            raise
    if isinstance(returns, dict):
        returns = pd.DataFrame(returns, getattr(factors, "index", None))
    marks = infinite.reshape(np.shape(returns))
    if is_labelled(returns):
        finite, marks = returns.mask(marks), returns.isin([np.inf, -np.inf])
    else:
        finite = np.where(marks, np.nan, returns)
    left, right = _aligned(finite, factors)
    ended = _aligned(marks, factors)[0].cummax().to_numpy() > 0
    first = {int(n): int(ended[:, n].argmax()) for n in np.flatnonzero(ended[-1])}
    return [left.mask(ended), right], first


def read_market(returns: Data, factors: Data, entity: Any, time: Any, values: Any) -> Market:
    """Check the inputs that `estimate_betas` documents."""
    if entity is not None:
        returns, factors = _widen(returns, factors, entity, time, values)
    else:
        if values is not None or isinstance(factors, str):
            raise TypeError(
                "Names of columns are for a long table, which needs entity= and time=. With one "
                "column per asset, pass the factors' returns themselves."
            )
        returns, factors = _dated(returns, time), _dated(factors, time)
        if time is not None and time not in getattr(getattr(returns, "index", None), "names", ()):
            raise ValueError(f"time names {time!r}, which is not a column of returns.")
        if is_labelled(returns) and isinstance(returns.index, pd.MultiIndex):
            raise ValueError("returns has a MultiIndex. Name its levels with entity= and time=.")
    (left, right), infinite = _without_infinities(returns, factors)

    names = list(right.columns)
    if "const" in names:
        raise ValueError("factors has a column 'const', but the constant is added. Drop it.")
    x = np.ones((len(right), len(names) + 1))
    x[:, 1:] = right.to_numpy()
    complete = x[~np.isnan(x).any(axis=1)]
    if not len(complete):
        raise ValueError("factors has NaN in every row. Drop the factor that has no data.")
    if len(complete) > x.shape[1]:
        check_full_rank(complete, ["const", *names], "factors")
    y = left.to_numpy()
    warn_if_suspect(y, x[:, 1:], left.columns, names)
    return Market(y, x, left.index, left.columns, names, infinite)
