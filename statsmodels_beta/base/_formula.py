"""Results saved in format 1 look for `Formula` and `_FormulaData` here."""

from ..inputs._formula import Formula, _FormulaData

__all__ = ["Formula", "_FormulaData"]
