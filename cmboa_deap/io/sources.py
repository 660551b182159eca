"""The user's source code: which files are theirs, and digests that change when they are edited."""

from __future__ import annotations

import hashlib
import inspect
import os
import sys
import sysconfig
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from types import CodeType
from typing import Any

_PACKAGE = Path(__file__).parent.parent
# In a checkout these lie beside the package, and once installed inside it.
_BESIDE = [
    _PACKAGE.parent / name
    for name in ("operators", "problems", "experiments")
    if not (_PACKAGE / name).is_dir()
]


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def file_digest(path: str) -> str | None:
    try:
        return digest(Path(path).read_bytes())
    except OSError:
        return None


def own_files() -> set[Path]:
    """Our files that have a say in a run."""
    return {
        path
        for folder in (_PACKAGE, *_BESIDE)
        for path in folder.rglob("*.py")
        if not {"cli", "experiments"} & set(path.relative_to(folder.parent).parts)
    }


@cache
def own_digest() -> str:
    return digest(b"".join(sorted(path.read_bytes() for path in own_files())))


@cache
def is_users_file(path: str) -> bool:
    """Whether it is neither installed, nor Python's, nor ours. A wrong yes only costs a digest."""
    others = (sysconfig.get_path("stdlib"), _PACKAGE, *_BESIDE)
    is_installed = {"site-packages", "dist-packages"} & set(Path(path).parts)
    is_other = path.startswith((*(f"{folder}{os.sep}" for folder in others), "<frozen"))
    return not is_installed and not is_other


def users_files() -> list[str]:
    """The files of the user's modules that this process has loaded."""
    # Not with getattr, which makes a lazy module load itself.
    paths = [inspect.getattr_static(m, "__file__", None) for m in list(sys.modules.values())]
    return [os.path.abspath(p) for p in paths if isinstance(p, str) and is_users_file(p)]


def with_inner_code(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if type(constant) is CodeType:
            yield from with_inner_code(constant)


def code_digest(function: Any) -> str | None:
    """Of a user's function's own text, which a new Python does not change; otherwise None."""
    while isinstance(function, partial):
        function = function.func
    try:
        code = getattr(function, "function", function).__code__  # an ArrayOperator has it inside
        return digest(inspect.getsource(code).encode()) if is_users_file(code.co_filename) else None
    except Exception:  # it is no plain function, or its text is gone
        return None
