"""This module opens a study's folder to run it again, and says what differs from the first time."""

from __future__ import annotations

import math
import sys
from contextlib import AbstractContextManager, chdir, nullcontext
from pathlib import Path
from typing import Any

from ...problems.checks import counted, joined_by_and
from ...problems.warnings import warn
from ..measures.reference import INDICATORS
from ..measures.scores import Scores
from ..reports.index import NAME as INDEX_NAME
from ..reports.index import Index
from ..reports.matching import read_rows
from ..studies.recipe import Recipe
from .environment import differences
from .keeping import content_digest
from .manifest import NAME, SOURCES, Manifest

Row = dict[str, Any]

# Two runs have the same numbers if these columns agree, to this share of their values.
COMPARED = ("evaluations", "designs", *INDICATORS)
TOLERANCE = 1e-9
# The report says this if the numbers differ for no reason that it can see.
_UNKNOWN_CAUSE = (
    "no kept file or recorded version has changed, so it is something that the folder lacks, such "
    "as a setting, another file, or random numbers that have no seed"
)


class Original:
    """An `Original` is the study in a folder. Opening it warns of all that is not as it was."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder.absolute()
        self._sources = self._folder / SOURCES
        self._manifest = Manifest.read(folder)
        self._rows = self._stored_rows() if self._manifest.has_report(folder) else []
        self._differences = self._changed_files() + differences(self._manifest.versions)
        if self._differences:
            warn(f"the numbers may differ from those in {folder}: {'; '.join(self._differences)}")

    def _stored_rows(self) -> list[Row]:
        if (self._folder / INDEX_NAME).is_file():
            return Index.read(self._folder).rows
        return read_rows(self._folder / "runs.csv")

    def _changed_files(self) -> list[str]:
        phrases = []
        for name, stored_digest in self._manifest.files.items():
            if not (self._sources / name).is_file():
                phrases.append(f"{SOURCES}/{name} is gone")
            elif content_digest(self._sources / name) != stored_digest:
                phrases.append(f"{SOURCES}/{name} has changed")
        return phrases

    def recipe(self) -> Recipe:
        """Return the recipe of all that was kept, and let its modules be imported."""
        manifest = self._manifest
        study = manifest.study
        if manifest.left_out:
            lost = f"the folder could not keep {joined_by_and(manifest.left_out)}"
            advice = f"For the whole study, run its script, which is in {SOURCES} if it had one"
            if not study["problems"] or not (study.get("algorithms") or study.get("ablate")):
                raise ValueError(f"{lost}. {advice}")
            warn(f"{lost}, so only the rest is run. {advice}")
        if manifest.unkept_files:
            names = joined_by_and(manifest.unkept_files)
            warn(f"the code mentions {names}, of which {SOURCES} was given no copy")
        for name in manifest.import_folders:
            if str(self._sources / name) not in sys.path:
                sys.path.append(str(self._sources / name))
        files = [self._sources / name for name in manifest.files]
        return Recipe(**study, folder=self._sources / manifest.folder, files=files)

    def working_folder(self) -> AbstractContextManager[Any]:
        """Return a context in which a relative path in the user's code leads to the file's copy."""
        if self._manifest.working_folder is None:
            return nullcontext()
        return chdir(self._sources / self._manifest.working_folder)

    def require_room(self, out: Path) -> None:
        """Refuse to write a part of the study over the whole of it."""
        if self._manifest.left_out and out.resolve() == self._folder.resolve():
            raise ValueError(
                f"{NAME} in {out} has only a part of that study: give another folder to write to"
            )

    def verdict(self, scores: Scores, out: Path) -> list[str]:
        """Return sentences on whether the new rows have the original's numbers."""
        if not self._rows:
            return []
        rows = scores.rows()
        earlier = {_key(row): row for row in self._rows}
        changed = [row for row in rows if not _agree(row, earlier.get(_key(row)))]
        if not changed and out.resolve() == self._folder.resolve():
            return []  # The stored runs may only have been read again.
        runs = counted(len(rows), "run")
        name = self._folder.name
        if not changed:
            sentences = [f"The numbers of the {runs} are the same as in the folder {name}."]
        else:
            labels = joined_by_and(list(dict.fromkeys(row["algorithm"] for row in changed)))
            names = joined_by_and(list(dict.fromkeys(row["problem"] for row in changed)))
            causes = "; ".join(self._causes(scores)) or _UNKNOWN_CAUSE
            sentences = [
                f"The numbers differ from those in the folder {name} for {len(changed):,} of the "
                f"{runs}, of {labels} on {names}.",
                f"As for the cause, {causes}.",
            ]
        if self._manifest.left_out:
            sentences.append(
                f"That folder could not keep {joined_by_and(self._manifest.left_out)}."
            )
        return sentences

    def _causes(self, scores: Scores) -> list[str]:
        """Return a phrase for each known reason why the numbers may differ."""
        lacks_algorithm = any(row["algorithm"] not in scores.labels for row in self._rows)
        if not (lacks_algorithm and scores.pooled()):
            return self._differences
        pooled = joined_by_and(scores.pooled())
        return [*self._differences, f"fewer algorithms are pooled into the reference of {pooled}"]


def _key(row: Row) -> tuple[Any, ...]:
    return row["problem"], row["algorithm"], row["seed"]


def _agree(row: Row, earlier: Row | None) -> bool:
    if earlier is None:
        return False
    return all(math.isclose(row[name], earlier[name], rel_tol=TOLERANCE) for name in COMPARED)
