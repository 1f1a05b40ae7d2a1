"""One asset's betas under different conventions."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ._axes import figure_and_axes, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_sensitivity(
    betas: pd.DataFrame, se: pd.DataFrame, asset: Any, factor: Any, ax: Axes | None
) -> Figure:
    """Draw a cluster for each window, with a point for each (frequency, cut) in the index."""
    figure, ax = figure_and_axes(ax)
    windows, frequencies = np.arange(betas.shape[1]), betas.index.get_level_values(0)
    offsets = (np.arange(len(betas)) - (len(betas) - 1) / 2) * 0.75 / len(betas)
    for frequency, marker in zip(frequencies.unique(), "soD", strict=False):
        rows = np.asarray(frequencies == frequency)
        x = (offsets[rows, None] + windows).ravel()
        y, margin = betas[rows].to_numpy().ravel(), 2 * se[rows].to_numpy().ravel()
        ax.errorbar(x, y, margin, fmt=marker, markersize=4, elinewidth=0.6, label=frequency)
    ax.axhline(np.nanmedian(betas), color="0.4", linestyle="--", linewidth=0.8, label="median")
    ax.set_xticks(windows, [literal(window) for window in betas.columns])
    ax.set_xlim(-0.5, len(windows) - 0.5)
    ax.set_xlabel("Window. Each point is one day of the cut, with two standard errors.")
    ax.set_ylabel(f"Beta on {literal(factor)}")
    ax.set_title(literal(asset), loc="left")
    ax.legend(frameon=False, ncols=4, loc="lower right", bbox_to_anchor=(1, 1), borderpad=0)
    return figure
