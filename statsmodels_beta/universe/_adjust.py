"""Vasicek's and Blume's adjustments, as functions of betas. The last axis runs over assets."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._util.text import listing
from .._util.typing import Data, FloatArray, IntArray
from .._util.validation import check_number
from ..inputs._convert import as_frame, is_labelled, to_pandas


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
    if isinstance(groups, Mapping | pd.Series):
        groups = pd.Series(groups)
        if not groups.index.is_unique:
            raise ValueError("groups names an asset twice. Give each asset one group.")
        if len(lacking := assets[~assets.isin(groups.index)]):
            raise ValueError(f"groups has no entry for {listing(lacking)}. Use None for no group.")
        groups = groups.reindex(assets)
    elif np.ndim(groups) != 1 or len(groups) != len(assets):
        raise ValueError(f"groups must map assets to labels, or list {len(assets)} labels.")
    return pd.factorize(pd.Series(to_pandas(groups)))[0]


def _values(data: Data, name: str, like: Data = None) -> FloatArray:
    """Return betas as an array of their own shape, in the order of the labels of `like`."""
    if is_labelled(data) and is_labelled(like) and data.ndim == like.ndim:
        for own, wanted in zip(data.axes, like.axes, strict=True):
            if len(lacking := wanted[~wanted.isin(own)]):
                raise ValueError(f"{name} has no entry for {listing(lacking)}. Use NaN for none.")
        data = data.reindex_like(like)
    values = as_frame(data if np.ndim(data) else [data], name).to_numpy().reshape(np.shape(data))
    if like is not None and values.shape != np.shape(like):
        raise ValueError(f"{name} has shape {values.shape}, but betas has {np.shape(like)}.")
    return np.atleast_1d(values)


def _like(values: FloatArray, betas: Data) -> Data:
    if isinstance(betas, pd.DataFrame):
        return pd.DataFrame(values, betas.index, betas.columns)
    if isinstance(betas, pd.Series):
        return pd.Series(values, betas.index, name=betas.name)
    return values if np.ndim(betas) else float(values[0])


def _plain(data: Data) -> Data:
    return pd.Series(data) if isinstance(data, Mapping) else to_pandas(data)


def vasicek_betas(
    betas: Data,
    betas_se: Data,
    *,
    prior_mean: float | None = None,
    prior_std: float | None = None,
    groups: Data = None,
) -> Data:
    """Shrink betas towards a prior, the more so the less precise they are.

    Parameters
    ----------
    betas, betas_se : float, Series, DataFrame or array
        One value per asset, or dates by assets. NaN stays NaN.
    prior_mean, prior_std : float, optional
        By default, the mean and standard deviation of each date's betas.
    groups : mapping, Series or list, optional
        Each asset's group, such as its industry, from which its prior then comes. An asset with
        no group, or alone in it, takes the prior of all assets.

    Returns
    -------
    float, Series, DataFrame or array
        ``w * beta + (1 - w) * prior_mean``, where ``w = prior_std**2 / (prior_std**2 + se**2)``.
        It is NaN at a date with only one beta, unless the prior is given.

    References
    ----------
    Vasicek, O. A. (1973). A note on using cross-sectional information in Bayesian estimation of
    security betas. Journal of Finance 28, 1233-1239.
    """
    betas = _plain(betas)
    values, se = _values(betas, "betas"), _values(_plain(betas_se), "betas_se", betas)
    if (se < 0).any():
        raise ValueError("betas_se must not be negative.")
    mean = None if prior_mean is None else check_number("prior_mean", prior_mean)
    std = None if prior_std is None else check_number("prior_std", prior_std, 0)
    if values.shape[-1] < 2 and None in (mean, std):
        raise ValueError("One asset has no cross-section. Pass prior_mean and prior_std.")
    assets = betas.axes[-1] if is_labelled(betas) else pd.RangeIndex(values.shape[-1])
    return _like(vasicek(values, se, mean, std, group_codes(groups, assets))[0], betas)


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
    weight, prior_mean : float, optional
        The result is ``weight * beta + (1 - weight) * prior_mean``; by default 2/3 and 1.
    previous : Series, DataFrame or array, optional
        The betas of the period before. If given, `betas` are regressed on them across assets, and
        that line is applied to `betas` in place of the fixed rule.

    Returns
    -------
    float, Series, DataFrame or array
        The adjusted betas.

    References
    ----------
    Blume, M. E. (1975). Betas and their regression tendencies. Journal of Finance 30, 785-795.
    """
    betas = _plain(betas)
    values = _values(betas, "betas")
    if previous is None:
        mean = 1.0 if prior_mean is None else check_number("prior_mean", prior_mean)
        return _like(shrink_towards(values, mean, blume_weight(weight)), betas)
    if weight is not None or prior_mean is not None:
        raise ValueError("previous replaces weight and prior_mean. Pass one or the other.")
    intercept, slope = blume_line(values, _values(_plain(previous), "previous", betas))
    if np.isnan(slope).all():
        raise ValueError("The regression needs three assets with both betas, not all alike.")
    return _like(intercept + slope * values, betas)


def blume_weight(weight: float | None) -> float:
    """Check the weight of the fixed rule."""
    return 2 / 3 if weight is None else check_number("weight", weight, 0, 1, closed=True)
