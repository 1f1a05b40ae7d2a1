"""The Hansen-Jagannathan distance of a linear discount factor, for excess returns."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._util.typing import BoolArray
from ...base._hypothesis import HypothesisTest
from .._hac import long_run_cov, prewhitened, with_gaps
from ._estimators import SecondPass
from ._specification import complement, f_test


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
        The number of periods times `squared`, and its p-value if the model is right. That comes
        from an F distribution, which allows for the error in the returns' covariance.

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
    scores, maxlags = with_gaps(scores, used), hac.get("maxlags", 0)
    if maxlags:
        scores = prewhitened(scores)
    # Centring costs a long-run covariance about one period for each lag.
    cov = long_run_cov(scores, **hac, ddof=maxlags)
    statistic = first.nobs * squared
    # In the limit the statistic is a sum of chi2(1) weighted by the eigenvalues of cov, or nearly
    # a multiple of one chi2 (Satterthwaite). Estimating the weighting matrix divides that by
    # chi2(T - N) / T, as in Hotelling's test, which makes it a multiple of an F.
    df_num, df_den = np.trace(cov) ** 2 / np.sum(cov**2), first.nobs - first.n_assets
    scale = np.trace(cov) * first.nobs / df_den
    scaled = f_test("", "", statistic / scale, float(df_num), df_den)
    size = (
        f"Distance: {squared**0.5:.4f}. Its square is {squared:.4f} (s.e. {se:.4f}), of which "
        f"sampling error alone gives about {scale / first.nobs:.4f}."
    )
    return HJDistance(
        "Hansen-Jagannathan distance",
        "the distance is zero: a discount factor linear in the factors prices every excess return",
        statistic,
        scaled.pvalue,
        f"{scale:.4g} times {scaled.distribution}",
        (size, *notes),
        squared=squared,
        squared_se=se,
    )
