"""Choosing the pool that `workers` asks for."""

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
from .workers import TICK, Worker

MAX_WORKERS = 1024


def process_count(workers: Any) -> int | None:
    """How many local processes `workers` asks for, or None if it is an executor or a client."""
    if hasattr(workers, "submit"):
        return None
    if workers == -1:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return cores or 1
    try:
        return whole_number("workers", 1 if workers is None else workers, 1, MAX_WORKERS)
    except ValueError as error:
        raise ValueError(f"{error}; or -1, an executor or a Dask client") from None


def is_in_process(workers: Any, timeout: float | None) -> bool:
    return process_count(workers) == 1 and timeout is None


def open_pool(
    functions: Sequence[Function], workers: Any, timeout: float | None, only_waits: bool = False
) -> Pool:
    """A function that `only_waits`, for an outside program, needs a thread and no process."""
    if is_in_process(workers, timeout):
        return InProcess(functions)
    if count := process_count(workers):
        return OnThreads(functions, count, timeout, only_waits)
    return (OnDask if hasattr(workers, "get_executor") else OnExecutor)(functions, workers, timeout)


class InProcess:
    """A `Pool` that makes each call here, when its value is asked for."""

    size, backlog = 1, 0

    def __init__(self, functions: Sequence[Function]) -> None:
        self._functions, self._queued = functions, deque[tuple[Any, Any, int]]()
        self._in_call, self._guarding = False, ExitStack()
        if not this_process.is_worker:  # a worker of ours is guarded already
            guard = Guard()
            self._guarding.callback(guard.dismiss)
            self._guarding.callback(lambda: end_processes(guard.mark) if self._in_call else None)
            self._guarding.enter_context(marked(guard.mark))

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
        self._guarding.close()


class OnThreads:
    """A `Pool` of `size` threads. Each waits for a `Worker`, unless the function `only_waits`."""

    def __init__(
        self, functions: Sequence[Function], size: int, timeout: float | None, only_waits: bool
    ) -> None:
        if payload := None if only_waits else Payload.for_own_workers(functions):
            payload.packed()  # as the functions are now
        self.size, self.backlog, self._functions, self._guard = size, 0, functions, Guard()
        self._idle = [Worker(payload, timeout, self._guard) for _ in range(size) if payload]
        self._threads, self._is_open, self._only_waits = ThreadPoolExecutor(size), True, only_waits
        self._keys: dict[Future[Any], Any] = {}
        self._done: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()

    def send(self, key: Any, item: Any, which: int = 0) -> None:
        self._keys[future := self._threads.submit(self._call, item, which)] = key
        future.add_done_callback(self._done.put)

    def receive(self, seconds: float | None = None) -> tuple[Any, Any] | None:
        try:
            future = self._done.get(timeout=seconds)
        except queue.Empty:
            return None
        return self._keys.pop(future), future.result()

    def close(self) -> None:
        self._is_open = False
        self._threads.shutdown(wait=False, cancel_futures=True)
        end_processes(self._guard.mark)
        # A thread may have been about to start one more.
        while wait([future for future in self._keys if not future.done()], TICK).not_done:
            end_processes(self._guard.mark)
        for worker in self._idle:
            worker.end()
        self._guard.dismiss()

    def _call(self, item: Any, which: int) -> Any:
        if self._only_waits:
            with marked(self._guard.mark):
                return attempt(self._functions[which], item)
        worker = self._idle.pop()
        try:
            return worker.call(item, which, lambda: self._is_open)
        finally:
            self._idle.append(worker)
