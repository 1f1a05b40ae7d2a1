"""Right answers or clear refusals from statsmodels' tools that take regression results apart.

``linear_reset`` and ``OLSInfluence`` build a new model from the class of ``results.model``, without
its options, and ``anova_lm`` and ``linear_rainbow`` take it for unweighted OLS on a formula's
terms. They offer no hook, and on a rolling, weighted or state-space model they would be wrong in
silence. So results look at who is asking: these tools get an equivalent statsmodels model or an
error, and everyone else gets the model itself.
"""

import sys
from typing import TYPE_CHECKING, Any

from ._inherited import UnavailableAttributeError, UnavailableError

#: The tools by module and function. A tool's helpers have their own entries.
_TOOLS = {
    "statsmodels.stats.anova": {
        "anova_lm": "anova_lm on several fits",
        "anova_single": "anova_lm",
        "anova1_lm_single": "anova_lm of type 1",
    },
    "statsmodels.stats.diagnostic": {
        name: name for name in ("linear_reset", "linear_rainbow", "compare_cox")
    },
    "statsmodels.stats.outliers_influence": {"OLSInfluence.__init__": "OLSInfluence"},
}

_NO_REGRESSION = "it needs one least-squares regression."


def asking_tool() -> str | None:
    """Name the tool, if any, that is reading the property which calls this."""
    frame: Any = sys._getframe(2)
    if frame.f_globals.get("__name__") == "statsmodels.base.wrapper":
        frame = frame.f_back
    tools = _TOOLS.get(frame.f_globals.get("__name__"))
    return tools.get(frame.f_code.co_qualname.partition(".<locals>")[0]) if tools else None


def refusal(tool: str, results: Any, reason: str) -> UnavailableError:
    """Return the error of a tool that does not apply to these results."""
    return UnavailableError(f"{tool} is not available for {type(results).__name__}: {reason}")


class ForTools:
    """Mix-in for results, which refuses the tools unless `_model_for` is overridden."""

    @property
    def model(self) -> Any:
        """The model that was fitted."""
        tool = asking_tool()
        return self.__dict__["model"] if tool is None else self._model_for(tool)

    @model.setter
    def model(self, model: Any) -> None:
        self.__dict__["model"] = model

    def _model_for(self, tool: str) -> Any:
        """Return a statsmodels model on which `tool` gives the answer for these results."""
        raise refusal(tool, self, f"{_NO_REGRESSION} To test terms, use wald_test_terms.")

    if not TYPE_CHECKING:  # A type checker would then accept any attribute.

        def __getattr__(self, name: str) -> Any:
            if name in ("get_influence", "outlier_test"):
                raise UnavailableAttributeError(str(refusal(name, self, _NO_REGRESSION)))
            return object.__getattribute__(self, name)  # Raises the original error.
