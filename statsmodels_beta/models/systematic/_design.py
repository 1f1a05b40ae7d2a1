"""The regressors of a market model whose betas are linear in covariates.

Equation numbers are those of Jahankhani and Bey (1978).
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._util.text import listing
from ..._util.typing import FloatArray


class Terms(NamedTuple):
    """The names of the user's regressors, of those with moving betas, and of the covariates."""

    regressors: list[str]
    factors: list[str]
    covariates: list[str]

    @classmethod
    def of(cls, exog: pd.DataFrame, covariates: pd.DataFrame) -> "Terms":
        """Let every beta move, except those of the constant and of the covariates themselves."""
        regressors, drivers = ([str(name) for name in frame] for frame in (exog, covariates))
        varies = exog.max().to_numpy() > exog.min().to_numpy()
        factors = [n for n, v in zip(regressors, varies, strict=True) if v and n not in drivers]
        if not factors:
            raise ValueError(
                f"exog needs a factor, such as the market's return, but {listing(regressors)} "
                "holds only constants and covariates."
            )
        terms = cls(regressors, factors, drivers)
        if twice := [name for name in terms.names[len(regressors) :] if name in regressors]:
            raise ValueError(f"exog already has {listing(twice)}, which covariates adds. Drop it.")
        return terms

    @property
    def names(self) -> list[str]:
        """The regressors, then each factor's product with each covariate."""
        return self.regressors + [f"{f}:{z}" for f in self.factors for z in self.covariates]

    def design(self, exog: FloatArray, covariates: FloatArray) -> FloatArray:
        """Return the regressors of eq. 6."""
        products = [exog[:, [self.regressors.index(f)]] * covariates for f in self.factors]
        return np.hstack([exog, *products])

    def positions(self, factor: str) -> list[int]:
        """Return where a factor's b_0, b_1, ... of eq. 5 are among `names`."""
        first = len(self.regressors) + self.factors.index(factor) * len(self.covariates)
        return [self.regressors.index(factor), *range(first, first + len(self.covariates))]

    def beta(self, factor: str, covariates: FloatArray, params: FloatArray) -> FloatArray:
        """Return eq. 5. Covariates and parameters run along the last axes; the rest broadcast."""
        b = params[..., self.positions(factor)]
        return b[..., 0] + np.einsum("...k,...k->...", covariates, b[..., 1:])

    def beta_se(self, factor: str, covariates: FloatArray, cov: FloatArray) -> FloatArray:
        """Return the standard error of `beta`, given the parameters' covariance."""
        at = self.positions(factor)
        z = np.concatenate([np.ones((*covariates.shape[:-1], 1)), covariates], axis=-1)
        return np.sqrt(
            np.einsum("...j,...jk,...k->...", z, cov[..., at, :][..., at], z, optimize=True)
        )
