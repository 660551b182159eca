"""This module copies a user's functions with all that they hold, and lists what they reach.

`copy.deepcopy` alone would not do, since it shares a function's closure and its globals.
"""

from __future__ import annotations

import dis
import gc
import inspect
import pickle
import random
import sys
import threading
from collections.abc import Container, Iterable
from contextlib import suppress
from copy import deepcopy
from types import BuiltinMethodType, CellType, FrameType, FunctionType, ModuleType
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from ..io.sources import is_users_file, with_inner_code

Copied = TypeVar("Copied")

_CONSTANT_TYPES = (int, float, complex, bool, str, bytes, type(None))
_GENERATOR_TYPES = (random.Random, np.random.RandomState, np.random.Generator)
# A global has this value while it does not exist.
_MISSING = object()
# A module has one set of globals for all threads.
_GLOBALS_LOCK = threading.RLock()


class Global(NamedTuple):
    """A global that the user's code names, and whether the code assigns to it."""

    namespace: dict[str, Any]
    name: str
    is_assigned: bool


class Reach:
    """A `Reach` has all that an object holds, and that the user's code in it names, in turn.

    Attributes:
        objects: Those objects by their ids. It does not look into any that are `left_out`.
        globals: The globals among them, by the id of their namespace and their name.
        fixed: The data among them that a class or a module of the user's holds as an attribute.
    """

    def __init__(self, thing: Any, left_out: Container[int] = ()) -> None:
        self.objects: dict[int, Any] = {}
        self.globals: dict[tuple[int, str], Global] = {}
        self.fixed: list[Any] = []
        to_visit = [thing]
        while to_visit:
            part = to_visit.pop()
            is_new = id(part) not in self.objects and id(part) not in left_out
            if is_new and type(part) not in _CONSTANT_TYPES:
                self.objects[id(part)] = part
                to_visit += self._parts_of(part)

    def _parts_of(self, part: Any) -> list[Any]:
        kind = type(part)
        if kind is FunctionType:
            return [*_held_by(part), *(part.__closure__ or ()), *self._globals_of(part)]
        if issubclass(kind, type):
            if not _is_users_class(part):
                return []
            return [*self._attributes(part, vars(part)), *part.__bases__]
        if issubclass(kind, ModuleType | FrameType):
            return []
        return gc.get_referents(part)

    def _globals_of(self, function: FunctionType) -> list[Any]:
        """Note the globals that a function of the user's names, and return their values."""
        if not is_users_file(function.__code__.co_filename):
            return []
        namespace = function.__globals__
        values = []
        for code in with_inner_code(function.__code__):
            for step in dis.get_instructions(code):
                key = (id(namespace), step.argval)
                if step.opname == "STORE_GLOBAL":
                    self.globals[key] = Global(namespace, step.argval, True)
                elif step.opname == "LOAD_GLOBAL" and step.argval in namespace:
                    self.globals.setdefault(key, Global(namespace, step.argval, False))
                    value = namespace[step.argval]
                    values.append(value)
                    if _is_users_module(value):
                        values += self._attributes(value, code.co_names)
        return values

    def _attributes(self, owner: Any, names: Iterable[str]) -> list[Any]:
        """Return these attributes of a class or a module, and note those that are not methods."""
        values = [vars(owner)[name] for name in names if name in vars(owner)]
        self.fixed += [value for value in values if not hasattr(type(value), "__get__")]
        return values


class Copier(Generic[Copied]):
    """A copier makes copies of a thing, whose functions have their own closures and globals.

    Modules and classes stay the same objects, with what they hold, and so does whatever cannot be
    copied, such as an open file. So does all that `shared` reaches.
    """

    def __init__(self, thing: Copied, shared: Any = None) -> None:
        self._thing = thing
        with _GLOBALS_LOCK:  # Another thread's copies must not stand in for the originals.
            # Copies of the global generators would not be seeded by the run.
            kept = Reach([shared, random.random, np.random.random, Reach(thing).fixed])
            reach = Reach(thing, left_out=kept.objects)
        self._globals = [each for key, each in reach.globals.items() if key not in kept.globals]
        self._shared = dict(kept.objects)
        self._parts = []
        for part in reach.objects.values():
            if _can_be_copied(part):
                self._parts.append(part)
            else:
                self._shared[id(part)] = part

    def copy(self, seed: int | None = None) -> Copy[Copied]:
        """Return a new copy. With a `seed`, any random generators in it are seeded from that."""
        memo = dict(self._shared)
        if seed is not None:
            generators = [part for part in self._parts if issubclass(type(part), _GENERATOR_TYPES)]
            for number, generator in enumerate(generators):
                memo[id(generator)] = _seeded_like(generator, [seed, number])
        with _GLOBALS_LOCK:
            _copy_functions(self._parts, memo)
            own_globals = []
            for each in self._globals:
                value = each.namespace.get(each.name, _MISSING)
                copied = value if value is _MISSING else deepcopy(value, memo)
                if each.is_assigned or copied is not value:
                    own_globals.append((each, copied))
            return Copy(deepcopy(self._thing, memo), own_globals)


