"""Letting Ctrl-C in only where a run can stop cleanly."""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")


class Interrupts:
    """Holds a first Ctrl-C back, except inside `allowing`. A second one always gets through."""

    def __init__(self) -> None:
        self.happened = self._allowed = False
        self._installed = (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )

    def __enter__(self) -> Interrupts:
        if self._installed:
            signal.signal(signal.SIGINT, self._handle)
        return self

    def __exit__(self, *exception: object) -> None:
        if self._installed:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def _handle(self, *_: object) -> None:
        at_once = self._allowed or self.happened
        self.happened, self._allowed = True, False
        if at_once:
            raise KeyboardInterrupt

    def allowing(self, function: Callable[..., T], *arguments: Any) -> T | None:
        """`function(*arguments)`, or None if Ctrl-C came before it ended."""
        try:
            try:
                self._allowed = True
                return None if self.happened else function(*arguments)
            finally:
                self._allowed = False
        except KeyboardInterrupt:
            self.happened = True
            return None
