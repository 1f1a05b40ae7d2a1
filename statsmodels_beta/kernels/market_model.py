"""OLS on a constant and one factor as of every date, the case of most large runs.

The kernel takes eight assets at a time from the returns where they lie, and writes each wanted
path once, in its final place. The windows' sums are built as in `least_squares.window_paths`.

Assets without gaps all have the same sums of the factor. The first such group records them, and
later ones, for which the code below is `shared`, read them back. Every digit is the same.
"""

import sys
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ._algebra import EXACT_FIT, SINGULAR, FloatArray, IntArray, aligned_zeros
from ._compile import inlined, lean_kernel
from ._groups import Returns, gather, scatter
from ._lanes import WIDTH, Lanes, everywhere, filled, load, repeat, sqrt, store, where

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
    """One thread's memory. Each table is one row, so that the compiler knows its steps."""

    group: FloatArray  # by date, the eight assets
    tiles: FloatArray  # for each path, up to eight dates that are not yet written
    tails: FloatArray  # entry j sums the j dates before the latest split
    market: FloatArray  # by date, the weight, x, xx, df and `_inverse` of a group without gaps


class _Job(NamedTuple):
    y: Returns
    factor: FloatArray
    rules: Rules
    rows: IntArray
    places: IntArray  # each date's place in a tile, or -1 if it is not reported
    until_last: bool
    paths: tuple[FloatArray, ...]  # one for each of `PATHS`, as (assets, rows)
    wanted: IntArray  # the increasing positions of those to write
    totals: Totals
    decay: FloatArray  # one row, with room for a whole last group
    factor_has_gaps: bool


class _Sums(NamedTuple):
    weight: Lanes
    x: Lanes
    xx: Lanes
    y: Lanes
    xy: Lanes
    yy: Lanes


# How many floats an entry takes in `_Work`. A tile has a spare place after its eight dates.
_SUMS = len(_Sums._fields) * WIDTH
_SPARE = WIDTH * WIDTH
_TILE = _SPARE + WIDTH
_RECORDED = 5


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
            (low < filled(factor[s])) & (filled(factor[s]) < high),
            load(group, 0, s * WIDTH),
            np.nan,
        )
        sums = _with_row(sums, kept, factor[s], False)
    return sums


@inlined
def _save_tails(work: _Work, factor: FloatArray, first: int, split: int, shared: bool) -> None:
    """Sum backwards from the date before `split` to `first`, and save every step."""
    sums = _no_rows()
    for j in range(1, split - first + 1):
        t, at = split - j, j * _SUMS
        sums = _with_row(sums, load(work.group, 0, t * WIDTH), factor[np.uint64(t)], shared)
        if not shared:
            store(work.tails, 0, at, sums.weight)
            store(work.tails, 0, at + WIDTH, sums.x)
            store(work.tails, 0, at + 2 * WIDTH, sums.xx)
        store(work.tails, 0, at + 3 * WIDTH, sums.y)
        store(work.tails, 0, at + 4 * WIDTH, sums.xy)
        store(work.tails, 0, at + 5 * WIDTH, sums.yy)


@inlined
def _with_tail(sums: _Sums, tails: FloatArray, length: int) -> _Sums:
    at = length * _SUMS
    return _Sums(
        sums.weight + load(tails, 0, at),
        sums.x + load(tails, 0, at + WIDTH),
        sums.xx + load(tails, 0, at + 2 * WIDTH),
        sums.y + load(tails, 0, at + 3 * WIDTH),
        sums.xy + load(tails, 0, at + 4 * WIDTH),
        sums.yy + load(tails, 0, at + 5 * WIDTH),
    )


@inlined
def _read(job: _Job, group: FloatArray, start: int) -> tuple[Lanes, bool]:
    """Gather the assets from `start` on, and fill in their totals that need no regression.

    Return the first complete rows, and whether all rows of all eight assets are complete.
    """
    totals, dates = job.totals, len(job.factor)
    low, high, total = gather(job.y, start, min(WIDTH, job.y.assets - start), group)
    store(totals.low, 0, start, low)
    store(totals.high, 0, start, high)
    full = everywhere(total == total) and not job.factor_has_gaps
    first, entry, last, nobs = filled(0), filled(0), filled(dates - 1), filled(dates)
    if not full:
        first, entry, last, nobs = filled(dates), filled(dates), filled(-1), filled(0)
        row = filled(0)
        for t in range(dates):
            returns = load(group, 0, t * WIDTH)
            seen, complete = returns == returns, _is_complete(returns, job.factor[np.uint64(t)])
            first, last = where(seen & (last < 0), row, first), where(seen, row, last)
            entry, nobs = where(complete & (nobs < 1), row, entry), where(complete, nobs + 1, nobs)
            row = row + 1
    store(totals.first, 0, start, first)
    store(totals.last, 0, start, last)
    store(totals.nobs, 0, start, nobs)
    return entry, full


