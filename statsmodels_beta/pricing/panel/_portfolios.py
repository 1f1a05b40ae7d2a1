"""Results saved in format 1 look for `SortedPortfolios` here."""

from ..sorts import SortedPortfolios

__all__ = ["SortedPortfolios"]
