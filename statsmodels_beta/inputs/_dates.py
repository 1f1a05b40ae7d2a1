"""Which labels are dates, and how a date or a span of time is read as people type it."""

import datetime as dt
import re
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from .._util.typing import IntArray

_PACKED = r"\d{6}|\d{8}"
_YEAR = r"(?:1[89]|2[01])\d\d"
_NUMBERED_MONTH = rf"({_YEAR})[-/. ]?[Mm](\d\d?)"
_QUARTER = rf"{_YEAR}[-/ ]?[Qq][1-4]|[Qq][1-4][-/ ]?{_YEAR}"
_WEEK = r"\d{4}-\d\d-\d\d/\d{4}-\d\d-\d\d"
_YEAR_FIRST = r"\d{4}[-/]\d\d?(?:[-/]\d\d?(?:[ T].*)?)?|\d{4}\.\d\d?\.\d\d?"
_MONTH_AND_YEAR = rf"(?:[A-Za-z]{{3,9}}|\d\d?)[-/ ]{_YEAR}|{_YEAR}[-/ ][A-Za-z]{{3,9}}"
_YEAR_LAST = rf"\d\d?[-/.]\d\d?[-/.]{_YEAR}"
_NAMED_MONTH = rf"(?=.*[A-Za-z]{{3}})(?=.*{_YEAR})\w{{1,9}}[-/. ]?\w{{1,9}},?[-/. ]?\d{{1,4}}"
_OTHER_DATE = r"\w{1,9}[-/. ]\w{1,9},?[-/. ]\d{2,4}|[A-Za-z]{3,9}[-/. ]\d{2,4}"
_UTC_OFFSET = r"(:\d\d(?:\.\d+)?)\s*(?:Z|[+-]\d\d(?::?\d\d)?)$"
# With the year first or the month in letters, day and month cannot be confused.
_UNAMBIGUOUS = r"[12]\d{3}(\D.*)?|(?=.*[A-Za-z]{3}).*\b[12]\d{3}\b.*"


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


def day_and_month_readings(text: pd.Index) -> list[pd.DatetimeIndex]:
    """Return the valid readings of dates such as 01/02/2020: month first, and day first."""
    text = text.str.replace(r"[-.]", "/", regex=True)
    layouts = ("%m/%d/%Y", "%d/%m/%Y") if re.fullmatch(_YEAR_LAST, text[0]) else ("mixed",)
    readings = [
        pd.to_datetime(text, format=layout, dayfirst=first, errors="coerce")
        for layout, first in zip(layouts * 2, (False, True), strict=False)
    ]
    return [dates for dates in readings if not dates.hasnans]


def _text_dates(index: pd.Index, name: str) -> pd.Index | None:
    text = index.str.strip()

    def all_are(pattern: str) -> bool:
        return all(re.fullmatch(pattern, label) for label in text)

    def parsed(labels: pd.Index, layout: str = "mixed") -> pd.DatetimeIndex:
        return pd.to_datetime(labels, format=layout, errors="coerce")

    if all_are(_PACKED):
        return _packed_dates(text.astype("int64").to_numpy())
    if all_are(_YEAR):
        return pd.PeriodIndex(text, freq="Y")
    if all_are(_QUARTER):
        quarters = text.str.upper().str.replace(r"^(Q\d)\W?(\d{4})$", r"\2\1", regex=True)
        return pd.PeriodIndex(quarters.str.replace(r"\W", "", regex=True), freq="Q")
    if all_are(_WEEK):
        ends = parsed(text.str[11:], "ISO8601")
        return None if ends.hasnans else ends.to_period(f"W-{ends[0].day_name()[:3].upper()}")
    if all_are(_NUMBERED_MONTH):
        text = text.str.replace(_NUMBERED_MONTH, r"\1-\2", regex=True)
    if all_are(_YEAR_FIRST):
        local = text.str.replace(r"^(\d{4})\.(\d+)\.", r"\1-\2-", regex=True).str.replace("/", "-")
        dates = parsed(local.str.replace(_UTC_OFFSET, r"\1", regex=True), "ISO8601")
        if not dates.hasnans:
            return dates.to_period("M") if len(text[0]) <= 7 else dates
    elif all_are(_YEAR_LAST):
        if len(readings := day_and_month_readings(text)) == 1:
            return readings[0]
    elif all_are(_MONTH_AND_YEAR) and not (dates := parsed(text)).hasnans:
        return dates.to_period("M")
    elif all_are(_NAMED_MONTH) and not (dates := parsed(text)).hasnans:
        return dates
    else:
        # pandas 2 finds no date in "Mar-20" unless the year has a century.
        first = text[:1].str.replace(r"^([A-Za-z]+\W)(\d\d)$", r"\g<1>20\2", regex=True)
        if not all_are(_OTHER_DATE) or parsed(first).hasnans:
            return None
    raise ValueError(
        f"The dates of {name} are text, such as {index[0]!r}, whose order is unknown. Convert "
        "them with pandas.to_datetime and their format, or read the file with smb.read_returns."
    )


