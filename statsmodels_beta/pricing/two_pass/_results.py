"""The results of a two-pass regression."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..._util.validation import check_bool, check_names, check_number
from ...base._hypothesis import HypothesisTest
from ...base._inherited import UnavailableAttributeError
from ...base._summary import TextSummary
from ...graphics._cross_section import plot_security_market_line
from .._hac import hac_options, long_run_var, with_gaps
from .._results import PriceResults, PriceResultsWrapper
from .._shanken import VarianceParts
from ._confidence_set import ConfidenceSet, confidence_set
from ._covariance import Inference
from ._estimators import SecondPass, restrictions
from ._first_pass import SingularResidualsError, Weights
from ._hj_distance import HJDistance, hj_distance
from ._rank import rank_test
from ._rsquared import rsquared, rsquared_influence
from ._specification import NULL, pricing_error_test, robust_spec_test
from ._summary import two_pass_summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: The specification test's time is quadratic in the assets, so the summary skips it beyond this.
_MOST_TESTED = 500


class CrossSectionResults(PriceResults):
    """Prices of risk from a cross-section in which each asset has one set of betas."""

    betas: pd.DataFrame

    def plot_sml(
        self, factor: Any = None, ax: Axes | None = None, *, annotate: bool | None = None
    ) -> Figure:
        """Plot the security market line of one factor.

        The premia for other factors and characteristics are taken out of the mean returns, so
        each point's height above the line is its pricing error.

        Parameters
        ----------
        factor : label, optional
            The factor whose betas are on the horizontal axis. By default the first.
        ax : Axes, optional
            Where to draw. By default in a new figure.
        annotate : bool, optional
            Whether to name the points. By default all of a few are named, or else outliers.

        Returns
        -------
        Figure
            The figure that holds the plot.
        """
        factors = self.betas.columns
        (name,) = check_names("factor", [factors[0] if factor is None else factor], factors)
        intercept = self.params[0] if self.k_constant else 0.0
        slope = self.params[self.k_constant + factors.get_loc(name)]
        alone = len(self.params) == self.k_constant + 1
        return plot_security_market_line(
            self.betas[name],
            intercept + slope * self.betas[name] + self.pricing_errors,
            {f"Fitted: intercept {intercept:.3g}, slope {slope:.3g}": (intercept, slope)},
            xlabel=f"Beta on {name}",
            ylabel="Mean return" if alone else "Mean return less the other premiums",
            annotate=annotate,
            ax=ax,
        )


class TwoPassResults(CrossSectionResults):
    """Prices of risk from a balanced panel, as `TwoPassCSR.fit` returns them.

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
    mean_returns : Series
        Each asset's mean return.
    pricing_errors, pricing_errors_se : Series
        The mean returns less the model's, with standard errors under `cov_type`. With "large-n"
        these are Shanken's.
    rsquared, rsquared_adj : float
        The cross-sectional R-squared in the fit's weighting: a GLS fit gives the GLS R-squared.
        The benchmark is a constant, so it can be negative if prices are restricted.
    suspect_returns : DataFrame
        The returns that alone drive an asset's beta, such as bad ticks.
    nobs, n_assets : int
        The numbers of periods and assets used.
    weighting, estimator, cov_type, cov_kwds, ex_post
        The options of the fit.

    See Also
    --------
    UnbalancedResults : The results for stocks that list and die.
    statsmodels_beta.compare_models : Tests whether one model fits better than another.

    Notes
    -----
    Tests use the normal distribution. With clusters, or a robust covariance in its small-sample
    form, they use Student's t with ``df_resid_inference`` degrees of freedom.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> data = smb.datasets.load_french()
    >>> excess = data.loc[:, "S1V1":"S5M5"].sub(data["RF"], axis=0)
    >>> res = smb.TwoPassCSR(excess, data[["MktRF", "SMB", "HML"]]).fit()
    >>> round(res.rsquared, 2), round(res.rsquared_se, 2)
    (0.42, 0.11)
    """

    _kept_without_data = ("_rank", "_spec", "_intercepts", "_llf", "objective", "rsquared_se")

    def __init__(
        self, model: Any, inference: Inference, cov_type: str, cov_kwds: dict[str, Any]
    ) -> None:
        first, second = inference.first, inference.second
        assets, factors = first.assets, model._factors
        cov = inference.cov(cov_type, **cov_kwds)
        super().__init__(
            model, second.params, cov.matrix, assets, first.mean_returns, second.errors
        )
        self.weighting, self.estimator = second.weights.kind, second.estimator
        self.cov_type, self.cov_kwds, self.ex_post = cov_type, cov_kwds, inference.ex_post
        self.nobs = first.nobs
        n_free = second.rules.free.shape[1]
        self.df_model = n_free - self.k_constant
        self.df_resid = self.n_assets - n_free if cov_type == "large-n" else self.nobs - 1
        if cov.df is not None:
            self.use_t, self.df_resid_inference = True, cov.df

        self.eiv_adjustment = inference.c
        self.betas = pd.DataFrame(first.betas, assets, factors)
        beta_var = np.outer(first.resid_var, first.beta_noise)
        self.betas_se = pd.DataFrame(np.sqrt(beta_var), assets, factors)
        self.gammas = model._label_dates(inference.gammas)
        errors_se = inference.pricing_errors_se(cov_type, **hac_options(cov_kwds))
        self.pricing_errors_se = pd.Series(errors_se, assets, name="pricing_error_se")
        self.rsquared = rsquared(second)
        self.rsquared_adj = 1 - (1 - self.rsquared) * (len(assets) - 1) / (len(assets) - n_free)

        self._shanken = tuple(inference.shanken(**(cov_kwds if cov_type == "shanken" else {})))
        self._noise_share = second.noise_share

    def _second_pass(self) -> SecondPass:
        return self.model._second_pass(self.weighting, self.estimator)

    @cached_property
    def _intercepts(self) -> pd.DataFrame:
        first = self.model._first_pass()
        return pd.DataFrame({"alpha": first.alphas, "alpha_se": first.alphas_se}, first.assets)

    @property
    def alphas(self) -> pd.Series:
        """The intercepts of the first pass: Jensen's alphas, if all series are excess returns."""
        return self._intercepts["alpha"]

    @property
    def alphas_se(self) -> pd.Series:
        """The OLS standard errors of `alphas`."""
        return self._intercepts["alpha_se"]

    def resid_cov(self) -> pd.DataFrame:
        """Return the covariance of the first pass's residuals.

        Returns
        -------
        DataFrame
            Assets x assets, with the divisor T - k - 1. For many assets it is large.
        """
        first = self.model._first_pass()
        return pd.DataFrame(first.resid.T @ first.resid / first.df, first.assets, first.assets)

    @cached_property
    def objective(self) -> float:
        """Shanken's eq. 12 at `params`, in the fit's weighting. The MLE minimises it."""
        return self._second_pass().objective

    @property
    def constrained_betas(self) -> pd.DataFrame:
        """The betas that fit the returns best if the model holds exactly at `params`.

        With ``estimator="mle"`` and ``weighting="gls"`` they are the maximum likelihood betas.
        """
        second = self._second_pass()
        tilt = second.sharpe @ second.first.standardizer / (1 + second.sharpe @ second.sharpe)
        return self.betas + np.outer(second.errors, tilt)

    @property
    def llf(self) -> float:
        """The normal log-likelihood of the returns given the factors, for the MLE of Theorem 3."""
        if self._llf is None:
            raise UnavailableAttributeError(
                "TwoPassResults.llf is not available: only the fit with estimator='mle' and "
                "weighting='gls' maximises a likelihood. To test the model, use spec_test()."
            )
        return self._llf

    @cached_property
    def _llf(self) -> float | None:
        if (self.estimator, self.weighting) != ("mle", "gls") or self.model.endog is None:
            return None
        second = self._second_pass()
        shrink = second.first.df / self.nobs  # From the unbiased covariance to the likelihood's.
        log_det = second.weights.log_det + self.n_assets * np.log(shrink)
        log_det += np.log1p(second.objective / shrink)
        return float(-self.nobs / 2 * (self.n_assets * (np.log(2 * np.pi) + 1) + log_det))

    @cached_property
    def rsquared_se(self) -> float:
        """The standard error of `rsquared` (Kan, Robotti and Shanken 2013).

        It allows for pricing errors, heteroskedasticity and the fit's ``maxlags``. It needs many
        more periods than assets, and a true R-squared that is neither zero nor one.
        """
        if np.isnan(self.rsquared):
            return np.nan
        influence = with_gaps(rsquared_influence(self._second_pass()), self.model._used)
        variance = long_run_var(influence, **hac_options(self.cov_kwds)).item()
        return float(np.sqrt(variance / self.nobs))

    def variance_decomposition(self) -> pd.DataFrame:
        """Split each parameter's variance under eq. 11 into its sources (section 4.1).

        Returns
        -------
        DataFrame
            Shares that add up to one in each row: ``factor`` is the variation of the factor's
            mean, ``residual`` that of the assets' residuals, and ``eiv`` comes from the estimation
            error in the betas.
        """
        if self.cov_type != "shanken":
            raise ValueError(
                f"variance_decomposition() splits Shanken's variance, and this fit has "
                f"cov_type={self.cov_type!r}. Fit with cov_type='shanken'."
            )
        return VarianceParts(*self._shanken).shares(self.model.exog_names)

    def spec_test(self, robust: bool = True) -> HypothesisTest:
        """Test that all pricing errors are zero.

        The test is of the model, so the options of the fit do not change it. It needs more
        periods than assets, and residuals that are not autocorrelated.

        Parameters
        ----------
        robust : bool, default True
            Whether to allow for fat tails and changing volatility, by a score test of the GLS
            pricing errors e. False gives Shanken's (1985) test, which refers
            ``T e' inv(Sigma) e / (1 + c)`` to Hotelling's T-squared, and is right for residuals
            that are i.i.d. normal given the factors.

        Returns
        -------
        HypothesisTest
            A small p-value rejects the model.
        """
        first, rules = self.model._first_pass(), self.model._restrictions()
        if check_bool("robust", robust):
            return robust_spec_test(first, rules, "spec_test()")
        name = "Shanken's cross-sectional test"
        note = "Assumes i.i.d. residuals: heteroskedasticity can make it reject far too often."
        return replace(pricing_error_test(first, rules, name, NULL, "spec_test()"), notes=(note,))

    @cached_property
    def _spec(self) -> dict[str, Any]:
        """The default specification test for the summary; empty where there is none."""
        if self.model.endog is None or self.n_assets > _MOST_TESTED:
            return {}
        try:
            return asdict(self.spec_test())
        except SingularResidualsError:
            return {}

    @cached_property
    def _rank(self) -> dict[str, Any]:
        test = rank_test(self.model._second_pass(self.weighting, "two-pass"))
        return {} if test is None else asdict(test)

    def rank_test(self) -> HypothesisTest:
        """Test the null that the prices are *not* identified. A small p-value is good news.

        The null is that some combination of the cross-sectional regressors is zero but for the
        betas' estimation error.

        Returns
        -------
        HypothesisTest
            Its ``notes`` name each general factor whose betas are indistinguishable, at 5 %, from
            zero or from each other.

        Notes
        -----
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

    def _free_price_notes(self) -> tuple[str, ...]:
        if self.model.traded or self.model.long_short:
            return (
                "Every factor's price is left free here, also where the fit ties it to a mean.",
            )
        return ()

    def hj_distance(self) -> HJDistance:
        """Return the Hansen-Jagannathan distance of the model, and test that it is zero.

        The returns must be excess returns. The discount factor is linear in the factors and has a
        mean of one, so there is no zero-beta rate and every price is free. Of the fit's options
        only ``maxlags`` and ``kernel`` matter.

        Returns
        -------
        HJDistance
            The ``distance``, its square with a standard error, and the test.
        """
        model, n_factors = self.model, self.betas.shape[1]
        if model.characteristics.shape[1] or self.n_assets <= n_factors:
            raise ValueError(
                "hj_distance() needs a model with more assets than factors and no characteristics, "
                "which have no place in a discount factor."
            )
        neither = np.zeros(n_factors, dtype=bool)
        names = [str(name) for name in model._factors]
        rules = restrictions(names, neither, neither, model.characteristics.to_numpy(), False)
        weights = Weights(model._first_pass(), "gls", "hj_distance()")
        notes = self._free_price_notes()
        if model.zero_beta:
            notes += ("The returns are taken as excess returns: no zero-beta rate is fitted here.",)
        second = SecondPass(weights, rules, "two-pass")
        return hj_distance(second, model._used, hac_options(self.cov_kwds), notes)

    def confidence_set(self, alpha: float = 0.05, *, ex_post: bool = True) -> ConfidenceSet:
        """Return a confidence set for the factors' prices that is valid even if they are weak.

        The set may be empty, which rejects the model, or unbounded, which says that the data do
        not identify the prices. The options of the fit do not change it. It needs more periods
        than assets, and assumes that residuals are i.i.d. given the factors.

        Parameters
        ----------
        alpha : float, default 0.05
            The significance level: 0.05 gives a 95 % set.
        ex_post : bool, default True
            True gives the set for the ex post prices, which include the factors' average surprise
            in this sample; it is exact for normal residuals. False gives the wider set for the
            expected prices.

        Returns
        -------
        ConfidenceSet
            The set, with the range of each price in ``intervals``.
        """
        alpha, ex_post = check_number("alpha", alpha, 0, 1), check_bool("ex_post", ex_post)
        weights = Weights(self.model._first_pass(), "gls", "confidence_set()")
        rules = self.model._restrictions()
        exact = np.delete(rules.design(weights.first.betas), rules.positions, axis=1)
        names = [rules.names[position] for position in rules.positions]
        return confidence_set(weights, exact, names, alpha, ex_post, self._free_price_notes())

    def summary(
        self,
        yname: str | None = None,
        xname: Sequence[str] | None = None,
        title: str | None = None,
        alpha: float = 0.05,
        *,
        side_by_side: bool = False,
    ) -> TextSummary:
        """Tabulate the prices, with the model's tests and notes on reasons for doubt.

        Parameters
        ----------
        yname : str, optional
            A name for the test assets.
        xname : list of str, optional
            Names for the parameters.
        title : str, optional
            The title.
        alpha : float, default 0.05
            The significance level of the confidence intervals.
        side_by_side : bool, default False
            Show Fama-MacBeth and Shanken t-statistics beside each other, and those of the fit's
            own covariance if it is neither.

        Returns
        -------
        Summary
            The tables, which also export to LaTeX and HTML.
        """
        return two_pass_summary(self, yname, xname, title, alpha, side_by_side)


class TwoPassResultsWrapper(PriceResultsWrapper):
    """Labels the results by parameter. Saved results name this class."""
