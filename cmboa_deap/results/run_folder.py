"""The files that a command leaves behind."""

from __future__ import annotations

import json
import re
import tempfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path

from ..io.files import write_atomically
from ..io.versions import versions
from ..problems.checks import MissingExtraError
from ..problems.warnings import warn
from .result import Result

RUN_JSON_VERSION = 1
PAGE, RESULT = "front.html", "result.cmboa"


def file_name(label: str) -> str:
    """A user's label as a file name that is harmless on any system."""
    return re.sub(r"[^A-Za-z0-9_]+", "-", label).strip("-")[:60] or "unnamed"


def write_run_folder(result: Result, problem: str, folder: Path) -> tuple[list[str], list[str]]:
    """Write the files of `cmboa run`. Return the names of those written, and any troubles."""

    def write_json(path: Path) -> None:
        content = {
            "format": "run",
            "format_version": RUN_JSON_VERSION,
            "problem": problem,
            "preset": result.preset,
            "seed": result.seed,
            "settings": result.settings,
            **{
                n: getattr(result, n)
                for n in ("success", "status", "message", "n_evals", "n_failed")
            },
            "n_designs": len(result.x),
            "hypervolume": result.hypervolume(),
            "versions": versions(),
        }
        write_atomically(path, f"{json.dumps(content, indent=2)}\n".encode())

    writers: dict[str, Callable[[Path], object]] = {"front.csv": result.to_csv}
    writers |= {RESULT: result.save, "run.json": write_json}
    writers |= {"front.png": result.plot, "convergence.png": result.plot_convergence}
    written, troubles = write_files(writers | {PAGE: result.explore}, folder)
    if RESULT not in written:
        with suppress(OSError):
            result.save(rescue := Path(tempfile.mkdtemp(prefix="cmboa-"), RESULT))
            troubles.append(f"the whole result is in {rescue}")
    return written, troubles


def write_files(
    writers: Mapping[str, Callable[[Path], object]], folder: Path
) -> tuple[list[str], list[str]]:
    """One that fails does not stop the others."""
    written, troubles = [], []
    for name, write in writers.items():
        try:
            written.append(_written(write, folder / name).name)
        except MissingExtraError as error:
            warn(f"{name} is not written: {error}")
        except Exception as error:
            troubles.append(f"cannot write {folder / name}: {error}")
    return written, troubles


def _written(write: Callable[[Path], object], path: Path) -> Path:
    """Where it went. Windows cannot replace a table that a spreadsheet has open."""
    try:
        write(path)
    except PermissionError:
        if path.suffix != ".csv" or not path.exists():
            raise
        write(other := path.with_stem(f"{path.stem}-new"))
        warn(f"{path} is open elsewhere, and out of date: see {other.name}")
        return other
    return path
