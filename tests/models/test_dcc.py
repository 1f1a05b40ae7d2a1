"""DCCBeta against arch, against its formulas written row by row, and against known betas."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from arch import arch_model
from numpy.testing import assert_allclose
from scipy import optimize, stats

import statsmodels_beta as smb
from statsmodels_beta.kernels.dcc import dcc_loglike
from statsmodels_beta.models.dcc._estimators import Correlations, Volatilities

from .dcc_reference import covariances_by_loop, simulate_dcc


@pytest.fixture
def gappy_factors(three_factors):
    y, x = three_factors
    y.iloc[[100, 101, 102, 400, 818]] = x.iloc[[250, 600], 2] = np.nan
    return y, x


def by_loop(res, y, x, steps=0, dynamics=None):
    returns = np.column_stack([x.drop(columns="const"), y])
    returns = np.vstack([returns, np.full((steps, returns.shape[1]), np.nan)])
    dynamics = res.params.iloc[-2:] if dynamics is None else dynamics
    return covariances_by_loop(returns, res.garch.to_numpy()[:, :4], *dynamics)


def test_utilities(market):
    res = smb.DCCBeta(*market).fit()
    assert_allclose(res.params[["dcc.a", "dcc.b"]], [0.0368, 0.9552], atol=5e-5)
    betas = [res.betas.mean(), res.current_beta, res.forecast_beta().betas.iloc[0]]
    assert_allclose(np.ravel(betas), [0.5455, 0.3715, 0.3704], atol=5e-5)


def test_the_first_step_is_archs(market):
    y, x = market
    res = smb.DCCBeta(100 * y, x * [1, 100]).fit()
    for series in (y, x["MktRF"]):
        theirs = arch_model(100 * series).fit(disp="off", tol=1e-10)
        assert_allclose(res.garch.loc[series.name], [*theirs.params, theirs.loglikelihood], 1e-3)
        assert_allclose(res.volatilities[series.name], theirs.conditional_volatility, 1e-3)


def test_paths_forecasts_and_likelihood_follow_the_recursion(gappy_factors):
    y, x = gappy_factors
    res = smb.DCCBeta(y, x).fit()
    cov = by_loop(res, y, x, steps=4)[0]
    betas = np.linalg.solve(cov[:, :3, :3], cov[:, :3, 3:])[..., 0]
    assert_allclose(pd.concat([res.betas, res.forecast_beta(4).betas]), betas, 1e-9)
    assert_allclose(
        res.correlations["SMB"], (cov[:, 1, 3] / np.sqrt(cov[:, 1, 1] * cov[:, 3, 3]))[:-4]
    )

    hedged = y - (betas[:-4] * x.iloc[:, 1:]).sum(axis=1, skipna=False)
    left = (cov[:, 3, 3] - (betas * cov[:, :3, 3]).sum(axis=1))[:-4]
    assert_allclose(res.params["const"], hedged.mean())
    assert_allclose(res.llf, np.nansum(stats.norm.logpdf(hedged, hedged.mean(), np.sqrt(left))))


@pytest.mark.parametrize("factors", [["MktRF"], ["MktRF", "SMB", "HML"]])
def test_a_and_b_maximize_the_pairs_likelihoods(gappy_factors, factors):
    y, x = gappy_factors[0][:300], gappy_factors[1][["const", *factors]][:300]
    res = smb.DCCBeta(y, x).fit()

    def depth(dynamics):
        cov, z = by_loop(res, y, x, dynamics=dynamics)
        total = 0.0
        for i, j in combinations(range(z.shape[1]), 2):
            r = cov[:, i, j] / np.sqrt(cov[:, i, i] * cov[:, j, j])
            distance = (z[:, i] ** 2 + z[:, j] ** 2 - 2 * r * z[:, i] * z[:, j]) / (1 - r**2)
            total += np.sum((np.log(1 - r**2) + distance)[~np.isnan(z).any(axis=1)]) / 2
        return total

    stable = optimize.LinearConstraint([1, 1], ub=1)
    best = optimize.minimize(
        depth, [0.05, 0.85], bounds=[(0, 0.5), (0, 1)], constraints=stable, tol=1e-9
    )
    assert_allclose(res.params.iloc[-2:], best.x, atol=1e-4)


def test_scores_are_the_likelihoods_derivatives():
    z = np.random.default_rng(0).normal(size=(3, 101))
    z[:, [5, 6, 100]] = np.nan
    target, scores, unused = 0.7 * np.eye(3) + 0.3, *np.empty((2, 2, 2, 101))
    dcc_loglike(z, target, 0.1, 0.8, scores)
    for slope, step in zip(scores[0].sum(axis=1), 1e-6 * np.eye(2), strict=True):
        up, down = (
            dcc_loglike(z, target, *(np.array([0.1, 0.8]) + h), unused) for h in (step, -step)
        )
        assert_allclose(slope, (up - down) / 2e-6, 1e-6)


def test_betas_se_is_the_delta_method(gappy_factors, monkeypatch):
    """If the unknowns could err along one line only, it would be the slope along that line."""
    res = smb.DCCBeta(*gappy_factors).fit()
    returns, garch, dynamics = res.model._returns, res.garch.iloc[:, :4], res.params.iloc[-2:]
    rng, upper = np.random.default_rng(0), np.triu_indices(4)
    line = rng.normal(size=29) * np.r_[res.params, np.ones(10)]

    def betas(step):
        moved = Volatilities(returns, garch.to_numpy() + step * line[1:17].reshape(4, 4))
        moved.target = Volatilities(returns, garch.to_numpy().copy()).target
        moved.target[upper] += step * line[19:]
        return Correlations(moved, *(dynamics + step * line[17:19])).betas.T

    line[:19] *= res.bse.notna()
    monkeypatch.setattr(
        "statsmodels_beta.models.dcc._covariance.equations_covariance",
        lambda *_: np.outer(line, line),
    )
    expected = np.abs(betas(1e-7) - betas(-1e-7)) / 2e-7
    assert_allclose(smb.DCCBeta(*gappy_factors).fit().betas_se, expected, 1e-5, 1e-6)


def test_a_simulated_path_is_recovered():
    x, y, truth = (each[:, 0] for each in simulate_dcc(4000, df=8))
    res = smb.DCCBeta(y, sm.add_constant(x)).fit()
    assert np.std(res.betas["x1"] - truth) < 0.2 * truth.std()
    assert (np.abs(res.params[-2:] - [0.04, 0.94]) < 3 * res.bse[-2:]).all()


@pytest.mark.slow
def test_standard_errors_match_the_spread_under_fat_tails():
    x, y, truth = simulate_dcc(2500, 300, df=8)
    fits = [smb.DCCBeta(y[:, n], sm.add_constant(x[:, n])).fit() for n in range(300)]
    params, bse = (np.array([getattr(res, name) for res in fits]) for name in ("params", "bse"))
    spread = stats.iqr(params, axis=0, scale="normal")
    assert_allclose(np.nanmedian(bse, axis=0), spread, rtol=0.25)
    errors = [(res.betas["x1"] - truth[:, n]) / res.betas_se["x1"] for n, res in enumerate(fits)]
    assert 0.92 < np.mean(np.abs(errors) < 1.96) < 0.98


def test_forecast_intervals_cover_the_later_betas():
    x, y, truth = simulate_dcc(1520, 60)
    inside = []
    for n in range(60):
        forecast = smb.DCCBeta(y[:1500, n], sm.add_constant(x[:1500, n])).fit().forecast_beta(20)
        inside.append(np.abs(forecast.betas["x1"] - truth[1500:, n]) / forecast.betas_se["x1"])
    assert 0.9 < np.mean(np.array(inside) < 1.96) < 0.99


def test_the_constant_leaves_the_betas_alone(market):
    y, x = market
    with_it, without = smb.DCCBeta(y, x).fit(), smb.DCCBeta(y, x[["MktRF"]]).fit()
    assert_allclose(without.params, with_it.params.iloc[1:])
    assert_allclose(without.betas_se, with_it.betas_se)
    assert_allclose(without.forecast_beta(2).betas_se, with_it.forecast_beta(2).betas_se)
    assert_allclose(without.fittedvalues, with_it.fittedvalues - with_it.params["const"])


def test_predict_gives_each_row_its_own_beta(gappy_market):
    y, x = gappy_market
    res = smb.DCCBeta(y, x).fit()
    expected = res.params["const"] + res.betas["MktRF"] * x["MktRF"]
    assert_allclose(res.predict(x.iloc[[500, 30, 101]]), expected.iloc[[500, 30, 101]])
    assert_allclose(res.predict(x.to_numpy()), expected)
    assert_allclose(res.predict(res.model.exog), res.fittedvalues)
    with pytest.raises(ValueError, match="right after 2017-03"):
        res.predict(x.iloc[:2].set_axis(pd.period_range("2018-01", periods=2, freq="M")))


def test_path_tests_refit_the_model(gappy_market):
    y, x = gappy_market
    res, other = smb.DCCBeta(y, x).fit(), y + 0.01 * np.sin(np.arange(len(y)))
    paths = res._replicate(np.c_[other, 0 * y])
    assert_allclose(paths[1, :, 0], smb.DCCBeta(other, x).fit().betas["MktRF"])
    assert np.isnan(paths[..., 1]).all()
    assert smb.path_tests(res, reps=19, rng=0)["pvalue"].notna().all(axis=None)


def test_constant_correlation_is_reported():
    x, y, _ = simulate_dcc(500, 8, a=0, b=0)
    fits = [smb.DCCBeta(y[:, n], sm.add_constant(x[:, n])).fit() for n in range(8)]
    res = next(res for res in fits if res.params[-2] == 0)
    assert np.isnan(res.bse[-2:]).all()
    assert (res.betas_se > 0).all().all()
    assert np.ptp(res.correlations.to_numpy()) == 0
    assert "the correlations are constant" in str(res.summary())


def test_short_and_flat_series_are_refused(market):
    y, x = market
    with pytest.raises(ValueError, match="'Utils' has 99 complete rows, and at least 100"):
        smb.DCCBeta(y[:99], x[:99])
    with pytest.raises(ValueError, match="'MktRF' is too flat"):
        smb.DCCBeta(y, x.assign(MktRF=x["MktRF"].where(np.arange(len(x)) % 3 == 0, 0.0)))
