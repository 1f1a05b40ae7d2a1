"""OLS on a constant and one factor over moving windows, the case of most large runs.

The kernel takes eight assets at a time from the returns where they lie, and writes each wanted
path once, in its final place. The windows' sums are built as in `least_squares.window_paths`.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided

from .._util.typing import BoolArray
from ._algebra import EXACT_FIT, SINGULAR, FloatArray, IntArray, aligned_zeros
from ._compile import inlined, lean_kernel
from ._lanes import WIDTH, Lanes, filled, load, prefetch, sqrt, store, transpose, where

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
_TILE = WIDTH * WIDTH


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


class _Work(NamedTuple):
    group: FloatArray  # the eight assets' returns, date by date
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
    for i in range(6):
        store(tails, (6 * row + i) * WIDTH, sums[i])


@inlined
def _with_saved(sums: _Sums, tails: FloatArray, row: int) -> _Sums:
    at = 6 * row * WIDTH
    return _Sums(
        sums.nobs + load(tails, at),
        sums.x + load(tails, at + WIDTH),
        sums.xx + load(tails, at + 2 * WIDTH),
        sums.y + load(tails, at + 3 * WIDTH),
        sums.xy + load(tails, at + 4 * WIDTH),
        sums.yy + load(tails, at + 5 * WIDTH),
    )


@inlined
def _gather(y: FloatArray, row_step: int, asset_step: int, count: int, group: FloatArray) -> None:
    """Copy the first `count` assets into `group`, date by date, with NaN in the spare lanes."""
    dates, done = len(group) // WIDTH, 0
    if count == WIDTH and row_step == 1:
        done = dates - dates % WIDTH
        for t in range(0, done, WIDTH):
            transpose(y, t, asset_step, group, t * WIDTH, WIDTH)
    elif count == WIDTH and asset_step == 1:
        done = dates
        for t in range(dates):
            store(group, t * WIDTH, load(y, t * row_step))
    for t in range(done, dates):
        store(group, t * WIDTH, filled(np.nan))
        for n in range(count):
            group[t * WIDTH + n] = y[t * row_step + n * asset_step]


@inlined
def _scatter(tile: FloatArray, rows: int, count: int, path: FloatArray, at: int, step: int) -> None:
    """Copy the first `rows` dates of `count` assets to `path`, where assets are `step` apart."""
    if rows == WIDTH and count == WIDTH:
        transpose(tile, 0, WIDTH, path, at, step)
        return
    for n in range(count):
        for t in range(rows):
            path[at + n * step + t] = tile[t * WIDTH + n]


@inlined
def _survey(group: FloatArray, factor: FloatArray, totals: Totals, at: int) -> Lanes:
    """Fill in the totals that need no regression, and return the first complete rows."""
    first = entry = filled(len(factor))
    last, nobs, low, high = filled(-1), filled(0), filled(np.inf), filled(-np.inf)
    for t in range(len(factor)):
        returns = load(group, t * WIDTH)
        seen = returns == returns
        first, last = where(seen & (t < first), t, first), where(seen, t, last)
        low, high = where(returns < low, returns, low), where(high < returns, returns, high)
        if not np.isnan(factor[t]):
            entry, nobs = where(seen & (t < entry), t, entry), where(seen, nobs + 1, nobs)
    for i, lanes in enumerate((first, last, nobs, low, high)):
        store(totals[i], at, lanes)
    return entry


@lean_kernel
def _windows(
    y: FloatArray,
    row_step: int,
    asset_step: int,
    assets: int,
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
    dates, most_wanted = len(factor), wanted[-1]
    group, tiles, tails, is_last = work
    for start in range(0, assets, WIDTH):
        count = min(WIDTH, assets - start)
        _gather(y[start * asset_step :], row_step, asset_step, count, group)
        entry, last = _survey(group, factor, totals, start), load(totals.last, start)
        end = last if until_last else filled(dates)
        for n in range(count):
            is_last[int(totals.last[start + n])] = True

        head, split, out = _no_rows(), 0, 0
        for t in range(dates):
            # The next assets come from memory while these are computed.
            lane = t % WIDTH if row_step == 1 else WIDTH - 1
            prefetch(y, (start + WIDTH + lane) * asset_step + t * row_step)
            if starts[t] > split:
                head, tail, split = _no_rows(), _no_rows(), t
                for j in range(1, t - starts[t] + 1):
                    tail = _with_row(tail, load(group, (t - j) * WIDTH), factor[t - j])
                    _save(tail, tails, j)
            head = _with_row(head, load(group, t * WIDTH), factor[t])
            reported = out < len(rows) and rows[out] == t
            if not (reported or is_last[t]):
                continue

            # Sums of squares about the mean are all times nobs here, which saves divisions.
            nobs, sx, sxx, sy, sxy, syy = _with_saved(head, tails, split - starts[t])
            spread, cross = nobs * sxx - sx * sx, nobs * sxy - sx * sy
            ready = (min_nobs[t] <= nobs) & (entry <= listed_by[t]) & (t <= end)
            ready = ready & (SINGULAR * nobs * sxx < spread)
            df = where(nobs < 3, 1.0, nobs - 2)
            inverse = where(ready, 1 / (spread * df), np.nan)
            beta = cross * df * inverse
            at = out % WIDTH * WIDTH
            store(tiles, at, beta)
            if most_wanted > 0 or is_last[t]:
                tss = nobs * syy - sy * sy
                ssr = tss - beta * cross
                ssr = where(ssr < EXACT_FIT * nobs * syy, 0.0, ssr)
                se = sqrt(ssr * inverse)
                store(tiles, _TILE + at, se)
                if most_wanted > 1 or is_last[t]:
                    share = 1 / nobs
                    alpha, scale = (sy - beta * sx) * share, ssr * share / (nobs - 2)
                    store(tiles, 2 * _TILE + at, alpha)
                    store(tiles, 3 * _TILE + at, se * sqrt(sxx * share))
                    store(tiles, 4 * _TILE + at, 1 - ssr / tss)
                    store(tiles, 5 * _TILE + at, sqrt(scale))
                    store(tiles, 6 * _TILE + at, where(ready, nobs, np.nan))
                    store(tiles, 7 * _TILE + at, scale)
                    store(tiles, 8 * _TILE + at, nobs)
                    if is_last[t]:
                        is_last[t] = False
                        for i, lanes in enumerate((alpha, beta, scale, nobs)):
                            final = totals[5 + i]
                            store(final, start, where(last == t, lanes, load(final, start)))
            if reported:
                for i in wanted:
                    prefetch(paths[i], (start + WIDTH) * len(rows) + out * WIDTH)
                out += 1
                if out % WIDTH == 0 or out == len(rows):
                    held = (out - 1) % WIDTH + 1
                    to = start * len(rows) + out - held
                    for i in wanted:
                        _scatter(tiles[i * _TILE :], held, count, paths[i], to, len(rows))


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
    # As one line of memory, every layout needs the same compiled code.
    row_step, asset_step = (stride // y.itemsize for stride in y.strides)
    extent = (dates - 1) * row_step + (assets - 1) * asset_step + 1
    line = as_strided(y, (extent,), (y.itemsize,), writeable=False)
    if any(p.shape != (len(rows), assets) or not p.flags.f_contiguous for p in paths.values()):
        raise ValueError("paths must be Fortran-ordered arrays of shape (rows, assets).")
    totals = np.full((len(Totals._fields), assets + WIDTH), np.nan)
    longest = int(np.max(np.arange(dates) - starts, where=starts > 0, initial=0))
    sizes = dates * WIDTH, len(PATHS) * _TILE, (longest + 1) * len(_Sums._fields) * WIDTH
    work = _Work(*map(aligned_zeros, sizes), np.zeros(dates + 1, dtype=bool))
    _windows(
        line,
        row_step,
        asset_step,
        assets,
        np.array(factor),
        starts,
        min_nobs.astype(float),
        listed_by.astype(float),
        rows,
        until_last,
        tuple(paths[name].ravel("F") if name in paths else np.empty(0) for name in PATHS),
        np.array(sorted(map(PATHS.index, paths))),
        Totals(*totals),
        work,
    )
    return Totals(*totals[:, :assets])
