"""This module lets pymoo's algorithms compete in a study."""

from __future__ import annotations

import copy
import importlib
import inspect
import math
import pkgutil
import time
from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

import numpy as np

from ...operators.kernels.arrays import Array
from ...operators.population import NO_CONSTRAINT, NO_OBJECTIVE
from ...problems import Problem
from ...problems.checks import choice, known_keys, optional
from .description import parameters_digest
from .external import MeteredJob
from .jobs import SNAPSHOT_SHARES, RunRecord
from .meter import BudgetSpent, Meter


def is_pymoo_algorithm(thing: Any) -> bool:
    """Return whether `thing` is an algorithm of pymoo's, without importing pymoo."""
    bases = [f"{base.__module__}.{base.__name__}" for base in type(thing).__mro__]
    return "pymoo.core.algorithm.Algorithm" in bases


def pymoo_class(name: str) -> Any:
    """Return the class of one of pymoo's multi-objective algorithms, by a name like "NSGA2"."""
    package = optional("pymoo.algorithms.moo", "an algorithm of pymoo's", "pymoo")
    wanted = name.strip().casefold()
    modules = [module.name for module in pkgutil.iter_modules(package.__path__)]
    classes = {}
    # The module of that name comes first, since some of the others are slow to import.
    for module_name in sorted(modules, key=lambda module: module != wanted):
        with suppress(Exception):  # It needs a package that is not installed.
            module = importlib.import_module(f"{package.__name__}.{module_name}")
            for member_name, member in inspect.getmembers(module, inspect.isclass):
                if member.__module__ == module.__name__ and hasattr(member, "has_next"):
                    classes[member_name] = member
        if wanted in map(str.casefold, classes):
            break
    return classes[choice("algorithm of pymoo's", name, classes)]


def make_pymoo(kind: Any, parameters: dict[str, Any], problem: Problem, pop_size: int) -> Any:
    """Return an algorithm of the class `kind`, with the study's population size.

    One that needs reference directions gets the largest of Das and Dennis's sets that fits.
    """
    accepted = inspect.signature(kind).parameters
    parameters = known_keys(f"parameter of {kind.__name__}", parameters, accepted)
    if "ref_dirs" not in accepted:
        return kind(pop_size=pop_size, **parameters)

    from pymoo.util.ref_dirs import get_reference_directions

    n_obj = problem.n_obj
    fitting = [n for n in range(1, pop_size) if math.comb(n + n_obj - 1, n) <= pop_size]
    lattice = get_reference_directions("das-dennis", n_obj, n_partitions=max(fitting, default=1))
    directions = np.array(parameters.pop("ref_dirs", lattice))
    return kind(ref_dirs=directions, **parameters)


@dataclass
class PymooJob(MeteredJob):
    """A `PymooJob` runs a copy of a pymoo algorithm. It is checked when it is made."""

    algorithm: Any

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.algorithm.problem is not None:
            raise ValueError("this pymoo algorithm has been set up for a problem: give a new one")
        try:
            self._set_up(self.new_meter(), seed=0)
        except Exception as error:  # pymoo refuses with any kind of exception.
            raise ValueError(f"pymoo cannot run it on this problem: {error}") from error

    def settings(self) -> dict[str, Any]:
        return {
            "pymoo": type(self.algorithm).__name__,
            "version": version("pymoo"),
            "pop_size": str(getattr(self.algorithm, "pop_size", "none")),
            "digest of its parameters": parameters_digest(self.algorithm)[:8],
        }

    def users_algorithm(self) -> list[Any]:
        return [self.algorithm]

    def _set_up(self, meter: Meter, seed: int) -> Any:
        """Return a copy of the algorithm that is ready to run."""
        from pymoo.termination.max_eval import MaximumFunctionCallTermination

        algorithm = copy.deepcopy(self.algorithm)
        algorithm.termination = MaximumFunctionCallTermination(meter.max_evals)
        algorithm.setup(_for_pymoo(meter), seed=seed, verbose=False)
        return algorithm

    def solve(self, seed: int) -> RunRecord:
        meter = self.new_meter()
        start_time = time.perf_counter()
        algorithm = self._set_up(meter, seed)
        stages = {}
        # A last generation that does not fit in the budget is lost, as pymoo never selects from it.
        with suppress(BudgetSpent), np.errstate(all="ignore"):
            while algorithm.has_next():
                algorithm.next()
                stage = SNAPSHOT_SHARES.searchsorted(meter.n_evals / meter.max_evals, "right")
                if stage not in stages:
                    stages[stage] = (meter.n_evals, _designs_of(algorithm))
        seconds = time.perf_counter() - start_time
        final = _designs_of(algorithm) if stages else None
        record = meter.record(final, n_free=self.n_scored, stages=list(stages.values()))
        record.seconds = seconds
        return record


def _designs_of(algorithm: Any) -> Array:
    """Return a pymoo algorithm's population, and its optimum, which may be an archive."""
    groups = [group for group in (algorithm.opt, algorithm.pop) if group is not None and len(group)]
    return np.vstack([group.get("X") for group in groups]).astype(float)


def _for_pymoo(meter: Meter) -> Any:
    """Return the meter's problem as pymoo takes it: minimised, on codes, and with no NaN."""
    from pymoo.core.problem import Problem as PymooProblem

    problem = meter.problem

    class Metered(PymooProblem):  # type: ignore[misc]
        def _evaluate(self, x: Array, out: dict[str, Any], *_: Any, **__: Any) -> None:
            f, g, h = problem.layout.split(meter.evaluate(np.asarray(x, float)).values)
            f = problem.schema.flipped(f)
            g = np.hstack((g, np.abs(h) - problem.eq_tolerance))
            has_values = np.isfinite(f).all(axis=1, keepdims=True)
            is_violating = (g > 0).any(axis=1, keepdims=True)
            g = np.where(has_values | is_violating, g, NO_CONSTRAINT)
            out["F"] = np.where(has_values, f, NO_OBJECTIVE)
            if g.size:
                out["G"] = np.nan_to_num(g, nan=NO_CONSTRAINT, posinf=NO_CONSTRAINT)

    return Metered(
        n_var=problem.n_var,
        n_obj=problem.n_obj,
        n_ieq_constr=problem.n_ineq + problem.n_eq,
        xl=problem.low,
        xu=problem.up,
    )
