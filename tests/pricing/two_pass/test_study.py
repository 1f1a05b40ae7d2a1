"""A short run of the Monte Carlo study. Limits are three standard errors for its few draws."""

import numpy as np
import pytest

from tests.studies import two_pass_coverage as study

DRAWS = 150


@pytest.mark.parametrize("name", ["i.i.d.", "pricing errors"])
@pytest.mark.slow
def test_intervals_cover_under_their_own_assumptions_only(name):
    economy, valid, invalid = study.DESIGNS[name]
    good, bad = study.simulate(economy, [valid[0], invalid[-1]], DRAWS)[0]
    reach = 3 * np.sqrt(0.95 * 0.05 / DRAWS)
    assert (abs(good - 0.95) < reach).all()
    assert bad.min() < 0.95 - reach


@pytest.mark.slow
def test_only_the_plain_estimator_loses_half_the_price_with_many_assets():
    cells = [study.cell("large-n", "ols", name) for name in ("modified", "mle")]
    coverage, ratios = study.simulate(
        study.Stocks(), [*cells, study.cell("shanken", ex_post=True)], 60
    )
    modified, mle, plain = ratios[:, 1]
    assert coverage[:2].min() > 0.95 - 3 * np.sqrt(0.95 * 0.05 / 60)
    assert 0.4 < plain < 0.6
    assert modified == pytest.approx(1, abs=0.05)
    assert mle == pytest.approx(1, abs=0.05)
