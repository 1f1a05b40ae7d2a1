import numpy as np
import pandas as pd
import pytest
from arch.bootstrap import MCS
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import statsmodels_beta as smb
from statsmodels_beta.universe._evaluation.loss_tests import confidence_set_pvalues

from ..studies.forecast_accuracy import rejection_rates


def test_the_table_by_brute_force(panel):
    returns, factors = panel
    methods = {"rolling": {"window": 36}, "slow": "recursive"}
    found = smb.compare_betas(*panel, methods, 12, factor="SMB", start="2001", end="2013-06")
    forecasts = {
        "rolling": smb.forecast_betas(*panel, "rolling", window=36).betas,
        "slow": smb.forecast_betas(*panel, "recursive").betas,
    }
    paths = {label: np.stack(list(betas.values()), axis=2) for label, betas in forecasts.items()}
    x, records = np.c_[np.ones(240), factors], []
    for t, date in enumerate(returns.index):
        for n, y in enumerate(returns.to_numpy().T):
            rows = [s for s in range(t + 1, min(t + 13, 240)) if not np.isnan(y[s] + x[s].sum())]
            known = not any(np.isnan(path[t, n]).any() for path in paths.values())
            if known and len(rows) >= 6 and "2001" <= str(date) <= "2013-06":
                realised = np.linalg.lstsq(x[rows], y[rows], rcond=None)[0][2]
                for label, path in paths.items():
                    hedged = np.var(y[rows] - x[rows, 1:] @ path[t, n], ddof=1)
                    records.append((label, date, path[t, n, 1] - realised, hedged))
    cells = pd.DataFrame(records, columns=["method", "date", "error", "hedged"])
    assert found.nobs == len(cells) / 2
    for label, own in cells.groupby("method"):
        row, error = found.table.loc[label], own["error"]
        expected = [
            np.mean(error**2) ** 0.5,
            error.abs().mean(),
            error.mean(),
            own["hedged"].mean(),
        ]
        assert_allclose(row[["rmse", "mae", "bias", "hedged_variance"]], expected)
        sums = (error**2).groupby(own["date"]).sum()
        assert_allclose(found.losses[label], sums * len(sums) / len(own))
    assert found.table["rmse"].is_monotonic_increasing
    assert found.table.loc["rolling", "relative_rmse"] == 1

    # The test with its cosines written out: 150 dates that overlap for 12 give 6 of them.
    gaps = (found.losses["slow"] - found.losses["rolling"]).to_numpy()
    waves = np.sqrt(2 / 150) * np.cos(np.pi * np.c_[1:7] * (np.arange(150) + 0.5) / 150) @ gaps
    test = found.dm_test("slow", "rolling")
    assert test.statistic == pytest.approx(gaps.mean() / np.sqrt(np.mean(waves**2) / 150))
    assert test.distribution == "t(6)"
    assert test.pvalue == found.table.loc["slow", "dm_pvalue"]


@pytest.mark.slow
def test_the_tests_hold_their_size_under_overlap_and_common_shocks():
    rates = rejection_rates(264, 12, draws=400, peer_draws=0)
    assert 0.025 < rates["dm"] < 0.085
    assert 0.04 < rates["mcs"] < 0.16
    assert rates["naive"] > 0.3


def test_the_confidence_set_of_two_methods_is_the_dm_test(panel):
    table = smb.compare_betas(*panel, ["rolling", "combined"], rng=0, reps=9999).table
    assert table["mcs_pvalue"].min() == pytest.approx(table["dm_pvalue"].max(), abs=0.015)


def test_the_confidence_set_is_archs_where_outcomes_are_many():
    losses = np.random.default_rng(1).normal([0, 0.02, 0.05, 0.2], size=(3000, 4))
    peer = MCS(losses, 0.1, 1000, 1, seed=0)
    peer.compute()
    expected = peer.pvalues["Pvalue"].sort_index()
    assert_allclose(confidence_set_pvalues(losses, 1, 499, 0), expected, atol=0.08)


def test_own_forecasts_twins_and_a_hopeless_method(panel):
    returns, market = panel[0], panel[1]["MktRF"]
    own = smb.forecast_betas(returns, market, "rolling")
    methods = {"bad": own.betas["MktRF"].iloc[::-1] + 2, "rolling": {}, "own": own}
    found = smb.compare_betas(returns, market, methods, benchmark="rolling", rng=0)
    table = found.table
    assert table.loc["own", ["relative_rmse", "dm_pvalue", "mcs_pvalue"]].tolist() == [1, 1, 1]
    assert table.loc["bad", "dm_statistic"] > 5
    assert found.confidence_set == ["rolling", "own"]
    again = smb.compare_betas(returns, market, methods, benchmark="rolling", rng=0, n_jobs=1)
    assert_frame_equal(again.table, table)


