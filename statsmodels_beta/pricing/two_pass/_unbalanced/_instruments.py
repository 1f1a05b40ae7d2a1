"""The instrumental-variable estimator of Jegadeesh, Noh, Pukthuanthong, Roll and Wang (2019).

Betas are estimated twice, on the odd and on the even dates. Each date's cross-section has the
betas of its own half as regressors, and those of the other half, whose errors are unrelated to
both, as instruments.
"""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ...._util.typing import BoolArray, FloatArray, IntArray
from .._covariance import sum_of_squares
from .._first_pass import NEGLIGIBLE
from ._estimators import WEAK, Stocks
from ._first_pass import blocks, outer_rows


class Half(NamedTuple):
    """The odd or the even dates, with their returns and the betas estimated on them."""

    dates: BoolArray
    returns: FloatArray
    betas: FloatArray


def _reliability(cross: FloatArray, spread: FloatArray) -> FloatArray:
    """Return each date's lowest correlation of a mix of regressors with its instrument.

    It is NaN if the listed stocks do not identify the prices.
    """
    scale = np.sqrt(np.einsum("tpp->tp", spread))
    scale = np.where(scale > 0, scale, 1.0)
    scale = scale[:, :, None] * scale[:, None, :]
    values, vectors = np.linalg.eigh(spread / scale)
    root = vectors / np.sqrt(np.maximum(values, NEGLIGIBLE**2))[:, None, :]
    whitened = root.swapaxes(1, 2) @ (cross / scale) @ root
    lowest = np.linalg.eigvalsh(whitened + whitened.swapaxes(1, 2)).min(axis=1, initial=2) / 2
    return np.where(values.min(axis=1, initial=1) > 100 * NEGLIGIBLE**2, lowest, np.nan)


class _HalfFit:
    """The cross-sections of one half's dates."""

    def __init__(self, stocks: Stocks, own: Half, other: Half) -> None:
        rules, self.dates = stocks.rules, own.dates
        self._blocks = partial(blocks, own.returns, stocks.first.stocks)
        self.design = rules.design(own.betas)
        self.instruments = rules.design(other.betas) @ rules.free
        x, z = self.design @ rules.free, self.instruments
        offsets = rules.offset(stocks.factors[own.dates])
        (nobs, size), p = offsets.shape, z.shape[1]

        # Sums over the stocks listed at each date.
        counts, moments = np.zeros(nobs), np.zeros((nobs, p))
        cross, spread = np.zeros((nobs, p * size)), np.zeros((nobs, p * p))
        for rows, values, listed in self._blocks():
            counts += listed.sum(axis=0)
            moments += values.T @ z[rows]
            cross += listed.T @ outer_rows(z[rows], self.design[rows])
            spread += listed.T @ (outer_rows(z[rows], z[rows]) + outer_rows(x[rows], x[rows])) / 2
        cross = cross.reshape(nobs, p, size)
        moments -= np.einsum("tpq,tq->tp", cross, offsets)
        cross = cross @ rules.free

        reliability = _reliability(cross, spread.reshape(nobs, p, p))
        self.solved = (counts > p) & ~np.isnan(reliability)
        strong = (reliability > 0) & (counts * reliability**2 >= WEAK * (1 - reliability**2))
        self.weak = self.solved & ~strong
        self.bread = np.zeros((nobs, size, p))
        self.bread[self.solved] = rules.free @ np.linalg.inv(cross[self.solved])
        self.gammas = offsets + np.einsum("tqp,tp->tq", self.bread, moments)

    def stock_influence(self) -> FloatArray:
        """Return N x P: each stock's effect on the sum of the dates' estimates."""
        influence = np.empty(self.design.shape)
        for rows, values, listed in self._blocks():
            resid = values - self.design[rows] @ self.gammas.T
            weighted = np.tensordot(resid * listed, self.bread, 1)
            influence[rows] = np.einsum("nqp,np->nq", weighted, self.instruments[rows])
        return influence


class Instrumental:
    """The mean of the dates' instrumental-variable cross-sections.

    Attributes
    ----------
    gammas : ndarray
        T x P: each date's estimates; NaN where too few stocks are listed.
    weak : ndarray
        The dates at which the instruments are weak.
    """

    def __init__(self, stocks: Stocks, halves: Sequence[Half]) -> None:
        self.stocks, self.weights = stocks, stocks.first.nobs.astype(float)
        self._fits = [_HalfFit(stocks, *halves), _HalfFit(stocks, *halves[::-1])]
        self.gammas = np.empty((len(stocks.x), len(stocks.rules.names)))
        self.weak = np.empty(len(stocks.x), dtype=bool)
        for fit in self._fits:
            self.gammas[fit.dates] = np.where(fit.solved[:, None], fit.gammas, np.nan)
            self.weak[fit.dates] = fit.weak
        self.solved = ~np.isnan(self.gammas[:, 0])
        if self.solved.sum() < 2:
            raise ValueError(
                "estimator='iv' runs one cross-section per date, and fewer than two dates have "
                "more listed stocks than free prices. Use estimator='modified'."
            )
        self.params = self.gammas[self.solved].mean(axis=0)

    @cached_property
    def stock_influence(self) -> FloatArray:
        """N x P: each stock's effect on the error in the ex post prices."""
        odd, even = (fit.stock_influence() for fit in self._fits)
        return (odd + even) / self.solved.sum()

    def large_n_cov(self, codes: IntArray | None) -> FloatArray:
        """Return the covariance around the ex post prices if stocks, or clusters, are unrelated."""
        return sum_of_squares(self.stock_influence, codes)

    def date_influence(self) -> FloatArray:
        """Return T x P: each date's estimates less its factors, which leaves the ex post error."""
        return self.gammas - self.stocks.rules.in_place(self.stocks.factors)
