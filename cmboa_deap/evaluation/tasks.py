"""This module calls a function so that its failure does not stop us."""

from __future__ import annotations

import math
import os
import pickle
import time
import traceback
from collections.abc import Callable
from dataclasses import astuple, dataclass, replace
from typing import Any, Protocol, TypeAlias

from ..io.sources import is_users_file
from ..problems.outputs import DesignError
from ..problems.readings import Readings

Function: TypeAlias = Callable[[Any], Any]


class Pool(Protocol):
    """A pool is somewhere to call functions."""

    # How many calls should be waiting, beyond those that it can make.
    backlog: int = 0

    @property
    def size(self) -> int:
        """How many calls it can make at once."""

    def send(self, key: Any, item: Any, which: int = 0) -> None:
        """Have `functions[which](item)` called."""

    def receive(self, seconds: float | None = None) -> tuple[Any, Any] | None:
        """Return the key of any call that has ended, and its value or a `Failure`.

        A pool that can stop waiting returns None if no call ends within `seconds`.
        """

    def close(self) -> None:
        """End every call that is still under way."""


@dataclass
class Failure:
    """Why a call gave no value.

    Attributes:
        text: The cause, for a message.
        error: What was raised. It is None if the call hung, or a process failed.
        details: The traceback.
        needs_warning: Whether the user should hear of it at once, since it will not stop the run.
        seconds: How long the call took, if it ended by itself.
        is_mistake: See `DesignError`.
    """

    text: str
    error: BaseException | None = None
    details: str = ""
    needs_warning: bool = False
    seconds: float = math.nan
    is_mistake: bool = False

    def __reduce__(self) -> tuple[Any, ...]:
        if self.error is None:
            return Failure, astuple(self)
        try:
            error = pickle.dumps(self.error)
        except Exception:
            error = b""
        return _unpickle, (replace(self, error=None), error)


def _unpickle(failure: Failure, error: bytes) -> Failure:
    try:
        return replace(failure, error=pickle.loads(error))
    except Exception:  # Many exception classes do not survive pickling.
        return replace(failure, error=RuntimeError(failure.text))


def died(how: str) -> Failure:
    return Failure(f"its worker process died ({how})")


def attempt(function: Function, item: Any) -> Any:
    """Return `function(item)`, or a `Failure` in place of what it raises. Readings are timed."""
    began = time.monotonic()
    try:
        outcome = function(item)
    except DesignError as error:
        seconds = time.monotonic() - began
        return Failure(str(error), needs_warning=True, seconds=seconds, is_mistake=error.is_mistake)
    except (Exception, SystemExit) as error:
        seconds = time.monotonic() - began
        text = f"{type(error).__name__}: {error}{_place(error)}"
        return Failure(text, error, traceback.format_exc(), seconds=seconds)
    if type(outcome) is Readings:
        outcome.seconds = (time.monotonic() - began) / len(item)
    return outcome


def _place(error: BaseException) -> str:
    """Return the last line of the user's own code on the way to the error."""
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        if is_users_file(frame.f_code.co_filename):
            return f" [{os.path.basename(frame.f_code.co_filename)}, line {line}]"
    return ""