def test_a_short_sample_has_no_tests(panel):
    found = smb.compare_betas(*panel, start="2014")
    assert found.table[["dm_pvalue", "mcs_pvalue"]].isna().all(axis=None)
    assert "too few dates" in str(found.summary())
    with pytest.raises(ValueError, match="Too few dates"):
        found.dm_test("combined", "rolling")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"methods": ["ols", "ols"]}, "twice"),
        ({"methods": []}, "empty"),
        ({"methods": {"fast": {"window": 9}}}, "method must be one of"),
        ({"methods": {"rolling": {"window": 500}}}, "With 'rolling'"),
        ({"methods": {"a": 1}}, "dict of options"),
        ({"groups": {"Utils": 1}}, "groups has no entry for 'NoDur'"),
        ({"interval": 95}, "as 0.95"),
        ({"benchmark": "welch"}, "benchmark"),
        ({"factor": "Mom"}, "factor names"),
        ({"horizon": 2}, "horizon must be at least 5"),
        ({"horizon": 240}, "shorter horizon"),
        ({"min_nobs": 13}, "exceeds horizon"),
    ],
)
def test_bad_options(panel, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        smb.compare_betas(*panel, **options)


def test_summary_plots_and_pickle(panel, tmp_path):
    found = smb.compare_betas(*panel, {"$a_b$": "ols", "<i>": "combined"}, rng=0)
    assert f"{found.table.loc['<i>', 'relative_rmse']:.3f}" in repr(found)
    assert "<i>" not in found.summary().as_html()
    axes = found.plot().axes[0]
    drawn = sorted(x for line in axes.lines[1:] for x in line.get_xdata())
    assert drawn == list(found.table["relative_rmse"])
    line = found.plot_losses().axes[0].lines[0]
    assert_allclose(line.get_ydata(), (found.losses["<i>"] - found.losses["$a_b$"]).cumsum())
    found.save(tmp_path / "comparison.pickle")
    assert repr(type(found).load(tmp_path / "comparison.pickle")) == repr(found)


def test_groups_years_and_coverage_by_brute_force(panel):
    returns, market = panel[0], panel[1]["MktRF"]
    own = smb.forecast_betas(returns, market, interval=0.8)
    methods = {"rolling": {"window": 24}, "own": own, "combined": {"interval": 0.8}}
    sectors = dict(zip(returns, ["b", "a", "a", "b", None, "c"], strict=True))
    res = smb.compare_betas(returns, market, methods, rng=0)
    by_sector = smb.compare_betas(returns, market, methods, groups=sectors, rng=0).by_group

    def cells(frame):
        return pd.Series(frame.loc[res.scored.index].to_numpy()[res.scored])

    lower, upper, realised = (cells(path["MktRF"]) for path in (own.lower, own.upper, own.realised))
    rolling = cells(smb.forecast_betas(returns, market, "rolling", window=24).betas["MktRF"])
    error, covered = cells(own.betas["MktRF"]) - realised, realised.between(lower, upper)
    figures = res.table.loc["own", ["interval", "coverage", "width"]]
    assert_allclose(figures, [0.8, covered.mean(), (upper - lower).mean()])

    date, asset = np.nonzero(res.scored.to_numpy())
    volatility = cells((returns**2).rolling(12, min_periods=1).mean()).groupby(date)
    share = (volatility.rank() - 0.5) / volatility.transform("size")
    thirds = pd.cut(share, [0, 1 / 3, 2 / 3, 1], labels=["calm", "middle", "volatile"])
    for table, groups in [
        (res.by_group, thirds),
        (by_sector, returns.columns[asset].map(sectors)),
        (res.by_year, res.scored.index.year[date]),
    ]:
        parts = {
            "bias": error,
            "coverage": covered,
            "mse": error**2,
            "base": (rolling - realised) ** 2,
        }
        expected = pd.DataFrame(parts).groupby(groups, observed=True).mean()
        expected["relative_rmse"] = np.sqrt(expected.pop("mse") / expected.pop("base"))
        for label in ("own", "combined"):
            figures = table.xs(label, level="method")
            assert list(figures.index) == list(expected.index)
            assert_allclose(figures[expected.columns], expected)
        assert table.xs("rolling", level="method")["coverage"].isna().all()
    assert f"{res.by_group.loc[('calm', 'own'), 'coverage']:.3f}" in str(res)
    assert "coverage" not in smb.compare_betas(returns, market, {"own": own}, horizon=24).table


def test_rows_without_dates_have_no_years(panel):
    res = smb.compare_betas(*(part.to_numpy() for part in panel), rng=0)
    assert res.by_year is None
    assert "volatile" in str(res)


@pytest.mark.parametrize(
    ("assets", "factor", "name", "is_market"),
    [
        (slice("NoDur", None), "MktRF", "x", True),
        (["Utils"], "MktRF", "x", True),
        (slice("NoDur", None), "SMB", "x", False),
        (["NoDur", "Utils", "Hlth"], "HML", "x", False),
        (["Manuf"], "SMB", "SMB", False),
    ],
)
def test_blume_is_a_default_only_on_a_market(french, assets, factor, name, is_market):
    res = smb.compare_betas(french.loc[:, assets], french[factor].rename(name), start="2010", rng=0)
    assert ("blume" in res.table.index) == is_market
    assert ("'blume' is left out" in str(res)) != is_market


@pytest.mark.slow
def test_accuracy_on_daily_stocks(daily):
    table = smb.compare_betas(*daily, start="2000", end="2021", rng=0).table["relative_rmse"]
    assert_allclose(table[["vasicek", "blume", "welch"]], [0.979, 0.948, 0.915], atol=5e-4)
    assert table["combined"] <= 0.84
