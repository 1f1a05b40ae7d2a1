"""The GARCH kernels against arch, and against their own formulas at gaps."""

import numpy as np
import pytest
from arch import arch_model
from numpy.testing import assert_allclose
from scipy import stats

from statsmodels_beta._util.errors import EstimationError
from statsmodels_beta.kernels.garch import backcast, fit_garch, garch_loglike, garch_variance
from statsmodels_beta.models._garch import checked_garch, garch_covariance

KINDS = [(True, False), (False, True), (True, True)]


def by_arch(y, constant_mean, student):
    mean, dist = "Constant" if constant_mean else "Zero", "t" if student else "normal"
    return arch_model(y, mean=mean, dist=dist, rescale=False).fit(disp="off", tol=1e-10)


@pytest.mark.parametrize("name", ["Utils", "MktRF", "S1V1"])
@pytest.mark.parametrize(("constant_mean", "student"), KINDS)
def test_estimates_and_standard_errors_are_archs(french, name, constant_mean, student):
    y = 100 * french[name].to_numpy()
    ours, theirs = fit_garch(y, constant_mean, student), by_arch(y, constant_mean, student)
    kept = slice(0 if constant_mean else 1, 5 if student else 4)
    assert ours.converged
    assert_allclose(ours[kept], theirs.params, rtol=2e-3)
    assert_allclose(ours.llf, theirs.loglikelihood, rtol=0, atol=1e-5)
    variances = garch_variance(y - ours.mean, ours.omega, ours.alpha, ours.beta, ours.start)
    assert_allclose(variances[:-1], theirs.conditional_volatility**2, rtol=1e-3)
    assert_allclose(variances[-1], theirs.forecast().variance.iloc[-1, 0], rtol=1e-3)
    # The likelihood is flat in nu, and where arch's search stops depends on the processor. So its
    # errors are taken at our estimates. It divides the scores' products by one row less.
    cov = theirs.model.compute_param_cov(np.array(ours[kept])) * (len(y) - 1) / len(y)
    assert_allclose(np.diag(garch_covariance(y, ours))[kept], np.diag(cov), rtol=5e-4)


@pytest.mark.parametrize(("constant_mean", "student"), KINDS)
def test_units_only_rescale(french, constant_mean, student):
    y = french["Utils"].to_numpy()
    decimal, percent = (fit_garch(scale * y, constant_mean, student) for scale in (1, 100))
    assert_allclose(percent[:6], np.array(decimal[:6]) * [100, 1e4, 1, 1, 1, 1e4], rtol=1e-8)


@pytest.mark.parametrize("params", [[0.1, 0.05, 0.1, 0.85], [0.1, 0.05, 0.1, 0.85, 0.2]])
def test_likelihood_and_scores_with_gaps(params):
    y, params = np.random.default_rng(0).standard_t(5, 203), np.array(params)
    y[[3, 50, 51, 52, 202]] = np.nan
    before = backcast(y)

    def terms(point):
        mean, omega, alpha, beta = point[:4]
        variance, values = omega + (alpha + beta) * before, np.zeros(len(y))
        for t, value in enumerate(y):
            if np.isnan(value):
                variance = omega + (alpha + beta) * variance
                continue
            if len(point) == 5:
                scale = np.sqrt(variance * (1 - 2 * point[4]))
                values[t] = stats.t.logpdf(value, 1 / point[4], mean, scale)
            else:
                values[t] = stats.norm.logpdf(value, mean, np.sqrt(variance))
            variance = omega + alpha * (value - mean) ** 2 + beta * variance
        return values

    scores = np.empty((2, len(params), len(y)))
    assert_allclose(garch_loglike(params, y, before, scores), terms(params).sum(), rtol=1e-12)
    slopes = [(terms(params + h) - terms(params - h)) / 2e-6 for h in 1e-6 * np.eye(len(params))]
    assert_allclose(scores[0], slopes, atol=1e-6)


def test_rows_outside_the_listing_change_nothing(french):
    y = french["Utils"].to_numpy()
    padded = np.r_[np.full(40, np.nan), y, np.full(9, np.nan)]
    assert_allclose(fit_garch(padded, True, False)[:7], fit_garch(y.copy(), True, False)[:7])


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda y: y[:99], "has 99 complete rows, and at least 100"),
        (lambda y: np.where(np.arange(len(y)) % 3, 0.0, y), "67% of its returns are 0"),
        (lambda y: np.r_[y[:500], np.zeros(319)], "volatility falls to almost zero"),
    ],
)
def test_short_and_flat_series_are_refused(french, spoil, message):
    with pytest.raises(EstimationError, match=message):
        checked_garch(spoil(french["Utils"].to_numpy()), "y", constant_mean=True, student=False)
