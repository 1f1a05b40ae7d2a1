"""The readers' options, checked once."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._util.progress import check_progress
from ..._util.validation import check_bool, check_choice, check_int

MAX_BYTES = 2**31


def as_list(value: Any) -> list[Any]:
    """Return an option that takes one value or several as a list, which is empty for None."""
    if value is None:
        return []
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What the user asked for, as `read_prices` documents it. None leaves a thing to detection."""

    #: "prices" or "returns".
    kind: str
    percent: bool | None = None
    time: Any = None
    entity: Any = None
    columns: Any = None
    header: int | None = None
    sep: str | None = None
    decimal: str | None = None
    dayfirst: bool | None = None
    date_format: str | None = None
    na_values: Any = None
    encoding: str | None = None
    sheet: str | int | None = None
    max_bytes: int = MAX_BYTES
    progress: bool | str = "auto"

    def __post_init__(self) -> None:
        if self.sep is not None and self.sep not in [*"\t !#$%&*+,/:;=@\\^_|~"]:
            raise ValueError(
                f"sep must be one character, such as ',', ';' or '\\t', not {self.sep!r}."
            )
        if self.decimal is not None:
            check_choice("decimal", self.decimal, (".", ","))
        if self.date_format is not None and not re.search("%[Yyxc]", str(self.date_format)):
            raise ValueError(
                f"date_format must be a pattern such as '%d/%m/%Y', not {self.date_format!r}."
            )
        for name, flag in (("dayfirst", self.dayfirst), ("percent", self.percent)):
            if flag is not None:
                check_bool(name, flag)
        if self.header is not None:
            check_int("header", self.header)
        if self.time is not None and not 1 <= len(as_list(self.time)) <= 3:
            raise ValueError(
                "time must name the column of dates, or those of the year, month and day, not "
                f"{self.time!r}."
            )
        if not all(isinstance(v, str | int | float | np.number) for v in as_list(self.na_values)):
            raise TypeError(
                f"na_values must be text, numbers or a list of them, not {self.na_values!r}."
            )
        check_int("max_bytes", self.max_bytes, 1)
        check_progress(self.progress)

    @property
    def missing_words(self) -> list[str]:
        """The text among `na_values`."""
        return [value.strip() for value in as_list(self.na_values) if isinstance(value, str)]

    @property
    def missing_codes(self) -> list[float]:
        """The numbers among `na_values`."""
        return [float(value) for value in as_list(self.na_values) if not isinstance(value, str)]

    def check_size(self, size: int, what: str) -> None:
        """Refuse more than `max_bytes` bytes."""
        if size > self.max_bytes:
            raise ValueError(
                f"{what} is larger than the limit of {self.max_bytes:,} bytes. If that is as it "
                "should be, raise max_bytes."
            )
