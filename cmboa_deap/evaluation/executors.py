"""Pools that run on the user's workers: an executor, a Dask client, or `toolbox.map`."""

from __future__ import annotations

import math
import multiprocessing
import os
import queue
import secrets
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import suppress
from functools import partial
from typing import Any

from .guard import Guard
from .remote_calls import Lease, RemoteCall, release
from .serialization import BY_NAME, BY_VALUE, NotLoaded, Payload
from .tasks import Function, attempt, died

# Seconds between checks that the workers are still there.
CHECK_EVERY = 1.0
# Seconds that a local Dask cluster gets to replace its last worker, and any to answer us.
DASK_PATIENCE = 60
DASK_FAREWELL = 5


class _UsersWorkers:
    """What those pools share: remote calls, and a guard against what the workers would leave."""

    # By name first, as they would do it, so that the function sees the worker's own globals.
    WAYS = BY_NAME, BY_VALUE

    def __init__(self, functions: Sequence[Function], timeout: float | None) -> None:
        self._payloads = [Payload(function, self.WAYS) for function in functions]
        self._timeout, self._apart, self.backlog = timeout, timeout is not None, 0
        self._guard = Guard()
        self._lease = Lease.of(self._guard)
        self._noted: set[int | None] = set()

    def _remote_call(self, which: int) -> RemoteCall:
        payload = self._payloads[which]
        return RemoteCall(payload, payload.token, self._lease, self._timeout, self._apart)

    def _note_workers(self) -> None:
        """The standard pools' workers would wait for good if this process were killed."""
        for child in multiprocessing.active_children():
            if child.pid is not None and child.pid not in self._noted:
                self._noted.add(child.pid)
                self._guard.note("process", child.pid)

    def _leave(self, end_programs: bool) -> None:
        self._guard.dismiss()  # first, so that no queued call starts another program
        release(self._guard.mark, end_programs)


class OnExecutor(_UsersWorkers):
    """A `Pool` on a `concurrent.futures` executor, or on a pool of Pebble's."""

    def __init__(self, functions: Sequence[Function], workers: Any, timeout: float | None) -> None:
        super().__init__(functions, timeout)
        self._workers = workers
        self._calls: dict[Any, tuple[Any, Any, int, bool]] = {}
        self._done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._had_trouble, self._next_check = False, time.monotonic() + CHECK_EVERY

    def send(self, key: Any, item: Any, which: int = 0) -> None:
        future = self._submit(partial(self._remote_call(which), item))
        self._calls[future] = key, item, which, self._apart
        future.add_done_callback(self._done.put)
        self._note_workers()

    @property
    def size(self) -> int:
        """Executors do not say, but the standard ones, Loky and Pebble keep it in these places."""
        pebbles = getattr(getattr(self._workers, "_context", None), "workers", None)
        return int(getattr(self._workers, "_max_workers", None) or pebbles or os.cpu_count() or 1)

    def receive(self, seconds: float | None = None) -> tuple[Any, Any] | None:
        deadline = time.monotonic() + (math.inf if seconds is None else seconds)
        while True:
            try:
                patience = min(CHECK_EVERY, max(deadline - time.monotonic(), 0))
                future = self._done.get(timeout=patience)
            except queue.Empty:
                if time.monotonic() >= self._next_check:
                    self._next_check = time.monotonic() + CHECK_EVERY
                    self._check_workers()
                if time.monotonic() >= deadline:
                    return None
                continue
            key, item, which, was_apart = self._calls.pop(future)
            try:
                outcome = future.result()
            except (Exception, CancelledError) as error:
                self._had_trouble = True
                outcome = self._cost_of(error, was_apart)
            if isinstance(outcome, NotLoaded):
                self._payloads[which].give_up(outcome)
                self._payloads[which].packed()  # raises if no way is left
            elif outcome is not None:
                return key, outcome
            self.send(key, item, which)

    def close(self) -> None:
        for future in self._calls:
            with suppress(Exception):
                future.cancel()
        self._leave(end_programs=bool(self._calls) or self._had_trouble)

    def _submit(self, call: Callable[[], Any]) -> Any:
        # Pebble's `submit` takes a time limit before the arguments.
        is_pebble = type(self._workers).__module__.startswith("pebble.")
        return self._workers.schedule(call) if is_pebble else self._workers.submit(call)

    def _check_workers(self) -> None:
        self._note_workers()

    def _cost_of(self, error: BaseException, was_apart: bool) -> Any:
        """The `Failure` of one call, or None to try it again. Trouble with all is raised."""
        # By name, so as not to import Pebble or Dask for it.
        if type(error).__name__ == "ProcessExpired":
            return died(f"exit code {getattr(error, 'exitcode', None)}")
        if type(error).__name__ == "KilledWorker":
            # Dask blames every call that waited at the worker, and drops workers that keep dying.
            self._apart = True
            return died("on Dask") if was_apart else None
        if isinstance(error, BrokenExecutor):
            error.add_note(
                "The pool of workers broke. workers=N outlives a crash, where an executor may not. "
                'Where processes are spawned, a script needs `if __name__ == "__main__":`.'
            )
        if isinstance(error, CancelledError):
            raise RuntimeError(f"the workers gave up an evaluation: {error}") from error
        raise error


