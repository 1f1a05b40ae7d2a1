"""Does one factor model fit better than another."""

from ._api import compare_models
from ._results import ModelComparison

__all__ = ["ModelComparison", "compare_models"]
