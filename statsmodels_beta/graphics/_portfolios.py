"""The mean returns of sorted portfolios."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ._axes import figure_and_axes, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_portfolio_means(
    means: pd.Series, margins: pd.Series, spread: str, ylabel: str, level: float, ax: Axes | None
) -> Figure:
    """Plot `means` by the last level of their index, with one series per group of the others."""
    figure, ax = figure_and_axes(ax, (7, 4))
    labels = means.index.to_frame(index=False).astype(str)
    groups, others = labels.iloc[:, -1], labels.iloc[:, :-1]
    ticks = list(dict.fromkeys(groups))
    positions = np.array([ticks.index(group) + (0.5 if group == spread else 0) for group in groups])
    keys = [
        ", ".join(f"{name} {group}" for name, group in row.items()) for _, row in others.iterrows()
    ]
    shown = ~(others == spread).any(axis=1).to_numpy()
    series = list(dict.fromkeys(np.array(keys)[shown]))
    for i, key in enumerate(series):
        rows = np.flatnonzero(np.array(keys) == key)
        x = positions[rows] + 0.5 * (i - (len(series) - 1) / 2) / len(series)
        ax.errorbar(x, means.iloc[rows], margins.iloc[rows], fmt="o", capsize=3, label=literal(key))
    ax.axhline(0, color="0.4", linewidth=0.6)
    ax.axvline(len(ticks) - 1.25, color="0.8", linewidth=0.8)
    ax.set_xticks(np.unique(positions), ticks)
    ax.set_xlabel(literal(labels.columns[-1]))
    ax.set_ylabel(ylabel)
    ax.set_title(f"Sorted portfolios, with {100 * level:g}% intervals", loc="left")
    if len(series) > 1:
        ax.legend(frameon=False)
    return figure
