"""`Problem` is a function, with the schema that says what its numbers mean."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Generic, TypeVar

import numpy as np

from .formulas import Derived
from .named import NamedSchema
from .on_arrays import ArraySchema, checked_box, read_bounds
from .outputs import Array, Layout, checked_layout
from .readings import Readings
from .schema import Schema
from .scipy_constraints import Constrained, as_list
from .true_front import GivenFront, checked_front, is_lone_point

T = TypeVar("T")


class _OfSchema(Generic[T]):
    """An attribute of a problem that is its schema's attribute of the same name."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, problem: Problem | None, owner: type | None = None) -> T:
        if problem is None:
            return self  # type: ignore[return-value]
        try:
            return getattr(problem.schema, self._name)
        except AttributeError:
            return getattr(problem, f"_early_{self._name}")

    def __set__(self, problem: Problem, value: T) -> None:
        if not hasattr(problem, "schema"):  # A subclass may set it before it calls our __init__.
            setattr(problem, f"_early_{self._name}", value)
            return
        problem.schema = copy.copy(problem.schema)  # A copy of the problem may share it.
        setattr(problem.schema, self._name, value)


class Problem:
    """Objectives to optimise over a box, with inequalities g <= 0 and equalities h = 0.

    `Problem.named` describes a problem by names instead.

    Args:
        function: It takes a design `x`, and returns `f`, or `(f, g)`, or with equalities
            `(f, g, h)`. It may be None if you evaluate through `Optimizer.ask` and `tell`.
        bounds: A (low, up) pair for each variable, or SciPy's `Bounds`.
        n_obj: The number of objectives.
        n_ineq: The number of inequalities.
        n_eq: The number of equalities.
        vectorized: Whether the function takes and returns arrays with a row for each design.
        maximize: One flag for all objectives, or one for each.
        integrality: Whether variables are whole numbers: one flag for all, or one for each.
        constraints: SciPy's `LinearConstraint` and `NonlinearConstraint`, which are added.
        eq_tolerance: An equality holds when |h| is at most this.
        name: A name for plots and folders.
        variable_names: By default x1, x2 and so on.
        objective_names: By default f1, f2 and so on.
        constraint_names: The inequalities, and then the equalities.
        pareto_front: The true front, for plots and scores: its rows, a file of them, or a function
            that gives them. Dominated rows are left out. The optimiser never reads it.
        precheck: It takes a design and returns cheap constraints, which are <= 0 if they pass. A
            design that fails one is never evaluated.
        noisy: Whether a design gives other values each time. `plus` and `thrifty` then measure
            some designs again, and report estimates.

    Attributes:
        low, up: The bounds, as arrays.
        n_var: The number of variables.

    Example:
        >>> import cmboa_deap as cmboa
        >>> def function(x):
        ...     return (x[0], 1 - x[0] + x[1]), 0.2 - x[0]
        >>> cmboa.Problem(function, [(0, 1), (0, 1)], n_obj=2, n_ineq=1)
        <Problem: n_var=2, n_obj=2, n_ineq=1, n_eq=0>
    """

    schema: Schema
    low = _OfSchema[Array]()
    up = _OfSchema[Array]()
    n_var = _OfSchema[int]()
    integrality = _OfSchema[Array]()
    maximize = _OfSchema[Array]()
    layout = _OfSchema[Layout]()
    eq_tolerance = _OfSchema[float]()
    variable_names = _OfSchema[tuple[str, ...]]()
    objective_names = _OfSchema[tuple[str, ...]]()
    constraint_names = _OfSchema[tuple[str, ...]]()

    def __init__(
        self,
        function: Callable[[Array], Any] | None,
        bounds: Any,
        n_obj: int,
        n_ineq: int = 0,
        n_eq: int = 0,
        *,
        vectorized: bool = False,
        maximize: bool | Sequence[bool] | None = None,
        integrality: bool | Sequence[bool] | None = None,
        constraints: Any = None,
        eq_tolerance: float = 1e-4,
        name: str | None = None,
        variable_names: Sequence[str] | None = None,
        objective_names: Sequence[str] | None = None,
        constraint_names: Sequence[str] | None = None,
        pareto_front: GivenFront = None,
        precheck: Callable[[Any], Any] | None = None,
        noisy: bool = False,
    ) -> None:
        for argument, given in (("function", function), ("precheck", precheck)):
            if given is not None and not callable(given):
                raise TypeError(f"{argument} must be callable, not {type(given).__name__}")
        if not isinstance(noisy, bool | np.bool_):
            raise ValueError(f"noisy must be true or false, not {noisy!r:.80}: its size is learnt")

        layout = checked_layout(n_obj, n_ineq, n_eq)
        scipys = [] if constraints is None else as_list(constraints)
        if scipys:
            if function is None:
                raise ValueError("constraints= needs a function; tell() takes their values instead")
            low, up = read_bounds(bounds)
            # Bad bounds are refused before a constraint is called at their centre.
            checked_box(low, up, np.array(False), [f"x{i + 1}" for i in range(len(low))])
            function = Constrained(function, layout, vectorized, scipys, (low + up) / 2)
            layout = function.layout
        self.schema = ArraySchema(
            bounds,
            layout,
            maximize=maximize,
            integrality=integrality,
            eq_tolerance=eq_tolerance,
            variable_names=variable_names,
            objective_names=objective_names,
            constraint_names=constraint_names,
        )
        self.function: Any = function
        self.precheck = precheck
        self.vectorized = bool(vectorized)
        self.noisy = bool(noisy)
        self.name = None if name is None else str(name)
        self._front = checked_front(pareto_front, self.schema)
        self._given_front = pareto_front

    @classmethod
    def named(
        cls,
        function: Callable[[dict[str, Any]], Any] | None,
        variables: Mapping[str, Any],
        objectives: Mapping[str, str],
        limits: Mapping[str, tuple[float | None, float | None]] | None = None,
        *,
        precheck: Callable[[dict[str, Any]], Any] | None = None,
        eq_tolerance: float = 1e-4,
        name: str | None = None,
        pareto_front: GivenFront = None,
        noisy: bool = False,
    ) -> Problem:
        """Describe a problem whose function takes a dict of variables and returns one of outputs.

        Args:
            function: It takes a design and returns its outputs. Outputs that are no objective and
                have no limit are kept with the design. It may be None, for `Optimizer`.
            variables: For each name, a pair (low, up), a `Real`, an `Integer` or a `Choice`.
            objectives: For each output that is an objective, "min" or "max".
            limits: For each output that has limits, (low, up). None is no limit, and two equal
                ends are an equality.
            precheck: As for `Problem`, but it takes a dict.
            eq_tolerance: As for `Problem`.
            name: As for `Problem`.
            pareto_front: As for `Problem`.
            noisy: As for `Problem`.

        Returns:
            The problem.

        Example:
            >>> import cmboa_deap as cmboa
            >>> def beam(design):
            ...     return {"mass": design["depth"], "sag": 1 / design["depth"] ** 3}
            >>> objectives = {"mass": "min", "sag": "min"}
            >>> cmboa.Problem.named(beam, {"depth": (1, 4)}, objectives, {"sag": (None, 0.5)})
            <Problem: n_var=1, n_obj=2, n_ineq=1, n_eq=0>
        """
        schema = NamedSchema(variables, objectives, limits, eq_tolerance)
        problem = cls(
            function,  # type: ignore[arg-type]
            np.column_stack((schema.low, schema.up)),
            *schema.layout,
            name=name,
            precheck=precheck,
            noisy=noisy,
        )
        problem.schema = schema
        return with_front(problem, pareto_front)

    def __repr__(self) -> str:
        sizes = f"n_var={self.n_var}, n_obj={self.n_obj}, n_ineq={self.n_ineq}, n_eq={self.n_eq}"
        return f"<Problem {self.name}: {sizes}>" if self.name else f"<Problem: {sizes}>"

    @property
    def n_obj(self) -> int:
        """The number of objectives."""
        return self.schema.layout.n_obj

    @property
    def n_ineq(self) -> int:
        """The number of inequalities."""
        return self.schema.layout.n_ineq

    @property
    def n_eq(self) -> int:
        """The number of equalities."""
        return self.schema.layout.n_eq

    def evaluate(self, x: Any) -> tuple[Array, Array]:
        """Call the function on some designs.

        Args:
            x: One design or several.

        Returns:
            `(F, G)`, with a row for each design. G has the inequalities, and then
            |h| - `eq_tolerance` for each equality.

        Example:
            >>> import cmboa_deap as cmboa
            >>> F, G = cmboa.problems.get("constr").evaluate([0.5, 2.0])
            >>> F.tolist()
            [[0.5, 6.0]]
        """
        codes = self.schema.encode(x, "x")
        f, g, h = self.layout.split(evaluator_of(self)(codes).values)
        return f.copy(), np.hstack((g, np.abs(h) - self.eq_tolerance))

    def pareto_front(self) -> Array | None:
        """Give the true front.

        Returns:
            A row for each point, in your own signs, or None if the front is not known.

        Example:
            >>> import cmboa_deap as cmboa
            >>> cmboa.problems.get("cf1").pareto_front().shape
            (21, 2)
        """
        if callable(self._front):
            self._front = checked_front(self._front(), self.schema)
        if self._front is None:
            return None
        return np.array(self._front, float)


