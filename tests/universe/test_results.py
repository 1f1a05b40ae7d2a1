"""The latest betas, the summary's words and the plots."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import statsmodels_beta as smb

from .markets import simulate


def words(results):
    return " ".join(str(results.summary()).split())


@pytest.fixture
def ragged():
    """One asset lacks the last day, one ended long before, and one has no returns."""
    returns, market, _ = simulate(300, 4, "D", listings=False)
    returns.iloc[-1, 1] = returns.iloc[200:, 2] = returns.iloc[:, 3] = np.nan
    return returns, market


def test_the_current_beta_loses_no_asset_to_a_ragged_last_row(ragged):
    results, dates = smb.estimate_betas(*ragged), ragged[0].index
    betas = results.betas["market"].to_numpy()
    assert_allclose(
        results.current_beta["market"], [betas[-1, 0], betas[-2, 1], betas[199, 2], np.nan]
    )
    assert list(results.current_beta_date[:3]) == [dates[-1], dates[-2], dates[199]]
    assert pd.isna(results.current_beta_date["A3"])
    summary = words(results)
    assert f"market 2 {results.current_beta['market'][:2].mean():.4f}" in summary
    assert "Ended Earlier: 1" in summary
    assert "Without Betas: 1" in summary


def test_the_current_beta_has_a_column_for_each_factor(panel):
    results = smb.estimate_betas(*panel, at="year-end")
    assert list(results.current_beta.columns) == ["MktRF", "SMB", "HML"]
    assert_allclose(results.current_beta["HML"], results.betas["HML"].ffill().iloc[-1])
    assert smb.estimate_betas(*panel, at=[]).current_beta.isna().all(axis=None)


@pytest.mark.parametrize(
    ("freq", "method", "options", "expected"),
    [
        ("D", "rolling", {}, "window = 60 days, min_nobs = half the window"),
        ("M", "rolling", {"min_nobs": 24}, "window = 60 months, min_nobs = 24"),
        ("D", "vasicek", {"window": "6M"}, "window = 6 calendar months"),
        ("W", "discounted", {"halflife": 26}, "halflife = 26 weeks, min_nobs = 12"),
        ("M", "dimson", {"window": None}, "all rows so far, min_nobs = 14, lags = 1, leads = 1"),
        ("M", "downside", {}, "threshold = the market's mean in the window"),
        ("M", "kalman", {"dynamics": "random-walk"}, "dynamics = 'random-walk'"),
    ],
)
def test_the_summary_spells_out_the_options(freq, method, options, expected):
    returns, market, _ = simulate(150, 3, freq)
    summary = words(smb.estimate_betas(returns, market, method, **options))
    assert expected in summary
    assert ("default window suits monthly" in summary) == ((freq, options) == ("D", {}))


def test_a_forecasts_summary_gives_its_horizon_in_words(ragged):
    summary = words(smb.forecast_betas(*ragged, "rolling", 21, window=100))
    assert "Horizon: 21 days" in summary
    assert "window = 100 days" in summary


def band(collection):
    heights = np.concatenate([path.vertices[:, 1] for path in collection.get_paths()])
    return heights.min(), heights.max()


def test_the_plot_of_paths(panel):
    results = smb.estimate_betas(panel[0].rename(columns={"Utils": "_$a$"}), panel[1])
    figure = results.plot_betas(["Hlth", "_$a$"], ["SMB", "HML"])
    figure.canvas.draw()
    betas, se = results.betas["HML"]["Hlth"], results.betas_se["HML"]["Hlth"]
    assert_allclose(figure.axes[1].lines[0].get_ydata(), betas)
    edges = (betas - 1.959964 * se).min(), (betas + 1.959964 * se).max()
    assert_allclose(band(figure.axes[1].collections[0]), edges, rtol=1e-5)
    assert len(figure.axes[0].get_legend().get_texts()) == 2
    assert "rolling (60 months)" in figure.axes[0].get_title()
    ax = plt.subplots()[1]
    assert results.plot_betas(factors="SMB", alpha=None, ax=ax) is ax.figure
    assert (len(ax.lines), len(ax.collections)) == (5, 0)
    with pytest.raises(ValueError, match="Did you mean 'Hlth'"):
        results.plot_betas("Hlt")


def test_the_plot_of_quantiles(panel):
    results = smb.estimate_betas(panel[0], panel[1]["MktRF"])
    (ax,), betas = results.plot_quantiles(quantiles=[0.9, 0.5, 0.1]).axes, results.betas["MktRF"]
    assert_allclose(ax.lines[0].get_ydata()[60:], np.nanmedian(betas[60:], axis=1))
    low, high = np.nanquantile(betas[59:], [0.1, 0.9], axis=1)
    assert_allclose(band(ax.collections[0]), [low.min(), high.max()])
    with pytest.raises(ValueError, match="quantiles"):
        results.plot_quantiles(quantiles=[5, 95])


def test_labels_say_which_window_a_method_had():
    returns, market, _ = simulate(900, 4, "D", listings=False)
    default = smb.compare_betas(returns, market, horizon=63, rng=0)
    assert "rolling (252 days)" in str(default.summary())
    methods = {
        "rolling": {},
        "fast": {"method": "discounted", "halflife": 21},
        "mine": smb.forecast_betas(returns, market, "blume", window="6M", weight=0.5),
    }
    named = smb.compare_betas(returns, market, methods, 63, rng=0)
    shown = {
        "rolling (60 days)",
        "fast: discounted (halflife 21 days)",
        "mine: blume (6 calendar months, weight 0.5)",
    }
    assert set(named.table.index) == set(methods)
    assert all(label in str(named.summary()) for label in shown)
    assert {label.get_text() for label in named.plot().axes[0].get_yticklabels()} == shown
