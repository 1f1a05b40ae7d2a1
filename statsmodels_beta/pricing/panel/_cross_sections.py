"""One least-squares regression per period of a long table."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._util.typing import BoolArray, FloatArray, IntArray
from ...universe._engine.parallel import Runner

#: A direction in which the scaled regressors vary by less than this counts as absent.
_TOLERANCE = 1e-7

_MANY_ROWS = 100_000
_MOST_THREADS = 4  # Each looks through all rows for those of its own periods.


@dataclass(frozen=True, eq=False)
class CrossSections:
    """Each period's regression. What a period cannot estimate is NaN."""

    gammas: FloatArray  # periods x regressors
    cov: FloatArray  # periods x regressors x regressors
    rsquared: FloatArray
    rsquared_adj: FloatArray
    nobs: IntArray
    fitted: BoolArray  # Whether the period has enough firms


def threads_for(nrows: int) -> int:
    """Return how many threads a table of this length is worth."""
    return min(Runner(None, False).threads, _MOST_THREADS) if nrows >= _MANY_ROWS else 1


def reduce_periods(
    exog: FloatArray, endog: FloatArray, weights: FloatArray, codes: IntArray, nperiods: int
) -> tuple[FloatArray, IntArray]:
    """Return each period's R from the QR decomposition of ``[1, exog, endog]``, and its row count.

    R has the cross-products of the period's weighted rows, so it stands in for them in any
    regression among the columns. Without its first row it stands in for the demeaned rows.
    """
    from ...kernels.grouped_qr import grouped_triangles, quick_triangles

    arrays: list[Any] = [np.ascontiguousarray(a).view() for a in (exog.T, endog, weights, codes)]
    for array in arrays:
        array.flags.writeable = False  # So that one compiled version serves every input
    x, y, weights, codes = arrays
    parts = {}

    def reduce(periods: slice) -> None:
        count = periods.stop - periods.start
        parts[periods.start] = quick_triangles(x, y, weights, codes, periods.start, count)

    Runner(None, False).each(reduce, nperiods, math.ceil(nperiods / threads_for(len(y))), "")
    in_order = zip(*(parts[start] for start in sorted(parts)), strict=True)
    triangles, nobs, doubtful = map(np.concatenate, in_order)
    if doubtful.any():  # Nearly collinear regressors, or a nearly exact fit
        chosen: Any = np.where(doubtful[codes], weights, 0.0)
        triangles[doubtful] = grouped_triangles(x, y, chosen, codes, nperiods)[0][doubtful]
    return triangles, nobs


def always_flat(triangles: FloatArray) -> BoolArray:
    """Tell, for each of the reduced columns, whether it is constant within every period."""
    columns = triangles[:, :, 1:]
    varies = np.linalg.norm(columns[:, 1:], axis=1) > _TOLERANCE * np.linalg.norm(columns, axis=1)
    return np.count_nonzero(varies, axis=0) == 0


def spans_constant(triangles: FloatArray) -> bool:
    """Tell whether the regressors hold a constant, if only as a full set of dummies."""
    stacked = triangles[:, :, :-1].reshape(-1, triangles.shape[2] - 1)
    norms = np.linalg.norm(stacked, axis=0)
    stacked = stacked / np.where(norms > 0, norms, 1)
    ones, x = stacked[:, 0], stacked[:, 1:]
    return bool(np.linalg.norm(ones - x @ np.linalg.lstsq(x, ones, rcond=None)[0]) <= _TOLERANCE)


def regress_periods(
    triangles: FloatArray, nobs: IntArray, min_nobs: int, has_constant: bool
) -> CrossSections:
    """Regress the last of the reduced columns on the others, in every period.

    Where regressors are collinear in a period, the coefficients that all least-squares solutions
    share are kept, and only the rest are NaN.
    """
    x, y = triangles[:, :, 1:-1], triangles[:, :, -1]
    norms = np.linalg.norm(x, axis=1)
    norms[norms == 0] = 1
    left, singular, right = np.linalg.svd(x / norms[:, None], full_matrices=False)
    present = singular > _TOLERANCE
    rank = present.sum(axis=1)
    inverse = np.divide(1, singular, out=np.zeros_like(singular), where=present)
    root = right.transpose(0, 2, 1) * inverse[:, None] / norms[:, :, None]  # root root' = (X'X)^+
    gammas = np.einsum("tjr,tir,ti->tj", root, left, y, optimize=True)
    ssr = ((y - np.einsum("tij,tj->ti", x, gammas)) ** 2).sum(axis=1)

    fitted = (nobs > rank) & (nobs >= min_nobs)
    # A coefficient is identified if no absent direction involves it.
    involved = np.einsum("trj,tr->tj", right**2, ~present) > 1e-10
    known = fitted[:, None] & ~involved
    scale = ssr / np.maximum(nobs - rank, 1)
    cov = scale[:, None, None] * (root @ root.transpose(0, 2, 1))
    tss = (y[:, int(has_constant) :] ** 2).sum(axis=1)
    varies = known.any(axis=1) & (tss > _TOLERANCE**2 * (y**2).sum(axis=1))
    unexplained = np.divide(ssr, tss, out=np.full_like(ssr, np.nan), where=varies)
    return CrossSections(
        gammas=np.where(known, gammas, np.nan),
        cov=np.where(known[:, :, None] & known[:, None], cov, np.nan),
        rsquared=1 - unexplained,
        rsquared_adj=1 - unexplained * (nobs - has_constant) / np.maximum(nobs - rank, 1),
        nobs=nobs,
        fitted=fitted,
    )
