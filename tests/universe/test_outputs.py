"""Alphas, fit and volatility beside the betas, in windows of rows and of calendar months."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal

import statsmodels_beta as smb
from statsmodels_beta.universe._engine.method import OUTPUTS
from statsmodels_beta.universe._methods import METHODS

from ..benchmarks.harness import peak_bytes
from .markets import OPTIONS, simulate


def figures_at(results, row, asset):
    def cell(path):
        frames = path.values() if isinstance(path, dict) else [path]
        return [frame[asset].iloc[row] for frame in frames]

    return np.concatenate([cell(getattr(results, name)) for name in OUTPUTS])


def figures_of(fit):
    params, bse = np.asarray(fit.params), np.asarray(fit.bse)
    return np.r_[params[1:], bse[1:], params[0], bse[0], fit.rsquared, fit.scale**0.5, fit.nobs]


def ols(y, x, **options):
    return sm.OLS(y, sm.add_constant(x), missing="drop").fit(**options)


@pytest.mark.filterwarnings("ignore::statsmodels_beta.SuspectInputWarning")
@pytest.mark.parametrize("count", [1, 3])
def test_every_output_is_ols_after_a_huge_return_over_many_rows_with_gaps(count):
    rng = np.random.default_rng(0)
    x = rng.normal(0.0005, 0.01, (25_000, count))
    y = x.sum(axis=1, keepdims=True) + rng.normal(0, 0.01, (25_000, 9))
    y[rng.random(y.shape) < 0.1] = x[rng.random(len(x)) < 0.01, 0] = np.nan
    y[[1000, 24_900]], y[-1] = 10.0, 0.01
    results = smb.estimate_betas(y, x, window=60, outputs="all")
    for row in (70, 1000, 1059, 1060, 1061, 12_345, 24_959, 24_960, 24_999):
        for n in (0, 8):
            expected = figures_of(ols(y[row - 59 : row + 1, n], x[row - 59 : row + 1]))
            assert_allclose(figures_at(results, row, results.status.index[n]), expected, rtol=1e-9)


@pytest.mark.parametrize("names", [["MktRF"], ["MktRF", "HML"]])
@pytest.mark.parametrize(
    ("method", "options", "rows"),
    [
        ("rolling", {"window": "5Y"}, slice(91, 151)),
        ("rolling", {"cov_type": "HC1"}, slice(91, 151)),
        ("recursive", {}, slice(151)),
        ("ols", {}, slice(None)),
        ("ols", {"cov_type": "HC1"}, slice(None)),
        ("dimson", {"lags": 0, "leads": 0}, slice(91, 151)),
    ],
)
def test_the_methods_that_are_ols(panel, names, method, options, rows):
    returns, factors = panel[0], panel[1][names]
    results = smb.estimate_betas(returns, factors, method, outputs="all", **options)
    fit = ols(returns["Utils"][rows], factors[rows], cov_type=options.get("cov_type", "nonrobust"))
    assert_allclose(figures_at(results, 150, "Utils"), figures_of(fit), rtol=1e-9)


@pytest.mark.parametrize("names", [["MktRF"], ["MktRF", "HML"]])
@pytest.mark.parametrize(
    ("method", "model", "options"),
    [("discounted", smb.DiscountedLS, {"halflife": 20}), ("entropic", smb.EntropicLS, {})],
)
def test_weighted_methods_give_their_models_statistics(panel, names, method, model, options):
    returns, factors = panel[0], panel[1][names]
    results = smb.estimate_betas(returns, factors, method, outputs="all", **options)
    fit = model(returns["Utils"], sm.add_constant(factors), **options).fit()
    assert_allclose(figures_at(results, -1, "Utils"), figures_of(fit), rtol=1e-7)


@pytest.mark.parametrize(
    ("method", "options"), [*OPTIONS.items(), ("blume", {"window": 24, "rule": "regression"})]
)
def test_each_output_alone_is_its_part_of_all(panel, method, options):
    returns, market = panel[0], panel[1]["MktRF"]
    whole = smb.estimate_betas(returns, market, method, outputs="all", at="year-end", **options)
    missing = whole.betas["MktRF"].isna()
    for name in OUTPUTS:
        if name not in METHODS[method].outputs:
            with pytest.raises(ValueError, match=f"has no {name}"):
                smb.estimate_betas(returns, market, method, outputs=[name], **options)
            continue
        alone = smb.estimate_betas(returns, market, method, outputs=name, at="year-end", **options)
        own, part = (getattr(results, name) for results in (alone, whole))
        if name.startswith("betas"):
            own, part = own["MktRF"], part["MktRF"]
        assert_allclose(own, part, rtol=1e-13)
        assert_array_equal(own.isna(), missing)
        assert [other for other in OUTPUTS if hasattr(alone, other)] == [name]
        assert alone.status.equals(whole.status)
        assert len(alone.to_long()) == (~missing).sum().sum()
        assert "median" in str(alone.summary())


def test_outputs_that_do_not_exist_or_were_not_asked_for(panel):
    with pytest.raises(ValueError, match="Did you mean 'alphas'"):
        smb.estimate_betas(*panel, outputs=["alpha"])
    with pytest.raises(ValueError, match="outputs is empty"):
        smb.estimate_betas(*panel, outputs=[])
    with pytest.raises(AttributeError, match="Add it to outputs="):
        _ = smb.estimate_betas(*panel).alphas


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("outputs", [["betas"], ["rsquared", "alphas"], OUTPUTS])
def test_only_the_outputs_take_memory(order, outputs):
    rng = np.random.default_rng(0)
    y, x = np.array(rng.normal(0, 0.02, (500, 2000)), order=order), rng.normal(0, 0.01, 500)
    smb.estimate_betas(y[:, :9], x)
    assert peak_bytes(lambda: smb.estimate_betas(y, x, outputs=outputs)) < y.nbytes * (
        len(outputs) + 0.25
    )


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("steps", [(1, -1), (-1, 1), (-1, -1), (2, -3)])
def test_a_view_is_read_where_it_lies(order, steps):
    rng = np.random.default_rng(0)
    y = np.array(rng.normal(0, 0.02, (403, 3001)), order=order)[:: steps[0], :: steps[1]]
    x = rng.normal(0, 0.01, len(y))
    view, copy = (smb.estimate_betas(each, x) for each in (y, y.copy()))
    assert_array_equal(view.betas["x1"], copy.betas["x1"])
    assert_array_equal(view.params, copy.params)
    assert peak_bytes(lambda: smb.estimate_betas(y, x, outputs=["betas"])) < 1.5 * y.nbytes


def test_editing_the_betas_changes_no_other_table(panel):
    edited, fresh = (smb.estimate_betas(*panel) for _ in range(2))
    edited.betas["MktRF"].insert(0, "mean", 1.0)
    for name in ("params", "status", "nobs", "suspect_returns"):
        assert getattr(edited, name).equals(getattr(fresh, name))


def test_the_long_table_and_the_summary_carry_the_outputs(panel):
    results = smb.estimate_betas(*panel, outputs="all")
    long = results.to_long()
    figures = ["beta", "se", "alpha", "alpha_se", "rsquared", "resid_std", "window_nobs"]
    assert list(long.columns) == ["date", "asset", "factor", *figures]
    wide = long[long["factor"] == "SMB"].pivot(index="date", columns="asset", values="resid_std")
    assert_array_equal(wide.reindex_like(panel[0]), results.resid_std)
    line = next(line for line in str(results.summary()).splitlines() if line.startswith("rsquared"))
    assert f"{results.rsquared.iloc[-1].median():.4f}" in line


@pytest.mark.parametrize(
    "method",
    ["rolling", "vasicek", "blume", "dimson", "scholes-williams", "downside", "upside"],
)
@pytest.mark.parametrize("call", [smb.estimate_betas, smb.forecast_betas])
def test_calendar_months_are_the_rows_that_they_hold(call, method):
    returns, market, _ = simulate(700, 4, "D", listings=False)
    rows = len(returns.loc["1991-04":"1992-03"])
    by_months, by_rows = (
        call(returns, market, method, window=window, at=["1992-03"]) for window in ("12M", rows)
    )
    assert_allclose(by_months.betas["market"], by_rows.betas["market"], rtol=1e-9, equal_nan=False)
    with pytest.raises(ValueError, match="needs dates"):
        call(returns.to_numpy(), market.to_numpy(), method, window="12M")


def test_a_month_of_hourly_bars_never_starts_before_the_last_one():
    days = pd.bdate_range("2023-01-02", "2023-04-14")
    index = pd.DatetimeIndex([day + pd.Timedelta(hours=hour) for day in days for hour in (10, 15)])
    x, y = np.random.default_rng(0).normal(0, 0.01, (2, len(index)))
    x, y = pd.Series(x, index, name="m"), pd.Series(y, index, name="a")
    results = smb.estimate_betas(y, x, window="1M", outputs="all")
    counts = results.window_nobs["a"].to_numpy()
    rows = np.flatnonzero(counts > 0)
    assert (np.diff(rows - counts[rows]) >= 0).all()
    for row in rows:
        window = slice(row + 1 - int(counts[row]), row + 1)
        assert_allclose(figures_at(results, row, "a"), figures_of(ols(y[window], x[window])))


def test_frazzini_and_pedersen_take_calendar_windows():
    returns, market, _ = simulate(120, 3, listings=False)
    counts = {"corr_min_nobs": 20, "vol_min_nobs": 8}
    by_years, by_rows = (
        smb.estimate_betas(returns, market, "frazzini-pedersen", **windows, **counts)
        for windows in (
            {"corr_window": "3Y", "vol_window": "12M"},
            {"corr_window": 36, "vol_window": 12},
        )
    )
    pd.testing.assert_frame_equal(by_years.betas["market"], by_rows.betas["market"])


@pytest.mark.parametrize(("method", "sign"), [("downside", -1), ("upside", 1)])
@pytest.mark.parametrize("threshold", [None, 0.0, -0.01])
def test_one_sided_betas_are_ols_on_one_side_of_the_market(panel, method, sign, threshold):
    returns, market = panel[0], panel[1]["MktRF"].round(2)  # so that some rows are on the threshold
    results = smb.estimate_betas(returns, market, method, threshold=threshold, outputs="all")
    assert results.betas["MktRF"].iloc[:59].isna().all(axis=None)
    for row in range(59, 240, 15):
        x = market.iloc[row - 59 : row + 1]
        x = x[sign * (x - (x.mean() if threshold is None else threshold)) > 0]
        fit = ols(returns["Utils"][x.index], x)
        assert_allclose(figures_at(results, row, "Utils"), figures_of(fit), rtol=1e-9)
    assert_allclose(results.params.loc["Utils"], [*fit.params, fit.llf])


def test_one_sided_betas_refuse_a_threshold_in_other_units_and_several_factors(panel):
    with pytest.raises(ValueError, match="units of the returns"):
        smb.estimate_betas(panel[0], panel[1]["MktRF"], "downside", threshold=-2)
    with pytest.raises(ValueError, match="one factor"):
        smb.estimate_betas(*panel, "upside")
