"""This module sends a function to another process, in one of three ways.

- By name, as the standard pools do it. The worker looks each function up in its own copy of the
  module, and only one with no name, such as a lambda, travels whole.
- By value. The script's functions all travel, with the globals that they use. This also works for
  notebooks.
- By a fork. This comes last, since a fork inherits threads and open files.

Each way fails on some functions, and the next is then tried.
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

# The three ways, as messages call them.
BY_NAME = "by name"
BY_VALUE = "by value"
FORKED = "forked"

# The name of the user's script in a process that was spawned.
_SPAWNED_SCRIPT = "__mp_main__"
# Both names that the user's script can have.
_SCRIPT_NAMES = ("__main__", _SPAWNED_SCRIPT)
# A global of these types is pickled as usual. Any other is taken from the worker's own import.
_UNSHARED_TYPES = (int, float, str, bytes, tuple, type(None), type, ModuleType, FunctionType)


class NotLoaded(NamedTuple):
    """`NotLoaded` says why a function could not be packed or loaded in this `way`."""

    way: str
    reason: str


class Packed(NamedTuple):
    """A `Packed` holds a function on its way to a worker.

    Attributes:
        way: How it is sent.
        content: Its pickle, or for a fork the function itself.
        files: The user's files that we have loaded as modules, by the modules' names.
        digests: The digests of the globals that it uses. A worker refuses the function if its own
            import gives other ones.
    """

    way: str
    content: Any
    files: dict[str, str]
    digests: dict[Place, str]

    def open(self) -> Any:
        """Return the function, or `NotLoaded`."""
        if self.way == FORKED:
            _reopen_files()
            return self.content
        try:
            unpickler = _Unpickler(self.content, self.files)
            function = unpickler.load()
            script_definitions = unpickler.load()
            # Once they have their own names, the function can pass them to a pool of its own.
            for definition in script_definitions:
                setattr(sys.modules["__main__"], definition.__name__, definition)
            for place, digest in self.digests.items():
                if digest_of(value_at(*place)) != digest:
                    return NotLoaded(self.way, f"an import gives another {'.'.join(place)}")
        except (Exception, SystemExit) as error:
            return NotLoaded(self.way, f"{type(error).__name__}: {error}")
        return function


class Payload:
    """A `Payload` packs a function on first need, in the first of `ways` that has not failed.

    Attributes:
        function: The function, or a list of functions.
        token: A random name, by which a worker knows that it has loaded this function already.
    """

    def __init__(self, function: Any, ways: tuple[str, ...]) -> None:
        self.function = function
        self.token = secrets.token_hex(8)
        self._ways_left = list(ways)
        self._reasons_by_way: dict[str, str] = {}
        self._packed: Packed | None = None
        self._lock = threading.RLock()

    @classmethod
    def for_own_workers(cls, function: Any) -> Payload:
        """Return a payload for our own worker processes.

        By value comes first, so that the function sees the script's globals. We fork only where
        Python would.
        """
        start_method = multiprocessing.get_start_method(allow_none=True)
        if start_method is None:
            start_method = multiprocessing.get_all_start_methods()[0]  # the platform's default
        if start_method == "fork":
            return cls(function, (BY_VALUE, BY_NAME, FORKED))
        return cls(function, (BY_VALUE, BY_NAME))

    def packed(self) -> Packed:
        """Return the packed function, or raise `ValueError` if every way has failed."""
        with self._lock:
            while self._packed is None:
                if not self._ways_left:
                    reasons = [f"{way}, {reason}" for way, reason in self._reasons_by_way.items()]
                    raise ValueError(
                        f"the function cannot be sent to workers: {'; '.join(reasons)}"
                    )
                way = self._ways_left[0]
                try:
                    self._packed = _pack(self.function, way, may_fork=FORKED in self._ways_left)
                except Exception as error:
                    self.give_up(NotLoaded(way, f"{type(error).__name__}: {error}"))
            return self._packed

    def give_up(self, failure: NotLoaded) -> None:
        """Drop the way that has failed, and warn if only a fork is left."""
        with self._lock:
            if failure.way not in self._ways_left:  # another worker has reported it already
                return
            self._ways_left.remove(failure.way)
            self._reasons_by_way[failure.way] = failure.reason
            self._packed = None
            if self._ways_left == [FORKED]:
                reasons = "; ".join(dict.fromkeys(self._reasons_by_way.values()))
                warn(f"the workers are forked, which may hang after OpenMP, since: {reasons}")


def _pack(function: Any, way: str, may_fork: bool) -> Packed:
    """Return the function, packed in this way.

    If we `may_fork` instead, only a worker whose imports give it the same globals will accept it.
    """
    if way == FORKED:
        return Packed(way, function, {}, {})
    files = references.loaded_files()
    sent_modules: tuple[str, ...] = ()
    if way == BY_VALUE:
        sent_modules = (*_SCRIPT_NAMES, *files)
        script = sys.modules["__main__"]
        if script.__name__ == _SPAWNED_SCRIPT:
            cloudpickle.register_pickle_by_value(script)  # as it does `__main__` by itself

    pickler = _Pickler(way)
    content = pickler.pickled(function)
    if not may_fork:
        return Packed(way, content, files, {})

    # Only that first pickling shows which code is sent, and so which globals it may read.
    imported = imported_globals(pickler.callables, sent_modules)
    digests = {place: digest_of(value) for place, value in imported.items()}
    shared = {
        id(value): place
        for place, value in imported.items()
        if not isinstance(value, _UNSHARED_TYPES)
    }
    if shared:
        content = _SharingPickler(way, shared, pickler.callables).pickled(function)
    return Packed(way, content, files, digests)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """This pickler packs one function by name or by value, and lists the `callables` it meets."""

    def __init__(self, way: str) -> None:
        self.callables: list[Any] = []
        self._way = way
        self._output = io.BytesIO()
        self._generator_indices = {
            id(generator): index for index, generator in enumerate(_global_generators())
        }
        super().__init__(self._output, pickle.HIGHEST_PROTOCOL)

    def pickled(self, function: Any) -> bytes:
        """Return two pickles in a row: the function, and the script's definitions copied in it."""
        self.dump(function)
        script_definitions = []
        if self._way == BY_VALUE:
            for part in self.callables:
                if _has_own_name(part) and part.__module__ in _SCRIPT_NAMES:
                    script_definitions.append(part)
        self.dump(script_definitions)
        return self._output.getvalue()

    def reducer_override(self, part: Any) -> Any:
        """Return how to pickle `part`, or `NotImplemented` for the standard pickle's way."""
        if id(part) in self._generator_indices:
            # It is reached by `from random import gauss`. A copy would repeat the same draws.
            return _global_generator, (self._generator_indices[id(part)],)
        if callable(part):
            self.callables.append(part)
        if self._way == BY_NAME and _has_own_name(part):
            return NotImplemented
        return super().reducer_override(part)


