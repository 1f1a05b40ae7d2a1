"""OLS on a moving window."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd

from .._util.compat import cache_readonly
from .._util.errors import EstimationError
from .._util.text import date_span
from .._util.typing import Data, FloatArray, IntArray
from ..base._summary import Facts
from ..inputs._sample import Sample
from ._as_of import AsOfResults, Paths
from ._least_squares import LeastSquaresModel
from ._window import Window


class RollingBeta(LeastSquaresModel):
    """Betas by OLS on a moving window.

    The estimate at a date uses that date and earlier ones only.

    Parameters
    ----------
    endog : array_like
        The asset's returns. NaN is a gap: the row is not used, but takes its place in the window.
    exog : array_like
        The factors' returns. Add a constant with ``sm.add_constant``.
    window : int, str or timedelta
        A number of rows, or a span of time such as ``"12M"``, ``"2Y"`` or ``"365D"``, which ends
        with the row's date and excludes its own start. At a month's last row, ``"12M"`` is twelve
        whole calendar months. A period counts at its last day.
    min_nobs : int, optional
        The fewest complete rows that give an estimate. If given, the path starts there and the
        window grows until it is full. By default the path starts once a whole window has passed
        since the first complete row, and a window needs half of its rows.
    missing : {"drop", "raise"}, default "drop"
        Whether NaN is a gap or an error. statsmodels' ``"none"`` also means ``"drop"`` here.

    See Also
    --------
    RecursiveBeta : A window that only grows.
    DiscountedLS : Weights that fade, in place of a window.
    estimate_betas : Rolling betas of many assets at once.

    Notes
    -----
    A window that is too short, or in which a factor is flat or collinear, gives NaN. The time
    taken does not depend on the window, except for the path of robust standard errors.

    References
    ----------
    Groenewold, N. and Fraser, P. (1999). Time-varying estimates of CAPM betas. Mathematics and
    Computers in Simulation 48, 531-539, section 3.2.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> data = smb.datasets.load_stocks()
    >>> res = smb.RollingBeta.from_formula("AAPL ~ SP500", data, window=60).fit()
    >>> res.betas.tail(2).round(2)
             SP500
    date
    2022-11   1.22
    2022-12   1.25
    """

    def __init__(
        self,
        endog: Data,
        exog: Data,
        window: int | str | dt.timedelta = 60,
        *,
        min_nobs: int | None = None,
        missing: str = "drop",
    ) -> None:
        sample = Sample.checked(endog, exog, missing)
        self.window, self.min_nobs = window, min_nobs
        self._window = Window.rolling(sample.calendar, len(sample.x_names), window, min_nobs)
        params = self._window.paths(sample.y[:, None].copy(), sample.x, sample.constant).params
        estimated = ~np.isnan(params[0, :, 0])
        if not estimated.any():
            raise EstimationError(
                f"Too few rows for window={window!r} and min_nobs={min_nobs}: none of the windows "
                f"over the {sample.nobs} complete rows gives an estimate. Pass a lower min_nobs.",
                "too few rows, in every window",
            )
        last = np.flatnonzero(estimated)[-1]
        rows = np.arange(self._window.starts[last], last + 1)
        used = sample.take(rows[sample.complete[rows]])
        # statsmodels needs some regressors. If the last window has no estimate, it gets those of
        # the latest that has one, with NaN for returns.
        super().__init__(sample, used if estimated[-1] else replace(used, y=used.y * np.nan))
        count = int(sample.complete[self._window.starts[-1] :].sum())
        self.df_resid = float(max(count - len(sample.x_names), 0))

    def _results(self) -> "RollingBetaResults":
        return RollingBetaResults(self, self._solve())


class RollingBetaResults(AsOfResults):
    """Results of `RollingBeta`.

    ``params``, ``bse``, ``resid``, ``rsquared`` and everything else from statsmodels describe the
    last window, and are NaN if it has no estimate. No path uses later data.

    See Also
    --------
    RollingBeta : The model.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> data = smb.datasets.load_stocks()
    >>> res = smb.RollingBeta.from_formula("AAPL ~ SP500", data, window=60).fit()
    >>> res.rolling_rsquared.tail(2).round(2)
    date
    2022-11    0.50
    2022-12    0.52
    Freq: M, Name: rsquared, dtype: float64
    """

    _title = "Rolling Beta"

    def _paths_of(self, y: FloatArray) -> Paths:
        return self.model._window.paths(y, self.model._sample.x, self.model._sample.constant)

    def _starts(self) -> IntArray:
        return self.model._window.starts

    @property
    def _fitted_rows(self) -> pd.Index:
        return self._index[self._starts()[-1] :]

    @cache_readonly
    def nobs(self) -> float:
        """The number of complete rows in the last window."""
        return float(self.rolling_nobs.iloc[-1])

    @property
    def rolling_nobs(self) -> pd.Series:
        """The number of complete rows in each window."""
        return self._series(self._by_date.nobs.astype(np.int64), "nobs")

    @property
    def rolling_rsquared(self) -> pd.Series:
        """Each window's R-squared, uncentered if there is no column of ones."""
        return self._series(self._by_date.rsquared, "rsquared")

    @property
    def rolling_scale(self) -> pd.Series:
        """Each window's unbiased estimate of the error variance."""
        return self._series(self._by_date.scale, "scale")

    def _facts(self) -> tuple[Facts, Facts]:
        left, right = super()._facts()
        length = self._sample.calendar.in_words(self.model.window)
        estimated = self._index[~np.isnan(self._path()[:, 0])]
        left = [*left, ("Path of Betas", date_span(estimated))]
        return left, [("Window", length), *right, ("Log-Likelihood", f"{self.llf:.3f}")]

    def _notes(self) -> list[str]:
        first = "The coefficients and the statistics above are those of the last window."
        if np.isnan(self.params).all():
            first = "The last window is too short or singular. See betas for earlier estimates."
        return [first, *super()._notes()]
