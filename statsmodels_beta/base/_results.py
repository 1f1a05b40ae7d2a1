"""The protocol that the results of every model of one asset's beta follow."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import stats

from .._util.compat import cache_readonly
from .._util.text import date_span
from .._util.typing import Data, FloatArray
from .._util.validation import check_bool, check_int, check_number
from ..graphics._paths import plot_paths
from ..inputs._influence import LARGE, suspect_message, suspect_table
from ..inputs._new_rows import like_input
from ..inputs._sample import Sample
from ._constraints import NamedConstraints
from ._inherited import UnavailableError
from ._summary import Facts, TextSummary, build_summary, format_number, params_table, text_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def side_by_side(parts: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Interleave frames of one shape, so that ``result[factor]`` has a column for each."""
    first = next(iter(parts.values()))
    values = np.stack(list(parts.values()), axis=2).reshape(len(first), -1)
    return pd.DataFrame(values, first.index, pd.MultiIndex.from_product([first.columns, parts]))


def labelled_cov(results: Any) -> pd.DataFrame | None:
    """Return the covariance of any statsmodels results' parameters by name, if they have one."""
    if getattr(results, "cov_type", None) == "none":
        return None
    names = results.model.data.param_names
    return pd.DataFrame(np.asarray(results.cov_params()), names, names)


def _bounds(
    betas: pd.DataFrame, se: pd.DataFrame, df: Any, alpha: float
) -> dict[str, pd.DataFrame]:
    level = 1 - check_number("alpha", alpha, 0, 1) / 2
    margin = se.to_numpy() * (
        stats.norm.ppf(level) if df is None else np.c_[stats.t.ppf(level, df)]
    )
    return {"lower": betas - margin, "upper": betas + margin}


@dataclass(frozen=True, eq=False, repr=False)
class BetaForecast:
    """The betas of one asset in the coming periods, as a model's ``forecast_beta`` returns them.

    Attributes
    ----------
    betas, betas_se : DataFrame
        Periods by factors. Rows are dates where the calendar is regular, else steps ahead.

    See Also
    --------
    forecast_betas : Forecasts for many assets, made at every date from the past alone.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> data = smb.datasets.load_stocks()
    >>> res = smb.RollingBeta.from_formula("AAPL ~ SP500", data, window=60).fit()
    >>> res.forecast_beta(2).summary_frame().round(2)
            SP500
             beta    se lower upper
    date
    2023-01  1.25  0.16  0.94  1.57
    2023-02  1.25  0.16  0.94  1.57
    """

    betas: pd.DataFrame
    betas_se: pd.DataFrame
    _df: FloatArray | None = None
    _cov: pd.DataFrame | None = None  # of the parameters, if there are several betas

    def betas_conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return an interval for each forecast.

        Parameters
        ----------
        alpha : float, default 0.05
            The significance level: 0.05 gives 95 % intervals.

        Returns
        -------
        DataFrame
            Periods by (factor, ``"lower"`` or ``"upper"``).
        """
        return side_by_side(_bounds(self.betas, self.betas_se, self._df, alpha))

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return the forecasts with their standard errors and intervals.

        Parameters
        ----------
        alpha : float, default 0.05
            The significance level: 0.05 gives 95 % intervals.

        Returns
        -------
        DataFrame
            One row per period, with ``beta``, ``se``, ``lower`` and ``upper`` under each factor.
        """
        bounds = _bounds(self.betas, self.betas_se, self._df, alpha)
        return side_by_side({"beta": self.betas, "se": self.betas_se, **bounds})

    def __repr__(self) -> str:
        return repr(self.summary_frame())


