"""Is beta priced."""

from ._grs import grs_test
from ._model_comparison import ModelComparison, compare_models
from ._shanken import ShankenResults, shanken_correction
from ._three_pass import ThreePass, ThreePassResults
from .panel import FamaMacBeth, FamaMacBethResults, capm_tests
from .sorts import SortedPortfolios, sort_portfolios
from .two_pass import (
    ConfidenceSet,
    HJDistance,
    RollingTwoPassResults,
    TwoPassCSR,
    TwoPassResults,
    UnbalancedResults,
)

__all__ = [
    "ConfidenceSet",
    "FamaMacBeth",
    "FamaMacBethResults",
    "HJDistance",
    "ModelComparison",
    "RollingTwoPassResults",
    "ShankenResults",
    "SortedPortfolios",
    "ThreePass",
    "ThreePassResults",
    "TwoPassCSR",
    "TwoPassResults",
    "UnbalancedResults",
    "capm_tests",
    "compare_models",
    "grs_test",
    "shanken_correction",
    "sort_portfolios",
]
