"""Numbers as people write them: grouped, with either decimal mark, currency or percent sign."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence

import numpy as np

from ..._util.typing import BoolArray, FloatArray

#: Names a cell's place in a message, from its position.
Locate = Callable[[int], str]

_WORDS = ["na", "n/a", "n.a.", "n.a", "#n/a", "#n/a n/a", "#na", "<na>", "nan", "null", "none"]
_WORDS += ["nd", "n.d.", "n/d", "k.a.", "#nv", "#n/d", "#n/b", "#н/д", "missing"]
# Datastream and Bloomberg say why a value is missing. A request that is still running is an error.
_EXCUSE = re.compile(r"\$\$ER:|#N/A (?!Requesting)")
_MARKS = ["", ".", "..", "-", "--", "---", "\u2013", "\u2014"]
MISSING = frozenset([*_MARKS, *_WORDS, *map(str.upper, _WORDS), "NaN", "None", "Null"])

CURRENCY = (
    r"(?:[A-Z]{0,2}\$|[¢-¥\u20a0-\u20bf円元원]|USD|EUR|GB[PXp]|JPY|CHF|CAD|AUD|NZD|CNY|RMB|HKD|SGD|INR"
    r"|KRW|SEK|NOK|DKK|PLN|CZK|HUF|BRL|MXN|ZAR|TRY|RUB|kr\.?|zł|Kč|Fr\.|Rs\.?|TL)"
)
_DRESSED = re.compile(
    rf"(?P<a>[-+(]?) ?(?:(?P<turkish>%)|{CURRENCY} ?)?(?P<b>[-+(]?) ?"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?[.,]?)(?P<power>[eE][-+]?\d+)?"
    rf"(?P<c>[-)]?) ?(?:(?P<percent>%)|{CURRENCY})?(?P<d>\)?)",
    re.ASCII,
)
_SIGNS = {"": 1, "+": 1, "-": -1, "()": -1}
_PLAIN = re.compile(r"-?\d+(\.\d+)?", re.ASCII)
_WHOLE = re.compile(r"([1-9]\d{0,2}(?:[, ']\d{3})+|[1-9]\d*|0)(?:\.0+)?|([1-9]\d*),00?", re.ASCII)
_GROUPED = {
    # Groups of three, or of two and then three as in India.
    mark: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}([{group}' ]\d{{3}})+|[1-9]\d?({group}\d\d)+{group}\d{{3}})"
        rf"([{mark}]\d*)?"
    )
    for mark, group in ((".", ","), (",", r"\."))
}
_TYPOGRAPHY = str.maketrans(
    {
        **dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " "),
        **dict.fromkeys("\u2010\u2011\u2013\u2212", "-"),
        **dict.fromkeys("\u200b\u200e\u200f\u202a\u202c\ufeff", ""),
        **{chr(0xFF00 + i): chr(32 + i) for i in range(1, 95)},  # Full-width forms.
        **{chr(zero + i): str(i) for zero in (0x660, 0x6F0) for i in range(10)},  # Arabic digits.
        "\u066a": "%",
        "\u066b": ".",
        "\u066c": ",",
        "\u2019": "'",
    }
)


def tidy(cell: str) -> str:
    """Strip a cell of padding, typographic signs and a spreadsheet's text markers."""
    cell = (cell if cell.isascii() else cell.translate(_TYPOGRAPHY)).strip()
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    if cell.startswith("'"):
        return cell[1:].removesuffix("'")
    return cell


def is_missing(cell: str) -> bool:
    """Tell whether a cell is empty or says that it is."""
    text = tidy(cell)
    return text.lower() in MISSING or bool(_EXCUSE.match(text))


