"""Digests of the parts of a problem's function, by which an edit is noticed and named."""

from __future__ import annotations

import hashlib
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType
from typing import Any

from ..problems.adapters.programs import Program
from ..problems.scipy_constraints import Constrained
from .sources import digest, is_users_file

SCRIPTS = {".py", ".sh", ".pl", ".m", ".r", ".jl", ".tcl", ".bat", ".ps1"}
# The kinds of digest. Data, unlike code, may be what the function itself changes as it runs.
CODE, DATA, BYTECODE = "code", "data", str(sys.implementation.cache_tag)


def fingerprint(function: Any) -> dict[str, str]:
    """For each part that we can see, by its name, the kind of its digest and the digest."""
    found: dict[str, str] = {}
    if type(function) is Program:
        return _of_program(function)
    _visit("its code", function, found)
    return found


def edits(then: dict[str, str], now: dict[str, str]) -> list[str]:
    """The parts that differ. Digests of two kinds, as from two Pythons, say nothing."""
    return [
        name
        for name in now
        if name in then
        and then[name] != now[name]
        and then[name].split()[0] == now[name].split()[0]
    ]


def is_code(part: str) -> bool:
    return not part.startswith(DATA)


def _of_program(program: Program) -> dict[str, str]:
    """Where the program is installed, and where the problem file lies, are no part of it."""
    words = [os.path.basename(program.command[0]), *program.command[1:], program.output]
    found = {"the command": f"{CODE} {digest(repr(words).encode())}"}
    for name, template in program.templates.items():
        text = template.text.replace("\r\n", "\n").encode(errors="backslashreplace")
        found[name] = f"{CODE} {digest(text)}"
    for word in program.command:
        path = Path(word.replace("{here}", str(program.here)))
        if path.is_relative_to(program.here) and os.path.isfile(path):
            kind = CODE if path.suffix.lower() in SCRIPTS or word is program.command[0] else DATA
            with suppress(OSError), path.open("rb") as file:
                content = hashlib.file_digest(file, "sha256").hexdigest()[:16]
                found.setdefault(str(path.relative_to(program.here)), f"{kind} {content}")
    return found


def _visit(name: str, part: Any, found: dict[str, str]) -> None:
    """By type alone, since looking into a user's object may set anything off."""
    kind = type(part)
    if name in found:
        return
    if kind in (Constrained, MethodType):
        _visit(name, part.function if kind is Constrained else part.__func__, found)
    elif kind is partial:
        _visit(name, part.func, found)
        for place, value in (*enumerate(part.args, 1), *part.keywords.items()):
            _visit(f"the argument {place} of {name}", value, found)
    elif kind is FunctionType and is_users_file(part.__code__.co_filename):
        codes = list(_with_inner(part.__code__))
        said = [(c.co_code, c.co_names, [*map(_text, c.co_consts)]) for c in codes]
        found[name] = f"{BYTECODE} {digest(repr(said).encode())}"
        _visit(f"a default of {name}", (part.__defaults__, part.__kwdefaults__), found)
        for free, cell in zip(part.__code__.co_freevars, part.__closure__ or ()):
            with suppress(ValueError):  # it has no value yet
                _visit(free, cell.cell_contents, found)
        for used in (used for code in codes for used in code.co_names):
            _visit(used, part.__globals__.get(used, ...), found)
    elif (text := _text(part)) is not None:
        found[name] = f"{DATA} {digest(text.encode())}"


def _with_inner(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if type(constant) is CodeType:
            yield from _with_inner(constant)


def _text(value: Any, depth: int = 4) -> str | None:
    """Of a number, a text, or a small table of those. A list is often a log, and is left out."""
    kind = type(value)
    if kind in (int, float, str, bool, type(None)):
        return ascii(value) if kind is not int else hex(value)
    if kind in (tuple, dict) and depth and len(value) <= 1000:
        parts = [_text(each, depth - 1) for each in (value.items() if kind is dict else value)]
        return None if None in parts else repr(parts)
    return None
