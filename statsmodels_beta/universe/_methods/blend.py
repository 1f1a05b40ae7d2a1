"""Slow to fast betas, each shrunk to the one before, in a learned blend. Its numbers are fixed."""

from typing import Any

import numpy as np
from scipy import optimize

from ..._util.typing import FloatArray, IntArray
from ...inputs._calendar import FIRST_ROWS
from ...models._as_of import fewest_rows
from ...models._discounted import discounted_paths
from ...models._window import Window
from .._adjust import normal_posterior
from .._engine.estimates import Estimates
from .._engine.method import Method, Task
from .._engine.parallel import Runner
from .combined import CROSS_SECTION_NOTES, PARTS, weight_fields

#: The weights on the parts before any outcome is known.
PRIOR_WEIGHTS = np.array([0.1, 0.225, 0.225, 0.225, 0.225])

# Half-lives in years, for daily data. In rows they grow with the square root of the frequency, as
# the best one does for a beta that drifts like a random walk.
_HALFLIVES = np.array([4, 1, 1 / 4, 1 / 12])
_CLIP = 2.0  # standard deviations of a residual
_USUAL_SPREAD = 0.4  # of betas around 1 for the market and 0 for other factors
_USUAL_ASSETS = 2.0  # how many assets that belief counts as
_PRIOR_OUTCOMES = 30.0  # how many independent outcomes the prior weights count as
_MOST_ASSETS = 20.0  # Errors are correlated, so one date counts as no more assets than this.


def _cross_section(betas: FloatArray, se: FloatArray) -> FloatArray:
    """Return the prior's mean and variance for each factor, from betas (factors, assets)."""
    known = ~np.isnan(betas + se).any(axis=0)
    if not known.any():
        return np.full((2, len(betas)), np.nan)
    betas, variances = betas[:, known], se[:, known] ** 2
    typical = np.median(variances, axis=1, keepdims=True)
    weights = np.fmin(4 * typical / variances, 1)  # so that one wild asset cannot set the prior
    count, average = weights.sum(axis=1), np.average(betas, axis=1, weights=weights + 1e-300)
    # A few assets need help from what is usual, which counts for less the less they resemble it.
    usual = np.where(average == average.max(), 1.0, 0.0)
    extra = _USUAL_ASSETS / (1 + (average - usual) ** 2 / (_USUAL_SPREAD**2 + typical[:, 0]))
    mean = (count * average + extra * usual) / (count + extra)
    squares = (weights * (betas - mean[:, None]) ** 2).sum(axis=1)
    squares += extra * ((usual - mean) ** 2 + _USUAL_SPREAD**2)
    return np.array([mean, squares / (count + extra)])


