"""The first step of a fit with GARCH volatility or t errors: a model of the OLS residuals."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import optimize

from ..._util.typing import FloatArray
from .._garch import check_garch_sample, checked_garch
from ._parameters import Specification

if TYPE_CHECKING:
    from ...kernels.garch import GarchFit


class GarchStart(NamedTuple):
    """What the GARCH recursion needs beside its parameters, so that new rows change no old one.

    The residuals at `coefficients` drive it. It sets out from `variance` at `row`.
    """

    coefficients: FloatArray
    variance: float
    row: int


def _ols(y: FloatArray, x: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the coefficients, and the residuals with NaN at gaps."""
    used = ~np.isnan(y + x @ np.ones(x.shape[1]))
    rows = (x, y) if used.all() else (x[used], y[used])
    coefficients = np.linalg.lstsq(*rows, rcond=None)[0]
    return coefficients, y - x @ coefficients


def garch_start(y: FloatArray, x: FloatArray, garch: FloatArray) -> GarchStart:
    """Return the start that a sample gives itself: its OLS fit and the arch package's backcast."""
    from ...kernels.garch import backcast

    (omega, on_square, on_variance), (coefficients, resid) = garch, _ols(y, x)
    variance = omega + (on_square + on_variance) * backcast(resid)
    return GarchStart(coefficients, float(variance), int(np.argmax(~np.isnan(resid))))


def garch_variances(
    y: FloatArray, x: FloatArray, garch: FloatArray, start: GarchStart
) -> FloatArray:
    """Return each row's GARCH variance given the earlier rows, and last the coming row's."""
    from ...kernels.garch import garch_variance

    resid = (y - x @ start.coefficients)[start.row :]
    omega, on_square, on_variance = garch.tolist()
    variances = garch_variance(resid, omega, on_square, on_variance, start.variance)
    return np.concatenate([np.full(start.row, start.variance), variances])


def _fit_student(resid: FloatArray) -> GarchFit:
    """Fit a t distribution around zero, as a GARCH whose variance does not move."""
    from ...kernels.garch import MAX_NU, MIN_NU, GarchFit, garch_loglike

    resid = resid[~np.isnan(resid)]
    unit = 1.4 * float(np.abs(resid).mean())
    scaled, scores = resid / unit, np.empty((2, 5, len(resid)))

    def depth(point: FloatArray) -> tuple[float, FloatArray]:
        variance, fatness = np.exp(point[0]), point[1]
        height = garch_loglike(np.array([0, variance, 0, 0, fatness]), scaled, 1.0, scores)
        return -height / len(resid), -scores[0, [1, 4]].mean(axis=1) * [variance, 1]

    bounds, options = [(-14, 5), (1 / MAX_NU, 1 / MIN_NU)], {"ftol": 1e-15, "gtol": 1e-9}
    best = optimize.minimize(depth, [0, 0.2], jac=True, bounds=bounds, options=options)
    variance, fatness = unit**2 * float(np.exp(best.x[0])), float(best.x[1])
    llf = -len(resid) * (best.fun + np.log(unit))
    free = (False, True, False, False, 1 / MAX_NU < fatness < 1 / MIN_NU)
    return GarchFit(0.0, variance, 0.0, 0.0, 1 / fatness, variance, llf, True, free)


class FirstStep(NamedTuple):
    """The fit to the OLS residuals, with those residuals and their variances at every row."""

    fit: GarchFit
    resid: FloatArray
    variances: FloatArray


def first_step(spec: Specification, y: FloatArray, x: FloatArray, name: Any) -> FirstStep:
    """Fit the noise of a model that is not plain, or raise `EstimationError`."""
    resid = _ols(y, x)[1]
    if spec.volatility == "constant":
        fit = _fit_student(resid)
        return FirstStep(fit, resid, np.full(len(y), fit.omega))
    # The residuals of stale prices differ from each other, so the returns are checked too.
    check_garch_sample(np.where(np.isnan(resid), np.nan, y), name)
    fit, variances = checked_garch(resid, name, constant_mean=False, student=spec.errors == "t")
    before = np.full(len(y) + 1 - len(variances), fit.start)
    return FirstStep(fit, resid, np.concatenate([before, variances[:-1]]))
