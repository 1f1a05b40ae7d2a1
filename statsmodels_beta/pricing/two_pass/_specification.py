"""Are all pricing errors zero: Shanken's cross-sectional test, and its robust form."""

import numpy as np
from scipy import stats

from ..._util.typing import FloatArray
from ...base._hypothesis import HypothesisTest
from ._estimators import Restrictions, SecondPass
from ._first_pass import FirstPass, Weights

NULL = "all pricing errors are zero"
#: With more pricing errors per period than this, the robust test rejects far too seldom.
_CROWDED = 0.25


def f_test(name: str, null: str, statistic: float, df_num: float, df_den: float) -> HypothesisTest:
    """Refer a statistic to the F distribution."""
    pvalue = float(stats.f.sf(statistic, df_num, df_den))
    distribution = f"F({round(df_num, 1):.12g}, {round(df_den, 1):.12g})"
    return HypothesisTest(name, null, float(statistic), pvalue, distribution)


def chi2_test(
    name: str, null: str, statistic: float, df: int, notes: tuple[str, ...] = ()
) -> HypothesisTest:
    """Refer a statistic to the chi-squared distribution."""
    pvalue = float(stats.chi2.sf(statistic, df))
    return HypothesisTest(name, null, float(statistic), pvalue, f"chi2({df})", notes)


def hotelling_test(name: str, null: str, t2: float, dimension: int, df: int) -> HypothesisTest:
    """Refer Hotelling's T-squared, on a covariance with `df` degrees of freedom, to its F."""
    df_den = df - dimension + 1
    return f_test(name, null, t2 * df_den / (dimension * df), dimension, df_den)


def complement(columns: FloatArray) -> FloatArray:
    """Return an orthonormal basis of all that is orthogonal to some independent columns."""
    return np.linalg.qr(columns, mode="complete")[0][:, columns.shape[1] :]


def pricing_error_test(
    first: FirstPass, rules: Restrictions, name: str, null: str, purpose: str
) -> HypothesisTest:
    """Test the GLS pricing errors (Shanken 1985). With no free price this is the exact GRS test."""
    second = SecondPass(Weights(first, "gls", purpose), rules, "two-pass")
    t2 = first.nobs * second.objective
    return hotelling_test(name, null, t2, first.n_assets - rules.free.shape[1], first.df)


def robust_spec_test(first: FirstPass, rules: Restrictions, purpose: str) -> HypothesisTest:
    """Test the GLS pricing errors by their scores, whose variance may change from date to date."""
    weights = Weights(first, "gls", purpose)
    second = SecondPass(weights, rules, "two-pass")
    discount = second.discount[:, None]
    # The residuals under the null keep the pricing errors. Leaving those out of the variance, as
    # a Wald test does, makes it reject a true model several times too often.
    errors = weights.whiten(second.errors) / (1 + second.sharpe @ second.sharpe)
    scores = discount * (weights.resid + discount * errors) @ complement(second.basis)
    # (sum g)' inv(sum g g') (sum g) is the squared length of a column of ones projected on g.
    statistic = np.sum(np.linalg.qr(scores)[0].sum(axis=0) ** 2)
    dimension = scores.shape[1]
    notes: tuple[str, ...] = ()
    if dimension > _CROWDED * first.nobs:
        notes = (
            f"With {first.n_assets} assets in {first.nobs} periods this test seldom rejects, even "
            "a false model. Use fewer assets or more periods.",
        )
    name = "Cross-sectional specification test, robust to heteroskedasticity"
    return chi2_test(name, NULL, statistic, dimension, notes)
