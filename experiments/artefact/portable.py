"""This module turns a study's problems and algorithms into plain data, as a study file has them."""

from __future__ import annotations

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ...operators import ArrayOperator
from ...problems import Problem
from ...problems.benchmarks.benchmark import is_benchmark
from ...problems.catalogue.by_name import get, is_job_file
from ...problems.problem import describe
from ..studies.description import parameters_digest
from ..studies.overrides import OPERATORS, SETTABLE_SLOTS
from ..studies.problem_entries import Entry
from ..studies.pymoo_jobs import is_pymoo_algorithm, pymoo_class
from .names import InFile, Names


class NotPortableError(Exception):
    """This error says that an object lives only in this process."""


class Portable:
    """`Portable` makes tables in which each path is an `InFile`, to be placed later.

    Attributes:
        named_files: The files that the tables so far name.
        named_folders: The folders in which their patterns of saved fronts begin.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._names = Names()
        self.named_files: set[Path] = set()
        self.named_folders: set[Path] = set()

    def problem(self, entry: Entry) -> dict[str, Any]:
        """Return the table of a problem."""
        if entry.table is None:
            return _built_in_table(entry.problem) or {"name": self._reference(entry.problem)}
        table = {key: self._plain(value) for key, value in entry.table.items()}
        if is_job_file(entry.table["name"]):
            table["name"] = self._file(entry.table["name"])
        elif ":" in entry.table["name"]:
            table["name"] = self._reference(entry.table["name"])
        return table

    def algorithm(self, table: Mapping[str, Any]) -> dict[str, Any]:
        """Return an algorithm's table, from one that may hold Python objects."""
        portable = _stock_pymoo_table(table.get("pymoo"))
        for key, value in table.items():
            if key in portable:
                continue
            if key == "saved":
                portable[key] = self._pattern(value)
            elif key in ("toolbox", "external", "pymoo"):
                portable[key] = self._reference(value)
            elif key in SETTABLE_SLOTS:
                portable[key] = self._slot(value)
            else:
                portable[key] = self._plain(value)
        return portable

    def _pattern(self, pattern: Any) -> InFile:
        before_braces = os.fspath(pattern).partition("{")[0]
        self.named_folders.add(self._absolute(os.path.dirname(before_braces)))
        return InFile(self._absolute(pattern))

    def _slot(self, spec: Any) -> Any:
        if not isinstance(spec, Mapping):
            return self._reference(spec) if spec else spec
        return {
            key: self._slot(value) if key.casefold() == "operator" else self._plain(value)
            for key, value in spec.items()
        }

    def _reference(self, thing: Any) -> InFile | str:
        """Return the name of an object. If it is a name already, note the file that it has."""
        if isinstance(thing, ArrayOperator):
            ours = OPERATORS.get(thing.__name__)
            if ours is not None and ours.function is thing.function:
                return str(thing.__name__)
        reference = thing if isinstance(thing, str) else self._names.of(thing)
        if reference is None:
            kind = getattr(thing, "__name__", type(thing).__name__)
            raise NotPortableError(f"its {kind} has no name by which it can be loaded")
        if isinstance(reference, InFile):
            return self._file(*reference)
        source, _, name = reference.strip().rpartition(":")
        for file_name in (source, f"{source}.py"):
            if source and file_name.endswith(".py") and self._absolute(file_name).is_file():
                return self._file(file_name, f":{name}")
        return reference

    def _plain(self, value: Any) -> Any:
        """Return a value as JSON holds it. One that names a file is kept with that file."""
        if isinstance(value, np.ndarray | np.generic):
            return value.tolist()
        if isinstance(value, Mapping):
            return {str(key): self._plain(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [self._plain(item) for item in value]
        if isinstance(value, str | os.PathLike):
            return self._file(value) if os.path.isfile(self._absolute(value)) else os.fspath(value)
        if value is None or isinstance(value, int | float):
            return value
        raise NotPortableError(f"a parameter of its is a {type(value).__name__}")

    def _file(self, path: Any, rest: str = "") -> InFile:
        self.named_files.add(self._absolute(path))
        return InFile(self._absolute(path), rest)

    def _absolute(self, path: Any) -> Path:
        return Path(os.path.abspath(self._folder / path))


def _built_in_table(problem: Problem) -> dict[str, Any] | None:
    """Return the name and the sizes that make this problem, if it is an unchanged built-in one."""
    if not is_benchmark(problem.function) or problem.precheck is not None:
        return None
    for sizes in ((), ("n_var",), ("n_var", "n_obj")):
        options = {size: getattr(problem, size) for size in sizes}
        with suppress(ValueError):
            made = get(str(problem.name), **options)
            has_same_front = np.array_equal(made.pareto_front(), problem.pareto_front())  # type: ignore[arg-type]
            if describe(made) == describe(problem) and has_same_front:
                return {"name": problem.name} | options
    return None


def _stock_pymoo_table(algorithm: Any) -> dict[str, Any]:
    """Return the table of a pymoo algorithm that has its defaults but for its size, or else {}."""
    if is_pymoo_algorithm(algorithm):
        name = type(algorithm).__name__
        with suppress(Exception):  # It is not pymoo's own, or it needs more parameters.
            made = pymoo_class(name)(pop_size=algorithm.pop_size)
            if parameters_digest(made) == parameters_digest(algorithm):
                return {"pymoo": name, "pop_size": algorithm.pop_size}
    return {}
