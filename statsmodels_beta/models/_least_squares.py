"""What the least-squares models share: one weighted fit, and its choice of covariance."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.base.wrapper import populate_wrapper
from statsmodels.regression.linear_model import (
    OLS,
    WLS,
    RegressionModel,
    RegressionResults,
    RegressionResultsWrapper,
)
from statsmodels.tools.tools import pinv_extended

from .._util.errors import EstimationError
from .._util.typing import Data, FloatArray
from .._util.validation import check_bool, check_choice, check_int, check_keys
from ..base._inherited import unavailable
from ..base._model import BetaModel
from ..base._results import BetaResults, RegressionPredictions
from ..base._summary import Facts
from ..base._suspects import names_suspect_returns
from ..base._tools import asking_tool, refusal
from ..inputs._influence import DOUBTFUL
from ..inputs._sample import Sample

# The power of one less the leverage by which each covariance divides the residuals.
_LEVERAGE_POWER = {"HC0": 0.0, "HC1": 0.0, "HC2": 0.5, "HC3": 1.0, "HAC": 0.0}


@unavailable("least squares needs no derivatives.", "score", "hessian", "information")
class LeastSquaresModel(BetaModel, RegressionModel):
    """A weighted regression on the rows of `used`, within a longer `sample`."""

    whiten = WLS.whiten
    loglike = WLS.loglike

    def __init__(self, sample: Sample, used: Sample | None = None) -> None:
        self._sample = sample
        used = used or sample.used
        self.weights: FloatArray = np.ones(len(used.y))
        super().__init__(*used.as_inputs())
        self._name_parameters([])

    def _set_weights(self, weights: FloatArray) -> None:
        self.weights = weights
        self.initialize()

    def _solve(self) -> FloatArray:
        """Return the coefficients, and keep the factors that statsmodels' results look for."""
        # Columns of length one, so that no regressor is lost to its units.
        norms = np.sqrt(np.einsum("tk,tk->k", self.wexog, self.wexog))
        self.pinv_wexog = pinv_extended(self.wexog / norms)[0] / norms[:, None]
        self.normalized_cov_params = self.pinv_wexog @ self.pinv_wexog.T
        self.rank = self.wexog.shape[1]
        return self.pinv_wexog @ self.wendog

    def _results(self) -> "LeastSquaresResults":
        raise NotImplementedError

    @names_suspect_returns
    def fit(
        self,
        *,
        cov_type: str = "nonrobust",
        cov_kwds: Mapping[str, Any] | None = None,
        use_t: bool | None = None,
    ) -> "LeastSquaresResultsWrapper":
        """Fit the model.

        Parameters
        ----------
        cov_type : {"nonrobust", "HC0", "HC1", "HC2", "HC3", "HAC"}
            The covariance behind both ``bse`` and ``betas_se``.
        cov_kwds : dict, optional
            For ``"HAC"`` (Newey-West): ``maxlags``, by default ``4 * (nobs / 100) ** (2 / 9)``
            rounded down, and ``use_correction``, by default False. Lags count complete rows.
        use_t : bool, optional
            Whether tests use the t distribution. By default only ``"nonrobust"`` does.

        Returns
        -------
        results
            The coefficients at the last date, and the path of the betas.
        """
        return self._results()._with_covariance(cov_type, cov_kwds, use_t)


