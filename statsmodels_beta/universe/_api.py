"""The two calls that give the betas of many assets."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from .._util.typing import Data, IntArray
from .._util.validation import check_choice, check_int
from ..inputs._locate import reported_rows
from ..inputs._suspect import one_warning
from ..inputs._wide import LongKeys, ReturnPanel, unchecked_panel
from ._engine.intervals import Intervals
from ._engine.method import Method, Task
from ._engine.options import check_outputs, prepare
from ._engine.parallel import Runner
from ._methods import METHODS
from ._results import UniverseResults
from ._run import results_of


def estimate_betas(
    returns: Data,
    factors: Data,
    method: str = "rolling",
    *,
    outputs: str | Sequence[str] | None = None,
    benchmarks: Data = None,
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
    method : str, default "rolling"
        A name from the table below.
    outputs : "all" or list of str, optional
        The paths to return, among ``"betas"``, ``"betas_se"``, ``"alphas"``, ``"alphas_se"``,
        ``"rsquared"``, ``"resid_std"`` and ``"window_nobs"``. By default the first two, and with
        ``"all"`` those that the method has. The others take no memory.
    benchmarks : dict, Series or list, optional
        For each asset, the one column of `factors` that it is regressed on, such as its country's
        index. The results then have the one factor ``"benchmark"``. A prior from the cross-section
        comes from the assets that share a benchmark.
    at : {"month-end", "quarter-end", "year-end"} or list of dates, optional
        Report only the last row of each such period, or only these dates. All rows are still used.
        A period that is unfinished when the data end is left out.
    entity : label, optional
        A long table's column or index level of assets.
    time : label, optional
        The column or index level of dates, in a long or a wide table.
    values : label, optional
        A long table's column of returns, if there is a choice.
    n_jobs : int, optional
        The number of threads; by default one per core. Inside ``joblib.parallel_config``, its
        backend and number of workers apply. The results do not depend on either.
    progress : bool or "auto", default "auto"
        Whether to show a bar. "auto" does after two seconds, in a terminal or notebook.
    **options
        The method's options.

    Returns
    -------
    UniverseResults
        Betas are NaN before an asset's first return and after its last. An asset that cannot be
        estimated is NaN throughout, and ``status`` says why.

    Warns
    -----
    SuspectInputWarning
        Once, if the data look wrong or a return alone drives an estimate.

    See Also
    --------
    forecast_betas : Betas that use no later data, whatever the method.
    compare_betas : Which method forecasts best.
    RollingBeta : One asset's rolling beta, with tests and predictions.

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
    ``"kalman"``             ``varying``, ``dynamics``, ``volatility``, ``errors``, ``cov_type``,
                             ``maxiter``, ``min_nobs``
    ``"dcc"``                ``min_nobs``
    ``"vasicek"``            ``window=60``, ``min_nobs``, ``prior_mean``, ``prior_std``,
                             ``groups``
    ``"blume"``              ``window=60``, ``min_nobs``, ``rule="fixed"`` or ``"regression"``,
                             ``weight=2/3``, ``prior_mean=1``
    ``"dimson"``             ``window=60``, ``min_nobs``, ``lags=1``, ``leads=1``
    ``"scholes-williams"``   ``window=60``, ``min_nobs``
    ``"downside"``           ``window=60``, ``min_nobs``, ``threshold``
    ``"upside"``             ``window=60``, ``min_nobs``, ``threshold``
    ``"welch"``              ``delta=3``, ``decay=2/256``, ``min_nobs``
    ``"frazzini-pedersen"``  ``corr_window=1260``, ``corr_min_nobs=750``, ``vol_window=252``,
                             ``vol_min_nobs=120``, ``overlap=3``, ``weight=0.6``
    ======================== ====================================================================

    A window is a number of rows, or a calendar span such as ``"12M"``, ``"2Y"`` or ``"90D"``. From
    ``"vasicek"`` on, ``window=None`` uses all rows so far. From ``"scholes-williams"`` on, the
    methods take one factor.

    Methods that fit parameters to the whole sample use later returns, as ``uses_later_data`` of
    the results tells. For a backtest use `forecast_betas`.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> daily = smb.datasets.load_stocks("D")
    >>> market = daily.pop("SP500")
    >>> res = smb.estimate_betas(daily, market, window="12M", at="month-end", outputs="all")
    >>> res.betas["SP500"].loc["2022-10":, ["AAPL", "KO"]].round(2)
                AAPL    KO
    date
    2022-10-31  1.26  0.48
    2022-11-30  1.30  0.48
    >>> res.resid_std[["AAPL", "KO"]].iloc[-1].round(4).to_dict()
    {'AAPL': 0.0107, 'KO': 0.0103}
    """
    if isinstance(method, str) and method in METHODS and METHODS[method].forecast_only:
        raise ValueError(f"method={method!r} is a forecast. Use forecast_betas.")
    check_choice("method", method, [name for name in METHODS if not METHODS[name].forecast_only])
    runner, wanted = Runner(n_jobs, progress), check_outputs(method, METHODS[method], outputs)

    def build(part: ReturnPanel, options: Mapping[str, Any]) -> Method:
        task = Task(method, part.x, part.calendar, part.assets, part.factors, rows, outputs=wanted)
        return prepare(METHODS[method], task, options)

    with one_warning():
        panel = unchecked_panel(returns, factors, LongKeys(entity, time, values))
        rows = reported_rows(panel.calendar, at)
        return results_of(panel, benchmarks, build, options, runner)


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
    interval: float | None = None,
    **options: Any,
) -> Method:
    """Check the arguments of one forecast."""
    check_choice("method", method, METHODS)
    refit = check_horizon(market, None) if refit is None else check_int("refit", refit, 1)
    timing = True, horizon, refit, check_int("max_gap", max_gap)
    task = Task(method, market.x, market.calendar, market.assets, market.factors, rows, *timing)
    build = partial(prepare, METHODS[method], options=options)
    prepared = build(task)
    if interval is not None:
        prepared.intervals = Intervals(task, interval, build)
    return prepared


