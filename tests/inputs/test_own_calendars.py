"""Firms in one table whose periods, reports or trading days differ."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import statsmodels_beta as smb

from .frames import DAYS, LONG, MONTHS, constant_signal, simulate, stack

FRIDAYS = pd.date_range("2020-01-03", periods=120, freq="W-FRI")
YEARS = pd.date_range("1990-12-31", periods=30, freq="YE")
OTHER_ENDS = {
    "Wednesdays": (FRIDAYS, FRIDAYS - pd.Timedelta(days=2)),
    "mid-month": (MONTHS, MONTHS - pd.offsets.MonthBegin() + pd.Timedelta(days=14)),
    "June": (YEARS, YEARS - pd.offsets.MonthEnd(6)),
}


@pytest.mark.parametrize("form", ["long", "wide"])
@pytest.mark.parametrize("ends", OTHER_ENDS)
def test_returns_over_different_intervals_are_refused(ends, form):
    dates, other = OTHER_ENDS[ends]
    returns, market = simulate(dates, firms=6)
    data, keys = stack(returns, market, {"F04": other}), LONG
    if form == "wide":
        data, keys = data.pivot(index="date", columns="firm", values="ret"), {}
    for call in (
        lambda: smb.estimate_betas(data, market, window=12, **keys),
        lambda: smb.TwoPassCSR(data, market, **keys),
        lambda: smb.sort_portfolios(data, constant_signal(returns), 2, **keys),
        lambda: smb.align(data, market, **keys),
    ):
        with pytest.raises(ValueError, match=r"end on different days.*'F04' has.*to_period"):
            call()
    with pytest.warns(smb.SuspectInputWarning, match="end on different days.*the later date"):
        excess = smb.to_excess(data, 0.001, **keys)
    assert_allclose(excess["F04"].dropna(), returns["F04"] - 0.001)


def test_each_benchmark_can_have_its_own_weeks():
    home, own_index = simulate(FRIDAYS, firms=2)
    away, other_index = (-each.shift(-1, "D") for each in (home, own_index))
    returns = pd.concat([home, away.add_prefix("away")], axis=1, sort=True)
    indexes = pd.concat({"home": own_index, "away": other_index}, axis=1, sort=True)
    found = smb.estimate_betas(returns, indexes, benchmarks=["home", "home", "away", "away"])
    expected = smb.estimate_betas(home, own_index).current_beta
    assert_allclose(found.current_beta, np.tile(expected, (2, 1)))


@pytest.mark.parametrize("firms", [3, 100])
def test_a_factor_that_one_firms_rows_lack_does_not_vouch_for_their_interval(firms):
    returns, market = simulate(FRIDAYS, firms=firms)
    market[:12] = np.nan
    table = stack(returns, market, {"F01": OTHER_ENDS["Wednesdays"][1]})
    same = smb.estimate_betas(table, "Mkt", **LONG).current_beta
    assert_allclose(same, smb.estimate_betas(returns, market).current_beta)
    table["Mkt"] = market.reindex(table["date"]).to_numpy()
    wide = table.pivot(index="date", columns="firm", values="ret")
    with pytest.raises(ValueError, match="end on different days"):
        smb.estimate_betas(table, "Mkt", **LONG)
    with pytest.raises(ValueError, match="end on different days"):
        smb.estimate_betas(wide, market.reindex(wide.index))


@pytest.mark.parametrize(("dates", "most"), [(FRIDAYS, 4), (MONTHS, 20)])
def test_a_thin_firms_last_trade_is_no_other_interval(dates, most):
    returns, market = simulate(dates, firms=3)
    early = pd.to_timedelta(np.random.default_rng(0).integers(0, most, len(dates)), "D")
    found = smb.estimate_betas(stack(returns, market, {"F01": dates - early}), market, **LONG)
    assert_allclose(found.current_beta, smb.estimate_betas(returns, market).current_beta)


def held(signal, returns):
    """Return the value that the library takes as known before each return."""
    ones = pd.Series(1.0, returns.index, name="Mkt")
    return (returns - smb.hedged_returns(returns, ones, signal)).reindex(returns.index)


def as_of(reports, index):
    """Return each firm's latest value before the day of each row."""
    return reports.ffill().reindex(index - pd.Timedelta(days=1), method="ffill").set_axis(index)


