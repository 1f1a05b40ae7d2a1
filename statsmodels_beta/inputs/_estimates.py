"""What the user has estimated elsewhere: betas, and covariances of prices of risk."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._util.text import listing
from .._util.typing import Data, FloatArray, IntArray
from ._calendar import Calendar
from ._convert import as_frame, dates_as_index, is_labelled, to_pandas
from ._dates import same_labels
from ._match import asset_rows, exact_rows


def _plain(data: Data) -> Data:
    data = pd.Series(data) if isinstance(data, Mapping) else to_pandas(data)
    return dates_as_index(data) if isinstance(data, pd.DataFrame) else data


def _floats(data: Data, name: str) -> FloatArray:
    values = as_frame(data if np.ndim(data) else [data], name).to_numpy()
    return np.atleast_1d(values.reshape(np.shape(data)))


def _positions(labels: pd.Index, name: str, wanted: pd.Index, are_dates: bool) -> IntArray:
    """Find the `wanted` assets, or the wanted dates however they are spelled."""
    if are_dates:
        rows = exact_rows(Calendar.of(wanted, "betas"), Calendar.of(labels, name))
        if (rows >= 0).all():
            return rows
    return asset_rows(labels, name, wanted)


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
                if not same_labels(own, wanted):
                    data = data.take(_positions(own, name, wanted, axis < data.ndim - 1), axis=axis)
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


def labels_of(data: Data) -> pd.Index | None:
    """Return the labels of a series, a frame's rows or a mapping, or None for anything else."""
    if isinstance(data, Mapping):
        return pd.Index(list(data))
    return data.index if is_labelled(data) else None


def read_covariance(data: Data, name: str, labels: pd.Index | None) -> tuple[FloatArray, bool]:
    """Read a matrix or variances in the order of `labels`; tell whether covariances are known."""
    data = _plain(data) if isinstance(data, Mapping) else data
    if isinstance(data, pd.DataFrame) and set(data.index) != set(data.columns):
        raise ValueError(f"{name} must have the same labels on its rows and its columns.")
    if is_labelled(data):
        order = data.index if labels is None else labels
        if len(data) != len(order) or set(data.index) != set(order):
            raise ValueError(f"{name} is labelled {listing(data.index)}, not {listing(order)}.")
        data = data.loc[order] if data.ndim == 1 else data.loc[order, order]
    values = np.atleast_1d(np.asarray(data, dtype=float))
    matrix = np.diag(values) if values.ndim == 1 else values
    if matrix.shape != (len(matrix),) * 2 or not matrix.size or not np.isfinite(matrix).all():
        raise ValueError(f"{name} must be a finite square matrix, or a vector of variances.")
    if (np.diag(matrix) <= 0).any():
        raise ValueError(f"Every variance in {name} must be positive.")
    scale = np.sqrt(np.diag(matrix))
    corr = matrix / np.outer(scale, scale)
    if not np.allclose(corr, corr.T, atol=1e-6) or np.linalg.eigvalsh(corr)[0] < -1e-8:
        raise ValueError(f"{name} is no covariance matrix: it is asymmetric or indefinite.")
    return matrix, values.ndim == 2 or len(values) == 1
