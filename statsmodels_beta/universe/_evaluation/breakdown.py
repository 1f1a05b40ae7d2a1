"""The errors of forecasts in all, by group of assets and by year."""

from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._util.typing import BoolArray, FloatArray, IntArray
from ...inputs._wide import ReturnPanel
from .._engine.parallel import Runner

THIRDS = ("calm", "middle", "volatile")


class Errors(NamedTuple):
    """One method's record at each scored cell. Without an interval, the last two are None."""

    error: FloatArray
    covered: FloatArray | None = None
    width: FloatArray | None = None


def _trailing_volatility(rows: IntArray, length: int, y: FloatArray) -> FloatArray:
    """Return the root mean square of each asset's returns over the `length` rows up to `rows`."""
    seen, starts = ~np.isnan(y), np.maximum(rows + 1 - length, 0)

    def total(values: Any) -> FloatArray:
        sums = np.vstack([np.zeros(y.shape[1]), np.cumsum(values, axis=0)])
        return sums[rows + 1] - sums[starts]

    return np.sqrt(total(np.where(seen, y**2, 0)) / total(seen))


def volatility_thirds(
    panel: ReturnPanel, rows: IntArray, scored: BoolArray, runner: Runner
) -> pd.Categorical:
    """Label each scored cell by its third of that date's assets, by the past year's volatility."""
    work = partial(_trailing_volatility, rows, max(panel.calendar.rows_per_year or 0, 12))
    volatility = runner.stack(work, (len(rows),), panel.y, 128, "volatility")
    ranks = pd.DataFrame(np.where(scored, volatility, np.nan)).rank(axis=1)
    thirds = (3 * (ranks - 0.5).div(ranks.count(axis=1), axis=0)).fillna(-1).astype(int)
    return pd.Categorical.from_codes(thirds.to_numpy()[scored], THIRDS)


def tabulate(errors: Mapping[Any, Errors], benchmark: Any, groups: Any, name: str) -> pd.DataFrame:
    """Return one row for each group and method. `groups` has a label or NaN for each cell."""
    categories = pd.Categorical(groups).remove_unused_categories()
    codes, count = categories.codes.astype(np.int64) + 1, len(categories.categories)

    def total(values: FloatArray | None) -> Any:
        return np.bincount(codes, values, count + 1)[1:]

    nobs = total(None)
    reference = np.sqrt(total(errors[benchmark].error ** 2) / nobs)
    tables = []
    for error, covered, width in errors.values():
        rmse = np.sqrt(total(error**2) / nobs)
        with np.errstate(divide="ignore", invalid="ignore"):  # A group may be fitted exactly.
            table = {"nobs": nobs, "rmse": rmse, "relative_rmse": rmse / reference}
        table["bias"] = total(error) / nobs
        if covered is not None:
            table.update(coverage=total(covered) / nobs, width=total(width) / nobs)
        tables.append(pd.DataFrame(table))
    labels = [categories.categories, pd.Index(list(errors), tupleize_cols=False)]
    by_group = pd.concat(tables).sort_index(kind="stable")
    return by_group.set_axis(pd.MultiIndex.from_product(labels, names=[name, "method"]))
