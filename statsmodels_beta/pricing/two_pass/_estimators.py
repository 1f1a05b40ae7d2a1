"""The cross-sectional regression and its three estimators.

All prices are linear in the free ones, theta: ``params = free @ theta + pinned * factor means``.
With pricing errors e, regressors X, weights W, factor prices g and Lemma 2's M, every estimator
solves

    X' W e + kappa * M' inv(S_F) g = 0.

Two-pass has kappa = 0. The modified estimator (eq. 15) takes kappa from the residual variances.
For the MLE, kappa is the minimum of eq. 12.
"""

from typing import NamedTuple

import numpy as np

from ..._util.text import listing
from ..._util.typing import BoolArray, FloatArray, IntArray
from ._first_pass import NEGLIGIBLE, Weights

ESTIMATORS = ("two-pass", "modified", "mle")


class Restrictions(NamedTuple):
    """How P parameters (zero-beta rate, factors, characteristics) follow from p free ones."""

    names: list[str]
    positions: IntArray  # Where the factors' prices are among the parameters.
    pinned: BoolArray  # For each factor: is its price tied to its mean.
    is_free: BoolArray  # For each parameter.
    free: FloatArray  # P x p. Its factor rows are Lemma 2's M.
    zero_beta: bool
    characteristics: FloatArray

    def design(self, betas: FloatArray) -> FloatArray:
        """Return N x P: ones for the zero-beta rate, the betas and the characteristics."""
        return np.hstack([np.ones((len(betas), int(self.zero_beta))), betas, self.characteristics])

    def in_place(self, values: FloatArray) -> FloatArray:
        """Move values by factor (the last axis) to the factors' places among the parameters."""
        placed = np.zeros((*values.shape[:-1], len(self.names)))
        placed[..., self.positions] = values
        return placed

    def offset(self, factors: FloatArray) -> FloatArray:
        """Return the parameters when the free ones are zero, given the factors or their means."""
        return self.in_place(np.where(self.pinned, factors, 0.0))

    def check_identified(self, triangle: FloatArray) -> None:
        """Refuse collinear regressors, given the triangle of their QR decomposition."""
        lost = np.abs(np.diag(triangle)) <= NEGLIGIBLE * np.linalg.norm(triangle, axis=0)
        if lost.any():
            names = [name for name, free in zip(self.names, self.is_free, strict=True) if free]
            last = int(lost.argmax())
            cause = f"collinear with that of {listing(names[:last], 10)}" if last else "zero"
            raise ValueError(
                f"The price of {names[last]!r} is not identified: across assets, its regressor is "
                f"{cause}. Drop it, or add assets that differ in it."
            )


def restrictions(
    names: list[str],
    traded: BoolArray,
    long_short: BoolArray,
    characteristics: FloatArray,
    zero_beta: bool,
) -> Restrictions:
    """Impose eq. 8 on traded factors, and price = mean on long-short ones."""
    positions = np.arange(len(traded)) + int(zero_beta)
    pinned = traded | long_short
    is_free = np.ones(len(names), dtype=bool)
    is_free[positions[pinned]] = False
    free = np.eye(len(names))[:, is_free]
    if zero_beta:
        free[positions[traded], 0] = -1.0
    return Restrictions(names, positions, pinned, is_free, free, zero_beta, characteristics)


