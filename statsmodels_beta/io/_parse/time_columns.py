"""Which columns hold the dates: one, one for each part of a date, or one for each asset."""

import re
from collections import Counter
from collections.abc import Sequence

from .dates import is_day_or_word, month_number, read_date
from .fields import DAYS, MONTHS, QUARTERS, TIMES, YEARS, key, speaks_of_time
from .numbers import is_missing, is_number, tidy, whole_number
from .rows import label

_PARTS = {"month": (MONTHS, 12), "quarter": (QUARTERS, 4), "day": (DAYS, 31)}


def date_column(
    head: dict[int, list[str]], time: str | None, date_format: str | None
) -> int | None:
    """Return the column that is named as dates and holds some, or else holds the most."""
    wanted = {name: rank for rank, name in enumerate(TIMES if time is None else [key(time)])}
    votes: Counter[int] = Counter()
    sure_votes: Counter[int] = Counter()
    ranks: dict[int, int] = {}
    for cells in head.values():
        # In a very wide table, look at the edges and at the column that the user named.
        asked = [cells.index(time)] if time in cells else []
        for column in {*range(len(cells))[:40], *range(len(cells))[-3:], *asked, *ranks}:
            if not (cell := "".join(cells[column : column + 1])) or len(cells) < 2:
                continue
            if key(cell) in wanted and (time is None or label(cell) == time):
                ranks[column] = min(wanted[key(cell)], ranks.get(column, len(TIMES)))
            elif date := read_date(cell, date_format, serial=column in ranks):
                votes[column] += 1
                # A price can pass for a year or a month, but hardly for a day.
                sure_votes[column] += date.freq == "D" or not is_number(cell)
    often = [column for column in votes if 2 * votes[column] >= max(votes.values())]
    if named := [column for column in often if column in ranks]:
        best = min(ranks[column] for column in named)
        return min(column for column in votes if ranks.get(column) == best)
    sure = [column for column in often if 2 * sure_votes[column] > votes[column]]
    return min(sure or [column for column in often if column < 2], default=None)


def part_number(cell: str) -> int | None:
    """Return the number in a part of a date, such as 3, 03, M03, Q3 or March."""
    text = re.sub(r"^[mq]?0*|[年月日]$", "", tidy(cell).lower())
    digits = whole_number(text)
    return int(digits) if digits else month_number(cell)


def _holds_part(sample: list[list[str]], column: int, largest: int) -> bool:
    """Tell a column of months or days from the prices of MON, MO or DD."""
    numbers = [part_number(cells[column]) for cells in sample]
    return 4 * sum(number is not None and number <= largest for number in numbers) > 3 * len(sample)


def date_parts(names: Sequence[str], sample: list[list[str]], time: int) -> dict[str, int]:
    """Return the columns of the "month" and "day", or the "quarter", beside a column of years."""
    date = read_date(sample[0][time], None, serial=True)
    if key(names[time]) not in YEARS or date is None or date.freq != "Y":
        return {}
    parts: dict[str, int] = {}
    for part, (words, largest) in _PARTS.items():
        for column, name in enumerate(names):
            if key(name) in words and _holds_part(sample, column, largest):
                parts.setdefault(part, column)
    wanted = ("month", "day") if "month" in parts else ("quarter",)
    return {part: parts[part] for part in wanted if part in parts}


def named_parts(names: Sequence[str], sample: list[list[str]], wanted: list[str]) -> dict[str, int]:
    """Return the columns that the user named after that of the years."""
    columns = [names.index(name) for name in wanted]
    in_quarters = key(wanted[0]) in QUARTERS or sample[0][columns[0]].lower().startswith("q")
    return dict(zip(("quarter",) if in_quarters else ("month", "day"), columns, strict=False))


def twin_date_columns(names: Sequence[str], time: int) -> list[int]:
    """Return further columns named like the dates, such as Date.1 beside Date."""
    own = key(names[time]).rstrip("0123456789")
    if own != key(names[time]) and not speaks_of_time(own):
        return []
    return [
        column
        for column, name in enumerate(names)
        if own and column != time and key(name).rstrip("0123456789") == own
    ]


def own_dates(
    names: Sequence[str], sample: list[list[str]], time: int, date_format: str | None
) -> dict[int, int]:
    """Where each asset has its own column of dates, return that column for every other one."""

    def first_cell(column: int) -> str:
        return next((cells[column] for cells in sample if not is_missing(cells[column])), "")

    def may_be_dates(column: int) -> bool:
        """Headers give such a column no name, the asset's name, or one like "ACME Date"."""
        if not names[column] or not "".join(names[column + 1 : column + 2]):
            return True
        names_the_asset = key(names[column + 1]) in key(names[column])
        return speaks_of_time(names[column]) and (names_the_asset or key(names[time]) not in TIMES)

    dated = {time, *twin_date_columns(names, time)}
    dated |= {
        column
        for column in range(len(names))
        if may_be_dates(column) and is_day_or_word(first_cell(column), date_format)
    }
    if len(dated) < 2:
        return {}
    for step in (1, -1):  # The values follow their dates, or else precede them.
        columns = range(len(names))[::step]
        if any(c + step in dated or c + step not in columns for c in dated):
            continue
        owners, owner = {}, time
        for column in columns:
            if column in dated:
                owner = column
            else:
                owners[column] = owner
        if all(is_number(first_cell(c + step) or "0") for c in dated):
            return owners
    return {}
