"""Returns from prices."""

import re
from typing import Any

import numpy as np
import pandas as pd

from .._util.text import listing
from .._util.typing import BoolArray, Data, IntArray
from .._util.validation import check_bool, check_choice
from ..inputs._dated import LONGEST_CLOSURE, NAMES, Dated, dated
from ..inputs._dates import timestamps

_LENGTHS = {"W": 7, "M": 30, "Q": 91, "Y": 365}
_ALIASES = {name: freq for freq, name in NAMES.items() if freq != "T"}
_ALIASES |= {"yearly": "Y", "a": "Y", "b": "D"}


def _period_code(freq: Any) -> str:
    """Read "M", "ME", "monthly" or "W-WED" as the name of a pandas period."""
    text = _ALIASES.get(str(freq).lower(), str(freq).upper())
    if match := re.fullmatch(r"B?([MQY])[ES]?|([DW])|(W-[A-Z]{3}|[QY]E?-[A-Z]{3})", text):
        code = match[1] or match[2] or match[3].replace("E-", "-")
        try:
            return pd.Period("2000", code).freqstr
        except ValueError:
            pass
    raise ValueError(
        f"freq must be 'D', 'W', 'M', 'Q' or 'Y', or name the period's end as 'W-WED' does, not "
        f"{freq!r}."
    )


def _check_prices(frame: pd.DataFrame) -> None:
    wrong = frame.to_numpy() <= 0
    if wrong.any():
        row, column = np.argwhere(wrong)[0]
        raise ValueError(
            f"prices must be positive, but column {frame.columns[column]!r} holds "
            f"{frame.iat[row, column]:g} at {listing([frame.index[row]])}. Set a missing price to "
            "NaN. If these are returns already, use them as they are."
        )


def _is_dated_by_start(prices: Dated) -> bool:
    """Tell whether each date is a period's first day and stands for its close, as at Yahoo."""
    if prices.freq not in _LENGTHS or isinstance(prices.frame.index, pd.PeriodIndex):
        return False
    if prices.freq == "W":
        return bool(np.median(prices.days.day_of_week) == 0)
    return bool(np.median(prices.days.day) <= 4)


def _closing_days(prices: Dated) -> pd.DatetimeIndex:
    """Return the days of prices that are dated by the start of their period."""
    days, weekly = prices.days, prices.freq == "W"
    periods = days.to_period(prices.freq)
    if not weekly and np.median((days - periods.to_timestamp()).days) > 4:
        periods = days.to_period("M")  # Such as quarters dated 1 March, 1 June and so on.
    ends = periods.to_timestamp(how="end").normalize() - pd.Timedelta(days=2 if weekly else 0)
    # A period that is still running comes with a row under the day of the download.
    last = periods == periods[-1]
    running = last.sum() > 1 or (days[-1].day_of_week > 0 if weekly else days[-1].day > 4)
    return ends.where(~(last & running), days)


def _weekdays(after: pd.DatetimeIndex, until: pd.DatetimeIndex) -> IntArray:
    return np.busday_count(after.to_numpy("M8[D]") + 1, until.to_numpy("M8[D]") + 1)


def _is_complete(prices: Dated, days: pd.DatetimeIndex, code: str) -> bool:
    """Tell whether no trading day is left in the last period."""
    from pandas.tseries.holiday import GoodFriday, USMemorialDay

    last, end = days[-1], days[-1].to_period(code).end_time.normalize()
    usual = () if prices.freq in _LENGTHS else days[-30:].day_of_week
    left = pd.date_range(last, end)[1:]
    left = left[left.day_of_week.isin([0, 1, 2, 3, 4, *usual])]
    holidays = {*GoodFriday.dates(last, end), *USMemorialDay.dates(last, end)}
    return all(day in holidays or day.strftime("%m%d") in ("1225", "0101") for day in left)


def _check_period_ends(prices: Dated, days: pd.DatetimeIndex, code: str) -> None:
    """Refuse prices that, as a rule, are not those at the end of the periods."""
    periods = days.to_period(code)
    closing = np.flatnonzero(periods[1:] != periods[:-1])
    if prices.freq in ("T", "D") or not len(closing):
        return
    early = _weekdays(days[closing], periods[closing].to_timestamp(how="end"))
    weekly = code[0] == "W"
    if np.median(early) > (0.5 if weekly else 2) or (prices.freq == "W" and not weekly):
        row = closing[early.argmax()]
        raise ValueError(
            f"The {NAMES.get(prices.freq or '', 'irregular')} prices do not fall on the ends of "
            f"the {NAMES[code[0]]} periods: {periods[row]} would close with the price of "
            f"{days[row]:%a %Y-%m-%d}. Use daily prices, leave out freq, or name the periods' end "
            "as 'W-WED' or 'Y-JUN' does."
        )


