"""Each asset against an index of its own."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import statsmodels_beta as smb

from .markets import OPTIONS, simulate

BENCHMARKS = {"A0": "US", "B0": "JP", "A1": "US", "B1": "JP", "A2": "US", "B2": "JP"}


@pytest.fixture
def countries():
    """Two markets with their own holidays, and an index that no asset uses."""
    (us, us_index, _), (jp, jp_index, _) = (simulate(130, 3, "D", seed=seed) for seed in (0, 1))
    jp.iloc[::17] = jp_index.iloc[::17] = np.nan
    returns = us.join(jp.rename(columns=lambda name: "B" + name[1]))[list(BENCHMARKS)]
    return returns, pd.DataFrame({"JP": jp_index, "unused": np.nan, "US": us_index})


@pytest.mark.parametrize(
    ("call", "method", "options"),
    [
        *(
            (smb.estimate_betas, name, {**given, "outputs": "all"})
            for name, given in OPTIONS.items()
        ),
        (smb.forecast_betas, "combined", {"horizon": 20}),
    ],
)
def test_each_country_gets_the_numbers_of_its_own_call(countries, call, method, options):
    returns, indexes = countries
    results = call(returns, indexes, method, benchmarks=BENCHMARKS, **options)
    assert list(results.betas) == ["benchmark"]
    assert list(results.betas["benchmark"].columns) == list(returns.columns)
    long = results.to_long(dropna=False)
    for name in ("US", "JP"):
        assets = [asset for asset, index in BENCHMARKS.items() if index == name]
        alone = call(returns[assets], indexes[name], method, **options)
        assert_array_equal(
            long[long["asset"].isin(assets)].iloc[:, 3:], alone.to_long(dropna=False).iloc[:, 3:]
        )
        assert_array_equal(results.params.loc[assets], alone.params)
        assert results.status[assets].equals(alone.status)
        assert results.nobs[assets].equals(alone.nobs)
        if method == "combined":
            assert results.weights[name].equals(alone.weights[name])
    assert "'US' for 3, 'JP' for 3" in " ".join(str(results.summary()).split())


def test_benchmarks_and_groups_by_label_or_in_order(countries):
    returns, indexes = countries
    groups = dict(zip(BENCHMARKS, "xxxxyy", strict=True))
    table = returns.melt(var_name="id", value_name="ret", ignore_index=False).reset_index()
    by_label = {"benchmarks": pd.Series(BENCHMARKS)[::-1], "groups": groups}
    in_order = {"benchmarks": list(BENCHMARKS.values()), "groups": list(groups.values())}
    wide = smb.estimate_betas(returns, indexes, "vasicek", **in_order)
    long = smb.estimate_betas(table, indexes, "vasicek", entity="id", time="date", **by_label)
    assert_array_equal(long.betas["benchmark"][returns.columns], wide.betas["benchmark"])


@pytest.mark.parametrize(
    ("benchmarks", "message"),
    [
        ({"A0": "US"}, "benchmarks has no .* 'B0'"),
        ({**BENCHMARKS, "B1": None}, "benchmarks has no entry for 'B1'"),
        ({**BENCHMARKS, "B1": "UK"}, "benchmarks names 'UK'"),
        ({**BENCHMARKS, "B1": "unused"}, "'unused'"),
        ("US", "one label per asset"),
    ],
)
def test_an_asset_without_a_benchmark_is_an_error(countries, benchmarks, message):
    with pytest.raises(ValueError, match=message):
        smb.estimate_betas(*countries, benchmarks=benchmarks)
