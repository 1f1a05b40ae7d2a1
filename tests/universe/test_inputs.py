"""Forms of input, bad assets, reported dates and the results object."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import statsmodels_beta as smb

from .markets import OPTIONS, simulate


def to_polars(frame):
    return pl.DataFrame({name: column.tolist() for name, column in frame.items()})


@pytest.fixture
def market():
    returns, factor, _ = simulate(130, 5, "D")
    return returns.rename_axis(columns="id"), factor


@pytest.fixture
def table(market):
    rows = market[0].melt(ignore_index=False, value_name="ret").dropna().join(market[1])
    return rows.reset_index().sample(frac=1, random_state=0)


def test_every_form_of_long_input(market, table):
    expected, keys = smb.estimate_betas(*market).betas["market"], {"entity": "id", "time": "date"}
    indexed, factor = table.set_index(["id", "date"]), market[1]
    for returns, factors, more in [
        (table, "market", {}),
        (table.assign(size=1.0), ["market"], {"values": "ret"}),
        (table, table["market"], {"values": "ret"}),
        (table.drop(columns="market"), factor.iloc[::-1], {}),
        (indexed["ret"], factor, {}),
        (indexed, "market", {}),
        (to_polars(table), "market", {}),
        (to_polars(table), to_polars(table)["market"], {"values": "ret"}),
        (to_polars(table).lazy(), to_polars(factor.reset_index()), {"values": "ret"}),
    ]:
        found = smb.estimate_betas(returns, factors, **keys, **more).betas["market"]
        assert_allclose(found, expected)
        assert list(found.index) == list(expected.index)
        assert list(found.columns) == list(expected.columns)


def test_a_date_without_rows_is_a_gap_if_the_factors_have_it(market, table):
    returns, factor = market
    returns.iloc[80] = np.nan
    rows = table[table["date"] != returns.index[80]]
    found = smb.estimate_betas(rows, factor, entity="id", time="date", values="ret")
    assert_allclose(found.betas["market"], smb.estimate_betas(returns, factor).betas["market"])


def test_every_form_of_wide_input(market):
    returns, factor = market
    before, expected = returns.copy(), smb.estimate_betas(*market).betas["market"]
    dated = to_polars(returns.reset_index())
    for arguments, more in [
        ((returns.iloc[::-1], factor), {}),
        ((returns.to_numpy(), factor), {}),
        ((returns.astype("Float64"), factor), {}),
        ((returns.reset_index(), factor), {"time": "date"}),
        ((dated, to_polars(factor.reset_index())), {}),
        ((dated, to_polars(factor.to_frame())["market"]), {}),
        ((to_polars(returns), factor), {}),
    ]:
        assert_allclose(smb.estimate_betas(*arguments, **more).betas["market"], expected)
    assert_frame_equal(returns, before)


def test_bad_input(market, table):
    returns, factor = market
    long = {"entity": "id", "time": "date"}
    for arguments, options, message in [
        ((returns, factor.iloc[1:]), {}, "smb.align"),
        ((returns, factor.to_frame().assign(one=1.0)), {}, "'one' of factors is constant"),
        ((returns, factor.to_frame().assign(twin=factor)), {}, "collinear"),
        ((returns, factor * np.nan), {}, "NaN in every row"),
        ((returns, factor.where(factor < 0, np.inf)), {}, "factors is infinite"),
        ((returns, factor.rename("llf")), {}, "name of a parameter"),
        ((returns, factor, "roling"), {}, "Did you mean 'rolling'"),
        ((returns, factor, "combined"), {}, "forecast_betas"),
        ((returns, factor, "discounted"), {}, "needs halflife"),
        ((returns, factor), {"windw": 9}, "Did you mean 'window'"),
        ((returns, factor), {"cov_type": "HC9"}, "cov_type"),
        ((returns, factor, "random-coefficient"), {"estimator": "gmm"}, "estimator"),
        ((returns, factor.to_frame().assign(b=factor**2), "welch"), {}, "one factor"),
        ((returns, factor, "dimson"), {"window": 8, "lags": 3}, "after leads and lags"),
        ((returns, factor), {"n_jobs": 0}, "n_jobs"),
        ((returns, factor), {"progress": "yes"}, "progress"),
        ((returns, factor), {"at": "M"}, "month-end"),
        ((returns, factor), {"at": ["1980-01-01"]}, "no row for"),
        ((returns.to_numpy(), factor.to_numpy()), {"at": "month-end"}, "needs dates"),
        ((table, "market"), {}, "entity="),
        ((table, factor), long, "values="),
        ((pd.concat([table, table[:1]]), "market"), long, "duplicate rows"),
        ((table.assign(market=table["ret"]), "market"), long, "differs between assets"),
        ((table.drop(columns="market"), factor.iloc[5:]), long, "no row for"),
        ((table[table["date"].dt.day == 1].drop(columns="market"), factor), long, "frequency"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            smb.estimate_betas(*arguments, **options)


@pytest.mark.parametrize("call", [smb.estimate_betas, smb.forecast_betas, smb.compare_betas])
def test_suspect_input_warns_once(stocks, call):
    with pytest.warns(smb.SuspectInputWarning) as caught:
        call(100 * stocks.iloc[:120, :3], stocks["SP500"].iloc[:120])
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("call", [smb.estimate_betas, smb.forecast_betas])
@pytest.mark.parametrize("method", OPTIONS)
def test_bad_assets_get_a_reason_and_harm_no_other(method, call):
    good, factor, _ = simulate(72, 4, listings=False)
    bad = pd.DataFrame({"empty": np.nan, "short": good["A0"][:3], "flat": 0.0, "inf": good["A1"]})
    bad.iloc[2, 3] = np.inf
    found = call(bad.join(good), factor, method, **OPTIONS[method])
    reasons = ["no returns", "too few rows", "the returns never change"]
    reasons += ["an infinite return at 1970-03", *["ok"] * 4]
    assert [status.partition(",")[0] for status in found.status] == reasons
    clean = call(good, factor, method, **OPTIONS[method])
    assert_allclose(found.betas["market"][good.columns], clean.betas["market"], rtol=1e-6)
    for frame in (found.betas["market"], found.betas_se["market"], found.params.T):
        assert frame[bad.columns].isna().all(axis=None)
    assert (call(bad, factor, method, **OPTIONS[method]).status != "ok").all()


@pytest.mark.parametrize("method", ["entropic", "random-coefficient", "kalman"])
def test_a_perfect_fit_has_no_likelihood(market, method):
    found = smb.estimate_betas(market[0].assign(index=market[1]), market[1], method)
    assert found.status["index"] == "a perfect fit"


def test_a_window_that_never_fills_is_reported(market):
    found = smb.estimate_betas(*market, window=140)
    assert found.status.str.startswith("too few rows").all()


@pytest.mark.parametrize("call", [smb.estimate_betas, smb.forecast_betas])
@pytest.mark.parametrize(
    ("method", "options"), [*OPTIONS.items(), ("blume", {"window": 24, "rule": "regression"})]
)
def test_month_ends_and_units_change_no_number(market, call, method, options):
    returns, factor = market
    returns.iloc[110:, 0] = np.nan
    options = options if call is smb.estimate_betas else {**options, "refit": 50}
    whole = call(returns, factor, method, **options)
    scale = 1 if method == "frazzini-pedersen" else 100
    found = call(scale * returns, scale * factor, method, at="month-end", **options)
    ends = pd.date_range("1990-01", "1990-07", freq="BME")
    assert list(found.betas["market"].index) == list(ends)
    assert_allclose(found.betas["market"], whole.betas["market"].loc[ends], rtol=1e-4)
    assert_allclose(found.betas_se["market"], whole.betas_se["market"].loc[ends], rtol=1e-3)
    assert call(returns, factor, method, at=[], **options).to_long().empty


@pytest.mark.parametrize(
    ("freq", "last", "counts"),
    [
        ("B", "2021-07-30", True),
        ("B", "2021-07-29", False),
        ("D", "2021-07-30", False),
        ("W-FRI", "2021-06-25", True),
        ("W-FRI", "2021-07-23", False),
        ("MS", "2021-07-01", True),
    ],
)
def test_an_unfinished_month_has_no_end(freq, last, counts):
    returns, factor, _ = simulate(70, 2, listings=False)
    factor.index = returns.index = pd.date_range(end=last, periods=70, freq=freq)
    dates = smb.estimate_betas(returns, factor, at="month-end").betas["market"].index
    assert (pd.Timestamp(last) in dates) == counts


def test_results(panel, tmp_path):
    returns, factors = panel[0].assign(**{"<b>": np.nan}), panel[1].rename(columns={"SMB": "S&P_5"})
    found = smb.estimate_betas(returns, factors)
    long = found.to_long()
    assert list(long.columns) == ["date", "asset", "factor", "beta", "se"]
    wide = long[long["factor"] == "HML"].pivot(index="date", columns="asset", values="se")
    assert_array_equal(wide.reindex_like(returns), found.betas_se["HML"])
    assert len(found.to_long(dropna=False)) == 3 * returns.size

    summary = found.summary()
    assert f"{found.betas['HML'].iloc[-1].median():.4f}" in str(summary)
    assert "No betas for '<b>': no returns" in str(summary)
    assert "<b>" not in summary.as_html()
    assert r"S\&P\_5" in summary.as_latex()
    assert "6 of 7 assets ok" in repr(found)
    found.save(tmp_path / "betas.pickle")
    assert_frame_equal(type(found).load(tmp_path / "betas.pickle").to_long(), long)
    assert not hasattr(smb.estimate_betas(returns, factors, "vasicek"), "llf")


@pytest.fixture
def long(stocks):
    wide = stocks[["AAPL", "AMD", "KO"]].to_timestamp().rename_axis(columns="id")
    return wide.melt(value_name="ret", ignore_index=False).reset_index()


def test_text_dates_in_a_long_table_meet_a_dated_factor(stocks, long):
    market = stocks["SP500"].to_timestamp()
    typed, text = (
        smb.estimate_betas(table, market, entity="id", time="date")
        for table in (long, long.astype({"date": str}))
    )
    assert (text.status == "ok").all()
    assert text.betas["SP500"].equals(typed.betas["SP500"])


def test_monthly_returns_stamped_on_different_days_are_matched(stocks, long):
    long = long.join(stocks["SP500"].to_timestamp(), on="date")
    expected = smb.estimate_betas(long, "SP500", entity="id", time="date")
    long.loc[long["id"] == "AMD", "date"] += pd.Timedelta(days=1)
    res = smb.estimate_betas(long, "SP500", entity="id", time="date")
    assert_allclose(res.betas["SP500"], expected.betas["SP500"])


@pytest.mark.parametrize("date", ["2020-12", 202012, "Dec 2020", 2020, pd.Timestamp("2020-12-31")])
def test_reported_dates_as_people_type_them(stocks, date):
    returns = stocks[["AAPL", "AMD"]].assign(AMD=stocks["AMD"].loc[:"2010"])
    res = smb.estimate_betas(returns, stocks["SP500"], "ols", at=[date])
    assert list(res.betas["SP500"].index) == [pd.Period("2020-12")]
    assert res.status["AMD"] == "unlisted at every reported date"
    assert res.params.notna().all(axis=None)
    assert "go on to 2022-12" in str(res.summary())


def test_comparisons_refuse_later_data_and_read_a_starting_year(stocks):
    data = stocks.set_axis(stocks.index.year * 100 + stocks.index.month)
    returns, market = data.iloc[:, :3], data["SP500"]
    assert smb.compare_betas(returns, market, "rolling", start=2010).losses.index[0] == 201001
    with pytest.raises(ValueError, match="uses later returns"):
        smb.compare_betas(returns, market, {"all": smb.estimate_betas(returns, market, "ols")})
    with pytest.raises(ValueError, match="no betas on 'SP500'"):
        smb.compare_betas(returns, market, {"oil": smb.forecast_betas(returns, data["XOM"])})


def test_scholes_williams_has_no_beta_where_its_divisor_vanishes(stocks):
    market = stocks["SP500"].abs() * (-1) ** np.arange(len(stocks))
    res = smb.estimate_betas(stocks["KO"], market, "scholes-williams", window=None)
    assert res.betas["SP500"].iloc[-100:].isna().all(axis=None)