def with_front(problem: Problem, pareto_front: GivenFront) -> Problem:
    """Return a copy of the problem that has this true front."""
    changed = copy.copy(problem)
    changed._front = checked_front(pareto_front, problem.schema)
    changed._given_front = pareto_front
    return changed


def has_front(problem: Problem) -> bool:
    """Return whether the problem has a true front, without working it out."""
    return problem._front is not None


def scaling_front(problem: Problem) -> Array | None:
    """Return the true front if it can scale the objectives, which a lone point cannot."""
    front = problem.pareto_front()
    return None if front is None or is_lone_point(front) else front


def evaluator_of(problem: Problem) -> Callable[[Array], Readings]:
    """Return the problem's function, as one from rows of codes to readings."""
    if problem.function is None:
        raise ValueError("this problem has no function: use Optimizer.ask and tell")
    return problem.schema.evaluator(problem.function, problem.vectorized)


def describe(problem: Problem) -> dict[str, Any]:
    """Return the problem without its functions, in a form that JSON can hold."""
    description = {"name": problem.name, **problem.schema.describe()}
    if problem.noisy:
        description["noisy"] = True
    return description


def restored(description: dict[str, Any], pareto_front: Array | None = None) -> Problem:
    """Return the problem that `describe` has described. It has no function."""
    if "variables" not in description:
        return Problem(None, **description, pareto_front=pareto_front)
    arguments = dict(description)
    del arguments["order"]
    formulas = arguments.pop("formulas", {})
    constants = arguments.pop("constants", {})
    units = arguments.pop("units", {})
    problem = Problem.named(None, **arguments, pareto_front=pareto_front)
    problem.schema.derived = Derived(formulas, constants)
    problem.schema.units = units
    return problem
