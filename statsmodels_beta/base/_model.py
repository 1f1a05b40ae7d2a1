"""What every model of one asset's beta shares: its sample, formulas and new regressors."""

from collections.abc import Callable, Mapping
from typing import Any, Self, cast

import numpy as np
import pandas as pd
from statsmodels.base.data import PandasData

from .._util.text import listing
from .._util.typing import Data
from .._util.validation import check_names
from ..inputs._convert import as_frame, is_labelled, to_pandas
from ..inputs._dates import as_dates, date_order, runs_forward, sort_by_date
from ..inputs._formula import Formula, attach_formula, formula_frame, outside_variables
from ..inputs._sample import Sample


def dated_frame(data: Data, subset: Any) -> pd.DataFrame:
    """Return a formula's data in date order, so that terms such as ``x.shift()`` look back."""
    frame = sort_by_date(formula_frame(data, subset), "data")
    if as_dates(frame.index) is None:
        order = {name: runs_forward(column) for name, column in frame.items()}
        dated = [name for name, forward in order.items() if forward is not None]
        if dated and not any(order.values()):
            raise ValueError(
                f"The rows of data are not in the order of the dates in column {dated[0]!r}, or "
                f"repeat some. Pass data.set_index({dated[0]!r})."
            )
    return frame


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
        """
        design = Formula(
            formula, dated_frame(data, subset), outside_variables(formula, data, eval_env)
        )
        model = cast(Callable[..., Self], cls)(*design.matrices(), **options)
        attach_formula(model, design)
        return model

    @classmethod
    def _from_sample(cls, sample: Sample, **options: Any) -> Self:
        """Create the model on data that the package has already read and checked."""
        return cast(Callable[..., Self], cls)(sample, None, **options)

    def _handle_data(self, endog: Data, exog: Data, *args: Any, **kwargs: Any) -> Any:
        """Hand statsmodels bare arrays and then their labels, which saves a third of a fit."""
        inherited: Any = super()
        if not is_labelled(endog):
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

    def _by_formula(self, formula: Formula, data: Data, follows: bool) -> pd.DataFrame:
        """Build the regressors in date order, so that lags look back, and restore the user's."""
        frame = formula.new_rows(data)
        order = date_order(frame.index, "exog") if frame.index.is_unique else None
        if order is None:
            return formula.transform(frame, follows=follows)
        return formula.transform(frame.iloc[order], follows=follows).loc[frame.index]

    def _new_exog(self, exog: Data, transform: bool = True, follows: bool = False) -> pd.DataFrame:
        """Return new regressors in the model's columns: by formula, by name, or by position.

        `follows` says that the rows come right after the sample.
        """
        names, exog = self._sample.x_names, to_pandas(exog)
        built = isinstance(exog, pd.DataFrame) and list(exog.columns) == names
        if self._formula and transform and not built and not isinstance(exog, np.ndarray | list):
            return self._by_formula(self._formula, exog, follows)
        if isinstance(exog, Mapping):
            exog = pd.DataFrame({k: v if np.ndim(v) else [v] for k, v in exog.items()})
        elif np.ndim(exog) == 1 and len(names) > 1 and len(exog) == len(names):
            exog = exog.to_frame().T if is_labelled(exog) else [exog]
        frame = as_frame(exog, "exog")
        if set(names) <= set(frame.columns) and isinstance(exog, pd.DataFrame):
            return frame[names]
        if frame.shape[1] != len(names) or (
            isinstance(exog, pd.DataFrame) and self._sample.labelled
        ):
            raise ValueError(
                f"exog must have the model's columns, {listing(names, 12)}, "
                f"but has {listing(frame.columns, 12)}."
            )
        return frame.set_axis(names, axis=1)
