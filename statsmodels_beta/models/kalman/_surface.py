"""The likelihood of `KalmanBeta` for many assets, as a function of its dynamics."""

from typing import NamedTuple

import numpy as np

from ..._util.typing import BoolArray, FloatArray, IntArray
from ._filter import Filter, student_constant
from ._parameters import MAX_RHO, Parameters, Specification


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


class Coordinates:
    """The coordinates (u..., s..., log noise) of a search, of which `free` can move.

    Each varying coefficient has u = atanh(rho) and s = log(1 + theta). Theta is its variance in
    units of about that variance's standard error under constant coefficients. So the likelihood is
    near quadratic by the boundary s = 0, and its peaks are about equally wide at every rho. The
    noise is a coordinate only where it cannot be concentrated out.

    `seen` (assets, dates) marks the complete rows, and `z` holds the regressors whose coefficients
    vary. If given, `profile` is shaped like `seen`, and each row's Var(e) is in proportion to it.
    """

    #: Each asset's noise at the coordinate zero.
    _noise_unit: FloatArray

    def __init__(
        self,
        seen: BoolArray,
        z: FloatArray,
        profile: FloatArray | None,
        fixed: Parameters,
        search_noise: bool,
    ) -> None:
        self.fixed, self.states, self.diffuse = fixed, z.shape[1], bool(fixed.rho[0] == 1)
        self._z = np.ascontiguousarray(np.nan_to_num(z))
        self._profile = np.empty((0, 0)) if profile is None else np.ascontiguousarray(profile)
        stops = seen.shape[1] - seen[:, ::-1].argmax(axis=1)
        self._jobs = np.column_stack([np.arange(len(seen)), seen.argmax(axis=1), stops])
        self.nobs = np.maximum(np.count_nonzero(seen, axis=1), 1.0)
        weights = seen if profile is None else np.where(seen, 1 / self._profile, 0.0)
        sums = np.einsum("nt,mt->nm", np.ascontiguousarray(weights), self._z.T.copy() ** 2)
        self.mean_squares = sums / self.nobs[:, None]

        moves = np.isnan(fixed.rho) & (fixed.shock != 0)
        self.free = np.r_[moves, np.isnan(fixed.shock), search_noise]
        # At the top of s, the noise is about a millionth of the variance.
        top = np.log(1e5 * self.nobs**2 if self.diffuse else 1e6 * np.sqrt(self.nobs))
        self.lower = np.r_[np.repeat([-np.arctanh(MAX_RHO), 0], self.states), -14]
        self.upper = np.tile(np.r_[-self.lower[:-1], 5], (len(seen), 1))
        self.upper[:, self.states : -1] = top[:, None]

    def heights(self, assets: IntArray, points: FloatArray) -> FloatArray:
        """Return log-likelihoods at `points`: (entries of `assets`, points each, coordinates)."""
        raise NotImplementedError

    def parameters(self, points: FloatArray) -> tuple[Parameters, FloatArray]:
        """Return each asset's parameters and log-likelihood at its one point."""
        raise NotImplementedError

    def _shock_unit(self, assets: IntArray, rho: FloatArray) -> FloatArray:
        """Return the shock's variance over the noise's at theta = 1."""
        nobs, mean_square = self.nobs[assets, None, None], self.mean_squares[assets, None]
        if self.diffuse:
            return 10 / (nobs**2 * mean_square)
        return (1 - rho**2) * np.sqrt(((1 - rho**2) / (1 + rho**2) + 1 / nobs) / nobs) / mean_square

    def _dynamics(self, assets: IntArray, points: FloatArray) -> tuple[FloatArray, ...]:
        """Return rho, shock over noise, and the noise (NaN to concentrate it out)."""
        fixed, u, s = self.fixed, points[..., : self.states], points[..., self.states : -1]
        rho = np.where(np.isnan(fixed.rho), np.tanh(u), fixed.rho)
        noise = np.full(points.shape[:2], fixed.noise)
        if self.free[-1]:
            noise = self._noise_unit[assets, None] * np.exp(points[..., -1])
        given = np.where(fixed.shock == 0, 0.0, fixed.shock / noise[..., None])
        ratio = np.where(np.isnan(fixed.shock), np.expm1(s) * self._shock_unit(assets, rho), given)
        return rho, ratio, noise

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

    def _named(
        self, coefficients: FloatArray, rho: FloatArray, ratio: FloatArray, noise: FloatArray
    ) -> Parameters:
        """Return one point an asset as parameters. A rho without effect is shown as zero."""
        fixed = self.fixed
        shock = np.where(np.isnan(fixed.shock), ratio[:, 0] * noise[:, None], fixed.shock)
        rho = np.where(np.isnan(fixed.rho) & (shock == 0), 0.0, rho[:, 0])
        return Parameters(coefficients, rho, shock, noise)

    def nearest(self, parameters: Parameters) -> FloatArray:
        """Return each asset's point that is nearest to one set of parameters."""
        rho = np.where(np.isnan(self.fixed.rho), parameters.rho, self.fixed.rho)
        unit = self._shock_unit(np.arange(len(self.nobs)), rho)[:, 0]
        s = np.log1p(parameters.shock / parameters.noise / unit)
        u = np.broadcast_to(np.arctanh(np.clip(rho, -MAX_RHO, MAX_RHO)), s.shape)
        points = np.c_[u, s, np.log(parameters.noise / self._noise_unit)]
        return np.clip(points, self.lower, self.upper) * self.free


