"""A `Trial` calls an operator on a case, in a new run, as the loop would."""

from __future__ import annotations

from collections.abc import Callable
from copy import deepcopy
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from deap.base import Toolbox

from ..evaluation.copying import Copier, Copy
from ..operators import ArrayOperator, Population, Run
from ..operators.kernels.arrays import Array
from ..operators.population import empty
from ..operators.slots import call_slot
from ..toolbox import new_run
from .cases import Case, front_of_size

# The size of the front by which the capacity of an archive is measured.
N_PROBES = 260
# A plain function cannot read the population size, and so has one capacity for all.
_ANY_SIZE = 0


class Call(NamedTuple):
    """One call of a slot.

    Attributes:
        given: The populations that the operator was given, as they were before the call.
        returned: The population that it returned, or both archives.
        memory: What `run.memory` held after the call.
        has_changed_input: Whether it wrote into those populations, the archives or the bounds.
    """

    given: list[Population]
    returned: list[Population]
    memory: dict[str, Any]
    has_changed_input: bool


class Subject:
    """A `Subject` is the operator under test. Only copies of it are ever called."""

    def __init__(self, operator: Callable[..., Any], slot: str) -> None:
        registered = partial(operator)
        while isinstance(registered.func, partial):
            inner = registered.func
            keywords = inner.keywords | registered.keywords
            registered = partial(inner.func, *inner.args, *registered.args, **keywords)
        self.slot = slot
        self.function = registered.func
        self.is_on_arrays = isinstance(self.function, ArrayOperator)
        if isinstance(self.function, ArrayOperator):
            self.function.check(registered.keywords)
        toolbox = Toolbox()
        setattr(toolbox, slot, registered)
        self.new_toolbox = Copier(toolbox).copy
        # This copy serves every case, and so gathers any state that the operator keeps.
        self.used_toolbox = self.new_toolbox()
        self._capacities: dict[tuple[int, int], int] = {}

    def calls(self, copy: Copy[Toolbox], case: Case) -> list[Call]:
        """Make the case's calls in a new run: one, or one for each generation of offspring."""
        with copy as toolbox:
            return self._calls(toolbox, case)

    def _calls(self, toolbox: Toolbox, case: Case) -> list[Call]:
        run = new_run(case.problem, pop_size=case.pop_size, seed=case.seed)
        run.low = run.low.copy()
        run.up = run.up.copy()
        run.progress = case.progress
        run.generation = case.generation
        arguments = deepcopy(case.arguments)
        if self.slot != "update_archives":
            run.feasible = deepcopy(arguments.get("feasible") or arguments.get("pool") or empty())
            run.infeasible = deepcopy(arguments.get("infeasible") or empty())
            return [self._call(toolbox, run, *arguments.values())]
        calls = []
        for offspring in arguments.values():
            calls.append(self._call(toolbox, run, offspring, run.feasible, run.infeasible))
            run.feasible, run.infeasible = (
                Population(archive.x.copy(), archive.f.copy(), archive.g.copy())
                for archive in calls[-1].returned
            )
            run.generation += 1
        return calls

    def capacity(self, case: Case) -> int:
        """Return how many designs of a large front the feasible archive holds."""
        key = (case.pop_size if self.is_on_arrays else _ANY_SIZE, case.problem.n_obj)
        if key not in self._capacities:
            front = front_of_size(case.problem, N_PROBES, seed=0)
            probe = Case(case.problem, case.pop_size, 0.0, 0, {"offspring": front})
            (call,) = self.calls(self.new_toolbox(), probe)
            self._capacities[key] = len(call.returned[0])
        return self._capacities[key]

    def _call(self, toolbox: Toolbox, run: Run, *arguments: Any) -> Call:
        populations = [argument for argument in arguments if isinstance(argument, Population)]
        given = deepcopy(populations)
        inputs = [*arrays_in([*populations, run.feasible, run.infeasible]), run.low, run.up]
        before = deepcopy(inputs)
        with np.errstate(all="ignore"):  # A NaN is a broken rule, and needs no warning as well.
            answer = call_slot(toolbox, self.slot, run, *arguments)
        returned = [answer]
        wanted = "a Population"
        if self.slot == "update_archives":
            returned = list(answer) if isinstance(answer, tuple | list) else [answer]
            wanted = "two Populations"
        n_wanted = 2 if self.slot == "update_archives" else 1
        if len(returned) != n_wanted or not all(isinstance(part, Population) for part in returned):
            raise TypeError(f"it must return {wanted}, and not {answer!r:.100}")
        has_changed_input = not are_equal(before, inputs) or not are_equal(
            arrays_in(given), arrays_in(populations)
        )
        return Call(given, returned, dict(run.memory), has_changed_input)


class Trial:
    """A trial holds the calls that the rules ask for, and makes each of them once."""

    def __init__(self, subject: Subject, case: Case) -> None:
        self.subject = subject
        self.case = case

    @cached_property
    def calls(self) -> list[Call]:
        return self.subject.calls(self.subject.new_toolbox(), self.case)

    def gives_the_same(self, toolbox: Copy[Toolbox]) -> bool:
        """Return whether the operator in this toolbox returns the same as in the trial."""
        pairs = zip(self.calls, self.subject.calls(toolbox, self.case))
        return all(are_equal(arrays_in(a.returned), arrays_in(b.returned)) for a, b in pairs)


def arrays_in(populations: list[Population]) -> list[Array]:
    return [getattr(population, part) for population in populations for part in "xfg"]


def are_equal(first: list[Array], second: list[Array]) -> bool:
    return all(np.array_equal(a, b, equal_nan=True) for a, b in zip(first, second))
