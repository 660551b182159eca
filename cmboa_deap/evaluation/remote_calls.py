"""What we send to workers that are not ours, and what happens to it there."""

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
from .workers import TICK, Worker

# A study sends many functions, one after another, and a cluster outlives many runs.
MAX_LOADED = 16
# Seconds. On another machine we cannot see the run end, so an unused process is ended after this.
LONGEST_IDLE = 600


class Lease(NamedTuple):
    """How a worker on the run's machine sees that the run is over: its guard has gone."""

    mark: str
    run: int
    began: float
    guard: int | None

    @classmethod
    def of(cls, guard: Guard) -> Lease:
        import psutil

        return cls(guard.mark, os.getpid(), psutil.Process().create_time(), guard.pid)

    def is_here(self) -> bool:
        import psutil

        with suppress(psutil.Error):
            return abs(psutil.Process(self.run).create_time() - self.began) < CLOCK_SLACK
        return False

    def is_over(self) -> bool:
        import psutil

        return self.guard is not None and self.is_here() and not psutil.pid_exists(self.guard)


@dataclass(eq=False)
class RemoteCall:
    """Calls a payload's function in someone else's worker: with `apart`, in a child of that worker.

    An executor cannot end a call, and may not survive a crash, but a child of ours does both.
    """

    payload: Payload | Packed
    token: str
    lease: Lease
    timeout: float | None
    apart: bool

    def __reduce__(self) -> tuple[Any, ...]:
        # Only now is the function packed, so that threads take any function.
        packed = self.payload.packed() if isinstance(self.payload, Payload) else self.payload
        return RemoteCall, (packed, self.token, self.lease, self.timeout, self.apart)

    def __call__(self, item: Any) -> Any:
        if self.lease.is_over():  # a pool cannot take back what it has queued
            return Failure("the run had ended")
        function = self._function()
        if isinstance(function, NotLoaded):
            return function
        if self.apart:
            key = os.getpid(), threading.get_ident(), self.token
            return (_children.get(key) or _Child(key, self, function)).call(item)
        with marked(self.lease.mark):
            return attempt(function, item)

    def _function(self) -> Any:
        """It is loaded once in each thread, and keeps its state there."""
        if isinstance(self.payload, Payload):
            return self.payload.function
        loaded = vars(_this_thread).setdefault("functions", {})
        if self.token not in loaded:
            function = self.payload.open()
            if isinstance(function, NotLoaded):
                return function
            if self.lease.run != os.getpid() or not self.lease.is_here():
                seed_global_generators()
            if len(loaded) == MAX_LOADED:
                del loaded[next(iter(loaded))]
            loaded[self.token] = function
        return loaded[self.token]


_this_thread = threading.local()
_children: dict[tuple[int, int, str], _Child] = {}


class _Child:
    """One process of ours inside someone else's worker. A thread ends it when the run is over."""

    def __init__(self, key: tuple[int, int, str], call: RemoteCall, function: Function) -> None:
        self.key, self.lease, self.was_here = key, call.lease, call.lease.is_here()
        self.guard = Guard()
        self.worker = Worker(Payload.for_own_workers([function]), call.timeout, self.guard)
        self.lock, self.last_used = threading.Lock(), time.monotonic()
        self.released, _children[key] = False, self
        threading.Thread(target=self._end_in_time, daemon=True).start()

    def call(self, item: Any) -> Any:
        with self.lock:
            try:
                return self.worker.call(item, 0, self._is_wanted)
            finally:
                self.last_used = time.monotonic()

    def _is_wanted(self) -> bool:
        run_died = self.was_here and not self.lease.is_here()
        return not (self.released or run_died or self.lease.is_over())

    def _end_in_time(self) -> None:
        while True:
            time.sleep(TICK)
            with self.lock:
                is_idle = time.monotonic() > self.last_used + LONGEST_IDLE
                if (is_idle and not self.was_here) or not self._is_wanted():
                    del _children[self.key]
                    self.worker.end()
                    self.guard.dismiss()
                    return


def release(mark: str, end_programs: bool) -> None:
    """Tell this worker that a run is over, which one on another machine cannot see."""
    for child in list(_children.values()):
        child.released |= child.lease.mark == mark
    if end_programs:
        end_processes(mark)
