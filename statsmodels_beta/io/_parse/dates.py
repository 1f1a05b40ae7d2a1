"""Dates as people write them. A column is read as a whole, under one order of day and month."""

import datetime as dt
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._util.typing import FloatArray
from .numbers import Locate, is_number, tidy

# English, German, French, Spanish, Italian, Portuguese, Dutch, the Nordic languages, Indonesian,
# Polish, Turkish and Russian.
_MONTH_NAMES = [
    "january januar jänner janvier enero gennaio janeiro januari styczeń stycznia ocak января",
    "february februar février febrero febbraio fevereiro februari luty lutego şubat февраля",
    "march märz maerz mrz mars marzo março maart mrt marts maret marzec marca mart марта",
    "april avril abril aprile kwiecień kwietnia nisan апреля",
    "may mai mayo maggio maio mei maja mayis мая",
    "june juni juin junio giugno junho czerwiec czerwca haziran июня",
    "july juli juillet julio luglio julho lipiec lipca temmuz июля",
    "august août agosto augustus augusti agustus sierpień sierpnia ağustos августа",
    "september septembre septiembre settembre setembro wrzesień września eylül сентября",
    "october oktober octobre octubre ottobre outubro październik października ekim октября",
    "november novembre noviembre novembro listopada kasim ноября",
    "december dezember décembre diciembre dicembre dezembro desember grudzień grudnia aralik"
    " декабря",
]
_RUSSIAN_MONTHS = "январь февраль март апрель май июнь июль август сентябрь октябрь ноябрь декабрь"
_WEEKDAY = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun|die|mit|don|fre|sam|son|lun|mar|mer|jeu|ven|dim|mie|jue|vie"
    r"|sab|dom|gio|seg|ter|qua|qui|sex|maa|din|woe|vri)[a-z]*(?:-feira)?"
    r"|mo|di|mi|do|fr|sa|so)\.?,? "
)


def _without_accents(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.replace("\u0131", "i"))  # Turkish has a dotless i.
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


