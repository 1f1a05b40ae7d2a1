"""Frames as users build them, against numpy and pandas."""

import datetime as dt
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

import statsmodels_beta as smb

from .frames import (
    DAYS,
    LONG,
    MONTHS,
    cross_sections,
    last_beta,
    mean_slope,
    simulate,
    slope,
    stack,
    to_polars,
)

FRIDAYS = pd.date_range("2020-01-03", periods=120, freq="W-FRI")
TRADING_MONTHS = pd.date_range("2015-01-01", periods=72, freq="BME")


def closes(time, zone):
    return (DAYS + pd.Timedelta(time)).tz_localize(zone).tz_convert("UTC")


@pytest.mark.parametrize("form", ["long", "pivoted"])
@pytest.mark.parametrize(
    ("first", "second"),
    [
        (closes("16h", "America/New_York"), closes("990min", "Europe/London")),
        (FRIDAYS, FRIDAYS - pd.Timedelta(days=4)),
        (MONTHS, TRADING_MONTHS - pd.offsets.BDay()),
    ],
    ids=["time zones", "weekdays", "last trades"],
)
def test_another_firms_stamps_leave_the_window_alone(first, second, form):
    returns, market = simulate(first, scale=0.02)
    table = stack(returns, market, {"F01": second})
    if form == "long":
        results = smb.estimate_betas(table, "Mkt", window=52, **LONG)
    else:
        wide = table.pivot(index="date", columns="firm", values="ret")
        results = smb.estimate_betas(wide, table.groupby("date")["Mkt"].first(), window=52)
    for firm in returns:
        assert_allclose(last_beta(results, firm), slope(returns[firm][-52:], market[-52:]))


def test_a_second_row_in_a_firms_month_is_a_duplicate():
    table = stack(*simulate(MONTHS, firms=6))
    delisting = pd.DataFrame({"firm": ["F03"], "date": [MONTHS[50].replace(day=15)], "ret": [-0.3]})
    with pytest.raises(ValueError, match=r"'F03' at 2019-03-31.*one row per entity and month"):
        smb.estimate_betas(pd.concat([table, delisting]), "Mkt", window=36, **LONG)


def test_a_delisting_row_after_the_last_month_end_is_the_next_month():
    returns, market = simulate(MONTHS, firms=6)
    table = stack(returns, market).drop(columns="Mkt")
    table = table[(table["firm"] != "F03") | (table["date"] <= MONTHS[50])]
    table.loc[table["firm"].eq("F03") & table["date"].eq(MONTHS[50]), "date"] -= pd.Timedelta(
        days=15
    )
    results = smb.estimate_betas(table, market, window=36, **LONG)
    assert_allclose(last_beta(results), slope(returns["F00"][-36:], market[-36:]))
    assert_allclose(last_beta(results, "F03"), slope(returns["F03"][15:51], market[15:51]))


@pytest.mark.parametrize("form", ["long", "wide"])
@pytest.mark.parametrize("dates", [MONTHS, FRIDAYS[:72], DAYS[:72]], ids=["M", "W", "D"])
def test_a_window_counts_the_periods_that_no_firm_has(dates, form):
    returns, market = simulate(dates)
    kept = dates.delete(slice(50, 62))
    if form == "long":
        inputs, options = (stack(returns.loc[kept], market[kept]), "Mkt"), LONG
    else:
        inputs, options = (returns.loc[kept], market[kept]), {}
    results = smb.estimate_betas(*inputs, window=30, **options)
    window = dates[-30:].intersection(kept)
    assert_allclose(last_beta(results), slope(returns["F00"][window], market[window]))
    assert results.betas["Mkt"].index.equals(kept)


