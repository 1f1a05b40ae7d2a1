"""`KalmanBeta` for many assets."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..._util.typing import FloatArray, IntArray
from ..._util.validation import check_choice, check_int
from ...models import KalmanBeta
from ...models.kalman._batch import one_beta_paths
from ...models.kalman._results import COV_TYPES
from ...models.kalman._search import highest_peaks
from ...models.kalman._surface import Parameters, Surface
from .._engine.estimates import Estimates, each_asset
from .._engine.method import Task
from .._engine.refit import Fitted, copy_results, ols_variances, varying_columns


class Kalman(Fitted):
    uses_later_data = True
    note = "The betas are smoothed: they use the whole sample, later returns included."

    def __init__(
        self,
        task: Task,
        *,
        varying: Any = None,
        dynamics: str = "ar1",
        cov_type: str = "oim",
        maxiter: int = 200,
        min_nobs: int | None = None,
    ) -> None:
        super().__init__(task)
        self.varying, self.maxiter = (
            varying_columns(task, varying),
            check_int("maxiter", maxiter, 1),
        )
        self.walk = check_choice("dynamics", dynamics, ("ar1", "random-walk")) == "random-walk"
        self.cov_type = check_choice("cov_type", cov_type, COV_TYPES)
        names = [task.regressors[i] for i in self.varying]
        self.model = partial(KalmanBeta._from_sample, varying=names, dynamics=dynamics)
        levels = [name for name in task.regressors if not (self.walk and name in names)]
        prefixes = ("sigma2",) if self.walk else ("rho", "sigma2")
        self.columns = [
            *levels,
            *(f"{p}.{name}" for p in prefixes for name in names),
            "sigma2",
            "llf",
        ]
        self.require(task.x.shape[1] + 2 * len(names) + 2, min_nobs)
        # The standard errors of betas that do not move need the model, but for one plain case.
        plain = task.forecast or (task.x.shape[1], self.varying, cov_type) == (2, [1], "oim")
        self.batch = plain and len(names) == 1
        self.width = 128 if self.batch else 8

    def _surface(self, y: FloatArray) -> Surface:
        x = self.task.x[: len(y)]
        free = Parameters.free(x.shape[1], np.full(len(self.varying), 1.0 if self.walk else np.nan))
        return Surface(y.T, x, self.varying, free)

    def _maximise(self, surface: Surface) -> tuple[Parameters, Estimates]:
        peaks = highest_peaks(surface, None, self.maxiter)
        values, estimates = peaks.parameters, self.blank(len(peaks.llf))
        levels, rho = values.coefficients, values.rho
        if self.walk:
            levels, rho = np.delete(levels, self.varying, axis=1), rho[:, :0]
        estimates.params = np.column_stack([levels, rho, values.shock, values.noise, peaks.llf])
        for n in np.flatnonzero(~peaks.converged).tolist():
            estimates.reasons[n] = "the search did not converge: raise maxiter"
        for n in np.flatnonzero(~np.isfinite(peaks.llf)).tolist():
            estimates.reasons[n] = "the likelihood is not finite"
        return values, estimates

    def _each(
        self, y: FloatArray, values: Parameters, estimates: Estimates, run: str, **options: Any
    ) -> Any:
        def fit(n: int) -> Any:
            model = self.model(self.task.sample(y[:, n]))
            return getattr(model, run)(model._pack(values.of(n)), **options)

        assets = [n for n in range(y.shape[1]) if n not in estimates.reasons]
        return each_asset(assets, fit, estimates.reasons)

    def smooth(self, y: FloatArray, last: IntArray) -> Estimates:
        x, rows = self.task.x, self.task.rows
        values, estimates = self._maximise(self._surface(y))
        if not self.batch:
            for n, results in self._each(y, values, estimates, "smooth", cov_type=self.cov_type):
                copy_results(estimates, n, results._results, rows)
            return estimates
        mean, variance = one_beta_paths(y, x, 1, values, True)
        variance = np.where(values.shock.T == 0, ols_variances(y, x, values.noise), variance[rows])
        estimates.betas, estimates.se = mean[None, rows], np.sqrt(variance)[None]
        return estimates

    def _ahead(
        self, y: FloatArray, rows: IntArray, values: Parameters, estimates: Estimates
    ) -> tuple[FloatArray, FloatArray]:
        """Return the coefficients' mean over the horizon and its variance, given the parameters."""
        mean, variance = np.full((2, len(self.varying), len(rows), y.shape[1]), np.nan)
        if self.batch:
            paths = one_beta_paths(y, self.task.x[: len(y)], self.varying[0], values, False)
            mean[0], variance[0] = (path[rows] for path in paths)
        else:
            for n, output in self._each(y, values, estimates, "filter", return_ssm=True):
                mean[..., n] = output.filtered_state[:, rows]
                variance[..., n] = np.diagonal(output.filtered_state_cov)[rows].T

        # A shock j rows before the horizon ends adds reach[j] to the mean over the horizon.
        rho, shock, horizon = values.rho.T[:, None], values.shock.T[:, None], self.task.horizon
        reach = np.cumsum(rho[..., None] ** np.arange(horizon), axis=-1) / horizon
        carried = rho * reach[..., -1]
        betas = values.coefficients.T[:, None].repeat(len(rows), axis=1)
        betas[self.varying] += carried * (mean - betas[self.varying])
        variances = np.zeros_like(betas)
        variances[self.varying] = carried**2 * variance + shock * (reach**2).sum(axis=-1)
        return betas, variances

    def project(self, y: FloatArray, known: int, rows: IntArray) -> Estimates:
        surface = self._surface(y[:known])
        values, estimates = self._maximise(surface)
        betas, variances = self._ahead(y, rows, values, estimates)
        # The forecast is linear in the coefficients, so their errors add in squares.
        for error in surface.coefficient_errors(values):
            moved = replace(values, coefficients=values.coefficients + error)
            variances += (self._ahead(y, rows, moved, estimates)[0] - betas) ** 2
        estimates.betas, estimates.se = betas[1:], np.sqrt(variances[1:])
        return estimates
