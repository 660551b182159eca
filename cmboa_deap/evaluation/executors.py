"""This module has the pools that use the user's workers: an executor, Dask, or `toolbox.map`."""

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
from typing import Any, NamedTuple

from .guard import Guard
from .remote_calls import Lease, RemoteCall, release
from .serialization import BY_NAME, BY_VALUE, NotLoaded, Payload
from .tasks import Failure, Function, attempt, died

# Seconds between checks that the workers are still there.
CHECK_INTERVAL = 1.0
# Seconds that a local Dask cluster gets to replace its last worker, and any cluster to reconnect.
DASK_PATIENCE = 60
# Seconds that we wait for Dask's workers to hear that the run is over.
DASK_RELEASE_TIMEOUT = 5


class _UsersWorkers:
    """This base class makes the remote calls, and guards against what the workers would leave."""

    # The ways to send a function. By name comes first, as in the user's own use of these workers,
    # so that the function sees the worker's own globals.
    WAYS = (BY_NAME, BY_VALUE)

    def __init__(self, functions: Sequence[Function], timeout: float | None) -> None:
        self.backlog = 0
        self._payloads = [Payload(function, self.WAYS) for function in functions]
        self._timeout = timeout
        # Whether each call runs in a child process of the worker. Only that can be ended in time.
        self._isolated = timeout is not None
        self._guard = Guard()
        self._lease = Lease.of(self._guard)
        self._guarded_pids: set[int] = set()

    def _remote_call(self, which: int) -> RemoteCall:
        payload = self._payloads[which]
        return RemoteCall(payload, payload.token, self._lease, self._timeout, self._isolated)

    def _try_next_way(self, which: int, refusal: NotLoaded) -> None:
        """Pack a function that a worker could not load in another way, or raise if none is left."""
        self._payloads[which].give_up(refusal)
        self._payloads[which].packed()

    def _guard_workers(self) -> None:
        """Tell the guard of new workers, which would wait for ever if this process were killed."""
        for child in multiprocessing.active_children():
            if child.pid is not None and child.pid not in self._guarded_pids:
                self._guarded_pids.add(child.pid)
                self._guard.note("process", child.pid)

    def _release_workers(self, end_programs: bool) -> None:
        """Tell the workers that the run is over. They are the user's, so they stay alive."""
        self._guard.dismiss()  # first, so that no queued call starts another program
        release(self._guard.mark, end_programs)


class _SentCall(NamedTuple):
    """A `_SentCall` holds what is needed to answer a call, or to send it again."""

    key: Any
    item: Any
    which: int
    isolated: bool


class OnExecutor(_UsersWorkers):
    """This `Pool` runs on a `concurrent.futures` executor, or on a pool of Pebble's."""

    def __init__(self, functions: Sequence[Function], workers: Any, timeout: float | None) -> None:
        super().__init__(functions, timeout)
        self._workers = workers
        self._calls_by_future: dict[Any, _SentCall] = {}
        self._done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._had_error = False
        self._next_check = time.monotonic() + CHECK_INTERVAL

    @property
    def size(self) -> int:
        """Return the number of workers, or the number of cores if that cannot be found."""
        # An executor does not publish it. The standard ones and Loky keep it here.
        n_workers = getattr(self._workers, "_max_workers", None)
        if not n_workers:
            pebble_context = getattr(self._workers, "_context", None)
            n_workers = getattr(pebble_context, "workers", None)
        return int(n_workers or os.cpu_count() or 1)

    def send(self, key: Any, item: Any, which: int = 0) -> None:
        future = self._submit(partial(self._remote_call(which), item))
        self._calls_by_future[future] = _SentCall(key, item, which, self._isolated)
        future.add_done_callback(self._done.put)
        self._guard_workers()

    def receive(self, seconds: float | None = None) -> tuple[Any, Any] | None:
        deadline = math.inf if seconds is None else time.monotonic() + seconds
        while True:
            future = self._next_done(deadline)
            if future is None:
                return None
            call = self._calls_by_future.pop(future)
            try:
                outcome = future.result()
            except (Exception, CancelledError) as error:
                self._had_error = True
                outcome = self._failure_from(error, call.isolated)
            if isinstance(outcome, NotLoaded):
                self._try_next_way(call.which, outcome)
            elif outcome is not None:
                return call.key, outcome
            self.send(call.key, call.item, call.which)

    def close(self) -> None:
        for future in self._calls_by_future:
            with suppress(Exception):
                future.cancel()
        self._release_workers(end_programs=bool(self._calls_by_future) or self._had_error)

    def _next_done(self, deadline: float) -> Any:
        """Return the next future to end, or None at the deadline. Check the workers meanwhile."""
        while True:
            seconds_left = max(deadline - time.monotonic(), 0)
            try:
                return self._done.get(timeout=min(CHECK_INTERVAL, seconds_left))
            except queue.Empty:
                if time.monotonic() >= self._next_check:
                    self._next_check = time.monotonic() + CHECK_INTERVAL
                    self._check_workers()
                if time.monotonic() >= deadline:
                    return None

    def _submit(self, call: Callable[[], Any]) -> Any:
        """Hand a call to the workers, and return its future."""
        if type(self._workers).__module__.startswith("pebble."):
            # Pebble's `submit` takes a time limit before the arguments.
            return self._workers.schedule(call)
        return self._workers.submit(call)

    def _check_workers(self) -> None:
        self._guard_workers()

    def _failure_from(self, error: BaseException, was_isolated: bool) -> Failure | None:
        """Return the `Failure` of a call whose future has raised, or None to try the call again.

        An error that concerns the whole pool is raised.
        """
        # Errors are known by their names, so that neither Pebble nor Dask need be imported.
        error_name = type(error).__name__
        if error_name == "ProcessExpired":
            return died(f"exit code {getattr(error, 'exitcode', None)}")
        if error_name == "KilledWorker":
            # Dask blames every call that waited at the worker, and drops workers that keep dying.
            # So calls are isolated from now on, and only an isolated one takes the blame.
            self._isolated = True
            return died("on Dask") if was_isolated else None
        if isinstance(error, BrokenExecutor):
            error.add_note(
                "The pool of workers broke. workers=N outlives a crash, where an executor may not. "
                'Where processes are spawned, a script needs `if __name__ == "__main__":`.'
            )
        if isinstance(error, CancelledError):
            raise RuntimeError(f"the workers gave up an evaluation: {error}") from error
        raise error


