"""Running one task on many items: here, on local processes, on an executor or on Dask."""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future, as_completed
from contextlib import contextmanager
from functools import partial
from typing import Any

from ..problems.checks import whole_number
from .tasks import Failure, Task, call_in_child, died, end_process_group, timed_out

# Yields (index of the item, its value or a Failure) as each is finished.
Runner = Callable[[Sequence[Any]], Generator[tuple[int, Any], None, None]]
Submit = Callable[[Any], Future[Any]]
Completed = Callable[[list[Future[Any]]], Iterable[Future[Any]]]
MOST_WORKERS = 1024

_task: Task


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


@contextmanager
def runner(function: Callable[[Any], Any], workers: Any, timeout: float | None) -> Iterator[Runner]:
    """A way to run `function` on `workers`. Processes that it starts end with it."""
    task, count = Task(function), process_count(workers)
    if count is None:
        send, completed = _interface(workers)
        apart = partial(send, partial(call_in_child, task, timeout))
        submit = partial(send, task) if timeout is None else apart
        yield partial(_gather, submit, timeout, completed=completed, second_try=apart)
    elif count == 1 and timeout is None:
        yield lambda items: ((index, task(item)) for index, item in enumerate(items))
    else:
        from pebble import ProcessPool

        if multiprocessing.get_start_method() != "fork":
            task.pickled()
        # Unlike the standard pools, Pebble can end one task, and outlives a dead worker.
        pool = ProcessPool(count, initializer=_start_worker, initargs=(task,))
        try:
            yield partial(
                _gather, lambda item: pool.schedule(_work, (item,), timeout=timeout), timeout
            )
        finally:
            pool.stop()
            pool.join()


def _interface(workers: Any) -> tuple[Callable[..., Future[Any]], Completed]:
    """How to submit to an executor or a Dask client, and how to wait for its futures."""
    if not hasattr(workers, "get_executor"):
        return workers.submit, as_completed
    import distributed

    # Not through `get_executor`, whose futures can fail or hang when a worker dies mid-transfer.
    return partial(workers.submit, pure=False), partial(distributed.as_completed, loop=workers.loop)


def _gather(
    submit: Submit,
    timeout: float | None,
    items: Sequence[Any],
    completed: Completed = as_completed,
    second_try: Submit | None = None,
) -> Generator[tuple[int, Any], None, None]:
    """Dask blames a worker's death on every item that waited there, so those get a `second_try`."""
    futures = {submit(item): index for index, item in enumerate(items)}
    try:
        for retry in (second_try, None):
            for future in completed(list(futures)):
                index = futures.pop(future)
                try:
                    outcome = future.result()
                except Exception as error:
                    if retry and type(error).__name__ == "KilledWorker":
                        futures[retry(items[index])] = index
                        continue
                    outcome = _failure(error, timeout)
                yield index, outcome
    finally:
        for future in futures:
            future.cancel()


def _failure(error: Exception, timeout: float | None) -> Failure:
    """What cost one item its value. Trouble with the workers as a whole is raised."""
    if isinstance(error, TimeoutError) and timeout is not None:
        return timed_out(timeout)
    # By name, so as not to import Pebble or Dask for it.
    if type(error).__name__ in ("ProcessExpired", "KilledWorker"):
        return died(f"exit code {error.exitcode}" if hasattr(error, "exitcode") else "on Dask")
    if isinstance(error, BrokenExecutor):
        error.add_note(
            "The pool of workers broke. workers=N outlives a crash, where an executor may not. "
            'Where processes are spawned, a script needs `if __name__ == "__main__":`.'
        )
    raise error


def _start_worker(task: Task) -> None:
    global _task
    _task = task
    if hasattr(os, "setsid"):
        os.setsid()
        signal.signal(signal.SIGTERM, lambda *_: end_process_group(os.getpid()))
    threading.Thread(target=_follow_parent, daemon=True).start()


def _follow_parent() -> None:
    """After `kill -9` of the run, nobody else would end this worker."""
    parent = multiprocessing.parent_process()
    if parent is not None:
        parent.join()
        end_process_group(os.getpid())


def _work(item: Any) -> Any:
    return _task(item)
