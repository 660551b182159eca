"""`Lineage` says where each design of a result's history came from."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..operators.kernels.arrays import Array
from ..search.history import History
from ..search.lineage import Frame, LineageLog
from ..search.lineage_table import NO_ID, LineageTable
from ..search.status import Source


class Lineage(NamedTuple):
    """A lineage has an entry in each of its fields for each row of `result.history`.

    Attributes:
        generation: The generation in which the design competed, or -1 if that is not known.
        operator: The slot that made it, as in "de_mutate", and after a colon the move, if the
            operator names one. It is empty if that is not known.
        parents: A tuple of the rows that it was made from. It is empty if those are not known.
        kept: Whether the design entered an archive.

    Example:
        >>> import cmboa_deap as cmboa
        >>> problem = cmboa.problems.get("tnk")
        >>> result = cmboa.minimize(problem, preset="paper", ngen=1, seed=1, keep_history=True)
        >>> result.lineage.operator[-1], len(result.lineage.parents[-1])
        ('recombine_nearest_feasible', 2)
    """

    generation: Array
    operator: Array
    parents: list[tuple[int, ...]]
    kept: Array


class LazyLineage:
    """A result holds its lineage in this form, since working it out takes a while.

    Args:
        source: The table, or a function that makes it.
        frames: The archives at some generations, the last among them.
    """

    def __init__(
        self, source: LineageTable | Callable[[], LineageTable], frames: list[Frame]
    ) -> None:
        self._source = source
        self.frames = frames

    @classmethod
    def of(cls, log: LineageLog, history: History, ids: Array, last: Frame) -> LazyLineage:
        """Return the lineage of these evaluations, which are the rows of a result's history."""
        is_added = history.has_source(ids, Source.ADDED)
        frames = [frame for frame in log.frames if frame.generation < last.generation]
        source = partial(_renumbered, log.table_for_later(history), ids, is_added)
        return cls(source, [*frames, last] if log.frames else [])

    @property
    def table(self) -> LineageTable:
        """In this table, the rows of the result's history have the ids 1, 2, 3 and so on."""
        if callable(self._source):
            self._source = self._source()
        return self._source

    def lineage(self) -> Lineage:
        table = self.table
        parents = table.parents[1:].tolist()
        return Lineage(
            generation=table.generation[1:].astype(int),
            operator=np.array(table.names, dtype=object)[table.operator[1:]],
            parents=[tuple([id_ - 1 for id_ in ids if id_ != NO_ID]) for ids in parents],
            kept=table.kept[1:] == 1,
        )


def _renumbered(
    make_table: Callable[[], LineageTable], ids: Array, is_added: Array
) -> LineageTable:
    """Return the table of these ids alone, which are numbered afresh from 1."""
    table = make_table()
    rows = np.append(NO_ID, ids)
    new_ids = np.full(len(table.kept), NO_ID, np.int32)
    new_ids[rows] = np.arange(len(rows))
    operator = table.operator[rows]
    operator[1:][is_added] = len(table.names)
    names = [*table.names, Source.ADDED.name.lower()]
    parents = new_ids[table.parents[rows]]
    return LineageTable(names, table.generation[rows], operator, parents, table.kept[rows])
