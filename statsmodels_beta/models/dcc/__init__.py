"""Engle's dynamic conditional beta."""

from ._model import DCCBeta
from ._results import DCCBetaResults

__all__ = ["DCCBeta", "DCCBetaResults"]
