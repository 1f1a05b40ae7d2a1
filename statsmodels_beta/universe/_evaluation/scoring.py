"""Which method forecasts beta best, out of sample."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..._util.text import listing
from ..._util.typing import BoolArray, Data, FloatArray, IntArray, Seed
from ..._util.validation import check_int, check_names, check_number
from ...inputs._influence import suspect_message, suspect_table
from ...inputs._locate import reported_rows, rows_within
from ...inputs._match import at_rows
from ...inputs._suspect import one_warning, warn_suspect
from ...inputs._wide import Extremes, LongKeys, ReturnPanel, read_panel
from ...models._window import Window
from .._api import check_horizon, prepare_forecast
from .._engine.method import Method, Task
from .._engine.options import method_in_words
from .._engine.parallel import Runner
from .._methods.least_squares import Rolling
from .._results import UniverseResults
from .._run import find_suspects
from .loss_tests import confidence_set_pvalues, diebold_mariano
from .results import ComparisonResults


def _default_methods(market: ReturnPanel) -> dict[str, Any]:
    year, single = market.calendar.rows_per_year or 12, len(market.factors) == 1
    window = {"window": max(year, 60) if year != 52 else 104}
    methods: dict[str, Any] = {"rolling": window}
    if len(market.assets) > 1:
        methods["vasicek"] = window
    if single:
        methods["blume"] = window
    if single and year == 252:
        methods["welch"] = {}
    return {**methods, "combined": {}}


def _given_forecasts(label: Any, given: Any, market: ReturnPanel, rows: IntArray) -> FloatArray:
    """Return the user's own forecasts as (factors, rows, assets)."""
    frames = {market.factors[0]: given}
    if isinstance(given, UniverseResults):
        if given.uses_later_data:
            raise ValueError(
                f"methods[{label!r}] comes from estimate_betas with method={given.method!r}, which "
                "uses later returns. Use forecast_betas, or pass the method's name."
            )
        frames = given.betas
    if lacking := [factor for factor in market.factors if factor not in frames]:
        raise ValueError(f"methods[{label!r}] has no betas on {listing(lacking)}.")
    name, calendar = f"methods[{label!r}]", market.calendar
    return np.array(
        [at_rows(frames[f], name, calendar, market.assets)[rows] for f in market.factors]
    )


def _contenders(
    methods: Any, market: ReturnPanel, rows: IntArray, horizon: int
) -> dict[Any, Method | FloatArray]:
    """Check every method before any of them runs."""
    if methods is None:
        methods = _default_methods(market)
    if not isinstance(methods, Mapping):
        names = [methods] if isinstance(methods, str) else list(methods)
        if not all(isinstance(name, str) for name in names):
            raise TypeError("methods must be a list of names, or a dict of labels and options.")
        methods = {name: name for name in check_names("methods", names, names)}
    if not methods:
        raise ValueError("methods is empty.")
    contenders: dict[Any, Method | FloatArray] = {}
    for label, given in methods.items():
        if isinstance(given, UniverseResults | pd.DataFrame):
            contenders[label] = _given_forecasts(label, given, market, rows)
        elif isinstance(given, str | Mapping):
            options = {"method": given} if isinstance(given, str) else {"method": label, **given}
            contenders[label] = prepare_forecast(market, rows, horizon, **options)
        else:
            raise TypeError(
                f"methods[{label!r}] must be a method's name, a dict of options, or forecasts."
            )
    return contenders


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


def _described(contender: Method | FloatArray, methods: Any, label: Any) -> str:
    """Spell out the method behind a label, with its window and any options of its own."""
    if isinstance(contender, Method):
        return method_in_words(contender)
    return methods[label]._label if isinstance(methods[label], UniverseResults) else "as given"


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


def _common_cells(forecasts: dict[Any, FloatArray], realised: BoolArray) -> BoolArray:
    common = realised.copy()
    for label, betas in forecasts.items():
        common &= ~np.isnan(betas).any(axis=0)
        if not common.any():
            raise ValueError(
                f"With {label!r}, no asset at any date has every forecast and a realised beta. "
                "Leave it out, shorten its window, or check the dates and assets of its forecasts."
            )
    return common


