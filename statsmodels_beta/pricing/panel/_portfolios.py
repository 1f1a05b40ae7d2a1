"""Results saved in format 1 look for `SortedPortfolios` here."""

from ..sorts._portfolios import SortedPortfolios

__all__ = ["SortedPortfolios"]
