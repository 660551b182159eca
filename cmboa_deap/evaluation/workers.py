"""Worker processes of our own, each with a thread that waits for it.

loky starts them as fresh interpreters. Its executor is not used: it cannot say whether a dead
worker had begun its design, kills with no SIGTERM, and restarts a worker whose memory grows.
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
TICK = 0.05
# So many deaths in a row before a design is begun are no accident.
MAX_FALSE_STARTS = 2


class Worker:
    """Calls a payload's functions in a process that it starts, ends and replaces as need be."""

    def __init__(self, payload: Payload, timeout: float | None, guard: Guard) -> None:
        self._payload, self._timeout, self._guard = payload, timeout, guard
        self._process: Any = None

    def call(self, item: Any, which: int, is_wanted: Callable[[], bool]) -> Any:
        """The value, or a `Failure`. A death costs the call only if that had begun."""
        false_starts = 0
        while is_wanted():
            has_begun = False
            try:
                if self._process is None and not self._has_started(is_wanted):
                    continue
                self._pipe.send((item, which))
                has_begun = self._answer(is_wanted)
                return self._answer(is_wanted, self._timeout)
            except TimeoutError:
                self.end()
                return Failure(f"the time limit of {self._timeout:g} s ended it")
            except (EOFError, OSError):  # on Windows, even a look at a closed pipe raises
                if self._process is None:
                    raise
                code = self.end()
            if has_begun and is_wanted():
                await_our_signal(code)
                return died(f"exit code {code}")
            if (false_starts := false_starts + 1) % MAX_FALSE_STARTS == 0:
                reason = f"workers die as they start (exit code {code})"
                self._payload.give_up(NotLoaded(self._way, reason))
        return Failure("the run had ended")

    def end(self) -> int | None:
        """End the process and all that it has started, and return its exit code."""
        if (process := self._process) is None:
            return None
        end_processes(self._mark, [process.pid] * process.is_alive(), [process.pid])
        process.join()
        self._pipe.close()
        self._guard.note("ended", process.pid)
        self._process = None
        return process.exitcode

    def _has_started(self, is_wanted: Callable[[], bool]) -> bool:
        from loky.backend import get_context

        packed, me = self._payload.packed(), multiprocessing.current_process()
        self._way, self._mark = packed.way, f"{self._guard.mark}-{secrets.token_hex(4)}"
        with this_process.lock:
            self._pipe, theirs = multiprocessing.Pipe()
            this_process.pipes.add(self._pipe)
            method = multiprocessing.get_start_method(allow_none=True)
            life = {"target": _serve, "args": (theirs, packed, self._mark, method), "daemon": False}
            if packed.way == FORKED:
                process = multiprocessing.get_context("fork").Process(**life)  # type: ignore[arg-type]
            else:
                imports_script = packed.way == BY_NAME and script_is_guarded()
                fresh = {"env": {MARK: self._mark}, "init_main_module": imports_script}
                process = get_context("loky").Process(**life, **fresh)
            # The workers of Dask are daemons, which may have no children lest those outlive them.
            was_daemon, me.daemon = me.daemon, False
            with theirs:
                try:
                    process.start()
                finally:
                    me.daemon = was_daemon
        self._process = process
        self._guard.note("worker", process.pid or 0)
        if refusal := self._answer(is_wanted):
            self.end()
            self._payload.give_up(refusal)
        return not refusal

    def _answer(self, is_wanted: Callable[[], bool], timeout: float | None = None) -> Any:
        began = time.monotonic()
        while not self._pipe.poll(TICK):
            if not is_wanted() or not (self._process.is_alive() or self._pipe.poll()):
                raise EOFError
            if timeout and time.monotonic() > began + timeout:
                raise TimeoutError
        return self._pipe.recv()


def _serve(pipe: Any, packed: Packed, mark: str, start_method: str | None) -> None:
    """A worker's life. It installs no signal handler, which its own children would inherit."""
    if hasattr(os, "setsid"):
        os.setsid()  # its programs can then be found after its death, and Ctrl-C is ours alone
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
                    stream.flush()  # it will be ended without warning
            pipe.send(outcome)
