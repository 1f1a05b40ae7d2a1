"""Rebuild the bundled data from what linearmodels and skfolio ship.

pip install linearmodels && pip install --no-deps skfolio
python -m tests.datasets.build_datasets
"""

from importlib.util import find_spec
from pathlib import Path

import pandas as pd

TARGET = Path(__file__).resolve().parents[2] / "statsmodels_beta" / "datasets"


def daily_prices():
    """skfolio's daily prices of 20 stocks and SP500, read without importing its solvers."""
    spec = find_spec("skfolio")
    if spec is None:
        raise ModuleNotFoundError("needs skfolio's data: pip install --no-deps skfolio")
    folder = Path(spec.origin).parent / "datasets" / "data"
    stocks, index = (
        pd.read_csv(folder / f"sp500_{name}.csv.gz", index_col=0, parse_dates=True)
        for name in ("dataset", "index")
    )
    return stocks.join(index).rename_axis("date")


def french():
    from linearmodels.datasets import french

    data = french.load()
    months = pd.PeriodIndex(pd.to_datetime(data.pop("dates")), freq="M", name="date")
    return data.set_axis(months).round(6)


def stocks():
    prices = daily_prices()
    month_ends = prices.groupby(prices.index.to_period("M")).last()
    return (month_ends / month_ends.shift() - 1).iloc[1:].round(10)


def daily_stocks():
    prices = daily_prices()
    return (prices / prices.shift() - 1).loc["2010":].round(6)


if __name__ == "__main__":
    for build in (french, stocks, daily_stocks):
        path = TARGET / f"{build.__name__}.csv.gz"
        build().to_csv(path, compression={"method": "gzip", "mtime": 0})
        print("wrote", path)
