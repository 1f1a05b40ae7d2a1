"""statsmodels summaries in which users' labels stay text in LaTeX, HTML and CSV."""

import copy
import csv
import html
import io
import re
import textwrap
from collections.abc import Callable, Iterable, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable
from statsmodels.iolib.tableformatting import fmt_params

from .._util.validation import check_number

_WIDTH = 78
_TEXT_FORMAT = {**fmt_params, "data_fmts": ["%s"]}
_LATEX = str.maketrans(
    {
        **{character: "\\" + character for character in "#$%&_{}"},
        "\\": r"\textbackslash{}",
        "^": r"\textasciicircum{}",
        "~": r"\textasciitilde{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "[": "{[}",
        "]": "{]}",
    }
)

Facts = Sequence[tuple[str, object]]


def _escape_latex(text: str) -> str:
    return text.translate(_LATEX)


def _escape_csv(text: str) -> str:
    """Mark text that a spreadsheet would run as a formula. Signed numbers stay as they are."""
    is_number = re.fullmatch(r"[+-](inf|[\d.]+(e[+-]?\d+)?)?[ %*]*(\([\d.e+-]+\))?", text)
    return f"'{text}" if text.startswith(("=", "+", "-", "@")) and not is_number else text


def _as_csv(rows: Iterable[Iterable[object]]) -> str:
    # statsmodels does not quote, which splits a name such as "C(size, Sum)".
    text = io.StringIO()
    cells = ([_escape_csv(str(cell).strip()) for cell in row] for row in rows)
    csv.writer(text, lineterminator="\n").writerows(cells)
    return text.getvalue()


class TextTable(SimpleTable):
    """A SimpleTable of strings, which it escapes on export."""

    def _escaped(self, escape: Callable[[str], str]) -> SimpleTable:
        table = copy.deepcopy(self)
        table.title = escape(self.title or "")
        for row in table:
            for cell in row:
                cell.data = escape(str(cell.data).strip())
        return table

    def as_csv(self, **fmt_dict: Any) -> str:
        return _as_csv([[self.title], *self] if self.title else self).rstrip("\n")

    def as_html(self, **fmt_dict: Any) -> str:
        return SimpleTable.as_html(self._escaped(html.escape), **fmt_dict)

    def as_latex_tabular(self, center: bool = True, **fmt_dict: Any) -> str:
        table = self._escaped(_escape_latex)
        return SimpleTable.as_latex_tabular(table, center, replacements={}, **fmt_dict)


class TextSummary(Summary):
    """A statsmodels Summary of `TextTable` objects and numbered notes."""

    def __init__(self, tables: Sequence[TextTable], notes: Sequence[str]) -> None:
        super().__init__()
        self.tables = list(tables)
        lines = [
            textwrap.fill(f"[{i}] {note}", _WIDTH, subsequent_indent="    ", break_on_hyphens=False)
            for i, note in enumerate(notes, 1)
        ]
        self.extra_txt = "\n".join(["Notes:", *lines]) if lines else None

    def _note_lines(self) -> list[str]:
        return (self.extra_txt or "").replace("\n    ", " ").splitlines()

    def as_html(self) -> str:
        notes = "<br/>".join(html.escape(line) for line in self._note_lines())
        return "\n".join([*(table.as_html() for table in self.tables), f"<p>{notes}</p>"])

    def as_latex(self) -> str:
        notes = " \\newline\n".join(_escape_latex(line) for line in self._note_lines())
        return "\n".join([*(table.as_latex_tabular() for table in self.tables), "", notes])

    def as_csv(self) -> str:
        rows = [row for table in self.tables for row in table]
        return _as_csv([*rows, *([line] for line in self._note_lines())])


def format_number(value: float) -> str:
    """Four decimals, or three significant digits where four decimals would show too few."""
    if np.isnan(value):
        return "nan"
    return f"{value:.4f}" if value == 0 or 1e-3 <= abs(value) < 1e5 else f"{value:.2e}"


def text_table(
    rows: Sequence[Sequence[str]], headers: Sequence[object], stubs: Sequence[object]
) -> TextTable:
    """Lay out formatted cells under `headers`, with `stubs` at the left."""
    heads, labels = [str(head) for head in headers], [str(stub) for stub in stubs]
    widths = [max(10, *map(len, column)) for column in zip(heads, *rows, strict=True)]
    stub_width = _WIDTH - sum(widths) - len(widths)
    text_format = {**_TEXT_FORMAT, "colwidths": [max(stub_width, 1), *widths]}
    latex_format = {"data_aligns": "r", "header_align": "r"}
    return TextTable(rows, heads, labels, txt_fmt=text_format, ltx_fmt=latex_format)


def params_table(
    results: Any, alpha: float, xname: Sequence[str] | None = None, untested: Sequence[Any] = ()
) -> TextTable:
    """Tabulate estimates, standard errors, tests and intervals, as statsmodels does.

    The parameters named in `untested` get their estimates only.
    """
    alpha = check_number("alpha", alpha, 0, 1)
    names = results.model.data.param_names if xname is None else xname
    if len(names) != len(results.params):
        raise ValueError(f"xname needs {len(results.params)} names, not {len(names)}.")
    columns = np.column_stack(
        [results.params, results.bse, results.tvalues, results.pvalues, results.conf_int(alpha)]
    )
    for name in untested:
        columns[results.model.data.param_names.index(name), 1:] = np.nan
    rows = [
        [*map(format_number, (coef, se)), f"{t:.3f}", f"{p:.3f}", *map(format_number, bounds)]
        for coef, se, t, p, *bounds in columns
    ]
    t = "t" if results.use_t else "z"
    headers = ["coef", "std err", t, f"P>|{t}|", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
    return text_table(rows, headers, names)


def _facts_table(title: str, left: Facts, right: Facts, width: int) -> TextTable:
    def side(facts: Facts) -> list[tuple[str, str]]:
        return [
            (f"{label}:", format_number(value) if isinstance(value, float) else str(value))
            for label, value in facts
        ]

    rows = [
        [first, first_value, "  " + second, second_value]
        for (first, first_value), (second, second_value) in zip_longest(
            side(left), side(right), fillvalue=("", "")
        )
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    spare = max(width - 3 - sum(widths), 0)
    widths[1] += spare // 2
    widths[3] += spare - spare // 2
    aligns = {"data_aligns": "lrlr"}
    text_format = {**_TEXT_FORMAT, **aligns, "colwidths": widths}
    return TextTable(rows, title=title, txt_fmt=text_format, ltx_fmt=aligns)


def build_summary(
    title: str, left: Facts, right: Facts, tables: Sequence[TextTable], notes: Sequence[str] = ()
) -> TextSummary:
    """Assemble two columns of (label, value) facts, then `tables`, then numbered notes."""
    width = len(tables[0].as_text().rpartition("\n")[2]) if tables else _WIDTH
    return TextSummary([_facts_table(title, left, right, width), *tables], notes)
