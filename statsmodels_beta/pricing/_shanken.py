"""Shanken's (1992) errors-in-variables correction of Fama-MacBeth standard errors."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg, stats
from statsmodels.tools.sm_exceptions import ValueWarning

from .._util.text import listing
from .._util.typing import Data, FloatArray, IntArray
from .._util.validation import check_bool, check_int, check_names, check_number
from ..base._summary import TextSummary, build_summary, format_number, text_table
from ..inputs._estimates import labels_of, read_covariance

EX_POST_NOTE = (
    "Inference is on the ex post prices, which include the factors' average surprise in this "
    "sample. It does not tell whether a factor is priced in expectation."
)


class VarianceParts(NamedTuple):
    """The three matrices that add up to the covariance of the estimated prices."""

    factor: FloatArray
    residual: FloatArray
    eiv: FloatArray

    @property
    def total(self) -> FloatArray:
        return self.factor + self.residual + self.eiv

    def shares(self, names: Sequence[Any]) -> pd.DataFrame:
        """Return each part's share of each variance; NaN where the variance is not positive."""
        variances = np.column_stack([np.diag(part) for part in self])
        total = variances.sum(axis=1, keepdims=True)
        shares = variances / np.where(total > 0, total, np.nan)
        return pd.DataFrame(shares, index=names, columns=list(self._fields))


def eiv_adjustment(prices: FloatArray, factor_cov: FloatArray) -> float:
    """Return c of Theorem 1: the squared Sharpe ratio that the factors' prices imply."""
    return float(prices @ linalg.cho_solve(linalg.cho_factor(factor_cov), prices))


def rolling_discount(window: float, span: float) -> float:
    """Return c*/c for betas from rolling windows (the appendix and footnote 27).

    Both the betas' `window` and the `span` of the cross-sections are counted in intervals between
    updates of the betas, which are years in the paper. This is the sum of the overlaps of all
    pairs of windows over ``span * window**2``. It equals the paper's 1 - (y - 1)(y + 1)/(3yn)
    when the span is at least the window, and stays right when it is shorter.
    """
    short, long = sorted((window, span))
    return (short**2 * long - short * (short**2 - 1) / 3) / (span * window**2)


def bordered(block: FloatArray, positions: Sequence[int] | IntArray, size: int) -> FloatArray:
    """Put a factor covariance in the factors' rows and columns of a matrix of zeros."""
    matrix = np.zeros((size, size))
    rows = np.asarray(positions)
    matrix[rows[:, None], rows] = block
    return matrix


def shanken_parts(
    gamma_cov: FloatArray,
    factor_cov: FloatArray,
    positions: Sequence[int] | IntArray,
    c: float,
    nobs: int,
    *,
    long_run: FloatArray | None = None,
    ex_post: bool = False,
) -> VarianceParts:
    """Return eq. 11, divided by T, in its three parts.

    `gamma_cov` is W, the sample covariance of the per-period estimates, in which the factors'
    prices are at `positions`. `long_run` replaces `factor_cov` in the factor part, and `ex_post`
    drops that part (Theorem 1 ii).
    """
    size = len(gamma_cov)
    residual = gamma_cov - bordered(factor_cov, positions, size)
    # A price that is its factor's mean has no residual part: clear the rounding error.
    exact = np.abs(np.diag(residual)) <= 1e-12 * np.diag(gamma_cov)
    residual[exact] = residual[:, exact] = 0.0
    factor = bordered(factor_cov if long_run is None else long_run, positions, size)
    if ex_post:
        factor = np.zeros_like(factor)
    return VarianceParts(factor / nobs, residual / nobs, c * residual / nobs)


def check_factor_lags(maxlags: int, ex_post: bool) -> None:
    """Refuse lags that eq. 11 would ignore."""
    if maxlags and ex_post:
        raise ValueError(
            "In Shanken's covariance 'maxlags' acts on the factors' part of the variance, which "
            "ex_post=True drops. Leave out one of them, or choose another cov_type."
        )


def negative_residual_note(parts: VarianceParts, names: Sequence[Any]) -> str | None:
    """Explain a Fama-MacBeth variance below that of the factor's mean, if there is one."""
    short = [name for name, value in zip(names, np.diag(parts.residual), strict=True) if value < 0]
    if not short:
        return None
    return (
        f"The Fama-MacBeth variance of {listing(short)} is below the variance of the factor's "
        "mean, which Shanken's theory rules out, so the correction shrinks it and is not to be "
        "trusted. Check that factors and prices are in the same units and cover the same periods; "
        "very noisy betas also do this."
    )


