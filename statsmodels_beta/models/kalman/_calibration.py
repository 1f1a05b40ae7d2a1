"""Groenewold and Fraser's recipe for the Kalman beta's parameters (their section 3.3)."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import optimize
from statsmodels.regression.linear_model import OLS

from ..._util.validation import check_choice, check_int
from ...inputs._convert import check_full_rank
from .._window import Window
from ._parameters import MAX_RHO, Parameters


def calibrate(model: Any, initial_nobs: int, source: str, cov_type: str) -> Any:
    """Carry out ``KalmanBeta.fit_calibrated``."""
    check_choice("source", source, ("recursive", "rolling"))
    if model.dynamics != "ar1" or model.k_states != 1 or model._fixed_params:
        raise ValueError(
            "fit_calibrated needs dynamics='ar1', one varying coefficient and no fixed parameters. "
            "Choose the coefficient with varying=, or use fit."
        )
    sample, (column,) = model._sample, model._varying
    initial_nobs = check_int("initial_nobs", initial_nobs, model.k_exog + 1)
    sample.require_rows(initial_nobs + 10, "Pass a longer sample or a lower initial_nobs.")
    rows = np.flatnonzero(sample.complete)[:initial_nobs]
    check_full_rank(sample.x[rows], sample.x_names, f"the first {initial_nobs} rows")
    first = OLS(sample.y[rows], sample.x[rows]).fit()

    if source == "recursive":
        window = Window.expanding(len(sample.y), initial_nobs)
    else:
        window = Window.rolling(sample.calendar, model.k_exog, initial_nobs, None)
    betas = window.paths(sample.y[:, None].copy(), sample.x, sample.constant)[0][column, :, 0]
    pairs = sample.complete[1:] & ~np.isnan(betas[1:] + betas[:-1])
    if pairs.sum() < 3:
        raise ValueError(f"The gaps leave too few {source} betas. Pass a larger initial_nobs.")
    shock = OLS(betas[1:][pairs], np.vander(betas[:-1][pairs], 2)).fit().scale

    # The last starting row stays as a gap that holds the starting values, so that the first
    # filtered row gets them through one step of eq. 2.
    rest = sample.take(slice(rows[-1], None))
    start = first.params[[column]], first.cov_params()[np.ix_([column], [column])]
    filtered = model._on(replace(rest, y=np.r_[np.nan, rest.y[1:]]), start)
    filtered._whole = sample

    def params(rho: float) -> Any:
        return model._spec.pack(
            Parameters(sample.ols_params, np.array([rho]), np.array([shock]), first.scale)
        )

    def depth(rho: float) -> float:
        return -filtered.loglike(params(rho))

    grid = np.tanh(np.linspace(-1, 1, 81) * np.arctanh(MAX_RHO))
    lowest = int(np.argmin([depth(rho) for rho in grid]))
    bounds = grid[max(lowest - 1, 0)], grid[min(lowest + 1, len(grid) - 1)]
    refined = optimize.minimize_scalar(depth, bounds=bounds, options={"xatol": 1e-9}).x
    best = params(min(grid[lowest], refined, key=depth))

    given = dict(zip(model.param_names, best, strict=True))
    del given[f"rho.{model.varying[0]}"]
    with filtered.fix_params(given):
        results = filtered.smooth(best, includes_fixed=True, cov_type=cov_type)
    results._results._calibration = {"initial_nobs": initial_nobs, "source": source}
    results._results._ols_cov = OLS(sample.used.y, sample.used.x).fit().cov_params()
    results._results._origin = (
        f"Calibrated as in Groenewold and Fraser (1999): the first {initial_nobs} rows give the "
        f"start and sigma2, full-sample OLS the coefficients, and {source} betas the shock's "
        "variance. Only rho maximises the likelihood."
    )
    return results
