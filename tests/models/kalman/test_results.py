"""Paths, standard errors, tests and new data."""

import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

import statsmodels_beta as smb
from statsmodels_beta.models.kalman._batch import one_beta_paths
from statsmodels_beta.models.kalman._parameters import Parameters

from ..plain import PlainKalman
from .brute_force import dense_covariance

FORMULA = "I(Utils - RF) ~ MktRF"


@pytest.fixture
def short(gappy_market):
    return tuple(part.iloc[60:280] for part in gappy_market)


def test_paths_are_the_conditional_normal_distributions(short):
    res = smb.KalmanBeta(*short).fit_constrained({"rho.MktRF": 0.8})
    alpha, mean, rho, shock, noise = res.params
    y, z = short[0].to_numpy(), short[1]["MktRF"].to_numpy()
    prior, signal = dense_covariance(np.nan_to_num(z), rho, shock)
    total, resid = signal + noise * np.eye(len(y)), y - alpha - mean * z
    seen = np.flatnonzero(~np.isnan(resid))
    normal = stats.multivariate_normal(cov=total[np.ix_(seen, seen)])
    assert_allclose(res.llf, normal.logpdf(resid[seen]))

    for t in (1, 41, 43, 190, 219):
        paths = {"": seen, "filtered_": seen[seen <= t], "predicted_": seen[seen < t]}
        for kind, rows in paths.items():
            cross = prior[t, rows] * z[rows]
            gain = np.linalg.solve(total[np.ix_(rows, rows)], cross)
            variance = prior[t, t] - gain @ cross
            assert_allclose(getattr(res, f"{kind}betas").iloc[t], mean + gain @ resid[rows])
            assert_allclose(getattr(res, f"{kind}betas_se").iloc[t] ** 2, variance)
            if not kind:
                slope = np.array([-gain.sum(), 1 - gain @ z[rows]])
                added = slope @ res.cov_params().iloc[:2, :2] @ slope
                assert_allclose(res.betas_se_total.iloc[t] ** 2, variance + added)


def test_random_walk_is_penalised_least_squares(short):
    res = smb.KalmanBeta(*short, dynamics="random-walk").fit_constrained({"sigma2.MktRF": 0.002})
    assert list(res.params.index) == ["const", "sigma2.MktRF", "sigma2"]
    alpha, shock, noise = res.params
    resid = short[0].to_numpy() - alpha
    z = np.where(np.isnan(resid), 0, short[1]["MktRF"].fillna(0))
    steps = np.diff(np.eye(len(z)), axis=0)
    cov = np.linalg.inv(np.diag(z**2) / noise + steps.T @ steps / shock)
    assert_allclose(res.betas["MktRF"], cov @ (z * np.nan_to_num(resid)) / noise)
    assert_allclose(res.betas_se["MktRF"] ** 2, np.diag(cov))
    assert np.isnan(res.predicted_betas.iloc[0, 0])
    assert_allclose(res.filtered_betas.iloc[0, 0], resid[0] / z[0])


@pytest.mark.parametrize("dynamics", ["ar1", "random-walk"])
def test_the_kernel_for_many_assets_gives_the_models_paths(gappy_market, dynamics):
    res = smb.KalmanBeta(*gappy_market, dynamics=dynamics).fit()
    one = res.model._spec.unpack(res.params.to_numpy())
    values = Parameters(
        one.coefficients[None], one.rho[None], one.shock[None], np.array([one.noise])
    )
    y, x = gappy_market[0].to_numpy()[:, None], gappy_market[1].to_numpy()
    mean, variance = one_beta_paths(y, x, 1, values, True)
    assert_allclose(mean, res.betas, rtol=1e-9)
    assert_allclose(variance, res.betas_se**2, rtol=1e-9)
    mean, variance = one_beta_paths(y, x, 1, values, False)
    assert_allclose(np.where(np.isinf(variance), np.nan, mean), res.filtered_betas, rtol=1e-9)


@pytest.mark.parametrize("cov_type", ["oim", "opg", "approx", "robust", "robust_approx"])
def test_covariances_match_statsmodels_on_percent_returns(market, cov_type):
    y, x = 100 * market[0], market[1] * [1, 100]
    res = smb.KalmanBeta(y, x).fit(cov_type=cov_type)
    plain = PlainKalman(y, x["MktRF"]).smooth(res.params.to_numpy(), cov_type=cov_type)
    assert_allclose(res.llf, plain.llf)
    assert_allclose(res.bse, plain.bse, rtol=1e-6)


