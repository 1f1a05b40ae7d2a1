"""Are the prices identified: tests of the betas against their own estimation error.

Each test asks whether a vector with one entry per asset, after a projection, is only noise with
the residuals' covariance. They use the weighting of the fit, so with OLS and WLS they invert
nothing and work for any number of assets.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..._util.typing import FloatArray
from ...base._hypothesis import HypothesisTest
from ._estimators import SecondPass
from ._first_pass import Weights
from ._specification import f_test, hotelling_test

#: A null of no identification that survives at this level earns a note.
LEVEL = 0.05
_NULL = "the prices are not identified (the cross-sectional regressors lack full rank)"
_BLOCK = 16


class _NoiseTest:
    def __init__(self, weights: Weights) -> None:
        self.weights, self.first = weights, weights.first

    @cached_property
    def _traces(self) -> tuple[float, float]:
        """The traces of the whitened residuals' cross-product and of its square."""
        rows = self.weights.resid
        rows = np.ascontiguousarray(rows if len(rows) <= rows.shape[1] else rows.T)
        squares = 0.0
        for i in range(0, len(rows), _BLOCK):  # The product is symmetric, so half of it will do.
            upper = (rows[i : i + _BLOCK] @ rows[i:].T) ** 2
            squares += upper[:, :_BLOCK].sum() + 2 * upper[:, _BLOCK:].sum()
        return float(np.vdot(rows, rows)), float(squares)

    def __call__(self, length: float, removed: FloatArray) -> HypothesisTest:
        """Test a squared `length`, which is what is left beside the orthonormal `removed`."""
        first, resid, df = self.first, self.weights.resid, self.first.df
        dimension = first.n_assets - removed.shape[1]
        if self.weights.kind == "gls":
            return hotelling_test("Rank test (Cragg-Donald)", _NULL, length, dimension, df)
        along = resid @ removed
        trace = self._traces[0] - np.sum(along**2)
        square = self._traces[1] - 2 * np.sum((along.T @ resid) ** 2)
        square += np.sum((along.T @ along) ** 2)
        # A sum of correlated squares is about chi-squared with tr(S)^2 / tr(S^2) degrees of
        # freedom. Both terms are estimated without bias, which matters when N exceeds T.
        with np.errstate(divide="ignore", invalid="ignore"):
            effective = ((df + 1) * trace**2 - 2 * square) / (df * square - trace**2)
            expected = trace / (df - 2 if self.weights.kind == "wls" else df)
            statistic = length / max(expected, np.float64(0))
        effective = float(np.clip(effective, 1, dimension)) if effective > 0 else dimension
        name = f"Rank test ({self.weights.kind.upper()} weighting)"
        return f_test(name, _NULL, statistic, effective, effective * df)


def _factor_notes(second: SecondPass, noise_test: _NoiseTest) -> list[str]:
    """Flag each general factor whose betas could all be zero, or all be the same."""
    first, rules = second.first, second.rules
    betas = second.weights.whiten(first.betas) / np.sqrt(first.beta_noise)
    ones = second.weights.whiten(np.ones((first.n_assets, 1)))
    ones = ones / np.linalg.norm(ones)
    # Only if no factor is traded is the zero-beta rate's regressor a constant.
    has_constant = rules.zero_beta and not rules.free[1:, 0].any()
    notes = []
    for j in np.flatnonzero(~rules.pinned):
        column, name = betas[:, j], rules.names[rules.positions[j]]
        zero = noise_test(np.sum(column**2), ones[:, :0]).pvalue
        spread = column - ones @ (column @ ones)
        if zero > LEVEL:
            notes.append(
                f"The betas on {name} are indistinguishable from zero (p = {zero:.3f}). Such a "
                "useless factor often looks priced: do not trust its t-statistic."
            )
        elif has_constant and (same := noise_test(np.sum(spread**2), ones).pvalue) > LEVEL:
            notes.append(
                f"The betas on {name} are indistinguishable from each other (p = {same:.3f}), so "
                "its price cannot be told from the zero-beta rate."
            )
    return notes


def rank_test(second: SecondPass) -> HypothesisTest | None:
    """Test that X has rank p - 1. Return None if no estimated beta enters X."""
    if not second.rules.free[second.rules.positions].any():
        return None
    noise_test = _NoiseTest(second.weights)
    # The first direction is the combination of regressors that is smallest for its noise.
    _, lengths, directions = np.linalg.svd(second.exposure)
    test = noise_test(second.first.nobs / lengths[0] ** 2, second.basis @ directions[1:].T)
    notes = _factor_notes(second, noise_test)
    if test.pvalue > LEVEL:
        notes.append(
            f"The prices may not be identified (rank test, p = {test.pvalue:.3f}): a combination "
            "of the cross-sectional regressors is indistinguishable from zero, so estimates and "
            "standard errors are unreliable."
        )
    return replace(test, notes=tuple(notes))
