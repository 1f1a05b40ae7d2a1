"""How often the 95 % interval of peer_beta holds the group's true beta.

python -m tests.studies.peer_coverage
"""

import numpy as np
import pandas as pd

import statsmodels_beta as smb


def peer_coverage(peers=10, rows=60, correlation=0.4, spread=0.15, average="mean", draws=2000):
    """Return the coverage, and that of the peers' standard deviation over the root of their number.

    The true unlevered betas are normal around 0.8. All returns are t(5), and a shock that the peers
    share gives their residuals the `correlation`.
    """
    rng, hits = np.random.default_rng(0), []
    for _ in range(draws):
        debt = rng.uniform(0, 1, peers)
        betas = rng.normal(0.8, spread, peers) * (1 + 0.75 * debt)
        market, shock = rng.standard_t(5, (2, rows, 1))
        noise = correlation**0.5 * shock + (1 - correlation) ** 0.5 * rng.standard_t(
            5, (rows, peers)
        )
        returns = 0.02 * betas * market + 0.03 * noise
        res = smb.peer_beta(returns, 0.02 * market, debt, 0.25, average=average)
        lower, upper = res.conf_int()
        naive = abs(res.unlevered - 0.8) < 1.96 * res.peers["unlevered"].sem()
        hits.append({"coverage": lower < 0.8 < upper, "naive": naive})
    return pd.DataFrame(hits).mean()


if __name__ == "__main__":
    for change in [
        {},
        {"average": "median"},
        {"correlation": 0},
        {"correlation": 0.7},
        {"spread": 0},
        {"spread": 0.4},
        {"peers": 4},
        {"peers": 30},
        {"rows": 260},
    ]:
        print(change, peer_coverage(**change).round(3).to_dict(), flush=True)
