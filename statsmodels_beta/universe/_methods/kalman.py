"""`KalmanBeta` for many assets."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._util.typing import FloatArray, IntArray
from ..._util.validation import check_choice, check_int
from ...models._constancy import clustering_pvalue
from ...models._garch import MIN_GARCH_NOBS
from ...models.kalman._batch import Fits, fit_assets, one_beta_paths, smoothed_path
from ...models.kalman._filter import Filter
from ...models.kalman._information import COV_TYPES
from ...models.kalman._parameters import Parameters, Specification
from ...models.kalman._summary import LOW_RHO
from .._engine.estimates import Estimates, each_asset
from .._engine.method import Task
from .._engine.parallel import Runner
from .._engine.refit import Fitted, ols_variances, varying_columns


class Kalman(Fitted):
    uses_later_data = True
    note = "The betas are smoothed: they use the whole sample, later returns included."
    outputs = (*Fitted.outputs, "alphas", "alphas_se", "resid_std")
    _fleeting = 0

    def __init__(
        self,
        task: Task,
        *,
        varying: Any = None,
        dynamics: str = "ar1",
        volatility: str = "constant",
        errors: str = "normal",
        cov_type: str = "oim",
        maxiter: int = 200,
        min_nobs: int | None = None,
    ) -> None:
        super().__init__(task)
        self.varying = varying_columns(task, varying)
        self.spec = Specification(task.regressors, self.varying, dynamics, volatility, errors)
        self.maxiter = check_int("maxiter", maxiter, 1)
        self.cov_type = check_choice("cov_type", cov_type, COV_TYPES)
        self.columns = [*self.spec.names, "llf"]
        self.require(self.spec.min_nobs, min_nobs)
        if volatility == "garch":
            self.min_nobs = max(self.min_nobs, MIN_GARCH_NOBS)
        self.one_plain_beta = self.spec.plain and len(self.varying) == 1
        # Wide blocks spread the search's own overhead, and narrow ones share out slow fits.
        self.width = 256 if self.one_plain_beta else 32

    def run(self, y: FloatArray, runner: Runner) -> Estimates:
        estimates = super().run(y, runner)
        if self.spec.volatility == "constant" and not self.spec.walk:
            self._fleeting = self._count_fleeting(y, estimates.params)
        return estimates

    def _count_fleeting(self, y: FloatArray, params: FloatArray) -> int:
        """Return how many assets have a low rho, or zero if their residuals seldom cluster."""
        first, states = len(self.spec.long_run), len(self.varying)
        rho, shock = np.split(params[:, first : first + 2 * states], 2, axis=1)
        assets = np.flatnonzero(((rho < LOW_RHO) & (shock > 0)).any(axis=1))
        # A dozen, evenly spread, tell enough.
        samples = (self.task.sample(y[:, n]) for n in assets[:: len(assets) // 12 + 1])
        clustered = [clustering_pvalue(each) < 0.05 for each in samples if each.nobs >= 20]
        return len(assets) if 2 * sum(clustered) > len(clustered) else 0

    def notes(self) -> list[str]:
        if not self._fleeting:
            return super().notes()
        return [
            *super().notes(),
            f"Assets with rho below {LOW_RHO}: {self._fleeting}. Large residuals cluster, so their "
            "paths may be volatility mistaken for beta. Refit with volatility='garch' and "
            "errors='t'.",
        ]

    def _fit(self, y: FloatArray) -> tuple[Fits, Estimates]:
        x, estimates = self.task.x[: len(y)], self.blank(y.shape[1])
        fits = fit_assets(self.spec, y.T, x, self.spec.nothing_fixed(), maxiter=self.maxiter)
        estimates.params = np.column_stack([self.spec.pack(fits.parameters), fits.llf])
        for n in np.flatnonzero(~fits.converged).tolist():
            estimates.reasons[n] = "the search did not converge: raise maxiter"
        for n in np.flatnonzero(~np.isfinite(fits.llf)).tolist():
            estimates.reasons[n] = "the likelihood is not finite"
        estimates.reasons.update({n: error.reason for n, error in fits.failures.items()})
        return fits, estimates

    def _smooth_market_model(self, y: FloatArray, values: Parameters, estimates: Estimates) -> None:
        """Fill in the betas of the plain model on one factor, for all assets at once."""
        x, rows = self.task.x, self.task.rows
        mean, variance = one_beta_paths(y, x, 1, values, True)
        if len(rows) < len(y):
            mean, variance = mean[rows], variance[rows]
        if len(still := np.flatnonzero(values.shock[:, 0] == 0)):
            variance[:, still] = ols_variances(y.take(still, axis=1), x, values.noise[still])
        estimates.betas, estimates.se = mean[None], np.sqrt(variance, out=variance)[None]

    def smooth(self, y: FloatArray, last: IntArray) -> Estimates:
        x, rows = self.task.x, self.task.rows
        fits, estimates = self._fit(y)
        at_once = self.one_plain_beta and (x.shape[1], self.varying, self.cov_type) == (
            2,
            [1],
            "oim",
        )
        if at_once:
            self._smooth_market_model(y, fits.parameters, estimates)
            if not self.extras:
                return estimates

        def paths(n: int) -> dict[str, FloatArray]:
            asset, values = Filter(self.spec, y[:, n].copy(), x), fits.parameters.of(n)
            needed = slice(0 if "alphas_se" in self.extras else 1, None)
            mean, variance = smoothed_path(asset, values, self.cov_type, needed)
            se = np.sqrt(variance)
            each = {"alphas": mean[:, 0], "alphas_se": se[:, 0]}
            if "resid_std" in self.extras:
                each["resid_std"] = np.sqrt(values.noise * asset.noise_profile(values))
            return each if at_once else {**each, "betas": mean.T[1:], "betas_se": se.T[1:]}

        fitted = [n for n in range(y.shape[1]) if n not in estimates.reasons]
        for n, each in each_asset(fitted, paths, estimates.reasons):
            for name in each.keys() & estimates.paths.keys():
                estimates.paths[name][..., n] = each[name][..., rows]
        return estimates

    def _filtered(
        self, y: FloatArray, known: int, rows: IntArray, sets: list[Parameters], fitted: list[int]
    ) -> FloatArray:
        """Return the varying coefficients' means and variances as (2, sets, states, rows, assets).

        The `sets` of parameters differ from the first in their coefficients only.
        """
        x = self.task.x[: len(y)]
        moments = np.full((2, len(sets), len(self.varying), len(rows), y.shape[1]), np.nan)
        if self.one_plain_beta:
            for at, values in enumerate(sets):
                mean, variance = one_beta_paths(y, x, self.varying[0], values, False)
                moments[0, at, 0], moments[1, at, 0] = mean[rows], variance[rows]
            return moments
        for n in fitted:
            asset, obs_cov = Filter(self.spec, y[:, n].copy(), x), None
            if self.spec.volatility == "garch":
                past = Filter(self.spec, asset.y[:known], x[:known])
                asset = replace(asset, garch_start=past.start_of_garch(sets[0].of(n)))
            for at, values in enumerate(each.of(n) for each in sets):
                output = asset.run(values, obs_cov)
                obs_cov = output.obs_cov
                moments[0, at, ..., n] = (output.means[rows] + values.coefficients[self.varying]).T
                moments[1, at, ..., n] = output.state_variances[rows].T
        return moments

    def project(self, y: FloatArray, known: int, rows: IntArray) -> Estimates:
        fits, estimates = self._fit(y[:known])
        values, varying, horizon = fits.parameters, self.varying, self.task.horizon
        # The forecast is linear in the coefficients, so their independent errors add in squares.
        levels = np.array([values.coefficients, *(values.coefficients + fits.coefficient_errors())])
        sets = [replace(values, coefficients=each) for each in levels]
        fitted = [n for n in range(y.shape[1]) if n not in estimates.reasons]
        means, variances = self._filtered(y, known, rows, sets, fitted)

        # A shock j rows before the horizon ends adds reach[j] to the mean over the horizon.
        rho, shock = values.rho.T[:, None], values.shock.T[:, None]
        reach = np.cumsum(rho[..., None] ** np.arange(horizon), axis=-1) / horizon
        carried = rho * reach[..., -1]
        betas = levels.transpose(0, 2, 1)[:, :, None].repeat(len(rows), axis=2)
        betas[:, varying] += carried * (means - betas[:, varying])
        variance = ((betas[1:] - betas[0]) ** 2).sum(axis=0)
        variance[varying] += carried**2 * variances[0] + shock * (reach**2).sum(axis=-1)
        estimates.betas, estimates.se = betas[0, 1:], np.sqrt(variance[1:])
        return estimates
