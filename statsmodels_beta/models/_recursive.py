"""OLS on a growing sample."""

import numpy as np
import pandas as pd

from .._util.typing import Data, FloatArray
from ..base._summary import Facts
from ..inputs._sample import Sample
from ._as_of import AsOfResults, Paths, fewest_rows
from ._least_squares import LeastSquaresModel
from ._window import Window


def recursive_residuals(y: FloatArray, x: FloatArray) -> FloatArray:
    """Return the standardized one-step errors of OLS for `y` of shape (dates, assets).

    They are NaN at gaps, and until the earlier rows determine the coefficients. A row's error
    before it joins the fit is ``1 + x' inv(X'X) x`` times its error afterwards, so the
    standardized error is the geometric mean of the two.
    """
    y, x = np.array(y, order="C"), np.array(x, order="C")
    params = Window.expanding(*x.shape).paths(y, x, -1).params
    before = y[1:] - np.einsum("tk,ktn->tn", x[1:], params[:, :-1])
    after = y[1:] - np.einsum("tk,ktn->tn", x[1:], params[:, 1:])
    return np.vstack([y[:1] * np.nan, np.sign(before) * np.sqrt(np.abs(before * after))])


class RecursiveBeta(LeastSquaresModel):
    """Betas by OLS on all rows up to each date.

    The estimate at a date uses that date and earlier ones only.

    Parameters
    ----------
    endog : array_like
        The asset's returns. NaN is a gap, across which the last estimate stands.
    exog : array_like
        The factors' returns. Add a constant with ``sm.add_constant``.
    min_nobs : int, optional
        The fewest complete rows that give an estimate; by default ten more than the regressors.
    missing : {"drop", "raise"}, default "drop"
        Whether NaN is a gap or an error. statsmodels' ``"none"`` also means ``"drop"`` here.

    See Also
    --------
    RollingBeta : A window of fixed length.
    stability_tests : Tests that use the recursive residuals.

    References
    ----------
    Groenewold, N. and Fraser, P. (1999). Time-varying estimates of CAPM betas. Mathematics and
    Computers in Simulation 48, 531-539, section 3.1.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> data = smb.datasets.load_stocks()
    >>> res = smb.RecursiveBeta.from_formula("AAPL ~ SP500", data).fit()
    >>> res.betas.loc[["2000-12", "2022-12"]].round(2)
             SP500
    date
    2000-12   1.41
    2022-12   1.29
    """

    def __init__(
        self, endog: Data, exog: Data, *, min_nobs: int | None = None, missing: str = "drop"
    ) -> None:
        sample = Sample.checked(endog, exog, missing)
        self.min_nobs = fewest_rows(min_nobs, len(sample.x_names))
        sample.require_rows(self.min_nobs, "Pass a longer sample or a lower min_nobs.")
        super().__init__(sample)

    def _results(self) -> "RecursiveBetaResults":
        return RecursiveBetaResults(self, self._solve())


class RecursiveBetaResults(AsOfResults):
    """Results of `RecursiveBeta`.

    ``params``, ``bse`` and the other regression results are those of OLS on the full sample.
    No path uses later data.

    See Also
    --------
    RecursiveBeta : The model.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> data = smb.datasets.load_stocks()
    >>> res = smb.RecursiveBeta.from_formula("AAPL ~ SP500", data).fit()
    >>> res.resid_recursive.tail(2).round(3)
    date
    2022-11   -0.117
    2022-12   -0.070
    Freq: M, Name: resid_recursive, dtype: float64
    """

    _title = "Recursive Beta"

    def _paths_of(self, y: FloatArray) -> Paths:
        sample = self.model._sample
        return Window.expanding(len(y), self.model.min_nobs).paths(y, sample.x, sample.constant)

    @property
    def resid_recursive(self) -> pd.Series:
        """One-step forecast errors, scaled to the variance of the regression's error.

        They start as soon as the coefficients are determined, whatever ``min_nobs`` is. Under
        constant coefficients and normal errors they are independent.
        """
        sample = self.model._sample
        values = recursive_residuals(sample.y[:, None], sample.x)[:, 0]
        return self._series(values, "resid_recursive")

    def _facts(self) -> tuple[Facts, Facts]:
        left, right = super()._facts()
        return left, [*right, ("Log-Likelihood", f"{self.llf:.3f}"), ("AIC", f"{self.aic:.3f}")]

    def _notes(self) -> list[str]:
        return ["The coefficients are those of the full sample.", *super()._notes()]
