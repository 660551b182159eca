"""`LineageTable` says where each design of a history came from, and whether it was kept."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import compress, repeat
from typing import NamedTuple

import numpy as np

from ..operators.births import BIRTH, Births
from ..operators.kernels.arrays import Array
from ..operators.population import Population
from ..operators.run import Run
from .columns import ColumnTable
from .history import History
from .snapshots import add_snapshot

# A generation that is not known, or a `kept` that is not decided, has this value.
UNKNOWN = -1
# Ids start at 1, so this stands where a design has no further parent.
NO_PARENT = 0
# This is the operator of a design that screening has drawn, since no child would do.
SCREENING = "screening"


class Frame(NamedTuple):
    """Both archives, as they stood at the end of a generation."""

    generation: int
    feasible: Population
    infeasible: Population


class LineageTable:
    """A lineage table has a row for each id, at the position of that id.

    Operators pass on nothing of a member but its numbers. So a parent is found by its design, and
    is the latest evaluation of that design.

    Attributes:
        operators: The names of the operators. The first is empty, for one that is not known.
        frames: The archives at some generations.
    """

    def __init__(
        self,
        operators: list[str] | None = None,
        columns: Mapping[str, Array] | None = None,
        frames: list[Frame] | None = None,
    ) -> None:
        self.operators = operators or [""]
        self.frames = frames or []
        self._table = _new_table(columns, n_parents=columns["parents"].shape[1] if columns else 0)
        self._id_by_key: dict[int, int] = {}

    def columns(self, ids: Array | slice = slice(None)) -> dict[str, Array]:
        """Return the `generation`, the `operator`'s number, the `parents`' ids and `kept`."""
        if not isinstance(ids, slice):
            self._reach(int(ids.max(initial=0)))
        return {name: column[ids] for name, column in self._table.items()}

    def add_children(
        self, history: History, ids: Array, children: Population, births: Births, generation: int
    ) -> None:
        """Note the births of `children`, which have just got the newest ids."""
        sizes = [litter.size for litter in births.litters]
        numbers = [self._number_of(litter.operator) for litter in births.litters]
        # One more row stands for the children that have no birth.
        operators = np.repeat([*numbers, self._number_of(SCREENING)], [*sizes, 1])
        parents = self._parents_of(history, births, len(operators))
        rows = children.note(BIRTH) - births.first_number
        rows = np.where(rows >= 0, rows, -1).astype(int)

        self._reach(int(ids[-1]))
        new = slice(ids[0], ids[-1] + 1)
        self._table["generation"][new] = generation
        self._table["operator"][new] = operators[rows]
        self._table["parents"][new] = parents.take(rows, axis=0)

    def add_retries(self, ids: Array, failed: Array) -> None:
        """Give new tries the lineage of the ones that have `failed`."""
        self._reach(int(ids.max(initial=0)))
        for name in ("generation", "operator", "parents"):
            self._table[name][ids] = self._table[name][failed]

    def forget_from(self, first_id: int) -> None:
        """Drop the rows of ids that are free again."""
        if first_id < self._table.n_rows:
            self._table.keep(np.arange(first_id))

    def add_candidates(self, history: History, ids: Array) -> list[int]:
        """Let these evaluations be found as parents. Return the keys of their designs."""
        keys = history.keys_of(history.get("x", ids)).tolist()
        self._id_by_key.update(zip(keys, ids.tolist()))
        return keys

    def mark_kept(self, history: History, ids: Array, run: Run) -> None:
        """Note which designs are in the archives, now that the evaluations `ids` have competed."""
        self._reach(history.next_id - 1)
        keys = self.add_candidates(history, ids)
        archives = [archive.x for archive in (run.feasible, run.infeasible) if len(archive)]
        if not archives:
            return
        members = set(history.keys_of(np.concatenate(archives)).tolist())
        kept = list(compress(ids.tolist(), map(members.__contains__, keys)))
        # An earlier design may enter late, when its estimate has changed.
        kept += map(self._id_by_key.get, members.difference(keys), repeat(NO_PARENT))
        self._table["kept"][kept] = True

    def end_generation(self, history: History, ended: Array, with_values: Array, run: Run) -> None:
        """Note that the evaluations `ended` are the run's latest generation."""
        self._reach(history.next_id - 1)
        self._table["generation"][ended] = run.generation
        self._table["kept"][ended] = False
        self.mark_kept(history, with_values, run)
        frame = Frame(run.generation, run.feasible, run.infeasible)
        add_snapshot(self.frames, run.generation, frame)

    def only(self, ids: Array, keeps_frames: bool) -> LineageTable:
        """Return a table that knows of no other ids than these."""
        known = self.columns(ids)
        known["parents"][~np.isin(known["parents"], ids)] = NO_PARENT
        other = LineageTable(self.operators, self.columns(ids[:0]))
        other.frames = self.frames if keeps_frames else []
        other._reach(int(ids.max(initial=0)))
        for name, column in known.items():
            other._table[name][ids] = column
        return other

    def _parents_of(self, history: History, births: Births, n_rows: int) -> Array:
        """Return a row of parents' ids for each birth."""
        n_roles = max([len(litter.parents) for litter in births.litters], default=0)
        if n_roles > self._table["parents"].shape[1]:
            self._table = _new_table(self._table, n_roles)
        parents = np.zeros((n_rows, self._table["parents"].shape[1]), dtype=int)
        if not n_roles:
            return parents
        designs = np.concatenate([role for litter in births.litters for role in litter.parents])
        keys = history.keys_of(designs.astype(float, copy=False)).tolist()
        ids = np.fromiter(map(self._id_by_key.get, keys, repeat(NO_PARENT)), int, len(keys))
        row = 0
        for litter in births.litters:
            n_roles = len(litter.parents)
            of_litter = ids[: n_roles * litter.size].reshape(n_roles, litter.size)
            parents[row : row + litter.size, :n_roles] = of_litter.T
            ids = ids[of_litter.size :]
            row += litter.size
        return parents

    def _number_of(self, operator: str) -> int:
        if operator not in self.operators:
            self.operators.append(operator)
        return self.operators.index(operator)

    def _reach(self, last_id: int) -> None:
        """Add blank rows up to this id."""
        if last_id >= self._table.n_rows:
            self._table.append(last_id + 1 - self._table.n_rows)


def _new_table(columns: Mapping[str, Array] | None, n_parents: int) -> ColumnTable:
    """Return a table that has room for `n_parents`, with the rows of `columns`."""
    table = ColumnTable(
        {
            "generation": np.array(UNKNOWN, np.int32),
            "operator": np.array(0, np.int32),
            "parents": np.full(n_parents, NO_PARENT, np.int32),
            "kept": np.array(UNKNOWN, np.int8),
        }
    )
    if columns is not None:
        parents = columns["parents"]
        padded = np.pad(parents, ((0, 0), (0, n_parents - parents.shape[1])))
        table.append(len(parents), **{**columns, "parents": padded})
    return table
