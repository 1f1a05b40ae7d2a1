"""GARCH volatility and t errors."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from arch import arch_model
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats
from statsmodels.tools.numdiff import approx_hess3

import statsmodels_beta as smb

from ...studies.garch_paths import path_errors
from ...studies.moving_betas import daily_garch_t, true_beta

GARCH_T = {"volatility": "garch", "errors": "t"}
OPTIONS = [GARCH_T, {"volatility": "garch"}, {"errors": "t"}]
each_model = pytest.mark.parametrize("options", OPTIONS, ids=lambda each: "-".join(each.values()))
each_dynamics = pytest.mark.parametrize("dynamics", ["ar1", "random-walk"])


@pytest.fixture
def days():
    """600 days of a drifting beta under GARCH-t noise, with gaps."""
    rng, index = np.random.default_rng(2), pd.bdate_range("2010", periods=600)
    market, noise = daily_garch_t(rng, 600)
    y = pd.Series(true_beta(rng, 600, 0.99, 0.5) * market + noise, index, name="stock")
    x = sm.add_constant(pd.Series(market, index, name="mkt"))
    y.iloc[[0, 1, 200, 201, 202, 550, 551]], x.iloc[300, 1] = np.nan, np.nan
    return y, x


def by_hand(params, y, x):
    """The log-likelihood, filtered path and one-step variances of y ~ 1 + x, row by row."""
    resid = (y - sm.OLS(y, x, missing="drop").fit().predict(x)).to_numpy()
    nu, rho, shock = params.get("nu", 1e12), params["rho.mkt"], params["sigma2.mkt"]
    omega, arch, garch = params.get("omega", 1), params.get("arch", 0), params.get("garch", 0)
    first = resid[~np.isnan(resid)][:75]
    h = omega + (arch + garch) * np.average(first**2, weights=0.94 ** np.arange(75))
    beta, p, started, llf, path, variances = params["mkt"], shock / (1 - rho**2), False, 0, [], []
    for y_t, x_t, e_t in zip(y, x["mkt"], resid, strict=True):
        noise = h * params.get("noise_share", params.get("sigma2"))
        variances.append(noise + x_t**2 * p)
        if not np.isnan(e_t):
            started, scale = True, noise * (nu - 2) / nu
            v, f = y_t - params["const"] - beta * x_t, scale + x_t**2 * p
            density = stats.t(nu, scale=f**0.5) if "nu" in params else stats.norm(scale=f**0.5)
            llf += density.logpdf(v)
            gain = p * x_t / (x_t**2 * p + scale * (nu + v**2 / f) / (nu + 1))
            beta, p = beta + gain * v, p * (1 - gain * x_t)
        path.append(beta)
        beta, p = rho * beta + (1 - rho) * params["mkt"], rho**2 * p + shock
        if started:
            h = omega + arch * (h if np.isnan(e_t) else e_t**2) + garch * h
    return llf, np.array(path), np.array(variances)


def test_reference_fit(market):
    """The values come from an independent implementation."""
    res = smb.KalmanBeta(*market, **GARCH_T).fit()
    assert res.params["rho.MktRF"] == pytest.approx(0.992, abs=5e-4)
    assert res.params["nu"] == pytest.approx(19.8, abs=0.05)
    assert res.current_beta["MktRF"] == pytest.approx(0.465, abs=5e-4)


@each_model
def test_likelihood_paths_and_forecasts_follow_the_recursion(days, options):
    y, x = days
    res = smb.KalmanBeta(y[:-3], x[:-3], **options).fit()
    llf, path, variances = by_hand(res.params, y.mask(y.index >= y.index[-3]), x)
    assert_allclose([res.llf, res.llf_obs.sum(), res.model.loglike(res.params)], llf)
    assert_allclose(res.aic, 2 * len(res.params) - 2 * llf)
    assert_allclose(res.filtered_betas["mkt"], path[:-3])
    assert_allclose(res.forecast_beta(3).betas["mkt"], path[-3:])
    assert_allclose(res.get_prediction().var_pred_mean, variances[:-3])
    assert_allclose(res.get_forecast(3, exog=x[-3:]).var_pred_mean, variances[-3:])
    assert_allclose(res.standardized_forecasts_error[0], res.resid / variances[:-3] ** 0.5)


@pytest.mark.parametrize("errors", ["normal", "t"])
def test_the_first_step_is_archs(market, errors):
    y, x = 100 * market[0], market[1] * [1, 100]
    res = smb.KalmanBeta(y, x, volatility="garch", errors=errors).fit()
    peer = arch_model(sm.OLS(y, x).fit().resid, mean="Zero", dist=errors).fit(disp="off", tol=1e-12)
    assert_allclose(res.params.iloc[5:], peer.params, rtol=1e-3)
    assert_allclose(res.bse.iloc[5:], peer.std_err, rtol=1e-2)


def test_nu_without_garch_is_scipys(market):
    nu = stats.t.fit(100 * sm.OLS(*market).fit().resid, floc=0)[0]
    assert_allclose(smb.KalmanBeta(*market, errors="t").fit().params["nu"], nu, rtol=1e-4)


@each_dynamics
@pytest.mark.parametrize("varying", ["mkt", ["const", "mkt"]])
@pytest.mark.slow
def test_no_start_climbs_higher_on_the_t_likelihood(days, dynamics, varying):
    res = smb.KalmanBeta(*days, varying=varying, dynamics=dynamics, **GARCH_T).fit()
    model, free = res.model, res.params.index.str.match("rho.mkt|sigma2.mkt|noise_share")

    def depth(values):
        raw = model.untransform_params(res.params)
        raw[free] = values
        return -model.loglike(model.transform_params(raw))

    for start in ([0.2, 0.3, 0.9], [2.5, 0.05, 1.0]):
        peak = optimize.minimize(depth, start[-free.sum() :], method="BFGS")
        assert -peak.fun < res.llf + 1e-5


def test_the_hessian_is_that_of_the_t_likelihood(days):
    res = smb.KalmanBeta(*days, **GARCH_T).fit(cov_type="approx")
    se = res.bse.to_numpy()[:5]

    def llf(steps):
        return res.model.loglike(res.params + np.r_[steps * se, np.zeros(4)])

    cov = np.linalg.inv(-approx_hess3(np.zeros(5), llf, 1e-3))
    assert_allclose(np.diag(cov), 1, rtol=1e-3)
    assert_allclose(np.sqrt(np.diag(res.cov_params_oim))[[0, 1, 4]], se[[0, 1, 4]], rtol=0.15)


@each_model
@each_dynamics
def test_new_rows_carry_both_recursions_on(days, options, dynamics):
    y, x = days
    res = smb.KalmanBeta(y[:550], x[:550], dynamics=dynamics, **options).fit()
    appended = res.append(y[550:570], x[550:570]).append(y[570:], x[570:])
    assert_array_equal(appended.filtered_betas[:550], res.filtered_betas)
    whole, first = res.extend(y[550:], x[550:]), res.extend(y[550:553], x[550:553])
    assert_array_equal(first.filtered_betas, whole.filtered_betas[:3])
    one = first.extend(y[553:554], x[553:554])
    later = pickle.loads(pickle.dumps(one)).extend(y[554:], x[554:])
    for name in ("filtered_betas", "betas", "betas_se"):
        assert_allclose(getattr(whole, name), getattr(appended, name)[550:])
        assert_allclose(getattr(later, name), getattr(appended, name)[554:])
    assert_allclose(res.llf + whole.llf, appended.llf)
    assert_allclose(one.get_forecast(exog=x[554:555]).se_mean, later.get_prediction().se_mean[:1])
    refitted = res.append(y[550:], x[550:], refit=True)
    assert_allclose(
        refitted.params, smb.KalmanBeta(y, x, dynamics=dynamics, **options).fit().params
    )


@each_dynamics
def test_a_bad_tick_hardly_moves_the_path(days, dynamics):
    y, x = days
    spoilt = y.mask(y.index == x["mkt"].idxmax(), 24.0)
    clean, dirty = (
        smb.KalmanBeta(each, x, dynamics=dynamics, **GARCH_T).fit() for each in (y, spoilt)
    )
    assert (dirty.betas - clean.betas).abs().max(axis=None) < 0.5


def test_the_summary_names_the_cure_for_volatility_mistaken_for_beta():
    def notes(y, x, **options):
        return " ".join(str(smb.KalmanBeta(y, x, **options).fit().summary()).split())

    stocks, rng = smb.datasets.load_stocks("D"), np.random.default_rng(1)
    y, x = stocks["KO"], sm.add_constant(stocks["SP500"])
    assert "Refit with volatility='garch' and errors='t'" in notes(y, x)
    assert "mistaken" not in notes(y, x, **GARCH_T)
    assert "mistaken" not in notes(stocks["MSFT"], x)  # Its rho is high.
    market = rng.normal(0, 0.01, 1000)
    fleeting = true_beta(rng, 1000, 0.2, 1) * market + rng.normal(0, 0.01, 1000)
    assert "mistaken" not in notes(fleeting, sm.add_constant(market))


def test_what_cannot_be_done_is_refused(days):
    y, x = days
    with pytest.raises(ValueError, match="Too few rows for GARCH: 'stock' has 88"):
        smb.KalmanBeta(y[:90], x[:90], **GARCH_T).fit()
    with pytest.raises(ValueError, match="'stock' is too flat for GARCH"):
        smb.KalmanBeta(y.mask(y.abs() < y.abs().quantile(0.6), 0), x, **GARCH_T).fit()
    with pytest.raises(ValueError, match="errors must be one of"):
        smb.KalmanBeta(y, x, errors="student")
    model = smb.KalmanBeta(y[:-5], x[:-5], **GARCH_T)
    with pytest.raises(ValueError, match="'nu' cannot be fixed"):
        model.fit_constrained({"nu": 5})
    with pytest.raises(ValueError, match="fit_calibrated needs"):
        model.fit_calibrated()
    res = model.fit_constrained({"rho.mkt": 0.9, "mkt": 1.0})
    assert res.params[["rho.mkt", "mkt"]].tolist() == [0.9, 1]
    for refused in (
        lambda: res.simulate(5),
        lambda: res.predict(dynamic=5),
        lambda: model.score(res.params),
        lambda: res.append(y[-5:], x[-5:]).model.fit(),
    ):
        with pytest.raises(NotImplementedError):
            refused()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("design", "draws", "limit"),
    [
        ("GARCH-t noise, the market's volatility", 20, 0.77),
        # The plain model's error here comes from a few wild samples, so it takes many to measure.
        ("GARCH-t noise, its own volatility", 150, 0.77),
        ("Normal noise", 20, 1.05),
    ],
)
def test_the_path_is_nearer_to_the_true_beta(design, draws, limit):
    errors = path_errors(design, draws, ["Plain", "GARCH and t"])
    assert errors["GARCH and t"] < limit * errors["Plain"]


def test_prediction_intervals_have_the_tails_of_the_errors():
    rng = np.random.default_rng(0)
    x = rng.normal(0, 0.01, 4000)
    y = x + 0.01 * rng.standard_t(4, 4000)
    prediction = smb.KalmanBeta(y, np.c_[np.ones(4000), x], errors="t").fit().get_prediction()
    for alpha in (0.2, 0.01):
        lower, upper = prediction.conf_int(alpha=alpha).T
        misses = np.mean((y < lower) | (y > upper))
        assert abs(misses - alpha) < 3 * np.sqrt(alpha * (1 - alpha) / 4000)
