"""From a panel and a method to results: the run, the checks of the data, and the labels."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._util.text import listing
from .._util.typing import Data, FloatArray
from ..inputs._influence import Suspect, driving_returns, suspects_in_words
from ..inputs._match import labels_by_asset
from ..inputs._suspect import warn_suspect
from ..inputs._wide import Extremes, ReturnPanel, by_benchmark
from ..models._window import Window
from ._engine.estimates import Estimates
from ._engine.method import Method
from ._engine.options import method_in_words, options_in_words, short_window_notes
from ._engine.parallel import Runner
from ._results import ByAsset, UniverseResults

#: The one factor of results in which each asset has its own.
BENCHMARK = "benchmark"

#: Builds the method for a panel from the user's options.
Prepare = Callable[[ReturnPanel, Mapping[str, Any]], Method]


class _Outcome(NamedTuple):
    method: Method
    estimates: Estimates
    suspects: list[Suspect]
    fields: dict[str, Any]
    notes: list[str]


def find_suspects(
    y: FloatArray, method: Method, runner: Runner, largest: FloatArray, betas: FloatArray | None
) -> list[Suspect]:
    """Return the returns that alone drive the `betas` of a method that has run."""
    refit = partial(method.rerun, runner=replace(runner, progress=False))
    return driving_returns(y, method.task.x[:, 1:], largest, method.smallest_suspect, betas, refit)


def _run(panel: ReturnPanel, method: Method, runner: Runner) -> _Outcome:
    """Run a method on a panel whose values no one has checked yet."""
    task, estimates = method.task, None
    if method.surveys_returns(runner):
        estimates = method.run(panel.y, runner)
    extremes = Extremes.of(panel.y) if estimates is None else estimates.extremes
    assert extremes is not None
    # A forecast cannot know that an infinite return is coming.
    panel, extremes = panel.checked(extremes, keep_earlier=task.forecast)
    if estimates is None:
        estimates = method.run(panel.y, runner)
    if method.intervals is not None:
        method.intervals.add_to(estimates, panel.y, runner)
    for n, row in panel.infinite.items():
        estimates.reasons[n] = f"an infinite return at {listing([panel.index[row]])}"
        estimates.params[n] = np.nan
        if not task.forecast:
            estimates.nobs[n], row = 0, 0
        for path in estimates.paths.values():
            path[..., task.rows >= row, n] = np.nan
    largest = extremes.largest
    largest[[n for n in estimates.reasons if n not in panel.infinite]] = np.nan
    suspects = find_suspects(panel.y, method, runner, largest, estimates.paths.get("betas"))
    return _Outcome(method, estimates, suspects, method.result_fields(), [])


def _run_by_benchmark(
    panel: ReturnPanel, benchmarks: Data, prepare: Prepare, options: dict[str, Any], runner: Runner
) -> _Outcome:
    """Run the assets of each benchmark as a market of their own, and join the results."""
    if options.get("groups") is not None:  # A list is in the order of all assets.
        options = {**options, "groups": labels_by_asset(options["groups"], "groups", panel.assets)}
    whole, suspects, counts = None, [], []
    fields: dict[str, Any] = {
        "_benchmarks": labels_by_asset(benchmarks, "benchmarks", panel.assets)
    }
    for name, members, part in by_benchmark(panel, benchmarks):
        part.require_distinct_factors()
        method = prepare(replace(part, factors=[BENCHMARK]), options)
        _, estimates, found, own_fields, _ = _run(part, method, runner)
        whole = whole or estimates.widened(len(panel.assets))
        whole.place(estimates, members)
        suspects += [suspect._replace(asset=members[suspect.asset]) for suspect in found]
        for field, by_factor in own_fields.items():
            fields.setdefault(field, {})[name] = by_factor[BENCHMARK]
        counts.append(f"{listing([name])} for {len(members)}")
    assert whole is not None
    suspects.sort(key=Suspect.weakness)
    note = f"Each asset has its own benchmark: {', '.join(counts)}."
    return _Outcome(method, whole, suspects, fields, [note])


def _factor_cov(method: Method) -> pd.DataFrame | None:
    """Return the factors' covariance over the rows behind the latest betas."""
    task = method.task
    if len(task.factors) < 2 or not len(task.rows):
        return None
    last, window = task.rows[-1], getattr(method, "window", None)
    first = window.starts[last] if isinstance(window, Window) else 0
    return pd.DataFrame(task.x[first : last + 1, 1:], columns=task.factors).dropna().cov()


def _labelled(panel: ReturnPanel, outcome: _Outcome) -> UniverseResults:
    method, estimates, assets = outcome.method, outcome.estimates, panel.assets
    task, dates = method.task, method.task.dates

    def frames(path: FloatArray) -> Any:
        if path.ndim == 2:
            return pd.DataFrame(path, dates, assets, copy=False)
        return {factor: frames(table) for factor, table in zip(task.factors, path, strict=True)}

    notes = [*short_window_notes(method), *method.notes(), *outcome.notes, *panel.calendar.notes()]
    if method.intervals is not None:
        notes.append(method.intervals.note())
    if len(dates) and task.rows[-1] < len(panel.index) - 1:
        notes.append(f"The data go on to {listing(panel.index[-1:])}, which is not reported.")
    return UniverseResults(
        method=task.name,
        _by_asset=ByAsset(
            assets,
            estimates.params,
            method.columns,
            estimates.reasons,
            estimates.nobs,
            outcome.suspects,
            panel.index,
        ),
        horizon=task.horizon or None,
        interval=None if method.intervals is None else method.intervals.level,
        _paths={name: frames(path) for name, path in estimates.paths.items()},
        _notes=notes,
        _options=options_in_words(method),
        _label=method_in_words(method),
        _horizon_in_words=panel.calendar.in_words(task.horizon) if task.forecast else "",
        _factor_cov=_factor_cov(method),
        **outcome.fields,
    )


def results_of(
    panel: ReturnPanel, benchmarks: Data, prepare: Prepare, options: dict[str, Any], runner: Runner
) -> UniverseResults:
    """Estimate a panel from `unchecked_panel`, and warn of what is suspect in its data."""
    if benchmarks is None:
        panel.require_distinct_factors()
        outcome = _run(panel, prepare(panel, options), runner)
    else:
        outcome = _run_by_benchmark(panel, benchmarks, prepare, options, runner)
    if message := suspects_in_words(outcome.suspects, panel.index, panel.assets):
        warn_suspect(message)
    return _labelled(panel, outcome)
