"""What goes with the per-period estimates: their gaps, and which regressor is beta."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from ..._util.text import listing
from ..._util.typing import FloatArray
from ..._util.validation import check_names
from ...inputs._long import calendar_of_times


def with_absent_periods(values: FloatArray, periods: pd.Index) -> FloatArray:
    """Insert a row of NaN for each absent period, so that lags span it."""
    return calendar_of_times(periods).filled().spread(values)


def find_beta(beta: Any, slopes: Sequence[str], advice: str = "Name it with beta=.") -> str:
    """Return the regressor that the user named, or the only one, or the one called "beta"."""
    if beta is not None:
        return check_names("beta", [str(beta)], slopes)[0]
    if len(slopes) == 1:
        return slopes[0]
    if "beta" not in slopes:
        raise ValueError(f"It is unclear which regressor of [{listing(slopes)}] is beta. {advice}")
    return "beta"
