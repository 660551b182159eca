"""`Folder` is the folder that a problem's commands share."""

from __future__ import annotations

import time
from argparse import Namespace
from contextlib import suppress
from pathlib import Path
from typing import Any

from .. import problems
from ..io.files import require_writable
from ..problems.catalogue.by_name import is_job_file
from ..results.explaining.explanation import Explanation
from ..results.history_table import HistoryTable
from ..results.result import Result
from ..results.run_folder import PAGE, file_name
from ..storage import checkpoint
from ..storage.record import Record
from ..storage.store import StoreOptions

RESULTS = Path("results")
CHECKPOINT = "run.ckpt"
RECORD = "record.db"
HISTORY = "history.csv"
SHEET = "next.csv"
EDIT_ADVICE = "Say what becomes of the earlier evaluations: --edited keep, or --edited discard"

# The explanation's models get MIN_SECONDS and a share of the run's time, up to MAX_SECONDS.
MIN_SECONDS = 0.5
MODELS_SHARE = 0.05
MAX_SECONDS = 30
# A run of fewer seconds than this ends with no models.
QUICK_RUN = 2
# The page of a running command has models after this many seconds.
MODELS_AFTER = 60


class Folder:
    """The output folder of a command, with the problem that it is for.

    Attributes:
        here: The folder in which the command was given.
        path: The output folder.
        shown: The same, as the user wrote it.
    """

    def __init__(self, arguments: Namespace) -> None:
        self.here = Path.cwd()  # A model may change it, even as it is loaded.
        self.problem = problems.get(arguments.problem)
        self.is_job = is_job_file(arguments.problem)
        name = self.problem.name or Path(arguments.problem).name
        self.shown: Path = arguments.out or RESULTS / file_name(name)
        self.path = require_writable(self.here / self.shown)
        self.history = HistoryTable(self.path / HISTORY)
        self._began = time.monotonic()
        if self.is_job:
            self.problem = problems.get(arguments.problem, work=self.path / "work")

    def given(self, path: Path | None) -> Path | None:
        """Return the full path of a file that the user has named."""
        return None if path is None else self.here / path

    def store_options(
        self,
        checkpoint_path: Path | None,
        *,
        starts_afresh: bool,
        has_record: bool = True,
        on_edit: str | None = None,
    ) -> StoreOptions:
        # Nearly any edit of a program's files changes some values, so there the user must say.
        if on_edit is None and self.is_job:
            on_edit = "refuse"
        return StoreOptions(
            record=self.path / RECORD if has_record else None,
            checkpoint=checkpoint_path,
            history_table=self.history if has_record else None,
            starts_afresh=starts_afresh,
            companions=(self.path / SHEET,),
            on_edit=on_edit,
            advice_on_edit=EDIT_ADVICE,
        )

    def explain(self, result: Result) -> Explanation:
        """Explain the final result. The longer the command has run, the longer the models may."""
        if self._seconds() <= QUICK_RUN:
            return result._explained(seconds=0)
        return result._explained(min(MIN_SECONDS + self._seconds() * MODELS_SHARE, MAX_SECONDS))

    def show(self, so_far: Result) -> None:
        """Keep the page current. What goes wrong with it is said when it is written at the end."""
        with suppress(Exception):
            so_far._explained(MIN_SECONDS if self._seconds() > MODELS_AFTER else 0)
            so_far.explore(self.path / PAGE)

    def stored_settings(self, checkpoint_path: Path, *, or_record: bool = False) -> dict[str, Any]:
        """Return the settings of the run that has this checkpoint, or none if there is no run."""
        if checkpoint_path.is_file():
            return checkpoint.read(checkpoint_path).question.settings
        stored = Record(self.path / RECORD).read() if or_record else None
        return {} if stored is None else stored.question.settings

    def require_run(self) -> None:
        if not any((self.path / name).exists() for name in (CHECKPOINT, RECORD)):
            raise ValueError(f"there is no run in {self.shown}: give the --out that ask had")

    def _seconds(self) -> float:
        return time.monotonic() - self._began
