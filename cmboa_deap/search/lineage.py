"""`LineageLog` notes, as cheaply as it can, what a run breeds and what its archives keep.

Working out the ids of all parents would slow a quick run by half. So that waits until someone
asks for the `table`, and is done in lineage_table.py.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from ..operators.births import BIRTH, Births
from ..operators.kernels.arrays import Array
from ..operators.population import Population
from ..operators.run import Run
from .history import History
from .lineage_table import (
    UNKNOWN,
    Bred,
    Competed,
    Event,
    LineageTable,
    Retried,
    Rows,
    keys_of,
    updated,
)
from .snapshots import add_snapshot

# With this many events, the table is brought up to date, to free their memory.
MAX_EVENTS = 10_000


class Frame(NamedTuple):
    """Both archives, as they stood at the end of a generation."""

    generation: int
    feasible: Population
    infeasible: Population


class LineageLog:
    """A lineage log has a table, the events since that was made, and some `frames`."""

    def __init__(
        self, table: LineageTable | None = None, frames: list[Frame] | None = None
    ) -> None:
        self.frames = frames or []
        self._table = table or LineageTable.blank(0)
        self._events: list[Event] = []

    def table(self, history: History) -> LineageTable:
        """Return the lineage of every id so far."""
        if self._events or len(self._table.kept) < history.next_id:
            self._table = self.table_for_later(history)()
            self._events = []
        return self._table

    def table_for_later(self, history: History) -> Callable[[], LineageTable]:
        """Return a function that makes today's table, however the run goes on."""
        return partial(updated, self._table, tuple(self._events), Rows.of(history))

    def add_children(
        self, history: History, ids: Array, children: Population, births: Births, now: int
    ) -> None:
        """Note the births of `children`, which have just got their ids, in the generation `now`."""
        litters = [(litter.operator, litter.size, len(litter.parents)) for litter in births.litters]
        parents = [role for litter in births.litters for role in litter.parents]
        numbers = children.note(BIRTH)
        self._events.append(
            Bred(ids, now, numbers, births.first_number, litters, keys_of(history.schema, parents))
        )

    def add_retries(self, ids: Array, failed: Array) -> None:
        """Give new tries the lineage of the ones that have `failed`."""
        if len(ids):
            self._events.append(Retried(ids, failed))

    def add_offer(self, history: History, ids: Array, run: Run, generation: int = UNKNOWN) -> None:
        """Note what the archives hold, now that the evaluations `ids` have competed."""
        members = [archive.x for archive in (run.feasible, run.infeasible) if len(archive)]
        self._events.append(Competed(ids, generation, keys_of(history.schema, members)))

    def end_generation(self, history: History, ids: Array, run: Run) -> None:
        """Note that the evaluations `ids` are the run's latest generation."""
        self.add_offer(history, ids, run, run.generation)
        frame = Frame(run.generation, run.feasible, run.infeasible)
        add_snapshot(self.frames, run.generation, frame)
        if len(self._events) >= MAX_EVENTS:
            self.table(history)
