"""Portfolios of firms ranked on a signal."""

from ._portfolios import SortedPortfolios, sort_portfolios

__all__ = ["SortedPortfolios", "sort_portfolios"]