@dataclass(frozen=True, repr=False, eq=False)
class ShankenResults:
    """Prices of risk with corrected standard errors, as `shanken_correction` returns them.

    Attributes
    ----------
    params, bse, tvalues, pvalues : Series
        The estimates as given, with corrected standard errors and two-sided normal tests.
    eiv_adjustment : float
        The c that was applied: c* where the betas are rolling.
    nobs : int
        The number of cross-sections.

    See Also
    --------
    statsmodels_beta.shanken_correction : Computes it.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> res = smb.shanken_correction({"UI": -0.0629}, [0.0318**2], [0.0561], 324, c=0.36)
    >>> res.variance_decomposition().loc["UI"].round(2).to_dict()
    {'factor': 0.13, 'residual': 0.64, 'eiv': 0.23}
    """

    params: pd.Series
    eiv_adjustment: float
    nobs: int
    _fama_macbeth_se: FloatArray
    _parts: tuple[FloatArray, ...]
    _has_covariances: bool
    _notes: tuple[str, ...]

    @property
    def bse(self) -> pd.Series:
        """The corrected standard errors."""
        variances = pd.Series(np.diag(VarianceParts(*self._parts).total), self.params.index)
        return variances.where(variances >= 0) ** 0.5

    @property
    def tvalues(self) -> pd.Series:
        """The prices over their corrected standard errors."""
        return self.params / self.bse.replace(0, np.nan)

    @property
    def pvalues(self) -> pd.Series:
        """The two-sided p-values, from the normal distribution."""
        return pd.Series(2 * stats.norm.sf(self.tvalues.abs()), self.params.index)

    def cov_params(self) -> pd.DataFrame:
        """Return the corrected covariance of the prices.

        Returns
        -------
        DataFrame
            Parameters x parameters; NaN off the diagonal if only variances were given.
        """
        total = VarianceParts(*self._parts).total
        known = np.eye(len(total), dtype=bool) | self._has_covariances
        return pd.DataFrame(np.where(known, total, np.nan), self.params.index, self.params.index)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return the confidence interval of each price.

        Parameters
        ----------
        alpha : float, default 0.05
            The significance level: 0.05 gives 95 % intervals.

        Returns
        -------
        DataFrame
            One row per parameter, with the lower and the upper limit.
        """
        reach = stats.norm.isf(check_number("alpha", alpha, 0, 1) / 2) * self.bse
        return pd.DataFrame({0: self.params - reach, 1: self.params + reach})

    def variance_decomposition(self) -> pd.DataFrame:
        """Split each corrected variance into its sources.

        Returns
        -------
        DataFrame
            The ``factor``, ``residual`` and ``eiv`` shares, which add up to one in each row.
        """
        return VarianceParts(*self._parts).shares(self.params.index)

    def summary(self) -> TextSummary:
        """Tabulate the standard errors and t-statistics before and after the correction.

        Returns
        -------
        Summary
            The table, which also exports to LaTeX and HTML.
        """
        columns = [self.params, self._fama_macbeth_se, self.bse, self.tvalues, self.pvalues]
        rows = [
            [*map(format_number, (b, old, new)), f"{b / old:.3f}", f"{t:.3f}", f"{p:.3f}"]
            for b, old, new, t, p in np.column_stack(columns)
        ]
        headers = ["coef", "FM s.e.", "Shanken s.e.", "FM t", "Shanken t", "P>|t|"]
        return build_summary(
            "Shanken (1992) Correction",
            [("No. Periods", self.nobs)],
            [("Shanken's c", self.eiv_adjustment)],
            [text_table(rows, headers, self.params.index)],
            self._notes,
        )

    def __repr__(self) -> str:
        return str(self.summary())


def _factor_names(factors: Any, names: pd.Index, count: int) -> list[Any]:
    if factors is not None:
        chosen = check_names("factors", factors, names)
        if len(chosen) != count:
            raise ValueError(f"factors names {len(chosen)} prices, but factor_cov has {count}.")
        return chosen
    if len(names) not in (count, count + 1):
        raise ValueError(
            f"params has {len(names)} entries and factor_cov {count}. Say which entries are the "
            "factors' prices with factors=, or label both alike."
        )
    return list(names[-count:])


def shanken_correction(
    params: Data,
    cov: Data,
    factor_cov: Data,
    nobs: int,
    *,
    factors: Any = None,
    c: float | None = None,
    long_run_factor_cov: Data = None,
    window_years: float | None = None,
    periods_per_year: float = 12,
    ex_post: bool = False,
) -> ShankenResults:
    """Correct Fama-MacBeth standard errors for the estimation error in the betas.

    The input may come from anywhere, such as another program or a published table.

    Parameters
    ----------
    params : array_like or Series
        The means of the per-period estimates.
    cov : array_like, Series or DataFrame
        Their Fama-MacBeth covariance, already divided by `nobs` and without a Newey-West
        adjustment. A vector holds variances: square a table's standard errors.
    factor_cov : array_like, Series or DataFrame
        The factors' covariance per period, in the units of `params`. The variances alone will do
        for one factor, or when `c` is given.
    nobs : int
        The number of cross-sections.
    factors : label or list, optional
        The entries of `params` (positions, if it has no labels) that are the factors' prices, in
        the order of `factor_cov`. By default the labels of `factor_cov`. Without labels, `params`
        is taken to hold the factors' prices alone, or after the zero-beta rate.
    c : float, optional
        Shanken's c, where it is known. Give it if `params` leaves out some of the model's factors.
    long_run_factor_cov : array_like, Series or DataFrame, optional
        `nobs` times the covariance of the factors' means, for autocorrelated factors.
    window_years : float, optional
        For betas from rolling windows of this many years, updated yearly: use c* in place of c.
    periods_per_year : float, default 12
        Turns `nobs` into years for c*.
    ex_post : bool, default False
        Give errors around the ex post prices, which leaves out the factors' own variation.

    Returns
    -------
    ShankenResults
        The same prices, with corrected standard errors.

    See Also
    --------
    TwoPassCSR : Estimates the prices from returns, with these errors by default.
    FamaMacBeth : Applies the correction with ``cov_type="shanken"``.

    Notes
    -----
    With W = ``nobs * cov`` and S the factor covariance bordered by zeros, the covariance is
    ``((1 + c) * (W - S) + S) / nobs`` (eq. 11). Only the residual part W - S is scaled up.

    References
    ----------
    Shanken, J. (1992). On the estimation of beta-pricing models. Review of Financial Studies 5.

    Examples
    --------
    The price of unanticipated inflation in the paper's section 4.1:

    >>> from statsmodels_beta.pricing import shanken_correction
    >>> res = shanken_correction([-0.0629], [0.0318**2], [0.0561], 324, c=0.36)
    >>> res.bse.round(4).tolist()
    [0.0362]
    """
    nobs, ex_post = check_int("nobs", nobs, 2), check_bool("ex_post", ex_post)
    periods_per_year = check_number("periods_per_year", periods_per_year, 0)
    prices, labelled = pd.Series(params, dtype=float, copy=True), labels_of(params) is not None
    if not labelled and (given := labels_of(cov)) is not None and len(given) == len(prices):
        prices.index, labelled = given, True
    names = prices.index
    if not (np.isfinite(prices).all() and names.is_unique):
        raise ValueError("params must hold finite numbers, each under a label of its own.")
    fama_macbeth, full_cov = read_covariance(cov, "cov", names if labelled else None)
    if len(fama_macbeth) != len(names):
        raise ValueError(f"params has {len(names)} entries, but cov is for {len(fama_macbeth)}.")

    labels = labels_of(factor_cov)
    sample, full_sample = read_covariance(factor_cov, "factor_cov", labels)
    if labelled and labels is not None and factors is None:
        factors = check_names("factor_cov", labels, names)
    chosen = _factor_names(factors, names, len(sample))
    if labelled and labels is not None and set(labels) == set(chosen):
        chosen = list(labels)
    positions = names.get_indexer(chosen)
    long_run, full_long_run = None, True
    if long_run_factor_cov is not None:
        order = pd.Index(chosen) if labels is None and labelled else labels
        long_run, full_long_run = read_covariance(long_run_factor_cov, "long_run_factor_cov", order)
        if long_run.shape != sample.shape or ex_post:
            raise ValueError("long_run_factor_cov needs the size of factor_cov, and ex_post=False.")

    if c is not None:
        c = check_number("c", c, 0, closed=True)
    elif not full_sample:
        raise ValueError("c depends on the factors' covariances. Give factor_cov in full, or c.")
    elif np.linalg.eigvalsh(sample / np.sqrt(np.outer(*[np.diag(sample)] * 2)))[0] < 1e-12:
        raise ValueError("factor_cov is singular. Drop a factor that the others span.")
    else:
        c = eiv_adjustment(prices.to_numpy()[positions], sample)
    notes = [f"Factors: {listing(chosen, 20)}. FM is Fama-MacBeth; Shanken is eq. 11."]
    if window_years is not None:
        window = check_number("window_years", window_years, 1, closed=True)
        discount = rolling_discount(window, max(nobs / periods_per_year, 1))
        notes.append(f"Betas are from rolling {window:g}-year windows: c* = {discount:.3f} c.")
        c *= discount
    if ex_post:
        notes.append("Shanken's errors are around the ex post prices.")

    parts = shanken_parts(
        nobs * fama_macbeth, sample, positions, c, nobs, long_run=long_run, ex_post=ex_post
    )
    if note := negative_residual_note(parts, names):
        warnings.warn(note, ValueWarning, stacklevel=2)
        notes.append(note)
    complete = full_cov and full_sample and full_long_run
    errors = np.sqrt(np.diag(fama_macbeth))
    return ShankenResults(prices, c, nobs, errors, tuple(parts), complete, tuple(notes))
