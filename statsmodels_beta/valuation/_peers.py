"""The beta of a business, from the shares of firms like it."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from .._util.typing import Data, FloatArray
from .._util.validation import check_choice, check_number
from ..base._saved import Saved
from ..base._summary import TextSummary, build_summary, format_number, text_table
from ..inputs._wide import LongKeys, read_panel
from ._leverage import Leverage
from ._regressions import bound_headers, bounds, regress, require_one_factor, tick_notes


def _estimate_row(estimate: float, se: float, df: float, alpha: float) -> list[str]:
    return [format_number(value) for value in (estimate, se, *bounds(estimate, se, df, alpha))]


@dataclass(frozen=True, eq=False, repr=False)
class PeerBeta(Saved):
    """The unlevered beta of a peer group, as `peer_beta` returns it.

    Attributes
    ----------
    unlevered, unlevered_se : float
        The group's unlevered beta, and its standard error.
    df : float
        The degrees of freedom of its intervals.
    spread : float
        The standard deviation of the peers' true unlevered betas, net of estimation noise.
    peers : DataFrame
        For each peer its ``beta``, ``beta_se``, ``debt_to_equity``, ``tax_rate``, ``debt_beta``,
        ``cash_share``, ``unlevered``, ``unlevered_se``, ``rsquared`` and ``nobs``.
    average : str
        "mean" or "median".
    factor : label
        The market's name.

    See Also
    --------
    peer_beta : The function that returns it.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> data = smb.datasets.load_stocks()
    >>> debt = {"KO": 0.15, "PEP": 0.17, "PG": 0.1}
    >>> res = smb.peer_beta(data[list(debt)], data["SP500"], debt_to_equity=debt, tax_rate=0.21)
    >>> list(res.peers.index)
    ['KO', 'PEP', 'PG']
    """

    unlevered: float
    unlevered_se: float
    df: float
    spread: float
    peers: pd.DataFrame
    average: str
    factor: Any
    _facts: list[tuple[str, object]]
    _notes: list[str]

    def conf_int(self, alpha: float = 0.05) -> tuple[float, float]:
        """Return the interval for the group's unlevered beta.

        Parameters
        ----------
        alpha : float, default 0.05
            The significance level.

        Returns
        -------
        tuple of float
            The lower and upper bound.
        """
        return bounds(self.unlevered, self.unlevered_se, self.df, alpha)

    def relever(
        self,
        debt_to_equity: float,
        tax_rate: float | None = None,
        *,
        debt_beta: float = 0.0,
        cash_share: float = 0.0,
    ) -> "ReleveredBeta":
        """Return the beta of shares in this business at another level of debt.

        Parameters
        ----------
        debt_to_equity : float
            The firm's debt over the market value of its equity.
        tax_rate : float, optional
            The firm's marginal rate, as a fraction. By default the peers', if they share one.
        debt_beta : float, default 0
            The beta of the firm's debt.
        cash_share : float, default 0
            The firm's cash over the sum of its equity and debt.

        Returns
        -------
        ReleveredBeta
            A number that also has a standard error, which `cost_of_equity` uses.
        """
        if tax_rate is None:
            if self.peers["tax_rate"].nunique() > 1:
                raise TypeError("The peers' tax rates differ, so pass the firm's own tax_rate.")
            tax_rate = self.peers["tax_rate"].iloc[0]
        given = zip(
            Leverage._fields, (debt_to_equity, tax_rate, debt_beta, cash_share), strict=True
        )
        firm = Leverage.read(pd.RangeIndex(1), False, *(check_number(*pair) for pair in given))
        return ReleveredBeta(firm.relever(np.array([self.unlevered]))[0], self, firm)

    def summary(self, alpha: float = 0.05) -> TextSummary:
        """Tabulate the peers, and the group's beta with its interval.

        Parameters
        ----------
        alpha : float, default 0.05
            The significance level of the interval.

        Returns
        -------
        Summary
            It prints as text, and has ``as_html``, ``as_latex`` and ``as_csv``.
        """
        headers = {
            "beta": "beta",
            "beta_se": "std err",
            "debt_to_equity": "D/E",
            "tax_rate": "tax rate",
            "debt_beta": "debt beta",
            "cash_share": "cash share",
            "unlevered": "unlevered",
        }
        unused = [name for name in ("debt_beta", "cash_share") if not self.peers[name].any()]
        shown = self.peers[list(headers)].drop(columns=unused)
        rows = [
            [*(f"{value:.3f}" for value in row), str(nobs)]
            for row, nobs in zip(shown.to_numpy(), self.peers["nobs"], strict=True)
        ]
        peers = text_table(rows, [*map(headers.get, shown), "returns"], list(shown.index))
        group = text_table(
            [_estimate_row(self.unlevered, self.unlevered_se, self.df, alpha)],
            ["beta", "std err", *bound_headers(alpha)],
            [f"Unlevered, {self.average} of the peers"],
        )
        right = [("Beta On", self.factor), ("No. Peers", len(self.peers))]
        notes = [
            *self._notes,
            "The group's standard error counts the peers' true spread and the estimation noise, "
            f"part of which they share. The interval is from t({self.df:.1f}).",
            "The interval is for the group. Net of noise, single firms lie around the group with "
            f"a standard deviation of {self.spread:.3f}.",
        ]
        return build_summary("Peer Group Beta", self._facts, right, [peers, group], notes)

    def __repr__(self) -> str:
        return str(self.summary())


class ReleveredBeta(float):
    """A levered beta from `PeerBeta.relever`: a number that knows its standard error.

    Parameters
    ----------
    value : float
        The beta.
    group : PeerBeta
        The peers that it comes from.
    leverage : tuple
        The firm's checked figures.

    Attributes
    ----------
    beta, se : float
        The beta as a plain number, and its standard error. The firm's figures count as known.
    group : PeerBeta
        The peers that it comes from.

    See Also
    --------
    cost_of_equity : The next step.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> data = smb.datasets.load_stocks()
    >>> res = smb.peer_beta(data[["KO", "PEP", "PG"]], data["SP500"], debt_to_equity=0.15)
    >>> beta = res.relever(debt_to_equity=1.0)
    >>> round(beta / res.unlevered, 6), round(beta.se / res.unlevered_se, 6)
    (2.0, 2.0)
    """

    def __new__(cls, value: float, group: PeerBeta, leverage: Leverage) -> Self:
        return super().__new__(cls, value)

    def __init__(self, value: float, group: PeerBeta, leverage: Leverage) -> None:
        self.beta, self.group, self._leverage = float(value), group, leverage
        self.se = float(group.unlevered_se * leverage.multiple[0])

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.beta, self.group, self._leverage)

    def conf_int(self, alpha: float = 0.05) -> tuple[float, float]:
        """Return the interval for the levered beta.

        Parameters
        ----------
        alpha : float, default 0.05
            The significance level.

        Returns
        -------
        tuple of float
            The lower and upper bound.
        """
        return bounds(self.beta, self.se, self.group.df, alpha)

    def summary(self, alpha: float = 0.05) -> TextSummary:
        """Show the step from the peers' unlevered beta to this one.

        Parameters
        ----------
        alpha : float, default 0.05
            The significance level of the intervals.

        Returns
        -------
        Summary
            It prints as text, and has ``as_html``, ``as_latex`` and ``as_csv``.
        """
        group, firm = self.group, self._leverage
        rows = [
            _estimate_row(group.unlevered, group.unlevered_se, group.df, alpha),
            _estimate_row(self.beta, self.se, group.df, alpha),
        ]
        stubs = [f"Unlevered, {group.average} of {len(group.peers)} peers", "Relevered"]
        table = text_table(rows, ["beta", "std err", *bound_headers(alpha)], stubs)
        left = [("Debt to Equity", firm.debt_to_equity[0]), ("Tax Rate", firm.tax_rate[0])]
        right = [("Debt Beta", firm.debt_beta[0]), ("Cash Share", firm.cash_share[0])]
        return build_summary("Relevered Beta", left, right, [table], [f"Formula: {firm.formula}."])


def _group_error(
    betas: FloatArray, cov: FloatArray, df_resid: float, average: str
) -> tuple[float, float, float]:
    """Return the average's standard error and degrees of freedom, and the betas' true spread.

    Each estimate is the group's beta, plus a true difference, plus noise of covariance `cov`. Noise
    that peers share moves them all alike, so their scatter does not show it and it never averages
    out. The scatter shows the rest, and is at least what the unshared noise would cause.
    """
    count = len(betas)
    shared = (cov.sum() - np.trace(cov)) / (count * (count - 1))
    unshared = np.trace(cov) / count - shared
    scatter = betas.var(ddof=1)
    own = max(scatter, unshared) / count
    if average == "median":
        # The variance of a normal sample's median over that of its mean, to within 3 %.
        own *= np.pi / 2 * count / (count + (np.pi / 2 - 1 if count % 2 else np.pi - 2))
    spread = np.sqrt(max(scatter - unshared, 0))
    variance = own + shared
    if not variance > 0:  # Every peer is an exact fit with the same beta.
        return 0.0, df_resid, 0.0
    df = variance**2 / (own**2 / (count - 1) + shared**2 / df_resid)  # Satterthwaite
    return float(np.sqrt(variance)), float(max(df, count - 1)), float(spread)


def peer_beta(
    returns: Data,
    market: Data,
    debt_to_equity: Data,
    tax_rate: Data = 0.0,
    *,
    debt_beta: Data = 0.0,
    cash_share: Data = 0.0,
    average: str = "mean",
    window: Any = None,
    min_nobs: int | None = None,
    entity: Any = None,
    time: Any = None,
    values: Any = None,
) -> PeerBeta:
    """Estimate the unlevered beta of a business from the shares of its peers.

    Each peer's OLS beta is unlevered with its own figures, and the results are averaged.

    Parameters
    ----------
    returns : DataFrame or array
        Dates by peers, or a long table. Every column is a peer.
    market : Series, array or label
        The market's returns, or their column in a long table.
    debt_to_equity : float, Series, dict or array
        Each peer's debt over the market value of its equity, best averaged over the window.
    tax_rate : float, Series, dict or array, default 0
        The marginal rate, as a fraction. Zero gives the form without tax.
    debt_beta : float, Series, dict or array, default 0
        The beta of each peer's debt.
    cash_share : float, Series, dict or array, default 0
        Each peer's cash over the sum of its equity and debt.
    average : {"mean", "median"}, default "mean"
        How the unlevered betas are averaged.
    window : int or str, optional
        Use only so many last rows, or a last span such as "5Y". By default all rows.
    min_nobs : int, optional
        The fewest returns that a peer needs. By default 12, and with a `window`, half of it and a
        listing from its start.
    entity : label, optional
        A long table's column of peers.
    time : label, optional
        The column of dates.
    values : label, optional
        A long table's column of returns, if there is a choice.

    Returns
    -------
    PeerBeta
        With ``unlevered``, ``unlevered_se``, the table ``peers``, ``relever`` and ``summary``.

    See Also
    --------
    unlever : The formula.
    cost_of_equity : The next step.

    Notes
    -----
    Peers' residuals move together, so the error of their mean does not fall with the square root
    of their number. Its variance is the variance of the unlevered betas over their number, plus
    the mean covariance of two peers' estimates. The peers' figures count as known.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> data = smb.datasets.load_stocks()
    >>> debt = {"JNJ": 0.08, "LLY": 0.06, "MRK": 0.13, "PFE": 0.14}
    >>> res = smb.peer_beta(data[list(debt)], data["SP500"], debt, tax_rate=0.21, window=60)
    >>> round(res.unlevered, 2), round(res.unlevered_se, 2)
    (0.45, 0.11)
    >>> round(res.relever(debt_to_equity=0.3), 2)
    0.56
    """
    check_choice("average", average, ("mean", "median"))
    panel = read_panel(returns, market, LongKeys(entity, time, values))
    require_one_factor(panel)
    if len(panel.assets) < 2:
        raise ValueError(
            "returns has one peer, which shows nothing of how firms differ. Pass at least two, or "
            "use smb.unlever on that firm's beta."
        )
    leverage = Leverage.read(
        panel.assets, panel.named, debt_to_equity, tax_rate, debt_beta, cash_share
    )
    columns = np.arange(len(panel.assets))
    fits = regress(panel, columns, window, min_nobs)
    fits.require_all("peer")
    unlevered, influence = (
        leverage.unlever(fits.betas[:, 0]),
        fits.influence[..., 0] / leverage.multiple,
    )
    cov = influence.T @ influence
    se, df, spread = _group_error(unlevered, cov, float(np.median(fits.nobs)) - 2, average)
    table = {
        "beta": fits.betas[:, 0],
        "beta_se": fits.se[:, 0],
        **leverage._asdict(),
        "unlevered": unlevered,
        "unlevered_se": np.sqrt(np.diag(cov)),
        "rsquared": fits.rsquared,
        "nobs": fits.nobs,
    }
    method = f"OLS betas, with errors robust to unequal variances. Formula: {leverage.formula}."
    return PeerBeta(
        float(np.mean(unlevered) if average == "mean" else np.median(unlevered)),
        se,
        df,
        spread,
        pd.DataFrame(table, panel.assets),
        average,
        panel.factors[0],
        fits.facts(),
        [method, *fits.notes(panel.assets), *tick_notes(panel, columns, window, min_nobs)],
    )
