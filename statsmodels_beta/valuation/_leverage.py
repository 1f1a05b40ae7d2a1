"""Between the beta of a firm's shares and that of its business."""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from .._util.text import listing
from .._util.typing import BoolArray, Data, FloatArray
from ..inputs._figures import FirmBetas, one_for_each
from ..inputs._suspect import warn_suspect

# Few firms outside finance owe this many times their equity, but many owe so many percent of it.
_SUSPECT_LEVERAGE = 20


class Leverage(NamedTuple):
    """The checked arguments of `unlever`, with one value for each firm."""

    debt_to_equity: FloatArray
    tax_rate: FloatArray
    debt_beta: FloatArray
    cash_share: FloatArray

    @classmethod
    def read(cls, firms: pd.Index, named: bool, *given: Data) -> Self:
        """Match the four arguments to `firms`, by label if those are `named`."""
        pairs = zip(cls._fields, given, strict=True)
        leverage = cls(*(one_for_each(data, name, firms, named) for name, data in pairs))

        def describe(name: str, chosen: BoolArray) -> str:
            values = getattr(leverage, name)
            if np.array_equal(values, values[:1].repeat(len(values)), equal_nan=True):
                return f"{name} is {values[0]:g}"
            return f"{name} is {values[chosen][0]:g} for {listing(firms[chosen][:1])}" + (
                f", and as bad for {listing(firms[chosen][1:])}" if chosen.sum() > 1 else ""
            )

        for name, values in zip(cls._fields, leverage, strict=True):
            if (unknown := np.isnan(values)).any():
                where = f" for {listing(firms[unknown])}" if named or len(firms) > 1 else ""
                raise ValueError(f"{name} has no figure{where}. Give one, or leave the firm out.")
        if (negative := leverage.debt_to_equity < 0).any():
            raise ValueError(
                f"{describe('debt_to_equity', negative)}, which means negative equity or debt. Use "
                "the market value of equity, which is never negative, and gross debt: cash goes "
                "in cash_share."
            )
        for name in ("tax_rate", "cash_share"):
            values = getattr(leverage, name)
            if (outside := (values < 0) | (values >= 1)).any():
                raise ValueError(
                    f"{describe(name, outside)}, but must be a fraction from 0 to below 1. Write "
                    "25% as 0.25."
                )
        if (high := leverage.debt_to_equity >= _SUSPECT_LEVERAGE).any():
            message = f"{describe('debt_to_equity', high)}. If that is in percent, divide by 100."
            warn_suspect(message)
        return leverage

    @property
    def _debt(self) -> FloatArray:
        """The debt less its tax shield, per unit of equity."""
        return (1 - self.tax_rate) * self.debt_to_equity

    @property
    def multiple(self) -> FloatArray:
        """How far the beta of the shares moves with that of the business."""
        return (1 + self._debt) * (1 - self.cash_share)

    def unlever(self, betas: FloatArray) -> FloatArray:
        """Return the businesses' betas. The last axis runs over firms."""
        return (betas + self._debt * self.debt_beta) / self.multiple

    def relever(self, betas: FloatArray) -> FloatArray:
        """Return the shares' betas. The last axis runs over firms."""
        return betas * self.multiple - self._debt * self.debt_beta

    @property
    def formula(self) -> str:
        """The formula in words, for a summary."""
        debt = "(1 - tax rate) D/E" if self.tax_rate.any() else "D/E"
        unlevered = (
            "unlevered beta x (1 - cash share)" if self.cash_share.any() else "unlevered beta"
        )
        less = f" - debt beta x {debt}" if self.debt_beta.any() else ""
        return f"levered beta = {unlevered} x (1 + {debt}){less}"


def unlever(
    beta: Data,
    debt_to_equity: Data,
    tax_rate: Data = 0.0,
    *,
    debt_beta: Data = 0.0,
    cash_share: Data = 0.0,
) -> Data:
    r"""Take the effect of debt, and optionally of cash, out of the beta of a firm's shares.

    Each argument is a number, or has one value per firm. Series and dicts are matched by label.

    Parameters
    ----------
    beta : float, Series, dict, array or DataFrame
        The levered beta. A frame has firms as its rows, as ``current_beta`` has, or dates by
        firms.
    debt_to_equity : float, Series, dict or array
        Debt over the market value of equity: 0.5 if debt is half of equity.
    tax_rate : float, Series, dict or array, default 0
        The marginal rate, as a fraction. It gives Hamada's formula, for a fixed amount of debt.
        Zero gives the form without tax, for debt that is kept at a fixed share of value.
    debt_beta : float, Series, dict or array, default 0
        The beta of the debt.
    cash_share : float, Series, dict or array, default 0
        Cash over the sum of equity and debt. Cash is taken to have a beta of zero.

    Returns
    -------
    float, Series, array or DataFrame
        The beta of the business, with the labels of `beta`.

    See Also
    --------
    relever : The inverse.
    peer_beta : The unlevered beta of a group of firms, with its standard error.

    Notes
    -----
    With :math:`L = (1 - t) D / E` and the cash share :math:`c`,

    .. math:: \beta_U = \frac{\beta_E + L \beta_D}{(1 + L)(1 - c)}.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> round(smb.unlever(1.1, debt_to_equity=0.5, tax_rate=0.25), 3)
    0.8
    >>> round(smb.unlever(1.1, debt_to_equity=0.5, debt_beta=0.2), 3)
    0.8
    """
    betas = FirmBetas.read(beta, debt_to_equity, tax_rate, debt_beta, cash_share)
    leverage = Leverage.read(
        betas.firms, betas.named, debt_to_equity, tax_rate, debt_beta, cash_share
    )
    return betas.like(leverage.unlever(betas.given.values))


def relever(
    beta: Data,
    debt_to_equity: Data,
    tax_rate: Data = 0.0,
    *,
    debt_beta: Data = 0.0,
    cash_share: Data = 0.0,
) -> Data:
    """Return the beta of a firm's shares, given that of its business and its debt.

    Each argument is a number, or has one value per firm. Series and dicts are matched by label.

    Parameters
    ----------
    beta : float, Series, dict, array or DataFrame
        The unlevered beta.
    debt_to_equity : float, Series, dict or array
        Debt over the market value of equity. Several values with one `beta` give a schedule.
    tax_rate : float, Series, dict or array, default 0
        The marginal rate, as a fraction. Use the same form as in `unlever`.
    debt_beta : float, Series, dict or array, default 0
        The beta of the debt.
    cash_share : float, Series, dict or array, default 0
        Cash over the sum of equity and debt.

    Returns
    -------
    float, Series, array or DataFrame
        The levered beta.

    See Also
    --------
    unlever : The inverse, with the formula.
    cost_of_equity : The return that a beta calls for.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> smb.relever(0.8, debt_to_equity=[0, 0.5, 1], tax_rate=0.25).round(2)
    array([0.8, 1.1, 1.4])
    """
    betas = FirmBetas.read(beta, debt_to_equity, tax_rate, debt_beta, cash_share)
    leverage = Leverage.read(
        betas.firms, betas.named, debt_to_equity, tax_rate, debt_beta, cash_share
    )
    return betas.like(leverage.relever(betas.given.values))
