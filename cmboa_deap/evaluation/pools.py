"""This module opens the pool that `workers` asks for, and has the two pools that are our own."""

from __future__ import annotations

import os
import queue
from collections import deque
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from typing import Any

from ..problems.checks import whole_number
from ..problems.programs.termination import end_processes
from .executors import OnDask, OnExecutor
from .guard import Guard, marked, this_process
from .serialization import Payload
from .tasks import Function, Pool, attempt
from .workers import POLL_INTERVAL, Worker

# The largest number of local processes that `workers` may ask for.
MAX_WORKERS = 1024


def process_count(workers: Any) -> int | None:
    """Return how many local processes `workers` asks for, or None for an executor or a client."""
    if hasattr(workers, "submit"):
        return None
    if workers is None:
        return 1
    if workers == -1:
        return _available_cores()
    try:
        return whole_number("workers", workers, 1, MAX_WORKERS)
    except ValueError as error:
        raise ValueError(f"{error}; or -1, an executor or a Dask client") from None


def _available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0)) or 1
    return os.cpu_count() or 1


def is_in_process(workers: Any, timeout: float | None) -> bool:
    """Return whether calls are made in this process. A time limit needs another, to end it."""
    return process_count(workers) == 1 and timeout is None


def open_pool(
    functions: Sequence[Function], workers: Any, timeout: float | None, only_waits: bool = False
) -> Pool:
    """Return a pool that calls `functions` on the `workers` that the user has asked for.

    A function that `only_waits`, for an outside program, needs a thread and no process.
    """
    if is_in_process(workers, timeout):
        return InProcess(functions)
    n_processes = process_count(workers)
    if n_processes is not None:
        return OnThreads(functions, n_processes, timeout, only_waits)
    if hasattr(workers, "get_executor"):
        return OnDask(functions, workers, timeout)
    return OnExecutor(functions, workers, timeout)


class InProcess:
    """This `Pool` makes each call in this process, when its value is asked for."""

    size = 1
    backlog = 0

    def __init__(self, functions: Sequence[Function]) -> None:
        self._functions = functions
        self._queued: deque[tuple[Any, Any, int]] = deque()
        self._in_call = False
        self._cleanup = ExitStack()
        if not this_process.is_worker:  # a worker of ours is guarded already
            guard = Guard()
            self._cleanup.callback(guard.dismiss)
            self._cleanup.callback(self._end_interrupted_call, guard.mark)
            self._cleanup.enter_context(marked(guard.mark))

    def send(self, key: Any, item: Any, which: int = 0) -> None:
        self._queued.append((key, item, which))

    def receive(self, seconds: float | None = None) -> tuple[Any, Any] | None:
        if seconds == 0:
            return None
        key, item, which = self._queued.popleft()
        self._in_call = True
        outcome = attempt(self._functions[which], item)
        self._in_call = False
        return key, outcome

    def close(self) -> None:
        self._cleanup.close()

    def _end_interrupted_call(self, mark: str) -> None:
        """End the programs that the function has started, if its last call was interrupted."""
        if self._in_call:
            end_processes(mark)


class OnThreads:
    """This `Pool` has `size` threads, each of which waits for a `Worker` process.

    If the function `only_waits`, for an outside program, the threads call it themselves.
    """

    def __init__(
        self, functions: Sequence[Function], size: int, timeout: float | None, only_waits: bool
    ) -> None:
        payload = None
        if not only_waits:
            payload = Payload.for_own_workers(functions)
            payload.packed()  # the workers get the functions as they are now
        self.size = size
        self.backlog = 0
        self._functions = functions
        self._only_waits = only_waits
        self._guard = Guard()
        self._idle_workers: list[Worker] = []
        if payload is not None:
            self._idle_workers = [Worker(payload, timeout, self._guard) for _ in range(size)]
        self._threads = ThreadPoolExecutor(size)
        self._is_open = True
        self._keys_by_future: dict[Future[Any], Any] = {}
        self._done: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()

    def send(self, key: Any, item: Any, which: int = 0) -> None:
        future = self._threads.submit(self._call, item, which)
        self._keys_by_future[future] = key
        future.add_done_callback(self._done.put)

    def receive(self, seconds: float | None = None) -> tuple[Any, Any] | None:
        try:
            future = self._done.get(timeout=seconds)
        except queue.Empty:
            return None
        return self._keys_by_future.pop(future), future.result()

    def close(self) -> None:
        self._is_open = False
        self._threads.shutdown(wait=False, cancel_futures=True)
        # This is repeated, since a thread may have been about to start one more process.
        while True:
            end_processes(self._guard.mark)
            running = [future for future in self._keys_by_future if not future.done()]
            if not wait(running, POLL_INTERVAL).not_done:
                break
        for worker in self._idle_workers:
            worker.end()
        self._guard.dismiss()

    def _call(self, item: Any, which: int) -> Any:
        """Make one call from one of the threads, and return its value or a `Failure`."""
        if self._only_waits:
            with marked(self._guard.mark):
                return attempt(self._functions[which], item)
        worker = self._idle_workers.pop()
        try:
            return worker.call(item, which, lambda: self._is_open)
        finally:
            self._idle_workers.append(worker)
