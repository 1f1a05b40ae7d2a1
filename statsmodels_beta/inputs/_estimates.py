"""Betas that the user has estimated elsewhere: one, one per asset, or dates by assets."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._util.typing import Data, FloatArray
from ._convert import as_frame, dates_as_index, is_labelled, to_pandas
from ._match import asset_rows


def _plain(data: Data) -> Data:
    data = pd.Series(data) if isinstance(data, Mapping) else to_pandas(data)
    return dates_as_index(data) if isinstance(data, pd.DataFrame) else data


def _floats(data: Data, name: str) -> FloatArray:
    values = as_frame(data if np.ndim(data) else [data], name).to_numpy()
    return np.atleast_1d(values.reshape(np.shape(data)))


class GivenBetas(NamedTuple):
    """The `values`, whose last axis runs over assets, and the object that they came in."""

    values: FloatArray
    original: Data

    @classmethod
    def read(cls, betas: Data) -> "GivenBetas":
        """Check the argument `betas`."""
        betas = _plain(betas)
        return cls(_floats(betas, "betas"), betas)

    @property
    def assets(self) -> pd.Index:
        """The assets' labels, or their positions."""
        labelled = is_labelled(self.original)
        return self.original.axes[-1] if labelled else pd.RangeIndex(self.values.shape[-1])

    def beside(self, data: Data, name: str) -> FloatArray:
        """Return one more number for each beta, matched by label where both have labels."""
        data, betas = _plain(data), self.original
        if is_labelled(data) and is_labelled(betas) and data.ndim == betas.ndim:
            for axis, (own, wanted) in enumerate(zip(data.axes, betas.axes, strict=True)):
                if not own.equals(wanted):
                    data = data.take(asset_rows(own, name, wanted), axis=axis)
        if np.shape(data) != np.shape(betas):
            raise ValueError(f"{name} has shape {np.shape(data)}, but betas has {np.shape(betas)}.")
        return _floats(data, name)

    def like(self, values: FloatArray) -> Data:
        """Return other betas as the kind of object that the user passed."""
        betas = self.original
        if isinstance(betas, pd.DataFrame):
            return pd.DataFrame(values, betas.index, betas.columns)
        if isinstance(betas, pd.Series):
            return pd.Series(values, betas.index, name=betas.name)
        return values if np.ndim(betas) else float(values[0])
