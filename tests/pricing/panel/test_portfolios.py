import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from statsmodels_beta.pricing.panel import sort_portfolios


@pytest.fixture
def wide(panel):
    table = panel.pivot(index="date", columns="firm", values=["ret", "beta", "size"])
    return table["ret"], table["beta"], table["size"]


def by_hand(returns, signal, size, n, lag, rebalance):
    """Follow the documented rules one date and one portfolio at a time."""
    rows = {}
    for t in range(lag, len(returns)):
        known = t - lag
        if known % rebalance == 0:
            ranked = signal.iloc[known].dropna().sort_values().index
            groups = [[] for _ in range(n)]
            for rank, firm in enumerate(ranked):
                groups[int(rank * n / len(ranked))].append(firm)
        latest = signal.iloc[: known + 1].ffill().iloc[-1]
        weights = pd.Series(1.0, returns.columns) if size is None else size.shift().iloc[t]
        for number, firms in enumerate(groups, 1):
            held = pd.concat([returns.iloc[t], latest, weights], axis=1).loc[firms].dropna()
            if len(held):
                means = np.average(held.iloc[:, :2], weights=held.iloc[:, 2], axis=0)
                rows[returns.index[t], number] = [*means, len(held)]
    return pd.DataFrame(rows).T


@pytest.mark.parametrize(
    ("lag", "rebalance", "weighted"), [(1, 1, False), (0, 1, True), (2, 5, True), (1, 12, False)]
)
def test_matches_a_loop(wide, lag, rebalance, weighted):
    returns, signal, size = (frame[:16] for frame in wide)
    size = size if weighted else None
    result = sort_portfolios(returns, signal, 4, weights=size, lag=lag, rebalance=rebalance)
    table = result.to_long().set_index(["date", "portfolio"])
    expected = by_hand(returns, signal, size, 4, lag, rebalance)
    assert list(table.index) == list(expected.index)
    assert_allclose(table, expected)


def test_the_default_ranks_on_the_previous_period():
    returns = pd.DataFrame([[0.01, 0.02], [0.04, 0.03], [0.05, 0.06]])
    assert_allclose(sort_portfolios(returns, returns, 2).returns[2], [np.nan, 0.03, 0.05])
    assert_allclose(sort_portfolios(returns, returns, 2, lag=0).returns[2], [0.02, 0.04, 0.06])


def test_nothing_from_period_t_or_later_decides_what_is_held_in_t(wide):
    returns, signal, size = wide
    options = {"n": 4, "rebalance": 3, "outliers": (0.31, 1.79)}
    expected = sort_portfolios(returns, signal, weights=size, **options)
    signal, size = signal.copy(), size.copy()
    signal.iloc[19:] = signal.iloc[19:, ::-1].to_numpy() + 0.2
    size.iloc[19:] **= 2
    other = sort_portfolios(returns, signal, weights=size, **options)
    for name in ["returns", "betas", "counts", "members"]:
        pd.testing.assert_frame_equal(getattr(other, name)[:20], getattr(expected, name)[:20])

    returns = returns.copy()
    returns.iloc[19:, :10] = np.nan
    assert sort_portfolios(returns, signal, **options).members[:20].equals(expected.members[:20])


def test_a_delisted_firms_stale_signal_takes_no_place():
    returns = pd.DataFrame(0.01, range(4), list("abcde"))
    returns.loc[1:, "a"] = np.nan
    result = sort_portfolios(returns, np.tile(np.arange(5.0), (4, 1)), 2)
    assert result.members.loc[1:2].to_numpy().tolist() == [[1, 1, 1, 2, 2], [0, 1, 1, 2, 2]]
    assert result.counts.loc[1].tolist() == [2, 2]


def test_outliers_are_dropped_and_reported():
    signal = pd.DataFrame(np.tile([-2.0, 1, 2, 4], (5, 1)), columns=list("abcd"))
    signal.loc[2, "b"], signal.loc[3, "c"] = 4.5, -2.1
    onward = sort_portfolios(signal / 100, signal, 1, outliers=(-2, 4))
    assert onward.counts[1].tolist() == [0, 4, 4, 3, 2]
    assert onward.dropped.to_dict("index") == {
        "b": {"date": 2, "signal": 4.5},
        "c": {"date": 3, "signal": -2.1},
    }
    assert "Dropped as outliers: 'b', 'c'" in repr(onward)
    paper = sort_portfolios(signal / 100, signal, 1, outliers=(-2, 4), lag=0, drop="throughout")
    assert paper.counts[1].tolist() == [2] * 5


def test_betas_may_differ_from_the_signal(wide):
    returns, beta, size = wide
    result = sort_portfolios(returns, size, 3, betas=beta)
    held = (result.members == 3) & returns.notna()
    assert_allclose(result.betas[3], beta.shift().where(held).mean(axis=1))


def test_rebalancing_starts_when_there_are_enough_firms(wide):
    returns, signal, _ = wide
    signal = signal.copy()
    signal.iloc[:5, 2:] = np.nan
    members = sort_portfolios(returns, signal, 3, rebalance=12).members
    assert np.flatnonzero(members.diff().any(axis=1)).tolist() == [6, 18, 30, 42]


def test_row_and_column_order_do_not_matter(wide):
    returns, signal, size = wide
    expected = sort_portfolios(returns, signal, 5, weights=size)
    other = sort_portfolios(returns[::-1], signal.iloc[:, ::-1], 5, weights=size.iloc[::-1, ::-1])
    pd.testing.assert_frame_equal(other.returns, expected.returns, check_freq=False)


def test_bad_input(wide):
    returns, signal, size = wide
    for options, message in [
        ({"signal": signal.shift(99, freq="M")}, "no date in common"),
        ({"signal": signal.drop(columns="F7")}, "only one of them has 'F7'"),
        ({"signal": signal.to_numpy()[:, 1:]}, "30 columns"),
        ({"weights": -size}, "weights is negative"),
        ({"n": 31}, "No period has n=31 firms"),
        ({"lag": -1}, "lag must be at least 0"),
        ({"outliers": (4, -2)}, "outliers must be a pair"),
        ({"outliers": True}, "outliers must be a pair"),
    ]:
        with pytest.raises(ValueError, match=message):
            sort_portfolios(**{"returns": returns, "signal": signal, "n": 3, **options})


def test_labelled_inputs_are_matched_by_firm_when_returns_are_an_array(wide):
    returns, signal, size = wide
    res = sort_portfolios(returns.to_numpy(), signal, 3, weights=size.iloc[:, ::-1])
    expected = sort_portfolios(returns, signal, 3, weights=size)
    pd.testing.assert_frame_equal(res.returns, expected.returns)
    pd.testing.assert_frame_equal(res.members, expected.members)


@pytest.mark.parametrize("kind", ["dict", "polars"])
def test_named_columns_are_matched_by_firm_without_pandas(wide, kind):
    make = dict if kind == "dict" else pytest.importorskip("polars").DataFrame
    returns, signal = (
        make({firm: frame[firm].to_numpy() for firm in frame})
        for frame in (wide[0], wide[1].iloc[:, ::-1])
    )
    assert_allclose(
        sort_portfolios(returns, signal, 3).returns, sort_portfolios(*wide[:2], 3).returns
    )