def test_forecasts_are_the_filters_predictions_across_a_gap(french):
    res = smb.KalmanBeta.from_formula(FORMULA, french).fit_constrained({"rho.MktRF": 0.9})
    future = pd.DataFrame(np.nan, pd.period_range("2017-04", periods=6, freq="M"), french.columns)
    longer, forecast = res.append(future), res.forecast_beta(6)
    assert_allclose(forecast.betas, longer.predicted_betas.iloc[-6:])
    assert_allclose(forecast.betas_se, longer.betas_se_total.iloc[-6:])
    assert_array_equal(longer.llf_obs, np.r_[res.llf_obs, np.zeros(6)])


def test_zero_variance_is_ols_and_the_summary_says_so(market):
    x = market[1].iloc[:120]
    y = x["MktRF"] + np.random.default_rng(5).normal(0, 0.02, 120) / (1 + 40 * x["MktRF"].abs())
    res, ols = smb.KalmanBeta(y, x).fit(), sm.OLS(y, x).fit()
    assert list(res.params.iloc[2:4]) == [0, 0]
    assert res.bse.iloc[2:4].isna().all()
    assert_allclose(res.llf, ols.llf)
    for se in (res.betas_se, res.filtered_betas_se, res.t_test("MktRF = 1").sd):
        assert_allclose(se, ols.bse["MktRF"] * np.sqrt(118 / 120))
    assert "not identified" in " ".join(str(res.summary()).split())
    assert res.constancy_test(robust=False, reps=19).pvalue == 1


def test_gaps_are_left_out_of_the_diagnostics(gappy_market):
    res = smb.KalmanBeta(*gappy_market).fit()
    errors = (res.resid / np.sqrt(res.forecasts_error_cov[0, 0])).dropna()
    assert len(errors) == res.nobs_effective == 810
    assert res.fittedvalues.isna().sum() == 2
    assert_allclose(res.test_normality(None)[0, 0], stats.jarque_bera(errors).statistic)
    expected = sm.stats.acorr_ljungbox(errors, 4)
    assert_allclose(res.test_serial_correlation("ljungbox", lags=4)[0], expected.T)
    assert_allclose(res.mse, np.mean(res.resid.dropna() ** 2))
    assert np.isfinite(res.test_heteroskedasticity(None)).all()
    figure = res.plot_diagnostics()
    assert figure.axes[0].get_title().endswith("Utils")
    assert np.isfinite(figure.axes[3].lines[-1].get_ydata()).all()


@pytest.mark.parametrize("dynamics", ["ar1", "random-walk"])
def test_constancy_test(french, dynamics):
    model = smb.KalmanBeta.from_formula(FORMULA, french.iloc[:300], dynamics=dynamics)
    res = model.fit()
    test = res.constancy_test(robust=False, reps=99, rng=0)
    assert_allclose(test.statistic, 2 * (res.llf - model.fit_constrained({"sigma2.MktRF": 0}).llf))
    assert test == res.constancy_test(robust=False, reps=99, rng=0)
    assert "H0: the coefficient on 'MktRF' is constant" in str(test)
    whole = smb.KalmanBeta.from_formula(FORMULA, french, dynamics=dynamics).fit()
    assert whole.constancy_test(robust=False, reps=19, rng=0).pvalue == 0.05


@pytest.mark.parametrize("dynamics", ["ar1", "random-walk"])
def test_append_and_extend(french, dynamics):
    def build(data):
        return smb.KalmanBeta.from_formula(FORMULA, data, dynamics=dynamics)

    res, new = build(french.iloc[:-12]).fit(), french.iloc[-12:]
    whole = build(french).smooth(res.params)
    y, x = new["Utils"] - new["RF"], sm.add_constant(new["MktRF"].to_numpy())
    for appended in (res.append(new), res.append(y, new[["MktRF"]]), res.append(y.to_numpy(), x)):
        assert_allclose(appended.betas, whole.betas)
        assert_allclose(appended.bse, res.bse)
        assert appended.betas.index.equals(french.index)
    assert "estimated on 1949-01 to 2016-03" in str(appended.summary())
    assert_allclose(res.append(new, refit=True).params, build(french).fit().params)
    assert_allclose(res.apply(french).betas, whole.betas)

    extended = res.extend(new.iloc[:1]).extend(new.iloc[1:])
    for name in ("betas", "betas_se", "filtered_betas", "predicted_betas"):
        assert_allclose(getattr(extended, name), getattr(whole, name).iloc[-11:])
    assert_allclose(pickle.loads(pickle.dumps(extended)).betas, extended.betas)
    assert "2016-04 to 2016-04" in str(res.extend(new.iloc[:1]).summary())
    with pytest.raises(NotImplementedError, match="cannot be refitted"):
        extended.model.fit()
    with pytest.raises(ValueError, match="after 2016-03"):
        res.append(french.iloc[-13:])
    gap = build(french.drop(new.index[0])).smooth(res.params)
    assert_allclose(res.append(new.iloc[1:]).betas, gap.betas)
    assert_allclose(res.extend(new.iloc[1:]).filtered_betas, gap.filtered_betas.iloc[-11:])


