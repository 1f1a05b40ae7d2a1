"""The five tests of the CAPM of Jahankhani and Bey (1978)."""

import warnings
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.tools.sm_exceptions import ValueWarning

from ..._util.text import listing
from ..._util.typing import Data, FloatArray
from ..._util.validation import check_bool, check_number
from ...inputs._convert import Table
from ...inputs._match import by_date, on_periods, on_rows_of
from ...inputs._suspect import warn_if_suspect, warn_suspect
from ._inputs import with_absent_periods
from ._means import average
from ._results import FamaMacBethResultsWrapper

_NULLS = {
    "H1": "gamma2 = 0",
    "H2": "gamma1 <= 0",
    "H3": "gamma0 + gamma1 = Rm",
    "H4": "gamma0 = Rf",
    "H5": "gamma1 = Rm - Rf",
}
_COLUMNS = ["gamma0", "gamma1", "gamma2"]
#: The left side of each hypothesis, in terms of `_COLUMNS`.
_CONTRASTS = np.array([[0, 0, 1], [0, 1, 0], [1, 1, 0], [1, 0, 0], [0, 1, 0]], dtype=float)


class _Estimates(NamedTuple):
    """The hypotheses' left sides, as periods x hypotheses, and how they are to be averaged."""

    values: pd.DataFrame
    variances: FloatArray  # NaN where unknown
    mean: str = "simple"
    hac: dict[str, Any] | None = None
    shanken: tuple[float, FloatArray] | None = None  # c, and the variances of the left sides' means


def _left_sides(gammas: FloatArray) -> FloatArray:
    return np.column_stack([gammas[:, row > 0].sum(axis=1) for row in _CONTRASTS])


def _from_results(results: Any, beta: Any, beta_squared: Any) -> _Estimates:
    """Take H1 from the regressions with beta squared (eq. 13), and the rest from those without."""
    model = results.model
    beta, squared = results._find_beta(beta, beta_squared)
    exog = pd.DataFrame(model.exog, columns=model.exog_names)
    constant = exog.columns.difference(model._slopes)
    if len(constant) != 1 or (exog[constant[0]].dropna() != 1).any():
        raise ValueError("The tests need an intercept, for the zero-beta rate. Add a constant.")

    if squared is None:
        squared, linear = f"({beta})**2", results
        quadratic = model._with_regressors(exog.assign(**{squared: exog[beta] ** 2}))  # Eq. 13
    else:
        options = results.mean, results.cov_type, results.cov_kwds
        linear = model._with_regressors(exog.drop(columns=squared)).fit(*options)  # Eq. 14
        quadratic = model

    values, variances = [], []
    for source, contrast in zip([quadratic, *[linear.model] * 4], _CONTRASTS, strict=True):
        names = np.array([constant[0], beta, squared])[contrast > 0]
        terms = [source.exog_names.index(name) for name in names]
        values.append(source._sections.gammas[:, terms].sum(axis=1))
        variances.append(source._sections.cov[:, terms][:, :, terms].sum(axis=(1, 2)))
    shanken = None
    if results.cov_type == "shanken":
        cov = linear.cov_params().loc[[constant[0], beta], [constant[0], beta]].to_numpy()
        shanken = linear.eiv_adjustment, (_CONTRASTS[:, :2] @ cov * _CONTRASTS[:, :2]).sum(axis=1)
    return _Estimates(
        pd.DataFrame(np.transpose(values), results.gammas.index, list(_NULLS)),
        np.transpose(variances),
        results.mean,
        results.cov_kwds if results.cov_type == "HAC" else None,
        shanken,
    )


def _three_columns(table: Table, name: str) -> FloatArray:
    frame = table.frame()
    if not table.named:
        frame = frame.set_axis([f"gamma{i}" for i in range(frame.shape[1])], axis=1)
    if set(frame.columns) not in ({*_COLUMNS}, {*_COLUMNS[:2]}):
        raise ValueError(
            f"{name} needs the columns 'gamma0' (the intercept), 'gamma1' (beta) and, for H1, "
            f"'gamma2' (beta squared), not {listing(frame.columns)}. Rename them."
        )
    return frame.reindex(columns=_COLUMNS).to_numpy()


