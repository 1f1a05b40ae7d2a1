"""The return that shareholders require, with an interval."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._util.text import listing
from .._util.typing import Data, FloatArray
from .._util.validation import check_names, check_number
from ..base._saved import Saved
from ..base._summary import TextSummary, build_summary, text_table
from ..inputs._convert import as_frame
from ..inputs._estimates import GivenBetas, labels_of
from ..inputs._figures import is_single, one_for_each
from ._regressions import bound_headers, bounds
from ._sources import Betas, betas_in

_MOST_SHOWN = 50


def _percent(value: float) -> str:
    return "nan" if np.isnan(value) else f"{value:.2%}"


@dataclass(frozen=True, eq=False, repr=False)
class CostOfEquity(Saved):
    """What `cost_of_equity` returns.

    Attributes
    ----------
    cost, se : float or Series
        The cost of equity and its standard error, as decimals. Several assets give a Series.
    betas, betas_se : DataFrame
        Assets by factors: the betas used, and their standard errors.
    riskfree : float
        The risk-free rate.
    premium, premium_se : Series
        Each factor's premium, and its standard error.
    df : float
        The degrees of freedom of the intervals, which are normal if it is infinite.

    See Also
    --------
    cost_of_equity : The function that returns it.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> res = smb.cost_of_equity({"safe": 0.6, "risky": 1.4}, riskfree=0.04, premium=0.05)
    >>> res.cost.round(2).to_dict()
    {'safe': 0.07, 'risky': 0.11}
    """

    cost: Any
    se: Any
    betas: pd.DataFrame
    betas_se: pd.DataFrame
    riskfree: float
    premium: pd.Series
    premium_se: pd.Series
    df: float
    _notes: list[str]

    def conf_int(self, alpha: float = 0.05) -> Any:
        """Return the interval for the cost of equity.

        Parameters
        ----------
        alpha : float, default 0.05
            The significance level.

        Returns
        -------
        tuple of float, or DataFrame
            The lower and upper bound. Several assets give a frame with ``lower`` and ``upper``.
        """
        lower, upper = bounds(self.cost, self.se, self.df, alpha)
        return pd.DataFrame({"lower": lower, "upper": upper}) if np.ndim(lower) else (lower, upper)

    def summary(self, alpha: float = 0.05) -> TextSummary:
        """Tabulate the premia, the betas and the cost of equity, for 50 assets at most.

        Parameters
        ----------
        alpha : float, default 0.05
            The significance level of the interval.

        Returns
        -------
        Summary
            It prints as text, and has ``as_html``, ``as_latex`` and ``as_csv``.
        """
        figures = np.column_stack([self.cost, self.se, *bounds(self.cost, self.se, self.df, alpha)])
        costs = [[*map(_percent, row)] for row in figures[:_MOST_SHOWN]]
        headers = ["cost", "std err", *bound_headers(alpha)]
        premia = [
            [*map(_percent, pair)] for pair in zip(self.premium, self.premium_se, strict=True)
        ]
        factors, notes = list(self.premium.index), list(self._notes)
        if np.ndim(self.cost):
            betas = [[f"{beta:.3f}" for beta in row] for row in self.betas.to_numpy()[:_MOST_SHOWN]]
            rows = [[*left, *right] for left, right in zip(betas, costs, strict=True)]
            tables = [
                text_table(premia, ["premium", "std err"], factors),
                text_table(rows, [*factors, *headers], list(self.betas.index[:_MOST_SHOWN])),
            ]
            right = [("No. Assets", str(len(self.betas)))]
        else:
            parts = zip(
                self.betas.iloc[0], self.betas_se.iloc[0], self.premium, premia, strict=True
            )
            rows = [
                [f"{beta:.3f}", f"{se:.3f}", *cells, _percent(beta * premium)]
                for beta, se, premium, cells in parts
            ]
            tables = [
                text_table(rows, ["beta", "std err", "premium", "std err", "product"], factors),
                text_table(costs, headers, ["Cost of equity"]),
            ]
            right = [("Asset", str(self.betas.index[0]) or "-")]
        if len(self.betas) > _MOST_SHOWN:
            notes.append(f"Only the first {_MOST_SHOWN} assets are shown.")
        left = [("Risk-Free Rate", _percent(self.riskfree))]
        return build_summary("Cost of Equity", left, right, tables, notes)

    def __repr__(self) -> str:
        return str(self.summary())


def _typed_betas(beta: Data, beta_se: Data, premium: Data) -> Betas:
    """Read betas that are plain numbers. A series is by factor if `premium` is, else by asset."""
    if is_single(beta):
        beta = one_for_each(beta, "beta", pd.RangeIndex(1), False)[0]
    given = GivenBetas.read(beta)
    if beta_se is None or is_single(beta_se):
        one = one_for_each(beta_se or 0.0, "beta_se", pd.RangeIndex(1), False)[0]
        se = np.full(given.values.shape, one)
    else:
        se = given.beside(beta_se, "beta_se")
    if (se < 0).any():
        raise ValueError("beta_se must not be negative.")
    note = "The beta is taken as known. Pass beta_se to count its error." if beta_se is None else ""
    if given.values.ndim == 2:
        frame = as_frame(given.original, "beta")
        return Betas(frame, pd.DataFrame(se, frame.index, frame.columns), note, one_asset=False)
    by_asset = is_single(premium) and not is_single(beta)
    if by_asset:
        rows, columns = given.assets, ["market"]
    elif labels_of(given.original) is not None:
        rows, columns = [""], given.assets
    else:
        labels = labels_of(premium)
        unnamed = ["market"] if len(se) == 1 else [f"x{i + 1}" for i in range(len(se))]
        rows, columns = [""], labels if labels is not None and len(labels) == len(se) else unnamed
    values, errors = (
        pd.DataFrame(part.reshape(len(rows), -1), rows, columns) for part in (given.values, se)
    )
    return Betas(values, errors, note, one_asset=len(values) == 1)


def _rates(data: Data, name: str, factors: pd.Index) -> FloatArray:
    """Return one decimal rate for each factor."""
    labels = labels_of(data)
    if labels is not None and set(labels) != set(factors):
        raise ValueError(
            f"{name} is for {listing(labels)}, but the betas are on {listing(factors)}. Give one "
            "entry for each factor, under its name."
        )
    if not is_single(data) and len(data) != len(factors):
        raise ValueError(f"{name} has {len(data)} entries for betas on {listing(factors)}.")
    rates = one_for_each(data, name, factors, True)
    for rate in rates:
        _check_rate(name, rate)
    return rates


def _check_rate(name: str, rate: Any) -> float:
    if abs(check_number(name, rate)) >= 1:
        raise ValueError(f"{name} is {rate:g}, but must be a decimal. Write 5% as 0.05.")
    return float(rate)


def cost_of_equity(
    beta: Any,
    riskfree: float,
    premium: Data,
    *,
    premium_se: Data = 0.0,
    beta_se: Data = None,
    asset: Any = None,
) -> CostOfEquity:
    """Return the risk-free rate plus each beta times its factor's premium, with an interval.

    Parameters
    ----------
    beta : float, Series, dict, DataFrame or results
        Results give their latest betas, with standard errors: those of a model of one asset, of
        `estimate_betas`, `forecast_betas`, `peer_beta`, ``relever``, `portfolio_beta` or
        statsmodels' OLS. A series is by factor if `premium` is, and otherwise by asset. A frame is
        assets by factors.
    riskfree : float
        The risk-free rate, as a decimal: 0.04 for 4%. The cost is for the same period as this
        rate and the premium, usually a year, whatever returns the beta came from.
    premium : float, Series, dict or array
        The expected excess return of the market, or of each factor, as a decimal.
    premium_se : float, Series, dict or array, default 0
        The standard error of each premium.
    beta_se : float, Series, dict or DataFrame, optional
        The standard errors of betas that are plain numbers.
    asset : label, optional
        One asset of several. By default each gets a cost, which is NaN if it has no beta.

    Returns
    -------
    CostOfEquity
        With ``cost``, ``se``, ``conf_int`` and ``summary``.

    See Also
    --------
    peer_beta : A beta from comparable firms.
    forecast_betas : A beta for the coming year.

    Notes
    -----
    The errors of the premia are taken as independent of each other and of the betas'. With one
    factor, the variance is ``(premium * beta_se)**2 + (beta * premium_se)**2 + (beta_se *
    premium_se)**2``. The interval takes the factor model itself as true.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> res = smb.cost_of_equity(1.2, riskfree=0.04, premium=0.05, beta_se=0.15, premium_se=0.01)
    >>> print(f"{res.cost:.1%}, from {res.conf_int()[0]:.1%} to {res.conf_int()[1]:.1%}")
    10.0%, from 7.2% to 12.8%
    """
    riskfree, source = _check_rate("riskfree", riskfree), betas_in(beta)
    if source is None:
        source = _typed_betas(beta, beta_se, premium)
    elif beta_se is not None:
        raise TypeError("beta is a result, which has its own standard error. Leave out beta_se.")
    betas, errors, factors = source.values, source.se, source.values.columns
    if asset is not None:
        chosen = check_names("asset", [asset], betas.index)
        betas, errors = betas.loc[chosen], errors.loc[chosen]
    if len(factors) > 1 and is_single(premium):
        raise ValueError(
            f"The betas are on {listing(factors)}. Pass a premium for each, in a dict."
        )
    premia, premia_se = (
        _rates(premium, "premium", factors),
        _rates(premium_se, "premium_se", factors),
    )
    if (premia_se < 0).any():
        raise ValueError("premium_se must not be negative.")

    values, se = betas.to_numpy(), errors.to_numpy()
    correlation = np.eye(len(factors)) if source.correlation is None else source.correlation
    from_betas = np.einsum("ni,ij,nj->n", se * premia, correlation, se * premia)
    variance = from_betas + (values**2 + se**2) @ premia_se**2
    cost = pd.Series(riskfree + values @ premia, betas.index, name="cost")
    cost_se = pd.Series(np.sqrt(variance), betas.index, name="se")

    notes, df = [source.note] if source.note else [], float(source.df)
    if len(factors) > 1 and source.correlation is None and se.any():
        notes.append("The errors of the betas on different factors are taken as uncorrelated.")
    if not premia_se.any():
        notes.append("The premium is taken as known. Pass premium_se to count its error.")
    if source.old is not None and len(old := source.old[source.old.index.isin(betas.index)]):
        notes.append(
            f"The betas of {listing(old.index)} end early, the oldest at {listing([old.min()])}."
        )
    if np.isnan(se[~np.isnan(values)]).any():
        notes.append("The results hold no standard error for some betas, so they have no interval.")
    one_asset = source.one_asset or asset is not None
    if cost.isna().any():
        if one_asset:
            raise ValueError(f"beta has no value for {listing(betas.index)}: it is NaN.")
        notes.append(f"No beta, and so no cost: {listing(cost.index[cost.isna()], 10)}.")
    return CostOfEquity(
        float(cost.iloc[0]) if one_asset else cost,
        float(cost_se.iloc[0]) if one_asset else cost_se,
        betas.copy(),
        errors.copy(),
        riskfree,
        pd.Series(premia, factors, name="premium"),
        pd.Series(premia_se, factors, name="premium_se"),
        df,
        notes,
    )
