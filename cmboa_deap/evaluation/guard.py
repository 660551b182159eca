"""This module makes sure that a run leaves no process behind, even after `kill -9`.

A guard is a small process that waits for the end of a pipe from the run. If the run dies, the guard
ends the processes that it was told of, and the programs that bear the run's mark. A mark is a
random word in an environment variable, which every program that the run starts inherits.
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

# The guard's program. It imports nothing until the run has died, which nearly never happens.
_PYTHON_SCRIPT = """
import sys
notes = sys.stdin.read()
script, mark, packages = sys.argv[1:]
sys.path.append(packages)
import runpy
runpy.run_path(script)["after_death"](mark, notes)
"""
# Even starting Python takes a twentieth of a quick run. So this shell waits instead, if it exists.
_SHELL = "/bin/sh"
# The shell collects the notes until the pipe ends, and only then starts Python and passes them on.
_SHELL_SCRIPT = (
    'notes=; while read -r line; do notes="$notes$line\n"; done; printf %s "$notes" | "$@"'
)


class _ProcessState:
    """A `_ProcessState` holds what belongs to one process, and what a fork must not inherit."""

    def __init__(self) -> None:
        # Held while we start a process, so that another thread's fork gets none of its pipes.
        self.lock = threading.RLock()
        self.guards: list[Guard] = []
        self.pipes: weakref.WeakSet[Any] = weakref.WeakSet()
        self.marks: list[str] = []
        self.is_worker = False


this_process = _ProcessState()


def _after_fork_in_child() -> None:
    """Report the new process to its parent's guards, and give it a fresh state."""
    for guard in this_process.guards:
        guard.note("process", os.getpid())
    for pipe in this_process.pipes:
        pipe.close()  # or the other end would not see its owner die
    # The state is reset in place, since other modules have imported this object.
    vars(this_process).update(vars(_ProcessState()))


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork_in_child)


class Guard:
    """A `Guard` starts the guard process of one run, and tells it what to end.

    Attributes:
        mark: The mark that the run's programs bear.
        pid: The guard's process id, or None where no Python can be started, as in a frozen app.
    """

    def __init__(self) -> None:
        self.mark = secrets.token_hex(8)
        with this_process.lock:
            self._process = _start_guard_process(self.mark)
            if self._process is not None:
                this_process.pipes.add(self._process.stdin)
                this_process.guards.append(self)
        self.pid = None if self._process is None else self._process.pid

    def note(self, word: str, pid: int) -> None:
        """Tell the guard about a process.

        `word` is "process" for one to end, "worker" for one to end with its whole session, or
        "ended" for one that has ended already.
        """
        if self._process is not None and self._process.stdin is not None:
            with suppress(OSError, ValueError):
                self._process.stdin.write(f"{word} {pid} {time.time()}\n".encode())

    def dismiss(self) -> None:
        """End the guard process, without letting it end anything else."""
        if self._process is not None and self in this_process.guards:
            this_process.guards.remove(self)
            self._process.kill()
            self._process.communicate()


def _start_guard_process(mark: str) -> subprocess.Popen[bytes] | None:
    """Start the process that guards `mark` and return it, or return None if that is impossible."""
    psutil_spec = find_spec("psutil")
    executable_name = Path(sys.executable or "").name.lower()
    if psutil_spec is None or not executable_name.startswith(("python", "pypy")):
        return None

    # Under -I and -S, Python must be told where psutil is.
    packages = str(Path(psutil_spec.origin or "").parent.parent)
    python = [sys.executable, "-I", "-S", "-c", _PYTHON_SCRIPT]
    command = [*python, termination.__file__, mark, packages]
    if os.path.exists(_SHELL):
        command = [_SHELL, "-c", _SHELL_SCRIPT, "guard", *command]

    environment = None
    if termination.MARK in os.environ:
        # The guard bears no mark, or it would be ended with the programs of an outer run.
        environment = os.environ | {termination.MARK: ""}
    try:
        return subprocess.Popen(
            command,
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=environment,
            **termination.apart(),
        )
    except OSError:
        return None


@contextmanager
def marked(mark: str) -> Iterator[None]:
    """Give `mark` to the programs that this process starts inside the block.

    While two runs share a process, their programs bear neither's, so that none ends the other's.
    """
    marks = this_process.marks
    try:
        with this_process.lock:
            marks.append(mark)
            _export_marks(marks)
        yield
    finally:
        with this_process.lock:
            marks.remove(mark)
            _export_marks(marks)


def _export_marks(marks: list[str]) -> None:
    """Put the marks into the environment. Two different ones, once joined, match neither."""
    if marks:
        os.environ[termination.MARK] = " ".join(sorted(set(marks)))
    else:
        os.environ.pop(termination.MARK, None)
