"""This module takes digests of the parts of a problem's function, to notice and name an edit.

Records and checkpoints store the digests, so the exact text that is digested must never change.
"""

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

# A file that a command names counts as code if it has one of these suffixes.
SCRIPT_SUFFIXES = {".py", ".sh", ".pl", ".m", ".r", ".jl", ".tcl", ".bat", ".ps1"}
# A longer tuple or dict gets no digest.
MAX_ITEMS = 1000

# The kind of digest of an outside program's commands, templates and scripts.
CODE = "code"
# The kind of digest of values and data files, which the function itself may change as it runs.
DATA = "data"
# The kind of digest of a Python function. It names the Python, since each has its own bytecode.
BYTECODE = str(sys.implementation.cache_tag)


def fingerprint(function: Any) -> dict[str, str]:
    """Return "<kind> <digest>" for each part of the function that we can see, by its name."""
    if type(function) is Program:
        return _program_fingerprint(function)
    digests: dict[str, str] = {}
    _add_part("its code", function, digests)
    return digests


def edits(then: dict[str, str], now: dict[str, str]) -> list[str]:
    """Return the names of the parts that differ between an earlier fingerprint and a later one.

    Digests of two kinds, as from two versions of Python, cannot be compared and show no edit.
    """
    edited = []
    for name, current in now.items():
        previous = then.get(name, current)
        if previous != current and _kind(previous) == _kind(current):
            edited.append(name)
    return edited


def is_code(part: str) -> bool:
    """Return whether an entry of a fingerprint is a digest of code, and not of data."""
    return not part.startswith(DATA)


def _kind(entry: str) -> str:
    return entry.split()[0]


def _program_fingerprint(program: Program) -> dict[str, str]:
    """Return the fingerprint of an outside program.

    It does not depend on where the program is installed, or on where the problem file lies.
    """
    commands = [[word.text for word in command] for command in program.commands]
    texts = _setting_texts(program, commands) | _derived_texts(program)
    digests = {}
    for name, text in texts.items():
        digests[name] = f"{CODE} {digest(text.encode(errors='backslashreplace'))}"

    for path, kind in _program_files(program, commands).items():
        if not os.path.isfile(path):
            continue
        with suppress(OSError), path.open("rb") as file:
            content_digest = hashlib.file_digest(file, "sha256").hexdigest()[:16]
            digests.setdefault(os.path.relpath(path, program.here), f"{kind} {content_digest}")
    return digests


def _setting_texts(program: Program, commands: list[list[str]]) -> dict[str, str]:
    """Return a text for each setting that says how the program is run and its outputs are read."""
    words: list[str | None] = []
    for executable, *arguments in commands:
        words += [os.path.basename(executable), *arguments]
    output = program.outputs.output
    words.append(None if output is None else output.text)
    texts = {"the command": repr(words)}

    for name, input_file in program.templates.items():
        texts[name] = input_file.template.text.replace("\r\n", "\n")
    environment = [(name, value.text) for name, value in program.env.items()]
    texts["env"] = repr(sorted(environment))
    texts["fail_on"] = repr(sorted(program.outputs.fail_on))

    for name, (source, reader) in program.outputs.sources.items():
        source_text = None if source is None else source.text
        reader_settings = None
        if reader is not None:
            reader_settings = (reader.value.text, reader.after, reader.pattern, reader.take)
        texts[f"outputs.{name}"] = repr((source_text, reader_settings))
    return texts


def _derived_texts(program: Program) -> dict[str, str]:
    """Return a text for each constant and formula that the program or its readers use.

    The others need no digest, since they are worked out again for the designs that are stored.
    """
    derived = program.schema.derived
    used = program.names_in_use()
    texts = {}
    for options in derived.constants.values():
        for option, constants in options.items():
            for name, value in constants.items():
                if name in used:
                    texts[f"{name} of {option}"] = repr(value)
    for name, formula in derived.formulas.items():
        if name in used:
            texts[f"outputs.{name}"] = formula.text
    return texts


def _program_files(program: Program, commands: list[list[str]]) -> dict[Path, str]:
    """Return the paths that the program depends on, each with its kind of digest.

    They are its `files`, and what its commands name in the folder of the problem file.
    """
    kinds = {}
    for listed in program.files.values():
        for path in (listed, *listed.rglob("*")):
            kinds[path] = CODE
    for command in commands:
        for position, word in enumerate(command):
            path = Path(word.replace("{here}", str(program.here)))
            if path.is_relative_to(program.here):
                is_script = position == 0 or path.suffix.lower() in SCRIPT_SUFFIXES
                kinds.setdefault(path, CODE if is_script else DATA)
    return kinds


def _add_part(name: str, part: Any, digests: dict[str, str]) -> None:
    """Add to `digests` that of a Python object, and those of the objects that it uses.

    Only its exact type is tested, since looking into a user's object may run any code.
    """
    if name in digests:
        return
    part_type = type(part)
    if part_type is Constrained:
        _add_part(name, part.function, digests)
    elif part_type is MethodType:
        _add_part(name, part.__func__, digests)
    elif part_type is partial:
        _add_part(name, part.func, digests)
        for position_or_keyword, value in (*enumerate(part.args, 1), *part.keywords.items()):
            _add_part(f"the argument {position_or_keyword} of {name}", value, digests)
    elif part_type is FunctionType and is_users_file(part.__code__.co_filename):
        _add_function(name, part, digests)
    else:
        text = _value_text(part)
        if text is not None:
            digests[name] = f"{DATA} {digest(text.encode())}"


def _add_function(name: str, function: FunctionType, digests: dict[str, str]) -> None:
    """Add the digests of a user's function, and of its defaults, its closure and its globals."""
    codes = list(with_inner_code(function.__code__))
    contents = []
    for code in codes:
        constants = [_value_text(constant) for constant in code.co_consts]
        contents.append((code.co_code, code.co_names, constants))
    digests[name] = f"{BYTECODE} {digest(repr(contents).encode())}"

    defaults = (function.__defaults__, function.__kwdefaults__)
    _add_part(f"a default of {name}", defaults, digests)
    for variable, cell in zip(function.__code__.co_freevars, function.__closure__ or ()):
        with suppress(ValueError):  # it has no value yet
            _add_part(variable, cell.cell_contents, digests)
    for code in codes:
        for variable in code.co_names:
            if variable in function.__globals__:
                _add_part(variable, function.__globals__[variable], digests)


def _value_text(value: Any, depth: int = 4) -> str | None:
    """Return a text for a number, a string, or a small tuple or dict of those, or else None.

    A list gets none, since it is often a log that grows as the function runs.
    """
    value_type = type(value)
    if value_type is int:
        return hex(value)
    if value_type in (float, str, bool, type(None)):
        return ascii(value)
    if value_type in (tuple, dict) and depth > 0 and len(value) <= MAX_ITEMS:
        items = value.items() if value_type is dict else value
        texts = [_value_text(item, depth - 1) for item in items]
        return None if None in texts else repr(texts)
    return None
