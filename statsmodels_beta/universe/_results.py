"""The betas of many assets."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from .._util.text import listing
from .._util.typing import FloatArray, IntArray
from .._util.validation import check_bool, check_names, check_number
from ..base._saved import Saved
from ..base._summary import TextSummary
from ..graphics._paths import chosen_factors, stacked_axes
from ..graphics._universe import (
    add_legend,
    draw_assets,
    draw_quantiles,
    draw_realised,
    fit_to_usual_band,
)
from ..inputs._influence import Suspect, suspect_table
from ._engine.estimates import OK, latest_rows, values_at
from ._methods import METHODS
from ._summary import summarize

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# The columns of `to_long` that are not named as their paths are.
_LONG_NAMES = {"betas": "beta", "betas_se": "se", "alphas": "alpha", "alphas_se": "alpha_se"}
_DEFAULT_ASSETS = 5


class ByAsset(NamedTuple):
    """What a run has learnt of each asset. It gets its labels on first use, as they are slow."""

    assets: pd.Index
    params: FloatArray
    columns: list[Any]
    reasons: dict[int, str]
    nobs: IntArray
    suspects: list[Suspect]
    dates: pd.Index  # all of them, reported or not


@dataclass(frozen=True, eq=False, repr=False)
class UniverseResults(Saved):
    """What `estimate_betas` and `forecast_betas` return.

    Of the paths `betas` to `window_nobs`, the results hold those that ``outputs`` asked for. Each
    is NaN wherever there is no beta.

    Attributes
    ----------
    method : str
        The method's name.
    horizon : int or None
        The rows ahead that a forecast is for.
    interval : float or None
        The coverage of `lower` and `upper`, if they were asked for.
    weights : dict of DataFrame, or None
        For ``"combined"`` and ``"blend"``, and each factor (or each of ``benchmarks``): at each
        date, the assets' mean weights on the cross-section's mean and on the four speeds.

    See Also
    --------
    statsmodels_beta.estimate_betas : Estimate the betas of many assets.
    statsmodels_beta.forecast_betas : Forecast them.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> data = smb.datasets.load_stocks()
    >>> res = smb.estimate_betas(data[["AAPL", "KO"]], data["SP500"], outputs="all")
    >>> res.current_beta.round(2)
          SP500
    AAPL   1.25
    KO     0.57
    >>> res.rsquared.iloc[-1].round(2).to_dict()
    {'AAPL': 0.52, 'KO': 0.33}
    """

    method: str
    _paths: dict[str, Any]  # by name, a frame or a dict of frames by factor
    _by_asset: ByAsset  # not saved, since the tables made from it are
    horizon: int | None
    _notes: list[str]
    weights: dict[Any, pd.DataFrame] | None = None
    interval: float | None = None
    _options: str = ""
    _label: str = ""
    _horizon_in_words: str = ""
    _factor_cov: pd.DataFrame | None = None  # in the last window, if there are several factors
    _benchmarks: pd.Series | None = None  # each asset's own factor, if it has one

    def __getstate__(self) -> dict[str, Any]:
        names = {*vars(self), "params", "status", "nobs", "suspect_returns"} - {"_by_asset"}
        return {name: getattr(self, name) for name in sorted(names)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_paths" not in state:  # Format 1 held two paths, as attributes.
            state["_paths"] = {name: state.pop(name) for name in ("betas", "betas_se")}
            state.update(suspect_returns=suspect_table(), _label=state["method"])
        vars(self).update(state)

    @cached_property
    def params(self) -> pd.DataFrame:
        """One row per asset, named as in the method's model, with ``llf`` if it has a likelihood.

        For a path they are those at the asset's last return, and for a forecast with fitted
        parameters those of its last refit. Methods that use the cross-section give the last
        reported betas.
        """
        return pd.DataFrame(self._by_asset.params, self._by_asset.assets, self._by_asset.columns)

    @cached_property
    def status(self) -> pd.Series:
        """For each asset ``"ok"``, or why it has no betas."""
        assets, reasons = self._by_asset.assets, self._by_asset.reasons
        return pd.Series([reasons.get(n, OK) for n in range(len(assets))], assets, name="status")

    @cached_property
    def nobs(self) -> pd.Series:
        """Each asset's number of complete rows."""
        return pd.Series(self._by_asset.nobs, self._by_asset.assets, name="nobs")

    @cached_property
    def suspect_returns(self) -> pd.DataFrame:
        """The returns that alone drive an estimate, strongest first.

        The columns are their ``asset``, ``date`` and ``return``, the most that each moves a beta
        (``beta_shift``), and the most that it multiplies a standard error by (``se_ratio``).
        Both are NaN if the asset has no estimate without the return.
        """
        return suspect_table(self._by_asset.suspects, self._by_asset.dates, self._by_asset.assets)

    def _path(self, name: str) -> Any:
        if name in self._paths:
            return self._paths[name]
        if self.horizon is None and name in METHODS[self.method].outputs:
            raise AttributeError(f"{name} was not asked for. Add it to outputs= in estimate_betas.")
        if self.horizon is not None and name in ("lower", "upper", "realised"):
            raise AttributeError(f"{name} was not asked for. Pass interval=0.95 to forecast_betas.")
        what = f"method={self.method!r}" if self.horizon is None else "A forecast"
        raise AttributeError(f"{what} has no {name}.")

    @property
    def betas(self) -> dict[Any, pd.DataFrame]:
        """For each factor, the betas as a frame of dates by assets."""
        return self._path("betas")

    @property
    def betas_se(self) -> dict[Any, pd.DataFrame]:
        """The standard errors of `betas`."""
        return self._path("betas_se")

    @property
    def lower(self) -> dict[Any, pd.DataFrame]:
        """With ``interval``, the lower bounds for the beta that will be measured, by factor."""
        return self._path("lower")

    @property
    def upper(self) -> dict[Any, pd.DataFrame]:
        """With ``interval``, the upper bounds for the beta that will be measured, by factor."""
        return self._path("upper")

    @property
    def realised(self) -> dict[Any, pd.DataFrame]:
        """With ``interval``, the OLS betas that followed the forecasts. They use later returns."""
        return self._path("realised")

    @property
    def _known_paths(self) -> dict[str, Any]:
        """The paths but for `realised`, which must not slip into a table of what was known."""
        return {name: path for name, path in self._paths.items() if name != "realised"}

    @property
    def alphas(self) -> pd.DataFrame:
        """The intercepts, dates by assets, in the returns' units per row."""
        return self._path("alphas")

    @property
    def alphas_se(self) -> pd.DataFrame:
        """The standard errors of `alphas`."""
        return self._path("alphas_se")

    @property
    def rsquared(self) -> pd.DataFrame:
        """Each regression's R-squared, weighted as the regression is."""
        return self._path("rsquared")

    @property
    def resid_std(self) -> pd.DataFrame:
        """The idiosyncratic volatility per row: the root of the estimated error variance."""
        return self._path("resid_std")

    @property
    def window_nobs(self) -> pd.DataFrame:
        """The number of complete rows in each regression."""
        return self._path("window_nobs")

    @property
    def _frame(self) -> pd.DataFrame:
        """One of the frames, which all have the same labels."""
        path = next(iter(self._paths.values()))
        return next(iter(path.values())) if isinstance(path, dict) else path

    @property
    def current_beta(self) -> pd.DataFrame:
        """Assets by factors: each asset's latest reported beta, from `current_beta_date`."""
        rows = latest_rows(self._frame.to_numpy())
        return pd.DataFrame(
            {factor: values_at(betas.to_numpy(), rows) for factor, betas in self.betas.items()},
            self._frame.columns,
        )

    @property
    def current_beta_date(self) -> pd.Series:
        """The date of each asset's `current_beta`, which is old for a delisted asset."""
        frame = self._frame
        dates = pd.Series(frame.index).reindex(latest_rows(frame.to_numpy()))
        return dates.set_axis(frame.columns).rename("current_beta_date")

    @property
    def uses_later_data(self) -> bool:
        """Whether a date's betas depend on later returns, which rules them out of a backtest."""
        return self.horizon is None and METHODS[self.method].uses_later_data

    @property
    def llf(self) -> pd.Series:
        """Each asset's log-likelihood."""
        if "llf" not in self.params.columns:
            raise AttributeError(f"method={self.method!r} has no likelihood.")
        return self.params["llf"]

    def to_long(self, *, dropna: bool = True) -> pd.DataFrame:
        """Return the paths as one long table.

        Parameters
        ----------
        dropna : bool, default True
            Whether to leave out the rows without an estimate.

        Returns
        -------
        DataFrame
            One row per date, asset and factor, with ``beta``, ``se`` and the other outputs, such
            as ``alpha`` and ``rsquared``, which repeat for each factor. The first two columns take
            the names of the input's dates and assets, or else are ``date`` and ``asset``.
        """
        frame = self._frame
        factors = next((list(path) for path in self._paths.values() if isinstance(path, dict)), [])
        shape, cubes = (*frame.shape, max(len(factors), 1)), {}
        for name, path in self._known_paths.items():
            tables = list(path.values()) if isinstance(path, dict) else [path]
            cubes[_LONG_NAMES.get(name, name)] = np.broadcast_to(np.stack(tables, axis=2), shape)
        kept = np.ones(shape, dtype=bool)
        if check_bool("dropna", dropna):
            kept = ~np.isnan(next(iter(cubes.values())))
        row, asset, factor = np.nonzero(kept)
        columns = [
            (frame.index.name or "date", frame.index[row]),
            (frame.columns.name or "asset", frame.columns.to_flat_index()[asset]),
        ]
        if factors:
            columns.append(("factor", pd.Index(factors)[factor]))
        columns += [(name, cube[kept]) for name, cube in cubes.items()]
        names, values = zip(*columns, strict=True)
        return pd.DataFrame(dict(enumerate(values))).set_axis(list(names), axis=1)

    def summary(self) -> TextSummary:
        """Summarize the method, the assets' status and the cross-section of their latest estimates.

        Returns
        -------
        Summary
            Print it, or export it with ``as_latex``, ``as_html`` or ``as_csv``.
        """
        return summarize(self)

    def plot_betas(
        self,
        assets: Any = None,
        factors: Any = None,
        *,
        alpha: float | None = 0.05,
        ax: Axes | Sequence[Axes] | None = None,
    ) -> Figure:
        """Plot some assets' betas over time, each with its band.

        Parameters
        ----------
        assets : label or list of labels, optional
            The assets to draw. By default the first five that have betas.
        factors : label or list of labels, optional
            The betas to draw, one panel each. All by default.
        alpha : float or None, default 0.05
            The significance level of the pointwise normal bands from `betas_se`, or None for no
            bands. A forecast with an interval shows that instead, and the betas that followed.
        ax : Axes or list of Axes, optional
            Where to draw, one for each factor.

        Returns
        -------
        Figure
            The figure that holds the axes.
        """
        chosen, labels = chosen_factors(factors, list(self.betas)), self.status.index
        if assets is None:
            assets = labels[self.status == OK][:_DEFAULT_ASSETS]
        assets = check_names("assets", assets, labels)
        if not assets:
            raise ValueError(
                "There is no asset to draw. Name some, and see status for their betas."
            )
        bands, title = self._bands(assets, alpha)
        figure, axes = stacked_axes(ax, len(chosen))
        for factor, panel in zip(chosen, axes, strict=True):
            draw_assets(panel, factor, self.betas[factor][assets], bands.get(factor))
            if "realised" in self._paths and bands:
                draw_realised(panel, self.realised[factor][assets])
                fit_to_usual_band(panel, *bands[factor])
        add_legend(axes[0], self._label + title)
        return figure

    def _bands(self, assets: list[Any], alpha: float | None) -> tuple[dict[Any, Any], str]:
        """Return the lower and upper edges by factor, and the words that say what they are."""
        if alpha is None:
            return {}, ""
        width, bands = stats.norm.isf(check_number("alpha", alpha, 0, 1) / 2), {}
        if self.interval is not None:
            for factor, lower in self._paths["lower"].items():
                bands[factor] = lower[assets], self._paths["upper"][factor][assets]
            return bands, f", with {100 * self.interval:g}% intervals"
        for factor, se in self._paths.get("betas_se", {}).items():
            if se[assets].notna().any(axis=None):
                betas, margin = self.betas[factor][assets], width * se[assets]
                bands[factor] = betas - margin, betas + margin
        return bands, f", with {100 * (1 - alpha):g}% confidence bands" if bands else ""

    def plot_quantiles(
        self,
        factors: Any = None,
        *,
        quantiles: Sequence[float] = (0.05, 0.25, 0.5, 0.75, 0.95),
        ax: Axes | Sequence[Axes] | None = None,
    ) -> Figure:
        """Plot the quantiles of the assets' betas at each date.

        Parameters
        ----------
        factors : label or list of labels, optional
            The betas to draw, one panel each. All by default.
        quantiles : list of float, default (0.05, 0.25, 0.5, 0.75, 0.95)
            They are shaded in pairs from the outside in, and one left in the middle is a line.
        ax : Axes or list of Axes, optional
            Where to draw, one for each factor.

        Returns
        -------
        Figure
            The figure that holds the axes.
        """
        chosen = chosen_factors(factors, list(self.betas))
        levels = sorted(
            {check_number("quantiles", q, 0, 1, closed=True) for q in np.ravel(quantiles)}
        )
        if not levels:
            raise ValueError("quantiles is empty. Pass some, such as [0.1, 0.5, 0.9].")
        figure, axes = stacked_axes(ax, len(chosen))
        for factor, panel in zip(chosen, axes, strict=True):
            draw_quantiles(panel, factor, self.betas[factor].quantile(levels, axis=1).T)
        add_legend(axes[0], f"{self._label}, across {(self.status == OK).sum():,} assets")
        return figure

    def __repr__(self) -> str:
        factors = f" on {listing(self.betas)}" if "betas" in self._paths else ""
        return (
            f"<UniverseResults: {self.method} betas{factors}, "
            f"{(self.status == OK).sum()} of {len(self.status)} assets ok>"
        )
