"""Letting Ctrl-C in only where a run can stop cleanly, and passing no handler on to a fork."""

from __future__ import annotations

import os
import signal
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any, TypeVar

from ..problems.programs.termination import end_processes
from .guard import this_process

T = TypeVar("T")

# What a job scheduler sends, and a terminal that is closed.
_TERMINATIONS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
# How to undo each change that we have made to the handling of signals, oldest first.
_undo: list[Callable[[], Any]] = []
_forking = threading.local()


@contextmanager
def _changed(change: Callable[..., Any], *arguments: Any) -> Iterator[None]:
    """Call `change`, which returns what its last argument has replaced, and undo that later."""
    before = change(*arguments)
    _undo.append(undo := partial(change, *arguments[:-1], before))
    try:
        yield
    finally:
        if undo in _undo:
            _undo.remove(undo)
            undo()


def _before_fork() -> None:
    # Held back, or a signal that reaches the child before its handlers are restored would be lost.
    held = [signal.SIGINT, *_TERMINATIONS] if _undo else []
    _forking.mask = signal.pthread_sigmask(signal.SIG_BLOCK, held)


def _after_fork() -> None:
    signal.pthread_sigmask(signal.SIG_SETMASK, _forking.mask)


def _after_fork_in_child() -> None:
    while _undo:
        _undo.pop()()
    _after_fork()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_before_fork, after_in_parent=_after_fork, after_in_child=_after_fork_in_child
    )


def _handled_by(handler: Any, numbers: list[int]) -> list[int]:
    """Those of the signals that have this handler, if this thread may change it."""
    is_main = threading.current_thread() is threading.main_thread()
    return [number for number in numbers if is_main and signal.getsignal(number) is handler]


@contextmanager
def termination_as_ctrl_c() -> Iterator[None]:
    """For the command, which owns its process: SIGTERM and SIGHUP raise `KeyboardInterrupt`."""
    numbers = _handled_by(signal.SIG_DFL, _TERMINATIONS)
    with ExitStack() as stack:
        for number in numbers:
            stack.enter_context(_changed(signal.signal, number, signal.default_int_handler))
        if numbers:
            reader, writer = socket.socketpair()
            stack.enter_context(writer).setblocking(False)
            stack.callback(writer.shutdown, socket.SHUT_WR)
            stack.enter_context(_changed(signal.set_wakeup_fd, writer.fileno()))
            threading.Thread(target=_end_programs, args=(reader, numbers), daemon=True).start()
        yield


def _end_programs(signals: socket.socket, numbers: list[int]) -> None:
    """A handler cannot run while the function waits in `os.system`, so end what it waits for."""
    with signals:
        while received := signals.recv(1):
            if received[0] in numbers:
                for mark in set(this_process.marks):
                    end_processes(mark)


class Interrupts(ExitStack):
    """Holds a first Ctrl-C back, except inside `allowing`. A second one always gets through."""

    def __init__(self) -> None:
        super().__init__()
        self.happened = self._allowed = False
        for number in _handled_by(signal.default_int_handler, [signal.SIGINT, *_TERMINATIONS]):
            self.enter_context(_changed(signal.signal, number, self._handle))

    def _handle(self, number: int, _: object) -> None:
        # Schedulers and shells repeat their signals, and mean no more by it.
        at_once = self._allowed or (self.happened and number == signal.SIGINT)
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
