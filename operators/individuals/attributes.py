"""This module keeps what a user sets on DEAP individuals, while a run holds only their numbers."""

from __future__ import annotations

import copy
import inspect
import math
import pickle
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from ..kernels.arrays import Array

# The name of the note that says which set of attributes a child has.
ATTRIBUTES = "_attributes"


def attributes_of(individual: Any) -> dict[str, Any]:
    """Return what the user has set on an individual, which is all but its fitness and its notes."""
    attributes = dict(getattr(individual, "__dict__", {}))
    attributes.pop("fitness", None)
    if isinstance(attributes.get("notes"), dict):
        del attributes["notes"]
    return attributes


def set_attributes(individual: Any, attributes: Mapping[str, Any]) -> None:
    if attributes:
        vars(individual).update(attributes)


def copied(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Return copies of the attributes, as `toolbox.clone` would make.

    Other individuals among them, such as a child's parents, are shared. Otherwise each clone would
    copy its whole ancestry.
    """
    copies = dict(attributes)
    for name, value in attributes.items():
        items = value if type(value) in (tuple, list) else [value]
        with suppress(Exception):  # An open file or a lock cannot be copied, and so is shared.
            relatives = {id(item): item for item in items if hasattr(item, "fitness")}
            copies[name] = copy.deepcopy(value, relatives)
    return copies


class Constructor:
    """A `Constructor` knows which attributes a class gives each new individual by itself.

    It finds out by making individuals of the `samples`.
    """

    def __init__(self, container: type, samples: Sequence[Sequence[float]]) -> None:
        made = []
        again = []
        for sample in samples:
            with suppress(Exception):  # The class may refuse a design that we have made up.
                again.append(attributes_of(container(sample)))
                made.append(attributes_of(container(sample)))
        self._constants: dict[str, Any] = {}
        members = inspect.getmembers_static(container)
        self._derived = {name for name, member in members if isinstance(member, cached_property)}
        for name, first in made[0].items() if made else ():
            values = [attributes.get(name) for attributes in made]
            if all(value is first for value in values):
                self._constants[name] = first
            elif not all(_are_equal(value, first) for value in values):
                pairs = zip(values, again)
                if all(_are_equal(value, other.get(name)) for value, other in pairs):
                    self._derived.add(name)

    def without_constants(self, attributes: Mapping[str, Any]) -> dict[str, Any]:
        """Return the attributes without the objects that every individual is given."""
        constants = self._constants
        return {
            name: value
            for name, value in attributes.items()
            if name not in constants or constants[name] is not value
        }

    def inheritable(self, attributes: Mapping[str, Any]) -> dict[str, Any]:
        """Return the attributes that may outlast a change of the numbers."""
        others = self.without_constants(attributes)
        return {name: value for name, value in others.items() if name not in self._derived}


def _are_equal(first: Any, second: Any) -> bool:
    try:
        return pickle.dumps(first) == pickle.dumps(second)
    except Exception:
        return first is second


class AttributeStore:
    """An `AttributeStore` holds the attributes of each design, by the key that `keys_of` gives it.

    A child's numbers may still be repaired or rounded. So until it is admitted, its attributes are
    found by the note `ATTRIBUTES`.
    """

    def __init__(self, keys_of: Callable[[Array], Array], constructor: Constructor) -> None:
        self._keys_of = keys_of
        self._constructor = constructor
        self._by_design: dict[int, dict[str, Any]] = {}
        self._of_children: list[dict[str, Any]] = []

    @property
    def is_empty(self) -> bool:
        return not self._by_design and not self._of_children

    def of_designs(self, x: Array) -> list[dict[str, Any]]:
        """Return the attributes that are stored for each design."""
        if not self._by_design or not len(x):
            return [{} for _ in x]
        return [self._by_design.get(key, {}) for key in self._keys_of(x).tolist()]

    def of_children(self, note: Array) -> list[dict[str, Any]]:
        """Return the attributes that each number of a note `ATTRIBUTES` stands for."""
        return [{} if math.isnan(n) else self._of_children[int(n)] for n in note.tolist()]

    def update(self, x: Array, attributes: Sequence[Mapping[str, Any]]) -> None:
        """Add attributes to the designs `x`."""
        attributes = list(map(self._constructor.without_constants, attributes))
        if not any(attributes):
            return
        for key, new in zip(self._keys_of(x).tolist(), attributes):
            self._by_design[key] = {**self._by_design.get(key, {}), **new}

    def notes_for(self, children: Sequence[Any]) -> dict[str, Array]:
        """Hold the attributes of these individuals, and return the notes that find them again."""
        notes = self._hold(
            [self._constructor.inheritable(attributes_of(child)) for child in children]
        )
        for numbers in notes.values():  # A bare list of numbers says nothing about attributes.
            numbers[[not hasattr(child, "fitness") for child in children]] = math.nan
        return notes

    def notes_for_clones(self, x: Array) -> dict[str, Array]:
        """Return the notes of children that start with copies of these designs' attributes."""
        return self._hold(list(map(copied, self.of_designs(x))))

    def _hold(self, attributes: list[dict[str, Any]]) -> dict[str, Array]:
        if self.is_empty and not any(attributes):
            return {}
        numbers = len(self._of_children) + np.arange(len(attributes), dtype=float)
        self._of_children += attributes
        return {ATTRIBUTES: numbers}

    def admit(self, x: Array, note: Array | None) -> None:
        """Give the children's attributes to the designs `x` that they have finally become."""
        if note is not None:
            self.update(x, list(map(self._constructor.inheritable, self.of_children(note))))
        self._of_children = []

    def keep_only(self, x: Array) -> None:
        """Forget the attributes of all other designs."""
        keys = self._by_design.keys() & self._keys_of(x).tolist()
        self._by_design = {key: self._by_design[key] for key in keys}
