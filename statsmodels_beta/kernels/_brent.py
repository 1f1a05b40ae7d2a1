"""Brent's root finder, driven by its caller.

scipy's cannot run without the GIL, and numba cannot cache a kernel that takes a function, so the
caller evaluates the function::

    state = bracket(a, f(a), b, f(b))
    while advance(state, tolerance):
        state[VALUE] = f(state[POINT])
"""

import numpy as np

from ._algebra import FloatArray
from ._compile import kernel, lean_kernel

POINT, VALUE = 0, 1


@kernel
def bracket(a: float, f_a: float, b: float, f_b: float) -> FloatArray:
    """Start from two points whose values differ in sign."""
    return np.array((b, f_b, a, f_a, a, f_a, b - a, b - a))


@lean_kernel
def advance(state: FloatArray, tolerance: float) -> bool:
    """Move ``state[POINT]`` to the next trial, or leave it at the root and return False."""
    x, f, last, f_last = state[0], state[1], state[2], state[3]
    far, f_far, step, older_step = state[4], state[5], state[6], state[7]
    if (f > 0) == (f_far > 0):
        far, f_far = last, f_last
        step = older_step = x - last
    if abs(f_far) < abs(f):
        last, f_last = x, f
        x, f, far, f_far = far, f_far, x, f
    state[POINT] = x
    half, least = (far - x) / 2, tolerance + 4e-16 * abs(x)
    if f == 0 or not abs(half) > least or np.isnan(f):
        return False

    trial = np.inf
    if abs(older_step) > least and abs(f) < abs(f_last):
        # Inverse interpolation in Newton's form: a secant, plus curvature from a third point.
        slope = (last - x) / (f_last - f)
        trial = -f * slope
        if last != far:
            trial += f * f_last * ((far - last) / (f_far - f_last) - slope) / (f_far - f)
    if trial * half > 0 and abs(trial) < min(abs(older_step) / 2, 1.5 * abs(half)):
        older_step, step = step, trial
    else:
        older_step = step = half
    state[POINT] = x + (step if abs(step) > least else np.copysign(least, half))
    state[2], state[3], state[4], state[5], state[6], state[7] = x, f, far, f_far, step, older_step
    return True
