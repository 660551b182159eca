"""This module tells the user's source files from others, and gives digests that reveal an edit."""

from __future__ import annotations

import ast
import dis
import hashlib
import inspect
import os
import sys
import sysconfig
import warnings
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from types import CodeType
from typing import Any

# The folder of `cmboa_deap`.
_PACKAGE = Path(__file__).parent.parent
# Our folders that lie beside the package in a checkout. Once installed, they are inside it.
_SIBLING_FOLDERS = [
    _PACKAGE.parent / name
    for name in ("operators", "problems", "experiments")
    if not (_PACKAGE / name).is_dir()
]


def digest(content: bytes) -> str:
    """Return a short hash of the content."""
    return hashlib.sha256(content).hexdigest()[:16]


def syntax_digest(source: bytes) -> str:
    """Return a digest of Python code that no comment or layout changes. Other text counts whole."""
    try:
        with warnings.catch_warnings(action="ignore"):  # Its import has given them already.
            return digest(ast.dump(ast.parse(source)).encode())
    except (SyntaxError, ValueError, RecursionError):
        return digest(source)


def file_digest(path: str) -> str | None:
    """Return the `syntax_digest` of a file, or None if it cannot be read."""
    try:
        return syntax_digest(Path(path).read_bytes())
    except OSError:
        return None


def own_files() -> set[Path]:
    """Return the source files of this package that can affect a run."""
    files = set()
    for folder in (_PACKAGE, *_SIBLING_FOLDERS):
        for path in folder.rglob("*.py"):
            parts = path.relative_to(folder.parent).parts
            if "cli" not in parts and "experiments" not in parts:
                files.add(path)
    return files


@cache
def own_digest() -> str:
    """Return one digest of all of `own_files`."""
    contents = sorted(path.read_bytes() for path in own_files())
    return digest(b"".join(contents))


@cache
def is_users_file(path: str) -> bool:
    """Return whether a file is the user's: neither installed, nor Python's, nor ours.

    A wrong True costs only one needless digest.
    """
    parts = Path(path).parts
    if "site-packages" in parts or "dist-packages" in parts:
        return False
    if path.startswith("<frozen"):
        return False
    other_folders = (sysconfig.get_path("stdlib"), _PACKAGE, *_SIBLING_FOLDERS)
    return not any(path.startswith(f"{folder}{os.sep}") for folder in other_folders)


def users_files() -> list[str]:
    """Return the files of the user's modules that this process has loaded."""
    return list(users_modules().values())


def users_modules() -> dict[str, str]:
    """Return the same files by the names of their modules."""
    files = {}
    for name, module in list(sys.modules.items()):
        # A plain getattr would make a lazy module load itself.
        path = inspect.getattr_static(module, "__file__", None)
        if isinstance(path, str) and is_users_file(path):
            files[name] = os.path.abspath(path)
    return files


def with_inner_code(code: CodeType) -> Iterator[CodeType]:
    """Yield a code object, and then those of all that is defined inside it."""
    yield code
    for constant in code.co_consts:
        if type(constant) is CodeType:
            yield from with_inner_code(constant)


def instructions_of(code: CodeType) -> list[dis.Instruction]:
    """Return the bytecode of a code object, and of all that is defined inside it."""
    return [step for inner in with_inner_code(code) for step in dis.get_instructions(inner)]


def code_digest(function: Any) -> str | None:
    """Return the digest of a user's function's source text, or None for any other function.

    Unlike bytecode, the text stays the same under a new version of Python.
    """
    source = source_of(function)
    return None if source is None else digest(source.encode())


def source_of(function: Any) -> str | None:
    """Return the source text of a user's function, or None for any other function."""
    while isinstance(function, partial):
        function = function.func
    try:
        code = getattr(function, "function", function).__code__  # an ArrayOperator has it inside
        if not is_users_file(code.co_filename):
            return None
        return inspect.getsource(code)
    except Exception:  # it is no plain function, or its text is gone
        return None
