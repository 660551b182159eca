"""This module writes CSV files that are safe to open in a spreadsheet."""

from __future__ import annotations

import csv
import io
import json
import re
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path
from typing import Any

from .files import write_atomically

# Where a formula begins. Depending on its locale, a spreadsheet may also start a cell after a
# semicolon or a tab.
_FORMULA = re.compile(r"""(^|[;\t\r\n])(?=[\s"]*[=+\-@])""")
# The same place, with the apostrophe that `guarded` has put there.
_GUARDED_FORMULA = re.compile(r"""(^|[;\t\r\n])'(?=[\s"]*[=+\-@])""")


@lru_cache(maxsize=1024)  # A long table repeats its labels.
def guarded(cell: str) -> str:
    """Return `cell` with an apostrophe before anything that a spreadsheet would run."""
    text = _FORMULA.sub(r"\1'", cell)
    if text.startswith(("\t", "\r")):
        return f"'{text}"
    return text


def unguarded(cell: str) -> str:
    """Return `cell` without the apostrophes that `guarded` has put before formulas."""
    return _GUARDED_FORMULA.sub(r"\1", cell)


def csv_line(row: Iterable[Any]) -> str:
    """Return one row as a line of CSV. A list or a dict in it is written as JSON."""
    return _csv_text([row])


def _csv_text(rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(map(_as_cell, row) for row in rows)
    return text.getvalue()


def _as_cell(value: Any) -> Any:
    if isinstance(value, (list, dict)):
        value = json.dumps(value)
    return guarded(value) if isinstance(value, str) else value


def write_csv(path: Path, rows: Iterable[Iterable[Any]]) -> bool:
    """Write the rows as a CSV file, and return whether it has characters outside ASCII."""
    content = _csv_text(rows)
    # Excel recognises UTF-8 only by a byte order mark, which plain ASCII is better without.
    encoding = "utf-8" if content.isascii() else "utf-8-sig"
    write_atomically(path, content.encode(encoding, "replace"))
    return not content.isascii()
