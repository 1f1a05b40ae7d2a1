"""Betas by sub-period, and whether they differ."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.regression.linear_model import OLS

from .._util.text import listing
from .._util.typing import Seed
from .._util.validation import check_choice
from ..base._hypothesis import HypothesisTest
from ..base._results import side_by_side
from ._breaks import Periods
from ._inputs import sample_of
from ._regression import Regression


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SubperiodBetas(HypothesisTest):
    """The betas of each sub-period, with the test that they are equal. Printing shows both.

    Attributes
    ----------
    betas, betas_se : DataFrame
        Sub-periods by factors. The last row is ``"Full sample"``.
    nobs : Series
        The complete rows behind each estimate.
    statistic, pvalue : float
        The test of equality, as in `HypothesisTest`.

    See Also
    --------
    subperiod_betas : The function that returns this.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> data = smb.datasets.load_french().loc["1979-12":"1994-02"]
    >>> res = smb.RollingBeta.from_formula("I(Enrgy - RF) ~ MktRF", data, window=50).fit()
    >>> periods = smb.subperiod_betas(res, [1985, 1990], rng=0)
    >>> print(f"Equal betas have a p-value of {periods.pvalue:.3f}.")
    Equal betas have a p-value of 0.015.
    """

    betas: pd.DataFrame
    betas_se: pd.DataFrame
    nobs: pd.Series

    def summary_frame(self) -> pd.DataFrame:
        """Return the estimates as one table.

        Returns
        -------
        DataFrame
            One row per period, with ``beta`` and ``se`` under each factor, and ``nobs``.
        """
        frame = side_by_side({"beta": self.betas, "se": self.betas_se})
        frame["nobs", ""] = self.nobs
        return frame

    def __repr__(self) -> str:
        table = self.summary_frame().to_string(float_format="{:.4f}".format, index_names=False)
        return f"{table}\n\n{super().__repr__()}"


def subperiod_betas(
    results: Any, breaks: Any, *, cov_type: str = "HC3", reps: int = 999, rng: Seed = None
) -> SubperiodBetas:
    """Estimate the betas by OLS in each sub-period and in the full sample, and test their equality.

    Parameters
    ----------
    results : results of ``sm.OLS`` or of a model of one asset's beta
        Only their data are used.
    breaks : date or list of dates
        Each is the **first** date of a new sub-period, such as ``"1987-10"``, ``"Oct 1987"`` or
        1987; a row position if the data have no dates.
    cov_type : {"HC3", "HC2", "HC1", "HC0", "nonrobust"}
        The standard errors. With ``"nonrobust"`` the test is the F test, which assumes one error
        variance throughout. Otherwise it is a robust score test with a wild-bootstrap p-value.
    reps : int
        The number of bootstrap samples.
    rng : int or Generator, optional
        The source of randomness.

    Returns
    -------
    SubperiodBetas
        The betas, their standard errors and the test. Printing it shows all three.

    See Also
    --------
    stability_tests : Tests that need no dates for the breaks.

    Notes
    -----
    Each sub-period has its own alpha, under the null too. The test is valid only for breaks
    chosen without a look at the returns; otherwise use sup-F in `stability_tests`.

    References
    ----------
    Groenewold, N. and Fraser, P. (1999). Time-varying estimates of CAPM betas. Mathematics and
    Computers in Simulation 48, 531-539, section 2.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> data = smb.datasets.load_french().loc["1979-12":"1994-02"]
    >>> res = smb.RollingBeta.from_formula("I(Enrgy - RF) ~ MktRF", data, window=50).fit()
    >>> periods = smb.subperiod_betas(res, [1985, 1990], rng=0)
    >>> periods.betas.round(2)
                        MktRF
    period
    1979-12 to 1984-12   1.18
    1985-01 to 1989-12   0.72
    1990-01 to 1994-02   0.48
    Full sample          0.84
    """
    sample = sample_of(results)
    check_choice("cov_type", cov_type, ("HC3", "HC2", "HC1", "HC0", "nonrobust"))
    periods = Periods.of_sample(sample, breaks)
    if not periods.breaks:
        raise ValueError("breaks is empty. Give the first date of each later sub-period.")
    used, slopes = sample.take(sample.complete), sample.slopes

    parts = [*(periods.number == i for i in range(len(periods.spans))), slice(None)]
    units = np.linalg.norm(used.x, axis=0)
    fits = [OLS(used.y[rows], used.x[rows] / units).fit(cov_type=cov_type) for rows in parts]
    index = pd.Index([*periods.spans, "Full sample"], name="period")

    def by_factor(values: list[Any]) -> pd.DataFrame:
        return pd.DataFrame((np.array(values) / units)[:, slopes], index, sample.slope_names)

    alphas = periods.shifts(np.delete(used.x, slopes, axis=1))
    restricted = Regression(replace(used, x=np.hstack([used.x, alphas])), reps, rng)
    test = restricted.f_test if cov_type == "nonrobust" else restricted.score_test
    return SubperiodBetas(
        f"{'F' if cov_type == 'nonrobust' else 'Robust score'} test of equal betas",
        f"the beta on {listing(sample.slope_names)} is the same in all {len(parts) - 1} periods",
        *test(periods.shifts(used.x[:, slopes])),
        notes=(f"Standard errors: {cov_type}",),
        betas=by_factor([fit.params for fit in fits]),
        betas_se=by_factor([fit.bse for fit in fits]),
        nobs=pd.Series([int(fit.nobs) for fit in fits], index, name="nobs"),
    )
