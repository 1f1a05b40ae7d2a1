"""The global peak of the Kalman likelihood: a grid finds the peaks, and Newton's method climbs.

Every step works on all assets at once, yet no asset's result depends on the others.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ..._util.typing import BoolArray, FloatArray, IntArray
from ._parameters import Parameters
from ._surface import Coordinates, Surface

# The values of rho in a scan. With several varying coefficients scans repeat, so need fewer.
_RHO_GRID, _REPEATED_RHO_GRID = 32, 24
_MOST_PEAKS = 4
_DELTA = 1e-3  # of finite differences
_GAIN = 1e-8  # the least rise in log-likelihood that counts
_PATIENCE = 10  # steps, over which a climb must rise by that much on average


@dataclass(frozen=True, eq=False)
class Peaks:
    """Each asset's best parameters and log-likelihood, and whether its climb finished."""

    parameters: Parameters
    llf: FloatArray
    converged: BoolArray


def _ridge(
    surface: Coordinates, assets: IntArray, grid: FloatArray, s_at: int, floor: FloatArray
) -> FloatArray:
    """Move each point of `grid` to its best s, rising by levels while that may pay.

    `floor` is each asset's height at s = 0. Returns the points' heights.
    """
    grid[..., s_at] = 0
    best, levels = np.full(grid.shape[:2], -np.inf), [-1.0, 0.0, 0.2]
    low, middle = best.copy(), np.repeat(floor, grid.shape[1], axis=1)
    rising = np.arange(len(assets))
    while len(rising):
        s0, s1, s2 = levels[-3:]
        points = grid[rising]
        points[..., s_at] = s2
        high = surface.heights(assets[rising], points)
        # Where the middle level is highest, take the vertex of the parabola through all three.
        inside = np.isfinite(low) & (low < middle) & (middle > high)
        slope = np.where(inside, (middle - low) / (s1 - s0), 1.0)
        bend = np.where(inside, ((high - middle) / (s2 - s1) - slope) / (s2 - s0), -1.0)
        s = np.where(inside, (s0 + s1 - slope / bend) / 2, s2)
        height = np.where(inside, middle - bend * (s - s1) ** 2, high)
        # Below the floor, prefer a far shoulder: a narrow peak may hide by it, off the grid.
        height -= np.minimum(height - floor[rising], 0) * (1 - 1 / s**2)
        better = height > best[rising]
        grid[rising, :, s_at] = np.where(better, s, grid[rising, :, s_at])
        best[rising] = np.where(better, height, best[rising])

        levels.append(s2 + min(0.4 + s2, 0.85))
        # A point is worth following if, at its present pace, six more levels would make it best.
        hopeful = (high > middle) & (
            high + 6 * (high - middle) > best[rising].max(axis=1)[:, None] - 1
        )
        more = (hopeful.any(axis=1) | (s2 < 3)) & (levels[-1] < surface.upper[assets[rising], s_at])
        rising, low, middle = rising[more], middle[more], high[more]
    return best


def _sharpen(
    surface: Coordinates, assets: IntArray, grid: FloatArray, heights: FloatArray, floor: FloatArray
) -> None:
    """Measure the top of a flat ridge again, in place: `_ridge` can blur two peaks into one."""
    ranked = np.argsort(-heights, axis=1, kind="stable")[:, :8]
    tops = np.take_along_axis(heights, ranked, axis=1)
    flat = tops[:, 0] - tops[:, 3] < 0.15 + 0.02 * np.abs(tops[:, 0] - floor[:, 0])
    rows, columns, width = np.flatnonzero(flat)[:, None], ranked[flat], 0.1
    if not len(rows):
        return
    points = grid[rows, columns].repeat(3, axis=1)
    centre = np.maximum(points[:, ::3, 1], width)
    points[..., 1] = (centre[..., None] + [-width, 0, width]).reshape(len(rows), -1)
    measured = surface.heights(assets[flat], points)
    low, middle, high = (measured[:, at::3] for at in range(3))
    slope, bend = (high - low) / 2, np.maximum(2 * middle - low - high, 1e-12)
    step = np.clip(slope / bend, -2, 2)
    # Where s = 0 is best the ridge has no top, and its height stays that of `_ridge`.
    inside = centre + step * width > 0
    top = middle + step * (slope - bend * step / 2)
    heights[rows, columns] = np.where(inside, top, heights[rows, columns])
    grid[rows, columns, 1] = np.where(inside, centre + step * width, grid[rows, columns, 1])


