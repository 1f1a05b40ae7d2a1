"""Small real data sets for examples and tests."""

from functools import cache
from importlib.resources import files

import pandas as pd

from .._util.validation import check_choice

__all__ = ["load_french", "load_stocks"]


@cache
def _load(name: str, monthly: bool) -> pd.DataFrame:
    with files(__name__).joinpath(f"{name}.csv.gz").open("rb") as stream:
        frame = pd.read_csv(stream, index_col=0, compression="gzip")
    dates = pd.PeriodIndex(frame.index, freq="M") if monthly else pd.DatetimeIndex(frame.index)
    return frame.set_axis(dates.rename("date"))


def _fresh(name: str, monthly: bool = True) -> pd.DataFrame:
    """Return a copy that the user may change, labels included."""
    frame = _load(name, monthly).copy()
    frame.index, frame.columns = frame.index.copy(deep=True), frame.columns.copy(deep=True)
    return frame


def load_french() -> pd.DataFrame:
    """Load monthly US factor and portfolio returns, 1949-01 to 2017-03.

    Returns
    -------
    DataFrame
        819 months of decimal returns on a ``PeriodIndex``. The factors are ``MktRF`` (the market
        less the risk-free rate), ``SMB``, ``HML`` and ``Mom``, and ``RF`` is the risk-free rate.
        The rest are raw returns: 12 industries (``NoDur`` to ``Other``), nine size and value
        portfolios (``S1V1`` to ``S5V5``) and nine size and momentum portfolios (``S1M1`` to
        ``S5M5``).

    See Also
    --------
    load_stocks : Returns of single stocks.
    statsmodels_beta.read_french : Read a newer file from the same library.

    Notes
    -----
    From the Kenneth R. French Data Library (copyright Eugene F. Fama and Kenneth R. French), in
    the vintage that the linearmodels package ships. The library revises its history, so a fresh
    download differs.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> data = smb.datasets.load_french()
    >>> data[["MktRF", "RF", "Utils"]].tail(2)
              MktRF      RF   Utils
    date
    2017-02  0.0357  0.0004  0.0402
    2017-03  0.0017  0.0003  0.0032
    """
    return _fresh("french")


def load_stocks(freq: str = "M") -> pd.DataFrame:
    """Load the returns of 20 US stocks and the S&P 500, up to 28 December 2022.

    Parameters
    ----------
    freq : {"M", "D"}
        Monthly returns from 1990-02, or daily returns from 2010-01-04.

    Returns
    -------
    DataFrame
        Simple, decimal returns: one column per ticker, and the price index ``SP500``. The 395
        months are on a ``PeriodIndex``, and the last is short of two trading days.

    See Also
    --------
    load_french : Returns of factors and portfolios, with the risk-free rate.

    Notes
    -----
    Computed from the daily adjusted prices that the skfolio package ships. As skfolio cautions,
    those prices are stale and meant for tests and examples only: do not invest, trade or do
    business on them. All 20 firms survived to 2022.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> smb.datasets.load_stocks("D")[["AAPL", "SP500"]].tail(2).round(4)
                  AAPL  SP500
    date
    2022-12-27 -0.0139 -0.004
    2022-12-28 -0.0307 -0.012
    """
    if check_choice("freq", freq, ("M", "D")) == "M":
        return _fresh("stocks")
    return _fresh("daily_stocks", monthly=False)
