"""A method's options: checked against its class, and spelt out for summaries and labels."""

import inspect
from collections.abc import Callable, Mapping
from functools import cache
from numbers import Real
from typing import Any

from ..._util.validation import check_keys, check_names
from ...inputs._calendar import DAILY, INTRADAY
from .method import DEFAULT_OUTPUTS, OUTPUTS, Method, Task

# What None means where the reader needs to know. Other options are left out if they are None.
_NONE_MEANS = {"window": "all rows so far", "threshold": "the market's mean in the window"}


def _read_defaults(kind: type[Method]) -> dict[str, Any]:
    _, *arguments = inspect.signature(kind).parameters.values()
    return {argument.name: argument.default for argument in arguments}


_defaults: Callable[..., dict[str, Any]] = cache(_read_defaults)


def prepare(kind: type[Method], task: Task, options: Mapping[str, Any]) -> Method:
    """Check the options against the keyword-only arguments of the method's class, and build it."""
    label, defaults = f"method={task.name!r}", _defaults(kind)
    check_keys(label, options, defaults)
    for name, default in defaults.items():
        if default is inspect.Parameter.empty and name not in options:
            raise TypeError(f"{label} needs {name}.")
        if task.forecast and name.startswith("cov_") and name in options:
            raise TypeError(f"Forecasts take no {name}. Use estimate_betas for that.")
    method = kind(task, **options)
    if len(set(method.columns)) < len(method.columns):
        raise ValueError(f"A factor has the name of a parameter of {label}. Rename it.")
    method.given = dict(options)
    return method


def check_outputs(name: str, kind: type[Method], outputs: Any) -> tuple[str, ...]:
    """Check the argument `outputs` of the method `name`, and return them in their usual order."""
    if outputs is None:
        return DEFAULT_OUTPUTS
    if isinstance(outputs, str) and outputs == "all":
        outputs = kind.outputs
    wanted = check_names("outputs", outputs, OUTPUTS)
    if not wanted:
        raise ValueError("outputs is empty. Name some, such as ['betas', 'alphas'], or pass 'all'.")
    for output in wanted:
        if output not in kind.outputs:
            raise ValueError(
                f"method={name!r} has no {output}. Its outputs are {', '.join(kind.outputs)}; "
                "method='rolling' has them all."
            )
    return tuple(output for output in OUTPUTS if output in wanted)


def _is_span(name: str) -> bool:
    return name.endswith(("window", "halflife"))


def _value(value: Any) -> str:
    if isinstance(value, Real) and not isinstance(value, bool):
        return f"{value:g}"
    if isinstance(value, str):
        return repr(str(value))
    text = " ".join(str(value).split())
    return text if len(text) <= 40 else "as given"


def _spelt(method: Method, name: str, value: Any) -> str:
    if value is None:
        return _NONE_MEANS[name]
    return method.task.calendar.in_words(value) if _is_span(name) else _value(value)


def options_in_words(method: Method) -> str:
    """Spell every option, given or default, such as "window = 60 days, min_nobs = 20"."""
    options, words = {**_defaults(type(method)), **method.given}, []
    for name, value in options.items():
        if name == "min_nobs" and value is None:
            half = options.get("window") is not None
            words.append(f"min_nobs = {'half the window' if half else method.min_nobs}")
        elif name.startswith("cov_") and method.task.forecast:
            continue
        elif value is not None or name in _NONE_MEANS:
            words.append(f"{name} = {_spelt(method, name, value)}")
    return ", ".join(words)


def method_in_words(method: Method) -> str:
    """Name a method with its spans and the options that differ from the defaults, for a label."""
    words = []
    for name, default in _defaults(type(method)).items():
        value = method.given.get(name, default)
        if name == "window":
            words.append(_spelt(method, name, value))
        elif value is not None and (_is_span(name) or _value(value) != _value(default)):
            words.append(f"{name} {_spelt(method, name, value)}")
    return f"{method.task.name} ({', '.join(words)})" if words else method.task.name


def short_window_notes(method: Method) -> list[str]:
    """Return a note if the default window, which suits monthly data, is short for these."""
    calendar, window = method.task.calendar, _defaults(type(method)).get("window")
    if "window" in method.given or not isinstance(window, int):
        return []
    if calendar.frequency not in (DAILY, INTRADAY):
        return []
    return [
        f"The default window suits monthly data. Here it is only {calendar.in_words(window)}, "
        "which gives noisy betas: window='12M' is usual for daily data."
    ]
