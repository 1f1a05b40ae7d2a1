"""OLS on a constant and one factor as of every date, the case of most large runs.

The kernel takes eight assets at a time from the returns where they lie, and writes each wanted
path once, in its final place. The windows' sums are built as in `least_squares.window_paths`.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .._util.typing import BoolArray
from ._algebra import EXACT_FIT, SINGULAR, FloatArray, IntArray, aligned_zeros
from ._compile import inlined, lean_kernel
from ._groups import Returns, gather, prefetch_next, scatter
from ._lanes import WIDTH, Lanes, filled, load, prefetch, sqrt, store, where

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


class Rules(NamedTuple):
    """Which rows each date's regression uses, and with what weights.

    Attributes
    ----------
    starts, min_nobs, listed_by : ndarray
        As in `least_squares.window_paths`.
    between : ndarray
        Empty, or of shape (dates, 2). A date's regression then takes only those rows of its window
        at which the factor lies strictly between the two. `min_nobs` still counts all rows.
    decay : ndarray
        Empty, or for each asset the number by which every row multiplies earlier weights. The
        weights are inverse variances, the newest is 1, and `starts` must be zeros.
    """

    starts: IntArray
    min_nobs: IntArray
    listed_by: IntArray
    between: FloatArray = np.empty((0, 2))
    decay: FloatArray = np.empty(0)


class _Work(NamedTuple):
    group: FloatArray  # dates by the eight assets
    tiles: FloatArray  # for each path, up to eight dates that are not yet written
    tails: FloatArray  # row j sums the j dates before the latest split
    decay: FloatArray  # one row, with room for a whole last group
    is_last: BoolArray  # whether one of the eight has its last return at a date


class _Sums(NamedTuple):
    weight: Lanes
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
    ones = sums.weight + where(complete, 1.0, 0.0)
    return _Sums(ones, sums.x + x, sums.xx + x * x, sums.y + y, sums.xy + x * y, sums.yy + y * y)


@inlined
def _times(sums: _Sums, by: Lanes) -> _Sums:
    weight, x, xx, y, xy, yy = sums
    return _Sums(by * weight, by * x, by * xx, by * y, by * xy, by * yy)


@inlined
def _within(group: FloatArray, factor: FloatArray, rules: Rules, t: int) -> _Sums:
    """Sum the rows that `rules.between` keeps. The bounds move, so each date starts afresh."""
    sums, low, high = _no_rows(), rules.between[t, 0], rules.between[t, 1]
    for s in range(rules.starts[t], t + 1):
        kept = where(
            (low < filled(factor[s])) & (filled(factor[s]) < high), load(group, s, 0), np.nan
        )
        sums = _with_row(sums, kept, factor[s])
    return sums


@inlined
def _save(sums: _Sums, tails: FloatArray, row: int) -> None:
    for i in range(len(sums)):
        store(tails, row, i * WIDTH, sums[i])


@inlined
def _with_saved(sums: _Sums, tails: FloatArray, row: int) -> _Sums:
    return _Sums(
        sums.weight + load(tails, row, 0),
        sums.x + load(tails, row, WIDTH),
        sums.xx + load(tails, row, 2 * WIDTH),
        sums.y + load(tails, row, 3 * WIDTH),
        sums.xy + load(tails, row, 4 * WIDTH),
        sums.yy + load(tails, row, 5 * WIDTH),
    )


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
def _solve(sums: _Sums, nobs: Lanes, allowed: Lanes, upto: int, tiles: FloatArray, at: int) -> None:
    """Put one date's estimates in the tiles: at least those of `PATHS` as far as `upto`.

    Sums of squares about the mean are all times the total weight here, which saves divisions.
    """
    weight, sx, sxx, sy, sxy, syy = sums
    spread, cross = weight * sxx - sx * sx, weight * sxy - sx * sy
    ready, df = allowed & (SINGULAR * weight * sxx < spread), where(nobs < 3, 1.0, nobs - 2)
    inverse = where(ready, 1 / (spread * df), np.nan)
    beta = cross * df * inverse
    store(tiles, _BETA, at, beta)
    if upto == _BETA:
        return
    tss = weight * syy - sy * sy
    ssr = tss - beta * cross
    ssr = where(ssr < EXACT_FIT * weight * syy, 0.0, ssr)
    se = sqrt(ssr * inverse)
    store(tiles, _SE, at, se)
    if upto == _SE:
        return
    share = 1 / weight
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
    y: Returns,
    factor: FloatArray,
    rules: Rules,
    rows: IntArray,
    until_last: bool,
    paths: tuple[FloatArray, ...],
    wanted: IntArray,
    totals: Totals,
    work: _Work,
) -> None:
    (group, tiles, tails, decay, is_last), starts = work, rules.starts
    for start in range(0, y.assets, WIDTH):
        count = min(WIDTH, y.assets - start)
        gather(y, start, count, group)
        entry, last = _survey(group, factor, totals, start), load(totals.last, 0, start)
        end = last if until_last else filled(len(group))
        for n in range(count):
            is_last[int(totals.last[0, start + n])] = True

        head, split, out = _no_rows(), 0, 0
        nobs, pending = filled(0), filled(1)
        for t in range(len(group)):
            prefetch_next(y, start, t)
            if starts[t] > split:
                head, tail, split = _no_rows(), _no_rows(), t
                for j in range(1, t - starts[t] + 1):
                    tail = _with_row(tail, load(group, t - j, 0), factor[t - j])
                    _save(tail, tails, j)
            returns = load(group, t, 0)
            if len(rules.decay):
                # Decay waits for the next complete row, so no gap makes all weights vanish.
                complete = (returns == returns) & (filled(factor[t]) == factor[t])
                due = where(nobs < 1, 1.0, pending * load(decay, 0, start))
                head, pending = _times(head, where(complete, due, 1.0)), where(complete, 1.0, due)
                nobs = where(complete, nobs + 1, nobs)
            head = _with_row(head, returns, factor[t])
            reported = out < len(rows) and rows[out] == t
            if not (reported or is_last[t]):
                continue

            sums, at = _with_saved(head, tails, split - starts[t]), out % WIDTH * WIDTH
            if not len(rules.decay):
                nobs = sums.weight
            allowed = (rules.min_nobs[t] <= nobs) & (entry <= rules.listed_by[t]) & (t <= end)
            if len(rules.between):
                sums = _within(group, factor, rules, t)
                nobs, allowed = sums.weight, allowed & (filled(2) < sums.weight)
            _solve(sums, nobs, allowed, _NOBS if is_last[t] else wanted[-1], tiles, at)
            if is_last[t]:
                is_last[t] = False
                _keep(totals.alpha, start, last == t, load(tiles, _ALPHA, at))
                _keep(totals.beta, start, last == t, load(tiles, _BETA, at))
                _keep(totals.scale, start, last == t, load(tiles, _SCALE, at))
                _keep(totals.window_nobs, start, last == t, nobs)
            if not reported:
                continue
            out += 1
            if out % WIDTH == 0 or out == len(rows):
                held = (out - 1) % WIDTH + 1
                for i in wanted:
                    scatter(tiles, i, paths[i], start, count, out - held, held)
            for i in wanted:
                prefetch(paths[i], start + WIDTH, out * WIDTH)


def fill_paths(
    y: FloatArray,
    factor: FloatArray,
    rules: Rules,
    rows: IntArray,
    paths: Mapping[str, FloatArray],
    until_last: bool = False,
) -> Totals:
    """Fill in `paths`, which maps some of `PATHS` to Fortran-ordered arrays (rows, assets).

    `y` is (dates, assets) in any order. With `until_last`, an asset has no estimate after its last
    return.
    """
    dates, assets = y.shape
    if any(p.shape != (len(rows), assets) or not p.flags.f_contiguous for p in paths.values()):
        raise ValueError("paths must be Fortran-ordered arrays of shape (rows, assets).")
    longest = int(np.max(np.arange(dates) - rules.starts, where=rules.starts > 0, initial=0))
    shapes = (dates, WIDTH), (len(PATHS), WIDTH**2), (longest + 1, len(_Sums._fields) * WIDTH)
    group, tiles, tails = (aligned_zeros(math.prod(shape)).reshape(shape) for shape in shapes)
    decay = np.concatenate([rules.decay, np.ones(WIDTH)])[None]
    totals = np.full((len(Totals._fields), 1, assets + WIDTH), np.nan)
    _windows(
        Returns.of(y),
        np.array(factor),
        rules,
        rows,
        until_last,
        tuple(paths[name].T if name in paths else np.empty((0, 0)) for name in PATHS),
        np.array(sorted(map(PATHS.index, paths))),
        Totals(*totals),
        _Work(group, tiles, tails, decay, np.zeros(dates + 1, dtype=bool)),
    )
    return Totals(*totals[:, 0, :assets])


def all_paths(
    y: FloatArray, x: FloatArray, rules: Rules, rows: IntArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the three arrays that `least_squares` describes, for `x` with the constant first."""
    whole = np.empty((8, y.shape[1], len(rows))).swapaxes(1, 2)
    names = "alphas", "betas", "alphas_se", "betas_se", "nobs", "df_resid", "scale", "rsquared"
    paths = dict(zip(names, whole, strict=True))
    df_resid = paths.pop("df_resid")
    fill_paths(y, np.where(np.isnan(x[:, 0]), np.nan, x[:, 1]), rules, rows, paths)
    np.subtract(paths["nobs"], 2, out=df_resid)
    return whole[:2], whole[2:4], whole[4:]
