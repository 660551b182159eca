"""This module digests an outside solver's parameters, to notice a change in a later study."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from types import BuiltinFunctionType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from ...io.sources import digest
from ...storage.fingerprints import fingerprint

# Objects are followed to this depth, which is beyond the parameters of pymoo's operators.
MAX_DEPTH = 8


def parameters_digest(solver: Any) -> str:
    """Return a digest of all that a solver holds. It is the same in every process."""
    return digest(repr(_described(solver, MAX_DEPTH, ())).encode())


def _described(thing: Any, depth: int, parents: tuple[int, ...]) -> Any:
    """Return plain data for an object. `parents` has the ids of the objects that lead to it."""
    if thing is None or isinstance(thing, str | bytes | int | float | np.generic):
        return thing
    if isinstance(thing, np.ndarray) and thing.dtype != object:
        return thing.shape, digest(thing.tobytes())
    if isinstance(thing, FunctionType):
        return thing.__qualname__, fingerprint(thing)
    if isinstance(thing, type | ModuleType | BuiltinFunctionType):
        return thing.__name__
    if not depth or id(thing) in parents:
        return type(thing).__name__
    parts = [_described(part, depth - 1, (*parents, id(thing))) for part in _parts_of(thing)]
    return type(thing).__name__, parts


def _parts_of(thing: Any) -> list[Any]:
    if isinstance(thing, partial):
        return [thing.func, thing.args, thing.keywords]
    if isinstance(thing, MethodType):
        return [thing.__func__, thing.__self__]
    if isinstance(thing, Mapping):
        return [part for item in thing.items() for part in item]
    if isinstance(thing, list | tuple):
        return list(thing)
    if isinstance(thing, np.ndarray):
        return thing.ravel().tolist()
    return [getattr(thing, "__dict__", None)]
