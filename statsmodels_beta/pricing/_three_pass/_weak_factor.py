"""The test that an observed factor is unrelated to the latent ones."""

from typing import Any

import numpy as np

from ..._util.typing import BoolArray, FloatArray
from .._hac import stacked_long_run_cov

_BATCH, _N_BATCHES = 37, 27  # 999 draws in all.
#: Once so many draws reach the statistic, its p-value is over 0.1 and more draws are a waste.
_ENOUGH = 100


def wald_statistics(
    latent: FloatArray, factors: FloatArray, used: BoolArray, **hac: Any
) -> FloatArray:
    """Return, for each column of `factors`, the Wald statistic that its exposures are zero."""
    shocks = factors - factors.mean(axis=0)
    exposures = shocks.T @ latent / len(latent)
    noise = shocks - latent @ exposures.T
    cov = stacked_long_run_cov(noise[:, :, None] * latent[:, None, :], used, **hac)
    solved = np.linalg.solve(cov, exposures[:, :, None])[:, :, 0]
    return len(latent) * np.sum(exposures * solved, axis=1)


def bootstrap_pvalue(
    statistic: float,
    latent: FloatArray,
    factor: FloatArray,
    used: BoolArray,
    rng: np.random.Generator,
    **hac: Any,
) -> float:
    """Return the p-value of a Wald statistic among copies of the factor with random signs.

    The signs cut the factor's tie to the latent ones and keep each period's volatility. The
    chi-squared limit ignores the error in the covariance, which grows with factors and lags.
    """
    if np.isinf(statistic):
        return 0.0
    shocks, reached, draws = (factor - factor.mean())[:, None], 0, 0
    while draws < _BATCH * _N_BATCHES and reached < _ENOUGH:
        copies = shocks * rng.choice([-1.0, 1.0], (len(shocks), _BATCH))
        reached += int(np.sum(wald_statistics(latent, copies, used, **hac) >= statistic))
        draws += _BATCH
    return (1 + reached) / (1 + draws)
