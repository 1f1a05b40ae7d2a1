"""Which method forecasts beta best, out of sample."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._util.typing import BoolArray, Data, FloatArray, IntArray, Seed
from ..._util.validation import check_int, check_names, check_number
from ...inputs._influence import suspect_message, suspect_table
from ...inputs._locate import reported_rows, rows_within
from ...inputs._match import labels_by_asset
from ...inputs._suspect import one_warning, warn_suspect
from ...inputs._wide import Extremes, LongKeys, ReturnPanel, read_panel
from ...models._window import Window
from .._api import check_horizon
from .._engine.intervals import fewest_outcome_rows
from .._engine.method import Task
from .._engine.parallel import Runner
from .._methods.least_squares import Rolling
from .._run import find_suspects
from .breakdown import Errors, tabulate, volatility_thirds
from .contenders import Forecasts, default_methods, forecasts_of, read_methods
from .loss_tests import confidence_set_pvalues, diebold_mariano
from .results import ComparisonResults


def _origins(market: ReturnPanel, at: Any, start: Any, end: Any, horizon: int) -> IntArray:
    calendar, index = market.calendar, market.index
    if isinstance(at, str) and at == "auto":
        at = "month-end" if (calendar.rows_per_year or 0) > 12 else None
    rows = reported_rows(calendar, at)
    if calendar.dates is None:
        between = np.arange(len(index))[index.slice_indexer(start, end)]
    else:
        first = 0 if start is None else rows_within(calendar, "start", start)[0]
        between = np.arange(
            first, len(index) if end is None else rows_within(calendar, "end", end)[1]
        )
    rows = np.intersect1d(rows[rows + horizon < len(index)], between)
    if not len(rows):
        raise ValueError(
            f"No date between start and end is followed by horizon={horizon} rows. Pass a longer "
            "sample or a shorter horizon."
        )
    return rows


def _outcomes(x: FloatArray, window: Window, ends: IntArray, y: FloatArray) -> FloatArray:
    """Return, for the window at each of `ends`, the betas, least hedged variance and Cov(x)."""
    ols = window.paths(y, x, 0, ends)
    complete, nobs = ~np.isnan(y + x.sum(axis=1, keepdims=True)), ols.nobs

    def total(values: FloatArray) -> FloatArray:
        sums = np.cumsum(np.where(complete, values[:, None], 0.0), axis=0)
        return sums[ends] - sums[window.starts[ends] - 1]

    factors = (x[:, 1:] - np.nanmean(x[:, 1:], axis=0)).T
    sums = [total(factor) for factor in factors]
    covariances = [
        (total(factors[i] * factors[j]) - sums[i] * sums[j] / nobs) / (nobs - 1)
        for i, j in np.ndindex(len(factors), len(factors))
    ]
    return np.array([*ols.params[1:], ols.scale * ols.df_resid / (nobs - 1), *covariances])


def _suspect_returns(
    market: ReturnPanel, ends: IntArray, horizon: int, min_nobs: int, runner: Runner
) -> pd.DataFrame:
    """Name the returns that alone drive a realised beta, and with it every method's score."""
    task = Task("rolling", market.x, market.calendar, market.assets, market.factors, ends)
    realised, largest = (
        Rolling(task, window=horizon, min_nobs=min_nobs),
        Extremes.of(market.y).largest,
    )
    suspects = find_suspects(market.y, realised, runner, largest, None)
    table = suspect_table(suspects, market.index, market.assets)
    if message := suspect_message(table):
        warn_suspect(message)
    return table


def _common_cells(forecasts: dict[Any, Forecasts], realised: BoolArray) -> BoolArray:
    common = realised.copy()
    for label, each in forecasts.items():
        common &= ~np.isnan(each.betas).any(axis=0)
        if not common.any():
            raise ValueError(
                f"With {label!r}, no asset at any date has every forecast and a realised beta. "
                "Leave it out, shorten its window, or check the dates and assets of its forecasts."
            )
    return common


class _Outcomes(NamedTuple):
    """What followed the forecasts. But for the mask `scored`, the last axis runs over its cells."""

    scored: BoolArray
    betas: FloatArray
    least_variance: FloatArray
    factor_cov: FloatArray

    def errors(self, forecasts: Forecasts, factor: int) -> Errors:
        """Return a method's errors on the factor at that position."""
        realised = self.betas[factor]
        error = forecasts.betas[factor][self.scored] - realised
        if forecasts.lower is None or forecasts.upper is None:
            return Errors(error)
        lower, upper = forecasts.lower[factor][self.scored], forecasts.upper[factor][self.scored]
        return Errors(error, (lower <= realised) & (realised <= upper), upper - lower)

    def hedged_variance(self, forecasts: Forecasts) -> float:
        """Return the mean variance of the returns less the forecast betas times the factors."""
        errors = forecasts.betas[:, self.scored] - self.betas
        return np.mean(
            self.least_variance + np.einsum("ic,ijc,jc->c", errors, self.factor_cov, errors)
        )


