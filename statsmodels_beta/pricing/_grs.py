"""Do traded factors leave any asset an alpha: the test of Gibbons, Ross and Shanken, and others."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._util.typing import Data, Seed
from .._util.validation import check_choice, check_int
from ..base._hypothesis import HypothesisTest
from ..base._panel_suspects import check_panel, suspect_notes
from ..inputs._wide import LongKeys, returns_and_factors
from ._alpha_tests import gibbons_ross_shanken, pesaran_yamagata, robust_grs, sign_bootstrap
from ._inputs import dropped_notes, usable_panel
from .two_pass._first_pass import FirstPass, check_factors


def grs_test(
    returns: Data,
    factors: Data,
    *,
    method: str = "classical",
    missing: str = "raise",
    reps: int = 999,
    rng: Seed = None,
    entity: Any = None,
    time: Any = None,
    values: Any = None,
) -> HypothesisTest:
    """Test that traded factors leave no asset an alpha.

    Parameters
    ----------
    returns : array_like
        Dates x assets of excess returns, or a long table with `entity` and `time`.
    factors : array_like
        Dates x factors, without a constant: excess returns, or returns on zero-cost portfolios.
        With a long table, these may be names of its columns.
    method : {"classical", "robust", "pesaran-yamagata", "bootstrap"}, default "classical"
        The first two need more periods than assets, and the last two take any number of assets.

        - "classical": Gibbons, Ross and Shanken's F test, exact for i.i.d. normal residuals.
        - "robust": the same test for fat tails and changing volatility.
        - "pesaran-yamagata": the standardised sum of the alphas' squared t-ratios, for many assets
          whose residuals are weakly related.
        - "bootstrap": the mean of those squares, against its values when each date's residuals
          get a random sign. It allows common volatility and strongly related residuals.
    missing : {"raise", "drop", "drop-assets"}, default "raise"
        What to do with NaN: refuse it, leave out its dates, or leave out its assets.
    reps : int, default 999
        The number of draws for "bootstrap".
    rng : int or Generator, optional
        The source of those draws. Give a seed for a p-value that can be repeated.
    entity, time, values : label, optional
        For a long table, its columns of assets, dates and returns.

    Returns
    -------
    HypothesisTest
        A small p-value says that some alpha is not zero.

    See Also
    --------
    statsmodels_beta.pricing.TwoPassResults.spec_test : For factors that are not returns.
    compare_models : Tests whether one set of factors does better than another.

    Notes
    -----
    With N time-series intercepts a, k factor means m, and covariances with the divisor T, the
    classical statistic ``(T - N - k) / N * a' inv(Sigma) a / (1 + m' inv(S_F) m)`` is
    F(N, T - N - k). The robust one puts White's covariance of a, from the residuals of the
    regressions without an intercept, in its place. That it is still F rests on simulation. No
    method allows for autocorrelated residuals.

    References
    ----------
    Gibbons, M., Ross, S. and Shanken, J. (1989). A test of the efficiency of a given portfolio.
    Econometrica 57.

    Pesaran, M. H. and Yamagata, T. (2024). Testing for alpha in linear factor pricing models with
    a large number of securities. Journal of Financial Econometrics 22.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> data = smb.datasets.load_french()
    >>> excess = data.loc[:, "S1V1":"S5M5"].sub(data["RF"], axis=0)
    >>> test = smb.grs_test(excess, data[["MktRF", "SMB", "HML"]], method="robust")
    >>> round(test.statistic, 2), test.distribution
    (9.65, 'F(18, 798)')
    """
    check_choice("method", method, ("classical", "robust", "pesaran-yamagata", "bootstrap"))
    tables = returns_and_factors(returns, factors, LongKeys(entity, time, values))
    returns, factors = (table.frame(copy=False) for table in tables)
    dates, assets = usable_panel(returns, factors, missing)
    notes = dropped_notes(returns.index[~dates], returns.columns[~assets])
    if not assets.any():
        raise ValueError("Every asset in returns has NaN. Use missing='drop', or a shorter sample.")
    returns, factors = returns.loc[dates, assets], factors.loc[dates]
    check_factors(factors)
    y, x = returns.to_numpy(), factors.to_numpy()
    notes += suspect_notes(check_panel(y, x, returns.columns, factors.columns, returns.index))
    first = FirstPass(y, x, returns.columns)
    if method == "classical":
        test = gibbons_ross_shanken(first, "grs_test")
        notes.append("Assumes i.i.d. residuals. For real returns, compare method='robust'.")
    elif method == "robust":
        test = robust_grs(first)
    elif method == "pesaran-yamagata":
        test = pesaran_yamagata(first)
    else:
        test = sign_bootstrap(first, check_int("reps", reps, 1), np.random.default_rng(rng))
    return replace(test, notes=(*notes, *test.notes))
