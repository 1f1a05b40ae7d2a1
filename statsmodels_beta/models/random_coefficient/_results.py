"""Results of `RandomCoefficientBeta`. Equation numbers are Lee and Chen's."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.base.model import (
    GenericLikelihoodModelResults,
    LikelihoodModelResults,
    LikelihoodResultsWrapper,
)
from statsmodels.base.wrapper import populate_wrapper
from statsmodels.regression._prediction import PredictionResults

from ..._util.compat import cache_readonly
from ..._util.text import listing
from ..._util.typing import BoolArray, Data, FloatArray, Seed
from ..._util.validation import check_bool, check_int
from ...base._hypothesis import HypothesisTest
from ...base._inherited import unavailable
from ...base._results import BetaForecast, RegressionPredictions
from ...base._summary import Facts
from ...inputs._new_rows import new_sample
from ...inputs._suspect import held_warnings
from .._constancy import NOISE_CAVEAT, noise_growth_test, shuffled_pvalue
from .._likelihood import MovingBetaResults, invert_information, sandwich_covariance
from ..kalman._parameters import Parameters
from ..kalman._posterior import posterior_bands
from ._estimators import maximum_likelihood, posterior, variance_parts


@unavailable("use cov_type='HC0', or constancy_test with reps.", "bootstrap")
class RandomCoefficientBetaResults(
    MovingBetaResults, RegressionPredictions, GenericLikelihoodModelResults
):
    """Results of `RandomCoefficientBeta`.

    ``betas`` is the posterior mean (eq. 18). It uses its own date's return, and parameters from
    the whole sample, so it is no forecast. ``betas_se`` is eq. 19, which takes the parameters as
    known, except that a beta that does not vary has its coefficient's standard error.
    ``betas_se_total`` adds the coefficients' estimation error.

    ``resid`` and ``fittedvalues`` use the long-run coefficients.

    Parameters
    ----------
    model : RandomCoefficientBeta
        The model.
    params, cov : ndarray
        The estimates and their covariance.
    estimator, cov_type : str
        The options of `RandomCoefficientBeta.fit` that gave them.
    priors : dict
        The parameters that were given.
    unconstrained : ndarray, optional
        Hildreth and Houck's variances before they are held non-negative.

    Attributes
    ----------
    estimator : str
        How the parameters were estimated.
    priors : dict
        The parameters that were given.

    See Also
    --------
    RandomCoefficientBeta.fit : Returns these results.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> data = smb.datasets.load_french()
    >>> res = smb.RandomCoefficientBeta.from_formula("I(Utils - RF) ~ MktRF", data).fit()
    >>> round(res.constancy_test().statistic, 2)
    2.34
    """

    _title = "Random-Coefficient Beta"

    def __init__(
        self,
        model: Any,
        params: FloatArray,
        cov: FloatArray,
        estimator: str,
        cov_type: str,
        priors: dict[Any, float],
        unconstrained: FloatArray | None = None,
    ) -> None:
        # The direct base class wants the output of a numerical optimiser, which there is none of.
        LikelihoodModelResults.__init__(self, model, params, cov)
        self.cov_params_default, self.cov_type = cov, cov_type
        self.estimator, self.priors, self._unconstrained = estimator, priors, unconstrained
        self.endog, self.exog, self.nobs = model.endog, model.exog, len(model.endog)
        self.df_model, self.df_resid = model.df_model, model.df_resid + len(priors)

    @property
    def _coefficient_count(self) -> int:
        return self.exog.shape[1]

    @property
    def _variances(self) -> FloatArray:
        return self.params[self._coefficient_count : -1]

    @property
    def _constant(self) -> BoolArray:
        constant = np.ones(self._coefficient_count, dtype=bool)
        constant[self.model._varying] = self._variances == 0
        return constant

    def _posterior_at(
        self, y: FloatArray, x: FloatArray, params: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        mean, variance = posterior(y[:, None], x, self.model._varying, params[None])
        return mean[..., 0].T, variance[..., 0].T

    def _posterior(self, params: FloatArray) -> tuple[FloatArray, FloatArray]:
        return self._posterior_at(self.model._sample.y, self.model._sample.x, params)

    @property
    def _why_no_posterior(self) -> str | None:
        if set(self.priors) - set(self.model._sample.x_names):
            return "it averages over the variances, and some are given as priors"
        return None

    def _posterior_bands(self, alpha: float) -> FloatArray:
        sample, rho = self.model._sample, np.zeros(len(self.model.varying))
        given = np.array([self.priors.get(name, np.nan) for name in sample.x_names], dtype=float)
        fixed = replace(Parameters.free(len(given), rho), coefficients=given)
        fitted = Parameters(self.params[: len(given)], rho, self._variances, self.params[-1])
        return posterior_bands(sample.y, sample.x, self.model._varying, fixed, fitted, None, alpha)

    def _replicate(self, y: FloatArray) -> FloatArray:
        model, sample = self.model, self.model._sample
        if self.estimator == "mle" and not self.priors:
            params = maximum_likelihood(y.T, sample.x, sample.x[:, model._varying])[0]
        else:
            models = (
                type(model)(replace(sample, y=draw), None, varying=model.varying) for draw in y.T
            )
            with held_warnings():
                params = np.array(
                    [m.fit(estimator=self.estimator, priors=self.priors).params for m in models]
                )
        return posterior(y, sample.x, model._varying, params)[0]

    @property
    def gamma(self) -> pd.Series:
        """Each varying beta's variance over the noise variance (eq. 6)."""
        return pd.Series(self._variances / self.params[-1], self.model.varying, name="gamma")

    @property
    def sigma2_unbiased(self) -> float:
        """The noise variance, corrected for the estimated coefficients (eq. 11).

        A Hildreth-Houck or given variance needs no correction, and is returned as it is.
        """
        if self.estimator != "mle" or "sigma2" in self.priors:
            return float(self.params[-1])
        estimated = sum(name not in self.priors for name in self.model.exog_names)
        return float(self.params[-1] * self.nobs / (self.nobs - estimated))

    @property
    def regression_tendency(self) -> pd.DataFrame:
        """``betas`` less their long-run values (eq. 29, with its sign corrected).

        With one varying beta it is ``gamma * x * resid / (1 + gamma * x**2)``: positive when the
        asset moved further with the factor than its long-run beta implies.
        """
        return self._by_factor(self._path() - self.params[: self._coefficient_count])

    @cache_readonly
    def fittedvalues(self) -> FloatArray:
        """The regressors times the long-run coefficients."""
        return self.model.predict(self.params)

    @cache_readonly
    def resid(self) -> FloatArray:
        """The returns less `fittedvalues`: noise plus the effect of beta's variation (eq. 3)."""
        return self.endog - self.fittedvalues

    @cache_readonly
    def df_modelwc(self) -> int:
        """The number of estimated parameters."""
        return len(self.params) - len(self.priors)

    @cache_readonly
    def covjac(self) -> FloatArray:
        """The inverse of the scores' outer product."""
        return invert_information(self.score_obsv.T @ self.score_obsv, ~np.isnan(self.bse))

    @cache_readonly
    def covjhj(self) -> FloatArray:
        """The sandwich of the scores in the inverse Hessian."""
        bread = invert_information(-self.hessv, ~np.isnan(self.bse))
        return sandwich_covariance(bread, self.score_obsv)

    def get_prediction(self, exog: Data = None, transform: bool = True) -> PredictionResults:
        """Return predicted returns with intervals, which for new returns allow for beta varying.

        Parameters
        ----------
        exog : array_like, optional
            The regressors, matched by name if a frame. By default, those of ``fittedvalues``.
        transform : bool, default True
            Whether a formula model passes `exog` through its formula.

        Returns
        -------
        PredictionResults
            The predictions, with the standard errors of their means and of new returns.
        """
        frame = None if exog is None else self.model._new_exog(exog, transform)
        x, count = self.exog if frame is None else frame.to_numpy(), self._coefficient_count
        of_mean = ((x @ self._coefficient_cov) * x).sum(axis=1)
        of_error = variance_parts(x, self.model._varying) @ self.params[count:]
        labels = self.model.data.row_labels if frame is None else frame.index
        return PredictionResults(
            x @ self.params[:count], of_mean, of_error, dist="norm", row_labels=labels
        )

    def forecast_beta(
        self, steps: int = 1, *, endog: Data = None, exog: Data = None
    ) -> BetaForecast:
        """Return the betas expected in the next periods.

        They are the long-run values, since each period's beta is a new draw. Given the returns
        that are expected of the asset and the factors, they are eq. 18 at those (section VI iv).

        Parameters
        ----------
        steps : int
            The number of periods, unless returns are given.
        endog, exog : array_like, optional
            The expected returns, one row a period. `exog` is given as to ``predict``.

        Returns
        -------
        BetaForecast
            The betas and their standard errors, one row a period.
        """
        y: FloatArray = np.full(check_int("steps", steps, 1), np.nan)
        x: FloatArray = np.zeros((steps, self._coefficient_count))
        if endog is not None or exog is not None:
            if endog is None or exog is None:
                raise ValueError("Pass both endog and exog, the asset's and the factors' returns.")
            new = new_sample(self._sample, endog, exog, self.model._formula, follows=True)
            y, x = new.y, new.x
            if steps not in (1, len(y)):
                raise ValueError(f"steps is {steps}, but returns are given for {len(y)} periods.")
        mean, variance = self._posterior_at(y, x, self.params)
        added = self._estimation_variance(lambda params: self._posterior_at(y, x, params)[0])
        return self._as_forecast(mean, np.sqrt(variance + added))

    def constancy_test(
        self, *, robust: bool = True, reps: int | None = None, rng: Seed = None
    ) -> HypothesisTest:
        """Test for what betas drawn afresh cause: noise that grows with the factors' moves.

        No test can tell such betas from noise that grows for another reason, so a rejection does
        not prove that beta moves. `KalmanBeta` has a test for moves that last.

        Parameters
        ----------
        robust : bool, default True
            The robust test is the rank correlation between the sizes of the OLS residuals and of
            the factors, each divided by its GARCH volatility. It allows for fat tails and, from
            100 rows, for volatility clustering. False gives the likelihood ratio against OLS,
            which assumes normal noise of constant variance.
        reps : int, optional
            If given, the p-value comes from so many samples with the residuals in random order.
            That makes the likelihood ratio allow for fat tails.
        rng : int or Generator, optional
            The source of randomness for that.

        Returns
        -------
        HypothesisTest
            The statistic and its p-value. Printing it shows the null hypothesis.

        Notes
        -----
        The likelihood ratio fits both models by maximum likelihood, whatever the estimator and
        priors were. A variance of zero is a boundary, so the ratio is half 0 and half
        chi-squared(1). With m varying betas, the even mixture of chi-squared(m - 1) and (m) gives
        an upper bound on the p-value.
        """
        sample, count = self.model._sample, len(self.model.varying)
        if check_bool("robust", robust):
            return noise_growth_test(sample, self.model._varying, reps, rng)

        def ratios(y: FloatArray) -> FloatArray:
            heights = maximum_likelihood(y, sample.x, sample.x[:, self.model._varying])[1]
            ssr = np.linalg.lstsq(self.exog, y[:, sample.complete].T, rcond=None)[1]
            ratio = 2 * heights + self.nobs * (np.log(2 * np.pi * ssr / self.nobs) + 1)
            return np.where(ratio > 1e-8, ratio, 0.0)

        statistic = float(ratios(sample.y[None])[0])
        if reps is not None:
            pvalue = shuffled_pvalue(sample, ratios, statistic, reps, rng)
            distribution = f"simulated, from {reps} samples with shuffled OLS residuals"
        else:
            fewer = stats.chi2.sf(statistic, count - 1) if count > 1 else 0.0
            pvalue = float(fewer + stats.chi2.sf(statistic, count)) / 2 if statistic > 0 else 1.0
            distribution = f"even mixture of chi2({count - 1}) and chi2({count})"
            if count > 1:
                distribution += ", an upper bound"
        null = f"the beta on {listing(self.model.varying)} is constant (gamma = 0)"
        return HypothesisTest(
            "Likelihood-ratio test of constant betas",
            null,
            statistic,
            pvalue,
            distribution,
            (NOISE_CAVEAT,),
        )

    def _facts(self) -> tuple[Facts, Facts]:
        left = [
            ("No. Observations", self.nobs),
            ("Estimator", self.estimator if self.df_modelwc else "none: all given"),
            ("Covariance Type", self.cov_type),
        ]
        right = [
            ("Log-Likelihood", f"{self.llf:.3f}"),
            ("AIC", f"{self.aic:.3f}"),
            ("BIC", f"{self.bic:.3f}"),
        ]
        gammas = [(f"gamma.{name}", f"{value:.4g}") for name, value in self.gamma.items()]
        constancy = ("Prob(constant beta)", f"{self.constancy_test().pvalue:.3f}")
        return left, [
            *right,
            *gammas,
            ("Unbiased sigma2", f"{self.sigma2_unbiased:.4g}"),
            constancy,
        ]

    def _notes(self) -> list[str]:
        notes = []
        if self.priors:
            notes.append(
                f"Given as priors, so without standard errors: {listing(self.priors, 20)}."
            )
        for j, name in enumerate(f"sigma2.{name}" for name in self.model.varying):
            if self._variances[j] > 0 or name in self.priors:
                continue
            note = f"{name} is zero, its lower limit: this beta does not vary."
            if self._unconstrained is not None:
                note += f" Unconstrained, Hildreth-Houck gives {self._unconstrained[j]:.4g}."
            notes.append(note)
        if not self.model._inside(self.params)[-1]:
            notes.append("sigma2 is all but zero: the varying betas take up all the noise.")
        if self.estimator != "mle":
            notes.append("The log-likelihood is taken at these estimates, and is not its maximum.")
        notes.append(
            "The z test of a variance is not valid. Prob(constant beta) is the robust "
            "constancy_test(), which any noise that grows with the factor's move rejects."
        )
        notes.append(
            "The last beta uses that date's own return, so it is no forecast. Its interval takes "
            "the variances as known."
        )
        if self._why_no_posterior is None:
            notes[-1] += " betas_conf_int(method='posterior') does not."
        return notes


class RandomCoefficientBetaResultsWrapper(LikelihoodResultsWrapper):
    """Labels the arrays of `RandomCoefficientBetaResults`."""


populate_wrapper(RandomCoefficientBetaResultsWrapper, RandomCoefficientBetaResults)
