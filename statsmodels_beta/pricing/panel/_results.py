"""The results of Fama-MacBeth regressions."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from statsmodels.base.model import LikelihoodModelResults, LikelihoodResultsWrapper
from statsmodels.base.wrapper import populate_wrapper

from ..._util.text import listing
from ..._util.typing import BoolArray, Data, FloatArray
from ..._util.validation import check_names, check_number
from ...base._constraints import NamedConstraints, PartlyKnownCovariance
from ...base._inherited import UnavailableError, unavailable
from ...base._removable import RemovableData
from ...base._summary import TextSummary, build_summary, format_number, params_table, text_table
from ...graphics._gammas import plot_gammas, plot_period_lines
from ...inputs._long import require_data
from ...inputs._new_rows import new_rows
from .._hac import describe_hac
from ._correction import shanken_cov
from ._inputs import find_beta, with_absent_periods
from ._means import average

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@unavailable("a mean of per-period regressions has no likelihood.", "llf")
class FamaMacBethResults(
    NamedConstraints, PartlyKnownCovariance, RemovableData, LikelihoodModelResults
):
    """The results of `FamaMacBeth.fit`.

    Attributes
    ----------
    params, bse, tvalues, pvalues : Series
        The means of the periods' coefficients. A test has one degree of freedom less than the
        fewest periods behind the coefficients that it involves.
    gammas, gammas_se : DataFrame
        Periods x regressors: each period's estimates and their OLS or WLS standard errors. NaN
        where a period has no estimate.
    periods : DataFrame
        Each period's number of firms (``nobs``), its ``rsquared``, and the ``reason`` why it was
        left out, which is empty if it was used.
    nperiods : Series
        The number of periods behind each coefficient.
    rsquared, rsquared_adj : float
        The means of the R-squared and the adjusted R-squared of the periods used.
    nobs : int
        The number of rows in those periods.
    between_variance : Series or None
        For the random-effects mean, the variance over time of each true coefficient.
    eiv_adjustment : float or None
        For Shanken's covariance, the c or c* that was applied.
    ex_post : bool
        Whether the errors are around the ex post prices.

    See Also
    --------
    FamaMacBeth : The model.
    capm_tests : Tests of the CAPM on these results.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> stocks = smb.datasets.load_stocks()
    >>> market = stocks.pop("SP500")
    >>> betas = smb.estimate_betas(stocks, market).betas["SP500"]
    >>> res = smb.FamaMacBeth.from_wide(stocks, {"beta": betas}).fit()
    >>> res.gammas.loc["2020-03"].round(2).to_dict()
    {'Intercept': -0.05, 'beta': -0.05}
    """

    ex_post = False
    _variance_shares: pd.DataFrame | None = None

    def __init__(
        self, model: Any, mean: str, cov_type: str, cov_kwds: dict[str, Any], ex_post: bool = False
    ) -> None:
        sections, names = model._sections, pd.Index(model.exog_names)
        variances = np.diagonal(sections.cov, axis1=1, axis2=2)
        means = average(
            with_absent_periods(sections.gammas, model._times),
            with_absent_periods(variances, model._times) if mean == "random-effects" else None,
            cov_kwds if cov_type == "HAC" else None,
        )
        cov, self.eiv_adjustment = means.cov, None
        if cov_type == "shanken":
            parts, self.eiv_adjustment, self._notes = shanken_cov(means, names, cov_kwds, ex_post)
            cov, self.ex_post, self._variance_shares = parts.total, ex_post, parts.shares(names)
        elif cov_type == "HAC":
            self._notes = [f"Standard errors are HAC ({describe_hac(**cov_kwds)})."]
        else:
            self._notes = ["Standard errors take the periods as independent."]
        super().__init__(model, means.params, cov, use_t=True)
        self.mean, self.cov_type, self.cov_kwds = mean, cov_type, cov_kwds

        self.gammas = pd.DataFrame(sections.gammas, model._times, names, copy=True)
        self.gammas_se = pd.DataFrame(np.sqrt(variances), model._times, names)
        used = self.gammas.notna().any(axis=1).to_numpy()
        reason = np.select(
            [used, sections.fitted, sections.nobs > 0],
            ["", "collinear regressors", "too few firms"],
            "no complete rows",
        )
        self.periods = pd.DataFrame(
            {"nobs": sections.nobs, "rsquared": sections.rsquared, "reason": reason}, model._times
        )
        self.nperiods = pd.Series(means.nperiods, names)
        self.between_variance = None if means.between is None else pd.Series(means.between, names)
        self.rsquared = float(self.periods["rsquared"].mean())
        self.rsquared_adj = float(pd.Series(sections.rsquared_adj).mean())
        self.nobs = int(sections.nobs[used].sum())
        self.df_model = len(names) - model.k_constant
        self.df_resid = int(used.sum()) - 1
        self._unused_rows = len(model.data.row_labels) - int(sections.nobs.sum())

    @property
    def df_resid_inference(self) -> Any:
        """Each coefficient's degrees of freedom, or one number where they are all the same."""
        df = self.nperiods.to_numpy() - 1
        return df if np.ptp(df) else int(df[0])

    @property
    def fittedvalues(self) -> FloatArray:
        """The expected return of each row, at the mean coefficients."""
        return self.model.predict(self.params, self._rows().exog)

    @property
    def resid(self) -> FloatArray:
        """The returns less `fittedvalues`."""
        return self._rows().endog - self.fittedvalues

    def _rows(self) -> Any:
        require_data(self.model)
        return self.model

    def conf_int(self, alpha: float = 0.05) -> FloatArray:
        """Return the lower and upper limits of the confidence intervals.

        Parameters
        ----------
        alpha : float, default 0.05
            The significance level of the intervals.

        Returns
        -------
        DataFrame
            One row per coefficient.
        """
        return super().conf_int(check_number("alpha", alpha, 0, 1))

    def variance_decomposition(self) -> pd.DataFrame:
        """Split each coefficient's variance under ``cov_type="shanken"`` into its sources.

        Returns
        -------
        DataFrame
            Shares that add up to one in each row: ``factor`` is the variation of the factor's
            mean, ``residual`` that of the firms' residuals, and ``eiv`` comes from the estimation
            error in the betas.
        """
        if self._variance_shares is None:
            raise UnavailableError(
                "variance_decomposition() splits Shanken's variance, which these results do not "
                "hold. Fit with cov_type='shanken'."
            )
        return self._variance_shares.copy()

    def _tested(self, involved: BoolArray, *, jointly: bool) -> FamaMacBethResults:
        """Return a copy whose degrees of freedom are those of the constraints."""
        fewest = np.where(involved, self.nperiods, self.nperiods.max()).min(axis=1)
        other = copy.copy(self)
        other.nperiods = pd.Series(fewest.min() if jointly else fewest)
        return other

    def predict(self, exog: Data = None, transform: bool = True) -> pd.Series:
        """Return expected returns at the mean coefficients, for new rows or the model's own.

        Parameters
        ----------
        exog : array_like, optional
            New rows of regressors, matched by name if a frame.
        transform : bool, default True
            Whether a formula model passes `exog` through its formula.

        Returns
        -------
        Series
            One expected return for each row.
        """
        if exog is None:
            return pd.Series(self.fittedvalues, self.model.data.row_labels)
        formula = self._kept_formula() if transform else None
        frame = new_rows(exog, "exog", self.model.exog_names, formula)
        return pd.Series(self.model.predict(self.params, frame), frame.index)

    def _find_beta(self, beta: Any, squared: Any = None) -> tuple[str, str | None]:
        """Return the names of beta and, if it is among the regressors, of its square."""
        model = self._rows()
        columns = dict(zip(model.exog_names, model.exog[model._usable].T, strict=True))
        squares = {
            base: name
            for base in model._slopes
            for name in model._slopes
            if name != base
            and np.allclose(columns[name][:9], columns[base][:9] ** 2, 1e-6, 0)
            and np.allclose(columns[name], columns[base] ** 2, 1e-6, 0)
        }
        if squared is not None:
            (squared,) = check_names("beta_squared", [str(squared)], model._slopes)
        others = [name for name in model._slopes if name not in (squared, *squares.values())]
        beta = find_beta(beta, others)
        return beta, squared or squares.get(beta)

    def plot_gammas(
        self, names: Any = None, *, alpha: float = 0.05, ax: Axes | None = None
    ) -> Figure:
        """Plot the periods' coefficients over time, with their mean and its confidence interval.

        Parameters
        ----------
        names : label or list of labels, optional
            The coefficients to draw; by default all.
        alpha : float, default 0.05
            The significance level of the intervals.
        ax : Axes, optional
            Where to draw them all. By default each gets a panel of its own.

        Returns
        -------
        Figure
            The figure drawn on.
        """
        chosen = (
            list(self.gammas) if names is None else check_names("names", names, list(self.gammas))
        )
        means = pd.DataFrame(
            np.column_stack([self.params, self.conf_int(alpha)]), self.gammas.columns
        )
        return plot_gammas(self.gammas[chosen], means, 1 - alpha, ax)

    def plot_sml(self, periods: Any, *, beta: Any = None, ax: Axes | None = None) -> Figure:
        """Plot returns against beta in one or more `periods`, each with its fitted line.

        The square of beta, if it is a regressor, bends the line. Any other regressors are held at
        the period's means.

        Parameters
        ----------
        periods : label or list of labels
            The periods, each of which gets a panel.
        beta : str, optional
            The regressor that holds beta, if that is not clear.
        ax : Axes, optional
            Where to draw a single period.

        Returns
        -------
        Figure
            The figure drawn on.
        """
        model, (beta, squared) = self._rows(), self._find_beta(beta)
        sections = {}
        for period in periods if pd.api.types.is_list_like(periods) else [periods]:
            position = self._position(period)
            rows = model._usable & (model._codes == position)
            x = pd.DataFrame(model.exog[rows], columns=model.exog_names)
            y = pd.Series(model.endog[rows])
            slopes = self.gammas.iloc[position][[beta, squared] if squared else [beta]]
            if slopes.isna().any():
                raise ValueError(f"Period {period!r} has no estimate for {beta!r}. See periods.")
            weights = None if model.weights is None else model.weights[rows]
            level = np.average(y - x[slopes.index] @ slopes, weights=weights)
            if not model.k_constant:
                level = self.gammas.iloc[position].drop(slopes.index).mul(x.mean()).sum()
            sections[listing([self.gammas.index[position]]).strip("'")] = (
                x[beta],
                y,
                (level, *slopes),
            )
        return plot_period_lines(sections, beta, model.endog_names, ax)

    def _position(self, period: Any) -> int:
        times = self.gammas.index
        found = np.arange(len(times))[times.get_loc(period)] if period in times else []
        if np.size(found) != 1:
            raise ValueError(
                f"periods names {period!r}, which is not one of the periods from "
                f"{listing(times[:1])} to {listing(times[-1:])}."
            )
        return int(np.ravel(found)[0])

    def summary(
        self,
        yname: str | None = None,
        xname: Sequence[str] | None = None,
        title: str | None = None,
        alpha: float = 0.05,
    ) -> TextSummary:
        """Summarize the means, the periods behind them and the periods left out.

        Parameters
        ----------
        yname : str, optional
            The name of the returns.
        xname : list of str, optional
            The coefficients' names.
        title : str, optional
            The title.
        alpha : float, default 0.05
            The significance level of the intervals.

        Returns
        -------
        Summary
            Print it, or export it with ``as_latex()``, ``as_html()`` or ``as_csv()``.
        """
        left_out = self.periods["reason"] != ""
        used = self.periods[~left_out]
        tables, notes = (
            [params_table(self, alpha, xname)],
            [*self._notes, *self.model._outlier_notes],
        )
        extra = {}
        if self.nperiods.min() < len(used):
            extra["periods used"] = [str(count) for count in self.nperiods]
            notes.append("A coefficient uses only the periods that can identify it.")
        if len(single := self.nperiods.index[self.nperiods < 2]):
            notes.append(f"One period gives no standard error: {listing(single, 10)}.")
        if self.between_variance is not None:
            extra["s.d. over time"] = [format_number(v**0.5) for v in self.between_variance]
            notes.append("The true coefficients' variation over time is Paule-Mandel's estimate.")
        if extra:
            cells = [list(row) for row in zip(*extra.values(), strict=True)]
            tables.append(text_table(cells, list(extra), xname or self.model.exog_names))
        for reason, periods in self.periods[left_out].groupby("reason"):
            notes.append(f"Left out, {reason}: {listing(periods.index, 10)}.")
        if self._unused_rows:
            notes.append(f"Rows not used, for a missing value or no weight: {self._unused_rows}.")
        if not self.model.k_constant:
            notes.append("There is no constant, so R-squared is uncentered.")
        left = [
            ("Dep. Variable", yname or self.model.endog_names),
            ("Cross-sections", self.model._estimator),
            ("Mean", self.mean),
            ("Covariance Type", self.cov_type),
            ("First Period", listing(used.index[:1])),
            ("Last Period", listing(used.index[-1:])),
        ]
        right = [
            ("No. Observations", self.nobs),
            ("Periods Used", len(used)),
            ("Periods Left Out", int(left_out.sum())),
            ("Average N", f"{used['nobs'].mean():.1f}"),
            ("Average R-squared", self.rsquared),
        ]
        if self.eiv_adjustment is not None:
            right.append(
                (
                    "Shanken's c*" if "window" in self.cov_kwds else "Shanken's c",
                    self.eiv_adjustment,
                )
            )
        return build_summary(title or "Fama-MacBeth Regression Results", left, right, tables, notes)


class FamaMacBethResultsWrapper(LikelihoodResultsWrapper):
    """Labels the results by regressor."""


populate_wrapper(FamaMacBethResultsWrapper, FamaMacBethResults)
