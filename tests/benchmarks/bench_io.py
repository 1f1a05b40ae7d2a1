"""Reading a CRSP-style file against pandas.read_csv, and the cost of the suspect-input check."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import statsmodels_beta as smb
from statsmodels_beta.inputs._suspect import warn_if_suspect

from .harness import Figure, seconds

DAYS = 2500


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


def run():
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.csv"), Path(folder, "large.csv")
        write_crsp(small, 400)
        write_crsp(large, 2000)
        # With the letter codes declared, pandas takes its fastest path.
        peer = seconds(lambda: pd.read_csv(large, na_values=["B", "C"]), 3)
        plain = seconds(lambda: pd.read_csv(large, low_memory=False), 3)
        times = {}
        for reader in (smb.read_returns, smb.read_prices):
            ours = times[reader] = seconds(lambda reader=reader: reader(large), 3)
            name = f"{reader.__name__}, 5 million CRSP rows: time over pandas.read_csv"
            detail = f"{ours:.2f} s against {peer:.2f} s, or {plain:.2f} s with codes undeclared"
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
