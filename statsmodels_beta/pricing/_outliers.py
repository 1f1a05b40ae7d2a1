"""Single returns that move a mean over firms and periods, such as bad ticks."""

from collections.abc import Callable

import numpy as np

from .._util.typing import FloatArray, IntArray
from ..inputs._influence import doubtful_size, typical_size
from ..inputs._suspect import warn_suspect

_MOST_TRIALS = 20
_MATERIAL = 0.5  # standard errors


def driving_return_notes(
    returns: FloatArray, shift: Callable[[int], float], describe: Callable[[int], str]
) -> tuple[str, ...]:
    """Warn of the returns that alone move an estimate, and return that as a summary's note.

    `returns` is flat, with NaN for those not used. For a position in it, `shift` gives the most
    that leaving the return out moves an estimate, in standard errors, and `describe` names it.
    """
    if not np.fmax.reduce(returns) >= 1:
        return ()
    sample = returns[:: len(returns) // 9999 + 1]
    if not (sample < 0).any():  # These are no returns, but levels such as investment.
        return ()
    limit = doubtful_size(sample, 100.0 if typical_size(sample) > 0.3 else 1.0)
    rows: IntArray = np.flatnonzero(returns >= limit)
    with np.errstate(all="ignore"):
        shifts = {
            row: shift(row) for row in rows[np.argsort(-returns[rows])][:_MOST_TRIALS].tolist()
        }
    named = [
        f"{returns[row]:.4g} {describe(row)} moves one by {shifts[row]:.1f} standard errors"
        for row in sorted(shifts, key=shifts.__getitem__, reverse=True)
        if shifts[row] >= _MATERIAL
    ]
    if not named:
        return ()
    note = (
        f"A single return drives an estimate: {'; '.join(named[:3])}. The data were used as they "
        "are. Set a bad tick to NaN, or weight the firms by their market values."
    )
    warn_suspect(note)
    return (note,)
