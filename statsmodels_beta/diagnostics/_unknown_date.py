"""Tests for a change at an unknown date. All rest on running sums of regressors times residuals."""

import numpy as np

from .._util.typing import FloatArray
from ._regression import Outcome, Regression, whitener


def _running_products(left: FloatArray, right: FloatArray) -> FloatArray:
    return np.cumsum(left[:, :, None] * right[:, None], axis=0)


class BreakScan:
    """Score statistics for a shift in the coefficients on `moving`, at each candidate date.

    `variances` holds each row's error variance. With ones, the statistic is the fall in the sum
    of squared residuals that the shift brings. `starts` are the candidates: the rows, among the
    complete ones, that would begin the second sub-period.
    """

    def __init__(
        self, fit: Regression, moving: FloatArray, variances: FloatArray, trim: float
    ) -> None:
        margin = max(int(trim * fit.nobs), fit.k + 1)
        self.starts = np.arange(margin, fit.nobs - margin + 1)
        self._moving, self._ends = moving, slice(margin - 1, fit.nobs - margin)
        # The regressor to add is `moving` up to the break, less its projection on the basis.
        weighted = moving * variances[:, None]
        projection = _running_products(fit.basis, moving)[self._ends]
        cross = _running_products(weighted, fit.basis)[self._ends] @ projection
        cov = _running_products(weighted, moving)[self._ends] - cross - cross.swapaxes(1, 2)
        cov += projection.swapaxes(1, 2) @ (fit.basis.T * variances @ fit.basis) @ projection
        self._whitener = whitener(cov)

    def statistics(self, resid: FloatArray) -> FloatArray:
        """Return (candidates, draws) for residuals of shape (draws, dates)."""
        white = _running_products(resid.T, self._moving)[self._ends] @ self._whitener
        return np.einsum("tdm,tdm->td", white, white)

    def likeliest(self, resid: FloatArray) -> int:
        """Return the candidate with the largest statistic."""
        return int(self.starts[self.statistics(resid[None]).argmax()])


def sup_f_test(fit: Regression, trim: float) -> tuple[Outcome, int]:
    """The largest Chow statistic, times the number of coefficients, and where it is reached."""
    scan = BreakScan(fit, fit.basis, np.ones(fit.nobs), trim)

    def statistic(resid: FloatArray) -> FloatArray:
        gain, ssr = scan.statistics(resid).max(axis=0), np.sum(resid**2, axis=1)
        return gain / np.maximum(ssr - gain, 1e-15 * ssr) * (fit.nobs - 2 * fit.k)

    return fit.simulated_test(statistic, wild=False), scan.likeliest(fit.resid)


def robust_sup_test(fit: Regression, trim: float) -> tuple[Outcome, int]:
    """The largest robust score statistic for a shift in the betas, and its least-squares date."""
    scan = BreakScan(fit, fit.slopes, fit.resid**2, trim)
    outcome = fit.simulated_test(lambda resid: scan.statistics(resid).max(axis=0), wild=True)
    return outcome, BreakScan(fit, fit.slopes, np.ones(fit.nobs), trim).likeliest(fit.resid)


def nyblom_hansen_test(fit: Regression) -> Outcome:
    """Hansen's joint statistic for the coefficients and the error variance."""

    def statistic(resid: FloatArray) -> FloatArray:
        unit = (resid / np.sqrt(np.mean(resid**2, axis=1, keepdims=True)))[..., None]
        scores = np.concatenate([unit * fit.basis * np.sqrt(fit.nobs), unit**2 - 1], axis=2)
        white = np.cumsum(scores, axis=1) @ whitener(scores.swapaxes(1, 2) @ scores)
        return np.einsum("dtm,dtm->d", white, white) / fit.nobs

    return fit.simulated_test(statistic, wild=False)


def robust_nyblom_hansen_test(fit: Regression) -> Outcome:
    """Hansen's statistic for the betas alone."""
    weights = fit.slopes @ whitener(fit.slopes.T * fit.resid**2 @ fit.slopes)

    def statistic(resid: FloatArray) -> FloatArray:
        sums = _running_products(resid.T, weights)
        return np.einsum("tdm,tdm->d", sums, sums) / fit.nobs

    return fit.simulated_test(statistic, wild=True)


def robust_cusum_test(fit: Regression) -> Outcome:
    """The largest running sum of the OLS residuals, which unlike recursive ones can be redrawn."""
    scale = np.sqrt(fit.resid @ fit.resid * fit.nobs / (fit.nobs - fit.k))
    return fit.simulated_test(lambda e: np.abs(np.cumsum(e, axis=1)).max(axis=1) / scale, wild=True)
