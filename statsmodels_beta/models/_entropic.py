"""Cheng and Kacapyr's least squares, with weights that fade at an estimated rate."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from functools import partialmethod
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import optimize
from statsmodels.regression.linear_model import OLS, WLS

from .._util.compat import cache_readonly
from .._util.errors import EstimationError
from .._util.text import listing
from .._util.typing import Data, FloatArray, IntArray
from .._util.validation import check_choice, check_number
from ..base._inherited import unavailable
from ..base._summary import Facts
from ..base._suspects import names_suspect_returns
from ..base._tools import refusal
from ..graphics._entropy import plot_rates
from ..inputs._convert import as_frame
from ..inputs._sample import Sample
from ._as_of import AsOfResults, Paths, fewest_rows
from ._least_squares import LeastSquaresModel, LeastSquaresResultsWrapper, UnequalWeights

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

ESTIMATORS = ("fixed-point", "mle")

#: The rate in each form, per unit of the standard deviation's rate.
FORMS = {"std": 1.0, "variance": 2.0}

# For a standard normal z, the mean of ln z^2 is -(Euler's constant + ln 2).
_LOG_BIAS = np.euler_gamma + np.log(2)


def entropic_paths(
    y: FloatArray,
    x: FloatArray,
    constant: int,
    rates: FloatArray,
    min_nobs: int,
    rows: IntArray | None = None,
) -> Paths:
    """Run WLS as of each date for returns (dates, assets), at each asset's rate in "std" form."""
    from ..kernels.least_squares import wls_paths

    rows = np.arange(len(y)) if rows is None else rows
    return Paths.from_kernel(*wls_paths(y, x, constant, np.exp(-2 * rates), min_nobs, rows))


