"""Returns from several sources on one index."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from .._util.text import listing
from .._util.typing import BoolArray, Data, FloatArray, IntArray
from .._util.validation import check_bool
from ..inputs._dated import LONGEST_CLOSURE, NAMES, Dated, dated


def _common_frequency(inputs: Sequence[Dated]) -> str:
    found = {data.freq for data in inputs if len(data.days) > 1 or data.freq}
    if len(found) > 1:
        kinds = [f"{data.name} is {NAMES.get(data.freq or '', 'irregular')}" for data in inputs]
        raise ValueError(
            f"The frequencies differ: {', '.join(kinds)}. Bring the returns to one frequency "
            "first, for example with smb.to_returns(prices, freq='M')."
        )
    return next(iter(found), None) or "D"


def _phase(data: Dated, freq: str) -> float:
    """Return how many days before its period's end a typical date lies; 0 at either edge."""
    days, periods = data.days, data.days.to_period(freq)
    to_end = np.median((periods.to_timestamp(how="end").normalize() - days).days)
    from_start = np.median((days - periods.to_timestamp()).days)
    if isinstance(data.frame.index, pd.PeriodIndex):
        from_start = np.inf  # A week that ends on Monday is not labelled by its start.
    at_edge = to_end <= 2 or from_start == 0 if freq == "W" else min(to_end, from_start) <= 4
    return 0.0 if at_edge else float(to_end)


def _keys(inputs: Sequence[Dated], freq: str) -> list[pd.Index]:
    """Return what each row is matched by: its period, its local date, or its instant."""
    if freq == "T" and all(getattr(data.frame.index, "tz", None) for data in inputs):
        return [data.frame.index.tz_convert(inputs[0].frame.index.tz) for data in inputs]
    keys = [data.days if freq in "TD" else data.days.to_period(freq) for data in inputs]
    for data, key in zip(inputs, keys, strict=True):
        if not key.is_unique:
            raise ValueError(
                f"{data.name} is {NAMES[freq]}, but has several rows in one period: "
                f"{listing(data.frame.index[key.duplicated(keep=False)])}. Keep one row per period."
            )
    if freq not in "TD":
        phases = [_phase(data, freq) for data in inputs]
        if max(phases) - min(phases) > (0.5 if freq == "W" else 3):
            ends = [
                f"{data.name} has {data.days[len(data.days) // 2]:%a %Y-%m-%d}" for data in inputs
            ]
            raise ValueError(
                f"The {NAMES[freq]} returns end on different days, so they span different "
                f"intervals: {', '.join(ends)}. Compute them from prices with the same freq in "
                "smb.to_returns."
            )
    return keys


def _labels(inputs: Sequence[Dated], rows: Sequence[IntArray], common: pd.Index) -> pd.Index:
    """Keep the inputs' own labels where they agree and cover every row, or else their periods."""
    own = [data.frame.index[row[row >= 0]] for data, row in zip(inputs, rows, strict=True)]
    name = next((index.name for index in own if index.name is not None), None)
    if all(index.dtype == own[0].dtype for index in own):
        labels = reduce(lambda left, right: left.union(right), own)
        if len(labels) == len(common) and (np.max(rows, axis=0) >= 0).all():
            return labels.rename(name)
    periods = [index for index in own if isinstance(index, pd.PeriodIndex)]
    if isinstance(common, pd.PeriodIndex) and periods:
        return pd.period_range(periods[0][0], periods=len(common), name=name)
    return common.rename(name)


def _comparable(keys: Sequence[pd.Index], rows: Sequence[IntArray], common: pd.Index) -> BoolArray:
    """Tell at which common dates the inputs can be made to span the same interval."""
    differs = np.any([np.diff(row) > 1 for row in rows], axis=0)
    hole = differs & (common[1:] - common[:-1] > LONGEST_CLOSURE)
    # The first common return starts at the date before it, which an input's first row hides.
    starts = {key[row[0] - 1] if row[0] else None for key, row in zip(keys, rows, strict=True)}
    return np.concatenate([[len(starts) <= 1], ~hole])


def _check_compoundable(data: Dated, log: bool) -> None:
    values = data.frame.to_numpy()
    counts = np.count_nonzero(~np.isnan(values), axis=0)
    large = np.abs(values) > np.where(counts < 10, 2, 0.25)
    wrong = np.count_nonzero(large, axis=0) > counts / 2
    wrong |= (values < (-10 if log else -1.01)).any(axis=0)
    if wrong.any():
        raise ValueError(
            f"The calendars differ, so returns must be compounded, but column "
            f"{listing(data.frame.columns[wrong], 3)} of {data.name} does not hold decimal "
            "returns. Divide percent by 100 and set missing codes to NaN, or pass compound=False "
            "for prices and other levels."
        )


