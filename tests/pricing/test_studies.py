"""Short runs of the simulation studies. Limits are three standard errors for their few draws."""

from functools import partial

import pytest

from tests.studies import pricing_size, pricing_tools, unbalanced_coverage
from tests.studies.unbalanced_coverage import CLUSTERS, Cell, Market

pytestmark = pytest.mark.slow


def reach(draws):
    return 300 * (0.05 * 0.95 / draws) ** 0.5


def test_only_the_robust_tests_keep_their_size_under_fat_tails():
    economy = pricing_size.FewAssets("joint t(5)", 240)
    spec, shanken, grs, robust, bootstrap = pricing_size.rejections(
        economy, pricing_size.few_asset_tests, 400
    )
    assert [spec, robust, bootstrap] == pytest.approx([5, 5, 5], abs=reach(400))
    assert min(shanken, grs) > 5 + reach(400)


def test_the_solved_correction_removes_the_bias_that_gos_leaves():
    cells = [Cell("modified", "large-n", 40, CLUSTERS), Cell("gos", "large-n", 20)]
    solved, gos = unbalanced_coverage.simulate(Market(fat_tails=True), cells)
    assert abs(solved.bias) < 3 * solved.bias_se
    assert solved.mean_se == pytest.approx(solved.std, rel=3 / 80**0.5)
    assert gos.bias < -3 * gos.bias_se


def test_three_pass_needs_enough_latent_factors():
    found = pricing_tools.rates(pricing_tools.three_pass_draw, 40)
    assert found["ThreePass, 4 latent factors: covers"] > 95 - reach(40)
    assert found["ThreePass, 2 latent factors: covers"] < 95 - reach(40)


def test_true_nulls_are_seldom_rejected_and_intervals_mostly_cover():
    found = pricing_tools.rates(partial(pricing_tools.one_draw, pricing_tools.Sampler()), 30)
    for event, rate in found.items():
        assert rate == pytest.approx(5 if event.endswith("rejects") else 95, abs=reach(30)), event
