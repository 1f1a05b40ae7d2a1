import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from statsmodels_beta.inputs._calendar import Calendar
from statsmodels_beta.models._window import Window


@pytest.mark.parametrize(("window", "min_nobs"), [(20, None), (7, 3), ("30D", None), (500, 4)])
def test_the_one_factor_kernel_is_the_general_one(window, min_nobs):
    """The constant in second place sends the same regression through the general kernel."""
    rng = np.random.default_rng(0)
    x = np.c_[np.ones(150), rng.normal(0.01, 0.04, 150)]
    x[40:65, 1], x[90, 1] = 0.02, np.nan
    y = x[:, 1:] + rng.normal(0, 0.05, (150, 70))
    y[(rng.random(y.shape) < 0.2) | (np.c_[:150] < rng.integers(-50, 100, 70))] = np.nan
    y[:, 0], y[:, 1] = np.nan, 2 * x[:, 1]
    windows = Window.rolling(Calendar.of(pd.bdate_range("2020", periods=150)), 2, window, min_nobs)
    paths = windows.paths(y, x, 0)
    expected = windows.paths(y, x[:, ::-1].copy(), 1)
    assert_allclose(paths.params, expected.params[::-1], atol=1e-9)
    assert_allclose(paths.se, expected.se[::-1], atol=1e-6)
    assert_allclose(paths[2:], expected[2:], atol=1e-9)


@pytest.mark.parametrize(
    "arrange",
    [
        np.asfortranarray,
        lambda y: np.asfortranarray(np.repeat(y, 2, axis=1))[:, ::2],
        lambda y: np.repeat(y, 3, axis=0)[::3],
        lambda y: np.repeat(np.repeat(y, 2, axis=0), 2, axis=1)[::2, ::2],
        lambda y: y[::-1, ::-1].copy()[::-1, ::-1],
    ],
)
@pytest.mark.parametrize("shape", [(7, 1), (16, 8), (43, 21)])
def test_the_layout_in_memory_changes_no_digit(arrange, shape):
    rng = np.random.default_rng(0)
    x, y = np.c_[np.ones(shape[0]), rng.normal(size=shape[0])], rng.normal(size=shape)
    window = Window.rolling(pd.RangeIndex(shape[0]), 2, 5, None)
    expected = window.paths(y, x, 0)
    for rows in (np.arange(shape[0]), np.arange(1, shape[0], 3)):
        for path, whole in zip(window.paths(arrange(y), x, 0, rows), expected, strict=True):
            assert_array_equal(path, whole[..., rows, :])


@pytest.mark.parametrize("window", [20, "30D"])
def test_sums_shared_between_assets_without_gaps_change_no_digit(window):
    rng = np.random.default_rng(0)
    x, y = np.c_[np.ones(90), rng.normal(size=90)], rng.normal(size=(90, 45))
    x[30:60, 1], y[5, 3], y[70, 20] = 0.5, np.nan, np.nan
    windows = Window.rolling(Calendar.of(pd.bdate_range("2020", periods=90)), 2, window, None)
    for rows in (np.arange(90), np.arange(3, 80, 7)):
        together = windows.paths(y, x, 0, rows)
        for n in range(45):
            for whole, alone in zip(together, windows.paths(y[:, [n]], x, 0, rows), strict=True):
                assert_array_equal(whole[..., [n]], alone)
