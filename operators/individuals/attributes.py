"""This module keeps what a user sets on DEAP individuals, while a run holds only their numbers."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Mapping, Sequence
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
    """Give an individual copies of the attributes, as `toolbox.clone` would."""
    for name, value in attributes.items():
        try:
            vars(individual)[name] = copy.deepcopy(value)
        except Exception:  # An open file or a lock cannot be copied, and so is shared.
            vars(individual)[name] = value


class AttributeStore:
    """An `AttributeStore` holds the attributes of each design, by the key that `keys_of` gives it.

    A child's numbers may still be repaired or rounded. So until it is admitted, its attributes are
    found by the note `ATTRIBUTES`.
    """

    def __init__(self, keys_of: Callable[[Array], Array]) -> None:
        self._keys_of = keys_of
        self._by_design: dict[int, dict[str, Any]] = {}
        self._of_children: list[dict[str, Any]] = []

    @property
    def is_empty(self) -> bool:
        return not self._by_design and not self._of_children

    def look_up(self, x: Array, note: Array | None = None) -> list[dict[str, Any]]:
        """Return the attributes of each row: those that its `note` names, or else its design's."""
        if self.is_empty or not len(x):
            return [{} for _ in x]
        found = [self._by_design.get(key, {}) for key in self._keys_of(x).tolist()]
        if note is not None:
            for row in np.isfinite(note).nonzero()[0]:
                found[row] = self._of_children[int(note[row])]
        return found

    def update(self, x: Array, attributes: Sequence[Mapping[str, Any]]) -> None:
        """Add attributes to the designs `x`."""
        if not any(attributes):
            return
        for key, new in zip(self._keys_of(x).tolist(), attributes):
            self._by_design[key] = {**self._by_design.get(key, {}), **new}

    def notes_for(self, children: Sequence[Any]) -> dict[str, Array]:
        """Hold the attributes of these individuals, and return the notes that find them again."""
        attributes = [attributes_of(child) for child in children]
        if self.is_empty and not any(attributes):
            return {}
        numbers = len(self._of_children) + np.arange(len(children), dtype=float)
        self._of_children += attributes
        # A bare list of numbers says nothing about attributes.
        numbers[[not hasattr(child, "fitness") for child in children]] = math.nan
        return {ATTRIBUTES: numbers}

    def admit(self, x: Array, note: Array | None) -> None:
        """Give the children's attributes to the designs `x` that they have finally become."""
        if note is not None:
            self.update(x, self.look_up(x, note))
        self._of_children = []

    def keep_only(self, x: Array) -> None:
        """Forget the attributes of all other designs."""
        keys = self._by_design.keys() & self._keys_of(x).tolist()
        self._by_design = {key: self._by_design[key] for key in keys}
