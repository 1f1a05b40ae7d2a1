"""Stata and Parquet files, which hold their table as typed columns."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from ..._util.typing import FloatArray
from .options import ReadOptions


def optional(module: str, what: str, extra: str) -> Any:
    """Import the reader of a format, or say how to install it."""
    try:
        return import_module(module)
    except ImportError:
        raise ImportError(
            f"Reading {what} needs {module.partition('.')[0]}. Install the {extra} extra: "
            f"pip install 'statsmodels-beta[{extra}]'."
        ) from None


@contextmanager
def reporting_damage(name: str, what: str) -> Iterator[None]:
    """Turn whatever another library's parser raises into our error, and let our own through."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and labels, which hold no data.
            yield
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in Rust arrives as no Exception.
        if "max_bytes" in str(error) or str(error).startswith("sheet must"):
            raise
        raise ValueError(
            f"{name} is a damaged or encrypted {what} ({str(error)[:200]}). Save it again."
        ) from error


def read_frame(raw: bytes, file_format: str, name: str, options: ReadOptions) -> pd.DataFrame:
    """Return the table of a "stata" or "parquet" file, with its index among the columns."""
    if file_format == "stata":
        with reporting_damage(name, "Stata file"):
            return pd.read_stata(io.BytesIO(raw))
    parquet = optional("pyarrow.parquet", "a Parquet file", "parquet")
    with reporting_damage(name, "Parquet file"):
        file = parquet.ParquetFile(io.BytesIO(raw))
        cells = file.metadata.num_rows * file.metadata.num_columns
        options.check_size(8 * cells, f"Unpacked, {name}")
        frame = file.read().to_pandas()
        counts_rows = frame.index.names == [None] and isinstance(frame.index, pd.RangeIndex)
        if counts_rows:
            return frame
        names = ["" if level is None else level for level in frame.index.names]
        return frame.copy().reset_index(names=names, allow_duplicates=True)


def as_written(column: pd.Series) -> FloatArray:
    """Return a column as floats. Stata's single-precision 0.1 gives 0.1, not 0.10000000149."""
    values = column.to_numpy(float, na_value=np.nan)
    if column.dtype.kind != "f" or column.dtype.itemsize != 4:
        return values
    with np.errstate(all="ignore"):
        magnitude = np.floor(np.log10(np.abs(values)))
        shortest = values
        for digits in (8, 7, 6):
            scale = 10.0 ** np.maximum(digits - 1 - magnitude, 0)
            rounded = np.rint(values * scale) / scale
            shortest = np.where(rounded.astype(np.float32) == values, rounded, shortest)
    return shortest
