"""The two calls that give the betas of many assets."""

import inspect
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._util.text import listing
from .._util.typing import Data, IntArray
from .._util.validation import check_choice, check_int, check_keys
from ..inputs._locate import reported_rows
from ..inputs._wide import LongKeys, ReturnPanel, read_panel
from ._engine.estimates import OK
from ._engine.method import Method, Task
from ._engine.parallel import Runner
from ._methods import METHODS
from ._results import UniverseResults


def _prepare(task: Task, options: Mapping[str, Any]) -> Method:
    """Check the options against the keyword-only arguments of the method's class."""
    kind, label = METHODS[task.name], f"method={task.name!r}"
    _, *arguments = inspect.signature(kind).parameters.values()
    check_keys(label, options, [argument.name for argument in arguments])
    for argument in arguments:
        if argument.default is argument.empty and argument.name not in options:
            raise TypeError(f"{label} needs {argument.name}.")
        if task.forecast and argument.name.startswith("cov_") and argument.name in options:
            raise TypeError(f"Forecasts take no {argument.name}. Use estimate_betas for that.")
    method = kind(task, **options)
    if len(set(method.columns)) < len(method.columns):
        raise ValueError(f"A factor has the name of a parameter of {label}. Rename it.")
    return method


def _results(market: ReturnPanel, method: Method, runner: Runner) -> UniverseResults:
    task, assets = method.task, market.assets
    estimates = method.run(market.y, runner)
    for n, row in market.infinite.items():
        estimates.reasons[n] = f"an infinite return at {listing([market.index[row]])}"
        estimates.params[n] = np.nan
        for path in estimates.paths.values():
            path[..., task.rows >= row, n] = np.nan
    status = np.full(len(assets), OK, dtype=object)
    status[list(estimates.reasons)] = list(estimates.reasons.values())
    dates = task.dates

    def frames(values: Any, columns: Any) -> dict[Any, pd.DataFrame]:
        pairs = zip(task.factors, values, strict=True)
        return {factor: pd.DataFrame(table, dates, columns, copy=False) for factor, table in pairs}

    notes = [*method.notes(), *market.calendar.notes()]
    if len(dates) and task.rows[-1] < len(market.index) - 1:
        notes.append(f"The data go on to {listing(market.index[-1:])}, which is not reported.")
    return UniverseResults(
        task.name,
        frames(estimates.betas, assets),
        frames(estimates.se, assets),
        pd.DataFrame(estimates.params, assets, method.columns),
        pd.Series(status, assets, name="status"),
        pd.Series(estimates.nobs, assets, name="nobs"),
        task.horizon or None,
        notes,
        **method.result_fields(),
    )


def estimate_betas(
    returns: Data,
    factors: Data,
    method: str = "rolling",
    *,
    at: Any = None,
    entity: Any = None,
    time: Any = None,
    values: Any = None,
    n_jobs: int | None = None,
    progress: bool | str = "auto",
    **options: Any,
) -> UniverseResults:
    """Estimate the betas of many assets on the same factors. A constant is added.

    Parameters
    ----------
    returns : DataFrame or array
        Dates by assets, with NaN where an asset has no return, or a long table. pandas or polars.
    factors : Series, DataFrame, array or names
        One row per date. With a long table, also names of its columns.
    method : str
        A name from the table below.
    at : {"month-end", "quarter-end", "year-end"} or list of dates, optional
        Report only the last row of each such period, or only these dates. All rows are still used.
        A period that is unfinished when the data end is left out.
    entity, time, values : label, optional
        A long table's columns (or index levels) of assets, dates and returns. `values` is needed
        only if there is a choice. `time` alone names the column of dates in a wide table.
    n_jobs : int, optional
        The number of threads; by default one per core. Inside ``joblib.parallel_config``, its
        backend and number of workers apply. The results do not depend on either.
    progress : bool or "auto"
        Whether to show a bar. "auto" does after two seconds, in a terminal or notebook.
    **options
        The method's options.

    Returns
    -------
    UniverseResults
        Betas are NaN before an asset's first return and after its last. An asset that cannot be
        estimated is NaN throughout, and ``status`` says why.

    Notes
    -----
    ======================== ====================================================================
    Method                   Options
    ======================== ====================================================================
    ``"ols"``                ``min_nobs``, ``cov_type``, ``cov_kwds``
    ``"rolling"``            those of `RollingBeta` and its ``fit``: ``window=60``, ``min_nobs``,
                             ``cov_type``, ``cov_kwds``
    ``"recursive"``          ``min_nobs``, ``cov_type``, ``cov_kwds``
    ``"discounted"``         ``halflife`` (required), ``min_nobs``, ``cov_type``, ``cov_kwds``
    ``"entropic"``           ``estimator``, ``form``, ``min_nobs``, ``cov_type``, ``cov_kwds``
    ``"random-coefficient"`` ``varying``, ``estimator``, ``priors``, ``cov_type``, ``min_nobs``
    ``"kalman"``             ``varying``, ``dynamics``, ``cov_type``, ``maxiter``, ``min_nobs``
    ``"vasicek"``            ``window=60``, ``min_nobs``, ``prior_mean``, ``prior_std``,
                             ``groups``
    ``"blume"``              ``window=60``, ``min_nobs``, ``rule="fixed"`` or ``"regression"``,
                             ``weight=2/3``, ``prior_mean=1``
    ``"dimson"``             ``window=60``, ``min_nobs``, ``lags=1``, ``leads=1``
    ``"scholes-williams"``   ``window=60``, ``min_nobs``
    ``"welch"``              ``delta=3``, ``decay=2/256``, ``min_nobs``
    ``"frazzini-pedersen"``  ``corr_window=1260``, ``corr_min_nobs=750``, ``vol_window=252``,
                             ``vol_min_nobs=120``, ``overlap=3``, ``weight=0.6``
    ======================== ====================================================================

    The last three take one factor. From ``"vasicek"`` on, ``window=None`` uses all rows so far.

    The betas of ``"ols"``, ``"entropic"``, ``"random-coefficient"`` and ``"kalman"`` use later
    returns. For a backtest use `forecast_betas`.
    """
    if isinstance(method, str) and method in METHODS and METHODS[method].forecast_only:
        raise ValueError(f"method={method!r} is a forecast. Use forecast_betas.")
    check_choice("method", method, [name for name in METHODS if not METHODS[name].forecast_only])
    runner, market = (
        Runner(n_jobs, progress),
        read_panel(returns, factors, LongKeys(entity, time, values)),
    )
    if market.infinite:
        y = market.y.copy()
        y[:, list(market.infinite)] = np.nan
        market = replace(market, y=y)
    rows = reported_rows(market.calendar, at)
    task = Task(method, market.x, market.calendar, market.assets, market.factors, rows)
    return _results(market, _prepare(task, options), runner)


