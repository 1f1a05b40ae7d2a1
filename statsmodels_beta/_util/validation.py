"""Checks of options. Each returns the checked value and names the argument when it fails."""

from collections.abc import Collection, Iterable, Mapping
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any

import numpy as np

from .text import listing


def _suggestion(value: object, allowed: Iterable[Any]) -> str:
    close = get_close_matches(str(value), [str(option) for option in allowed], n=1)
    return f" Did you mean {close[0]!r}?" if close else ""


def check_choice(name: str, value: Any, choices: Collection[str]) -> str:
    """Require one of a few strings."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(
            f"{name} must be one of {listing(choices, 20)}, not {value!r}."
            + _suggestion(value, choices)
        )
    return value


def check_bool(name: str, value: Any) -> bool:
    """Require True or False."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def check_int(name: str, value: Any, minimum: int = 0) -> int:
    """Require a whole number of at least `minimum`."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be a whole number, not {value!r}.")
    if int(value) < minimum:
        raise ValueError(f"{name} must be at least {minimum}, not {value}.")
    return int(value)


def check_number(
    name: str, value: Any, low: float = -np.inf, high: float = np.inf, *, closed: bool = False
) -> float:
    """Require a finite number between `low` and `high`, which count only if `closed`."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}.")
    number = float(value)
    inside = low <= number <= high if closed else low < number < high
    if not (inside and np.isfinite(number)):
        words = ("at least", "at most") if closed else ("above", "below")
        limits = [f"{w} {x:g}" for w, x in zip(words, (low, high), strict=True) if np.isfinite(x)]
        raise ValueError(f"{name} must be {' and '.join(['finite', *limits])}, not {value}.")
    return number


def check_keys(
    name: str, options: Mapping[str, Any] | None, allowed: Collection[str]
) -> dict[str, Any]:
    """Require a mapping (or None) without unknown keys, and return a copy."""
    if options is None:
        return {}
    if not isinstance(options, Mapping):
        raise TypeError(f"{name} must be a dict, not {options!r}.")
    for key in options:
        if key not in allowed:
            takes = f"It takes {listing(allowed, 20)}." if allowed else "It takes none here."
            raise TypeError(f"{name} has no option {key!r}. {takes}" + _suggestion(key, allowed))
    return dict(options)


def check_names(name: str, names: Any, available: Collection[Any]) -> list[Any]:
    """Require one label, or several distinct ones, from `available`, and return them as a list."""
    single = isinstance(names, str) or (isinstance(names, tuple) and names in list(available))
    wanted = [names] if single or not isinstance(names, Iterable) else list(names)
    for position, label in enumerate(wanted):
        if label not in available:
            raise ValueError(
                f"{name} names {label!r}, which is not among {listing(available, 10)}."
                + _suggestion(label, available)
            )
        if label in wanted[:position]:
            raise ValueError(f"{name} names {label!r} twice. List it once.")
    return wanted