class SecondPass:
    """The regression of mean returns on betas, in coordinates where X'WX is the identity.

    Attributes
    ----------
    design : ndarray
        N x P: ones, betas and characteristics.
    basis : ndarray
        N x p, orthonormal: the whitened X.
    exposure : ndarray
        k x p: how the coordinates move the standardised factor prices. Its square is
        M' inv(S_F) M, which is proportional to the measurement error in X (eq. 13).
    sharpe : ndarray
        The standardised factor prices. Their sum of squares is c with the divisor T.
    errors : ndarray
        The pricing errors.
    bread : ndarray
        P x p: the change in the parameters per unit of the estimating equation.
    plain_bread : ndarray
        The same for kappa = 0, which is its limit in long samples.
    """

    def __init__(self, weights: Weights, rules: Restrictions, estimator: str) -> None:
        self.weights, self.rules, self.estimator = weights, rules, estimator
        first = self.first = weights.first
        self.design = rules.design(first.betas)
        offset = rules.offset(first.mean_factors)

        self.basis, triangle = np.linalg.qr(weights.whiten(self.design @ rules.free))  # eq. 10
        rules.check_identified(triangle)
        to_params = self.plain_bread = rules.free @ np.linalg.inv(triangle)
        target = weights.whiten(first.mean_returns - self.design @ offset)
        self._move_to(offset + to_params @ (self.basis.T @ target))  # Theorem 1

        self.exposure = first.standardizer @ to_params[rules.positions]
        self.kappa = self._kappa()
        corrected = np.eye(len(triangle)) - self.kappa * self.exposure.T @ self.exposure
        self.bread = to_params @ np.linalg.inv(corrected)
        self._move_to(self.params + self.kappa * self.bread @ self.exposure.T @ self.sharpe)

    def _move_to(self, params: FloatArray) -> None:
        self.params = params
        self.errors = self.first.mean_returns - self.design @ params
        self.sharpe = self.first.standardizer @ params[self.rules.positions]

    @property
    def objective(self) -> float:
        """Eq. 12 at the estimates, in the weighting of this pass."""
        errors = self.weights.whiten(self.errors)
        return float(errors @ errors / (1 + self.sharpe @ self.sharpe))

    @property
    def discount(self) -> FloatArray:
        """The discount factor that the prices imply, period by period. Its mean is one."""
        return 1 - self.first.scores @ self.sharpe

    @property
    def largest_exposure(self) -> float:
        """The largest ratio of M' inv(S_F) M to X'WX in any direction."""
        return float(np.linalg.eigvalsh(self.exposure @ self.exposure.T)[-1])

    @property
    def noise_share(self) -> float:
        """The share of X'WX that is measurement error, in the direction where it is largest."""
        return self.weights.noise / self.first.nobs * self.largest_exposure

    def _kappa(self) -> float:
        """Return kappa, given the two-pass solution."""
        if self.estimator == "two-pass":
            return 0.0
        if self.estimator == "modified":
            self._check_correction()
            return self.weights.noise / self.first.nobs  # eq. 15, with S_F for its Sigma_F
        # At a step d from here, eq. 12 is (|d|^2 + miss^2) / (1 + |exposure d + sharpe|^2). This
        # is a ratio of quadratic forms in (d, 1), so a singular value gives its global minimum.
        miss = np.linalg.norm(self.weights.whiten(self.errors))
        ratio = np.block(
            [[miss * self.exposure, self.sharpe[:, None]], [np.zeros(self.basis.shape[1]), 1.0]]
        )
        kappa = float(miss / np.linalg.norm(ratio, 2)) ** 2
        if kappa * self.largest_exposure > 1 - NEGLIGIBLE:
            raise ValueError(
                "The likelihood has no peak: it rises as the prices grow without bound, so they "
                "are not identified. See rank_test() of the fit with estimator='two-pass'."
            )
        return kappa

    def _check_correction(self) -> None:
        first = self.first
        if np.isnan(self.noise_share):
            raise ValueError(
                f"estimator='modified' with weighting='gls' allows {first.df - 2} assets at most "
                f"in {first.nobs} periods, not {first.n_assets}. Use weighting='ols' or 'wls'."
            )
        if self.noise_share >= 1:
            raise ValueError(
                "The modified estimator does not exist here: its corrected X'X is not positive "
                f"definite, because the betas' estimation error accounts for {self.noise_share:.0%}"
                " of their spread. Use more periods, or drop the weak factor; rank_test() of the "
                "fit with estimator='two-pass' helps to find it."
            )

    def deviations(self, *, corrected: bool = True) -> FloatArray:
        """Return T x P: what each period's residuals add to that period's estimates (eq. A14)."""
        return self.weights.resid @ self.basis @ (self.bread if corrected else self.plain_bread).T