def _starts(
    surface: Coordinates, assets: IntArray, points: FloatArray, present: FloatArray, state: int
) -> tuple[IntArray, FloatArray]:
    """Scan one coefficient's dynamics, and return the peaks that could turn out highest.

    The scan sets out from `points`, whose heights are `present`.
    """
    s_at, count = surface.states + state, 1
    if surface.free[state]:
        count = _RHO_GRID if surface.states == 1 else _REPEATED_RHO_GRID
    grid = np.repeat(points[:, None], count, axis=1)
    if surface.free[state]:
        grid[..., state] = np.linspace(surface.lower[state], -surface.lower[state], count)
    if surface.free[s_at]:
        floor, still = present[:, None].copy(), points[:, None].copy()
        still[..., s_at] = 0
        if (moving := points[:, s_at] > 0).any():
            floor[moving] = surface.heights(assets[moving], still[moving])
        heights = _ridge(surface, assets, grid, s_at, floor)
        if surface.states == 1 and count > 1:
            _sharpen(surface, assets, grid, heights, floor)
    else:
        heights = surface.heights(assets, grid)
        floor = heights.min(axis=1, keepdims=True)
    padded = np.pad(heights, ((0, 0), (1, 1)), constant_values=-np.inf)
    tops = np.where((heights > padded[:, :-2]) & (heights >= padded[:, 2:]), heights, -np.inf)
    ranked = np.argsort(-tops, axis=1, kind="stable")[:, :_MOST_PEAKS]
    tops = np.take_along_axis(tops, ranked, axis=1)
    # Interpolation errs more the higher the peak. With several varying coefficients, the scan
    # also holds the others where a different peak put them, so no candidate is ruled out.
    margin = 0.5 + 0.1 * np.abs(tops[:, :1] - floor) if surface.states == 1 else np.inf
    worthy = tops > tops[:, :1] - margin
    # The peak from which the scan set out has been climbed already.
    distances = np.abs(np.take_along_axis(grid, ranked[..., None], axis=1) - points[:, None])
    worthy &= (distances.max(axis=2) > 0.3) | (points[:, [s_at]] == 0)
    row, rank = np.nonzero(worthy)
    return assets[row], grid[row, ranked[row, rank]]


def _derivatives(
    surface: Coordinates, assets: IntArray, points: FloatArray
) -> tuple[FloatArray, ...]:
    """Return heights, gradients and Hessians in the free coordinates, by finite differences."""
    axes = np.eye(len(surface.free))[surface.free]
    pairs = np.array(list(combinations(range(len(axes)), 2)), dtype=int).reshape(-1, 2).T
    count = len(axes)
    stencil = np.vstack([0 * axes[:1], axes, -axes, axes[pairs[0]] + axes[pairs[1]]])
    heights = surface.heights(assets, points[:, None] + _DELTA * stencil)
    centre, ahead, behind, corners = np.split(heights, [1, 1 + count, 1 + 2 * count], axis=1)
    hessian = (ahead + behind - 2 * centre)[..., None] * np.eye(count)
    mixed = corners - ahead[:, pairs[0]] - ahead[:, pairs[1]] + centre
    hessian[:, pairs[0], pairs[1]] = hessian[:, pairs[1], pairs[0]] = mixed
    return centre[:, 0], (ahead - behind) / (2 * _DELTA), hessian / _DELTA**2


def _newton_step(
    gradient: FloatArray,
    hessian: FloatArray,
    radius: FloatArray,
    lowest: BoolArray,
    highest: BoolArray,
) -> FloatArray:
    """Step uphill, holding each coordinate that is on a bound and would otherwise cross it."""
    held = (gradient == 0) | np.where(gradient > 0, highest, lowest)
    while True:
        bends, axes = np.linalg.eigh(-hessian * ~held[:, None] * ~held[:, :, None])
        slopes = (axes * (gradient * ~held)[:, :, None]).sum(axis=1)
        # Along each principal axis: Newton's step if the surface bends down, at most the radius.
        lengths = slopes / np.maximum(bends, np.abs(slopes) / (radius[:, None] + 1e-12) + 1e-12)
        step = (axes * lengths[:, None]).sum(axis=2) * ~held
        crossing = (highest & (step > 0)) | (lowest & (step < 0))
        if not crossing.any():
            return step
        held |= crossing


