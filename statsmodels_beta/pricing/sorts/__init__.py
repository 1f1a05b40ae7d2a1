"""Portfolios of firms ranked on a signal."""

from ._portfolios import sort_portfolios
from ._results import SortedPortfolios

__all__ = ["SortedPortfolios", "sort_portfolios"]
