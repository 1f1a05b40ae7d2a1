"""The one calendar: which frequency, how many rows a year, and which period a stamp is in."""

from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from .._util.text import listing
from .._util.typing import BoolArray, FloatArray, IntArray
from ._dates import as_dates, read_span
from ._holidays import LONGEST_CLOSURE, trading_days
from ._suspect import warn_suspect


class Frequency(NamedTuple):
    """A usual spacing of rows: `step` of pandas' periods `unit`, or "T" for within a day."""

    name: str
    noun: str
    unit: str
    step: int
    per_year: int
    days: tuple[int, int]  # the least and most days between two rows


INTRADAY = Frequency("intraday", "bar", "T", 1, 0, (0, 0))
DAILY = Frequency("daily", "day", "D", 1, 252, (1, 4))
WEEKLY = Frequency("weekly", "week", "W", 1, 52, (5, 10))
MONTHLY = Frequency("monthly", "month", "M", 1, 12, (25, 35))
#: From fast to slow.
FREQUENCIES = (
    INTRADAY,
    DAILY,
    WEEKLY,
    Frequency("fortnightly", "fortnight", "W", 2, 26, (13, 16)),
    MONTHLY,
    Frequency("bimonthly", "two-month period", "M", 2, 6, (56, 65)),
    Frequency("quarterly", "quarter", "Q", 1, 4, (85, 97)),
    Frequency("half-yearly", "half-year", "Q", 2, 2, (176, 189)),
    Frequency("annual", "year", "Y", 1, 1, (355, 375)),
)
UNITS = {frequency.unit: frequency for frequency in FREQUENCIES if frequency.step == 1}

DAYS_IN_A_MONTH = 365.25 / 12
#: No forecast comes from fewer rows.
FIRST_ROWS = 5
# The length of a year is read from so many first days, so that later dates change no forecast.
_OPENING_DAYS = 30


def period_numbers(days: IntArray, unit: str) -> IntArray:
    """Number the days, weeks (from Monday), months, quarters or years of days since 1970."""
    if unit in "DW":
        return days if unit == "D" else (days + 3) // 7
    months = days.astype("M8[D]").astype("M8[M]").astype(np.int64)
    return months // {"M": 1, "Q": 3, "Y": 12}[unit]


def near_month_end(days: IntArray) -> BoolArray:
    """Tell which days since 1970 lie within four days of the turn of a month."""
    return period_numbers(days + 4, "M") != period_numbers(days - 4, "M")


def _has_unit_steps(numbers: IntArray) -> bool:
    return bool(numbers[1] - numbers[0] == 1 or np.gcd.reduce(np.diff(numbers)) == 1)


def could_be_years(labels: pd.Index) -> bool:
    """Tell whether labels are distinct whole numbers such as 2007."""
    return (
        labels.dtype.kind in "iu"
        and 1800 <= labels.min() <= labels.max() <= 2200
        and labels.is_unique
    )


def _warn_of_skipped_years(labels: pd.Index) -> None:
    """Numbers such as 2007 count rows, even under a name that makes them years to the user."""
    if str(labels.name).lower() in ("year", "fyear", "yr") and could_be_years(labels):
        skipped = np.setdiff1d(np.arange(labels.min(), labels.max()), labels)
        if 0 < len(skipped) < len(labels) - 1:
            warn_suspect(
                f"{labels.name!r} skips {listing(skipped, 3)}, but numbers are not read as dates, "
                "so windows and lags reach across. To let those years pass as gaps, convert the "
                "numbers to text with astype(str)."
            )


