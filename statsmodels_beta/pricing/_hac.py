"""Long-run covariances of short, wide series, with arch's kernel weights."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.ndimage import convolve1d

from .._util.typing import FloatArray
from .._util.validation import check_choice, check_int, check_keys

HAC_KEYS = ("maxlags", "kernel")
_KERNELS = {"bartlett": "Bartlett", "parzen": "Parzen", "quadratic-spectral": "QuadraticSpectral"}


def check_hac(cov_kwds: Mapping[str, Any] | None, nobs: int) -> dict[str, Any]:
    """Check `cov_kwds`, and return ``maxlags`` (0 unless given) and ``kernel``."""
    options = check_keys("cov_kwds", cov_kwds, HAC_KEYS)
    if "kernel" in options and "maxlags" not in options:
        raise ValueError("cov_kwds names a kernel but no lags. Add 'maxlags'.")
    maxlags = check_int("cov_kwds['maxlags']", options.get("maxlags", 0))
    if maxlags >= nobs:
        raise ValueError(f"cov_kwds['maxlags'] must be below the {nobs} periods, not {maxlags}.")
    kernel = check_choice("cov_kwds['kernel']", options.get("kernel", "bartlett"), _KERNELS)
    return {"maxlags": maxlags, "kernel": kernel}


def describe_hac(maxlags: int, kernel: str) -> str:
    """Name the estimator for a summary, as in "Bartlett kernel, 6 lags"."""
    if kernel == "quadratic-spectral":
        return f"quadratic spectral kernel, bandwidth {maxlags}"
    return f"{_KERNELS[kernel]} kernel, {maxlags} lag{'s' * (maxlags != 1)}"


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
        from arch.covariance import kernel as kernels

        weights = getattr(kernels, _KERNELS[kernel])(centred[:, 0], maxlags).kernel_weights
        smoothed = convolve1d(centred, np.r_[weights[:0:-1], weights], axis=0, mode="constant")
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


def long_run_var(
    series: FloatArray, maxlags: int = 0, kernel: str = "bartlett", *, ddof: int = 0
) -> FloatArray:
    """Return the diagonal of `long_run_cov`, at a cost linear in the number of columns."""
    centred, smoothed, nobs = _centred_and_smoothed(series, maxlags, kernel)
    return np.einsum("ti,ti->i", centred, smoothed) / (nobs - ddof)
