"""What a vendor's numbers mean: codes for missing values, percent, and adjustment factors."""

import numpy as np
import pandas as pd

from ..._util.typing import BoolArray, FloatArray, IntArray
from ...inputs._dated import dated
from ...inputs._suspect import CRSP_CODES, FRENCH_CODES, warn_suspect
from .body import Body
from .fields import is_percent_field, key, keys, says_percent, vendors_of
from .numbers import from_percent, readable_numbers

# The median size above which returns are not decimals, by frequency.
_LARGEST_DECIMALS = {"T": 0.1, "D": 0.1, "W": 0.2}
_BLOCK = 2**18


def _typical_size(values: FloatArray, dates: pd.Index) -> tuple[float, int, bool]:
    """Return the median size of returns, their number, and whether decimals could be so large."""
    sample = values[:, :: max(1, values.shape[1] // 20)]
    sizes = np.abs(sample[~np.isnan(sample)])
    size = float(np.median(sizes)) if len(sizes) else 0.0
    freq = dated(pd.Series(0.0, dates), "the file").freq
    return size, len(sizes), size <= _LARGEST_DECIMALS.get(freq or "", 0.4)


def warn_if_percent(returns: pd.DataFrame) -> None:
    """Warn about numbers that are too large for decimal returns."""
    size, count, plausible = _typical_size(returns.to_numpy(), returns.index)
    if count >= 12 and not plausible:
        warn_suspect(
            f"The values are typically {size:.3g} in size, which is too large for decimal returns. "
            "Pass percent=True if they are percent, or percent=False if they are right. If they "
            "are prices, use smb.read_prices."
        )


def to_prices(body: Body, values: FloatArray, signed: BoolArray | None) -> None:
    """Turn the codes for a missing price into NaN, in place."""
    if signed is not None:
        row, column = np.argwhere(signed)[0]
        raise ValueError(
            f"{body.place(row, body.columns[column])}: a percentage is not a price. Use "
            "smb.read_returns, or name the columns of prices with columns=."
        )
    if body.layout.crsp:
        np.abs(values, out=values)
    for code in (0,) if body.layout.crsp else FRENCH_CODES:
        values[values == code] = np.nan


def adjusted_prices(
    body: Body, values: FloatArray, slots: IntArray, assets: IntArray
) -> FloatArray:
    """Apply the vendor's factors, scaled so that each asset's latest price stays as quoted."""
    prices, adjustment = values[:, 0], np.ones(len(values))
    for factor, power in zip(values[:, 1:].T, body.layout.factors.values(), strict=True):
        factor = np.where(factor > 0, factor, np.nan)
        # Compustat has no total-return factor for a share that never paid a dividend.
        never_given = np.bincount(assets, ~np.isnan(factor)) == 0
        adjustment *= np.where(never_given[assets], 1, factor) ** power
    dated_prices = pd.Series(np.where(np.isnan(prices * adjustment), -1, slots))
    latest = dated_prices.groupby(assets).idxmax().to_numpy()
    return (prices * (adjustment / adjustment[latest][assets]))[:, None]


def _published_in_percent(body: Body) -> bool:
    """Tell whether a factor file is still in the percent that its authors publish."""
    table = body.table
    gauges = [word for vendor in vendors_of(table.names) for word in keys(vendor.percent_gauge)]
    for column, name in enumerate(table.names):
        if key(name) in gauges:
            sizes = np.abs(readable_numbers([cells[column] for cells in table.sample]))
            return len(sizes) > 0 and bool(sizes.max() >= 1 or np.median(sizes) > 0.3)
    return False


def _percent_columns(body: Body) -> tuple[BoolArray, BoolArray]:
    """Mark the columns that are in percent by their header, and those that are by their vendor."""
    names, units = body.table.names, body.table.units
    labelled = [any(map(says_percent, [names[i], *units[i : i + 1]])) for i in body.columns]
    known = [is_percent_field(names[i]) for i in body.columns]
    return np.array(labelled), np.array(known) | _published_in_percent(body)


def _remove_return_codes(
    body: Body, values: FloatArray, signed: BoolArray | None, declared: BoolArray
) -> None:
    low = values <= max(CRSP_CODES)
    row, column = np.nonzero(low if signed is None else low & ~signed)
    cells = values[row, column]
    # A loss of 66 % is possible, so in percent only the codes of the French library count.
    coded = np.isin(cells, CRSP_CODES) & (~declared[column] | body.layout.crsp)
    values[row, column] = np.where(coded | np.isin(cells, FRENCH_CODES), np.nan, cells)


def to_decimals(
    body: Body,
    values: FloatArray,
    signed: BoolArray | None,
    dates: pd.Index,
    *,
    formats_known: bool,
) -> str | None:
    """Turn returns into decimals, in place. Return what showed them to be in percent, if any."""
    percent = body.table.options.percent
    labelled, known = _percent_columns(body)
    declared = labelled | known if percent is None else np.full(len(labelled), percent)
    _remove_return_codes(body, values, signed, declared)
    if signed is None and not declared.any():
        return None
    if percent is None and signed is not None:
        bare = ~signed & ~declared & signed.any(axis=0) & (np.abs(values) > 0)
        if bare.any():
            row, column = np.argwhere(bare)[0]
            raise ValueError(
                f"{body.place(row, body.columns[column])}: {values[row, column]:g} is ambiguous, "
                "as it lacks the percent sign of other cells in its column. Pass percent=True or "
                "False."
            )
    elif percent is None and labelled.any() and not formats_known:
        size, _, plausible = _typical_size(values[:, labelled], dates)
        if plausible:
            raise ValueError(
                f"{body.table.name} is ambiguous: the header says percent, but numbers of about "
                f"{size:.2g} may be decimals that the sheet shows as percent. Pass percent=False "
                "if they are, and percent=True otherwise."
            )
    step = max(1, _BLOCK // values.shape[1])
    for start in range(0, len(values), step):
        block = values[start : start + step]
        in_percent = declared if signed is None else declared | signed[start : start + step]
        np.copyto(block, from_percent(block), where=in_percent)
    if signed is not None:
        return "the cells' percent signs"
    return "percent=True" if percent else "the header" if labelled.any() else "the vendor"
