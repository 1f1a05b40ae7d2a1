"""Returns from prices."""

from typing import Any

import numpy as np
import pandas as pd

from .._util.text import listing
from .._util.typing import BoolArray, Data, IntArray
from .._util.validation import check_bool, check_choice
from ..inputs._calendar import UNITS, Calendar
from ..inputs._dated import Dated, dated
from ..inputs._dates import read_period
from ..inputs._holidays import LONGEST_CLOSURE
from ..inputs._wide import LongKeys
from ._weeks import warn_if_weeks_may_start

_LENGTHS = {"W": 7, "M": 30, "Q": 91, "Y": 365}
NAMES = {unit: frequency.name for unit, frequency in UNITS.items()}


def _check_prices(frame: pd.DataFrame) -> None:
    wrong = frame.to_numpy() <= 0
    if wrong.any():
        row, column = np.argwhere(wrong)[0]
        raise ValueError(
            f"prices must be positive, but column {frame.columns[column]!r} holds "
            f"{frame.iat[row, column]:g} at {listing([frame.index[row]])}. Set a missing price to "
            "NaN. If these are returns already, use them as they are."
        )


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
    by_start = prices.calendar.is_stamped_at_start and code != "W-MON"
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
    partial = None if prices.calendar.is_last_trading_day(days[-1], code) else str(periods[-1])
    return closes.reindex(pd.period_range(periods[0], periods[-1])), partial


def _own_closes(prices: Dated) -> tuple[pd.DataFrame, str | None]:
    """Return the prices at their own frequency, and the last period if it is incomplete."""
    frame, days, freq = prices.frame, prices.days, prices.freq
    if freq not in _LENGTHS or isinstance(frame.index, pd.PeriodIndex):
        return frame, None
    periods = days.to_period(freq)
    if prices.calendar.is_stamped_at_start:
        closing = _closing_days(prices)
        complete = closing[-1] != days[-1] or prices.calendar.is_last_trading_day(closing[-1], freq)
        frame = frame[(periods != periods[-1]) | (days == days[-1])]
    else:
        complete = (days[-1] - days[-2]).days >= _LENGTHS[freq] - (1 if freq == "W" else 5)
    return frame, None if complete else str(periods[-1])


def _holes(prices: Dated, closes: pd.DataFrame, *, resampled: bool) -> BoolArray:
    """Tell which steps from one close to the next pass over prices that the index lacks."""
    if resampled and isinstance(closes.index, pd.PeriodIndex):
        return np.zeros(len(closes) - 1, dtype=bool)  # Every period has its row.
    days = Calendar.of(closes.index).stamps.normalize()
    if prices.calendar.is_stamped_at_start:
        days = days.to_period(prices.freq).to_timestamp()
    steps = days[1:] - days[:-1]
    if prices.freq in _LENGTHS:
        return steps.days > 1.75 * _LENGTHS[prices.freq]
    return (steps.days > LONGEST_CLOSURE) & (prices.freq is not None or resampled)


def _returns(data: Dated, freq: str | None, log: bool, incomplete: str) -> pd.DataFrame:
    """Compute one market's returns."""
    if freq is None:
        closes, partial = _own_closes(data)
    else:
        code = read_period(freq)
        order = list(NAMES)
        if data.freq and order.index(code[0]) < order.index(data.freq):
            raise ValueError(
                f"freq={freq!r} asks for {NAMES[code[0]]} returns, but the prices are only "
                f"{NAMES[data.freq]}."
            )
        closes, partial = _period_closes(data, code)
        warn_if_weeks_may_start(data)
    if partial and incomplete == "drop":
        closes = closes.iloc[:-1]
    if len(closes) < 2:
        raise ValueError(
            f"A return needs prices at the ends of two periods, and there are {len(closes)}."
            + (f" Pass incomplete='keep' to count {partial}." if partial and len(closes) else "")
        )
    levels = closes.to_numpy()
    ratios = levels[1:] / levels[:-1]
    ratios[_holes(data, closes, resampled=freq is not None)] = np.nan
    index = closes.index[1:].rename(data.frame.index.name)
    returns = pd.DataFrame(np.log(ratios) if log else ratios - 1, index, closes.columns)
    returns.attrs = {"incomplete": partial}
    if freq is None and data.attrs.get("bars"):  # The dates are still the vendor's.
        returns.attrs["bars"] = True
    return returns


def to_returns(
    prices: Data,
    freq: str | None = None,
    *,
    log: bool = False,
    incomplete: str = "drop",
    entity: Any = None,
    time: Any = None,
    values: Any = None,
) -> Any:
    """Compute returns from prices, at their own or a lower frequency.

    Parameters
    ----------
    prices : Series or DataFrame
        Positive prices with dates as the index or a column, in any order. NaN is a missing price.
    freq : str, optional
        "D", "W", "M", "Q" or "Y", or a period with its end, such as "W-WED". By default there is
        one return for each row but the first. Weekly prices give only weekly returns.
    log : bool, default False
        Return log returns instead of simple ones.
    incomplete : {"drop", "keep"}, default "drop"
        What to do with a last period that the prices do not cover to its end.
    entity : label, optional
        A long table's column of assets.
    time : label, optional
        The column of dates.
    values : label, optional
        A long table's column of prices, if there is a choice.

    Returns
    -------
    Series or DataFrame
        Decimal returns, each dated by the end of its interval. With a weekly or lower `freq` the
        index is a ``PeriodIndex``. The first date or period has no return and is left out.
        ``attrs["incomplete"]`` names an incomplete last period, whether it was dropped or kept.

    See Also
    --------
    read_prices : Prices from a file.
    compound_returns : The same from returns.
    to_excess : Subtract a risk-free rate.

    Notes
    -----
    A missing price is never filled. It makes both the return into it and the return out of it
    NaN, as does a week or longer period that the index skips. A return across more than 14 days
    without a daily price is NaN too. Where NaN marks a holiday, as in FRED's files, pass
    ``prices.dropna(how="all")`` to get the return across it.

    A period closes at each asset's last price in it, unless that is stale: more than three
    weekdays (two, for weeks) before the period's last row, or more than ten days before its end.
    The close is then missing. No column's returns depend on the prices in another.

    The last period is complete if no trading day is left in it. Trading days are weekdays, and
    weekend days too if daily prices have such dates. Holidays are Good Friday, Memorial Day, Labor
    Day, Christmas, New Year's Day, and days such as 31 December if the prices always skip them.
    Without `freq`, a last weekly or slower row that comes early is an incomplete period too.

    Weekly and slower prices that are dated at the start of their period, as Yahoo's are, are taken
    as its closing prices. A later row in the last period is the latest price of that period.

    Examples
    --------
    >>> import pandas as pd
    >>> import statsmodels_beta as smb
    >>> days = pd.to_datetime(["2024-01-30", "2024-01-31", "2024-02-01"])
    >>> smb.to_returns(pd.Series([50, 51, 49.98], days)).round(4).tolist()
    [0.02, -0.02]
    """
    log = check_bool("log", log)
    check_choice("incomplete", incomplete, ("drop", "keep"))
    data = dated(prices, "prices", LongKeys(entity, time, values))
    _check_prices(data.frame)
    return data.by_market(lambda market: _returns(market, freq, log, incomplete))
