"""What the engine does for any method."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import statsmodels_beta as smb
from statsmodels_beta._util.errors import EstimationError
from statsmodels_beta.universe._engine.estimates import each_asset
from statsmodels_beta.universe._engine.method import Method
from statsmodels_beta.universe._methods import METHODS

from .markets import OPTIONS, simulate


@pytest.mark.parametrize("name", METHODS)
def test_every_method_declares_whether_it_uses_later_data(name):
    assert isinstance(vars(METHODS[name])["uses_later_data"], bool)


@pytest.mark.parametrize("method", OPTIONS)
def test_the_declaration_of_later_data_is_true(method):
    returns, market, _ = simulate(120, 4, listings=False)
    whole, early = (
        smb.estimate_betas(returns[:rows], market[:rows], method, **OPTIONS[method])
        for rows in (120, 105)
    )
    same = np.allclose(whole.betas["market"][:105], early.betas["market"], equal_nan=True)
    assert whole.uses_later_data == (not same)


def add_method(monkeypatch, error):
    class Ones(Method):
        uses_later_data = True
        min_nobs, columns = 1, ()

        def estimate(self, y, last):
            def fit(n):
                if n == 1:
                    raise error

            estimates = self.blank(y.shape[1])
            for n, _ in each_asset(range(y.shape[1]), fit, estimates.reasons):
                estimates.betas[..., n] = 1.0
            return estimates

    monkeypatch.setitem(METHODS, "ones", Ones)


def test_an_estimation_error_becomes_a_status(monkeypatch):
    add_method(monkeypatch, EstimationError("It failed. Try again.", "no luck"))
    returns, market, _ = simulate(60, 3, listings=False)
    results = smb.estimate_betas(returns, market, "ones")
    assert list(results.status) == ["ok", "no luck", "ok"]
    assert_allclose(results.betas["market"].iloc[-1], [1, np.nan, 1])
    with pytest.raises(ValueError, match="uses later returns"):
        smb.compare_betas(returns, market, {"ones": results})


def test_any_other_error_surfaces(monkeypatch):
    add_method(monkeypatch, ValueError("a bug"))
    with pytest.raises(ValueError, match="a bug"):
        smb.estimate_betas(*simulate(60, 3)[:2], "ones")


def test_a_status_gives_one_cause():
    returns, market, _ = simulate(100, 3, listings=False)
    market.iloc[:70] = 0.01
    returns.iloc[4:, 0] = returns.iloc[70:, 1] = returns.iloc[:60, 2] = np.nan
    assert list(smb.estimate_betas(returns, market).status) == [
        "too few rows, under the 30 needed",
        "flat or collinear factors",
        "too few rows, at every reported date",
    ]