class Copy(Generic[Copied]):
    """A copy is used in a `with` block, during which its own globals stand in their modules.

    All of the user's code then sees the same globals, as it does at any other time.
    """

    def __init__(self, thing: Copied, own_globals: list[tuple[Global, Any]]) -> None:
        self._thing = thing
        self._set_aside = own_globals

    def __enter__(self) -> Copied:
        if self._set_aside:
            _GLOBALS_LOCK.acquire()
            self._swap_globals()
        return self._thing

    def __exit__(self, *exception: object) -> None:
        if self._set_aside:
            self._swap_globals()
            _GLOBALS_LOCK.release()

    def _swap_globals(self) -> None:
        for index, (each, value) in enumerate(self._set_aside):
            self._set_aside[index] = (each, each.namespace.get(each.name, _MISSING))
            if value is _MISSING:
                each.namespace.pop(each.name, None)
            else:
                each.namespace[each.name] = value


def _copy_functions(parts: list[Any], memo: dict[int, Any]) -> None:
    """Put copies of the functions among `parts` into the `memo` of `deepcopy`.

    All are made before any is filled, since they may hold each other, or share a variable.
    """
    functions = list(filter(_may_hold_state, parts))
    cells = [cell for function in functions for cell in function.__closure__ or ()]
    cells = list({id(cell): cell for cell in cells if id(cell) not in memo}.values())
    memo |= {id(cell): CellType() for cell in cells}
    for function in functions:
        closure = tuple(memo[id(cell)] for cell in function.__closure__ or ())
        name = function.__name__
        memo[id(function)] = FunctionType(
            function.__code__, function.__globals__, name, None, closure
        )
    for part in parts:  # These are such as `log.append`, which `deepcopy` leaves bound as it is.
        if type(part) is BuiltinMethodType and not isinstance(part.__self__, ModuleType | None):
            memo[id(part)] = getattr(deepcopy(part.__self__, memo), part.__name__)
    for function in functions:
        copied = memo[id(function)]
        copied.__defaults__, copied.__kwdefaults__, copied.__dict__ = deepcopy(
            _held_by(function), memo
        )
    for cell in cells:
        with suppress(ValueError):  # Its variable has no value yet.
            memo[id(cell)].cell_contents = deepcopy(cell.cell_contents, memo)


def _held_by(function: FunctionType) -> list[Any]:
    return [function.__defaults__, function.__kwdefaults__, function.__dict__]


def _may_hold_state(part: Any) -> bool:
    """Return whether this is a function with more than its code, and no library's public one."""
    if type(part) is not FunctionType or not (part.__closure__ or any(_held_by(part))):
        return False
    code = part.__code__
    if is_users_file(code.co_filename):
        return True
    module = sys.modules.get(part.__module__)
    is_public = inspect.getattr_static(module, part.__name__, None) is part
    return "<locals>" in code.co_qualname and not is_public


def _is_users_class(kind: type) -> bool:
    name = vars(kind).get("__module__")
    return name == "__main__" or _is_users_module(sys.modules.get(str(name)))


def _is_users_module(part: Any) -> bool:
    path = vars(part).get("__file__") if type(part) is ModuleType else None
    return isinstance(path, str) and is_users_file(path)


def _can_be_copied(part: Any) -> bool:
    kind = type(part)
    if kind in (tuple, list, dict, FunctionType, CellType):
        return True
    # A bare `object` is a marker, which is known only by its identity.
    if kind is object or issubclass(kind, type | ModuleType):
        return False
    if hasattr(kind, "__del__"):  # A copy would close or delete what the original still needs.
        return False
    if hasattr(kind, "__deepcopy__"):
        return True
    if hasattr(kind, "__getattr__"):  # It stands for another object, and `deepcopy` trips on it.
        return False
    try:
        part.__reduce_ex__(pickle.HIGHEST_PROTOCOL)
    except Exception:
        return False
    return True


def _seeded_like(generator: Any, seed: list[int]) -> Any:
    """Return a generator of the same kind, in the state that this seed gives."""
    if isinstance(generator, np.random.Generator):
        return np.random.default_rng(seed)
    copied = deepcopy(generator)
    copied.seed(seed if isinstance(generator, np.random.RandomState) else str(seed))
    return copied