class LeastSquaresResults(BetaResults, RegressionPredictions, RegressionResults):
    """Regression results whose covariance applies to the path of the betas too."""

    _smallest_suspect = DOUBTFUL
    cov_type: str
    cov_kwds: dict[str, Any]

    def __init__(self, model: LeastSquaresModel, params: FloatArray) -> None:
        super().__init__(model, params, model.normalized_cov_params)

    def _with_covariance(
        self, cov_type: str, cov_kwds: Mapping[str, Any] | None, use_t: bool | None
    ) -> "LeastSquaresResultsWrapper":
        """Set the covariance of results that are new, and wrap them."""
        if isinstance(cov_type, str) and cov_type.upper() in _LEVERAGE_POWER:
            cov_type = cov_type.upper()
        self.cov_type = check_choice("cov_type", cov_type, ("nonrobust", *_LEVERAGE_POWER))
        given = check_keys(
            f"cov_kwds for cov_type={cov_type!r}",
            cov_kwds,
            ("maxlags", "use_correction") if cov_type == "HAC" else (),
        )
        self.use_t = cov_type == "nonrobust" if use_t is None else check_bool("use_t", use_t)
        if cov_type == "nonrobust":
            self.cov_params_default = self._plain_covariance()
            return LeastSquaresResultsWrapper(self)

        description = f"Standard errors are robust to heteroskedasticity ({cov_type})."
        if cov_type == "HAC":
            rule = int(4 * ((self.df_resid + len(self.params)) / 100) ** (2 / 9))
            given["maxlags"] = check_int("maxlags", given.get("maxlags", rule))
            given["use_correction"] = check_bool(
                "use_correction", given.get("use_correction", False)
            )
            if given["maxlags"] >= len(self.model.endog):
                raise EstimationError(
                    f"maxlags must be below the {len(self.model.endog)} rows used.",
                    "too few rows, for so many lags",
                )
            description = (
                "Standard errors are robust to heteroskedasticity and autocorrelation: Newey-West "
                f"with {given['maxlags']} lags, {'with' if given['use_correction'] else 'without'} "
                "the small-sample correction."
            )
        self.cov_kwds = {**given, "description": description}
        self.cov_params_default = self._robust_covariance()
        return LeastSquaresResultsWrapper(self)

    def _plain_covariance(self) -> FloatArray:
        return self.scale * self.normalized_cov_params

    def _robust_covariance(self) -> FloatArray:
        from ..kernels.sandwich import sandwich

        model = self.model
        y, x = np.array(model.endog), np.array(model.exog, order="C")
        cov = sandwich(y, x, model.weights, self.params, *self._sandwich_options)
        return cov * self._small_sample_factor(self.df_resid)

    @property
    def _sandwich_options(self) -> tuple[float, int]:
        return _LEVERAGE_POWER[self.cov_type], self.cov_kwds.get("maxlags", 0)

    def _small_sample_factor(self, df_resid: Any) -> Any:
        if self.cov_type == "HC1" or self.cov_kwds.get("use_correction"):
            return 1 + len(self.params) / np.where(df_resid > 0, df_resid, np.nan)
        return 1.0

    def get_robustcov_results(
        self, cov_type: str = "HC1", use_t: bool | None = None, **cov_kwds: Any
    ) -> "LeastSquaresResultsWrapper":
        """Return the same estimates with another covariance.

        Parameters
        ----------
        cov_type : {"nonrobust", "HC0", "HC1", "HC2", "HC3", "HAC"}, default "HC1"
            The covariance behind both ``bse`` and ``betas_se``.
        use_t : bool, optional
            Whether tests use the t distribution. By default, as these results do.
        **cov_kwds
            For ``"HAC"``: ``maxlags`` and ``use_correction``, as in ``fit``.

        Returns
        -------
        results
            New results of the same class.
        """
        fresh = object.__new__(type(self))
        fresh.__dict__.update(self.__dict__)
        RegressionResults.__init__(fresh, self.model, self.params, self.normalized_cov_params)
        return fresh._with_covariance(cov_type, cov_kwds, self.use_t if use_t is None else use_t)

    def get_prediction(
        self,
        exog: Data = None,
        transform: bool = True,
        weights: Data = None,
        row_labels: Data = None,
    ) -> Any:
        """Return predictions with their intervals. New rows get the newest row's error variance.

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
        if exog is not None:
            exog = self.model._new_exog(exog, transform)
        return super().get_prediction(exog, False, weights, row_labels)

    def _as_ols(self) -> Any:
        """Return the same regression as ``sm.OLS``, on rows that are multiplied by root weights."""
        model = self.model
        if np.isnan(self.params).all():
            raise ValueError("The last window has no estimate. End the sample earlier.")
        rows, names = model.data.row_labels, [str(name) for name in model.exog_names]
        if rows is None:
            return OLS(model.wendog, model.wexog)
        endog = pd.Series(model.wendog, rows, name=model.endog_names)
        return OLS(endog, pd.DataFrame(model.wexog, rows, names))

    def _spec(self) -> Any:
        """The formula engine's description of the regressors."""
        return self.model._formula.spec

    def _model_for(self, tool: str) -> Any:
        ols = self._as_ols()
        if tool == "anova_lm":
            if self.model._formula is None:
                raise ValueError("anova_lm needs the terms of a model made by from_formula.")
            ols.data.design_info = ols.data.model_spec = self._spec()
        return ols

    def get_influence(self) -> Any:
        """Measure each row's influence on ``params``.

        It covers the rows behind ``params``: for a rolling beta, the last window. With weights,
        it is the influence in the weighted regression, at the given weights.

        Returns
        -------
        statsmodels.stats.outliers_influence.OLSInfluence
            Leverage, studentized residuals, Cook's distance and ``dfbetas``.
        """
        return self._as_ols().fit().get_influence()

    def outlier_test(
        self,
        method: str = "bonf",
        alpha: float = 0.05,
        labels: Data = None,
        order: bool = False,
        cutoff: float | None = None,
    ) -> Any:
        """Test each row's studentized residual, allowing for the number of rows.

        The p-values assume normal errors, so fat tails alone give some outliers.

        Parameters
        ----------
        method : str, default "bonf"
            The correction, as in ``statsmodels.stats.multitest.multipletests``.
        alpha : float, default 0.05
            The significance level over all rows.
        labels : array_like, optional
            Other labels for the rows.
        order : bool, default False
            Whether to put the largest residuals first.
        cutoff : float, optional
            Keep only the rows whose corrected p-value is below this.

        Returns
        -------
        DataFrame or ndarray
            Each row's studentized residual, p-value and corrected p-value.
        """
        return self._as_ols().fit().outlier_test(method, alpha, labels, order, cutoff)

    def _facts(self) -> tuple[Facts, Facts]:
        rsquared = "R-squared" if self.k_constant else "R-squared (uncentered)"
        return (
            [("No. Observations", int(self.nobs)), ("Covariance Type", self.cov_type)],
            [(rsquared, f"{self.rsquared:.3f}"), ("Df Residuals", f"{round(self.df_resid, 1):g}")],
        )

    def _notes(self) -> list[str]:
        if self.cov_type == "nonrobust":
            return ["Standard errors assume uncorrelated errors of constant variance."]
        return [self.cov_kwds["description"]]


class UnequalWeights:
    """Mix-in for weighted results, which refuses the tools that need an unweighted ``ssr``."""

    #: The tools that are refused, as `asking_tool` names them.
    _needing_equal_weights: tuple[str, ...] = (
        "anova_lm on several fits",
        "compare_cox",
        "linear_rainbow",
    )
    wresid: FloatArray

    @property
    def ssr(self) -> float:
        """The weighted sum of squared residuals."""
        if (tool := asking_tool()) in self._needing_equal_weights:
            raise refusal(str(tool), self, "it needs equal weights. Use f_test or wald_test_terms.")
        return float(self.wresid @ self.wresid)


class LeastSquaresResultsWrapper(RegressionResultsWrapper):
    """Labels the arrays of `LeastSquaresResults`."""


populate_wrapper(LeastSquaresResultsWrapper, LeastSquaresResults)
