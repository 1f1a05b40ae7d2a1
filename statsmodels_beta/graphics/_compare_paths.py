"""Several models' beta paths on the same axes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ._axes import literal, time_axis
from ._paths import chosen_factors, stacked_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def _labelled(results: Any) -> dict[Any, Any]:
    """Name a list's entries after their models, and number those that would share a name."""
    if isinstance(results, Mapping):
        return dict(results)
    entries = results if isinstance(results, list | tuple) else [results]
    titles = [getattr(each, "_title", None) for each in entries]
    names = [title if isinstance(title, str) else "Path" for title in titles]
    return {
        f"{name} {names[: i + 1].count(name)}" if names.count(name) > 1 else name: each
        for i, (name, each) in enumerate(zip(names, entries, strict=True))
    }


def _betas(label: Any, results: Any) -> pd.DataFrame:
    if isinstance(results, pd.Series):
        return results.to_frame()
    betas = results if isinstance(results, pd.DataFrame) else getattr(results, "betas", None)
    if not isinstance(betas, pd.DataFrame):
        raise TypeError(
            f"{label!r} in results is a {type(results).__name__}, which has no path of betas. Pass "
            "fits of models such as smb.RollingBeta, or frames of dates by factors."
        )
    return betas


def compare_paths(
    results: Any, factors: Any = None, *, ax: Axes | Sequence[Axes] | None = None
) -> Figure:
    """Plot the beta paths of several models together, as in Groenewold and Fraser's Figure 1.

    If the models were fitted to the same data, the full-sample OLS beta is drawn too.

    Parameters
    ----------
    results : dict or list
        Results of models of one asset's beta, or frames of dates by factors such as
        ``filtered_betas``. A dict's keys label the lines.
    factors : label or list of labels, optional
        The betas to draw, one panel each. By default, all that the paths share.
    ax : Axes or list of Axes, optional
        Where to draw, one for each factor.

    Returns
    -------
    Figure
        The figure that holds the plot.

    See Also
    --------
    statsmodels_beta.path_tests : Whether a path wanders more than a constant beta would.

    References
    ----------
    Groenewold, N. and Fraser, P. (1999). Time-varying estimates of CAPM betas. Mathematics and
    Computers in Simulation 48, 531-539.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> data = smb.datasets.load_stocks()
    >>> fits = {
    ...     f"{rows} months": smb.RollingBeta.from_formula("AAPL ~ SP500", data, window=rows).fit()
    ...     for rows in (24, 60)
    ... }
    >>> figure = smb.graphics.compare_paths(fits)
    """
    entries = _labelled(results)
    paths = {label: _betas(label, each) for label, each in entries.items()}
    if not paths:
        raise ValueError("results is empty. Pass at least one fitted model.")
    first = next(iter(paths.values()))
    shared = [name for name in first if all(name in path for path in paths.values())]
    if not shared:
        columns = {label: list(path) for label, path in paths.items()}
        raise ValueError(f"The paths share no factor: {columns}. Give it one name in all.")
    times = {label: time_axis(path.index) for label, path in paths.items()}
    undated = [label for label, time in times.items() if time.dtype.kind != "M"]
    if 0 < len(undated) < len(times):
        raise ValueError(f"{undated[0]!r} has no dates, but other paths have. Date them all.")
    for label in undated:
        # Text labels are drawn by position, which lines up only if all paths have the same.
        index = paths[label].index
        if index.dtype.kind not in "iuf" and not index.equals(first.index):
            raise ValueError(
                f"The rows of {label!r} differ from the first path's, and are not dates. Convert "
                "them with pandas.to_datetime."
            )

    fits = [each for each in entries.values() if hasattr(each, "_ols_betas")]
    chosen = chosen_factors(factors, shared)
    figure, axes = stacked_axes(ax, len(chosen))
    for factor, panel in zip(chosen, axes, strict=True):
        for label, path in paths.items():
            order = np.argsort(times[label], kind="stable")
            values = path[factor].to_numpy()[order]
            panel.plot(times[label][order], values, linewidth=1.3, label=literal(label))
        ols = [fit._ols_betas[factor] for fit in fits]
        if ols and np.allclose(ols, ols[0], rtol=1e-9, atol=0):
            panel.axhline(
                ols[0], color="0.25", linestyle="--", linewidth=1, label="Full-sample OLS"
            )
        panel.set_ylabel(f"Beta on {literal(factor)}")
        panel.margins(x=0)
    if len(assets := {fit.model.endog_names for fit in fits}) == 1:
        axes[0].set_title(literal(assets.pop()))
    axes[0].legend(ncols=2, frameon=False)
    return figure
