"""Is beta priced."""

from ._grs import grs_test
from ._shanken import ShankenResults, shanken_correction
from .panel import FamaMacBeth, FamaMacBethResults, capm_tests
from .sorts import SortedPortfolios, sort_portfolios
from .two_pass import TwoPassCSR, TwoPassResults

__all__ = [
    "FamaMacBeth",
    "FamaMacBethResults",
    "ShankenResults",
    "SortedPortfolios",
    "TwoPassCSR",
    "TwoPassResults",
    "capm_tests",
    "grs_test",
    "shanken_correction",
    "sort_portfolios",
]
