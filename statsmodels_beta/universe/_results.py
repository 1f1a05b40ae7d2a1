"""The betas of many assets."""

from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, Self

import numpy as np
import pandas as pd
from statsmodels.iolib.smpickle import load_pickle, save_pickle

from .._util.text import date_span, listing
from ..base._summary import TextSummary, build_summary, format_number, text_table
from ._engine.estimates import OK
from ._methods import METHODS


class Saved:
    """Pickles, as statsmodels' results have them."""

    def save(self, fname: str | Path | IO[bytes]) -> None:
        """Save the results as a pickle."""
        save_pickle(self, fname)

    @classmethod
    def load(cls, fname: str | Path | IO[bytes]) -> Self:
        """Load saved results. A pickle can run code, so load only files that you trust."""
        return load_pickle(fname)


@dataclass(frozen=True, eq=False, repr=False)
class UniverseResults(Saved):
    """What `estimate_betas` and `forecast_betas` return.

    Attributes
    ----------
    method : str
        The method's name.
    betas, betas_se : dict of DataFrame
        For each factor, dates by assets.
    params : DataFrame
        One row per asset, named as in the method's model, with ``llf`` where there is a
        likelihood. For a path they are those at the asset's last return, and for a forecast with
        fitted parameters those of its last refit. Methods that use the cross-section give the last
        reported betas.
    status : Series
        For each asset ``"ok"``, or why it has no betas.
    nobs : Series
        Each asset's number of complete rows.
    horizon : int or None
        The rows ahead that a forecast is for.
    weights : dict of DataFrame, or None
        For ``"combined"`` and each factor, the blend's weights at each date.
    """

    method: str
    betas: dict[Any, pd.DataFrame]
    betas_se: dict[Any, pd.DataFrame]
    params: pd.DataFrame
    status: pd.Series
    nobs: pd.Series
    horizon: int | None
    _notes: list[str]
    weights: dict[Any, pd.DataFrame] | None = None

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
        """Return one row per date, asset and factor, with ``beta`` and ``se``.

        The first two columns take the names of the input's dates and assets, or else are ``date``
        and ``asset``. With `dropna`, rows without a beta are left out.
        """
        first = next(iter(self.betas.values()))
        betas, se = (np.stack(list(part.values()), axis=2) for part in (self.betas, self.betas_se))
        kept = ~np.isnan(betas) if dropna else np.ones(betas.shape, dtype=bool)
        row, asset, factor = np.nonzero(kept)
        columns = [first.index[row], first.columns.to_flat_index()[asset]]
        columns += [pd.Index(list(self.betas))[factor], betas[kept], se[kept]]
        names = [first.index.name or "date", first.columns.name or "asset", "factor", "beta", "se"]
        return pd.DataFrame(dict(enumerate(columns))).set_axis(names, axis=1)

    def summary(self) -> TextSummary:
        """Summarize the assets' status, and the cross-section of their latest betas."""
        first, failed = next(iter(self.betas.values())), self.status[self.status != OK]
        left = [("Method", self.method), ("Dates", date_span(first.index))]
        left += [] if self.horizon is None else [("Horizon", f"{self.horizon} rows")]
        right = [("No. Assets", len(self.status)), ("Without Betas", len(failed))]
        rows = []
        for factor, betas in self.betas.items():
            last, se = (
                pd.Series(frame.to_numpy()[-1:].ravel()).dropna()
                for frame in (betas, self.betas_se[factor])
            )
            figures = [last.mean(), *last.quantile([0.05, 0.5, 0.95]), se.median()]
            rows.append([str(len(last)), *map(format_number, figures)])
        headers = ["assets", "mean", "5%", "median", "95%", "median se"]
        notes = ["The table describes the betas at the last date.", *self._notes]
        for reason in failed.value_counts().index[:10]:
            notes.append(f"No betas for {listing(failed.index[failed == reason])}: {reason}.")
        title = "Beta Estimates" if self.horizon is None else "Beta Forecasts"
        table = text_table(rows, headers, list(self.betas))
        return build_summary(title, left, [*right, ("No. Dates", len(first))], [table], notes)

    def __repr__(self) -> str:
        return (
            f"<UniverseResults: {self.method} betas on {listing(self.betas)}, "
            f"{(self.status == OK).sum()} of {len(self.status)} assets ok>"
        )
