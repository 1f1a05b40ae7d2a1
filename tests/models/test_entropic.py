import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import optimize

import statsmodels_beta as smb
from statsmodels_beta.kernels.entropic import entropy_rates

from .plain import entropic_by_wls


@pytest.fixture
def apple(stocks):
    return smb.EntropicLS.from_formula("AAPL ~ SP500", stocks.loc["1993-02":"2008-07"])


def test_apple(apple):
    """The values come from an independent implementation on the same vintage of the data."""
    res = apple.fit()
    assert res.nobs == 186
    assert res.entropy_rate == pytest.approx(0.00325, abs=5e-6)
    assert res.params["SP500"] == pytest.approx(1.5655, abs=5e-5)
    assert "1.4254" in str(res.summary())  # OLS


def test_each_of_apples_fixed_points_can_be_fitted(apple):
    roots = apple.fixed_points()
    assert_allclose(roots, [0.00262, 0.00264, 0.00325, 0.00408, 0.00411], atol=5e-6)
    for root in roots:
        res = apple.fit(near=root + 1e-6)
        assert_allclose([res.entropy_rate, res.auxiliary.params["entropy_rate"]], root, 1e-6)
    assert apple.fit(near=0.0040689).params["SP500"] == pytest.approx(1.606, abs=5e-4)


@pytest.mark.parametrize(("form", "rate"), [("std", 0.004), ("variance", 0.008)])
def test_a_given_rate_is_wls_and_costs_no_parameter(gappy_market, form, rate):
    y, x = gappy_market
    res = smb.EntropicLS(y, x, form=form).fit(rate=rate)
    wls = sm.WLS(y, x, np.exp(0.008 * np.arange(len(y))), missing="drop").fit()
    assert_allclose([*res.params, *res.bse, res.aic], [*wls.params, *wls.bse, wls.aic])
    assert (res.entropy_rate, res.estimator) == (rate, "given")
    assert np.isnan(res.entropy_rate_se)
    assert "nan" not in str(res.summary())
    assert res.implied_rates().notna().all()
    assert_allclose(res._replicate(np.c_[y, y])[1, :, 1], res.betas["MktRF"])


def test_the_choices_of_rate_exclude_each_other(apple):
    for options in ({"rate": 0.001, "near": 0.001}, {"rate": 0.001, "estimator": "mle"}):
        with pytest.raises(ValueError, match="only one of"):
            apple.fit(**options)
    with pytest.raises(ValueError, match="rate must be finite and above"):
        apple.fit(rate=5)


def test_fixed_point_matches_a_loop_over_wls(french):
    x = sm.add_constant(french[["MktRF", "SMB"]]).to_numpy()
    signs = set()
    for name in french.columns[5:17]:
        y = french[name].to_numpy().copy()
        y[[40, 41, 500]] = np.nan
        res, (rate, wls) = smb.EntropicLS(y, x).fit(), entropic_by_wls(y, x)
        assert_allclose(res.entropy_rate, rate, rtol=1e-7)
        assert_allclose([*res.params, *res.bse, res.llf], [*wls.params, *wls.bse, wls.llf], 1e-7)
        assert_allclose(res.aic, wls.aic + 2)
        signs.add(np.sign(rate))
    assert signs == {-1, 1}


@pytest.mark.parametrize("cov_type", ["nonrobust", "HC1"])
def test_auxiliary_regression(apple, cov_type):
    res = apple.fit(cov_type=cov_type)
    trend = sm.add_constant(2.0 * np.arange(186)[::-1])
    ols = sm.OLS(np.log(res.resid.to_numpy() ** 2), trend).fit(cov_type=cov_type)
    assert_allclose(res.auxiliary.params, ols.params)
    rate = [res.entropy_rate, res.entropy_rate_se, res.entropy_rate_pvalue]
    assert_allclose(rate, [ols.params[1], ols.bse[1], ols.pvalues[1]], rtol=1e-7)
    assert_allclose(res.base_std_uncorrected, np.exp(ols.params[0] / 2))
    assert res.base_std / res.base_std_uncorrected == pytest.approx(1.887, abs=5e-4)
    assert_allclose(np.exp(-2 * res.entropy_rate * res.halflife), 0.5)


@pytest.mark.parametrize("estimator", ["fixed-point", "mle"])
def test_the_variance_form_doubles_the_rate_and_nothing_else(market, estimator):
    std, variance = (
        smb.EntropicLS(*market, form=f).fit(estimator=estimator) for f in ("std", "variance")
    )
    assert_allclose(variance.entropy_rate, 2 * std.entropy_rate)
    assert_allclose(variance.entropy_rate_se, 2 * std.entropy_rate_se)
    assert_allclose(variance.implied_rates(0.002), 2 * std.implied_rates(0.001))
    for name in ("params", "betas", "entropy_rate_pvalue", "base_std", "halflife"):
        assert_allclose(getattr(variance, name), getattr(std, name))


