"""The grid of betas, against regressions on returns that are taken from prices."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import statsmodels_beta as smb


@pytest.fixture(scope="module")
def daily():
    rng, dates = np.random.default_rng(0), pd.bdate_range("2016-01-01", "2019-06-12")
    market = pd.Series(rng.normal(0, 0.01, len(dates)), dates, name="market")
    return (0.8 * market + rng.normal(0, 0.01, len(dates))).rename("firm$"), market


@pytest.fixture(scope="module")
def grid(daily):
    return smb.beta_sensitivity(*daily)


@pytest.mark.parametrize(
    ("row", "cuts"),
    [
        (("daily", ""), pd.bdate_range("2017-06-12", "2019-06-12")),
        (("weekly", "to Wed"), pd.date_range("2017-06-07", "2019-06-12", freq="W-WED")),
        (("weekly", "to Thu"), pd.date_range("2017-06-01", "2019-06-06", freq="W-THU")),
        (("monthly", "to its end"), pd.date_range("2017-05-31", "2019-05-31", freq="ME")),
        (("monthly", "to the 10th"), pd.date_range("2017-06", "2019-06", freq="MS").shift(9, "D")),
        (("monthly", "to the 15th"), pd.date_range("2017-05", "2019-05", freq="MS").shift(14, "D")),
    ],
)
def test_a_cell_is_ols_on_the_returns_between_its_cuts(daily, grid, row, cuts):
    y, x = ((1 + series).cumprod().asof(cuts).pct_change().iloc[1:] for series in daily)
    fit = sm.OLS(y, sm.add_constant(x)).fit(cov_type="HC2")
    cell = [table.loc[row, "2Y"] for table in (grid.betas, grid.betas_se, grid.nobs)]
    assert_allclose(cell, [fit.params.iloc[1], fit.bse.iloc[1], fit.nobs])


def test_a_window_longer_than_the_history_is_blank(grid):
    assert grid.betas["5Y"].isna().all()
    assert grid.betas["3Y"].notna().sum() == 1 + 5 + 6
    assert "Blank under 5Y" in str(grid)


def test_slower_data_have_one_row(daily, grid):
    monthly = (smb.compound_returns(series, "M") for series in daily)
    assert_allclose(smb.beta_sensitivity(*monthly).betas, grid.betas.iloc[-1:])


def test_the_plot_shows_every_estimate(grid):
    ax = grid.plot().axes[0]
    drawn = np.concatenate([bars.lines[0].get_ydata() for bars in ax.containers])
    assert_allclose(drawn.astype(float), grid.betas.to_numpy().ravel())
    assert ax.get_title("left") == r"firm\$"


def test_bad_arguments(daily):
    y, x = daily
    weekly = [smb.compound_returns(series, "W") for series in daily]
    for arguments, options, message in [
        ((pd.DataFrame({"a": y, "b": -y}), x), {}, "one asset"),
        ((y.to_numpy(), x.to_numpy()), {}, "needs dates"),
        (weekly, {"frequencies": ["monthly"]}, "among 'weekly' for weekly returns"),
        (daily, {"windows": [60]}, "spans of time"),
        (daily, {"windows": "10Y"}, "No window gives a beta"),
    ]:
        with pytest.raises(ValueError, match=message):
            smb.beta_sensitivity(*arguments, **options)
