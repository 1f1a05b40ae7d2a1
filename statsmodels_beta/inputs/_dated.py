"""A series or frame that must have dates, and that comes back as the same kind of object."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._util.text import listing
from .._util.typing import BoolArray, Data
from .._util.validation import check_names
from ._calendar import INTRADAY, Calendar
from ._convert import is_table, names_of, to_pandas
from ._markets import closed_days
from ._stamps import OtherEnds
from ._suspect import one_warning, warn_suspect
from ._wide import LongKeys, read_wide


@dataclass(frozen=True, eq=False)
class Dated:
    """The user's data in date order, with their dates as the index."""

    name: str
    frame: pd.DataFrame
    calendar: Calendar
    #: The name of a series, in a list, or None for a frame.
    series_name: list[Any] | None
    attrs: dict[Any, Any]
    #: In a long table of several markets, the days on which each firm's was closed.
    closed: BoolArray | None = None

    @cached_property
    def days(self) -> pd.DatetimeIndex:
        """Local dates without a time zone; a period counts at its last day."""
        stamps = self.calendar.stamps
        return stamps if self.calendar.frequency is INTRADAY else stamps.normalize()

    @property
    def freq(self) -> str | None:
        """The unit of the frequency, if each row is one whole day, week or other period."""
        frequency = self.calendar.frequency
        return frequency.unit if frequency and frequency.step == 1 else None

    def by_market(self, compute: Callable[["Dated"], pd.DataFrame]) -> Any:
        """Return the result for each market's firms on their own days, joined and `like_input`."""
        if self.closed is None:
            return self.like_input(compute(self))
        markets, parts = pd.factorize(pd.Index([days.tobytes() for days in self.closed.T]))[0], []
        with one_warning():
            for market in np.argsort(-np.bincount(markets), kind="stable"):
                firms = markets == market
                rows = ~self.closed[:, firms.argmax()]
                frame, calendar = self.frame.loc[rows, firms], self.calendar[rows]
                parts.append(compute(replace(self, frame=frame, calendar=calendar, closed=None)))
        joined = pd.concat(parts, axis=1, sort=True)[self.frame.columns]
        joined.attrs = parts[0].attrs
        return joined

    def like_input(self, frame: pd.DataFrame) -> Any:
        """Return a frame as a series if the user passed one."""
        if self.series_name is None:
            return frame
        series = frame.iloc[:, 0].rename(*self.series_name)
        series.attrs = frame.attrs
        return series


def dated(
    data: Data, name: str, keys: LongKeys | None = None, other_ends: OtherEnds = "warn"
) -> Dated:
    """Check and sort a dated series or frame, wide or long."""
    if not is_table(data):
        advice = " Select one table, such as [0]." if isinstance(data, dict) else ""
        raise TypeError(
            f"{name} must be a pandas or polars Series or DataFrame with dates, not "
            f"{type(data).__name__}.{advice}"
        )
    data = to_pandas(data)
    table = read_wide(data, name, keys, other_ends)
    labels, dates = table.calendar.labels, table.calendar.dates
    if dates is None:
        raise ValueError(
            f"{name} has no dates: its index starts with {labels[0]!r}. Give it one column of "
            "dates, or move them to the index with set_index."
        )
    calendar = Calendar.of(dates.rename(labels.name))
    frame = table._replace(calendar=calendar).frame(copy=False)
    if keys is not None and keys.entity is not None:
        return Dated(name, frame, calendar, None, data.attrs, closed_days(calendar, table.values))
    return Dated(name, frame, calendar, [data.name] if data.ndim == 1 else None, data.attrs)


def each_dated(inputs: Sequence[Data], keys: LongKeys) -> list[Dated]:
    """Read several inputs, of which those that have the column `keys.entity` are long tables."""
    inputs = [to_pandas(data) for data in inputs]
    names = [names_of(data) for data in inputs]
    keys.refuse_values_alone()
    for argument, label in keys._asdict().items():
        if label is not None:
            check_names(argument, [label], sorted(set().union(*names), key=str))
    found = []
    for number, (data, own) in enumerate(zip(inputs, names, strict=True), 1):
        own_keys = keys
        if keys.entity not in own:
            own_keys = LongKeys(time=keys.time if keys.time in own else None)
        found.append(dated(data, f"input {number}", own_keys, "raise"))
    return found


def require_decimal_returns(data: Dated, log: bool, need: str, advice: str = "") -> None:
    """Refuse percent, prices and missing codes where returns are to be compounded."""
    values = data.frame.to_numpy()
    counts = np.count_nonzero(~np.isnan(values), axis=0)
    per_year = data.calendar.frequency.per_year if data.calendar.frequency else 0
    usual = 0.25 * max(12 / per_year, 1) ** 0.5 if per_year else 0.25
    large = np.abs(values) > np.where(counts < 10, 2, usual)
    wrong = np.count_nonzero(large, axis=0) > counts / 2
    # Among many stocks, a few that seldom trade move that much. Percent affects most columns.
    if len(wrong) > 20 and wrong.mean() < 0.05:
        wrong &= np.count_nonzero(np.abs(values) > 4 * usual, axis=0) > counts / 4 + 2
    in_crisis = np.zeros_like(wrong)
    if 0 < per_year <= 52 and wrong.any():  # For a while, a stock can move that much both ways.
        losses = np.count_nonzero(large & (values < 0), axis=0)
        in_crisis = wrong & (counts < 36) & (4 * losses >= np.count_nonzero(large, axis=0))
        in_crisis &= np.count_nonzero(np.abs(values) > 2, axis=0) <= counts / 2
    wrong = (wrong & ~in_crisis) | (values < (-10 if log else -1.01)).any(axis=0)
    if wrong.any():
        raise ValueError(
            f"{need}, but column {listing(data.frame.columns[wrong], 3)} of {data.name} does not "
            f"hold decimal returns. Divide percent by 100 and set missing codes to NaN{advice}."
        )
    if in_crisis.any():
        warn_suspect(
            f"Most returns in column {listing(data.frame.columns[in_crisis], 3)} of {data.name} "
            f"are beyond {usual:.0%}. They are taken as decimals. If they are percent, divide them "
            "by 100."
        )
