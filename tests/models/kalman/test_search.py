"""Does fit find the highest peak?"""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize
from statsmodels.tools.numdiff import approx_fprime
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import statsmodels_beta as smb
from statsmodels_beta.models.kalman._parameters import Parameters
from statsmodels_beta.models.kalman._search import highest_peaks
from statsmodels_beta.models.kalman._surface import Surface

from ...universe.markets import simulate
from .brute_force import best_llf


def assert_no_local_gain(res):
    """statsmodels' own likelihood is flat at the estimates, on the scale of standard errors."""
    free = res.bse.notna().to_numpy()

    def depth(steps):
        params = res.params.to_numpy().copy()
        params[free] += 0.01 * steps * res.bse[free]
        return -res.model.loglike(params)

    assert np.abs(approx_fprime(np.zeros(free.sum()), depth, 1e-3, centered=True)).max() < 1e-5


@pytest.mark.parametrize(
    ("name", "llf"), [("Hlth", 1699.22709), ("S1V3", 1642.12903), ("Utils", 1725.38000)]
)
def test_reference_likelihoods(french, name, llf):
    """The values come from an independent implementation."""
    res = smb.KalmanBeta.from_formula(f"I({name} - RF) ~ MktRF", french).fit()
    assert res.llf == pytest.approx(llf, abs=1e-3)
    assert res.mle_retvals["converged"]
    assert list(res.params.index) == ["Intercept", "MktRF", "rho.MktRF", "sigma2.MktRF", "sigma2"]
    assert_no_local_gain(res)


@pytest.mark.slow
def test_48_industries_reach_the_brute_force_peak(industries):
    returns, x = industries
    assert returns.shape == (576, 48)
    for name, y in returns.items():
        assert abs(smb.KalmanBeta(y, x).fit().llf - best_llf(y, x["Mkt-RF"])) < 0.01, name


def test_short_samples_of_stocks_reach_the_brute_force_peak(stocks):
    data = stocks.iloc[100:220]
    x = sm.add_constant(data["SP500"].to_numpy())
    y = data.iloc[:, :20].to_numpy().T
    free = Parameters.free(2, np.array([np.nan]))
    together = highest_peaks(Surface(y, x, [1], free))
    assert together.converged.all()
    assert (together.llf > np.array([best_llf(each, x[:, 1]) for each in y]) - 0.01).all()
    assert_array_equal(highest_peaks(Surface(y[3:6], x, [1], free)).llf, together.llf[3:6])


def test_the_higher_of_two_close_peaks_is_found():
    """Each of these assets has a second peak within 0.025 log points of its highest."""
    returns, market, _ = simulate(600, 5000, "M", listings=False)
    for _, y in returns.iloc[:, [311, 813, 2277]].items():
        assert smb.KalmanBeta(y, sm.add_constant(market)).fit().llf > best_llf(y, market) - 1e-4


@pytest.mark.parametrize(("rho", "shock"), [(-0.75, 0.1), (0.97, 0.01)])
def test_known_dynamics_are_recovered(rho, shock):
    rng = np.random.default_rng(3)
    x = sm.add_constant(rng.normal(0, 0.05, 4000))
    beta = 1.1 + sm.tsa.ArmaProcess([1, -rho]).generate_sample(
        4000, shock**0.5, rng.standard_normal, burnin=500
    )
    res = smb.KalmanBeta(rng.normal(0.002 + beta * x[:, 1], 0.02), x).fit()
    assert (np.abs(res.params - [0.002, 1.1, rho, shock, 4e-4]) < 3 * res.bse).all()
    lower, upper = res.betas_conf_int(total=True).to_numpy().T
    assert 0.93 < np.mean((lower < beta) & (beta < upper)) < 0.97


@pytest.mark.parametrize("dynamics", ["ar1", "random-walk"])
@pytest.mark.parametrize("varying", [None, ["const", "SMB"], "HML", "const"])
def test_any_varying_coefficients(three_factors, varying, dynamics):
    y, x = (part.iloc[:400] for part in three_factors)
    res = smb.KalmanBeta(y, x, varying=varying, dynamics=dynamics).fit()
    assert_no_local_gain(res)
    assert list(res.states.smoothed.columns) == res.model.varying
    assert list(res.betas.columns) == ["MktRF", "SMB", "HML"]
    assert res.betas_se.gt(0).all().all()


