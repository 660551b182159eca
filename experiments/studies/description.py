"""This module digests an outside solver's parameters, to notice a change in a later study."""

from __future__ import annotations

import os
import sys
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from itertools import pairwise
from types import BuiltinFunctionType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from ...io.sources import digest, instructions_of, is_users_file, with_inner_code
from ...problems import Problem
from ...problems.problem import describe

# Objects are followed to this depth, which is beyond the parameters of pymoo's operators.
MAX_DEPTH = 12
# Of Python's own objects, only those of these modules hold settings. A logger, say, does not.
_HOLDING_SETTINGS = ("argparse", "types")


def parameters_digest(solver: Any) -> str:
    """Return a digest of all that a solver holds or reads. It is the same in every process."""
    return digest(repr(_described(solver, MAX_DEPTH, set())).encode())


def _described(thing: Any, depth: int, seen: set[int]) -> Any:
    """Return plain data for an object. `seen` has the ids of those that are described already."""
    if thing is None or isinstance(thing, str | bytes | int | float | np.generic | os.PathLike):
        return thing
    if isinstance(thing, np.ndarray) and thing.dtype != object:
        return thing.shape, digest(thing.tobytes())
    if isinstance(thing, type | ModuleType | BuiltinFunctionType):
        return thing.__name__
    if isinstance(thing, Problem):
        return describe(thing)
    if not depth or id(thing) in seen:
        return type(thing).__name__
    if not isinstance(
        thing, list | tuple | dict | frozenset
    ):  # Whether two of those are one varies.
        seen.add(id(thing))
    return type(thing).__name__, [_described(part, depth - 1, seen) for part in _parts_of(thing)]


def _parts_of(thing: Any) -> list[Any]:
    if isinstance(thing, FunctionType):
        return _parts_of_function(thing)
    if isinstance(thing, partial):
        return [thing.func, thing.args, thing.keywords]
    if isinstance(thing, MethodType):
        return [thing.__func__, thing.__self__]
    if isinstance(thing, Mapping):
        return [part for item in thing.items() for part in item]
    if isinstance(thing, list | tuple):
        return list(thing)
    if isinstance(thing, set | frozenset):
        return sorted(item for item in map(repr, thing) if " at 0x" not in item)
    if isinstance(thing, np.ndarray):
        return thing.ravel().tolist()
    package = type(thing).__module__.partition(".")[0]
    if package in sys.stdlib_module_names and package not in _HOLDING_SETTINGS:
        return []
    members = [member for base in type(thing).__mro__ for member in vars(base).values()]
    return [getattr(thing, "__dict__", None), *filter(_is_users_function, members)]


def _is_users_function(thing: Any) -> bool:
    return isinstance(thing, FunctionType) and is_users_file(thing.__code__.co_filename)


def _parts_of_function(function: FunctionType) -> list[Any]:
    """Return a function's name, and if it is the user's, its code and the values that it reads."""
    if not _is_users_function(function):
        return [function.__qualname__]
    steps = instructions_of(function.__code__)
    read_globals = [step.argval for step in steps if step.opname == "LOAD_GLOBAL"]
    values = {name: function.__globals__.get(name) for name in read_globals}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or ()):
        with suppress(ValueError):  # The variable has no value yet.
            values[name] = cell.cell_contents
    # What the function itself assigns or appends to is a counter or a log, and no parameter.
    for step, following in pairwise(steps):
        if step.opname in ("STORE_GLOBAL", "STORE_DEREF") or following.argval == "append":
            values.pop(str(step.argval), None)
    codes = with_inner_code(function.__code__)
    texts = [(code.co_code, code.co_names, code.co_consts) for code in codes]
    return [texts, function.__defaults__, function.__kwdefaults__, values]
