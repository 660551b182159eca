"""The folder that a problem's commands share."""

from __future__ import annotations

import time
from argparse import Namespace
from contextlib import suppress
from pathlib import Path
from typing import Any

from .. import problems
from ..campaign import Keeping
from ..io.files import require_writable
from ..problems.catalogue.by_name import is_job_file
from ..results.explaining.explanation import Explanation
from ..results.result import Result
from ..results.run_folder import PAGE, file_name
from ..storage import checkpoint
from ..storage.history_table import HistoryTable
from ..storage.record import Record

RESULTS = Path("results")
CHECKPOINT, RECORD, HISTORY, SHEET = "run.ckpt", "record.db", "history.csv", "next.csv"
EDIT_ADVICE = "Say what becomes of the earlier evaluations: --edited keep, or --edited discard"

# The explanation's models get this many seconds, plus this share of the run's, up to this many.
MIN_SECONDS, MODELS_SHARE, MAX_SECONDS = 0.5, 0.05, 30
# Seconds: a run shorter than the first has no models, and its page gets them after the second.
CHEAP_RUN, MODELS_AFTER = 2, 60


class Folder:
    """It is at `path`, which the user knows as `shown`. The command was given in `here`."""

    def __init__(self, arguments: Namespace) -> None:
        self.here = Path.cwd()  # a model may change it, even as it is loaded
        self.problem, self.is_job = problems.get(arguments.problem), is_job_file(arguments.problem)
        name = self.problem.name or Path(arguments.problem).name
        self.shown: Path = arguments.out or RESULTS / file_name(name)
        self.path = require_writable(self.here / self.shown)
        self.history, self._began = HistoryTable(self.path / HISTORY), time.monotonic()
        if self.is_job:
            self.problem = problems.get(arguments.problem, work=self.path / "work")

    def keeping(
        self, *, starts_afresh: bool, with_record: bool = True, edited: str | None = None
    ) -> Keeping:
        # Nearly any edit of a program's files changes some values, so there the user must say.
        edited = edited or ("refuse" if self.is_job else None)
        if not with_record:
            return Keeping(None, edited=edited, advice=EDIT_ADVICE)
        files = self.path / RECORD, self.history, (self.path / SHEET,)
        return Keeping(*files, starts_afresh, edited, EDIT_ADVICE)

    def explain(self, result: Result) -> Explanation:
        """At the end. The models may take longer, the longer the command has run."""
        seconds = min(MIN_SECONDS + self._seconds() * MODELS_SHARE, MAX_SECONDS)
        return result._explained(seconds if self._seconds() > CHEAP_RUN else 0)

    def show(self, so_far: Result) -> None:
        """Keep the page current. What goes wrong with it is said when it is written at the end."""
        with suppress(Exception):
            so_far._explained(MIN_SECONDS if self._seconds() > MODELS_AFTER else 0)
            so_far.explore(self.path / PAGE)

    def _seconds(self) -> float:
        return time.monotonic() - self._began

    def settings(self, kept: Path, *, or_record: bool = False) -> dict[str, Any]:
        """Those of the run whose checkpoint is `kept`, if there is one."""
        if kept.is_file():
            return checkpoint.read(kept).settings
        stored = Record(self.path / RECORD).read() if or_record else None
        return {} if stored is None else stored.question.settings

    def require_run(self) -> None:
        if not any((self.path / name).exists() for name in (CHECKPOINT, RECORD)):
            raise ValueError(f"there is no run in {self.shown}: give the --out that ask had")
