"""OLS betas of several assets over one window, with the covariance between them."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from .._util.text import date_span, listing
from .._util.typing import FloatArray, IntArray
from .._util.validation import check_number
from ..base._panel_suspects import suspect_notes
from ..inputs._calendar import WEEKLY, Calendar
from ..inputs._influence import DOUBTFUL, driving_returns, suspect_table
from ..inputs._suspect import warn_suspect
from ..inputs._wide import ReturnPanel
from ..models._as_of import fewest_rows
from ..models._window import Window


class Regressions(NamedTuple):
    """Each asset's regression on its own complete rows of the window.

    Attributes
    ----------
    betas : ndarray
        Assets by factors, with NaN for an asset that has a reason.
    influence : ndarray
        Dates by assets by factors. Its products, summed over dates, are the betas' covariances,
        which allow for unequal variances (HC2) and for residuals that move together.
    nobs, rsquared, last_row : ndarray
        For each asset.
    reasons : dict
        For the label of each asset without a beta, why.
    calendar : Calendar
        The window's rows.
    """

    betas: FloatArray
    influence: FloatArray
    nobs: IntArray
    rsquared: FloatArray
    last_row: IntArray
    reasons: dict[Any, str]
    calendar: Calendar

    @property
    def se(self) -> FloatArray:
        """The standard errors of `betas`."""
        return np.where(np.isnan(self.betas), np.nan, np.sqrt((self.influence**2).sum(axis=0)))

    def require_all(self, noun: str) -> None:
        """Refuse to go on without some asset's beta."""
        if self.reasons:
            (first, reason), *others = self.reasons.items()
            nor = f" Nor has {listing([label for label, _ in others], 10)}." if others else ""
            raise ValueError(
                f"The {noun} {listing([first])} has no beta, because it has {reason}.{nor} Leave "
                "it out, or change window or min_nobs."
            )

    def facts(self) -> list[tuple[str, object]]:
        """Return a summary's entries on the sample."""
        rows = self.calendar.own
        dates = rows.stamps if rows.frequency is WEEKLY else rows.labels  # Weeks have long labels.
        return [("Sample", date_span(dates)), ("Length", rows.in_words(len(rows)))]

    def notes(self, assets: pd.Index) -> list[str]:
        """Return a summary's notes on gaps, and on assets whose returns end early."""
        notes, behind = self.calendar.notes(), len(self.calendar) - 1 - self.last_row
        if (stale := behind > len(self.calendar) / 20).any():
            notes.append(f"The returns of {listing(assets[stale], 10)} end before the sample does.")
        return notes


def regress(
    panel: ReturnPanel, columns: IntArray, window: Any, min_nobs: int | None
) -> Regressions:
    """Regress the assets at the positions `columns` over the window that ends with the data."""
    # The factors' last rows are NaN where compounding left an unfinished period.
    kept = slice(np.flatnonzero(~np.isnan(panel.x).any(axis=1))[-1] + 1)
    panel = replace(panel, y=panel.y[kept], x=panel.x[kept], calendar=panel.calendar[kept])
    regressors = panel.x.shape[1]
    if window is None:
        rule = Window.expanding(len(panel.x), fewest_rows(min_nobs, regressors))
    else:
        rule = Window.rolling(panel.calendar, regressors, window, min_nobs)
    start, needed = rule.starts[-1], rule.min_nobs[-1]
    complete = ~np.isnan(panel.y[:, columns] + panel.x.sum(axis=1, keepdims=True))
    nobs, last_row = complete[start:].sum(axis=0), np.zeros(len(columns), dtype=np.int64)
    betas, rsquared = np.full((len(columns), regressors - 1), np.nan), np.full(len(columns), np.nan)
    influence, reasons = np.zeros((len(panel.x) - start, *betas.shape)), {}
    for n, column in enumerate(columns):
        rows, label = np.flatnonzero(complete[start:, n]), panel.assets[column]
        y, x = panel.y[start + rows, column], panel.x[start + rows]
        if column in panel.infinite:
            reasons[label] = "an infinite return"
        elif nobs[n] < needed:
            reasons[label] = f"{nobs[n]} returns in the window, where {needed} are needed"
        elif complete[:, n].argmax() > rule.listed_by[-1]:
            reasons[label] = "returns that start after the window does"
        elif np.ptp(y) == 0:
            reasons[label] = "returns that never change"
        elif np.linalg.matrix_rank(x) < regressors:
            reasons[label] = "returns only where the factors are flat or collinear"
        else:
            weights = np.linalg.pinv(x).T
            params, leverage = y @ weights, (x * weights).sum(axis=1)
            resid = y - x @ params
            betas[n], rsquared[n], last_row[n] = params[1:], 1 - resid.var() / y.var(), rows[-1]
            scaled = resid / np.sqrt(np.maximum(1 - leverage, 1e-12))
            influence[rows, n] = weights[:, 1:] * scaled[:, None]
    return Regressions(betas, influence, nobs, rsquared, last_row, reasons, panel.calendar[start:])


def tick_notes(
    panel: ReturnPanel, columns: IntArray, window: Any, min_nobs: int | None
) -> list[str]:
    """Warn of returns that alone drive some asset's beta, and return that as a summary's note."""

    def refit(y: FloatArray) -> tuple[FloatArray, FloatArray]:
        trial = replace(panel, y=y, assets=pd.RangeIndex(y.shape[1]), infinite={})
        fits = regress(trial, np.arange(y.shape[1]), window, min_nobs)
        return fits.betas.T[:, None], fits.se.T[:, None]

    y = panel.y[:, columns]
    largest = np.fmax.reduce(np.abs(y))
    suspects = driving_returns(y, panel.x[:, 1:], largest, DOUBTFUL, None, refit)
    notes = suspect_notes(suspect_table(suspects, panel.index, panel.assets[columns]))
    for note in notes:
        warn_suspect(note)
    return notes


def require_one_factor(panel: ReturnPanel) -> None:
    """Refuse a `market` of several columns."""
    if len(panel.factors) > 1:
        raise ValueError(f"market must be one series, but has {listing(panel.factors)}.")


def bounds(estimate: Any, se: Any, df: float, alpha: float) -> tuple[Any, Any]:
    """Return a t interval, which is a normal one if `df` is infinite."""
    margin = se * float(stats.t.isf(check_number("alpha", alpha, 0, 1) / 2, min(df, 1e10)))
    return estimate - margin, estimate + margin


def bound_headers(alpha: float) -> list[str]:
    """Return the headers of an interval's two columns, as statsmodels writes them."""
    return [f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
