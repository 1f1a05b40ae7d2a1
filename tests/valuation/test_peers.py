"""The beta of a peer group and of a portfolio."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import statsmodels_beta as smb

from ..studies.peer_coverage import peer_coverage

DEBT = {"JNJ": 0.08, "LLY": 0.06, "MRK": 0.13, "PFE": 0.9}


def ols(y, x):
    return sm.OLS(y, sm.add_constant(x), missing="drop").fit(cov_type="HC2", use_t=True)


@pytest.fixture
def monthly():
    """The last ten years of the bundled stocks."""
    return smb.datasets.load_stocks().iloc[-120:].copy()


def test_each_peer_is_its_own_regression_unlevered(monthly):
    monthly.iloc[:30, monthly.columns.get_loc("LLY")] = np.nan
    peers, market = monthly[list(DEBT)], monthly["SP500"]
    res = smb.peer_beta(peers, market, debt_to_equity=dict(reversed(DEBT.items())), tax_rate=0.25)
    for name, debt in DEBT.items():
        fit, multiple = ols(peers[name], market), 1 + 0.75 * debt
        expected = [
            fit.params.iloc[1] / multiple,
            fit.bse.iloc[1] / multiple,
            fit.rsquared,
            fit.nobs,
        ]
        assert_allclose(
            res.peers.loc[name, ["unlevered", "unlevered_se", "rsquared", "nobs"]], expected
        )
    assert res.unlevered == pytest.approx(res.peers["unlevered"].mean())
    median = smb.peer_beta(peers, market, DEBT, 0.25, average="median")
    assert median.unlevered == pytest.approx(res.peers["unlevered"].median())
    assert "LLY" in str(res) and "(1 + (1 - tax rate) D/E)" in str(res)


def test_copies_of_one_firm_are_no_more_precise_than_it(monthly):
    copies = pd.DataFrame(dict.fromkeys("abcde", monthly["KO"]))
    res = smb.peer_beta(copies, monthly["SP500"], 0)
    fit = ols(monthly["KO"], monthly["SP500"])
    assert_allclose(res.conf_int(), fit.conf_int().iloc[1])


def test_precise_peers_give_the_textbook_error(monthly):
    betas = np.array([0.5, 0.9, 1.0, 1.6])
    res = smb.peer_beta(np.outer(monthly["SP500"], betas), monthly["SP500"].to_numpy(), 0)
    assert_allclose(
        [res.unlevered_se, res.spread, res.df], [betas.std(ddof=1) / 2, betas.std(ddof=1), 3]
    )


@pytest.mark.parametrize("average", ["mean", pytest.param("median", marks=pytest.mark.slow)])
@pytest.mark.slow
def test_the_interval_covers_when_residuals_share_a_shock(average):
    rates = peer_coverage(average=average, draws=400)
    assert 0.92 <= rates["coverage"] <= 0.98
    assert rates["naive"] < 0.8


def test_relever_carries_the_error(monthly):
    res = smb.peer_beta(monthly[list(DEBT)], monthly["SP500"], DEBT, 0.25)
    beta = pickle.loads(pickle.dumps(res.relever(0.8, debt_beta=0.1)))
    assert beta == pytest.approx(smb.relever(res.unlevered, 0.8, 0.25, debt_beta=0.1))
    assert_allclose(beta.conf_int(0.1), smb.relever(res.conf_int(0.1), 0.8, 0.25, debt_beta=0.1))
    assert "- debt beta x" in " ".join(str(beta.summary()).split())
    with pytest.raises(ValueError, match="tax_rate is 25"):
        res.relever(0.8, 25)
    mixed = smb.peer_beta(monthly[list(DEBT)], monthly["SP500"], DEBT, [0.2, 0.2, 0.3, 0.3])
    with pytest.raises(TypeError, match="own tax_rate"):
        mixed.relever(0.8)


def test_a_window_and_a_long_table(monthly):
    long = monthly[list(DEBT)].melt(var_name="firm", ignore_index=False).join(monthly["SP500"])
    res = smb.peer_beta(long.reset_index(), "SP500", DEBT, window="5Y", entity="firm", time="date")
    last = smb.peer_beta(monthly[list(DEBT)].iloc[-60:], monthly["SP500"], DEBT)
    assert_allclose(res.peers, last.peers)


def test_bad_peers(monthly):
    peers, market = monthly[list(DEBT)], monthly["SP500"]
    for returns, options, message in [
        (peers.assign(KO=monthly["KO"]), {}, "debt_to_equity has no entry for 'KO'"),
        (peers, {"tax_rate": 21}, "as 0.25"),
        (peers.assign(MRK=peers["MRK"].tail(4)), {}, "peer 'MRK' .* 4 returns .* 12 are needed"),
        (
            peers.assign(MRK=peers["MRK"].tail(50)),
            {"window": 60},
            "'MRK' .* start after the window",
        ),
        (peers.assign(MRK=0.0), {}, "'MRK' .* never change"),
        (peers.assign(MRK=np.inf), {}, "'MRK' .* infinite return"),
        (peers[["MRK"]], {}, "one peer"),
        (peers, {"average": "mode"}, "average must be"),
    ]:
        with pytest.raises(ValueError, match=message):
            smb.peer_beta(returns, market, DEBT, **options)
    with pytest.raises(ValueError, match="market must be one series"):
        smb.peer_beta(peers, monthly[["SP500", "KO"]], DEBT)


def test_a_portfolio_is_a_regression_of_its_return(french):
    weights, factors = (
        pd.Series({"Utils": 0.7, "Enrgy": 0.5, "Hlth": -0.2}),
        french[["MktRF", "HML"]],
    )
    res = smb.portfolio_beta(french, factors, weights)
    fit = ols(french[weights.index] @ weights, factors)
    assert_allclose(res.conf_int(), fit.conf_int().iloc[1:])
    assert_allclose(res.cov, fit.cov_params().iloc[1:, 1:])
    assert "do not sum" not in str(res)
    assert "do not sum" in str(smb.portfolio_beta(french, factors, 2 * weights))


def test_holdings_use_their_own_returns(monthly):
    returns = monthly.assign(KO=monthly["KO"].head(80), dead=np.nan)
    res = smb.portfolio_beta(returns, monthly["SP500"], {"KO": 0.5, "PG": 0.5, "dead": 0})
    betas = [ols(returns[name], monthly["SP500"]).params.iloc[1] for name in ("KO", "PG")]
    assert res.beta["SP500"] == pytest.approx(np.mean(betas))
    assert "The returns of 'KO' end before" in str(res)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ({"KO": 0.5, "new": 0.5}, "holding 'new' has no beta"),
        ({"KO": 0.5, "COKE": 0.5}, "holds 'COKE', which returns has no column"),
        ({"KO": 0.5, "PG": np.nan}, "NaN for 'PG'"),
        (pd.Series([0.5, 0.5], ["KO", "KO"]), "several rows for 'KO'"),
        ([0.5, 0.5], "one row per asset"),
        ({}, "holds nothing"),
    ],
)
def test_bad_weights(monthly, weights, message):
    with pytest.raises(ValueError, match=message):
        smb.portfolio_beta(monthly.assign(new=monthly["GE"].tail(3)), monthly["SP500"], weights)


def test_a_bad_tick_is_named_where_it_counts():
    daily = smb.datasets.load_stocks("D")
    daily.loc["2020-03-16", "MRK"], market = 24.0, daily["SP500"]
    for call in (
        lambda window: smb.peer_beta(daily[list(DEBT)], market, DEBT, window=window),
        lambda window: smb.portfolio_beta(daily, market, {"MRK": 1}, window=window),
        lambda window: smb.beta_sensitivity(daily["MRK"], market, windows=[window, "1Y"]),
    ):
        with pytest.warns(smb.SuspectInputWarning, match="24 for 'MRK' at 2020-03-16"):
            assert "A single return drives" in str(call("5Y"))
        assert "A single return drives" not in str(call("2Y"))
