"""Kalman fits and paths for many assets, on bare arrays."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._util.errors import EstimationError
from ..._util.typing import BoolArray, FloatArray
from ._filter import Filter, added_variance, smooth
from ._information import Information
from ._noise import first_step
from ._parameters import Parameters, Specification
from ._search import highest_peaks
from ._surface import StudentSurface, Surface


@dataclass(frozen=True, eq=False)
class Fits:
    """Each asset's estimates, and for the position of each that has none, the `failures`.

    `surface` is the one that gave the coefficients.
    """

    parameters: Parameters
    llf: FloatArray
    converged: BoolArray
    failures: dict[int, EstimationError]
    surface: Surface

    def coefficient_errors(self) -> FloatArray:
        """Return independent errors (errors, assets, regressors) of the coefficients."""
        errors, nu = self.surface.coefficient_errors(self.parameters), self.parameters.nu
        # Weights that depend on the errors overstate a row's information by this ratio.
        return errors * np.sqrt((nu + 3) / (nu + 1)) if nu.size else errors


def fit_assets(
    spec: Specification,
    y: FloatArray,
    x: FloatArray,
    fixed: Parameters,
    start: Parameters | None = None,
    maxiter: int = 200,
    name: Any = "y",
) -> Fits:
    """Fit each row of `y`, which is (assets, dates). `name` is for error messages.

    A model that is not plain takes three steps. Its GARCH and nu are fitted to the OLS residuals.
    The normal likelihood, on rows weighted by that fit, gives the coefficients. Under t errors,
    the t likelihood then gives the dynamics and the noise's size.
    """
    if spec.plain:
        surface = Surface(y, x, spec.varying, fixed)
        peaks = highest_peaks(surface, start, maxiter)
        return Fits(peaks.parameters, peaks.llf, peaks.converged, {}, surface)

    # An asset whose first step fails keeps these values, which lets the others go on with it.
    variances, resid = np.ones(y.shape), np.zeros(y.shape)
    garch, nu, failures = np.zeros((len(y), 3)), np.full((len(y), 1), 100.0), {}
    for n in range(len(y)):
        try:
            fit, resid[n], variances[n] = first_step(spec, np.ascontiguousarray(y[n]), x, name)
        except EstimationError as error:
            failures[n] = error
        else:
            garch[n], nu[n] = (fit.omega, fit.alpha, fit.beta), fit.nu
    # The value of `Parameters.noise` that gives the first step's variances.
    unit = np.ones(len(y)) if spec.volatility == "garch" else variances[:, 0]
    first = {"garch": garch} if spec.volatility == "garch" else {}
    if spec.errors == "normal":
        surface = Surface(y, x, spec.varying, fixed, variances)
        peaks = highest_peaks(surface, start, maxiter)
        return Fits(
            replace(peaks.parameters, **first), peaks.llf, peaks.converged, failures, surface
        )

    scales = variances * (nu - 2) / nu
    expected = (nu * scales + resid**2) / (nu + 1)
    surface = Surface(y, x, spec.varying, fixed, expected / unit[:, None])
    weighted = highest_peaks(surface, None, maxiter)
    coefficients = weighted.parameters.coefficients
    student = StudentSurface(
        y, x, spec.varying, fixed, coefficients, scales / unit[:, None], nu[:, 0], unit
    )
    peaks = highest_peaks(student, start, maxiter)
    values = replace(peaks.parameters, nu=nu, **first)
    return Fits(values, peaks.llf, peaks.converged & weighted.converged, failures, surface)


def one_beta_paths(
    y: FloatArray, x: FloatArray, column: int, values: Parameters, smooth: bool
) -> tuple[FloatArray, FloatArray]:
    """Return the mean and variance of a plain model's one varying coefficient, shaped like `y`.

    `y` is (dates, assets), and `values` has a leading axis of assets. The path is smoothed, or
    else filtered; a filtered random walk has infinite variance until its first complete row.
    """
    from ...kernels.kalman_paths import paths

    resid = np.ascontiguousarray(y - np.einsum("tk,kn->tn", x, values.coefficients.T.copy()))
    z, rho, shock = x[:, column].copy(), values.rho[:, 0].copy(), values.shock[:, 0].copy()
    mean, variance = paths(resid, z, rho, shock, np.array(values.noise), smooth)
    mean += values.coefficients[:, column]
    return mean, variance


def _one_path(
    rows: Filter, values: Parameters, obs_cov: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Smooth a single varying coefficient, on rows that are scaled to unit noise."""
    from ...kernels.kalman_paths import paths

    (column,), sizes = rows.spec.varying, np.sqrt(obs_cov)
    resid, z = (rows.y - rows.x @ values.coefficients) / sizes, rows.x[:, column] / sizes
    own = paths(resid.reshape(-1, 1), z, values.rho.copy(), values.shock.copy(), np.ones(1), True)
    mean, variance = np.tile(values.coefficients, (len(z), 1)), np.zeros(rows.x.shape)
    mean[:, column] += own[0][:, 0]
    variance[:, column] = own[1][:, 0]
    return mean, variance


