"""Finding the object that `file.py:name` or `module:name` refers to."""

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

_loaded: dict[str, str] = {}


def loaded_files() -> dict[str, str]:
    """The files that `resolve` has loaded, by the names that it gave their modules."""
    return dict(_loaded)


def load_again(path: str) -> None:
    """In a worker, load a file under the name that it has in the run, unless it was edited."""
    _load(Path(path))


def resolve(reference: str, folder: Path) -> Any:
    """The object named. A file or module is looked for in `folder` first."""
    source, _, name = reference.rpartition(":")
    path = folder / (source if source.endswith(".py") else f"{source}.py")
    if source.endswith(".py") and not path.is_file():
        raise ValueError(f"there is no file {path}")
    if str(folder.resolve()) not in sys.path:
        sys.path.append(str(folder.resolve()))
    try:
        module = _load(path.resolve()) if path.is_file() else importlib.import_module(source)
    except Exception as error:
        lines = [
            f.lineno
            for f in traceback.extract_tb(error.__traceback__)
            if f.filename == str(path.resolve())
        ]
        where = f" at line {lines[-1]}" if lines else ""
        raise ValueError(f"cannot load {source}{where}: {type(error).__name__}: {error}") from error
    if not hasattr(module, name):
        name = choice(f"name in {source}:", name, (n for n in dir(module) if n[0] != "_"))
    return getattr(module, name)


def _load(path: Path) -> ModuleType:
    source = path.read_bytes()
    # A name of its own, so that a user's random.py hides nothing and an edited file loads anew.
    name = f"_cmboa_{hashlib.sha256(bytes(path) + source).hexdigest()[:16]}"
    if name not in sys.modules:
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
        # Workers on another machine cannot load it, so they are sent its code.
        cloudpickle.register_pickle_by_value(module)
    return sys.modules[name]
