"""A quasi-Newton climb to a likelihood's peak, with a few parameters that lie in a box.

The caller's kernel evaluates the likelihood, since numba cannot cache one that takes a function::

    while climb(search, loglike(search.trial, scores), scores):
        pass

`scores` is (2, parameters, rows). The first part holds each row's derivatives, and the second has
Fisher's information as its outer product. That is the curvature far from the peak, and near it
BFGS takes over. Under fat tails this takes half the steps of starting from the derivatives' own
outer product.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from ._algebra import FloatArray
from ._compile import kernel

# The climb ends where the next step promises less than this many log points.
_TOLERANCE = 1e-9
_MOST_EVALUATIONS = 400
# BFGS takes over where a step promises less than this, or after so many steps.
_NEAR, _MOST_SCORING_STEPS = 1.0, 10


class Peak(NamedTuple):
    """Where a climb ended, and the log-likelihood there."""

    point: FloatArray
    height: float
    converged: bool


def _state_type(size: int) -> np.dtype[Any]:
    """A climb's state is one record, which numba compiles much faster than a tuple of arrays."""
    vectors = ("best", "trial", "lower", "upper", "slope", "direction", "rival")
    numbers = ("height", "rival_height", "length", "evaluations", "converged")
    return np.dtype(
        [
            *((name, float, (size,)) for name in vectors),
            *((name, float) for name in numbers),
            ("curvature", float, (size, size)),
            ("size", np.int64),
        ],
        align=True,
    )


# One type for every model, so that the kernels are compiled once.
_STATE = _state_type(5)


def highest_peak(
    run: Callable[[Any], None],
    starts: Iterable[FloatArray],
    lower: FloatArray,
    upper: FloatArray,
    suffices: Callable[[Peak], bool] | None = None,
) -> Peak:
    """Climb from each start, or until the highest peak so far `suffices`.

    `run` is the caller's loop. It gets an array whose only element is the state for `climb`. A
    parameter whose bounds are equal is held there.
    """
    size = len(lower)
    peak = Peak(np.full(size, np.nan), -np.inf, False)
    for start in starts:
        state = np.zeros(1, _STATE)
        search = state[0]
        search["size"], search["rival_height"] = size, peak.height
        search["lower"][:size], search["upper"][:size] = lower, upper
        search["trial"][:size], search["rival"][:size] = start, peak.point
        run(state)
        if search["height"] > peak.height:
            peak = Peak(search["best"][:size], float(search["height"]), bool(search["converged"]))
        if suffices is not None and suffices(peak):
            break
    return peak


