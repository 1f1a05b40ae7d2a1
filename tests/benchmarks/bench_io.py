"""Reading long and wide files against pandas.read_csv, and the cost of the suspect-input check."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import statsmodels_beta as smb
from statsmodels_beta.inputs._suspect import warn_if_suspect

from .harness import Figure, peak_bytes, seconds

DAYS = 2500
BROAD = Path(__file__).resolve().parents[3] / "shared/data/stocks/us_broad_2005_2017.csv.gz"


def write_crsp(path, firms):
    """Write `firms` x 2,500 rows, with letter codes, negative codes and quote midpoints."""
    rng = np.random.default_rng(0)
    dates = pd.bdate_range("2010-01-04", periods=DAYS).strftime("%Y%m%d").tolist()
    with path.open("w") as file:
        file.write("PERMNO,date,TICKER,PRC,RET\n")
        for firm in range(firms):
            returns = rng.normal(0, 0.02, DAYS)
            prices = 50 * np.cumprod(1 + returns) * rng.choice([1, -1], DAYS, p=[0.95, 0.05])
            cells = [f"{value:.6f}" for value in returns.tolist()]
            cells[0], cells[700], cells[701] = "C", "-99.0", "B"
            file.writelines(
                f"{10001 + firm},{date},T{firm},{price:.4f},{cell}\n"
                for date, price, cell in zip(dates, prices.tolist(), cells, strict=True)
            )


def write_wide(path):
    """Write a stand-in for the broad panel: 3,200 x 3,629 returns of stocks that list over time."""
    rng = np.random.default_rng(0)
    returns = rng.normal(0, 0.02, (3200, 3629)).round(5)
    returns[np.arange(3200)[:, None] < rng.integers(-1600, 3200, 3629)] = np.nan
    frame = pd.DataFrame(returns, pd.bdate_range("2005-02-28", periods=3200)).add_prefix("S")
    frame.to_csv(path, index_label="date", compression={"method": "gzip", "compresslevel": 1})
    return path


def wide(path):
    name = "read_returns, 3,629 columns" + ("" if path == BROAD else " (simulated)")
    ours, peer = seconds(lambda: smb.read_returns(path), 3), seconds(lambda: pd.read_csv(path), 3)
    detail = f"{ours:.2f} s against {peer:.2f} s"
    yield Figure(f"{name}: time over pandas.read_csv", ours / peer, 2.5, detail, at_most=True)
    size, peak = (
        smb.read_returns(path).to_numpy().nbytes,
        peak_bytes(lambda: smb.read_returns(path)),
    )
    detail = f"{peak / 1e6:.0f} MB for {size / 1e6:.0f} MB"
    yield Figure(f"{name}: peak memory over the result's", peak / size, 3, detail, at_most=True)


def run():
    with tempfile.TemporaryDirectory() as folder:
        yield from wide(BROAD if BROAD.exists() else write_wide(Path(folder, "wide.csv.gz")))
        small, large = Path(folder, "small.csv"), Path(folder, "large.csv")
        write_crsp(small, 400)
        write_crsp(large, 2000)
        # With the letter codes declared, pandas takes its fastest path.
        peer = seconds(lambda: pd.read_csv(large, na_values=["B", "C"]), 2)
        times = {}
        for reader in (smb.read_returns, smb.read_prices):
            ours = times[reader] = seconds(lambda reader=reader: reader(large), 2)
            name = f"{reader.__name__}, 5 million CRSP rows: time over pandas.read_csv"
            detail = f"{ours:.2f} s against {peer:.2f} s"
            yield Figure(name, ours / peer, 3, detail, at_most=True)
        fifth = seconds(lambda: smb.read_returns(small), 3)
        growth = times[smb.read_returns] / (5 * fifth)
        yield Figure(
            "read_returns: time per row at 5 million over 1 million", growth, 1.3, "", True
        )

    rng = np.random.default_rng(0)
    market = rng.normal(0, 0.04, (600, 1))
    returns = market + rng.normal(0, 0.08, (600, 5000))
    ours = seconds(lambda: warn_if_suspect(returns, market, range(5000), ["market"]), 20)
    peer = seconds(lambda: returns.std(axis=0), 20)
    name = "Suspect-input check, 600 x 5,000: time over numpy's std"
    yield Figure(name, ours / peer, 1, f"{ours * 1e3:.2f} ms against {peer * 1e3:.2f} ms", True)
