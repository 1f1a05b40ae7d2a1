"""``remove_data`` for results whose estimates do not need the data."""

import copy
from typing import Any

from ..inputs._formula import Formula
from ..inputs._long import require_data


class RemovableData:
    """Mix-in that spares the other fits of a model, and keeps its formula for new rows."""

    def _kept_formula(self: Any) -> Formula | None:
        """Return the model's formula, if it has one. Older files lost it with their data."""
        if not hasattr(self.model, "formula"):
            return None
        if self.model._formula is None:
            require_data(self.model)
        return self.model._formula

    def remove_data(self: Any) -> None:
        """Delete the returns and what has a value for each row. Estimates and tests still work."""
        self.model = model = copy.copy(self.model)
        model.data = copy.copy(model.data)
        formula = getattr(model, "_formula", None)
        if formula is not None and model.endog is not None:
            formula = formula.without_returns()
        inherited: Any = super()
        inherited.remove_data()
        if formula is not None:
            model._formula = model.data._formula = formula
