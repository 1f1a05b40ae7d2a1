"""Least squares with weights that fade at a given rate."""

import datetime as dt
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._util.compat import cache_readonly, cache_writable
from .._util.errors import EstimationError
from .._util.typing import Data, FloatArray, IntArray
from .._util.validation import check_number
from ..base._inherited import unavailable
from ..base._summary import Facts
from ..base._tools import refusal
from ..inputs._calendar import Calendar
from ..inputs._dates import read_span
from ..inputs._sample import Sample
from ._as_of import AsOfResults, Paths, fewest_rows
from ._least_squares import LeastSquaresModel, UnequalWeights

_NO_LIKELIHOOD = "the weights are not inverse variances, so there is no likelihood."


def discount_log_weights(calendar: Calendar, halflife: float | str | dt.timedelta) -> FloatArray:
    """Return the log of each row's weight, where the first row weighs 1."""
    if isinstance(halflife, Real) and not isinstance(halflife, np.timedelta64):
        return np.log(2) * np.arange(len(calendar)) / check_number("halflife", halflife, 0)
    span = read_span("halflife", halflife)
    calendar.require_dates(f"halflife={halflife!r}")
    if isinstance(span, pd.Timedelta):
        return np.log(2) * ((calendar.stamps - calendar.stamps[0]) / span).to_numpy()
    return np.log(2) * calendar.months_elapsed() / span.months


def discounted_paths(
    y: FloatArray,
    x: FloatArray,
    constant: int,
    log_weights: FloatArray,
    min_nobs: int,
    rows: IntArray | None = None,
) -> Paths:
    """Run discounted least squares for returns of shape (dates, assets), at `rows` or all dates."""
    from ..kernels.least_squares import decay_paths

    decay = np.exp(-np.diff(log_weights, prepend=log_weights[0]))
    rows = np.arange(len(y)) if rows is None else rows
    arrays = decay_paths(y, x, constant, decay, np.ones(y.shape[1]), min_nobs, False, rows)
    return Paths.from_kernel(*arrays)


@unavailable(_NO_LIKELIHOOD, "loglike")
class DiscountedLS(LeastSquaresModel):
    """Betas by least squares with weights that halve every `halflife`.

    The estimate at a date uses that date and earlier ones only.

    Parameters
    ----------
    endog : array_like
        The asset's returns. NaN is a gap: the row is not used, but earlier rows age.
    exog : array_like
        The factors' returns. Add a constant with ``sm.add_constant``.
    halflife : float, str or timedelta
        A number of rows, or a span of time such as ``"6M"`` or ``"180D"``.
    min_nobs : int, optional
        The fewest complete rows that give an estimate; by default ten more than the regressors.
    missing : {"drop", "raise"}, default "drop"
        Whether NaN is a gap or an error. statsmodels' ``"none"`` also means ``"drop"`` here.

    See Also
    --------
    RollingBeta : Equal weights within a window.
    EntropicLS : Weights whose rate is estimated from the errors' variance.

    Notes
    -----
    The weights express relevance, not precision, so the standard errors of ``sm.WLS`` would be
    wrong. With ``A = X'WX`` and ``B = X'WWX``, the default covariance is ``s2 inv(A) B inv(A)``,
    where ``s2 = e'We / (tr W - tr inv(A) B)`` is unbiased for a constant error variance. The
    degrees of freedom are the effective rows, ``(sum w)^2 / sum w^2``, less the regressors.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> data = smb.datasets.load_stocks()
    >>> res = smb.DiscountedLS.from_formula("AAPL ~ SP500", data, halflife=24).fit()
    >>> res.current_beta.round(2)
    SP500    1.29
    Name: 2022-12, dtype: float64
    """

    def __init__(
        self,
        endog: Data,
        exog: Data,
        halflife: float | str | dt.timedelta,
        *,
        min_nobs: int | None = None,
        missing: str = "drop",
    ) -> None:
        sample = Sample.checked(endog, exog, missing)
        regressors = len(sample.x_names)
        self.halflife, self.min_nobs = halflife, fewest_rows(min_nobs, regressors)
        sample.require_rows(self.min_nobs, "Pass a longer sample or a lower min_nobs.")
        super().__init__(sample)
        self._log_weights = discount_log_weights(sample.calendar, halflife)
        used = self._log_weights[sample.complete]
        self._set_weights(np.exp(used - used[-1]))
        effective = self.weights.sum() ** 2 / (self.weights @ self.weights)
        self.df_resid = effective - regressors
        if self.df_resid <= 0:
            raise EstimationError(
                f"halflife={halflife!r} leaves {effective:.1f} effective rows at the last date, "
                f"too few for {regressors} regressors. Pass a longer one.",
                "too few rows, for so short a half-life",
            )

    def _results(self) -> "DiscountedLSResults":
        results = DiscountedLSResults(self, self._solve())
        if np.isnan(results._path()[-1, 0]):
            raise EstimationError(
                f"The factors are flat or collinear on the recent rows that carry the weight at "
                f"halflife={self.halflife!r}. Pass a longer one, or end the sample earlier.",
                "flat or collinear factors",
            )
        return results