def test_month_starts_meet_month_ends_only_if_the_returns_agree():
    returns, market = simulate(MONTHS, firms=4)
    starts = MONTHS.to_period("M").to_timestamp()
    results = smb.estimate_betas(returns.set_axis(starts), market, window=36)
    assert_allclose(last_beta(results), slope(returns["F00"][-36:], market[-36:]))
    day_after = returns.set_axis(MONTHS + pd.Timedelta(days=1))[:-1]
    with pytest.raises(ValueError, match=r"returns has stamps such as Tue 2020-12-01.*shift them"):
        smb.estimate_betas(day_after, market, window=36)
    with pytest.raises(ValueError, match=r"Some firms have stamps such as 2015-01-01.*to_period"):
        smb.estimate_betas(stack(returns, market, {"F01": starts}), market, **LONG)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda y, x: (y, x.drop(x.index[9])), r"only \w+ has 2015-10-31.*smb.align"),
        (lambda y, x: (y.drop(y.index[9]), x), r"only \w+ has 2015-10-31.*smb.align"),
        (
            lambda y, x: (y[:30], x[40:]),
            "no date in common.*2015-01 to 2017-06.*2018-05 to 2020-12",
        ),
        (lambda y, x: (y, x.resample("B").ffill()), "is monthly.*is daily.*compound_returns"),
        (lambda y, x: (y.shift(-15, freq="D"), x), "end on different days"),
        (
            lambda y, x: tuple(pd.concat([d, d[-1:].shift(-3, freq="D")]) for d in (y, x)),
            "duplicate dates in one period: 2020-12-28, 2020-12-31",
        ),
    ],
)
@pytest.mark.parametrize(
    "call",
    [
        smb.estimate_betas,
        smb.TwoPassCSR,
        smb.grs_test,
        lambda y, x: smb.RollingBeta(y["F00"], x, 12),
    ],
)
def test_dates_that_cannot_be_matched_are_named(call, spoil, message):
    with pytest.raises(ValueError, match=message):
        call(*spoil(*simulate(MONTHS, firms=4)))


def test_fama_macbeth_with_each_firms_last_trading_day():
    table = cross_sections(TRADING_MONTHS[:36])
    table["date"] = table["date"].where(table["code"] % 3 > 0, table["date"] - pd.offsets.BDay())
    results = smb.FamaMacBeth.from_formula("ret ~ beta", table, entity="firm").fit()
    assert_allclose(results.params["beta"], mean_slope(table, table["date"].dt.to_period("M")))
    assert len(results.gammas) == 36
    with pytest.warns(smb.SuspectInputWarning, match="72 dates fall in 36 months.*entity="):
        smb.FamaMacBeth.from_formula("ret ~ beta", table)


def test_fama_macbeth_with_fiscal_year_ends():
    table = cross_sections(pd.date_range("2000-12-31", periods=20, freq="YE"))
    months = table["date"].dt.to_period("M") - 3 * (table["code"] % 3)
    table["date"] = months.dt.to_timestamp(how="end").dt.normalize()
    results = smb.FamaMacBeth.from_formula("ret ~ beta", table, entity="firm").fit()
    assert_allclose(results.params["beta"], mean_slope(table, table["date"].dt.year))
    by_month = smb.FamaMacBeth.from_formula("ret ~ beta", table.assign(date=months), entity="firm")
    assert len(by_month.fit().gammas) == 60


@pytest.mark.parametrize("rare", ["mines", "airlines"], ids=["a dummy", "the base level"])
def test_fama_macbeth_with_an_industry_of_one_month(rare):
    table = cross_sections(MONTHS[:24])
    table["industry"] = np.where(table["code"] % 2, "food", "banks")
    table.loc[(table["date"] == MONTHS[5]) & (table["code"] < 2), "industry"] = rare
    results = smb.FamaMacBeth.from_formula("ret ~ beta + C(industry)", table).fit()
    slopes = pd.Series(
        slope(rows["ret"], pd.get_dummies(rows[["beta", "industry"]], drop_first=True))
        for _, rows in table.groupby("date")
    )
    assert_allclose([results.params["beta"], results.bse["beta"]], [slopes.mean(), slopes.sem()])
    assert "One period gives no standard error" in str(results.summary())


