"""The Hansen-Jagannathan distance of a linear discount factor, for excess returns."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._util.typing import BoolArray
from ...base._hypothesis import HypothesisTest
from .._hac import long_run_cov, with_gaps
from .._weighted_chi2 import weighted_chi2_sf
from ._estimators import SecondPass
from ._specification import complement


@dataclass(frozen=True, repr=False)
class HJDistance(HypothesisTest):
    """The Hansen-Jagannathan distance, with the test that it is zero.

    Attributes
    ----------
    distance : float
        The largest pricing error of any portfolio of the assets, per unit of that portfolio's
        standard deviation: a Sharpe ratio per period that the model leaves unexplained.
    squared, squared_se : float
        Its square, and the standard error of that if the model is wrong.
    statistic, pvalue : float
        The number of periods times `squared`, and its p-value if the model is right.

    See Also
    --------
    TwoPassResults.hj_distance : Computes it.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> data = smb.datasets.load_french()
    >>> excess = data.loc[:, "NoDur":"Other"].sub(data["RF"], axis=0)
    >>> result = smb.TwoPassCSR(excess, data["MktRF"], zero_beta=False).fit().hj_distance()
    >>> round(result.distance, 2)
    0.16
    """

    squared: float = field(kw_only=True)
    squared_se: float = field(kw_only=True)

    @property
    def distance(self) -> float:
        """The distance, which is the square root of `squared`."""
        return float(np.sqrt(self.squared))


def hj_distance(
    second: SecondPass, used: BoolArray, hac: dict[str, Any], notes: tuple[str, ...]
) -> HJDistance:
    """Return the distance, given the GLS pass with free prices and no zero-beta rate.

    The errors of that pass are orthogonal to the betas, so weighting by the covariance of the
    residuals gives the same numbers as weighting by that of the returns (Kan and Robotti 2008).
    """
    first, weights = second.first, second.weights
    to_divisor_t = np.sqrt(first.nobs / first.df)
    errors = weights.whiten(second.errors) * to_divisor_t
    resid, discount = weights.resid * to_divisor_t, second.discount
    squared = float(errors @ errors)

    mispriced = resid @ errors  # The return, less its mean, of the worst priced portfolio.
    influence = (2 * mispriced * discount - mispriced**2)[:, None]
    se = float(np.sqrt(long_run_cov(with_gaps(influence, used), **hac).item() / first.nobs))

    scores = discount[:, None] * ((resid + errors) @ complement(second.basis))
    eigenvalues = np.linalg.eigvalsh(long_run_cov(with_gaps(scores, used), **hac))
    statistic = first.nobs * squared
    size = (
        f"Distance: {squared**0.5:.4f}. Its square is {squared:.4f} (s.e. {se:.4f}), of which "
        f"sampling error alone gives about {eigenvalues.sum() / first.nobs:.4f}."
    )
    return HJDistance(
        "Hansen-Jagannathan distance",
        "the distance is zero: a discount factor linear in the factors prices every excess return",
        statistic,
        weighted_chi2_sf(statistic, np.maximum(eigenvalues, 0)),
        f"weighted sum of {len(eigenvalues)} chi2(1)",
        (size, *notes),
        squared=squared,
        squared_se=se,
    )
