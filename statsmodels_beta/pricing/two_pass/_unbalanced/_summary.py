"""The summary of a fit to an unbalanced panel."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...._util.text import date_span, listing
from ....base._summary import TextSummary, build_summary, params_table
from ..._hac import describe_hac
from .._summary import model_notes
from ._fit import cov_type_by_date

_ESTIMATORS = {
    "two-pass": ("Two-pass", "Stocks have equal weights, and nothing corrects the betas' noise."),
    "modified": (
        "Modified",
        "Each stock counts by its number of returns, and the estimation error in its betas is "
        "subtracted (Shanken 1992, Theorem 5, with a heteroskedasticity-robust correction).",
    ),
    "gos": (
        "GOS",
        "The estimator of Gagliardini, Ossola and Scaillet (2016) removes the bias from the betas' "
        "noise to first order only. With short lives, such as a median of six years of months, a "
        "bias remains and its ex post intervals miss far too often. Compare estimator='modified'.",
    ),
    "iv": (
        "IV",
        "Each date's cross-section takes betas from the odd dates as instruments for those from "
        "the even ones, or the reverse (Jegadeesh, Noh, Pukthuanthong, Roll and Wang 2019).",
    ),
}
#: Errors by date this many times as large as those by stock show that stocks move together.
_RELATED_STOCKS = 1.3
#: Among at least so many stocks, one with this share of the variance is named.
_MANY_STOCKS, _DOMINANT = 200, 0.25


def _covariance_note(results: Any) -> str:
    options = results.cov_kwds
    if results.cov_type != "large-n":
        note = (
            "Standard errors come from the variation over dates, so residuals may be "
            "heteroskedastic and correlated across stocks."
        )
        if options["maxlags"]:
            note += f" They allow for autocorrelation ({describe_hac(**options)})."
        return note
    unrelated = f"{options['groups'].nunique()} groups" if "groups" in options else "stocks"
    note = f"Standard errors take the residuals to be uncorrelated across {unrelated}."
    if not results.ex_post:
        note += " The variance of the factors' means is added."
    ratio = np.max(results._se_by_date / np.where(results.bse > 0, results.bse, np.inf))
    if ratio > _RELATED_STOCKS:
        other = cov_type_by_date(results.estimator)
        note += (
            f" The data speak against that: cov_type={other!r}, which lets all stocks move "
            f"together, gives errors up to {ratio:.1f} times as large."
        )
    return note


def _sample_notes(results: Any) -> Iterator[str]:
    for reason, stocks in results.excluded.groupby(results.excluded):
        yield f"Stocks left out, {reason} ({len(stocks)}): {listing(stocks.index)}."
    if results.gammas is not None:
        empty = results.gammas.index[results.gammas.isna().all(axis=1)]
        empty = empty.difference(results.model.dropped_dates)
        if len(empty):
            yield f"Dates with too few stocks for a cross-section ({len(empty)}): {listing(empty)}."
    stock, share = results._most_influential
    if share > _DOMINANT and results.n_assets >= _MANY_STOCKS:
        yield (
            f"One stock, {listing([stock])}, gives {share:.0%} of the variance across stocks of an "
            "estimate. Check its returns for bad prices."
        )


def unbalanced_summary(
    results: Any, yname: str | None, xname: Sequence[str] | None, title: str | None, alpha: float
) -> TextSummary:
    """Assemble the summary of `UnbalancedResults`."""
    model = results.model
    name, method = _ESTIMATORS[results.estimator]
    left = [
        ("Dep. Variable", yname or model.endog_names),
        ("Estimator", name),
        ("Covariance Type", results.cov_type),
        ("Prices", "ex post" if results.ex_post else "ex ante"),
        ("Sample", date_span(model._dates[model._used])),
    ]
    right = [
        ("No. Periods", results.nobs),
        ("No. Assets", results.n_assets),
        ("Assets Left Out", len(results.excluded)),
        ("Median Life", f"{results.asset_nobs.median():.0f} periods"),
        ("Noise in Betas", f"{results._noise_share:.0%}"),
    ]
    notes = [
        *results._doubts,
        f"{method} Noise in Betas is the share of their spread that is estimation error.",
        _covariance_note(results),
        *model_notes(results, list_assets=False),
        *_sample_notes(results),
    ]
    title = title or "Two-Pass Regression on an Unbalanced Panel"
    return build_summary(title, left, right, [params_table(results, alpha, xname)], notes)
