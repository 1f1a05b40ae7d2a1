"""The one way to match inputs by date, and the one way to match them by asset."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._util.text import date_span, listing
from .._util.typing import BoolArray, Data, FloatArray, IntArray
from ._calendar import DAILY, INTRADAY, WEEKLY, Calendar, Frequency, could_be_years
from ._convert import Table, as_frame, is_labelled, read_table, to_pandas
from ._dates import same_labels
from ._suspect import warn_suspect


def common_frequency(calendars: Mapping[str, Calendar]) -> Frequency | None:
    """Return the frequency of dated inputs, which is None if they all are irregular."""
    found = {each.frequency for each in calendars.values() if len(each) > 1 or each.frequency}
    if len(found) > 1:
        kinds = [
            f"{name} is {each.frequency.name if each.frequency else 'irregular'}"
            for name, each in calendars.items()
        ]
        raise ValueError(
            f"The frequencies differ: {', '.join(kinds)}. Bring the returns to one frequency "
            "with smb.compound_returns(returns, 'M') or smb.to_returns(prices, 'M'), and then "
            "to the same dates with smb.align."
        )
    return next(iter(found), None)


def _check_local_days(calendars: Mapping[str, Calendar]) -> None:
    """Refuse midnights east of Greenwich that a conversion to UTC has put on the day before."""
    sundays = {name: each.stamps[each.stamps.day_of_week == 6] for name, each in calendars.items()}
    if all(map(len, sundays.values())):
        return
    for name, stamps in sundays.items():
        in_utc = str(getattr(calendars[name].dates, "tz", None)) == "UTC"
        if in_utc and len(stamps) and ((stamps.hour >= 10) & (stamps.minute % 30 == 0)).all():
            raise ValueError(
                f"{name} has stamps such as {stamps[0]:%a %Y-%m-%d %H:%M} UTC, which look like "
                "midnights in another time zone, so its days would be shifted. Convert them "
                "back, as with tz_convert('Europe/London')."
            )


def period_keys(calendars: Mapping[str, Calendar], frequency: Frequency | None) -> list[pd.Index]:
    """Return what the rows of each input are matched by: their period, local day or instant."""
    each = list(calendars.values())
    if frequency is INTRADAY:
        if all(getattr(calendar.dates, "tz", None) for calendar in each):
            return [calendar.dates.tz_convert(each[0].dates.tz).as_unit("us") for calendar in each]
        return [calendar.stamps.as_unit("us") for calendar in each]
    unit = (frequency or DAILY).unit
    keys = [calendar.stamps.normalize().as_unit("us") for calendar in each]
    if unit == "D":
        _check_local_days(calendars)
    else:
        keys = [days.to_period(unit) for days in keys]
    for (name, calendar), key in zip(calendars.items(), keys, strict=True):
        if not key.is_unique:
            raise ValueError(
                f"{name} is {(frequency or DAILY).name}, but has several rows in one period: "
                f"{listing(calendar.dates[key.duplicated(keep=False)])}. Keep one row per period."
            )
    if frequency and unit != "D":
        early = [calendar.days_early(unit) for calendar in each]
        if max(early) - min(early) > (0.5 if unit == "W" else 3):
            ends = [f"{n} has {c.stamps[len(c) // 2]:%a %Y-%m-%d}" for n, c in calendars.items()]
            raise ValueError(
                f"The {frequency.name} returns end on different days, so they span different "
                f"intervals: {', '.join(ends)}. Compute them with the same freq in smb.to_returns "
                "or smb.compound_returns."
            )
    return keys


def could_start_or_end(calendar: Calendar) -> bool:
    """Tell whether stamps may close the period before as well as open their own."""
    if calendar.frequency is WEEKLY and not calendar.has_periods:
        return bool(np.median(calendar.stamps.day_of_week) in (0, 6))
    return calendar.is_stamped_at_start


def best_shift(
    first: FloatArray, second: FloatArray, rows: IntArray, least: float = 2
) -> int | None:
    """Return which of `rows` - 1, `rows` and `rows` + 1 of `second` moves with `first`.

    The answer is the shift, or None where the returns do not tell: a correlation must be at
    `least` so many standard errors.
    """
    mean = pd.DataFrame(first[:, :: max(first.shape[1] // 50, 1)]).rank(pct=True).mean(axis=1)
    others, evidence = pd.DataFrame(second[:, :10]).rank(), {}
    for shift in (-1, 0, 1):
        shifted = others.reindex(np.where(rows < 0, -9, rows + shift)).reset_index(drop=True)
        with np.errstate(all="ignore"):
            correlations = shifted.apply(lambda column: column.corr(mean, min_periods=6))
        evidence[shift] = correlations.abs().fillna(0).max() * np.sqrt(np.count_nonzero(rows >= 0))
    runner_up, best = sorted(evidence, key=evidence.__getitem__)[-2:]
    return best if evidence[best] > max(least, evidence[runner_up] + 0.5) else None


def exact_rows(own: Calendar, other: Calendar) -> IntArray:
    """Return the row of `other` with the stamp, or else the label, of each row of `own`, or -1."""
    if own.dates is None or other.dates is None:
        if not other.labels.is_unique:
            return np.full(len(own), -1)
        return other.labels.astype(object).get_indexer(own.labels.astype(object))
    if getattr(own.dates, "tz", None) and getattr(other.dates, "tz", None):
        return other.dates.tz_convert("UTC").get_indexer(own.dates.tz_convert("UTC"))
    if not other.stamps.is_unique:  # The hour that summer time repeats
        return np.full(len(own), -1)
    return other.stamps.as_unit("us").get_indexer(own.stamps.as_unit("us"))


def matching_rows(lead: str, own: Table, name: str, other: Table) -> IntArray:
    """Return the row of `other` for each row of `own`, or -1. Both are in date order.

    Rows match by date or else by period. Where only one input is stamped at the start of its
    periods, the returns themselves must show that the periods are the same.
    """
    calendars = {lead: own.calendar, name: other.calendar}
    rows = exact_rows(own.calendar, other.calendar)
    if own.calendar.dates is None or other.calendar.dates is None:
        return rows
    if (rows >= 0).all():
        return rows
    frequency = common_frequency(calendars)
    own_keys, keys = period_keys(calendars, frequency)
    rows = keys.get_indexer(own_keys)
    if (rows < 0).all():
        raise ValueError(
            f"{lead} and {name} have no date in common: {lead} runs from {date_span(own_keys)}, "
            f"and {name} from {date_span(keys)}. Pass data for the same dates; smb.align cuts "
            "overlapping ones to match."
        )
    unclear = [each for each, calendar in calendars.items() if could_start_or_end(calendar)]
    if frequency and len(unclear) == 1 and best_shift(own.values, other.values, rows) != 0:
        call = f"({lead}, {name})" if lead.isidentifier() else ""
        raise ValueError(
            f"{unclear[0]} has stamps such as {calendars[unclear[0]].stamps[-1]:%a %Y-%m-%d}, "
            f"which could start a {frequency.noun} or end the one before, and the values do not "
            f"show that they fall in their own. If they do, use smb.align{call} or "
            f"to_period({frequency.unit!r}). If not, shift them to their {frequency.noun} first."
        )
    return rows


def _mismatch(lead: str, own: pd.Index, name: str, other: pd.Index, rows: IntArray) -> ValueError:
    found = rows[rows >= 0]
    between = np.arange(found.min(), found.max()) if len(found) else np.arange(len(other))
    only = {lead: own[rows < 0], name: other[np.setdiff1d(between, found)]}
    details = [
        f"only {each} has {listing(labels, 3)}" for each, labels in only.items() if len(labels)
    ]
    advice = f"Put them on one index with smb.align({lead}, {name})."
    if could_be_years(own) or could_be_years(other):
        advice = "Numbers such as 2007 count rows. To read them as years, use astype(str)."
    return ValueError(
        f"The indexes of {lead} and {name} differ: "
        f"{'; '.join(details) or 'their rows are in another order'}. {advice}"
    )


def by_date(inputs: Mapping[str, Data], prefixes: Sequence[str], time: Any = None) -> list[Table]:
    """Return inputs in date order on the rows of the first labelled one, perhaps uncopied.

    `inputs` maps argument names to data. The others may start earlier and end later, but must
    have the same periods in between. An array takes the rows in the order that the user gave them.
    """
    tables = {
        name: read_table(data, name, prefix, time=time)
        for (name, data), prefix in zip(inputs.items(), prefixes, strict=True)
    }
    labelled = [name for name, table in tables.items() if table.labelled]
    lead = labelled[0] if labelled else next(iter(tables))
    given = tables[lead].calendar
    order = given.order(lead)
    own = tables[lead] if order is None else tables[lead].take(order)
    own.calendar.require_one_row_per_period(lead)
    for name, table in tables.items():
        rows, labels = order, table.calendar.labels
        if name not in labelled and len(labels) != len(given):
            raise ValueError(
                f"{lead} has {len(given)} rows and {name} has {len(labels)}. Pass one row per "
                "date in each, or pass dated series through smb.align."
            )
        if name in labelled and not same_labels(labels, given.labels):
            other = table.in_date_order(name)
            found = matching_rows(lead, own, name, other)
            in_step = found[0] >= 0 and (np.diff(found) == 1).all()
            sorting = table.calendar.order(name)
            rows = found if sorting is None else sorting[found]
            # Beside inputs whose rows are in different orders, an array's order would be a guess.
            same_order = np.array_equal(rows, np.arange(len(labels)) if order is None else order)
            if not in_step and own.calendar.dates is not None and other.calendar.dates is not None:
                common_frequency({lead: own.calendar, name: other.calendar})
            if not in_step or (len(labelled) < len(tables) and not same_order):
                raise _mismatch(lead, own.calendar.labels, name, other.calendar.labels, found)
        if name != lead:
            values = table.values if rows is None else table.values[rows]
            tables[name] = table._replace(values=values, calendar=own.calendar)
    tables[lead] = own
    return list(tables.values())


def on_rows_of(table: Data, data: Data) -> Data:
    """Label an array by the rows of a `table`, in the order that the user gave them."""
    fits = is_labelled(table) and not is_labelled(data) and np.shape(data) == table.index.shape
    return pd.Series(np.asarray(data), table.index) if fits else data


def _check_not_faster(own: Calendar, name: str, other: Calendar) -> None:
    """Catch returns of a day or a month that stand in for those of a month or a quarter."""
    slow, fast = own.frequency, other.frequency
    if slow is None or fast is None or fast.days >= slow.days:
        return
    if fast.unit in "TD" and slow.unit in "MQY":
        common_frequency({"each estimate": own, name: other})
    # The estimates may be for chosen periods, such as Januaries or Mondays, so this is no error.
    warn_suspect(
        f"The frequencies differ: the estimates look {slow.name}, but {name} is {fast.name}, and "
        f"only its {fast.noun}s with their dates are used. If the estimates span whole "
        f"{slow.noun}s, use smb.compound_returns on {name}."
    )


def on_periods(data: Data, name: str, results: pd.DataFrame, used: BoolArray) -> pd.DataFrame:
    """Return `data` on the rows of per-period `results`: complete where `used`, NaN elsewhere.

    Labelled data may cover more dates. An array has one row per period, oldest first.
    """
    table, periods = read_table(data, name).in_date_order(name), results.index
    if table.labelled:
        if not table.calendar.labels.is_unique:
            raise ValueError(f"{name} must have one row per period, but repeats some.")
        own = Table(results.to_numpy(), Calendar.of(periods), results.columns).take(used)
        rows = matching_rows("the estimates", own, name, table)
        _check_not_faster(own.calendar, name, table.calendar)
    elif len(table.values) == len(periods):
        rows = np.flatnonzero(used)
    else:
        raise ValueError(
            f"{name} has {len(table.values)} rows for {len(periods)} periods. Pass a Series or "
            "DataFrame indexed by period."
        )
    if (lacking := (rows < 0) | np.isnan(table.values[rows]).any(axis=1)).any():
        raise ValueError(
            f"{name} has no value for {listing(periods[used][lacking])}. It must cover every "
            "period used."
        )
    values = np.full((len(periods), len(table.columns)), np.nan)
    values[used] = table.values[rows]
    return pd.DataFrame(values, periods, table.column_index)


def asset_rows(labels: pd.Index, name: str, assets: pd.Index, noun: str = "entry") -> IntArray:
    """Return the position among `labels` of each of `assets`. Further labels do no harm."""
    if not labels.is_unique:
        twice = labels[labels.duplicated()].unique()
        raise ValueError(f"{name} has several rows for {listing(twice)}. Keep one per asset.")
    rows = labels.get_indexer(assets)
    if (rows < 0).any():
        raise ValueError(
            f"{name} has no {noun} for {listing(assets[rows < 0])}. Give one for every asset, "
            "under the asset's own label; NaN or None stands for an unknown value."
        )
    return rows


def by_asset(
    data: Data, name: str, assets: pd.Index, kept: Any = slice(None), *, named: bool = True
) -> Any:
    """Return a series or frame with one row for each of ``assets[kept]``, of any values.

    Labelled rows and mappings are matched by label if the assets are `named`, and then may leave
    out those not kept. Anything else has one row for each of `assets`, in their order.
    """
    labelled, noun = is_labelled(data), "entry" if isinstance(data, Mapping) else "row"
    if isinstance(data, Mapping):
        single = all(
            np.ndim(value) == 0 and not isinstance(value, Mapping) for value in data.values()
        )
        data = pd.Series(data) if single else pd.DataFrame(data)
        labelled = single or not isinstance(data.index, pd.RangeIndex)
    elif not is_labelled(data := to_pandas(data)):
        if np.ndim(data) not in (1, 2):
            raise ValueError(f"{name} must hold one label per asset or a row each, not {data!r}.")
        data = pd.Series(data) if np.ndim(data) == 1 else pd.DataFrame(data)
    if labelled and named:
        return data.iloc[asset_rows(data.index, name, assets[kept], noun)].set_axis(assets[kept])
    if len(data) != len(assets):
        raise ValueError(f"{name} needs one row per asset: {len(assets)}, not {len(data)}.")
    return data.set_axis(assets).iloc[kept]


def labels_by_asset(
    data: Data, name: str, assets: pd.Index, kept: Any = slice(None), *, named: bool = True
) -> pd.Series:
    """Return one label for each asset, such as its industry, matched as by `by_asset`."""
    labels = by_asset(data, name, assets, kept, named=named)
    if labels.ndim != 1:
        raise ValueError(f"{name} must hold one label per asset, as a Series, dict or array.")
    return labels.copy()


def numbers_by_asset(
    data: Data, name: str, assets: pd.Index, kept: Any = slice(None), *, named: bool = True
) -> pd.DataFrame:
    """Return columns of numbers for the assets, matched as by `by_asset`."""
    rows = by_asset(data, name, assets, kept, named=named)
    unnamed = isinstance(data, np.ndarray | list | tuple)
    return as_frame(rows.to_numpy() if unnamed else rows, name, prefix="z").set_axis(rows.index)
