"""The beta paths, test and summary of `KalmanBeta`."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.base.wrapper import populate_wrapper
from statsmodels.tsa.statespace.mlemodel import MLEResultsWrapper

from ..._util.text import listing
from ..._util.typing import BoolArray, FloatArray, Seed
from ...base._hypothesis import HypothesisTest
from ...base._summary import Facts
from ...inputs._sample import Sample
from .._likelihood import NOISE_CAVEAT, MovingBetaResults, shuffled_pvalue
from ._batch import smoothed_paths
from ._search import highest_peaks, likelihood_ratios
from ._statespace_results import StateSpaceResults
from ._surface import MAX_RHO, Surface

COV_TYPES = {
    "oim": "Harvey's information matrix",
    "opg": "the outer product of the scores",
    "approx": "the Hessian",
    "robust": "a sandwich on Harvey's information matrix",
    "robust_oim": "a sandwich on Harvey's information matrix",
    "robust_approx": "a sandwich on the Hessian",
    "none": "nothing: they were not asked for",
}


class KalmanBetaResults(MovingBetaResults, StateSpaceResults):
    """Results of `KalmanBeta`.

    ``betas`` are smoothed: they use the whole sample, later dates included. `filtered_betas` use
    returns up to their date and `predicted_betas` those before it, but both rest on parameters
    from the whole sample. For paths free of later data, use `extend` or ``smb.forecast_betas``.

    ``betas_se`` takes the parameters as known, except that a beta that does not move has its
    coefficient's standard error. ``betas_se_total`` adds the coefficients' estimation error.

    ``resid`` and ``fittedvalues`` are one-step errors and forecasts. ``nobs`` counts rows, and
    ``nobs_effective`` those that are not gaps.
    """

    _title = "Kalman Beta"

    @property
    def _sample(self) -> Sample:
        return self.model._whole

    @property
    def _coefficient_count(self) -> int:
        return len(self.model._coefficients)

    @property
    def _coefficient_cov(self) -> FloatArray:
        return super()._coefficient_cov if self._ols_cov is None else self._ols_cov

    @property
    def _constant(self) -> BoolArray:
        constant = np.ones(self.model.k_exog, dtype=bool)
        constant[self.model._varying] = self.model._unpack(self.params).shock == 0
        return constant

    def _smoothed(self, params: FloatArray) -> Any:
        if params is self.params and self.smoothed_state is not None:
            return self.smoother_results
        output = self.model.smooth(params, includes_fixed=True, return_ssm=True)
        self.model.update(self.params, includes_fixed=True)
        return output

    def _spread(
        self, params: FloatArray, states: FloatArray, covs: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Put the varying coefficients' means and variances among the steady ones."""
        mean = np.tile(self.model._unpack(params).coefficients, (states.shape[1], 1))
        variance = np.zeros_like(mean)
        mean[:, self.model._varying] = states.T
        variance[:, self.model._varying] = np.maximum(np.diagonal(covs), 0)
        return mean, variance

    def _moments(self, params: FloatArray, kind: str) -> tuple[FloatArray, FloatArray]:
        """The smoothed, filtered or predicted path on `_index`, NaN while nothing is known."""
        output, rows = self._smoothed(params), self.nobs
        states, covs = (getattr(output, f"{kind}_state{part}")[..., :rows] for part in ("", "_cov"))
        if kind != "smoothed" and self.nobs_diffuse:
            ahead = int(kind == "filtered")
            unknown = np.diagonal(output.predicted_diffuse_state_cov)[ahead : rows + ahead].T > 1e-9
            states = np.where(unknown, np.nan, states)
        mean, variance = self._spread(params, states, covs)
        before = np.full((len(self._index) - rows, mean.shape[1]), np.nan)
        return np.r_[before, mean], np.r_[before, variance + 0 * mean]

    def _posterior(self, params: FloatArray) -> tuple[FloatArray, FloatArray]:
        return self._moments(params, "smoothed")

    def _as_of_se(self, kind: str) -> pd.DataFrame:
        variance = self._moments(self.params, kind)[1]
        added = self._estimation_variance(lambda params: self._moments(params, kind)[0])
        return self._by_factor(np.sqrt(variance + np.where(self._constant, added, 0)))

    @property
    def filtered_betas(self) -> pd.DataFrame:
        """Each date's betas given the returns up to and including that date."""
        return self._by_factor(self._moments(self.params, "filtered")[0])

    @property
    def filtered_betas_se(self) -> pd.DataFrame:
        """The standard errors of `filtered_betas`, defined as ``betas_se`` is."""
        return self._as_of_se("filtered")

    @property
    def predicted_betas(self) -> pd.DataFrame:
        """Each date's betas given the returns before that date."""
        return self._by_factor(self._moments(self.params, "predicted")[0])

    @property
    def predicted_betas_se(self) -> pd.DataFrame:
        """The standard errors of `predicted_betas`, defined as ``betas_se`` is."""
        return self._as_of_se("predicted")

    def _forecast(self, steps: int) -> tuple[FloatArray, FloatArray]:
        def moments(params: FloatArray) -> tuple[FloatArray, FloatArray]:
            values, output = self.model._unpack(params), self._smoothed(params)
            level, decay = values.coefficients[self.model._varying], values.rho ** np.c_[:steps]
            states = level + decay * (output.predicted_state[:, -1] - level)
            shocks = values.shock * (np.cumsum(decay**2, axis=0) - decay**2)
            variances = decay**2 * np.diag(output.predicted_state_cov[..., -1]) + shocks
            return self._spread(params, states.T, np.eye(len(level))[..., None] * variances.T)

        mean, variance = moments(self.params)
        return mean, np.sqrt(
            variance + self._estimation_variance(lambda params: moments(params)[0])
        )

    def _replicate(self, y: FloatArray) -> FloatArray:
        model = self.model
        if self._calibration is not None:
            models = (model._on(replace(self._sample, y=draw)) for draw in y.T)
            fits = (each.fit_calibrated(**self._calibration, cov_type="none") for each in models)
            return np.stack([fit._path().T for fit in fits], axis=2)
        model._require_estimable()
        fixed = model._checked("fix_params", self._fixed_params or {})
        peaks = highest_peaks(Surface(y.T, model.exog, model._varying, fixed))
        return smoothed_paths(model, y, peaks.parameters)

    def constancy_test(self, *, reps: int = 999, rng: Seed = None) -> HypothesisTest:
        """Test whether the varying coefficients are constant, by their likelihood ratio.

        Under the null the variances are on a boundary and rho is not identified, so chi-squared
        does not apply. The model is refitted to samples that have constant betas and the OLS
        residuals in random order. That allows for fat tails, but not for volatility clustering.

        Parameters
        ----------
        reps : int
            The number of simulated samples.
        rng : int or Generator, optional
            The source of randomness.
        """
        model, sample = self.model, self.model._sample
        model._require_estimable()
        if others := [name for name in self.fixed_params if not str(name).startswith("rho.")]:
            raise ValueError(
                f"constancy_test can hold only rho fixed. Refit without fixing {listing(others)}."
            )
        rho = model._checked("fix_params", self._fixed_params or {}).rho

        def ratios(y: FloatArray) -> FloatArray:
            return likelihood_ratios(y, sample.x, model._varying, rho)

        statistic = float(ratios(sample.y[None])[0])
        return HypothesisTest(
            "Likelihood-ratio test of constant coefficients",
            f"the coefficient on {listing(model.varying)} is constant",
            statistic,
            shuffled_pvalue(sample, ratios, statistic, reps, rng),
            f"simulated, from {reps} samples with shuffled OLS residuals",
            (NOISE_CAVEAT,),
        )

    def _facts(self) -> tuple[Facts, Facts]:
        left = [
            ("No. Observations", self.nobs_effective),
            ("Dynamics", self.model.dynamics),
            ("Covariance Type", self.cov_type),
        ]
        right = [
            ("Log-Likelihood", f"{self.llf:.3f}"),
            ("AIC", f"{self.aic:.3f}"),
            ("BIC", f"{self.bic:.3f}"),
        ]
        if self.nobs_effective >= 20:
            right += [
                (
                    "Prob(Ljung-Box, 1 lag)",
                    f"{self.test_serial_correlation(None, lags=1)[0, 1, 0]:.3f}",
                ),
                ("Prob(Jarque-Bera)", f"{self.test_normality(None)[0, 1]:.3f}"),
            ]
        return left, right

    def _notes(self) -> list[str]:
        model, values = self.model, self.model._unpack(self.params)
        notes = [self._origin] if self._origin else []
        notes.append(f"Standard errors come from {COV_TYPES.get(self.cov_type, self.cov_type)}.")
        if self.fixed_params:
            notes.append(f"Fixed, so without standard errors: {listing(self.fixed_params, 20)}.")
        for name, rho, shock in zip(model.varying, values.rho, values.shock, strict=True):
            rho_free = model.dynamics == "ar1" and f"rho.{name}" not in self.fixed_params
            if shock == 0:
                unidentified = f" rho.{name} is then not identified, and is shown as 0." * rho_free
                notes.append(
                    f"sigma2.{name} is zero: this coefficient does not move.{unidentified}"
                )
            elif rho_free and abs(abs(rho) - MAX_RHO) < 1e-9:
                advice = " Consider dynamics='random-walk'." * bool(rho > 0)
                notes.append(f"rho.{name} is at the limit of the search.{advice}")
        if not self._estimated[-1] and "sigma2" not in self.fixed_params:
            notes.append("sigma2 is all but zero: the moving coefficients take up all the noise.")
        if self.cov_type != "none" and np.isnan(self.bse[self._estimated]).any():
            notes.append("The information is singular: the variances cannot be told apart.")
        if model.dynamics == "random-walk":
            notes.append(
                "A random walk has no long-run value. Its likelihood is diffuse, and not "
                "comparable with that of an AR(1) or of OLS."
            )
        if not getattr(self, "mle_retvals", {}).get("converged", True):
            notes.append("The search did not converge.")
        if self._estimated[-model.k_states - 1 : -1].any():
            notes.append(
                "To test whether beta moves use constancy_test(): the z tests of its dynamics "
                "are not valid for that."
            )
        if (values.shock > 0).any():
            notes.append("The last beta's interval takes rho and the variances as known.")
        return notes


class KalmanBetaResultsWrapper(MLEResultsWrapper):
    """Labels the arrays of `KalmanBetaResults`."""

    _wrap_methods = {  # noqa: RUF012
        name: how
        for name, how in MLEResultsWrapper._wrap_methods.items()
        if name != "impulse_responses"
    }


populate_wrapper(KalmanBetaResultsWrapper, KalmanBetaResults)