_MONTHS = {
    name[:length]: month
    for month, names in enumerate(zip(_MONTH_NAMES, _RUSSIAN_MONTHS.split(), strict=True), 1)
    for name in _without_accents(" ".join(names)).split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_CLOCK = re.compile(
    r"(?:,? +(?:at )?|t)(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?([ap]m)?"
    r" ?(?:z|[a-z]{2,4})? ?(?:[-+]\d\d(?::?\d\d)?)?$"
)
_FILLER = re.compile(r"(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:de|del|of)\b|(?<=\d{4}) ?[r\u0433]\.$")
# pandas writes a week as its first and last day.
_WEEK = re.compile(r"^\d{4}-\d\d-\d\d/(?=\d{4}-\d\d-\d\d$)")
_DECIMAL_MONTH = re.compile(r"([12])[,. ]?(\d{3})([.,])(\d\d?)")
_QUARTER = re.compile(r"(\d{4})[-: ]?q([1-4])|q([1-4])[-/ ]?(\d{4})")
_YEARS = range(1678, 2262)  # What pandas can hold in nanoseconds.
_DAY_ZERO = dt.datetime(1899, 12, 30)  # Of a spreadsheet's serial dates.


class Spelling(NamedTuple):
    """A date taken apart. With `either`, month and day stand as written, in an unknown order."""

    freq: str
    year: int
    month: int = 1
    day: int = 1
    clock: dt.timedelta = dt.timedelta(0)
    either: bool = False


def _from_moment(moment: dt.datetime) -> Spelling:
    clock = moment - moment.replace(hour=0, minute=0, second=0, microsecond=0)
    return Spelling("D", moment.year, moment.month, moment.day, clock)


def _packed(text: str, serial: bool) -> Spelling | None:
    digits = text.removesuffix(".0")
    if serial and re.fullmatch(r"\d{5}(\.\d+)?", text):
        return _from_moment(_DAY_ZERO + dt.timedelta(seconds=round(float(text) * 86400)))
    if serial and digits.isdigit() and len(digits) in (9, 10, 12, 13):
        seconds = int(digits) / (1000 if len(digits) > 10 else 1)
        return _from_moment(dt.datetime(1970, 1, 1) + dt.timedelta(seconds=seconds))
    if serial and re.fullmatch(r"(\d\d[,.' ])?\d{3}[,.' ]\d{3}", text):
        digits = re.sub(r"\D", "", text)  # A spreadsheet took the date for a number.
    if serial and (month := _DECIMAL_MONTH.fullmatch(text)) and int(month[4]):
        return Spelling("M", int(month[1] + month[2]), int(month[4]))
    if serial and re.fullmatch(r"[12],\d{3}", text):
        digits = text.replace(",", "")
    freq = {4: "Y", 6: "M", 8: "D"}.get(len(digits))
    if freq is None or not digits.isdigit() or int(digits[:4]) not in _YEARS:
        return None
    return Spelling(freq, int(digits[:4]), int(digits[4:6] or 1), int(digits[6:] or 1))


def _calendar_part(text: str) -> Spelling | None:
    if iso := re.fullmatch(r"(\d{4})-(\d\d)-(\d\d)", text):
        return Spelling("D", int(iso[1]), int(iso[2]), int(iso[3]))
    if quarter := _QUARTER.fullmatch(text):
        return Spelling("Q", int(quarter[1] or quarter[4]), 3 * int(quarter[2] or quarter[3]))
    if weekday := _WEEKDAY.match(text):  # "mar" is Tuesday in French, and March in English.
        date = _calendar_part(text[weekday.end() :])
        if date and date.freq == "D":
            return date
    text = re.sub(r"(?<=^\d{4})-?m(?=\d\d?$)", "-", _FILLER.sub(" ", _WEEK.sub("", text)))
    if not re.fullmatch(r" *\w[\w ,./'-]*", text) or re.fullmatch(r"[\d ]*,[\d ,.]*|.*_.*", text):
        return None
    tokens = re.findall(r"\d+|[^\W\d]+", text)
    words = [token for token in tokens if token.isalpha()]
    numbers = [token for token in tokens if token.isdigit()]
    shape = "".join({1: "n", 2: "n", 4: "Y"}.get(len(number), "?") for number in numbers)
    values = [int(number) for number in numbers]
    if len(words) == 1 and words[0] in _MONTHS:
        month = _MONTHS[words[0]]
        if shape in ("Y", "n"):
            return Spelling("M", values[0], month)
        if shape in ("Yn", "nY", "nn"):
            year, day = values if shape == "Yn" else values[::-1]
            return Spelling("D", year, month, day)
    elif not words:
        if shape == "Ynn":
            return Spelling("D", values[0], values[1], values[2])
        if shape == "nnY" or (shape == "nnn" and len(numbers[2]) == 2):
            return Spelling("D", values[2], values[0], values[1], either=True)
        if shape in ("Yn", "nY"):
            return Spelling("M", max(values), min(values))
    return None


def parse_date_parts(cell: str, *, serial: bool = False) -> Spelling | None:
    """Take a date apart, dropping its time zone, or return None if the cell is no date.

    With `serial`, a spreadsheet's day counts and Unix times are dates too.
    """
    text = tidy(cell).lower()
    if not 0 < len(text) <= 60 or text.startswith(("-", "0.", "0,")):
        return None
    if not text.isascii():
        text = re.sub(r"\(\w\)$", "", text)  # A weekday in Chinese, Japanese or Korean.
        text = _without_accents(re.sub("[年月日년월일]", "-", text))
        if re.search(r"[^\0-\x7f\u0430-\u044f]", text):
            return None
    clock = dt.timedelta(0)
    if ":" in text and (time := _CLOCK.search(text)):
        hours, minutes, seconds = (
            int(time[1]),
            int(time[2]),
            float(f"{time[3] or 0}.{time[4] or 0}"),
        )
        if hours > 23 or minutes > 59 or seconds >= 60:
            return None
        hours = hours % 12 + 12 * (time[5] == "pm") if time[5] else hours
        clock = dt.timedelta(hours=hours, minutes=minutes, seconds=seconds)
        text = text[: time.start()]
    date = _packed(text, serial) or _calendar_part(text)
    if date is None or not (date.year < 100 or date.year in _YEARS):
        return None
    month, day = sorted(date[2:4]) if date.either else date[2:4]
    if not (1 <= month <= 12 and 1 <= day <= 31):
        return None
    return date._replace(clock=clock) if clock else date


def _day_comes_first(dates: Sequence[Spelling], cells: Sequence[str], locate: Locate) -> bool:
    first = sum(date.either and date.month > 12 for date in dates)
    second = sum(date.either and date.day > 12 for date in dates)
    if first or second:
        return first > second
    for position, date in enumerate(dates):
        # Nobody writes the month first with full stops.
        if date.either and date.month != date.day and cells[position].count(".") < 2:
            raise ValueError(
                f"{locate(position)}: the date {cells[position]!r} is ambiguous, as no date in "
                "the file shows whether the day or the month comes first. Pass dayfirst=True or "
                "dayfirst=False."
            )
    return True


def _lack_years(dates: Sequence[Spelling], cells: Sequence[str]) -> bool:
    """Tell whether the numbers in 2-Jan, 3-Jan or Jan-02, Jan-03 may be days rather than years."""
    if not all(date.freq == "M" and 1 <= date.year <= 31 for date in dates):
        return False
    numbers, months = np.array([(date.year, date.month) for date in dates]).T
    if len(set(numbers)) == 1:
        return sum(map(str.isdigit, cells[0])) == 1
    as_years, as_days = 365 * numbers + 30 * months, numbers + 30 * months
    return bool(2 * np.abs(np.diff(as_days)).sum() < np.abs(np.diff(as_years)).sum())


def _full_years(dates: Sequence[Spelling], cells: Sequence[str], locate: Locate) -> list[int]:
    """Give two-digit years the latest century that keeps them in order and out of the future."""
    years = np.array([date.year for date in dates])
    if years.min() >= 100:
        return list(years)
    if _lack_years(dates, cells):
        raise ValueError(
            f"{locate(0)}: the date {cells[0]!r} is ambiguous, as its number may be a day or a "
            "year. Save days with their year, or for months pass date_format, such as '%b-%y'."
        )
    latest = dt.date.today().year + 1
    full = np.where(years < 100, latest - (latest - years) % 100, years)
    steps = np.diff(unwrapped := np.unwrap(years, period=100))
    if years.max() < 100 and ((steps >= 0).all() or (steps <= 0).all()):
        full = unwrapped + (latest - unwrapped.max()) // 100 * 100
    if all(date.freq == "D" and 1 <= date.year <= 31 for date in dates):
        # 24-01-02, 24-01-03 would pass for one day in each year: see which reading jumps less.
        months, days = np.array([(date.month, date.day) for date in dates]).T
        as_read, year_first = 365 * full + 30 * months + days, 365 * days + 30 * months + years
        if 2 * np.abs(np.diff(year_first)).sum() < np.abs(np.diff(as_read)).sum():
            raise ValueError(
                f"{locate(0)}: the date {cells[0]!r} is ambiguous, as its year may come first. "
                "Pass date_format, such as '%y-%m-%d' or '%d/%m/%y'."
            )
    return [int(year) for year in full]


def _by_format(cell: str, date_format: str) -> Spelling | None:
    try:
        date = _from_moment(dt.datetime.strptime(tidy(cell), date_format))
    except ValueError:
        return None
    has_month = re.search("%[mbB]", date_format)
    freq = "D" if re.search("%[djcxuw]", date_format) else "M" if has_month else "Y"
    return date._replace(freq=freq) if date.year in _YEARS else None


def unreadable_date(cell: str, place: str) -> ValueError:
    """Return the error for a cell that should be a date."""
    return ValueError(
        f"{place}: {cell[:60]!r} is not a date like the others. Correct or remove the row, or "
        "pass date_format."
    )


def read_date(cell: str, date_format: str | None, *, serial: bool = False) -> Spelling | None:
    """Take a date apart, by the user's format if there is one."""
    return _by_format(cell, date_format) if date_format else parse_date_parts(cell, serial=serial)


def is_day_or_word(cell: str, date_format: str | None) -> bool:
    """Tell whether a cell is a date that cannot be a price, as 2001 and 1990.05 can."""
    date = read_date(cell, date_format)
    return date is not None and (date.freq == "D" or not is_number(cell))


def month_number(cell: str) -> int | None:
    """Return the month that a name stands for."""
    return _MONTHS.get(_without_accents(tidy(cell).lower()).rstrip("."))


def _decimal_months(cells: Sequence[str], locate: Locate, date_format: str | None) -> Sequence[str]:
    """Spell out dates such as 1990.1, which is October beside 1990.09 and January beside 1990.9."""
    matches = [_DECIMAL_MONTH.fullmatch(tidy(cell)) for cell in cells]
    parts = [(match[1] + match[2], match[3], match[4]) for match in matches if match]
    endings = {ending for *_, ending in parts}
    if len(parts) < len(cells) or "1" not in endings:
        return cells
    if endings.isdisjoint([*"23456789", "10"]) and len(endings) > 1:
        return [f"{year}{mark}{ending:0<2}" for year, mark, ending in parts]
    if date_format is None and endings == {*"1234"} and len({year for year, *_ in parts}) > 1:
        return [f"{year}q{ending}" for year, _, ending in parts]
    skips_october = endings >= {"9", "11"} and "10" not in endings
    if date_format is None and (len(endings) == 1 or skips_october):
        position = [ending for *_, ending in parts].index("1")
        raise ValueError(
            f"{locate(position)}: the date {cells[position]!r} is ambiguous, as it may be January "
            "or October. Write months with two digits, or for January pass date_format='%Y.%m'."
        )
    return cells


def _undo_clock_change(days: pd.DatetimeIndex, hours: FloatArray) -> pd.DatetimeIndex:
    """Move Sunday to Thursday at 23:00 to the midnights that they are in a neighbouring zone."""
    late = hours >= 22
    weekdays = set(days[late].day_of_week)
    if (late | (hours == 0)).all() and 6 in weekdays and not weekdays & {4, 5}:
        return days.where(~late, days + dt.timedelta(days=1))
    return days


def parse_dates(
    cells: Sequence[str], locate: Locate, dayfirst: bool | None, date_format: str | None
) -> tuple[pd.Index, bool | None]:
    """Read a column of dates. Return them, and whether the day came first where that mattered.

    Years, quarters and months become periods. A time of day is kept only for intraday data.
    """
    cells = _decimal_months(cells, locate, date_format)
    spelt = [read_date(cell, date_format, serial=True) for cell in cells]
    freqs = [date.freq for date in spelt if date]
    freq = max("DMQY", key=freqs.count)
    dates = [date for date in spelt if date and date.freq == freq]
    if len(dates) < len(cells):
        position = next(i for i, date in enumerate(spelt) if not date or date.freq != freq)
        raise unreadable_date(cells[position], locate(position))
    if not any(date.either for date in dates):
        dayfirst = None
    elif dayfirst is None:
        dayfirst = _day_comes_first(dates, cells, locate)
    if dayfirst:
        dates = [d._replace(month=d.day, day=d.month) if d.either else d for d in dates]
    days: list[dt.datetime] = []
    for year, date in zip(_full_years(dates, cells, locate), dates, strict=True):
        try:
            days.append(dt.datetime(year if year in _YEARS else 0, date.month, date.day))
        except ValueError:
            raise unreadable_date(cells[len(days)], locate(len(days))) from None
    moments = [day + date.clock for day, date in zip(days, dates, strict=True)]
    intraday = len(set(moments)) > 1.5 * len(set(days)) and len({d.clock for d in dates}) > 1
    index = pd.DatetimeIndex(moments if intraday else days, name="date")
    if not intraday:
        index = _undo_clock_change(index, np.array([date.clock.seconds / 3600 for date in dates]))
    return (index if freq == "D" else index.to_period(freq)), dayfirst