def as_dates(index: pd.Index, name: str = "the data") -> Any:
    """Return the labels as a DatetimeIndex or PeriodIndex, or None where they are no dates.

    Date objects, categories of dates, numbers such as 192607 or 19260701, and text with one
    reading count as dates. Text with two readings is an error: it could hide a reversed sample.
    """
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return index
    # pandas 3 makes a range of a column such as 200704, 200705, and that range has a name.
    is_row_numbers = isinstance(index, pd.RangeIndex) and index.name is None
    if is_row_numbers or isinstance(index, pd.MultiIndex) or len(index) == 0:
        return None
    if isinstance(index, pd.CategoricalIndex):
        index = pd.Index(index.tolist())
        return as_dates(index, name)
    if index.hasnans:  # Read the rest, so that the caller can name the rows without a date.
        known = as_dates(index.dropna(), name)
        rows = np.where(index.isna(), -1, np.cumsum(index.notna()) - 1)
        return None if known is None else known.take(rows, allow_fill=True, fill_value=pd.NaT)
    kind = index.inferred_type
    if kind == "integer" or (kind == "floating" and (index % 1 == 0).all() and index.max() < 1e8):
        return _packed_dates(index.to_numpy(dtype=np.int64))
    if kind == "datetime" and index.dtype == object:
        # pandas keeps stamps with several UTC offsets as objects. Each means its local time.
        return pd.DatetimeIndex([stamp.replace(tzinfo=None) for stamp in index])
    if kind in ("date", "datetime", "datetime64") or index.dtype.kind == "M":
        return pd.DatetimeIndex(pd.to_datetime(index.tolist()))
    if kind == "period":
        return pd.PeriodIndex(index)
    return _text_dates(index, name) if kind == "string" else None


def same_labels(own: pd.Index, other: pd.Index) -> bool:
    """Compare two indexes, of which one may have date objects for the other's timestamps."""
    if (own.dtype.kind == "M") == (other.dtype.kind == "M"):
        return own.equals(other)
    stamps, labels = (own, other) if own.dtype.kind == "M" else (other, own)
    if len(labels) != len(stamps):
        return False
    if labels[:1].astype(object).inferred_type == "date":
        labels = pd.to_datetime(labels.astype(object), errors="coerce")
    return stamps.equals(labels)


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
            if re.fullmatch(_UNAMBIGUOUS, text):
                date = pd.Timestamp(text) if ":" in text else pd.Period(text)
        except ValueError:
            pass
    if date is None or date is pd.NaT:
        raise ValueError(
            f"{name} holds {value!r}, which is not a clear date. The data are dated, so write it "
            "as '1987-10-19', '1987-10', 'Oct 1987' or 1987."
        )
    return date


def read_span(name: str, value: Any) -> pd.Timedelta | pd.DateOffset:
    """Read a positive length of time: "365D" and "52W" as days, "12M" and "2Y" as months."""
    if isinstance(value, str):
        # pandas would read "60M" as minutes and "60" as nanoseconds.
        if match := re.fullmatch(r"(?i)\s*(\d+\.?\d*)\s*(d|days?|w|weeks?)\s*", value):
            days = float(match[1]) * (7 if match[2][0] in "wW" else 1)
            if days > 0:
                return pd.Timedelta(days=days)
        elif match := re.fullmatch(r"\s*([1-9]\d*)\s*(ME?|(?i:months?|ye?|years?))\s*", value):
            return pd.DateOffset(months=int(match[1]) * (12 if match[2][0] in "yY" else 1))
    elif isinstance(value, dt.timedelta | np.timedelta64) and pd.Timedelta(value).value > 0:
        return pd.Timedelta(value)
    raise ValueError(
        f"{name} must be a number of rows, or a positive span of time such as '12M', '2Y', '52W' "
        f"or '365D', not {value!r}."
    )


def read_period(freq: Any) -> str:
    """Read "M", "ME", "monthly" or "W-WED" as the name of a pandas period."""
    words = {"daily": "D", "b": "D", "weekly": "W", "monthly": "M", "quarterly": "Q"}
    words |= {"annual": "Y", "yearly": "Y", "a": "Y"}
    text = words.get(str(freq).lower(), str(freq).upper())
    if match := re.fullmatch(r"B?([MQY])[ES]?|([DW])|(W-[A-Z]{3}|[QY]E?-[A-Z]{3})", text):
        try:
            return pd.Period("2000", match[1] or match[2] or match[3].replace("E-", "-")).freqstr
        except ValueError:
            pass
    raise ValueError(
        f"freq must be 'D', 'W', 'M', 'Q' or 'Y', or name the period's end as 'W-WED' does, not "
        f"{freq!r}."
    )
