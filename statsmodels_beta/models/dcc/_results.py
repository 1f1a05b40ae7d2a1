"""Results of `DCCBeta`."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.base.model import LikelihoodModelResults, LikelihoodResultsWrapper
from statsmodels.base.wrapper import populate_wrapper

from ..._util.compat import cache_readonly
from ..._util.errors import EstimationError
from ..._util.text import listing
from ..._util.typing import Data, FloatArray, IntArray
from ...base._constraints import PartlyKnownCovariance
from ...base._results import BetaResults
from ...base._summary import Facts
from ...inputs._new_rows import check_next_periods, in_date_order, like_input
from ._covariance import estimation_errors
from ._estimators import GARCH_NAMES, DCCFit, fit_correlations, fit_series, stack_returns


class DCCBetaResults(BetaResults, PartlyKnownCovariance, LikelihoodModelResults):
    """Results of `DCCBeta`.

    ``betas`` at a date use the returns before it, so the last return enters only
    ``forecast_beta``. The parameters come from the whole sample. ``betas_se`` is the error that
    the betas have from those parameters, if the model is true. The error of a forecast beyond one
    period adds that of the same forecast made within the sample.

    The constant is the mean of the asset's return less the factors' times their betas. ``llf``,
    ``aic`` and ``bic`` are for the asset's returns given the factors', as in a regression. The
    steps of estimation do not maximize that likelihood.

    Attributes
    ----------
    nobs : int
        The number of complete rows.
    df_model : int
        The number of estimates besides the constant, the mean correlations included.

    See Also
    --------
    DCCBeta : The model.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> data = smb.datasets.load_french()
    >>> res = smb.DCCBeta.from_formula("I(Utils - RF) ~ MktRF", data).fit()
    >>> print(res.correlations.mean().round(2).to_dict())
    {'MktRF': 0.62}
    """

    _title = "DCC Beta"

    def __init__(self, model: Any, fit: DCCFit, garch_llf: Sequence[float]) -> None:
        errors, kept = estimation_errors(fit), slice(1 - model.k_constant, None)
        super().__init__(model, fit.params[kept], errors.cov[kept, kept], use_t=False)
        self.cov_params_default, self.cov_type = self.normalized_cov_params, "robust"
        self._free, self._garch_llf = fit.free, np.array(garch_llf)
        self._betas, self._se = fit.correlations.betas, errors.betas_se
        self.nobs, series = len(model.endog), len(garch_llf)
        self.df_model = len(fit.params) - 1 + series * (series - 1) // 2
        self.df_resid = self.nobs - self.df_model - model.k_constant

    def _on_all_rows(self, values: FloatArray) -> FloatArray:
        """Turn (columns, rows from the first complete one) into (dates, columns)."""
        return np.vstack([np.full((self.model._first, len(values)), np.nan), values.T])

    def _frame(self, values: FloatArray, columns: Sequence[Any]) -> pd.DataFrame:
        calendar = self._sample.calendar
        rows = self._on_all_rows(values)[calendar.is_given]
        return pd.DataFrame(rows, calendar.own.labels, columns)

    def _by_regressor(self, slopes: FloatArray, constant: float) -> FloatArray:
        values = np.full((len(slopes), len(self._sample.x_names)), constant)
        values[:, self._sample.slopes] = slopes
        return values

    def _path(self) -> FloatArray:
        return self._by_regressor(self._on_all_rows(self._betas), self.params[0])

    def _path_se(self) -> FloatArray:
        return self._by_regressor(self._on_all_rows(self._se), self.bse[0])

    def _forecast(self, steps: int) -> tuple[FloatArray, FloatArray]:
        correlations = self.model._correlations(self.params, steps)
        params = np.r_[self.model._constant(self.params), self.params[self.model.k_constant :]]
        se = estimation_errors(DCCFit(correlations, params, self._free)).betas_se[:, -steps:]
        moving = np.mean(correlations.past_forecast_errors(steps) ** 2, axis=1)
        return (
            self._by_regressor(correlations.betas[:, -steps:].T, self.params[0]),
            self._by_regressor(np.sqrt(se**2 + moving).T, self.bse[0]),
        )

    def _replicate(self, y: FloatArray) -> FloatArray:
        sample = self._sample
        paths = np.full((sample.x.shape[1], *y.shape), np.nan)
        for n, draw in enumerate(y.T):
            returns, first = stack_returns(draw, sample.x[:, sample.slopes])
            with suppress(EstimationError):
                fit = fit_correlations(returns, [fit_series(each, "y") for each in returns], True)
                paths[:, first:, n] = self._by_regressor(fit.correlations.betas.T, fit.params[0]).T
        return paths

    @property
    def volatilities(self) -> pd.DataFrame:
        """The GARCH standard deviation at each date, for the factors and then the asset."""
        variances = self.model._correlations(self.params).volatilities.variances
        return self._frame(np.sqrt(variances), self.model._series)

    @property
    def correlations(self) -> pd.DataFrame:
        """The asset's correlation with each factor at each date."""
        q = self.model._correlations(self.params).q
        values = q[-1, :-1] / np.sqrt(q[-1, -1] * np.einsum("iit->it", q)[:-1])
        return self._frame(values, self._sample.slope_names)

    @property
    def garch(self) -> pd.DataFrame:
        """Each series' GARCH parameters and their own log-likelihood, ``llf``."""
        values = self.params[self.model.k_constant : -2].reshape(-1, len(GARCH_NAMES))
        table = np.column_stack([values, self._garch_llf])
        return pd.DataFrame(table, self.model._series, [*GARCH_NAMES, "llf"])

    @cache_readonly
    def fittedvalues(self) -> FloatArray:
        """The constant plus the factors' returns times their betas, at the complete rows."""
        return self.model.predict(self.params)

    @cache_readonly
    def resid(self) -> FloatArray:
        """The returns less `fittedvalues`: the hedged returns, less their mean."""
        return self.model.endog - self.fittedvalues

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return -2 * self.llf + 2 * (self.nobs - self.df_resid)

    @property
    def bic(self) -> float:
        """The Bayesian information criterion."""
        return -2 * self.llf + np.log(self.nobs) * (self.nobs - self.df_resid)

    def predict(self, exog: Data = None, transform: bool = True) -> FloatArray | pd.Series:
        """Predict returns from the factors' returns and the betas.

        Parameters
        ----------
        exog : array_like, optional
            The regressors, matched by name if a frame. Rows dated within the sample get their
            dates' betas, as do the model's own regressors. Others are taken for the periods right
            after it, and get the betas of ``forecast_beta``. By default, ``fittedvalues``.
        transform : bool, default True
            Whether a formula model passes `exog` through its formula.

        Returns
        -------
        ndarray or Series
            One value for each row.
        """
        if exog is None:
            return self.fittedvalues
        frame = self.model._new_exog(exog, transform)
        if (rows := self._rows_in_sample(frame)) is not None:
            return like_input(
                (self._path()[rows] * frame.to_numpy()).sum(axis=1), frame.index, exog
            )
        frame = self.model._new_exog(exog, transform, follows=True)
        ordered = in_date_order(frame)
        check_next_periods(self._sample.calendar, ordered.index)
        values = self.model.predict(self.params, ordered.to_numpy())
        if ordered is not frame:
            values = values[ordered.index.get_indexer(frame.index)]
        return like_input(values, frame.index, exog)

    def _rows_in_sample(self, exog: pd.DataFrame) -> IntArray | None:
        """Return where new regressors lie in the sample, by date or as its own, or else None."""
        sample = self._sample
        if sample.calendar.dates is not None and sample.calendar.is_labelled_by_date:
            rows = sample.index.get_indexer(exog.index)
            if (rows >= 0).all():
                return rows
        for own in (sample.calendar.is_given, sample.complete):
            known = sample.complete[own]
            if len(exog) == len(known) and (exog.to_numpy() == sample.x[own])[known].all():
                return np.flatnonzero(own)
        return None

    def _facts(self) -> tuple[Facts, Facts]:
        persistence = self.params[-2:].sum()
        halflife = f"{np.log(0.5) / np.log(persistence):.1f} rows" if persistence > 0 else "none"
        left = [
            ("No. Observations", self.nobs),
            ("Covariance Type", self.cov_type),
            ("Correlation Half-life", halflife),
        ]
        right = [("Log-Likelihood", self.llf), ("AIC", self.aic), ("BIC", self.bic)]
        return left, [(label, f"{value:.3f}") for label, value in right]

    def _notes(self) -> list[str]:
        notes = [
            "A series' variance follows omega + arch * e^2 + garch * variance. Names without a "
            "factor's are the asset's. The likelihood is that of the asset given the factors.",
            "Each beta uses earlier returns, and parameters from the whole sample. It moves with "
            "the asset's own volatility, even if the true beta is constant, and its interval "
            "counts only the parameters' error.",
            "The z tests of arch, garch, dcc.a and dcc.b are not valid tests of zero.",
        ]
        if self.params[-2] == 0:
            notes.append("dcc.a is zero: the correlations are constant.")
        names, free = self.model.data.param_names, self._free[1 - self.model.k_constant :]
        if held := [name for name, is_free in zip(names, free, strict=True) if not is_free]:
            notes.append(f"On a boundary, so taken as known: {listing(held, 20)}.")
        return notes


class DCCBetaResultsWrapper(LikelihoodResultsWrapper):
    """Labels the arrays of `DCCBetaResults`."""


populate_wrapper(DCCBetaResultsWrapper, DCCBetaResults)
