"""What two models share, and the row that their comparison gives."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from ..._util.typing import FloatArray
from ..two_pass._first_pass import NEGLIGIBLE


class Overlap(NamedTuple):
    """Two models' factors, recombined into those that both span and those of each alone."""

    shared: FloatArray
    first_only: FloatArray
    second_only: FloatArray

    @property
    def nested(self) -> bool:
        return not (self.first_only.size and self.second_only.size)

    @property
    def unshared(self) -> FloatArray:
        return np.hstack([self.first_only, self.second_only])


def overlap(first: FloatArray, second: FloatArray) -> Overlap:
    """Split two sets of factors by their values, so that names, order and units do not matter."""
    first, second = np.linalg.qr(first)[0], np.linalg.qr(second)[0]
    left, cosines, right = np.linalg.svd(first.T @ second)
    n_shared = np.count_nonzero(cosines > 1 - 100 * NEGLIGIBLE**2)
    first, second = first @ left, second @ right.T
    return Overlap(first[:, :n_shared], first[:, n_shared:], second[:, n_shared:])


class PairTest(NamedTuple):
    """The test that two models fit equally well. What does not apply is NaN."""

    nested: bool
    std_err: float = np.nan
    statistic: float = np.nan
    pvalue: float = np.nan
    pretest_pvalue: float = np.nan


def normal_test(difference: float, variance: float, pretest_pvalue: float) -> PairTest:
    """Return the two-sided test of models that are not nested."""
    std_err = np.sqrt(variance)
    statistic = difference / std_err
    return PairTest(False, std_err, statistic, 2 * stats.norm.sf(abs(statistic)), pretest_pvalue)
