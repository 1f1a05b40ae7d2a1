"""Long-run covariances of short, wide series, with arch's kernel weights."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.ndimage import convolve1d

from .._util.typing import BoolArray, FloatArray
from .._util.validation import check_choice, check_int, check_keys

HAC_KEYS = ("maxlags", "kernel")
_LARGEST_RHO = 0.97  # Andrews and Monahan's bound, which keeps 1 / (1 - rho) finite.
_KERNELS = {"bartlett": "Bartlett", "parzen": "Parzen", "quadratic-spectral": "QuadraticSpectral"}


def check_hac(
    cov_kwds: Mapping[str, Any] | None, nobs: int, others: tuple[str, ...] = ()
) -> dict[str, Any]:
    """Check `cov_kwds`; return ``maxlags`` (0 unless given), ``kernel`` and any given `others`."""
    options = check_keys("cov_kwds", cov_kwds, HAC_KEYS + others)
    if "kernel" in options and "maxlags" not in options:
        raise ValueError("cov_kwds names a kernel but no lags. Add 'maxlags'.")
    maxlags = check_int("cov_kwds['maxlags']", options.get("maxlags", 0))
    if maxlags >= nobs:
        raise ValueError(f"cov_kwds['maxlags'] must be below the {nobs} periods, not {maxlags}.")
    kernel = check_choice("cov_kwds['kernel']", options.get("kernel", "bartlett"), _KERNELS)
    return {**options, "maxlags": maxlags, "kernel": kernel}


def hac_options(cov_kwds: Mapping[str, Any]) -> dict[str, Any]:
    """Return those checked options of a fit that concern lags."""
    return {key: cov_kwds[key] for key in HAC_KEYS if key in cov_kwds}


def with_gaps(series: FloatArray, used: BoolArray) -> FloatArray:
    """Put the rows of `series` where `used` is True, with rows of NaN between them."""
    if used.all():
        return series
    full = np.full((len(used), series.shape[1]), np.nan)
    full[used] = series
    return full


def describe_hac(maxlags: int, kernel: str) -> str:
    """Name the estimator for a summary, as in "Bartlett kernel, 6 lags"."""
    if kernel == "quadratic-spectral":
        return f"quadratic spectral kernel, bandwidth {maxlags}"
    return f"{_KERNELS[kernel]} kernel, {maxlags} {'lag' if maxlags == 1 else 'lags'}"


def _lag_weights(nobs: int, maxlags: int, kernel: str) -> FloatArray:
    """Return the kernel's weights, from the furthest lag to the furthest lead."""
    if not maxlags:
        return np.ones(1)
    from arch.covariance import kernel as kernels

    weights = getattr(kernels, _KERNELS[kernel])(np.zeros(nobs), maxlags).kernel_weights
    return np.r_[weights[:0:-1], weights]


def _centred_and_smoothed(
    series: FloatArray, maxlags: int, kernel: str
) -> tuple[FloatArray, FloatArray, int]:
    present = np.asarray(~np.isnan(series).any(axis=1))
    if present.all():
        centred = series - series.mean(axis=0)
    else:
        centred = np.where(present[:, None], series - series[present].mean(axis=0), 0.0)
    smoothed = centred
    if maxlags:
        weights = _lag_weights(len(series), maxlags, kernel)
        smoothed = convolve1d(centred, weights, axis=0, mode="constant")
    return centred, smoothed, int(present.sum())


def long_run_cov(
    series: FloatArray, maxlags: int = 0, kernel: str = "bartlett", *, ddof: int = 0
) -> FloatArray:
    """Return T times the covariance of the column means, with the divisor T - `ddof`.

    Rows are periods. A row with NaN is a gap: it is not counted in T, but lags span it. With no
    lags this is the sample covariance.
    """
    centred, smoothed, nobs = _centred_and_smoothed(series, maxlags, kernel)
    product = centred.T @ smoothed
    return (product + product.T) / (2 * (nobs - ddof))


def stacked_long_run_cov(
    series: FloatArray, used: BoolArray, maxlags: int = 0, kernel: str = "bartlett"
) -> FloatArray:
    """Return `long_run_cov` of each ``series[:, i, :]``, whose rows are the `used` periods."""
    flat = with_gaps(series.reshape(len(series), -1), used)
    centred, smoothed, nobs = _centred_and_smoothed(flat, maxlags, kernel)
    shape = (len(flat), *series.shape[1:])
    return centred.reshape(shape).transpose(1, 2, 0) @ smoothed.reshape(shape).swapaxes(0, 1) / nobs


def long_run_var(
    series: FloatArray, maxlags: int = 0, kernel: str = "bartlett", *, ddof: int = 0
) -> FloatArray:
    """Return the diagonal of `long_run_cov`, at a cost linear in the number of columns."""
    centred, smoothed, nobs = _centred_and_smoothed(series, maxlags, kernel)
    return np.einsum("ti,ti->i", centred, smoothed) / (nobs - ddof)


def prewhitened(series: FloatArray) -> FloatArray:
    """Return series with the same long-run covariance, less their pooled first autocorrelation.

    A kernel counts only part of that (Andrews and Monahan 1992). One coefficient for all columns
    keeps the result the same under any rotation of them.
    """
    centred = _centred_and_smoothed(series, 0, "bartlett")[0]
    lagged = np.vstack([np.zeros_like(centred[:1]), centred[:-1]])
    rho = np.clip(np.sum(centred * lagged) / np.sum(centred**2), -_LARGEST_RHO, _LARGEST_RHO)
    return (series - rho * lagged) / (1 - rho)


def small_sample_cov(
    series: FloatArray, maxlags: int = 0, kernel: str = "bartlett"
) -> tuple[FloatArray, int]:
    """Return `long_run_cov` less its small-sample bias, and degrees of freedom for Student's t.

    With lags, each column's first autocorrelation is filtered out and then put back (Andrews and
    Monahan 1992), since a kernel counts only part of it. The degrees of freedom are
    Satterthwaite's, for the column whose variance is least well known: fat tails and many lags
    both lower them.
    """
    centred, _, nobs = _centred_and_smoothed(series, 0, kernel)
    varies = np.asarray(centred.any(axis=0))
    if maxlags:
        lagged = np.vstack([np.zeros_like(centred[:1]), centred[:-1]])
        rho = (centred * lagged).sum(axis=0) / np.where(varies, (centred**2).sum(axis=0), 1.0)
        rho = np.clip(rho, -_LARGEST_RHO, _LARGEST_RHO)
        series = (series - rho * lagged) / (1 - rho)
    weights = _lag_weights(len(series), maxlags, kernel)
    cov = long_run_cov(series, maxlags, kernel) * nobs / max(nobs - weights.sum(), 1)
    squares = centred[:, varies] ** 2
    kurtosis = np.max(nobs * (squares**2).sum(axis=0) / squares.sum(axis=0) ** 2, initial=3)
    return cov, max(int(2 * nobs / (kurtosis - 3 + 2 * weights @ weights)), 1)
