"""The summary of a two-pass regression: what was estimated, how, and when to doubt it."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..._util.text import date_span, listing
from ..._util.validation import check_bool
from ...base._panel_suspects import suspect_notes
from ...base._summary import (
    TextSummary,
    TextTable,
    build_summary,
    format_number,
    params_table,
    text_table,
)
from .._hac import describe_hac, hac_options
from .._inputs import dropped_notes
from .._shanken import EX_POST_NOTE

_COVARIANCES = {
    "shanken": (
        "Shanken",
        "Standard errors are Shanken's (1992, eq. 11): the residual part of the Fama-MacBeth "
        "variance is scaled by 1 + c for the estimation error in the betas.",
    ),
    "fama-macbeth": (
        "Fama-MacBeth",
        "Standard errors are Fama and MacBeth's, from the per-period estimates. They ignore the "
        "estimation error in the betas, which scales the residual variance by 1 + c.",
    ),
    "robust": (
        "Robust",
        "Standard errors allow for estimated betas and heteroskedasticity (Jagannathan and Wang "
        "1998). They assume that the model prices the assets exactly.",
    ),
    "misspecification-robust": (
        "Misspec.-robust",
        "Standard errors are misspecification-robust: they allow for estimated betas and weights, "
        "heteroskedasticity and true pricing errors (Kan, Robotti and Shanken 2013).",
    ),
    "large-n": (
        "Large-N",
        "Standard errors are from a sandwich across assets, for many assets and few periods. "
        "Residual variances must be constant over time, or the estimates are biased.",
    ),
}
# The share of noise in the betas' spread, and the ratio of assets to periods, that earn a note.
_NOISY_BETAS = 0.1
_CROWDED_GLS = 0.1
_LEVEL = 0.05


def _estimator_name(results: Any) -> str:
    if results.estimator != "mle":
        return results.estimator.capitalize()
    return "MLE" if results.weighting == "gls" else f"{results.weighting.upper()} version of MLE"


def _covariance_note(results: Any) -> str:
    note, options = _COVARIANCES[results.cov_type][1], results.cov_kwds
    if options.get("maxlags"):
        scope = "The factors' part allows" if results.cov_type == "shanken" else "They allow"
        note += f" {scope} for autocorrelation ({describe_hac(**hac_options(options))})."
    if results.cov_type == "shanken" and results.estimator != "two-pass":
        if options.get("use_correction", True):
            note += (
                " Unlike the paper's, they use this estimator's corrected cross-product matrix, "
                "which widens them. For the paper's form, pass cov_kwds={'use_correction': False}."
            )
    elif results.cov_type.endswith("robust") and options.get("use_correction"):
        note += f" They are in the small-sample form, with t({results.df_resid_inference}) tests."
    elif results.cov_type.endswith("robust"):
        note += " In samples of usual length they run short: see cov_kwds={'use_correction': True}."
    if "groups" in options:
        note += f" Residuals may be correlated within {options['groups'].nunique()} groups only."
    elif results.cov_type == "large-n":
        note += " Residuals must be uncorrelated across assets."
    if results.cov_type == "large-n" and not results.ex_post:
        note += " The variance of the factors' means is added."
    return note


def _test_notes(results: Any) -> Iterator[str]:
    if spec := results._spec:
        note = "Prob (spec. test) is for the null that all pricing errors are zero"
        if spec["pvalue"] >= _LEVEL:
            yield " ".join([f"{note}. The model is not rejected at 5%.", *spec["notes"]])
        elif results.cov_type == "misspecification-robust":
            yield f"{note}. The model is rejected at 5%."
        else:
            yield (
                f"{note}. The model is rejected at 5%, and these standard errors assume that it "
                "holds. Compare cov_type='misspecification-robust'."
            )
    else:
        yield (
            "Whether the model holds is not tested here. spec_test() does that, given more periods "
            "than assets and no asset that the others and the factors span."
        )
    if results._rank:
        yield (
            "Prob (rank test) is for the null that the prices are not identified, so a small "
            "value is good."
        )


def model_notes(results: Any, list_assets: bool = True) -> Iterator[str]:
    """Say which prices the errors are for, how prices are restricted, and what was left out."""
    model = results.model
    if results.ex_post:
        note = EX_POST_NOTE
        if 0 in results.bse:
            note += " A price that is its factor's mean is then known exactly."
        yield note
    if model.traded:
        less = " less the zero-beta rate" if model.zero_beta else ""
        yield f"Traded, so priced at the factor's mean{less}: {listing(model.traded, 20)}."
    if model.long_short:
        yield f"Long-short, so priced at the factor's mean: {listing(model.long_short, 20)}."
    if not model.zero_beta:
        yield "The zero-beta rate is fixed at zero, which suits excess returns only."
    yield from dropped_notes(model.dropped_dates, model.dropped_assets if list_assets else ())
    yield from suspect_notes(model._suspects)


def _doubts(results: Any) -> Iterator[str]:
    unidentified = results._rank.get("notes", ())
    yield from unidentified
    if results._noise_share > _NOISY_BETAS and not unidentified:
        noise = f"Estimation error makes up as much as {results._noise_share:.0%} of the spread in"
        if results.estimator == "two-pass":
            yield (
                f"{noise} the betas. That biases two-pass prices, and no standard error corrects "
                "for it. Compare estimator='modified'."
            )
        elif results.cov_type != "large-n" and results.weighting != "gls":
            yield (
                f"{noise} the betas, while these standard errors assume that it is small. With "
                "many assets, compare cov_type='large-n'."
            )
    if results.weighting == "gls" and results.n_assets > _CROWDED_GLS * results.nobs:
        yield (
            f"GLS weights for {results.n_assets} assets are estimated from {results.nobs} periods, "
            "so the standard errors are too small. Compare weighting='wls'."
        )


def _side_by_side(results: Any, names: Sequence[str]) -> TextTable:
    # Fama and MacBeth's errors always count the factors' variation, whatever the fit's do.
    fama_macbeth = results.gammas.cov().to_numpy() / results.nobs
    target = ", ex post" if results.ex_post else ""
    covariances = {"Fama-MacBeth": fama_macbeth, f"Shanken{target}": sum(results._shanken)}
    own = _COVARIANCES[results.cov_type][0]
    if results.cov_type == "fama-macbeth" and results.cov_kwds["maxlags"]:
        own = "FM with HAC"
    covariances.setdefault(own + target, results.cov_params())
    variances = np.column_stack([np.diag(cov) for cov in covariances.values()])
    tvalues = results.params[:, None] / np.sqrt(np.where(variances > 0, variances, np.nan))
    rows = [
        [format_number(price), *(f"{t:.2f}" for t in row)]
        for price, row in zip(results.params, tvalues, strict=True)
    ]
    return text_table(rows, ["coef", *(f"t ({name})" for name in covariances)], names)


def two_pass_summary(
    results: Any,
    yname: str | None,
    xname: Sequence[str] | None,
    title: str | None,
    alpha: float,
    side_by_side: bool,
) -> TextSummary:
    """Assemble the summary of `TwoPassResults`."""
    model = results.model
    table = params_table(results, alpha, xname)
    if check_bool("side_by_side", side_by_side):
        table = _side_by_side(results, model.exog_names if xname is None else xname)
    dates = model._dates[model._used]
    left = [
        ("Dep. Variable", yname or model.endog_names),
        ("Estimator", _estimator_name(results)),
        ("Weighting", results.weighting.upper()),
        ("Covariance Type", results.cov_type),
        ("Prices", "ex post" if results.ex_post else "ex ante"),
        ("Sample", date_span(dates)),
    ]
    right = [
        ("No. Periods", results.nobs),
        ("No. Assets", results.n_assets),
        (f"R-squared ({results.weighting.upper()})", results.rsquared),
        ("Mean abs. error", float(results.pricing_errors.abs().mean())),
        ("Shanken's c", results.eiv_adjustment),
    ]
    for name, test in (("spec.", results._spec), ("rank", results._rank)):
        if test:
            right.append((f"Prob ({name} test)", f"{test['pvalue']:.3f}"))
    notes = [
        _covariance_note(results),
        *model_notes(results),
        *_test_notes(results),
        *_doubts(results),
    ]
    if results.estimator == "mle" and results.weighting != "gls":
        notes.append(
            f"The estimates minimise eq. 12 with {results.weighting.upper()} weights (Theorem 6). "
            "The maximum likelihood estimator of Theorem 3 is that with weighting='gls'."
        )
    title = title or "Two-Pass Cross-Sectional Regression Results"
    return build_summary(title, left, right, [table], notes)