class OnDask(OnExecutor):
    """A `Pool` on a Dask client."""

    WAYS = BY_VALUE, BY_NAME

    def __init__(self, functions: Sequence[Function], workers: Any, timeout: float | None) -> None:
        super().__init__(functions, workers, timeout)
        self._last_seen = time.monotonic()
        self._size, self._next_count = 1, 0.0

    @property
    def size(self) -> int:
        """Counted again from time to time, since a cluster may grow."""
        if time.monotonic() >= self._next_count and self._workers.status == "running":
            threads, cluster = self._workers.nthreads(), self._workers.cluster
            self._size, self._next_count = (
                max(sum(threads.values()), 1),
                time.monotonic() + CHECK_EVERY,
            )
            # One that adapts grows only if calls wait. By its address alone, we cannot tell.
            most = getattr(getattr(cluster, "_adaptive", None), "maximum", 0)
            self.backlog = self._size if len(threads) < most else int(cluster is None)
        return self._size

    def _remote_call(self, which: int) -> RemoteCall:
        self._payloads[which].packed()  # here, since Dask would hide the reason for a refusal
        return super()._remote_call(which)

    def _submit(self, call: Callable[[], Any]) -> Any:
        # Not through `get_executor`, whose futures can fail or hang when a worker dies.
        return self._workers.submit(call, pure=False, key=f"cmboa-{secrets.token_hex(16)}")

    def _check_workers(self) -> None:
        """A cluster that waits in a queue may have no workers for hours, but not a local one."""
        super()._check_workers()
        client = self._workers
        if client.status not in ("running", "connecting"):
            raise RuntimeError("the connection to the Dask scheduler is closed")
        is_local = type(client.cluster).__name__ == "LocalCluster"
        if client.status == "running" and (not is_local or client.cluster.scheduler.workers):
            self._last_seen = time.monotonic()
        if time.monotonic() > self._last_seen + DASK_PATIENCE:
            raise RuntimeError(f"Dask has had no scheduler or no worker for {DASK_PATIENCE} s")

    def _leave(self, end_programs: bool) -> None:
        super()._leave(end_programs)
        if (end_programs or self._apart) and self._workers.status == "running":
            # In a thread, since a worker that is stuck would never answer.
            call = self._workers.run, partial(release, self._guard.mark, end_programs)
            thread = threading.Thread(target=attempt, args=call, daemon=True)
            thread.start()
            thread.join(DASK_FAREWELL)


class OnMap(_UsersWorkers):
    """A `Pool` on `toolbox.map`, which gets all that has been sent in one call."""

    size = 1  # as far as we can tell

    def __init__(self, function: Function, map_: Callable[..., Iterable[Any]]) -> None:
        super().__init__([function], None)
        self._map = map_
        self._queued: list[tuple[Any, Any]] = []
        self._answers: Iterator[tuple[tuple[Any, Any], Any]] = iter(())
        self._n_open = 0

    def send(self, key: Any, item: Any, which: int = 0) -> None:
        self._queued.append((key, item))
        self._n_open += 1

    def receive(self, seconds: float | None = None) -> tuple[Any, Any] | None:
        while seconds != 0:
            for (key, item), outcome in self._answers:
                if not isinstance(outcome, NotLoaded):
                    self._n_open -= 1
                    return key, outcome
                self._payloads[0].give_up(outcome)
                self._payloads[0].packed()  # raises if no way is left
                self._queued.append((key, item))
            if not self._queued:
                raise ValueError("toolbox.map must return a value for each design, in order")
            calls, self._queued = self._queued, []
            self._note_workers()
            self._answers = zip(calls, self._map(self._remote_call(0), [item for _, item in calls]))
        return None

    def close(self) -> None:
        self._leave(end_programs=self._n_open > 0)
