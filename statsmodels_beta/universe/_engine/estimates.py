"""What a method returns for a block of assets, or for all of them."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._util.errors import EstimationError
from ..._util.typing import FloatArray, IntArray
from ...inputs._wide import Extremes
from .parallel import stop_if_cancelled

OK = "ok"

#: Stands in for the betas or their errors if the user did not ask for them.
NOT_KEPT: FloatArray = np.empty((0, 0, 0))


def empty_path(shape: tuple[int, ...], rows: int, assets: int) -> FloatArray:
    """Allocate a path. An asset's dates lie together, so that threads write to separate pages."""
    return np.empty((*shape, assets, rows)).swapaxes(-1, -2)


def latest_rows(path: FloatArray) -> IntArray:
    """Return the last row at which each column is not NaN, or -1."""
    rows = np.full(path.shape[1], len(path) - 1)
    for n in np.flatnonzero(np.isnan(path[-1:]).any(axis=0)).tolist():
        present = np.flatnonzero(~np.isnan(path[:, n]))
        rows[n] = present[-1] if len(present) else -1
    return rows


def values_at(path: FloatArray, rows: IntArray) -> FloatArray:
    """Return each column's value at its own row, or NaN where that is -1."""
    values, columns = np.full(len(rows), np.nan), np.flatnonzero(rows >= 0)
    values[columns] = path[rows[columns], columns]
    return values


@dataclass(eq=False)
class Estimates:
    """The arrays behind `UniverseResults`.

    Attributes
    ----------
    betas, se : ndarray
        Of shape (factors, rows, assets). A block has both; the whole may have `NOT_KEPT`.
    params : ndarray
        Of shape (assets, parameters).
    reasons : dict
        For the position of each asset that failed, why.
    nobs : ndarray
        Each asset's number of complete rows, which the engine fills in.
    extras : dict of ndarray
        Further paths by name, each of shape (rows, assets) or (factors, rows, assets).
    extremes : Extremes or None
        Those of the returns, if the method `surveys_returns`.
    """

    betas: FloatArray
    se: FloatArray
    params: FloatArray
    reasons: dict[int, str] = field(default_factory=dict)
    nobs: IntArray = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    extras: dict[str, FloatArray] = field(default_factory=dict)
    extremes: Extremes | None = None

    @property
    def paths(self) -> dict[str, FloatArray]:
        """Every array whose last two axes are rows and assets, by its public name."""
        paths = {"betas": self.betas, "betas_se": self.se, **self.extras}
        return {name: path for name, path in paths.items() if path is not NOT_KEPT}

    @classmethod
    def empty(
        cls, shapes: Mapping[str, tuple[int, ...]], rows: int, assets: int, params: int
    ) -> "Estimates":
        """Allocate the paths in `shapes`, which gives each one's axes before rows and assets."""
        extras = {name: empty_path(shape, rows, assets) for name, shape in shapes.items()}
        betas, se = extras.pop("betas", NOT_KEPT), extras.pop("betas_se", NOT_KEPT)
        nobs = np.empty(assets, dtype=np.int64)
        return cls(betas, se, np.empty((assets, params)), nobs=nobs, extras=extras)

    def widened(self, assets: int) -> "Estimates":
        """Allocate estimates like these for another number of assets."""
        shapes = {name: path.shape[:-2] for name, path in self.paths.items()}
        rows = next(iter(self.paths.values())).shape[-2]
        return self.empty(shapes, rows, assets, self.params.shape[1])

    def place(self, part: "Estimates", assets: slice | IntArray) -> None:
        """Copy in everything about some assets."""
        for name, path in self.paths.items():
            path[..., assets] = part.paths[name]
        self.params[assets], self.nobs[assets] = part.params, part.nobs
        if part.reasons:
            positions = np.arange(len(self.nobs))[assets]
            self.reasons.update({int(positions[n]): why for n, why in part.reasons.items()})

    def insert(self, part: "Estimates", rows: slice, assets: IntArray) -> None:
        """Copy in the estimates of some assets at some rows, but not those that failed."""
        good = np.setdiff1d(np.arange(len(assets)), list(part.reasons))
        for name, path in self.paths.items():
            path[..., rows, assets[good]] = part.paths[name][..., good]
        self.params[assets[good]] = part.params[good]
        self.reasons.update({assets[n]: why for n, why in part.reasons.items()})

    def take_last_betas_as_params(self) -> None:
        """Replace `params` by each asset's last reported betas."""
        self.params = np.column_stack([values_at(path, latest_rows(path)) for path in self.betas])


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