class _SharingPickler(_Pickler):
    """This pickler sends only the place of each `shared` object, which is given by its id.

    A module's list or dict then stays one object, also where the script has imported it.
    """

    def __init__(self, way: str, shared: dict[int, Place], callables: list[Any]) -> None:
        super().__init__(way)
        self._shared = shared
        self.callables += callables  # this pass does not meet those inside a shared object

    def persistent_id(self, part: Any) -> Place | None:
        return self._shared.get(id(part))


class _Unpickler(pickle.Unpickler):
    """This unpickler loads the user's `files` as they are needed, and looks shared objects up."""

    def __init__(self, content: bytes, files: dict[str, str]) -> None:
        super().__init__(io.BytesIO(content))
        self._files = files

    def find_class(self, module: str, name: str) -> Any:
        if module in self._files and module not in sys.modules:
            references.load_again(self._files[module])
        return super().find_class(module, name)

    def persistent_load(self, place: Any) -> Any:
        return value_at(*place)


def _has_own_name(part: Any) -> bool:
    """Return whether `part` is a function or a class that its module has under its own name."""
    if not isinstance(part, FunctionType | type):
        return False
    module = sys.modules.get(part.__module__ or "")
    return getattr(module, "__dict__", {}).get(part.__name__) is part


def _reopen_files() -> None:
    """Give a fork its own position in each file that is open for reading. Forks would share one."""
    import psutil

    for file in psutil.Process().open_files():
        is_standard_stream = file.fd <= 2
        if getattr(file, "mode", "") == "r" and not is_standard_stream:
            with suppress(OSError), open(file.path, "rb", buffering=0) as reopened:
                reopened.seek(file.position)
                os.dup2(reopened.fileno(), file.fd, os.get_inheritable(file.fd))


def _global_generators() -> list[Any]:
    """Return the generators behind the functions of `random` and of `numpy.random`."""
    functions: list[Any] = [random.random, np.random.random]
    return [function.__self__ for function in functions]


def _global_generator(index: int) -> Any:
    return _global_generators()[index]


def seed_global_generators() -> None:
    """Seed both generators afresh, since a fork or a script's seed makes workers draw alike."""
    for generator in _global_generators():
        generator.seed()
