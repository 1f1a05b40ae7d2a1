"""Figures that the user types in: one for all, or one for each firm or factor."""

from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from .._util.text import listing
from .._util.typing import Data, FloatArray
from ._convert import is_labelled, to_pandas
from ._dates import as_dates
from ._estimates import GivenBetas, labels_of
from ._match import numbers_by_asset


def is_single(data: Data) -> bool:
    """Tell whether the input is one value, and not one for each of several things."""
    return not isinstance(data, Mapping) and np.ndim(to_pandas(data)) == 0


def one_for_each(data: Data, name: str, labels: pd.Index, named: bool) -> FloatArray:
    """Return a number or NaN for each label. Data match by label if the labels are `named`."""
    if is_single(data):
        if data is None or isinstance(data, str | bool) or not hasattr(data, "__float__"):
            given = repr(data) if isinstance(data, str | bool | None) else type(data).__name__
            raise TypeError(f"{name} must be a number, or a Series or dict of them, not {given}.")
        data = [float(data)] * len(labels)
    values = numbers_by_asset(data, name, labels, named=named).to_numpy()
    if values.shape[1] != 1:
        raise ValueError(f"{name} must be one column of numbers, but has {values.shape[1]}.")
    return values[:, 0]


def read_weights(weights: Data, assets: pd.Index, named: bool) -> pd.Series:
    """Return the weights that are not zero, under their own labels if the assets are `named`."""
    if is_single(weights):
        raise TypeError(
            f"weights must give each holding's weight, as a dict does, not {weights!r}."
        )
    labels = labels_of(weights) if named else None
    holdings = assets if labels is None else labels
    values = one_for_each(weights, "weights", holdings, named) if len(holdings) else np.zeros(0)
    if (unknown := np.isnan(values)).any():
        raise ValueError(f"weights is NaN for {listing(holdings[unknown])}. Give a weight, or 0.")
    if not values.any():
        raise ValueError("weights holds nothing. Give some asset a weight other than zero.")
    return pd.Series(values, holdings)[values != 0]


class FirmBetas(NamedTuple):
    """Betas with the firms along the last axis, and the labels by which their figures match."""

    given: GivenBetas
    firms: pd.Index
    named: bool
    transposed: bool

    @classmethod
    def read(cls, beta: Data, *figures: Data) -> Self:
        """Read `beta`. If it is one number, it is repeated for each entry of the `figures`."""
        if is_single(beta):
            several = next((figure for figure in figures if not is_single(figure)), None)
            beta = one_for_each(beta, "beta", pd.RangeIndex(1), False)[0]
            if several is not None:
                labels = labels_of(several)
                beta = np.full(len(several), beta) if labels is None else pd.Series(beta, labels)
        transposed = isinstance(beta, pd.DataFrame) and as_dates(beta.index) is None
        given = GivenBetas.read(beta.T if transposed else beta)
        if is_labelled(given.original):
            return cls(given, given.assets, True, transposed)
        # Betas without labels take those of the first figure that has any.
        for labels in map(labels_of, figures):
            if labels is not None and len(labels) == len(given.assets):
                return cls(given, labels, True, transposed)
        return cls(given, given.assets, False, transposed)

    def like(self, values: FloatArray) -> Data:
        """Return other betas as the kind of object that the user passed."""
        betas = self.given.like(values)
        return betas.T if self.transposed else betas
