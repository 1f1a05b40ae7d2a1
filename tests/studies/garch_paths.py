"""How far is the Kalman path from the true beta, with and without a model of the noise?

python -m tests.studies.garch_paths
"""

from functools import partial

import numpy as np

import statsmodels_beta as smb

from .moving_betas import daily_garch_t, daily_normal, true_beta

ROWS = 1500
MODELS = {
    "Plain": {},
    "GARCH": {"volatility": "garch"},
    "t": {"errors": "t"},
    "GARCH and t": {"volatility": "garch", "errors": "t"},
}
# The market and the noise, and the standard deviation of an AR(1) beta with rho = 0.99.
DESIGNS = {
    "GARCH-t noise, the market's volatility": (daily_garch_t, 0.3),
    "GARCH-t noise, its own volatility": (partial(daily_garch_t, shared=False), 0.3),
    "GARCH-t noise, constant beta": (daily_garch_t, 0),
    "Normal noise": (daily_normal, 0.3),
}


def path_errors(design, draws, models=MODELS):
    """Each model's root mean squared error, over all dates and samples."""
    (simulate, spread), rng = DESIGNS[design], np.random.default_rng(13)
    squares = {name: [] for name in models}
    for _ in range(draws):
        (market, noise), beta = simulate(rng, ROWS), true_beta(rng, ROWS, 0.99, spread)
        x = np.column_stack([np.ones(ROWS), market])
        for name in models:
            res = smb.KalmanBeta(beta * market + noise, x, **MODELS[name]).fit(cov_type="none")
            squares[name].append(np.mean((res.betas["x1"] - beta) ** 2))
    return {name: np.sqrt(np.mean(values)) for name, values in squares.items()}


if __name__ == "__main__":
    for design in DESIGNS:
        cells = [f"{error:.3f}" for error in path_errors(design, 150).values()]
        print(f'   "{design}", {", ".join(cells)}', flush=True)
