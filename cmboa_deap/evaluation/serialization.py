"""Sending a function to another process.

There are two ways. By name, as the standard pools do it, the worker looks each function up in its
own copy of the module, and only one with no name, such as a lambda, travels whole. By value, the
script's functions all travel, with the globals that they use, which also works for notebooks. Each
way fails on some functions, so the other is then tried.
"""

from __future__ import annotations

import io
import pickle
import random
import secrets
import sys
from types import FunctionType
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from ..problems.catalogue import references

BY_NAME, BY_VALUE = "by name", "by value"
# What the user's script is called: in the run, and in a process that was spawned.
_SCRIPT = "__main__", "__mp_main__"


class NotLoaded(NamedTuple):
    """A worker's answer when it cannot open what was sent in this `way`."""

    way: str
    reason: str


class Packed(NamedTuple):
    """A function on its way. `files` are the user's files that we have loaded as modules."""

    way: str
    content: bytes
    files: dict[str, str]

    def open(self) -> Any:
        """The function, or `NotLoaded`."""
        files = self.files

        class Unpickler(pickle.Unpickler):
            def find_class(self, module: str, name: str) -> Any:
                if module in files and module not in sys.modules:
                    references.load_again(files[module])
                return super().find_class(module, name)

        try:
            unpickler = Unpickler(io.BytesIO(self.content))
            function = unpickler.load()
            # Under their own names, the function can pass them on to a pool of its own.
            for part in unpickler.load():
                setattr(sys.modules["__main__"], part.__name__, part)
        except (Exception, SystemExit) as error:
            return NotLoaded(self.way, f"{type(error).__name__}: {error}")
        return function


class Payload:
    """`function`, packed on first need in the first of `ways` that has not failed."""

    def __init__(self, function: Any, ways: tuple[str, str]) -> None:
        self.function, self.token = function, secrets.token_hex(8)
        self._ways, self._reasons = list(ways), dict[str, str]()
        self._packed: Packed | None = None

    def packed(self) -> Packed:
        while self._packed is None:
            if not self._ways:
                reasons = "; ".join(f"{way}, {why}" for way, why in self._reasons.items())
                raise ValueError(f"the function cannot be sent to workers: {reasons}")
            try:
                self._packed = _pack(self.function, self._ways[0])
            except Exception as error:
                self.give_up(NotLoaded(self._ways[0], f"{type(error).__name__}: {error}"))
        return self._packed

    def give_up(self, failure: NotLoaded) -> None:
        if failure.way in self._ways:
            self._ways.remove(failure.way)
            self._reasons[failure.way], self._packed = failure.reason, None


def _global_generators() -> list[Any]:
    return [function.__self__ for function in (random.random, np.random.random)]  # type: ignore[attr-defined]


def _global_generator(index: int) -> Any:
    return _global_generators()[index]


def seed_global_generators() -> None:
    """Afresh from the system, since a fork or a script's own seed makes workers draw alike."""
    for generator in _global_generators():
        generator.seed()


def _has_own_name(part: Any) -> bool:
    """Whether it is a function or a class that its module has under its own name."""
    if not isinstance(part, FunctionType | type):
        return False
    module = sys.modules.get(part.__module__ or "")
    return getattr(module, "__dict__", {}).get(part.__name__) is part


def _pack(function: Any, way: str) -> Packed:
    generators = {id(generator): index for index, generator in enumerate(_global_generators())}
    copied: list[Any] = []

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, part: Any) -> Any:
            if id(part) in generators:  # as in `from random import gauss`: a copy would repeat
                return _global_generator, (generators[id(part)],)
            if _has_own_name(part):
                if way == BY_NAME:
                    return NotImplemented
                if part.__module__ in _SCRIPT:
                    copied.append(part)
            return super().reducer_override(part)

    script = sys.modules["__main__"]
    if way == BY_VALUE and script.__name__ == _SCRIPT[1]:
        cloudpickle.register_pickle_by_value(script)  # as it does `__main__` by itself
    content = io.BytesIO()
    pickler = Pickler(content, pickle.HIGHEST_PROTOCOL)
    pickler.dump(function)
    pickler.dump(list(copied))
    return Packed(way, content.getvalue(), references.loaded_files())