def _marks_that_fit(cell: str) -> list[str]:
    match = _DRESSED.fullmatch(tidy(cell))
    return [m for m in ".," if _GROUPED[m].fullmatch(match["digits"])] if match else []


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number under either decimal mark."""
    return bool(_marks_that_fit(cell))


def is_fraction(cell: str) -> bool:
    """Tell whether a cell is a number with a point or comma, and so not a name."""
    return ("." in cell or "," in cell) and is_number(cell)


def whole_number(cell: str, decimal: str | None = None) -> str | None:
    """Return the digits of a whole number that a spreadsheet wrote as 10,001 or 10001.0.

    A code with leading zeros is no number.
    """
    text = tidy(cell)
    if decimal == "," and "." in text and _GROUPED[","].fullmatch(text):
        text = text.replace(".", "")
    match = _WHOLE.fullmatch(text)
    return re.sub(r"\D", "", match[1] or match[2]) if match else None


def evident_decimal(cells: Iterable[str]) -> str | None:
    """Return the decimal mark that most cells prove, or None if none does."""
    votes: Counter[str] = Counter()
    for cell in cells:
        if len(marks := _marks_that_fit(cell)) == 1:
            votes[marks[0]] += 1
            if votes.total() == 500:
                break
    return votes.most_common(1)[0][0] if votes else None


def settle_decimal(cells: Sequence[str], locate: Locate, *, point_is_usual: bool) -> str:
    """Return the decimal mark of all cells, and refuse to guess what 1,234 means."""
    if mark := evident_decimal(cells):
        return mark
    for position, cell in enumerate(cells):
        if ("," in cell or ("." in cell and not point_is_usual)) and is_number(cell):
            raise ValueError(
                f"{locate(position)}: {cell!r} is ambiguous, as no number in the file shows "
                "whether its mark is a decimal or a thousands separator. Pass decimal='.' or "
                "decimal=','."
            )
    return "."


def _number(cell: str, decimal: str) -> tuple[float, bool] | None:
    if decimal == "." and _PLAIN.fullmatch(cell):
        return float(cell), False
    match = _DRESSED.fullmatch(cell)
    if not (match and _GROUPED[decimal].fullmatch(match["digits"])):
        return None
    sign = _SIGNS.get("".join(match.group("a", "b", "c", "d")))
    digits = re.sub(rf"[^\d{decimal}]", "", match["digits"]).replace(",", ".")
    value = float(digits + (match["power"] or ""))
    return None if sign is None else (sign * value, bool(match["percent"] or match["turkish"]))


def readable_numbers(cells: Sequence[str]) -> FloatArray:
    """Return the numbers among some cells, for a first look at a column."""
    decimal = evident_decimal(cells) or "."
    numbers = (_number(tidy(cell), decimal) for cell in cells)
    return np.array([number[0] for number in numbers if number and np.isfinite(number[0])])


def parse_numbers(
    cells: Sequence[str], decimal: str, locate: Locate, missing: Collection[str] = ()
) -> tuple[FloatArray, BoolArray]:
    """Return the numbers as they are written, and which had a percent sign."""
    values, percent = np.full(len(cells), np.nan), np.zeros(len(cells), dtype=bool)
    for position, cell in enumerate(cells):
        text = tidy(cell)
        if text in missing:
            continue
        number = _number(text, decimal)
        if number is not None and abs(number[0]) != np.inf:
            values[position], percent[position] = number
        elif text.startswith("="):
            raise ValueError(
                f"{locate(position)}: {cell[:60]!r} is a formula without a result. Open the file "
                "in a spreadsheet, let it calculate, and save it."
            )
        elif not is_missing(text):
            raise ValueError(
                f"{locate(position)}: {cell[:60]!r} is not a number with decimal={decimal!r}. "
                "Correct the cell, or list it in na_values if it marks a missing value."
            )
    return values, percent


def from_percent(values: FloatArray) -> FloatArray:
    """Divide by 100, so that 2.96 gives the very float that 0.0296 does."""
    quotient = values / 100
    with np.errstate(over="ignore"):
        rounded = quotient.round(10)
    return np.where(np.abs(rounded - quotient) <= 5e-16 * np.abs(quotient), rounded, quotient)