@inlined
def _inverse(sums: _Sums, df: Lanes, allowed: Lanes) -> Lanes:
    """Return the one quotient that beta and its error need, or NaN where there is no estimate."""
    spread = sums.weight * sums.xx - sums.x * sums.x
    ready = allowed & (SINGULAR * sums.weight * sums.xx < spread)
    return where(ready, 1 / (spread * df), np.nan)


@inlined
def _solve(
    sums: _Sums, nobs: Lanes, df: Lanes, inverse: Lanes, upto: int, tiles: FloatArray, at: int
) -> None:
    """Put one date's estimates in the tiles: at least those of `PATHS` as far as `upto`.

    Sums of squares about the mean are all times the total weight here, which saves divisions.
    """
    weight, sx, sxx, sy, sxy, syy = sums
    cross = weight * sxy - sx * sy
    beta = cross * (df * inverse)
    store(tiles, 0, _BETA * _TILE + at, beta)
    if upto == _BETA:
        return
    tss = weight * syy - sy * sy
    ssr = tss - beta * cross
    ssr = where(ssr < EXACT_FIT * weight * syy, 0.0, ssr)
    se = sqrt(ssr * inverse)
    store(tiles, 0, _SE * _TILE + at, se)
    if upto == _SE:
        return
    share = 1 / weight
    scale = ssr * share / (nobs - 2)
    store(tiles, 0, _ALPHA * _TILE + at, (sy - beta * sx) * share)
    store(tiles, 0, _ALPHA_SE * _TILE + at, se * sqrt(sxx * share))
    store(tiles, 0, _RSQUARED * _TILE + at, 1 - ssr / tss)
    store(tiles, 0, _STD * _TILE + at, sqrt(scale))
    store(tiles, 0, _WINDOW_NOBS * _TILE + at, where(beta == beta, nobs, np.nan))
    store(tiles, 0, _SCALE * _TILE + at, scale)
    store(tiles, 0, _NOBS * _TILE + at, nobs)


@inlined
def _recorded(market: FloatArray, t: int) -> tuple[Lanes, ...]:
    at = t * _RECORDED
    return (
        repeat(market, 0, at),
        repeat(market, 0, at + 1),
        repeat(market, 0, at + 2),
        repeat(market, 0, at + 3),
        repeat(market, 0, at + 4),
    )


@inlined
def _keep(total: FloatArray, start: int, ending: Lanes, values: Lanes) -> None:
    store(total, 0, start, where(ending, values, load(total, 0, start)))


@inlined
def _next_ending(totals: Totals, start: int, after: int) -> int:
    """Return the first date past `after` at which one of the eight has its last return."""
    ending = sys.maxsize
    for n in range(start, start + WIDTH):
        if totals.last[0, n] > after:
            ending = min(ending, int(totals.last[0, n]))
    return ending


@inlined
def _one_group(
    job: _Job, work: _Work, start: int, entry: Lanes, shared: bool, record: bool
) -> None:
    """Run through the dates for the assets from `start` on, which are in ``work.group``."""
    y, factor, rules, rows, places, until_last, paths, wanted, totals, decay, _ = job
    (group, tiles, tails, market), starts, dates = work, rules.starts, len(factor)
    count, upto, last = min(WIDTH, y.assets - start), wanted[-1], load(totals.last, 0, start)
    end, ending = last if until_last else filled(dates), _next_ending(totals, start, -1)
    fading = not shared and len(rules.decay) > 0
    head, split, done, nobs, pending = _no_rows(), 0, 0, filled(0), filled(1)
    for out in range(0, len(rows) + 1, WIDTH):
        held = min(WIDTH, len(rows) - out)
        stop = rows[np.uint64(out + WIDTH - 1)] + 1 if held == WIDTH else dates
        for t in range(done, stop):
            u = np.uint64(t)  # numba then adds no code for an index from the end.
            if starts[u] > split:
                head, split = _no_rows(), t
                _save_tails(work, factor, starts[u], split, shared)
            returns = load(group, 0, t * WIDTH)
            if fading:
                # Decay waits for the next complete row, so no gap makes all weights vanish.
                complete = _is_complete(returns, factor[u])
                due = where(nobs < 1, 1.0, pending * load(decay, 0, start))
                head, pending = _times(head, where(complete, due, 1.0)), where(complete, 1.0, due)
                nobs = where(complete, nobs + 1, nobs)
            head = _with_row(head, returns, factor[u], shared)
            if places[u] < 0 and t != ending:
                continue

            sums = _with_tail(head, tails, split - starts[u])
            if shared:
                nobs, x, xx, df, inverse = _recorded(market, t)
                sums = _Sums(nobs, x, xx, sums.y, sums.xy, sums.yy)
            else:
                nobs = nobs if fading else sums.weight
                allowed = (rules.min_nobs[u] <= nobs) & (entry <= rules.listed_by[u]) & (t <= end)
                if len(rules.between):
                    sums = _within(group, factor, rules, t)
                    nobs, allowed = sums.weight, allowed & (filled(2) < sums.weight)
                df = where(nobs < 3, 1.0, nobs - 2)
                inverse = _inverse(sums, df, allowed)
                if record:  # All lanes are equal, and later values overwrite the surplus.
                    for i, lanes in enumerate((nobs, sums.x, sums.xx, df, inverse)):
                        store(market, 0, t * _RECORDED + i, lanes)
            if t == ending:
                _solve(sums, nobs, df, inverse, _NOBS, tiles, _SPARE)
                _keep(totals.alpha, start, last == t, load(tiles, 0, _ALPHA * _TILE + _SPARE))
                _keep(totals.beta, start, last == t, load(tiles, 0, _BETA * _TILE + _SPARE))
                _keep(totals.scale, start, last == t, load(tiles, 0, _SCALE * _TILE + _SPARE))
                _keep(totals.window_nobs, start, last == t, nobs)
                ending = _next_ending(totals, start, t)
            if places[u] >= 0:
                _solve(sums, nobs, df, inverse, upto, tiles, places[u])
        done = stop
        for i in wanted:
            scatter(tiles, i * _TILE, paths[i], start, count, out, held)


