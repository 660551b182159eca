"""This module puts a study, the user's files and the versions into the study's folder."""

from __future__ import annotations

import os
import shutil
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ...io.archives import plain_data
from ...io.sources import digest, users_modules
from ...problems.programs.program import Program
from ...problems.warnings import warn
from ..studies.dependencies import Dependencies
from ..studies.jobs import Job
from ..studies.problem_entries import Entry
from ..studies.pymoo_jobs import PymooJob
from ..studies.recipe import Recipe
from ..studies.saved import SavedJob
from .environment import environment
from .manifest import SOURCES, Manifest
from .names import InFile
from .portable import NotPortableError, Portable
from .user_files import UserFiles

# These fields of a recipe are plain data already.
_PLAIN_FIELDS = ("title", "seeds", "max_evals", "ngen", "pop_size", "reference_point")


def keep(recipe: Recipe, entries: dict[str, Entry], jobs: Mapping[Any, Job], out: Path) -> Manifest:
    """Copy the user's files into `out`, and write and return the unfinished study's manifest."""
    portable = Portable(recipe.folder)
    study, left_out = _portable_study(recipe, entries, portable)
    first_files = {*recipe.files, *portable.named_files, *_files_of(jobs)}
    script = users_modules().get("__main__")
    if script and not recipe.files:
        first_files.add(Path(script))
    files = UserFiles({Path(os.path.abspath(path)) for path in first_files}, out)
    try:
        manifest = _with_copies(study, recipe, portable, files, out)
    except ValueError as error:  # On Windows, files on two drives have no common folder.
        manifest = Manifest({"problems": {}})
        left_out = [f"the study ({error})"]
    manifest.versions = environment(files.packages | _packages_of(jobs))
    manifest.left_out = left_out
    manifest.write(out)
    return manifest


def _portable_study(
    recipe: Recipe, entries: dict[str, Entry], portable: Portable
) -> tuple[dict[str, Any], list[str]]:
    """Return all of a recipe that can be kept, and a phrase for each part that cannot."""
    left_out: list[str] = []
    study = {field: plain_data(getattr(recipe, field)) for field in _PLAIN_FIELDS}
    study["problems"] = _tables("the problem", entries, portable.problem, left_out)
    given = recipe.algorithms or {"to ablate": recipe.ablate}
    algorithms = _tables("the algorithm", given, portable.algorithm, left_out)
    if recipe.ablate is None:
        study["algorithms"] = algorithms
    else:
        study["ablate"] = algorithms.get("to ablate")
    return study, left_out


def _with_copies(
    study: dict[str, Any], recipe: Recipe, portable: Portable, files: UserFiles, out: Path
) -> Manifest:
    """Copy the files, and return a manifest whose paths lead to the copies."""
    # The copies lie as the files do, so that each finds the others as before.
    folder = Path(os.path.abspath(recipe.folder))
    places = [*(path.parent for path in files.kept), *files.import_folders, *portable.named_folders]
    if files.needs_working_folder:
        places.append(Path.cwd())
    root = Path(os.path.commonpath([*places, folder] if recipe.files or not places else places))
    if not recipe.files:
        folder = root
    working_folder = None
    if files.needs_working_folder:
        working_folder = Path.cwd().relative_to(root).as_posix()

    return Manifest(
        study=_placed(study, folder),
        folder=folder.relative_to(root).as_posix(),
        working_folder=working_folder,
        import_folders=sorted(path.relative_to(root).as_posix() for path in files.import_folders),
        files=_copy(files.kept, root, out / SOURCES),
        unkept_files=sorted(path.name for path in files.unkept),
    )


def _tables(
    kind: str, by_label: Mapping[str, Any], convert: Callable[[Any], Any], left_out: list[str]
) -> dict[str, Any]:
    """Return the table of each item that can be kept, and add a phrase to `left_out` otherwise."""
    tables = {}
    for label, item in by_label.items():
        try:
            tables[label] = convert(item)
        except NotPortableError as error:
            left_out.append(f"{kind} {label!r} ({error})")
    return tables


def _files_of(jobs: Mapping[Any, Job]) -> set[Path]:
    """Return the files that hold the jobs' code, saved fronts, and the inputs of their programs."""
    files = set(map(Path, Dependencies(jobs).all_needed()))
    for job in jobs.values():
        if isinstance(job, SavedJob):
            files.update(job.paths.values())
        if isinstance(job.problem.function, Program):
            for listed in job.problem.function.files.values():
                files.update((listed, *listed.rglob("*")))
    return files


def _packages_of(jobs: Mapping[Any, Job]) -> set[str]:
    """Return the packages whose algorithms or problems the jobs use by name."""
    packages = set()
    for job in jobs.values():
        # The function of a problem from pymoo or cmo is bound to that package's object.
        bound = getattr(job.problem.function, "args", ())
        objects = [thing for thing in bound if hasattr(thing, "n_ieq_constr")]
        if objects or isinstance(job, PymooJob):
            packages.add("pymoo")
        packages.update(type(thing).__module__.partition(".")[0] for thing in objects)
    return packages


def _placed(value: Any, folder: Path) -> Any:
    """Return nested tables with each path as text, relative to `folder`."""
    if isinstance(value, InFile):
        return Path(os.path.relpath(value.path, folder)).as_posix() + value.rest
    if isinstance(value, dict):
        return {key: _placed(item, folder) for key, item in value.items()}
    if isinstance(value, list):
        return [_placed(item, folder) for item in value]
    return value


def _copy(files: set[Path], root: Path, sources: Path) -> dict[str, str]:
    """Copy the files under `root` to the same places under `sources`, and return their digests."""
    digests = {}
    for path in sorted(files):
        name = path.relative_to(root).as_posix()
        copy = sources / name
        try:
            copy.parent.mkdir(parents=True, exist_ok=True)
            if not (copy.exists() and copy.samefile(path)):
                copy.unlink(missing_ok=True)  # An earlier copy may be read-only.
                shutil.copy2(path, copy)
            digests[name] = content_digest(copy)
        except OSError as error:  # The study can still run.
            warn(f"cannot keep {path} in {sources}: {error.strerror}")
    return digests


def content_digest(path: Path) -> str:
    """Return a digest of a file that stays the same if git changes its line endings."""
    return digest(path.read_bytes().replace(b"\r\n", b"\n"))
