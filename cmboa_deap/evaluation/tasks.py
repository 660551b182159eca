"""Calling a function so that neither its failure nor its journey to a worker stops us."""

from __future__ import annotations

import os
import pickle
import signal
import subprocess
import sys
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import cloudpickle

from .fingerprint import is_library


@dataclass
class Failure:
    """Why a call gave no value. `error` is None if the call hung or its process died."""

    text: str
    error: BaseException | None = None
    details: str = ""

    def __reduce__(self) -> tuple[Any, ...]:
        error = self.error
        try:
            pickle.loads(pickle.dumps(error))
        except Exception:  # many exception classes do not survive pickling
            error = RuntimeError(self.text)
        return Failure, (self.text, error, self.details)


def timed_out(seconds: float | None) -> Failure:
    return Failure(f"the time limit of {seconds:g} s ended it")


def died(code: object) -> Failure:
    return Failure(f"its worker process died ({code})")


class Task:
    """`function`, returning a `Failure` in place of raising, and picklable even if a closure.

    With `by_name`, plain pickle is tried first, as a DEAP user's pool expects: the function then
    sees the worker's globals and not a copy of ours.
    """

    def __init__(self, function: Callable[[Any], Any], *, by_name: bool = False) -> None:
        self.function, self.by_name = function, by_name
        self._pickled: bytes | None = None

    def __call__(self, item: Any) -> Any:
        try:
            return self.function(item)
        except (Exception, SystemExit) as error:
            text = f"{type(error).__name__}: {error}{_place(error)}"
            return Failure(text, error, traceback.format_exc())

    def pickled(self) -> bytes:
        if self._pickled is None:
            first, second = (pickle, cloudpickle) if self.by_name else (cloudpickle, pickle)
            try:
                self._pickled = first.dumps(self.function)
            except Exception:
                try:
                    self._pickled = second.dumps(self.function)
                except Exception as error:
                    raise ValueError(f"the function cannot be sent to workers: {error}") from error
        return self._pickled

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle, (self.pickled(),)


def _place(error: BaseException) -> str:
    """The last line of the user's own code on the way to the error."""
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        if not is_library(frame.f_globals.get("__name__")):
            return f" [{os.path.basename(frame.f_code.co_filename)}, line {line}]"
    return ""


def _unpickle(function: bytes) -> Task:
    return Task(pickle.loads(function))


# The answer goes to a copy of standard output, so that the function may print.
_CHILD = """
import os, pickle, sys
answer = os.fdopen(os.dup(1), "wb")
os.dup2(2, 1)
sys.path[:] = pickle.load(sys.stdin.buffer)
task, item = pickle.load(sys.stdin.buffer)
answer.write(b"."); answer.flush()
pickle.dump(task(item), answer)
answer.close()
"""


def call_in_child(task: Task, timeout: float | None, item: Any) -> Any:
    """`task(item)` in a process of its own, which can end without somebody else's worker."""
    pipe = subprocess.PIPE
    command = [sys.executable, "-c", _CHILD]
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, start_new_session=True) as child:
        assert child.stdin
        assert child.stdout
        child.stdin.write(pickle.dumps(sys.path) + pickle.dumps((task, item)))
        child.stdin.flush()
        os.read(child.stdout.fileno(), 1)  # the clock starts once the imports are done
        try:
            answer, _ = child.communicate(timeout=timeout)
        except subprocess.TimeoutExpired:
            end_process_group(child.pid)
            return timed_out(timeout)
    return pickle.loads(answer) if answer else died(f"exit code {child.returncode}")


def end_process_group(leader: int) -> None:
    """End a process of ours and, where there are process groups, the simulators it started."""
    if hasattr(os, "killpg"):
        os.killpg(leader, signal.SIGKILL)
    else:
        os.kill(leader, signal.SIGTERM)
