"""The rules for time: which indexes are dates, their order, and spans measured on them."""

import datetime as dt
import re
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from .._util.text import listing
from .._util.typing import IntArray

_ISO_DATE = re.compile(r"\d{4}[-/]\d{1,2}([-/]\d{1,2}([ T].*)?)?|\d{6}|\d{8}")
_UTC_OFFSET = r"(:\d\d(?:\.\d+)?)\s*(?:Z|[+-]\d\d(?::?\d\d)?)$"
_OTHER_DATE = re.compile(r"\w{1,9}[-/. ]\w{1,9},?[-/. ]\d{2,4}|[A-Za-z]{3,9}[-/. ]\d{2,4}")
# With the year first or the month in letters, day and month cannot be confused.
_UNAMBIGUOUS = re.compile(r"[12]\d{3}(\D.*)?|(?=.*[A-Za-z]{3}).*\b[12]\d{3}\b.*")


def _packed_dates(numbers: IntArray) -> pd.Index | None:
    """Read 192607 or 19260701, if every number is such a date."""
    low, high = numbers.min(), numbers.max()
    if low >= 1800_01 and high <= 2200_12:
        year, month = np.divmod(numbers, 100)
        if ((month >= 1) & (month <= 12)).all():
            return pd.PeriodIndex.from_ordinals((year - 1970) * 12 + month - 1, freq="M")
    if low >= 1800_01_01 and high <= 2200_12_31:
        days = pd.to_datetime(numbers.astype(str), format="%Y%m%d", errors="coerce")
        if not days.hasnans:
            return days
    return None


def _text_dates(index: pd.Index, name: str) -> pd.Index | None:
    if all(_ISO_DATE.fullmatch(label) for label in index):
        if all(label.isdigit() for label in index):
            return _packed_dates(index.astype("int64").to_numpy())
        local = index.str.replace("/", "-").str.replace(_UTC_OFFSET, r"\1", regex=True)
        dates = pd.to_datetime(local, format="ISO8601", errors="coerce")
        if not dates.hasnans:
            return dates.to_period("M") if len(index[0]) <= 7 else dates
    elif not all(_OTHER_DATE.fullmatch(label) for label in index) or (
        pd.to_datetime(index[:1], format="mixed", errors="coerce").hasnans
    ):
        return None
    raise ValueError(
        f"The dates of {name} are text, such as {index[0]!r}, so their order is unknown. Convert "
        "them with pandas.to_datetime, or read the file with smb.read_returns."
    )


def as_dates(index: pd.Index, name: str = "the data") -> Any:
    """Return the index as a DatetimeIndex or PeriodIndex, or None where it holds no dates.

    Date objects, year-first text and numbers such as 192607 or 19260701 count as dates. Other
    text that looks like a date is an error, because it could hide a reversed sample.
    """
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return index
    if isinstance(index, pd.RangeIndex | pd.MultiIndex) or len(index) == 0:
        return None
    kind = index.inferred_type
    if kind == "integer" and not index.hasnans:
        return _packed_dates(index.to_numpy(dtype=np.int64))
    if kind in ("date", "datetime", "datetime64"):
        return pd.DatetimeIndex(pd.to_datetime(index))
    if kind == "period":
        return pd.PeriodIndex(index)
    if kind == "string" and not index.hasnans:
        return _text_dates(index, name)
    return None


def date_order(index: pd.Index, name: str) -> IntArray | None:
    """Return the permutation that sorts a dated index, or None if rows are to stay as they are."""
    if isinstance(index, pd.MultiIndex):
        raise ValueError(
            f"{name} has a MultiIndex, but needs one row per date. Select one asset, or use "
            "unstack() to get one column per asset."
        )
    dates = as_dates(index, name)
    if dates is None:
        years = (
            index.dtype.kind in "iu"
            and len(index) > 2
            and 1800 <= index.min() <= index.max() <= 2200
        )
        return np.arange(len(index))[::-1] if years and (np.diff(index) == -1).all() else None
    if dates.hasnans:
        rows = np.flatnonzero(dates.isna())
        raise ValueError(f"{name} has no date at row {listing(rows)}. Drop or date those rows.")
    if not dates.is_unique:
        raise ValueError(
            f"{name} has duplicate dates: {listing(index[dates.duplicated()].unique())}. "
            "Keep one row per date."
        )
    return None if dates.is_monotonic_increasing else dates.argsort()


