"""This module finds the object that `file.py:name` or `module:name` refers to."""

from __future__ import annotations

import hashlib
import importlib
import sys
import traceback
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from ..checks import choice

# The path of each file that has been loaded, by the name that its module was given.
_loaded: dict[str, str] = {}


def loaded_files() -> dict[str, str]:
    """Return the files that `resolve` has loaded, by the names that it gave their modules."""
    return dict(_loaded)


def load_again(path: str) -> None:
    """Load a file in a worker. Unless it was edited, its module gets the name it has in the run."""
    _load(Path(path))


def resolve(reference: str, folder: Path) -> Any:
    """Return the object that `reference` names. Its file or module is sought in `folder` first."""
    source, _, name = reference.rpartition(":")
    module = _import(source, folder)
    if not hasattr(module, name):
        public_names = [member for member in dir(module) if not member.startswith("_")]
        name = choice(f"name in {source}:", name, public_names)
    return getattr(module, name)


def _import(source: str, folder: Path) -> ModuleType:
    """Return the module or file that `source` names, or raise a `ValueError` with the cause."""
    is_file_name = source.endswith(".py")
    path = folder / (source if is_file_name else f"{source}.py")
    if is_file_name and not path.is_file():
        raise ValueError(f"there is no file {path}")
    if str(folder.resolve()) not in sys.path:
        sys.path.append(str(folder.resolve()))
    try:
        if path.is_file():
            return _load(path.resolve())
        return importlib.import_module(source)
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(path.resolve())]
        where = f" at line {lines[-1]}" if lines else ""
        raise ValueError(f"cannot load {source}{where}: {type(error).__name__}: {error}") from error


def _load(path: Path) -> ModuleType:
    """Run a Python file as a module, unless it has been loaded with the same content before."""
    source = path.read_bytes()
    # The name comes from the path and the content. So a user's random.py hides no other module,
    # and an edited file is loaded again.
    digest = hashlib.sha256(bytes(path) + source).hexdigest()[:16]
    name = f"_cmboa_{digest}"
    if name in sys.modules:
        return sys.modules[name]

    module = ModuleType(name)
    module.__file__ = str(path)
    sys.modules[name] = module
    if str(path.parent) not in sys.path:
        sys.path.insert(0, str(path.parent))
    try:
        exec(compile(source, path, "exec"), vars(module))
    except BaseException:
        del sys.modules[name]
        raise
    _loaded[name] = str(path)
    # Workers on another machine cannot load the file, so they are sent its code.
    cloudpickle.register_pickle_by_value(module)
    return sys.modules[name]
