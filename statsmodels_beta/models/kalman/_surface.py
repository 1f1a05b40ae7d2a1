"""The likelihood of `KalmanBeta` for many assets, with all but its dynamics concentrated out."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from ..._util.typing import FloatArray, IntArray

MAX_RHO = 0.999


@dataclass(frozen=True, eq=False)
class Parameters:
    """One value per regressor, two per varying coefficient, and the noise variance.

    Arrays may have a leading axis of assets. A random walk has rho = 1, and its entry in
    `coefficients` is its starting level. Where these say what is fixed, NaN marks what is not.
    """

    coefficients: FloatArray
    rho: FloatArray
    shock: FloatArray
    noise: Any

    @classmethod
    def free(cls, regressors: int, rho: FloatArray) -> Self:
        """Leave everything to be estimated but the entries of `rho` that are not NaN."""
        return cls(np.full(regressors, np.nan), rho, np.full(len(rho), np.nan), np.nan)

    def of(self, asset: int) -> "Parameters":
        """Return one asset's."""
        return Parameters(
            self.coefficients[asset], self.rho[asset], self.shock[asset], self.noise[asset]
        )


class Lanes(NamedTuple):
    """A kernel's arguments, with each asset's points padded to whole vectors."""

    jobs: IntArray
    dynamics: FloatArray
    states: tuple[int, ...]
    shape: tuple[int, ...]

    def used(self, output: FloatArray) -> FloatArray:
        """Turn an output's last axis into (assets, points), without the padding."""
        return output.reshape(*output.shape[:-1], self.shape[0], -1)[..., : self.shape[1]]


