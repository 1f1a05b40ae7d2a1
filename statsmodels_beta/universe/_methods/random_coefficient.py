"""`RandomCoefficientBeta` for many assets. Equation numbers are Lee and Chen's."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from ..._util.typing import FloatArray, IntArray
from ...models import RandomCoefficientBeta
from ...models.random_coefficient._estimators import maximum_likelihood, posterior, variance_parts
from .._engine.estimates import Estimates, each_asset
from .._engine.method import Task
from .._engine.paths import fit_model, fit_trial
from .._engine.refit import Fitted, copy_results, ols_variances, varying_columns


class RandomCoefficient(Fitted):
    uses_later_data = True
    outputs = (*Fitted.outputs, "alphas", "alphas_se", "resid_std")

    def __init__(
        self,
        task: Task,
        *,
        varying: Any = None,
        estimator: str = "mle",
        priors: Mapping[Any, float] | None = None,
        cov_type: str = "nonrobust",
        min_nobs: int | None = None,
    ) -> None:
        super().__init__(task)
        self.varying = varying_columns(task, varying)
        names = [task.regressors[i] for i in self.varying]
        self.columns = [*task.regressors, *(f"sigma2.{name}" for name in names), "sigma2", "llf"]
        self.require(len(self.columns), min_nobs)
        self.fit = partial(
            fit_model,
            partial(RandomCoefficientBeta._from_sample, varying=names),
            estimator=estimator,
            priors=priors,
            cov_type=cov_type,
        )
        plain = (estimator, priors is None, cov_type) == ("mle", True, "nonrobust")
        # With several factors, the standard errors of betas that do not vary need the model.
        self.batch = plain and 0 not in self.varying and (task.forecast or len(task.factors) == 1)
        if not self.batch:
            self.width = 8
            fit_trial(task, self.fit)

    def _each(self, y: FloatArray, estimates: Estimates) -> Any:
        return each_asset(
            range(y.shape[1]), lambda n: self.fit(self.task.sample(y[:, n])), estimates.reasons
        )

    def _maximise(self, y: FloatArray) -> FloatArray:
        x = self.task.x[: len(y)]
        return np.column_stack(maximum_likelihood(y.T, x, x[:, self.varying]))

    def smooth(self, y: FloatArray, last: IntArray) -> Estimates:
        x, rows, estimates = self.task.x, self.task.rows, self.blank(y.shape[1])
        if self.batch:
            params = estimates.params = self._maximise(y)
            mean, variance = posterior(
                y if len(rows) == len(y) else y[rows], x[rows], self.varying, params[:, :-1]
            )
            if (is_fixed := params[:, 2] == 0).any():  # Their variance is 0 so far.
                variance[1] += ols_variances(y, x, np.where(is_fixed, params[:, -2], 0.0))
            estimates.betas, estimates.se = mean[1:], np.sqrt(variance[1:], out=variance[1:])
            if "alphas_se" in self.extras:
                for n, results in self._each(y, estimates):
                    estimates.extras["alphas_se"][:, n] = results.bse[0]
        else:
            for n, results in self._each(y, estimates):
                copy_results(estimates, n, results, rows)
        if "alphas" in self.extras:
            estimates.extras["alphas"][:] = estimates.params[:, 0]
        if "resid_std" in self.extras:
            estimates.extras["resid_std"][:] = np.sqrt(estimates.params[:, -2])
        return estimates

    def project(self, y: FloatArray, known: int, rows: IntArray) -> Estimates:
        y, x, estimates = y[:known], self.task.x[:known], self.blank(y.shape[1])
        if self.batch:
            estimates.params = self._maximise(y)
        else:
            for n, results in self._each(y, estimates):
                estimates.params[n] = [*results.params, results.llf]
        count, variances = x.shape[1], estimates.params[:, x.shape[1] : -1]
        weights = np.nan_to_num(1 / (variance_parts(x, self.varying) @ variances.T))
        weights[np.isnan(y)] = 0.0
        x = np.nan_to_num(x)
        information = np.einsum("tn,tij->nij", weights, x[:, :, None] * x[:, None])
        information[np.isnan(variances).any(axis=1)] = np.eye(count)
        # The error of the long-run value (eq. 8), and that of a mean of `horizon` new draws.
        errors = np.diagonal(np.linalg.inv(information), axis1=1, axis2=2).copy()
        errors[:, self.varying] += variances[:, :-1] / self.task.horizon
        estimates.betas, estimates.se = (
            values.T[1:count, None].repeat(len(rows), axis=1)
            for values in (estimates.params, np.sqrt(errors))
        )
        return estimates