@pytest.mark.parametrize(("annual", "interim"), [(45, 25), (65, 30), (75, 30), (75, 20)])
def test_reports_on_days_of_their_own_hold_until_the_next(annual, interim):
    returns, _ = simulate(MONTHS, firms=20)
    rng, quarters = np.random.default_rng(0), MONTHS[2::3]
    delay = np.where(quarters.month == 12, annual, interim)
    reports = {
        firm: pd.Series(
            rng.normal(size=24), quarters + pd.to_timedelta(delay + rng.integers(0, 15, 24), "D")
        )
        for firm in returns
    }
    reports = pd.concat(reports, axis=1, sort=True)
    known = as_of(reports, MONTHS - pd.offsets.MonthBegin()).set_axis(MONTHS)
    assert_allclose(held(reports, returns), known)
    expected = smb.sort_portfolios(returns, known.shift(-1), 2).returns
    assert_allclose(smb.sort_portfolios(returns, reports, 2).returns[6:], expected[6:])
    assert smb.FamaMacBeth.from_wide(returns[6:], {"x": reports}).fit().nobs == 20 * 66


@pytest.mark.parametrize("change", ["a stray row", "a day early", "daily"])
def test_one_firms_signal_dates_change_no_others(change):
    returns, _ = simulate(DAYS, firms=6, scale=0.01)
    daily = 1 + returns.cumsum()
    signal = daily.groupby(DAYS.to_period("M")).tail(1).copy()
    signal.loc["2022-08-31", "F03"] = np.nan
    own = pd.concat([signal["F00"], daily.loc[["2022-06-14"], "F00"]]).sort_index()
    if change == "a day early":
        own.index -= pd.offsets.BDay()
    elif change == "daily":
        own = daily["F00"]
    found = held(pd.concat([own, signal.iloc[:, 1:]], axis=1, sort=True), returns)
    expected = held(signal, returns)
    assert expected.loc["2022-09", "F03"].isna().all()
    if change == "daily":  # No row then stands out as the date of the missing value.
        found, expected = (each.drop(each.loc["2022-09"].index[:4]) for each in (found, expected))
    assert_allclose(found.iloc[:, 1:], expected.iloc[:, 1:])
    assert_allclose(found["F00"], as_of(own, DAYS)[found.index])


def test_annual_reports_among_quarterly_ones():
    returns, _ = simulate(MONTHS, firms=6)
    reports = returns.cumsum().iloc[2::3]
    reports.loc[reports.index.month != 12, "F03":] = np.nan
    expected = reports.ffill().reindex(MONTHS, method="ffill").shift()
    assert_allclose(held(reports, returns), expected)


@pytest.mark.parametrize("share", [0.1, 0.5, 0.8])
@pytest.mark.parametrize("dates", [DAYS, FRIDAYS, MONTHS, YEARS], ids=len)
def test_a_missing_value_in_a_regular_table_is_not_filled(dates, share):
    returns, _ = simulate(dates, firms=30)
    signal = returns.cumsum().mask(np.random.default_rng(0).random(returns.shape) < share)
    signal["F00"] = 1.0
    assert_allclose(held(signal, returns), signal.shift())


def test_a_rare_daily_signal_is_not_taken_for_reports():
    returns = smb.datasets.load_stocks("D").drop(columns="SP500").loc["2011":"2015"]
    signal = returns.where(returns.abs() > 0.04)
    expected = signal.dropna(how="all").reindex(returns.index, method="ffill").shift()
    assert_allclose(held(signal, returns)["2011-02":], expected["2011-02":])


@pytest.mark.parametrize("cut", [30, 50, 61])
def test_later_reports_do_not_decide_what_is_held(cut):
    """Firms report half-yearly, and those that survive go on to report quarterly."""
    returns, _ = simulate(MONTHS, firms=12)
    months = np.arange(len(MONTHS))[:, None] - np.arange(12)
    later = (months % 3 == 0) & (np.arange(12) > 3)
    reports = returns.where(np.vstack([months[:30] % 6 == 0, later[30:]]))
    found = held(reports, returns)
    assert_allclose(found[:cut], held(reports[:cut], returns[:cut]))
    assert_allclose(found[:30], reports.ffill().shift()[:30])


