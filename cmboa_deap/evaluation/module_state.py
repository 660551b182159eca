"""Noticing that a fresh import would not give a function the globals that it has here."""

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


def imported_globals(parts: Iterable[Any], sent: Collection[str]) -> dict[Place, Any]:
    """Those that `parts` read outside the modules `sent`. It raises if an import would harm."""
    used = {place: value for place, value in _globals_used(parts).items() if place[0] not in sent}
    for (module, name), value in used.items():
        if getattr(getattr(sys.modules[module], "__spec__", None), "_initializing", False):
            raise ImportError(f"importing {module} would start this run again")
        is_file = issubclass(type(value), io.IOBase) and value not in (sys.stdout, sys.stderr)
        if is_file and not value.closed and value.writable():
            raise OSError(f"an import would open {module}.{name} for writing again")
    return used


def script_is_guarded() -> bool:
    """Whether the user's script expects to be imported."""
    with suppress(OSError, AttributeError):
        script = Path(sys.modules["__main__"].__file__ or "").read_bytes()
        return bool(re.search(rb"__name__ *== *.__main__", script))
    return False


def _globals_used(parts: Iterable[Any]) -> dict[Place, Any]:
    """What these functions and classes may read in the user's modules and classes."""
    todo, seen, names = list(parts), dict[int, Any](), set[str]()
    # Modules and classes, each by the place that its names begin with.
    spaces, found = dict[Place, Any](), dict[Place, Any]()
    while todo:
        part: Any = todo.pop()
        if id(part) in seen:
            continue
        seen[id(part)] = part
        if type(part) is partial or hasattr(type(part), "__get__"):
            todo += [
                getattr(part, name, None) for name in ("__wrapped__", "__func__", "fget", "func")
            ]
        if not issubclass(type(part), FunctionType | type) or not _is_users(part.__module__):
            continue
        module = sys.modules[part.__module__]
        if type(part) is FunctionType:
            own = {name for code in with_inner_code(part.__code__) for name in code.co_names}
            names |= own | {part.__name__}
            for each in (module, *(vars(module).get(name, sys.modules.get(name)) for name in own)):
                if type(each) is ModuleType and _is_users(each.__name__):
                    spaces[each.__name__, ""] = each
        else:
            todo += [*vars(part).values(), *part.__bases__]
            if vars(module).get(name := part.__qualname__) is part:
                spaces[module.__name__, f"{name}."] = part
        for (module_name, prefix), space in spaces.items():
            for name in names.intersection(vars(space)):
                if not name.startswith("__") and (module_name, prefix + name) not in found:
                    value = found[module_name, prefix + name] = vars(space)[name]
                    todo += [value, type(value)]
    return {
        place: value
        for place, value in found.items()
        if callable(value) or not hasattr(type(value), "__get__")  # as a property has
    }


def _is_users(module: Any) -> bool:
    path = getattr(sys.modules.get(module), "__dict__", {}).get("__file__")
    return isinstance(path, str) and is_users_file(path)


class _Digester(pickle.Pickler):
    def persistent_id(self, part: Any) -> Any:
        part = getattr(part, "__func__", part) if type(part) is staticmethod else part
        part = inspect.getattr_static(part, "__wrapped__", part) if callable(part) else part
        if type(part) is FunctionType:  # its file may be edited while the run goes on
            codes = with_inner_code(part.__code__)
            plain = int, float, str
            return repr([(c.co_code, [k for k in c.co_consts if type(k) in plain]) for c in codes])
        if type(part) in (set, frozenset):
            return repr(sorted(map(repr, part)))
        if type(part) in (random.Random, np.random.Generator):
            return "random"  # each worker is better off with a stream of its own
        # The script has another name in a worker. A local class, as in a library, is refused.
        is_class = issubclass(type(part), type) and "<locals>" not in part.__qualname__
        return part.__qualname__ if is_class else None


def digest_of(value: Any) -> str:
    """Of its content; or only its type, for such as a file or a library, which an import opens."""
    hashed = hashlib.sha256()
    digester = _Digester(SimpleNamespace(write=hashed.update), pickle.HIGHEST_PROTOCOL)
    digester.fast = True  # equal values then give equal bytes
    try:
        digester.dump(value)
    except Exception:
        return type(value).__qualname__
    return hashed.hexdigest()


def value_at(module: str, name: str) -> Any:
    return attrgetter(name)(importlib.import_module(module))
