"""Confidence sets for the factors' prices that stay valid when factors are weak.

The set holds every vector of prices that the factor Anderson-Rubin test does not reject
(Kleibergen 2009; Kleibergen and Zhan 2020). Around the ex post prices that is a quadric, whose
projection on each axis has a closed form (Dufour and Taamouti 2005).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg, optimize, stats

from ..._util.typing import Data, FloatArray
from ...base._hypothesis import HypothesisTest
from ...base._summary import TextSummary, build_summary, format_number, text_table
from ...inputs._new_rows import new_rows
from ._first_pass import Weights
from ._specification import complement, f_test


class Projection(NamedTuple):
    """The values that one price can take: from `lower` to `upper`, less an open gap."""

    lower: float = np.nan
    upper: float = np.nan
    gap_lower: float = np.nan
    gap_upper: float = np.nan

    def __str__(self) -> str:
        lower, upper, gap_lower, gap_upper = map(format_number, self)
        if np.isnan(self.lower):
            return "none"
        if np.isfinite(self.lower):
            return f"{lower} to {upper}"
        return "any" if np.isnan(self.gap_lower) else f"below {gap_lower} or above {gap_upper}"


_WHOLE_LINE = Projection(-np.inf, np.inf)


@dataclass(frozen=True, eq=False)
class AndersonRubin:
    """The F statistic as a function of the standardised prices, ``standardizer @ prices``.

    `means` and `loadings` are those of n portfolios, whose residual covariance is the identity.
    """

    means: FloatArray
    loadings: FloatArray
    standardizer: FloatArray
    nobs: int
    ex_post: bool

    @property
    def df(self) -> tuple[int, int]:
        n, k = self.loadings.shape
        return n, self.nobs - n - k

    def __call__(self, sharpe: FloatArray) -> float:
        errors, scale = self.means - self.loadings @ sharpe, 1 + sharpe @ sharpe
        length = errors @ errors
        if not self.ex_post:  # The variance gains loadings @ loadings.T: Woodbury's identity.
            along = errors @ self.loadings
            inner = scale * np.eye(len(sharpe)) + self.loadings.T @ self.loadings
            length -= along @ np.linalg.solve(inner, along)
        return float(length / scale * self.df[1] / self.df[0])

    def minimum(self) -> tuple[FloatArray, float]:
        """Return the best standardised prices and their statistic. Ex post, they are the MLE."""
        vector = np.linalg.svd(np.column_stack([self.means, -self.loadings]))[2][-1]
        best = vector[1:] / vector[0]
        if not self.ex_post:
            best = optimize.minimize(self, best).x
        return best, self(best)

    def quadric(self, critical: float) -> FloatArray:
        """Return the A for which the ex post set is ``(1, prices)' A (1, prices) <= 0``."""
        columns = np.column_stack([self.means, -self.loadings])
        form = columns.T @ columns - np.eye(columns.shape[1]) * critical * self.df[0] / self.df[1]
        units = linalg.block_diag(1, self.standardizer)
        return units.T @ form @ units


def _is_positive_definite(matrix: FloatArray) -> bool:
    diagonal = np.diag(matrix)
    if (diagonal <= 0).any():
        return False
    return bool((np.linalg.eigvalsh(matrix / np.sqrt(np.outer(diagonal, diagonal))) > 0).all())


def _project(quadric: FloatArray, axis: int) -> Projection:
    """Return the values on `axis` for which some values of the other prices are in the set."""
    own = [0, axis]
    others = [i for i in range(len(quadric)) if i not in own]
    rest, cross = quadric[np.ix_(others, others)], quadric[np.ix_(others, own)]
    if not _is_positive_definite(rest):
        return _WHOLE_LINE
    # With the other prices at their best, a price x is in the set if a x^2 + 2 b x + c <= 0.
    (c, b), (_, a) = quadric[np.ix_(own, own)] - cross.T @ np.linalg.solve(rest, cross)
    if b**2 < a * c:
        return Projection() if a > 0 else _WHOLE_LINE
    low, high = np.sort((-b + np.array([-1, 1]) * np.sqrt(b**2 - a * c)) / a)
    return Projection(low, high) if a > 0 else Projection(-np.inf, np.inf, low, high)


def _search(statistic: AndersonRubin, critical: float, start: FloatArray) -> list[Projection]:
    """Return each price's range in a bounded ex ante set, which has no closed form."""
    # Take steps in units of the standard errors, in which the set is close to a ball.
    inner = statistic.loadings.T @ statistic.loadings
    spread = np.eye(len(start)) + (1 + start @ start) * np.linalg.inv(inner)
    root = np.linalg.cholesky(spread / statistic.nobs)
    to_prices = np.linalg.inv(statistic.standardizer)
    inside = {"type": "ineq", "fun": lambda step: 1 - statistic(start + root @ step) / critical}

    def furthest(direction: FloatArray) -> FloatArray:
        unit = direction / np.linalg.norm(direction)
        search = optimize.minimize(
            lambda step: -unit @ step,
            unit,
            jac=lambda step: -unit,
            constraints=inside,
            method="SLSQP",
            options={"maxiter": 500, "ftol": 1e-8},
        )
        # Where the search cannot find an edge, claim none.
        return start + root @ search.x if search.success else np.full(len(start), np.nan)

    ranges = [[row @ furthest(sign * row @ root) for sign in (-1, 1)] for row in to_prices]
    return [_WHOLE_LINE if np.isnan(ends).any() else Projection(*ends) for ends in ranges]