class EntropicLS(LeastSquaresModel):
    r"""Betas by weighted least squares, where the error's size trends at an estimated rate.

    The error's standard deviation :math:`k` rows before the last is :math:`S_0 e^{rk}`, so rows
    weigh :math:`e^{-2rk}`. A positive entropy rate :math:`r` means that the past was noisier.

    Parameters
    ----------
    endog : array_like
        The asset's returns. NaN is a gap: the row is not used, but counts in :math:`k`.
    exog : array_like
        The factors' returns. Add a constant with ``sm.add_constant``.
    form : {"std", "variance"}
        Whether the reported rate is that of the standard deviation or of the variance, which is
        twice as large. The fit is the same.
    min_nobs : int, optional
        The complete rows at which the path starts; by default ten more than the regressors.
    missing : {"drop", "raise"}, default "drop"
        Whether NaN is a gap or an error. statsmodels' ``"none"`` also means ``"drop"`` here.

    See Also
    --------
    DiscountedLS : Weights that fade at a rate of your choice.

    Notes
    -----
    A significant rate shows a trend in the residual variance. It does not show that beta moves.

    References
    ----------
    Cheng, J. and Kacapyr, E. Estimating the current value of time-varying beta. Ithaca College.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> data = smb.datasets.load_stocks().loc["1993-02":"2008-07"]
    >>> res = smb.EntropicLS.from_formula("AAPL ~ SP500", data).fit()
    >>> print(f"rate {res.entropy_rate:.5f}, beta {res.params['SP500']:.2f}")
    rate 0.00325, beta 1.57
    """

    def __init__(
        self,
        endog: Data,
        exog: Data,
        *,
        form: str = "std",
        min_nobs: int | None = None,
        missing: str = "drop",
    ) -> None:
        sample = Sample.checked(endog, exog, missing)
        self.form = check_choice("form", form, FORMS)
        self.min_nobs = fewest_rows(min_nobs, len(sample.x_names))
        sample.require_rows(
            max(self.min_nobs, len(sample.x_names) + 2), "Pass a longer sample or a lower min_nobs."
        )
        sample.require_noise()
        super().__init__(sample)

    @property
    def _ages(self) -> IntArray:
        """Each complete row's k."""
        return len(self._sample.y) - 1 - np.flatnonzero(self._sample.complete)

    def _rate(self, estimator: str) -> float:
        from ..kernels import entropic

        sample = self._sample
        rates, codes, _ = entropic.entropy_rates(sample.y[None], sample.x, estimator == "mle")
        if codes[0] == entropic.ZERO_RESIDUAL:
            date = sample.index[entropic.zero_residual(sample.y, sample.x)]
            raise EstimationError(
                f"The residual at {listing([date])} is zero, so it has no logarithm. Use "
                "estimator='mle', or set that row to NaN.",
                "a zero residual has no logarithm",
            )
        if codes[0] != entropic.FOUND:
            other = "Try estimator='mle', or" if estimator != "mle" else "Try to"
            raise EstimationError(
                "There is no root: the residuals imply a steeper rate than any assumed, until too "
                f"few rows carry weight. {other} leave out a stretch of stale or exactly fitted "
                "returns at either end of the sample.",
                "the rate has no root",
            )
        return float(rates[0])

    def _implied_rates(self, rates: FloatArray) -> FloatArray:
        """Return the rate that the residuals imply at each assumed one, both in "std" form."""
        from ..kernels.entropic import implied_rates

        return implied_rates(self._sample.y, self._sample.x, rates)

    def fixed_points(self) -> FloatArray:
        """Find the rates that equal the slope of their own ``ln u^2`` on ``2k``.

        The slope spikes wherever a residual crosses zero, so there can be several. This searches
        4,000 steps within three standard errors of the default estimate, and so misses spikes
        that are narrower than a step.

        Returns
        -------
        ndarray
            The rates in the model's form, in increasing order.
        """
        first = self._rate("fixed-point")
        # The variance of ln z^2 is pi^2 / 2, and the regressor is 2k.
        se = np.pi / np.sqrt(8 * len(self._ages) * self._ages.var())
        # The grid lies astride the first root, where rounding would decide the sign.
        grid = first + se * np.linspace(-3, 3, 4000)

        def excess(rate: float) -> float:
            return self._implied_rates(np.array([rate]))[0] - rate

        signs = np.sign(self._implied_rates(grid) - grid)
        crossings = np.flatnonzero(signs[:-1] * signs[1:] < 0)
        roots = [optimize.brentq(excess, *grid[i : i + 2], xtol=1e-10 * se) for i in crossings]
        others = [root for root in roots if abs(root - first) > 1e-6 * se]
        return FORMS[self.form] * np.sort([first, *others])

    def _chosen_rate(self, estimator: str, rate: float | None, near: float | None) -> float:
        """Return the rate, in "std" form, that the arguments of `fit` ask for."""
        if rate is None and near is None:
            return self._rate(estimator)
        if estimator != "fixed-point" or (rate is not None and near is not None):
            raise ValueError("Pass only one of rate, near and estimator='mle'.")
        if rate is not None:
            # Beyond this the weights at the two ends differ by more than exp(300).
            limit = FORMS[self.form] * 150 / np.ptp(self._ages)
            return check_number("rate", rate, -limit, limit) / FORMS[self.form]
        roots = self.fixed_points()
        return roots[np.abs(roots - check_number("near", near)).argmin()] / FORMS[self.form]

    @names_suspect_returns
    def fit(
        self,
        *,
        estimator: str = "fixed-point",
        cov_type: str = "nonrobust",
        cov_kwds: Mapping[str, Any] | None = None,
        use_t: bool | None = None,
        rate: float | None = None,
        near: float | None = None,
    ) -> LeastSquaresResultsWrapper:
        """Estimate the entropy rate, and the coefficients at that rate.

        Parameters
        ----------
        estimator : {"fixed-point", "mle"}, default "fixed-point"
            The paper's rate is the one that equals the slope of its own ``ln u^2`` on ``2k``.
            There can be several: this is the first met from zero, in steps of ``0.2 / n``.
            Maximum likelihood, for normal errors, has no such trouble and is more precise.
        cov_type : {"nonrobust", "HC0", "HC1", "HC2", "HC3", "HAC"}, default "nonrobust"
            The covariance behind ``bse``, ``betas_se`` and the rate's standard error.
        cov_kwds : dict, optional
            For ``"HAC"``: ``maxlags`` and ``use_correction``, as in `RollingBeta.fit`.
        use_t : bool, optional
            Whether tests use the t distribution. By default only ``"nonrobust"`` does.
        rate : float, optional
            A rate to use as given, in the model's form. It then has no standard error.
        near : float, optional
            Take, of the `fixed_points`, the one nearest to this rate.

        Returns
        -------
        EntropicLSResults
            The rate, the coefficients and the path of the betas.
        """
        chosen = self._chosen_rate(check_choice("estimator", estimator, ESTIMATORS), rate, near)
        weighted = copy.copy(self)  # so that a later fit cannot change these results' weights
        ages = self._ages
        weighted._set_weights(np.exp(-2 * chosen * (ages - ages[-1])))
        results = EntropicLSResults(weighted, weighted._solve())
        results.estimator, results._rate = estimator if rate is None else "given", chosen
        if rate is not None and np.isnan(results._path()[-1, 0]):
            raise ValueError(f"At rate={rate} too few rows carry weight. Pass one closer to zero.")
        return results._with_covariance(cov_type, cov_kwds, use_t)


