"""What vendors call their columns, and which of them hold the values that are wanted."""

import re
from collections.abc import Sequence
from functools import lru_cache


def _words(text: str) -> list[str]:
    return text.split()


# Each list is in order of preference, and spelt as `key` spells it.
PRICES = _words("""
    adjclose adjustedclose closeadj adjcloseprice adjustedcloseprice adjustedclosingprice adjprice
    adjustedprice adjusted close closelast closeprice closingprice pxlast lastprice last price
    prc dlyprc mthprc altprc prccd prccm nav schlusskurs schluss zuletzt kurs dernier clôture
    último cierre ultimo zamkniecie zamknięcie
""")
RETURNS = _words("""
    ret dlyret mthret totalreturn return returns retadj trt1m dailyreturn monthlyreturn change%
    %change changepercent chg% rendite retx dlyretx mthretx
""")
VALUES = ["value", "values", "obsvalue", "wert"]
ENTITIES = _words("""
    permno gvkey permco ticker symbol tic isin cusip sedol ric secid assetid stockid id asset
    entity stock security instrument fund firm company series variable name comnam
""")
TIMES = _words("""
    date dlycaldt mthcaldt caldt datadate tradedate tradingdate observationdate pricedate datum
    fecha data dates datetime timestamp yyyymmdd yyyymm yearmonth jdate period day week month
    quarter time year
""")
CRSP = _words("permno permco prc dlyprc mthprc altprc dlyret mthret")
#: Columns that are never an asset of a wide table.
REMARKS = _words("note notes comment comments remark remarks currency source weekday")
_OTHERS = _words("""
    open high low volume vol openint per change chg dividends stocksplits capitalgains vwap
    turnover bid ask shrout adjopen adjhigh adjlow adjvolume pxopen pxhigh pxlow pxvolume
    divcash splitfactor dividend dividendamount splitcoefficient splits repaired bidlo askhi
    openprc numtrd cfacpr cfacshr
    eröffnung eröffn erster hoch tief volumen otwarcie najwyzszy najnizszy wolumen
""")
_FIELDS = frozenset([*PRICES, *RETURNS, *_OTHERS])
_UNIT = re.compile(r"[(\[]\s*(in )?(%|percent|pct|[a-z]{3}|\W)\s*[)\]]\s*$")


@lru_cache(maxsize=2**14)
def key(name: str) -> str:
    """Spell a column's name without case, spaces, punctuation or a unit in brackets."""
    bare = re.sub(r"[^\w%]|_", "", _UNIT.sub("", name.lower()))
    bare = re.sub(
        r"^(adjclose(?=adjusted)|close(?=closeprice)).*", r"\1", bare
    )  # Yahoo's tooltips.
    return "change%" if bare == "change" and "%" in name else bare.replace("return%", "return")


def says_percent(name: str) -> bool:
    """Tell whether a name gives percent as the unit: "Return (%)" does, "Gilt 4 %" does not."""
    unit = r"(^|(?<!\d)[ _]|[(\[] ?|return|change|chg)(in )?(%|percent|pct) ?[)\]]?$"
    return bool(re.search(rf"{unit}|^% ?(change|chg|return)", name.lower()))


def is_field(name: str) -> bool:
    """Tell whether a name is that of a vendor's field, such as Close, rather than an asset."""
    return key(name) in _FIELDS


def preferred(names: Sequence[str], wanted: Sequence[str], among: Sequence[int]) -> list[int]:
    """Return the positions, `among` some, of the columns with the best of the wanted names."""
    keys = {position: key(names[position]) for position in among}
    present = set(keys.values())
    best = next((name for name in wanted if name in present), None)
    return [position for position in among if keys[position] == best]
