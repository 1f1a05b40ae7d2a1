"""Models of one asset's beta."""

from ._discounted import DiscountedLS, DiscountedLSResults
from ._entropic import EntropicLS, EntropicLSResults
from ._recursive import RecursiveBeta, RecursiveBetaResults
from ._rolling import RollingBeta, RollingBetaResults
from .dcc import DCCBeta, DCCBetaResults
from .kalman import KalmanBeta, KalmanBetaResults
from .random_coefficient import RandomCoefficientBeta, RandomCoefficientBetaResults
from .systematic import (
    SystematicBeta,
    SystematicBetaResults,
    SystematicBetaSUR,
    SystematicBetaSURResults,
)

__all__ = [
    "DCCBeta",
    "DCCBetaResults",
    "DiscountedLS",
    "DiscountedLSResults",
    "EntropicLS",
    "EntropicLSResults",
    "KalmanBeta",
    "KalmanBetaResults",
    "RandomCoefficientBeta",
    "RandomCoefficientBetaResults",
    "RecursiveBeta",
    "RecursiveBetaResults",
    "RollingBeta",
    "RollingBetaResults",
    "SystematicBeta",
    "SystematicBetaResults",
    "SystematicBetaSUR",
    "SystematicBetaSURResults",
]
