"""One firm's beta as a linear function of its own variables."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import stats

from ..._util.compat import extended_spec
from ..._util.text import listing
from ..._util.typing import Data, FloatArray
from ..._util.validation import check_int
from ...base._hypothesis import HypothesisTest
from ...base._results import BetaForecast
from ...base._summary import Facts
from ...inputs._convert import are_names, check_full_rank
from ...inputs._formula import Formula, attach_formula
from ...inputs._formula_data import dated_frame, named_columns, on_calendar, outside_variables
from ...inputs._match import by_date
from ...inputs._new_rows import has_columns, new_rows, new_table
from ...inputs._sample import Sample
from .._least_squares import LeastSquaresModel, LeastSquaresResults
from ._design import Terms
from ._gls import wald_statistic


class SystematicBeta(LeastSquaresModel):
    """A market model whose beta is linear in observed variables.

    With ``beta_t = b_0 + b_1 z_1t + b_2 z_2t + ...``, the model is an OLS regression on the factor
    and its products with the covariates. The path uses each date's own covariates, and
    coefficients from the whole sample, **later data too**.

    Parameters
    ----------
    endog : array_like
        The asset's returns.
    exog : array_like
        The factors' returns. Add a constant with ``sm.add_constant``. To let alpha move too,
        include a covariate here under its own name.
    covariates : array_like
        The variables that every factor's beta depends on, such as leverage and size. They are not
        lagged for you: a size measured at the end of a period has that period's return in it.
    missing : {"drop", "raise"}, default "drop"
        Whether NaN is a gap or an error. statsmodels' ``"none"`` also means ``"drop"`` here.

    See Also
    --------
    SystematicBetaSUR : The same model for a panel of firms.
    KalmanBeta : A beta that moves for reasons that are not observed.

    Notes
    -----
    ``params`` holds b_0 under the factor's name, which is the beta where all covariates are zero,
    and the others as ``factor:covariate``. The path is NaN where a covariate is missing.

    References
    ----------
    Jahankhani, A. and Bey, R. P. (1978). Capital asset pricing model: some econometric tests.
    Faculty Working Paper 498, University of Illinois. Equations 4 to 6.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> data = smb.datasets.load_french()
    >>> data["rate"] = 1200 * data["RF"].shift()  # last month's bill rate, in percent a year
    >>> model = smb.SystematicBeta.from_formula("I(Utils - RF) ~ MktRF", data, covariates="rate")
    >>> model.fit().params.round(3)
    Intercept     0.003
    MktRF         0.490
    MktRF:rate    0.011
    dtype: float64
    """

    def __init__(self, endog: Data, exog: Data, covariates: Data, *, missing: str = "drop") -> None:
        if covariates is None or are_names(covariates):
            raise TypeError("covariates must hold data. Only from_formula takes columns' names.")
        left, right, drivers = by_date(
            {"endog": endog, "exog": exog, "covariates": covariates}, "yxz"
        )
        sample, z = Sample.from_tables(left, right).check(missing), drivers.frame()
        self._covariates = sample.calendar.spread(z.to_numpy())
        lacking = np.isnan(z.to_numpy()).any(axis=1)
        if missing == "raise" and lacking.any():
            raise ValueError(
                f"covariates has NaN at {listing(z.index[lacking])}. Pass missing='drop' to treat "
                "those rows as gaps."
            )
        self._terms = Terms.of(pd.DataFrame(sample.x, columns=sample.x_names), z)
        products = self._terms.names[len(sample.x_names) :]
        design = replace(
            sample,
            x=self._terms.design(sample.x, self._covariates),
            x_names=[*sample.x_names, *products],
        )
        design.require_rows(len(design.x_names) + 1)
        used = design.used
        for name, column in zip(z, self._covariates[design.complete].T, strict=True):
            if np.ptp(column) == 0:
                raise ValueError(f"Covariate {name!r} is constant, so it moves no beta. Drop it.")
        check_full_rank(used.x, used.x_names, "exog and its products with covariates")
        super().__init__(replace(sample, y=np.where(design.complete, sample.y, np.nan)), used)
        self.data.xnames, self.data.param_names = list(used.x_names), list(used.x_names)

    @classmethod
    def from_formula(  # type: ignore[override]
        cls,
        formula: str,
        data: Data,
        subset: Any = None,
        *,
        covariates: Any,
        missing: str = "drop",
        eval_env: int | Mapping[str, Any] = 0,
    ) -> Self:
        """Create the model from a formula, which adds a constant unless it ends in ``- 1``.

        Parameters
        ----------
        formula : str
            Such as ``"ret ~ mkt"``, without the products of factors and covariates.
        data : DataFrame
            One row per date.
        subset : array_like, optional
            The rows to use, as ``data.loc`` takes them.
        covariates : label or list of labels
            The columns of `data` that beta depends on.
        missing : {"drop", "raise"}, default "drop"
            Whether NaN is a gap or an error.
        eval_env : int or mapping, default 0
            Where other names in the formula are found: so many frames above the caller, or here.

        Returns
        -------
        SystematicBeta
            The model, ready for ``fit``.
        """
        frame, calendar = dated_frame(data, subset, formula)
        parsed = Formula(formula, frame, outside_variables(formula, data, eval_env))
        matrices = *parsed.matrices(), named_columns(frame, covariates, "covariates")
        inputs = map(on_calendar, matrices, ("endog", "exog", "covariates"), [calendar] * 3)
        model = cls(*inputs, missing=missing)
        attach_formula(model, parsed)
        return model

    def _with_returns(self, y: FloatArray) -> Self:
        """Return the model for other returns, on bare arrays."""
        return type(self)(y, self._sample.x, self._covariates)

    def _results(self) -> "SystematicBetaResults":
        return SystematicBetaResults(self, self._solve())

    def _new_exog(self, exog: Data, transform: bool = True, follows: bool = False) -> pd.DataFrame:
        """Take a table with the regressors and the covariates, or rows laid out like ``params``."""
        terms, formula = self._terms, self._formula if transform else None
        if has_columns(exog, terms.names):
            return new_rows(exog, "exog", terms.names)
        table = new_table(exog, terms.names)
        z = new_rows(table, "exog", terms.covariates)
        x = new_rows(table, "exog", terms.regressors, formula, follows=follows)
        return pd.DataFrame(terms.design(x.to_numpy(), z.to_numpy()), table.index, terms.names)


class SystematicBetaResults(LeastSquaresResults):
    """Results of `SystematicBeta`. The path uses coefficients from the whole sample.

    See Also
    --------
    SystematicBeta : The model.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> data = smb.datasets.load_french()
    >>> data["rate"] = 1200 * data["RF"].shift()  # last month's bill rate, in percent a year
    >>> model = smb.SystematicBeta.from_formula("I(Utils - RF) ~ MktRF", data, covariates="rate")
    >>> model.fit().forecast_beta(covariates={"rate": [5.0]}).betas.round(2)
             MktRF
    date
    2017-04   0.54
    """

    _title = "Systematic Beta"

    def _terms(self) -> dict[Any, list[Any]]:
        products = self.model._terms.names[len(self.model._terms.regressors) :]
        return super()._terms() | {name: [name] for name in products}

    def _spec(self) -> Any:
        terms = self.model._terms
        return extended_spec(super()._spec(), list(product(terms.factors, terms.covariates)))

    def _at(self, covariates: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return every regressor's coefficient and its standard error at rows of covariates."""
        terms, cov = self.model._terms, self.cov_params()
        shape = len(covariates), 1
        betas = np.tile(self.params[: len(terms.regressors)], shape)
        se = np.tile(self.bse[: len(terms.regressors)], shape)
        for factor in terms.factors:
            column = terms.regressors.index(factor)
            betas[:, column] = terms.beta(factor, covariates, self.params)
            se[:, column] = terms.beta_se(factor, covariates, cov)
        return betas, se

    def _path(self) -> FloatArray:
        return self._at(self.model._covariates)[0]

    def _path_se(self) -> FloatArray:
        return self._at(self.model._covariates)[1]

    def _path_df(self) -> FloatArray | None:
        return np.full(len(self._index), self.df_resid) if self.use_t else None

    def _replicate(self, y: FloatArray) -> FloatArray:
        model, terms = self.model, self.model._terms
        params = model.pinv_wexog @ y[model._sample.complete]
        paths = np.repeat(params[: len(terms.regressors), None], len(y), axis=1)
        for factor in terms.factors:
            beta = terms.beta(factor, model._covariates[:, None], params.T)
            paths[terms.regressors.index(factor)] = beta
        return paths

    def forecast_beta(self, steps: int = 1, *, covariates: Data = None) -> BetaForecast:
        """Return the betas of the next periods, at given or unchanged covariates.

        Parameters
        ----------
        steps : int, default 1
            The number of periods.
        covariates : array_like, optional
            One row for each step. By default they stay at their last values.

        Returns
        -------
        BetaForecast
            The betas and their standard errors.
        """
        if covariates is None:
            return super().forecast_beta(steps)
        z = new_rows(covariates, "covariates", self.model._terms.covariates)
        if len(z) != check_int("steps", steps, 1):
            raise ValueError(f"covariates has {len(z)} rows. Pass one for each of {steps} steps.")
        return self._as_forecast(*self._at(z.to_numpy()))

    def constancy_test(self) -> HypothesisTest:
        """Test whether the covariates leave every beta unchanged.

        This is the Wald test that b_1, b_2, ... are all zero, with the fit's covariance. By default
        it is the exact F test against the plain market model.

        Returns
        -------
        HypothesisTest
            The statistic and its p-value.
        """
        terms = self.model._terms
        statistic = wald_statistic(self.params, self.cov_params(), len(terms.regressors))
        df = len(terms.names) - len(terms.regressors)
        if self.use_t:
            statistic /= df
            law, name = stats.f(df, self.df_resid), f"F({df}, {self.df_resid:g})"
        else:
            law, name = stats.chi2(df), f"chi2({df})"
        null = f"beta does not depend on {listing(terms.covariates)}"
        return HypothesisTest(
            "Wald test of a constant beta", null, statistic, float(law.sf(statistic)), name
        )

    def _facts(self) -> tuple[Facts, Facts]:
        left, right = super()._facts()
        return left, [
            *right,
            ("Log-Likelihood", f"{self.llf:.3f}"),
            ("Prob (Constant Beta)", f"{self.constancy_test().pvalue:.3f}"),
        ]

    def _notes(self) -> list[str]:
        first = "A factor's own coefficient is its beta where all covariates are zero."
        return [first, *super()._notes()]
