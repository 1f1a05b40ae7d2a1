import itertools
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import statsmodels_beta as smb
from statsmodels_beta.inputs._suspect import SuspectInputWarning, warn_if_suspect

# The tests of false alarms pass only if nothing warns.
pytestmark = pytest.mark.filterwarnings("error::statsmodels_beta.SuspectInputWarning")


def check(returns, factors):
    """Run the check. Warnings are errors, so a false alarm fails the test."""
    returns, factors = pd.DataFrame(returns), pd.DataFrame(factors)
    warn_if_suspect(
        returns.to_numpy(float), factors.to_numpy(float), returns.columns, factors.columns
    )


def warns(returns, factors, message):
    with pytest.warns(SuspectInputWarning, match=message) as caught:
        check(returns, factors)
    assert len(caught) == 1


def with_code(series, code, rows=(7,)):
    return series.mask(np.isin(np.arange(len(series)), rows), code)


@pytest.mark.parametrize("rows", [60, 395])
def test_prices(stocks, rows):
    asset, market = stocks["JPM"][-rows:], stocks["SP500"][-rows:]
    price, level = (1 + asset).cumprod(), (1 + market).cumprod()
    warns(50 * price, market, "'JPM' looks like prices.*to_returns")
    warns(price, level, "'JPM' looks like prices")
    warns(asset, 1000 * level, "'SP500' looks like prices")
    warns(50 * price, market.to_frame().iloc[:, :0], "'JPM' looks like prices")


@pytest.mark.parametrize("rows", [60, 819])
def test_percent_against_decimal(french, rows):
    asset, factors = french["Manuf"][-rows:], french[["SMB", "MktRF"]][-rows:]
    warns(100 * asset, factors, "Divide 'Manuf' by 100")
    warns(with_code(asset, np.nan), 100 * factors, "Divide 'MktRF' by 100")
    check(100 * asset, 100 * factors)


@pytest.mark.parametrize("rows", [60, 819])
def test_percent_in_a_factor_that_is_not_the_best(french, rows):
    asset, factors = french["S1V5"][-rows:], french[["MktRF", "SMB", "HML"]][-rows:]
    warns(asset, factors * [1, 100, 100], "Divide '(SMB|HML)' by 100")
    warns(asset, factors * [1, 1, 100], "Divide 'HML' by 100")
    warns(100 * asset, factors * [100, 1, 100], "'SMB' like decimal")


def test_percent_in_an_asset_that_hardly_follows_the_market(shared_data):
    gold, factors = (
        smb.read_french(shared_data / f"french/{name}.CSV")[0]["1990":"2017"]
        for name in ("48_Industry_Portfolios", "F-F_Research_Data_Factors")
    )
    warns(100 * gold["Gold"], factors["Mkt-RF"], "Divide 'Gold' by 100")


def test_no_false_alarm_beside_named_factors(french):
    rng, factors = np.random.default_rng(0), french[["MktRF", "SMB"]]
    for scale in (0.003, 1, 5):
        shock = scale * rng.standard_normal(819)
        asset = french["Manuf"] + 0.01 * shock / scale
        check(asset, factors.assign(shock=shock))
        check(100 * asset, (100 * factors).assign(shock=shock))
    check(french["Manuf"], factors.assign(SMB=(factors["SMB"] - factors["SMB"].mean()) / 0.0284))
    check(rng.normal(0, 0.02, 819), 100 * factors)
    check(rng.standard_normal(819), factors / 4)
    for rows in rng.choice([12, 20, 60], 300):
        draws = rng.standard_normal((rows, 4))
        warn_if_suspect(draws[:, :1], draws[:, 1:], ["y"], ["MktRF", "SMB", "HML"])


@pytest.mark.parametrize("code", [-44, -55])
def test_crsp_codes_that_could_be_crashes_in_percent(french, code):
    asset, market = french["Utils"], french["MktRF"]
    warns(with_code(asset, code), market, f"'Utils' holds .* code {code}")
    check(with_code(100 * asset, code), 100 * market)
    check(with_code(asset, code / 100), market)


@pytest.mark.parametrize("code", [-99.99, -999, -66, -77, -88, -99])
@pytest.mark.parametrize("scale", [1, 100])
def test_missing_codes(french, code, scale):
    asset, market = 100 * french["Utils"], 100 * french["MktRF"]
    message = f"'Utils' holds .* code {code / scale:g}"
    warns((with_code(asset, code) / scale).astype("float32"), market / scale, message)
    warns(market / scale, with_code(asset, code) / scale, message)
    warns(
        with_code(asset, code, range(9)) / scale - french["RF"].rename("Utils"),
        market / scale,
        "code",
    )


