"""Groenewold and Fraser's recipe for the Kalman beta's parameters (their section 3.3)."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, stats
from statsmodels.regression.linear_model import OLS

from ..._util.validation import check_choice, check_int, check_number
from ...inputs._convert import check_full_rank
from ...inputs._sample import Sample
from .._window import Window
from ._filter import Filter
from ._parameters import MAX_RHO, Parameters, Specification


class Calibration(NamedTuple):
    """The parameters, and the rows to filter, which begin at `first_row` of the sample.

    That row is the last of the starting ones. It stays as a gap that holds the starting values, so
    that the next row gets them through one step of eq. 2.
    """

    values: Parameters
    rows: Filter
    first_row: int

    def loglike(self, rho: float) -> float:
        """Return the log-likelihood at another rho."""
        return float(self.rows.run(replace(self.values, rho=np.array([rho]))).llf_obs.sum())

    def best_rho(self, positive: bool) -> float:
        """Search a grid, since there are several peaks, and refine its best point."""
        grid = np.tanh(np.arange(0 if positive else -40, 41) / 40 * np.arctanh(MAX_RHO))
        best = int(np.argmax([self.loglike(rho) for rho in grid]))
        bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
        refined = optimize.minimize_scalar(
            lambda rho: -self.loglike(rho), bounds=bounds, options={"xatol": 1e-9}
        )
        return max(grid[best], refined.x, key=self.loglike)

    def rho_pvalue(self, positive: bool) -> float:
        """Test rho = 0 by the likelihood ratio, which on a boundary is zero half of the time."""
        ratio = 2 * (self.loglike(self.values.rho[0]) - self.loglike(0.0))
        return float(stats.chi2.sf(ratio, 1)) / (2 if positive and ratio > 0 else 1)


def _shock_variance(sample: Sample, column: int, initial_nobs: int, source: str) -> float:
    """Return the error variance of an AR(1) fitted to the recursive or rolling betas."""
    if source == "recursive":
        window = Window.expanding(len(sample.y), initial_nobs)
    else:
        window = Window.rolling(sample.calendar, sample.x.shape[1], initial_nobs, None)
    betas = window.paths(sample.y[:, None].copy(), sample.x, sample.constant).params[column, :, 0]
    pairs = sample.complete[1:] & ~np.isnan(betas[1:] + betas[:-1])
    if pairs.sum() < 3:
        raise ValueError(f"The gaps leave too few {source} betas. Pass a larger initial_nobs.")
    return OLS(betas[1:][pairs], np.vander(betas[:-1][pairs], 2)).fit().scale


def calibration(
    spec: Specification, sample: Sample, initial_nobs: int, source: str, rho: Any = None
) -> Calibration:
    """Apply the recipe to a sample, with options that `calibrate` has checked."""
    (column,), starting = spec.varying, np.flatnonzero(sample.complete)[:initial_nobs]
    first, row = OLS(sample.y[starting], sample.x[starting]).fit(), int(starting[-1])
    start = first.params[[column]], first.cov_params()[np.ix_([column], [column])]
    shock = _shock_variance(sample, column, initial_nobs, source)
    values = Parameters(sample.ols_params, np.zeros(1), np.array([shock]), first.scale)
    rows = Filter(spec, np.r_[np.nan, sample.y[row + 1 :]], sample.x[row:], start)
    if rho is None or rho == "positive":
        rho = Calibration(values, rows, row).best_rho(positive=rho == "positive")
    return Calibration(replace(values, rho=np.array([rho])), rows, row)


def calibrate(model: Any, initial_nobs: int, source: str, rho: Any, cov_type: str) -> Any:
    """Carry out ``KalmanBeta.fit_calibrated``."""
    check_choice("source", source, ("recursive", "rolling"))
    if model.dynamics != "ar1" or model.k_states != 1 or model._fixed_params:
        raise ValueError(
            "fit_calibrated needs dynamics='ar1', one varying coefficient and no fixed parameters. "
            "Choose the coefficient with varying=, fix rho with rho=, or use fit."
        )
    is_given = rho is not None and not isinstance(rho, str)
    if rho is not None:
        rho = (
            check_number("rho", rho, -1, 1) if is_given else check_choice("rho", rho, ["positive"])
        )
    sample, initial_nobs = model._sample, check_int("initial_nobs", initial_nobs, model.k_exog + 1)
    sample.require_rows(initial_nobs + 10, "Pass a longer sample or a lower initial_nobs.")
    check_full_rank(sample.used.x[:initial_nobs], sample.x_names, f"the first {initial_nobs} rows")
    options = {"initial_nobs": initial_nobs, "source": source, "rho": rho}
    recipe = calibration(model._spec, sample, **options)

    rest = replace(sample.take(slice(recipe.first_row, None)), y=recipe.rows.y)
    filtered, params = model._on(rest, recipe.rows.state), model._spec.pack(recipe.values)
    filtered._whole = sample
    held = dict(zip(model.param_names, params, strict=True))
    if not is_given:
        del held[f"rho.{model.varying[0]}"]
    with filtered.fix_params(held):
        wrapper = filtered._smooth(params, includes_fixed=True, cov_type=cov_type)

    results = wrapper._results
    results._calibration = options
    # The values that the filter holds fixed come from the data too.
    results.df_model = len(params) - 1 if is_given else len(params)
    results.df_resid = results.nobs_effective - results.df_model
    results._rho_pvalue = None if is_given else recipe.rho_pvalue(positive=rho == "positive")
    results._ols_cov = OLS(sample.used.y, sample.used.x).fit().cov_params()
    results._origin = (
        f"Calibrated as in Groenewold and Fraser (1999): the first {initial_nobs} rows give the "
        f"start and sigma2, full-sample OLS the coefficients, and {source} betas the shock's "
        f"variance. {'rho is given' if is_given else 'Only rho maximises the likelihood'}. The "
        "statistics are those of the later rows, and AIC and BIC count every value that came from "
        "the data."
    )
    return wrapper
