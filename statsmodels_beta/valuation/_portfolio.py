"""The beta of a portfolio, from its weights."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._util.text import listing
from .._util.typing import Data
from ..base._saved import Saved
from ..base._summary import TextSummary, build_summary, format_number, text_table
from ..inputs._figures import read_weights
from ..inputs._wide import LongKeys, read_panel
from ._regressions import bound_headers, bounds, regress, tick_notes

_MOST_SHOWN = 20


@dataclass(frozen=True, eq=False, repr=False)
class PortfolioBeta(Saved):
    """A portfolio's betas, as `portfolio_beta` returns them.

    Attributes
    ----------
    beta, se : Series
        For each factor, the portfolio's beta and its standard error.
    cov : DataFrame
        The covariance of those betas.
    df : float
        The degrees of freedom of the intervals.
    weights, nobs : Series
        Each holding's weight, and its number of returns.
    holdings, holdings_se : DataFrame
        Holdings by factors: their own betas and standard errors.

    See Also
    --------
    portfolio_beta : The function that returns it.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> data = smb.datasets.load_stocks()
    >>> res = smb.portfolio_beta(data, data["SP500"], {"AAPL": 0.6, "KO": 0.4})
    >>> res.holdings.shape
    (2, 1)
    """

    beta: pd.Series
    se: pd.Series
    cov: pd.DataFrame
    df: float
    weights: pd.Series
    nobs: pd.Series
    holdings: pd.DataFrame
    holdings_se: pd.DataFrame
    _facts: list[tuple[str, object]]
    _notes: list[str]

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return the intervals for the portfolio's betas.

        Parameters
        ----------
        alpha : float, default 0.05
            The significance level.

        Returns
        -------
        DataFrame
            Factors by ``lower`` and ``upper``.
        """
        lower, upper = bounds(self.beta, self.se, self.df, alpha)
        return pd.DataFrame({"lower": lower, "upper": upper})

    def summary(self, alpha: float = 0.05) -> TextSummary:
        """Tabulate the portfolio's betas, and its 20 largest holdings.

        Parameters
        ----------
        alpha : float, default 0.05
            The significance level of the intervals.

        Returns
        -------
        Summary
            It prints as text, and has ``as_html``, ``as_latex`` and ``as_csv``.
        """
        figures = np.column_stack([self.beta, self.se, self.conf_int(alpha)])
        portfolio = text_table(
            [[format_number(value) for value in row] for row in figures],
            ["beta", "std err", *bound_headers(alpha)],
            [f"Portfolio on {factor}" for factor in self.beta.index],
        )
        largest = np.argsort(-self.weights.abs().to_numpy(), kind="stable")[:_MOST_SHOWN]
        figures = np.column_stack([self.weights, self.holdings])
        holdings = text_table(
            [[*map(format_number, figures[n]), str(self.nobs.iloc[n])] for n in largest],
            ["weight", *self.beta.index, "returns"],
            list(self.weights.index[largest]),
        )
        total = float(self.weights.sum())
        notes = [
            "The beta is the weighted sum of the holdings' OLS betas. Its error allows for unequal "
            "variances, and for residuals that move together.",
            *self._notes,
        ]
        if abs(total - 1) > 1e-3:
            notes.append("The weights do not sum to one. They are used as given, with no scaling.")
        if len(self.weights) > _MOST_SHOWN:
            notes.append(f"Only the {_MOST_SHOWN} largest holdings are shown.")
        right = [("No. Holdings", len(self.weights)), ("Sum of Weights", total)]
        return build_summary("Portfolio Beta", self._facts, right, [portfolio, holdings], notes)

    def __repr__(self) -> str:
        return str(self.summary())


def portfolio_beta(
    returns: Data,
    factors: Data,
    weights: Data,
    *,
    window: Any = None,
    min_nobs: int | None = None,
    entity: Any = None,
    time: Any = None,
    values: Any = None,
) -> PortfolioBeta:
    """Estimate the beta of a portfolio from today's weights and its holdings' past returns.

    Each holding's OLS beta uses its own returns, so holdings may have listed at different dates. A
    holding without a beta is an error.

    Parameters
    ----------
    returns : DataFrame or array
        Dates by assets, or a long table. Assets that `weights` leaves out are not held.
    factors : Series, DataFrame, array or labels
        The factors' returns, or their columns in a long table.
    weights : Series, dict or array
        The share of the portfolio in each holding, negative if it is short. Weights are not scaled
        to sum to one: the rest counts as cash, and amounts of money give a beta in money.
    window : int or str, optional
        Use only so many last rows, or a last span such as "12M". By default all rows.
    min_nobs : int, optional
        The fewest returns that a holding needs. By default ten more than the coefficients, and
        with a `window`, half of it and a listing from its start.
    entity : label, optional
        A long table's column of assets.
    time : label, optional
        The column of dates.
    values : label, optional
        A long table's column of returns, if there is a choice.

    Returns
    -------
    PortfolioBeta
        With ``beta`` and ``se`` for each factor, ``conf_int`` and ``summary``.

    See Also
    --------
    peer_beta : The beta of a business, of which the firms are only a sample.
    estimate_betas : Other estimators of each holding's beta.

    Notes
    -----
    Where every holding has every return, the beta and its error are those of a regression of the
    portfolio's return on the factors, with ``cov_type="HC2"``.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> data = smb.datasets.load_stocks()
    >>> weights = {"AAPL": 0.5, "MSFT": 0.3, "KO": 0.2}
    >>> res = smb.portfolio_beta(data, data["SP500"], weights, window=60)
    >>> print(f"{res.beta['SP500']:.2f} with a standard error of {res.se['SP500']:.2f}")
    1.03 with a standard error of 0.07
    """
    panel = read_panel(returns, factors, LongKeys(entity, time, values))
    held = read_weights(weights, panel.assets, panel.named)
    columns = panel.assets.get_indexer(held.index)
    if (columns < 0).any():
        raise ValueError(
            f"weights holds {listing(held.index[columns < 0], 10)}, which returns has no column "
            "for. Add the returns, or correct the label. Leave cash out of weights."
        )
    fits = regress(panel, columns, window, min_nobs)
    fits.require_all("holding")
    influence = np.einsum("tnk,n->tk", fits.influence, held.to_numpy())
    cov = pd.DataFrame(influence.T @ influence, panel.factors, panel.factors)
    return PortfolioBeta(
        pd.Series(held.to_numpy() @ fits.betas, panel.factors, name="beta"),
        pd.Series(np.sqrt(np.diag(cov)), panel.factors, name="se"),
        cov,
        float(np.average(fits.nobs, weights=held.abs())) - panel.x.shape[1],
        held.rename("weight"),
        pd.Series(fits.nobs, held.index, name="nobs"),
        pd.DataFrame(fits.betas, held.index, panel.factors),
        pd.DataFrame(fits.se, held.index, panel.factors),
        fits.facts(),
        [*fits.notes(held.index), *tick_notes(panel, columns, window, min_nobs)],
    )
