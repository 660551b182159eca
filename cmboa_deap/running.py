"""This module runs a search to its end, with its files if it has any."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import nullcontext, suppress
from functools import partial
from typing import Any

from .evaluation.driver import Driver, EvaluationOptions, Watch
from .evaluation.pacing import Writers
from .results.assembly import result_of
from .results.messages import Remarks
from .results.result import Result
from .search.search import Search
from .search.setup import Setup
from .search.status import Stop
from .storage.store import Store, StoreOptions

# It gets the result so far, every few seconds.
ShowPage = Callable[[Result], None]


def run_to_the_end(
    setup: Setup,
    remarks: Remarks,
    evaluation: EvaluationOptions,
    files: StoreOptions | None = None,
    watch: Watch | None = None,
    show_page: ShowPage | None = None,
) -> Result:
    """Return the result. An error that ends the run has the work so far in its `result`."""
    driver = Driver(setup, evaluation, remarks)
    store = None if files is None else Store(files, setup, remarks)
    with nullcontext() if store is None else store.locked(), driver:
        if store is None:
            search = Search.start(setup, remarks.notice)
        else:
            search = _open(store, driver)
        try:
            driver.run(search, _writers(search, remarks, store, show_page), watch)
        except BaseException as error:
            with suppress(Exception):
                error.result = result_of(search.summary(), remarks)  # type: ignore[attr-defined]
                error.add_note("The work so far is in this error's .result.")
            raise
        finally:
            if store is not None:
                store.close(search)
    return result_of(search.summary(), remarks)


def watch_for(callback: Callable[[Result], Any] | None, remarks: Remarks) -> Watch | None:
    """Return the watch that shows the user's callback the result so far, if there is a callback."""
    if callback is None:
        return None
    if not callable(callback):
        raise TypeError(f"callback must be callable, not {type(callback).__name__}")
    return lambda search: callback(result_of(search.summary(), remarks))


def _open(store: Store, driver: Driver) -> Search:
    try:
        return store.open(driver.evaluate_again)
    except KeyboardInterrupt:  # It came while the function was being checked.
        search = store.open()
        search.stop(Stop.INTERRUPTED)
        return search


def _writers(
    search: Search, remarks: Remarks, store: Store | None, show_page: ShowPage | None
) -> Writers | None:
    writes = {}
    if store is not None and store.record is not None:
        writes["record"] = partial(store.update_record, search)
    if store is not None and store.checkpoint_path is not None:
        writes["checkpoint"] = partial(store.update_checkpoint, search)
    if show_page is not None:
        return Writers(**writes, page=lambda: show_page(result_of(search.summary(), remarks)))
    return Writers(**writes) if writes else None
