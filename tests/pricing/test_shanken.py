import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal
from statsmodels.stats.sandwich_covariance import S_hac_simple
from statsmodels.tools.sm_exceptions import ValueWarning

import statsmodels_beta as smb
from statsmodels_beta.pricing._hac import long_run_cov, long_run_var


def test_section_4_1():
    # Chen, Roll and Ross: the zero-beta rate with t = 1.361, and unanticipated inflation.
    res = smb.shanken_correction([1.361, -0.0629], [1, 0.0318**2], 0.0561, 324, c=0.36)
    assert round(res.bse[1] ** 2, 6) == 0.001313
    assert round(res.bse[1], 4) == 0.0362
    # The paper's t-statistic divides by the rounded standard error.
    assert round(0.0629 / round(res.bse[1], 4), 3) == 1.738
    assert res.tvalues[1] == pytest.approx(-1.738, abs=0.003)
    assert res.pvalues[1] == pytest.approx(0.082, abs=0.001)
    assert list(res.variance_decomposition().loc[1].round(2)) == [0.13, 0.64, 0.23]
    assert (round(res.tvalues[0], 3), round(res.pvalues[0], 2)) == (1.167, 0.24)
    assert np.isnan(res.cov_params().loc[0, 1])
    assert "-0.0629 0.0318 0.0362 -1.978 -1.736" in " ".join(repr(res).split())


def test_section_4_1_c_of_fama_and_macbeth():
    assert round(smb.shanken_correction(1.14, 0.4**2, 6.11**2, 402).eiv_adjustment, 3) == 0.035


def test_section_4_2_autocorrelated_factor():
    res = smb.shanken_correction([1], [1], [85], 100, c=0, long_run_factor_cov=[0.436 * 85])
    assert round(res.bse[0] ** 2, 2) == 0.52


def discount(nobs, **options):
    return smb.shanken_correction([1], [1], [1], nobs, c=1, **options).eiv_adjustment


def test_rolling_betas_in_the_appendix():
    assert discount(324, window_years=5) == pytest.approx(1 - 1.6 / 27)
    assert discount(108, window_years=5, periods_per_year=4) == pytest.approx(1 - 1.6 / 27)


@pytest.mark.parametrize(("window", "years"), [(1, 4), (3, 10), (5, 5), (5, 2), (10, 1)])
def test_rolling_discount_counts_the_overlaps(window, years):
    # The variance of the average of the windows' means, over that of one mean of `years` years.
    weights = np.convolve(np.ones(window) / window, np.ones(years) / years)
    assert discount(12 * years, window_years=window) == pytest.approx(years * weights @ weights)


@pytest.mark.parametrize("ex_post", [False, True])
def test_turns_fama_macbeth_output_into_shankens(french, ex_post):
    excess = french.filter(regex=r"^S\d").sub(french["RF"], axis=0)
    factors = french[["MktRF", "SMB", "HML"]]
    model = smb.TwoPassCSR(excess, factors, long_short="SMB", characteristics=np.arange(18.0))
    plain, expected = model.fit(cov_type="fama-macbeth"), model.fit(ex_post=ex_post)
    cov, factor_cov = plain.cov_params(), factors.cov()

    shuffled = (cov.iloc[::-1], factor_cov.iloc[[1, 2, 0], ::-1])
    res = smb.shanken_correction(plain.params, *shuffled, 819, ex_post=ex_post)
    res = pickle.loads(pickle.dumps(res))
    assert_frame_equal(res.cov_params(), expected.cov_params(), atol=1e-18)
    assert_frame_equal(res.conf_int(0.1), expected.conf_int(0.1))
    assert_series_equal(res.pvalues, expected.pvalues)
    assert_frame_equal(res.variance_decomposition(), expected.variance_decomposition())

    arrays = [np.asarray(part) for part in (plain.params, cov, factor_cov)]
    res = smb.shanken_correction(*arrays, 819, factors=[1, 2, 3], ex_post=ex_post)
    assert_allclose(res.bse, expected.bse)


def test_warns_when_the_factor_varies_more_than_its_price():
    with pytest.warns(ValueWarning, match="variance of 'mkt' is below"):
        res = smb.shanken_correction({"mkt": 0.006}, [0.002**2], [4.5**2], 600, c=2)
    assert "same units" in " ".join(repr(res).split())


PRICES = pd.Series({"const": 0.1, "a": 0.5, "b": 0.3})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"params": PRICES.where(PRICES > 0.1)}, "finite numbers"),
        ({"cov": np.eye(2)}, "3 entries, but cov is for 2"),
        ({"cov": [1, -1, 1]}, "must be positive"),
        ({"cov": np.ones((3, 2))}, "square matrix"),
        ({"cov": np.triu(np.ones((3, 3)))}, "asymmetric"),
        ({"cov": pd.Series(1.0, ["const", "a", "z"])}, "cov is labelled"),
        ({"factor_cov": [1, 1]}, "in full, or c"),
        ({"factor_cov": np.ones((2, 2))}, "singular"),
        ({"factor_cov": [[1]]}, "factors="),
        ({"factor_cov": pd.Series({"z": 1.0})}, "factor_cov names 'z'"),
        ({"factors": "a"}, "factors names 1 prices"),
        ({"c": -0.1}, "c must be"),
        ({"window_years": 0.5}, "window_years must be"),
        ({"long_run_factor_cov": [1]}, "size of factor_cov"),
        ({"nobs": 1}, "nobs must be"),
    ],
)
def test_bad_input(changes, message):
    arguments = {"params": PRICES, "cov": np.eye(3), "factor_cov": np.eye(2), "nobs": 100}
    with pytest.raises(ValueError, match=message):
        smb.shanken_correction(**{**arguments, **changes})


def test_long_run_covariance_against_statsmodels():
    series = np.random.default_rng(0).normal(1, 1, (40, 3)).cumsum(axis=0)
    series[[5, 6, 20]] = np.nan
    expected = S_hac_simple(np.nan_to_num(series - np.nanmean(series, axis=0)), 4) / 36
    assert_allclose(long_run_cov(series, 4, ddof=1), expected)
    assert_allclose(long_run_var(series, 4, ddof=1), np.diag(expected))


def test_every_input_may_be_a_dict():
    res = smb.shanken_correction({"mkt": 0.5, "zero": 1}, {"zero": 4, "mkt": 1}, {"mkt": 25}, 100)
    assert_allclose(res.bse**2, [1.01 * 0.75 + 0.25, 1.01 * 4])


@pytest.mark.parametrize("ex_post", [False, True])
def test_fama_macbeth_on_whole_sample_betas_is_the_two_pass_fit(model, excess, factors, ex_post):
    expected = model.fit(ex_post=ex_post)
    long = excess.melt(var_name="firm", ignore_index=False).reset_index()
    panel = smb.FamaMacBeth.from_formula(
        "value ~ MktRF + SMB + HML", long.join(expected.betas, on="firm")
    )
    res = panel.fit(cov_type="shanken", cov_kwds={"factors": factors}, ex_post=ex_post)
    assert_allclose(res.bse, expected.bse)
    assert_allclose(res.variance_decomposition(), expected.variance_decomposition())
    assert ("ex post" in res.summary().as_text()) == ex_post
    with pytest.raises(ValueError, match="cov_type='shanken'"):
        panel.fit(ex_post=True)
    with pytest.raises(NotImplementedError, match="cov_type='shanken'"):
        panel.fit().variance_decomposition()
