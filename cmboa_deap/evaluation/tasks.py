"""Calling a function so that its failure does not stop us."""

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
from ..problems.outputs import DesignError, Values

Function: TypeAlias = Callable[[Any], Any]


class Pool(Protocol):
    """Somewhere to call functions. Closing it ends every call that is still under way."""

    # How many calls should wait, beyond those that it can make.
    backlog: int = 0

    @property
    def size(self) -> int:
        """How many calls it can make at once."""

    def send(self, key: Any, item: Any, which: int = 0) -> None:
        """Have `functions[which](item)` called."""

    def receive(self, seconds: float | None = None) -> tuple[Any, Any] | None:
        """The key of any call that has ended, and its value or a `Failure`.

        It is None if none ends within `seconds`, in a pool that can stop waiting.
        """

    def close(self) -> None: ...


@dataclass
class Failure:
    """Why a call gave no value. `error` is None if the call hung, or a process failed."""

    text: str
    error: BaseException | None = None
    details: str = ""
    # Whether the user is to hear of the first at once, since no error will stop the run for it.
    is_news: bool = False
    # How long the call took, if it ended by itself.
    seconds: float = math.nan
    # See `DesignError`.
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
    except Exception:  # many exception classes do not survive pickling
        return replace(failure, error=RuntimeError(failure.text))


def died(how: str) -> Failure:
    return Failure(f"its worker process died ({how})")


def attempt(function: Function, item: Any) -> Any:
    """`function(item)`, or a `Failure` in place of what it raises. Evaluations are timed."""
    began = time.perf_counter()
    try:
        outcome = function(item)
    except DesignError as error:
        seconds = time.perf_counter() - began
        return Failure(str(error), is_news=True, seconds=seconds, is_mistake=error.is_mistake)
    except (Exception, SystemExit) as error:
        text = f"{type(error).__name__}: {error}{_place(error)}"
        return Failure(text, error, traceback.format_exc(), seconds=time.perf_counter() - began)
    if type(outcome) is Values:
        return Values(*outcome[:2], (time.perf_counter() - began) / len(item), outcome.units)
    return outcome


def _place(error: BaseException) -> str:
    """The last line of the user's own code on the way to the error."""
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        if is_users_file(frame.f_code.co_filename):
            return f" [{os.path.basename(frame.f_code.co_filename)}, line {line}]"
    return ""
