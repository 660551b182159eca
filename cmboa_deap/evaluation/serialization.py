"""Sending a function to another process.

By name, as the standard pools do it, the worker looks each function up in its own copy of the
module, and only one with no name, such as a lambda, travels whole. By value, the script's functions
all travel, with the globals that they use, which also works for notebooks. Each way fails on some
functions, so the next is then tried. A fork is the last, since it inherits threads and open files.
"""

from __future__ import annotations

import io
import multiprocessing
import os
import pickle
import random
import secrets
import sys
import threading
from contextlib import suppress
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from ..problems.catalogue import references
from ..problems.warnings import warn
from .module_state import Place, digest_of, imported_globals, value_at

BY_NAME, BY_VALUE, FORKED = "by name", "by value", "forked"
# What the user's script is called: in the run, and in a process that was spawned.
_SCRIPT = "__main__", "__mp_main__"
_PLAIN = int, float, str, bytes, tuple, type(None), type, ModuleType, FunctionType


class NotLoaded(NamedTuple):
    """A worker's answer when it cannot open what was sent in this `way`."""

    way: str
    reason: str


class Packed(NamedTuple):
    """A function on its way. `files` are the user's files that we have loaded as modules.

    It is refused where an import gives the globals that it uses other `digests`.
    """

    way: str
    content: Any
    files: dict[str, str]
    digests: dict[Place, str]

    def open(self) -> Any:
        """The function, or `NotLoaded`."""
        if self.way == FORKED:
            _reopen_files()
            return self.content

        class Unpickler(pickle.Unpickler):
            def find_class(_, module: str, name: str) -> Any:
                if module in self.files and module not in sys.modules:
                    references.load_again(self.files[module])
                return super().find_class(module, name)

            def persistent_load(_, place: Any) -> Any:
                return value_at(*place)

        try:
            unpickler = Unpickler(io.BytesIO(self.content))
            function = unpickler.load()
            # Under their own names, the function can pass them on to a pool of its own.
            for part in unpickler.load():
                setattr(sys.modules["__main__"], part.__name__, part)
            for place, digest in self.digests.items():
                if digest_of(value_at(*place)) != digest:
                    return NotLoaded(self.way, f"an import gives another {'.'.join(place)}")
        except (Exception, SystemExit) as error:
            return NotLoaded(self.way, f"{type(error).__name__}: {error}")
        return function


class Payload:
    """`function`, packed on first need in the first of `ways` that has not failed."""

    def __init__(self, function: Any, ways: tuple[str, ...]) -> None:
        self.function, self.token = function, secrets.token_hex(8)
        self._ways, self._reasons = list(ways), dict[str, str]()
        self._packed: Packed | None = None
        self._lock = threading.RLock()

    @classmethod
    def for_own_workers(cls, function: Any) -> Payload:
        """By value first, so that it sees the script's globals. We fork only where Python would."""
        chosen = multiprocessing.get_start_method(allow_none=True)
        may_fork = (chosen or multiprocessing.get_all_start_methods()[0]) == "fork"
        return cls(function, (BY_VALUE, BY_NAME, FORKED)[: 2 + may_fork])

    def packed(self) -> Packed:
        with self._lock:
            while self._packed is None:
                if not self._ways:
                    reasons = "; ".join(f"{way}, {why}" for way, why in self._reasons.items())
                    raise ValueError(f"the function cannot be sent to workers: {reasons}")
                try:
                    self._packed = _pack(self.function, self._ways[0], FORKED in self._ways)
                except Exception as error:
                    self.give_up(NotLoaded(self._ways[0], f"{type(error).__name__}: {error}"))
            return self._packed

    def give_up(self, failure: NotLoaded) -> None:
        with self._lock:
            if failure.way in self._ways:
                self._ways.remove(failure.way)
                self._reasons[failure.way], self._packed = failure.reason, None
                if self._ways == [FORKED]:
                    why = "; ".join(dict.fromkeys(self._reasons.values()))
                    said = f"the workers are forked, which may hang after OpenMP, since: {why}"
                    warn(said)


def _reopen_files() -> None:
    """Forks share the place that they read a file at."""
    import psutil

    for file in psutil.Process().open_files():
        if getattr(file, "mode", "") == "r" and file.fd > 2:
            with suppress(OSError), open(file.path, "rb", buffering=0) as own:
                own.seek(file.position)
                os.dup2(own.fileno(), file.fd, os.get_inheritable(file.fd))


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


def _pack(function: Any, way: str, may_fork: bool) -> Packed:
    """If it `may_fork`, it is fit only for a worker whose imports give it the same globals."""
    if way == FORKED:
        return Packed(way, function, {}, {})
    generators = {id(generator): index for index, generator in enumerate(_global_generators())}
    parts, shared, files = list[Any](), dict[int, Place](), references.loaded_files()

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, part: Any) -> Any:
            if id(part) in generators:  # as in `from random import gauss`: a copy would repeat
                return _global_generator, (generators[id(part)],)
            parts.extend([part] * callable(part))
            if way == BY_NAME and _has_own_name(part):
                return NotImplemented
            return super().reducer_override(part)

    class Sharing(Pickler):
        """A module's list or dict stays one object, also where the script has imported it."""

        def persistent_id(self, part: Any) -> Place | None:
            return shared.get(id(part))

    def dumped(kind: Any) -> bytes:
        pickler = kind(content := io.BytesIO(), pickle.HIGHEST_PROTOCOL)
        pickler.dump(function)
        copied = [part for part in parts if _has_own_name(part) and part.__module__ in _SCRIPT]
        pickler.dump(copied * (way == BY_VALUE))
        return content.getvalue()

    script = sys.modules["__main__"]
    if way == BY_VALUE and script.__name__ == _SCRIPT[1]:
        cloudpickle.register_pickle_by_value(script)  # as it does `__main__` by itself
    content, sent = dumped(Pickler), (*_SCRIPT, *files) if way == BY_VALUE else ()
    used = imported_globals(parts, sent) if may_fork else {}
    shared |= {id(value): place for place, value in used.items() if not isinstance(value, _PLAIN)}
    digests = {place: digest_of(value) for place, value in used.items()}
    return Packed(way, dumped(Sharing) if shared else content, files, digests)
