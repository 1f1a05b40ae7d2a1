"""One warning for input that is very likely wrong.

Every fit passes through here, so each check is a cheap screen followed by a careful look at the
few columns that it catches. Factors may be dummies or macro series, so a check needs evidence
beyond a column's scale.
"""

import re
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from .._util.text import listing
from .._util.typing import FloatArray
from ._influence import FAR_OUT, doubtful_size, typical_size, unit_of

#: What stands for a missing return in the French data library, and in CRSP.
FRENCH_CODES = (-99.99, -999.0)
CRSP_CODES = (-44.0, -55.0, -66.0, -77.0, -88.0, -99.0)
# Each missing code, and how many times the size of the column's other values it must be. The
# codes that are also ordinary returns in percent, or after a crash, need a wide margin.
_CODES = {
    **dict.fromkeys([*FRENCH_CODES, -0.9999], 3),
    **dict.fromkeys([*CRSP_CODES[2:], -0.99, -0.88, -0.77, -0.66], 7),
    **dict.fromkeys([*CRSP_CODES[:2], -9.99], 30),
}
_SORTED_CODES = np.array(sorted(_CODES))
_ROUNDING = 1e-6  # Codes may have been stored in single precision.
_LESS_RISK_FREE = 1.02  # How far below its code a value lies once it is an excess return.
_SAMPLE = 8  # Columns that get the costly checks.
_MIN_ROWS = 12
_LARGE_FOR_A_FACTOR = 0.25
# Names that leave no doubt that a regressor is a return.
_KNOWN_FACTOR = re.compile(
    r"(mkt|market|rm)([-_. ]?rf)?|smb|hml|rmw|cma|mom|umd|wml|s&?p[_ ]?500|[ve]wretd|sprtrn",
    re.IGNORECASE,
)
_LIBRARIES = {"statsmodels_beta", "statsmodels", "joblib", "contextlib"}
_MOST_MESSAGES = 3
_held: ContextVar[list[str] | None] = ContextVar("held", default=None)


class SuspectInputWarning(UserWarning):
    """The input of a model is very likely wrong.

    It is issued for prices given as returns, percent against decimal returns, a left-over
    missing code, a benchmark that fits far better when shifted by one row, and a return that alone
    drives an estimate, which the results list in ``suspect_returns``. The fit uses the data as
    they are. If they are right, silence it with
    ``warnings.simplefilter("ignore", smb.SuspectInputWarning)``.

    See Also
    --------
    estimate_betas : Its ``method="welch"`` is robust to bad ticks.

    Examples
    --------
    >>> import warnings
    >>> import statsmodels_beta as smb
    >>> data = smb.datasets.load_stocks()
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always")
    ...     res = smb.estimate_betas(100 * data[["KO"]], data["SP500"])
    >>> print(caught[0].message)
    Column 'KO' looks like percent and 'SP500' like decimal returns: ...
    """


def _label(name: Any) -> str:
    return repr(str(name))


def _missing_code(values: FloatArray, lows: FloatArray, names: Sequence[Any]) -> str | None:
    (columns,) = (lows < -0.65).nonzero()
    if not len(columns):
        return None
    lows = lows[columns]
    above = np.searchsorted(_SORTED_CODES, lows * (1 + _ROUNDING))
    codes = _SORTED_CODES[np.minimum(above, len(_CODES) - 1)]
    excess = lows / codes
    exact = np.abs(excess - 1) <= _ROUNDING
    close = np.flatnonzero(exact | ((excess > 1) & (excess < _LESS_RISK_FREE)))
    for i in close[np.lexsort((lows[close], ~exact[close]))][: 2 * _SAMPLE]:
        code, column = codes[i], values[:, columns[i]]
        rest = column[column > code * (1 - _ROUNDING)]
        count = np.count_nonzero(column <= code * (1 - _ROUNDING))
        if not (exact[i] and code <= -99.99):
            if len(np.unique(rest)) < 3:
                continue  # A dummy.
            margin = -code / np.sqrt(np.mean(rest**2))
            # One exact -0.66 is chance where other assets have lost about as much.
            others = np.delete(~exact & (np.abs(lows / code - 1) < 0.1), i)
            crashes = _CODES[code] > 3 and others.any()
            repeated = count > 1 and (exact[i] or not crashes)
            if margin < (_CODES[code] if repeated or (exact[i] and not crashes) else 100):
                continue
        return (
            f"Column {_label(names[columns[i]])} holds {lows[i]:g} in {count} "
            f"row{'s' if count > 1 else ''}, which looks like the missing-data code {code:g}"
            f"{'' if exact[i] else ' less a risk-free rate'}. Replace the code with NaN, as "
            "smb.read_french and smb.read_returns do."
        )
    return None


