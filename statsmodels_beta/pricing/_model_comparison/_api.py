"""Check that some models can be compared, and test each pair of them."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._util.text import date_span, listing
from ..._util.typing import BoolArray, FloatArray
from ..._util.validation import check_choice, check_names
from ...inputs._dates import same_labels
from ...inputs._long import require_data
from ...inputs._match import by_date
from .._hac import check_hac, describe_hac, hac_options, long_run_cov, with_gaps
from .._results import PriceResultsWrapper
from ..two_pass import TwoPassCSR
from ..two_pass._first_pass import check_factors
from ._results import ModelComparison
from ._rsquared import CrossSection, RsquaredCriterion
from ._sharpe import SharpeCriterion

_CRITERIA = ("rsquared", "sharpe")
_CROWDED = 0.25  # The ratio of assets to periods that earns a note.


class _Factors(NamedTuple):
    """Each model's factors, on the dates that they have in common."""

    by_model: dict[Any, FloatArray]
    dates: pd.Index
    used: BoolArray  # Marks those dates among all periods, so that lags span the gaps.


def _named(models: Any) -> dict[Any, Any]:
    if not isinstance(models, Mapping | list | tuple):
        raise TypeError(f"models must be a dict of models by name, not {type(models).__name__}.")
    if len(models) < 2:
        raise ValueError(f"models must hold at least two models to compare, not {len(models)}.")
    if isinstance(models, Mapping):
        return dict(models)
    return {f"model {position}": model for position, model in enumerate(models, 1)}


def _two_pass_model(name: Any, given: Any) -> TwoPassCSR | None:
    """Return the model behind a fit, or None for a table of factors."""
    model = given.model if isinstance(given, PriceResultsWrapper) else given
    if isinstance(model, TwoPassCSR):
        require_data(model)
        return model
    if hasattr(model, "fit") or hasattr(model, "summary"):
        raise TypeError(
            f"Model {name!r} must be a TwoPassCSR, its results or a table of factors, not "
            f"{type(model).__name__}."
        )
    return None


def _difference(first: pd.Index, second: pd.Index) -> str:
    only = first[~first.isin(second)].astype(object).append(second[~second.isin(first)])
    return f"only one of them has {listing(only, 3)}"


def _factors_of_models(models: Mapping[Any, TwoPassCSR]) -> _Factors:
    (lead_name, lead), *others = models.items()
    dates = lead._dates[lead._used]
    for name, model in others:
        if not same_labels(own := model._dates[model._used], dates):
            raise ValueError(
                f"Models {lead_name!r} and {name!r} use different dates: "
                f"{_difference(dates, own)}. Fit them to the same dates."
            )
    return _Factors({name: model.exog for name, model in models.items()}, dates, lead._used)


def _factors_of_tables(tables: Mapping[Any, Any]) -> _Factors:
    labelled = {f"model {name!r}": table for name, table in tables.items()}
    matched = by_date(labelled, "x" * len(tables))
    for label, table in zip(labelled, matched, strict=True):
        frame = table.frame(copy=False)
        if (gaps := frame.isna().any(axis=1)).any():
            raise ValueError(
                f"The factors of {label} have NaN at {listing(frame.index[gaps])}. Drop those "
                "dates from every model."
            )
        check_factors(frame)
    calendar = matched[0].calendar
    used = calendar.filled().given
    return _Factors(
        {name: table.values for name, table in zip(tables, matched, strict=True)},
        calendar.labels,
        np.ones(len(calendar), dtype=bool) if used is None else used,
    )


def _cross_section(models: Mapping[Any, TwoPassCSR], weighting: str) -> CrossSection:
    """Return what the models have in common, which must be all but their factors."""
    (lead_name, lead), *others = models.items()
    if any(np.isnan(model.endog).any() for model in models.values()):
        raise ValueError(
            "A comparison by R-squared needs a balanced panel. Use portfolios as test assets, or "
            "compare traded factors with by='sharpe'."
        )
    for name, model in others:
        pair = f"Models {lead_name!r} and {name!r}"
        order = model._assets.get_indexer(lead._assets)
        if len(model._assets) != len(order) or (order < 0).any():
            raise ValueError(
                f"{pair} use different assets: {_difference(lead._assets, model._assets)}. An "
                "R-squared can be compared on the same assets only."
            )
        if not np.allclose(model.endog[:, order], lead.endog, rtol=1e-9, atol=1e-12):
            raise ValueError(f"{pair} have different returns. Fit them to the same returns.")
        exact = model.characteristics.to_numpy()[order]
        if model.zero_beta != lead.zero_beta or not np.array_equal(exact, lead.characteristics):
            raise ValueError(f"{pair} must have the same zero_beta and the same characteristics.")
    return CrossSection(lead.endog, lead._assets, lead.characteristics, lead.zero_beta, weighting)


def _common(name: str, options: Sequence[Any], default: Any) -> Any:
    """Return the option that all fits have, or the default if there are no fits."""
    if any(option != options[0] for option in options):
        raise ValueError(f"The fits differ in {name}. Refit them alike, or pass {name}=.")
    return options[0] if options else default


def _default_criteria(models: Mapping[Any, TwoPassCSR]) -> Sequence[str]:
    if not models:
        return ["sharpe"]
    traded = (len(m.traded) + len(m.long_short) == len(m._factors) for m in models.values())
    return _CRITERIA if all(traded) else ["rsquared"]