@unavailable(
    "each fit has its own weights. Use f_test or wald_test.",
    "compare_f_test",
    "compare_lm_test",
    "compare_lr_test",
)
class EntropicLSResults(UnequalWeights, AsOfResults):
    """Results of `EntropicLS`.

    Everything from statsmodels is that of ``sm.WLS`` at the estimated rate, except that ``aic``
    and ``bic`` count the rate. ``betas`` at a date use returns up to that date, but the rate comes
    from the whole sample; ``smb.forecast_betas`` avoids that.

    Attributes
    ----------
    estimator : str
        How the rate was found: ``"fixed-point"``, ``"mle"`` or ``"given"``.

    See Also
    --------
    EntropicLS : The model.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> data = smb.datasets.load_stocks().loc["1993-02":"2008-07"]
    >>> res = smb.EntropicLS.from_formula("AAPL ~ SP500", data).fit()
    >>> print(f"Weights halve every {res.halflife:.0f} months.")
    Weights halve every 107 months.
    """

    _title = "Entropic Least Squares"
    estimator: str
    _rate: float

    def _paths_of(self, y: FloatArray, rates: FloatArray | None = None) -> Paths:
        sample, rates = self.model._sample, np.array([self._rate]) if rates is None else rates
        return entropic_paths(y, sample.x, sample.constant, rates, self.model.min_nobs)

    def _replicate(self, y: FloatArray) -> FloatArray:
        from ..kernels.entropic import entropy_rates

        if self.estimator == "given":
            return self._paths_of(np.array(y, order="C"), np.full(y.shape[1], self._rate)).params
        rates = entropy_rates(
            np.array(y.T, order="C"), self.model._sample.x, self.estimator == "mle"
        )[0]
        return self._paths_of(np.array(y, order="C"), rates).params

    def _log_weights(self) -> FloatArray:
        return 2 * self._rate * np.arange(len(self._index))

    def _model_for(self, tool: str) -> Any:
        if tool == "OLSInfluence":
            raise refusal(tool, self, "it ignores the weights. Use get_influence().")
        if tool != "linear_reset":
            return super()._model_for(tool)
        # linear_reset refits the model's class without options, so this class knows the weights.
        model = self.model
        init = partialmethod(WLS.__init__, weights=model.weights)
        return type("WLS", (WLS,), {"__init__": init})(model.endog, model.exog)

    def _trend_regression(self, values: FloatArray, name: str) -> Any:
        """Regress on a constant and the multiple of k whose coefficient is the rate."""
        rows = self._sample.used.index
        trend = 2 / FORMS[self.model.form] * self.model._ages
        design = pd.DataFrame({"const": 1.0, "entropy_rate": trend}, rows)
        options = {key: value for key, value in self.cov_kwds.items() if key != "description"}
        model = OLS(pd.Series(values, rows, name=name), design)
        return model.fit(cov_type=self.cov_type, cov_kwds=options, use_t=self.use_t)

    @property
    def auxiliary(self) -> Any:
        """The paper's regression of ``ln u^2`` on a constant and ``2k``, as ``sm.OLS`` results.

        The residuals u are raw, not weighted. In the variance form the regressor is ``k``.
        """
        return self._trend_regression(np.log(np.maximum(self.resid**2, 1e-300)), "ln u^2")

    @cache_readonly
    def _rate_test(self) -> tuple[float, float]:
        if self.estimator == "given":
            return np.nan, np.nan
        if self.estimator == "mle":
            # The likelihood's slope is that of this regression. Its standard error equals
            # Fisher's for normal errors, and in large samples allows for fat tails.
            squares = self.wresid**2
            regression = self._trend_regression(squares / squares.mean(), "standardized u^2")
        else:
            regression = self.auxiliary
        distance = regression.params.iloc[1] - self.entropy_rate
        test = regression.t_test((np.array([[0.0, 1.0]]), np.array([distance])))
        return float(regression.bse.iloc[1]), float(test.pvalue)

    @property
    def entropy_rate(self) -> float:
        """The rate per row, in the model's form."""
        return self._rate * FORMS[self.model.form]

    @property
    def entropy_rate_se(self) -> float:
        """The standard error of `entropy_rate`."""
        return self._rate_test[0]

    @property
    def entropy_rate_pvalue(self) -> float:
        """The two-sided p-value for a rate of zero."""
        return self._rate_test[1]

    @property
    def halflife(self) -> float:
        """The rows over which weights halve; infinite if they do not fall with age."""
        return float(np.log(2) / (2 * self._rate)) if self._rate > 0 else np.inf

    @property
    def base_std(self) -> float:
        """The error's standard deviation at the last row, S0.

        For the fixed point it is `base_std_uncorrected` times 1.887, which removes that one's bias
        under normal errors. Otherwise it is the likelihood's own estimate.
        """
        if self.estimator != "fixed-point":
            return float(np.sqrt(self.ssr / self.nobs) * np.exp(-self._rate * self.model._ages[-1]))
        return float(self.base_std_uncorrected * np.exp(_LOG_BIAS / 2))

    @property
    def base_std_uncorrected(self) -> float:
        """The paper's S0: exp(intercept / 2) of the `auxiliary` regression."""
        return float(np.exp(self.auxiliary.params.iloc[0] / 2))

    def info_criteria(self, crit: str, dk_params: int = 0) -> float:
        """Return an information criterion that counts an estimated rate as a parameter.

        Parameters
        ----------
        crit : {"aic", "aicc", "bic", "hqic"}
            The criterion.
        dk_params : int, default 0
            Further parameters to count.

        Returns
        -------
        float
            Its value, which is lower for a better model.
        """
        return super().info_criteria(crit, dk_params + (0 if self.estimator == "given" else 1))

    def implied_rates(self, rates: Data = None) -> pd.Series:
        """Return the slope of the auxiliary regression at each assumed rate.

        Parameters
        ----------
        rates : array_like, optional
            The assumed rates, in the model's form. By default, a grid around zero and the estimate.

        Returns
        -------
        Series
            The implied rates, by the assumed ones.
        """
        if rates is None:
            given = self.estimator == "given"
            margin = 2 * (self.auxiliary.bse.iloc[1] if given else self.entropy_rate_se)
            rates = np.linspace(
                min(self.entropy_rate, 0) - margin, max(self.entropy_rate, 0) + margin, 601
            )
        rates = as_frame(np.atleast_1d(rates), "rates").to_numpy().ravel()
        form = FORMS[self.model.form]
        implied = form * self.model._implied_rates(rates / form)
        return pd.Series(implied, pd.Index(rates, name="assumed"), name="implied")

    def plot_entropy_rate(self, rates: Data = None, *, ax: Axes | None = None) -> Figure:
        """Plot `implied_rates` against the assumed ones. Fixed points lie on the diagonal.

        Parameters
        ----------
        rates : array_like, optional
            The assumed rates, as in `implied_rates`.
        ax : Axes, optional
            Where to draw. By default in a new figure.

        Returns
        -------
        Figure
            The figure that holds the plot.
        """
        return plot_rates(
            self.implied_rates(rates), self.entropy_rate, self.estimator, self.model.endog_names, ax
        )

    def _facts(self) -> tuple[Facts, Facts]:
        left, right = super()._facts()
        rate = [
            (f"Entropy Rate ({self.model.form})", f"{self.entropy_rate:.4g}"),
            ("Its Std. Error", f"{self.entropy_rate_se:.4g}"),
            ("Prob(rate = 0)", f"{self.entropy_rate_pvalue:.3f}"),
            ("Half-life", f"{self.halflife:.1f} rows" if self._rate > 0 else "none"),
            ("Base Std. S0", f"{self.base_std:.4g}"),
            ("S0, Uncorrected", f"{self.base_std_uncorrected:.4g}"),
        ]
        if self.estimator == "given":
            del rate[1:3]
        fit = [("Estimator", self.estimator), ("Log-Likelihood", f"{self.llf:.3f}")]
        return [*left, *fit], [*rate, right[0]]

    def _notes(self) -> list[str]:
        notes = ["A significant rate shows a trend in the residual variance, not that beta moves."]
        if self.estimator == "given":
            notes = ["The rate was given, and is not tested."]
        if self._rate < 0:
            notes.append("The rate is negative: older rows are less noisy, and weigh more.")
        if self.cov_type == "nonrobust":
            return [
                *notes,
                "Standard errors assume uncorrelated errors with that trend in variance.",
            ]
        return [*notes, *super()._notes()]
