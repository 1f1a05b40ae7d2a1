"""The cross-sectional R-squared, and each period's influence on it."""

import numpy as np

from ..._util.typing import FloatArray
from ._covariance import error_influence
from ._estimators import SecondPass
from ._first_pass import NEGLIGIBLE, Weights


def _whiten_returns(weights: Weights, columns: FloatArray) -> FloatArray:
    """Whiten columns with a row per asset. For GLS, use the covariance of the returns.

    Kan, Robotti and Shanken (2013) do so, which makes the benchmark the same for all models.
    """
    first, columns = weights.first, weights.whiten(columns)
    if weights.kind != "gls":
        return columns
    # Whitened returns have the covariance I + L L', whose inverse root is a low-rank update.
    loadings = weights.whiten(first.loadings) * np.sqrt(first.nobs / first.df)
    axes, lengths, _ = np.linalg.svd(loadings, full_matrices=False)
    shrink = 1 - (1 + lengths**2) ** -0.5
    return columns - (axes * shrink) @ (axes.T @ columns)


def _errors_and_spread(second: SecondPass) -> tuple[FloatArray, FloatArray]:
    """Return the whitened pricing errors of the model, and those of a constant alone.

    The second are NaN if all mean returns are the same.
    """
    first = second.first
    columns = np.column_stack([np.ones(first.n_assets), first.mean_returns, second.errors])
    ones, means, errors = _whiten_returns(second.weights, columns).T
    spread = means - ones * (ones @ means) / (ones @ ones)
    if spread @ spread <= NEGLIGIBLE**2 * (means @ means):
        spread[:] = np.nan
    return errors, spread


def rsquared(second: SecondPass) -> float:
    """Return one less the weighted squared pricing errors over those of a constant alone."""
    errors, spread = _errors_and_spread(second)
    return float(1 - errors @ errors / (spread @ spread))


def rsquared_influence(second: SecondPass) -> FloatArray:
    """Return T x 1: the derivative of R-squared in each period's weight, up to a constant.

    This is n_t of Kan, Robotti and Shanken (2013). It also covers restricted prices and the other
    estimators, which do not minimise the sum of squares and so move it through the prices too.
    """
    first, weights = second.first, second.weights
    errors, spread = _errors_and_spread(second)
    both = np.column_stack([errors, spread])
    returns = _whiten_returns(weights, first.centred_returns().T).T
    error_moves = _whiten_returns(weights, error_influence(second, misspecified=True).T).T
    moves = 2 * np.column_stack([error_moves @ errors, returns @ spread])
    # The period also moves the weights, where they are estimated.
    if weights.kind == "wls":
        moves -= weights.resid**2 @ both**2 * first.nobs / first.df
    elif weights.kind == "gls":
        moves -= (returns @ both) ** 2 * first.nobs / first.df
    unexplained, total = (both**2).sum(axis=0)
    return (moves @ [-1, unexplained / total] / total)[:, None]
