"""Noticing that a fresh import would not give a function the globals that it has here."""

from __future__ import annotations

import hashlib
import importlib
import pickle
import sys
from collections.abc import Iterable
from operator import attrgetter
from types import FunctionType, ModuleType, SimpleNamespace
from typing import Any

from .sources import is_users_file, with_inner_code

# A module's name, and the dotted name of something in it.
Place = tuple[str, str]


def users_module(name: Any) -> ModuleType | None:
    path = getattr(module := sys.modules.get(name), "__dict__", {}).get("__file__")
    return module if isinstance(path, str) and is_users_file(path) else None


def globals_used(parts: Iterable[Any]) -> dict[Place, Any]:
    """The data in the user's modules and classes that these functions and classes may read."""
    todo, seen, names, spaces, found = list(parts), set[int](), set[str](), dict[Place, Any](), {}
    while todo:
        part = todo.pop()
        part = (
            getattr(part, "__func__", part) if type(part) in (staticmethod, classmethod) else part
        )
        if id(part) in seen or not isinstance(part, FunctionType | type):
            continue
        seen.add(id(part))
        if isinstance(part, type) and users_module(part.__module__):
            todo += [*vars(part).values(), *part.__bases__]
            spaces |= (
                {}
                if "<" in part.__qualname__
                else {(part.__module__, f"{part.__qualname__}."): part}
            )
        elif isinstance(part, FunctionType) and (module := users_module(part.__module__)):
            todo.append(getattr(part, "__wrapped__", None))
            own = {name for code in with_inner_code(part.__code__) for name in code.co_names}
            names |= own
            for each in (module, *(vars(module).get(name, sys.modules.get(name)) for name in own)):
                if type(each) is ModuleType and users_module(each.__name__):
                    spaces[each.__name__, ""] = each
        for (module_name, prefix), space in spaces.items():
            for name in names.intersection(vars(space)):
                if not name.startswith("__") and (module_name, prefix + name) not in found:
                    value = found[module_name, prefix + name] = vars(space)[name]
                    todo += [value, type(value)]
    return {place: value for place, value in found.items() if not hasattr(type(value), "__get__")}


def digest_of(value: Any) -> str:
    """Of its content; or only its type, for such as a file or a library, which an import opens."""
    hashed = hashlib.sha256()
    pickler = pickle.Pickler(SimpleNamespace(write=hashed.update), pickle.HIGHEST_PROTOCOL)
    pickler.fast = True  # equal values then give equal bytes
    try:
        pickler.dump(sorted(map(repr, value)) if isinstance(value, set | frozenset) else value)
    except Exception:
        return type(value).__qualname__
    return hashed.hexdigest()


def value_at(module: str, name: str) -> Any:
    return attrgetter(name)(importlib.import_module(module))
