"""The time-series properties of estimated beta paths, against those that a constant beta gives."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._util.typing import BoolArray, FloatArray, Seed
from .._util.validation import check_bool, check_int
from ..base._results import BetaResults
from ..inputs._calendar import Calendar
from ..inputs._convert import is_table, read_table
from ._breaks import Periods, first_row
from ._inputs import sample_of, unwrapped
from ._path_statistics import phi3, trend_regression, z_phi3
from ._regression import Regression, exceeds


def _moves(paths: FloatArray) -> BoolArray:
    """Tell which paths vary by more than rounding error."""
    return np.ptp(paths, axis=1) > 1e-10 * np.abs(paths).max(axis=1)


class _Row:
    """One factor's row of the table. `used` marks the dates that count."""

    def __init__(
        self, path: pd.Series, calendar: Calendar, used: BoolArray, breaks: Any, lags: int | None
    ) -> None:
        count = int(used.sum())
        self.lags = int(4 * (count / 100) ** 0.25) if lags is None else check_int("lags", lags)
        if count < (fewest := 2 * self.lags + 10):
            raise ValueError(
                f"Too few rows: the path of {path.name!r} has {count} estimates, and {self.lags} "
                f"lags need {fewest}. Pass a longer sample or fewer lags."
            )
        periods = Periods.split(calendar, used, breaks, 3)
        line = np.column_stack([np.ones(count), np.flatnonzero(used) + 1.0])
        self.used, self.design = used, np.hstack([line, periods.shifts(line)])
        shifts = [f"{term}.{name}" for name in periods.breaks for term in ("level", "trend")]
        self.terms = ["trend", *shifts]

        observed = path.to_numpy()[None, used]
        self.moves = bool(_moves(observed)[0])
        self.statistics = self._statistics(observed)[0]
        self.estimates = np.r_[observed[0, 0], np.zeros(len(self.terms))]
        if self.moves:
            self.estimates = trend_regression(observed, self.design)[0][0]
        self.draws, self.exceeding = 0, np.zeros(len(self.statistics))

    def _statistics(self, paths: FloatArray) -> FloatArray:
        """Return (paths, statistics), with NaN for a constant path."""
        values, moves = np.full((len(paths), len(self.terms) + 4), np.nan), _moves(paths)
        if moves.any():
            moving = paths[moves]
            _, t, *fit = trend_regression(moving, self.design)
            roots = phi3(moving, self.lags), z_phi3(moving, self.lags)
            values[moves] = np.column_stack([*roots, t[:, 1:], *fit])
        return values

    @staticmethod
    def _evidence(statistics: FloatArray) -> FloatArray:
        """Turn statistics so that larger values speak more for a beta that moves."""
        signs = np.ones(statistics.shape[-1])
        signs[[0, 1, -1]] = -1  # Phi_3, Z(Phi_3) and Durbin-Watson are small for a wandering path.
        return signs * np.abs(statistics)

    def count(self, simulated: FloatArray) -> None:
        """Take in paths (dates, draws) from a constant beta, less those of fits that failed."""
        paths = simulated[self.used].T
        paths = paths[~np.isnan(paths).any(axis=1)]
        self.draws += len(paths)
        evidence = self._evidence(self._statistics(paths))
        self.exceeding += exceeds(evidence, self._evidence(self.statistics))

    def as_dict(self, simulated: bool) -> dict[tuple[str, str], float]:
        """Return the row under the table's column labels."""
        names = ["phi3", "z_phi3", *self.terms, "rsquared", "durbin_watson"]
        groups = {
            "estimate": (["const", *self.terms], self.estimates),
            "statistic": (names, self.statistics),
        }
        if simulated:
            ranks = (self.exceeding + 1) / (self.draws + 1)
            ranks[np.isnan(self.statistics)] = np.nan
            groups["pvalue"] = names, ranks if self.moves else np.ones(len(names))
        return {
            (group, name): value
            for group, (labels, values) in groups.items()
            for name, value in zip(labels, values, strict=True)
        }


def _simulate(results: BetaResults, rows: list[_Row], filtered: bool, reps: int, rng: Seed) -> None:
    sample = sample_of(results)
    replicate = results._replicate_filtered if filtered else results._replicate
    fit = Regression(sample, reps, rng)
    if not any(row.moves for row in rows):
        return
    for errors in fit.errors(wild=True):
        y = np.full((len(sample.y), len(errors)), np.nan)
        y[sample.complete] = (fit.y - fit.resid + errors).T
        for row, paths in zip(rows, replicate(y)[sample.slopes], strict=True):
            row.count(paths)


