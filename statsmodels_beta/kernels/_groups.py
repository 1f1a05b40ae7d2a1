"""Moving groups of eight assets from the user's memory into lanes, and from lanes into paths."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ._algebra import FloatArray
from ._compile import inlined
from ._lanes import WIDTH, Lanes, filled, load, prefetch, store, transposed

_AHEAD = 4 * WIDTH  # Memory is asked for so many rows before they are needed.


class Returns(NamedTuple):
    """Returns in any layout as one row of memory, so that all need the same compiled code."""

    line: FloatArray
    row_step: int
    asset_step: int
    assets: int

    @classmethod
    def of(cls, y: FloatArray) -> "Returns":
        """View an array (dates, assets), which is copied only if it runs backwards in memory."""
        if y.dtype != np.float64 or not y.flags.aligned or min(y.strides) < 0:
            y = np.array(y, dtype=np.float64)
        (dates, assets), (row_step, asset_step) = y.shape, (s // y.itemsize for s in y.strides)
        extent = (dates - 1) * row_step + (assets - 1) * asset_step + 1
        line = as_strided(y, (extent,), (y.itemsize,), writeable=False)
        return cls(line[None], row_step, asset_step, assets)


@inlined
def _turned(table: FloatArray, row: int, column: int, step: int) -> tuple[Lanes, ...]:
    """Return the transpose of eight runs of a table's row, each `step` after the last."""
    return transposed(
        (
            load(table, row, column),
            load(table, row, column + step),
            load(table, row, column + 2 * step),
            load(table, row, column + 3 * step),
            load(table, row, column + 4 * step),
            load(table, row, column + 5 * step),
            load(table, row, column + 6 * step),
            load(table, row, column + 7 * step),
        )
    )


@inlined
def gather(y: Returns, start: int, count: int, group: FloatArray) -> None:
    """Copy `count` assets from `start` on into `group`, with NaN in any spare lanes."""
    dates, origin, done = len(group), start * y.asset_step, 0
    if count == WIDTH and y.row_step == 1:
        done = dates - dates % WIDTH
        for t in range(0, done, WIDTH):
            square = _turned(y.line, 0, origin + t, y.asset_step)
            for i in range(WIDTH):
                store(group, t + i, 0, square[i])
    elif count == WIDTH and y.asset_step == 1:
        done = dates
        for t in range(dates):
            store(group, t, 0, load(y.line, 0, origin + t * y.row_step))
            prefetch(y.line, 0, origin + (t + _AHEAD) * y.row_step + WIDTH - 1)
    for t in range(done, dates):
        store(group, t, 0, filled(np.nan))
        for n in range(count):
            group[t, n] = y.line[0, origin + t * y.row_step + n * y.asset_step]


@inlined
def scatter(
    tiles: FloatArray, tile: int, path: FloatArray, start: int, count: int, first: int, held: int
) -> None:
    """Write a tile of `count` assets from `start` on, at `held` reported rows from `first` on."""
    if held == WIDTH and count == WIDTH:
        square = _turned(tiles, tile, 0, WIDTH)
        for n in range(WIDTH):
            store(path, start + n, first, square[n])
            prefetch(path, start + n, first + _AHEAD)
        return
    for n in range(count):
        for j in range(held):
            path[start + n, first + j] = tiles[tile, j * WIDTH + n]