def test_trading_days_can_be_appended_and_forecast(daily):
    y, x = (part.iloc[:400].drop(part.index[100]) for part in daily)
    res = smb.KalmanBeta(y.iloc[:-5], x.iloc[:-5]).fit()
    assert res.append(y.iloc[-5:], x.iloc[-5:]).betas.index.equals(y.index)
    forecast = res.forecast(5, exog=x.iloc[-5:])
    expected = (
        res.params["const"] + res.forecast_beta(5).betas["mkt"].to_numpy() * x["mkt"].iloc[-5:]
    )
    assert_allclose(forecast, expected)
    assert res.predict(y.index[10], y.index[12]).index.equals(y.index[10:13])
    with pytest.raises(ValueError, match="forecast"):
        res.predict(x.iloc[-5:])
    with pytest.raises(ValueError, match="forecast"):
        res.predict(exog=x.iloc[-5:])


@pytest.mark.parametrize("dynamics", ["ar1", "random-walk"])
def test_simulations_have_the_forecasts_moments(french, dynamics):
    res = smb.KalmanBeta.from_formula(FORMULA, french.iloc[:200], dynamics=dynamics).fit()
    future = pd.DataFrame({"MktRF": [0.2, -0.1]})
    draws = res.simulate(2, anchor="end", exog=future, repetitions=2000, rng=0)
    forecast = res.get_forecast(2, exog=future)
    assert (
        abs(draws.mean(axis=1) - forecast.predicted_mean) < 4 * forecast.se_mean / 2000**0.5
    ).all()
    assert_allclose(draws.std(axis=1), forecast.se_mean, rtol=0.06)
    path = res.simulate(200, rng=1)
    assert path.equals(res.simulate(200, rng=1))
    assert not path.equals(res.simulate(200, rng=2))
    assert (
        abs(np.polyfit(french["MktRF"].iloc[:200], path, 1)[0] - res.betas.iloc[:, 0].mean()) < 0.5
    )


@pytest.mark.parametrize("source", ["recursive", "rolling"])
def test_calibration_follows_the_paper(french, source):
    data = french.loc["1979-12":"1994-02"]
    y, z = data["Hlth"].to_numpy(), data["MktRF"].to_numpy()
    x = sm.add_constant(z)
    first, full = sm.OLS(y[:50], x[:50]).fit(), sm.OLS(y, x).fit()
    windows = [slice(t - 50 if source == "rolling" else 0, t) for t in range(50, len(y) + 1)]
    betas = np.array([np.polyfit(z[rows], y[rows], 1)[0] for rows in windows])
    shock = sm.OLS(betas[1:], sm.add_constant(betas[:-1])).fit().scale

    def run(rho):
        beta, variance, llf, path = first.params[1], first.bse[1] ** 2, 0, []
        for y_t, z_t in zip(y[50:], z[50:], strict=True):
            beta, variance = rho * beta + (1 - rho) * full.params[1], rho**2 * variance + shock
            error, total = y_t - full.params[0] - beta * z_t, first.scale + variance * z_t**2
            llf -= (np.log(2 * np.pi * total) + error**2 / total) / 2
            beta, variance = beta + variance * z_t * error / total, variance * first.scale / total
            path.append(beta)
        return llf, path

    res = smb.KalmanBeta.from_formula("Hlth ~ MktRF", data).fit_calibrated(source=source)
    assert_allclose(res.params.drop("rho.MktRF"), [*full.params, shock, first.scale])
    llf, path = run(res.params["rho.MktRF"])
    assert_allclose(res.llf, llf)
    assert (
        llf
        > -optimize.brute(
            lambda rho: -run(rho[0])[0], [(-0.999, 0.999)], Ns=400, full_output=True, finish=None
        )[1]
        - 1e-9
    )
    assert_allclose(res.filtered_betas["MktRF"].iloc[50:], path)
    assert res.betas.index.equals(data.index)
    assert res.betas.iloc[:49].isna().all().all()
    assert f"{full.params[1]:.4f}" in res.summary().tables[-1].as_text()
    assert_allclose(pickle.loads(pickle.dumps(res)).betas, res.betas)


def test_lags_in_a_formula_reach_back_from_new_rows(french):
    def build(data):
        return smb.KalmanBeta.from_formula("Utils ~ MktRF + MktRF.shift(1)", data, varying="MktRF")

    data = french.iloc[-120:]
    res = monthly = build(data.iloc[:-4]).fit()
    whole = build(data).smooth(res.params)
    for _, row in data.iloc[-4:].iterrows():
        monthly = monthly.append(row)
    for longer in (monthly, res.append(data.iloc[:-5:-1])):
        assert_allclose(longer.betas, whole.betas)
    assert_allclose(
        res.extend(data.iloc[-4:-2]).extend(data.iloc[-2:]).betas, whole.betas.iloc[-2:]
    )
    forecast = res.forecast(4, exog=data.iloc[:-5:-1])
    assert_allclose(forecast, res.forecast(4, exog=whole.model.exog[-4:]))


