"""Market values as weights for the returns that follow them."""

import numpy as np

from .._util.text import listing
from .._util.typing import FloatArray
from ..inputs._convert import Table
from ..inputs._signals import Signal


def value_weights(values: Signal, returns: Table) -> FloatArray:
    """Return each period's weights: the latest market values, grown by the returns since."""
    if (negative := values.values < 0).any():
        raise ValueError(
            f"weights is negative for {listing(returns.columns[negative.any(axis=0)])}. Pass "
            "market values; CRSP marks a quoted price with a minus sign, which abs() removes."
        )
    rows = np.arange(len(returns.values))
    weights, latest = values.before(rows), values.latest(rows)
    for row in np.flatnonzero(latest[:-1] >= 0) + 1:
        held = ~np.isnan(weights[row] + weights[row - 1])
        if latest[row] != latest[row - 1]:
            held &= ~values.is_new[latest[row]]
        growth = 1 + np.nan_to_num(returns.values[row - 1, held])
        if (growth < -0.01).any():
            raise ValueError(
                "Between the dates of weights, market values grow with the returns, which must "
                "then be decimal. Divide percent by 100, and set missing codes to NaN."
            )
        weights[row, held] = weights[row - 1, held] * growth
    return weights