def _observe(
    market: ReturnPanel,
    window: Window,
    ends: IntArray,
    forecasts: dict[Any, Forecasts],
    runner: Runner,
) -> _Outcomes:
    """Measure the windows at `ends`, wherever every method has a forecast for them."""
    count, work = len(market.factors), partial(_outcomes, market.x, window, ends)
    outcomes = runner.stack(work, (count + 1 + count**2, len(ends)), market.y, 128, "outcomes")
    scored = _common_cells(forecasts, ~np.isnan(outcomes[0]))
    betas, least, covariances = np.split(outcomes[:, scored], [count, count + 1])
    return _Outcomes(scored, betas, least[0], covariances.reshape(count, count, -1))


def _figures(forecasts: Forecasts, errors: Errors, outcomes: _Outcomes) -> dict[str, Any]:
    """Return a method's row of the table, but for what compares it with the others."""
    figures = {
        "rmse": np.sqrt(np.mean(errors.error**2)),
        "mae": np.abs(errors.error).mean(),
        "bias": errors.error.mean(),
        "hedged_variance": outcomes.hedged_variance(forecasts),
    }
    if errors.covered is not None and errors.width is not None:
        figures.update(
            interval=forecasts.interval, coverage=errors.covered.mean(), width=errors.width.mean()
        )
    return figures


def _losses(errors: dict[Any, Errors], scored: BoolArray) -> FloatArray:
    """Return dates by methods, scaled so that a column's mean is its mean squared error."""
    date, used = np.nonzero(scored)[0], scored.any(axis=1)
    sums = [np.bincount(date, each.error**2, len(scored))[used] for each in errors.values()]
    return np.transpose(sums) * used.sum() / len(date)


