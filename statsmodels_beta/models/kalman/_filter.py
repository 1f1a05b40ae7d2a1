"""One asset's filter and smoother on bare arrays, for any of the model's options."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ..._util.typing import FloatArray
from ._noise import GarchStart, garch_start, garch_variances
from ._parameters import Parameters, Specification


def student_constant(nu: Any) -> Any:
    """Return the log density of Student's t at zero."""
    return special.gammaln((nu + 1) / 2) - special.gammaln(nu / 2) - np.log(np.pi * nu) / 2


class Filtered(NamedTuple):
    """The filter's output by row.

    `errors` are the prediction errors v, and `variances` their F, which under t errors is a
    squared scale. Both are NaN at gaps and at the rows that end a diffuse start, where `infinite`
    has the infinite part of F. `scales` is the noise's part of F. `means` and `state_variances`
    are those of the varying coefficients' deviations, (dates, states).
    """

    errors: Any
    variances: Any
    infinite: FloatArray
    means: Any
    state_variances: Any
    scales: Any
    fatness: float

    @property
    def obs_cov(self) -> FloatArray:
        """The noise variances under which a normal filter takes the same steps."""
        surprise = np.nan_to_num(self.errors**2 / self.variances)
        return self.scales * (1 + self.fatness * surprise) / (1 + self.fatness)

    @property
    def llf_obs(self) -> FloatArray:
        """Each row's log-likelihood. The rows that end a diffuse start count as in statsmodels."""
        surprise = self.errors**2 / self.variances
        if self.fatness:
            nu = 1 / self.fatness
            densities = student_constant(nu) - (nu + 1) / 2 * np.log1p(surprise / nu)
        else:
            densities = -(np.log(2 * np.pi) + surprise) / 2
        llf_obs = np.nan_to_num(densities - np.log(self.variances) / 2)
        starting = self.infinite > 0
        llf_obs[starting] = -np.log(2 * np.pi * self.infinite[starting]) / 2
        return llf_obs


@dataclass(frozen=True, eq=False)
class Filter:
    """The model on one asset's rows, with NaN for gaps.

    `state` is the first row's mean and covariance of the varying coefficients, and `garch_start`
    the start of the GARCH recursion, where these carry on from other rows.
    """

    spec: Specification
    y: FloatArray
    x: FloatArray
    state: tuple[FloatArray, FloatArray] | None = None
    garch_start: GarchStart | None = None

    def start_of_garch(self, values: Parameters) -> GarchStart:
        """Return the given start, or else these rows' own."""
        return self.garch_start or garch_start(self.y, self.x, values.garch.real)

    def noise_profile(self, values: Parameters) -> FloatArray:
        """Return Var(e) over ``values.noise`` at each row and the next, given the earlier rows."""
        if self.spec.volatility == "constant":
            return np.ones(len(self.y) + 1)
        return garch_variances(self.y, self.x, values.garch.real, self.start_of_garch(values))

    def run(self, values: Parameters, obs_cov: FloatArray | None = None) -> Filtered:
        """Filter at `values`, which may be complex.

        Given `obs_cov`, the noise is normal with those variances. The path is then linear in the
        coefficients, even in a model with t errors.
        """
        from ...kernels.kalman_filter import filter_rows

        varying, kind = self.spec.varying, values.coefficients.dtype
        resid = self.y - self.x @ values.coefficients
        fatness, scales = 0.0, obs_cov
        if scales is None:
            fatness = values.fatness
            scales = values.noise * (1 - 2 * fatness) * self.noise_profile(values)[:-1]
        mean: FloatArray = np.zeros(len(varying))
        cov: FloatArray = np.zeros((len(varying), len(varying)))
        if self.state is not None:
            mean, cov = self.state[0] - values.coefficients[varying], self.state[1]
        elif not self.spec.walk:
            cov = np.diag(values.shock / (1 - values.rho**2))
        rho, shock, mean, cov = (
            np.array(each, kind).ravel() for each in (values.rho, values.shock, mean, cov)
        )
        z, diffuse = np.ascontiguousarray(self.x[:, varying]), self.spec.walk and self.state is None
        output = filter_rows(resid, z, scales.astype(kind), fatness, rho, shock, mean, cov, diffuse)
        return Filtered(*output, scales, fatness)


class Smoothed(NamedTuple):
    """A smoothed path at given coefficients, as (dates, regressors), and how it depends on them.

    `loadings` (dates, states, regressors) are the varying coefficients' derivatives by all
    coefficients. `moments` are the GLS cross-products of the regressors and, last, the residuals.
    """

    mean: FloatArray
    variance: FloatArray
    loadings: FloatArray
    moments: FloatArray


def smooth(
    y: FloatArray, x: FloatArray, varying: list[int], values: Parameters, obs_cov: FloatArray
) -> Smoothed:
    """Smooth under normal noise. A random walk starts exactly at its entry in the coefficients."""
    from ...kernels.kalman_paths import smooth_columns

    rho, shock = np.array(values.rho), np.array(values.shock)
    start = np.zeros_like(shock) if rho[0] == 1 else shock / (1 - rho**2)
    data = np.ascontiguousarray(np.column_stack([x, y - x @ values.coefficients]))
    z = np.ascontiguousarray(x[:, varying])
    z[np.isnan(z)] = 0.0
    means, variances, moments = smooth_columns(data, z, obs_cov, rho, shock, start)
    mean, variance = np.empty(x.shape), np.zeros(x.shape)
    mean[:] = values.coefficients
    mean[:, varying] += means[..., -1]
    variance[:, varying] = variances
    return Smoothed(mean, variance, np.eye(x.shape[1])[varying] - means[..., :-1], moments)


def added_variance(loadings: FloatArray, varying: list[int], cov: FloatArray) -> FloatArray:
    """Return the variance (dates, regressors) that a path has from coefficients with this `cov`."""
    variance = np.empty((len(loadings), len(cov)))
    variance[:] = np.diag(cov)
    flat = loadings.reshape(-1, len(cov))
    variance[:, varying] = np.einsum("ij,ij->i", flat @ cov, flat).reshape(len(loadings), -1)
    return variance