@unavailable(_NO_LIKELIHOOD, "llf", "aic", "bic", "info_criteria", "compare_lr_test", "summary2")
@unavailable(
    "it needs weights that are inverse variances. Use f_test or wald_test.",
    *("compare_f_test", "compare_lm_test", "mse_model", "mse_resid", "mse_total"),
    *("get_influence", "outlier_test"),
)
class DiscountedLSResults(UnequalWeights, AsOfResults):
    """Results of `DiscountedLS`.

    ``params`` are the estimates at the last date, ``scale`` is the error variance, and
    ``df_resid`` counts effective rows. No path uses later data.

    See Also
    --------
    DiscountedLS : The model.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> data = smb.datasets.load_stocks()
    >>> res = smb.DiscountedLS.from_formula("AAPL ~ SP500", data, halflife=24).fit()
    >>> print(f"{res.nobs:.0f} rows, and {res.df_resid:.0f} effective degrees of freedom")
    395 rows, and 67 effective degrees of freedom
    """

    _title = "Discounted Least Squares"
    _needing_equal_weights = (*UnequalWeights._needing_equal_weights, "anova_lm of type 1")

    def _model_for(self, tool: str) -> Any:
        if tool != "anova_lm":
            raise refusal(tool, self, "it needs weights that are inverse variances.")
        return super()._model_for(tool)

    def _paths_of(self, y: FloatArray) -> Paths:
        model, sample = self.model, self.model._sample
        return discounted_paths(y, sample.x, sample.constant, model._log_weights, model.min_nobs)

    def _log_weights(self) -> FloatArray:
        return self.model._log_weights

    @cache_writable()
    def scale(self) -> float:
        """The unbiased estimate of the error variance."""
        return float(self._by_date.scale[-1])

    def _plain_covariance(self) -> FloatArray:
        pinv = self.model.pinv_wexog
        return self.scale * (pinv * self.model.weights) @ pinv.T

    def get_prediction(
        self,
        exog: Data = None,
        transform: bool = True,
        weights: Data = None,
        row_labels: Data = None,
    ) -> Data:
        """Return predictions with their intervals. Every row has the same error variance.

        Parameters
        ----------
        exog : array_like, optional
            The regressors, matched by name if a frame. By default, those of ``fittedvalues``.
        transform : bool, default True
            Whether a formula model passes `exog` through its formula.
        weights : array_like, optional
            Each row's precision, relative to an error variance of ``scale``.
        row_labels : array_like, optional
            Other labels for the rows.

        Returns
        -------
        statsmodels.regression.linear_model.PredictionResults
            Its ``summary_frame`` has intervals for the expected return and for a new one.
        """
        return super().get_prediction(
            exog, transform, 1.0 if weights is None else weights, row_labels
        )

    @cache_readonly
    def cov_HC1(self) -> FloatArray:
        """HC0 with the correction for the effective degrees of freedom."""
        return self.cov_HC0 * (1 + len(self.params) / self.df_resid)

    @cache_readonly
    def resid_pearson(self) -> FloatArray:
        """The residuals over their standard deviation."""
        return self.resid / np.sqrt(self.scale)

    @cache_readonly
    def rsquared_adj(self) -> float:
        """The weighted R-squared, adjusted for the effective degrees of freedom."""
        return 1 - (1 + self.df_model / self.df_resid) * (1 - self.rsquared)

    @cache_readonly
    def fvalue(self) -> float:
        """The Wald F statistic of all slopes being zero."""
        if self.k_constant and self.model._sample.constant < 0:
            return np.nan  # Dummies stand in for the constant, so the slopes are not singled out.
        return float(self.f_test(np.eye(len(self.params))[self.model._sample.slopes]).fvalue)

    def _facts(self) -> tuple[Facts, Facts]:
        left, right = super()._facts()
        length = self._sample.calendar.in_words(self.model.halflife)
        effective = f"{self.df_resid + len(self.params):.1f}"
        return left, [("Half-life", length), ("Effective Rows", effective), *right]

    def _notes(self) -> list[str]:
        return ["The coefficients are the estimates at the last date.", *super()._notes()]
