"""Comparison of traded factors by squared Sharpe ratio (Barillas, Kan, Robotti, Shanken 2020)."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ..._util.typing import FloatArray
from .._alpha_tests import gibbons_ross_shanken
from ..two_pass._first_pass import FirstPass
from ._pairs import PairTest, normal_test, overlap


class SharpeCriterion:
    """The highest squared Sharpe ratio of a portfolio of one model's factors, less its bias."""

    def __init__(self, factors: FloatArray, mean_cov: Callable[[FloatArray], FloatArray]) -> None:
        self._factors, self._mean_cov = factors, mean_cov
        nobs, k = factors.shape
        means = factors.mean(axis=0)
        shocks = factors - means
        weights = np.linalg.solve(shocks.T @ shocks / nobs, means)
        self.value = float(means @ weights * (nobs - k - 2) - k) / nobs
        tangency = shocks @ weights[:, None]
        self.influence = 2 * tangency - tangency**2

    def test(self, other: "SharpeCriterion") -> PairTest:
        """Test that the two models have the same squared Sharpe ratio."""
        parts = overlap(self._factors, other._factors)
        if not parts.unshared.size:
            return PairTest(nested=True)
        # If the unshared factors have no alpha on the shared ones, they add nothing to either.
        first = FirstPass(parts.unshared, parts.shared, pd.RangeIndex(parts.unshared.shape[1]))
        alphas = gibbons_ross_shanken(first, "compare_models")
        if parts.nested:
            return PairTest(nested=True, statistic=alphas.statistic, pvalue=alphas.pvalue)
        variance = self._mean_cov(self.influence - other.influence).item()
        return normal_test(self.value - other.value, variance, alphas.pvalue)