def _climb(
    surface: Coordinates, assets: IntArray, points: FloatArray, maxiter: int, record: FloatArray
) -> tuple[FloatArray, FloatArray, BoolArray]:
    """Return the peak above each point, its height, and whether it was reached in `maxiter`.

    `record` holds each asset's greatest height so far, and is updated. A climb that falls far
    behind it stops early.
    """
    free, count = surface.free, np.count_nonzero(surface.free)
    trial, best, heights = points.copy(), points[:, free], np.full(len(points), -np.inf)
    gradients, hessians = np.zeros((len(points), count)), np.zeros((len(points), count, count))
    radii, active = np.full(len(points), 0.3), np.arange(len(points))
    earlier = heights.copy()
    for steps in range(1, maxiter + 1):
        height, gradient, hessian = _derivatives(surface, assets[active], trial[active])
        length = np.abs(trial[active][:, free] - best[active]).max(axis=1)
        rose = (height >= heights[active] - 1e-3 * _GAIN) & np.isfinite(hessian).all(axis=(1, 2))
        radii[active] = np.where(rose, np.maximum(radii[active], 2 * length), length / 4)
        moved = active[rose]
        best[moved], heights[moved] = trial[moved][:, free], height[rose]
        gradients[moved], hessians[moved] = gradient[rose], hessian[rose]

        here, gradient = best[active], gradients[active]
        lower, upper = surface.lower[free], surface.upper[assets[active]][:, free]
        step = _newton_step(gradient, hessians[active], radii[active], here <= lower, here >= upper)
        room = np.where(step > 0, upper - here, here - lower) / (np.abs(step) + 1e-100)
        share = np.minimum(np.where(step != 0, room, 1).min(axis=1, keepdims=True) * (1 + 1e-9), 1)
        there = np.clip(here + share * step, lower, upper)
        trial[np.ix_(active, free)] = there
        # The last, short step is taken on trust.
        far = np.abs(step).max(axis=1) > 1e-4
        gain = (gradient * step).sum(axis=1)
        np.maximum.at(record, assets[active], heights[active])
        # Newton's step promises half of `gain`. Give up where eight times that would not win.
        hopeful = heights[active] + 4 * gain + 0.2 > record[assets[active]]
        active = active[far & (gain > 1e-3 * _GAIN) & hopeful]
        # Where the noise vanishes the ridge is level, and rounding would keep a climb going.
        if steps % _PATIENCE == 0:
            active = active[heights[active] > earlier[active] + _PATIENCE * _GAIN]
            earlier = heights.copy()
        if not len(active):
            break
    trial[np.ix_(active, free)] = best[active]
    return trial, heights, ~np.isin(np.arange(len(points)), active)


def highest_peaks(
    surface: Coordinates, start: Parameters | None = None, maxiter: int = 200
) -> Peaks:
    """Maximise each asset's likelihood. Singular data give NaN.

    Each varying coefficient is scanned in turn, with the others at their best values so far, until
    a whole round finds nothing higher. `start` adds one more point to climb from.
    """
    points = np.zeros_like(surface.upper)
    heights = surface.heights(np.arange(len(points)), points[:, None])[:, 0]
    converged = np.ones(len(points), dtype=bool)
    # How many more scans each asset needs without a rise.
    due = np.where(np.isfinite(heights) & surface.free.any(), surface.states, 0)

    def improve(assets: IntArray, starts: FloatArray) -> None:
        if not len(assets):
            return
        found = zip(assets, *_climb(surface, assets, starts, maxiter, heights.copy()), strict=True)
        for asset, point, height, reached in found:
            if height > heights[asset] + _GAIN:
                # A scan covers its own coefficient whole, but at one size of the noise.
                rescan = surface.states > 1 or abs(point[-1] - points[asset, -1]) > 0.2
                due[asset] = surface.states if rescan else 0
                points[asset], heights[asset], converged[asset] = point, height, reached

    state = 0
    while len(assets := np.flatnonzero(due > 0)):
        due[assets] -= 1
        improve(*_starts(surface, assets, points[assets], heights[assets], state))
        state = (state + 1) % surface.states
    if start is not None and surface.free.any():
        improve(np.arange(len(points)), surface.nearest(start))
    return Peaks(*surface.parameters(points), converged)


def likelihood_ratios(
    y: FloatArray, x: FloatArray, varying: list[int], rho: FloatArray
) -> FloatArray:
    """Return the statistic against constant coefficients for each row of `y` (draws, dates)."""
    surface = Surface(y, x, varying, Parameters.free(x.shape[1], rho))
    constant = surface.parameters(np.zeros_like(surface.upper))[1]
    return np.maximum(2 * (highest_peaks(surface).llf - constant), 0)
