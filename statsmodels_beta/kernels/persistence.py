"""The statistic of the robust test for a beta whose moves last."""

import numpy as np

from ._algebra import FloatArray
from ._compile import kernel


@kernel
def largest_autocorrelation(scores: FloatArray, rhos: FloatArray) -> FloatArray:
    """Return the largest standardized sum of ``rho**(t - u) s_t s_u`` over the pairs u < t.

    `scores` is (dates, draws), with zeros at gaps, and the result has one entry a draw.
    """
    dates, draws = scores.shape
    largest = np.empty(draws)
    largest[:] = -np.inf
    for rho in rhos:
        earlier, earlier_squares = np.zeros(draws), np.zeros(draws)
        total, variance = np.zeros(draws), np.zeros(draws)
        for t in range(dates):
            for n in range(draws):
                score = scores[t, n]
                total[n] += score * earlier[n]
                variance[n] += score**2 * earlier_squares[n]
                earlier[n] = rho * (earlier[n] + score)
                earlier_squares[n] = rho**2 * (earlier_squares[n] + score**2)
        for n in range(draws):
            # A factor that is zero on all rows but one has no pairs of scores.
            largest[n] = max(largest[n], total[n] / np.sqrt(variance[n]) if variance[n] else 0.0)
    return largest
