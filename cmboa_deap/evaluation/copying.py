"""This module copies a user's functions with all that they hold, and lists what they reach.

`copy.deepcopy` would not do, since it shares a function's closure and its globals.
"""

from __future__ import annotations

import io
import pickle
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import CellType, CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any, TypeVar

import cloudpickle

from ..io.sources import users_modules
from ..operators import ArrayOperator
from .serialization import global_generators

Copied = TypeVar("Copied")

# Objects of these types can always be pickled, by cloudpickle if not by pickle.
_PLAIN_TYPES = (int, float, str, bytes, tuple, list, dict, FunctionType, CodeType, CellType)
# cloudpickle has one list, for all threads, of the modules whose functions it copies.
_REGISTRY_LOCK = threading.RLock()


def copy_maker(thing: Copied, shared: Any = None) -> Callable[[], Copied]:
    """Return a function that makes copies, whose functions have their own closures and globals.

    Modules, classes, and what cannot be copied, such as an open file, stay the same objects. So
    does all that `shared` reaches.
    """
    content = io.BytesIO()
    pickler = _CopyingPickler(content, reached_by(shared))
    with _users_functions_by_value():
        pickler.dump(thing)
    return lambda: _CopyingUnpickler(io.BytesIO(content.getvalue()), pickler.shared).load()


def reached_by(thing: Any) -> dict[int, Any]:
    """Return, by their ids, the objects that `thing` holds, or that the user's code in it names."""
    pickler = _ListingPickler()
    with _users_functions_by_value():
        pickler.dump(thing)
    return pickler.reached


class _CopyingPickler(cloudpickle.Pickler):  # type: ignore[misc]
    """This pickler writes only the id of each object that is to be `shared`."""

    def __init__(self, file: Any, shared: dict[int, Any]) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        # A copy of a global generator would not be seeded by the run.
        self.shared = shared | {id(generator): generator for generator in global_generators()}

    def persistent_id(self, part: Any) -> int | None:
        if id(part) not in self.shared and _can_be_copied(part):
            return None
        self.shared[id(part)] = part
        return id(part)

    def reducer_override(self, part: Any) -> Any:
        if isinstance(part, ArrayOperator):  # Its own way would hide its function from us.
            return type(part), (part.function,), (None, {"toolbox": part.toolbox})
        return super().reducer_override(part)


class _ListingPickler(_CopyingPickler):
    """This pickler lists what it has `reached`, and writes nothing, since a model may be large."""

    def __init__(self) -> None:
        super().__init__(SimpleNamespace(write=lambda content: None), {})
        self.reached: dict[int, Any] = {}

    def persistent_id(self, part: Any) -> int | None:
        self.reached[id(part)] = part
        return super().persistent_id(part)


class _CopyingUnpickler(pickle.Unpickler):
    def __init__(self, file: io.BytesIO, shared: dict[int, Any]) -> None:
        super().__init__(file)
        self._shared = shared

    def persistent_load(self, id_: int) -> Any:
        return self._shared[id_]


def _can_be_copied(part: Any) -> bool:
    kind = type(part)
    if kind in _PLAIN_TYPES or issubclass(kind, ArrayOperator):
        return True
    # A bare `object` is a marker, which is known only by its identity.
    if kind is object or issubclass(kind, type | ModuleType):
        return False
    try:
        part.__reduce_ex__(pickle.HIGHEST_PROTOCOL)
    except Exception:
        return False
    return True


@contextmanager
def _users_functions_by_value() -> Iterator[None]:
    """Make cloudpickle copy the functions of the user's modules, which it would only name."""
    with _REGISTRY_LOCK:
        names = users_modules().keys() - cloudpickle.list_registry_pickle_by_value()
        modules = [sys.modules[name] for name in names]
        try:
            for module in modules:
                with suppress(ValueError):  # It was loaded under another name than its own.
                    cloudpickle.register_pickle_by_value(module)
            yield
        finally:
            for module in modules:
                with suppress(ValueError):
                    cloudpickle.unregister_pickle_by_value(module)
