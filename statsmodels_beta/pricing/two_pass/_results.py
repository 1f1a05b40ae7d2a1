"""The results of a two-pass regression."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
from statsmodels.base.model import LikelihoodModelResults, LikelihoodResultsWrapper
from statsmodels.base.wrapper import populate_wrapper

from ..._util.typing import Data, FloatArray
from ..._util.validation import check_names, check_number
from ...base._constraints import NamedConstraints
from ...base._hypothesis import HypothesisTest
from ...base._inherited import unavailable
from ...base._summary import TextSummary
from ...graphics._cross_section import plot_pricing_fit, plot_security_market_line
from .._shanken import VarianceParts
from ._covariance import Inference
from ._rank import rank_test
from ._specification import pricing_error_test, rsquared
from ._summary import two_pass_summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@unavailable("the cross-section has no likelihood of its own; use spec_test().", "llf")
@unavailable("prices of risk have no categories to compare; use t_test().", "t_test_pairwise")
class TwoPassResults(NamedConstraints, LikelihoodModelResults):
    """Prices of risk, as `TwoPassCSR.fit` returns them.

    Attributes
    ----------
    params : Series
        ``zero_beta``, the factors' prices, then the characteristics' premiums, per period.
    eiv_adjustment : float
        Shanken's c, the squared Sharpe ratio that the prices imply.
    betas, betas_se : DataFrame
        Assets x factors: the full-sample betas and their OLS standard errors.
    gammas : DataFrame
        Dates x parameters: each period's estimates, which average to `params`. They rest on
        full-sample betas, so they use later data. Dropped dates are NaN.
    mean_returns, fittedvalues : Series
        Each asset's mean return, and the model's value for it.
    pricing_errors, pricing_errors_se : Series
        Their difference (also `resid`), with standard errors under `cov_type`. With "large-n"
        these are Shanken's.
    rsquared, rsquared_adj : float
        The cross-sectional R-squared in the fit's weighting: a GLS fit gives the GLS R-squared.
        The benchmark is a constant, so it can be negative if prices are restricted.
    nobs, n_assets : int
        The numbers of periods and assets used.
    weighting, estimator, cov_type, cov_kwds, ex_post
        The options of the fit.

    Notes
    -----
    Tests use the normal distribution; with clusters, Student's t on their number less one.
    """

    def __init__(
        self, model: Any, inference: Inference, cov_type: str, cov_kwds: dict[str, Any]
    ) -> None:
        first, second = inference.first, inference.second
        super().__init__(model, second.params, inference.cov(cov_type, **cov_kwds))
        self._cache: dict[str, Any] = {}
        self._data_in_cache: list[str] = []
        self.weighting, self.estimator = second.weights.kind, second.estimator
        self.cov_type, self.cov_kwds, self.ex_post = cov_type, cov_kwds, inference.ex_post
        self.nobs, self.n_assets = first.nobs, first.n_assets
        n_free = second.rules.free.shape[1]
        self.k_constant = int(model.zero_beta)
        self.df_model = n_free - self.k_constant
        self.df_resid = self.n_assets - n_free if cov_type == "large-n" else self.nobs - 1
        if "groups" in cov_kwds:
            self.use_t, self.df_resid_inference = True, cov_kwds["groups"].nunique() - 1

        assets, factors = first.assets, model._factors
        self.eiv_adjustment = inference.c
        self.betas = pd.DataFrame(first.betas, assets, factors)
        beta_var = np.outer(first.resid_var, first.beta_noise)
        self.betas_se = pd.DataFrame(np.sqrt(beta_var), assets, factors)
        self.gammas = pd.DataFrame(inference.gammas, model._dates, model.exog_names)
        self.mean_returns = pd.Series(first.mean_returns, assets, name="mean_return")
        self.pricing_errors = pd.Series(second.errors, assets, name="pricing_error")
        errors_se = inference.pricing_errors_se(cov_type, **cov_kwds)
        self.pricing_errors_se = pd.Series(errors_se, assets, name="pricing_error_se")
        self.rsquared = rsquared(second)
        self.rsquared_adj = 1 - (1 - self.rsquared) * (len(assets) - 1) / (len(assets) - n_free)

        self._shanken = tuple(inference.shanken(**(cov_kwds if cov_type == "shanken" else {})))
        self._fama_macbeth = inference.cov("fama-macbeth")
        self._noise_share = second.noise_share

    @property
    def tvalues(self) -> FloatArray:
        """The t-statistics; NaN for an ex post price that is known exactly."""
        return self.params / np.where(self.bse > 0, self.bse, np.nan)

    @property
    def fittedvalues(self) -> pd.Series:
        return (self.mean_returns - self.pricing_errors).rename("fitted")

    @property
    def resid(self) -> pd.Series:
        return self.pricing_errors

    def conf_int(self, alpha: float = 0.05) -> FloatArray:
        """Return the lower and upper limits of the 1 - `alpha` confidence intervals."""
        return super().conf_int(check_number("alpha", alpha, 0, 1))

    def predict(self, exog: Data = None) -> pd.Series | FloatArray:
        """Return the expected returns of assets, by default the model's own.

        `exog` has one row per asset, with its betas and then its characteristics, and no constant.
        """
        if exog is None:
            return self.fittedvalues
        values = self.model.predict(self.params, exog)
        if isinstance(exog, pd.Series | pd.DataFrame) and len(exog) == len(values):
            return pd.Series(values, exog.index, name="fitted")
        return values

    def variance_decomposition(self) -> pd.DataFrame:
        """Return the shares of each parameter's variance under eq. 11 (section 4.1).

        The columns add up to one: ``factor`` is the variation of the factor's mean, ``residual``
        that of the assets' residuals, and ``eiv`` comes from the estimation error in the betas.
        """
        if self.cov_type != "shanken":
            raise ValueError(
                f"variance_decomposition() splits Shanken's variance, and this fit has "
                f"cov_type={self.cov_type!r}. Fit with cov_type='shanken'."
            )
        return VarianceParts(*self._shanken).shares(self.model.exog_names)

    def spec_test(self) -> HypothesisTest:
        """Test that all pricing errors are zero: Shanken's (1985) cross-sectional test.

        With GLS pricing errors e, ``T e' inv(Sigma) e / (1 + c)`` is about Hotelling's T-squared,
        and is reported as F(N - p, T - k - N + p) for k factors and p free parameters. The test
        is of the model, so the options of the fit do not change it. It needs more periods than
        assets, and assumes that residuals are i.i.d. normal given the factors.
        """
        test = pricing_error_test(
            self.model._first_pass(),
            self.model._restrictions(),
            "Shanken's cross-sectional test",
            "all pricing errors are zero",
            "spec_test()",
        )
        note = "Assumes i.i.d. residuals: heteroskedasticity can make it reject far too often."
        return replace(test, notes=(note,))

    @cached_property
    def _rank(self) -> dict[str, Any]:
        test = rank_test(self.model._second_pass(self.weighting, "two-pass"))
        return {} if test is None else asdict(test)

    def rank_test(self) -> HypothesisTest:
        """Test the null that the prices are *not* identified. A small p-value is good news.

        The null is that some combination of the cross-sectional regressors is zero but for the
        betas' estimation error. The ``notes`` name each general factor whose betas are
        indistinguishable, at 5 %, from zero or from each other.

        With GLS weighting this is the Cragg-Donald statistic in Hotelling's F form. With OLS or
        WLS it is the same ratio in that weighting, with degrees of freedom matched to the
        residuals' correlation, and works for any number of assets. Residuals are assumed i.i.d.
        given the factors.
        """
        if not self._rank:
            raise ValueError(
                "rank_test() has nothing to test: every factor's price is its mean, so no "
                "estimated beta is a cross-sectional regressor."
            )
        return HypothesisTest(**self._rank)

    def summary(
        self,
        yname: str | None = None,
        xname: Sequence[str] | None = None,
        title: str | None = None,
        alpha: float = 0.05,
        *,
        side_by_side: bool = False,
    ) -> TextSummary:
        """Tabulate the prices, with notes on the covariance and on reasons for doubt.

        Parameters
        ----------
        yname, xname, title : optional
            A name for the test assets, names for the parameters, and a title.
        alpha : float
            One less the level of the confidence intervals.
        side_by_side : bool
            Show Fama-MacBeth and Shanken t-statistics beside each other, and those of the fit's
            own covariance if it is neither.
        """
        return two_pass_summary(self, yname, xname, title, alpha, side_by_side)

    def plot_fit(self, ax: Axes | None = None, *, annotate: bool | None = None) -> Figure:
        """Plot mean returns against fitted ones. `annotate` names the points; by default if few."""
        return plot_pricing_fit(self.fittedvalues, self.mean_returns, annotate=annotate, ax=ax)

    def _market_line(self, factor: Any) -> dict[str, Any]:
        factors = self.betas.columns
        (name,) = check_names("factor", [factors[0] if factor is None else factor], factors)
        intercept = self.params[0] if self.k_constant else 0.0
        slope = self.params[self.k_constant + factors.get_loc(name)]
        alone = len(self.params) == self.k_constant + 1
        return {
            "betas": self.betas[name],
            "mean_returns": intercept + slope * self.betas[name] + self.pricing_errors,
            "lines": {f"Fitted: intercept {intercept:.3g}, slope {slope:.3g}": (intercept, slope)},
            "xlabel": f"Beta on {name}",
            "ylabel": "Mean return" if alone else "Mean return less the other premiums",
        }

    def plot_sml(
        self, factor: Any = None, ax: Axes | None = None, *, annotate: bool | None = None
    ) -> Figure:
        """Plot the security market line of one factor, by default the first.

        The premiums for other factors and characteristics are taken out of the mean returns, so
        each point's height above the line is its pricing error.
        """
        return plot_security_market_line(**self._market_line(factor), annotate=annotate, ax=ax)

    def remove_data(self) -> None:
        """Delete the returns and factors. Only `spec_test` and new fits need them."""
        self.__dict__["_rank"] = self._rank
        # Other fits share the model, and keep their data.
        self.model: Any = copy.copy(self.model)
        self.model.data = copy.copy(self.model.data)
        super().remove_data()


class TwoPassResultsWrapper(LikelihoodResultsWrapper):
    _wrap_attrs: ClassVar[dict[str, str]] = {
        name: how for name, how in LikelihoodResultsWrapper._wrap_attrs.items() if how != "rows"
    }


populate_wrapper(TwoPassResultsWrapper, TwoPassResults)
