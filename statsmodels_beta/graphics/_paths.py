"""One model's beta paths."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ._axes import literal, time_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def chosen_factors(factors: Any, available: Sequence[Any]) -> list[Any]:
    """Return the factors to draw, given one label, a list of them, or None for all."""
    if factors is None:
        return list(available)
    chosen = list(factors) if isinstance(factors, list | tuple | pd.Index) else [factors]
    if not chosen or any(factor not in available for factor in chosen):
        raise ValueError(f"factors must be among {list(available)}, not {factors!r}.")
    return chosen


def stacked_axes(ax: Axes | Sequence[Axes] | None, count: int) -> tuple[Figure, list[Axes]]:
    """Return the user's `count` axes with their figure, or new ones that share the time axis."""
    if ax is None:
        import matplotlib.pyplot as plt

        size = (8, 1.4 + 2.4 * count)
        ax = plt.subplots(count, sharex=True, figsize=size, layout="constrained")[1]
    axes = list(np.ravel(np.asarray(ax, dtype=object)))
    if len(axes) != count:
        raise ValueError(
            f"ax holds {len(axes)} axes for {count} factors. Pass one for each, or choose factors."
        )
    return axes[0].figure, axes


def plot_paths(
    betas: pd.DataFrame,
    bands: pd.DataFrame,
    ols: pd.Series,
    factors: Any,
    asset: str,
    model: str,
    alpha: float,
    ax: Axes | Sequence[Axes] | None,
    band: str = "band",
) -> Figure:
    """Draw each factor's path, its band and the full-sample OLS line in a panel of its own."""
    chosen = chosen_factors(factors, betas.columns)
    figure, axes = stacked_axes(ax, len(chosen))
    time = time_axis(betas.index)
    for factor, panel in zip(chosen, axes, strict=True):
        (line,) = panel.plot(time, betas[factor].to_numpy(), linewidth=1.3, label=model)
        panel.fill_between(
            time,
            *bands[factor].to_numpy().T,
            color=line.get_color(),
            alpha=0.2,
            linewidth=0,
            label=f"{100 * (1 - alpha):g}% {band}",
        )
        panel.axhline(
            ols[factor], color="0.25", linestyle="--", linewidth=1, label="Full-sample OLS"
        )
        panel.set_ylabel(f"Beta on {literal(factor)}")
        panel.margins(x=0)
    axes[0].set_title(literal(asset))
    axes[0].legend(ncols=3, frameon=False)
    return figure
