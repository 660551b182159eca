"""This module holds what operators know about the run that calls them."""

from __future__ import annotations

import random
from collections.abc import Callable, Sequence
from contextvars import ContextVar, Token
from dataclasses import fields
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .births import BIRTH, Births
from .individuals.species import Species
from .kernels.arrays import Array, no_rows
from .kernels.draws import indices
from .population import Population, empty

State = TypeVar("State")

# The current run is a context variable, so that it reaches our operator through a user's decorator.
ACTIVE: ContextVar[Run | None] = ContextVar("run", default=None)


class Encoding(NamedTuple):
    """An `Encoding` says what the numbers in a row stand for. It is set when the run is made."""

    # How to make DEAP individuals, and which variables are integers.
    species: Species = Species()
    # The columns whose whole numbers stand for options in no order.
    unordered: Sequence[int] = ()
    # How far below 0 each constraint can usefully go: an equality has only its tolerance.
    room: Array = np.array(np.inf)
    # Returns the same designs, with each variable that does not matter at its lower bound.
    reset_inactive: Callable[[Array], Array] = np.asarray
    # Whether a design gives other values each time that it is evaluated.
    noisy: bool = False


class Request(NamedTuple):
    """A `Request` informs the operators that choose what is worth evaluating.

    The search sets it before they breed.
    """

    # How many designs are wanted at once.
    wanted: int = 0
    # The designs that are being evaluated.
    pending: Array = no_rows()
    # The latest designs whose evaluation failed.
    failed: Array = no_rows()
    # Returns the values of the cheap constraints.
    precheck: Callable[[Array], Array] | None = None
    # Moves designs so that they pass the precheck, and returns those that then do.
    repair_for_precheck: Callable[[Run, Array], Array] | None = None
    # Whether no new design is left, so that only measuring again is of use.
    only_repeats: bool = False


