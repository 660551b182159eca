"""This module formats a table as CSV and as plain text."""

from __future__ import annotations

import re
import textwrap
from itertools import groupby
from typing import Any

from ..measures.significance import TOO_FEW
from .page import Number, Page, Table


def csv_rows(table: Table) -> list[list[Any]]:
    """Return the header and the rows of a table's CSV file, with its numbers unrounded."""
    if table.data is not None:
        return table.data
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


def one_line(cell: Any) -> str:
    """Return a cell's text, with a space in place of line breaks and other control characters."""
    return re.sub(r"[\x00-\x1f\x7f]+", " ", str(cell))


def plain_text(table: Table) -> str:
    """Return a table as aligned text for a terminal."""
    columns = [list(map(one_line, column)) for column in zip(table.flat_header, *table.rows)]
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
    blocks = [_paragraph(page.findings), plain_text(page.headline), _paragraph(page.closing)]
    return "\n\n".join(filter(None, blocks))


def _paragraph(sentences: list[str]) -> str:
    return textwrap.fill(one_line(" ".join(sentences)), 100)