@kernel
def _dot(left: FloatArray, right: FloatArray) -> float:
    """Add up in four running totals, so that no addition waits for the one before."""
    first = second = third = fourth = 0.0
    for block in range(len(left) // 4):
        t = 4 * block
        first, second = first + left[t] * right[t], second + left[t + 1] * right[t + 1]
        third, fourth = third + left[t + 2] * right[t + 2], fourth + left[t + 3] * right[t + 3]
    for t in range(len(left) // 4 * 4, len(left)):
        first += left[t] * right[t]
    return first + second + third + fourth


@kernel
def _points_outside(search: Any, i: int, move: float) -> bool:
    at_lower, at_upper = search.best[i] <= search.lower[i], search.best[i] >= search.upper[i]
    return (at_lower and move <= 0) or (at_upper and move >= 0)


@kernel
def _set_direction(search: Any) -> float:
    """Solve for Newton's step in the parameters that no bound holds; return what it promises."""
    size, direction = search.size, search.direction
    held, system = np.empty(size), np.empty((size, size))
    for i in range(size):
        held[i] = _points_outside(search, i, search.slope[i]) or search.curvature[i, i] <= 0
    settled, promised = False, 0.0
    while not settled:
        for i in range(size):
            direction[i] = search.slope[i]
            for j in range(size):
                system[i, j] = search.curvature[i, j]
            system[i, i] *= 1 + 1e-10  # Keeps a flat ridge solvable.
        for p in range(size):  # Gauss-Jordan elimination
            for i in range(size):
                if i != p and not held[p]:
                    factor = system[i, p] / system[p, p]
                    direction[i] -= factor * direction[p]
                    for j in range(size):
                        system[i, j] -= factor * system[p, j]
        settled, promised = True, 0.0
        for i in range(size):
            direction[i] = 0.0 if held[i] else direction[i] / system[i, i]
            promised += direction[i] * search.slope[i]
            if not held[i] and _points_outside(search, i, direction[i]):
                held[i], settled = True, False
    return promised


@kernel
def _set_trial(search: Any, length: float) -> None:
    """Go `length` along the direction, or to the first bound on the way."""
    best, direction = search.best, search.direction
    blocked, bound = -1, 0.0
    for i in range(search.size):
        ahead = search.upper[i] if direction[i] > 0 else search.lower[i]
        if direction[i] != 0 and (ahead - best[i]) / direction[i] <= length:
            blocked, bound, length = i, ahead, (ahead - best[i]) / direction[i]
    for i in range(search.size):
        moved = min(max(best[i] + length * direction[i], search.lower[i]), search.upper[i])
        search.trial[i] = bound if i == blocked else moved
    search.length = length


@kernel
def _update_curvature(search: Any, slope: FloatArray) -> None:
    """Apply BFGS with Powell's damping, which keeps the curvature positive definite."""
    size, curvature = search.size, search.curvature
    fall, expected = np.empty(size), np.empty(size)
    before = seen = 0.0
    for i in range(size):
        fall[i], expected[i] = search.slope[i] - slope[i], 0.0
        for j in range(size):
            expected[i] += curvature[i, j] * (search.trial[j] - search.best[j])
        step = search.trial[i] - search.best[i]
        before, seen = before + step * expected[i], seen + step * fall[i]
    if not before > 0:
        return
    if seen < 0.2 * before:
        weight = 0.8 * before / (before - seen)
        for i in range(size):
            fall[i] = weight * fall[i] + (1 - weight) * expected[i]
        seen = 0.2 * before
    for i in range(size):
        for j in range(size):
            curvature[i, j] += fall[i] * fall[j] / seen - expected[i] * expected[j] / before


@kernel
def _nears_rival(search: Any) -> bool:
    """Say whether the next trial is within about one standard error of an earlier climb's peak."""
    if not search.rival_height - 2 < search.height <= search.rival_height:
        return False
    distance = 0.0
    for i in range(search.size):
        for j in range(search.size):
            product = (search.trial[i] - search.rival[i]) * (search.trial[j] - search.rival[j])
            distance += search.curvature[i, j] * product
    return distance < 1


@kernel
def climb(search: Any, height: float, scores: FloatArray) -> bool:
    """Take in the log-likelihood at ``search.trial``, and say whether there is a new trial."""
    size, promised = search.size, 0.0
    search.evaluations += 1
    for i in range(size):
        promised += search.length * search.slope[i] * search.direction[i]
    gain, rounding = height - search.height, 1e-13 * abs(search.height)
    if search.evaluations > 1 and not gain >= 1e-4 * promised - rounding:
        # Go back to the top of the parabola through what was seen.
        share = 0.5 * promised / (promised - gain)
        _set_trial(search, search.length * (share if share > 0.1 else 0.1))
        return search.evaluations < _MOST_EVALUATIONS

    slope, ones = np.empty(size), np.ones(scores.shape[2])
    for i in range(size):
        slope[i] = _dot(scores[0, i], ones)
    is_near = promised < _NEAR * search.length or search.evaluations > _MOST_SCORING_STEPS
    if search.evaluations > 1 and is_near:
        _update_curvature(search, slope)
    else:
        for i in range(size):
            for j in range(i + 1):
                search.curvature[i, j] = search.curvature[j, i] = _dot(scores[1, i], scores[1, j])
    search.height = height
    for i in range(size):
        search.best[i], search.slope[i] = search.trial[i], slope[i]
    promised = _set_direction(search)
    if not promised > _TOLERANCE:
        search.converged = np.isfinite(promised)
        return False
    _set_trial(search, 1.0)
    return search.evaluations < _MOST_EVALUATIONS and not _nears_rival(search)
