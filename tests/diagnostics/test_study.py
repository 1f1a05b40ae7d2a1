"""A short run of the size study. Limits are three standard errors for its few draws."""

import numpy as np
import pytest

from tests.studies import stability_size as study


def limit(draws):
    return study.LEVEL + 3 * np.sqrt(study.LEVEL * (1 - study.LEVEL) / draws)


@pytest.mark.slow
def test_only_the_robust_tests_keep_their_size_when_variance_rises_with_the_market():
    rates = study.rejection_rates(study.battery, study.market_variance, 200)
    robust = rates.filter(regex="Robust|subperiod")
    assert robust.max() < limit(200)
    assert robust.mean() > 0.025
    assert rates[["RESET", "Chow", "Dummy interaction", "sup-F"]].min() > limit(200)


def test_a_constant_beta_gives_the_papers_findings_but_not_small_pvalues():
    rates = study.rejection_rates(study.paths, study.clustering, 80)
    naive = rates.filter(regex="5.34|1.96")
    assert naive.min() > 0.5
    assert rates.drop(naive.index).max() < limit(80)


@pytest.mark.slow
def test_each_models_own_test_keeps_its_size_under_normal_errors():
    rates = study.rejection_rates(study.models, study.normal, 160)
    assert rates.between(0.01, limit(160)).all(), rates


def test_the_study_of_kalman_paths_runs():
    """A smoke test: too few draws for any rate. The p-values' own tests are in test_path_tests."""
    rates = study.rejection_rates(study.kalman_paths, study.normal, 2)
    assert "Kalman" in study.as_rst(rates.to_frame("Normal"))
