"""The description of an optimisation problem."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .formulas import Derived
from .labels import in_order
from .named import Form, evaluate_named
from .outputs import Array, Headings, Layout, Values
from .scipy_constraints import Constrained, as_list
from .variables import Integer, Real, Variable, code_bounds, is_discrete, step_of


class Problem:
    """Objectives to optimise over a box, with inequalities g <= 0 and equalities h = 0.

    `function(x)` returns `f`, or `(f, g)`, or with equalities `(f, g, h)`. With `vectorized` it
    takes and returns arrays with one row per point. It may be None if you evaluate through
    `Optimizer.ask` and `tell`.

    `bounds` is a (low, up) pair per variable, or SciPy's `Bounds`. `maximize` and `integrality`
    are one flag for all, or one per objective or variable. `constraints` adds SciPy's
    `LinearConstraint` and `NonlinearConstraint`. An equality holds when |h| <= `eq_tolerance`.
    `constraint_names` lists the inequalities first. `pareto_front` is the true front, or a function
    that gives it, for plots and scores; the optimiser never reads it.

    `precheck(x)` returns cheap constraints, <= 0 if they pass. A design that fails one is never
    evaluated. With `noisy`, a design gives other values each time, so `plus` and `thrifty` measure
    some again and report estimates. `Problem.named` describes a problem by names instead.
    """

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
        pareto_front: ArrayLike | Callable[[], ArrayLike] | None = None,
        precheck: Callable[[Any], Any] | None = None,
        noisy: bool = False,
    ) -> None:
        for argument, given in (("function", function), ("precheck", precheck)):
            if given is not None and not callable(given):
                raise TypeError(f"{argument} must be callable, not {type(given).__name__}")
        low, up = _read_bounds(bounds)
        self.n_var = len(low)
        self.variable_names = _names("variable_names", variable_names, _numbered("x", self.n_var))
        self.integrality = _flags("integrality", integrality, self.n_var)
        self.low, self.up = _checked_box(low, up, self.integrality, self.variable_names)

        self.layout = Layout(
            checks.whole_number("n_obj", n_obj, 1, checks.MAX_OBJECTIVES),
            checks.whole_number("n_ineq", n_ineq, 0, checks.MAX_CONSTRAINTS),
            checks.whole_number("n_eq", n_eq, 0, checks.MAX_CONSTRAINTS),
        )
        if constraints is not None and (constraints := as_list(constraints)):
            if function is None:
                raise ValueError("constraints= needs a function; tell() takes their values instead")
            function = Constrained(function, self.layout, vectorized, constraints, (low + up) / 2)
            self.layout = function.layout
        self.n_obj, self.n_ineq, self.n_eq = self.layout
        self.function: Any = function
        self.precheck = precheck
        self.form: Form | None = None
        if not isinstance(noisy, bool | np.bool_):
            raise ValueError(f"noisy must be true or false, not {noisy!r:.80}: its size is learnt")
        self.vectorized, self.noisy = bool(vectorized), bool(noisy)
        self.maximize = _flags("maximize", maximize, self.n_obj)
        self.eq_tolerance = checks.positive_number("eq_tolerance", eq_tolerance, or_zero=True)
        self.name = None if name is None else str(name)
        self.objective_names = _names(
            "objective_names", objective_names, _numbered("f", self.n_obj)
        )
        numbered = _numbered("g", self.n_ineq) + _numbered("h", self.n_eq)
        self.constraint_names = _names("constraint_names", constraint_names, numbered)
        _refuse_repeats(self.variable_names + self.objective_names + self.constraint_names)
        self._front = pareto_front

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
        pareto_front: ArrayLike | Callable[[], ArrayLike] | None = None,
        noisy: bool = False,
    ) -> Problem:
        """A problem whose function takes a dict of variables and returns a dict of outputs.

        Each of `variables` is a pair (low, up), a `Real`, an `Integer` or a `Choice`. `objectives`
        maps outputs to "min" or "max". `limits` maps outputs to (low, up), with None for no limit
        and equal ends for an equality. Every other output is kept with its design.
        """
        form = Form(variables, objectives, limits, eq_tolerance)
        kinds = list(form.variables.values())
        problem = cls(
            function,  # type: ignore[arg-type]
            list(map(code_bounds, kinds)),
            *form.layout,
            maximize=[direction == "max" for direction in form.objectives.values()],
            integrality=list(map(is_discrete, kinds)),
            eq_tolerance=eq_tolerance,
            name=name,
            pareto_front=pareto_front,
            precheck=precheck,
            noisy=noisy,
        )
        # Set afterwards, since here a variable may also be an objective.
        problem.variable_names, problem.objective_names = tuple(variables), tuple(objectives)
        problem.constraint_names, problem.form = tuple(form.constraint_names()), form
        return problem

    def __repr__(self) -> str:
        sizes = f"n_var={self.n_var}, n_obj={self.n_obj}, n_ineq={self.n_ineq}, n_eq={self.n_eq}"
        return f"<Problem {self.name}: {sizes}>" if self.name else f"<Problem: {sizes}>"

    def evaluate(self, x: Any) -> tuple[Array, Array]:
        """`(F, G)` for designs. G has the inequalities, then |h| - `eq_tolerance`."""
        points = as_rows(self, x, "x")
        f, g, h = self.layout.split(raw_values(self, points))
        return f.copy(), np.hstack((g, np.abs(h) - self.eq_tolerance))

    def pareto_front(self) -> Array | None:
        """The true front, one row per point and in your own signs, or None if it is not known."""
        if callable(self._front):
            self._front = self._front()
        return None if self._front is None else np.array(self._front, float).reshape(-1, self.n_obj)


def values_function(problem: Problem) -> Callable[[Array], Values]:
    """From rows of codes to their values. It holds no more than a worker needs."""
    if problem.function is None:
        raise ValueError("this problem has no function: use Optimizer.ask and tell")
    if problem.form is not None:
        return partial(evaluate_named, problem.function, problem.form)
    return partial(_values, problem.function, problem.vectorized, problem.layout, headings(problem))


def raw_values(problem: Problem, x: Array) -> Array:
    """The function's f, g and h side by side. It gets copies, so it may change its argument."""
    return values_function(problem)(x).table