class BetaResults(NamedConstraints):
    """What the results of every beta model add to their statsmodels base class.

    A subclass supplies the private hooks, whose arrays are (dates, all regressors).
    """

    _title: str
    #: As `driving_returns` takes it, and what the model's ``fit`` found with it.
    _smallest_suspect = LARGE
    _suspects: pd.DataFrame | None = None
    bse: Any

    def _path(self) -> FloatArray:
        raise NotImplementedError

    def _path_se(self) -> FloatArray:
        raise NotImplementedError

    def _path_se_total(self) -> FloatArray:
        return self._path_se()

    def _path_df(self) -> FloatArray | None:
        """Each date's degrees of freedom, or None for normal intervals."""
        return None

    def _forecast(self, steps: int) -> tuple[FloatArray, FloatArray]:
        """The coming betas and their standard errors; by default, the last ones carry on."""
        return np.tile(self._path()[-1], (steps, 1)), np.tile(self._path_se_total()[-1], (steps, 1))

    def _replicate(self, y: FloatArray) -> FloatArray:
        """Refit to each column of `y` (dates, draws); return (regressors, dates, draws)."""
        raise UnavailableError(f"{type(self.model).__name__} cannot be refitted to simulated data.")

    def _filtered_path(self) -> FloatArray:
        """The path given each date's returns and earlier ones, where `_path` is smoothed."""
        raise ValueError(f"filtered=True is for KalmanBeta, not {type(self.model).__name__}.")

    def _replicate_filtered(self, y: FloatArray) -> FloatArray:
        """As `_replicate`, for `_filtered_path`."""
        raise NotImplementedError

    def _facts(self) -> tuple[Facts, Facts]:
        """The summary's own entries, left and right."""
        raise NotImplementedError

    def _notes(self) -> list[str]:
        raise NotImplementedError

    @property
    def _sample(self) -> Sample:
        """The rows on which the paths are reported."""
        return self.model._sample

    @property
    def _index(self) -> pd.Index:
        return self._sample.index

    @property
    def _fitted_rows(self) -> pd.Index:
        """The rows that the summary's statistics describe."""
        return self._index

    @property
    def _untested(self) -> list[Any]:
        """The parameters whose standard errors would mislead in the summary."""
        return []

    def _series(self, values: Any, name: str) -> pd.Series:
        """Label one value for each row of the sample, on the user's own rows."""
        calendar = self._sample.calendar
        return pd.Series(values[calendar.is_given], calendar.own.labels, name=name)

    def _by_factor(self, values: FloatArray, index: pd.Index | None = None) -> pd.DataFrame:
        """Label a path, by default on the user's own rows of the sample."""
        sample = self._sample
        if index is None:
            index = sample.calendar.own.labels
            values = values if sample.given is None else values[sample.given]
        return pd.DataFrame(values[:, sample.slopes], index, sample.slope_names)

    @property
    def betas(self) -> pd.DataFrame:
        """The path of the betas: dates by non-constant regressors."""
        return self._by_factor(self._path())

    @property
    def betas_se(self) -> pd.DataFrame:
        """The standard errors of `betas`."""
        return self._by_factor(self._path_se())

    @property
    def betas_se_total(self) -> pd.DataFrame:
        """`betas_se` plus the estimation error of the regression coefficients.

        It differs only in the Kalman and random-coefficient models, whose `betas_se` take the
        parameters as known.
        """
        return self._by_factor(self._path_se_total())

    @property
    def current_beta(self) -> pd.Series:
        """The best estimate of each beta at the last date."""
        return self.betas.iloc[-1]

    @property
    def suspect_returns(self) -> pd.DataFrame:
        """The returns that alone drive the betas, as `UniverseResults` lists them."""
        return suspect_table() if self._suspects is None else self._suspects

    def betas_conf_int(self, alpha: float = 0.05, *, total: bool = False) -> pd.DataFrame:
        """Return pointwise intervals for `betas`.

        Parameters
        ----------
        alpha : float, default 0.05
            The significance level: 0.05 gives 95 % intervals.
        total : bool, default False
            Whether to use `betas_se_total` in place of `betas_se`.

        Returns
        -------
        DataFrame
            Dates by (factor, ``"lower"`` or ``"upper"``).
        """
        se = self.betas_se_total if check_bool("total", total) else self.betas_se
        df = self._path_df()
        df = None if df is None else df[self._sample.calendar.is_given]
        return side_by_side(_bounds(self.betas, se, df, alpha))

    def forecast_beta(self, steps: int = 1) -> BetaForecast:
        """Return the betas expected in each of the next `steps` periods.

        A least-squares model holds its last estimate, and its standard error does not allow for
        beta moving. A model of how beta moves adds that, and the estimation error of the
        regression coefficients.

        Parameters
        ----------
        steps : int, default 1
            The number of periods.

        Returns
        -------
        BetaForecast
            The betas and their standard errors.
        """
        return self._as_forecast(*self._forecast(check_int("steps", steps, 1)))

    def _as_forecast(self, betas: FloatArray, se: FloatArray) -> BetaForecast:
        index, df = self._sample.calendar.following(len(betas)), self._path_df()
        return BetaForecast(
            self._by_factor(betas, index),
            self._by_factor(se, index),
            None if df is None else df[-1:],
            labelled_cov(self) if len(self._sample.slopes) > 1 else None,
        )

    def plot_betas(
        self,
        factors: Any = None,
        *,
        alpha: float = 0.05,
        total: bool = False,
        ax: Axes | Sequence[Axes] | None = None,
    ) -> Figure:
        """Plot each path with its band and the full-sample OLS beta.

        Parameters
        ----------
        factors : label or list of labels, optional
            The betas to draw, one panel each. All by default.
        alpha : float, default 0.05
            The significance level: 0.05 gives 95 % intervals.
        total : bool, default False
            Whether to use `betas_se_total` in place of `betas_se`.
        ax : Axes or list of Axes, optional
            Where to draw, one for each factor.

        Returns
        -------
        Figure
            The figure that holds the plot.
        """
        bands, name = self.betas_conf_int(alpha, total=total), self.model.endog_names
        return plot_paths(self.betas, bands, self._ols_betas, factors, name, self._title, alpha, ax)

    @cache_readonly
    def _ols_betas(self) -> pd.Series:
        sample = self._sample
        return pd.Series(sample.ols_params[sample.slopes], sample.slope_names)

    def summary(
        self,
        yname: str | None = None,
        xname: Sequence[str] | None = None,
        title: str | None = None,
        alpha: float = 0.05,
    ) -> TextSummary:
        """Summarize the fit, with the betas at the last date beside full-sample OLS.

        Parameters
        ----------
        yname : str, optional
            The name of the returns.
        xname : list of str, optional
            The parameters' names.
        title : str, optional
            The title.
        alpha : float, default 0.05
            The significance level: 0.05 gives 95 % intervals.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            The tables and notes, which also export to LaTeX, HTML and CSV.
        """
        with np.errstate(divide="ignore", invalid="ignore"):  # An exact fit gets a note instead.
            left, right = self._facts()
            parameters = params_table(self, alpha, xname, self._untested)
        sample = self._sample
        left = [
            ("Dep. Variable", self.model.endog_names if yname is None else yname),
            ("Model", type(self.model).__name__),
            ("Sample", date_span(self._fitted_rows)),
            *left,
        ]
        current = np.column_stack(
            [
                self.current_beta,
                self.betas_se_total.iloc[-1],
                self.betas_conf_int(alpha, total=True).iloc[-1].to_numpy().reshape(-1, 2),
                self._ols_betas,
            ]
        )
        betas = text_table(
            [[format_number(value) for value in row] for row in current],
            ["last beta", "std err", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]", "OLS beta"],
            sample.slope_names,
        )
        notes = self._notes()
        rows = len(sample.calendar.own)
        if gaps := rows - sample.nobs:
            notes.append(f"Gaps: {gaps} of the {rows} rows have NaN and are not used.")
        notes += sample.calendar.notes()
        if (current[:, 1] == 0).any() and not self.bse.any():
            notes.append("The fit is exact. Check for stale prices, or an asset that is a factor.")
        if self._suspects is not None and (message := suspect_message(self._suspects)):
            notes.append(message)
        if not self.model.k_constant:
            notes.append("The model has no constant.")
        return build_summary(
            title or f"{self._title} Results", left, right, [parameters, betas], notes
        )

    def remove_data(self) -> None:
        """Not available: the paths are computed from the data."""
        raise UnavailableError(
            "remove_data is not available: the paths are computed from the data. To keep less, "
            "store params and betas."
        )


class RegressionPredictions:
    """``predict`` for results whose fitted values are the regressors times the coefficients."""

    model: Any
    params: FloatArray

    def predict(self, exog: Data = None, transform: bool = True) -> FloatArray | pd.Series:
        """Predict returns at the coefficients in ``params``.

        Parameters
        ----------
        exog : array_like, optional
            The regressors, matched by name if a frame. By default, those of ``fittedvalues``.
        transform : bool
            Whether a formula model passes `exog` through its formula.

        Returns
        -------
        ndarray or Series
            One value for each row.
        """
        if exog is None:
            return self.model.predict(self.params)
        frame = self.model._new_exog(exog, transform)
        values = self.model.predict(self.params, frame.to_numpy())
        return like_input(values, frame.index, exog)
