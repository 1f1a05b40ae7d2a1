"""The methods of a comparison: which they are, and their forecasts."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..._util.text import listing
from ..._util.typing import FloatArray, IntArray
from ..._util.validation import check_names
from ...inputs._convert import is_table
from ...inputs._signals import at_rows, past_betas
from ...inputs._wide import ReturnPanel
from .._api import prepare_forecast
from .._engine.method import Method
from .._engine.options import method_in_words
from .._engine.parallel import Runner
from .._results import UniverseResults

_LONG_SHORT_FACTORS = ("smb", "hml", "rmw", "cma", "mom", "umd", "wml")


class Forecasts(NamedTuple):
    """One method's forecasts as (factors, rows, assets), with bounds if it has an `interval`."""

    description: str
    betas: FloatArray
    interval: float | None = None
    lower: FloatArray | None = None
    upper: FloatArray | None = None


def is_a_market(panel: ReturnPanel) -> bool:
    """Tell whether the only factor could be the assets' market, so that betas lie around 1.

    The assets' mean return must have a beta of that order, and be correlated with the factor:
    loosely if it is one asset's, and closely if it is that of many. A few assets that lean on
    another factor can pass that test, so the usual names are ruled out first.
    """
    if str(panel.factors[0]).strip().lower() in _LONG_SHORT_FACTORS:
        return False
    counts = np.count_nonzero(~np.isnan(panel.y), axis=1)
    rows = (counts > 0) & ~np.isnan(panel.x[:, 1])
    if rows.sum() < 3:
        return True
    factor = panel.x[rows, 1]
    limit = 10 * factor.std()  # so that a bad tick does not decide
    mean = np.array([np.nanmean(panel.y[row].clip(-limit, limit)) for row in np.flatnonzero(rows)])
    (variance, covariance), (_, own_variance) = np.cov(factor, mean)
    assets = np.median(counts[rows])
    needed = 0.6 * assets / (assets + 10)
    return bool(covariance > 0.3 * variance and covariance**2 > needed * variance * own_variance)


def default_methods(panel: ReturnPanel) -> tuple[dict[str, Any], list[str]]:
    """Return the methods that suit the data with their options, and any note on the choice."""
    year, single = panel.calendar.rows_per_year or 12, len(panel.factors) == 1
    window, notes = {"window": max(year, 60) if year != 52 else 104}, []
    methods: dict[str, Any] = {"rolling": window}
    if len(panel.assets) > 1:
        methods["vasicek"] = window
    if single and is_a_market(panel):
        methods["blume"] = window
    elif single:
        notes.append(
            f"'blume' is left out: it pulls betas towards 1, and {listing(panel.factors)} does not "
            "look like these assets' market."
        )
    if single and year == 252:
        methods["welch"] = {}
    return {**methods, "combined": {}}, notes


def _given_forecasts(
    label: Any, given: Any, panel: ReturnPanel, rows: IntArray, horizon: int
) -> Forecasts:
    """Read the user's own forecasts: a frame, or results."""
    name = f"methods[{label!r}]"

    def read(frames: Mapping[Any, Any]) -> FloatArray:
        if lacking := [factor for factor in panel.factors if factor not in frames]:
            raise ValueError(f"{name} has no betas on {listing(lacking)}.")
        tables = (at_rows(frames[f], name, panel.calendar, panel.assets) for f in panel.factors)
        return np.array([table[rows] for table in tables])

    if not isinstance(given, UniverseResults):
        return Forecasts("as given", read({panel.factors[0]: given}))
    betas = read(past_betas(given, name))
    if given.interval is None or given.horizon != horizon:  # Bounds hold for one horizon only.
        return Forecasts(given._label, betas)
    return Forecasts(given._label, betas, given.interval, read(given.lower), read(given.upper))


def read_methods(
    methods: Any, panel: ReturnPanel, rows: IntArray, horizon: int, interval: float | None
) -> dict[Any, Method | Forecasts]:
    """Check the argument `methods` of `compare_betas`, before any of them runs."""
    if not isinstance(methods, Mapping):
        names = [methods] if isinstance(methods, str) else list(methods)
        if not all(isinstance(name, str) for name in names):
            raise TypeError("methods must be a list of names, or a dict of labels and options.")
        methods = {name: name for name in check_names("methods", names, names)}
    if not methods:
        raise ValueError("methods is empty.")
    contenders: dict[Any, Method | Forecasts] = {}
    for label, given in methods.items():
        if isinstance(given, UniverseResults) or is_table(given):
            contenders[label] = _given_forecasts(label, given, panel, rows, horizon)
        elif isinstance(given, str | Mapping):
            own = {"method": given} if isinstance(given, str) else given
            options = {"method": label, "interval": interval, **own}
            contenders[label] = prepare_forecast(panel, rows, horizon, **options)
        else:
            raise TypeError(
                f"methods[{label!r}] must be a method's name, a dict of options, or forecasts."
            )
    return contenders


def forecasts_of(contender: Method | Forecasts, y: FloatArray, runner: Runner) -> Forecasts:
    """Run a method, or return forecasts that were given."""
    if isinstance(contender, Forecasts):
        return contender
    estimates, description = contender.run(y, runner), method_in_words(contender)
    if contender.intervals is None:
        return Forecasts(description, estimates.betas)
    contender.intervals.add_to(estimates, y, runner)
    bounds = estimates.extras["lower"], estimates.extras["upper"]
    return Forecasts(description, estimates.betas, contender.intervals.level, *bounds)
