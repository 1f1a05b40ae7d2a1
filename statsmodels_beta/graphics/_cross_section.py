"""Plots with one point per asset: the security market line and the fit of mean returns."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._util.typing import BoolArray
from ._axes import figure_and_axes, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_LABELS = 30
_MOST_OUTLIERS, _FAR = 8, 10  # How many are named, and beyond how many median deviations.


def _outliers(x: pd.Series, y: pd.Series) -> BoolArray:
    points = np.column_stack([x, y])
    deviations = np.abs(points - np.median(points, axis=0))
    typical = np.median(deviations, axis=0)
    distance = (deviations / np.where(typical > 0, typical, np.inf)).max(axis=1)
    return distance > max(_FAR, np.sort(distance)[-_MOST_OUTLIERS - 1])


def _scatter(ax: Axes, x: pd.Series, y: pd.Series, annotate: bool | None) -> None:
    crowded = len(x) > 300
    ax.scatter(x, y, s=6 if crowded else 24, alpha=0.3 if crowded else 0.9, linewidths=0, zorder=2)
    named = np.full(len(x), bool(annotate))
    if annotate is None:
        named = _outliers(x, y) if len(x) > _MOST_LABELS else ~named
    for label, *point in zip(x.index[named], x[named], y[named], strict=True):
        ax.annotate(literal(label), tuple(point), (3, 3), textcoords="offset points", fontsize=7)
    if named.any():
        ax.margins(0.08)


def plot_security_market_line(
    betas: pd.Series,
    mean_returns: pd.Series,
    lines: Mapping[str, tuple[float, ...]],
    *,
    xlabel: str = "Beta",
    ylabel: str = "Mean return",
    annotate: bool | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Plot mean returns against betas, with a line for each entry of `lines`.

    `lines` maps a legend label to (intercept, slope), or to a longer polynomial. Points carry the
    labels of `betas` if `annotate` is True, and by default if they are few or far out.
    """
    figure, ax = figure_and_axes(ax, (6.5, 4.5))
    _scatter(ax, betas, mean_returns, annotate)
    grid = np.linspace(betas.min(), betas.max(), 50)
    styles = cycle([("C1", "-"), ("0.4", "--"), ("C2", "-."), ("C3", ":")])
    for (label, coefficients), (color, style) in zip(lines.items(), styles, strict=False):
        heights = np.polynomial.polynomial.polyval(grid, coefficients)
        ax.plot(grid, heights, color=color, linestyle=style, label=literal(label))
    ax.set(xlabel=literal(xlabel), ylabel=literal(ylabel), title="Security market line")
    if lines:
        ax.legend(frameon=False)
    return figure


def plot_pricing_fit(
    fitted: pd.Series,
    mean_returns: pd.Series,
    *,
    annotate: bool | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Plot mean returns against the model's; the height above the diagonal is the pricing error."""
    figure, ax = figure_and_axes(ax, (5.5, 5))
    _scatter(ax, fitted, mean_returns, annotate)
    ends = [min(fitted.min(), mean_returns.min()), max(fitted.max(), mean_returns.max())]
    ax.plot(ends, ends, color="0.4", linestyle="--", label="No pricing error")
    ax.set(xlabel="Fitted mean return", ylabel="Mean return", title="Cross-sectional fit")
    ax.legend(frameon=False)
    return figure
