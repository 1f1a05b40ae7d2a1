"""What a method returns for a block of assets, or for all of them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._util.errors import EstimationError
from ..._util.typing import FloatArray, IntArray
from .parallel import stop_if_cancelled

OK = "ok"


@dataclass(eq=False)
class Estimates:
    """The arrays behind `UniverseResults`.

    Attributes
    ----------
    betas, se : ndarray
        Of shape (factors, rows, assets).
    params : ndarray
        Of shape (assets, parameters).
    reasons : dict
        For the position of each asset that failed, why.
    nobs : ndarray
        Each asset's number of complete rows, which the engine fills in.
    extras : dict of ndarray
        Further paths by name, each of shape (rows, assets) or (factors, rows, assets).
    """

    betas: FloatArray
    se: FloatArray
    params: FloatArray
    reasons: dict[int, str] = field(default_factory=dict)
    nobs: IntArray = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    extras: dict[str, FloatArray] = field(default_factory=dict)

    @property
    def paths(self) -> dict[str, FloatArray]:
        """Every array whose last two axes are rows and assets, by its public name."""
        return {"betas": self.betas, "betas_se": self.se, **self.extras}

    def insert(self, part: "Estimates", rows: slice, assets: IntArray) -> None:
        """Copy in the estimates of some assets at some rows, but not those that failed."""
        good = np.setdiff1d(np.arange(len(assets)), list(part.reasons))
        for name, path in self.paths.items():
            path[..., rows, assets[good]] = part.paths[name][..., good]
        self.params[assets[good]] = part.params[good]
        self.reasons.update({assets[n]: why for n, why in part.reasons.items()})

    def take_last_betas_as_params(self) -> None:
        """Replace `params` by each asset's last reported betas."""
        factors, _, assets = self.betas.shape
        self.params = np.full((assets, factors), np.nan)
        for row in self.betas.transpose(1, 2, 0):
            np.copyto(self.params, row, where=~np.isnan(row))


def each_asset(
    assets: Iterable[int], fit: Callable[[int], Any], reasons: dict[int, str]
) -> Iterator[tuple[int, Any]]:
    """Yield each asset's position with its `fit`, or note in `reasons` why its model refused."""
    for n in assets:
        stop_if_cancelled()
        try:
            fitted = fit(n)
        except EstimationError as error:
            reasons[n] = error.reason
        else:
            yield n, fitted
