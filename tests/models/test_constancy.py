"""The robust constancy tests of the Kalman and random-coefficient models."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

import statsmodels_beta as smb

from ..studies import constancy_size as study

RHOS = (0.5, 0.8, 0.9, 0.95, 0.98, 0.99, 0.997, 0.999)


def dense_statistic(y, x, column, rhos):
    """The statistic from its definition, with a matrix for all pairs of rows."""
    times = np.flatnonzero(~np.isnan(y + x.sum(axis=1)))
    y, x, lags = y[times], x[times], times[:, None] - times
    squares, near = sm.OLS(y, x).fit().resid ** 2, np.where(lags != 0, 0.94 ** np.abs(lags), 0)
    sizes = np.sqrt(4 * near @ squares / near.sum(axis=1) + squares)
    scores = sm.OLS(y / sizes, x / sizes[:, None]).fit().resid * x[:, column] / sizes
    terms = [np.tril(rho ** np.abs(lags) * np.outer(scores, scores), -1) for rho in rhos]
    return max(pairs.sum() / np.linalg.norm(pairs) for pairs in terms)


@pytest.mark.parametrize(
    ("model", "name", "statistic"),
    [
        (smb.KalmanBeta, "Utils", 2.876),
        (smb.KalmanBeta, "Telcm", 22.873),
        (smb.RandomCoefficientBeta, "Utils", 2.338),
    ],
)
def test_reference_statistics(french, model, name, statistic):
    """The values come from an independent implementation."""
    res = model.from_formula(f"I({name} - RF) ~ MktRF", french).fit()
    assert res.constancy_test(reps=19, rng=0).statistic == pytest.approx(statistic, abs=1e-3)


def test_gaps_several_betas_and_a_fixed_rho(three_factors):
    y, x = (part.iloc[:200].copy() for part in three_factors)
    y.iloc[[0, 50, 51, 52]], x.iloc[120, 2] = np.nan, np.nan
    model = smb.KalmanBeta(y, x, varying=["SMB", "HML"])
    test = model.fit().constancy_test(reps=99, rng=1)
    assert_allclose(
        test.statistic, max(dense_statistic(y.values, x.values, i, RHOS) for i in (2, 3))
    )
    assert "H0: the coefficient on 'SMB', 'HML' is constant" in str(test)
    assert test == model.fit().constancy_test(reps=99, rng=1)
    fixed = model.fit_constrained({"rho.SMB": -0.6, "rho.HML": -0.6}).constancy_test(reps=19)
    expected = max(dense_statistic(y.values, x.values, i, [-0.6]) for i in (2, 3))
    assert_allclose(fixed.statistic, expected)


def test_kalman_with_rho_at_zero_has_the_random_coefficient_test(gappy_market):
    test = smb.KalmanBeta(*gappy_market).fit_constrained({"rho.MktRF": 0}).constancy_test(rng=0)
    res = smb.RandomCoefficientBeta(*gappy_market).fit()
    assert test == res.constancy_test(reps=999, rng=0)
    assert abs(test.pvalue - res.constancy_test().pvalue) < 0.015
    assert "H0: the noise does not grow with the move of 'MktRF'" in str(test)
    assert "does not prove that beta moves" in str(test)


def test_a_sample_too_short_for_garch_gets_plain_ranks_and_a_note(market):
    y, x = (part.iloc[-60:] for part in market)
    test = smb.RandomCoefficientBeta(y, x).fit().constancy_test()
    ranks = stats.spearmanr(sm.OLS(y, x).fit().resid.abs(), x["MktRF"].abs())
    assert_allclose(test.statistic, ranks.statistic * np.sqrt(59))
    assert_allclose(test.pvalue, stats.norm.sf(test.statistic))
    assert "clustering is not allowed for in 'Utils', 'MktRF': too few rows" in str(test)


def test_bad_options(market):
    res = smb.KalmanBeta(*market, volatility="garch").fit()
    with pytest.raises(ValueError, match="Use robust=True"):
        res.constancy_test(robust=False)
    with pytest.raises(TypeError, match="robust must be True or False"):
        res.constancy_test(robust="yes")
    with pytest.raises(ValueError, match="reps must be at least 19"):
        res.constancy_test(reps=5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("test", "design"),
    [
        (study.kalman, "Market variance"),
        (study.kalman, "Industries' residuals"),
        (study.random_coefficient, "Clustering"),
    ],
)
def test_size_and_power(test, design):
    """The limits on the size are three standard errors for these few draws."""
    assert 0.012 < study.rejection_rate(test, study.DESIGNS[design], 300) < 0.088
    rho, spread = (0.95, 0.3) if test is study.kalman else (0, 0.4)
    assert study.rejection_rate(test, study.DESIGNS[design], 100, rho, spread) > 0.45