def test_mle_maximises_the_likelihood_of_wls(gappy_market):
    y, x = gappy_market
    y.iloc[-1] = np.nan
    ages = np.arange(len(y))[::-1]

    def fit(rate):
        return sm.WLS(y, x, np.exp(-2 * rate * ages), missing="drop").fit()

    best = optimize.minimize_scalar(
        lambda r: -fit(r).llf, bounds=(-0.01, 0.01), options={"xatol": 1e-11}
    )
    res = smb.EntropicLS(y, x).fit(estimator="mle")
    assert_allclose(res.entropy_rate, best.x, rtol=1e-5)
    assert_allclose(res.llf, -best.fun, rtol=1e-12)
    assert_allclose(res.base_std**2, fit(best.x).ssr / res.nobs, rtol=1e-5)


@pytest.mark.parametrize("cov_type", ["nonrobust", "HC1"])
def test_path_is_wls_as_of_each_date(gappy_market, cov_type):
    y, x = gappy_market
    res = smb.EntropicLS(y, x).fit(cov_type=cov_type)
    for t in (13, 102, 818):
        weights = np.exp(2 * res.entropy_rate * np.arange(t + 1))
        wls = sm.WLS(y.iloc[: t + 1], x.iloc[: t + 1], weights, missing="drop").fit(
            cov_type=cov_type
        )
        assert_allclose(res.betas.iloc[t], wls.params.iloc[1:], rtol=1e-9)
        assert_allclose(res.betas_se.iloc[t], wls.bse.iloc[1:], rtol=1e-9)


@pytest.mark.parametrize("estimator", ["fixed-point", "mle"])
@pytest.mark.parametrize("rate", [0.004, 0.0, -0.004])
def test_a_known_rate_is_recovered_without_bias(rate, estimator):
    rng = np.random.default_rng(1)
    x = sm.add_constant(rng.normal(0, 0.04, 240))
    y = rng.normal(x[:, 1], 0.03 * np.exp(rate * np.arange(240)[::-1]), (2000, 240))
    rates = entropy_rates(y, x, estimator == "mle")[0]
    # Rows of high leverage have smaller residuals, which leaves a bias of order 1 / n.
    ages, weighted = np.arange(240)[::-1] - 119.5, x * np.exp(rate * np.arange(240))[:, None]
    bias = -(np.linalg.qr(weighted)[0] ** 2).sum(axis=1) @ ages / (2 * ages @ ages)
    assert abs(bias) < 0.06 * rates.std()
    assert abs(rates.mean() - rate - bias) < 3 * rates.std() / np.sqrt(len(rates))

    fits = [smb.EntropicLS(draw, x).fit(estimator=estimator) for draw in y[:60]]
    assert_allclose([fit.entropy_rate for fit in fits], rates[:60])
    assert_allclose(np.mean([fit.entropy_rate_se for fit in fits]), rates.std(), rtol=0.06)
    assert_allclose(np.mean([fit.base_std for fit in fits]), 0.03, rtol=0.06)


@pytest.mark.parametrize("estimator", ["fixed-point", "mle"])
@pytest.mark.parametrize("rate", [4e-4, -4e-4])
def test_25000_rows_whose_weights_span_nine_orders(rate, estimator):
    rng = np.random.default_rng(2)
    x = sm.add_constant(rng.normal(0, 0.01, 25_000))
    scale = np.exp(rate * np.arange(25_000)[::-1])
    res = smb.EntropicLS(rng.normal(x[:, 1], 0.02 * scale / scale.max()), x).fit(
        estimator=estimator
    )
    assert abs(res.entropy_rate - rate) < 4 * res.entropy_rate_se < 1e-5
    assert abs(res.params[1] - 1) < 4 * res.bse[1]
    assert_allclose(
        [res.betas.iloc[-1, 0], res.betas_se.iloc[-1, 0]], [res.params[1], res.bse[1]], 1e-5
    )


def test_a_second_fit_leaves_the_first_alone(apple):
    first = apple.fit()
    apple.fit(estimator="mle")
    assert_allclose(first.llf, apple.fit().llf)
    assert first.llf < apple.fit(estimator="mle").llf


def test_zero_residual_perfect_fit_and_no_root(market):
    y, x = market
    crash = x.assign(crash=(x.index == "1987-10") * 1.0)
    with pytest.raises(ValueError, match=r"residual at 1987-10 is zero.*mle"):
        smb.EntropicLS(y, crash).fit()
    assert np.isfinite(smb.EntropicLS(y, crash).fit(estimator="mle").entropy_rate)
    with pytest.raises(ValueError, match="perfect fit"):
        smb.EntropicLS(2 * x["MktRF"], x)
    y.iloc[200:] = 0.0
    with pytest.raises(ValueError, match="no root"):
        smb.EntropicLS(y, x).fit(estimator="mle")


def test_plot_shows_the_root(apple):
    res = apple.fit()
    implied, _, root = res.plot_entropy_rate().axes[0].lines
    assert_allclose(root.get_xydata(), [[res.entropy_rate] * 2])
    assert_allclose(np.interp(res.entropy_rate, *implied.get_data()), res.entropy_rate, rtol=5e-3)
