"""What goes with the per-period estimates: series over the same periods, and which is beta."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._util.text import listing
from ..._util.typing import BoolArray, Data
from ..._util.validation import check_names
from ...inputs._convert import as_frame, is_labelled
from ...inputs._dates import sort_by_date


def on_periods(data: Data, name: str, periods: pd.Index, used: BoolArray) -> pd.DataFrame:
    """Return the rows of `data` for `periods`: complete where `used`, and NaN elsewhere.

    Labelled data may cover more dates. An array has one row per period, oldest first.
    """
    frame = as_frame(data, name)
    parts = data.values() if isinstance(data, Mapping) else [data]
    if any(map(is_labelled, parts)):
        if not sort_by_date(frame, name).index.is_unique:
            raise ValueError(f"{name} must have one row per period, but repeats some.")
        frame = frame.reindex(periods)
    elif len(frame) == len(periods):
        frame.index = periods
    else:
        raise ValueError(
            f"{name} has {len(frame)} rows for {len(periods)} periods. Pass a Series or DataFrame "
            "indexed by period."
        )
    if (lacking := frame.isna().any(axis=1).to_numpy() & used).any():
        raise ValueError(
            f"{name} has no value for {listing(periods[lacking])}. It must cover every period "
            "used, with the same kind of date labels."
        )
    frame.iloc[np.flatnonzero(~used)] = np.nan
    return frame


def find_beta(beta: Any, slopes: Sequence[str], advice: str = "Name it with beta=.") -> str:
    """Return the regressor that the user named, or the only one, or the one called "beta"."""
    if beta is not None:
        return check_names("beta", [str(beta)], slopes)[0]
    if len(slopes) == 1:
        return slopes[0]
    if "beta" not in slopes:
        raise ValueError(f"It is unclear which regressor of [{listing(slopes)}] is beta. {advice}")
    return "beta"
