"""The battery of tests of the constant-beta market model."""

from typing import Any

import numpy as np
import pandas as pd

from .._util.typing import Seed
from .._util.validation import check_number
from ..models._recursive import recursive_residuals
from ._breaks import Periods, row_labels
from ._inputs import sample_of
from ._regression import Outcome, Regression
from ._residual_tests import cusum_test, durbin_watson_test, harvey_f_test, harvey_t_test
from ._unknown_date import (
    nyblom_hansen_test,
    robust_cusum_test,
    robust_nyblom_hansen_test,
    robust_sup_test,
    sup_f_test,
)

# The rows, in their order.
_NULLS = {
    "Durbin-Watson": "no autocorrelation",
    "Harvey t": "forecast errors average zero",
    "Harvey F": "constant error variance",
    "RESET": "linear in the factors",
    "CUSUM": "forecast errors average zero",
    "Chow": "constant alpha and betas",
    "Dummy interaction": "constant betas",
    "Nyblom-Hansen": "constant alpha, betas, variance",
    "sup-F": "constant alpha and betas",
    "Robust RESET": "linear in the factors",
    "Robust CUSUM": "constant alpha",
    "Robust Chow": "constant alpha and betas",
    "Robust dummy interaction": "constant betas",
    "Robust Nyblom-Hansen": "constant betas",
    "Robust sup-F": "constant betas",
}
_RECOMMENDED = ("Robust dummy interaction", "Robust Nyblom-Hansen", "Robust sup-F")


def stability_tests(
    results: Any, breaks: Any = None, *, trim: float = 0.15, reps: int = 999, rng: Seed = None
) -> pd.DataFrame:
    """Test the market model with constant coefficients, above all for betas that move.

    Read the rows marked ``recommended``: they ask about the betas alone, and keep their size
    when the error variance changes. The rows without "Robust" in their name assume independent
    normal errors of one variance.

    Parameters
    ----------
    results : results of ``sm.OLS`` or of a model of one asset's beta
        Only their data are used: the tests are of OLS on all complete rows, in date order.
    breaks : date or list of dates, optional
        Each is the **first** date of a new sub-period, such as ``"1987-10"``, ``"Oct 1987"`` or
        1987; a row position if the data have no dates. The Chow and dummy-interaction tests need
        them, and are valid only for dates chosen without a look at the returns.
    trim : float
        The share of rows at each end in which sup-F looks for no break.
    reps : int
        The number of samples behind each simulated p-value.
    rng : int or Generator, optional
        The source of randomness.

    Returns
    -------
    DataFrame
        One row per test, with ``statistic``, ``pvalue``, ``recommended``, ``break_date`` (for
        sup-F, the first date after the likeliest break), ``null`` and ``distribution``.

    See Also
    --------
    subperiod_betas : The betas before and after given dates.
    path_tests : Tests of a model's estimated path.

    Notes
    -----
    Durbin-Watson and Harvey's tests are two-sided. Harvey's F compares the last third of the
    recursive residuals with the first. RESET adds the square and cube of the fitted values. sup-F
    is the largest Chow statistic times the number of coefficients.

    The robust rows are score statistics. Their p-values come from a wild bootstrap, which keeps
    the regressors and gives the residuals random signs. No test allows for autocorrelated errors.
    Gaps are closed up: the rows on either side count as neighbours.

    References
    ----------
    Groenewold, N. and Fraser, P. (1999). Time-varying estimates of CAPM betas. Mathematics and
    Computers in Simulation 48, 531-539, section 2.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> data = smb.datasets.load_french().loc["1979-12":"1994-02"]
    >>> res = smb.RollingBeta.from_formula("I(Enrgy - RF) ~ MktRF", data, window=50).fit()
    >>> table = smb.stability_tests(res, rng=0)
    >>> table.loc[table["recommended"], ["statistic", "pvalue"]].round(3)
                          statistic  pvalue
    test
    Robust Nyblom-Hansen      1.060   0.006
    Robust sup-F              9.099   0.016
    """
    sample, trim = sample_of(results), check_number("trim", trim, 0, 0.5)
    sample.require_rows(2 * len(sample.x_names) + 10)
    periods, fit = Periods.of_sample(sample, breaks), Regression(sample, reps, rng)

    # Recursive residuals do not depend on the coefficients, and lose fewer digits without them.
    recursive = recursive_residuals(fit.resid[:, None], fit.x)[:, 0]
    recursive = recursive[~np.isnan(recursive)]
    fitted = fit.y - fit.resid
    centred = fitted - fitted.mean() if sample.constant >= 0 else fitted
    powers = np.column_stack([centred**2, centred**3])
    rows: dict[str, Outcome] = {
        "Durbin-Watson": durbin_watson_test(fit),
        "Harvey t": harvey_t_test(recursive),
        "Harvey F": harvey_f_test(recursive),
        "RESET": fit.f_test(powers),
        "CUSUM": cusum_test(recursive),
        "Nyblom-Hansen": nyblom_hansen_test(fit),
        "Robust RESET": fit.score_test(powers),
        "Robust CUSUM": robust_cusum_test(fit),
        "Robust Nyblom-Hansen": robust_nyblom_hansen_test(fit),
    }
    if periods.breaks:
        every, slopes = periods.shifts(fit.basis), periods.shifts(fit.slopes)
        rows["Chow"], rows["Robust Chow"] = fit.f_test(every), fit.score_test(every)
        rows["Dummy interaction"] = fit.f_test(slopes)
        rows["Robust dummy interaction"] = fit.score_test(slopes)
    labels, dates = row_labels(sample.calendar)[sample.complete], {}
    for name, test in (("sup-F", sup_f_test), ("Robust sup-F", robust_sup_test)):
        rows[name], start = test(fit, trim)
        dates[name] = labels[start]

    names = [name for name in _NULLS if name in rows]
    columns = {
        "statistic": [rows[name].statistic for name in names],
        "pvalue": [rows[name].pvalue for name in names],
        "recommended": [name in _RECOMMENDED for name in names],
        "break_date": pd.array([dates.get(name) for name in names]),
        "null": [_NULLS[name] for name in names],
        "distribution": [rows[name].distribution for name in names],
    }
    return pd.DataFrame(columns, pd.Index(names, name="test"))
