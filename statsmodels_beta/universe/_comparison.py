"""Results saved in format 1 look for `ComparisonResults` here."""

from ._evaluation.results import ComparisonResults

__all__ = ["ComparisonResults"]