def test_a_report_without_a_value_ends_the_one_before():
    returns, _ = simulate(MONTHS, firms=6)
    quarters = MONTHS[2::3]
    days = quarters + pd.to_timedelta(np.where(quarters.month == 12, 85, 40), "D")
    filed = pd.concat(
        pd.DataFrame({"firm": firm, "date": days + pd.Timedelta(days=i % 3), "x": i + 1.0})
        for i, firm in enumerate(returns)
    )
    filed.loc[(filed["firm"] == "F00") & (filed["date"] >= days[10]), "x"] = np.nan
    ones = pd.Series(1.0, MONTHS, name="Mkt")
    found = smb.hedged_returns(long(returns), ones, filed, **LONG)
    assert found["F00"].last_valid_index() == days[10] + pd.offsets.MonthEnd(0)
    assert found["F01"][1:].notna().all()


def long(wide):
    return wide.melt(var_name="firm", value_name="ret", ignore_index=False).dropna().reset_index()


def abroad(days, firms):
    values = np.random.default_rng(0).normal(0, 0.02, (len(days), firms))
    return pd.DataFrame(values, days.rename("date")).add_prefix("abroad")


WEEKDAYS = pd.bdate_range("2018-01-02", "2019-12-31")
LONDON = WEEKDAYS.drop(
    [f"2018-{day}" for day in ("03-30", "04-02", "05-07", "05-28", "08-27", "12-25", "12-26")]
    + [f"2019-{day}" for day in ("01-01", "04-19", "04-22", "05-06", "08-26", "12-25", "12-26")]
)
MARKETS = {
    "a coin beside one stock": (1, abroad(pd.date_range("2018-01-02", "2019-12-31"), 1)),
    "Sunday to Thursday": (2, abroad(WEEKDAYS - pd.Timedelta(days=1), 2)),
    "one firm in London": (20, abroad(LONDON, 1)),
    "half in London": (3, abroad(LONDON, 3)),
    "most in London": (2, abroad(LONDON, 9)),
}


@pytest.mark.parametrize("case", MARKETS)
def test_each_market_keeps_its_own_trading_days(case):
    n, foreign = MARKETS[case]
    home = smb.datasets.load_stocks("D").loc["2018":"2019"]
    home, market = home.iloc[:, :n], home["SP500"].rename("Mkt")
    table = pd.concat([long(home), long(foreign)], ignore_index=True)
    prices = pd.concat([long((1 + part).cumprod()) for part in (home, foreign)])
    for part in (home, foreign):
        firms, days = part.columns, part.index
        monthly = (1 + part).groupby(days.to_period("M")).prod() - 1
        found = smb.compound_returns(table, "M", **LONG)[firms]
        assert_allclose(found["2018-02":"2019-11"], monthly["2018-02":"2019-11"])
        assert_allclose(smb.to_returns(prices, **LONG).loc[days[1:], firms], part[1:], atol=1e-14)
        earned = 0.05 * np.diff(days) / np.timedelta64(365, "D")
        found = smb.to_excess(table, 5.0, "annual-percent", **LONG).loc[days[1:], firms]
        assert_allclose(found, part[1:] - earned[:, None])
    aligned = smb.align(table, market, **LONG)[0]
    assert_allclose(aligned[home.columns], home.loc[aligned.index])

    table["Mkt"] = market.reindex(table["date"]).to_numpy()
    for call in (smb.estimate_betas, smb.forecast_betas):
        found = call(table, "Mkt", "rolling", window=252, **LONG)
        expected = call(home, market, "rolling", window=252)
        assert found.horizon == expected.horizon
        assert_allclose(found.betas["Mkt"][home.columns], expected.betas["Mkt"])


