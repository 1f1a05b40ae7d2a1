"""What every model of one asset's beta shares: its sample, formulas and new regressors."""

from collections.abc import Callable, Mapping
from typing import Any, Self, cast

import pandas as pd
from statsmodels.base.data import PandasData

from .._util.text import listing
from .._util.typing import Data
from .._util.validation import check_names
from ..inputs._formula import Formula, attach_formula
from ..inputs._formula_data import dated_frame, on_calendar, outside_variables
from ..inputs._new_rows import new_rows
from ..inputs._sample import Sample


class BetaModel:
    """Mix-in for a statsmodels model class. The constructor must set ``_sample``."""

    _sample: Sample
    _formula: Formula | None = None
    data: Any

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Data,
        subset: Any = None,
        *,
        eval_env: int | Mapping[str, Any] = 0,
        **options: Any,
    ) -> Self:
        """Create the model from a formula, which adds a constant unless it ends in ``- 1``.

        Parameters
        ----------
        formula : str
            Such as ``"I(Utils - RF) ~ MktRF"``.
        data : DataFrame
            One row per date. Rows with NaN in a variable of the formula are gaps.
        subset : array_like, optional
            The rows to use, as ``data.loc`` takes them.
        eval_env : int or mapping
            Where other names in the formula are found: so many frames above the caller, or here.
        **options
            The constructor's options.

        Returns
        -------
        model
            The model, ready for ``fit``.
        """
        frame, calendar = dated_frame(data, subset, formula)
        design = Formula(formula, frame, outside_variables(formula, data, eval_env))
        endog, exog = design.sides()
        inputs = on_calendar(endog, "endog", calendar), on_calendar(exog, "exog", calendar)
        model = cast(Callable[..., Self], cls)(*inputs, **options)
        attach_formula(model, design)
        return model

    @classmethod
    def _from_sample(cls, sample: Sample, **options: Any) -> Self:
        """Create the model on data that the package has already read and checked."""
        return cast(Callable[..., Self], cls)(sample, None, **options)

    def _handle_data(self, endog: Data, exog: Data, *args: Any, **kwargs: Any) -> Any:
        """Hand statsmodels bare arrays and then their labels, which saves a third of a fit."""
        inherited: Any = super()
        if not self._sample.labelled:
            return inherited._handle_data(endog, exog, *args, **kwargs)
        data = inherited._handle_data(endog.to_numpy(), exog.to_numpy(), *args, **kwargs)
        data.__class__, data.orig_endog, data.orig_exog = PandasData, endog, exog
        return data

    def _name_parameters(self, extra: list[str], regressors: list[Any] | None = None) -> None:
        """Tell statsmodels the names, which it would otherwise guess from the rows that it sees."""
        names = self._sample.x_names
        if clash := [name for name in extra if name in names]:
            raise ValueError(f"Column {listing(clash)} of exog has a parameter's name. Rename it.")
        self.data.xnames, self.data.ynames = list(names), str(self._sample.y_name)
        self.data.param_names = [*(names if regressors is None else regressors), *extra]

    def _varying_columns(self, varying: Any) -> list[int]:
        """Return the positions that a `varying` argument names, in the regressors' order."""
        names = self._sample.x_names
        if varying is None:
            return self._sample.slopes
        positions = sorted(names.index(name) for name in check_names("varying", varying, names))
        if not positions:
            raise ValueError("varying is empty. Name a regressor, or use sm.OLS for fixed betas.")
        return positions

    def _new_exog(self, exog: Data, transform: bool = True, follows: bool = False) -> pd.DataFrame:
        """Return new regressors in the model's columns: by formula, by name, or by position.

        `follows` says that the rows come right after the sample.
        """
        sample, formula = self._sample, self._formula if transform else None
        return new_rows(
            exog, "exog", sample.x_names, formula, follows=follows, named=sample.labelled
        )
