"""What the summary of `KalmanBeta` says beside its tables."""

from typing import Any

import numpy as np

from ..._util.text import listing
from ...base._summary import Facts
from .._constancy import clustering_pvalue
from ._information import COV_TYPES, noise_vanishes
from ._parameters import MAX_RHO

# Below this rho, half of a move of beta is gone in about three rows.
LOW_RHO = 0.8
_FEWEST_TO_TEST = 20


def summary_facts(results: Any) -> tuple[Facts, Facts]:
    """Return the entries at the left and at the right of the summary's head."""
    model = results.model
    left = [("No. Observations", results.nobs_effective), ("Dynamics", model.dynamics)]
    if not model._spec.plain:
        left += [("Volatility", model.volatility), ("Errors", model.errors)]
    left.append(("Covariance Type", results.cov_type))
    right = [("Log-Likelihood", results.llf), ("AIC", results.aic), ("BIC", results.bic)]
    if results._rho_pvalue is not None:
        right.append(("Prob(LR, rho = 0)", results._rho_pvalue))
    if results.nobs_effective >= _FEWEST_TO_TEST:
        pvalue = results.test_serial_correlation(None, lags=1)[0, 1, 0]
        right.append(("Prob(Ljung-Box, 1 lag)", pvalue))
        if model.errors == "normal":
            right.append(("Prob(Jarque-Bera)", results.test_normality(None)[0, 1]))
    return left, [(label, f"{value:.3f}") for label, value in right]


def _boundary_notes(results: Any) -> list[str]:
    model, values, notes = results.model, results._values, []
    for name, rho, shock in zip(model.varying, values.rho, values.shock, strict=True):
        rho_free = model.dynamics == "ar1" and f"rho.{name}" not in results.fixed_params
        if shock == 0:
            notes.append(f"sigma2.{name} is zero: this coefficient does not move.")
            if rho_free:
                notes[-1] += f" rho.{name} is then not identified, and is shown as 0."
        elif rho_free and abs(abs(rho) - MAX_RHO) < 1e-9:
            notes.append(f"rho.{name} is at the limit of the search.")
            if rho > 0:
                notes[-1] += " Consider dynamics='random-walk'."
    noise = model._spec.noise_name
    if noise not in results.fixed_params and noise_vanishes(model._filter, values):
        notes.append(f"{noise} is all but zero: the moving coefficients take up all the noise.")
    if results.cov_type != "none" and np.isnan(results.bse[results._information.estimated]).any():
        notes.append("The information is singular: the variances cannot be told apart.")
    return notes


def _noise_notes(results: Any) -> list[str]:
    """Explain the model of the noise, or warn where the lack of one seems to shape the path."""
    model, values, notes = results.model, results._values, []
    if first := model._spec.first_step_names:
        notes.append(
            f"Fitted first, to the OLS residuals: {listing(first)}. The standard errors of these "
            "are a sandwich, or nan on a bound, and the others take them as known."
        )
    if model.volatility == "garch":
        notes.append(
            "The residuals' variance is omega + arch * the last square + garch * the last "
            "variance. noise_share of it is noise, and the rest comes from beta's moves."
        )
        return notes
    fleeting = [
        f"rho.{name}"
        for name, rho, shock in zip(model.varying, values.rho, values.shock, strict=True)
        if shock > 0 and rho < LOW_RHO and f"rho.{name}" not in results.fixed_params
    ]
    testable = results.nobs_effective >= _FEWEST_TO_TEST and model._start is None
    if fleeting and testable and (pvalue := clustering_pvalue(model._sample)) < 0.05:
        notes.append(
            f"This path may be volatility mistaken for beta: {listing(fleeting)} is low, and "
            f"large residuals cluster (p = {pvalue:.3f}). Refit with volatility='garch' and "
            "errors='t'."
        )
    return notes


def summary_notes(results: Any) -> list[str]:
    """Return the notes under the summary's tables."""
    model, values = results.model, results._values
    notes = [results._origin] if results._origin else []
    if results._calibration is not None:
        notes.append(
            "No standard errors are shown. The likelihood is often almost flat in rho, so that its "
            "curvature at the peak would mislead."
        )
    else:
        source = COV_TYPES.get(results.cov_type, results.cov_type)
        notes.append(f"Standard errors come from {source}.")
        if results.fixed_params:
            notes.append(f"Fixed, so without standard errors: {listing(results.fixed_params, 20)}.")
    notes += _boundary_notes(results) + _noise_notes(results)
    if model.dynamics == "random-walk":
        notes.append(
            "A random walk has no long-run value. Its likelihood is diffuse, and not "
            "comparable with that of an AR(1) or of OLS."
        )
    if not getattr(results, "mle_retvals", {}).get("converged", True):
        notes.append("The search did not converge.")
    moving = [
        f"sigma2.{name}" for name, v in zip(model.varying, values.shock, strict=True) if v > 0
    ]
    if set(moving) - set(results.fixed_params):
        notes.append(
            "To test whether beta moves use constancy_test(): the z tests of its dynamics "
            "are not valid for that."
        )
    notes.append("The last beta's interval takes rho and the variances as known.")
    if results._why_no_posterior is None:
        notes[-1] += " betas_conf_int(method='posterior') does not."
    return notes