@dataclass(frozen=True, eq=False)
class Calendar:
    """The rows of an input: the user's `labels`, and the `dates` that they stand for, if any.

    `given` is None unless `filled` has inserted rows, and then marks the user's own. All but
    `order` take the rows as sorted.
    """

    labels: pd.Index
    dates: Any
    given: BoolArray | None = None

    @classmethod
    def of(cls, labels: pd.Index, name: str = "the data") -> Self:
        """Return the calendar of an index."""
        return cls(labels, as_dates(labels, name))

    def __len__(self) -> int:
        return len(self.labels)

    def __getitem__(self, rows: Any) -> Self:
        labels = self.labels[rows]
        dates = labels if self.dates is self.labels else None
        if dates is None and self.dates is not None:
            dates = self.dates[rows]
        if self.given is None:
            return type(self)(labels, dates)
        given = self.given[rows]
        if given.all():
            return type(self)(labels if labels is dates else labels.infer_objects(), dates)
        return type(self)(labels, dates, given)

    def followed_by(self, later: "Calendar") -> Self:
        """Return the calendar with more rows at its end."""
        labels, given = self.labels.append(later.labels), np.r_[self.is_given, later.is_given]
        if self.dates is None or later.dates is None:
            return type(self)(labels, None)
        own_labels = self.dates is self.labels and later.dates is later.labels
        dates = labels if own_labels else self.dates.append(later.dates)
        return type(self)(labels, dates, None if given.all() else given)

    def order(self, name: str) -> IntArray | None:
        """Return the permutation that sorts the rows, or None if they are to stay as they are."""
        labels, dates = self.labels, self.dates
        if dates is None:
            if isinstance(labels, pd.MultiIndex):
                raise ValueError(
                    f"{name} has a MultiIndex, but needs one row per date. Select one asset, use "
                    "unstack(), or name the levels with entity= and time= where those are taken."
                )
            is_unsorted = labels.dtype.kind in "iu" and not labels.is_monotonic_increasing
            return labels.argsort() if is_unsorted and could_be_years(labels) else None
        if dates.hasnans:
            rows = np.flatnonzero(dates.isna())
            raise ValueError(f"{name} has no date at row {listing(rows)}. Drop or date those rows.")
        if not dates.is_unique:
            twice = (labels if self.is_labelled_by_date else dates)[dates.duplicated()].unique()
            raise ValueError(
                f"{name} has duplicate dates: {listing(twice)}. Keep one row per date."
            )
        return None if dates.is_monotonic_increasing else dates.argsort()

    def require_dates(self, purpose: str) -> None:
        """Refuse rows without dates."""
        if self.dates is None:
            raise ValueError(
                f"{purpose} needs dates, and the data have none. Give the data a DatetimeIndex or "
                "PeriodIndex, or count in rows."
            )

    @property
    def has_periods(self) -> bool:
        """Whether the dates name their periods, as 2020-01 does, and are not stamps within them."""
        return isinstance(self.dates, pd.PeriodIndex)

    @cached_property
    def is_labelled_by_date(self) -> bool:
        """Whether the labels are the dates, which otherwise are absent or come from a column."""
        return self.dates is self.labels or as_dates(self.own.labels[:99]) is not None

    @cached_property
    def stamps(self) -> pd.DatetimeIndex:
        """Each row's local date and time. A period of a day or more counts at its last day."""
        if not self.has_periods:
            return self.dates if self.dates.tz is None else self.dates.tz_localize(None)
        if self.dates.freqstr.lstrip("0123456789")[0] in "BDWMQY":
            return pd.DatetimeIndex(self.dates.asfreq("D", "end").asi8.astype("M8[D]"))
        return self.dates.to_timestamp()

    @cached_property
    def days(self) -> IntArray:
        """Each row's local day, counted from 1970."""
        return self.stamps.to_numpy().astype("M8[D]").astype(np.int64)

    @cached_property
    def frequency(self) -> Frequency | None:
        """The usual spacing, or None for no dates, one stamp, or irregular ones."""
        if self.dates is None:
            return None
        unit = self.dates.freqstr[0] if self.has_periods else "T"
        # Labels such as 200712 also serve for years, but then no two are neighbours.
        if unit in "WMQY" and (len(self) < 4 or _has_unit_steps(self.dates.asi8)):
            return UNITS[unit]
        if len(self) < 2:
            return None
        gaps = np.sort(np.diff(self.days))
        # The lower quartile sees through holidays and holes.
        gap = gaps[len(gaps) // 4]
        if gap and len(gaps) <= 3:
            gap = gaps[(len(gaps) - 1) // 2]
        return next((f for f in FREQUENCIES if f.days[0] <= gap <= f.days[1]), None)

    @cached_property
    def periods(self) -> IntArray | None:
        """Each row's period as a number, or None unless nearly every row has one to itself."""
        frequency = self.frequency
        if frequency is None or frequency is INTRADAY:
            return None
        if self.has_periods and self.dates.freqstr[0] == frequency.unit:
            return self.dates.asi8
        periods = period_numbers(self.days, frequency.unit)
        shared = np.diff(periods) == 0
        if not shared.any():
            return periods
        # Rows every 28 days share a month now and then, but are no duplicates.
        close = np.diff(self.days)[shared] < frequency.days[0] * 0.8
        return periods if close.all() and shared.sum() <= max(len(self) // 20, 1) else None

    def require_one_row_per_period(self, name: str) -> None:
        """Refuse a regular calendar with a second stamp in some day, week or month."""
        if self.frequency is None or self.periods is None or len(self) <= 3:
            return
        if len(second := np.flatnonzero(self.periods[1:] == self.periods[:-1])):
            raise ValueError(
                f"{name} is {self.frequency.name}, but has duplicate dates in one period: "
                f"{listing(self.dates[np.union1d(second, second + 1)])}. Keep one row per "
                f"{self.frequency.noun}."
            )

    @cached_property
    def is_stamped_at_start(self) -> bool:
        """Whether weekly or slower rows are dated by their first days, as at Yahoo."""
        if self.frequency in (None, INTRADAY, DAILY) or self.has_periods:
            return False
        if self.frequency is WEEKLY:
            return bool(np.median(self.stamps.day_of_week) == 0)
        return bool(self.frequency.step == 1 and np.median(self.stamps.day) <= 4)

    def days_to_end(self, unit: str) -> IntArray:
        """Return how many days before its period's end each row lies; 0 at either edge."""
        days = self.stamps.normalize()
        periods = days.to_period(unit)
        to_end = (periods.to_timestamp(how="end").normalize() - days).days
        # A period that ends on a Monday is not labelled by its start.
        from_start = np.inf if self.has_periods else (days - periods.start_time).days
        after_start, before_end = (0, 2) if unit == "W" else (4, 4)
        return np.where((from_start <= after_start) | (to_end <= before_end), 0, to_end)

    def days_early(self, unit: str) -> float:
        """Return the `days_to_end` of a typical row."""
        return float(np.median(self.days_to_end(unit)))

    @cached_property
    def _opening(self) -> Self:
        """The first rows, which is all that a forecast may know of the calendar."""
        own = self.own
        return own[: int(np.searchsorted(own.days, np.unique(own.days)[:_OPENING_DAYS][-1])) + 1]

    @cached_property
    def weekdays(self) -> list[int]:
        """The days of the week on which the market is open lately, with Monday as 0."""
        if self.frequency not in (INTRADAY, DAILY):
            return [0, 1, 2, 3, 4]
        recent = np.unique(self.days)[-_OPENING_DAYS:]
        seen = set(((recent + 3) % 7).tolist())
        return sorted(seen if len(seen) >= 5 else seen | {0, 1, 2, 3, 4})

    @cached_property
    def rows_per_year(self) -> int | None:
        """252 for trading days, 365 for all days, 52 for weeks and so on; None without dates."""
        if self.dates is None or len(self) < 2:
            return None
        opening = self._opening if len(self._opening) > 1 else self
        if opening.frequency in (INTRADAY, DAILY):
            rows_per_day = np.median(np.unique(opening.days, return_counts=True)[1])
            return round(rows_per_day * (365 if len(opening.weekdays) == 7 else 252))
        gap = np.median(np.diff(opening.days))
        nearest = min(FREQUENCIES[2:], key=lambda f: abs(np.log(f.per_year * gap / 365)))
        return (opening.frequency or nearest).per_year

    def months_elapsed(self) -> FloatArray:
        """Return the months from the first row to each: whole ones for monthly or slower data."""
        if self.frequency and self.frequency.unit in "MQY" and self.periods is not None:
            months = period_numbers(self.days, "M")
            return (months - months[0]).astype(float)
        return ((self.stamps - self.stamps[0]) / pd.Timedelta(days=DAYS_IN_A_MONTH)).to_numpy()

    def in_words(self, length: Any) -> str:
        """Spell a number of rows or a span of time, such as "60 days" or "12 calendar months"."""
        if isinstance(length, Real) and not isinstance(length, np.timedelta64):
            count, noun = float(length), self.frequency.noun if self.frequency else "row"
        elif isinstance(span := read_span("window", length), pd.Timedelta):
            count, noun = span / pd.Timedelta(days=1), "calendar day"
        else:
            count, noun = span.months, "calendar month"
        return f"{count:g} {noun}{'' if count == 1 else 's'}"

    def trading_days(self, first: pd.Timestamp, last: pd.Timestamp) -> pd.DatetimeIndex:
        """Return the days from `first` to `last` on which the market would be open."""
        traded = self.stamps.normalize() if self.frequency in (INTRADAY, DAILY) else self.stamps[:1]
        return trading_days(first.normalize(), last.normalize(), traded, self.weekdays)

    def is_last_trading_day(self, day: pd.Timestamp, period: str) -> bool:
        """Tell whether no trading day follows `day` in its week, month or other `period`."""
        return self.trading_days(day + pd.Timedelta(days=1), day.to_period(period).end_time).empty

    def _absent(self) -> pd.Index | None:
        """Return dates for the periods without a row. An absent day or two is a holiday."""
        frequency, periods = self.frequency, self.periods
        if frequency is None or periods is None or len(self) < 3:
            return None
        steps = periods[1:] - periods[:-1]
        holes = np.flatnonzero(steps > (LONGEST_CLOSURE if frequency is DAILY else frequency.step))
        if len(holes) and frequency is not DAILY:
            # Every fifth trading day drifts through the week, and so passes over some.
            holes = holes[np.diff(self.days)[holes] > 1.6 * 365 / frequency.per_year]
        if not len(holes) or (steps % frequency.step).any() or (steps == 0).any():
            return None
        if frequency is MONTHLY and len(self) >= 8 and self.stamps.month.max() <= 4:
            return None  # These are quarters, numbered from 200701 to 200704.
        if self._opening.frequency is not frequency:  # Slow rows before fast ones have no holes.
            return None
        if frequency is DAILY:
            days = np.concatenate([np.arange(periods[i] + 1, periods[i + 1]) for i in holes])
            days = days[np.isin((days + 3) % 7, self.weekdays)]
            stamps = pd.DatetimeIndex(days.astype("M8[D]"))
        else:
            weeks = frequency.unit == "W"
            unit = (
                pd.DateOffset(weeks=1)
                if weeks
                else pd.DateOffset(months=12 // UNITS[frequency.unit].per_year)
            )
            ahead = [(i, n) for i in holes for n in range(frequency.step, steps[i], frequency.step)]
            stamps = pd.DatetimeIndex([self.stamps[i] + int(n) * unit for i, n in ahead])
            if not weeks and self.stamps.is_month_end.all():
                stamps += pd.offsets.MonthEnd(0)
        if self.has_periods:
            return stamps.to_period(self.dates.freq)
        standard_time = np.zeros(len(stamps), dtype=bool)
        local = stamps.tz_localize(self.dates.tz, standard_time, nonexistent="shift_forward")
        return local.as_unit(self.dates.unit)

    def filled(self) -> Self:
        """Return the calendar with a row for every absent period, so that time passes there."""
        if self.dates is None:
            _warn_of_skipped_years(self.labels)
        absent = self._absent()
        return self if absent is None else self.with_rows(absent)

    def with_rows(self, absent: pd.Index) -> Self:
        """Return the calendar with rows inserted at the dates `absent`."""
        dates = self.dates.append(absent)
        order = dates.argsort()
        given = np.r_[self.is_given, np.zeros(len(absent), dtype=bool)][order]
        labels = dates = dates[order].rename(self.labels.name)
        if self.dates is not self.labels:
            labels = self.labels.astype(object).append(absent.astype(object))[order]
            labels = labels.rename(self.labels.name)
        return type(self)(labels, dates, given)

    @property
    def is_given(self) -> BoolArray:
        """Which rows are the user's own."""
        return np.ones(len(self), dtype=bool) if self.given is None else self.given

    @property
    def own(self) -> Self:
        """The calendar of the user's own rows."""
        return self if self.given is None else self[self.given]

    def spread(self, values: Any, fill: Any = np.nan) -> Any:
        """Put values for the user's own rows on all rows."""
        if self.given is None:
            return values
        spread = np.full((len(self), *values.shape[1:]), fill, dtype=values.dtype)
        spread[self.given] = values
        return spread

    def notes(self) -> list[str]:
        """Return a summary's note on the absent periods, if there are any."""
        if self.given is None or self.frequency is None:
            return []
        absent = self.dates[~self.given]
        count = f"{len(absent)} period{'' if len(absent) == 1 else 's'}"
        return [f"The index skips {count}, which pass as gaps: {listing(absent, 3)}."]

    def regular_frequency(self) -> Any:
        """Return pandas' frequency of labels that are evenly spaced dates, or None."""
        labels = self.labels
        if isinstance(labels, pd.PeriodIndex):
            return labels.freq if (np.diff(labels.asi8) == labels.freq.n).all() else None
        if isinstance(labels, pd.DatetimeIndex):
            return labels.freq or pd.DatetimeIndex(labels, freq="infer").freq
        return None

    def following(self, steps: int) -> pd.Index:
        """Label the next periods by date where the calendar is regular, else by steps ahead."""
        labels, freq = self.labels, self.regular_frequency()
        if freq is None:
            return pd.RangeIndex(1, steps + 1, name="step")
        if self.has_periods:
            return pd.period_range(labels[-1] + 1, periods=steps, name=labels.name)
        return pd.date_range(labels[-1], periods=steps + 1, freq=freq, name=labels.name)[1:]
