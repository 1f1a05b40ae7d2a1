"""Fama-MacBeth regressions on a long table."""

import warnings
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Self

import numpy as np
import pandas as pd
from statsmodels.base.model import Model

from ..._util.text import listing
from ..._util.typing import Data, FloatArray
from ..._util.validation import check_bool, check_choice, check_int, check_keys
from ...inputs._convert import check_full_rank, complete_rows
from ...inputs._formula import Formula, attach_formula
from ...inputs._formula_data import formula_frame, outside_variables
from ...inputs._long import (
    Panel,
    calendar_of_times,
    code_panel,
    code_times,
    long_frames,
    table_column,
)
from ...inputs._signals import named_signals, returns_and_signals
from ...inputs._stamps import warn_if_staggered
from ...inputs._suspect import SuspectInputWarning, one_warning, warn_if_suspect
from ...inputs._wide import LongKeys
from .._hac import check_hac
from .._outliers import driving_return_notes
from .._weights import value_weights
from ._correction import check_shanken
from ._cross_sections import (
    CrossSections,
    always_flat,
    reduce_periods,
    regress_periods,
    spans_constant,
    threads_for,
)
from ._means import MEANS
from ._results import FamaMacBethResults, FamaMacBethResultsWrapper


class FamaMacBeth(Model):
    """One cross-sectional regression per period, and the mean of their coefficients.

    Parameters
    ----------
    endog : array_like
        Returns, one row per firm and period, in any order.
    exog : array_like
        Regressors on the same rows. Add the constant yourself.
    time : array_like
        Each row's period: dates, or numbers in the order of time.
    entity : array_like, optional
        Each row's firm. If given, a firm that appears twice in a period is an error, and
        firms' own dates for one month or week, such as their last trading days, are one period.
    weights : array_like, optional
        Weights within each period, as in ``WLS``. A row with a weight of zero or NaN is not used.
    min_nobs : int, optional
        Leave out periods with fewer firms. A period always needs more firms than coefficients.

    See Also
    --------
    FamaMacBeth.from_wide : The same model from tables of dates by firms.
    TwoPassCSR : Prices of risk from factor returns, with betas from the whole sample.
    capm_tests : Tests of the CAPM on the results.

    Notes
    -----
    A period's regression uses that period's rows and nothing else, and nothing is lagged for you:
    put on each row the regressors and weights that were known before its return, as
    `from_wide` and `sort_portfolios` do. Rows with NaN are not used.

    Where a period cannot identify a coefficient, as when a dummy is all zero, the other
    coefficients still use that period. If a category's base level is absent, that holds for the
    slopes but not for the intercept and the category's dummies.

    References
    ----------
    Fama, E. F. and MacBeth, J. (1973). Risk, return, and equilibrium: empirical tests. Journal of
    Political Economy 81.

    Jahankhani, A. and Bey, R. P. (1978). Capital asset pricing model: some econometric tests.
    Faculty Working Paper 498, University of Illinois.

    Shanken, J. (1992). On the estimation of beta-pricing models. Review of Financial Studies 5.

    Examples
    --------
    Does last month's return predict this month's?

    >>> import statsmodels_beta as smb
    >>> stocks = smb.datasets.load_stocks().drop(columns="SP500")
    >>> table = stocks.melt(var_name="firm", value_name="ret", ignore_index=False)
    >>> table["last"] = table.groupby("firm")["ret"].shift()
    >>> res = smb.FamaMacBeth.from_formula("ret ~ last", table, entity="firm").fit()
    >>> res.tvalues.round(2).to_dict()
    {'Intercept': 5.7, 'last': 1.31}
    """

    _outlier_notes: tuple[str, ...] = ()

    def __init__(
        self,
        endog: Data,
        exog: Data,
        time: Data,
        entity: Data = None,
        weights: Data = None,
        *,
        min_nobs: int | None = None,
    ) -> None:
        inputs = {"endog": endog, "exog": exog} | ({} if weights is None else {"weights": weights})
        panel = time if isinstance(time, Panel) else None  # from_formula may have coded the keys.
        keys = {} if panel else {"time": time} | ({} if entity is None else {"entity": entity})
        y, x, *w = long_frames(inputs, "yxw"[: len(inputs)], keys)
        for name, frame in zip(["endog", "weights"], [y, *w], strict=False):
            if frame.shape[1] != 1:
                raise ValueError(
                    f"{name} must be one column of a long table, not {frame.shape[1]}."
                )
        if entity is not None:
            panel = code_panel(entity, time)
        if panel is None:
            self._codes, self._times = code_times(time)
            warn_if_staggered(calendar_of_times(self._times), self._codes)
        else:
            self._codes, self._times = panel.time_codes, panel.times
        self.min_nobs = None if min_nobs is None else check_int("min_nobs", min_nobs, 1)

        x.columns = [str(name) for name in x.columns]
        super().__init__(y.iloc[:, 0].rename(str(y.columns[0])), x, hasconst=False)
        self.data.xnames, self.data.ynames = list(x.columns), str(y.columns[0])
        self.endog, self.exog = self.data.endog, self.data.exog = y.to_numpy()[:, 0], x.to_numpy()
        self._usable = complete_rows(self.endog, *self.exog.T)
        self.weights = w[0].to_numpy()[:, 0].copy() if w else None
        if self.weights is not None:
            if (negative := self.weights < 0).any():
                raise ValueError(f"weights is negative at {listing(y.index[negative])}.")
            self._usable &= self.weights > 0
        self._estimator = "WLS" if w else "OLS"
        self._data_attr += ["weights", "_codes", "_usable", "_formula", "data._formula"]
        self._regress()
        with one_warning():
            self._warn_of_missing_code()
            self._outlier_notes = self._find_outliers(panel)

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Data,
        time: Any = "date",
        entity: Any = None,
        weights: Any = None,
        *,
        min_nobs: int | None = None,
        subset: Any = None,
        eval_env: int | Mapping[str, Any] = 0,
    ) -> Self:
        """Build the model from a formula, such as ``"ret ~ beta + I(beta**2) + C(sector)"``.

        A formula sees the table as one block, in its given order: ``standardize(x)`` uses later
        periods too, and ``x.shift()`` runs across firms. Make such columns beforehand, with
        ``groupby``.

        Parameters
        ----------
        formula : str
            The returns on the left, and the regressors on the right.
        data : DataFrame
            One row per firm and period. pandas or polars.
        time : label, default "date"
            The column or index level of the periods.
        entity : label, optional
            The column or index level of the firms.
        weights : label or array_like, optional
            The column of the weights within each period, or their values.
        min_nobs : int, optional
            Leave out periods with fewer firms.
        subset : array_like, optional
            The rows to use, as ``data.loc`` takes them.
        eval_env : int or mapping
            Where other names in the formula are found: so many frames above the caller, or here.

        Returns
        -------
        FamaMacBeth
            The model, with a constant unless the formula ends in ``- 1``.
        """
        frame = formula_frame(data, subset)
        time = table_column(frame, time, "time")
        if entity is not None:
            entity = table_column(frame, entity, "entity")
        if weights is not None and np.ndim(weights) == 0:
            weights = table_column(frame, weights, "weights")
        parsed = Formula(formula, frame, outside_variables(formula, data, eval_env))
        if entity is not None and threads_for(len(frame)) > 1:
            with ThreadPoolExecutor(1) as pool:
                coding = pool.submit(code_panel, entity, time)
                tables = parsed.tables()
            time, entity = coding.result(), None
        else:
            tables = parsed.tables()
        model = cls(*tables, time, entity, weights, min_nobs=min_nobs)
        attach_formula(model, parsed)
        return model

    @classmethod
    def from_wide(
        cls,
        returns: Data,
        regressors: Mapping[Any, Data],
        *,
        lag: int = 1,
        weights: Data = None,
        min_nobs: int | None = None,
        entity: Any = None,
        time: Any = None,
        values: Any = None,
    ) -> Self:
        """Regress each period's returns on what was known before it, from tables of dates by firms.

        A constant is added, and the regressors are lagged for you.

        Parameters
        ----------
        returns : DataFrame
            Dates by firms, with NaN where a firm has no return.
        regressors : dict of DataFrame
            Each regressor's name and its table of dates by firms, such as ``{"beta": betas}``. A
            row holds what is known at the end of its date. The dates may be other than those of
            `returns`: a row is used from the first return that starts after it until the next row.
        lag : int, default 1
            Use each row of the regressors ``lag - 1`` periods later than that. With 0 a period's
            return is regressed on its own row, which an investor could not have known.
        weights : DataFrame, optional
            Market values as dates by firms, used as in `sort_portfolios`.
        min_nobs : int, optional
            Leave out periods with fewer firms.
        entity : label, optional
            If `returns` is a long table, its column of firms. A regressor or `weights` can then be
            the name of another column, or a long table with the same keys.
        time : label, optional
            The column of dates.
        values : label, optional
            A long table's column of returns, if there is a choice.

        Returns
        -------
        FamaMacBeth
            The model of all firms and periods that have a return and every regressor.

        Examples
        --------
        >>> import statsmodels_beta as smb
        >>> daily = smb.datasets.load_stocks("D")
        >>> market = daily.pop("SP500")
        >>> betas = smb.estimate_betas(daily, market, window="12M", at="month-end").betas["SP500"]
        >>> monthly = smb.compound_returns(daily, "M")
        >>> smb.FamaMacBeth.from_wide(monthly, {"beta": betas}).fit().params.round(4).to_dict()
        {'Intercept': 0.005, 'beta': 0.0088}
        """
        named = named_signals(regressors, "regressors")
        if not named:
            raise TypeError("regressors must map names to tables, as in {'beta': betas}.")
        inputs = {f"regressors[{name!r}]": data for name, data in named.items()}
        optional = {} if weights is None else {"weights": weights}
        table, signals = returns_and_signals(
            returns, inputs | optional, LongKeys(entity, time, values)
        )
        rows = np.arange(len(table.values)) + 1 - check_int("lag", lag)
        columns = [signals[name].before(rows) for name in inputs]
        period, firm = cells = np.nonzero(~np.isnan(sum(columns, table.values)))
        if not len(period):
            raise ValueError("No return follows a date with every regressor. Check their dates.")
        exog = pd.DataFrame(np.column_stack([np.ones(len(period)), *(c[cells] for c in columns)]))
        keys = [table.calendar[period].labels, table.columns.to_flat_index()[firm]]
        exog.index, exog.columns = pd.MultiIndex.from_arrays(keys), ["Intercept", *named]
        endog = pd.Series(table.values[cells], exog.index, name="ret")
        sizes = None if weights is None else value_weights(signals["weights"], table)[cells]
        labels = table.calendar.labels
        if isinstance(labels, pd.CategoricalIndex):  # Its own categories are in another order.
            labels = labels.astype(labels.categories.dtype)
        times = pd.Categorical.from_codes(period, labels, ordered=True)
        return cls(endog, exog, times, keys[1], sizes, min_nobs=min_nobs)

    def _regress(self) -> None:
        """Run every period's regression, and refuse regressors that no period can price."""
        names = pd.Index(self.exog_names)
        weights = (
            self._usable.astype(float)
            if self.weights is None
            else np.where(self._usable, self.weights, 0.0)
        )
        triangles, nobs = reduce_periods(
            self.exog, self.endog, weights, self._codes, len(self._times)
        )
        if np.count_nonzero(nobs > 1) < 2:
            raise ValueError(
                "FamaMacBeth needs at least two periods with several complete rows each. Check "
                "the time labels and the missing values."
            )
        flat = always_flat(triangles)
        if flat[-1]:
            raise ValueError(f"{self.endog_names!r} is the same for all firms in every period.")
        levels = triangles[nobs > 0, 0, 1:] / triangles[nobs > 0, 0, :1]  # each period's means
        moves = np.ptp(levels, axis=0) > 1e-12 * np.abs(levels).max(axis=0)
        factors = np.flatnonzero(flat & moves).tolist()
        if factors:
            raise ValueError(
                f"{listing(names[factors])}: the same for all firms within every period, so a "
                "cross-section cannot price it. FamaMacBeth takes the firms' betas or "
                "characteristics. If these are factor returns, use smb.TwoPassCSR, which "
                "estimates the betas first."
            )
        self._slopes = list(names[~flat[:-1]])
        self.k_constant = self.data.k_constant = int(spans_constant(triangles))
        self._sections = regress_periods(triangles, nobs, self.min_nobs or 0, bool(self.k_constant))
        self._check_coverage(self._sections)

    def _warn_of_missing_code(self) -> None:
        """Screen the period with the worst loss. Over all periods, total losses look like codes."""
        returns = self.endog if self._usable.all() else np.where(self._usable, self.endog, np.inf)
        if returns.min() < -0.65:  # No missing code is nearer to zero.
            code = self._codes[returns.argmin()]
            returns = self.endog[self._usable & (self._codes == code), None]
            label = f"{self.endog_names} at {listing([self._times[code]])}"
            warn_if_suspect(returns, returns[:, :0], [label], [])

    def _find_outliers(self, panel: Panel | None) -> tuple[str, ...]:
        """Name the returns that alone move a mean coefficient."""
        gammas = pd.DataFrame(self._sections.gammas)

        def shift(row: int) -> float:
            code = self._codes[row]
            rows = np.flatnonzero(self._usable & (self._codes == code))
            rows = rows[rows != row]
            root = np.ones(len(rows)) if self.weights is None else np.sqrt(self.weights[rows])
            without = gammas.copy()
            fit = np.linalg.lstsq(self.exog[rows] * root[:, None], self.endog[rows] * root, None)
            without.loc[code] = np.where(gammas.loc[code].isna(), np.nan, fit[0])
            return float(((gammas.mean() - without.mean()).abs() / without.sem()).max())

        def describe(row: int) -> str:
            date = listing([self._times[self._codes[row]]])
            if panel is None:
                return f"in row {listing([self.data.row_labels[row]])} at {date}"
            return f"for {listing([panel.entities[panel.entity_codes[row]]])} at {date}"

        returns = self.endog if self._usable.all() else np.where(self._usable, self.endog, np.nan)
        return driving_return_notes(returns, shift, describe)

    def _check_coverage(self, sections: CrossSections) -> None:
        count = np.count_nonzero(~np.isnan(sections.gammas), axis=0)
        if count.min() >= 1 and count.max() >= 2:
            return
        if np.count_nonzero(sections.fitted) < 2:
            raise ValueError(
                f"Fewer than two periods have enough firms for {len(count)} coefficients"
                f"{f' and min_nobs={self.min_nobs}' if self.min_nobs else ''}: the largest has "
                f"{sections.nobs.max()}."
            )
        rare = pd.Index(self.exog_names)[count < 2]
        if self.exog[self._usable].any(axis=0).all():
            check_full_rank(self.exog[self._usable], self.exog_names, "exog")
        raise ValueError(
            f"{listing(rare)} can be estimated in fewer than two periods, which gives no standard "
            "error. Drop the regressor, or merge rare and unused categories with others."
        )

    def fit(
        self,
        mean: str = "simple",
        cov_type: str = "nonrobust",
        cov_kwds: Mapping[str, Any] | None = None,
        *,
        ex_post: bool = False,
    ) -> FamaMacBethResults:
        """Average the periods' coefficients.

        Parameters
        ----------
        mean : {"simple", "random-effects"}
            The random-effects mean weights a period by the inverse of its sampling variance plus
            the variance of the true coefficient over time (Jahankhani and Bey, eq. 15-20), which
            is estimated as by Paule and Mandel.
        cov_type : {"nonrobust", "HAC", "shanken"}
            "nonrobust" takes the periods as independent, "HAC" is Newey-West on the series of
            coefficients, and "shanken" allows for estimated betas (simple mean only).
        cov_kwds : dict, optional
            For "HAC": ``maxlags``, by default ``4 (T / 100) ** (2 / 9)`` rounded down, and
            ``kernel`` ("bartlett", "parzen" or "quadratic-spectral").

            For "shanken": ``factors``, the factors' returns by period, each named as the regressor
            that holds its betas; other regressors count as exact characteristics, which beta
            squared is not (`capm_tests` allows for that). For rolling betas add
            ``window`` and ``refit`` (default 1), the periods in a window and between updates, to
            get c* in place of c. Shanken's five years, updated yearly, are 60 and 12. ``maxlags``
            and ``kernel`` apply to the factors' means.
        ex_post : bool, default False
            For "shanken": give errors around the ex post prices, which include the factors'
            average surprise in this sample, and so leave out the factors' own variation.

        Returns
        -------
        FamaMacBethResults
            The means, their tests, and each period's coefficients.
        """
        check_choice("mean", mean, MEANS)
        check_choice("cov_type", cov_type, ["nonrobust", "HAC", "shanken"])
        if check_bool("ex_post", ex_post) and cov_type != "shanken":
            raise ValueError("ex_post=True needs the factors' returns. Use cov_type='shanken'.")
        gammas = pd.DataFrame(self._sections.gammas, self._times, self.exog_names)
        exact = gammas.notna().any(axis=1).to_numpy() & ~(self._sections.rsquared < 1 - 1e-12)
        if mean == "random-effects" and exact.any():
            raise ValueError(
                f"The regression fits exactly at {listing(self._times[exact])}, which could take "
                "all the weight in a random-effects mean. Drop such periods, or use mean='simple'."
            )
        if cov_type == "HAC":
            nobs = int(gammas.count().max())
            given = check_keys("cov_kwds", cov_kwds, ["maxlags", "kernel"])
            options = check_hac({"maxlags": int(4 * (nobs / 100) ** (2 / 9)), **given}, nobs)
        elif cov_type == "nonrobust":
            options = check_keys("cov_kwds", cov_kwds, [])
        elif mean == "simple":
            options = check_shanken(cov_kwds, gammas, self._slopes)
        else:
            raise ValueError("Shanken's correction is derived for mean='simple' alone.")
        return FamaMacBethResultsWrapper(FamaMacBethResults(self, mean, cov_type, options, ex_post))

    def predict(self, params: FloatArray, exog: Data = None) -> FloatArray:
        """Return the expected returns at `params`, for the model's own rows by default.

        Parameters
        ----------
        params : array_like
            The coefficients.
        exog : array_like, optional
            Rows of regressors, in the order of `params`.

        Returns
        -------
        ndarray
            One expected return for each row.
        """
        return np.asarray(self.exog if exog is None else exog, dtype=float) @ np.asarray(params)

    def _with_regressors(self, exog: pd.DataFrame) -> "FamaMacBeth":
        """Return the model of the same rows on other regressors."""
        endog = np.where(self._usable, self.endog, np.nan)
        with warnings.catch_warnings(action="ignore", category=SuspectInputWarning):
            model = FamaMacBeth(
                endog, exog, self._codes, None, self.weights, min_nobs=self.min_nobs
            )
        model._times = self._times
        return model
