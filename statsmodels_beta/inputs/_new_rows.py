"""The one way to read the rows on which a fitted model is to predict."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._util.text import date_span, listing
from .._util.typing import Data, FloatArray
from ._calendar import DAILY, INTRADAY, Calendar, period_numbers
from ._convert import (
    as_frame,
    date_columns,
    dates_as_index,
    is_array,
    is_labelled,
    read_table,
    to_pandas,
)
from ._formula import Formula
from ._formula_data import column_calendar, dated_frame
from ._holidays import LONGEST_CLOSURE
from ._match import by_date
from ._sample import Sample
from ._suspect import warn_suspect

_REMEMBERED = 60  # rows before an extension


def new_table(data: Data, variables: Sequence[Any]) -> pd.DataFrame:
    """Return a frame, a mapping, the series of one of `variables`, or else one row, as a frame."""
    frame = to_pandas(data)
    if isinstance(frame, Mapping):
        return pd.DataFrame(frame, [0] if all(map(np.isscalar, frame.values())) else None)
    if isinstance(frame, pd.Series):
        is_row = frame.name not in variables and (
            len(variables) > 1 or any(label in variables for label in frame.index[:99])
        )
        return frame.to_frame().T.infer_objects() if is_row else frame.to_frame()
    if not isinstance(frame, pd.DataFrame):
        raise TypeError(f"New data must be a DataFrame or a dict, not {type(data).__name__}.")
    dates = [] if frame is data else date_columns(frame)
    return dates_as_index(frame) if len(dates) == 1 and dates[0] not in variables else frame


def has_columns(data: Data, columns: Sequence[str]) -> bool:
    """Tell whether new rows hold all of `columns` by name, or can only hold them by position."""
    return is_array(data) or set(columns) <= set(map(str, new_table(data, columns).columns))


def _calendar(frame: pd.DataFrame) -> Calendar:
    """Return the calendar of one asset's new rows. Those of a long table have no dates."""
    if isinstance(frame.index, pd.MultiIndex) or not frame.index.is_unique:
        return Calendar(pd.RangeIndex(len(frame)), None)
    calendar = Calendar.of(frame.index, "exog")
    if calendar.dates is None:
        with suppress(ValueError):
            return column_calendar(frame)
    return calendar


def in_date_order(frame: pd.DataFrame) -> pd.DataFrame:
    """Sort new rows that have dates of their own."""
    order = _calendar(frame).order("exog")
    return frame if order is None else frame.iloc[order]


def new_rows(
    data: Data,
    name: str,
    columns: Sequence[Any],
    formula: Formula | None = None,
    *,
    follows: bool = False,
    named: bool = True,
) -> pd.DataFrame:
    """Return new rows in a model's `columns`: by its `formula`, by name, or else by position.

    One-dimensional data are one row, unless the model has one column. `follows` says that the
    rows come right after the sample, and labels them by date. A model that is not `named` takes
    any frame by position.
    """
    wanted = [str(column) for column in columns]
    if is_array(data) or np.isscalar(data):
        frame = as_frame(
            [data] if np.ndim(data) < 2 and len(columns) > 1 else np.atleast_1d(data), name
        )
    else:
        frame = new_table(data, list(columns if formula is None else formula.data))
        labels, calendar = [str(label) for label in frame.columns], _calendar(frame)
        if follows and calendar.dates is not None and not calendar.is_labelled_by_date:
            frame = frame.set_axis(calendar.dates)
        if formula is not None and labels != wanted:
            # Lags look back in date order, and the answer keeps the user's.
            order = calendar.order("exog")
            if order is None:
                return formula.transform(frame, follows=follows).set_axis(list(columns), axis=1)
            built = formula.transform(frame.iloc[order], follows=follows)
            return built.iloc[np.argsort(order)].set_axis(list(columns), axis=1)
        if set(wanted) <= set(labels):
            frame = frame.set_axis(labels, axis=1)[wanted]
        elif named and not isinstance(to_pandas(data), pd.Series):
            raise ValueError(
                f"{name} has no column {listing([c for c in wanted if c not in labels])}. It must "
                f"have the model's columns, {listing(columns, 12)}."
            )
        frame = as_frame(frame, name)
    if frame.shape[1] != len(columns):
        raise ValueError(
            f"{name} needs the {len(columns)} columns {listing(columns, 12)}, but has "
            f"{frame.shape[1]}. It must have the model's columns."
        )
    return frame.set_axis(list(columns), axis=1)


def like_input(values: FloatArray, rows: pd.Index, data: Data) -> FloatArray | pd.Series:
    """Return predictions as a series, or as an array if the new `data` came as one."""
    return pd.Series(values, rows) if is_labelled(data) or isinstance(data, dict) else values


