"""The method "kalman" with GARCH volatility and t errors, against the single-asset model."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal

import statsmodels_beta as smb

GARCH_T = {"volatility": "garch", "errors": "t"}


@pytest.fixture
def days():
    data = smb.datasets.load_stocks("D").iloc[-560:]
    returns = data[["KO", "XOM", "PFE"]].copy()
    returns.iloc[:40, 1] = returns.iloc[[300, 301, 520], 2] = np.nan
    return returns, data[["SP500", "CVX"]]


@pytest.mark.parametrize(
    ("factors", "options"),
    [
        (["SP500"], GARCH_T),
        (["SP500"], {"volatility": "garch", "dynamics": "random-walk"}),
        (["SP500", "CVX"], {"errors": "t", "varying": "SP500"}),
        (["SP500", "CVX"], {**GARCH_T, "dynamics": "random-walk"}),
    ],
)
def test_equals_the_model(days, factors, options):
    returns, x = days[0], sm.add_constant(days[1][factors])
    estimates = smb.estimate_betas(returns, x[factors], "kalman", **options)
    for asset, y in returns.items():
        single, life = smb.KalmanBeta(y, x, **options).fit(), slice(y.first_valid_index(), None)
        assert_allclose(estimates.params.loc[asset], [*single.params, single.llf], rtol=1e-5)
        for name in factors:
            assert_allclose(estimates.betas[name][asset][life], single.betas[name][life], 1e-5)
            assert_allclose(
                estimates.betas_se[name][asset][life], single.betas_se[name][life], 1e-5
            )


@pytest.mark.parametrize("dynamics", ["ar1", "random-walk"])
def test_forecasts_extend_the_last_fit_and_use_no_later_row(days, dynamics):
    returns, x, options = (
        days[0],
        sm.add_constant(days[1]["SP500"]),
        {**GARCH_T, "dynamics": dynamics},
    )

    def forecasts(rows):
        market = x["SP500"][:rows]
        return smb.forecast_betas(returns[:rows], market, "kalman", horizon=1, refit=250, **options)

    whole = forecasts(560)
    assert_array_equal(forecasts(530).betas["SP500"], whole.betas["SP500"][:530])
    for asset, y in returns.items():
        fit = smb.KalmanBeta(y[:500], x[:500], **options).fit()
        expected = fit.extend(y[500:], x[500:]).forecast_beta()
        assert_allclose(whole.betas["SP500"][asset].iloc[-1], expected.betas.iloc[0, 0], rtol=1e-5)
        # The coefficients' error comes from weighted least squares here, not from cov_type.
        assert_allclose(whole.betas_se["SP500"][asset].iloc[-1], expected.betas_se.iloc[0, 0], 0.02)


def test_an_asset_that_garch_cannot_fit_gets_a_reason(days):
    returns, market = days[0].copy(), days[1]["SP500"]
    returns.iloc[:-80, 0] = np.nan
    returns["XOM"] = returns["XOM"].mask(np.arange(560) % 3 > 0, 0.0)
    estimates = smb.estimate_betas(returns, market, "kalman", **GARCH_T)
    assert "too few rows" in estimates.status["KO"]
    assert "too flat for GARCH" in estimates.status["XOM"]
    assert estimates.betas["SP500"][["KO", "XOM"]].isna().all(axis=None)
    alone = smb.estimate_betas(returns[["PFE"]], market, "kalman", **GARCH_T)
    assert_array_equal(estimates.betas["SP500"]["PFE"], alone.betas["SP500"]["PFE"])


@pytest.mark.parametrize(
    ("method", "model", "options"),
    [
        ("kalman", smb.KalmanBeta, {}),
        ("kalman", smb.KalmanBeta, {"dynamics": "random-walk"}),
        ("kalman", smb.KalmanBeta, GARCH_T),
        ("random-coefficient", smb.RandomCoefficientBeta, {}),
    ],
)
def test_alphas_and_the_noise_are_the_models(days, method, model, options):
    returns, market = days[0][["KO"]], days[1]["SP500"]
    estimates = smb.estimate_betas(returns, market, method, outputs="all", **options)
    single = model(returns["KO"], sm.add_constant(market), **options).fit()
    assert_allclose(estimates.alphas, single.params["const"], rtol=1e-6)
    assert_allclose(estimates.alphas_se, single.bse["const"], rtol=1e-6)
    if options == GARCH_T:
        signal = (market * single.predicted_betas_se["SP500"]) ** 2
        assert_allclose(estimates.resid_std["KO"] ** 2, single.forecasts_error_cov[0, 0] - signal)
    else:
        assert_allclose(estimates.resid_std**2, single.params["sigma2"], rtol=1e-6)


def test_the_summary_names_the_cure_for_volatility_mistaken_for_beta():
    data = smb.datasets.load_stocks("D")

    def notes(**options):
        estimates = smb.estimate_betas(
            data[["KO", "MSFT", "XOM"]], data["SP500"], "kalman", **options
        )
        return " ".join(str(estimates.summary()).split())

    assert "rho below 0.8: 2. Large residuals cluster" in notes()
    assert "mistaken" not in notes(volatility="garch")
