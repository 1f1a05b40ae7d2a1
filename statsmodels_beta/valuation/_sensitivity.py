"""How much a beta owes to the frequency, the window and the day on which returns are cut."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._util.text import listing
from .._util.typing import Data
from .._util.validation import check_names
from ..base._saved import Saved
from ..base._summary import TextSummary, build_summary, text_table
from ..graphics._sensitivity import plot_sensitivity
from ..inputs._calendar import DAILY, MONTHLY, WEEKLY, Calendar
from ..inputs._dates import read_period, read_span
from ..inputs._wide import LongKeys, ReturnPanel, read_panel
from ..io import compound_returns
from ._regressions import regress, require_one_factor, tick_notes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FREQUENCIES = {"D": DAILY, "W-SUN": WEEKLY, "M": MONTHLY}
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_DAYS_OF_MONTH = (5, 10, 15, 20, 25)


@dataclass(frozen=True, eq=False, repr=False)
class BetaSensitivity(Saved):
    """One asset's betas under different conventions, as `beta_sensitivity` returns them.

    Attributes
    ----------
    betas, betas_se, nobs : DataFrame
        One row for each frequency and day of the cut, and one column for each window.
    asset, factor : label
        The names of the asset and the market.
    end : label
        The last date of the data.

    See Also
    --------
    beta_sensitivity : The function that returns it.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> data = smb.datasets.load_stocks()
    >>> res = smb.beta_sensitivity(data["KO"], data["SP500"], windows=["3Y", "5Y"])
    >>> res.nobs.loc["monthly"].iloc[-1].tolist()
    [36, 60]
    """

    betas: pd.DataFrame
    betas_se: pd.DataFrame
    nobs: pd.DataFrame
    asset: Any
    factor: Any
    end: Any
    _notes: list[str]

    def plot(self, *, ax: Axes | None = None) -> Figure:
        """Plot each estimate by window and frequency, with a bar of two standard errors.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw.

        Returns
        -------
        Figure
            The figure that was drawn on.
        """
        return plot_sensitivity(self.betas, self.betas_se, self.asset, self.factor, ax)

    def summary(self) -> TextSummary:
        """Tabulate the betas, with their standard errors in brackets.

        Returns
        -------
        Summary
            It prints as text, and has ``as_html``, ``as_latex`` and ``as_csv``.
        """
        rows = [
            [
                "" if np.isnan(beta) else f"{beta:.2f} ({se:.2f})"
                for beta, se in zip(*pair, strict=True)
            ]
            for pair in zip(self.betas.to_numpy(), self.betas_se.to_numpy(), strict=True)
        ]
        stubs = [", ".join(filter(None, labels)) for labels in self.betas.index]
        left = [("Asset", self.asset), ("Beta On", self.factor), ("Last Date", listing([self.end]))]
        lowest, median, highest = np.nanquantile(self.betas, [0, 0.5, 1])
        right = [
            ("Lowest", f"{lowest:.2f}"),
            ("Median", f"{median:.2f}"),
            ("Highest", f"{highest:.2f}"),
        ]
        notes = [
            "OLS betas, with errors robust to unequal variances in brackets. Each window ends "
            "with the last period that is complete.",
            "The estimates share their data, so their range is no confidence interval.",
            *self._notes,
        ]
        table = text_table(rows, list(self.betas.columns), stubs)
        return build_summary("Sensitivity of Beta", left, right, [table], notes)

    def __repr__(self) -> str:
        return str(self.summary())


def _cuts(panel: ReturnPanel, frequency: Any) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield the name of each way to cut the returns into periods, and the compounded returns."""
    calendar = panel.calendar
    frame = pd.DataFrame(np.column_stack([panel.y, panel.x[:, 1]]), calendar.dates)
    if frequency is calendar.frequency:
        yield "", frame
        return
    # A row on which neither has a return is a holiday. A longer hole stays one without its rows.
    frame = frame.set_axis(calendar.stamps).dropna(how="all")
    if frequency is WEEKLY:
        for name in (_WEEKDAYS[number] for number in calendar.weekdays):
            yield f"to {name}", compound_returns(frame, f"W-{name.upper()}")
        return
    for day in _DAYS_OF_MONTH:
        # Moved back by so many days, the months that end on that day become calendar months.
        yield f"to the {day}th", compound_returns(frame.shift(-day, freq="D"), "M")
    yield "to its end", compound_returns(frame, "M")


