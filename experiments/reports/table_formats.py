"""This module formats a table as CSV, as LaTeX and as plain text."""

from __future__ import annotations

import re
import textwrap
from itertools import groupby
from typing import Any

from ..measures.significance import TOO_FEW
from .page import Number, Page, Table

# In LaTeX, a column with longer text than this wraps its lines.
MAX_UNWRAPPED = 40
# This escapes the characters that are special in LaTeX.
_LATEX = str.maketrans(
    {
        **{character: f"\\{character}" for character in "&%$#_{}"},
        # These go in braces, or the \\ that ends the row before would take them for its own.
        **{character: f"{{{character}}}" for character in "[*"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
    }
)


def csv_rows(table: Table) -> list[list[Any]]:
    """Return the header and the rows of a table's CSV file, with its numbers unrounded."""
    rows: list[list[Any]] = [table.flat_header]
    for row in table.rows:
        rows.append([cell.value if isinstance(cell, Number) else cell for cell in row])
    return rows


def spans(table: Table) -> list[tuple[str, int]]:
    """Return each group's heading, with its number of columns."""
    return [(group, len(list(columns))) for group, columns in groupby(table.groups)]


def numeric_columns(table: Table) -> list[bool]:
    """Return, for each column, whether it holds any number."""
    return [any(isinstance(cell, Number) for cell in column) for column in zip(*table.rows)]


def _one_line(cell: Any) -> str:
    """Return a cell's text, with a space in place of line breaks and other control characters."""
    return re.sub(r"[\x00-\x1f\x7f]+", " ", str(cell))


def _latex_cell(cell: Any) -> str:
    """Return a cell as LaTeX."""
    text = _one_line(cell).translate(_LATEX)
    if isinstance(cell, Number):
        text = re.sub(r"^-", "$-$", text).replace("inf", r"$\infty$")
        if cell.bold:
            text = rf"\textbf{{{text}}}"
    return text


def _latex_row(cells: list[Any]) -> str:
    return " & ".join(map(_latex_cell, cells)) + r" \\"


def _latex_alignments(table: Table) -> str:
    """Return the argument of `tabular`, which aligns numbers right and wraps long text."""
    alignments = ""
    for column, is_numeric in zip(zip(*table.rows), numeric_columns(table)):
        if is_numeric:
            alignments += "r"
        elif max(len(str(cell)) for cell in column) > MAX_UNWRAPPED:
            alignments += r"p{0.35\linewidth}"
        else:
            alignments += "l"
    return alignments


def latex(table: Table) -> str:
    """Return a table as a LaTeX `table` environment, for the booktabs package."""
    lines = [
        r"% Needs \usepackage{booktabs}",
        r"\begin{table}\centering\footnotesize",
        rf"\caption{{{_latex_cell(table.caption)}}}",
        rf"\begin{{tabular}}{{{_latex_alignments(table)}}}",
        r"\toprule",
    ]
    if table.groups:
        groups = [
            rf"\multicolumn{{{n_columns}}}{{c}}{{{_latex_cell(group)}}}"
            for group, n_columns in spans(table)
        ]
        lines.append(" & ".join(groups) + r" \\")
    lines += [
        _latex_row(table.header),
        r"\midrule",
        *map(_latex_row, table.rows),
        r"\bottomrule",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def plain_text(table: Table) -> str:
    """Return a table as aligned text for a terminal."""
    columns = [list(map(_one_line, column)) for column in zip(table.flat_header, *table.rows)]
    padded_columns = []
    for column, is_numeric in zip(columns[: table.n_printed], numeric_columns(table)):
        texts = {cell for cell in column[1:] if cell}
        if texts == {TOO_FEW}:
            continue  # The command has already said that there are too few runs.
        width = max(map(len, column))
        pad = str.rjust if is_numeric else str.ljust
        padded_columns.append([pad(cell, width) for cell in column])
    return "\n".join("  ".join(row).rstrip() for row in zip(*padded_columns))


def summary(page: Page) -> str:
    """Return what the command prints at its end. It has printed the caution at its start."""
    findings = textwrap.fill(_one_line(" ".join(page.findings)), 100)
    return f"{findings}\n\n{plain_text(page.headline)}"