def _is_persistent(column: FloatArray) -> bool:
    """Tell whether the first autocorrelation is above about 0.6."""
    column = column[~np.isnan(column)]
    return len(column) >= _MIN_ROWS and bool(np.var(np.diff(column)) < 0.8 * np.var(column))


def _is_level(column: FloatArray) -> bool:
    """Tell whether a column is positive and moves in small steps, as prices and rates do."""
    column = column[~np.isnan(column)]
    if not (_is_persistent(column) and column.min() > 0):
        return False
    return bool(np.median(np.abs(np.diff(np.log(column)))) < 0.25)


def _is_return(column: FloatArray) -> bool:
    """Rule out dummies, bill rates, slow macro series and standardised scores."""
    column = column[~np.isnan(column)]
    standardised = abs(column.mean()) < 1e-8 and abs(column.std() - 1) < 0.05
    return bool(
        0.1 < np.mean(column < 0) < 0.9
        and len(np.unique(column)) >= _MIN_ROWS
        and not (standardised or _is_persistent(column))
    )


def _rank_correlation(y: FloatArray, x: FloatArray) -> tuple[float, float]:
    """Return a correlation that outliers cannot drive, as Fisher's z, and its standard error."""
    from scipy.stats import rankdata

    both = ~(np.isnan(y) | np.isnan(x))
    if both.sum() < _MIN_ROWS:
        return 0.0, np.inf
    correlation = np.nan_to_num(np.corrcoef(rankdata(y[both]), rankdata(x[both]))[0, 1])
    return np.arctanh(0.999 * correlation), 1 / np.sqrt(both.sum() - 3)


def _move_together(y: FloatArray, x: FloatArray) -> bool:
    z, se = _rank_correlation(y, x)
    return z > max(0.2, 3 * se)


def _changes(column: FloatArray) -> FloatArray:
    return np.diff(np.log(column)) if _is_level(column) else column[1:]


def _prices(name: Any) -> str:
    return (
        f"Column {_label(name)} looks like prices, not returns: it is always positive and moves "
        "in small steps. Convert it with smb.to_returns."
    )


def _asset_prices(
    returns: FloatArray, lows: FloatArray, factors: FloatArray, names: Sequence[Any]
) -> str | None:
    positive = np.flatnonzero(lows > 0)
    for i in positive[np.argsort(-lows[positive])][:_SAMPLE].tolist():
        column = returns[:, i]
        if not _is_level(column):
            continue
        # A bill rate in percent is a level too, but a low one that does not follow the market.
        high, size = np.nanmax(column), typical_size(column)
        if high > 20 or any(
            (size > 1.5 and typical_size(factor) < 0.05 and _is_return(factor))
            or (high > 1 and _move_together(_changes(column), _changes(factor)))
            for factor in factors.T[:1]
        ):
            return _prices(names[i])
    return None


def _factor_prices(
    sample: FloatArray, factors: FloatArray, lows: FloatArray, names: Sequence[Any]
) -> str | None:
    for k in (lows > 0).nonzero()[0]:
        factor = factors[:, k]
        if np.nanmax(factor) > 20 and _is_level(factor):
            changes = _changes(factor)
            # Beside a real benchmark, a level is a conditioning variable.
            others = [other for other in np.delete(factors, k, axis=1).T if not _is_level(other)]
            for column in sample.T:
                if _move_together(column[1:], changes) and not any(
                    _move_together(column, other) for other in others
                ):
                    return _prices(names[int(k)])
    return None