def sort_by_date(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    """Sort dated rows, oldest first. Rows without dates keep their order."""
    order = date_order(frame.index, name)
    return frame if order is None else frame.iloc[order]


def runs_forward(column: pd.Series) -> bool | None:
    """Tell whether a column holds strictly rising dates, or return None if it holds no dates."""
    if column.dtype.kind in "fbc":
        return None
    values = pd.Index(column.dropna())
    try:
        readings: list[Any] = [as_dates(values) if as_dates(values[:3]) is not None else None]
    except ValueError:  # Text in which day and month could stand either way round.
        readings = [
            pd.to_datetime(values, format="mixed", dayfirst=first, errors="coerce")
            for first in (False, True)
        ]
    if readings[0] is None:
        return None
    return any(dates.is_monotonic_increasing and dates.is_unique for dates in readings)


def skipped_periods(index: pd.Index) -> int:
    """Count the absent periods of a monthly or slower calendar."""
    dates = as_dates(index)
    if dates is None or len(dates) < 3:
        return 0
    steps = np.diff(dates.year * 12 + dates.month)
    return int(steps.sum() // steps.min() - len(steps)) if steps.min() > 0 else 0


def skipped_notes(index: pd.Index) -> list[str]:
    """Return a summary's note on `skipped_periods`, if there are any."""
    absent = skipped_periods(index)
    return [
        f"The index skips {absent} periods. Where time is counted in rows, none passes over them: "
        "add rows of NaN to make them gaps."
    ] * bool(absent)


def timestamps(index: pd.Index, purpose: str) -> pd.DatetimeIndex:
    """Return each row's local date and time; a period counts at its last day."""
    dates = as_dates(index)
    if dates is None:
        raise ValueError(
            f"{purpose} needs dates, and the data have none. Give the data a DatetimeIndex or "
            "PeriodIndex, or count in rows."
        )
    if isinstance(dates, pd.PeriodIndex):
        return dates.to_timestamp(how="end").normalize()
    return dates.tz_localize(None)


def read_date(name: str, value: Any) -> pd.Period | pd.Timestamp:
    """Read a date as people type it: a day, a month or a year."""
    date = None
    if isinstance(value, pd.Period):
        date = value
    elif isinstance(value, dt.date | np.datetime64):
        date = pd.Timestamp(value)
    elif isinstance(value, str | Integral):
        text = re.sub(r"^(\d{4})[Mm]?(\d\d)$", r"\1-\2", str(value).strip())
        text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text)
        try:
            if _UNAMBIGUOUS.fullmatch(text):
                date = pd.Timestamp(text) if ":" in text else pd.Period(text)
        except ValueError:
            pass
    if date is None or date is pd.NaT:
        raise ValueError(
            f"{name} holds {value!r}, which is not a clear date. The data are dated, so write it "
            "as '1987-10-19', '1987-10', 'Oct 1987' or 1987."
        )
    return date


def calendar_span(name: str, value: Any) -> pd.Timedelta:
    """Read a positive length of calendar time, such as "365D" or "52W"."""
    problem = ValueError(
        f"{name} must be a number of rows or a positive span in days or weeks, such as '365D' or "
        f"'52W', not {value!r}. Months and years vary in length: give them in days, or in rows."
    )
    if isinstance(value, str):
        # pandas would read "60M" as minutes and "60" as nanoseconds.
        match = re.fullmatch(r"\s*(\d+\.?\d*)\s*(d|days?|w|weeks?)\s*", value.lower())
        if match is None:
            raise problem
        value = pd.Timedelta(days=float(match[1]) * (7 if match[2].startswith("w") else 1))
    if not isinstance(value, dt.timedelta | np.timedelta64):
        raise problem
    span = pd.Timedelta(value)
    if not span > pd.Timedelta(0):
        raise problem
    return span


def frequency(index: pd.DatetimeIndex | pd.PeriodIndex) -> Any:
    """Return the index's frequency, inferred if it has none, or None."""
    return index.freq or pd.DatetimeIndex(index, freq="infer").freq


def is_regular(index: pd.Index) -> bool:
    """Tell whether the index holds dates at one frequency, with none left out."""
    if isinstance(index, pd.PeriodIndex):
        return bool((np.diff(index.asi8) == index.freq.n).all())
    return isinstance(index, pd.DatetimeIndex) and frequency(index) is not None


def future_index(index: pd.Index, steps: int) -> pd.Index:
    """Label the next periods by date where the calendar is regular, else by steps ahead."""
    if not is_regular(index):
        return pd.RangeIndex(1, steps + 1, name="step")
    if isinstance(index, pd.PeriodIndex):
        return pd.period_range(index[-1] + 1, periods=steps, name=index.name)
    return pd.date_range(index[-1], periods=steps + 1, freq=frequency(index), name=index.name)[1:]