def compare_betas(
    returns: Data,
    factors: Data,
    methods: Sequence[str] | Mapping[Any, Any] | None = None,
    horizon: int | None = None,
    *,
    benchmark: Any = None,
    factor: Any = None,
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
    returns, factors
        As in `estimate_betas`.
    methods : list or dict, optional
        Names of methods of `forecast_betas`, or a dict from labels to a name, to options, or to
        forecasts of your own (dates by assets, or results of `forecast_betas`). Options include
        ``"method"`` unless that is the label: ``{"rolling": {"window": 252}, "fast": {"method":
        "discounted", "halflife": 63}}``. The default is ``"combined"`` and those of rolling,
        Vasicek, Blume and Welch that suit the data, with a window of 252 days, 104 weeks or
        60 months.
    horizon : int, optional
        In rows; by default a year.
    benchmark : label, optional
        The method to which the others are compared; by default the first.
    factor : label, optional
        The factor whose beta is scored; by default the first. The hedge uses all factors.
    at : str, list of dates or None
        The dates of the forecasts, as in `estimate_betas`. "auto" is month ends for data that are
        more frequent, and otherwise every row.
    start, end : label, optional
        The first and last of those dates. Data before and after are still used.
    min_nobs : int, optional
        The needed complete rows for a realised beta; by default half of `horizon`.
    alpha, reps, rng
        One less the model confidence set's coverage, and its simulation's draws and randomness.
    entity, time, values, n_jobs, progress
        As in `estimate_betas`.

    Returns
    -------
    ComparisonResults

    Notes
    -----
    The tests use one loss per date, summed over assets, so any correlation between assets is
    allowed for. For overlap, their variances come from cycles at least four horizons long. So they
    need dates that span four horizons, and are NaN otherwise.
    """
    runner = Runner(n_jobs, progress)
    with one_warning():
        market = read_panel(returns, factors, LongKeys(entity, time, values))
        alpha, reps = check_number("alpha", alpha, 0, 1), check_int("reps", reps, 19)
        count = len(market.factors)
        horizon = check_int("horizon", check_horizon(market, horizon), count + 2)
        needed = max(-(-horizon // 2), count + 2) if min_nobs is None else min_nobs
        if check_int("min_nobs", needed, count + 2) > horizon:
            raise ValueError(f"min_nobs={min_nobs} exceeds horizon={horizon}. Lower it.")
        factor = market.factors[0] if factor is None else factor
        scored = market.factors.index(check_names("factor", [factor], market.factors)[0])
        rows = _origins(market, at, start, end, horizon)
        contenders = _contenders(methods, market, rows, horizon)
        benchmark = next(iter(contenders)) if benchmark is None else benchmark
        check_names("benchmark", [benchmark], contenders)
        suspects = _suspect_returns(market, rows + horizon, horizon, needed, runner)

    forecasts = {
        label: each.run(market.y, runner).betas if isinstance(each, Method) else each
        for label, each in contenders.items()
    }
    window = Window.rolling(market.calendar, count + 1, horizon, needed)
    work = partial(_outcomes, market.x, window, rows + horizon)
    outcomes = runner.stack(work, (count + 1 + count**2, len(rows)), market.y, 128, "outcomes")
    common = _common_cells(forecasts, ~np.isnan(outcomes[0]))
    realised, least, covariances = np.split(outcomes[:, common], [count, count + 1])
    covariances = covariances.reshape(count, count, -1)

    date, used = np.nonzero(common)[0], common.any(axis=1)
    figures, losses = [], []
    for betas in forecasts.values():
        errors = betas[:, common] - realised
        hedged = least[0] + np.einsum("ic,ijc,jc->c", errors, covariances, errors)
        error = errors[scored]
        figures.append(
            [np.mean(error**2) ** 0.5, np.abs(error).mean(), error.mean(), hedged.mean()]
        )
        # Scaled so that their mean over dates is the mean over all assets and dates.
        losses.append(np.bincount(date, error**2, len(rows))[used] * used.sum() / len(date))

    labels = pd.Index(list(forecasts), name="method", tupleize_cols=False)
    table = pd.DataFrame(figures, labels, ["rmse", "mae", "bias", "hedged_variance"])
    rows, base = rows[used], list(forecasts).index(benchmark)
    overlap = int((np.searchsorted(rows, rows + horizon) - np.arange(len(rows))).mean().round())
    table.insert(1, "relative_rmse", table["rmse"] / table["rmse"].iloc[base])
    tests = np.array([diebold_mariano(loss - losses[base], overlap) for loss in losses])
    tests[base] = np.nan
    table["dm_statistic"], table["dm_pvalue"] = tests.T
    table["mcs_pvalue"] = confidence_set_pvalues(np.transpose(losses), overlap, reps, rng)
    dates = market.calendar[rows].labels
    return ComparisonResults(
        table.sort_values("rmse", kind="stable"),
        pd.DataFrame(np.transpose(losses), dates, labels),
        pd.DataFrame(common[used], dates, market.assets),
        benchmark,
        factor,
        horizon,
        alpha,
        overlap,
        descriptions=pd.Series(
            [_described(each, methods, label) for label, each in contenders.items()], labels
        ),
        suspect_returns=suspects,
        _horizon_in_words=market.calendar.in_words(horizon),
    )