def _chosen_frequencies(frequencies: Any, calendar: Calendar) -> list[Any]:
    own = calendar.frequency
    if own is None or own not in _FREQUENCIES.values():
        name = "irregular" if own is None else own.name
        raise ValueError(f"returns must be daily, weekly or monthly, but are {name}.")
    # Weeks do not add up to months.
    possible = list(_FREQUENCIES.values()) if own is DAILY else [own]
    if frequencies is None:
        return possible
    names = [frequencies] if isinstance(frequencies, str) else list(frequencies)
    chosen = [_FREQUENCIES.get(read_period(name)) for name in names]
    if not chosen or any(frequency not in possible for frequency in chosen):
        raise ValueError(
            f"frequencies must be among {listing([each.name for each in possible])} for "
            f"{own.name} returns, not {frequencies!r}."
        )
    return list(dict.fromkeys(chosen))


def beta_sensitivity(
    returns: Data,
    market: Data,
    *,
    frequencies: Sequence[str] | None = None,
    windows: Sequence[str] = ("1Y", "2Y", "3Y", "5Y"),
    time: Any = None,
) -> BetaSensitivity:
    """Estimate one asset's beta for each frequency, window, and day on which returns are cut.

    Weeks end on each trading weekday in turn. Months end on the 5th, 10th, 15th, 20th, 25th and
    last day. Every window ends with the data, so cut those at the valuation date.

    Parameters
    ----------
    returns : Series
        One asset's decimal returns, with dates. Only daily returns can be cut in several ways.
    market : Series
        The market's returns.
    frequencies : list of {"daily", "weekly", "monthly"}, optional
        By default all three for daily returns, and otherwise the data's own.
    windows : list of str, default ("1Y", "2Y", "3Y", "5Y")
        Spans of time, such as "18M". One that is longer than the asset's history gives NaN.
    time : label, optional
        The column of dates, if they are not the index.

    Returns
    -------
    BetaSensitivity
        With the grids ``betas``, ``betas_se`` and ``nobs``, ``summary`` and ``plot``.

    See Also
    --------
    compound_returns : Returns of longer periods. One with a missing day is left out.
    forecast_betas : One forecast in place of a choice among these.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> data = smb.datasets.load_stocks("D")
    >>> res = smb.beta_sensitivity(data["KO"], data["SP500"])
    >>> res.betas.loc["weekly", "2Y"].round(2).to_dict()
    {'to Mon': 0.42, 'to Tue': 0.42, 'to Wed': 0.4, 'to Thu': 0.52, 'to Fri': 0.61}
    """
    panel = read_panel(returns, market, LongKeys(time=time))
    require_one_factor(panel)
    if len(panel.assets) > 1:
        raise ValueError(f"returns must be one asset, but has {listing(panel.assets)}. Select one.")
    panel.calendar.require_dates("beta_sensitivity")
    spans = check_names("windows", windows, [windows] if isinstance(windows, str) else windows)
    if not spans or not all(isinstance(span, str) for span in spans):
        raise ValueError(f"windows must be spans of time, such as ['2Y', '5Y'], not {windows!r}.")
    for span in spans:
        read_span("windows", span)

    labels, cells, reasons, column = [], [], {}, np.zeros(1, dtype=np.int64)
    for frequency in _chosen_frequencies(frequencies, panel.calendar):
        for cut, frame in _cuts(panel, frequency):
            if frame[1].isna().all():  # The data hold no whole period.
                continue
            x = np.column_stack([np.ones(len(frame)), frame[1]])
            periods = replace(
                panel, y=frame[[0]].to_numpy(), x=x, calendar=Calendar.of(frame.index)
            )
            fits = [regress(periods, column, span, None) for span in spans]
            labels.append((frequency.name, cut))
            cells.append([(fit.betas[0, 0], fit.se[0, 0], fit.nobs[0]) for fit in fits])
            for span, fit in zip(spans, fits, strict=True):
                if fit.reasons:
                    reasons[span] = fit.reasons[panel.assets[0]]
    if not cells:
        raise ValueError("returns cover no whole week or month. Pass more data.")
    index = pd.MultiIndex.from_tuples(labels, names=["frequency", "cut"])
    columns = pd.Index(spans, name="window")
    betas, se, nobs = (
        pd.DataFrame(part, index, columns) for part in np.moveaxis(np.array(cells), -1, 0)
    )
    if betas.isna().all(axis=None):
        raise ValueError(
            f"No window gives a beta: for {spans[0]!r}, {listing(panel.assets)} has "
            f"{reasons[spans[0]]}. Pass other windows or more data."
        )
    notes = [f"Blank under {span}: the asset has {reason}." for span, reason in reasons.items()]
    # The window that reaches furthest back holds every return that counts.
    longest = min(spans, key=lambda span: panel.calendar.stamps[-1] - read_span("windows", span))
    notes += tick_notes(panel, column, longest, 3)
    names = panel.assets[0], panel.factors[0], panel.index[-1]
    return BetaSensitivity(betas, se, nobs.astype(int), *names, [*notes, *panel.calendar.notes()])
