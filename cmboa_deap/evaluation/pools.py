"""Choosing the pool that `workers` asks for."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

from ..problems.checks import whole_number
from .executors import OnDask, OnExecutor
from .guard import Guard, marked, this_process
from .processes import Processes
from .tasks import Function, Pool, attempt
from .termination import end_processes

MOST_WORKERS = 1024


def process_count(workers: Any) -> int | None:
    """How many local processes `workers` asks for, or None if it is an executor or a client."""
    if hasattr(workers, "submit"):
        return None
    if workers == -1:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return cores or 1
    try:
        return whole_number("workers", 1 if workers is None else workers, 1, MOST_WORKERS)
    except ValueError as error:
        raise ValueError(f"{error}; or -1, an executor or a Dask client") from None


def is_in_process(workers: Any, timeout: float | None) -> bool:
    return process_count(workers) == 1 and timeout is None


def open_pool(functions: Sequence[Function], workers: Any, timeout: float | None) -> Pool:
    if is_in_process(workers, timeout):
        return InProcess(functions)
    if count := process_count(workers):
        return Processes(functions, count, timeout)
    return (OnDask if hasattr(workers, "get_executor") else OnExecutor)(functions, workers, timeout)


class InProcess:
    """A `Pool` that makes each call here, when its value is asked for."""

    size = 1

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
