"""Each stock's regression on the factors over its own dates, a block of stocks at a time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...._util.typing import BoolArray, FloatArray, IntArray
from .._first_pass import NEGLIGIBLE

#: The largest condition number of a stock's regressors (Gagliardini, Ossola and Scaillet).
MAX_CONDITION = 15
_BLOCK_CELLS = 2**16  # A block's arrays stay in the processor's cache.


class Block(NamedTuple):
    """Some stocks' returns as stocks x dates: zero where `listed`, which is 0 or 1, is zero."""

    rows: slice
    returns: FloatArray
    listed: FloatArray


def blocks(returns: FloatArray, stocks: IntArray) -> Iterator[Block]:
    """Yield the columns `stocks` of a panel with NaN. A block's `rows` are places in `stocks`."""
    step = max(_BLOCK_CELLS // len(returns), 1)
    for start in range(0, len(stocks), step):
        rows = slice(start, start + step)
        values = np.ascontiguousarray(returns.T[stocks[rows]])
        listed = values == values
        yield Block(rows, np.where(listed, values, 0.0), listed.astype(float))


def outer_rows(left: FloatArray, right: FloatArray) -> FloatArray:
    """Return the outer product of each pair of rows, flattened."""
    return (left[:, :, None] * right[:, None, :]).reshape(len(left), left.shape[1] * right.shape[1])


def _is_well_conditioned(gram: FloatArray) -> BoolArray:
    scale = np.sqrt(np.einsum("nkk->nk", gram))
    scale = np.where(scale > 0, scale, 1.0)
    unit = gram / scale[:, :, None] / scale[:, None, :]
    # Gershgorin's bounds on the eigenvalues clear most stocks, at far less cost.
    rows = np.abs(unit).sum(axis=2)
    good = rows.max(axis=1) < MAX_CONDITION**2 * (2 * np.einsum("nkk->nk", unit) - rows).min(axis=1)
    eigenvalues = np.linalg.eigvalsh(unit[~good])
    good[~good] = eigenvalues[:, -1] < MAX_CONDITION**2 * eigenvalues[:, 0]
    return good


class StockRegressions(NamedTuple):
    """One regression per stock, on a constant and the factors less their means over all dates.

    The constant is then the mean return that the stock would have had over all dates, which is
    free of the factors' luck during its life.
    """

    stocks: IntArray  # The stocks' columns in the panel.
    nobs: IntArray
    well_conditioned: BoolArray  # Where this is False, the fields below mean nothing.
    sum_squares: FloatArray  # Of the returns themselves.
    coefs: FloatArray  # N x (1 + k): the mean return, then the betas.
    bread: FloatArray  # The inverse of G, the sum of x x'.
    meat: FloatArray  # M, the sum of x x' times the squared residual.

    def select(self, keep: BoolArray | IntArray | slice) -> "StockRegressions":
        """Return the regressions of some of the stocks."""
        return StockRegressions._make(field[keep] for field in self)

    @property
    def means(self) -> FloatArray:
        return self.coefs[:, 0]

    @property
    def betas(self) -> FloatArray:
        return self.coefs[:, 1:]

    @property
    def exact(self) -> BoolArray:
        """Whether the factors explain the returns in full."""
        return self.meat[:, 0, 0] <= NEGLIGIBLE**2 * self.sum_squares

    def cov(self) -> FloatArray:
        """Return C, the heteroskedasticity-robust covariance of each stock's `coefs`."""
        return self.bread @ self.meat @ self.bread

    def reasons(self, min_nobs: int, periods: str = "returns") -> NDArray[np.object_]:
        """Return why each stock cannot be used, or an empty text if it can."""
        reasons = np.full(len(self.nobs), "", dtype=object)
        reasons[~self.well_conditioned] = "factors nearly collinear or constant during its life"
        reasons[self.nobs < min_nobs] = f"fewer than {min_nobs} {periods}"
        return reasons


def _one_less_leverage(bread: FloatArray, products: FloatArray) -> FloatArray:
    remainder = 1 - bread.reshape(len(bread), -1) @ products.T
    return np.maximum(remainder, NEGLIGIBLE, out=remainder)


def regress_each(
    returns: FloatArray, stocks: IntArray, x: FloatArray, *, unbiased: bool
) -> StockRegressions:
    """Regress the columns `stocks` on `x`, each over the dates at which it is not NaN.

    If `unbiased`, each squared residual is divided by one less its leverage, as in HC2.
    """
    n, k = len(stocks), x.shape[1]
    products = outer_rows(x, x)
    nobs, conditioned, sum_squares = np.empty(n, np.int64), np.empty(n, bool), np.empty(n)
    coefs, bread, meat = np.empty((n, k)), np.empty((n, k, k)), np.empty((n, k, k))
    for rows, values, listed in blocks(returns, stocks):
        gram = (listed @ products).reshape(-1, k, k)
        nobs[rows], conditioned[rows] = gram[:, 0, 0], _is_well_conditioned(gram)
        gram[~conditioned[rows]] = np.eye(k)
        bread[rows] = np.linalg.inv(gram)
        coefs[rows] = np.einsum("nkl,nl->nk", bread[rows], values @ x)
        sum_squares[rows] = np.einsum("nt,nt->n", values, values)
        squares = values  # Turned in place into the squared residuals.
        squares -= coefs[rows] @ x.T
        squares *= listed
        squares *= squares
        if unbiased:
            squares /= _one_less_leverage(bread[rows], products)
        meat[rows] = (squares @ products).reshape(-1, k, k)
    return StockRegressions(stocks, nobs, conditioned, sum_squares, coefs, bread, meat)


def date_sums(
    returns: FloatArray,
    x: FloatArray,
    first: StockRegressions,
    directions: FloatArray,
    regressors: FloatArray,
    noisy: FloatArray | None = None,
) -> FloatArray:
    """Return T x p: each date's sum over stocks of ``(x @ direction) * residual * regressors``.

    If ``first.coefs @ noisy`` is part of the regressors, its error is related to the residual e:
    their product has the mean ``(inv(G) var(e) - C) x``, which is taken off. That is zero only if
    the variance is the same at all dates, and it would add up over the stocks.
    """
    products, (nobs, k), p = outer_rows(x, x), x.shape, regressors.shape[1]
    sums, spurious = np.zeros((nobs, k * p)), np.zeros((nobs, k * k * p))
    for rows, resid, listed in blocks(returns, first.stocks):
        resid -= first.coefs[rows] @ x.T
        resid *= listed
        sums += resid.T @ outer_rows(directions[rows], regressors[rows])
        if noisy is not None:
            block = first.select(rows)
            variances = resid**2 / _one_less_leverage(block.bread, products)
            for cells, matrices in ((variances, block.bread), (listed, -block.cov())):
                moves = (matrices @ noisy).reshape(len(cells), k * p)
                spurious += cells.T @ outer_rows(directions[rows], moves)
    total = np.einsum("tk,tkp->tp", x, sums.reshape(nobs, k, p))
    return total - np.einsum("tk,tkp->tp", products, spurious.reshape(nobs, k * k, p))
