"""`DCCBeta` for many assets."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..._util.typing import FloatArray, IntArray
from ...models._garch import MIN_GARCH_NOBS
from ...models.dcc._covariance import estimation_errors
from ...models.dcc._estimators import (
    DCCFit,
    fit_correlations,
    fit_series,
    parameter_names,
    stack_returns,
    with_gaps_after,
)
from .._engine.estimates import Estimates, each_asset
from .._engine.method import DEFAULT_OUTPUTS, Task
from .._engine.refit import Fitted

if TYPE_CHECKING:
    from ...kernels.garch import GarchFit


class DCC(Fitted):
    """Each asset's own DCC model with the factors."""

    uses_later_data = True
    outputs = (*DEFAULT_OUTPUTS, "alphas", "alphas_se", "resid_std")
    width = 16

    def __init__(self, task: Task, *, min_nobs: int | None = None) -> None:
        super().__init__(task)
        self.columns = ["const", *parameter_names(task.factors), "llf"]
        self.require(MIN_GARCH_NOBS, min_nobs)
        # Assets with the same complete rows share the factors' GARCH fits.
        self._factor_fits: dict[bytes, list[GarchFit]] = {}

    def _fit(self, y: FloatArray, known: int, coming: int) -> tuple[DCCFit, int]:
        """Fit on the first `known` rows, and run on to `coming` rows after `y`.

        Also return the position of the first row of the fit's arrays.
        """
        returns, first = stack_returns(y, self.task.x[: len(y), 1:])
        sample = returns[:, : known - first]
        of_asset = fit_series(sample[-1], "y")
        rows = np.packbits(np.r_[np.zeros(first, dtype=bool), ~np.isnan(sample[0])])
        key = rows.tobytes().rstrip(b"\0")
        if key not in self._factor_fits:
            named = zip(sample[:-1], self.task.factors, strict=True)
            self._factor_fits[key] = [fit_series(series, name) for series, name in named]
        fits = [*self._factor_fits[key], of_asset]
        return fit_correlations(with_gaps_after(returns, coming), fits, True, known - first), first

    def _keep_params(self, estimates: Estimates, n: int, fit: DCCFit) -> None:
        estimates.params[n] = [*fit.params, fit.correlations.loglikeobs(fit.params[0]).sum()]

    def smooth(self, y: FloatArray, last: IntArray) -> Estimates:
        estimates, rows = self.blank(y.shape[1]), self.task.rows
        for n, (fit, first) in each_asset(
            range(y.shape[1]),
            lambda n: self._fit(y[: last[n] + 1, n], last[n] + 1, 0),
            estimates.reasons,
        ):
            listed = slice(*np.searchsorted(rows, [first, last[n] + 1]))
            own, correlations = rows[listed] - first, fit.correlations
            paths = {
                "betas": correlations.betas[:, own],
                "alphas": fit.params[0],
                "resid_std": np.sqrt(correlations.resid_variance[own]),
            }
            if {"betas_se", "alphas_se"} & {*self.task.outputs}:
                cov, betas_se = estimation_errors(fit)
                paths.update(betas_se=betas_se[:, own], alphas_se=np.sqrt(cov[0, 0]))
            for name in paths.keys() & estimates.paths.keys():
                estimates.paths[name][..., listed, n] = paths[name]
            self._keep_params(estimates, n, fit)
        return estimates

    def project(self, y: FloatArray, known: int, rows: IntArray) -> Estimates:
        estimates, horizon = self.blank(y.shape[1]), self.task.horizon
        estimates.betas, estimates.se = (
            estimates.betas[:, : len(rows)],
            estimates.se[:, : len(rows)],
        )
        for n, (fit, first) in each_asset(
            range(y.shape[1]), lambda n: self._fit(y[:, n], known, 1), estimates.reasons
        ):
            following, correlations = rows + 1 - first, fit.correlations
            estimates.betas[..., n] = correlations.expected_betas(following, horizon).mean(axis=-1)
            # The next beta's error from the parameters, and that of past forecasts of this mean.
            past = correlations.past_forecast_errors(horizon).mean(axis=-1)
            variance = estimation_errors(fit).betas_se[:, following] ** 2
            estimates.se[..., n] = np.sqrt(variance + np.mean(past**2, axis=1, keepdims=True))
            self._keep_params(estimates, n, fit)
        return estimates