def test_missing_days_at_home_are_no_holidays():
    returns, market = simulate(DAYS, firms=12, scale=0.01)
    returns = returns.mask(np.random.default_rng(0).random(returns.shape) < 0.03)
    returns.iloc[40:45, :3] = market.iloc[100] = np.nan
    table = long(returns).join(market, on="date")
    assert_allclose(smb.compound_returns(table, "M", **LONG), smb.compound_returns(returns, "M"))
    found = smb.estimate_betas(table, "Mkt", **LONG).betas["Mkt"]
    assert_allclose(found, smb.estimate_betas(returns, market).betas["Mkt"])


@pytest.mark.parametrize("sharing", [2, 3, 7])
def test_gaps_that_several_firms_share_are_no_holidays(sharing):
    returns, _ = simulate(DAYS, firms=sharing + max(sharing // 2, 1) + sharing % 2, scale=0.01)
    returns.iloc[30:230:35, :sharing] = np.nan
    monthly = smb.compound_returns(long(returns), "M", **LONG)
    assert monthly["F00"].isna().sum() >= 6
    assert_allclose(monthly, smb.compound_returns(returns, "M"))


def test_real_gaps_are_no_holidays(shared_data):
    returns = smb.read_returns(shared_data / "stocks" / "us_sp500_2000_2012.csv.gz")
    expected = smb.compound_returns(returns, "M")
    assert_allclose(smb.compound_returns(long(returns), "M", **LONG)[returns.columns], expected)


@pytest.mark.parametrize("last_day", ["2019-12-31", "2019-02-28"])
def test_a_firm_that_lists_dies_or_halts_keeps_its_markets_holidays(last_day):
    home = smb.datasets.load_stocks("D").loc["2018":last_day].iloc[:, :6].copy()
    home.iloc[:50, 0] = home.iloc[160:, 1] = home.iloc[50, 2] = np.nan
    parts = [long(home), long(abroad(LONDON, 6)[:last_day])]
    found = smb.compound_returns(pd.concat(parts), "M", **LONG)
    for part in parts:
        expected = smb.compound_returns(part, "M", **LONG)
        assert_allclose(found[expected.columns], expected)


def test_aligned_returns_span_the_markets_interval_after_a_holiday():
    level = (1 + abroad(WEEKDAYS, 1)["abroad0"]).cumprod()
    new_york = smb.datasets.load_stocks("D").loc["2018":"2019"].index
    market, away = (level[days].pct_change()[1:].rename_axis("date") for days in (new_york, LONDON))
    table = pd.concat(
        [long(pd.DataFrame(dict.fromkeys(*each))) for each in [("AB", market), ("CD", away)]]
    )
    returns, aligned = smb.align(table, market, **LONG)
    assert returns["A"].notna().all() and returns["C"].notna().mean() > 0.95
    assert_allclose(returns["C"].dropna(), aligned[returns["C"].notna()], atol=1e-14)


def test_days_that_most_firms_lack_are_holidays_only_if_they_recur():
    returns = abroad(pd.bdate_range("2015", "2018-12-31"), 8)
    once, yearly = returns.copy(), returns.copy()
    once.iloc[30:230:35, :5] = yearly.iloc[30::261, :5] = np.nan
    assert_allclose(smb.compound_returns(long(once), "M", **LONG), smb.compound_returns(once, "M"))
    found = smb.compound_returns(long(yearly), "M", **LONG)
    assert_allclose(found, smb.compound_returns(yearly.fillna(0), "M"))


def test_a_foreign_firms_own_gaps_are_no_holidays():
    home, away = smb.datasets.load_stocks("D").loc["2018":"2019"], abroad(LONDON, 8)
    away = away.mask(np.random.default_rng(0).random(away.shape) < 0.02)
    found = smb.compound_returns(pd.concat([long(home), long(away)]), "M", **LONG)
    assert_allclose(found[away.columns], smb.compound_returns(away, "M"))


def test_one_firms_row_on_a_holiday_leaves_the_others_complete():
    home = smb.datasets.load_stocks("D").loc["2018"].iloc[:, :4]
    stray = pd.DataFrame(
        {"date": [pd.Timestamp("2018-07-04")], "firm": home.columns[0], "ret": 0.0}
    )
    found = smb.compound_returns(pd.concat([long(home), stray]), "M", **LONG)
    assert_allclose(found, smb.compound_returns(home, "M"))
