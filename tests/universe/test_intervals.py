"""The bounds of a forecast hold the beta that is measured afterwards."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal

import statsmodels_beta as smb

from ..studies.forecast_accuracy import daily
from .markets import simulate


def inside(res):
    lower, realised, upper = (path["market"] for path in (res.lower, res.realised, res.upper))
    return ((lower <= realised) & (realised <= upper)).where(realised.notna()).astype(float)


@pytest.mark.parametrize(
    ("freq", "dates", "method", "level"),
    [
        # The start suits real stocks' tails, so the middle of these errors takes years to learn.
        ("M", 480, "combined", 0.5),
        ("M", 480, "rolling", 0.8),
        ("W", 900, "rolling", 0.95),
        ("D", 2500, "combined", 0.95),
    ],
)
def test_coverage_in_a_simulated_market(freq, dates, method, level):
    returns, market, _ = simulate(dates, 100, freq)
    res = smb.forecast_betas(returns, market, method, interval=level, at="month-end")
    assert np.nanmean(inside(res)) == pytest.approx(level, abs=0.025)


def test_the_width_is_learned_once_outcomes_are_complete():
    rng = np.random.default_rng(0)
    market = pd.Series(rng.normal(0, 0.04, 400), name="market")
    betas = rng.normal(1, 0.5, (40, 60)).repeat(10, axis=0)  # far wilder than stocks' betas
    returns = pd.DataFrame(betas).mul(market, axis=0) + rng.normal(0, 0.01, betas.shape)
    res = smb.forecast_betas(returns, market, interval=0.9)
    betas, lower, upper = (path["market"].iloc[:, 0] for path in (res.betas, res.lower, res.upper))
    skew = (betas - lower) / (upper - betas)
    assert_allclose(skew.iloc[11:23], 0.9)  # The first forecast is at row 11.
    assert abs(skew.iloc[23] - 0.9) > 1e-3
    assert np.nanmean(inside(res).iloc[200:]) == pytest.approx(0.9, abs=0.02)


def test_realised_is_ols_on_the_following_rows(panel):
    returns, factors = panel
    res = smb.forecast_betas(returns, factors, horizon=24, interval=0.9)
    fit = sm.OLS(returns["Utils"][61:85], sm.add_constant(factors[61:85]), missing="drop").fit()
    assert res.realised["HML"]["Utils"].iloc[60] == pytest.approx(fit.params["HML"])
    assert res.realised["HML"].iloc[-24:].isna().all(axis=None)
    for name in factors:
        assert (res.lower[name] < res.betas[name]).equals(res.betas[name].notna())
        assert (res.upper[name] > res.betas[name]).equals(res.betas[name].notna())
    assert list(res.to_long().columns[3:]) == ["beta", "se", "lower", "upper"]


def test_the_interval_changes_no_forecast_and_ignores_units_and_reported_dates():
    returns, market, _ = simulate(900, 10, "D")
    whole = smb.forecast_betas(returns, market, interval=0.95)
    assert_array_equal(whole.betas["market"], smb.forecast_betas(returns, market).betas["market"])
    some = smb.forecast_betas(100 * returns, 100 * market, interval=0.95, at="year-end")
    for own, other in ((some.lower, whole.lower), (some.upper, whole.upper)):
        assert_allclose(own["market"], other["market"].loc[own["market"].index], atol=1e-8)


def test_the_plot_shows_the_forecast_and_what_followed(panel):
    res = smb.forecast_betas(panel[0], panel[1]["MktRF"], interval=0.95)
    ax = res.plot_betas("Hlth").axes[0]
    assert_array_equal(ax.lines[0].get_ydata(), res.betas["MktRF"]["Hlth"])
    assert_array_equal(ax.lines[1].get_ydata(), res.realised["MktRF"]["Hlth"])
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == res.upper["MktRF"]["Hlth"].max()
    assert "95% interval" in " ".join(str(res.summary()).split())


def test_bad_intervals(panel):
    for options, message in [
        ({"interval": 95}, "Write 95% as 0.95"),
        ({"interval": True}, "interval must be a number"),
        ({"interval": 0.9, "horizon": 4}, "at least 5 rows"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            smb.forecast_betas(*panel, **options)
    with pytest.raises(AttributeError, match="Pass interval="):
        _ = smb.forecast_betas(*panel).lower


@pytest.mark.slow
@pytest.mark.usefixtures("shared_data")
@pytest.mark.filterwarnings("ignore::statsmodels_beta.SuspectInputWarning")
@pytest.mark.parametrize(("source", "widest"), [("broad", 1.39), ("S&P", 1.11)])
def test_coverage_on_real_markets(source, widest):
    returns, market = daily(source)
    res = smb.forecast_betas(returns, market, interval=0.95, at="month-end")
    volatility = returns.rolling(252, min_periods=200).std().loc[res.lower["market"].index]
    hits = inside(res).where(volatility.notna())
    thirds = np.ceil(3 * volatility.rank(axis=1, pct=True))
    assert 0.93 <= np.nanmean(hits) <= 0.97
    assert all(0.91 <= np.nanmean(hits[thirds == third]) <= 0.98 for third in (1, 2, 3))
    assert np.nanmean((res.upper["market"] - res.lower["market"])[hits.notna()]) <= widest
