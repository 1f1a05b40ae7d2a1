"""What the models of many assets' returns on factors share: how they take their data."""

from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple, Self, cast

import pandas as pd
from statsmodels.base.model import Model

from .._util.text import listing
from .._util.typing import BoolArray, Data, FloatArray
from .._util.validation import check_bool
from ..base._panel_suspects import check_panel
from ..inputs._formula_data import dated_frame, on_calendar
from ..inputs._wide import LongKeys, returns_and_factors
from ._inputs import BALANCING, formula_sides, usable_panel


class UserPanel(NamedTuple):
    """The user's returns and factors on the same dates, before anything is left out."""

    returns: pd.DataFrame
    factors: pd.DataFrame
    dates: BoolArray  # The dates and the assets that the rule for NaN keeps.
    assets: BoolArray
    labelled: bool


class PricingModel(Model):
    """A model of dates x assets on dates x factors. Constructors call `_read`, then `_keep`."""

    zero_beta: bool
    #: Which of all periods the data have a row for, or None if they skip none.
    _given: BoolArray | None = None
    _suspects: pd.DataFrame | None = None

    def _read(
        self,
        returns: Data,
        factors: Data,
        keys: LongKeys,
        missing: str,
        rules: Collection[str] = BALANCING,
    ) -> UserPanel:
        """Match the inputs by date, and apply `missing`, which must be one of `rules`."""
        left, right = returns_and_factors(returns, factors, keys)
        returns, factors = left.frame(), right.frame()
        self._all_assets, self._named_assets, self.missing = returns.columns, left.named, missing
        dates, assets = usable_panel(returns, factors, missing, rules)
        calendar = left.calendar.filled()  # Lags span absent periods too.
        self._dates, self._given = calendar.labels, calendar.given
        self._used = calendar.spread(dates, False)
        return UserPanel(returns, factors, dates, assets, left.named or right.named)

    def _keep(self, panel: UserPanel, kept: BoolArray, others: Collection[Any] = ()) -> None:
        """Store the `kept` assets, and name the parameters. `others` follow the factors' prices."""
        returns, factors, dates = panel.returns, panel.factors, panel.dates
        self.dropped_dates, self.dropped_assets = returns.index[~dates], returns.columns[~kept]
        if not (kept.any() and dates.any()):
            raise ValueError(f"No returns are left after missing={self.missing!r}. Check for NaN.")
        if not (kept.all() and dates.all()):
            returns, factors = returns.loc[dates, kept], factors.loc[dates]
        self._assets, self._factors = returns.columns, factors.columns
        labels = [*(["zero_beta"] if self.zero_beta else []), *self._factors, *others]
        names = pd.Index(map(str, labels))
        if not names.is_unique:
            raise ValueError(
                f"Several parameters would be named {listing(names[names.duplicated()])}. Rename "
                "the factor or the characteristic."
            )
        inputs = (returns, factors) if panel.labelled else (returns.to_numpy(), factors.to_numpy())
        super().__init__(*inputs, hasconst=False)
        self.data.xnames, self.data.ynames = list(names), "returns"

    def _check_returns(self, min_nobs: int = 0) -> None:
        dates = self._dates[self._used] if self.data.row_labels is None else self.data.row_labels
        labels = self._assets, self._factors, dates
        self._suspects = check_panel(self.endog, self.exog, *labels, min_nobs)

    @classmethod
    def _from_terms(
        cls,
        formula: str,
        data: Data,
        subset: Any,
        variables: Mapping[str, Any],
        zero_beta: bool,
        options: Mapping[str, Any],
    ) -> Self:
        """Build the model from a formula, given the `variables` that it names outside `data`."""
        frame, calendar = dated_frame(data, subset, formula)
        returns, factors = formula_sides(formula, frame, variables)
        model = cast(Callable[..., Self], cls)(
            on_calendar(returns, "returns", calendar),
            on_calendar(factors.drop(columns="Intercept", errors="ignore"), "factors", calendar),
            zero_beta=check_bool("zero_beta", zero_beta) and "Intercept" in factors,
            **options,
        )
        model.formula = formula
        return model

    def _label_dates(self, gammas: FloatArray) -> pd.DataFrame:
        """Label all periods x parameters, and keep the rows that the user's data have."""
        frame = pd.DataFrame(gammas, self._dates, self.exog_names)
        return frame if self._given is None else frame[self._given]