@dataclass(frozen=True, eq=False, repr=False)
class ConfidenceSet:
    """The factors' prices that the data do not reject, however weak the factors are.

    Attributes
    ----------
    intervals : DataFrame
        One row per factor, with the ``lower`` and ``upper`` limit of its price in the set: NaN if
        the set is empty, and infinite if it is unbounded. An unbounded range may leave out the
        values from ``gap_lower`` to ``gap_upper``. The rows hold jointly, so with several factors
        each is conservative.
    is_empty : bool
        No prices fit, so the model is rejected.
    is_bounded : bool
        If False, the data do not identify the prices.
    ex_post : bool
        Whether the set is for the ex post prices or for the expected ones.
    alpha : float
        The significance level.
    min_statistic, critical_value : float
        The F statistic of the prices that fit best, and the largest that the set allows.

    See Also
    --------
    TwoPassResults.confidence_set : Computes it.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> data = smb.datasets.load_french()
    >>> excess = data.loc[:, "NoDur":"Other"].sub(data["RF"], axis=0)
    >>> prices = smb.TwoPassCSR(excess, data["MktRF"]).fit().confidence_set()
    >>> prices.intervals.loc["MktRF", ["lower", "upper"]].round(4).tolist()
    [-0.0037, 0.0066]
    >>> prices.test([0.02]).pvalue < 0.05
    True
    """

    intervals: pd.DataFrame
    alpha: float
    min_statistic: float
    critical_value: float
    _statistic: AndersonRubin
    _notes: tuple[str, ...]

    @property
    def ex_post(self) -> bool:
        """Whether the set is for the ex post prices."""
        return self._statistic.ex_post

    @property
    def is_empty(self) -> bool:
        """Whether every vector of prices is rejected."""
        return self.min_statistic > self.critical_value

    @property
    def is_bounded(self) -> bool:
        """Whether every price has finite limits, or the set is empty."""
        return not np.isinf(self.intervals.to_numpy()).any()

    @property
    def _target(self) -> str:
        return "ex post" if self.ex_post else "ex ante"

    def test(self, prices: Data) -> HypothesisTest:
        """Test that the model holds at given prices. They are in the set if this does not reject.

        Parameters
        ----------
        prices : array_like, Series or dict
            One price per factor, matched by name if labelled.

        Returns
        -------
        HypothesisTest
            The factor Anderson-Rubin test.
        """
        values = new_rows(prices, "prices", list(self.intervals.index)).to_numpy()
        if len(values) != 1 or np.isnan(values).any():
            raise ValueError("prices must hold one number for each factor.")
        statistic = self._statistic(self._statistic.standardizer @ values[0])
        null = f"the model holds, with these {self._target} prices"
        return f_test("Factor Anderson-Rubin test", null, statistic, *self._statistic.df)

    def _verdict(self) -> str:
        if self.is_empty:
            return "The set is empty: no prices fit these assets, so the model is rejected."
        if not self.is_bounded:
            return "The set is unbounded: the data do not identify the prices. See rank_test()."
        return (
            "The closer the smallest F is to the critical one, the smaller the set: a model that "
            "is nearly rejected gives short ranges, which are no sign of precision."
        )

    def summary(self) -> TextSummary:
        """Tabulate the range of each price, and say what the set is for.

        Returns
        -------
        Summary
            The table, which also exports to LaTeX and HTML.
        """
        shape = "empty" if self.is_empty else "bounded" if self.is_bounded else "unbounded"
        left = [("Prices", self._target), ("Level", f"{100 * (1 - self.alpha):g}%"), ("Set", shape)]
        right = [
            ("Smallest F", self.min_statistic),
            ("Critical F", self.critical_value),
            ("Degrees of Freedom", "{}, {}".format(*self._statistic.df)),
        ]
        rows = [[str(Projection(*row))] for row in self.intervals.to_numpy()]
        target = "The set is for the expected (ex ante) prices."
        if self.ex_post:
            target = (
                "The set is for the ex post prices, which include the factors' average surprise "
                "in this sample. For the expected prices, pass ex_post=False."
            )
        assumption = "Residuals are taken to be i.i.d. given the factors."
        table = text_table(rows, ["prices in the set"], self.intervals.index)
        notes = [self._verdict(), target, assumption, *self._notes]
        return build_summary("Confidence Set Robust to Weak Factors", left, right, [table], notes)

    def __repr__(self) -> str:
        return str(self.summary())


def confidence_set(
    weights: Weights,
    exact: FloatArray,
    names: list[str],
    alpha: float,
    ex_post: bool,
    notes: tuple[str, ...],
) -> ConfidenceSet:
    """Invert the test, on portfolios with no exposure to the `exact` regressors.

    `weights` are those of GLS, and `exact` holds the constant and the characteristics.
    """
    first = weights.first
    portfolios = complement(weights.whiten(exact)).T * np.sqrt(first.nobs / first.df)
    means, loadings = (portfolios @ weights.whiten(x) for x in (first.mean_returns, first.loadings))
    if len(means) <= len(names):
        raise ValueError(
            f"confidence_set() leaves every price free, and needs at least "
            f"{exact.shape[1] + len(names) + 1} assets for that, not {first.n_assets}."
        )
    statistic = AndersonRubin(means, loadings, first.standardizer, first.nobs, ex_post)
    critical = float(stats.f.isf(alpha, *statistic.df))
    best, lowest = statistic.minimum()
    quadric = statistic.quadric(critical)
    if lowest > critical:
        ranges = [Projection()] * len(names)
    elif ex_post:
        ranges = [_project(quadric, axis) for axis in range(1, len(quadric))]
    elif _is_positive_definite(quadric[1:, 1:]):  # Far from zero, the two statistics agree.
        ranges = _search(statistic, critical, best)
    else:
        ranges = [_WHOLE_LINE] * len(names)
    return ConfidenceSet(pd.DataFrame(ranges, names), alpha, lowest, critical, statistic, notes)
