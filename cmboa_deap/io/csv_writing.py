"""Writing CSV files that are safe to open in a spreadsheet."""

from __future__ import annotations

import csv
import io
import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from .files import write_atomically

# A spreadsheet may also start a cell after a semicolon or a tab, depending on its locale.
_FORMULA = re.compile(r"""(^|[;\t\r\n])(?=[\s"]*[=+\-@])""")


def as_text(cell: str) -> str:
    """`cell`, with an apostrophe before anything that a spreadsheet would run as a formula."""
    guarded = _FORMULA.sub(r"\1'", cell)
    return f"'{guarded}" if guarded[:1] in ("\t", "\r") else guarded


def unguarded(cell: str) -> str:
    """What `as_text` was given."""
    return re.sub(r"""(^|[;\t\r\n])'(?=[\s"]*[=+\-@])""", r"\1", cell)


def csv_line(row: Iterable[Any]) -> str:
    text = io.StringIO()
    cells = (json.dumps(cell) if isinstance(cell, list | dict) else cell for cell in row)
    csv.writer(text).writerow(as_text(cell) if isinstance(cell, str) else cell for cell in cells)
    return text.getvalue()


def write_csv(path: Path, rows: Iterable[Iterable[Any]]) -> bool:
    """Return whether the file is more than plain ASCII."""
    content = "".join(map(csv_line, rows))
    # Excel takes a file for UTF-8 only by its mark, which plain ASCII is better without.
    write_atomically(path, content.encode("utf-8" if content.isascii() else "utf-8-sig", "replace"))
    return not content.isascii()