def _parts(betas: FloatArray, se: FloatArray, prior: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Shrink the slowest beta to the prior, and each faster one to the result before it.

    The first axis runs over half-lives, and on return over `PARTS`. Each result is linear in the
    raw betas, and its error is the same combination of theirs: an upper bound.
    """
    mean, variance = prior
    unknown = np.isnan(mean)  # until the first cross-section
    mean = np.where(unknown | np.isnan(betas[0]), betas[0], mean)
    variance = np.where(unknown, _USUAL_SPREAD**2, variance)
    parts, errors = [mean], [np.where(unknown, se[0], np.where(np.isnan(mean), np.nan, 0.0))]
    for i, (beta, error) in enumerate(zip(betas, se, strict=True)):
        spread = variance / 2 if i else variance
        for values, raw in ((parts, beta), (errors, error)):
            shrunk = normal_posterior(raw, error, values[-1], spread)[0]
            values.append(np.where(np.isnan(shrunk), values[-1], shrunk))
    return np.array(parts), np.array(errors)


def _best_weights(products: FloatArray, outcomes: float) -> FloatArray:
    """Minimise the past squared error plus a pull to the prior, over weights that sum to one."""
    loss = PRIOR_WEIGHTS @ products @ PRIOR_WEIGHTS
    if not loss > 0:
        return PRIOR_WEIGHTS
    # For such weights the pull is a quadratic form too, so the sum can be fixed afterwards.
    away = np.eye(len(PARTS)) - PRIOR_WEIGHTS[:, None]
    form = outcomes * products / loss + _PRIOR_OUTCOMES * away.T @ away
    root = np.linalg.cholesky(form / np.trace(form) + 1).T
    weights = optimize.nnls(root, np.linalg.solve(root.T, np.ones(len(PARTS))))[0]
    return weights / weights.sum()


class Blend(Method):
    """Two passes over the assets: one to learn priors and weights each month, one to forecast."""

    uses_later_data = False
    forecast_only = True

    def __init__(self, task: Task, *, min_nobs: int | None = None) -> None:
        super().__init__(task)
        dates, regressors = task.x.shape
        self.min_nobs = max(fewest_rows(min_nobs, regressors), FIRST_ROWS)
        self.columns, self.width = task.factors, self.block_width(dates)
        year = task.calendar.rows_per_year or max(task.horizon, 12)
        self.halflives = np.maximum(_HALFLIVES * np.sqrt(252 * year), regressors)
        self.step = max(round(year / 12), 1)
        self.origins = np.arange(0, dates, self.step)
        # Over fewer rows a realised beta is nearly all noise.
        self.span = max(task.horizon, fewest_rows(None, regressors))
        self.outcome = Window.rolling(
            task.calendar, regressors, self.span, max(self.span // 2, regressors + 5)
        )

    def _discounted(self, y: FloatArray, halflife: float, rows: IntArray | None = None) -> Any:
        log_weights = np.log(2) / halflife * np.arange(len(y))
        return discounted_paths(y, self.task.x, 0, log_weights, self.min_nobs, rows)

    def _raw(self, y: FloatArray, rows: IntArray) -> FloatArray:
        """Return betas and standard errors as (2, half-lives, factors, rows, assets)."""
        slow = self._discounted(y, self.halflives[1])
        fitted = np.einsum("tk,ktn->tn", self.task.x, slow.params)
        reach = _CLIP * np.sqrt(slow.scale)
        clipped = np.where(np.abs(y - fitted) > reach, fitted + np.copysign(reach, y - fitted), y)
        raw = np.empty((2, len(self.halflives), len(self.columns), len(rows), y.shape[1]))
        for i, halflife in enumerate(self.halflives):
            raw[:, i] = [part[1:] for part in self._discounted(clipped, halflife, rows)[:2]]
        return raw

    def _history(self, y: FloatArray) -> FloatArray:
        """Return `_raw` at the origins, with the beta realised after each as one more half-life."""
        from ...kernels.listing import listing_spans

        raw = self._raw(y, self.origins)
        first, last, _, changed = listing_spans(y, self.task.x)
        np.copyto(raw, np.nan, where=self.unlisted(y, self.origins, first, last, changed))
        ends = self.origins[self.origins + self.span < len(y)] + self.span
        realised = np.full_like(raw[:, :1], np.nan)
        realised[:, 0, :, : len(ends)] = [
            part[1:] for part in self.outcome.paths(y, self.task.x, 0, ends)[:2]
        ]
        return np.concatenate([raw, realised], axis=1)

    def _learn(self, history: FloatArray) -> None:
        """Set each origin's prior, and its weights from the outcomes that are complete by then."""
        factors, origins = history.shape[2:4]
        self.priors = np.empty((2, factors, origins))
        products, counts = np.zeros((origins, factors, *PRIOR_WEIGHTS.shape * 2)), np.zeros(origins)
        for j in range(origins):
            betas, se = history[..., j, :]
            self.priors[..., j] = _cross_section(betas[1], se[1])
            errors = _parts(betas[:-1], se[:-1], self.priors[..., j, None])[0] - betas[-1]
            noise = se[-1] ** 2 + se[1] ** 2
            used = (
                np.isfinite(errors).all(axis=(0, 1))
                & (se[-1] > 0).all(axis=0)
                & (noise > 0).all(axis=0)
            )
            if count := np.count_nonzero(used):
                scaled = errors[..., used] / np.sqrt(noise[:, used])
                counts[j] = count / (1 + count / _MOST_ASSETS)
                products[j] = np.einsum("ifn,jfn->fij", scaled, scaled) * counts[j] / count

        products, outcomes = (
            products.cumsum(axis=0),
            counts.cumsum() * min(self.step / self.span, 1),
        )
        self.weights = np.tile(PRIOR_WEIGHTS[:, None, None], (1, factors, origins))
        wait = -(-self.span // self.step)
        for j, f in np.ndindex(max(origins - wait, 0), factors):
            self.weights[:, f, j + wait] = _best_weights(products[j, f], outcomes[j])

    def estimate(self, y: FloatArray, last: IntArray) -> Estimates:
        latest = self.task.rows // self.step
        raw, estimates = self._raw(y, self.task.rows), self.blank(y.shape[1])
        for start in range(0, len(latest), 64):  # a few dates at a time, to stay in the cache
            rows = slice(start, start + 64)
            betas, se = raw[..., rows, :]
            parts = _parts(betas, se, self.priors[..., latest[rows], None])
            weights = self.weights[..., latest[rows], None]
            estimates.betas[:, rows], estimates.se[:, rows] = (
                (weights * p).sum(axis=0) for p in parts
            )
        return estimates

    def run(self, y: FloatArray, runner: Runner) -> Estimates:
        shape = 2, len(self.halflives) + 1, len(self.columns), len(self.origins)
        history = runner.stack(self._history, shape, y, self.width, "learning")
        with np.errstate(all="ignore"):
            self._learn(history)
        del history
        estimates = super().run(y, runner)
        estimates.take_last_betas_as_params()
        return estimates

    def notes(self) -> list[str]:
        return [*super().notes(), *CROSS_SECTION_NOTES]

    def result_fields(self) -> dict[str, Any]:
        return weight_fields(self.task, self.weights[..., self.task.rows // self.step])
