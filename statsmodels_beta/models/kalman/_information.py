"""Scores, information matrices and the parameters' covariance in `KalmanBeta`.

statsmodels differentiates with steps of at least 1e-9 or 1e-6, whatever a parameter's size. That
is coarse for the variance of daily decimal returns, so these steps are imaginary or relative.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._util.errors import EstimationError
from ..._util.typing import BoolArray, FloatArray
from .._garch import garch_covariance
from .._likelihood import invert_information, sandwich_covariance
from ._filter import Filter
from ._noise import first_step
from ._parameters import MAX_RHO, Parameters

COV_TYPES = {
    "oim": "Harvey's information matrix",
    "opg": "the outer product of the scores",
    "approx": "the Hessian",
    "robust": "a sandwich on Harvey's information matrix",
    "robust_oim": "a sandwich on Harvey's information matrix",
    "robust_approx": "a sandwich on the Hessian",
    "none": "nothing: they were not asked for",
}

_STEP = 1e-30  # Imaginary steps lose no digits, so they can be this small.


def noise_vanishes(rows: Filter, values: Parameters) -> bool:
    """Say whether the moving coefficients take up all but a ten-thousandth of the variance."""
    squares = rows.x[:, rows.spec.varying] ** 2 / rows.noise_profile(values)[:-1, None]
    return bool(values.noise <= 1e-4 * np.nanmean(squares, axis=0) @ values.shock)


@dataclass(frozen=True, eq=False)
class Information:
    """The likelihood's derivatives at `params`, of which the user has left some `free`."""

    rows: Filter
    params: FloatArray
    free: BoolArray

    @cached_property
    def estimated(self) -> BoolArray:
        """Which parameters are not fixed, on a boundary, without effect, or from the first step."""
        values = self.rows.spec.unpack(self.params)
        moving, limited = values.shock > 0, np.abs(np.abs(values.rho) - MAX_RHO) < 1e-9
        inside = Parameters(
            np.ones_like(values.coefficients),
            (moving & ~limited).astype(float),
            moving.astype(float),
            not noise_vanishes(self.rows, values),
            np.zeros_like(values.garch),
            np.zeros_like(values.nu),
        )
        return self.rows.spec.pack(inside).astype(bool) & self.free

    def _derivatives_at(self, params: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return each row's score, and Harvey's information matrix, zero where not `estimated`."""
        rows, free, count = self.rows, self.estimated, len(params)
        if not free.any():
            return np.zeros((1, count)), np.zeros((count, count))
        if rows.spec.volatility == "garch":
            rows = replace(rows, garch_start=rows.start_of_garch(rows.spec.unpack(params)))
        runs = [
            rows.run(rows.spec.unpack(params + step)) for step in _STEP * 1j * np.eye(count)[free]
        ]
        used, fatness = ~np.isnan(runs[0].errors), runs[0].fatness
        error, variance = runs[0].errors.real[used], runs[0].variances.real[used]
        of_mean = np.array([run.errors.imag[used] for run in runs]) / (_STEP * np.sqrt(variance))
        of_variance = np.array([run.variances.imag[used] for run in runs]) / (_STEP * variance)

        # Under t errors a large error gets a low weight, and a row holds less information.
        standardized = error / np.sqrt(variance)
        weighted = standardized * (1 + fatness) / (1 + fatness * standardized**2)
        scores, information = np.zeros((len(error), count)), np.zeros((count, count))
        scores[:, free] = ((weighted * standardized - 1) * of_variance / 2 - weighted * of_mean).T
        products = (1 + fatness) * of_mean @ of_mean.T + of_variance @ of_variance.T / 2
        information[np.ix_(free, free)] = products / (1 + 3 * fatness)
        return scores, information

    @cached_property
    def _derivatives(self) -> tuple[FloatArray, FloatArray]:
        return self._derivatives_at(self.params)

    def _negative_hessian(self) -> FloatArray:
        """Difference the score, with steps of a ten-thousandth of a standard error."""
        information = self._derivatives[1]
        hessian = np.zeros_like(information)
        for at in np.flatnonzero(self.estimated):
            step = 1e-4 / np.sqrt(information[at, at]) * np.eye(len(hessian))[at]
            ahead, behind = (self._derivatives_at(self.params + s)[0] for s in (step, -step))
            hessian[at] = (ahead - behind).sum(axis=0) / (2 * step[at])
        return -(hessian + hessian.T) / 2

    def given_first_step(self, cov_type: str) -> FloatArray:
        """Return the covariance of the `estimated` parameters, with NaN for the others."""
        if cov_type == "none":
            return np.full((len(self.params), len(self.params)), np.nan)
        scores, information = self._derivatives
        if cov_type == "opg":
            information = scores.T @ scores
        elif cov_type in ("approx", "robust_approx"):
            information = self._negative_hessian()
        cov = invert_information(information, self.estimated)
        if np.isnan(cov).all():
            # The variances cannot be told apart, but the coefficients still have errors.
            coefficients = np.arange(len(cov)) < len(self.rows.spec.long_run)
            cov = invert_information(information, self.estimated & coefficients)
        return sandwich_covariance(cov, scores) if cov_type.startswith("robust") else cov

    def covariance(self, cov_type: str) -> FloatArray:
        """Return `given_first_step`, with the first step's own sandwich as a separate block."""
        cov, spec = self.given_first_step(cov_type), self.rows.spec
        if spec.plain:
            return cov
        # Rows that the first step cannot be fitted to leave its block NaN.
        with suppress(EstimationError):
            step = first_step(spec, self.rows.y, self.rows.x, "y")
            order = ["mean", "omega", "arch", "garch", "nu"]
            at = [order.index(name) for name in spec.first_step_names]
            cov[-len(at) :, -len(at) :] = garch_covariance(step.resid, step.fit)[np.ix_(at, at)]
        known = ~np.isnan(np.diag(cov))
        return np.where(np.outer(known, known), np.nan_to_num(cov), np.nan)
