"""OLS on a constant and one factor over moving windows, the case of most large runs.

The kernel takes eight assets at a time from the returns where they lie, and writes each wanted
path once, in its final place. The windows' sums are built as in `least_squares.window_paths`.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided

from .._util.typing import BoolArray
from ._algebra import EXACT_FIT, SINGULAR, FloatArray, IntArray, aligned_zeros
from ._compile import inlined, lean_kernel
from ._lanes import WIDTH, Lanes, filled, load, prefetch, sqrt, store, transposed, where

#: The paths that the kernel can write. Only ``nobs`` has values where there is no beta.
PATHS = (
    "betas",
    "betas_se",
    "alphas",
    "alphas_se",
    "rsquared",
    "resid_std",
    "window_nobs",
    "scale",
    "nobs",
)
_BETA, _SE, _ALPHA, _ALPHA_SE, _RSQUARED, _STD, _WINDOW_NOBS, _SCALE, _NOBS = range(len(PATHS))


class Totals(NamedTuple):
    """What the kernel learns of each asset on its way.

    Attributes
    ----------
    first, last : ndarray
        The rows of the first and last returns; without any, the number of dates and -1.
    nobs : ndarray
        The number of complete rows.
    low, high : ndarray
        The lowest and highest returns; without any, inf and -inf.
    alpha, beta, scale, window_nobs : ndarray
        The regression at the last return.
    """

    first: FloatArray
    last: FloatArray
    nobs: FloatArray
    low: FloatArray
    high: FloatArray
    alpha: FloatArray
    beta: FloatArray
    scale: FloatArray
    window_nobs: FloatArray


class _Returns(NamedTuple):
    """Returns in any layout as one row of memory, so that all need the same compiled code."""

    line: FloatArray
    row_step: int
    asset_step: int
    assets: int


class _Work(NamedTuple):
    group: FloatArray  # dates by the eight assets
    tiles: FloatArray  # for each path, up to eight dates that are not yet written
    tails: FloatArray  # row j sums the j dates before the latest split
    is_last: BoolArray  # whether one of the eight has its last return at a date


class _Sums(NamedTuple):
    nobs: Lanes
    x: Lanes
    xx: Lanes
    y: Lanes
    xy: Lanes
    yy: Lanes


@inlined
def _no_rows() -> _Sums:
    zero = filled(0.0)
    return _Sums(zero, zero, zero, zero, zero, zero)


@inlined
def _with_row(sums: _Sums, returns: Lanes, factor: float) -> _Sums:
    complete = (returns == returns) & (filled(factor) == factor)
    x, y = where(complete, factor, 0.0), where(complete, returns, 0.0)
    nobs = sums.nobs + where(complete, 1.0, 0.0)
    return _Sums(nobs, sums.x + x, sums.xx + x * x, sums.y + y, sums.xy + x * y, sums.yy + y * y)


@inlined
def _save(sums: _Sums, tails: FloatArray, row: int) -> None:
    for i in range(len(sums)):
        store(tails, row, i * WIDTH, sums[i])


@inlined
def _with_saved(sums: _Sums, tails: FloatArray, row: int) -> _Sums:
    return _Sums(
        sums.nobs + load(tails, row, 0),
        sums.x + load(tails, row, WIDTH),
        sums.xx + load(tails, row, 2 * WIDTH),
        sums.y + load(tails, row, 3 * WIDTH),
        sums.xy + load(tails, row, 4 * WIDTH),
        sums.yy + load(tails, row, 5 * WIDTH),
    )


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
def _gather(y: _Returns, start: int, count: int, group: FloatArray) -> None:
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
    for t in range(done, dates):
        store(group, t, 0, filled(np.nan))
        for n in range(count):
            group[t, n] = y.line[0, origin + t * y.row_step + n * y.asset_step]


@inlined
def _scatter(
    tiles: FloatArray, tile: int, path: FloatArray, start: int, count: int, first: int, held: int
) -> None:
    """Write a tile of `count` assets from `start` on, at `held` reported rows from `first` on."""
    if held == WIDTH and count == WIDTH:
        square = _turned(tiles, tile, 0, WIDTH)
        for n in range(WIDTH):
            store(path, start + n, first, square[n])
        return
    for n in range(count):
        for j in range(held):
            path[start + n, first + j] = tiles[tile, j * WIDTH + n]


@inlined
def _survey(group: FloatArray, factor: FloatArray, totals: Totals, start: int) -> Lanes:
    """Fill in the totals that need no regression, and return the first complete rows."""
    first = entry = filled(len(factor))
    last, nobs, low, high = filled(-1), filled(0), filled(np.inf), filled(-np.inf)
    for t in range(len(factor)):
        returns = load(group, t, 0)
        seen = returns == returns
        first, last = where(seen & (t < first), t, first), where(seen, t, last)
        low, high = where(returns < low, returns, low), where(high < returns, returns, high)
        if not np.isnan(factor[t]):
            entry, nobs = where(seen & (t < entry), t, entry), where(seen, nobs + 1, nobs)
    store(totals.first, 0, start, first)
    store(totals.last, 0, start, last)
    store(totals.nobs, 0, start, nobs)
    store(totals.low, 0, start, low)
    store(totals.high, 0, start, high)
    return entry


@inlined
def _solve(sums: _Sums, allowed: Lanes, upto: int, tiles: FloatArray, at: int) -> None:
    """Put one date's estimates in the tiles: at least those of `PATHS` as far as `upto`.

    Sums of squares about the mean are all times nobs here, which saves divisions.
    """
    nobs, sx, sxx, sy, sxy, syy = sums
    spread, cross = nobs * sxx - sx * sx, nobs * sxy - sx * sy
    ready, df = allowed & (SINGULAR * nobs * sxx < spread), where(nobs < 3, 1.0, nobs - 2)
    inverse = where(ready, 1 / (spread * df), np.nan)
    beta = cross * df * inverse
    store(tiles, _BETA, at, beta)
    if upto == _BETA:
        return
    tss = nobs * syy - sy * sy
    ssr = tss - beta * cross
    ssr = where(ssr < EXACT_FIT * nobs * syy, 0.0, ssr)
    se = sqrt(ssr * inverse)
    store(tiles, _SE, at, se)
    if upto == _SE:
        return
    share = 1 / nobs
    scale = ssr * share / (nobs - 2)
    store(tiles, _ALPHA, at, (sy - beta * sx) * share)
    store(tiles, _ALPHA_SE, at, se * sqrt(sxx * share))
    store(tiles, _RSQUARED, at, 1 - ssr / tss)
    store(tiles, _STD, at, sqrt(scale))
    store(tiles, _WINDOW_NOBS, at, where(ready, nobs, np.nan))
    store(tiles, _SCALE, at, scale)
    store(tiles, _NOBS, at, nobs)


@inlined
def _keep(total: FloatArray, start: int, ending: Lanes, values: Lanes) -> None:
    store(total, 0, start, where(ending, values, load(total, 0, start)))


@lean_kernel
def _windows(
    y: _Returns,
    factor: FloatArray,
    starts: IntArray,
    min_nobs: FloatArray,
    listed_by: FloatArray,
    rows: IntArray,
    until_last: bool,
    paths: tuple[FloatArray, ...],
    wanted: IntArray,
    totals: Totals,
    work: _Work,
) -> None:
    group, tiles, tails, is_last = work
    for start in range(0, y.assets, WIDTH):
        count = min(WIDTH, y.assets - start)
        _gather(y, start, count, group)
        entry, last = _survey(group, factor, totals, start), load(totals.last, 0, start)
        end = last if until_last else filled(len(group))
        for n in range(count):
            is_last[int(totals.last[0, start + n])] = True

        head, split, out = _no_rows(), 0, 0
        for t in range(len(group)):
            # The next assets come from memory while these are computed.
            lane = t % WIDTH if y.row_step == 1 else WIDTH - 1
            prefetch(y.line, 0, (start + WIDTH + lane) * y.asset_step + t * y.row_step)
            if starts[t] > split:
                head, tail, split = _no_rows(), _no_rows(), t
                for j in range(1, t - starts[t] + 1):
                    tail = _with_row(tail, load(group, t - j, 0), factor[t - j])
                    _save(tail, tails, j)
            head = _with_row(head, load(group, t, 0), factor[t])
            reported = out < len(rows) and rows[out] == t
            if not (reported or is_last[t]):
                continue

            sums, at = _with_saved(head, tails, split - starts[t]), out % WIDTH * WIDTH
            allowed = (min_nobs[t] <= sums.nobs) & (entry <= listed_by[t]) & (t <= end)
            _solve(sums, allowed, _NOBS if is_last[t] else wanted[-1], tiles, at)
            if is_last[t]:
                is_last[t] = False
                _keep(totals.alpha, start, last == t, load(tiles, _ALPHA, at))
                _keep(totals.beta, start, last == t, load(tiles, _BETA, at))
                _keep(totals.scale, start, last == t, load(tiles, _SCALE, at))
                _keep(totals.window_nobs, start, last == t, sums.nobs)
            if not reported:
                continue
            out += 1
            if out % WIDTH == 0 or out == len(rows):
                held = (out - 1) % WIDTH + 1
                for i in wanted:
                    _scatter(tiles, i, paths[i], start, count, out - held, held)
            for i in wanted:
                prefetch(paths[i], start + WIDTH, out * WIDTH)


def market_model_windows(
    y: FloatArray,
    factor: FloatArray,
    starts: IntArray,
    min_nobs: IntArray,
    listed_by: IntArray,
    rows: IntArray,
    paths: Mapping[str, FloatArray],
    until_last: bool = False,
) -> Totals:
    """Fill in `paths`, which maps some of `PATHS` to Fortran-ordered arrays (rows, assets).

    `y` is (dates, assets) in any order. The windows are those of `least_squares.window_paths`.
    With `until_last`, an asset has no estimate after its last return.
    """
    dates, assets = y.shape
    if y.dtype != np.float64 or not y.flags.aligned or min(y.strides) < 0:
        y = np.array(y, dtype=np.float64)
    if any(p.shape != (len(rows), assets) or not p.flags.f_contiguous for p in paths.values()):
        raise ValueError("paths must be Fortran-ordered arrays of shape (rows, assets).")
    row_step, asset_step = (stride // y.itemsize for stride in y.strides)
    extent = (dates - 1) * row_step + (assets - 1) * asset_step + 1
    line = as_strided(y, (extent,), (y.itemsize,), writeable=False)[None]
    longest = int(np.max(np.arange(dates) - starts, where=starts > 0, initial=0))
    shapes = (dates, WIDTH), (len(PATHS), WIDTH**2), (longest + 1, len(_Sums._fields) * WIDTH)
    group, tiles, tails = (aligned_zeros(math.prod(shape)).reshape(shape) for shape in shapes)
    totals = np.full((len(Totals._fields), 1, assets + WIDTH), np.nan)
    _windows(
        _Returns(line, row_step, asset_step, assets),
        np.array(factor),
        starts,
        min_nobs.astype(float),
        listed_by.astype(float),
        rows,
        until_last,
        tuple(paths[name].T if name in paths else np.empty((0, 0)) for name in PATHS),
        np.array(sorted(map(PATHS.index, paths))),
        Totals(*totals),
        _Work(group, tiles, tails, np.zeros(dates + 1, dtype=bool)),
    )
    return Totals(*totals[:, 0, :assets])
