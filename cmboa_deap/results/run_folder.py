"""The files that a command leaves behind."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

from ..files.storage import write_atomically
from ..files.versions import versions
from .result import Result

RUN_JSON_VERSION = 1


def file_name(label: str) -> str:
    """A user's label as a file name that is harmless on any system."""
    return re.sub(r"[^A-Za-z0-9_]+", "-", label).strip("-")[:60] or "unnamed"


def require_writable(folder: Path) -> None:
    """Refuse a folder now, and not after a night's run."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise ValueError(f"cannot write into {folder}: {existing} is not a writable folder")


def write_run_folder(result: Result, problem: str, folder: Path) -> list[str]:
    """Write the files of `cmboa run`, the data before the pictures, and return their names."""

    def write_record(path: Path) -> None:
        record = {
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
        write_atomically(path, f"{json.dumps(record, indent=2)}\n".encode())

    writers: dict[str, Callable[[Path], object]] = {"front.csv": result.to_csv}
    if result.history is not None:
        writers["history.csv"] = partial(result.to_csv, history=True)
    writers |= {"result.cmboa": result.save, "run.json": write_record}
    writers |= {"front.png": result.plot, "convergence.png": result.plot_convergence}
    for name, write in writers.items():
        write(folder / name)
    return list(writers)
