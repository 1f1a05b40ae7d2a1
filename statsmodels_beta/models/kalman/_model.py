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
from ...inputs._convert import check_full_rank
from ...inputs._formula import Formula, attach_formula
from ...inputs._new_rows import check_next_periods, following_sample, in_date_order, new_sample
from ...inputs._sample import Sample
from ._calibration import calibrate
from ._results import COV_TYPES, KalmanBetaResults, KalmanBetaResultsWrapper
from ._search import highest_peaks
from ._statespace_index import AnyCalendar
from ._surface import Parameters, Surface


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
    dynamics : {"ar1", "random-walk"}
        An AR(1) starts from its stationary distribution. A random walk has :math:`\rho = 1` and a
        diffuse start, and so has neither ``rho`` nor a long-run value among the parameters.
    missing : {"drop", "raise"}
        Whether NaN is a gap or an error.

    Notes
    -----
    The parameters are the regressors' long-run coefficients, then ``rho.<name>``, the shocks'
    variances ``sigma2.<name>``, and the variance of :math:`e_t`, ``sigma2``.

    References
    ----------
    Groenewold, N. and Fraser, P. (1999). Time-varying estimates of CAPM betas. Mathematics and
    Computers in Simulation 48, 531-539, eq. 1 and 2.
    """

    def __init__(
        self,
        endog: Data,
        exog: Data,
        *,
        varying: Any = None,
        dynamics: str = "ar1",
        missing: str = "drop",
    ) -> None:
        self._sample = sample = Sample.checked(endog, exog, missing)
        self.dynamics = check_choice("dynamics", dynamics, ("ar1", "random-walk"))
        self._varying = self._varying_columns(varying)
        self.varying = self._state_names = [sample.x_names[i] for i in self._varying]
        walks = self._varying if dynamics == "random-walk" else []
        self._coefficients = [i for i in range(len(sample.x_names)) if i not in walks]
        self._start: tuple[FloatArray, FloatArray] | None = None
        self._whole = sample  # A calibrated fit filters only the later rows of this.

        # statsmodels allows no NaN in exog, and a gap's regressors do not matter to the filter.
        y, x = np.where(sample.complete, sample.y, np.nan), np.nan_to_num(sample.x, nan=1.0)
        endog, exog = replace(sample, y=y, x=x).as_inputs()
        states = len(self._varying)
        initialization = "diffuse" if walks else "stationary"
        super().__init__(endog, states, exog, k_posdef=states, initialization=initialization)
        self.exog = self.data.exog = sample.x
        self.k_exog = len(sample.x_names)
        self["design"] = x[:, self._varying].T[None]
        self["selection"] = np.eye(states)

        prefixes = ("sigma2",) if walks else ("rho", "sigma2")
        extra = [f"{prefix}.{name}" for prefix in prefixes for name in self.varying]
        self._name_parameters([*extra, "sigma2"], [sample.x_names[i] for i in self._coefficients])
        self._param_names = self.data.param_names

    def _unpack(self, params: FloatArray) -> Parameters:
        count, states = len(self._coefficients), self.k_states
        coefficients = np.zeros(self.k_exog, dtype=params.dtype)
        coefficients[self._coefficients] = params[:count]
        rho = params[count : count + states] if self.dynamics == "ar1" else np.ones(states)
        return Parameters(coefficients, rho, params[-states - 1 : -1], params[-1])

    def _pack(self, values: Parameters) -> FloatArray:
        rho = values.rho if self.dynamics == "ar1" else values.rho[:0]
        return np.hstack([values.coefficients[self._coefficients], rho, values.shock, values.noise])

    def update(
        self,
        params: Data,
        transformed: bool = True,
        includes_fixed: bool = False,
        complex_step: bool = False,
    ) -> FloatArray:
        """Set the state-space matrices from the parameters."""
        params = super().update(params, transformed, includes_fixed, complex_step)
        if len(params) != len(self.param_names):
            raise ValueError(f"params needs a value for each of {listing(self.param_names, 20)}.")
        values = self._unpack(params)
        steady = values.coefficients.copy()
        steady[self._varying] = 0
        self["obs_intercept"] = (self.exog * steady).sum(axis=1)[None]  # eq. 1
        self["obs_cov", 0, 0] = values.noise
        self["state_intercept"] = (1 - values.rho) * values.coefficients[self._varying]  # eq. 2
        self["transition"] = np.diag(values.rho)
        self["state_cov"] = np.diag(values.shock)
        return params

    @property
    def start_params(self) -> FloatArray:
        """OLS, with betas that move a little. `fit` needs no start."""
        sample = self._sample.used
        noise = np.mean((sample.y - sample.x @ sample.ols_params) ** 2)
        shock = 0.01 * noise / np.mean(sample.x[:, self._varying] ** 2, axis=0)
        return self._pack(Parameters(sample.ols_params, np.full(self.k_states, 0.5), shock, noise))

    def transform_params(self, unconstrained: Data) -> FloatArray:
        """Map any numbers to valid parameters: tanh for rho, squares for variances."""
        raw = self._unpack(np.asarray(unconstrained) * 1.0)
        return self._pack(
            Parameters(raw.coefficients, np.tanh(raw.rho), raw.shock**2, raw.noise**2)
        )

    def untransform_params(self, constrained: Data) -> FloatArray:
        """Invert `transform_params`."""
        values = self._unpack(np.asarray(constrained) * 1.0)
        rho = np.arctanh(values.rho) if self.dynamics == "ar1" else values.rho
        return self._pack(
            Parameters(values.coefficients, rho, values.shock**0.5, values.noise**0.5)
        )

    def _checked(self, name: str, given: Mapping[Any, Any]) -> Parameters:
        """Check values given by name, and return them with NaN for the rest."""
        count = len(self._coefficients)
        params = np.full(len(self.param_names), np.nan)
        for key, value in given.items():
            at, label = self.param_names.index(key), f"{name}[{key!r}]"
            if at < count:
                params[at] = check_number(label, value)
            elif key.startswith("rho."):
                params[at] = check_number(label, value, -1, 1)
            else:
                params[at] = check_number(label, value, 0, closed=key != "sigma2")
        values = self._unpack(params)
        if self.dynamics == "random-walk":
            values.coefficients[self._varying] = np.nan
        return values

    def _require_estimable(self) -> None:
        if self._start is not None:
            raise UnavailableError(
                "This model continues from a given state, so it cannot be refitted. Build a new "
                "KalmanBeta on all the data."
            )
        self._sample.require_rows(self.k_exog + 2 * self.k_states + 2)
        check_full_rank(self._sample.used.x, self._sample.x_names, "exog")
        self._sample.require_noise()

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
            Fat tails make all but the
            sandwiches too small for the variances.
        maxiter : int
            The most Newton steps of each climb.
        disp : bool
            Accepted out of habit from statsmodels. Nothing is printed.
        """
        check_choice("cov_type", cov_type, COV_TYPES)
        self._require_estimable()
        fixed, start = self._checked("fix_params", self._fixed_params or {}), None
        if start_params is not None:
            if len(start_params) != len(self.param_names):
                raise ValueError(f"start_params needs each of {listing(self.param_names, 20)}.")
            start = self._checked(
                "start_params", dict(zip(self.param_names, start_params, strict=True))
            )
        surface = Surface(self._sample.y[None], self._sample.x, self._varying, fixed)
        peaks = highest_peaks(surface, start, check_int("maxiter", maxiter, 1))

        results = self.smooth(
            self._pack(peaks.parameters.of(0)), includes_fixed=True, cov_type=cov_type
        )
        if not np.isclose(results.llf, peaks.llf[0], rtol=1e-7, atol=1e-3):
            raise ValueError(
                f"The search found a log-likelihood of {peaks.llf[0]:.4f}, but the model's filter "
                f"gives {results.llf:.4f}. Either the filter's settings were changed, which fit "
                "does not support, or the data's scale is extreme: use percent or decimal returns."
            )
        results._results.mle_retvals = {"converged": bool(peaks.converged[0])}
        results._results.mle_settings = {"optimizer": "grid and Newton", "maxiter": maxiter}
        if not peaks.converged[0]:
            message = f"The climb did not finish in maxiter={maxiter} steps. Raise maxiter."
            warnings.warn(message, ConvergenceWarning, stacklevel=2)
        return results

    def fit_calibrated(
        self, *, initial_nobs: int = 50, source: str = "recursive", cov_type: str = "oim"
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
            As in `fit`. The standard error of rho takes the calibrated values as known.
        """
        check_choice("cov_type", cov_type, COV_TYPES)
        self._require_estimable()
        return calibrate(self, initial_nobs, source, cov_type)

    def _on(
        self,
        sample: Sample,
        start: tuple[FloatArray, FloatArray] | None = None,
        formula: Formula | None = None,
    ) -> Self:
        """Return the same model on other rows; `start` is the first row's state, if known."""
        model = type(self)(sample, None, varying=self.varying, dynamics=self.dynamics)
        model._resume(start, formula or self._formula)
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
        """Return the same model on other data."""
        check_keys("clone", kwargs, ())
        return self._on(new_sample(self._sample, endog, exog, self._formula))

    def _validate_out_of_sample_exog(self, exog: Data, out_of_sample: int) -> Any:
        if exog is not None:
            frame = in_date_order(self._new_exog(exog, follows=True))
            check_next_periods(self._sample.calendar, frame.index)
            exog = frame.to_numpy()
        return super()._validate_out_of_sample_exog(exog, out_of_sample)

    def simulate(self, params: Data, nsimulations: int, *, rng: Seed = None, **kwargs: Any) -> Any:
        """Simulate returns at given parameters. The other options are those of ``MLEModel``."""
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
        names = ("_sample", "varying", "dynamics", "_start", "_formula", "_whole")
        return {name: getattr(self, name) for name in names}

    def __setstate__(self, state: dict[str, Any]) -> None:
        KalmanBeta.__init__(
            self, state["_sample"], None, varying=state["varying"], dynamics=state["dynamics"]
        )
        self._resume(state["_start"], state["_formula"])
        self._whole = state["_whole"]
