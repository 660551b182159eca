"""A digest of a function's code and of the data that it reads, the same in every process."""

from __future__ import annotations

import copyreg
import hashlib
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from operator import methodcaller
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from ..operators import ArrayOperator
from ..problems.problem import Problem, describe

_DEEPEST = 40
_INSTALLED = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))


def fingerprint(value: Any) -> str:
    """Changes when `value` does. It cannot see files or programs that a function opens."""
    digest = hashlib.sha256()
    for piece in _pieces(value, {}, 0):
        digest.update(piece.encode(errors="replace") if isinstance(piece, str) else piece)
        digest.update(b"\0")
    return digest.hexdigest()


def code_fingerprint(function: Any) -> str:
    """For a user's function, of its own code and plain constants; for anything else, ""."""
    function = getattr(function, "function", function)  # an ArrayOperator's
    if not isinstance(function, FunctionType) or is_library(function.__module__):
        return ""
    constants = [part for part in _closure(function) if isinstance(part, int | float | str)]
    return fingerprint(
        [function.__code__, function.__defaults__, function.__kwdefaults__, constants]
    )


def _pieces(value: Any, seen: dict[int, Any], depth: int) -> Iterator[str | bytes]:
    if value is None or isinstance(
        value, str | bytes | int | float | complex | np.generic | PurePath
    ):
        yield repr(value)
    elif isinstance(value, np.ndarray) and value.dtype != object:
        yield from (str(value.shape), value.tobytes())
    elif isinstance(value, set | frozenset):
        yield from sorted(map(fingerprint, value))
    elif depth < _DEEPEST and (isinstance(value, tuple) or id(value) not in seen):
        seen[id(value)] = value  # holding it stops its id from being reused
        yield type(value).__name__
        for part in _parts(value):
            yield from _pieces(part, seen, depth + 1)


def _parts(value: Any) -> list[Any]:
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, dict):
        return [part for item in value.items() for part in item]
    if isinstance(value, partial):
        return [value.func, value.args, sorted(value.keywords.items())]
    if isinstance(value, ArrayOperator):
        return [value.function]
    if isinstance(value, Problem):
        return [describe(value), value.vectorized, value.function]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, FunctionType):
        return _function_parts(value)
    if isinstance(value, ModuleType):
        return [value.__name__] if is_library(value.__name__) else _members(value)
    if isinstance(value, type):
        own = [] if is_library(value.__module__) else [_members(value), value.__bases__]
        return [value.__qualname__, *own]
    if isinstance(value, property | staticmethod | classmethod):
        return [getattr(value, name, None) for name in ("fget", "__func__")]
    try:
        # What pickle would store of it, which reaches the data of compiled types too.
        state = copyreg.dispatch_table.get(type(value), methodcaller("__reduce_ex__", 4))(value)
    except Exception:
        return [type(value), getattr(value, "__dict__", None)]
    if isinstance(state, str):
        return [state, getattr(value, "__wrapped__", None)]
    return [list(part) if isinstance(part, Iterator) else part for part in state]


def _members(holder: Any) -> list[Any]:
    """What a user's class or module defines, without Python's own bookkeeping."""
    return [
        (name, value)
        for name, value in sorted(vars(holder).items())
        if not name.startswith(("__", "_abc")) or isinstance(value, FunctionType)
    ]


def _closure(function: FunctionType) -> list[Any]:
    parts: list[Any] = []
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # a variable that has no value yet
            parts.append(cell.cell_contents)
    return parts


def _function_parts(function: FunctionType) -> list[Any]:
    parts = _closure(function)
    if is_library(function.__module__):
        return [function.__module__, function.__qualname__, *parts]
    reads = [function.__globals__.get(name) for name in _names(function.__code__)]
    return [function.__code__, function.__defaults__, function.__kwdefaults__, *parts, *reads]


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def is_library(module: str | None) -> bool:
    """Installed code is known by its name alone."""
    name = module or ""
    path = getattr(sys.modules.get(name), "__file__", None) or ""
    ours = name.partition(".")[0] == __name__.partition(".")[0]
    return ours or name in sys.builtin_module_names or path.startswith(_INSTALLED)
