import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize

from statsmodels_beta.kernels._algebra import sweep
from statsmodels_beta.kernels._brent import POINT, VALUE, advance, bracket
from statsmodels_beta.kernels._logarithm import weighted_log_sum
from statsmodels_beta.kernels._weighted import RESID, stack
from statsmodels_beta.kernels.entropic import _log_trend


@given(st.floats(1e-300, 1e300))
def test_logarithm_has_double_precision(value):
    assert_allclose(weighted_log_sum(np.array([value]), np.ones(1)), np.log(value), 1e-15, 1e-16)


def test_logarithm_near_the_mantissas_limits():
    values = np.linspace(0.69, 1.43, 1001)
    ours = [weighted_log_sum(np.array([value]), np.ones(1)) for value in values]
    assert_allclose(ours, np.log(values), rtol=0, atol=2e-16)


@pytest.mark.parametrize(
    "function",
    [
        np.cos,
        lambda x: np.exp(9 * x) - 5,
        lambda x: (x - 1.1) ** 3,
        lambda x: np.sign(x - 0.3),
        lambda x: x - 2,
    ],
)
def test_brent_is_as_good_as_scipys(function):
    state, calls = bracket(0.0, function(0.0), 2.0, function(2.0)), 2
    while advance(state, 1e-12):
        state[VALUE], calls = function(state[POINT]), calls + 1
    root, report = optimize.brentq(function, 0, 2, xtol=2e-12, maxiter=500, full_output=True)
    assert abs(state[POINT] - root) < 5e-12
    assert calls <= 1.3 * report.function_calls + 2


def test_sweep_solves_each_lane_and_marks_singular_ones():
    data = np.random.default_rng(0).normal(size=(30, 4, 3))
    data[:, 2, 1] = data[:, 0, 1] - data[:, 1, 1]
    moments = np.ascontiguousarray(np.einsum("tin,tjn->ijn", data, data))
    sweep(moments, 3, np.empty((5, 3)))
    for lane in (0, 2):
        x, y = data[:, :3, lane], data[:, 3, lane]
        params, ssr = np.linalg.lstsq(x, y, rcond=None)[:2]
        assert_allclose(moments[:, 3, lane], [*params, *ssr])
        assert_allclose(np.triu(moments[:3, :3, lane]), -np.triu(np.linalg.inv(x.T @ x)))
    assert np.isnan(moments[:, 3, 1]).all()


@pytest.mark.parametrize("dates", [5, 8, 603, 25_000])
def test_the_trend_of_logarithms_by_running_products(dates):
    values, centre = np.exp(np.random.default_rng(0).normal(-7, 3, dates)), (dates - 1) / 2
    values[2] = 1e-300
    expected = (centre - np.arange(dates)) @ np.log(values)
    table = stack(values, np.ones((1, dates)), 0).table
    table[RESID, :dates] = np.sqrt(values)
    assert_allclose(_log_trend(table, centre), expected, rtol=1e-10)
