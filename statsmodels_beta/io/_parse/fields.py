"""What a column's name says about the column, by the words of `vendors`."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

from .vendors import VENDORS, Vendor

_NUMBERING = re.compile(r"^\s*\d\d?[a-z]?[.)] +")
_UNIT = re.compile(r"[(\[]\s*(in )?(%|percent|pct|[a-z]{3}|[a-z]{1,2}[$.]|\W|元|円)\s*[)\]]\s*$")
_TOOLTIP = re.compile(r"^(adjclose(?=adjusted)|close(?=closeprice)).*")  # Copied from Yahoo's page.
_TIME_WORD = re.compile(r"date|datum|day|week|month|quarter|year|period|time|fecha|日", re.I)
# Trading statistics, which no table of exact names could list in full.
_STATISTIC = re.compile(
    r"volume|traded|trades|turnover|quantity|qty|deliver|shares|contracts|amount|interest|spread"
    r"|dividend|yield|change|chg|high|low\b|open|prev|market ?cap|p/[eb]\b",
    re.I,
)


@lru_cache(maxsize=2**14)
def key(name: str) -> str:
    """Spell a column's name without case, spaces, punctuation, numbering or a unit in brackets."""
    bare = re.sub(r"[^\w%]|_", "", _UNIT.sub("", _NUMBERING.sub("", name.lower())))
    bare = _TOOLTIP.sub(r"\1", bare)
    if "%" in name and bare in ("change", "chg", "var", "variation", "升跌"):
        return f"{bare}%"
    return bare.replace("return%", "return")


def keys(names: str) -> list[str]:
    """Return the keys of a role's names."""
    return [key(name) for name in names.split(",") if name]


def _words(*roles: str) -> list[str]:
    return [word for role in roles for vendor in VENDORS for word in keys(getattr(vendor, role))]


# Each list is in order of preference.
PRICES = _words("adjusted", "prices")
RETURNS = _words("returns", "percent", "changes")
VALUES = keys("value, values, obs value, Wert")
IDS = _words("ids")
ENTITIES = _words("ids", "assets")
YEARS, QUARTERS, MONTHS, DAYS = map(_words, ("years", "quarters", "months", "days"))
TIMES = [*_words("dates"), *keys("period, day, week, month, quarter, time"), *YEARS]
HIGHS, LOWS = _words("highs"), _words("lows")
DESCRIPTIONS = _words("descriptions")
#: Columns that are never an asset of a wide table.
REMARKS = keys("note, notes, comment, comments, remark, remarks, currency, source, weekday")

_FACTORS = [key(name) for v in VENDORS for factors in v.factors.values() for name in factors]
_FIELDS = frozenset([*PRICES, *RETURNS, *HIGHS, *LOWS, *_FACTORS, *_words("fields")])
_QUOTES = frozenset([*PRICES, *RETURNS])
_IN_PERCENT = frozenset(_words("percent"))
_KNOWN = frozenset([*_FIELDS, *TIMES, *ENTITIES])


def wanted_fields(kind: str) -> list[str]:
    """Return the keys of the fields that hold "prices" or "returns"."""
    return PRICES if kind == "prices" else RETURNS


def vendors_of(names: Iterable[str]) -> list[Vendor]:
    """Return the vendors whose signature is in a header."""
    present = set(map(key, names))
    return [vendor for vendor in VENDORS if present.intersection(keys(vendor.signature))]


def says_percent(name: str) -> bool:
    """Tell whether a name gives percent as the unit: "Return (%)" does, "Gilt 4 %" does not."""
    unit = r"(^|(?<!\d)[ _]|[(\[] ?|return|change|chg)(in )?(%|percent|pct) ?[)\]]?$"
    if key(name) in RETURNS and re.search("%|pct", name.lower()):
        return True
    return bool(re.search(rf"{unit}|^% ?(change|chg|return)", name.lower()))


def is_percent_field(name: str) -> bool:
    """Tell whether a name is that of a field which its vendor gives in percent."""
    return key(name) in _IN_PERCENT


def is_field(name: str) -> bool:
    """Tell whether a name is that of a vendor's field, such as Close, rather than an asset."""
    return key(name) in _FIELDS


def is_quote(name: str) -> bool:
    """Tell whether a name is that of a price or a return."""
    return key(name) in _QUOTES


def is_known(name: str) -> bool:
    """Tell whether a name is a vendor's word for a date, an asset or a field."""
    return key(name) in _KNOWN


def speaks_of_time(name: str) -> bool:
    """Tell whether a name could head a column of dates, as "Trading Day" could."""
    return key(name) in TIMES or bool(_TIME_WORD.search(name))


def speaks_of_trading(name: str) -> bool:
    """Tell whether a name could head a trading statistic, as "Deliverable Qty" could."""
    return bool(_STATISTIC.search(name))


def could_be_ticker(name: str) -> bool:
    """Tell whether a name is short and in capitals, as LOW and DAY are."""
    return len(name) <= 4 and name.isupper()


def preferred(names: Sequence[str], wanted: Sequence[str], among: Sequence[int]) -> list[int]:
    """Return the positions, `among` some, of the columns with the best of the wanted names."""
    spelt = {position: key(names[position]) for position in among}
    present = set(spelt.values())
    best = next((name for name in wanted if name in present), None)
    return [position for position in among if spelt[position] == best]
