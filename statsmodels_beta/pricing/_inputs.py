"""What models of many assets need: rules for NaN, data per asset, and many-asset formulas."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._util.text import listing
from .._util.typing import BoolArray, Data, IntArray
from .._util.validation import check_choice
from ..inputs._formula import Formula, signed_terms
from ..inputs._match import labels_by_asset, numbers_by_asset

#: The rules for NaN that leave a balanced panel.
BALANCING = ("raise", "drop", "drop-assets")


def _where(frame: pd.DataFrame, gaps: BoolArray) -> str:
    columns, dates = frame.columns[gaps.any(axis=0)], frame.index[gaps.any(axis=1)]
    return f"NaN in {listing(columns)} at {listing(dates)}"


def usable_panel(
    returns: pd.DataFrame, factors: pd.DataFrame, missing: str, rules: Collection[str] = BALANCING
) -> tuple[BoolArray, BoolArray]:
    """Return which dates and which assets to use under `missing`, which is one of `rules`."""
    check_choice("missing", missing, rules)
    gaps, factor_gaps = np.isnan(returns.to_numpy()), np.isnan(factors.to_numpy())
    if missing == "unbalanced":
        return ~(gaps.all(axis=1) | factor_gaps.any(axis=1)), np.ones(gaps.shape[1], dtype=bool)
    way_out = ""
    if "unbalanced" in rules:
        way_out = (
            " For stocks that list and die, missing='unbalanced' uses each over its own dates."
        )
    # Rows before the first and after the last return of any asset are no part of the sample.
    dates, filled = np.zeros(len(returns), dtype=bool), np.flatnonzero(~gaps.all(axis=1))
    dates[slice(filled[0], filled[-1] + 1) if len(filled) else slice(None)] = True
    if missing == "drop":
        dates = ~(gaps.any(axis=1) | factor_gaps.any(axis=1))
    elif factor_gaps[dates].any():
        raise ValueError(
            f"factors has {_where(factors, factor_gaps)}. Pass missing='drop' to leave out every "
            "incomplete date. Before missing='drop-assets', remove these dates from both inputs."
            + way_out
        )
    assets = ~gaps[dates].any(axis=0)
    if missing == "raise" and not assets.all():
        raise ValueError(
            f"returns has {_where(returns, gaps)}. Every asset is needed at every date: pass "
            f"missing='drop' to leave out those dates ({gaps.any(axis=1).sum()} of {len(dates)}), "
            f"or missing='drop-assets' to leave out those assets ({(~assets).sum()} of "
            f"{len(assets)}).{way_out}"
        )
    return dates, assets


def dropped_notes(dates: Collection[Any], assets: Collection[Any]) -> list[str]:
    """Say what `usable_panel` left out."""
    return [
        f"{kind} left out for missing values ({len(labels)}): {listing(labels)}."
        for kind, labels in (("Dates", dates), ("Assets", assets))
        if len(labels)
    ]


def read_characteristics(data: Data, assets: pd.Index, kept: BoolArray, named: bool) -> Any:
    """Return the characteristics of the `kept` assets. `named` tells if returns had labels."""
    if data is None:
        return pd.DataFrame(np.empty((kept.sum(), 0)), index=assets[kept])
    return numbers_by_asset(data, "characteristics", assets, kept, named=named)


def read_groups(groups: Data, assets: pd.Index, kept: pd.Index, named: bool) -> pd.Series:
    """Return the cluster of each asset in `kept`."""
    name = "cov_kwds['groups']"
    labels = labels_by_asset(groups, name, assets, assets.isin(kept), named=named)
    if labels.hasnans:
        raise ValueError(
            f"{name} is missing for {listing(kept[labels.isna()])}. Give each a group."
        )
    return labels


def group_codes(groups: pd.Series | None, n_free: int) -> IntArray | None:
    """Number the clusters, which must outnumber the free parameters."""
    if groups is None:
        return None
    codes, labels = pd.factorize(groups)
    if len(labels) <= max(n_free, 1):
        raise ValueError(
            f"cov_kwds['groups'] needs more than {max(n_free, 1)} groups here, and has "
            f"{len(labels)}. Use finer groups."
        )
    return codes


def _left_terms(left: str) -> list[str]:
    terms = signed_terms(left)
    if any(sign == "-" for sign, _ in terms):
        raise ValueError(
            "The left side of the formula lists assets with '+'. To subtract, as for an excess "
            "return, write I(A - RF)."
        )
    return [term for _, term in terms]


def _asset(term: str, data: pd.DataFrame, namespace: Mapping[str, Any]) -> Any:
    if term in data:
        return data[term]
    if data.shape[1] > 100:  # Spare the formula a search of every column for every asset.
        data = data.loc[:, [str(column) in term for column in data.columns.to_numpy()]]
    return Formula(f"{term} ~ 1", data, namespace).matrices()[0]


def formula_sides(
    formula: str, data: pd.DataFrame, namespace: Mapping[str, Any]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the assets and the right side of a formula.

    Each asset is evaluated alone, so that its gaps stay its own and thousands of them are cheap.
    """
    left, _, right = formula.partition("~") if isinstance(formula, str) else ("", "", "")
    if not (left.strip() and right.strip()):
        raise ValueError(f"formula must have two sides, as in 'A + B + C ~ mkt', not {formula!r}.")
    assets = [_asset(term, data, namespace) for term in _left_terms(left)]
    filler = "assets"
    while filler in data or filler in right:
        filler += "_"
    padded = pd.concat([data, pd.Series(0.0, data.index, name=filler)], axis=1)
    try:
        factors = Formula(f"{filler} ~{right}", padded, namespace).matrices()[1]
    except ValueError as error:
        raise ValueError(str(error).replace(f"{filler} ~{right}", formula, 1)) from error.__cause__
    return pd.concat(assets, axis=1), factors