def _table(
    results: Any,
    *,
    breaks: Any,
    lags: int | None,
    reps: int | None,
    rng: Seed,
    start: Any,
    filtered: bool,
) -> pd.DataFrame:
    if is_table(results):
        if filtered:
            raise ValueError("filtered=True needs the results of KalmanBeta, not their betas.")
        table = read_table(results, "results", "beta").in_date_order("results").filled()
        betas, calendar = table.frame(), table.calendar
        complete, reps = np.ones(len(betas), dtype=bool), None
    elif isinstance(results := unwrapped(results), BetaResults):
        sample = results._sample
        path = results._filtered_path() if filtered else results._path()
        betas = pd.DataFrame(path[:, sample.slopes], columns=sample.slope_names)
        calendar, complete = sample.calendar, sample.complete
    else:
        raise TypeError(
            f"results must have a path of betas, which a {type(results).__name__} has not. Pass a "
            "fit of a model such as smb.RollingBeta, or a dict of them. For sm.OLS, use "
            "smb.stability_tests."
        )
    if start is not None:
        complete = complete & (np.arange(len(betas)) >= first_row("start", start, calendar)[0])
    rows = [
        _Row(beta, calendar, complete & beta.notna().to_numpy(), breaks, lags)
        for _, beta in betas.items()
    ]
    if reps is not None:
        _simulate(results, rows, filtered, reps, rng)
    cells = [row.as_dict(reps is not None) for row in rows]
    values, columns = [list(row.values()) for row in cells], pd.MultiIndex.from_tuples(cells[0])
    return pd.DataFrame(values, betas.columns.rename("factor"), columns)


def path_tests(
    results: Any,
    breaks: Any = None,
    *,
    lags: int | None = None,
    reps: int | None = 999,
    rng: Seed = None,
    start: Any = None,
    filtered: bool = False,
) -> pd.DataFrame:
    """Describe beta paths as Groenewold and Fraser do, with p-values under a constant beta.

    Each path gets two unit-root statistics, and a regression on a trend whose level and slope
    shift at the breaks. Estimated paths wander even when beta is constant, so the usual critical
    values say nothing about beta. The p-values here do.

    Parameters
    ----------
    results : results of a model of one asset's beta, or a dict of them
        A series or frame of betas, such as ``predicted_betas``, gets statistics without p-values.
    breaks : date or list of dates, optional
        Each is the **first** date of a new sub-period, such as ``"1987-10"``, ``"Oct 1987"`` or
        1987; a row position if the data have no dates.
    lags : int, optional
        The lagged changes in Phi_3 and the autocovariances in Z(Phi_3). By default
        ``4 * (n / 100) ** 0.25`` rounded down, for a path of n estimates.
    reps : int or None
        The number of simulated samples, to each of which the model is refitted. None leaves out
        the p-values.
    rng : int or Generator, optional
        The source of randomness.
    start : date, optional
        The first date of the path that counts, given as a break is. The model still uses the
        earlier rows, so this leaves out its start-up.
    filtered : bool, default False
        Whether to take ``filtered_betas`` of a `KalmanBeta`, as the paper does, in place of the
        smoothed ``betas``.

    Returns
    -------
    DataFrame
        One row per factor, under each key of a dict. The columns come in three groups:

        ``"estimate"``
            The regression's ``const`` and ``trend``, and for each break ``level.<break>`` and
            ``trend.<break>``.
        ``"statistic"``
            ``phi3``, ``z_phi3``, the OLS t ratios, ``rsquared`` and ``durbin_watson``.
        ``"pvalue"``
            How often a constant beta gives as *small* a ``phi3``, ``z_phi3`` or
            ``durbin_watson``, or as large an absolute t ratio or ``rsquared``.

    See Also
    --------
    stability_tests : Tests on the returns themselves, which need no path.

    Notes
    -----
    The trend is 1 at the first row of the data. As in the paper, ``level.<break>`` is the shift
    in the intercept, so the jump at row t is that plus t times ``trend.<break>``. Gaps and dates
    without an estimate are left out, but count in the trend.

    Simulated returns are the full-sample OLS fit plus its residuals with random signs. A constant
    path, which Kalman and random-coefficient fits often give, has NaN statistics and p-values of
    1; among the simulated paths it counts as less extreme than any path that moves. A sample to
    which the model cannot be fitted does not count.

    References
    ----------
    Groenewold, N. and Fraser, P. (1999). Time-varying estimates of CAPM betas. Mathematics and
    Computers in Simulation 48, 531-539, Tables 1 to 3.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> data = smb.datasets.load_french().loc["1979-12":"1994-02"]
    >>> res = smb.RollingBeta.from_formula("I(Enrgy - RF) ~ MktRF", data, window=50).fit()
    >>> table = smb.path_tests(res, reps=199, rng=0)
    >>> table["pvalue"][["phi3", "trend"]].round(2)
            phi3  trend
    factor
    MktRF   0.19   0.18
    """
    breaks = list(breaks) if isinstance(breaks, Iterator) else breaks
    filtered = check_bool("filtered", filtered)
    table = partial(
        _table, breaks=breaks, lags=lags, reps=reps, rng=rng, start=start, filtered=filtered
    )
    if not isinstance(results, Mapping):
        return table(results)
    if not results:
        raise ValueError("results is empty. Pass at least one fitted model.")
    tables = {}
    for key, each in results.items():
        try:
            tables[key] = table(each)
        except (TypeError, ValueError) as error:
            error.add_note(f"This concerns results[{key!r}].")
            raise
    return pd.concat(tables, sort=False)