def _compounded(data: Dated, rows: IntArray, ends: IntArray, log: bool) -> FloatArray:
    """Return the rows, each of `ends` compounded since the row before it. NaN spreads."""
    source = data.frame.to_numpy()
    values = source[rows]
    values[rows < 0] = np.nan
    if len(ends):
        _check_compoundable(data, log)
    for end in ends:
        run = source[rows[end - 1] + 1 : rows[end] + 1]
        values[end] = run.sum(axis=0) if log else (1 + run).prod(axis=0) - 1
    return values


def _runs(labels: pd.Index, chosen: BoolArray) -> list[str]:
    """Spell out the chosen rows, joining neighbours into ranges."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], chosen, [0]]))).reshape(-1, 2)
    return [
        " to ".join(dict.fromkeys(listing([labels[row]]) for row in (start, stop - 1)))
        for start, stop in edges
    ]


def align(*data: Data, compound: bool = True, log: bool = False) -> tuple[Any, ...]:
    """Put returns from several sources on one index.

    Parameters
    ----------
    *data : Series or DataFrame
        Decimal returns of one frequency, with dates as the index.
    compound : bool, default True
        Where daily calendars differ, compound each input over the dates that another lacks. Pass
        False for prices and other levels, to keep the common dates as they are.
    log : bool, default False
        Whether all inputs are log returns, which add up instead of compounding.

    Returns
    -------
    tuple of Series or DataFrame
        The inputs, in order and of the same kinds, on their common dates. ``attrs["align"]`` of
        each reports the ``frequency``, the number of ``rows_dropped``, of ``rows_compounded``
        into a later row and of ``rows_inserted`` as NaN, and their dates under ``dropped``,
        ``compounded`` and ``inserted``.

    Raises
    ------
    ValueError
        If the frequencies differ, if weeks or months end on different days, or if no date is
        common to all.

    Notes
    -----
    Weekly and slower data are matched by period, so a ``PeriodIndex``, month starts and month
    ends all meet, and the result has a ``PeriodIndex`` unless the inputs' labels agree. A return
    dated at the start of a period is taken to be that period's. Every period from the first to the
    last common one has a row, which is NaN in an input that lacks it, so that time passes in the
    models. Daily data are matched by local date, whatever the time zone.

    If one market is closed on a Monday, its Tuesday return spans two days, so the other market's
    Monday and Tuesday are compounded. A row that is present but NaN is a gap, not a holiday: it
    stays NaN, and so does a return compounded over it. A common date is dropped where the inputs
    cannot be shown to span the same interval: the first, unless it starts all inputs or follows
    the same date in all, and one that follows more than 14 days without a common date. Compounding
    an excess or long-short return is an approximation, with an error of the order of a product of
    two daily returns.
    """
    compound = check_bool("compound", compound)
    log = check_bool("log", log)
    if not data:
        raise TypeError("align needs at least one Series or DataFrame.")
    inputs = [dated(item, f"input {number}") for number, item in enumerate(data, 1)]
    freq = _common_frequency(inputs)
    keys = _keys(inputs, freq)
    common = reduce(lambda left, right: left[left.isin(right)], keys)
    if common.empty:
        spans = [
            f"{d.name} runs from {_runs(k, np.ones(len(k), bool))[0]}"
            for d, k in zip(inputs, keys, strict=True)
        ]
        raise ValueError(f"The inputs have no date in common: {', '.join(spans)}.")
    if freq not in "TD":
        common = pd.period_range(common[0], common[-1])
    rows = [key.get_indexer(common) for key in keys]  # -1 where an input lacks the period.
    compound = compound and freq in "TD"
    keep = _comparable(keys, rows, common) if compound else np.ones(len(common), dtype=bool)
    if not keep.any():
        raise ValueError(
            "The inputs have no interval in common, so their returns cannot be matched."
        )
    index = _labels(inputs, [row[keep] for row in rows], common[keep])

    results = []
    for item, key, row in zip(inputs, keys, rows, strict=True):
        ends = np.flatnonzero((np.diff(row) > 1) & keep[1:] & compound) + 1
        frame = pd.DataFrame(_compounded(item, row, ends, log)[keep], index, item.frame.columns)
        merged = np.zeros(len(key), dtype=bool)
        for end in ends:
            merged[row[end - 1] + 1 : row[end]] = True
        dropped = ~merged
        dropped[row[keep & (row >= 0)]] = False
        report = {
            "frequency": NAMES[freq],
            "rows_dropped": int(dropped.sum()),
            "dropped": _runs(key, dropped),
            "rows_compounded": int(merged.sum()),
            "compounded": _runs(key, merged),
            "rows_inserted": int((row < 0).sum()),
            "inserted": _runs(common, row < 0),
        }
        frame.attrs = {**item.original.attrs, "align": report}
        results.append(item.like_input(frame))
    return tuple(results)
