"""This module reads and writes the manifest, which says how to run a folder's study again."""

from __future__ import annotations

import json
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from ...io.files import write_atomically

# The manifest has this file name.
NAME = "study_manifest.json"
# The copies of the user's files are in this folder, beside it.
SOURCES = "study_sources"
# This is the newest version of the format. Every older one must still be read.
VERSION = 1


@dataclass
class Manifest:
    """A `Manifest` describes a study, and all that it was run with.

    Attributes:
        study: The fields of its `Recipe`, as plain data.
        folder: The folder in which the recipe's files are looked for, within `SOURCES`.
        working_folder: The folder in which the study ran, within `SOURCES`, if that matters.
        import_folders: The folders from which the user's modules are imported, within `SOURCES`.
        files: The digest of each kept file, by its path within `SOURCES`.
        versions: The versions of Python and of the packages, the kind of machine, and a digest of
            our own source.
        left_out: A phrase for each problem or algorithm that could not be kept.
        unkept_files: The names of the files that the user's code mentions, but were not copied.
        is_finished: Whether the folder's report is this study's.
    """

    study: dict[str, Any]
    folder: str = "."
    working_folder: str | None = None
    import_folders: list[str] = field(default_factory=list)
    files: dict[str, str] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)
    left_out: list[str] = field(default_factory=list)
    unkept_files: list[str] = field(default_factory=list)
    is_finished: bool = False

    def write(self, out: Path) -> None:
        """Write the manifest into a study's folder."""
        content = {"format": "study", "version": VERSION, **asdict(self)}
        write_atomically(out / NAME, json.dumps(content, indent=1).encode())

    def finish(self, out: Path) -> None:
        """Note that the study's report has been written."""
        self.is_finished = True
        self.write(out)

    @classmethod
    def read(cls, folder: Path) -> Manifest:
        """Read the manifest of a study's folder."""
        if not (folder / NAME).is_file():
            raise ValueError(
                f"it has no {NAME}, so its study cannot be run from it. If an earlier release or "
                "cmboa reproduce wrote it, give that command again, or open it with Report.load"
            )
        try:
            content = json.loads((folder / NAME).read_bytes())
            del content["format"]
            version = content.pop("version")
            if version <= VERSION:
                return cls(**content)
        except (ValueError, TypeError, KeyError) as error:
            raise ValueError(f"its {NAME} is damaged: {error}") from error
        raise ValueError(f"its {NAME} has the format version {version}: upgrade cmboa-deap")

    def has_report(self, folder: Path) -> bool:
        """Return whether the folder holds this study's finished numbers."""
        return self.is_finished and (folder / "runs.csv").is_file()


def can_resume(folder: Path) -> bool:
    """Return whether a folder's study is unfinished, and can be finished from the folder alone."""
    with suppress(ValueError):
        manifest = Manifest.read(folder)
        return not manifest.has_report(folder) and not manifest.left_out
    return False
