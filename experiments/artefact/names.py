"""This module finds a name by which another process can load an object of the user's."""

from __future__ import annotations

import ast
import inspect
import sys
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import Any, NamedTuple

from ...io.sources import instructions_of, is_users_file, users_modules


class InFile(NamedTuple):
    """An `InFile` is a text that begins with a path, such as that of "mine.py:solve"."""

    path: Path
    rest: str = ""


class Names:
    """`Names` knows the top-level objects of each of the user's files that is safe to load."""

    def __init__(self) -> None:
        self._by_id: dict[int, InFile | str] = {}
        running = _running_lines()
        for name, path in users_modules().items():
            members = dict(vars(sys.modules[name]))
            if sys.modules[name] is sys.modules["__main__"] or path in running:
                safe = _names_on_loading(path, running.get(path))
                members = {key: value for key, value in members.items() if key in safe}
            is_in_package = "." in name or path.endswith("__init__.py")
            for key, value in members.items():
                if inspect.isfunction(value) and value.__module__ != name:
                    continue  # The module that defines it has the plainer name.
                reference = f"{name}:{key}" if is_in_package else InFile(Path(path), f":{key}")
                self._by_id.setdefault(id(value), reference)

    def of(self, thing: Any) -> InFile | str | None:
        """Return a reference such as "module:name" that gives this very object, if there is one."""
        if isinstance(thing, FunctionType | type):
            name = thing.__name__
            module = sys.modules.get(thing.__module__)
            path = getattr(module, "__file__", None)
            is_installed = path is not None and not is_users_file(path)
            if is_installed and getattr(module, name, None) is thing:
                return f"{thing.__module__}:{name}"
        return self._by_id.get(id(thing))


def _running_lines() -> dict[str, int]:
    """Return the line that each file has reached, if its top level has led to this call."""
    lines = {}
    frame = inspect.currentframe()
    while frame is not None:
        if frame.f_code.co_name == "<module>":
            lines[str(Path(frame.f_code.co_filename).absolute())] = frame.f_lineno
        frame = frame.f_back
    return lines


def _names_on_loading(path: str, running_line: int | None) -> set[str]:
    """Return the names that loading a running script defines, unless that would start the study.

    It would, unless the running line is under `if __name__ == "__main__"`.
    """
    tree = ast.Module([], [])
    with suppress(OSError, SyntaxError, ValueError):
        tree = ast.parse(Path(path).read_bytes())
    guards = [statement for statement in tree.body if _is_main_guard(statement)]
    if not any(guard.lineno <= (running_line or 0) <= (guard.end_lineno or 0) for guard in guards):
        return set()
    under_guard = {name for guard in guards for name in _names_set_by(guard)}
    if under_guard & _globals_of_functions(tree, path):
        return set()  # On loading, a function would find another value there, or none.
    return _names_set_by(tree) - under_guard


def _globals_of_functions(tree: ast.Module, path: str) -> set[str]:
    """Return the global names that the functions of a file read."""
    steps = instructions_of(compile(tree, path, "exec"))
    return {step.argval for step in steps if step.opname == "LOAD_GLOBAL"}


def _is_main_guard(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.If) and ast.unparse(statement.test) == "__name__ == '__main__'"


def _names_set_by(node: ast.AST) -> set[str]:
    """Return the global names that a statement binds, or whose objects it plainly changes."""
    if isinstance(node, ast.Attribute | ast.Subscript) and isinstance(node.value, ast.Name):
        is_registering = getattr(node, "attr", "") in ("register", "unregister", "decorate")
        if is_registering or isinstance(node.ctx, ast.Store):
            return {node.value.id}
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        return {node.name}
    if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
        return {node.id}
    return {name for child in ast.iter_child_nodes(node) for name in _names_set_by(child)}
