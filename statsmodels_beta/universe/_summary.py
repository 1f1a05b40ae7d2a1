"""The summary of many assets' betas."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._util.text import date_span, listing
from ..base._summary import TextSummary, build_summary, format_number, text_table
from ..inputs._influence import suspect_message
from ._engine.estimates import OK, latest_rows, values_at

if TYPE_CHECKING:
    from ._results import UniverseResults

# An asset whose latest estimate is more reported dates back than this is taken to have ended.
_RECENT = 5
_MOST_REASONS = 10


def _table_rows(results: UniverseResults, rows: np.ndarray) -> list[tuple[str, list[str]]]:
    """Describe the cross-section of each output at each asset's row, leaving out rows of -1."""
    paths, lines = results._known_paths, []
    only_betas = all(isinstance(path, dict) for path in paths.values())

    def latest(frame: pd.DataFrame) -> pd.Series:
        return pd.Series(values_at(frame.to_numpy(), rows)).dropna()

    def describe(label: str, frame: pd.DataFrame, se: pd.DataFrame | None) -> None:
        values = latest(frame)
        figures = map(format_number, [values.mean(), *values.quantile([0.05, 0.5, 0.95])])
        error = "" if se is None else format_number(latest(se).median())
        lines.append((label, [str(len(values)), *figures, error]))

    for name, path in paths.items():
        if name.endswith("_se") and name.removesuffix("_se") in paths:
            continue
        se = paths.get(f"{name}_se")
        if not isinstance(path, dict):
            describe(name, path, se)
            continue
        for factor, frame in path.items():
            label = str(factor) if name == "betas" and only_betas else f"{factor} {name}"
            describe(label, frame, None if se is None else se[factor])
    return lines


def _failures(status: pd.Series) -> list[str]:
    failed = status[status != OK]
    return [
        f"No betas for {listing(failed.index[failed == reason])}: {reason}."
        for reason in failed.value_counts().index[:_MOST_REASONS]
    ]


def summarize(results: UniverseResults) -> TextSummary:
    """Tabulate the latest estimates of the assets that have not ended."""
    frame, status = results._frame, results.status
    rows = latest_rows(frame.to_numpy())
    ended = (rows >= 0) & (rows < len(frame) - 1 - _RECENT)
    ragged = (rows >= 0) & (rows < len(frame) - 1) & ~ended
    labels, cells = zip(*_table_rows(results, np.where(ended, -1, rows)), strict=True)
    table = text_table(cells, ["assets", "mean", "5%", "median", "95%", "median se"], labels)

    left = [("Method", results.method), ("Dates", date_span(frame.index))]
    left.append(("No. Dates", str(len(frame))))
    right = [("No. Assets", len(status)), ("Without Betas", int((status != OK).sum()))]
    right.append(("Ended Earlier", int(ended.sum())))
    if results.horizon is not None:
        left.append(("Horizon", results._horizon_in_words or f"{results.horizon} rows"))

    notes = [f"Options: {results._options}."] if results._options else []
    scope = "The table describes the estimates at the last date"
    if ragged.any():
        scope += (
            f", or up to {_RECENT} dates before it for the {ragged.sum()} "
            f"asset{'s' if ragged.sum() > 1 else ''} with none there"
        )
    notes += [f"{scope}.", *results._notes, *_failures(status)]
    if message := suspect_message(results.suspect_returns):
        notes.append(message)
    title = "Beta Estimates" if results.horizon is None else "Beta Forecasts"
    return build_summary(title, left, right, [table], notes)
