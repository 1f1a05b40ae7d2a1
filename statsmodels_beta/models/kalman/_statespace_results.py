"""statsmodels' state-space results, made right for gaps, boundaries, formulas and new data."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.statespace.mlemodel import MLEResults

from ..._util.compat import cache_readonly
from ..._util.text import date_span
from ..._util.typing import BoolArray, Data, FloatArray, Seed
from ..._util.validation import check_bool, check_choice, check_keys
from ...base._inherited import unavailable
from ...graphics._axes import literal
from .._likelihood import invert_information, sandwich_covariance
from ._information import forecast_rows, negative_hessian, scores_and_information
from ._surface import MAX_RHO

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# What `save` keeps of the results, beside the model.
_KEPT = (
    "cov_type",
    "cov_kwds",
    "cov_params_default",
    "mle_retvals",
    "mle_settings",
    "_origin",
    "_calibration",
    "_ols_cov",
)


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

    def __init__(
        self, model: Any, params: FloatArray, results: Any, cov_type: str = "oim", **kwargs: Any
    ) -> None:
        super().__init__(model, params, results, cov_type=cov_type, **kwargs)
        self.nobs_effective = model._sample.nobs
        self.df_resid = self.nobs_effective - self.df_model
        if self.standardized_forecasts_error is not None:
            # statsmodels leaves zeros here, which its diagnostic tests would count as data.
            results.standardized_forecasts_error[:, ~forecast_rows(model, results)] = np.nan

    @property
    def _estimated(self) -> BoolArray:
        """Which parameters are neither fixed, on a boundary, nor without effect."""
        model, values = self.model, self.model._unpack(self.params)
        moving, limited = values.shock > 0, np.abs(np.abs(values.rho) - MAX_RHO) < 1e-9
        signal = np.nanmean(model.exog[:, model._varying] ** 2, axis=0) @ values.shock
        inside = replace(
            values,
            coefficients=np.ones(model.k_exog),
            rho=moving & ~limited,
            shock=moving,
            noise=values.noise > 1e-4 * signal,
        )
        free = [name not in self.fixed_params for name in model.param_names]
        return model._pack(inside).astype(bool) & free

    @cache_readonly
    def _derivatives(self) -> tuple[FloatArray, FloatArray]:
        count = len(self.params)
        if not self._estimated.any():
            return np.zeros((1, count)), np.zeros((count, count))
        return scores_and_information(self.model, self.params, self._estimated)

    def _inverse(self, information: FloatArray) -> FloatArray:
        """Invert; if the variances cannot be told apart, the coefficients still have errors."""
        self.model.update(self.params, includes_fixed=True)
        cov = invert_information(information, self._estimated)
        if np.isnan(cov).all():
            coefficients = np.arange(len(cov)) < len(self.model._coefficients)
            return invert_information(information, self._estimated & coefficients)
        return cov

    @cache_readonly
    def cov_params_oim(self) -> FloatArray:
        """The inverse of Harvey's information matrix."""
        return self._inverse(self._derivatives[1])

    @cache_readonly
    def cov_params_opg(self) -> FloatArray:
        """The inverse of the scores' outer product."""
        return self._inverse(self._derivatives[0].T @ self._derivatives[0])

    @cache_readonly
    def cov_params_approx(self) -> FloatArray:
        """The inverse of minus the Hessian."""
        return self._inverse(
            negative_hessian(self.model, self.params, self._estimated, self._derivatives[1])
        )

    @cache_readonly
    def cov_params_robust_oim(self) -> FloatArray:
        """The sandwich of the scores in `cov_params_oim`."""
        return sandwich_covariance(self.cov_params_oim, self._derivatives[0])

    @cache_readonly
    def cov_params_robust_approx(self) -> FloatArray:
        """The sandwich of the scores in `cov_params_approx`."""
        return sandwich_covariance(self.cov_params_approx, self._derivatives[0])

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
        """Test the standardized errors as statsmodels does, leaving out the gaps."""
        method = check_choice("method", method or "ljungbox", ("ljungbox", "boxpierce"))
        errors = self.standardized_forecasts_error[0]
        errors = errors[~np.isnan(errors)]
        lags = max(min(10, len(errors) // 5), 1) if lags is None else lags
        model_df = max(0, self.df_model - self.k_diffuse_states - 1) if df_adjust else 0
        table = acorr_ljungbox(errors, lags, boxpierce=method == "boxpierce", model_df=model_df)
        return table.to_numpy().T[None, -2:]

    def plot_diagnostics(self, variable: int = 0, lags: int = 10, **kwargs: Any) -> Figure:
        """Plot the standardized errors, their distribution and correlogram, as statsmodels does."""
        kwargs["acf_kwargs"] = {"missing": "conservative", **(kwargs.get("acf_kwargs") or {})}
        figure = super().plot_diagnostics(variable, lags, **kwargs)
        figure.axes[-4].set_title(f"Standardized residual for {literal(self.model.endog_names)}")
        return figure

    def get_prediction(self, start: Any = None, end: Any = None, *args: Any, **kwargs: Any) -> Any:
        """Predict returns from `start` to `end`, as statsmodels' time-series models do."""
        beyond = self.model._get_prediction_index
        if isinstance(start, pd.DataFrame | pd.Series | np.ndarray | Mapping) or (
            kwargs.get("exog") is not None and not beyond(start or 0, end, kwargs.get("index"))[2]
        ):
            raise ValueError(
                "predict takes a range of dates, and exog only for dates after the sample. For new "
                "factor returns use forecast(steps, exog=...)."
            )
        return super().get_prediction(start, end, *args, **kwargs)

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
        return self.model.simulate(self.params, nsimulations, rng=generator, **options)

    def _same_fixed_params(self, model: Any) -> AbstractContextManager[None]:
        return model.fix_params(self._fixed_params) if self._fixed_params else nullcontext()

    def _run(self, model: Any, kept: Mapping[str, Any]) -> Any:
        """Smooth `model` at these parameters, with the attributes in `kept`."""
        with self._same_fixed_params(model):
            results = model.smooth(self.params, includes_fixed=True, cov_type="none")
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
        return self._run(model, {**self._kept(), "_origin": origin})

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
        """
        new, formula = self.model._following(endog, exog)
        model = self.model._on(self.model._sample.followed_by(new), self.model._start, formula)
        model._whole = self.model._whole.followed_by(new)
        return self._carry_to(model, refit, fit_kwargs)

    def extend(self, endog: Data, exog: Data = None) -> Any:
        """Return results for new rows alone, given as in `append`, from where the filter stopped.

        The parameters stay, so the filtered and predicted betas use no later data at all.
        """
        new, formula = self.model._following(endog, exog)
        start = self.predicted_state[:, -1].copy(), self.predicted_state_cov[..., -1].copy()
        return self._carry_to(self.model._on(new, start, formula), False, None)

    def apply(
        self,
        endog: Data,
        exog: Data = None,
        refit: bool = False,
        fit_kwargs: Mapping[str, Any] | None = None,
    ) -> Any:
        """Return results for unrelated data, with the options of `append`."""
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
            **self._kept(),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.params, self._fixed_params = state["params"], state["fixed"]
        kept = {name: state[name] for name in _KEPT if name in state}
        self.__dict__.update(self._run(state["model"], kept)._results.__dict__)