class Surface(Coordinates):
    """Log-likelihoods under normal errors, with the coefficients concentrated out.

    So is the noise, unless a fixed shock variance prevents that. `y` is (assets, dates) and `x` is
    (dates, regressors), with NaN for gaps.
    """

    def __init__(
        self,
        y: FloatArray,
        x: FloatArray,
        varying: list[int],
        fixed: Parameters,
        profile: FloatArray | None = None,
    ) -> None:
        known = ~np.isnan(fixed.coefficients)
        # The levels of random walks come first, so that their pivots give their information.
        self._order = [i for i in dict.fromkeys([*varying, *range(x.shape[1])]) if not known[i]]
        # NaN in any regressor makes this NaN, and so marks the gap.
        offset = (x * np.nan_to_num(fixed.coefficients)).sum(axis=1)
        self._y = np.subtract(y, offset, order="C")
        self._x = np.ascontiguousarray(np.nan_to_num(x[:, self._order]))
        anchored = bool(np.isnan(fixed.noise) and (fixed.shock > 0).any())
        super().__init__(~np.isnan(self._y), x[:, varying], profile, fixed, anchored)

        # Filtering OLS residuals in place of y keeps digits when the fit is close.
        still = np.zeros((len(y), 1, self.states))
        ols = self._concentrate(np.arange(len(y)), still, still, np.full((len(y), 1), np.nan))
        self._ols, self._noise_unit = ols[0][:, 0], ols[1][:, 0]
        self._y -= np.einsum("nk,kt->nt", self._ols, self._x.T.copy())

    def _regress(
        self, assets: IntArray, rho: FloatArray, ratio: FloatArray
    ) -> tuple[FloatArray, ...]:
        """Return the innovations' swept moments, their pivots and the sum of log-variances."""
        from ...kernels._algebra import sweep
        from ...kernels.kalman_likelihood import innovation_moments

        k, lanes = len(self._order), self._lanes(assets, rho, ratio)
        count = lanes.dynamics.shape[1]
        moments, products = np.empty((k + 1, k + 1, count)), np.empty((2, count))
        data, sizes = (self._y, self._x, self._z, self._profile), ((0,) * (k + 1), lanes.states)
        innovation_moments(
            *data, lanes.jobs, lanes.dynamics, *sizes, moments.reshape(-1, count), products
        )
        pivots = np.empty((k + 2, count))
        sweep(moments, k, pivots)
        return lanes.used(moments), lanes.used(pivots), -lanes.used(log_product(*products))

    def _concentrate(
        self, assets: IntArray, rho: FloatArray, ratio: FloatArray, noise: FloatArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return the best coefficients and noise variance, and the log-likelihood."""
        k, (moments, pivots, log_det) = len(self._order), self._regress(assets, rho, ratio)
        # A random walk's unknown level is integrated out: it costs a row, and adds the log of its
        # information. This equals the likelihood of statsmodels' exact diffuse start.
        levels, nobs = self.states * self.diffuse, self.nobs[assets, None]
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

    def _coefficients(self, changes: FloatArray) -> FloatArray:
        """Return all coefficients, given how the free ones differ from OLS."""
        coefficients = np.tile(self.fixed.coefficients, (len(changes), 1))
        coefficients[:, self._order] = self._ols + changes
        return coefficients

    def parameters(self, points: FloatArray) -> tuple[Parameters, FloatArray]:
        """Return each asset's parameters and log-likelihood at its one point."""
        assets = np.arange(len(points))
        rho, ratio, noise = self._dynamics(assets, points[:, None])
        changes, noise, llf = (part[:, 0] for part in self._concentrate(assets, rho, ratio, noise))
        return self._named(self._coefficients(changes), rho, ratio, noise), llf

    def coefficient_errors(self, values: Parameters) -> FloatArray:
        """Return independent errors (errors, assets, regressors) with the covariance of GLS."""
        k, ratio = len(self._order), values.shock / values.noise[:, None]
        moments = self._regress(np.arange(len(ratio)), values.rho[:, None], ratio[:, None])[0]
        cov = -np.triu(moments[:k, :k, :, 0].transpose(2, 0, 1)) * values.noise[:, None, None]
        variances, axes = np.linalg.eigh(np.nan_to_num(cov), "U")
        errors = np.zeros((k, *values.coefficients.shape))
        errors[..., self._order] = (axes * np.sqrt(np.abs(variances))[:, None]).transpose(2, 0, 1)
        return errors

    def integrated(self, rho: FloatArray, ratio: FloatArray) -> tuple[FloatArray, ...]:
        """Integrate one asset's likelihood over the coefficients and log sigma, at many points.

        `rho` and `ratio`, the shock over the noise, are (points, states). Returns the logarithm up
        to a constant, the coefficients' means, their covariances over the noise, and its mean.
        """
        k, regressors = len(self._order), len(self.fixed.coefficients)
        output = self._regress(np.zeros(1, dtype=np.int64), rho[None], ratio[None])
        moments, pivots, log_det = (part[..., 0, :] for part in output)
        ssr, df = moments[k, k], self.nobs[0] - k
        with np.errstate(divide="ignore", invalid="ignore"):
            height = -(log_det + np.log(pivots[:k]).sum(axis=0) + df * np.log(ssr)) / 2
        upper = -np.triu(moments[:k, :k].transpose(2, 0, 1))
        covs, free = np.zeros((len(rho), regressors, regressors)), np.array(self._order, dtype=int)
        covs[:, free[:, None], free] = upper + np.triu(upper, 1).transpose(0, 2, 1)
        return height, self._coefficients(moments[:k, k].T), covs, ssr / (df - 2)


class StudentSurface(Coordinates):
    """Log-likelihoods under t errors, at each asset's given `coefficients` and `nu`.

    A row's squared scale is its entry in `scales` times the noise, which is near `noise_unit`.
    """

    def __init__(
        self,
        y: FloatArray,
        x: FloatArray,
        varying: list[int],
        fixed: Parameters,
        coefficients: FloatArray,
        scales: FloatArray,
        nu: FloatArray,
        noise_unit: FloatArray,
    ) -> None:
        self._resid = np.subtract(y, np.einsum("nk,kt->nt", coefficients, x.T.copy()), order="C")
        self._coefficients, self._nu, self._noise_unit = coefficients, nu.copy(), noise_unit
        super().__init__(
            ~np.isnan(self._resid), x[:, varying], scales, fixed, np.isnan(fixed.noise)
        )
        self._constant = (self.nobs - self.states * self.diffuse) * student_constant(nu)
        if self.diffuse:
            # The rows that end the start add a term that depends on their regressors alone.
            spec = Specification(list(range(x.shape[1])), varying, "random-walk")
            still = Parameters(np.zeros(x.shape[1]), fixed.rho, np.zeros(self.states), 1.0)
            for n, resid in enumerate(self._resid):
                output = Filter(spec, resid, x).run(still)
                self._constant[n] += output.llf_obs[output.infinite > 0].sum()

    def _dynamics(self, assets: IntArray, points: FloatArray) -> tuple[FloatArray, ...]:
        """Let the noise give way to the moving coefficients, so that F keeps its size.

        A scan holds the noise's coordinate, and would otherwise pass by the peaks at a low rho.
        """
        rho, ratio, noise = super()._dynamics(assets, points)
        if self.diffuse or not self.free[-1] or (self.fixed.shock > 0).any():
            return rho, ratio, noise
        # The filter's steady z'Pz over the noise solves p = rho**2 p / (1 + p) + step.
        step = ratio * self.mean_squares[assets, None]
        half = (1 - rho**2 - step) / 2
        signal = np.sqrt(np.maximum(half**2 + step, 0)) - half  # Differences step below s = 0.
        return rho, ratio, noise / (1 + signal.sum(axis=-1))

    def heights(self, assets: IntArray, points: FloatArray) -> FloatArray:
        """Return log-likelihoods at `points`: (entries of `assets`, points each, coordinates)."""
        from ...kernels.kalman_likelihood import student_products

        rho, ratio, noise = self._dynamics(assets, points)
        lanes = self._lanes(assets, rho, ratio * noise[..., None], noise[..., None])
        products = np.empty((4, lanes.dynamics.shape[1]))
        data = self._resid, self._z, self._profile, self._nu, self.diffuse
        student_products(*data, lanes.jobs, lanes.dynamics, lanes.states, products)
        variances, tails = (lanes.used(log_product(*pair)) for pair in np.split(products, 2))
        nu = self._nu[assets, None]
        return self._constant[assets, None] - (variances + (nu + 1) * (tails - variances)) / 2

    def parameters(self, points: FloatArray) -> tuple[Parameters, FloatArray]:
        """Return each asset's parameters and log-likelihood at its one point."""
        assets = np.arange(len(points))
        rho, ratio, noise = self._dynamics(assets, points[:, None])
        llf = self.heights(assets, points[:, None])[:, 0]
        return self._named(self._coefficients, rho, ratio, noise[:, 0]), llf
