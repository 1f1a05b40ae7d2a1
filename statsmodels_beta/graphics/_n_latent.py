"""The plot of three-pass risk premia against the number of latent factors."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd

from ._axes import literal
from ._paths import stacked_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_n_latent(
    premia: pd.DataFrame,
    margins: pd.DataFrame,
    chosen: int,
    level: float,
    ax: Axes | Sequence[Axes] | None = None,
) -> Figure:
    """Plot each column of `premia` in its own panel, with bars of plus and minus `margins`."""
    figure, axes = stacked_axes(ax, premia.shape[1])
    for panel, name in zip(axes, premia, strict=True):
        label = f"Estimate, with its {100 * level:g}% interval"
        panel.errorbar(premia.index, premia[name], margins[name], fmt="o-", ms=4, label=label)
        panel.axvline(chosen, color="C1", linestyle="--", label="This fit", zorder=1)
        panel.axhline(0, color="0.4", linewidth=0.6)
        panel.set_ylabel(literal(f"Premium of {name}"))
        panel.locator_params(axis="x", integer=True)
    axes[0].legend(frameon=False, ncols=2, loc="lower right", bbox_to_anchor=(1, 1), borderpad=0)
    axes[-1].set_xlabel("Number of latent factors")
    return figure
