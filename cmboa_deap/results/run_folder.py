"""This module writes the files that a command leaves in its output folder."""

from __future__ import annotations

import json
import re
import tempfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path

from ..io.files import write_atomically
from ..io.versions import versions
from ..problems.checks import MissingExtraError
from ..problems.warnings import warn
from .result import Result

# The version of the format of run.json.
RUN_JSON_VERSION = 1
# The name of the interactive page.
PAGE = "front.html"
# The name of the file that holds the whole result.
RESULT = "result.cmboa"

# A function that writes one file at the path that it is given.
Writer = Callable[[Path], object]


def file_name(label: str) -> str:
    """Return a user's label as a file name that is harmless on any system."""
    name = re.sub(r"[^A-Za-z0-9_]+", "-", label).strip("-")
    return name[:60] or "unnamed"


def write_run_folder(result: Result, problem: str, folder: Path) -> tuple[list[str], list[str]]:
    """Write the files of `cmboa run`, and return the names of those written and any errors.

    If the result itself cannot be saved in `folder`, it is saved in a temporary folder.
    """
    writers: dict[str, Writer] = {
        "front.csv": result.to_csv,
        RESULT: result.save,
        "run.json": partial(_write_run_json, result, problem),
        "front.png": result.plot,
        "convergence.png": result.plot_convergence,
        PAGE: result.explore,
    }
    written, errors = write_files(writers, folder)
    if RESULT not in written:
        with suppress(OSError):
            rescue_path = Path(tempfile.mkdtemp(prefix="cmboa-"), RESULT)
            result.save(rescue_path)
            errors.append(f"the whole result is in {rescue_path}")
    return written, errors


def _write_run_json(result: Result, problem: str, path: Path) -> None:
    """Write a summary of the run for other programs to read."""
    content = {
        "format": "run",
        "format_version": RUN_JSON_VERSION,
        "problem": problem,
        "preset": result.preset,
        "seed": result.seed,
        "settings": result.settings,
        "success": result.success,
        "status": result.status,
        "message": result.message,
        "n_evals": result.n_evals,
        "n_failed": result.n_failed,
        "n_designs": len(result.x),
        "hypervolume": result.hypervolume(),
        "versions": versions(),
    }
    write_atomically(path, f"{json.dumps(content, indent=2)}\n".encode())


def write_files(writers: Mapping[str, Writer], folder: Path) -> tuple[list[str], list[str]]:
    """Write each file with its writer, and return the names of those written and any errors.

    A file that fails does not stop the others.
    """
    written = []
    errors = []
    for name, write in writers.items():
        try:
            path = _write_file(write, folder / name)
        except MissingExtraError as error:
            warn(f"{name} is not written: {error}")
        except Exception as error:
            errors.append(f"cannot write {folder / name}: {error}")
        else:
            written.append(path.name)
    return written, errors


def _write_file(write: Writer, path: Path) -> Path:
    """Write one file, and return the path at which it was written.

    Windows cannot replace a table that a spreadsheet has open, so that gets another name.
    """
    try:
        write(path)
    except PermissionError:
        if path.suffix != ".csv" or not path.exists():
            raise
        new_path = path.with_stem(f"{path.stem}-new")
        write(new_path)
        warn(f"{path} is open elsewhere, and out of date: see {new_path.name}")
        return new_path
    return path
