"""`LineageTable` says where each design of a history came from, and whether it was kept.

Operators pass on nothing of a member but its numbers, so a parent is found by its design. If that
was evaluated several times, the parent is the first of those evaluations that an archive kept.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ..operators.kernels.arrays import Array
from ..problems.sameness import design_keys
from ..problems.schema import Schema
from .history import History
from .status import Source, Status

# A generation that is not known, or a `kept` that is not decided, has this value.
UNKNOWN = -1
# Ids start at 1, so this stands for none.
NO_ID = 0
# This is the operator of a design that screening has drawn, since no child would do.
SCREENING = "screening"

_HALF_A_NUMBER = np.uint64(32)


class LineageTable(NamedTuple):
    """A lineage table has a row for each id, at the position of that id.

    Attributes:
        names: The names of the operators. The first is empty, for one that is not known.
        operator: The place of each design's operator in `names`.
        parents: A row of ids for each design, filled up with `NO_ID`.
        kept: 1 if the design entered an archive, 0 if it did not, and `UNKNOWN` until it competes.
    """

    names: list[str]
    generation: Array
    operator: Array
    parents: Array
    kept: Array

    @classmethod
    def blank(cls, n_rows: int, n_parents: int = 0) -> LineageTable:
        return cls(
            names=[""],
            generation=np.full(n_rows, UNKNOWN, np.int32),
            operator=np.zeros(n_rows, np.int32),
            parents=np.full((n_rows, n_parents), NO_ID, np.int32),
            kept=np.full(n_rows, UNKNOWN, np.int8),
        )

    def only(self, ids: Array, n_rows: int, n_parents: int = 0) -> LineageTable:
        """Return a new table of at least this size, which knows of no other ids than these."""
        width = self.parents.shape[1]
        table = LineageTable.blank(n_rows, max(n_parents, width))._replace(names=list(self.names))
        table.generation[ids] = self.generation[ids]
        table.operator[ids] = self.operator[ids]
        table.kept[ids] = self.kept[ids]
        parents = self.parents[ids]
        table.parents[ids, :width] = np.where(np.isin(parents, ids), parents, NO_ID)
        return table


class Bred(NamedTuple):
    """Some children have got their `ids`.

    Attributes:
        numbers: The number of each child's birth. The first litter starts at `first_number`.
        litters: The operator, the size and the number of parents of each litter.
        parents: The keys of the parents' designs: by litter, then by role, and then by child.
    """

    ids: Array
    generation: int
    numbers: Array
    first_number: int
    litters: list[tuple[str, int, int]]
    parents: Array


class Retried(NamedTuple):
    """The designs that have `failed` are tried again under new `ids`."""

    ids: Array
    failed: Array


class Competed(NamedTuple):
    """The evaluations `ids` have competed, and the archives' `members` now have these keys."""

    ids: Array
    generation: int
    members: Array


Event = Bred | Retried | Competed


class Rows(NamedTuple):
    """`Rows` are the columns of a history that a lineage needs, as they were at one time."""

    schema: Schema
    ids: Array
    x: Array
    status: Array
    source: Array
    next_id: int

    @classmethod
    def of(cls, history: History) -> Rows:
        table = history.table
        status = table["status"].copy()
        return cls(
            history.schema, table["id"], table["x"], status, table["source"], history.next_id
        )


def keys_of(schema: Schema, tables: Sequence[Array]) -> Array:
    """Return a key for each row of the tables, by which its design is found again.

    A parent is a copy of its design. So a hash will do that takes a third of the time of
    `design_keys`, unless a logarithm's last digits have changed on the way to the function.
    """
    if not tables:
        return np.zeros(0, np.uint64)
    x = np.concatenate(tables, dtype=float)
    if np.count_nonzero(schema.is_logarithmic):
        return design_keys(schema, x)
    x += 0.0  # This turns -0.0 into 0.0.
    bits = x.view(np.uint64)
    bits ^= bits >> _HALF_A_NUMBER  # The low half of a whole number's bits are all zero.
    return bits @ _random_odd_numbers(bits.shape[1])


@cache
def _random_odd_numbers(n: int) -> Array:
    return np.random.default_rng(0).integers(2**64, size=n, dtype=np.uint64) | np.uint64(1)