def compare_betas(
    returns: Data,
    factors: Data,
    methods: Sequence[str] | Mapping[Any, Any] | None = None,
    horizon: int | None = None,
    *,
    benchmark: Any = None,
    factor: Any = None,
    groups: Data = None,
    interval: float | None = None,
    at: Any = "auto",
    start: Any = None,
    end: Any = None,
    min_nobs: int | None = None,
    alpha: float = 0.1,
    reps: int = 1999,
    rng: Seed = None,
    entity: Any = None,
    time: Any = None,
    values: Any = None,
    n_jobs: int | None = None,
    progress: bool | str = "auto",
) -> ComparisonResults:
    """Rank methods by how well they forecast the OLS beta of the next `horizon` rows.

    All methods are scored on the same assets and dates: those at which each has a forecast.

    Parameters
    ----------
    returns : DataFrame or array
        As in `estimate_betas`.
    factors : Series, DataFrame, array or names
        As in `estimate_betas`.
    methods : list or dict, optional
        Names of methods of `forecast_betas`, or a dict from labels to a name, to options, or to
        forecasts of your own (dates by assets, or results of `forecast_betas`). Options include
        ``"method"`` unless that is the label: ``{"rolling": {"window": 252}, "fast": {"method":
        "discounted", "halflife": 63}}``. The default is ``"combined"`` and those of rolling,
        Vasicek, Blume and Welch that suit the data, with a window of 252 days, 104 weeks or
        60 months. Blume's suits only a factor that moves like the assets' market.
    horizon : int, optional
        In rows; by default a year.
    benchmark : label, optional
        The method to which the others are compared; by default the first.
    factor : label, optional
        The factor whose beta is scored; by default the first. The hedge uses all factors.
    groups : Series, dict or array, optional
        Each asset's group, such as its industry, for the results' ``by_group``. By default, each
        date's assets are split into thirds by their volatility over the past year.
    interval : float, optional
        A coverage such as 0.95, at which every named method's interval is scored. It can also be
        an option of single methods, and results that have an interval bring theirs along.
    at : str, list of dates or None, default "auto"
        The dates of the forecasts, as in `estimate_betas`. "auto" is month ends for data that are
        more frequent, and otherwise every row.
    start, end : label, optional
        The first and last of those dates. Data before and after are still used.
    min_nobs : int, optional
        The fewest complete rows for a realised beta; by default half of `horizon`.
    alpha : float, default 0.1
        The significance level of the model confidence set.
    reps : int, default 1999
        The number of simulated draws behind that set.
    rng : int or Generator, optional
        The seed or generator of those draws.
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

    Returns
    -------
    ComparisonResults
        With the figures in ``table``, ``by_group`` and ``by_year``, tests, plots and a summary.

    See Also
    --------
    forecast_betas : The forecasts of one method.

    Notes
    -----
    The tests use one loss per date, summed over assets, so any correlation between assets is
    allowed for. They also allow for overlapping horizons, and are NaN unless the dates span at
    least four of them.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> daily = smb.datasets.load_stocks("D")
    >>> market = daily.pop("SP500")
    >>> res = smb.compare_betas(daily, market, rng=0)
    >>> res.table["relative_rmse"].round(2).to_dict()
    {'combined': 0.83, 'welch': 0.92, 'blume': 0.96, 'vasicek': 0.97, 'rolling': 1.0}
    """
    runner = Runner(n_jobs, progress)
    notes: list[str] = []
    alpha, reps = check_number("alpha", alpha, 0, 1), check_int("reps", reps, 19)
    with one_warning():
        market = read_panel(returns, factors, LongKeys(entity, time, values))
        regressors = market.x.shape[1]
        horizon = check_int("horizon", check_horizon(market, horizon), regressors + 1)
        needed = fewest_outcome_rows(horizon, regressors) if min_nobs is None else min_nobs
        if check_int("min_nobs", needed, regressors + 1) > horizon:
            raise ValueError(f"min_nobs={min_nobs} exceeds horizon={horizon}. Lower it.")
        factor = market.factors[0] if factor is None else factor
        position = market.factors.index(check_names("factor", [factor], market.factors)[0])
        if groups is not None:
            groups = pd.Categorical(labels_by_asset(groups, "groups", market.assets))
        rows = _origins(market, at, start, end, horizon)
        if methods is None:
            methods, notes = default_methods(market)
        contenders = read_methods(methods, market, rows, horizon, interval)
        benchmark = next(iter(contenders)) if benchmark is None else benchmark
        check_names("benchmark", [benchmark], contenders)
        suspects = _suspect_returns(market, rows + horizon, horizon, needed, runner)

    forecasts = {label: forecasts_of(each, market.y, runner) for label, each in contenders.items()}
    window = Window.rolling(market.calendar, regressors, horizon, needed)
    outcomes = _observe(market, window, rows + horizon, forecasts, runner)
    errors = {label: outcomes.errors(each, position) for label, each in forecasts.items()}

    date, asset = np.nonzero(outcomes.scored)
    if groups is None:
        thirds = volatility_thirds(market, rows, outcomes.scored, runner)
        by_group = tabulate(errors, benchmark, thirds, "volatility")
    else:
        by_group = tabulate(errors, benchmark, groups[asset], "group")
    by_year = None
    if market.calendar.dates is not None:
        by_year = tabulate(errors, benchmark, market.calendar.stamps.year[rows[date]], "year")

    labels = pd.Index(list(forecasts), name="method", tupleize_cols=False)
    used, losses = outcomes.scored.any(axis=1), _losses(errors, outcomes.scored)
    rows, base = rows[used], list(forecasts).index(benchmark)
    overlap = int((np.searchsorted(rows, rows + horizon) - np.arange(len(rows))).mean().round())
    tests = np.array([diebold_mariano(loss - losses[:, base], overlap) for loss in losses.T])
    tests[base] = np.nan
    table = pd.DataFrame([_figures(forecasts[m], errors[m], outcomes) for m in forecasts], labels)
    table.insert(1, "relative_rmse", table["rmse"] / table["rmse"].iloc[base])
    table["dm_statistic"], table["dm_pvalue"] = tests.T
    table["mcs_pvalue"] = confidence_set_pvalues(losses, overlap, reps, rng)
    dates = market.calendar[rows].labels
    return ComparisonResults(
        table.sort_values("rmse", kind="stable"),
        pd.DataFrame(losses, dates, labels),
        pd.DataFrame(outcomes.scored[used], dates, market.assets),
        benchmark,
        factor,
        horizon,
        alpha,
        overlap,
        descriptions=pd.Series([each.description for each in forecasts.values()], labels),
        suspect_returns=suspects,
        by_group=by_group,
        by_year=by_year,
        _horizon_in_words=market.calendar.in_words(horizon),
        _notes=tuple(notes),
    )
