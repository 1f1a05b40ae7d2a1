"""Moving groups of eight assets from the user's memory into lanes, and from lanes into paths."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ._algebra import FloatArray
from ._compile import inlined
from ._lanes import WIDTH, Lanes, filled, load, prefetch, store, transposed, where

_AHEAD = 4 * WIDTH  # Memory is asked for so many rows before they are needed.


class Returns(NamedTuple):
    """Returns in any layout as one row of memory, so that all need the same compiled code."""

    line: FloatArray
    origin: int  # where the first asset's first return is
    row_step: int
    asset_step: int
    assets: int

    @classmethod
    def of(cls, y: FloatArray) -> "Returns":
        """View an array (dates, assets) where it lies."""
        if y.dtype != np.float64 or not y.flags.aligned:
            y = np.array(y, dtype=np.float64)
        row_step, asset_step = (stride // y.itemsize for stride in y.strides)
        reaches = (len(y) - 1) * row_step, (y.shape[1] - 1) * asset_step
        origin = -sum(min(reach, 0) for reach in reaches)
        forwards = y[:: -1 if row_step < 0 else 1, :: -1 if asset_step < 0 else 1]
        line = as_strided(forwards, (sum(map(abs, reaches)) + 1,), (y.itemsize,), writeable=False)
        return cls(line[None], origin, row_step, asset_step, y.shape[1])


class Range(NamedTuple):
    """The lowest and highest return in each lane, and the sum, which is NaN if one is missing."""

    low: Lanes
    high: Lanes
    total: Lanes


@inlined
def _widened(seen: Range, returns: Lanes) -> Range:
    low = where(returns < seen.low, returns, seen.low)
    return Range(low, where(seen.high < returns, returns, seen.high), seen.total + returns)


@inlined
def _turned(line: FloatArray, first: int, step: int) -> tuple[Lanes, ...]:
    """Return the transpose of eight runs of a table of one row, each `step` after the last."""
    return transposed(
        (
            load(line, 0, first),
            load(line, 0, first + step),
            load(line, 0, first + 2 * step),
            load(line, 0, first + 3 * step),
            load(line, 0, first + 4 * step),
            load(line, 0, first + 5 * step),
            load(line, 0, first + 6 * step),
            load(line, 0, first + 7 * step),
        )
    )


@inlined
def gather(y: Returns, start: int, count: int, group: FloatArray) -> Range:
    """Copy `count` assets from `start` on into `group`'s one row, with NaN in any spare lanes."""
    dates, origin, done = group.size // WIDTH, y.origin + start * y.asset_step, 0
    seen = Range(filled(np.inf), filled(-np.inf), filled(0))
    if count == WIDTH and y.row_step == 1:
        done = dates - dates % WIDTH
        for t in range(0, done, WIDTH):
            square = _turned(y.line, origin + t, y.asset_step)
            for i in range(WIDTH):
                store(group, 0, (t + i) * WIDTH, square[i])
                seen = _widened(seen, square[i])
    elif count == WIDTH and y.asset_step == 1:
        done = dates
        for t in range(dates):
            returns = load(y.line, 0, origin + t * y.row_step)
            store(group, 0, t * WIDTH, returns)
            seen = _widened(seen, returns)
            prefetch(y.line, 0, origin + (t + _AHEAD) * y.row_step + WIDTH - 1)
    for t in range(done, dates):
        store(group, 0, t * WIDTH, filled(np.nan))
        for n in range(count):
            group[0, t * WIDTH + n] = y.line[0, origin + t * y.row_step + n * y.asset_step]
        seen = _widened(seen, load(group, 0, t * WIDTH))
    return seen


@inlined
def scatter(
    tiles: FloatArray, tile: int, path: FloatArray, start: int, count: int, first: int, held: int
) -> None:
    """Write `count` assets from `start` on, at `held` reported rows from `first` on.

    Their values begin at position `tile` in the one row of `tiles`.
    """
    if held == WIDTH and count == WIDTH:
        square = _turned(tiles, tile, WIDTH)
        for n in range(WIDTH):
            store(path, start + n, first, square[n])
            prefetch(path, start + n, first + _AHEAD)
        return
    for n in range(count):
        for j in range(held):
            path[start + n, first + j] = tiles[0, tile + j * WIDTH + n]
