"""OLS on a constant and one factor as of every date, the case of most large runs.

The kernel takes eight assets at a time from the returns where they lie, and writes each wanted
path once, in its final place. The windows' sums are built as in `least_squares.window_paths`.

Assets without gaps all have the same sums of the factor. The first such group records them, and
later ones, for which the code below is `shared`, read them back. Every digit is the same.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .._util.typing import BoolArray
from ._algebra import EXACT_FIT, SINGULAR, FloatArray, IntArray, aligned_zeros
from ._compile import inlined, lean_kernel
from ._groups import Returns, gather, scatter
from ._lanes import WIDTH, Lanes, filled, load, sqrt, store, where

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
    market: FloatArray  # by date, the weight, x, xx and `_inverse` of a group without gaps
    decay: FloatArray  # one row, with room for a whole last group
    is_last: BoolArray  # whether one of the eight has its last return at a date


class _Job(NamedTuple):
    y: Returns
    factor: FloatArray
    rules: Rules
    rows: IntArray
    until_last: bool
    paths: tuple[FloatArray, ...]  # one for each of `PATHS`, as (assets, rows)
    wanted: IntArray  # the increasing positions of those to write
    totals: Totals
    work: _Work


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
def _is_complete(returns: Lanes, factor: float) -> Lanes:
    return (returns == returns) & (filled(factor) == factor)


@inlined
def _with_row(sums: _Sums, returns: Lanes, factor: float, shared: bool) -> _Sums:
    if shared:
        weight, x, xx, y, xy, yy = sums
        return _Sums(weight, x, xx, y + returns, xy + factor * returns, yy + returns * returns)
    complete = _is_complete(returns, factor)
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
        sums = _with_row(sums, kept, factor[s], False)
    return sums


@inlined
def _save(sums: _Sums, tails: FloatArray, row: int, shared: bool) -> None:
    if not shared:
        store(tails, row, 0, sums.weight)
        store(tails, row, WIDTH, sums.x)
        store(tails, row, 2 * WIDTH, sums.xx)
    store(tails, row, 3 * WIDTH, sums.y)
    store(tails, row, 4 * WIDTH, sums.xy)
    store(tails, row, 5 * WIDTH, sums.yy)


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
def _survey(
    group: FloatArray, factor: FloatArray, totals: Totals, start: int
) -> tuple[Lanes, bool]:
    """Fill in the totals that need no regression.

    Return the first complete rows, and whether all rows of all eight assets are complete.
    """
    dates, nobs, low, high = len(group), filled(0), filled(np.inf), filled(-np.inf)
    for t in range(dates):
        returns = load(group, t, 0)
        low, high = where(returns < low, returns, low), where(high < returns, returns, high)
        nobs = nobs + where(_is_complete(returns, factor[t]), 1.0, 0.0)
    store(totals.nobs, 0, start, nobs)
    store(totals.low, 0, start, low)
    store(totals.high, 0, start, high)
    full = True
    for n in range(WIDTH):
        full = full and totals.nobs[0, start + n] == dates
    first, entry, last = filled(0), filled(0), filled(dates - 1)
    if not full:
        first, entry, last = filled(dates), filled(dates), filled(-1)
        for t in range(dates):
            returns = load(group, t, 0)
            seen = returns == returns
            first, last = where(seen & (t < first), t, first), where(seen, t, last)
            entry = where(_is_complete(returns, factor[t]) & (t < entry), t, entry)
    store(totals.first, 0, start, first)
    store(totals.last, 0, start, last)
    return entry, full


@inlined
def _degrees_of_freedom(nobs: Lanes) -> Lanes:
    return where(nobs < 3, 1.0, nobs - 2)


@inlined
def _inverse(sums: _Sums, nobs: Lanes, allowed: Lanes) -> Lanes:
    """Return the one quotient that beta and its error need, or NaN where there is no estimate."""
    spread = sums.weight * sums.xx - sums.x * sums.x
    ready = allowed & (SINGULAR * sums.weight * sums.xx < spread)
    return where(ready, 1 / (spread * _degrees_of_freedom(nobs)), np.nan)


@inlined
def _solve(sums: _Sums, nobs: Lanes, inverse: Lanes, upto: int, tiles: FloatArray, at: int) -> None:
    """Put one date's estimates in the tiles: at least those of `PATHS` as far as `upto`.

    Sums of squares about the mean are all times the total weight here, which saves divisions.
    """
    weight, sx, sxx, sy, sxy, syy = sums
    cross, df = weight * sxy - sx * sy, _degrees_of_freedom(nobs)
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
    store(tiles, _WINDOW_NOBS, at, where(beta == beta, nobs, np.nan))
    store(tiles, _SCALE, at, scale)
    store(tiles, _NOBS, at, nobs)


@inlined
def _keep(total: FloatArray, start: int, ending: Lanes, values: Lanes) -> None:
    store(total, 0, start, where(ending, values, load(total, 0, start)))


@inlined
def _one_group(job: _Job, start: int, entry: Lanes, shared: bool, record: bool) -> None:
    """Run through the dates for the assets from `start` on, which are in ``job.work.group``."""
    y, factor, rules, rows, until_last, paths, wanted, totals, work = job
    (group, tiles, tails, market, decay, is_last), starts = work, rules.starts
    count, upto, last = min(WIDTH, y.assets - start), wanted[-1], load(totals.last, 0, start)
    end = last if until_last else filled(len(group))
    for n in range(count):
        is_last[int(totals.last[0, start + n])] = True
    fading = not shared and len(rules.decay) > 0
    head, split, out, nobs, pending = _no_rows(), 0, 0, filled(0), filled(1)
    for t in range(len(group)):
        if starts[t] > split:
            head, tail, split = _no_rows(), _no_rows(), t
            for j in range(1, t - starts[t] + 1):
                tail = _with_row(tail, load(group, t - j, 0), factor[t - j], shared)
                _save(tail, tails, j, shared)
        returns = load(group, t, 0)
        if fading:
            # Decay waits for the next complete row, so no gap makes all weights vanish.
            complete = _is_complete(returns, factor[t])
            due = where(nobs < 1, 1.0, pending * load(decay, 0, start))
            head, pending = _times(head, where(complete, due, 1.0)), where(complete, 1.0, due)
            nobs = where(complete, nobs + 1, nobs)
        head = _with_row(head, returns, factor[t], shared)
        reported, ending = out < len(rows) and rows[out] == t, is_last[t]
        if not (reported or ending):
            continue

        sums, at = _with_saved(head, tails, split - starts[t]), out % WIDTH * WIDTH
        if shared:
            nobs, inverse = filled(market[0, t]), filled(market[3, t])
            sums = _Sums(nobs, filled(market[1, t]), filled(market[2, t]), sums.y, sums.xy, sums.yy)
        else:
            nobs = nobs if fading else sums.weight
            allowed = (rules.min_nobs[t] <= nobs) & (entry <= rules.listed_by[t]) & (t <= end)
            if len(rules.between):
                sums = _within(group, factor, rules, t)
                nobs, allowed = sums.weight, allowed & (filled(2) < sums.weight)
            inverse = _inverse(sums, nobs, allowed)
            if record:  # All lanes are equal, and later dates overwrite the surplus.
                for i, lanes in enumerate((nobs, sums.x, sums.xx, inverse)):
                    store(market, i, t, lanes)
        _solve(sums, nobs, inverse, _NOBS if ending else upto, tiles, at)
        if ending:
            is_last[t] = False
            _keep(totals.alpha, start, last == t, load(tiles, _ALPHA, at))
            _keep(totals.beta, start, last == t, load(tiles, _BETA, at))
            _keep(totals.scale, start, last == t, load(tiles, _SCALE, at))
            _keep(totals.window_nobs, start, last == t, nobs)
        if reported:
            out += 1
            if out % WIDTH == 0 or out == len(rows):
                held = (out - 1) % WIDTH + 1
                for i in wanted:
                    scatter(tiles, i, paths[i], start, count, out - held, held)


@lean_kernel
def _all_groups(job: _Job) -> None:
    plain, recorded = not (len(job.rules.between) or len(job.rules.decay)), False
    for start in range(0, job.y.assets, WIDTH):
        gather(job.y, start, min(WIDTH, job.y.assets - start), job.work.group)
        entry, full = _survey(job.work.group, job.factor, job.totals, start)
        # Each call is inlined, so the compiler drops what its own case does not need.
        if full and recorded:
            _one_group(job, start, entry, True, False)
        else:
            _one_group(job, start, entry, False, full and plain)
            recorded = recorded or (full and plain)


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
    job = _Job(
        Returns.of(y),
        np.array(factor),
        rules,
        rows,
        until_last,
        tuple(paths[name].T if name in paths else np.empty((0, 0)) for name in PATHS),
        np.array(sorted(map(PATHS.index, paths))),
        Totals(*totals),
        _Work(
            group,
            tiles,
            tails,
            np.empty((4, dates + WIDTH)),
            decay,
            np.zeros(dates + 1, dtype=bool),
        ),
    )
    _all_groups(job)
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
