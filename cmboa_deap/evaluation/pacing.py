"""This module decides how often a run's files are written."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

# The workers get this many seconds for each second of writing.
WORK_PER_WRITE = 20
# An evaluation that took this many seconds is committed as it ends, whatever that costs.
SLOW_EVALUATION = 0.05
# A row costs as much later as now, so nothing is gained by waiting longer than this to commit it.
MAX_UNCOMMITTED = 10.0
# Two pages are at least this many seconds apart.
PAGE_INTERVAL = 5.0
# A file that could not be written is tried again after this many seconds, even with no news.
RETRY_INTERVAL = 1.0

# It writes a file, and returns false if that has failed.
Write = Callable[[], bool | None]


class _PacedFile:
    """This file is written after changes, but seldom enough to leave most time for work."""

    def __init__(
        self, write: Write | None, work: float, shortest: float = 0, longest: float = math.inf
    ) -> None:
        self._write = write
        self._work = work
        self._shortest = shortest
        self._longest = longest
        self.has_news = False
        self.due = 0.0

    def note_news(self) -> None:
        self.has_news = self._write is not None

    def write(self, n_workers: int, at_once: bool = False) -> None:
        """Write any news, if that is due. The more workers go on meanwhile, the less it costs."""
        if not self.has_news or self._write is None:
            return
        began = time.monotonic()
        if began < self.due and not at_once:
            return
        has_failed = self._write() is False
        now = time.monotonic()
        pause = min(max(self._work * (now - began) / n_workers, self._shortest), self._longest)
        self.has_news = has_failed
        self.due = now + (max(pause, RETRY_INTERVAL) if has_failed else pause)


class Writers:
    """`Writers` writes a run's record, its checkpoint and its page, each at its own pace."""

    def __init__(
        self,
        record: Write | None = None,
        checkpoint: Write | None = None,
        page: Write | None = None,
    ) -> None:
        # A record and a checkpoint have half of the time for writing each.
        checkpoint_work = WORK_PER_WRITE if record is None else 2 * WORK_PER_WRITE
        self._record = _PacedFile(record, 2 * WORK_PER_WRITE, longest=MAX_UNCOMMITTED)
        self._checkpoint = _PacedFile(checkpoint, checkpoint_work)
        self._page = _PacedFile(page, WORK_PER_WRITE, shortest=PAGE_INTERVAL)
        self._page.note_news()
        self._is_slow = True  # It is taken to be, until an evaluation shows otherwise.

    def after_sending(self, n_workers: int) -> None:
        if self._is_slow:
            self._record.note_news()
            self._record.write(n_workers, at_once=True)

    def while_waiting(self) -> float | None:
        """Write the page if it is due. Return the seconds until another file is, if any is."""
        self._page.write(n_workers=1)
        dues = [file.due for file in (self._record, self._checkpoint) if file.has_news]
        return min(dues) - time.monotonic() if dues else None

    def after_evaluation(self, seconds: float, n_workers: int) -> None:
        """Commit a slow evaluation now, since the breeding that follows may take a while."""
        self._is_slow = not seconds < SLOW_EVALUATION  # A call that hung has no seconds.
        for file in (self._record, self._checkpoint, self._page):
            file.note_news()
        self._record.write(n_workers, at_once=self._is_slow)

    def after_breeding(self, n_workers: int) -> None:
        self._record.write(n_workers)
        self._checkpoint.write(n_workers)
