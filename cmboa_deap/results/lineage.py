"""`Lineage` says where each design of a result's history came from."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..operators.kernels.arrays import Array
from ..search.history import History
from ..search.lineage import Frame, LineageTable
from ..search.status import Source

# A table of parents has this where a design has no further one.
NO_ROW = -1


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


class PackedLineage(NamedTuple):
    """A lineage as a file holds it. A result unpacks it on first use, since that takes a while.

    Attributes:
        operators: The names of the operators.
        columns: The fields of a `Lineage` as arrays of numbers.
        frames: The archives at some generations, the last among them.
    """

    operators: list[str]
    columns: dict[str, Array]
    frames: list[Frame]

    @classmethod
    def of(cls, table: LineageTable, history: History, ids: Array, last: Frame) -> PackedLineage:
        """Return the lineage of these evaluations, with row numbers in place of ids."""
        columns = table.columns(ids)
        row_by_id = np.full(history.next_id, NO_ROW, np.int32)
        row_by_id[ids] = np.arange(len(ids))
        columns["parents"] = row_by_id.take(columns["parents"])
        operators = [*table.operators, Source.ADDED.name.lower()]
        columns["operator"][history.has_source(ids, Source.ADDED)] = len(operators) - 1
        frames = [frame for frame in table.frames if frame.generation < last.generation]
        return cls(operators, columns, [*frames, last] if table.frames else [])

    @classmethod
    def unknown(cls, n_rows: int) -> PackedLineage:
        """Return the lineage of a history from a release that kept none."""
        return cls([""], LineageTable().columns(np.zeros(n_rows, dtype=int)), [])

    def unpacked(self) -> Lineage:
        columns = self.columns
        parents = columns["parents"].tolist()
        return Lineage(
            generation=columns["generation"].astype(int),
            operator=np.array(self.operators, dtype=object)[columns["operator"]],
            parents=[tuple(row for row in rows if row != NO_ROW) for rows in parents],
            kept=columns["kept"] > 0,
        )