@lean_kernel
def _each_group(job: _Job, work: _Work, first: int, stop: int) -> None:
    plain, recorded = not (len(job.rules.between) or len(job.rules.decay)), False
    for start in range(first, stop, WIDTH):
        entry, full = _read(job, work.group, start)
        # Each call is inlined, so the compiler drops what its own case does not need.
        if full and recorded:
            _one_group(job, work, start, entry, True, False)
        else:
            _one_group(job, work, start, entry, False, full and plain)
            recorded = recorded or (full and plain)


class Regressions:
    """Fills in `paths`, which maps some of `PATHS` to Fortran-ordered arrays (rows, assets).

    `y` is (dates, assets) in any order. With `until_last`, an asset has no estimate after its last
    return. All of the preparation is done here: threads that did it for each block would keep
    waking each other for Python's lock, and the system would then run them on one core.
    """

    def __init__(
        self,
        y: FloatArray,
        factor: FloatArray,
        rules: Rules,
        rows: IntArray,
        paths: Mapping[str, FloatArray],
        until_last: bool = False,
    ) -> None:
        dates, assets = y.shape
        if any(p.shape != (len(rows), assets) or not p.flags.f_contiguous for p in paths.values()):
            raise ValueError("paths must be Fortran-ordered arrays of shape (rows, assets).")
        totals = np.full((len(Totals._fields), 1, assets + WIDTH), np.nan)
        self.totals = Totals(*totals[:, 0, :assets])
        decay = np.concatenate([rules.decay, np.ones(WIDTH)])
        #: `Rules.decay`, which may be set for each block just before it is run.
        self.decay = decay[: len(rules.decay)]
        places = np.full(dates, -1)
        places[rows] = np.arange(len(rows)) % WIDTH * WIDTH
        self._job = _Job(
            Returns.of(y),
            np.array(factor),
            rules,
            rows,
            places,
            until_last,
            tuple(paths[name].T if name in paths else np.empty((0, 0)) for name in PATHS),
            np.array(sorted(map(PATHS.index, paths))),
            Totals(*totals),
            decay[None],
            bool(np.isnan(factor).any()),
        )
        longest = int(np.max(np.arange(dates) - rules.starts, where=rules.starts > 0, initial=0))
        self._sizes = (
            dates * WIDTH,
            len(PATHS) * _TILE,
            (longest + 1) * _SUMS,
            dates * _RECORDED + WIDTH,
        )
        self._idle: list[_Work] = []

    def fill(self, assets: slice = slice(None)) -> Totals:
        """Run some assets, in any thread. Only the last block may end within a group of eight."""
        try:
            work = self._idle.pop()
        except IndexError:
            work = _Work(*(aligned_zeros(size)[None] for size in self._sizes))
        _each_group(self._job, work, *assets.indices(self._job.y.assets)[:2])
        self._idle.append(work)
        return self.totals


def all_paths(
    y: FloatArray, x: FloatArray, rules: Rules, rows: IntArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the three arrays that `least_squares` describes, for `x` with the constant first."""
    whole = np.empty((8, y.shape[1], len(rows))).swapaxes(1, 2)
    names = "alphas", "betas", "alphas_se", "betas_se", "nobs", "df_resid", "scale", "rsquared"
    paths = dict(zip(names, whole, strict=True))
    df_resid = paths.pop("df_resid")
    Regressions(y, np.where(np.isnan(x[:, 0]), np.nan, x[:, 1]), rules, rows, paths).fill()
    np.subtract(paths["nobs"], 2, out=df_resid)
    return whole[:2], whole[2:4], whole[4:]
