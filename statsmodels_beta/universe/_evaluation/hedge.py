"""What would have been left of each asset's returns after hedging with past betas."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._util.text import listing
from ..._util.typing import Data, FloatArray
from ..._util.validation import check_int
from ...inputs._convert import Table
from ...inputs._match import labels_by_asset
from ...inputs._signals import past_betas, read_signal, returns_and_signals
from ...inputs._suspect import warn_if_suspect
from ...inputs._wide import LongKeys, returns_and_factors
from .._results import UniverseResults
from .._run import BENCHMARK


def _hedges(betas: Any, factors: Table, assets: pd.Index) -> dict[Any, tuple[Data, FloatArray]]:
    """Return the betas on each factor with its returns, as one column or one for each asset."""
    names = list(factors.columns)
    if isinstance(betas, UniverseResults):
        benchmarks, betas = betas._benchmarks, past_betas(betas, "betas")
        if benchmarks is not None:
            own = labels_by_asset(benchmarks, "betas", assets)
            if own.isin(names).all():
                columns = factors.column_index.get_indexer(own)
                return {BENCHMARK: (betas[BENCHMARK], factors.values[:, columns])}
            betas = dict.fromkeys(own) if BENCHMARK not in names else betas
    tables = betas if isinstance(betas, Mapping) else {names[0]: betas}
    if set(tables) != set(names):
        raise ValueError(
            f"betas are on {listing(tables)}, but factors has {listing(names)}. Pass the "
            "factors that the betas were estimated on, and a table of betas for each."
        )
    return {name: (tables[name], factors.values[:, [k]]) for k, name in enumerate(names)}


def hedged_returns(
    returns: Data,
    factors: Data,
    betas: Any,
    *,
    lag: int = 1,
    entity: Any = None,
    time: Any = None,
    values: Any = None,
) -> pd.DataFrame:
    """Subtract from each return the factors' returns times the betas known before it.

    A row of betas is used from the first return that starts after its date, and is held until the
    next row. Do not lag the betas yourself.

    Parameters
    ----------
    returns : DataFrame or array
        Dates by assets, or a long table, as in `estimate_betas`.
    factors : Series, DataFrame, array or names
        The returns of what is sold as the hedge, as in `estimate_betas`.
    betas : UniverseResults, DataFrame or dict of DataFrame
        The results of `forecast_betas` or `estimate_betas`, or your own table of dates by assets,
        with one for each factor in a dict. Results that use later returns are refused, and those
        made with ``benchmarks`` hedge each asset with its own. With a long table of returns, also
        the name of one of its columns, or a long table with the same keys.
    lag : int, default 1
        With 1 the hedge is set at the close at which the beta becomes known. Each further step
        waits one more period.
    entity : label, optional
        A long table's column of assets.
    time : label, optional
        The column of dates.
    values : label, optional
        A long table's column of returns, if there is a choice.

    Returns
    -------
    DataFrame
        Dates by assets, from the first date with a hedge. An asset without a beta has NaN. The
        hedge is restored every period, at no cost.

    See Also
    --------
    statsmodels_beta.forecast_betas : Betas that use no later data.
    statsmodels_beta.compare_betas : Which method's hedge leaves the least variance.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> daily = smb.datasets.load_stocks("D")
    >>> stocks, market = daily[["JPM", "KO"]], daily["SP500"]
    >>> betas = smb.estimate_betas(stocks, market, window="12M", at="month-end")
    >>> hedged = smb.hedged_returns(stocks, market, betas)
    >>> (hedged.var() / stocks.loc[hedged.index].var()).round(2).to_dict()
    {'JPM': 0.42, 'KO': 0.61}
    """
    lag = check_int("lag", lag, 1)
    keys = LongKeys(entity, time, values)
    left, right = returns_and_factors(returns, factors, keys)
    names = list(right.columns)
    warn_if_suspect(left.values, right.values, left.column_index, names, left.calendar.labels)
    hedges = _hedges(betas, right, left.column_index)
    inputs = {
        f"betas on {name!r}": read_signal(data, f"betas on {name!r}", keys, returns)
        for name, (data, _) in hedges.items()
    }
    table, signals = returns_and_signals(left, inputs, LongKeys())
    own = np.flatnonzero(table.calendar.is_given)
    hedged = left.values.copy()
    for signal, (_, factor) in zip(signals.values(), hedges.values(), strict=True):
        hedged -= signal.before(own + 1 - lag) * factor
    if not len(rows := np.flatnonzero(~np.isnan(hedged).all(axis=1))):
        raise ValueError("No return follows a date with betas. Check the dates of betas.")
    return pd.DataFrame(hedged, left.calendar.labels, table.columns, copy=False).iloc[rows[0] :]