@pytest.mark.parametrize("lag", [1, -1])
def test_shifted_benchmark(french, stocks, lag):
    warns(french["Utils"], french["MktRF"].shift(lag), rf"'MktRF' fits 'Utils'.*shift\({-lag}\)")
    warns(stocks.iloc[:, :-1], stocks["SP500"].shift(lag), rf"shift\({-lag}\)")
    factors = french[["MktRF", "SMB", "HML"]].shift(lag)
    warns(french["Manuf"][-60:], factors[-60:], rf"'MktRF'.*shift\({-lag}\)")
    check(french["Utils"], pd.concat([french["MktRF"], french["MktRF"].shift(lag)], axis=1))


def test_one_wrong_column_of_many_is_found_without_copying_them():
    rng = np.random.default_rng(0)
    market = rng.normal(0, 0.04, (600, 1))
    returns = market + rng.normal(0, 0.05, (600, 2000))
    for wrong in (100 * returns[:, 7], 50 * np.cumprod(1 + returns[:, 7]), np.full(600, -99.99)):
        warns(np.column_stack([returns[:, :7], wrong, returns[:, 8:]]), market, "'7'")
    tracemalloc.start()
    warn_if_suspect(returns, market, range(2000), ["market"])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < returns.nbytes / 10


def test_the_warning_points_at_the_users_line(french):
    with pytest.warns(SuspectInputWarning) as caught:
        smb.RollingBeta.from_formula("I(100 * Utils) ~ MktRF", french).fit()
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("scale", [1, 100])
def test_no_false_alarm_on_the_bundled_data(french, stocks, scale):
    for data, market in ((scale * french, "MktRF"), (scale * stocks, "SP500")):
        for rows in (6, 12, 36, len(data)):
            for start in range(0, len(data) - rows + 1, 41):
                window = data.iloc[start : start + rows].to_numpy()
                factor = window[:, [data.columns.get_loc(market)]]
                for column in window.T:
                    warn_if_suspect(column[:, None], factor, ["asset"], [market])


@pytest.mark.slow
def test_no_false_alarm_on_real_files(shared_data):
    tables = [
        table
        for path in sorted([*shared_data.glob("french/*"), *shared_data.glob("resaved/*")])
        for table in smb.read_french(path).values()
        if table.attrs["percent"]
    ]
    factors = {table.index.dtype: table for table in tables if "Mkt-RF" in table}
    assert len(tables) > 30
    daily = next(table for table in tables if len(table) > 20_000)
    for start in range(0, len(daily), 252):
        check(daily["SMB"].iloc[start : start + 252], daily["Mkt-RF"].iloc[start : start + 252])
    for table in tables:
        benchmarks = factors[table.index.dtype].reindex(table.index)
        for x in (benchmarks[["Mkt-RF"]], benchmarks.drop(columns="RF")):
            names, values = x.columns, x.to_numpy()
            for column, scale in itertools.product(table.to_numpy().T, (1, 100)):
                warn_if_suspect(scale * column[:, None], scale * values, ["asset"], names)


def test_no_false_alarm_on_unusual_but_right_data(french):
    asset, market, rng = french["Manuf"], french["MktRF"], np.random.default_rng(0)
    for value in (10.0, -1.0, -0.6612):
        check(with_code(asset, value), market)
    check(np.column_stack([with_code(asset, -0.66), with_code(asset, -0.68)]), market)
    check(with_code(rng.normal(0, 2, 819) + 0 * asset, -9.99, range(5)), 100 * market)
    check(french["RF"] + 0.005 * market, market)
    check(asset, (market - market.mean()) / market.std())
    check(asset, np.sign(market))
    check(asset, -1.0 * (market < -0.1))
    check(asset, np.column_stack([market, np.arange(1, 820), 100 * (1 + market).cumprod()]))
    check(asset * np.nan, market)
    check(asset * 0, market * 0)
    check(asset * 1e200, market * 1e200)


def test_no_false_alarm_on_simulated_data():
    rng = np.random.default_rng(0)
    for _ in range(1500):
        rows, scale = rng.choice([3, 12, 20, 60, 250]), rng.choice([0.01, 0.05, 1, 5])
        draws = scale * rng.standard_t(rng.choice([2, 4, 1000]), (rows, 3)).round(2)
        y = rng.choice([0, scale]) + rng.uniform(-1, 2) * draws[:, :1] + draws[:, 2:]
        warn_if_suspect(y, draws[:, :2], ["y"], ["a", "b"])