def check_horizon(market: ReturnPanel, horizon: int | None) -> int:
    """Check `horizon`, which by default is a year."""
    if horizon is None:
        return market.calendar.rows_per_year or 12
    return check_int("horizon", horizon, 1)


def prepare_forecast(
    market: ReturnPanel,
    rows: IntArray,
    horizon: int,
    /,
    method: str,
    refit: int | None = None,
    max_gap: int = 5,
    **options: Any,
) -> Method:
    """Check the arguments of one forecast."""
    check_choice("method", method, METHODS)
    refit = check_horizon(market, None) if refit is None else check_int("refit", refit, 1)
    timing = True, horizon, refit, check_int("max_gap", max_gap)
    task = Task(method, market.x, market.calendar, market.assets, market.factors, rows, *timing)
    return _prepare(task, options)


def forecast_betas(
    returns: Data,
    factors: Data,
    method: str = "combined",
    horizon: int | None = None,
    *,
    refit: int | None = None,
    max_gap: int = 5,
    at: Any = None,
    entity: Any = None,
    time: Any = None,
    values: Any = None,
    n_jobs: int | None = None,
    progress: bool | str = "auto",
    **options: Any,
) -> UniverseResults:
    """Forecast, at every date, each asset's average beta over the next `horizon` rows.

    The row of a date uses the data up to and including that date, and nothing later: not for
    parameters, priors or weights, nor to tell which assets are listed. Shift it by one row before
    you match it with returns.

    Parameters
    ----------
    returns, factors
        As in `estimate_betas`.
    method : str
        ``"combined"``, whose one option is ``min_nobs``, or a method of `estimate_betas`.
    horizon : int, optional
        In rows. By default a year: 252 for daily data, 52 for weekly, 12 for monthly or undated.
    refit : int, optional
        ``"entropic"``, ``"random-coefficient"`` and ``"kalman"`` are fitted after every so many
        rows, counted from the first; by default a year. Other methods are always up to date.
    max_gap : int
        An asset has a forecast until so many rows after its latest return.
    at, entity, time, values, n_jobs, progress, **options
        As in `estimate_betas`, but without ``cov_type`` and ``cov_kwds``.

    Returns
    -------
    UniverseResults

    Notes
    -----
    ``"combined"`` blends discounted betas at four speeds, each shrunk towards the slower ones and
    the cross-section, with weights learned from the outcomes known so far. ``"kalman"`` projects
    the filtered state over the horizon, and ``"random-coefficient"`` gives the long-run value. The
    standard errors of those two allow for beta moving and for the coefficients' error, but take rho
    and the variances as known. All others hold their latest estimate, and ``"ols"`` is
    ``"recursive"``.
    """
    runner, market = (
        Runner(n_jobs, progress),
        read_panel(returns, factors, LongKeys(entity, time, values)),
    )
    rows, horizon = reported_rows(market.calendar, at), check_horizon(market, horizon)
    prepared = prepare_forecast(market, rows, horizon, method, refit, max_gap, **options)
    return _results(market, prepared, runner)
