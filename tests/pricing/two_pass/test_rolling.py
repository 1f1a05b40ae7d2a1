import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import statsmodels_beta as smb


@pytest.mark.parametrize("weighting", ["ols", "wls"])
def test_gammas_are_the_appendixs_regressions(excess, factors, weighting):
    model = smb.TwoPassCSR(excess[:100], factors[:100], traded="MktRF", long_short="HML")
    gammas = model.fit_rolling(60, 12, weighting=weighting).gammas
    assert gammas[:60].isna().all(axis=None)
    for t, start in [(60, 0), (71, 0), (72, 12), (99, 36)]:
        past = slice(start, start + 60)
        fits = [sm.OLS(excess[name][past], sm.add_constant(factors[past])).fit() for name in excess]
        mkt, size, value = np.array([fit.params.iloc[1:] for fit in fits]).T
        weights = [1 / fit.scale for fit in fits] if weighting == "wls" else 1
        f = factors.iloc[t]
        y = excess.iloc[t] - mkt * f["MktRF"] - value * f["HML"]
        rate, price = sm.WLS(y, np.c_[1 - mkt, size], weights).fit().params
        assert_allclose(gammas.iloc[t], [rate, f["MktRF"] - rate, price, f["HML"]])


@pytest.mark.parametrize("ex_post", [False, True])
def test_errors_are_shankens_with_c_star(model, factors, ex_post):
    res = model.fit_rolling(60, 12, ex_post=ex_post)
    gammas = res.gammas.dropna()
    realised = factors[60:].reindex(columns=gammas.columns, fill_value=0.0)
    table = (
        gammas.mean(),
        ((gammas - realised).cov() + realised.cov()) / 759,
        factors[60:].cov(),
        759,
    )
    expected = smb.shanken_correction(*table, window_years=5, ex_post=ex_post)
    assert_frame_equal(res.cov_params(), expected.cov_params())
    assert_frame_equal(res.variance_decomposition(), expected.variance_decomposition())


def test_no_estimate_uses_later_data(model, excess, factors):
    early = smb.TwoPassCSR(excess[:500], factors[:500]).fit_rolling(48, 5)
    assert_frame_equal(early.gammas, model.fit_rolling(48, 5).gammas[:500])


def test_bad_options(model, excess, factors):
    for arguments, message in [
        ((6,), "window must be at least 7"),
        ((815,), "leaves 4 of the 819 periods"),
        ((12, 24), "window must be at least 24"),
    ]:
        with pytest.raises(ValueError, match=message):
            model.fit_rolling(*arguments)
    with pytest.raises(ValueError, match="FamaMacBeth"):
        smb.TwoPassCSR(excess, factors, missing="unbalanced").fit_rolling(60)
