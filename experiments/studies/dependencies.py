"""This module works out on which of the user's files the runs of each job depend.

A file may matter in ways that no code shows, as when the script takes a setting from it. So every
file that a run has loaded counts, unless it is plainly there for another job.
"""

from __future__ import annotations

import ast
import importlib.util
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from ...evaluation.copying import Reach
from ...io.sources import is_users_file, users_modules, with_inner_code
from .jobs import Job


class Dependencies:
    """`Dependencies` knows which files hold each job's code, and which files those import."""

    def __init__(self, jobs: Mapping[str, Job]) -> None:
        self._path_by_module = users_modules()
        self._script = self._path_by_module.get("__main__")
        self._with_code = {
            identity: self._files_with_code_of(job.users_code()) for identity, job in jobs.items()
        }
        self._needed = {
            identity: self._with_imports(files) for identity, files in self._with_code.items()
        }
        of_script = {self._script, *self._imported_by(self._script)} if self._script else set()
        of_script -= set().union(*self._with_code.values()) - {self._script}
        self._only_for_some = set().union(*self._needed.values()) - of_script

    def files_of(self, identity: str, loaded: Iterable[str]) -> set[str]:
        """Return the files on which a run of this job depends, given those that it had `loaded`."""
        if not self._with_code[identity]:
            return set()
        return self._needed[identity] | (set(loaded) - self._only_for_some)

    def all_needed(self) -> set[str]:
        """Return the files that hold any job's code, and those that they import."""
        return set().union(*self._needed.values())

    def _files_with_code_of(self, thing: Any) -> set[str]:
        """Return the files of the user's functions, classes and modules that `thing` reaches."""
        files = set()
        modules: list[Any] = []
        for part in Reach(thing).objects.values():
            if type(part) is FunctionType and is_users_file(part.__code__.co_filename):
                files.add(os.path.abspath(part.__code__.co_filename))
                for code in with_inner_code(part.__code__):
                    modules += code.co_names  # It may import some in its body.
            elif issubclass(type(part), ModuleType):
                modules.append(vars(part).get("__name__"))
            elif issubclass(type(part), type):
                modules += [base.__module__ for base in part.__mro__]
        return files | self._paths_of(modules)

    def _with_imports(self, files: set[str]) -> set[str]:
        """Add what the files import, in turn, but not the script: it imports every job's code."""
        found = set()
        to_read = set(files)
        while to_read:
            file = to_read.pop()
            found.add(file)
            if file != self._script:
                to_read |= self._imported_by(file) - found
        return found

    def _imported_by(self, file: str) -> set[str]:
        names = [name for name, path in self._path_by_module.items() if path == file]
        package = vars(sys.modules[names[0]]).get("__package__") if names else None
        modules: list[str] = []
        with suppress(OSError, SyntaxError, ValueError):  # A notebook's cell is in no file.
            for name in imported_names(ast.parse(Path(file).read_bytes()), package):
                parts = name.split(".")
                modules += [".".join(parts[: n + 1]) for n in range(len(parts))]
        return self._paths_of(modules)

    def _paths_of(self, modules: Iterable[Any]) -> set[str]:
        return {self._path_by_module[name] for name in modules if name in self._path_by_module}


def imported_names(tree: ast.AST, package: str | None) -> Iterator[str]:
    """Yield the full dotted name of all that the code imports."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):
                relative = "." * node.level + (node.module or "")
                module = importlib.util.resolve_name(relative, package)
                yield from (f"{module}.{alias.name}" for alias in node.names)
