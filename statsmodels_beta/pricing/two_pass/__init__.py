"""Two-pass cross-sectional regressions on full-sample betas, after Shanken (1992)."""

from ._confidence_set import ConfidenceSet
from ._hj_distance import HJDistance
from ._model import TwoPassCSR
from ._results import TwoPassResults
from ._rolling import RollingTwoPassResults
from ._unbalanced._results import UnbalancedResults

__all__ = [
    "ConfidenceSet",
    "HJDistance",
    "RollingTwoPassResults",
    "TwoPassCSR",
    "TwoPassResults",
    "UnbalancedResults",
]