def new_sample(
    old: Sample, endog: Data, exog: Data, formula: Formula | None, *, follows: bool = False
) -> Sample:
    """Check new returns and regressors. A formula model takes one frame in place of both."""
    if exog is None and formula is not None:
        exog = dated_frame(new_table(endog, list(formula.data)))[0]
        endog = formula.response(exog, follows=follows).iloc[:, 0].rename(old.y_name)
    if np.isscalar(endog):
        endog = [endog]
    if exog is not None:
        frame = new_rows(exog, "exog", old.x_names, formula, follows=follows, named=old.labelled)
        calendar = _calendar(exog) if isinstance(exog, pd.DataFrame) else Calendar.of(frame.index)
        if calendar.dates is not None and not calendar.is_labelled_by_date:  # A column dates them.
            endog = read_table(endog, "endog", "y")
            if endog.calendar.dates is None:
                tables = by_date({"endog": endog, "exog": frame.set_axis(calendar.labels)}, "yx")
                calendar = calendar[calendar.labels.get_indexer(tables[0].calendar.labels)]
                endog, exog = (table._replace(calendar=calendar) for table in tables)
            else:
                exog = frame.set_axis(calendar.dates)
        elif is_labelled(exog) or calendar.dates is not None:
            exog = frame
        else:
            exog = frame.to_numpy()
    new = Sample.from_inputs(endog, exog)
    return replace(new, x_names=old.x_names, constant=old.constant)


def _continued(old: Sample, new: Sample) -> Calendar:
    """Return the calendar of the user's `new` rows as those that follow `old`."""
    earlier, later, rows = old.calendar, new.calendar.own, int(new.calendar.is_given.sum())
    if earlier.dates is None or (later.dates is None and not earlier.is_labelled_by_date):
        numbered = isinstance(old.index, pd.RangeIndex) and isinstance(new.index, pd.RangeIndex)
        first = old.index[-1] + 1 if numbered else 0
        return Calendar(pd.RangeIndex(first, first + rows) if numbered else later.labels, None)
    if not new.labelled and earlier.regular_frequency() is not None:
        return Calendar.of(earlier.following(rows))
    dates = later.dates
    if dates is not None and earlier.has_periods:
        dates = dates if later.has_periods else later.stamps.to_period(earlier.dates.freq)
    elif dates is not None and not (later.has_periods and earlier.is_stamped_at_start):
        same_zone = not later.has_periods and dates.tz == earlier.dates.tz
        dates = dates if same_zone else later.stamps.tz_localize(earlier.dates.tz)
    if type(dates) is not type(earlier.dates) or later.stamps[0] <= earlier.stamps[-1]:
        raise ValueError(
            f"The new rows must have dates after {listing(earlier.dates[-1:])}, of the same kind, "
            f"but they start at {listing((later.labels if dates is None else dates)[:1])}."
        )
    if earlier.dates is earlier.labels:
        return Calendar.of(dates)
    if isinstance(old.index, pd.RangeIndex) and later.labels.dtype.kind == "i":
        return Calendar(pd.RangeIndex(old.index[-1] + 1, old.index[-1] + 1 + rows), dates)
    return Calendar(later.labels, dates)


def following_sample(
    old: Sample, endog: Data, exog: Data, formula: Formula | None
) -> tuple[Sample, Formula | None]:
    """Return the rows after `old`, with gaps for absent periods, and a formula that saw them."""
    new = new_sample(old, endog, exog, formula, follows=True)
    later, new = _continued(old, new), new.take(new.calendar.is_given)
    new = new.on(later)
    if later.dates is not None:
        # A short extension does not show its own frequency, so it remembers the dates before it.
        before = old.calendar.own.dates
        before = before if old.earlier_dates is None else old.earlier_dates.append(before)
        before = before[-_REMEMBERED:]
        both = Calendar.of(before.append(later.dates))
        both.require_one_row_per_period("The sample with the new rows")
        both = both.filled()
        after = both[int(np.flatnonzero(both.is_given)[len(before) - 1]) + 1 :]
        if after.given is not None:
            later = later.with_rows(after.dates[~after.given])
        new = new.on(later, y=later.spread(new.y), x=later.spread(new.x), earlier_dates=before)
    earlier_rows = old.with_earlier_rows()[-_REMEMBERED:].copy()
    new = replace(new, y_name=old.y_name, labelled=old.labelled, earlier_rows=earlier_rows)
    old.followed_by(new).warn_if_suspect()
    table = endog if exog is None else exog
    if formula is not None and not is_array(table):
        formula = formula.followed_by(in_date_order(new_table(table, list(formula.data))))
    return new, formula


def check_next_periods(sample: Calendar, rows: pd.Index) -> None:
    """Refuse dated regressors of a forecast that skip periods, and warn of earlier ones."""
    later = Calendar.of(rows, "exog")
    if sample.dates is None or later.dates is None or not rows.is_unique:
        return
    frequency = sample.frequency or DAILY
    if frequency in (INTRADAY, DAILY):
        steps = np.diff(np.r_[sample.days[-1], later.days])
        follows = sample.frequency is None or (steps <= LONGEST_CLOSURE).all()
        earlier = later.stamps[0] <= sample.stamps[-1]
    else:
        steps = np.diff(period_numbers(np.r_[sample.days[-1], later.days], frequency.unit))
        follows, earlier = (steps == frequency.step).all(), steps[0] <= 0
    problem = (
        f"exog is dated {date_span(rows)}, but a forecast is for the periods right after "
        f"{listing(sample.dates[-1:])}."
    )
    if earlier:
        warn_suspect(f"{problem} Its rows are taken for those. Pass an array to say so.")
    elif not follows:
        raise ValueError(f"{problem} Give it a row for each, with NaN where a value is unknown.")
