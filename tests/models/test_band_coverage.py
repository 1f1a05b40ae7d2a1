"""Posterior bands: against dense matrices, and in short runs of the coverage study."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import statsmodels_beta as smb
from statsmodels_beta.models.kalman._posterior import mixture_quantile

from ..studies.band_coverage import FURTHER, MONTHLY, coverage


def dense_band(y, x, rhos, date):
    """The 90 % band of y ~ 1 + x at one date, from the joint normal distribution of all rows."""
    seen = np.flatnonzero(~np.isnan(y + x[:, 1]))
    y, x, z, rows = y[seen], x[seen], x[seen, 1], len(seen)
    masses, means, sds, times = [], [], [], np.r_[seen, date]
    for tau in np.geomspace(0.01, 10, 24):
        for rho in rhos:
            if rho == 1:
                cov = 6 / rows * np.minimum.outer(times, times)
            else:
                cov = rho ** np.abs(times[:, None] - times)
            cov = cov * tau**2 / np.mean(z**2)
            total, cross = cov[:-1, :-1] * np.outer(z, z) + np.eye(rows), cov[-1, :-1] * z
            inverse = np.linalg.inv(total)
            information = x.T @ inverse @ x
            coefficients = np.linalg.solve(information, x.T @ inverse @ y)
            resid, loading = y - x @ coefficients, [0, 1] - cross @ inverse @ x
            ssr = resid @ inverse @ resid
            variance = cov[-1, -1] - cross @ inverse @ cross
            variance += loading @ np.linalg.solve(information, loading)
            prior = tau / (1 + 4 * tau**2) * (np.sqrt(1 - rho**2) if len(rhos) > 1 else 1)
            determinant = np.linalg.det(total) * np.linalg.det(information)
            masses.append(prior * determinant**-0.5 * ssr ** -((rows - 2) / 2))
            means.append(coefficients[1] + cross @ inverse @ resid)
            sds.append(np.sqrt(variance * ssr / (rows - 4)))

    def below(value, level):
        return np.average(stats.norm.cdf(value, means, sds), weights=masses) - level

    return [optimize.brentq(below, -20, 20, (level,)) for level in (0.05, 0.95)]


@pytest.mark.parametrize(
    ("model", "options", "rhos"),
    [
        (smb.KalmanBeta, {}, np.tanh(np.linspace(-1, 1, 25) * np.arctanh(0.999))),
        (smb.KalmanBeta, {"dynamics": "random-walk"}, [1.0]),
        (smb.RandomCoefficientBeta, {}, [0.0]),
    ],
)
def test_the_band_is_the_mixtures(gappy_market, model, options, rhos):
    y, x = (part.iloc[80:130] for part in gappy_market)
    band = model(y, x, **options).fit().betas_conf_int(0.1, method="posterior")["MktRF"]
    for date in (21, 49):  # The first is a gap.
        assert_allclose(band.iloc[date], dense_band(y.values, x.values, rhos, date), atol=2e-4)


def test_reference_band(french):
    """The values come from an independent implementation."""
    res = smb.KalmanBeta.from_formula("I(Telcm - RF) ~ MktRF", french.loc[:"2015"]).fit()
    assert_allclose(res.betas_conf_int(method="posterior").iloc[-1], [0.613, 1.414], atol=5e-4)


def test_the_quantile_of_a_mixture_with_two_far_peaks():
    masses, means, sds = np.array([0.97, 0.03]), np.c_[[0.0, 50.0]], np.c_[[1.0, 0.1]]
    for level in (0.025, 0.975):
        quantile = mixture_quantile(masses, means, sds, level)
        assert_allclose(masses @ stats.norm.cdf(quantile, means, sds), level, rtol=1e-6)


def test_given_coefficients_and_rho_stay_fixed(three_factors):
    y, x = (part.iloc[:200] for part in three_factors)
    given = {"SMB": 1.0, "MktRF": 0.9}
    random = smb.RandomCoefficientBeta(y, x, varying="MktRF").fit(priors=given)
    kalman = smb.KalmanBeta(y, x, varying="MktRF").fit_constrained({**given, "rho.MktRF": 0})
    band = random.betas_conf_int(method="posterior")
    assert_allclose(band, kalman.betas_conf_int(method="posterior"))
    assert_allclose(band["SMB"], 1.0)
    assert_allclose(band["HML"], random.betas_conf_int()["HML"], atol=0.01)


def test_plots_draw_the_posterior_band_where_there_is_one(market):
    y, x = (part.iloc[:150] for part in market)
    model = smb.KalmanBeta(y[:-5], x[:-5])
    res = model.fit()
    panel = res.plot_betas().axes[0]
    drawn = panel.collections[0].get_paths()[0].vertices[:, 1]
    assert_allclose(drawn.max(), res.betas_conf_int(method="posterior").max(axis=None))
    assert panel.collections[0].get_label() == "95% posterior band"
    without = {
        "extended": res.extend(y[-5:], x[-5:]),
        "calibrated": model.fit_calibrated(),
        "fixed": model.fit_constrained({"sigma2.MktRF": 0.01}),
        "priors": smb.RandomCoefficientBeta(y, x).fit(priors={"sigma2": 0.001}),
    }
    for reason, other in without.items():
        with pytest.raises(NotImplementedError, match=reason):
            other.betas_conf_int(method="posterior")
        assert other.plot_betas().axes[0].collections[0].get_label() == "95% normal band"
    with pytest.raises(ValueError, match="Did you mean 'posterior'"):
        res.plot_betas(method="Posterior")


def test_bands_cover_a_clearly_moving_beta():
    result = coverage(MONTHLY["Random coefficient, s.d. 0.5"], 800, 20)
    assert 0.92 < result.normal <= result.total < 0.97
    assert 0.93 < result.posterior < 0.97
    assert result.width < 1.1


@pytest.mark.slow
def test_only_the_posterior_band_covers_a_beta_that_moves_little():
    result = coverage(MONTHLY["Random coefficient, s.d. 0.15"], 240, 100)
    assert result.total < 0.85
    assert result.posterior > 0.92


@pytest.mark.slow
def test_the_posterior_band_covers_under_garch_and_t():
    assert 0.92 < coverage(*FURTHER["GARCH-t, s.d. 0.3, 1,000 days"], 15).posterior < 0.99