def updated(table: LineageTable, events: Sequence[Event], rows: Rows) -> LineageTable:
    """Return a new table, which also has the events. No argument is changed."""
    # A child that was cancelled may have had a higher id than the history now has.
    last_ids = [int(event.ids.max(initial=0)) for event in events]
    n_rows = max(rows.next_id, len(table.kept), max(last_ids, default=0) + 1)
    litters = [litter for event in events if isinstance(event, Bred) for litter in event.litters]
    n_parents = max((n_roles for _, _, n_roles in litters), default=0)
    update = _Update(table.only(np.arange(len(table.kept)), n_rows, n_parents), rows)
    for event in events:
        if isinstance(event, Bred):
            update.add_children(event)
        elif isinstance(event, Retried):
            update.add_retries(event)
        else:
            update.mark_kept(event)

    # A reading that the user gave may have taken over the id of a cancelled child.
    given = rows.ids[rows.source != Source.SEARCH.value]
    update.table.generation[given] = UNKNOWN
    update.table.operator[given] = 0
    update.table.parents[given] = NO_ID
    return update.table


class _Update:
    """An `_Update` writes events into a table. It knows each design by its first id with values."""

    def __init__(self, table: LineageTable, rows: Rows) -> None:
        self.table = table
        has_values = np.isin(rows.status, (Status.DONE.value, Status.DISCARDED.value))
        ids = rows.ids[has_values]
        keys = keys_of(rows.schema, [rows.x[has_values]])
        self._keys, first_rows, copies = np.unique(keys, return_index=True, return_inverse=True)
        self._first_ids = ids[first_rows]
        self._design_of = np.full(len(table.kept), NO_ID)
        self._design_of[ids] = self._first_ids[copies]
        # For each design, this is the first of its ids that was kept.
        self._first_kept = np.full(len(table.kept), NO_ID)
        self._note_first_kept(ids[table.kept[ids] == 1])

    def add_children(self, event: Bred) -> None:
        table = self.table
        designs = self._designs(event.parents)
        designs[designs >= event.ids[0]] = NO_ID  # It was not evaluated until later.
        ids = np.where(self._first_kept[designs], self._first_kept[designs], designs)

        # The last row stands for the children that have no birth.
        n_births = sum(size for _, size, _ in event.litters)
        operators = np.full(n_births + 1, self._number_of(SCREENING))
        parents = np.full((n_births + 1, table.parents.shape[1]), NO_ID)
        start = 0
        for operator, size, n_roles in event.litters:
            of_litter, ids = np.split(ids, [n_roles * size])
            operators[start : start + size] = self._number_of(operator)
            parents[start : start + size, :n_roles] = of_litter.reshape(n_roles, size).T
            start += size

        births = event.numbers - event.first_number
        births = np.where(births >= 0, births, n_births).astype(int)
        table.generation[event.ids] = event.generation
        table.operator[event.ids] = operators[births]
        table.parents[event.ids] = parents[births]

    def add_retries(self, event: Retried) -> None:
        for column in (self.table.generation, self.table.operator, self.table.parents):
            column[event.ids] = column[event.failed]

    def mark_kept(self, event: Competed) -> None:
        table = self.table
        if event.generation != UNKNOWN:
            table.generation[event.ids] = event.generation
            table.kept[event.ids] = 0
        members = self._designs(event.members)
        members = members[members != NO_ID]
        kept = event.ids[np.isin(self._design_of[event.ids], members, kind="sort")]
        self._note_first_kept(kept)
        # A design may enter long after its evaluation, when its estimate has changed.
        late = members[self._first_kept[members] == NO_ID]
        self._first_kept[late] = late
        table.kept[kept] = 1
        table.kept[late] = 1

    def _note_first_kept(self, ids: Array) -> None:
        ids = ids[self._first_kept[self._design_of[ids]] == NO_ID]
        designs, first_rows = np.unique(self._design_of[ids], return_index=True)
        self._first_kept[designs] = ids[first_rows]

    def _designs(self, keys: Array) -> Array:
        """Return the first id of each key's design, or `NO_ID` if none has been evaluated."""
        if not len(self._keys):
            return np.full(len(keys), NO_ID)
        places = np.minimum(self._keys.searchsorted(keys), len(self._keys) - 1)
        return np.where(self._keys[places] == keys, self._first_ids[places], NO_ID)

    def _number_of(self, operator: str) -> int:
        if operator not in self.table.names:
            self.table.names.append(operator)
        return self.table.names.index(operator)
