"""Leaving nothing behind, even after `kill -9`.

A guard is a small process that waits for the end of a pipe from the run. If the run dies, the guard
ends the processes that it was told of, and the programs that bear the run's mark.
"""

from __future__ import annotations

import os
import secrets
import subprocess
import sys
import threading
import time
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ..problems.programs import termination

# It imports nothing until it is needed, which it nearly never is.
_WAIT = """
import sys
notes = sys.stdin.read()
script, mark, packages = sys.argv[1:]
sys.path.append(packages)
import runpy
runpy.run_path(script)["after_death"](mark, notes)
"""
# Even that takes a twentieth of a quick run, so where there is a shell, it does the waiting.
_SHELL = "/bin/sh"
_SHELL_WAITS = 'while read -r line; do notes="$notes$line\n"; done; printf %s "$notes" | "$@"'


class _ThisProcess:
    """What a fork must not inherit."""

    def __init__(self) -> None:
        # Held while we start a process, so that another thread's fork gets none of its pipes.
        self.lock = threading.RLock()
        self.guards: list[Guard] = []
        self.pipes: weakref.WeakSet[Any] = weakref.WeakSet()
        self.marks: list[str] = []
        self.is_worker = False


this_process = _ThisProcess()


def _after_fork() -> None:
    for guard in this_process.guards:
        guard.note("process", os.getpid())
    for pipe in this_process.pipes:
        pipe.close()  # or the other end would not see its owner die
    vars(this_process).update(vars(_ThisProcess()))


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


class Guard:
    """The guard of one run. `pid` is None where no Python can be started, as in a frozen app."""

    def __init__(self) -> None:
        self.mark = secrets.token_hex(8)
        with this_process.lock:
            self._process = _start(self.mark)
            if self._process is not None:
                this_process.pipes.add(self._process.stdin)
                this_process.guards.append(self)
        self.pid = None if self._process is None else self._process.pid

    def note(self, word: str, pid: int) -> None:
        """Tell it of a "process", of a "worker" with its own session, or that one has "ended"."""
        if self._process is not None and self._process.stdin is not None:
            with suppress(OSError, ValueError):
                self._process.stdin.write(f"{word} {pid} {time.time()}\n".encode())

    def dismiss(self) -> None:
        if self._process is not None and self in this_process.guards:
            this_process.guards.remove(self)
            self._process.kill()
            self._process.communicate()


def _start(mark: str) -> subprocess.Popen[bytes] | None:
    psutil = find_spec("psutil")
    if not Path(sys.executable or "").name.lower().startswith(("python", "pypy")) or not psutil:
        return None
    packages = str(Path(psutil.origin or "").parent.parent)
    shell = [_SHELL, "-c", f"notes=; {_SHELL_WAITS}", "guard"] if os.path.exists(_SHELL) else []
    try:
        return subprocess.Popen(
            [*shell, sys.executable, "-I", "-S", "-c", _WAIT, termination.__file__, mark, packages],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | {termination.MARK: ""} if termination.MARK in os.environ else None,
            **termination.apart(),
        )
    except OSError:
        return None


@contextmanager
def marked(mark: str) -> Iterator[None]:
    """Programs that this process starts meanwhile bear `mark`.

    While two runs share a process, their programs bear neither's, so that none ends the other's.
    """
    marks = this_process.marks
    try:
        with this_process.lock:
            marks.append(mark)
            os.environ[termination.MARK] = " ".join(sorted(set(marks)))
        yield
    finally:
        with this_process.lock:
            marks.remove(mark)
            os.environ[termination.MARK] = " ".join(sorted(set(marks)))
            if not marks:
                del os.environ[termination.MARK]