def log_product(mantissa: FloatArray, power: FloatArray) -> FloatArray:
    """Return the logarithm of a product as the kernels keep it."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log(mantissa) + power * np.log(2)


class Surface:
    """Log-likelihoods over the coordinates (u..., s..., log noise), of which `free` can move.

    Each varying coefficient has u = atanh(rho) and s = log(1 + theta). Theta is its variance in
    units of about that variance's standard error under constant coefficients. So the likelihood is
    near quadratic by the boundary s = 0, and its peaks are about equally wide at every rho. The
    noise is a coordinate only where a fixed shock variance keeps it from being concentrated out.

    `y` is (assets, dates) and `x` is (dates, regressors), with NaN for gaps. If given,
    `variances` is shaped like `y`, and each row's Var(e) is its entry times the noise.
    """

    def __init__(
        self,
        y: FloatArray,
        x: FloatArray,
        varying: list[int],
        fixed: Parameters,
        variances: FloatArray | None = None,
    ) -> None:
        self.fixed, self.states, self.diffuse = fixed, len(varying), bool(fixed.rho[0] == 1)
        known = ~np.isnan(fixed.coefficients)
        # The levels of random walks come first, so that their pivots give their information.
        self._order = [i for i in dict.fromkeys([*varying, *range(x.shape[1])]) if not known[i]]
        self._y = np.ascontiguousarray(y - x @ np.nan_to_num(fixed.coefficients))
        seen, x = ~np.isnan(self._y + x.sum(axis=1)), np.nan_to_num(x)
        self._y[~seen] = np.nan
        self._x, self._z = (np.ascontiguousarray(x[:, at]) for at in (self._order, varying))
        stops = seen.shape[1] - seen[:, ::-1].argmax(axis=1)
        self._jobs = np.column_stack([np.arange(len(y)), seen.argmax(axis=1), stops])
        self._nobs = np.maximum(seen.sum(axis=1), 1.0)
        self._variances = np.empty((0, 0)) if variances is None else np.ascontiguousarray(variances)
        weights = seen if variances is None else np.where(seen, 1 / variances, 0.0)
        self._mean_squares = np.einsum("nt,mt->nm", weights, self._z.T.copy() ** 2)
        self._mean_squares /= self._nobs[:, None]

        anchored = np.isnan(fixed.noise) and (fixed.shock > 0).any()
        self.free = np.r_[np.isnan(fixed.rho) & (fixed.shock != 0), np.isnan(fixed.shock), anchored]
        # At the top of s, the noise is about a millionth of the variance.
        top = np.log(1e5 * self._nobs**2 if self.diffuse else 1e6 * np.sqrt(self._nobs))
        self.lower = np.r_[np.repeat([-np.arctanh(MAX_RHO), 0], self.states), -14]
        self.upper = np.tile(np.r_[-self.lower[:-1], 5], (len(y), 1))
        self.upper[:, self.states : -1] = top[:, None]

        # Filtering OLS residuals in place of y keeps digits when the fit is close.
        still = np.zeros((len(y), 1, self.states))
        ols = self._concentrate(np.arange(len(y)), still, still, np.full((len(y), 1), np.nan))
        self._ols, self._ols_noise = ols[0][:, 0], ols[1][:, 0]
        self._y -= np.einsum("nk,kt->nt", self._ols, self._x.T.copy())

    def _shock_unit(self, assets: IntArray, rho: FloatArray) -> FloatArray:
        """Return the shock's variance over the noise's at theta = 1."""
        nobs, mean_square = self._nobs[assets, None, None], self._mean_squares[assets, None]
        if self.diffuse:
            return 10 / (nobs**2 * mean_square)
        return (1 - rho**2) * np.sqrt(((1 - rho**2) / (1 + rho**2) + 1 / nobs) / nobs) / mean_square

    def _dynamics(self, assets: IntArray, points: FloatArray) -> tuple[FloatArray, ...]:
        """Return rho, shock over noise, and the noise (NaN to concentrate it out)."""
        fixed, u, s = self.fixed, points[..., : self.states], points[..., self.states : -1]
        rho = np.where(np.isnan(fixed.rho), np.tanh(u), fixed.rho)
        noise = np.full(points.shape[:2], fixed.noise)
        if self.free[-1]:
            noise = self._ols_noise[assets, None] * np.exp(points[..., -1])
        given = np.where(fixed.shock == 0, 0.0, fixed.shock / noise[..., None])
        ratio = np.where(np.isnan(fixed.shock), np.expm1(s) * self._shock_unit(assets, rho), given)
        return rho, ratio, noise

    def _regress(
        self, assets: IntArray, rho: FloatArray, ratio: FloatArray
    ) -> tuple[FloatArray, ...]:
        """Return the innovations' swept moments, their pivots and the sum of log-variances."""
        from ...kernels._algebra import sweep
        from ...kernels.kalman_likelihood import innovation_moments

        k, lanes = len(self._order), self._lanes(assets, rho, ratio)
        count = lanes.dynamics.shape[1]
        moments, products = np.empty((k + 1, k + 1, count)), np.empty((2, count))
        data, sizes = (self._y, self._x, self._z, self._variances), ((0,) * (k + 1), lanes.states)
        innovation_moments(
            *data, lanes.jobs, lanes.dynamics, *sizes, moments.reshape(-1, count), products
        )
        pivots = np.empty((k + 2, count))
        sweep(moments, k, pivots)
        return lanes.used(moments), lanes.used(pivots), -lanes.used(log_product(*products))

    def _lanes(
        self, assets: IntArray, rho: FloatArray, shock: FloatArray, *further: FloatArray
    ) -> Lanes:
        """Lay out values of shape (assets, points, states) as the kernels take them."""
        from ...kernels._lanes import WIDTH

        start = np.zeros_like(shock) if self.diffuse else shock / (1 - rho**2)
        values = np.concatenate([rho, shock, start, *further], axis=2).transpose(2, 0, 1)
        points = rho.shape[1]
        vectors = -(-points // WIDTH)
        dynamics = np.empty((len(values), len(assets), vectors * WIDTH))
        dynamics[..., :points], dynamics[..., points:] = values, values[..., :1]
        jobs = self._jobs[assets].repeat(vectors, axis=0)
        return Lanes(jobs, dynamics.reshape(len(values), -1), (0,) * self.states, rho.shape[:2])

    def _concentrate(
        self, assets: IntArray, rho: FloatArray, ratio: FloatArray, noise: FloatArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return the best coefficients and noise variance, and the log-likelihood."""
        k, (moments, pivots, log_det) = len(self._order), self._regress(assets, rho, ratio)
        # A random walk's unknown level is integrated out: it costs a row, and adds the log of its
        # information. This equals the likelihood of statsmodels' exact diffuse start.
        levels, nobs = self.states * self.diffuse, self._nobs[assets, None]
        ssr = moments[k, k]
        with np.errstate(divide="ignore", invalid="ignore"):
            log_det += np.log(pivots[:levels]).sum(axis=0)
            noise = np.where(np.isnan(noise), ssr / (nobs - levels), noise)
            deviance = log_det + (nobs - levels) * np.log(noise) + ssr / noise
        return (
            moments[:k, k].transpose(1, 2, 0),
            noise,
            -(nobs * np.log(2 * np.pi) + deviance) / 2,
        )

    def heights(self, assets: IntArray, points: FloatArray) -> FloatArray:
        """Return log-likelihoods at `points`: (entries of `assets`, points each, coordinates)."""
        return self._concentrate(assets, *self._dynamics(assets, points))[2]

    def parameters(self, points: FloatArray) -> tuple[Parameters, FloatArray]:
        """Return each asset's parameters and log-likelihood at its one point."""
        assets, fixed = np.arange(len(points)), self.fixed
        rho, ratio, noise = self._dynamics(assets, points[:, None])
        changes, noise, llf = (part[:, 0] for part in self._concentrate(assets, rho, ratio, noise))
        coefficients = np.tile(fixed.coefficients, (len(points), 1))
        coefficients[:, self._order] = self._ols + changes
        shock = np.where(np.isnan(fixed.shock), ratio[:, 0] * noise[:, None], fixed.shock)
        rho = np.where(np.isnan(fixed.rho) & (shock == 0), 0.0, rho[:, 0])
        return Parameters(coefficients, rho, shock, noise), llf

    def coefficient_errors(self, values: Parameters) -> FloatArray:
        """Return independent errors (errors, assets, regressors) with the covariance of GLS."""
        k, ratio = len(self._order), values.shock / values.noise[:, None]
        moments = self._regress(np.arange(len(ratio)), values.rho[:, None], ratio[:, None])[0]
        cov = -np.triu(moments[:k, :k, :, 0].transpose(2, 0, 1)) * values.noise[:, None, None]
        variances, axes = np.linalg.eigh(np.nan_to_num(cov), "U")
        errors = np.zeros((k, *values.coefficients.shape))
        errors[..., self._order] = (axes * np.sqrt(np.abs(variances))[:, None]).transpose(2, 0, 1)
        return errors

    def nearest(self, parameters: Parameters) -> FloatArray:
        """Return each asset's point that is nearest to one set of parameters."""
        rho = np.where(np.isnan(self.fixed.rho), parameters.rho, self.fixed.rho)
        unit = self._shock_unit(np.arange(len(self._y)), rho)[:, 0]
        s = np.log1p(parameters.shock / parameters.noise / unit)
        u = np.broadcast_to(np.arctanh(np.clip(rho, -MAX_RHO, MAX_RHO)), s.shape)
        points = np.c_[u, s, np.log(parameters.noise / self._ols_noise)]
        return np.clip(points, self.lower, self.upper) * self.free
