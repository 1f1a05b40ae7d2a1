"""Type aliases shared across the package."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

FloatArray: TypeAlias = NDArray[np.floating[Any]]
IntArray: TypeAlias = NDArray[np.int64]
BoolArray: TypeAlias = NDArray[np.bool_]
#: An array, a list, or a pandas or polars series or frame.
Data: TypeAlias = Any
Seed: TypeAlias = int | np.random.Generator | None