def _values(function: Any, vectorized: bool, layout: Layout, names: Headings, x: Array) -> Values:
    if not len(x):
        return Values(np.empty((0, sum(layout))))
    if vectorized:
        return Values(layout.read(function(x.copy()), len(x), names))
    return Values(np.concatenate([layout.read(function(row.copy()), None, names) for row in x]))


def variables_of(problem: Problem) -> dict[str, Variable]:
    """Each variable's kind, whether or not the problem is a named one."""
    if problem.form is not None:
        return problem.form.variables
    boxes = zip(problem.variable_names, problem.integrality, problem.low, problem.up)
    return {name: (Integer if whole else Real)(low, up) for name, whole, low, up in boxes}


def must_be_whole(problem: Problem) -> Array:
    """Which codes mean nothing otherwise. A reading from between two steps does."""
    return problem.integrality & [not step_of(each) for each in variables_of(problem).values()]


def needed_outputs(problem: Problem) -> list[str]:
    """The objectives, and then the other outputs that a design needs in order to compete."""
    limited = problem.form.limits if problem.form else problem.constraint_names
    return list(dict.fromkeys((*problem.objective_names, *limited)))


def measured(problem: Problem) -> list[str]:
    """The outputs that an evaluation must give."""
    return problem.form.measured() if problem.form else needed_outputs(problem)


def as_rows(problem: Problem, designs: Any, argument: str) -> Array:
    """One design or several, as a row of codes each. Errors name the `argument`."""
    designs = in_order(designs, problem.variable_names, argument)
    try:
        x = np.array(designs, dtype=object if problem.form else float)
    except (TypeError, ValueError):
        raise ValueError(f"{argument} must be rows of numbers, all of one length") from None
    if x.ndim < 2 and (problem.n_var == 1 or x.size in (0, problem.n_var)):
        x = x.reshape(-1, problem.n_var)
    if x.ndim != 2 or x.shape[1] != problem.n_var:
        raise ValueError(f"{argument} must have rows of {problem.n_var} variables, not {x.shape}")
    return problem.form.codes(x, argument) if problem.form else x


def headings(problem: Problem) -> Headings:
    """The names of the objectives, of the inequalities and of the equalities."""
    names = problem.constraint_names
    return problem.objective_names, names[: problem.n_ineq], names[problem.n_ineq :]


