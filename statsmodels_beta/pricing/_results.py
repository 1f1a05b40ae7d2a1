"""What the results of every estimator of risk premia on whole-sample data share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
from statsmodels.base.model import LikelihoodModelResults, LikelihoodResultsWrapper
from statsmodels.base.wrapper import populate_wrapper

from .._util.typing import Data, FloatArray
from .._util.validation import check_number
from ..base._constraints import NamedConstraints
from ..base._inherited import unavailable
from ..base._panel_suspects import ListsSuspects
from ..base._removable import RemovableData
from ..graphics._cross_section import plot_pricing_fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@unavailable("a cross-sectional regression has no likelihood of its own.", "llf")
@unavailable("prices of risk have no categories to compare; use t_test().", "t_test_pairwise")
class PriceResults(NamedConstraints, RemovableData, ListsSuspects, LikelihoodModelResults):
    """Prices of risk, with the mean return and the pricing error of each asset."""

    #: Cached properties that need the data, and that `remove_data` therefore computes first.
    _kept_without_data: ClassVar[tuple[str, ...]] = ()

    def __init__(
        self,
        model: Any,
        params: FloatArray,
        cov: FloatArray,
        assets: pd.Index,
        mean_returns: FloatArray,
        errors: FloatArray,
    ) -> None:
        super().__init__(model, params, cov)
        self._cache: dict[str, Any] = {}
        self._data_in_cache: list[str] = []
        self.n_assets, self.k_constant = len(assets), int(model.zero_beta)
        self.mean_returns = pd.Series(mean_returns, assets, name="mean_return")
        self.pricing_errors = pd.Series(errors, assets, name="pricing_error")

    @property
    def tvalues(self) -> FloatArray:
        """The t-statistics; NaN for an ex post price that is known exactly."""
        return self.params / np.where(self.bse > 0, self.bse, np.nan)

    @property
    def fittedvalues(self) -> pd.Series:
        """The mean return that the model gives each asset."""
        return (self.mean_returns - self.pricing_errors).rename("fitted")

    @property
    def resid(self) -> pd.Series:
        """The pricing errors: each asset's mean return less the model's value for it."""
        return self.pricing_errors

    def conf_int(self, alpha: float = 0.05) -> FloatArray:
        """Return the confidence interval of each parameter.

        Parameters
        ----------
        alpha : float, default 0.05
            The significance level: 0.05 gives 95 % intervals.

        Returns
        -------
        DataFrame or ndarray
            One row per parameter, with the lower and the upper limit.
        """
        return super().conf_int(check_number("alpha", alpha, 0, 1))

    def predict(self, exog: Data = None) -> pd.Series | FloatArray:
        """Return the expected returns of assets.

        Parameters
        ----------
        exog : array_like, optional
            One row per asset, with its betas and then its characteristics, and no constant. By
            default the model's own assets.

        Returns
        -------
        Series or ndarray
            The expected return of each asset, per period.
        """
        if exog is None:
            return self.fittedvalues
        values = self.model.predict(self.params, exog)
        if isinstance(exog, pd.Series | pd.DataFrame) and len(exog) == len(values):
            return pd.Series(values, exog.index, name="fitted")
        return values

    def plot_fit(self, ax: Axes | None = None, *, annotate: bool | None = None) -> Figure:
        """Plot the assets' mean returns against the model's.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default in a new figure.
        annotate : bool, optional
            Whether to name the points. By default all of a few are named, or else outliers.

        Returns
        -------
        Figure
            The figure that holds the plot.
        """
        return plot_pricing_fit(self.fittedvalues, self.mean_returns, annotate=annotate, ax=ax)

    def remove_data(self) -> None:
        """Delete the returns and factors. Estimates, `summary` and plots still work."""
        if self.model.endog is not None:
            for name in self._kept_without_data:
                getattr(self, name)
        super().remove_data()


class PriceResultsWrapper(LikelihoodResultsWrapper):
    """Labels the results by parameter. Residuals are by asset, so dates do not label them."""

    _wrap_attrs: ClassVar[dict[str, str]] = {
        name: how for name, how in LikelihoodResultsWrapper._wrap_attrs.items() if how != "rows"
    }


populate_wrapper(PriceResultsWrapper, PriceResults)
