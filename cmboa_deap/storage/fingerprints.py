"""Digests of the parts of a problem's function, by which an edit is noticed and named."""

from __future__ import annotations

import hashlib
import os
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path
from types import FunctionType, MethodType
from typing import Any

from ..io.sources import digest, is_users_file, with_inner_code
from ..problems.programs.program import Program
from ..problems.scipy_constraints import Constrained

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
    output = program.outputs.output
    commands = [[word.text for word in command] for command in program.commands]
    words = [word for first, *rest in commands for word in (os.path.basename(first), *rest)]
    texts = {"the command": repr([*words, output and output.text])}
    texts |= {n: deck.template.text.replace("\r\n", "\n") for n, deck in program.templates.items()}
    texts["env"] = repr(sorted((name, value.text) for name, value in program.env.items()))
    texts["fail_on"] = repr(sorted(program.outputs.fail_on))
    for name, (source, reader) in program.outputs.sources.items():
        how = reader and (reader.value.text, reader.after, reader.pattern, reader.take)
        texts[f"outputs.{name}"] = repr((source and source.text, how))
    # The other constants and formulas are worked out again for what is stored.
    derived, used = program.form.derived, program.names_in_use()
    for options in derived.constants.values():
        for option, constants in options.items():
            texts |= {f"{n} of {option}": repr(constants[n]) for n in constants if n in used}
    texts |= {f"outputs.{n}": formula.text for n, formula in derived.formulas.items() if n in used}
    found = {
        n: f"{CODE} {digest(text.encode(errors='backslashreplace'))}" for n, text in texts.items()
    }

    kinds = {file: CODE for path in program.files.values() for file in (path, *path.rglob("*"))}
    for command in commands:
        for word in command:
            path = Path(word.replace("{here}", str(program.here)))
            if path.is_relative_to(program.here):
                is_script = path.suffix.lower() in SCRIPTS or word is command[0]
                kinds.setdefault(path, CODE if is_script else DATA)
    for path in filter(os.path.isfile, kinds):
        with suppress(OSError), path.open("rb") as file:
            content = hashlib.file_digest(file, "sha256").hexdigest()[:16]
            found.setdefault(os.path.relpath(path, program.here), f"{kinds[path]} {content}")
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
        codes = list(with_inner_code(part.__code__))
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


def _text(value: Any, depth: int = 4) -> str | None:
    """Of a number, a text, or a small table of those. A list is often a log, and is left out."""
    kind = type(value)
    if kind in (int, float, str, bool, type(None)):
        return ascii(value) if kind is not int else hex(value)
    if kind in (tuple, dict) and depth and len(value) <= 1000:
        parts = [_text(each, depth - 1) for each in (value.items() if kind is dict else value)]
        return None if None in parts else repr(parts)
    return None