def test_newey_west_lags_span_absent_periods():
    returns, market = simulate(MONTHS, firms=30)
    table, absent, lags = cross_sections(MONTHS), MONTHS[10:40:3], {"maxlags": 4}
    gone = table["date"].isin(absent)
    blank, dropped = (
        smb.FamaMacBeth.from_formula("ret ~ beta", rows).fit(cov_type="HAC", cov_kwds=lags).bse
        for rows in (table.assign(ret=table["ret"].mask(gone)), table[~gone])
    )
    assert_allclose(dropped, blank)
    blank, dropped = (
        smb.TwoPassCSR(y, x, missing="drop").fit(cov_type="robust", cov_kwds=lags).bse
        for y, x in [
            (returns, market.mask(MONTHS.isin(absent))),
            (returns.drop(absent), market.drop(absent)),
        ]
    )
    assert_allclose(dropped, blank)


def test_a_polars_time_zone_keeps_the_local_day():
    returns, market = simulate(DAYS, scale=0.01)
    tokyo = pl.col("date").cast(pl.Datetime).dt.replace_time_zone("Asia/Tokyo")
    frames = [to_polars(data).with_columns(tokyo) for data in (returns, market)]
    betas = smb.estimate_betas(*frames, window=60, at="month-end").betas["Mkt"]["F00"]
    expected = slope(returns["F00"][:"2023-01"][-60:], market[:"2023-01"][-60:])
    assert_allclose(betas["2023-01-31"], expected)


def test_stamps_with_several_utc_offsets_mean_their_local_days():
    returns, market = simulate(DAYS, scale=0.01)
    local = DAYS.tz_localize("America/New_York")
    index = pd.Index([dt.datetime.fromisoformat(day.isoformat()) for day in local], dtype=object)
    results = smb.estimate_betas(returns.set_axis(index)[::-1], market, window=60)
    assert_allclose(last_beta(results), slope(returns["F00"][-60:], market[-60:]))


@pytest.mark.parametrize("zone", ["Europe/London", "Europe/Berlin", "Asia/Tokyo"])
@pytest.mark.parametrize("call", [smb.align, smb.estimate_betas])
def test_midnights_converted_to_utc_are_not_shifted_in_silence(call, zone):
    returns, market = simulate(DAYS, scale=0.01)
    with pytest.raises(ValueError, match="midnights in another time zone"):
        call(returns.tz_localize(zone).tz_convert("UTC"), market)


@pytest.fixture
def one_asset():
    returns, market = simulate(MONTHS)
    riskless = np.random.default_rng(1).uniform(0.001, 0.004, len(MONTHS))
    return pd.DataFrame({"y": returns["F00"], "Mkt": market, "RF": riskless})


@pytest.mark.parametrize("formula", ["y ~ Mkt - RF", "y ~ (Mkt - RF)"])
def test_a_minus_on_the_right_subtracts_nothing(one_asset, formula):
    with pytest.warns(smb.SuspectInputWarning, match=r"'- RF' drops a term.*I\("):
        smb.RecursiveBeta.from_formula(formula, one_asset)
    assert smb.RecursiveBeta.from_formula("y ~ Mkt * RF - RF - 1", one_asset).exog.shape[1] == 2


def test_decimals_and_objects_in_a_formula_are_numbers(one_asset):
    expected = [slope(one_asset["y"], one_asset["Mkt"])]
    for data in (one_asset.astype(object), one_asset.map(Decimal)):
        results = smb.RecursiveBeta.from_formula("y ~ Mkt", data).fit()
        assert_allclose(results.current_beta, expected)
        assert_allclose(results.predict(data), results.fittedvalues)


def test_a_lag_in_a_formula_stops_at_an_absent_month(one_asset):
    results = smb.RecursiveBeta.from_formula("y ~ Mkt.shift()", one_asset.drop(MONTHS[30])).fit()
    rows = MONTHS.delete([0, 30, 31])
    assert_allclose(
        results.current_beta, [slope(one_asset["y"][rows], one_asset["Mkt"].shift()[rows])]
    )
    assert results.betas.index.equals(MONTHS.delete(30))


def test_the_risk_free_rate_is_no_factor(one_asset):
    factors = one_asset[["Mkt", "RF"]].rename(columns={"Mkt": "Mkt-RF"})
    with pytest.warns(smb.SuspectInputWarning, match="'RF' is the risk-free rate"):
        smb.estimate_betas(one_asset[["y"]], factors, "ols")