class OnDask(OnExecutor):
    """This `Pool` runs on a Dask client."""

    WAYS = (BY_VALUE, BY_NAME)

    def __init__(self, functions: Sequence[Function], workers: Any, timeout: float | None) -> None:
        super().__init__(functions, workers, timeout)
        self._last_seen_alive = time.monotonic()
        self._size = 1
        self._next_count = 0.0

    @property
    def size(self) -> int:
        """Return the number of threads. It is counted from time to time, as a cluster may grow."""
        if time.monotonic() >= self._next_count and self._workers.status == "running":
            self._count_threads()
        return self._size

    def _count_threads(self) -> None:
        """Update the size and the backlog. An adaptive cluster grows only while calls wait."""
        threads_by_worker = self._workers.nthreads()
        cluster = self._workers.cluster
        self._size = max(sum(threads_by_worker.values()), 1)
        self._next_count = time.monotonic() + CHECK_INTERVAL

        adaptive = getattr(cluster, "_adaptive", None)
        max_workers = getattr(adaptive, "maximum", 0)
        if len(threads_by_worker) < max_workers:
            self.backlog = self._size
        elif cluster is None:  # the client has only an address, so we cannot tell if it adapts
            self.backlog = 1
        else:
            self.backlog = 0

    def _remote_call(self, which: int) -> RemoteCall:
        self._payloads[which].packed()  # now, since Dask would hide the reason for a refusal
        return super()._remote_call(which)

    def _submit(self, call: Callable[[], Any]) -> Any:
        # The futures of `get_executor` can fail or hang when a worker dies, so it is not used.
        return self._workers.submit(call, pure=False, key=f"cmboa-{secrets.token_hex(16)}")

    def _check_workers(self) -> None:
        """Raise if the scheduler is gone, or if a local cluster has long had no worker.

        Any other cluster may wait in a queue, with no workers, for hours.
        """
        super()._check_workers()
        client = self._workers
        if client.status not in ("running", "connecting"):
            raise RuntimeError("the connection to the Dask scheduler is closed")
        is_local = type(client.cluster).__name__ == "LocalCluster"
        if client.status == "running" and (not is_local or client.cluster.scheduler.workers):
            self._last_seen_alive = time.monotonic()
        if time.monotonic() > self._last_seen_alive + DASK_PATIENCE:
            raise RuntimeError(f"Dask has had no scheduler or no worker for {DASK_PATIENCE} s")

    def _release_workers(self, end_programs: bool) -> None:
        super()._release_workers(end_programs)
        if (end_programs or self._isolated) and self._workers.status == "running":
            release_there = partial(release, self._guard.mark, end_programs)
            # This needs a thread, since a worker that is stuck would never answer.
            thread = threading.Thread(
                target=attempt, args=(self._workers.run, release_there), daemon=True
            )
            thread.start()
            thread.join(DASK_RELEASE_TIMEOUT)


class OnMap(_UsersWorkers):
    """This `Pool` runs on `toolbox.map`, which gets all that has been sent in one call."""

    # We cannot tell how many workers stand behind the map.
    size = 1

    def __init__(self, function: Function, map_: Callable[..., Iterable[Any]]) -> None:
        super().__init__([function], None)
        self._map = map_
        self._queued: list[tuple[Any, Any]] = []
        self._answers: Iterator[tuple[tuple[Any, Any], Any]] = iter(())
        self._n_unanswered = 0

    def send(self, key: Any, item: Any, which: int = 0) -> None:
        self._queued.append((key, item))
        self._n_unanswered += 1

    def receive(self, seconds: float | None = None) -> tuple[Any, Any] | None:
        if seconds == 0:
            return None
        while True:
            for (key, item), outcome in self._answers:
                if not isinstance(outcome, NotLoaded):
                    self._n_unanswered -= 1
                    return key, outcome
                self._try_next_way(0, outcome)
                self._queued.append((key, item))
            if not self._queued:
                raise ValueError("toolbox.map must return a value for each design, in order")
            self._map_queued_calls()

    def close(self) -> None:
        self._release_workers(end_programs=self._n_unanswered > 0)

    def _map_queued_calls(self) -> None:
        """Pass all the queued items to the map, and pair each call with its coming outcome."""
        calls = self._queued
        self._queued = []
        self._guard_workers()
        items = [item for _, item in calls]
        self._answers = zip(calls, self._map(self._remote_call(0), items))
