"""This module lets Ctrl-C in only where a run can stop cleanly.

A forked process inherits none of the signal handlers that are installed here.
"""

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

# The signals that a job scheduler sends, and a terminal that is closed.
_TERMINATIONS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
# How to undo each change that we have made to the handling of signals, oldest first.
_undo_stack: list[Callable[[], Any]] = []
# While a thread forks, this holds the signal mask that it had before.
_forking = threading.local()


@contextmanager
def _temporarily_set(setter: Callable[[Any], Any], value: Any) -> Iterator[None]:
    """Call `setter(value)`, which returns the previous value, and set that again afterwards."""
    previous = setter(value)
    undo = partial(setter, previous)
    _undo_stack.append(undo)
    try:
        yield
    finally:
        if undo in _undo_stack:  # in a fork, it has been undone already
            _undo_stack.remove(undo)
            undo()


def _block_signals() -> None:
    """Hold signals back during a fork, since our handler would swallow one in the child."""
    blocked = [signal.SIGINT, *_TERMINATIONS] if _undo_stack else []
    _forking.mask = signal.pthread_sigmask(signal.SIG_BLOCK, blocked)


def _unblock_signals() -> None:
    signal.pthread_sigmask(signal.SIG_SETMASK, _forking.mask)


def _restore_signals_in_child() -> None:
    """Undo all our changes in a forked process, and only then let signals in."""
    while _undo_stack:
        undo = _undo_stack.pop()
        undo()
    _unblock_signals()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_block_signals,
        after_in_parent=_unblock_signals,
        after_in_child=_restore_signals_in_child,
    )


def _signals_handled_by(handler: Any, numbers: list[int]) -> list[int]:
    """Return the signals that have this handler, or none if this thread cannot change handlers."""
    if threading.current_thread() is not threading.main_thread():
        return []
    return [number for number in numbers if signal.getsignal(number) is handler]


@contextmanager
def termination_as_ctrl_c() -> Iterator[None]:
    """Make SIGTERM and SIGHUP raise `KeyboardInterrupt` inside the block.

    Only the command may use this, since only it owns its process.
    """
    numbers = _signals_handled_by(signal.SIG_DFL, _TERMINATIONS)
    with ExitStack() as stack:
        for number in numbers:
            set_handler = partial(signal.signal, number)
            stack.enter_context(_temporarily_set(set_handler, signal.default_int_handler))
        if numbers:
            # Python writes the number of each signal to this socket, where a thread reads it.
            reader, writer = socket.socketpair()
            stack.enter_context(writer)
            writer.setblocking(False)
            stack.callback(writer.shutdown, socket.SHUT_WR)
            stack.enter_context(_temporarily_set(signal.set_wakeup_fd, writer.fileno()))
            thread = threading.Thread(
                target=_end_programs_on_signal, args=(reader, numbers), daemon=True
            )
            thread.start()
        yield


def _end_programs_on_signal(reader: socket.socket, numbers: list[int]) -> None:
    """End the run's programs whenever one of these signals arrives, until the socket closes.

    A handler could not do this, since none runs while the user's function waits in `os.system`.
    """
    with reader:
        while received := reader.recv(1):
            if received[0] in numbers:
                for mark in set(this_process.marks):
                    end_processes(mark)


class Interrupts(ExitStack):
    """This context delays a first Ctrl-C, except in `call_interruptibly`, but not a second.

    Attributes:
        happened: Whether the run has been interrupted.
    """

    def __init__(self) -> None:
        super().__init__()
        self.happened = False
        self._allowed = False
        numbers = [signal.SIGINT, *_TERMINATIONS]
        for number in _signals_handled_by(signal.default_int_handler, numbers):
            set_handler = partial(signal.signal, number)
            self.enter_context(_temporarily_set(set_handler, self._handle))

    def _handle(self, number: int, _: object) -> None:
        """Note a signal, and raise `KeyboardInterrupt` if it may not wait."""
        # Only Ctrl-C counts twice: schedulers and shells repeat a signal, and mean no more by it.
        is_second_ctrl_c = self.happened and number == signal.SIGINT
        raise_now = self._allowed or is_second_ctrl_c
        self.happened = True
        self._allowed = False
        if raise_now:
            raise KeyboardInterrupt

    def call_interruptibly(self, function: Callable[..., T], *arguments: Any) -> T | None:
        """Return `function(*arguments)`, or None if Ctrl-C came before it ended."""
        # The outer `try` also catches a Ctrl-C that arrives during the `finally`.
        try:
            try:
                self._allowed = True
                if self.happened:
                    return None
                return function(*arguments)
            finally:
                self._allowed = False
        except KeyboardInterrupt:
            self.happened = True
            return None