@pytest.mark.parametrize(
    ("dates", "at", "row"),
    [
        (pd.bdate_range("2023-06-01", "2024-03-28"), "month-end", "2024-03-28"),
        (pd.bdate_range("2023-06-01", "2024-03-27"), "month-end", "2024-02-29"),
        (pd.bdate_range("2017-06-01", "2019-12-30").drop("2018-12-31"), "year-end", "2019-12-30"),
        (pd.bdate_range("2017-06-01", "2019-12-30"), "year-end", "2018-12-31"),
        (DAYS, ["2022-12-31"], "2022-12-30"),
        (DAYS, "2023-04-02", "2023-03-31"),
        (TRADING_MONTHS, ["2020-05-31"], "2020-05-29"),
        (MONTHS, ["2020-05-29"], "2020-05-31"),
    ],
)
def test_the_row_that_at_reports(dates, at, row):
    results = smb.estimate_betas(*simulate(dates, scale=0.01), window=60, at=at)
    assert results.betas["Mkt"].index[-1] == pd.Timestamp(row)


@pytest.mark.parametrize(("dates", "at"), [(DAYS, "2023-04-03"), (MONTHS, "2020-05-15")])
def test_a_date_that_the_data_do_not_reach_is_refused(dates, at):
    with pytest.raises(ValueError, match=f"at names '{at}', which the data have no row for"):
        smb.estimate_betas(*simulate(dates, scale=0.01), at=[at])


@pytest.mark.parametrize(
    ("dates", "rows"),
    [
        (pd.date_range("2021-01-04", periods=400), 365),
        (DAYS.repeat(7) + pd.to_timedelta(np.tile(np.arange(10, 17), len(DAYS)), unit="h"), 1764),
        (FRIDAYS[::2], 26),
        (MONTHS[-4:].append(DAYS - pd.Timedelta(days=364)), 252),
        (pd.Index(100 * np.arange(1960, 2020) + 12), 1),
    ],
    ids=["all days", "hours", "fortnights", "months before days", "Decembers"],
)
def test_the_default_horizon_is_a_year(dates, rows):
    assert smb.forecast_betas(*simulate(dates, scale=0.01), "rolling", window=20).horizon == rows


@pytest.mark.parametrize(
    "dates",
    [TRADING_MONTHS, MONTHS.to_period("M"), MONTHS - pd.offsets.MonthBegin(), MONTHS.delete(40)],
)
def test_twelve_calendar_months_of_monthly_data_are_twelve_rows(dates):
    by_span, by_rows = (smb.estimate_betas(*simulate(dates), window=w) for w in ("1Y", 12))
    assert_allclose(by_span.betas["Mkt"], by_rows.betas["Mkt"])


def test_calendar_months_of_daily_data():
    returns, market = simulate(DAYS, scale=0.01)
    betas = smb.estimate_betas(returns, market, window="3M").betas["Mkt"]["F00"]
    assert betas.first_valid_index() == pd.Timestamp("2022-03-31")
    for first, last in [
        ("2022-08-01", "2022-10-31"),
        ("2022-10-01", "2022-12-30"),
        ("2022-03-16", "2022-06-15"),
    ]:
        assert_allclose(betas[last], slope(returns["F00"][first:last], market[first:last]))


@pytest.mark.parametrize("step", [5, 10, 21])
def test_every_so_many_trading_days_skip_no_period(step):
    returns = smb.to_returns((1 + smb.datasets.load_stocks("D")).cumprod().iloc[::step])
    results = smb.RollingBeta.from_formula("KO ~ SP500", returns, window=30).fit()
    assert (results.rolling_nobs[29:] == 30).all()
    if step == 10:
        assert smb.align(returns["KO"], returns["SP500"])[0].equals(returns["KO"])