class Run:
    """A `Run` holds the state of one run. Inside `with Run(...)`, all our operators use it.

    Args:
        low: The lower bound of each variable.
        up: The upper bound of each variable.
        pop_size: The population size.
        ngen: The number of generations, which is the paper's g_max.
        max_evals: The limit on evaluations. It is infinite if there is none.
        seed: The seed of `rng`. By default one is drawn from the `random` module, so that
            `random.seed` repeats the run.

    Attributes:
        rng: The numpy generator from which operators draw.
        generation: The number of the current generation.
        progress: The share of the budget that is spent, which is the paper's t / g_max.
        feasible: The feasible archive.
        infeasible: The infeasible archive.
        memory: A dict of arrays for what your operator learns. Keep that here, so that a toolbox
            can be reused and a checkpoint is whole.

    Example:
        >>> from cmboa_deap.operators import Run, sample_uniform
        >>> with Run([0, 0], [1, 10], pop_size=20, seed=1) as run:
        ...     population = sample_uniform(run.pop_size)
        >>> len(population)
        20
    """

    # If the run keeps a lineage, this has the births of the generation that is being bred.
    births: Births | None = None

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
        # These are set when the run is made.
        self.low: Array = np.asarray(low, dtype=float)
        self.up: Array = np.asarray(up, dtype=float)
        self.pop_size = pop_size
        self.encoding = Encoding()
        self.seed = random.getrandbits(32) if seed is None else seed
        # Returns recent readings that are partial or out of bounds. They train the models, but
        # enter no archive.
        self.training_only_readings: Callable[[], Population] = empty

        # The budget sets these.
        self.ngen = ngen
        self.max_evals = max_evals
        self.stops_at_ngen = False  # otherwise the run merely plans for `ngen` generations

        # The loop sets these, between calls of the operators.
        self.generation = 0
        self.progress = 0.0
        self.request = Request()
        self.feasible = self.infeasible = empty()

        # The operators change these.
        self.rng = np.random.default_rng(self.seed)
        self.memory: dict[str, Array] = {}
        self.states: dict[str, Any] = {}  # what our own operators learn: see `state`

        self._tokens: list[Token[Run | None]] = []

    def __enter__(self) -> Run:
        self._tokens.append(ACTIVE.set(self))
        return self

    def __exit__(self, *exception: object) -> None:
        ACTIVE.reset(self._tokens.pop())

    def state(self, kind: type[State]) -> State:
        """Return this run's one instance of a dataclass, which is made on first use.

        A checkpoint stores the instance under the names of the class and of its fields, so those
        names are part of the checkpoint's format.

        Args:
            kind: A dataclass whose fields have defaults, and hold arrays, numbers or None.

        Returns:
            The same instance at every call.

        Example:
            >>> from dataclasses import dataclass
            >>> from cmboa_deap.operators import Run
            >>> @dataclass
            ... class Calls:
            ...     count: int = 0
            >>> run = Run()
            >>> run.state(Calls).count += 1
            >>> run.state(Calls).count
            1
        """
        stored = self.states.get(kind.__name__)
        if isinstance(stored, kind):
            return stored
        values = {}
        if stored:
            # A checkpoint brings the fields back without their class. Some may since have gone.
            names = {field.name for field in fields(kind)}  # type: ignore[arg-type]
            values = {name: value for name, value in vars(stored).items() if name in names}
        state = kind(**values)
        self.states[kind.__name__] = state
        return state

    def children(self, x: Array, *parents: Population | Array, move: str = "") -> Population:
        """Make children, and say which rows they were made from, for `result.lineage`.

        Args:
            x: The children's designs, one in each row.
            *parents: For each role, such as the parent and the donor, the members in that role: a
                `Population` or its `x`, with a row for each child.
            move: A name for this way of making children, if your operator has several.

        Returns:
            The children, not yet evaluated. Join those of several moves with `+`.

        Example:
            >>> import numpy as np
            >>> from cmboa_deap.operators import ArrayOperator, Population
            >>> @ArrayOperator
            ... def halfway(run, pool):
            ...     mates = pool[::-1]
            ...     return run.children((pool.x + mates.x) / 2, pool, mates)
            >>> halfway(Population(np.array([[0.0], [1.0]]))).x.tolist()
            [[0.5], [0.5]]
        """
        designs = []
        shape = x.shape
        for role in parents:
            if isinstance(role, Population):
                role = role.x
            if getattr(role, "shape", None) != shape:
                raise ValueError(
                    f"run.children needs parents such as pool[rows], of the children's shape "
                    f"{shape}, and not a {type(role).__name__} of the shape {np.shape(role)}"
                )
            designs.append(role)
        if self.births is None:
            return Population(x)
        return Population(x, notes={BIRTH: self.births.add(len(x), designs, move)})

    @cached_property
    def width(self) -> Array:
        """This is the range of each variable, `up - low`. It needs finite bounds."""
        width = self.up - self.low
        if not np.isfinite(width).all():
            raise ValueError("this operator needs bounds: call it inside `with Run(low, up):`")
        return width

    @cached_property
    def _nonzero_width(self) -> Array:
        return np.where(self.width > 0, self.width, 1.0)

    def to_unit(self, x: Array) -> Array:
        """Scale designs to the unit box.

        Args:
            x: The designs, one in each row.

        Returns:
            Each variable as a share of its range: 0 at its lower bound, and 1 at its upper bound.

        Example:
            >>> import numpy as np
            >>> from cmboa_deap.operators import Run
            >>> Run([0, 10], [4, 20]).to_unit(np.array([[1.0, 15.0]])).tolist()
            [[0.25, 0.5]]
        """
        return (x - self.low) / self._nonzero_width

    def from_unit(self, shares: Array) -> Array:
        """Scale points of the unit box to designs. This undoes `to_unit`.

        Args:
            shares: Each variable as a share of its range, with one point in each row.

        Returns:
            The designs.

        Example:
            >>> import numpy as np
            >>> from cmboa_deap.operators import Run
            >>> Run([0, 10], [4, 20]).from_unit(np.array([[0.25, 0.5]])).tolist()
            [[1.0, 15.0]]
        """
        return self.low + shares * self.width

    def indices(self, below: int | Array, shape: int | tuple[int, ...]) -> Array:
        """Draw uniform random indices from `rng`.

        Args:
            below: The indices are from 0 to `below - 1`. An array gives a limit for each column.
            shape: The shape of the result.

        Returns:
            An array of integers, which may repeat.

        Example:
            >>> from cmboa_deap.operators import Run
            >>> Run(seed=1).indices(10, (2, 3)).shape
            (2, 3)
        """
        return indices(self.rng, below, shape)