def compare_models(
    models: Mapping[Any, Any] | Sequence[Any],
    by: str | Sequence[str] | None = None,
    *,
    weighting: str | None = None,
    cov_kwds: Mapping[str, Any] | None = None,
) -> ModelComparison:
    """Test, for each pair of factor models, whether one fits better than the other.

    Parameters
    ----------
    models : dict or list
        The models by name: results of `TwoPassCSR.fit`, or the models themselves, all on the same
        dates and assets. For ``by="sharpe"``, which needs no test assets, each may instead be a
        table of dates x factors.
    by : {"rsquared", "sharpe"} or list of both, optional
        Compare the cross-sectional R-squared, or the factors' highest squared Sharpe ratio, for
        which every factor must be an excess return. By default fits are compared by R-squared,
        and by both if all their factors are named as `traded` or `long_short`.
    weighting : {"ols", "gls"}, optional
        The weighting of the R-squared. By default that of the fits, or else "ols".
    cov_kwds : dict, optional
        ``maxlags`` and ``kernel``, to allow for autocorrelation. By default those of the fits.

    Returns
    -------
    ModelComparison
        One table, with a row for each criterion and pair.

    See Also
    --------
    TwoPassCSR : Estimates one model.
    grs_test : Tests whether traded factors price a set of assets.

    Notes
    -----
    Whether two models are nested is read from the factors' values, not from their names. The
    tests allow both models to be wrong. Each p-value is for one pair: with many models, some
    will be small by chance.

    References
    ----------
    Kan, R., Robotti, C. and Shanken, J. (2013). Pricing model performance and the two-pass
    cross-sectional regression methodology. Journal of Finance 68.

    Barillas, F., Kan, R., Robotti, C. and Shanken, J. (2020). Model comparison with Sharpe
    ratios. Journal of Financial and Quantitative Analysis 55.

    Examples
    --------
    >>> import statsmodels_beta as smb
    >>> data = smb.datasets.load_french()
    >>> excess = data.loc[:, "S1V1":"S5M5"].sub(data["RF"], axis=0)
    >>> value = smb.TwoPassCSR(excess, data[["MktRF", "SMB", "HML"]]).fit()
    >>> momentum = smb.TwoPassCSR(excess, data[["MktRF", "SMB", "Mom"]]).fit()
    >>> table = smb.compare_models({"value": value, "momentum": momentum}).table
    >>> table[["difference", "std_err", "pvalue"]].round(3).to_numpy().tolist()
    [[-0.242, 0.124, 0.052]]
    """
    given = _named(models)
    two_pass = {
        name: model for name in given if (model := _two_pass_model(name, given[name])) is not None
    }
    by = _default_criteria(two_pass) if by is None else check_names("by", by, _CRITERIA)
    if not by:
        raise ValueError("by is empty. Name 'rsquared', 'sharpe' or both.")
    if len(two_pass) < len(given) and (two_pass or "rsquared" in by):
        raise TypeError(
            "models must all be TwoPassCSR fits, or with by='sharpe' all be tables of factors."
        )
    factors = _factors_of_models(two_pass) if two_pass else _factors_of_tables(given)
    fits = [fit for fit in given.values() if isinstance(fit, PriceResultsWrapper)]
    if cov_kwds is None:
        no_lags = check_hac(None, 1)
        cov_kwds = _common("cov_kwds", [hac_options(f.cov_kwds) or no_lags for f in fits], None)
    hac = check_hac(cov_kwds, len(factors.dates))

    def mean_cov(series: FloatArray) -> FloatArray:
        return long_run_cov(with_gaps(series, factors.used), **hac) / len(series)

    left: list[tuple[str, object]] = [("Sample", date_span(factors.dates))]
    right, notes = [("No. Periods", len(factors.dates))], []
    criteria: dict[str, dict[Any, Any]] = {}
    if "rsquared" in by:
        weighting = weighting or _common("weighting", [fit.weighting for fit in fits], "ols")
        section = _cross_section(two_pass, check_choice("weighting", weighting, ("ols", "gls")))
        criteria["rsquared"] = {
            name: RsquaredCriterion(section, values, mean_cov)
            for name, values in factors.by_model.items()
        }
        left.append(("Weighting", section.weighting.upper()))
        right.append(("No. Assets", len(section.assets)))
        if len(section.assets) > _CROWDED * len(factors.dates):
            notes.append("The R2 tests need many more periods than assets, so they are rough here.")
        restricted = any(model.traded or model.long_short for model in two_pass.values())
        if restricted or any(getattr(fit, "estimator", None) != "two-pass" for fit in fits):
            notes.append(
                "R2 is that of the plain two-pass regression with every price free, so it may "
                "differ from the fits' own."
            )
    if "sharpe" in by:
        criteria["sharpe"] = {
            name: SharpeCriterion(values, mean_cov) for name, values in factors.by_model.items()
        }
    if hac["maxlags"]:
        notes.append(f"All tests but GRS allow for autocorrelation ({describe_hac(**hac)}).")
    return ModelComparison(*_tables(criteria), left, right, tuple(notes))


def _tables(criteria: Mapping[str, Mapping[Any, Any]]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the test of each pair, and each model's value."""
    rows = {
        (criterion, a, b): {
            "difference": first.value - second.value,
            **first.test(second)._asdict(),
        }
        for criterion, models in criteria.items()
        for (a, first), (b, second) in combinations(models.items(), 2)
    }
    index = pd.MultiIndex.from_tuples(rows, names=["criterion", "first", "second"])
    values = {
        criterion: {name: model.value for name, model in models.items()}
        for criterion, models in criteria.items()
    }
    return pd.DataFrame(list(rows.values()), index), pd.DataFrame(values)