def test_quarters_numbered_like_months_skip_none(one_asset):
    data = one_asset.set_axis(100 * (2000 + np.arange(72) // 4) + np.arange(72) % 4 + 1)
    assert smb.RollingBeta.from_formula("y ~ Mkt", data, window=24).fit().nobs == 24


def test_a_column_of_floats_can_hold_months(one_asset):
    data = one_asset.reset_index(drop=True).assign(date=100.0 * MONTHS.year + MONTHS.month)
    results = smb.RollingBeta.from_formula("y ~ Mkt", data[::-1], window=24).fit()
    assert_allclose(results.current_beta, [slope(one_asset["y"][-24:], one_asset["Mkt"][-24:])])


@pytest.mark.parametrize("form", ["index", "column", "polars"])
def test_new_rows_follow_the_rules_of_time(one_asset, form):
    def held(rows):
        data = one_asset.iloc[rows]
        return {"index": data, "column": data.reset_index(), "polars": to_polars(data)}[form]

    def build(data):
        return smb.KalmanBeta.from_formula("y ~ Mkt", data, dynamics="random-walk")

    first = build(held(slice(50))).smooth([0.0, 0.01, 0.002])
    rows = [*range(51), 64, 65]
    expected = build(one_asset.iloc[rows]).smooth(np.asarray(first.params))
    for results in (
        first.append(held([65, 64, 50])),
        first.extend(held([50])).extend(held([65, 64])),
    ):
        assert_allclose(results.filtered_betas[-2:], expected.filtered_betas[-2:])
        assert_allclose(results.filtered_betas_se[-2:], expected.filtered_betas_se[-2:])
    assert_allclose(
        first.forecast(3, exog=held([52, 51, 50])), first.forecast(3, exog=held([50, 51, 52]))
    )
    with pytest.raises(ValueError, match="must have dates after 2019-02-28"):
        first.append(held(slice(45, 55)))


def test_an_absent_month_and_a_blank_one_give_the_same_forecast_bounds():
    returns, market = simulate(MONTHS, firms=8)
    blank, absent = (
        smb.forecast_betas(y, x, interval=0.9).upper["Mkt"]
        for y, x in [
            (returns.drop(MONTHS[30]).reindex(MONTHS), market.drop(MONTHS[30]).reindex(MONTHS)),
            (returns.drop(MONTHS[30]), market.drop(MONTHS[30])),
        ]
    )
    assert_allclose(absent, blank.drop(MONTHS[30]))


def test_months_as_categories_keep_their_estimates():
    returns, _ = simulate(MONTHS, firms=10)
    signal, labels = returns.cumsum(), pd.CategoricalIndex(MONTHS.strftime("%b %Y"))
    expected = smb.FamaMacBeth.from_wide(returns, {"x": signal}).fit(cov_type="HAC")
    found = smb.FamaMacBeth.from_wide(returns.set_axis(labels), {"x": signal.set_axis(labels)})
    found = found.fit(cov_type="HAC")
    assert found.gammas.index.tolist() == labels[1:].tolist()
    assert_allclose(found.gammas, expected.gammas)
    assert_allclose(found.bse, expected.bse)


@pytest.mark.parametrize("holder", [pd.DataFrame, pl.DataFrame])
def test_new_rows_with_a_column_of_numbered_months(holder):
    """Within one year the numbers are evenly spaced, as row numbers are."""
    returns, market = simulate(MONTHS.to_period("M"))
    y, x = returns["F00"], market.to_frame().assign(const=1.0)
    results, months = smb.KalmanBeta(y[:-6], x[:-6]).fit(), list(range(202012, 202006, -1))
    endog, exog = (
        holder({"date": months, **pd.DataFrame(new[:-7:-1]).to_dict("list")}) for new in (y, x)
    )
    assert_allclose(results.forecast(6, exog=exog), results.forecast(6, exog=x[-6:]))
    assert_allclose(results.append(endog, exog).betas, results.append(y[-6:], x[-6:]).betas)


def test_skipped_years_are_named_as_numbers_and_pass_as_text():
    returns, market = simulate(pd.Index(range(1981, 2021), name="year"), firms=4)
    y, x = returns["F00"], market.to_frame().assign(const=1.0)
    assert smb.RollingBeta(y, x, window=15).fit().nobs == 15
    y, x = (each.drop([2011, 2012, 2013]) for each in (y, x))
    for call in smb.RollingBeta, lambda y, x, **k: smb.estimate_betas(y, x["Mkt"], **k):
        with pytest.warns(smb.SuspectInputWarning, match="'year' skips 2011, 2012, 2013") as caught:
            call(y, x, window=15)
        assert len(caught) == 1
    results = smb.RollingBeta(*(each.rename(str, axis=0) for each in (y, x)), window=15).fit()
    assert results.nobs == 12
    assert_allclose(results.current_beta, slope(y.loc[2006:], x.loc[2006:, "Mkt"]))

    monthly, _ = simulate(MONTHS, firms=4)
    with pytest.raises(ValueError, match=r"To read them as years, use astype\(str\)"):
        smb.sort_portfolios(monthly, returns, 2)


@pytest.mark.parametrize("stamps", ["periods", "calendar ends"])
def test_own_forecasts_for_months_that_end_on_a_weekend(stamps):
    returns, market = simulate(DAYS, firms=4, scale=0.01)
    betas = smb.estimate_betas(returns, market, at="month-end").betas["Mkt"]
    other = betas.to_period("M")
    if stamps == "calendar ends":
        other = betas.set_axis(betas.index + pd.offsets.MonthEnd(0))
    found, expected = (
        smb.compare_betas(returns, market, {"own": own, "rolling": {}}, 21, reps=19, rng=0).losses
        for own in (other, betas)
    )
    assert_allclose(found, expected)


def test_signals_in_long_tables():
    returns, market = simulate(MONTHS, firms=6)
    signal = 1 + returns.cumsum()
    table = stack(returns, market).assign(beta=signal.T.to_numpy().ravel())
    for given in ("beta", table[["date", "beta", "firm"]].sample(frac=1, random_state=0)):
        assert_allclose(
            smb.sort_portfolios(table, given, 2, **LONG).returns,
            smb.sort_portfolios(returns, signal, 2).returns,
        )
        assert_allclose(
            smb.FamaMacBeth.from_wide(table, {"beta": given}, **LONG).fit().gammas,
            smb.FamaMacBeth.from_wide(returns, {"beta": signal}).fit().gammas,
        )
        hedged = returns - signal.shift().mul(market, axis=0)
        assert_allclose(smb.hedged_returns(table, "Mkt", given, **LONG), hedged[1:])
    with pytest.raises(ValueError, match="signal is a long table with the columns 'ret', 'Mkt'"):
        smb.sort_portfolios(table, table, 2, **LONG)
    with pytest.raises(TypeError, match="entity= and time="):
        smb.estimate_betas(table, market)


def test_a_firm_without_a_row_in_a_long_signal_has_no_value():
    returns, market = simulate(MONTHS, firms=6)
    signal = returns.cumsum().assign(F02=np.nan)
    table, given = stack(returns, market), stack(signal, market).drop(columns="Mkt").dropna()
    assert_allclose(
        smb.sort_portfolios(table, given, 2, **LONG).returns,
        smb.sort_portfolios(returns, signal, 2).returns,
    )
    with pytest.raises(ValueError, match="only one of them has 'F00'"):
        smb.sort_portfolios(table, given.assign(firm=given["firm"].str.lower()), 2, **LONG)


def test_each_asset_is_hedged_with_its_own_benchmark():
    returns, market = simulate(MONTHS, firms=4)
    indexes = market.to_frame().assign(other=returns.pop("F03"))
    own = {"F00": "Mkt", "F01": "other", "F02": "Mkt"}
    results = smb.estimate_betas(returns, indexes, window=24, benchmarks=own)
    hedged = returns - results.betas["benchmark"].shift() * indexes[list(own.values())].to_numpy()
    assert_allclose(
        smb.hedged_returns(returns.iloc[:, ::-1], indexes, results), hedged.iloc[24:, ::-1]
    )
    with pytest.raises(ValueError, match="betas are on 'Mkt', 'other', but factors has 'Mkt'"):
        smb.hedged_returns(returns, market, results)