def _standardise(values: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return z-scores (zero in gaps), an indicator of the filled cells, and standard deviations."""
    present = values == values
    scores, present = np.where(present, values, 0.0), present.astype(float)
    count = present.sum(axis=0)
    scores -= present * (scores.sum(axis=0) / count)
    std = np.sqrt(np.einsum("ij,ij->j", scores, scores) / count)
    return np.where(std > 0, scores / std, 0.0), present, std


def _units(y: FloatArray, x: FloatArray, y_name: Any, x_name: Any) -> str | None:
    """Tell whether two columns have the sizes of percent and of decimal returns."""
    (small, decimal), (large, percent) = sorted(
        [(typical_size(y), _label(y_name)), (typical_size(x), _label(x_name))]
    )
    # Typical daily to annual returns are 0.002 to 0.2 as decimals.
    if not (0.001 < small < 0.25 and 0.2 < large < 40 and large > 15 * small):
        return None
    if not (_is_return(y) and _is_return(x)):
        return None
    return (
        f"Column {percent} looks like percent and {decimal} like decimal returns: their typical "
        f"sizes are {large:.2g} and {small:.2g}, so beta is off by a factor of 100. Divide "
        f"{percent} by 100."
    )


def _units_by_name(
    sample: FloatArray,
    factors: FloatArray,
    std: FloatArray,
    asset: Callable[[int], Any],
    names: Sequence[Any],
) -> str | None:
    """Judge by size alone beside factors such as SMB. `std` is that of assets, then factors."""
    n = sample.shape[1]
    known = [
        k for k, name in enumerate(names) if _KNOWN_FACTOR.fullmatch(str(name)) and std[n + k] > 0
    ]
    if not known:
        return None
    known.sort(key=lambda k: std[n + k])
    calm, wild = known[0], known[-1]
    if std[n + wild] > 15 * std[n + calm]:
        return _units(factors[:, wild], factors[:, calm], names[wild], names[calm])
    # An asset may well be far calmer than its factors, but not far wilder.
    for i in (std[:n] > 40 * std[n + wild]).nonzero()[0].tolist():
        # The floor of 1.5 spares standard normal draws.
        if typical_size(sample[:, i]) > max(1.5, 40 * typical_size(factors[:, wild])):
            return _units(sample[:, i], factors[:, wild], asset(i), names[wild])
    return None


def _shifted(y: FloatArray, x: FloatArray, lag: int, asset: Any, factor: Any) -> str | None:
    z, se = _rank_correlation(y[1:], x[:-1]) if lag == 1 else _rank_correlation(y[:-1], x[1:])
    given = _rank_correlation(y, x)[0]
    # A calm spread such as SMB really trails the market from day to day, so it needs more.
    least = 1.1 if 0.1 < typical_size(y) / typical_size(x) < 0.8 else 0.35
    if z < max(least, 2 * abs(given), abs(given) + 3 * se, 5 * se):
        return None
    return (
        f"Column {_label(factor)} fits {_label(asset)} far better one row "
        f"{'later' if lag == 1 else 'earlier'}: their rank correlation is {np.tanh(given):.2f} as "
        f"given, and {np.tanh(z):.2f} after shift({lag}). Check that both date a return by the "
        "end of its period, and match them by date with smb.align. If their markets close at "
        "different hours, use weekly returns or Dimson's beta."
    )


def _mismatch(
    sample: FloatArray, factors: FloatArray, asset: Callable[[int], Any], names: Sequence[Any]
) -> str | None:
    """Compare each sampled asset with the factor that explains it best. `asset` names one."""
    n = sample.shape[1]
    scores, present, std = _standardise(np.array([*sample.T, *factors.T]).T)
    y, x = scores[:, :n].T, scores[:, n:]
    norms = np.sqrt((y**2 @ present[:, n:]) * (present[:, :n].T @ x**2)) + 1e-12
    correlations = np.array([y @ x, y[:, 1:] @ x[:-1], y[:, :-1] @ x[1:]]) / norms
    best = np.abs(correlations[0]).argmax(axis=1)
    highest = correlations[1:].max(axis=(0, 2))
    for i, k in enumerate(best):
        given = correlations[0, i, k]
        beta = given * std[i] / std[n + k]
        message = None
        if highest[i] > max(0.3, 1.8 * abs(given)):
            side, k = divmod(int(correlations[1:, i].argmax()), len(names))
            message = _shifted(sample[:, i], factors[:, k], (1, -1)[side], asset(i), names[k])
        elif given > 0.15 and (0.001 < beta < 0.05 or 10 < beta < 500):
            message = _units(sample[:, i], factors[:, k], asset(i), names[k])
            if message and not _move_together(sample[:, i], factors[:, k]):
                message = None
        if message:
            return message
    return _units_by_name(sample, factors, std, asset, names)


def _riskless_factor(factors: FloatArray, names: Sequence[Any]) -> str | None:
    """Catch French's table passed whole: the market's excess return beside the rate in it."""
    if len(names) < 2:
        return None
    plain = [re.sub(r"[\W_]", "", str(name)).lower() for name in names]
    if "rf" in plain and "mktrf" in plain and typical_size(factors[:, plain.index("rf")]) > 0:
        return (
            f"Column {_label(names[plain.index('rf')])} is the risk-free rate, not a factor, and "
            "changes the other betas. Subtract it from the returns, and drop it from the factors."
        )
    return None


def _factor_tick(
    sample: FloatArray, factors: FloatArray, names: Sequence[Any], dates: Sequence[Any] | None
) -> str | None:
    """Catch a bad tick in a factor, which pulls every asset's beta towards zero."""
    largest = np.fmax.reduce(np.abs(factors))
    for k in (largest >= _LARGE_FOR_A_FACTOR).nonzero()[0].tolist():
        factor, unit = factors[:, k], unit_of(sample, factors)
        extremity = largest[k] / typical_size(factor)
        if largest[k] < _LARGE_FOR_A_FACTOR * unit or extremity < FAR_OUT or not _is_return(factor):
            continue
        # A factor's own extremes move the assets too, and then do no harm.
        row = int(np.nanargmax(np.abs(factor)))
        is_doubtful = largest[k] >= doubtful_size(factor, unit)
        # A single stock can crash alone, which matters once it takes a fifth off the betas.
        matters = largest[k] ** 2 > 0.2 * np.nansum(factor**2)
        is_known = _KNOWN_FACTOR.fullmatch(str(names[k]))
        if not (is_doubtful or matters or is_known):
            continue
        # Its name and its own units can condemn the value where no asset follows the factor.
        own_limit = doubtful_size(factor, unit_of(factor[:, None], factors))
        is_absurd = is_known and largest[k] >= own_limit
        unmoved = [
            abs(column[row]) < 0.1 * extremity * typical_size(column)
            for column in sample.T
            if not np.isnan(column[row]) and (is_absurd or _move_together(column, factor))
        ]
        # An index can crash by a quarter, and leave a few of its stocks where they were.
        needed = 0 if is_doubtful else len(unmoved) / 2
        if sum(unmoved) > needed:
            place = f"row {row}" if dates is None else listing([dates[row]])
            return (
                f"Column {_label(names[k])} holds {factor[row]:.4g} at {place}, which is "
                f"{extremity:.0f} times its typical size and alone drives "
                "the betas on it. If it is a bad tick, set it to NaN."
            )
    return None


def _diagnose(
    returns: FloatArray,
    factors: FloatArray,
    assets: Sequence[Any],
    names: Sequence[Any],
    lows: FloatArray,
    dates: Sequence[Any] | None,
) -> str | None:
    factor_lows = np.fmin.reduce(factors)
    message = _missing_code(returns, lows, assets) or _missing_code(factors, factor_lows, names)
    if message or len(returns) < _MIN_ROWS:
        return message
    if (lows > 0).any() and (message := _asset_prices(returns, lows, factors, assets)):
        return message
    if not factors.size:
        return None
    if len(lows) <= _SAMPLE:
        chosen = list(range(len(lows)))
    else:
        chosen = [i * (len(lows) - 1) // (_SAMPLE - 1) for i in range(_SAMPLE)]
        # The lowest value of all finds a lone column in percent.
        chosen.append(int(np.where(np.isnan(lows), 0, lows).argmin()))
        returns = returns[:, chosen]
    return (
        _factor_prices(returns, factors, factor_lows, names)
        or _mismatch(returns, factors, lambda i: assets[chosen[i]], names)
        or _riskless_factor(factors, names)
        or _factor_tick(returns, factors, names, dates)
    )


def warn_if_suspect(
    returns: FloatArray,
    factors: FloatArray,
    return_names: Sequence[Any],
    factor_names: Sequence[Any],
    dates: Any = None,
    *,
    lows: FloatArray | None = None,
) -> None:
    """Issue at most one `SuspectInputWarning`, at the line of the user's code.

    `returns` is dates x assets and `factors` is dates x factors, without the constant. Both are
    sorted by date and may hold NaN. Every column is searched for missing codes and prices; units
    and shifts are checked on a few assets. `dates` are the rows' labels, and `lows` each asset's
    lowest return, if they are known.
    """
    if not returns.size:
        return
    lows = np.fmin.reduce(returns) if lows is None else lows
    with np.errstate(all="ignore"):
        message = _diagnose(returns, factors, return_names, factor_names, lows, dates)
    if message is not None:
        warn_suspect(message)


def warn_suspect(message: str) -> None:
    """Issue a `SuspectInputWarning` at the line of the user's code, or hold it back."""
    if (held := _held.get()) is not None:
        held.append(message)
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in _LIBRARIES:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, SuspectInputWarning, stacklevel=level)


def warnings_are_held() -> bool:
    """Say whether this code runs inside `held_warnings`."""
    return _held.get() is not None


@contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Collect the messages of `warn_suspect` in place of issuing them."""
    messages: list[str] = []
    token = _held.set(messages)
    try:
        yield messages
    finally:
        _held.reset(token)


@contextmanager
def one_warning() -> Iterator[None]:
    """Join the messages of a call into one warning at its end, even if the call fails."""
    try:
        with held_warnings() as messages:
            yield
    finally:
        if distinct := list(dict.fromkeys(messages)):
            warn_suspect("\n".join([*distinct[:-1][: _MOST_MESSAGES - 1], distinct[-1]]))
