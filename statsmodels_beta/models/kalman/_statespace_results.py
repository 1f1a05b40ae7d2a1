"""statsmodels' state-space results, made right for gaps, boundaries, formulas and new data."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.statespace.mlemodel import MLEResults

from ..._util.compat import cache_readonly
from ..._util.text import date_span
from ..._util.typing import BoolArray, Data, FloatArray, Seed
from ..._util.validation import check_bool, check_choice, check_keys
from ...base._inherited import UnavailableError, unavailable
from ...base._suspects import name_suspects
from ...graphics._axes import literal
from ._information import Information
from ._noise import GarchStart
from ._parameters import Parameters

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# What `save` keeps of the results, beside the model.
_KEPT = (
    "cov_type",
    "cov_kwds",
    "cov_params_default",
    "df_model",
    "df_resid",
    "mle_retvals",
    "mle_settings",
    "_origin",
    "_calibration",
    "_ols_cov",
    "_rho_pvalue",
)


def _forecast_rows(model: Any, output: Any) -> BoolArray:
    """Return which rows have a forecast error: not gaps, nor those that end a diffuse start."""
    if not output.nobs_diffuse:
        return model._sample.complete
    return model._sample.complete & ~(output.forecasts_error_diffuse_cov[0, 0] > 1e-19)


def _describe_student_errors(model: Any, params: FloatArray, output: Any) -> None:
    """Give the normal filter's `output` the t model's likelihood and forecast variances."""
    values = model._spec.unpack(params)
    output.llf_obs = model._filter.run(values).llf_obs
    output.llf = output.llf_obs.sum()
    variances = values.noise * model._filter.noise_profile(values)[None, None, :-1]
    output.forecasts_error_cov = output.forecasts_error_cov + (variances - output.obs_cov)
    output.obs_cov = variances
    spread = np.sqrt(output.forecasts_error_cov[0])
    output.standardized_forecasts_error[:] = output.forecasts_error / spread


@unavailable(
    "it is meant for models with constant loadings. Use betas, filtered_betas and forecast_beta.",
    *("news", "impulse_responses", "get_smoothed_decomposition"),
)
class StateSpaceResults(MLEResults):
    """The part of `KalmanBetaResults` that statsmodels defines."""

    #: For the summary: how the parameters were chosen, if not by `fit` on this sample.
    _origin: str | None = None
    #: The options of `fit_calibrated`, if that made these results.
    _calibration: dict[str, Any] | None = None
    #: The covariance of coefficients that were calibrated by OLS.
    _ols_cov: FloatArray | None = None
    #: The likelihood ratio's p-value for rho = 0, where `fit_calibrated` estimated rho.
    _rho_pvalue: float | None = None

    def __init__(
        self, model: Any, params: FloatArray, results: Any, cov_type: str = "oim", **kwargs: Any
    ) -> None:
        # The variances that the filter used. Under t errors they depend on each row's own return.
        self._obs_cov = results.obs_cov.copy()
        if model.errors == "t":
            _describe_student_errors(model, params, results)
        super().__init__(model, params, results, cov_type=cov_type, **kwargs)
        self.nobs_effective = model._sample.nobs
        self.df_resid = self.nobs_effective - self.df_model
        if self.standardized_forecasts_error is not None:
            # statsmodels leaves zeros here, which its diagnostic tests would count as data.
            results.standardized_forecasts_error[:, ~_forecast_rows(model, results)] = np.nan
        if self.forecasts_error_cov is not None:
            # Without its factors a row has no forecast, though the filter has placeholders.
            results.forecasts_error_cov[..., np.isnan(model.exog).any(axis=1)] = np.nan

    @property
    def _values(self) -> Parameters:
        return self.model._spec.unpack(self.params)

    @cache_readonly
    def _information(self) -> Information:
        free = [name not in self.fixed_params for name in self.model.param_names]
        return Information(self.model._filter, self.params, np.array(free))

    @cache_readonly
    def cov_params_oim(self) -> FloatArray:
        """The inverse of Harvey's information matrix."""
        return self._information.covariance("oim")

    @cache_readonly
    def cov_params_opg(self) -> FloatArray:
        """The inverse of the scores' outer product."""
        return self._information.covariance("opg")

    @cache_readonly
    def cov_params_approx(self) -> FloatArray:
        """The inverse of minus the Hessian."""
        return self._information.covariance("approx")

    @cache_readonly
    def cov_params_robust_oim(self) -> FloatArray:
        """The sandwich of the scores in `cov_params_oim`."""
        return self._information.covariance("robust_oim")

    @cache_readonly
    def cov_params_robust_approx(self) -> FloatArray:
        """The sandwich of the scores in `cov_params_approx`."""
        return self._information.covariance("robust_approx")

    @property
    def states(self) -> Any:
        """The varying coefficients, a varying intercept included, as statsmodels gives them."""
        return self._states

    @cache_readonly
    def sse(self) -> float:
        """The sum of the squared one-step errors."""
        return float(np.nansum(self.resid**2))

    @cache_readonly
    def mse(self) -> float:
        """The mean squared one-step error."""
        return self.sse / self.nobs_effective

    @cache_readonly
    def mae(self) -> float:
        """The mean absolute one-step error."""
        return float(np.nanmean(np.abs(self.resid)))

    def test_serial_correlation(
        self, method: str | None, df_adjust: bool = False, lags: Any = None
    ) -> FloatArray:
        """Test the standardized errors as statsmodels does, leaving out the gaps.

        Parameters
        ----------
        method : {"ljungbox", "boxpierce"} or None
            The statistic. None means ``"ljungbox"``.
        df_adjust : bool, default False
            Whether the estimated parameters cost degrees of freedom.
        lags : int or array_like, optional
            The largest lag, or the lags to report. By default 10, or a fifth of a short sample.

        Returns
        -------
        ndarray
            Of shape (1, 2, lags): the statistics, then their p-values.
        """
        method = check_choice("method", method or "ljungbox", ("ljungbox", "boxpierce"))
        errors = self.standardized_forecasts_error[0]
        errors = errors[~np.isnan(errors)]
        lags = max(min(10, len(errors) // 5), 1) if lags is None else lags
        model_df = max(0, self.df_model - self.k_diffuse_states - 1) if df_adjust else 0
        table = acorr_ljungbox(errors, lags, boxpierce=method == "boxpierce", model_df=model_df)
        return table.to_numpy().T[None, -2:]

    def plot_diagnostics(self, variable: int = 0, lags: int = 10, **kwargs: Any) -> Figure:
        """Plot the standardized errors, their distribution and correlogram, as statsmodels does.

        Parameters
        ----------
        variable : int, default 0
            The dependent variable's position. There is only one.
        lags : int, default 10
            The number of lags in the correlogram.
        **kwargs
            Other options of ``MLEResults.plot_diagnostics``.

        Returns
        -------
        Figure
            The figure with four panels.
        """
        kwargs["acf_kwargs"] = {"missing": "conservative", **(kwargs.get("acf_kwargs") or {})}
        figure = super().plot_diagnostics(variable, lags, **kwargs)
        figure.axes[-4].set_title(f"Standardized residual for {literal(self.model.endog_names)}")
        return figure

    def get_prediction(
        self, start: Any = None, end: Any = None, dynamic: Any = False, *args: Any, **kwargs: Any
    ) -> Any:
        """Predict returns from `start` to `end`, as statsmodels' time-series models do.

        Under t errors the intervals are those of a t distribution with the predicted variance.

        Parameters
        ----------
        start, end : int or date, optional
            The first and last period, by default the sample's.
        dynamic : bool, int or date, default False
            The period from which returns are no longer used. For constant, normal noise only.
        *args, **kwargs
            Other options of ``MLEResults.get_prediction``, such as ``exog`` for later periods.

        Returns
        -------
        PredictionResults
            The predictions with their standard errors.
        """
        if dynamic is not False and dynamic is not None and not self.model._spec.plain:
            raise UnavailableError(
                "dynamic is not available with GARCH volatility or t errors, whose variances "
                "depend on the returns. Fit the earlier rows, and use forecast."
            )
        beyond = self.model._get_prediction_index
        if isinstance(start, pd.DataFrame | pd.Series | np.ndarray | Mapping) or (
            kwargs.get("exog") is not None and not beyond(start or 0, end, kwargs.get("index"))[2]
        ):
            raise ValueError(
                "predict takes a range of dates, and exog only for dates after the sample. For new "
                "factor returns use forecast(steps, exog=...)."
            )
        prediction = super().get_prediction(start, end, dynamic, *args, **kwargs)
        if "nu" in self.model.param_names[-1:] and not kwargs.get("signal_only"):
            nu = self.params[-1]
            prediction._results.dist = stats.t(nu, scale=np.sqrt((nu - 2) / nu))
        return prediction

    def simulate(
        self,
        nsimulations: int,
        *,
        anchor: Any = None,
        repetitions: int | None = None,
        rng: Seed = None,
        **kwargs: Any,
    ) -> Any:
        """Simulate returns from the fitted model.

        Parameters
        ----------
        nsimulations : int
            The number of periods. Those after the sample need their factors' returns in ``exog``.
        anchor : int, date, "start" or "end", optional
            The first period, by default the sample's. Beta is drawn from its forecast for then, or
            from its smoothed distribution while a random walk has no forecast.
        repetitions : int, optional
            The number of paths.
        rng : int or Generator, optional
            The source of randomness.
        **kwargs
            Other options of ``MLEResults.simulate``.

        Returns
        -------
        ndarray, Series or DataFrame
            The returns, with a column for each repetition if `repetitions` is given.
        """
        generator = np.random.default_rng(kwargs.pop("random_state", rng))  # its name in 0.14
        if kwargs.get("initial_state") is None:
            named = {None: 0, "start": 0, "end": self.nobs}
            at = named[anchor] if anchor in named else self.model._get_index_loc(anchor)[0]
            at = at.start if isinstance(at, slice) else at
            if at > self.nobs:
                raise ValueError(
                    f"anchor={anchor!r} lies beyond the first period after the sample."
                )
            kind = "smoothed" if at < self.nobs_diffuse else "predicted"
            mean, cov = (getattr(self, f"{kind}_state{part}")[..., at] for part in ("", "_cov"))
            kwargs["initial_state"] = generator.multivariate_normal(mean, cov, repetitions or 1).T
        options = {"anchor": anchor, "repetitions": repetitions, "includes_fixed": True, **kwargs}
        # The simulator keeps its state in the model, which other threads may be using.
        return self.model._copy().simulate(self.params, nsimulations, rng=generator, **options)

    def _same_fixed_params(self, model: Any) -> AbstractContextManager[None]:
        return model.fix_params(self._fixed_params) if self._fixed_params else nullcontext()

    def _run(self, model: Any, kept: Mapping[str, Any]) -> Any:
        """Smooth `model` at these parameters, with the attributes in `kept`."""
        with self._same_fixed_params(model):
            results = model._smooth(self.params, includes_fixed=True, cov_type="none")
        results._results.__dict__.update(kept)
        return results

    def _carry_to(self, model: Any, refit: bool, fit_kwargs: Mapping[str, Any] | None) -> Any:
        if check_bool("refit", refit):
            options = {"cov_type": self.cov_type, **(fit_kwargs or {})}
            if self._calibration is not None:
                return model._on(model._whole).fit_calibrated(**{**self._calibration, **options})
            with self._same_fixed_params(model):
                return model.fit(**options)
        check_keys("fit_kwargs without refit", fit_kwargs, ())
        span = date_span(self.model._sample.index)
        origin = self._origin or f"The parameters and their errors were estimated on {span}."
        results = self._run(model, {**self._kept(), "_origin": origin})
        name_suspects(model, results._results, lambda other: self._run(other, {}))
        return results

    def append(
        self,
        endog: Data,
        exog: Data = None,
        refit: bool = False,
        fit_kwargs: Mapping[str, Any] | None = None,
    ) -> Any:
        """Return results for the sample with new rows added.

        Parameters
        ----------
        endog, exog : array_like
            The rows that follow the sample. A formula model takes one frame, as `endog`.
        refit : bool
            Whether to estimate the parameters again.
        fit_kwargs : dict, optional
            Options for ``fit``, if refitting.

        Returns
        -------
        KalmanBetaResults
            Without a refit, the filtered betas of the old rows stay as they are.
        """
        new, formula = self.model._following(endog, exog)
        model = self.model._on(self.model._sample.followed_by(new), self.model._start, formula)
        model._whole = self.model._whole.followed_by(new)
        if self.model.volatility == "garch" and not check_bool("refit", refit):
            model._garch_start = self.model._filter.start_of_garch(self._values)
        return self._carry_to(model, refit, fit_kwargs)

    def extend(self, endog: Data, exog: Data = None) -> Any:
        """Return results for new rows alone, from where the filter stopped.

        The parameters stay, so the filtered and predicted betas use no later data at all.

        Parameters
        ----------
        endog, exog : array_like
            The rows that follow the sample. A formula model takes one frame, as `endog`.

        Returns
        -------
        KalmanBetaResults
            Their standard errors and ``df_resid`` are those of the sample that gave the parameters.
        """
        new, formula = self.model._following(endog, exog)
        start = self.predicted_state[:, -1].copy(), self.predicted_state_cov[..., -1].copy()
        model, rows = self.model._on(new, start, formula), self.model._filter
        if model.volatility == "garch":
            coefficients = rows.start_of_garch(self._values).coefficients
            model._garch_start = GarchStart(coefficients, rows.noise_profile(self._values)[-1], 0)
        return self._carry_to(model, False, None)

    def apply(
        self,
        endog: Data,
        exog: Data = None,
        refit: bool = False,
        fit_kwargs: Mapping[str, Any] | None = None,
    ) -> Any:
        """Return results for unrelated data.

        Parameters
        ----------
        endog, exog : array_like
            The other sample. A formula model takes one frame, as `endog`.
        refit : bool, default False
            Whether to estimate the parameters again.
        fit_kwargs : dict, optional
            Options for ``fit``, if refitting.

        Returns
        -------
        KalmanBetaResults
            The filter starts afresh, as does a GARCH recursion, on the new data's OLS residuals.
        """
        model = self.model.clone(endog, exog)
        model._sample.warn_if_suspect()
        return self._carry_to(model, refit, fit_kwargs)

    def _kept(self) -> dict[str, Any]:
        return {name: self.__dict__[name] for name in _KEPT if name in self.__dict__}

    def __getstate__(self) -> dict[str, Any]:
        # The filter runs again on loading, since its output's layout may change with statsmodels.
        return {
            "model": self.model,
            "params": self.params,
            "fixed": self._fixed_params,
            "_suspects": self._suspects,
            **self._kept(),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.params, self._fixed_params = state["params"], state["fixed"]
        kept = {name: state[name] for name in (*_KEPT, "_suspects") if name in state}
        self.__dict__.update(self._run(state["model"], kept)._results.__dict__)
