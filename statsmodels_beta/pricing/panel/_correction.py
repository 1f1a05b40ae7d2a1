"""Shanken's correction for cross-sections whose betas were estimated elsewhere."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from ..._util.text import listing
from ..._util.validation import check_int, check_keys, check_names
from ...inputs._convert import check_full_rank
from ...inputs._match import on_periods
from ...inputs._suspect import warn_if_suspect
from .._hac import HAC_KEYS, check_hac, describe_hac, hac_options, long_run_cov
from .._shanken import (
    EX_POST_NOTE,
    VarianceParts,
    check_factor_lags,
    eiv_adjustment,
    negative_residual_note,
    rolling_discount,
    shanken_parts,
)
from ._inputs import find_beta, with_absent_periods
from ._means import Means


def check_shanken(
    cov_kwds: Mapping[str, Any] | None, gammas: pd.DataFrame, slopes: Sequence[str]
) -> dict[str, Any]:
    """Check `cov_kwds`, and return it with the factors as a frame of periods x beta regressors."""
    options = check_keys("cov_kwds", cov_kwds, ["factors", "window", "refit", *HAC_KEYS])
    if "factors" not in options:
        raise ValueError(
            "cov_type='shanken' needs the returns of the factors behind the betas, by period and "
            "named as the regressors: cov_kwds={'factors': {'beta': market}}."
        )
    used = gammas.notna().any(axis=1).to_numpy()
    factors = on_periods(options["factors"], "cov_kwds['factors']", gammas, used)
    names = [str(name) for name in factors.columns]
    if len(names) == 1 and names[0] not in slopes and not isinstance(options["factors"], Mapping):
        names = [find_beta(None, slopes, "Give the factor the name of its beta.")]
    factors.columns = check_names("cov_kwds['factors']", names, slopes)
    if (lacking := gammas[names].isna().any(axis=1).to_numpy() & used).any():
        raise ValueError(
            f"Shanken's correction needs the prices of {listing(names)} in every period used, but "
            f"{listing(gammas.index[lacking])} cannot estimate them all. Drop those periods."
        )
    values = np.column_stack([np.ones(used.sum()), factors[used]])
    check_full_rank(values, ["const", *names], "cov_kwds['factors']")
    prices = [f"the price of {name}" for name in names]  # Each period's moves with its factor.
    sources = [f"the factor of {name}" for name in names]
    warn_if_suspect(gammas[names].to_numpy(), factors.to_numpy(), prices, sources, gammas.index)

    hac = check_hac({key: options[key] for key in HAC_KEYS if key in options}, used.sum())
    checked = {"factors": factors, **hac}
    if "window" in options:
        checked["refit"] = check_int("cov_kwds['refit']", options.get("refit", 1), 1)
        checked["window"] = check_int("cov_kwds['window']", options["window"], checked["refit"])
    elif "refit" in options:
        raise ValueError("cov_kwds has 'refit' but no 'window'. Add the betas' window, in periods.")
    return checked


class Correction(NamedTuple):
    """Shanken's (1992) eq. 11 over T, the c or c* in it, and notes for the summary."""

    parts: VarianceParts
    c: float
    notes: list[str]


def shanken_cov(
    means: Means, names: pd.Index, options: Mapping[str, Any], ex_post: bool = False
) -> Correction:
    """Correct the covariance of the means, given the options that `check_shanken` returns."""
    factors = with_absent_periods(options["factors"].to_numpy(), options["factors"].index)
    positions = names.get_indexer(options["factors"].columns)
    nobs = int(means.nperiods.max())
    factor_cov = long_run_cov(factors, ddof=1)
    c = eiv_adjustment(means.params[positions], factor_cov)
    notes = [
        f"Standard errors follow Shanken (1992, eq. 11), with {listing(names[positions], 20)} as "
        "estimated betas."
    ]
    if "window" in options:
        window, refit = options["window"], options["refit"]
        discount = rolling_discount(window / refit, max(nobs / refit, 1))
        c *= discount
        notes.append(
            f"Betas are from rolling windows of {window} periods, moved on {refit} at a time: "
            f"c* = {discount:.3f} c."
        )
    hac = hac_options(options)
    check_factor_lags(hac["maxlags"], ex_post)
    if ex_post:
        notes.append(EX_POST_NOTE)
    if hac["maxlags"]:
        notes.append(f"The variance of the factors' means is HAC ({describe_hac(**hac)}).")
    long_run = long_run_cov(factors, **hac, ddof=1)
    parts = shanken_parts(
        nobs * means.cov, factor_cov, positions, c, nobs, long_run=long_run, ex_post=ex_post
    )
    if note := negative_residual_note(parts, list(names)):
        if np.diag(parts.total).min() <= 0:
            raise ValueError(f"Shanken's correction gives a negative variance. {note}")
        warnings.warn(note, ValueWarning, stacklevel=4)
        notes.append(note)
    return Correction(parts, c, notes)