def _from_table(table: Data, variances: Data) -> _Estimates:
    inputs = {"results": table} | ({} if variances is None else {"variances": variances})
    tables = by_date(inputs, "x" * len(inputs))
    gammas = _three_columns(tables[0], "results")
    values = pd.DataFrame(_left_sides(gammas), tables[0].calendar.labels, list(_NULLS))
    if variances is None:
        return _Estimates(values, np.full(values.shape, np.nan))
    spread = _three_columns(tables[1], "variances")
    if (wrong := (~np.isnan(gammas) & ~(spread > 0)).any(axis=1)).any():
        raise ValueError(
            f"variances must be positive, but not so at {listing(values.index[wrong])}."
        )
    spread = _left_sides(spread)
    spread[:, 2] = np.nan  # The variance of gamma0 + gamma1 would need their covariance.
    return _Estimates(values, spread, "random-effects")


def _benchmark(data: Data, name: str, values: pd.DataFrame) -> FloatArray:
    if isinstance(data, Real):
        return np.full(len(values), check_number(name, data))
    frame = on_periods(data, name, values[["H3"]], values.notna().any(axis=1).to_numpy())
    if frame.shape[1] != 1:
        raise ValueError(f"{name} must be one series, not {frame.shape[1]} columns.")
    return frame.to_numpy()[:, 0]


def _test(estimates: _Estimates, name: str, target: FloatArray, known: bool) -> dict[str, Any]:
    position = list(_NULLS).index(name)
    left, variances = estimates.values[name].to_numpy(), estimates.variances[:, [position]]
    present = ~np.isnan(left)
    if present.sum() < 2:
        raise ValueError(f"{name} needs estimates from at least two periods.")
    mean = "simple" if np.isnan(variances).all() else estimates.mean
    right = target[present].mean()
    paired = not known and np.ptp(target[present]) > 0
    difference = left - (target if paired else right)
    periods = estimates.values.index
    sampling = None if mean == "simple" else with_absent_periods(variances, periods)
    means = average(with_absent_periods(difference[:, None], periods), sampling, estimates.hac)
    variance, estimate = means.cov[0, 0], means.params[0] + right
    if paired and sampling is not None:
        # The differences get weights of their own, which must not change the left side's mean.
        estimate = average(
            with_absent_periods(left[:, None], periods), sampling, estimates.hac
        ).params[0]
        right = estimate - means.params[0]
    if estimates.shanken is not None:
        c, totals = estimates.shanken
        variance = (1 + c) * variance if paired or name == "H1" else totals[position]
    statistic, df = np.nan, int(present.sum()) - 1
    if np.nanstd(difference) > 1e-10 * np.nanstd(left):
        statistic = means.params[0] / np.sqrt(variance)
    else:
        warnings.warn(
            f"The two sides of {name} move as one, so it cannot be tested. This happens when the "
            "market is the mean of the test assets.",
            ValueWarning,
            stacklevel=3,
        )
    return {
        "null": _NULLS[name],
        "estimate": estimate,
        "target": right,
        "std_err": np.sqrt(variance),
        "statistic": statistic,
        "df": df,
        "pvalue": stats.t.sf(statistic, df) if name == "H2" else 2 * stats.t.sf(abs(statistic), df),
        "mean": mean,
    }


