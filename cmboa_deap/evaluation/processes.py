"""Worker processes of our own.

Unlike the standard pools, this one can end a single call, outlives a dead worker, and ends the
programs that a worker has started. A worker may start processes of its own.
"""

from __future__ import annotations

import math
import multiprocessing
import os
import signal
import sys
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import wait
from typing import Any

from .guard import Guard, marked, this_process
from .serialization import BY_NAME, BY_VALUE, NotLoaded, Packed, Payload, seed_global_generators
from .tasks import Function, attempt, died, timed_out
from .termination import end_processes

# Seconds between looks at the clock and at who is alive.
TICK = 0.05
# So many workers in a row that die as they start are no accident.
MOST_FALSE_STARTS = 3
# A scheduler signals every process of a job. If a worker was first, ours comes within this time.
SIGNAL_DELAY = 0.5
READY, BEGUN, DONE = "ready", "begun", "done"


@dataclass
class _Worker:
    """`call` is the key, item and function that it has been sent, and `began` when it took it."""

    process: Any
    pipe: Any
    way: str | None
    ready: bool = False
    call: tuple[Any, Any, int] | None = None
    began: float | None = None


class Processes:
    """A `Pool` of up to `size` processes, each of which loads the functions once."""

    def __init__(self, functions: Sequence[Function], size: int, timeout: float | None) -> None:
        self.size, self._timeout = size, timeout
        self._context = multiprocessing.get_context()
        # By value first, so that the function sees the same globals as it would after a fork.
        self._payload = Payload(functions, (BY_VALUE, BY_NAME))
        self._workers: list[_Worker] = []
        self._queued: deque[tuple[Any, Any, int]] = deque()
        self._finished: deque[tuple[Any, Any]] = deque()
        self._false_starts, self._next_look = 0, 0.0
        self._guard = Guard()

    def send(self, key: Any, item: Any, which: int = 0) -> None:
        self._queued.append((key, item, which))

    def receive(self, seconds: float | None = None) -> tuple[Any, Any] | None:
        deadline = time.monotonic() + (math.inf if seconds is None else seconds)
        while not self._finished:
            self._hand_out()
            patience = min(TICK, max(deadline - time.monotonic(), 0))
            speaking = set(wait([worker.pipe for worker in self._workers], patience))
            for worker in [worker for worker in self._workers if worker.pipe in speaking]:
                self._listen(worker)
            if time.monotonic() >= self._next_look:
                self._look_at_all()
            if not speaking and time.monotonic() >= deadline:
                break
        self._hand_out()  # so that no worker waits while the caller is busy
        return self._finished.popleft() if self._finished else None

    def close(self) -> None:
        while self._workers:
            self._end(self._workers[-1])
        self._guard.dismiss()

    def _hand_out(self) -> None:
        idle = [worker for worker in self._workers if worker.call is None]
        for _ in range(min(len(self._queued) - len(idle), self.size - len(self._workers))):
            self._start()
        for worker in idle:
            if worker.ready and self._queued:
                worker.call = self._queued.popleft()
                with suppress(OSError):  # it has died, which shows when we listen
                    worker.pipe.send(worker.call[1:])

    def _start(self) -> None:
        packed = None if self._context.get_start_method() == "fork" else self._payload.packed()
        me = multiprocessing.current_process()
        with this_process.lock:
            ours, theirs = self._context.Pipe()
            this_process.pipes.add(ours)
            arguments = theirs, packed or self._payload.function, self._guard.mark
            process: Any = self._context.Process(target=_serve, args=arguments, daemon=False)
            # The workers of Dask are daemons, which may have no children lest those outlive them.
            was_daemon, me.daemon = me.daemon, False
            try:
                process.start()
            finally:
                me.daemon = was_daemon
                theirs.close()
            self._workers.append(_Worker(process, ours, packed and packed.way))
        self._guard.note("worker", process.pid)

    def _listen(self, worker: _Worker) -> None:
        try:
            word, content = worker.pipe.recv()
        except (EOFError, OSError):
            self._bury(worker)
            return
        if word == BEGUN:
            worker.began = time.monotonic()
        elif word == DONE and worker.call is not None:
            self._finished.append((worker.call[0], content))
            worker.call = worker.began = None
        elif isinstance(content, NotLoaded):
            self._end(worker)
            self._payload.give_up(content)
        else:
            worker.ready, self._false_starts = True, 0

    def _look_at_all(self) -> None:
        now = time.monotonic()
        self._next_look = now + TICK
        for worker in list(self._workers):
            is_alive = worker.process.is_alive()
            if worker.pipe.poll():
                continue  # what it has said comes first
            if not is_alive:
                self._bury(worker)
            elif self._timeout and worker.call and now - (worker.began or now) > self._timeout:
                self._end(worker)
                self._finished.append((worker.call[0], timed_out(self._timeout)))

    def _bury(self, worker: _Worker) -> None:
        """A death costs the call that the worker had begun, and no other."""
        worker.process.join(TICK)
        code = self._end(worker)
        if worker.call and worker.began:
            if code == -signal.SIGTERM:
                time.sleep(SIGNAL_DELAY)
            self._finished.append((worker.call[0], died(f"exit code {code}")))
        elif worker.call:
            self._queued.appendleft(worker.call)
        elif not worker.ready:
            self._false_starts += 1
            if self._false_starts >= max(MOST_FALSE_STARTS, self.size + 1):
                self._false_starts = 0
                reason = f"workers die as they start (exit code {code})"
                if worker.way is None:
                    raise RuntimeError(reason)
                reason += ': does the script lack `if __name__ == "__main__":`?'
                self._payload.give_up(NotLoaded(worker.way, reason))

    def _end(self, worker: _Worker) -> int | None:
        """End the worker and all that it has started, and return its exit code."""
        pid = worker.process.pid
        alive = [pid] if worker.process.is_alive() else []
        end_processes(f"{self._guard.mark}-{pid}", alive, sessions=[pid])
        worker.process.join()
        worker.pipe.close()
        self._workers.remove(worker)
        self._guard.note("ended", pid)
        return worker.process.exitcode


def _serve(pipe: Any, functions: Any, mark: str) -> None:
    """A worker's life. It installs no signal handler, which its own children would inherit."""
    if hasattr(os, "setsid"):
        os.setsid()  # its programs can then be found after its death, and Ctrl-C is ours alone
    this_process.pipes.add(pipe)
    this_process.is_worker = True
    with marked(f"{mark}-{os.getpid()}"), suppress(EOFError, ConnectionError):
        functions = functions.open() if isinstance(functions, Packed) else functions
        seed_global_generators()
        pipe.send((READY, functions if isinstance(functions, NotLoaded) else None))
        while True:
            item, which = pipe.recv()
            pipe.send((BEGUN, None))
            outcome = attempt(functions[which], item)
            for stream in (sys.stdout, sys.stderr):
                with suppress(Exception):
                    stream.flush()  # it will be ended without warning
            pipe.send((DONE, outcome))
