"""The beta paths, test and summary of `KalmanBeta`."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.base.wrapper import populate_wrapper
from statsmodels.tsa.statespace.mlemodel import MLEResultsWrapper

from ..._util.text import listing
from ..._util.typing import BoolArray, FloatArray, Seed
from ..._util.validation import check_bool
from ...base._hypothesis import HypothesisTest
from ...base._summary import Facts
from ...inputs._sample import Sample
from .._constancy import (
    NOISE_CAVEAT,
    PERSISTENCES,
    noise_growth_test,
    persistence_test,
    shuffled_pvalue,
)
from .._likelihood import MovingBetaResults
from ._batch import fit_assets, refitted_paths
from ._calibration import calibration
from ._filter import Filter
from ._parameters import Parameters
from ._posterior import posterior_bands
from ._search import likelihood_ratios
from ._statespace_results import StateSpaceResults
from ._summary import summary_facts, summary_notes


class KalmanBetaResults(MovingBetaResults, StateSpaceResults):
    """Results of `KalmanBeta`.

    ``betas`` are smoothed: they use the whole sample, later dates included. `filtered_betas` use
    returns up to their date and `predicted_betas` those before it, but both rest on parameters
    from the whole sample. For paths free of later data, use `extend` or ``smb.forecast_betas``.

    ``betas_se`` takes the parameters as known, except that a beta that does not move has its
    coefficient's standard error. ``betas_se_total`` adds the coefficients' estimation error.

    ``resid`` and ``fittedvalues`` are one-step errors and forecasts. ``nobs`` counts rows, and
    ``nobs_effective`` those that are not gaps.

    Parameters
    ----------
    model : KalmanBeta
        The model.
    params : ndarray
        The parameters at which it was filtered.
    results : FilterResults
        The output of statsmodels' filter or smoother.
    cov_type : str, default "oim"
        The parameters' covariance, as in `KalmanBeta.fit`.
    **kwargs
        Other options of ``MLEResults``.

    See Also
    --------
    KalmanBeta.fit : Returns these results.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> data = smb.datasets.load_french()
    >>> res = smb.KalmanBeta.from_formula("I(Telcm - RF) ~ MktRF", data.loc[:"2015"]).fit()
    >>> res.betas_conf_int(method="posterior")["MktRF"].iloc[-1].round(2).to_dict()
    {'lower': 0.61, 'upper': 1.41}
    """

    _title = "Kalman Beta"

    @property
    def _sample(self) -> Sample:
        return self.model._whole

    @property
    def _fitted_rows(self) -> pd.Index:
        rows = self.model._sample
        # A calibrated filter's first row only holds its starting values.
        return rows.index[1:] if self._calibration and not rows.complete[0] else rows.index

    @property
    def _untested(self) -> list[Any]:
        return [f"rho.{self.model.varying[0]}"] if self._calibration else []

    @property
    def pvalues(self) -> FloatArray:
        """The two-sided p-values. That of a calibrated rho is the likelihood ratio's."""
        pvalues = np.array(super().pvalues)
        if self._rho_pvalue is not None:
            pvalues[self.model.param_names.index(self._untested[0])] = self._rho_pvalue
        return pvalues

    @property
    def _coefficient_count(self) -> int:
        return len(self.model._spec.long_run)

    @property
    def _coefficient_cov(self) -> FloatArray:
        return super()._coefficient_cov if self._ols_cov is None else self._ols_cov

    @property
    def _constant(self) -> BoolArray:
        constant = np.ones(self.model.k_exog, dtype=bool)
        constant[self.model._varying] = self._values.shock == 0
        return constant

    def _smoothed(self, params: FloatArray) -> Any:
        if params is self.params and self.smoothed_state is not None:
            return self.smoother_results
        # A copy, since other threads may read this model. With the fitted noise variances held,
        # the paths are linear in the coefficients under t errors too.
        model = self.model._copy()
        model.update(params, includes_fixed=True)
        model["obs_cov"] = self._obs_cov
        return model.ssm.smooth()

    @property
    def _fixed(self) -> Parameters:
        """The values that the user fixed, with NaN for the rest."""
        return self.model._checked("fix_params", self._fixed_params or {})

    def _spread(
        self, params: FloatArray, states: FloatArray, covs: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Put the varying coefficients' means and variances among the steady ones."""
        mean = np.tile(self.model._spec.unpack(params).coefficients, (states.shape[1], 1))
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
        return np.r_[before, mean], np.r_[before, np.where(np.isnan(mean), np.nan, variance)]

    def _posterior(self, params: FloatArray) -> tuple[FloatArray, FloatArray]:
        return self._moments(params, "smoothed")

    @property
    def _why_no_posterior(self) -> str | None:
        if self._calibration is not None:
            return "calibrated parameters do not come from the likelihood"
        if self.model._start is not None:
            return "extended results lack the rows that gave the parameters"
        if not np.isnan([*self._fixed.shock, self._fixed.noise]).all():
            return "it averages over the variances, and some are fixed"
        if self.nobs_effective < self.model._spec.min_nobs:
            return "the sample has too few rows to estimate the parameters"
        return None

    def _posterior_bands(self, alpha: float) -> FloatArray:
        model, fixed, values = self.model, self._fixed, self._values
        model._require_estimable()
        y, x = model._sample.y, model._sample.x
        profile = None if model._spec.plain else model._filter.noise_profile(values)[:-1]
        if model.errors == "t":
            # Fisher's working response: near the fitted path, its normal likelihood has the
            # slope and the expected curvature of the t likelihood.
            resid, fatness = y - (x * self._path()).sum(axis=1), values.fatness
            surprise = resid**2 / (values.noise * (1 - 2 * fatness) * profile)
            y = y - resid + resid * (1 + 3 * fatness) / (1 + fatness * surprise)
        return posterior_bands(y, x, model._varying, fixed, values, profile, alpha)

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
            values, output = self.model._spec.unpack(params), self._smoothed(params)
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
        return refitted_paths(model._spec, y, model.exog, self._fixed)

    def _filtered_path(self) -> FloatArray:
        return self._moments(self.params, "filtered")[0]

    def _replicate_filtered(self, y: FloatArray) -> FloatArray:
        spec, sample = self.model._spec, self._sample
        if self._calibration is None:
            self.model._require_estimable()
            fits = fit_assets(spec, y.T, sample.x, self._fixed)
        paths = np.full((sample.x.shape[1], *y.shape), np.nan)
        for n, draw in enumerate(y.T):
            if self._calibration is not None:
                drawn = sample.on(sample.calendar, y=draw)
                values, rows, first = calibration(spec, drawn, **self._calibration)
            elif n in fits.failures or not np.isfinite(fits.llf[n]):
                continue
            else:
                values, rows, first = fits.parameters.of(n), Filter(spec, draw, sample.x), 0
            paths[:, first:, n] = values.coefficients[:, None]
            paths[spec.varying, first:, n] += rows.run(values).means.T
        return paths

    def constancy_test(
        self, *, robust: bool = True, reps: int = 999, rng: Seed = None
    ) -> HypothesisTest:
        """Test whether the varying coefficients are constant.

        Parameters
        ----------
        robust : bool, default True
            The robust test looks for moves of beta that last, which no pattern of volatility can
            imitate. Where rho is fixed at 0 nothing lasts, and it is the test of
            `RandomCoefficientBeta`. False gives the likelihood ratio, refitted to shuffled OLS
            residuals. On real returns that rejects a constant beta about half the time.
        reps : int, default 999
            The number of simulated samples.
        rng : int or Generator, optional
            The source of randomness.

        Returns
        -------
        HypothesisTest
            The statistic and its p-value. Printing it shows the null hypothesis.
        """
        model, sample, rho = self.model, self.model._sample, self._fixed.rho
        model._require_estimable()
        if others := [name for name in self.fixed_params if not str(name).startswith("rho.")]:
            raise ValueError(
                f"constancy_test can hold only rho fixed. Refit without fixing {listing(others)}."
            )
        if check_bool("robust", robust):
            if (rho == 0).all():
                return noise_growth_test(sample, model._varying, reps, rng)
            tried = [(value,) if 0 < abs(value) < 1 else PERSISTENCES for value in rho.tolist()]
            return persistence_test(
                sample, dict(zip(model._varying, tried, strict=True)), reps, rng
            )
        if not model._spec.plain:
            raise ValueError(
                "robust=False is the likelihood ratio under constant, normal noise. Use "
                "robust=True, or fit the model without volatility and errors."
            )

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
        return summary_facts(self)

    def _notes(self) -> list[str]:
        return summary_notes(self)


class KalmanBetaResultsWrapper(MLEResultsWrapper):
    """Labels the arrays of `KalmanBetaResults`."""

    _wrap_methods = {  # noqa: RUF012
        name: how
        for name, how in MLEResultsWrapper._wrap_methods.items()
        if name != "impulse_responses"
    }


populate_wrapper(KalmanBetaResultsWrapper, KalmanBetaResults)
