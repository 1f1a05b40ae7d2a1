"""Signals on calendars of their own, several signals, and the table of results."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import statsmodels_beta as smb

from ...inputs.frames import DAYS, LONG, MONTHS, constant_signal, simulate, stack


def random_signal(returns, seed=1):
    values = np.random.default_rng(seed).lognormal(size=returns.shape)
    return pd.DataFrame(values, returns.index, returns.columns)


@pytest.mark.parametrize("form", ["own dates", "reindexed", "periods", "calendar ends"])
def test_a_month_end_signal_is_held_over_the_next_months_days(form):
    returns, _ = simulate(DAYS, firms=6, scale=0.01)
    signal = random_signal(returns).groupby(DAYS.to_period("M")).tail(1)
    by_month = signal.to_period("M")
    given = {
        "own dates": signal,
        "reindexed": signal.reindex(DAYS),
        "periods": by_month,
        "calendar ends": signal.set_axis(signal.index + pd.offsets.MonthEnd(0)),
    }[form]
    high = (by_month.rank(axis=1) > 3).reindex(DAYS.to_period("M") - 1, fill_value=False)
    expected = returns.where(high.to_numpy()).mean(axis=1)
    assert_allclose(smb.sort_portfolios(returns, given, 2).returns[2], expected)


def test_a_signal_inside_a_month_waits_for_the_next():
    returns, _ = simulate(MONTHS, firms=6)
    signal = random_signal(returns)
    expected = smb.sort_portfolios(returns, signal, 2).returns
    for dates in (MONTHS - pd.Timedelta(days=15), MONTHS - pd.offsets.MonthBegin()):
        assert_allclose(smb.sort_portfolios(returns, signal.set_axis(dates), 2).returns, expected)
    daily = signal.resample("D").bfill()
    assert_allclose(smb.sort_portfolios(returns, daily, 2).returns, expected)
    assert_allclose(smb.sort_portfolios(returns[1:], signal, 2).returns, expected[1:])


def test_month_starts_do_not_sort_that_months_days():
    returns, _ = simulate(DAYS, firms=6, scale=0.01)
    with pytest.raises(ValueError, match=r"could start the month.*to_period\('M'\)"):
        smb.sort_portfolios(returns, returns.resample("MS").sum(), 2)


def test_each_firms_annual_value_holds_until_its_next():
    returns, _ = simulate(MONTHS, firms=9)
    values, fiscal = random_signal(returns), np.array([3, 6, 12] * 3)
    reports = values.where(MONTHS.month.to_numpy()[:, None] == fiscal)
    held, growth = reports.ffill(), (1 + returns).cumprod()
    drifted = (reports / growth).ffill() * growth
    high = (held.rank(axis=1) > 6).shift(fill_value=False)
    expected = (returns * drifted.shift())[high].sum(axis=1) / drifted.shift()[high].sum(axis=1)
    for given in (reports, reports.dropna(how="all")):
        result = smb.sort_portfolios(returns, given, 3, weights=given)
        assert_allclose(result.returns[3][12:], expected[12:])
        assert smb.FamaMacBeth.from_wide(returns[12:], {"x": given}).fit().nobs == 9 * 60


@pytest.mark.parametrize("form", ["quarters by their last month", "weeks by their Monday"])
def test_no_signal_from_inside_a_period_sorts_it(form):
    """The signal is the return itself, so any look-ahead gives a huge t statistic."""
    daily, _ = simulate(pd.bdate_range("2000-01-03", "2019-12-31"), firms=30, scale=0.01)
    monthly = smb.compound_returns(daily, "M")
    if form == "weeks by their Monday":
        returns, signal = monthly, smb.compound_returns(daily, "W").to_timestamp()
        expected = smb.sort_portfolios(returns, signal.to_period("W"), 3)
    else:
        quarterly, signal = smb.compound_returns(daily, "Q"), monthly
        returns = quarterly.set_axis(100 * quarterly.index.year + quarterly.index.month)
        expected = smb.sort_portfolios(quarterly, signal, 3)
    result = smb.sort_portfolios(returns, signal, 3)
    assert_allclose(result.returns, expected.returns)
    assert abs(result.mean_returns().loc["high-low", "tvalue"]) < 3


@pytest.mark.parametrize("freq", ["W-MON", "MS"])
def test_returns_that_could_be_stamped_at_either_end_are_refused(freq):
    daily, _ = simulate(DAYS, firms=6, scale=0.01)
    with pytest.raises(
        ValueError, match=r"returns has stamps such as.*unclear when signal was known"
    ):
        smb.sort_portfolios(daily.resample(freq).sum(), daily, 2)


def test_a_foreign_firm_on_a_holiday_costs_no_other_its_place():
    returns, _ = simulate(DAYS, firms=7, scale=0.01)
    returns.loc["2022-05-31", "F00":"F05"] = np.nan
    signal = constant_signal(returns).groupby(DAYS.to_period("M")).last()
    assert (smb.sort_portfolios(returns, signal, 1).counts.loc["2022-06"] == 7).all(axis=None)


def test_faster_factors_are_not_sampled_in_silence(market):
    returns, factor, size, _ = market
    quarterly = smb.sort_portfolios(smb.compound_returns(returns, "Q"), size, 2)
    with pytest.warns(smb.SuspectInputWarning, match="look quarterly, but factors is monthly"):
        quarterly.alphas(factor)
    with pytest.raises(ValueError, match="frequencies differ"):
        quarterly.alphas(factor.resample("D").bfill())


def test_a_holiday_row_stops_no_firm():
    returns, _ = simulate(DAYS[:30], firms=6, scale=0.01)
    returns.iloc[10] = np.nan
    result = smb.sort_portfolios(returns, constant_signal(returns), 2)
    assert_allclose(result.returns[2].iloc[11:], returns.iloc[11:, 3:].mean(axis=1))


def test_weights_of_june_grow_with_the_returns():
    returns, _ = simulate(MONTHS, firms=6)
    june = random_signal(returns)[MONTHS.month == 6]
    growth = (1 + returns).cumprod()
    values = (june / growth).ffill() * growth
    expected = np.average(returns.iloc[6:, 3:], axis=1, weights=values.iloc[5:-1, 3:])
    for weights in (june, june.reindex(MONTHS)):
        result = smb.sort_portfolios(returns, constant_signal(returns), 2, weights=weights)
        assert_allclose(result.returns[2].iloc[6:], expected)


def test_firms_not_yet_listed_take_no_place():
    returns, _ = simulate(MONTHS, firms=8)
    returns.iloc[:36, 4:] = np.nan
    result = smb.sort_portfolios(returns, constant_signal(returns), 2)
    assert_allclose(result.returns[2].iloc[1:36], returns.iloc[1:36, 2:4].mean(axis=1))


def test_ties_stay_together_whatever_the_order_of_the_columns():
    returns, _ = simulate(MONTHS, firms=10)
    rating = 0 * returns + [1, 1, 1, 2, 2, 2, 2, 3, 3, 3]
    for step in (1, -1):
        result = smb.sort_portfolios(returns.iloc[:, ::step], rating, 2)
        assert_allclose(result.returns[1].iloc[1:], returns.iloc[1:, :7].mean(axis=1))


@pytest.fixture(scope="module")
def market():
    returns, factor = simulate(MONTHS, firms=120)
    return returns, factor, random_signal(returns, 1), random_signal(returns, 2)


def cut(values, quantiles, reference):
    return pd.Series(np.searchsorted(reference.quantile(quantiles), values) + 1, values.index)


@pytest.mark.parametrize("conditional", [False, True])
@pytest.mark.parametrize("subset", ["list", "series", "table"])
def test_a_double_sort_with_a_subsets_breakpoints_matches_a_loop(market, conditional, subset):
    returns, _, size, value = market
    listed = pd.Series(np.arange(120) % 3 == 0, returns.columns)
    breakpoints = {
        "list": list(listed.index[listed]),
        "series": listed[::-1],
        "table": (size > 0) & listed,
    }
    result = smb.sort_portfolios(
        returns,
        {"size": size, "value": value},
        (2, [0.3, 0.7]),
        weights=size,
        conditional=conditional,
        breakpoints=breakpoints[subset],
    )
    for t in (1, 30, 71):
        a, b = size.iloc[t - 1], value.iloc[t - 1]
        first = cut(a, [0.5], a[listed])
        for i in (1, 2):
            second = cut(b, [0.3, 0.7], b[listed & (first == i)] if conditional else b[listed])
            for j in (1, 2, 3):
                held = (first == i) & (second == j)
                expected = np.average(returns.iloc[t][held], weights=a[held])
                assert_allclose(result.returns[i, j].iloc[t], expected)
                assert (result.members.iloc[t][held] == 3 * (i - 1) + j).all()
    assert_allclose(
        result.high_minus_low[2, "high-low"], result.returns[2, 3] - result.returns[2, 1]
    )
    assert_allclose(
        result.high_minus_low["high-low", 3], result.returns[2, 3] - result.returns[1, 3]
    )


def test_a_conditional_sort_has_equal_cells(market):
    returns, _, size, value = market
    signals = {"size": size, "beta": size * value}
    result = smb.sort_portfolios(returns, signals, (2, 3), conditional=True)
    assert (result.counts[1:] == 20).all(axis=None)
    assert (smb.sort_portfolios(returns, signals, (2, 3)).counts[2, 3][1:] > 20).all()


def test_a_long_table_names_its_columns(market):
    returns, factor, size, value = market
    table = stack(returns, factor).assign(
        size=size.T.to_numpy().ravel(), value=value.T.to_numpy().ravel()
    )
    long = smb.sort_portfolios(table, {"a": "size", "b": "value"}, 2, weights="size", **LONG)
    wide = smb.sort_portfolios(returns, {"a": size, "b": value}, (2, 2), weights=size)
    assert_allclose(long.returns, wide.returns)


def test_means_and_alphas_are_statsmodels_newey_west(market):
    returns, factor, size, _ = market
    result = smb.sort_portfolios(returns, size, 5)
    series = {3: result.returns[3], "high-low": result.returns[5] - result.returns[1]}
    for table, x in [
        (result.mean_returns(maxlags=4), np.ones(71)),
        (result.alphas(factor, maxlags=4), sm.add_constant(factor[1:])),
    ]:
        for label, y in series.items():
            fit = sm.OLS(y[1:], x).fit(cov_type="HAC", cov_kwds={"maxlags": 4})
            expected = [
                fit.params.iloc[0],
                fit.bse.iloc[0],
                fit.tvalues.iloc[0],
                fit.pvalues.iloc[0],
                71,
            ]
            assert_allclose(table.loc[label], [*expected, *fit.params.iloc[1:]])


def test_the_summary_and_plot_keep_labels_as_text(market):
    returns, factor, size, value = market
    result = smb.sort_portfolios(returns, {"$size$": size, "B&M": value}, (2, 3))
    summary = result.summary(factor.rename("Mkt_RF"))
    assert f"{result.alphas(factor).loc[(2, 'high-low'), 'tvalue']:.2f}" in str(summary)
    assert r"\$size\$, B\&M" in summary.as_latex()
    ax = result.plot().axes[0]
    assert [text.get_text() for text in ax.get_legend().texts] == [r"\$size\$ 1", r"\$size\$ 2"]
    expected = result.mean_returns()["mean"][2]
    assert_allclose(np.array(ax.containers[1].lines[0].get_ydata(), float), expected)


def test_bad_options(market):
    returns, _, size, value = market
    both = {"size": size, "value": value}
    for signal, n, options, message in [
        (both, (2, 3, 4), {}, "an entry for each of the 2 signals"),
        (size, (2, 3), {}, "rising quantiles.*Name several signals in a dict"),
        (size, 2, {"breakpoints": ["IBM"]}, "breakpoints selects none"),
        (size, 3, {"breakpoints": ["F00", "F01"]}, "firms in every group that sets breakpoints"),
    ]:
        with pytest.raises(ValueError, match=message):
            smb.sort_portfolios(returns, signal, n, **options)


def test_results_stand_for_their_betas_unless_they_look_ahead(market):
    returns, factor, size, _ = market
    results = smb.estimate_betas(returns, factor, window=24)
    expected = smb.sort_portfolios(returns, {"size": size, "beta": results.betas["Mkt"]}, 2)
    found = smb.sort_portfolios(returns, {"size": size, "beta": results}, 2)
    assert_allclose(found.returns, expected.returns)
    with pytest.raises(ValueError, match="uses later returns"):
        smb.FamaMacBeth.from_wide(returns, {"beta": smb.estimate_betas(returns, factor, "ols")})


@pytest.mark.parametrize("estimator", ["sort", "regression"])
def test_a_return_that_alone_moves_a_mean_is_named(market, estimator):
    def summary(returns):
        if estimator == "sort":
            return smb.sort_portfolios(returns, size, 5).summary()
        return smb.FamaMacBeth.from_wide(returns, {"size": size}).fit().summary()

    returns, _, size, _ = market
    dirty = returns.copy()
    dirty.loc["2018-06-30", "F07"] = 25.0
    with pytest.warns(smb.SuspectInputWarning, match="25 for 'F07' at 2018-06-30") as caught:
        assert "A single return drives an estimate" in str(summary(dirty))
    assert len(caught) == 1
    assert "single return" not in str(summary(100 * returns))


def test_the_portfolios_go_straight_into_a_test(market):
    returns, factor, size, _ = market
    portfolios = smb.sort_portfolios(returns, size, 5).returns
    test = smb.grs_test(portfolios, factor)
    assert test.statistic == pytest.approx(smb.grs_test(portfolios[1:], factor).statistic)
    assert "Dates left out for missing values (1): 2015-01-31" in str(test)
