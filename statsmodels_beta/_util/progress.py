"""A progress bar that stays out of logs and out of quick calls."""

import multiprocessing
import sys
from collections.abc import Iterable
from typing import Any, TypeVar

from .validation import check_bool

Item = TypeVar("Item")


def check_progress(progress: Any) -> bool | str:
    """Require True, False or "auto"."""
    if isinstance(progress, str):
        if progress != "auto":
            raise ValueError(f"progress must be True, False or 'auto', not {progress!r}.")
        return progress
    return check_bool("progress", progress)


def someone_is_watching() -> bool:
    """Say whether this is the main process of a notebook, or one that writes to a terminal."""
    if sys.stderr is None or multiprocessing.parent_process() is not None:
        return False
    return "ipykernel" in sys.modules or getattr(sys.stderr, "isatty", lambda: False)()


def bar_options(progress: bool | str) -> dict[str, Any] | None:
    """Return tqdm's options, or None for no bar.

    "auto" shows one after two seconds, in a terminal or notebook.
    """
    auto = progress == "auto"
    if not (someone_is_watching() if auto else progress):
        return None
    return {"delay": 2 if auto else 0, "leave": not auto}


def with_bar(
    items: Iterable[Item], progress: bool | str, label: str, unit: str, total: int | None = None
) -> Iterable[Item]:
    """Show a bar as the items go by, if `bar_options` calls for one."""
    if (options := bar_options(progress)) is None:
        return items
    from tqdm import tqdm

    return tqdm(items, label, total, unit=unit, **options)