def forecast_betas(
    returns: Data,
    factors: Data,
    method: str = "combined",
    horizon: int | None = None,
    *,
    interval: float | None = None,
    refit: int | None = None,
    max_gap: int = 5,
    benchmarks: Data = None,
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
    returns : DataFrame or array
        As in `estimate_betas`.
    factors : Series, DataFrame, array or names
        As in `estimate_betas`.
    method : str, default "combined"
        ``"combined"`` or ``"blend"``, whose one option is ``min_nobs``, or a method of
        `estimate_betas`.
    horizon : int, optional
        In rows. By default a year: 252 for daily data, 52 for weekly, 12 for monthly or undated.
    interval : float, optional
        A coverage such as 0.95. The results then have ``lower`` and ``upper``: bounds for the OLS
        beta that will be measured over the horizon, with any method.
    refit : int, optional
        Methods with fitted parameters, such as ``"kalman"``, are fitted after every so many rows,
        counted from the first; by default a year. Other methods are always up to date.
    max_gap : int, default 5
        An asset has a forecast until so many rows after its latest return.
    benchmarks : dict, Series or list, optional
        Each asset's own column of `factors`, as in `estimate_betas`.
    at : {"month-end", "quarter-end", "year-end"} or list of dates, optional
        The dates to report, as in `estimate_betas`.
    entity : label, optional
        A long table's column or index level of assets.
    time : label, optional
        The column or index level of dates, in a long or a wide table.
    values : label, optional
        A long table's column of returns, if there is a choice.
    n_jobs : int, optional
        The number of threads, as in `estimate_betas`.
    progress : bool or "auto", default "auto"
        Whether to show a bar, as in `estimate_betas`.
    **options
        The method's options, but for ``cov_type`` and ``cov_kwds``.

    Returns
    -------
    UniverseResults
        The forecasts are its ``betas``.

    See Also
    --------
    estimate_betas : Describe past betas, with alphas and fit.
    compare_betas : Score forecasts against the betas that followed.

    Notes
    -----
    ``"combined"`` is the most accurate forecast that the package has, and its numbers may improve
    between releases. It averages robust betas at four speeds, shrinks them towards the other
    assets', and adjusts for changes in volatility. ``"blend"`` is an older recipe whose numbers
    stay fixed. Both depend on the other columns of `returns`, as the intervals do.

    ``"kalman"`` projects the filtered state over the horizon, and ``"random-coefficient"`` gives
    the long-run value. The standard errors of those two allow for beta moving and for the
    coefficients' error, but take rho and the variances as known. Methods that have no model of how
    beta moves hold their latest estimate, and ``"ols"`` is ``"recursive"``.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> daily = smb.datasets.load_stocks("D")
    >>> market = daily.pop("SP500")
    >>> res = smb.forecast_betas(daily, market, interval=0.95)
    >>> for path in (res.lower, res.betas, res.upper):
    ...     print(path["SP500"][["AAPL", "KO"]].iloc[-1].round(1).to_dict())
    {'AAPL': 1.0, 'KO': 0.3}
    {'AAPL': 1.3, 'KO': 0.6}
    {'AAPL': 1.7, 'KO': 0.9}
    """
    runner = Runner(n_jobs, progress)

    def build(part: ReturnPanel, options: Mapping[str, Any]) -> Method:
        length = check_horizon(part, horizon)
        return prepare_forecast(part, rows, length, method, refit, max_gap, interval, **options)

    with one_warning():
        panel = unchecked_panel(returns, factors, LongKeys(entity, time, values))
        rows = reported_rows(panel.calendar, at)
        return results_of(panel, benchmarks, build, options, runner)