def capm_tests(
    results: Any,
    market: Data,
    riskfree: Data,
    *,
    known_means: bool = False,
    beta: Any = None,
    beta_squared: Any = None,
    variances: Data = None,
) -> pd.DataFrame:
    """Test five implications of the CAPM on period-by-period regressions of returns on beta.

    ====  ========================  =====================================================
    H1    gamma2 = 0                expected return is linear in beta
    H2    gamma1 <= 0               one-sided: *rejecting* it shows that risk is rewarded
    H3    gamma0 + gamma1 = Rm      a beta of one earns the market's return
    H4    gamma0 = Rf               a beta of zero earns the risk-free rate
    H5    gamma1 = Rm - Rf          the price of beta is the market's premium
    ====  ========================  =====================================================

    Parameters
    ----------
    results : FamaMacBethResults or DataFrame
        A fit of returns on a constant and beta, with or without beta squared. As in the paper, H1
        comes from the regressions with the square and the rest from those without: the missing
        ones are run here, with the same rows, weights, other regressors, mean and covariance.

        Or the per-period estimates themselves, in columns ``gamma0``, ``gamma1`` and, for H1,
        ``gamma2``.
    market : Series, array_like or float
        The market's return in each period, measured like the regressions' returns. If those are
        excess returns, pass the market's excess return.
    riskfree : Series, array_like or float
        The risk-free return in each period, or 0 with excess returns.
    known_means : bool, default False
        By default H3 to H5 test the mean of each period's difference between the two sides. True
        gives the paper's form, which takes the means of Rm and Rf as known. Since gamma1 moves with
        Rm, that form of H3 and H5 hardly ever rejects.
    beta : str, optional
        The regressor that holds beta. By default the only one, or the one called "beta".
    beta_squared : str, optional
        The regressor that holds its square. By default it is found by its values.
    variances : DataFrame, optional
        With per-period estimates: their sampling variances, laid out alike. The means are then
        random-effects means, except that of H3, which would need covariances too.

    Returns
    -------
    DataFrame
        One row per hypothesis: its ``null``, the ``estimate`` of its left side, the ``target`` on
        its right, the ``std_err`` of their difference, the t ``statistic`` with its ``df`` and
        ``pvalue``, and the kind of ``mean``. Where a random-effects mean of each period's
        difference is tested, the target is the estimate less that mean.

    See Also
    --------
    FamaMacBeth : The regressions.
    sort_portfolios : Portfolios to run them on.

    Notes
    -----
    Errors in the betas flatten the line, so H4 and H5 can reject a CAPM that holds. Ranking on the
    same estimates that are then averaged does not cure this, and no covariance does. Rank on betas
    from an earlier window than those passed as ``betas`` to `sort_portfolios`.

    Under Shanken's covariance the differences of H3 to H5 are errors around the ex post prices,
    so their variance is scaled by 1 + c (Theorem 1 ii). So is that of H1. The c is that of the
    regressions without beta squared, where gamma1 is the price of risk.

    References
    ----------
    Jahankhani, A. and Bey, R. P. (1978). Capital asset pricing model: some econometric tests.
    Faculty Working Paper 498, University of Illinois. Sections III D and E.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> data = smb.datasets.load_french()
    >>> industries = data.loc[:, "NoDur":"Other"].sub(data["RF"], axis=0)
    >>> betas = smb.estimate_betas(industries, data["MktRF"]).betas["MktRF"]
    >>> res = smb.FamaMacBeth.from_wide(industries, {"beta": betas}).fit()
    >>> smb.capm_tests(res, data["MktRF"], 0)["pvalue"].round(3).to_dict()
    {'H1': 0.278, 'H2': 0.637, 'H3': 0.284, 'H4': 0.0, 'H5': 0.0}
    """
    known_means = check_bool("known_means", known_means)
    if isinstance(results, FamaMacBethResultsWrapper):
        if variances is not None:
            raise ValueError("variances goes with a table of estimates. A fit has its own.")
        estimates = _from_results(results, beta, beta_squared)
    elif hasattr(results, "params") or hasattr(results, "fit"):
        raise TypeError(f"results must come from FamaMacBeth.fit, not be {type(results).__name__}.")
    elif beta is not None or beta_squared is not None:
        raise ValueError("beta and beta_squared name the regressors of a fit, not of a table.")
    else:
        estimates = _from_table(results, variances)
        market, riskfree = (on_rows_of(results, data) for data in (market, riskfree))
    rm, rf = (
        _benchmark(data, name, estimates.values)
        for name, data in [("market", market), ("riskfree", riskfree)]
    )
    warn_if_suspect(
        estimates.values[["H3"]].to_numpy(),
        rm[:, None],
        ["gamma0 + gamma1"],
        ["market"],
        estimates.values.index,
    )
    if np.ptp(rm[~np.isnan(rm)]) > 0 and np.nanmedian(rf) > 2 * np.nanstd(rm):
        warn_suspect(
            f"riskfree is about {np.nanmedian(rf):.3g} a period, far more than the market "
            "usually moves. Give both as decimals per period, or both in percent."
        )
    targets = {"H1": np.zeros_like(rm), "H2": np.zeros_like(rm), "H3": rm, "H4": rf, "H5": rm - rf}
    rows = {
        name: _test(estimates, name, target, known_means)
        for name, target in targets.items()
        if name != "H1" or estimates.values[name].notna().any()
    }
    return pd.DataFrame.from_dict(rows, orient="index")