def _period_closes(prices: Dated, code: str) -> tuple[pd.DataFrame, str | None]:
    """Return the prices at the end of every period, and the last period if it is incomplete."""
    by_start = _is_dated_by_start(prices) and code != "W-MON"
    days = _closing_days(prices) if by_start else prices.days.normalize()
    _check_period_ends(prices, days, code)
    periods = days.to_period(code)
    # A price is stale if the index, or the period, goes on for long after it.
    final = pd.DatetimeIndex(days.to_series().groupby(periods).transform("max"))
    ends = periods.to_timestamp(how="end").normalize()
    fresh = _weekdays(days, final) <= (2 if code[0] == "W" else 3)
    fresh &= ((ends - days).days <= 10) | (periods == periods[-1])
    closes = prices.frame[fresh].groupby(periods[fresh]).last()
    if code == "D":
        return closes.set_axis(closes.index.to_timestamp()), None
    partial = None if _is_complete(prices, days, code) else str(periods[-1])
    return closes.reindex(pd.period_range(periods[0], periods[-1])), partial


def _own_closes(prices: Dated) -> tuple[pd.DataFrame, str | None]:
    """Return the prices at their own frequency, and the last period if it is incomplete."""
    frame, days, freq = prices.frame, prices.days, prices.freq
    if freq not in _LENGTHS or isinstance(frame.index, pd.PeriodIndex):
        return frame, None
    periods = days.to_period(freq)
    if _is_dated_by_start(prices):
        closing = _closing_days(prices)
        complete = closing[-1] != days[-1] or _is_complete(prices, closing, freq)
        frame = frame[(periods != periods[-1]) | (days == days[-1])]
    else:
        complete = (days[-1] - days[-2]).days >= _LENGTHS[freq] - (1 if freq == "W" else 5)
    return frame, None if complete else str(periods[-1])


def _holes(prices: Dated, closes: pd.DataFrame, *, resampled: bool) -> BoolArray:
    """Tell which steps from one close to the next pass over prices that the index lacks."""
    if resampled and isinstance(closes.index, pd.PeriodIndex):
        return np.zeros(len(closes) - 1, dtype=bool)  # Every period has its row.
    days = timestamps(closes.index, "prices").normalize()
    if _is_dated_by_start(prices):
        days = days.to_period(prices.freq).to_timestamp()
    steps = days[1:] - days[:-1]
    if prices.freq in _LENGTHS:
        return steps.days > 1.75 * _LENGTHS[prices.freq]
    return (steps > LONGEST_CLOSURE) & (prices.freq is not None or resampled)


def to_returns(
    prices: Data, freq: str | None = None, *, log: bool = False, incomplete: str = "drop"
) -> Any:
    """Compute returns from prices, at their own or a lower frequency.

    Parameters
    ----------
    prices : Series or DataFrame
        Positive prices with dates as the index, in any order. NaN is a missing price.
    freq : str, optional
        "D", "W", "M", "Q" or "Y", or a period with its end, such as "W-WED". By default there is
        one return for each row but the first. Weekly prices give only weekly returns.
    log : bool, default False
        Return log returns instead of simple ones.
    incomplete : {"drop", "keep"}, default "drop"
        What to do with a last period that the prices do not cover to its end.

    Returns
    -------
    Series or DataFrame
        Decimal returns, each dated by the end of its interval. With a weekly or lower `freq` the
        index is a ``PeriodIndex``. The first date or period has no return and is left out.
        ``attrs["incomplete"]`` names an incomplete last period, whether it was dropped or kept.

    Notes
    -----
    A missing price is never filled. It makes both the return into it and the return out of it
    NaN, as does a week or longer period that the index skips. A return across more than 14 days
    without a daily price is NaN too. Where NaN marks a holiday, as in FRED's files, pass
    ``prices.dropna(how="all")`` to get the return across it.

    A period closes at each asset's last price in it, unless that is stale: more than three
    weekdays (two, for weeks) before the period's last row, or more than ten days before its end.
    The close is then missing. No column's returns depend on the prices in another.

    The last period is complete if no trading day is left in it. Trading days are weekdays other
    than Good Friday, Memorial Day, Christmas and New Year's Day, and weekend days too if daily
    prices have such dates. Without `freq`, a last weekly or slower row that comes early is an
    incomplete period too.

    Weekly and slower prices that are dated at the start of their period, as Yahoo's are, are taken
    as its closing prices. A later row in the last period is the latest price of that period.
    """
    log = check_bool("log", log)
    check_choice("incomplete", incomplete, ("drop", "keep"))
    data = dated(prices, "prices")
    _check_prices(data.frame)
    if freq is None:
        closes, partial = _own_closes(data)
    else:
        code = _period_code(freq)
        order = list(NAMES)
        if data.freq and order.index(code[0]) < order.index(data.freq):
            raise ValueError(
                f"freq={freq!r} asks for {NAMES[code[0]]} returns, but the prices are only "
                f"{NAMES[data.freq]}."
            )
        closes, partial = _period_closes(data, code)
    if partial and incomplete == "drop":
        closes = closes.iloc[:-1]
    if len(closes) < 2:
        raise ValueError(
            f"A return needs prices at the ends of two periods, and there are {len(closes)}."
            + (f" Pass incomplete='keep' to count {partial}." if partial and len(closes) else "")
        )
    values = closes.to_numpy()
    ratios = values[1:] / values[:-1]
    ratios[_holes(data, closes, resampled=freq is not None)] = np.nan
    index = closes.index[1:].rename(data.frame.index.name)
    returns = pd.DataFrame(np.log(ratios) if log else ratios - 1, index, closes.columns)
    returns.attrs = {"incomplete": partial}
    return data.like_input(returns)
