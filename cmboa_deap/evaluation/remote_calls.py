"""This module has the call that we send to the user's workers, and the code that runs there."""

from __future__ import annotations

import os
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..problems.programs.termination import CLOCK_SLACK, end_processes
from .guard import Guard, marked
from .serialization import NotLoaded, Packed, Payload, seed_global_generators
from .tasks import Failure, Function, attempt
from .workers import POLL_INTERVAL, Worker

# How many loaded functions a worker's thread keeps. A study sends many, one after another, and a
# cluster outlives many runs.
MAX_LOADED = 16
# On another machine we cannot see the run end, so a process that is unused this long is ended.
MAX_IDLE_SECONDS = 600

# A child process serves one process id, one thread, and the payload with one token.
_ChildKey = tuple[int, int, str]
# The child processes that we have started inside this worker.
_children: dict[_ChildKey, _Child] = {}
# Its attribute `functions` holds those that this thread has loaded, by token, oldest first.
_this_thread = threading.local()


class Lease(NamedTuple):
    """A `Lease` lets a worker on the run's machine see that the run is over: its guard has gone."""

    mark: str
    run_pid: int
    run_start_time: float
    guard_pid: int | None

    @classmethod
    def of(cls, guard: Guard) -> Lease:
        """Return the lease of the run in this process that has this guard."""
        import psutil

        return cls(guard.mark, os.getpid(), psutil.Process().create_time(), guard.pid)

    def run_is_here(self) -> bool:
        """Return whether the run's process exists on this machine."""
        import psutil

        with suppress(psutil.Error):
            start_time = psutil.Process(self.run_pid).create_time()
            return abs(start_time - self.run_start_time) < CLOCK_SLACK
        return False

    def is_over(self) -> bool:
        """Return whether the run's process is on this machine, and has dismissed its guard."""
        import psutil

        if self.guard_pid is None:
            return False
        return self.run_is_here() and not psutil.pid_exists(self.guard_pid)


@dataclass(eq=False)
class RemoteCall:
    """A `RemoteCall` calls a payload's function in one of the user's workers.

    If it is `isolated`, the function runs in a child process of that worker. An executor cannot end
    a call, and may not survive a crash, but with a child of our own we can do both.
    """

    payload: Payload | Packed
    token: str
    lease: Lease
    timeout: float | None
    isolated: bool

    def __reduce__(self) -> tuple[Any, ...]:
        # The function is packed only now, so that a pool of threads can take any function.
        packed = self.payload.packed() if isinstance(self.payload, Payload) else self.payload
        return RemoteCall, (packed, self.token, self.lease, self.timeout, self.isolated)

    def __call__(self, item: Any) -> Any:
        """Return the function's value at `item`, a `Failure`, or `NotLoaded`."""
        if self.lease.is_over():  # a pool cannot take back what it has queued
            return Failure("the run had ended")
        function = self._load_function()
        if isinstance(function, NotLoaded):
            return function
        if self.isolated:
            return self._child_for(function).call(item)
        with marked(self.lease.mark):
            return attempt(function, item)

    def _child_for(self, function: Function) -> _Child:
        """Return this thread's child process for the function, which is made on first need."""
        key = (os.getpid(), threading.get_ident(), self.token)
        child = _children.get(key)
        if child is None:
            child = _Child(key, self, function)
        return child

    def _load_function(self) -> Any:
        """Return the function, or `NotLoaded`. Each thread loads it once, and keeps its state."""
        if isinstance(self.payload, Payload):  # it has not left the run's process
            return self.payload.function
        loaded = vars(_this_thread).setdefault("functions", {})
        if self.token in loaded:
            return loaded[self.token]

        function = self.payload.open()
        if isinstance(function, NotLoaded):
            return function
        in_runs_process = self.lease.run_pid == os.getpid() and self.lease.run_is_here()
        if not in_runs_process:
            seed_global_generators()
        if len(loaded) == MAX_LOADED:
            oldest_token = next(iter(loaded))
            del loaded[oldest_token]
        loaded[self.token] = function
        return function


class _Child:
    """A `_Child` is a process of ours inside a user's worker. A thread ends it after the run."""

    def __init__(self, key: _ChildKey, call: RemoteCall, function: Function) -> None:
        self.lease = call.lease
        self.released = False
        self._key = key
        self._run_is_local = call.lease.run_is_here()
        self._guard = Guard()
        self._worker = Worker(Payload.for_own_workers([function]), call.timeout, self._guard)
        self._lock = threading.Lock()
        self._last_used = time.monotonic()
        _children[key] = self
        threading.Thread(target=self._end_when_unwanted, daemon=True).start()

    def call(self, item: Any) -> Any:
        """Return the function's value at `item`, or a `Failure`."""
        with self._lock:
            try:
                return self._worker.call(item, 0, self._is_wanted)
            finally:
                self._last_used = time.monotonic()

    def _is_wanted(self) -> bool:
        run_died = self._run_is_local and not self.lease.run_is_here()
        return not (self.released or run_died or self.lease.is_over())

    def _end_when_unwanted(self) -> None:
        """Wait until the run is over, or seems to be, and then end the process."""
        while True:
            time.sleep(POLL_INTERVAL)
            with self._lock:
                is_idle = time.monotonic() > self._last_used + MAX_IDLE_SECONDS
                seems_abandoned = is_idle and not self._run_is_local
                if seems_abandoned or not self._is_wanted():
                    del _children[self._key]
                    self._worker.end()
                    self._guard.dismiss()
                    return


def release(mark: str, end_programs: bool) -> None:
    """Tell this worker that the run with `mark` is over, which it cannot see on another machine."""
    for child in list(_children.values()):
        if child.lease.mark == mark:
            child.released = True
    if end_programs:
        end_processes(mark)
