import numpy as np
import pytest
from numpy.testing import assert_allclose

from statsmodels_beta.pricing.panel._cross_sections import reduce_periods, regress_periods


@pytest.mark.parametrize("regressors", [1, 5, 6, 15])
@pytest.mark.parametrize("spread", [1, 1e-2, 1e-5], ids=["plain", "close", "nearly collinear"])
def test_each_period_is_weighted_least_squares(regressors, spread):
    """High levels and a wild first row, with more and fewer columns than a vector holds."""
    rng = np.random.default_rng(0)
    codes, weights = rng.integers(0, 4, 900), rng.uniform(0, 2, 900) * (rng.random(900) > 0.1)
    x = 20 + rng.normal(size=(900, 1)) + spread * rng.normal(size=(900, regressors))
    x = np.c_[np.ones(900), x]
    y = x.sum(axis=1) + rng.normal(size=900)
    y[0] = 1e4
    gammas = regress_periods(*reduce_periods(x, y, weights, codes, 5), 0, True).gammas
    assert np.isnan(gammas[4]).all()
    for code in range(4):
        root = np.sqrt(weights * (codes == code))
        expected = np.linalg.lstsq(x * root[:, None], y * root, rcond=None)[0]
        assert_allclose(gammas[code], expected, rtol=1e-6 if spread < 1e-3 else 1e-8)
