"""This module lets the fronts that another tool has saved compete in a study."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...io.files import PathLike
from ...io.sources import digest
from ...operators.kernels.arrays import Array
from ...problems import Problem
from ...problems.checks import counted, joined_by_and
from ...problems.front_files import read_front
from .jobs import Job, RunRecord, best_rows

# A pattern may have these names in braces.
FIELDS = ("problem", "seed", "n_obj", "n_var")
_FIELD = re.compile(r"\{(\w*)\}")


@dataclass(frozen=True)
class Saved:
    """A `Saved` stands for the fronts that another tool wrote, as an algorithm of a `Study`.

    Their budget and their feasibility are taken on trust, and the report says so.

    Args:
        pattern: The path of each run's file, with `{problem}` for the problem's label and `{seed}`
            for the seed. It may also have `{n_obj}` and `{n_var}`. A file has a row of objectives
            for each point. An empty file is a run that found nothing feasible.

    Example:
        >>> from pathlib import Path
        >>> from cmboa_deap.experiments import Saved, Study
        >>> size = Path("cf1.1.tsv").write_text("0.5 0.5")
        >>> study = Study(["cf1"], {"theirs": Saved("{problem}.{seed}.tsv")}, runs=1)
        >>> round(study.run("results", workers=1).rows[0]["hypervolume"], 3)
        0.526
    """

    pattern: PathLike

    def __post_init__(self) -> None:
        if not isinstance(self.pattern, str | os.PathLike):
            raise TypeError(f"Saved takes the pattern of a path, not {self.pattern!r:.80}")

    def require_fields(self, n_problems: int, n_seeds: int) -> None:
        """Refuse a pattern that has an unknown name in braces, or that gives two runs one file."""
        fields = {_field_name(match) for match in _FIELD.finditer(os.fspath(self.pattern))}
        for field, count in (("problem", n_problems), ("seed", n_seeds)):
            if count > 1 and field not in fields:
                raise ValueError(
                    f"{self.pattern} has no {{{field}}}, so each {field} would get the same file"
                )

    def paths(self, name: str, problem: Problem, seeds: list[int], folder: Path) -> dict[int, Path]:
        """Return each seed's file for the problem that is labelled `name`. All must exist."""
        paths = {seed: self._path(name, problem, seed, folder) for seed in seeds}
        missing = [path for path in paths.values() if not path.is_file()]
        if not missing:
            return paths
        message = f"there is no file {missing[0]}"
        if len(missing) > 1:
            message += f", nor any for {counted(len(missing) - 1, 'other seed')}"
        if 0 not in seeds and self._path(name, problem, 0, folder).is_file():
            message += ". There is one for the seed 0, so give seeds that count from 0"
        raise ValueError(message)

    def _path(self, name: str, problem: Problem, seed: int, folder: Path) -> Path:
        """Return a run's path. Other tools write a problem's name in capitals, so that is tried."""
        values: dict[str, Any] = {"seed": seed, "n_obj": problem.n_obj, "n_var": problem.n_var}
        as_labelled = folder / _filled(os.fspath(self.pattern), values | {"problem": name})
        in_capitals = folder / _filled(os.fspath(self.pattern), values | {"problem": name.upper()})
        return in_capitals if in_capitals.is_file() and not as_labelled.is_file() else as_labelled


def _field_name(match: re.Match[str]) -> str:
    name = match[1].lower()
    if name not in FIELDS:
        known = joined_by_and([f"{{{field}}}" for field in FIELDS])
        raise ValueError(f"a pattern cannot have {match[0]}, but only {known}")
    return name


def _filled(pattern: str, values: dict[str, Any]) -> str:
    return _FIELD.sub(lambda match: str(values[_field_name(match)]), pattern)


@dataclass
class SavedJob(Job):
    """A `SavedJob` hands over saved fronts. It reads them when it is made.

    Attributes:
        paths: The file of each seed.
    """

    paths: dict[int, Path]

    def __post_init__(self) -> None:
        self.sizes = {}
        self._fronts: dict[int, Array] = {}
        for seed, path in self.paths.items():
            f = self.problem.schema.flipped(read_front(path, self.problem.objective_names))
            self._fronts[seed] = f[best_rows(f)]

    def settings(self) -> dict[str, Any]:
        return {"saved": "fronts from files"}

    def identity(self) -> str:
        contents = [(seed, digest(f.tobytes())) for seed, f in self._fronts.items()]
        return digest(repr((super().identity(), contents)).encode())

    def is_built_in(self) -> bool:
        return True  # The problem's function is never called.

    def solve(self, seed: int) -> RunRecord:
        f = self._fronts[seed]
        return RunRecord(x=np.empty((len(f), 0)), f=f, snapshots=[])
