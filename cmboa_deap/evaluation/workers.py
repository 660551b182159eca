"""This module runs worker processes of our own, each with a thread that waits for it.

loky starts them as fresh interpreters. Its executor is not used: it cannot say whether a dead
worker had begun its design, kills with no SIGTERM, and restarts a worker whose memory grows.

A new worker first sends None if it has loaded the functions, or else `NotLoaded`. For each call it
then receives `(item, which)`, sends True as it begins, and sends the outcome.
"""

from __future__ import annotations

import multiprocessing
import os
import secrets
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ..problems.programs.termination import MARK, await_our_signal, end_processes
from .guard import Guard, marked, this_process
from .module_state import script_is_guarded
from .serialization import BY_NAME, FORKED, NotLoaded, Packed, Payload, seed_global_generators
from .tasks import Failure, attempt, died

# Seconds between looks at the clock and at whether the worker is alive.
POLL_INTERVAL = 0.05
# After this many deaths in a row before a design is begun, the function is sent in another way.
MAX_FALSE_STARTS = 2


class Worker:
    """A `Worker` calls a payload's functions in a process that it starts, ends and replaces."""

    def __init__(self, payload: Payload, timeout: float | None, guard: Guard) -> None:
        self._payload = payload
        self._timeout = timeout
        self._guard = guard
        self._process: Any = None

    def call(self, item: Any, which: int, is_wanted: Callable[[], bool]) -> Any:
        """Return the value of `functions[which](item)`, or a `Failure`.

        If the process dies before it has begun the call, a new one tries again. The call is given
        up as soon as `is_wanted()` is false.
        """
        false_starts = 0
        while is_wanted():
            has_begun = False
            try:
                if self._process is None:
                    self._start()
                    if not self._wait_until_loaded(is_wanted):
                        continue
                self._pipe.send((item, which))
                has_begun = self._receive(is_wanted)
                return self._receive(is_wanted, self._timeout)
            except TimeoutError:
                self.end()
                return Failure(f"the time limit of {self._timeout:g} s ended it")
            except (EOFError, OSError):  # on Windows, even a look at a closed pipe raises
                if self._process is None:
                    raise
                exit_code = self.end()
            if has_begun and is_wanted():
                await_our_signal(exit_code)
                return died(f"exit code {exit_code}")
            false_starts += 1
            if false_starts % MAX_FALSE_STARTS == 0:
                reason = f"workers die as they start (exit code {exit_code})"
                self._payload.give_up(NotLoaded(self._way, reason))
        return Failure("the run had ended")

    def end(self) -> int | None:
        """End the process and all that it has started, and return its exit code."""
        process = self._process
        if process is None:
            return None
        living_pids = [process.pid] if process.is_alive() else []
        sessions = [process.pid]
        end_processes(self._mark, living_pids, sessions)
        process.join()
        self._pipe.close()
        self._guard.note("ended", process.pid)
        self._process = None
        return process.exitcode

    def _start(self) -> None:
        """Start a process with a mark of its own, and tell the guard of it."""
        packed = self._payload.packed()
        self._way = packed.way
        self._mark = f"{self._guard.mark}-{secrets.token_hex(4)}"
        with this_process.lock:
            # A fork that is made while another thread imports a module waits for it for ever.
            from loky.backend import get_context

            self._pipe, child_pipe = multiprocessing.Pipe()
            this_process.pipes.add(self._pipe)
            start_method = multiprocessing.get_start_method(allow_none=True)
            arguments = (child_pipe, packed, self._mark, start_method)
            if packed.way == FORKED:
                process = multiprocessing.get_context("fork").Process(
                    target=_serve, args=arguments, daemon=False
                )
            else:
                process = get_context("loky").Process(
                    target=_serve,
                    args=arguments,
                    daemon=False,
                    env={MARK: self._mark},
                    init_main_module=packed.way == BY_NAME and script_is_guarded(),
                )
            with child_pipe:
                _start_even_from_daemon(process)
        self._process = process
        self._guard.note("worker", process.pid or 0)

    def _wait_until_loaded(self, is_wanted: Callable[[], bool]) -> bool:
        """Return whether a new process could load the functions. If not, end it and that way."""
        refusal = self._receive(is_wanted)
        if refusal is None:
            return True
        self.end()
        self._payload.give_up(refusal)
        return False

    def _receive(self, is_wanted: Callable[[], bool], timeout: float | None = None) -> Any:
        """Return the process's next message.

        This raises `EOFError` if the process dies or is no longer wanted, and `TimeoutError` after
        `timeout` seconds.
        """
        start_time = time.monotonic()
        while not self._pipe.poll(POLL_INTERVAL):
            if not is_wanted():
                raise EOFError
            # It may have sent its message just before it died.
            if not self._process.is_alive() and not self._pipe.poll():
                raise EOFError
            if timeout and time.monotonic() > start_time + timeout:
                raise TimeoutError
        return self._pipe.recv()


def _start_even_from_daemon(process: Any) -> None:
    """Start a process, also from a daemon such as a worker of Dask.

    Python refuses children to a daemon, since they might outlive it. Our guard prevents that.
    """
    current = multiprocessing.current_process()
    was_daemon = current.daemon
    current.daemon = False
    try:
        process.start()
    finally:
        current.daemon = was_daemon


def _serve(pipe: Any, packed: Packed, mark: str, start_method: str | None) -> None:
    """Load the functions in a worker process, and answer calls until the pipe closes.

    No signal handler is installed, since the worker's own children would inherit it.
    """
    if hasattr(os, "setsid"):
        # Its programs can then be found after its death, and Ctrl-C reaches only the run.
        os.setsid()
    multiprocessing.set_start_method(start_method, force=True)  # for a pool of the function's own
    this_process.pipes.add(pipe)
    this_process.is_worker = True
    with marked(mark), suppress(EOFError, ConnectionError):
        functions = packed.open()
        seed_global_generators()
        pipe.send(functions if isinstance(functions, NotLoaded) else None)
        while True:
            item, which = pipe.recv()
            pipe.send(True)
            outcome = attempt(functions[which], item)
            for stream in (sys.stdout, sys.stderr):
                with suppress(Exception):
                    stream.flush()  # the worker will be ended without warning
            pipe.send(outcome)
