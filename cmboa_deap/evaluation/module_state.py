"""This module notices when a fresh import would not give a function the globals that it has here.

A worker imports the user's modules again, so it misses whatever the script has changed in them.
The run therefore takes a digest of each global that the function may read, and the worker compares.
"""

from __future__ import annotations

import hashlib
import importlib
import inspect
import io
import pickle
import random
import re
import sys
from collections.abc import Collection, Iterable
from contextlib import suppress
from functools import partial
from operator import attrgetter
from pathlib import Path
from types import FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from ..io.sources import is_users_file, with_inner_code

# A module's name, and the dotted name of something in it.
Place = tuple[str, str]

# Where decorators, methods, properties and partials keep the function that they wrap.
_WRAPPED_ATTRIBUTES = ("__wrapped__", "__func__", "fget", "func")


def imported_globals(parts: Iterable[Any], sent_modules: Collection[str]) -> dict[Place, Any]:
    """Return the globals that the functions and classes in `parts` would get by an import.

    Those of `sent_modules` travel with the function instead. This raises if an import would harm.
    """
    imported = {}
    for (module, name), value in _GlobalsFinder().find(parts).items():
        if module in sent_modules:
            continue
        if _is_being_imported(module):
            raise ImportError(f"importing {module} would start this run again")
        if _is_file_open_for_writing(value):
            raise OSError(f"an import would open {module}.{name} for writing again")
        imported[module, name] = value
    return imported


def _is_being_imported(module: str) -> bool:
    spec = getattr(sys.modules[module], "__spec__", None)
    return getattr(spec, "_initializing", False)


def _is_file_open_for_writing(value: Any) -> bool:
    if not issubclass(type(value), io.IOBase) or value in (sys.stdout, sys.stderr):
        return False
    return not value.closed and value.writable()


def script_is_guarded() -> bool:
    """Return whether the user's script tests `__name__`, and so expects to be imported."""
    with suppress(OSError, AttributeError):
        script = Path(sys.modules["__main__"].__file__ or "").read_bytes()
        return bool(re.search(rb"__name__ *== *.__main__", script))
    return False


class _GlobalsFinder:
    """A `_GlobalsFinder` finds what some code may read in the user's modules and classes.

    It collects the names that the code mentions, and the modules and classes that it reaches. Any
    of those names in any of those namespaces may be read, and what it names is searched in turn.
    """

    def __init__(self) -> None:
        self._to_visit: list[Any] = []
        self._names: set[str] = set()
        # Modules and classes, each by its module's name and the prefix of the names in it.
        self._namespaces: dict[Place, Any] = {}
        self._found: dict[Place, Any] = {}

    def find(self, parts: Iterable[Any]) -> dict[Place, Any]:
        """Return the values that the functions and classes in `parts` may read, by their place."""
        self._to_visit += parts
        visited: dict[int, Any] = {}  # it keeps the objects alive, so that no id is used again
        while self._to_visit:
            part = self._to_visit.pop()
            if id(part) not in visited:
                visited[id(part)] = part
                self._visit(part)
        # A descriptor such as a property is only a way to other values.
        return {
            place: value
            for place, value in self._found.items()
            if callable(value) or not _is_descriptor(value)
        }

    def _visit(self, part: Any) -> None:
        """Follow an object to what it wraps and, if it is the user's code, to what it may read."""
        if type(part) is partial or _is_descriptor(part):
            self._to_visit += [getattr(part, name, None) for name in _WRAPPED_ATTRIBUTES]
        if not issubclass(type(part), FunctionType | type) or not _is_users_module(part.__module__):
            return
        module = sys.modules[part.__module__]
        if type(part) is FunctionType:
            self._add_function(part, module)
        else:
            self._add_class(part, module)
        self._look_up_names()

    def _add_function(self, function: FunctionType, module: ModuleType) -> None:
        """Collect the names that a function mentions, its module, and the modules that it names."""
        names = {name for code in with_inner_code(function.__code__) for name in code.co_names}
        self._names |= names | {function.__name__}
        # A module that the function imports in its own body is not among its globals.
        named_values = [vars(module).get(name, sys.modules.get(name)) for name in names]
        for value in (module, *named_values):
            if type(value) is ModuleType and _is_users_module(value.__name__):
                self._namespaces[value.__name__, ""] = value

    def _add_class(self, cls: type, module: ModuleType) -> None:
        """Queue a class's members and bases, and collect the class if an import can reach it."""
        self._to_visit += [*vars(cls).values(), *cls.__bases__]
        if vars(module).get(cls.__qualname__) is cls:
            self._namespaces[module.__name__, f"{cls.__qualname__}."] = cls

    def _look_up_names(self) -> None:
        """Look every collected name up in every collected namespace, and queue what is new."""
        for (module_name, prefix), namespace in self._namespaces.items():
            for name in self._names.intersection(vars(namespace)):
                place = (module_name, prefix + name)
                if name.startswith("__") or place in self._found:
                    continue
                value = vars(namespace)[name]
                self._found[place] = value
                self._to_visit += [value, type(value)]


def _is_descriptor(value: Any) -> bool:
    return hasattr(type(value), "__get__")


def _is_users_module(name: Any) -> bool:
    namespace = getattr(sys.modules.get(name), "__dict__", {})
    path = namespace.get("__file__")
    return isinstance(path, str) and is_users_file(path)


class _DigestPickler(pickle.Pickler):
    """This pickler writes the same bytes for a value here and for its like in a worker."""

    def persistent_id(self, part: Any) -> Any:
        """Return a text that stands for `part`, or None to pickle it as usual."""
        if type(part) is staticmethod:
            part = part.__func__
        if callable(part):
            part = inspect.getattr_static(part, "__wrapped__", part)
        if type(part) is FunctionType:  # its file may be edited while the run goes on
            return _code_text(part)
        if type(part) in (set, frozenset):
            return repr(sorted(map(repr, part)))
        if type(part) in (random.Random, np.random.Generator):
            return "random"  # each worker is better off with a stream of its own
        # A class goes without its module, since the script has another name in a worker. A local
        # class, as in a library, is left for pickle to refuse.
        if issubclass(type(part), type) and "<locals>" not in part.__qualname__:
            return part.__qualname__
        return None


def _code_text(function: FunctionType) -> str:
    """Return a text of a function's bytecode, numbers and strings."""
    contents = []
    for code in with_inner_code(function.__code__):
        constants = [value for value in code.co_consts if type(value) in (int, float, str)]
        contents.append((code.co_code, constants))
    return repr(contents)


def digest_of(value: Any) -> str:
    """Return a digest of a value's content.

    A value that cannot be pickled, such as a file or a library that an import opens, gives only
    the name of its type.
    """
    hasher = hashlib.sha256()
    pickler = _DigestPickler(SimpleNamespace(write=hasher.update), pickle.HIGHEST_PROTOCOL)
    pickler.fast = True  # equal values then give equal bytes
    try:
        pickler.dump(value)
    except Exception:
        return type(value).__qualname__
    return hasher.hexdigest()


def value_at(module: str, name: str) -> Any:
    """Import a module, and return what it has under a dotted name."""
    return attrgetter(name)(importlib.import_module(module))
