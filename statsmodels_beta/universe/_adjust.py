"""Vasicek's and Blume's adjustments, as functions of betas. The last axis runs over assets."""

from typing import Any

import numpy as np
import pandas as pd

from .._util.typing import Data, FloatArray, IntArray
from .._util.validation import check_bool, check_number
from ..inputs._estimates import GivenBetas
from ..inputs._match import labels_by_asset


def shrink_towards(betas: FloatArray, target: Any, weight: Any) -> FloatArray:
    """Return `weight` of the betas and the rest of `target`."""
    return target + weight * (betas - target)


def normal_posterior(
    betas: FloatArray, se: FloatArray, mean: Any, variance: Any
) -> tuple[FloatArray, FloatArray]:
    """Return the mean and standard deviation of beta under a normal prior."""
    with np.errstate(invalid="ignore"):
        weight = np.where(se == 0, 1.0, variance / (variance + se**2))
    return shrink_towards(betas, mean, weight), se * np.sqrt(weight)  # Lee and Chen's eq. 27 and 28


def _moments(betas: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return each cross-section's mean and variance, or NaN with fewer than two betas."""
    count = np.count_nonzero(~np.isnan(betas), axis=-1, keepdims=True)
    count = np.where(count > 1, count, np.nan)
    mean = np.nansum(betas, axis=-1, keepdims=True) / count
    return mean, np.nansum((betas - mean) ** 2, axis=-1, keepdims=True) / (count - 1)


def vasicek(
    betas: FloatArray,
    se: FloatArray,
    mean: float | None,
    std: float | None,
    groups: IntArray | None,
) -> tuple[FloatArray, FloatArray]:
    """Shrink to a prior, of which what is None comes from the asset's group or cross-section."""
    prior = np.array(_moments(betas))
    if groups is not None:
        prior = np.repeat(prior, len(groups), axis=-1)
        for group in range(groups.max() + 1):
            members = np.flatnonzero(groups == group)
            own = np.array(_moments(betas[..., members]))
            prior[..., members] = np.where(np.isnan(own), prior[..., members], own)
    return normal_posterior(
        betas, se, prior[0] if mean is None else mean, prior[1] if std is None else std**2
    )


def blume_line(betas: FloatArray, previous: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Regress each cross-section on its previous betas; NaN with fewer than three pairs."""
    paired = ~np.isnan(betas + previous)
    later, earlier = np.where(paired, betas, np.nan), np.where(paired, previous, np.nan)
    pairs = np.count_nonzero(~np.isnan(later), axis=-1, keepdims=True)
    mean, variance = _moments(earlier)
    with np.errstate(divide="ignore", invalid="ignore"):
        slope = np.nansum((earlier - mean) * later, axis=-1, keepdims=True) / (pairs - 1) / variance
    slope = np.where((pairs > 2) & (variance > 0), slope, np.nan)
    return _moments(later)[0] - slope * mean, slope


def group_codes(groups: Data, assets: pd.Index) -> IntArray | None:
    """Number the assets' groups, given by asset or in the assets' order. No group is -1."""
    if groups is None:
        return None
    return pd.factorize(labels_by_asset(groups, "groups", assets))[0]


def vasicek_betas(
    betas: Data,
    betas_se: Data,
    *,
    prior_mean: float | None = None,
    prior_std: float | None = None,
    groups: Data = None,
    return_se: bool = False,
) -> Data:
    """Shrink betas towards a prior, the more so the less precise they are.

    Parameters
    ----------
    betas : float, Series, DataFrame or array
        One value per asset, or dates by assets. NaN stays NaN.
    betas_se : float, Series, DataFrame or array
        Their standard errors, in the same shape.
    prior_mean : float, optional
        By default the mean of each date's betas.
    prior_std : float, optional
        By default the standard deviation of each date's betas.
    groups : mapping, Series or list, optional
        Each asset's group, such as its industry, from which its prior then comes. An asset with
        no group, or alone in it, takes the prior of all assets.
    return_se : bool, default False
        Whether to return the posterior standard deviations too.

    Returns
    -------
    float, Series, DataFrame or array
        ``w * beta + (1 - w) * prior_mean``, where ``w = prior_std**2 / (prior_std**2 + se**2)``.
        It is NaN at a date with only one beta, unless the prior is given. With `return_se`, a pair
        of these and ``se * sqrt(w)``, the root of Lee and Chen's eq. 28.

    See Also
    --------
    blume_betas : Shrink all betas by the same share.
    estimate_betas : Its ``method="vasicek"`` estimates and shrinks in one call.

    References
    ----------
    Vasicek, O. A. (1973). A note on using cross-sectional information in Bayesian estimation of
    security betas. Journal of Finance 28, 1233-1239.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> stocks = smb.datasets.load_stocks()
    >>> res = smb.estimate_betas(stocks.drop(columns="SP500"), stocks["SP500"])
    >>> shrunk = smb.vasicek_betas(res.betas["SP500"], res.betas_se["SP500"])
    >>> shrunk[["AMD", "KO"]].iloc[-1].round(2).to_dict()
    {'AMD': 1.73, 'KO': 0.59}
    """
    given = GivenBetas.read(betas)
    values, se = given.values, given.beside(betas_se, "betas_se")
    if (se < 0).any():
        raise ValueError("betas_se must not be negative.")
    mean = None if prior_mean is None else check_number("prior_mean", prior_mean)
    std = None if prior_std is None else check_number("prior_std", prior_std, 0)
    if values.shape[-1] < 2 and None in (mean, std):
        raise ValueError("One asset has no cross-section. Pass prior_mean and prior_std.")
    shrunk, shrunk_se = vasicek(values, se, mean, std, group_codes(groups, given.assets))
    if check_bool("return_se", return_se):
        return given.like(shrunk), given.like(shrunk_se)
    return given.like(shrunk)


def blume_betas(
    betas: Data,
    *,
    weight: float | None = None,
    prior_mean: float | None = None,
    previous: Data = None,
) -> Data:
    """Move betas part of the way to one, as they tend to from one period to the next.

    Parameters
    ----------
    betas : float, Series, DataFrame or array
        One value per asset, or dates by assets. NaN stays NaN.
    weight : float, optional
        The result is ``weight * beta + (1 - weight) * prior_mean``. By default 2/3.
    prior_mean : float, optional
        The value that betas move towards. By default 1.
    previous : Series, DataFrame or array, optional
        The betas of the period before. If given, `betas` are regressed on them across assets, and
        that line is applied to `betas` in place of the fixed rule.

    Returns
    -------
    float, Series, DataFrame or array
        The adjusted betas.

    See Also
    --------
    vasicek_betas : Shrink each beta by its own precision.
    estimate_betas : Its ``method="blume"`` estimates and adjusts in one call.

    References
    ----------
    Blume, M. E. (1975). Betas and their regression tendencies. Journal of Finance 30, 785-795.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> smb.blume_betas([0.4, 1.0, 1.9]).round(2)
    array([0.6, 1. , 1.6])
    """
    given = GivenBetas.read(betas)
    values = given.values
    if previous is None:
        mean = 1.0 if prior_mean is None else check_number("prior_mean", prior_mean)
        return given.like(shrink_towards(values, mean, blume_weight(weight)))
    if weight is not None or prior_mean is not None:
        raise ValueError("previous replaces weight and prior_mean. Pass one or the other.")
    intercept, slope = blume_line(values, given.beside(previous, "previous"))
    if np.isnan(slope).all():
        raise ValueError("The regression needs three assets with both betas, not all alike.")
    return given.like(intercept + slope * values)


def blume_weight(weight: float | None) -> float:
    """Check the weight of the fixed rule."""
    return 2 / 3 if weight is None else check_number("weight", weight, 0, 1, closed=True)