def flipped(problem: Problem, f: Array) -> Array:
    """`f` with the maximised objectives negated, which is its own inverse."""
    return np.where(problem.maximize, -f, f) if np.count_nonzero(problem.maximize) else f.copy()


def describe(problem: Problem) -> dict[str, Any]:
    """What `restored` rebuilds `problem` from, without its functions, as JSON can hold it."""
    noise = {"noisy": True} if problem.noisy else {}
    if problem.form is not None:
        # Comparing dicts would overlook a change of order.
        order = [*problem.variable_names, *problem.objective_names, *problem.constraint_names]
        common = {"name": problem.name, "eq_tolerance": problem.eq_tolerance, "order": order}
        return common | problem.form.describe() | noise
    return {
        "name": problem.name,
        **problem.layout._asdict(),
        "bounds": np.column_stack((problem.low, problem.up)).tolist(),
        "maximize": problem.maximize.tolist(),
        "integrality": problem.integrality.tolist(),
        "eq_tolerance": problem.eq_tolerance,
        "variable_names": list(problem.variable_names),
        "objective_names": list(problem.objective_names),
        "constraint_names": list(problem.constraint_names),
        **noise,
    }


def restored(description: dict[str, Any], pareto_front: Array | None = None) -> Problem:
    arguments = {name: value for name, value in description.items() if name != "order"}
    formulas, constants, units = (arguments.pop(k, {}) for k in ("formulas", "constants", "units"))
    make: Any = Problem.named if "variables" in description else Problem
    problem = make(None, **arguments, pareto_front=pareto_front)
    if problem.form is not None:
        problem.form.derived, problem.form.units = Derived(formulas, constants), units
    return problem


def _read_bounds(bounds: Any) -> tuple[Array, Array]:
    try:
        if hasattr(bounds, "lb"):
            bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
        pairs = np.array(bounds, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"bounds must be (low, up) pairs of numbers, not {bounds!r:.80}") from None
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not len(pairs):
        raise ValueError(f"bounds must be one (low, up) pair per variable, not shape {pairs.shape}")
    checks.whole_number("the number of variables", len(pairs), 1, checks.MAX_VARIABLES)
    return pairs[:, 0].copy(), pairs[:, 1].copy()


def _checked_box(
    low: Array, up: Array, whole: Array, names: tuple[str, ...]
) -> tuple[Array, Array]:
    inner_low, inner_up = np.where(whole, np.ceil(low), low), np.where(whole, np.floor(up), up)
    for wrong, cause in (
        (~np.isfinite(low) | ~np.isfinite(up), "must be finite"),
        (np.maximum(np.abs(low), np.abs(up)) > 1e150, "must be finite, and within 1e150"),
        (low > up, "are reversed"),
        (inner_low > inner_up, "hold no whole number"),
    ):
        if wrong.any():
            i = int(wrong.argmax())
            raise ValueError(f"the bounds of {names[i]} {cause}: ({low[i]:g}, {up[i]:g})")
    return inner_low + 0.0, inner_up + 0.0  # adding 0 turns -0.0 into 0.0


def _flags(argument: str, value: Any, n: int) -> Array:
    flags = np.asarray(False if value is None else value)
    if flags.shape not in ((), (n,)) or not all(flag in (0, 1) for flag in flags.ravel().tolist()):
        raise ValueError(f"{argument} must be True, False or {n} such flags, not {value!r:.80}")
    return np.broadcast_to(flags, n).astype(bool)


def _numbered(letter: str, n: int) -> tuple[str, ...]:
    return tuple(f"{letter}{i + 1}" for i in range(n))


def _names(argument: str, given: Sequence[str] | None, default: tuple[str, ...]) -> tuple[str, ...]:
    if given is None:
        return default
    if isinstance(given, set | frozenset):
        raise ValueError(f"{argument} must be a list, since a set has no order")
    names = (given,) if isinstance(given, str) else tuple(given)
    if len(names) != len(default):
        raise ValueError(f"{argument} must have {len(default)} names, not {len(names)}")
    if not all(isinstance(name, str) and name.strip() for name in names):
        raise ValueError(f"{argument} must be text, and not blank: {given!r:.80}")
    return tuple(map(str, names))


def _refuse_repeats(names: tuple[str, ...]) -> None:
    name, count = Counter(name.strip() for name in names).most_common(1)[0]
    if count > 1:
        raise ValueError(f"the name {name!r} is used {count} times; each column needs its own")
