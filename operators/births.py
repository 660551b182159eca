"""This module notes which operator has made each child, and from which parents.

Only a run with a history takes such notes. They last from the breeding of a generation until its
designs get their ids.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .kernels.arrays import Array
from .population import Population

# The name of the note that has a child's number among all the births of a run.
BIRTH = "_birth"


@dataclass(slots=True)
class Litter:
    """A `Litter` is some children that one step has made in the same way.

    Attributes:
        size: How many children there are.
        parents: For each role of a parent, the designs in it, with a row for each child.
        move: What the operator calls this way of making children, if it has several.
        slot: The slot that was called, if any was.
    """

    size: int
    parents: Sequence[Array]
    move: str
    slot: str = ""

    @property
    def operator(self) -> str:
        if self.slot and self.move:
            return f"{self.slot}:{self.move}"
        return self.slot or self.move


class Births:
    """`Births` holds the litters of the generation that is being bred.

    Attributes:
        first_number: The number of the first child of the first litter.
    """

    def __init__(self) -> None:
        self.litters: list[Litter] = []
        self.first_number = 0
        self._next_number = 0

    def add(self, size: int, parents: Sequence[Array] = (), move: str = "") -> Array:
        """Add a litter, and return the note `BIRTH` of its children."""
        self.litters.append(Litter(size, parents, move))
        self._next_number += size
        return np.arange(self._next_number - size, self._next_number, dtype=float)

    def as_own_parents(self, members: Population) -> Population:
        """Return members with notes by which each is the parent of whatever it is changed into."""
        notes = members.notes | {BIRTH: self.add(len(members), [members.x])}
        return Population(members.x, members.f, members.g, notes)

    def credit(self, slot: str, children: Population, n_earlier_litters: int) -> Population:
        """Put the newest litters down to `slot`. Return its children, now each with a number."""
        numbers = children.note(BIRTH)
        is_numbered = numbers >= self.first_number
        if np.count_nonzero(is_numbered) < len(children):
            numbers = np.where(is_numbered, numbers, self.add(len(children)))
            children = Population(children.x, notes=children.notes | {BIRTH: numbers})
        for litter in self.litters[n_earlier_litters:]:
            litter.slot = slot
        return children

    def clear(self) -> None:
        self.litters = []
        self.first_number = self._next_number


def note_births(
    births: Births | None,
    children: Population,
    rows: Array | slice,
    parents: Sequence[Array],
    move: str,
) -> None:
    """Note that some `rows` of the children are one litter, if the run keeps a lineage."""
    if births is not None:
        numbers = children.note(BIRTH)
        numbers[rows] = births.add(len(numbers[rows]), parents, move)
        children.notes[BIRTH] = numbers
