"""Comparison by cross-sectional R-squared (Kan, Robotti and Shanken 2013)."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from ..._util.typing import FloatArray
from ..two_pass._covariance import price_influence
from ..two_pass._estimators import SecondPass, restrictions
from ..two_pass._first_pass import FirstPass, SingularResidualsError, Weights
from ..two_pass._rsquared import rsquared, rsquared_influence
from ..two_pass._specification import robust_spec_test
from ._pairs import PairTest, normal_test, overlap


class CrossSection(NamedTuple):
    """What the models to compare have in common."""

    returns: FloatArray
    assets: pd.Index
    characteristics: pd.DataFrame
    zero_beta: bool
    weighting: str

    def fit(self, factors: FloatArray) -> SecondPass:
        """Return the two-pass regression on `factors`, with every price free."""
        names = [f"factor {j + 1}" for j in range(factors.shape[1])]
        names = [*(["zero_beta"] if self.zero_beta else []), *names, *self.characteristics]
        neither = np.zeros(factors.shape[1], dtype=bool)
        exact = self.characteristics.to_numpy()
        rules = restrictions(names, neither, neither, exact, self.zero_beta)
        first = FirstPass(self.returns, factors, self.assets)
        return SecondPass(Weights(first, self.weighting), rules, "two-pass")


def _covariance_prices(second: SecondPass, count: int) -> tuple[FloatArray, FloatArray]:
    """Return the last `count` factors' prices of covariance risk, and each period's effect on them.

    A factor adds to the fit exactly if this price is not zero, whatever the price of its betas.
    """
    first = second.first
    moves = price_influence(second, misspecified=True)[:, second.rules.positions]
    # These prices are inv(S_F) times the betas' prices, and the period moves both.
    moves = moves @ first.standardizer.T + first.scores * second.discount[:, None]
    return (second.sharpe @ first.standardizer)[-count:], (moves @ first.standardizer)[:, -count:]


class RsquaredCriterion:
    """One model's R-squared. `mean_cov` gives the covariance of the means of some columns."""

    def __init__(
        self,
        section: CrossSection,
        factors: FloatArray,
        mean_cov: Callable[[FloatArray], FloatArray],
    ) -> None:
        self._section, self._mean_cov = section, mean_cov
        self._second = section.fit(factors)
        self.value, self.influence = rsquared(self._second), rsquared_influence(self._second)

    @cached_property
    def _spec_pvalue(self) -> float:
        try:
            return robust_spec_test(self._second.first, self._second.rules, "").pvalue
        except SingularResidualsError:
            return np.nan

    def test(self, other: "RsquaredCriterion") -> PairTest:
        """Test that the two models have the same R-squared."""
        parts = overlap(self._second.first.shocks, other._second.first.shocks)
        if not parts.unshared.size:
            return PairTest(nested=True)
        # The discount factors are the same if no unshared factor has a price of covariance risk.
        estimates = [
            _covariance_prices(self._section.fit(np.hstack([parts.shared, own])), own.shape[1])
            for own in (parts.first_only, parts.second_only)
            if own.size
        ]
        prices, influence = (np.hstack(part) for part in zip(*estimates, strict=True))
        wald = float(prices @ np.linalg.solve(self._mean_cov(influence), prices))
        pvalue = float(stats.chi2.sf(wald, len(prices)))
        if parts.nested:
            return PairTest(nested=True, statistic=wald, pvalue=pvalue)
        # The difference is normal unless that is so, or both models fit exactly (by Bonferroni).
        both_exact = np.minimum(2 * np.minimum(self._spec_pvalue, other._spec_pvalue), 1)
        variance = self._mean_cov(self.influence - other.influence).item()
        return normal_test(self.value - other.value, variance, np.fmax(pvalue, both_exact))
