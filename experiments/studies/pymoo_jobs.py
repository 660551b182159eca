"""This module lets pymoo's algorithms compete in a study."""

from __future__ import annotations

import copy
import importlib
import inspect
import math
import pkgutil
import re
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
    # Papers write NSGA-II where pymoo has NSGA2.
    wanted = re.sub(r"-?(I+)$", lambda match: str(len(match[1])), name.strip().upper())
    wanted = re.sub(r"[-/ ]", "", wanted).casefold()
    modules = [module.name for module in pkgutil.iter_modules(package.__path__)]
    classes = {}
    # The module of that name comes first, since some of the others are slow to import.
    for module_name in sorted(modules, key=lambda module: module != wanted):
        try:
            module = importlib.import_module(f"{package.__name__}.{module_name}")
        except Exception as error:  # It needs a package that is not installed.
            if wanted.startswith(module_name):
                raise ValueError(f"pymoo cannot load {name}: {error}") from error
            continue
        for member_name, member in inspect.getmembers(module, inspect.isclass):
            if member.__module__ == module.__name__ and hasattr(member, "has_next"):
                classes[member_name] = member
        if wanted in map(str.casefold, classes):
            break
    return classes[choice("algorithm of pymoo's", wanted, classes)]


def make_pymoo(kind: Any, parameters: dict[str, Any], problem: Problem, pop_size: int) -> Any:
    """Return an algorithm of the class `kind`, with the study's population size.

    One that needs reference directions gets the largest of Das and Dennis's sets that fits.
    """
    # A class hands the keywords that it does not know on to its bases.
    accepted = [name for base in kind.__mro__[:-1] for name in inspect.signature(base).parameters]
    given = known_keys(f"parameter of {kind.__name__}", parameters, accepted)
    arguments = {
        key: np.array(value) if type(value) is list else value for key, value in given.items()
    }
    own = inspect.signature(kind).parameters
    for key in given.keys() & own.keys():
        if type(own[key].default).__module__.startswith("pymoo") and isinstance(given[key], str):
            raise ValueError(
                f"{key} takes an object of pymoo's. Make the algorithm in a Python file, and name "
                'it as in pymoo = "mine.py:algorithm"'
            )
    if "ref_dirs" not in own:
        arguments["pop_size"] = pop_size
    elif "ref_dirs" not in arguments:
        arguments["ref_dirs"] = _directions(problem.n_obj, pop_size)
    try:
        return kind(**arguments)
    except Exception as error:  # pymoo refuses with any kind of exception.
        raise ValueError(f"pymoo cannot make {kind.__name__}: {error}") from error


def _directions(n_obj: int, pop_size: int) -> Array:
    from pymoo.util.ref_dirs import get_reference_directions

    fitting = [n for n in range(1, pop_size) if math.comb(n + n_obj - 1, n) <= pop_size]
    return get_reference_directions("das-dennis", n_obj, n_partitions=max(fitting, default=1))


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
        mating = getattr(self.algorithm, "mating", None)
        operators = {
            kind: _operator_text(getattr(mating, kind))
            for kind in ("crossover", "mutation")
            if hasattr(mating, kind)
        }
        return {
            "pymoo": type(self.algorithm).__name__,
            "version": version("pymoo"),
            "pop_size": str(getattr(self.algorithm, "pop_size", "none")),
            **operators,
            "digest of its parameters": parameters_digest(self.algorithm)[:8],
        }

    def users_algorithm(self) -> list[Any]:
        return [self.algorithm]

    def _set_up(self, meter: Meter, seed: int) -> Any:
        """Return a copy of the algorithm that is ready to run."""
        from pymoo.termination.max_eval import MaximumFunctionCallTermination

        class ByMeter(MaximumFunctionCallTermination):  # type: ignore[misc]
            def _update(self, algorithm: Any) -> float:
                return meter.n_evals / meter.max_evals

        algorithm = copy.deepcopy(self.algorithm)
        algorithm.termination = ByMeter(meter.max_evals)
        algorithm.setup(_for_pymoo(meter), seed=seed, verbose=False)
        return algorithm

    def solve(self, seed: int) -> RunRecord:
        meter = self.new_meter()
        start_time = time.perf_counter()
        algorithm = self._set_up(meter, seed)
        stages = {}
        n_selected = 0
        with suppress(BudgetSpent), np.errstate(all="ignore"):
            while algorithm.has_next():
                algorithm.next()
                n_selected = meter.n_evals
                stage = SNAPSHOT_SHARES.searchsorted(meter.n_evals / meter.max_evals, "right")
                if stage not in stages:
                    stages[stage] = (meter.n_evals, _designs_of(algorithm))
        seconds = time.perf_counter() - start_time
        # pymoo never selects from a generation that is cut off, but that has been paid for.
        final = meter.designs_after(n_selected)
        if stages:
            final = np.vstack((_designs_of(algorithm), final))
        record = meter.record(final, self.n_scored, list(stages.values()))
        record.seconds = seconds
        return record


def _operator_text(operator: Any) -> str:
    """Return an operator of pymoo's with its numbers, as in "SBX(prob=0.9, eta=15)"."""
    # pymoo wraps a parameter that can be tuned in an object with a `value`.
    values = {
        key: getattr(item, "value", item) for key, item in getattr(operator, "__dict__", {}).items()
    }
    numbers = [f"{key}={value:g}" for key, value in values.items() if type(value) in (int, float)]
    return f"{type(operator).__name__}({', '.join(numbers)})"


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
            f, g, h = problem.layout.split(meter.evaluate(np.asarray(x, float)))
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
