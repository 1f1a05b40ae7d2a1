"""Which group each firm falls into, given the signals of one date in each row."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from ..._util.typing import BoolArray, FloatArray, IntArray
from ..._util.validation import check_int

#: A number of equal groups, or the quantiles between groups.
Split = int | FloatArray


def check_split(value: Any) -> Split:
    """Check one signal's entry of the argument `n`."""
    if isinstance(value, Integral) or np.ndim(value) == 0:
        return check_int("n", value, 1)
    quantiles = np.asarray(value, dtype=float)
    if quantiles.ndim != 1 or not len(value) or not (np.diff(np.r_[0, quantiles, 1]) > 0).all():
        raise ValueError(
            "For each signal, n needs a number of groups, or rising quantiles between 0 and 1 "
            f"such as [0.3, 0.7], not {value!r}. Name several signals in a dict."
        )
    return quantiles


def group_count(split: Split) -> int:
    """Return the number of groups."""
    return split if isinstance(split, int) else len(split) + 1


def _groups(signal: FloatArray, split: Split, subset: BoolArray | None) -> IntArray:
    """Number the groups from 1, with 0 for no signal or too few firms. Ties stay together."""
    count = group_count(split)
    reference = pd.DataFrame(signal if subset is None else np.where(subset, signal, np.nan))
    firms = reference.count(axis=1).to_numpy()[:, None]
    if subset is None and isinstance(split, int):  # Without ties, sizes differ by one at most.
        below = (reference.rank(axis=1).to_numpy() - 1) * count // np.maximum(firms, 1)
    else:
        quantiles = np.arange(1, count) / count if isinstance(split, int) else split
        below = np.zeros(signal.shape)
        ranked = firms[:, 0] > 0
        for limits in np.nanquantile(reference[ranked], quantiles, axis=1, keepdims=True):
            below[ranked] += signal[ranked] > limits
    return np.where(~np.isnan(signal) & (firms >= count), below + 1, 0).astype(np.int64)


def assign(
    signals: Sequence[FloatArray],
    splits: Sequence[Split],
    subset: BoolArray | None,
    conditional: bool,
) -> IntArray:
    """Return each firm's portfolio from 1, with the last signal's group changing fastest, or 0.

    The `subset` of firms sets the breakpoints. If `conditional`, each signal is split within the
    groups of those before it.
    """
    members, portfolios = np.ones(signals[0].shape, dtype=np.int64), 1
    for signal, split in zip(signals, splits, strict=True):
        parts = (
            [members == number for number in range(1, portfolios + 1)] if conditional else [True]
        )
        groups = sum(_groups(np.where(part, signal, np.nan), split, subset) for part in parts)
        count = group_count(split)
        members = np.where((members > 0) & (groups > 0), (members - 1) * count + groups, 0)
        portfolios *= count
    return members
