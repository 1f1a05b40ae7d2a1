"""Results saved in format 1 look for `Panel` here."""

from ..inputs._long import Panel

__all__ = ["Panel"]
