"""Labels and dates spelt out for messages and summaries."""

from collections.abc import Collection
from itertools import islice
from typing import Any


def listing(labels: Collection[Any], most: int = 5) -> str:
    """Spell out the first few labels for a message, and count the rest."""
    shown = [
        repr(str(label)) if isinstance(label, str) else str(label).removesuffix(" 00:00:00")
        for label in islice(labels, most)
    ]
    rest = len(labels) - len(shown)
    return ", ".join(shown) + (f" and {rest} more" if rest else "")


def date_span(index: Any) -> str:
    """Spell out an index's first and last label for a summary, or nothing if it is empty."""
    ends = index[[0, -1]] if len(index) else ()
    return " to ".join(str(label).removesuffix(" 00:00:00") for label in ends)
