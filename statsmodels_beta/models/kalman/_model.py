"""The state-space model of a moving beta."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np
from statsmodels.tools.sm_exceptions import ConvergenceWarning
from statsmodels.tsa.statespace.mlemodel import MLEModel

from ..._util.compat import seed_keyword
from ..._util.text import listing
from ..._util.typing import Data, FloatArray, Seed
from ..._util.validation import check_choice, check_int, check_keys, check_number
from ...base._inherited import UnavailableError, unavailable
from ...base._model import BetaModel
from ...base._suspects import names_suspect_returns
from ...inputs._convert import check_full_rank
from ...inputs._formula import Formula, attach_formula
from ...inputs._new_rows import check_next_periods, following_sample, in_date_order, new_sample
from ...inputs._sample import Sample
from ._batch import fit_assets
from ._calibration import calibrate
from ._filter import Filter
from ._information import COV_TYPES
from ._noise import GarchStart
from ._parameters import Parameters, Specification
from ._results import KalmanBetaResults, KalmanBetaResultsWrapper
from ._statespace_index import AnyCalendar

_OPTIONS = ("varying", "dynamics", "volatility", "errors")


@unavailable(
    "the dynamics decide how the filter starts.",
    *("initialize_known", "initialize_approximate_diffuse", "initialize_stationary"),
)
class KalmanBeta(BetaModel, AnyCalendar, MLEModel):
    r"""Betas that follow an AR(1) or a random walk, estimated by the Kalman filter.

    .. math::

        y_t = x_t' \beta_t + e_t, \qquad
        \beta_t = \rho \beta_{t-1} + (1 - \rho) \bar\beta + \eta_t

    Each varying coefficient has its own :math:`\rho` and its own independent shock.

    Parameters
    ----------
    endog : array_like
        The asset's returns, one row per period. NaN is a gap, through which beta moves unseen.
    exog : array_like
        The factors' returns. Add a constant with ``sm.add_constant``.
    varying : label or list of labels, optional
        The regressors whose coefficients move; the constant may be one. By default, all others.
    dynamics : {"ar1", "random-walk"}, default "ar1"
        An AR(1) starts from its stationary distribution. A random walk has :math:`\rho = 1` and a
        diffuse start, and so has neither ``rho`` nor a long-run value among the parameters.
    volatility : {"constant", "garch"}, default "constant"
        Whether the variance of :math:`e_t` is constant, or follows a GARCH(1,1) that is fitted to
        the OLS residuals. GARCH needs 100 rows.
    errors : {"normal", "t"}, default "normal"
        The distribution of :math:`e_t`. Under Student's t, an extreme return moves beta little.
        Use ``volatility="garch", errors="t"`` for daily returns of single stocks.
    missing : {"drop", "raise"}, default "drop"
        Whether NaN is a gap or an error.

    See Also
    --------
    RandomCoefficientBeta : The case of rho = 0.
    estimate_betas : The method ``"kalman"`` fits many assets at once.

    Notes
    -----
    The parameters are the regressors' long-run coefficients, then ``rho.<name>``, the shocks'
    variances ``sigma2.<name>``, and the variance of :math:`e_t`, ``sigma2``.

    Under GARCH, ``noise_share`` takes the place of ``sigma2``: it is that variance over the GARCH
    variance. The GARCH constant ``omega`` follows, with the weights ``arch`` on the last squared
    residual and ``garch`` on the last variance. With t errors the last parameter is ``nu``.

    References
    ----------
    Groenewold, N. and Fraser, P. (1999). Time-varying estimates of CAPM betas. Mathematics and
    Computers in Simulation 48, 531-539, eq. 1 and 2.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> data = smb.datasets.load_french()
    >>> model = smb.KalmanBeta.from_formula(
    ...     "I(Utils - RF) ~ MktRF", data, volatility="garch", errors="t"
    ... )
    >>> model.fit().current_beta.round(2).to_dict()
    {'MktRF': 0.47}
    """

    def __init__(
        self,
        endog: Data,
        exog: Data,
        *,
        varying: Any = None,
        dynamics: str = "ar1",
        volatility: str = "constant",
        errors: str = "normal",
        missing: str = "drop",
    ) -> None:
        self._sample = sample = Sample.checked(endog, exog, missing)
        self._varying = self._varying_columns(varying)
        self.varying = self._state_names = [sample.x_names[i] for i in self._varying]
        self._spec = spec = Specification(
            sample.x_names, self._varying, dynamics, volatility, errors
        )
        self.dynamics, self.volatility, self.errors = dynamics, volatility, errors
        self._garch_start: GarchStart | None = None
        self._start: tuple[FloatArray, FloatArray] | None = None
        self._whole = sample  # A calibrated fit filters only the later rows of this.

        # statsmodels allows no NaN in exog, and a gap's regressors do not matter to the filter.
        y, x = np.where(sample.complete, sample.y, np.nan), np.nan_to_num(sample.x, nan=1.0)
        endog, exog = replace(sample, y=y, x=x).as_inputs()
        states = len(self._varying)
        initialization = "diffuse" if spec.walk else "stationary"
        super().__init__(endog, states, exog, k_posdef=states, initialization=initialization)
        self.exog = self.data.exog = sample.x
        self.k_exog = len(sample.x_names)
        self["design"] = x[:, self._varying].T[None]
        self["selection"] = np.eye(states)

        self._name_parameters(spec.extra_names, [sample.x_names[i] for i in spec.long_run])
        self._param_names = self.data.param_names

    @property
    def _filter(self) -> Filter:
        return Filter(self._spec, self._sample.y, self._sample.x, self._start, self._garch_start)

    def update(
        self,
        params: Data,
        transformed: bool = True,
        includes_fixed: bool = False,
        complex_step: bool = False,
    ) -> FloatArray:
        """Set the state-space matrices from the parameters.

        Parameters
        ----------
        params : array_like
            The parameters.
        transformed : bool, default True
            False if they must first go through `transform_params`.
        includes_fixed : bool, default False
            Whether `params` has entries for fixed parameters.
        complex_step : bool, default False
            Whether they are complex, for a derivative.

        Returns
        -------
        ndarray
            All parameters, transformed.
        """
        params = super().update(params, transformed, includes_fixed, complex_step)
        if len(params) != len(self.param_names):
            raise ValueError(f"params needs a value for each of {listing(self.param_names, 20)}.")
        values = self._spec.unpack(params)
        steady = values.coefficients.copy()
        steady[self._varying] = 0
        self["obs_intercept"] = (self.exog * steady).sum(axis=1)[None]  # eq. 1
        self["obs_cov"] = self._obs_cov(values)
        self["state_intercept"] = (1 - values.rho) * values.coefficients[self._varying]  # eq. 2
        self["transition"] = np.diag(values.rho)
        self["state_cov"] = np.diag(values.shock)
        return params

    def _obs_cov(self, values: Parameters) -> FloatArray:
        """Return the noise variances under which statsmodels' normal filter gives this model's."""
        if self._spec.plain:
            return np.full((1, 1), values.noise)
        if np.iscomplexobj(values.noise):
            raise UnavailableError(
                "statsmodels' complex-step derivatives are not available with GARCH volatility or "
                "t errors. The results have the covariances, such as cov_params_approx."
            )
        if self.errors == "t":
            return self._filter.run(values).obs_cov[None, None]
        return values.noise * self._filter.noise_profile(values)[None, None, :-1]

    def loglikeobs(self, params: Data, *args: Any, **kwargs: Any) -> FloatArray:
        """Return each row's log-likelihood.

        Parameters
        ----------
        params : array_like
            The parameters.
        *args, **kwargs
            Other options of ``MLEModel.loglikeobs``.

        Returns
        -------
        ndarray
            One entry a row, zero at gaps.
        """
        if self.errors == "normal":
            return super().loglikeobs(params, *args, **kwargs)
        return self._filter.run(self._spec.unpack(self.update(params, *args, **kwargs))).llf_obs

    def loglike(self, params: Data, *args: Any, **kwargs: Any) -> float:
        """Return the log-likelihood.

        Parameters
        ----------
        params : array_like
            The parameters.
        *args, **kwargs
            Other options of ``MLEModel.loglike``.

        Returns
        -------
        float
            The sum of `loglikeobs`.
        """
        if self.errors == "normal":
            return super().loglike(params, *args, **kwargs)
        return float(self.loglikeobs(params, *args, **kwargs).sum())

    @property
    def start_params(self) -> FloatArray:
        """OLS, with betas that move a little. `fit` needs no start."""
        sample = self._sample.used
        noise = np.mean((sample.y - sample.x @ sample.ols_params) ** 2)
        shock = 0.01 * noise / np.mean(sample.x[:, self._varying] ** 2, axis=0)
        values = Parameters(sample.ols_params, np.full(self.k_states, 0.5), shock, noise)
        if self.volatility == "garch":
            values = replace(values, noise=1.0, garch=np.array([0.05 * noise, 0.05, 0.9]))
        if self.errors == "t":
            values = replace(values, nu=np.array([8.0]))
        return self._spec.pack(values)

    def transform_params(self, unconstrained: Data) -> FloatArray:
        """Map any numbers to valid parameters.

        Parameters
        ----------
        unconstrained : array_like
            One number a parameter.

        Returns
        -------
        ndarray
            Rho is their tanh, nu is 2 plus their square, and variances and weights their square.
        """
        raw = self._spec.unpack(np.asarray(unconstrained) * 1.0)
        squares = raw.shock**2, raw.noise**2, raw.garch**2, 2 + raw.nu**2
        return self._spec.pack(Parameters(raw.coefficients, np.tanh(raw.rho), *squares))

    def untransform_params(self, constrained: Data) -> FloatArray:
        """Invert `transform_params`.

        Parameters
        ----------
        constrained : array_like
            Valid parameters.

        Returns
        -------
        ndarray
            The numbers that `transform_params` maps to them.
        """
        values = self._spec.unpack(np.asarray(constrained) * 1.0)
        rho = values.rho if self._spec.walk else np.arctanh(values.rho)
        roots = values.shock**0.5, values.noise**0.5, values.garch**0.5, (values.nu - 2) ** 0.5
        return self._spec.pack(Parameters(values.coefficients, rho, *roots))

    def _checked(self, name: str, given: Mapping[Any, Any]) -> Parameters:
        """Check values given by name, and return them with NaN for the rest."""
        count = len(self._spec.long_run)
        params = np.full(len(self.param_names), np.nan)
        for key, value in given.items():
            at, label = self.param_names.index(key), f"{name}[{key!r}]"
            if at < count:
                params[at] = check_number(label, value)
            elif key.startswith("rho."):
                params[at] = check_number(label, value, -1, 1)
            else:
                params[at] = check_number(label, value, 0, closed=key != self._spec.noise_name)
        values = self._spec.unpack(params)
        if self.dynamics == "random-walk":
            values.coefficients[self._varying] = np.nan
        return values

    def _require_estimable(self) -> None:
        if self._start is not None:
            raise UnavailableError(
                "This model continues from a given state, so it cannot be refitted. Build a new "
                "KalmanBeta on all the data."
            )
        self._sample.require_rows(self._spec.min_nobs)
        check_full_rank(self._sample.used.x, self._sample.x_names, "exog")
        self._sample.require_noise()

    _smooth = MLEModel.smooth
    smooth = names_suspect_returns(MLEModel.smooth)
    filter = names_suspect_returns(MLEModel.filter)

    @names_suspect_returns
    def fit(
        self,
        start_params: Data = None,
        *,
        cov_type: str = "oim",
        maxiter: int = 200,
        disp: bool = False,
    ) -> KalmanBetaResultsWrapper:
        """Find the highest peak of the likelihood, with rho between -0.999 and 0.999.

        Parameters
        ----------
        start_params : array_like, optional
            Not needed. If given, a value for every parameter, from which one more climb starts.
        cov_type : {"oim", "opg", "approx", "robust", "robust_oim", "robust_approx", "none"}
            As in statsmodels: Harvey's information matrix, the outer product of the scores, the
            Hessian, or a sandwich of the scores in the first (under two names) or the third.
            Under normal errors, fat tails make all but the sandwiches too small for the variances.
        maxiter : int, default 200
            The most Newton steps of each climb.
        disp : bool, default False
            Accepted out of habit from statsmodels. Nothing is printed.

        Returns
        -------
        KalmanBetaResults
            The parameters, the paths and the tests.
        """
        check_choice("cov_type", cov_type, COV_TYPES)
        self._require_estimable()
        if self._garch_start is not None:
            raise UnavailableError(
                "This model carries on the GARCH recursion of a shorter sample, so it cannot be "
                "refitted. Use append(refit=True)."
            )
        if first := [n for n in self._spec.first_step_names if n in (self._fixed_params or {})]:
            raise ValueError(
                f"{listing(first)} cannot be fixed, since they are fitted to the OLS residuals "
                "first. To give every parameter, use smooth(params)."
            )
        fixed, start = self._checked("fix_params", self._fixed_params or {}), None
        if start_params is not None:
            if len(start_params) != len(self.param_names):
                raise ValueError(f"start_params needs each of {listing(self.param_names, 20)}.")
            start = self._checked(
                "start_params", dict(zip(self.param_names, start_params, strict=True))
            )
        sample, maxiter = self._sample, check_int("maxiter", maxiter, 1)
        fits = fit_assets(
            self._spec, sample.y[None], sample.x, fixed, start, maxiter, sample.y_name
        )
        if fits.failures:
            raise fits.failures[0]

        params = self._spec.pack(fits.parameters.of(0))
        results = self._smooth(params, includes_fixed=True, cov_type=cov_type)
        if not np.isclose(results.llf, fits.llf[0], rtol=1e-7, atol=1e-3):
            raise ValueError(
                f"The search found a log-likelihood of {fits.llf[0]:.4f}, but the model's filter "
                f"gives {results.llf:.4f}. Either the filter's settings were changed, which fit "
                "does not support, or the data's scale is extreme: use percent or decimal returns."
            )
        results._results.mle_retvals = {"converged": bool(fits.converged[0])}
        results._results.mle_settings = {"optimizer": "grid and Newton", "maxiter": maxiter}
        if not fits.converged[0]:
            message = f"The climb did not finish in maxiter={maxiter} steps. Raise maxiter."
            warnings.warn(message, ConvergenceWarning, stacklevel=2)
        return results

    @names_suspect_returns
    def fit_calibrated(
        self,
        *,
        initial_nobs: int = 50,
        source: str = "recursive",
        cov_type: str = "oim",
        rho: float | str | None = None,
    ) -> KalmanBetaResultsWrapper:
        """Fit by Groenewold and Fraser's recipe, in which only rho comes from the likelihood.

        OLS on the first rows gives the starting beta, its variance and the noise variance. OLS on
        the full sample gives the long-run coefficients. An AR(1) fitted to recursive or rolling
        betas gives the shock's variance. The filter runs over the remaining rows, so the paths are
        NaN before them, and the likelihood is not comparable with that of `fit`.

        Parameters
        ----------
        initial_nobs : int
            How many complete rows start the filter, and the window of the rolling betas.
        source : {"recursive", "rolling"}
            The betas from which the shock's variance comes.
        cov_type : str
            As in `fit`. The standard error of rho holds only close to its estimate, so its
            p-value is the likelihood ratio's.
        rho : float or "positive", optional
            A value at which to hold rho, or "positive" to search from zero up. By default the
            search covers -1 to 1.

        Returns
        -------
        KalmanBetaResults
            The results, in which only rho can have a standard error.
        """
        if not self._spec.plain:
            raise ValueError("fit_calibrated needs volatility='constant' and errors='normal'.")
        check_choice("cov_type", cov_type, COV_TYPES)
        self._require_estimable()
        return calibrate(self, initial_nobs, source, rho, cov_type)

    def _on(
        self,
        sample: Sample,
        start: tuple[FloatArray, FloatArray] | None = None,
        formula: Formula | None = None,
    ) -> Self:
        """Return the same model on other rows; `start` is the first row's state, if known."""
        model = type(self)(sample, None, **self._options)
        model._resume(start, formula or self._formula)
        return model

    @property
    def _options(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _OPTIONS}

    def _copy(self) -> Self:
        """Return the same model with state-space matrices of its own."""
        return self._with_returns(self._sample.y)

    def _with_returns(self, y: FloatArray) -> Self:
        model = self._on(replace(self._sample, y=y), self._start)
        model._garch_start = self._garch_start
        return model

    def _resume(self, start: tuple[FloatArray, FloatArray] | None, formula: Any) -> None:
        self._start = start
        if start is not None:
            self.ssm.initialize_known(*start)
        if formula is not None and self._sample.labelled:
            attach_formula(self, formula)

    def _following(self, endog: Data, exog: Data) -> tuple[Sample, Formula | None]:
        """Check the rows that come next, and return them with a formula that has seen them."""
        return following_sample(self._sample, endog, exog, self._formula)

    def clone(self, endog: Data, exog: Data = None, **kwargs: Any) -> Self:
        """Return the same model on other data.

        Parameters
        ----------
        endog, exog : array_like
            The other sample. A formula model takes one frame, as `endog`.
        **kwargs
            None is accepted. statsmodels' signature has them.

        Returns
        -------
        KalmanBeta
            A model with the same options.
        """
        check_keys("clone", kwargs, ())
        return self._on(new_sample(self._sample, endog, exog, self._formula))

    def _validate_out_of_sample_exog(self, exog: Data, out_of_sample: int) -> Any:
        if exog is not None:
            frame = in_date_order(self._new_exog(exog, follows=True))
            check_next_periods(self._sample.calendar, frame.index)
            exog = frame.to_numpy()
        return super()._validate_out_of_sample_exog(exog, out_of_sample)

    def _get_extension_time_varying_matrices(
        self, params: FloatArray, exog: Data, out_of_sample: int, *args: Any, **kwargs: Any
    ) -> dict[str, Any]:
        """Give the periods after the sample their expected noise variances."""
        if not self._spec.plain:
            values, sample = self._spec.unpack(params), self._sample
            unseen = np.full((out_of_sample, 1 + self.k_exog), np.nan)
            y, x = np.r_[sample.y, unseen[:, 0]], np.r_[sample.x, unseen[:, 1:]]
            profile = replace(self._filter, y=y, x=x).noise_profile(values)
            kwargs["obs_cov"] = values.noise * profile[None, None, self.nobs : -1]
        return super()._get_extension_time_varying_matrices(
            params, exog, out_of_sample, *args, **kwargs
        )

    def simulate(self, params: Data, nsimulations: int, *, rng: Seed = None, **kwargs: Any) -> Any:
        """Simulate returns at given parameters, in a model with constant, normal noise.

        Parameters
        ----------
        params : array_like
            The parameters.
        nsimulations : int
            The number of periods.
        rng : int or Generator, optional
            The source of randomness.
        **kwargs
            Other options of ``MLEModel.simulate``.

        Returns
        -------
        ndarray, Series or DataFrame
            The returns.
        """
        if not self._spec.plain:
            raise UnavailableError(
                "simulate is not available with GARCH volatility or t errors: statsmodels' "
                "simulator draws normal noise of a given variance."
            )
        if self.dynamics == "random-walk" and kwargs.get("initial_state") is None:
            raise ValueError(
                "A random walk has no usual level. Pass initial_state, its first beta."
            )
        seed = {seed_keyword(): np.random.default_rng(rng)}
        return super().simulate(params, nsimulations, **seed, **kwargs)

    @property
    def _res_classes(self) -> dict[str, tuple[type, type]]:
        return {"fit": (KalmanBetaResults, KalmanBetaResultsWrapper)}

    def __getstate__(self) -> dict[str, Any]:
        # The compiled filter's own state is left out, since it may change with statsmodels.
        state = {name: getattr(self, name) for name in ("_sample", "_start", "_formula", "_whole")}
        garch_start = None if self._garch_start is None else tuple(self._garch_start)
        return {**state, **self._options, "_garch_start": garch_start}

    def __setstate__(self, state: dict[str, Any]) -> None:
        options = {name: state[name] for name in _OPTIONS if name in state}
        KalmanBeta.__init__(self, state["_sample"], None, **options)
        self._resume(state["_start"], state["_formula"])
        self._whole = state["_whole"]
        if state.get("_garch_start") is not None:
            self._garch_start = GarchStart(*state["_garch_start"])
