"""This module finds all of the user's files that a study needs, from those that it names."""

from __future__ import annotations

import ast
import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any

from ...io.sources import users_modules
from ...problems.text_files import read_toml
from ..studies.dependencies import imported_names

# A file that is only mentioned is not kept if it has more bytes than this.
MAX_BYTES = 50 * 2**20
# A file that Python code mentions is kept if it is code or a table of numbers. Any other may hold
# a password, and a study's folder is meant to be handed on.
KEPT_SUFFIXES = {".py", ".csv", ".tsv", ".dat", ".npy", ".npz", ".mat", ".pf", ".xlsx"}
# A path that code puts together from texts is followed through this many folders.
MAX_STEPS = 2
_ONLY_NUMBERS = re.compile(rb"[-+\d\s.,;eE]*")


class UserFiles:
    """`UserFiles` follows imports and file names, from some files to all that they need.

    Attributes:
        kept: The files to keep.
        unkept: The files that are mentioned, and are not to be kept.
        import_folders: The folders from which the kept modules are imported.
        packages: The installed packages that they import.
        needs_working_folder: Whether the code may find a kept file from the working folder.
    """

    def __init__(self, first: set[Path], out: Path) -> None:
        self.kept: set[Path] = set()
        self.unkept: set[Path] = set()
        self.import_folders: set[Path] = set()
        self.packages: set[str] = set()
        self.needs_working_folder = False
        self._out = out
        self._path_by_module = {name: Path(path) for name, path in users_modules().items()}
        # If the user's own files lie in the output folder, they cannot be told from the study's.
        self._holds_sources = any(path.is_relative_to(out) for path in first)
        for path in first:
            self._keep(path)
        self.unkept -= self.kept

    def _keep(self, path: Path) -> None:
        if path in self.kept or not os.path.isfile(path):
            return
        self.kept.add(path)
        with suppress(OSError, SyntaxError, ValueError):  # Then it needs nothing that we can see.
            if path.suffix == ".py":
                self._follow_python(path)
            elif path.suffix.lower() == ".toml":
                self._follow_problem_file(path)

    def _follow_python(self, path: Path) -> None:
        tree = ast.parse(path.read_bytes())
        own_names = [name for name, known in self._path_by_module.items() if known == path]
        package = vars(sys.modules[own_names[0]]).get("__package__") if own_names else None
        for name in own_names:
            self.import_folders.add(_import_folder(name, path))
        for name in imported_names(tree, package):
            self._follow_import(name, path.parent)
        constants = [node.value for node in ast.walk(tree) if isinstance(node, ast.Constant)]
        texts = {text for text in constants if isinstance(text, str) and "\0" not in text}
        self.unkept.update(Path(text) for text in texts if _is_absolute_file(text))
        for start in {path.parent, Path.cwd()}:
            for folder in _named_folders(start, texts):
                for mentioned in chain(*(self._files_called(text, folder) for text in texts)):
                    self._offer(mentioned, _is_code_or_numbers(mentioned))
                    is_data = mentioned in self.kept and mentioned.suffix != ".py"
                    self.needs_working_folder |= is_data and start == Path.cwd()

    def _follow_import(self, name: str, folder: Path) -> None:
        """Keep the files of a module and its packages. One may be imported only during a run."""
        parts = name.split(".")
        found: list[Path] = []
        for n_parts in range(1, len(parts) + 1):
            loaded = self._path_by_module.get(".".join(parts[:n_parts]))
            beside = folder.joinpath(*parts[:n_parts])
            candidates = [loaded] if loaded else [beside.with_suffix(".py"), beside / "__init__.py"]
            found += filter(os.path.isfile, candidates)
        for path in found:
            self._keep(path)
        if not found and parts[0] not in sys.stdlib_module_names:
            self.packages.add(parts[0])

    def _follow_problem_file(self, path: Path) -> None:
        """Keep the templates, scripts and data that a problem file names in its own folder."""
        table = {key.casefold(): value for key, value in read_toml(path).items()}
        if "variables" not in table:
            return
        for text in _texts_in(table):
            text = text.replace("{here}/", "")
            for word in (text, *re.split(r"""[\s"'=]+""", text)):
                for mentioned in self._files_called(word, path.parent):
                    self._offer(mentioned, True)

    def _files_called(self, text: str, folder: Path) -> Iterator[Path]:
        """Yield the file that a relative path names, unless the study itself has written it."""
        path = Path(os.path.abspath(folder / text.replace("\0", "")))
        is_output = path.is_relative_to(self._out) and not self._holds_sources
        if not os.path.isabs(text) and os.path.isfile(path) and not is_output:
            yield path

    def _offer(self, path: Path, is_wanted: bool) -> None:
        if is_wanted and path.stat().st_size <= MAX_BYTES:
            self._keep(path)
        else:
            self.unkept.add(path)


def _named_folders(start: Path, texts: set[str]) -> set[Path]:
    """Return `start`, and the folders to which the texts lead from it, as in start / "a" / "b"."""
    folders = {start}
    steps = [text for text in texts if not os.path.isabs(text)]
    for _ in range(MAX_STEPS):
        paths = {os.path.abspath(folder / step) for folder in folders for step in steps}
        folders.update(map(Path, filter(os.path.isdir, paths)))
    return folders


def _is_absolute_file(text: str) -> bool:
    """Return whether a text is the full path of a file, other than a program."""
    return os.path.isabs(text) and os.path.isfile(text) and not os.access(text, os.X_OK)


def _import_folder(module: str, path: Path) -> Path:
    """Return the folder from which a file is imported as this module."""
    depth = module.count(".") + (path.name == "__init__.py")
    return path.parents[min(depth, len(path.parents) - 1)]


def _is_code_or_numbers(path: Path) -> bool:
    if path.suffix.lower() in KEPT_SUFFIXES:
        return True
    with path.open("rb") as file:
        return bool(_ONLY_NUMBERS.fullmatch(file.read(4096)))


def _texts_in(value: Any) -> Iterator[str]:
    """Yield every string in nested tables and lists, and every key."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list | tuple):
        for item in value.items() if isinstance(value, dict) else value:
            yield from _texts_in(item)
