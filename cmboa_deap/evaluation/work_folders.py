"""This module removes the folders that an outside program no longer needs."""

from __future__ import annotations

import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ..problems.outputs import Row
from ..problems.programs.program import DESIGN, PREFIX, Program
from ..search.search import Search
from ..search.status import Source, Status


def tidy(function: Any, search: Search) -> None:
    """If a program keeps only the front's folders, remove those of its other readings."""
    if type(function) is not Program or function.keep != "front":
        return
    summary = search.summary()
    best = summary.front if summary.nearest_miss is None else summary.nearest_miss
    history = search.history
    done = history.ids(Status.DONE, sources=(Source.SEARCH,))
    others = np.setdiff1d(done, history.with_design(best.x, done))
    remove(function, history.readings(others).all_rows())


def remove(function: Any, rows: Iterable[Row]) -> None:
    """Remove the folders that the rows name. A row may say anything, so each is checked first."""
    if type(function) is not Program:
        return
    parent = function.work or Path(tempfile.gettempdir())
    for folder in {Path(str(row.get(function.folder_name))) for row in rows}:
        is_ours = folder.parent == parent and folder.name.startswith(PREFIX)
        if is_ours and (folder / DESIGN).exists():
            shutil.rmtree(folder, ignore_errors=True)
