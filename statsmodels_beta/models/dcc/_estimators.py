"""The DCC model on arrays: its recursions, its steps of estimation and its forecasts.

`returns` is (series, rows), with the factors first and the asset last. It starts with a complete
row, and a gap is NaN in every series. So a forecast is the path at gaps added to the end.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import combinations
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..._util.errors import EstimationError
from ..._util.typing import BoolArray, FloatArray, IntArray
from .._garch import checked_garch

if TYPE_CHECKING:
    from ...kernels.garch import GarchFit

GARCH_NAMES = ("mean", "omega", "arch", "garch")

# The most dates from which past forecasts are scored.
_ORIGINS = 100


def parameter_names(factors: Sequence[Any]) -> list[str]:
    """Name the parameters that follow the constant."""
    of_factors = [f"{name}.{factor}" for factor in factors for name in GARCH_NAMES]
    return [*of_factors, *GARCH_NAMES, "dcc.a", "dcc.b"]


def stack_returns(y: FloatArray, factors: FloatArray) -> tuple[FloatArray, int]:
    """Return `returns`, and the position of its first row, from `factors` of (rows, factors)."""
    returns = np.vstack([factors.T, y])
    gaps = np.isnan(returns).any(axis=0)
    returns[:, gaps] = np.nan
    first = int(np.argmin(gaps))
    return np.array(returns[:, first:], order="C"), first


def with_gaps_after(returns: FloatArray, steps: int) -> FloatArray:
    """Return `returns` with so many coming rows, which are not known yet."""
    return np.hstack([returns, np.full((len(returns), steps), np.nan)])


def fit_series(series: FloatArray, name: Any) -> GarchFit:
    """Take the first step for one series: GARCH(1,1) with a constant mean and normal errors."""
    return checked_garch(series, name, constant_mean=True, student=False)[0]


class Volatilities:
    """Each series' GARCH run over `returns`, of which the first `known` rows are the sample.

    `garch` has a row of `GARCH_NAMES` for each series.
    """

    def __init__(self, returns: FloatArray, garch: FloatArray, known: int | None = None) -> None:
        from ...kernels.garch import backcast, variance_and_derivatives

        self.returns, self.garch = returns, garch
        #: Which rows are complete and in the sample.
        self.used: BoolArray = ~np.isnan(returns[0])
        if known is not None:
            self.used[known:] = False
        sample = returns.compress(self.used, axis=1)
        self.backcasts = [backcast(series - series.mean()) for series in sample]
        #: The variances' derivatives by their own parameters: (series, 4, rows).
        self.derivatives = np.empty((*garch.shape, returns.shape[1]))
        steps = zip(garch, returns, self.backcasts, self.derivatives, strict=True)
        self.variances = np.array([variance_and_derivatives(*step) for step in steps])
        self.z = (returns - garch[:, :1]) / np.sqrt(self.variances)
        used = self.z.compress(self.used, axis=1)
        #: Qbar
        self.target = used @ used.T / used.shape[1]


class Regression(NamedTuple):
    """The asset on the factors at each row: the betas (factors, rows) and the variance left."""

    betas: FloatArray
    variance: FloatArray


def _regress(variances: FloatArray, swept: FloatArray) -> Regression:
    """Bring a regression of standardized returns back to their units."""
    betas = swept[:-1, -1] * np.sqrt(variances[-1] / variances[:-1])
    return Regression(betas, swept[-1, -1] * variances[-1])


class Correlations:
    """The DCC recursion at `a` and `b` on some `Volatilities`, and the betas that follow."""

    def __init__(self, volatilities: Volatilities, a: float, b: float) -> None:
        from ...kernels.dcc import pair_paths, swept_correlations

        self.volatilities, self.a, self.b = volatilities, a, b
        count, rows = volatilities.z.shape
        #: For each pair of series, what `pair_paths` gives.
        self.pairs = {pair: np.empty((3, 3, rows)) for pair in combinations(range(count), 2)}
        self.q = q = np.empty((count, count, rows))
        for (i, j), paths in self.pairs.items():
            pair_paths(volatilities.z, volatilities.target, i, j, a, b, paths)
            q[i, i], q[j, j], q[i, j], q[j, i] = paths[0, 0], paths[1, 0], paths[2, 0], paths[2, 0]
        self.swept = swept_correlations(q)
        self.betas, self.resid_variance = _regress(volatilities.variances, self.swept)

    @cached_property
    def hedged(self) -> FloatArray:
        """At the sample's complete rows, the asset's return less each factor's times its beta."""
        returns = self.volatilities.returns
        return (returns[-1] - (self.betas * returns[:-1]).sum(axis=0))[self.volatilities.used]

    def loglikeobs(self, const: float) -> FloatArray:
        """Return the log density of the asset's returns, each given the factors' and the past."""
        variance = self.resid_variance[self.volatilities.used]
        return -(np.log(2 * np.pi * variance) + (self.hedged - const) ** 2 / variance) / 2

    def expected_betas(self, rows: IntArray, steps: int) -> FloatArray:
        """Return (factors, rows, steps): the betas at `rows` and after, without further returns."""
        from ...kernels.dcc import swept_correlations

        garch, ahead = self.volatilities.garch, np.arange(steps)
        powers = (garch[:, 2:].sum(axis=1)[:, None] ** ahead)[:, None]
        added = garch[:, 1, None, None] * (powers.cumsum(axis=-1) - powers)
        variances = self.volatilities.variances[:, rows, None] * powers + added
        target = self.volatilities.target[..., None, None]
        q = target + (self.q[..., rows, None] - target) * (self.a + self.b) ** ahead
        swept = swept_correlations(q.reshape(len(q), len(q), -1))
        return _regress(variances.reshape(len(q), -1), swept).betas.reshape(-1, len(rows), steps)

    def past_forecast_errors(self, steps: int) -> FloatArray:
        """Return (factors, dates, steps): betas less `expected_betas` from dates in the sample.

        Steps beyond half of the sample repeat the last error.
        """
        rows = np.flatnonzero(self.volatilities.used)
        reach = min(steps, len(rows) // 2)
        rows = rows[: len(rows) - reach + 1]
        rows = rows[np.linspace(0, len(rows) - 1, min(len(rows), _ORIGINS)).astype(int)]
        errors = self.betas[:, rows[:, None] + np.arange(reach)] - self.expected_betas(rows, reach)
        return errors[..., np.minimum(np.arange(steps), reach - 1)]


class DCCFit(NamedTuple):
    """The fitted recursions, and the parameters with whether each is off its bounds.

    The parameters are the constant, each series' `GARCH_NAMES`, a and b.
    """

    correlations: Correlations
    params: FloatArray
    free: BoolArray


def fit_correlations(
    returns: FloatArray, fits: Sequence[GarchFit], constant: bool, known: int | None = None
) -> DCCFit:
    """Take the steps after the GARCH `fits`: Qbar, then a and b, then the constant or else zero."""
    from ...kernels.dcc import UPPER, fit_dcc

    volatilities = Volatilities(returns, np.array([fit[:4] for fit in fits]), known)
    peak = fit_dcc(np.ascontiguousarray(volatilities.z[:, :known]), volatilities.target)
    a, share = peak.point
    b = share * (1 - a) if a > 0 else 0.0  # Without a, b has no effect.
    correlations = Correlations(volatilities, a, b)
    if not peak.converged or not (correlations.resid_variance > 0).all():
        raise EstimationError(
            "The correlations cannot be fitted. Check that no series is almost a combination of "
            "the others, and look for stale prices and bad ticks.",
            "the correlations cannot be fitted",
        )
    const = correlations.hedged.mean() if constant else 0.0
    inside = (peak.point > 0) & (peak.point < UPPER) & (a > 0)
    return DCCFit(
        correlations,
        np.concatenate([[const], volatilities.garch.ravel(), [a, b]]),
        np.concatenate([[constant], *(fit.free for fit in fits), inside]),
    )


def correlations_at(returns: FloatArray, params: FloatArray) -> Correlations:
    """Run the recursions at the parameters of `parameter_names`."""
    garch = np.array(params[:-2], dtype=float).reshape(-1, 4)
    return Correlations(Volatilities(returns, garch), float(params[-2]), float(params[-1]))
