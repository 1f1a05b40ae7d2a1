"""Results of format 1 that are stored with ``pickle``, and comparisons with all their options.

    python -m tests.promises.pickled

writes the folder format1-pickled. Run it with the first release on the path, and the oldest
supported dependencies. It never replaces a file.
"""

import json
import pickle
from pathlib import Path

import numpy as np
import statsmodels.api as sm

import statsmodels_beta as smb

FOLDER = Path(__file__).with_name("format1-pickled")
ATTRIBUTES = {
    "sorts": ("returns", "betas", "counts", "members"),
    "comparison-defaults": ("table", "losses", "scored"),
    "subperiods": ("betas", "betas_se"),
    "shanken": ("params", "bse"),
    "beta-forecast": ("betas", "betas_se"),
    "test": ("statistic", "pvalue"),
}


def build():
    data = smb.datasets.load_french().loc["1990":"2002"]
    assets, market = data.loc[:, "NoDur":"Chems"], data["MktRF"]
    rolling = smb.RollingBeta(data["Utils"], sm.add_constant(market)).fit()
    betas = smb.estimate_betas(assets, market, window=24).betas["MktRF"]
    return {
        "sorts": smb.sort_portfolios(assets, betas, 2, outliers=(0.1, 4)),
        "comparison-defaults": smb.compare_betas(assets, market, rng=0),
        "subperiods": smb.subperiod_betas(rolling, "1997-01"),
        "shanken": smb.shanken_correction([-0.0629], [0.0318**2], [0.0561], 324, c=0.36),
        "beta-forecast": rolling.forecast_beta(2),
        "test": smb.grs_test(assets, market),
    }


def numbers(name, results):
    """The last three rows of each main attribute."""
    return {
        each: np.atleast_1d(np.asarray(getattr(results, each), dtype=float))[-3:].tolist()
        for each in ATTRIBUTES[name]
    }


if __name__ == "__main__":
    FOLDER.mkdir()
    built = build()
    for name, results in built.items():
        (FOLDER / f"{name}.pkl").write_bytes(pickle.dumps(results))
    lines = [
        f"{json.dumps(name)}: {json.dumps(numbers(name, each))}" for name, each in built.items()
    ]
    (FOLDER / "numbers.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
