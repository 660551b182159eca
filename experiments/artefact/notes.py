"""This module says in a report what the study's folder has kept, and what it could not."""

from __future__ import annotations

from ...problems.checks import counted, joined_by_and
from ..reports.page import Page, Section
from .manifest import NAME, SOURCES, Manifest

# The report names at most this many files in a list.
MAX_NAMED = 12


def add_folder_notes(page: Page, manifest: Manifest) -> None:
    """Add a section on the folder to a report, and a closing note if the folder is not enough."""
    holds = f"{NAME} holds the study and the versions."
    if manifest.files:
        names = joined_by_and(list(manifest.files), MAX_NAMED)
        holds += f" {SOURCES} holds {counted(len(manifest.files), 'file')} of yours: {names}."
    gaps = []
    if manifest.left_out:
        lost = joined_by_and(manifest.left_out, MAX_NAMED)
        gaps.append(f"The folder could not keep {lost}, so only your script can run that again.")
    if manifest.unkept_files:
        names = joined_by_and(manifest.unkept_files, MAX_NAMED)
        gaps.append(
            f"The folder did not keep {names}. If the runs need it, hand it on with the folder."
        )
    again = "The command cmboa study, given this folder, runs it again and says what differs."
    versions = ", ".join(f"{name}: {version}" for name, version in manifest.versions.items())
    items = [*gaps, f"{holds} {again}", f"These are the versions. {versions}."]
    title = "This folder, and what it could not keep" if gaps else "This folder"
    page.sections.append(Section(title, list(items), is_folded=True))
    page.closing += gaps
