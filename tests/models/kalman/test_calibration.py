"""What the results of fit_calibrated report, and its choices of rho."""

import pickle
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import statsmodels_beta as smb


@pytest.fixture
def model(french):
    data = french.loc["1979-12":"1994-02"]
    return smb.KalmanBeta.from_formula("Utils ~ I(MktRF + RF)", data)


def test_rho_is_tested_by_the_likelihood_ratio(model):
    res, at_zero = model.fit_calibrated(), model.fit_calibrated(rho=0.0)
    expected = stats.chi2.sf(2 * (res.llf - at_zero.llf), 1)
    assert expected == pytest.approx(0.81, abs=0.005)
    for each in (res, pickle.loads(pickle.dumps(res))):
        assert_allclose(each.pvalues.iloc[2], expected)
        assert_allclose(each.aic, 2 * 5 - 2 * res.llf)
        text = " ".join(str(each.summary()).split())
        assert f"Prob(LR, rho = 0): {expected:.3f}" in text
        assert f"{res.params.iloc[2]:.4f} nan nan nan nan nan" in text
        assert "Sample: 1984-02 to 1994-02" in text
    assert_allclose(at_zero.bic, 4 * np.log(121) - 2 * at_zero.llf)
    assert "Prob(LR" not in str(at_zero.summary())


def test_rho_can_be_kept_positive(french):
    model = smb.KalmanBeta.from_formula("Hlth ~ I(MktRF + RF)", french.loc["1979-12":"1994-02"])
    fit = partial(model.fit_calibrated, initial_nobs=5)
    free, positive = fit(), fit(rho="positive")
    assert free.params.iloc[2] < 0 <= positive.params.iloc[2]
    assert max(fit(rho=rho).llf for rho in (0, 0.3, 0.6, 0.9)) - 1e-9 <= positive.llf < free.llf
    assert_allclose(np.delete(positive.params, 2), np.delete(free.params, 2))


@pytest.mark.parametrize("rho", [1.0, "postive", True])
def test_a_bad_rho_is_named(model, rho):
    with pytest.raises((TypeError, ValueError), match="rho must be"):
        model.fit_calibrated(rho=rho)