def test_new_rows_are_checked(market):
    y, x = (part.to_timestamp() for part in market)
    res = smb.KalmanBeta(y.iloc[:-3], x.iloc[:-3]).fit()
    with pytest.warns(smb.SuspectInputWarning, match="-99.99"):
        res.append(y.iloc[-3:-2] * 0 - 99.99, x.iloc[-3:-2])
    with pytest.raises(ValueError, match=r"exog is dated 2017-02-01 to 2017-03-01.*after 2016-12"):
        res.forecast(2, exog=x.iloc[-2:])
    with pytest.warns(smb.SuspectInputWarning, match="exog is dated 1949-01-01"):
        res.forecast(2, exog=x.iloc[:2])
    assert res.forecast(3, exog=x.iloc[-3:]).index.equals(x.index[-3:])
    with pytest.raises(ValueError, match="'MktRF' of exog is constant"):
        res.apply(y, x.assign(MktRF=0.01), refit=True)


def test_filter_results_have_paths_too(market):
    res = smb.KalmanBeta(*market).fit()
    assert_allclose(res.model.filter(res.params).betas, res.betas)


def test_calibrated_results_count_the_error_of_ols_and_recalibrate(french, market):
    y, x = (part.iloc[-200:] for part in market)
    res = smb.KalmanBeta(y, x).fit_calibrated()
    assert res.forecast_beta(9000).betas_se.iloc[-1, 0] > sm.OLS(y, x).fit().bse["MktRF"]
    other = french["BusEq"].iloc[-200:]
    applied = res.apply(other, x, refit=True)
    assert_allclose(applied.params, smb.KalmanBeta(other, x).fit_calibrated().params)
    assert applied.model.endog_names == "BusEq"
    shorter = smb.KalmanBeta(y.iloc[:-9], x.iloc[:-9]).fit_calibrated()
    assert_allclose(shorter.append(y.iloc[-9:], x.iloc[-9:], refit=True).betas, res.betas)


@pytest.mark.parametrize("rows", [3, 7])
def test_new_rows_keep_the_degrees_of_freedom_of_the_estimates(french, rows):
    res, new = smb.KalmanBeta.from_formula(FORMULA, french[:-rows]).fit(), french[-rows:]
    for other in (res.extend(new), res.append(new), pickle.loads(pickle.dumps(res.extend(new)))):
        assert other.f_test("MktRF = 0.5").pvalue == res.f_test("MktRF = 0.5").pvalue


@pytest.mark.parametrize("formula", ["Utils ~ MktRF", "Utils ~ I(1 * MktRF)"])
def test_a_missing_return_is_predicted_from_its_factors(french, formula):
    data = french[["Utils", "MktRF"]][:200].copy()
    data.iloc[101, 0] = data.iloc[150, 1] = np.nan
    res = smb.KalmanBeta.from_formula(formula, data).fit()
    frame, market = res.get_prediction().summary_frame(), data["MktRF"].iloc[101]
    beta, se = res.predicted_betas.iloc[101, 0], res.predicted_betas_se.iloc[101, 0]
    assert_allclose(frame["mean"].iloc[101], res.params["Intercept"] + beta * market)
    assert_allclose(frame["mean_se"].iloc[101] ** 2, res.params["sigma2"] + (se * market) ** 2)
    assert frame.iloc[150].isna().all()


def test_one_result_can_be_read_from_several_threads(short):
    res = smb.KalmanBeta(*short, varying=["const", "MktRF"]).fit_constrained({"sigma2.MktRF": 0})
    readers = [
        lambda: res.forecast_beta(2).betas_se,
        lambda: res.filtered_betas_se,
        lambda: res.simulate(9, rng=0),
        lambda: res.get_forecast(exog=[[1, 0.1]]).se_mean,
    ]
    expected, interval = [read() for read in readers], sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            outputs = list(pool.map(lambda read: read(), readers * 10))
    finally:
        sys.setswitchinterval(interval)
    for output, alone in zip(outputs, expected * 10, strict=True):
        assert_array_equal(output, alone)


def test_a_later_fit_of_the_model_leaves_earlier_forecasts_alone(short):
    model = smb.KalmanBeta(*short)
    res = model.fit_constrained({"rho.MktRF": 0.9})
    before = res.get_forecast(3, exog=[[1, 0.1]] * 3).summary_frame()
    model.fit_constrained({"rho.MktRF": -0.5})
    assert_array_equal(res.get_forecast(3, exog=[[1, 0.1]] * 3).summary_frame(), before)
