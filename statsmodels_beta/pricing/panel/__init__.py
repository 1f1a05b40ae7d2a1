"""From a panel of firms to a test of the CAPM: portfolios and period-by-period regressions."""

from ..sorts import SortedPortfolios, sort_portfolios
from ._capm import capm_tests
from ._fama_macbeth import FamaMacBeth
from ._results import FamaMacBethResults

__all__ = ["FamaMacBeth", "FamaMacBethResults", "SortedPortfolios", "capm_tests", "sort_portfolios"]
