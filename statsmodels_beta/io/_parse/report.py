"""What the reader decided, as the ``attrs`` of its frame."""

from typing import Any

import pandas as pd

from ..._util.text import date_span, listing
from .arrange import Arranged
from .body import Body, Dates
from .dates import month_number
from .fields import HIGHS, LOWS, key, vendors_of
from .source import Source


def _one_or_list(names: list[str]) -> str | list[str] | None:
    return names if len(names) > 1 else next(iter(names), None) or None


def _file(attrs: dict[str, Any]) -> str:
    facts = [attrs["format"], attrs.get("encoding")]
    titles = {"member": "member", "sheet": "sheet"}
    if attrs["format"] == "text":
        titles |= {"sep": "separator", "decimal": "decimal mark"}
    facts += [f"{title} {attrs[name]!r}" for name, title in titles.items() if attrs.get(name)]
    return ", ".join(filter(None, facts))


def _summary(frame: pd.DataFrame, attrs: dict[str, Any], why_percent: str | None) -> str:
    def names(name: str) -> str:
        return listing([attrs[name]] if isinstance(attrs[name], str) else attrs[name], 8)

    layout = attrs["layout"] + (f" ({attrs['vendor']})" if attrs["vendor"] else "")
    source = f"from {names('time')}" if attrs["time"] else "from the header or a nameless column"
    order = {True: ", day first", False: ", month first", None: ""}[attrs["dayfirst"]]
    values = names("columns") if attrs["columns"] else "a column for each asset"
    if attrs["adjusted_by"]:
        values += f", adjusted by {names('adjusted_by')}"
    if why_percent:
        values += f", divided by 100 on account of {why_percent}"
    elif "percent" in attrs:
        values += ", taken as decimals"
    counts = {
        "above the header": attrs["header"],
        "without data": attrs["skipped_rows"],
        "repeated": attrs["repeated_rows"],
        "below the table": attrs["footer_rows"],
    }
    lines = {
        "File": _file(attrs),
        "Layout": layout,
        "Dates": f"{len(frame):,} {source}{order}: {date_span(frame.index)}",
        "Assets": f"{frame.shape[1]:,}" + (f" from {names('entity')}" if attrs["entity"] else ""),
        "Values": values,
        "Ignored columns": names("ignored") or "none",
        "Skipped rows": ", ".join(f"{n:,} {why}" for why, n in counts.items() if n) or "none",
    }
    return "\n".join(f"{title + ':':<17}{text}" for title, text in lines.items())


def decisions(
    frame: pd.DataFrame,
    source: Source,
    body: Body,
    dates: Dates,
    arranged: Arranged,
    why_percent: str | None,
) -> dict[str, Any]:
    """Return each decision under its name, and all of them in words under "summary"."""
    table, layout, names = body.table, body.layout, body.table.names
    fields = list(dict.fromkeys(names[i] for i in layout.values))
    used = {*fields, *(names[i] for i in [*table.date_columns, *arranged.entity, *layout.factors])}
    ignored = [name for name in dict.fromkeys(names) if name and name not in used]
    ignored += [f"column {column + 1}" for column in body.notes]
    present = set() if layout.name == "wide" else set(map(key, names))
    attrs = {
        "sep": table.sep,
        "header": table.heading[0] if table.heading else None,
        "entity": _one_or_list([names[i] for i in arranged.entity]),
        **source.found,
        "decimal": body.decimal,
        "dayfirst": dates.dayfirst,
        "layout": layout.name,
        "vendor": " and ".join(vendor.name for vendor in vendors_of(names)) or None,
        "time": _one_or_list([names[i] for i in (table.time, *table.parts.values())]),
        "columns": None if layout.name == "wide" else fields,
        "bars": bool(present.intersection(HIGHS) and present.intersection(LOWS)),
        "adjusted_by": [names[i] for i in layout.factors],
        "ignored": [*source.found.get("ignored", []), *ignored],
        "skipped_rows": body.skipped_rows,
        "repeated_rows": arranged.repeated_rows,
        "footer_rows": len(table.rows) - table.stop,
    }
    if table.options.kind == "returns":
        attrs["percent"] = why_percent is not None
    if source.turned:
        attrs |= {"layout": "dates across", "time": None}
    elif len(dates.slots) > 1:
        attrs["layout"] = "dates for each asset"
    elif not frame.columns.equals(arranged.assets):
        unused = [name for name in arranged.assets if not month_number(str(name))]
        attrs |= {"layout": "years by months", "ignored": [*attrs["ignored"], *unused]}
    return attrs | {"summary": _summary(frame, attrs, why_percent)}
