"""Tests of zero alphas for fat tails, and for more assets than periods."""

import numpy as np
from scipy import stats

from .._util.typing import FloatArray
from ..base._hypothesis import HypothesisTest
from .two_pass._estimators import restrictions
from .two_pass._first_pass import FirstPass, Weights
from .two_pass._specification import f_test, pricing_error_test

_NULL = "all time-series intercepts (alphas) are zero"
#: The chance that Pesaran and Yamagata's screen lets a zero correlation through, per asset.
_SCREEN_LEVEL = 0.10
#: The number of cells in a block of the assets' correlations, or of the bootstrap's draws.
_BLOCK_CELLS = 2**20


def gibbons_ross_shanken(first: FirstPass, purpose: str) -> HypothesisTest:
    """Return the exact F test. `purpose` names the caller in errors."""
    every = np.ones(first.betas.shape[1], dtype=bool)
    names = [str(position) for position in range(len(every))]
    rules = restrictions(names, every, ~every, np.empty((first.n_assets, 0)), False)
    return pricing_error_test(first, rules, "Gibbons-Ross-Shanken test", _NULL, purpose)


def _under_null(first: FirstPass) -> tuple[FloatArray, FloatArray]:
    """Return T times each period's weight in an alpha, and the residuals with no intercept."""
    sharpe = first.standardizer @ first.mean_factors
    discount = 1 - first.scores @ sharpe
    return discount, first.resid + np.outer(discount, first.alphas) / (1 + sharpe @ sharpe)


def robust_grs(first: FirstPass) -> HypothesisTest:
    """Return the F test with a heteroskedasticity-robust covariance, estimated under the null."""
    weights = Weights(first, "gls", "grs_test")
    discount, resid = _under_null(first)
    alphas = weights.whiten(first.alphas)
    scores = weights.whiten(resid.T) * discount - alphas[:, None]  # The alphas are their means.
    length = alphas @ np.linalg.solve(scores @ scores.T / first.nobs, alphas)
    df_den = first.df + 1 - first.n_assets
    name = "Gibbons-Ross-Shanken test, robust to heteroskedasticity"
    return f_test(name, _NULL, length * df_den / first.n_assets, first.n_assets, df_den)


def _squared_t(first: FirstPass) -> FloatArray:
    first.resid_std("grs_test")  # This refuses assets that the factors span.
    return (first.alphas / first.alphas_se) ** 2


def _summed_squared_correlations(first: FirstPass) -> float:
    """Sum over the pairs of assets whose residual correlation is clearly not zero."""
    n = first.n_assets
    unit = np.ascontiguousarray(first.resid.T) / np.sqrt(first.resid_var * first.df)[:, None]
    threshold = stats.norm.isf(_SCREEN_LEVEL / (2 * (n - 1))) ** 2 / first.df
    total, step = 0.0, max(_BLOCK_CELLS // n, 1)
    for start in range(0, n, step):
        squares = np.triu(unit[start : start + step] @ unit[start:].T, 1) ** 2
        total += squares[squares >= threshold].sum()
    return total


def pesaran_yamagata(first: FirstPass) -> HypothesisTest:
    """Return the standardised sum of the alphas' squared t-ratios."""
    n, df = first.n_assets, first.df
    if df <= 4 or n < 2:
        raise ValueError(
            f"method='pesaran-yamagata' needs at least 2 assets and {first.nobs - df + 5} periods, "
            f"not {n} and {first.nobs}."
        )
    mean = df / (df - 2)
    excess = np.sum(_squared_t(first) - mean)
    dependence = 1 + 2 * _summed_squared_correlations(first) / n  # 1 + (N - 1) rho
    statistic = float(excess / (mean * np.sqrt(n * 2 * (df - 1) / (df - 4) * dependence)))
    note = (
        "Rejects a true null too often if volatility is common to the assets and the factors, as "
        "in real stocks, or if the residuals share a factor. Compare method='bootstrap'."
    )
    pvalue = float(stats.norm.sf(statistic))
    name = "Pesaran-Yamagata test"
    return HypothesisTest(name, _NULL, statistic, pvalue, "N(0, 1), upper tail", (note,))


def sign_bootstrap(first: FirstPass, reps: int, rng: np.random.Generator) -> HypothesisTest:
    """Compare the mean squared t-ratio with those after giving each date's residuals a random sign.

    One sign for all the assets keeps their correlation and each date's volatility.
    """
    statistic = float(_squared_t(first).mean())
    discount, resid = _under_null(first)
    basis = np.vstack([np.ones(first.nobs), first.scores.T]) / np.sqrt(first.nobs)
    to_alpha = basis @ discount / np.linalg.norm(discount)
    total = np.einsum("ti,ti->i", resid, resid)
    exceeded, step = 0, max(_BLOCK_CELLS // (len(basis) * max(resid.shape)), 1)
    for start in range(0, reps, step):
        signs = rng.choice([-1.0, 1.0], (min(step, reps - start), 1, first.nobs))
        fitted = (signs * basis).reshape(-1, first.nobs) @ resid
        fitted = fitted.reshape(len(signs), len(basis), -1)
        variances = (total - np.einsum("rki,rki->ri", fitted, fitted)) / first.df
        draws = np.mean((to_alpha @ fitted) ** 2 / variances, axis=1)
        exceeded += int(np.count_nonzero(draws >= statistic))
    name = "Bootstrap test of the alphas' mean squared t-ratio"
    pvalue = (1 + exceeded) / (1 + reps)
    return HypothesisTest(name, _NULL, statistic, pvalue, f"{reps} draws of random signs")
