"""The betas of many assets: a few paths, or the whole cross-section."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from ._axes import literal, time_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _finish(panel: Axes, factor: Any) -> None:
    panel.set_ylabel(f"Beta on {literal(factor)}")
    panel.margins(x=0)


def add_legend(panel: Axes, title: str) -> None:
    """Put the title above a panel, and the legend beside it, where it hides no path."""
    panel.set_title(literal(title), fontsize="medium", wrap=True)
    panel.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))


def draw_assets(
    panel: Axes, factor: Any, betas: pd.DataFrame, band: tuple[pd.DataFrame, pd.DataFrame] | None
) -> None:
    """Draw each column of `betas`, and its band between two frames of the same shape."""
    time = time_axis(betas.index)
    for n, asset in enumerate(betas.columns):
        (line,) = panel.plot(
            time,
            betas.iloc[:, n].to_numpy(),
            linewidth=1.3,
            marker="o" if len(betas) == 1 else None,
            label=literal(asset),
        )
        if band is not None:
            lower, upper = (edge.iloc[:, n].to_numpy() for edge in band)
            panel.fill_between(time, lower, upper, color=line.get_color(), alpha=0.15, linewidth=0)
    _finish(panel, factor)


def draw_realised(panel: Axes, realised: pd.DataFrame) -> None:
    """Add the betas that followed the forecasts, in the colours that `draw_assets` just used."""
    time, count = time_axis(realised.index), realised.shape[1]
    colors = ["0.15"] if count == 1 else [line.get_color() for line in panel.lines[-count:]]
    style: dict[str, Any] = {"linestyle": "--", "linewidth": 0.9}
    for n, color in enumerate(colors):
        marker = "x" if len(realised) == 1 else None
        panel.plot(time, realised.iloc[:, n].to_numpy(), color=color, marker=marker, **style)
    panel.plot([], [], color="0.15", label="Measured\nafterwards", **style)


def fit_to_usual_band(panel: Axes, lower: pd.DataFrame, upper: pd.DataFrame) -> None:
    """Keep every line in view, but not the far wider band of an asset's first few dates."""
    values = [pd.Series(line.get_ydata(), dtype=float) for line in panel.lines]
    seen = pd.concat([*values, lower.quantile(0.03), upper.quantile(0.97)])
    if (margin := 0.1 * (seen.max() - seen.min())) > 0:
        panel.set_ylim(seen.min() - margin, seen.max() + margin)


def draw_quantiles(panel: Axes, factor: Any, quantiles: pd.DataFrame) -> None:
    """Shade between pairs of columns from the outside in, and draw a middle one as a line."""
    time, levels, values = time_axis(quantiles.index), quantiles.columns, quantiles.to_numpy().T
    pairs = len(levels) // 2
    for i in range(pairs):
        label = f"{100 * levels[i]:g}% to {100 * levels[-1 - i]:g}%"
        shade = 0.15 + 0.3 * i / pairs
        panel.fill_between(
            time, values[i], values[-1 - i], color="C0", alpha=shade, linewidth=0, label=label
        )
    if len(levels) % 2:
        label = "Median" if levels[pairs] == 0.5 else f"{100 * levels[pairs]:g}%"
        panel.plot(time, values[pairs], color="C0", linewidth=1.5, label=label)
    _finish(panel, factor)
