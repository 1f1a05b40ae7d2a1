"""Unlevering and relevering, against Damodaran's tables for Disney (Applied Corporate Finance)."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal

import statsmodels_beta as smb


def test_disneys_businesses():
    betas = {"networks": 0.83, "studios": 1.57}
    debt, cash = {"studios": 0.5389, "networks": 0.3871}, {"networks": 0.0454, "studios": 0.0893}
    assert_allclose(smb.unlever(betas, debt, 0.4), [0.6735, 1.1864], atol=1e-4)
    assert_allclose(smb.unlever(betas, debt, 0.4, cash_share=cash), [0.7056, 1.3027], atol=1e-4)


def test_disneys_cost_of_equity_by_debt_ratio():
    ratios = np.array([0, 0.1, 0.2, 0.3, 0.5, 0.7, 0.9])
    betas = smb.relever(1.0674, ratios / (1 - ratios), 0.373)
    # The table rounds the unlevered beta, which the highest leverage multiplies by 6.6.
    assert_allclose(betas, [1.0674, 1.1418, 1.2348, 1.3543, 1.7367, 2.6291, 7.0911], rtol=1e-4)
    costs = smb.cost_of_equity(betas, 0.04, 0.0482).cost
    assert_allclose(costs, [0.0915, 0.095, 0.0995, 0.1053, 0.1237, 0.1667, 0.3818], atol=6e-5)


def test_without_tax_the_firm_is_a_portfolio_of_its_claims():
    equity, debt, cash = 60, 40, 10
    assets = (equity * 1.3 + debt * 0.2) / (equity + debt)
    assert smb.unlever(1.3, debt / equity, debt_beta=0.2) == pytest.approx(assets)
    business = smb.unlever(1.3, debt / equity, debt_beta=0.2, cash_share=cash / (equity + debt))
    assert business * (equity + debt - cash) == pytest.approx(assets * (equity + debt))


def test_relever_undoes_unlever():
    options = {"debt_to_equity": [0, 0.4, 3], "tax_rate": 0.3, "debt_beta": 0.25, "cash_share": 0.1}
    assert_allclose(smb.relever(smb.unlever([0.5, 1, -2], **options), **options), [0.5, 1, -2])


def test_figures_are_matched_by_label():
    debt, tax = pd.Series({"b": 1.0, "other": 9.0, "a": 0.0}), {"a": 0.2, "b": 0.5}
    betas, expected = pd.Series({"a": 1.0, "b": 3.0}), pd.Series({"a": 1.0, "b": 2.0})
    assert_series_equal(smb.unlever(betas, debt, tax), expected)
    assert_frame_equal(smb.unlever(betas.to_frame("m"), debt, tax), expected.to_frame("m"))
    path = pd.DataFrame([betas, betas], pd.period_range("2020-01", periods=2, freq="M"))
    assert_allclose(smb.unlever(path, debt, tax), [expected, expected])
    assert_allclose(smb.unlever([3, 1], debt[["b", "a"]], tax), [2, 1])
    assert smb.relever(2, debt[["a", "b"]], tax).to_dict() == {"a": 2, "b": 3}


@pytest.mark.parametrize("function", [smb.unlever, smb.relever])
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tax_rate": 25}, "tax_rate is 25, .* as 0.25"),
        ({"tax_rate": {"a": 0.2, "b": 1}}, "tax_rate is 1 for 'b'"),
        ({"tax_rate": -0.1}, "tax_rate is -0.1"),
        ({"cash_share": 12}, "cash_share is 12"),
        ({"debt_to_equity": {"a": -2, "b": 1}}, "-2 for 'a', which means negative equity"),
        ({"debt_to_equity": {"a": 1, "b": np.nan}}, "debt_to_equity has no figure for 'b'"),
        ({"debt_to_equity": {"a": 1, "b": None}}, "debt_to_equity has no figure for 'b'"),
        ({"debt_to_equity": {"a": 1, "B": 1}}, "debt_to_equity has no entry for 'b'"),
        ({"debt_to_equity": [1, 2, 3]}, "debt_to_equity needs one row per asset: 2, not 3"),
        ({"debt_to_equity": np.inf}, "debt_to_equity.* infinite"),
        ({"tax_rate": "25%"}, "tax_rate must be a number"),
    ],
)
def test_bad_figures(function, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        function({"a": 1.0, "b": 1.2}, **{"debt_to_equity": 0.5, **options})


def test_debt_in_percent_is_suspect():
    with pytest.warns(smb.SuspectInputWarning, match="debt_to_equity is 45. If that is in percent"):
        smb.unlever(1.2, 45)
