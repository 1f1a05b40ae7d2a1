"""Results saved in format 1 look for `Sample` here."""

from ..inputs._sample import Sample

__all__ = ["Sample"]
