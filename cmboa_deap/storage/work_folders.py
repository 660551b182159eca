"""Which of a program's folders stay. For a function that is no program, there are none."""

from __future__ import annotations

import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..core.search import Search
from ..history.evaluations import DONE, SEARCH
from ..problems.outputs import Row
from ..problems.programs.program import DESIGN, PREFIX, Program


def tidy(program: Any, search: Search) -> None:
    """With keep = "front", of the designs that have values only those and the nearest miss stay."""
    if type(program) is Program and program.keep == "front":
        result, name, rows = search.result(), program.folder_name, search.evaluations.rows
        kept = {row.get(name) for row in result.rows() or [dict(result.least_infeasible or {})]}
        ours = (rows[each] for each in search.evaluations.ids(DONE, sources=[SEARCH]).tolist())
        remove(program, (row for row in ours if row.get(name) not in kept))


def remove(program: Any, rows: Iterable[Row]) -> None:
    """A row may say anything, so only what is a design's folder of this program's goes."""
    if type(program) is Program:
        for folder in {Path(str(row.get(program.folder_name))) for row in rows}:
            is_ours = folder.parent == (program.work or Path(tempfile.gettempdir()))
            if is_ours and folder.name.startswith(PREFIX) and (folder / DESIGN).exists():
                shutil.rmtree(folder, ignore_errors=True)