def smoothed_path(
    rows: Filter, values: Parameters, cov_type: str = "none", needed: slice = slice(None)
) -> tuple[FloatArray, FloatArray]:
    """Return the path and its variance (dates, regressors), as in the model's results.

    A coefficient that does not move gets the coefficients' error, from the covariance of
    `cov_type`. That is slow, and skipped if all regressors at the positions `needed` move.
    """
    spec, varying, count = rows.spec, rows.spec.varying, rows.x.shape[1]
    if spec.errors == "t":
        obs_cov = rows.run(values).obs_cov
    else:
        obs_cov = values.noise * rows.noise_profile(values)[:-1]
    constant = np.ones(count, dtype=bool)
    constant[varying] = values.shock == 0
    with_errors = cov_type != "none" and constant[needed].any()
    if len(varying) == 1 and not with_errors:
        return _one_path(rows, values, obs_cov)

    mean, variance, loadings, moments = smooth(rows.y, rows.x, varying, values, obs_cov)
    if spec.walk:
        # The unknown levels are estimated by GLS, given the other coefficients.
        level_cov = np.linalg.inv(moments[np.ix_(varying, varying)])
        on_levels, fitted = loadings[..., varying], level_cov @ moments[varying]
        mean[:, varying] += on_levels @ fitted[:, -1]
        variance[:, varying] += (on_levels @ level_cov * on_levels).sum(axis=-1)
        loadings = loadings - on_levels @ fitted[:, :-1]

    if with_errors:
        params, cov, known = spec.pack(values), np.zeros((count, count)), len(spec.long_run)
        information = Information(rows, params, np.ones(len(params), dtype=bool))
        block = information.given_first_step(cov_type)[:known, :known]
        cov[np.ix_(spec.long_run, spec.long_run)] = np.nan_to_num(block)
        variance[:, constant] += added_variance(loadings, varying, cov)[:, constant]
    return mean, variance


def refitted_paths(
    spec: Specification, y: FloatArray, x: FloatArray, fixed: Parameters
) -> FloatArray:
    """Return the smoothed paths (regressors, dates, assets) of fits to each column of `y`."""
    fits = fit_assets(spec, y.T, x, fixed)
    values = fits.parameters
    means = np.repeat(values.coefficients.T[:, None], len(y), axis=1)
    if spec.plain and len(spec.varying) == 1:
        means[spec.varying] = one_beta_paths(y, x, spec.varying[0], values, True)[0]
        return means
    for n in range(y.shape[1]):
        if n in fits.failures or not np.isfinite(fits.llf[n]):
            means[..., n] = np.nan
        else:
            means[..., n] = smoothed_path(Filter(spec, y[:, n], x), values.of(n))[0].T
    return means
