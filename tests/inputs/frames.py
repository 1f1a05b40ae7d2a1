"""Invented returns in the forms that users hold them in."""

import numpy as np
import pandas as pd
import polars as pl

MONTHS = pd.date_range("2015-01-31", periods=72, freq="ME", name="date")
DAYS = pd.bdate_range("2022-01-03", "2023-03-31", name="date")
LONG = {"entity": "firm", "time": "date", "values": "ret"}


def simulate(dates, firms=2, scale=0.04):
    """Return the returns of firms F00, F01 and so on, and the market's."""
    rng = np.random.default_rng(0)
    market = pd.Series(rng.normal(0.1 * scale, scale, len(dates)), dates, name="Mkt")
    noise = rng.normal(0, scale, (len(dates), firms))
    values = np.outer(market, np.linspace(0.6, 1.6, firms)) + noise
    return pd.DataFrame(values, dates, [f"F{i:02d}" for i in range(firms)]), market


def stack(returns, market, dates=None):
    """Return a long table. `dates` gives some firms their own stamps."""
    parts = [
        pd.DataFrame(
            {
                "firm": firm,
                "date": (dates or {}).get(firm, returns.index),
                "ret": returns[firm].to_numpy(),
                "Mkt": market.to_numpy(),
            }
        )
        for firm in returns
    ]
    return pd.concat(parts, ignore_index=True)


def cross_sections(dates, firms=30):
    """Return a long table with each firm's beta, and its number as `code`."""
    table = stack(*simulate(dates, firms))
    table["code"] = table["firm"].str[1:].astype(int)
    return table.assign(beta=0.6 + table["code"] / (firms - 1))


def constant_signal(returns):
    """Return a signal that ranks the firms in the order of their columns."""
    ranks = np.tile(np.arange(1.0, returns.shape[1] + 1), (len(returns), 1))
    return pd.DataFrame(ranks, returns.index, returns.columns)


def to_polars(frame):
    """Return a polars frame with the dates as its first column."""
    frame = pd.DataFrame(frame)
    return pl.DataFrame({"date": list(frame.index.date), **frame.to_dict("list")})


def slope(y, x):
    """Return the OLS slope on the first column of `x`, beside a constant."""
    regressors = np.column_stack([np.asarray(x, float), np.ones(len(y))])
    return np.linalg.lstsq(regressors, np.asarray(y, float), rcond=None)[0][0]


def mean_slope(table, periods):
    return np.mean([slope(rows["ret"], rows["beta"]) for _, rows in table.groupby(periods)])


def last_beta(results, firm="F00"):
    return results.betas["Mkt"][firm].dropna().iloc[-1]
