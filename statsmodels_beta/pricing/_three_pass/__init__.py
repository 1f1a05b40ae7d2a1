"""Risk premia that are robust to omitted factors, after Giglio and Xiu (2021)."""

from ._model import ThreePass
from ._results import ThreePassResults

__all__ = ["ThreePass", "ThreePassResults"]
