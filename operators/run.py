"""What operators know about the run that calls them."""

from __future__ import annotations

import random
from collections.abc import Callable, Sequence
from contextvars import ContextVar, Token
from dataclasses import fields
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .individuals.species import Species
from .kernels.arrays import Array, no_rows
from .kernels.draws import indices
from .population import Population, empty

State = TypeVar("State")

# A context variable, so that it reaches our operator through a user's decorator.
ACTIVE: ContextVar[Run | None] = ContextVar("run", default=None)


class Encoding(NamedTuple):
    """What a row's numbers stand for. It is set when the run is made."""

    species: Species = Species()
    # The columns whose whole numbers stand for options in no order.
    unordered: Sequence[int] = ()
    # How far below 0 each constraint can usefully go: an equality has only its tolerance.
    room: Array = np.array(np.inf)
    # Gives the same designs, with each variable that does not matter at its lower bound.
    held: Callable[[Array], Array] = np.asarray
    # Whether a design gives other values each time.
    noisy: bool = False


class Request(NamedTuple):
    """For operators that choose what is worth evaluating. The search sets it before they breed."""

    # How many designs are wanted at once.
    wanted: int = 0
    # The designs that are being evaluated, and the latest that failed.
    pending: Array = no_rows()
    failed: Array = no_rows()
    # The cheap constraints, and what moves designs to pass them and returns those that do.
    precheck: Callable[[Array], Array] | None = None
    made_to_pass: Callable[[Run, Array], Array] | None = None
    # Whether no new design is left, so that only measuring again is of use.
    only_repeats: bool = False


class Run:
    """The state of one run. Inside `with Run(...)`, every operator of ours uses it.

    `progress` is the share of the budget spent, t / g_max, and `ngen` is g_max. `max_evals` is the
    limit on evaluations, infinite if there is none. `feasible` and `infeasible` are the archives.
    What your operator learns goes into `memory`, as arrays, so that a toolbox can be reused and a
    checkpoint is whole. With no `seed`, one is drawn from the `random` module, so that
    `random.seed` repeats the run.
    """

    def __init__(
        self,
        low: ArrayLike = -np.inf,
        up: ArrayLike = np.inf,
        *,
        pop_size: int = 100,
        ngen: float = 100,
        max_evals: float = np.inf,
        seed: int | None = None,
    ) -> None:
        # Set when the run is made.
        self.low: Array = np.asarray(low, dtype=float)
        self.up: Array = np.asarray(up, dtype=float)
        self.pop_size, self.encoding = pop_size, Encoding()
        self.seed = random.getrandbits(32) if seed is None else seed
        # Those that cannot compete, but can teach a model: out of bounds, or with NaN for a value.
        self.training_only_readings: Callable[[], Population] = empty
        # Set by the budget. The run may stop after `ngen` generations, or merely plan for them.
        self.ngen, self.max_evals, self.stops_at_ngen = ngen, max_evals, False
        # Set by the loop, between calls of the operators.
        self.generation, self.progress, self.request = 0, 0.0, Request()
        self.feasible = self.infeasible = empty()
        # Changed by the operators. `states` has what ours learn: see `state`.
        self.rng = np.random.default_rng(self.seed)
        self.memory: dict[str, Array] = {}
        self.states: dict[str, Any] = {}
        self._tokens: list[Token[Run | None]] = []

    def __enter__(self) -> Run:
        self._tokens.append(ACTIVE.set(self))
        return self

    def __exit__(self, *exception: object) -> None:
        ACTIVE.reset(self._tokens.pop())

    def state(self, kind: type[State]) -> State:
        """This run's one instance of the dataclass `kind`, made on first use.

        Its fields have defaults, and hold arrays, numbers or None. A checkpoint stores them under
        the names of the class and the fields, so those names are part of its format.
        """
        found = self.states.get(kind.__name__)
        if not isinstance(found, kind):
            # A checkpoint brings the fields back without their class. Some may since have gone.
            names = {each.name for each in fields(kind)}  # type: ignore[arg-type]
            stored = {k: v for k, v in vars(found).items() if k in names} if found else {}
            found = self.states[kind.__name__] = kind(**stored)
        return found

    @cached_property
    def width(self) -> Array:
        """Each variable's range."""
        width = self.up - self.low
        if not np.isfinite(width).all():
            raise ValueError("this operator needs bounds: call it inside `with Run(low, up):`")
        return width

    @cached_property
    def _unit(self) -> Array:
        return np.where(self.width > 0, self.width, 1.0)

    def to_unit(self, x: Array) -> Array:
        """Designs as shares of each variable's range."""
        return (x - self.low) / self._unit

    def from_unit(self, shares: Array) -> Array:
        return self.low + shares * self.width

    def indices(self, below: int | Array, shape: int | tuple[int, ...]) -> Array:
        """Uniform random indices."""
        return indices(self.rng, below, shape)
