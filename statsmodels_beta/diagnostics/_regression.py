"""The constant-beta regression, samples simulated from it, and tests for omitted regressors."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import stats

from .._util.typing import FloatArray, Seed
from .._util.validation import check_int
from ..inputs._sample import Sample

# Draws come in blocks of about so many numbers, which bounds the memory on long samples.
_BLOCK = 200_000


class Outcome(NamedTuple):
    """A test's statistic and p-value, and where the p-value comes from."""

    statistic: float
    pvalue: float
    distribution: str


UNDEFINED = Outcome(np.nan, np.nan, "undefined for these regressors")


def exceeds(simulated: FloatArray, observed: FloatArray | float) -> FloatArray:
    """Count, along the first axis, the draws that reach `observed`. Rounding breaks no tie."""
    return np.sum((simulated >= observed) | np.isclose(simulated, observed, 1e-9, 0), axis=0)


def whitener(cov: FloatArray) -> FloatArray:
    """Return W such that ``|s @ W|^2 = s' pinv(cov) s``, for a matrix or a stack of them.

    Directions count as singular against the largest variance in the whole stack.
    """
    values, vectors = np.linalg.eigh(cov)
    return vectors / np.sqrt(np.where(values > 1e-12 * values.max(), values, np.inf))[..., None, :]


class Regression:
    """OLS on a sample's complete rows. Residuals and errors have dates on their last axis.

    `basis` and `slopes` are orthonormal, and span all regressors and those other than the
    constant. The tests depend on nothing else, so they do not depend on units.
    """

    def __init__(self, sample: Sample, reps: int, rng: Seed) -> None:
        self.y, self.x = sample.y[sample.complete], sample.x[sample.complete]
        self.nobs, self.k = self.x.shape
        self.basis = np.linalg.qr(self.x)[0]
        self.slopes = np.linalg.qr(self.x[:, sample.slopes])[0]
        self.resid = self.residuals(self.y)
        self.reps = check_int("reps", reps, 19)
        # Every test restarts from one seed, so that none depends on which others were run.
        self._seed = np.random.default_rng(rng).integers(2**63)

    def residuals(self, values: FloatArray) -> FloatArray:
        """Return what the regressors leave of `values`."""
        return values - values @ self.basis @ self.basis.T

    def errors(self, wild: bool) -> Iterator[FloatArray]:
        """Yield `reps` draws in blocks: standard normal, or the residuals with random signs.

        Random signs leave each date its own variance. The residuals are first scaled up for the
        share that the fit took from them.
        """
        generator, size = np.random.default_rng(self._seed), max(_BLOCK // self.nobs, 1)
        scaled = self.resid / np.sqrt(np.maximum(1 - np.sum(self.basis**2, axis=1), 1e-8))
        for start in range(0, self.reps, size):
            shape = min(size, self.reps - start), self.nobs
            if wild:
                yield np.where(generator.random(shape) < 0.5, scaled, -scaled)
            else:
                yield generator.standard_normal(shape)

    def simulated_test(self, statistic: Callable[[FloatArray], FloatArray], wild: bool) -> Outcome:
        """Rank a statistic of the residuals (draws, dates) among its simulated values."""
        observed = float(statistic(self.resid[None])[0])
        count = sum(exceeds(statistic(self.residuals(e)), observed) for e in self.errors(wild))
        source = "wild bootstrap" if wild else "simulated normal errors"
        return Outcome(observed, float(count + 1) / (self.reps + 1), f"{source} ({self.reps})")

    def _new_directions(self, added: FloatArray) -> FloatArray:
        """Return an orthonormal basis of what `added` has beyond the regressors."""
        norms = np.linalg.norm(added, axis=0)
        beyond = self.residuals(added.T).T / np.where(norms > 0, norms, 1)
        vectors, values, _ = np.linalg.svd(beyond, full_matrices=False)
        return vectors[:, values > 1e-9]

    def f_test(self, added: FloatArray) -> Outcome:
        """The F test that the columns `added` have zero coefficients."""
        z = self._new_directions(added)
        if not (count := z.shape[1]):
            return UNDEFINED
        df, gain = self.nobs - self.k - count, self.resid @ z
        statistic = float(gain @ gain / count / (np.sum((self.resid - z @ gain) ** 2) / df))
        return Outcome(statistic, float(stats.f.sf(statistic, count, df)), f"F({count}, {df})")

    def score_test(self, added: FloatArray) -> Outcome:
        """The same hypothesis by the heteroskedasticity-robust score statistic.

        Wald statistics, even with HC3, reject too often when a few rows carry a coefficient, as
        in a short sub-period or under a cubed return. This one takes its variance under the null.
        """
        z = self._new_directions(added)
        if not z.shape[1]:
            return UNDEFINED
        weights = z @ whitener(z.T * self.resid**2 @ z)
        return self.simulated_test(lambda e: np.sum((e @ weights) ** 2, axis=1), wild=True)