@pytest.mark.parametrize("start", [80, 160, 200])
def test_a_climb_ends_where_a_moving_intercept_takes_the_place_of_the_noise(french, start):
    data = french.iloc[start : start + 100]
    x = sm.add_constant(data[["MktRF", "SMB", "HML"]]).to_numpy()
    y = data.loc[:, "NoDur":].sub(data["RF"], axis=0).to_numpy().T
    both = highest_peaks(Surface(y, x, [0, 2], Parameters.free(4, np.full(2, np.nan))))
    assert both.converged.all()
    assert (both.parameters.noise < 1e-3 * both.parameters.shock[:, 0]).any()
    slope = highest_peaks(Surface(y, x, [2], Parameters.free(4, np.full(1, np.nan))))
    assert (both.llf > slope.llf - 1e-6).all()


@pytest.mark.slow
def test_several_varying_betas_beat_many_random_starts(french):
    data, rng = french.iloc[-360:], np.random.default_rng(0)
    model = smb.KalmanBeta.from_formula("I(Enrgy - RF) ~ MktRF + HML", data)
    res = model.fit()

    def depth(values):
        params = np.r_[res.params.iloc[:3], np.tanh(values[:2]), np.exp(values[2:])]
        return -model.loglike(params)

    bounds = [(-3.8, 3.8)] * 2 + [(-20, 2)] * 3
    starts = np.c_[rng.uniform(-3, 3, (8, 2)), rng.uniform(-8, -2, (8, 2)), np.full(8, -6)]
    found = [-optimize.minimize(depth, start, bounds=bounds).fun for start in starts]
    assert np.ptp(found) > 1  # There are several peaks.
    assert -1e-6 < res.llf - max(found) < 0.01


@pytest.mark.parametrize(
    "fixed",
    [
        {"rho.MktRF": 0.9},
        {"const": 0.0, "MktRF": 1.0},
        {"sigma2.MktRF": 0.01},
        {"sigma2.MktRF": 0.0},
        {"sigma2": 8e-4},
        {"rho.MktRF": 0.5, "sigma2.MktRF": 0.1, "sigma2": 1e-3},
        {"const": 0, "MktRF": 0.5, "rho.MktRF": 0.5, "sigma2.MktRF": 0.1, "sigma2": 1e-3},
    ],
    ids=lambda fixed: "+".join(fixed),
)
def test_fixed_parameters(gappy_market, fixed):
    model = smb.KalmanBeta(*gappy_market)
    with model.fix_params(fixed):
        res = model.fit()
    assert res.params[list(fixed)].to_dict() == fixed
    assert res.bse[list(fixed)].isna().all()
    assert res.df_model == 5 - len(fixed)
    assert res.llf < model.fit().llf
    assert "Fixed, so without" in str(res.summary())
    if len(fixed) < 5:
        assert_no_local_gain(res)


def test_start_params_and_maxiter(market):
    model = smb.KalmanBeta(*market)
    best = model.fit()
    assert_allclose(model.fit([0, 1, 0.99, 1e-4, 1e-3], disp=False).params, best.params)
    assert_allclose(
        model.transform_params(model.untransform_params(model.start_params)), model.start_params
    )
    with pytest.warns(ConvergenceWarning, match="maxiter=1"):
        assert not model.fit(maxiter=1).mle_retvals["converged"]


@pytest.mark.slow
def test_25000_daily_rows(daily):
    y, x = (part.iloc[10_000:] for part in daily)
    res = smb.KalmanBeta(y, x).fit()
    assert 0 <= res.llf - sm.OLS(y, x, missing="drop").fit().llf < 5
    with pytest.warns(smb.SuspectInputWarning, match="bad tick"):
        whole = smb.KalmanBeta(*daily).fit(cov_type="none")
    assert np.isfinite(whole.betas).all().all()


def test_bad_options(market):
    model = smb.KalmanBeta(*market)
    with pytest.raises(ValueError, match="Did you mean 'random-walk'"):
        smb.KalmanBeta(*market, dynamics="random_walk")
    with pytest.raises(ValueError, match="varying names 'SMB'"):
        smb.KalmanBeta(*market, varying=["SMB"])
    with pytest.raises(ValueError, match=r"rho.MktRF.*below 1"):
        model.fit_constrained({"rho.MktRF": 1.0})
    with pytest.raises(ValueError, match="perfect fit"):
        smb.KalmanBeta(market[1]["MktRF"], market[1]).fit()
    model.loglikelihood_burn = 5
    with pytest.raises(ValueError, match="settings were changed"):
        model.fit()
