"""The ask/tell core that every way in drives."""

from __future__ import annotations

import secrets
from pathlib import Path
from typing import Any

import numpy as np
from deap.base import Toolbox
from numpy.typing import ArrayLike

from . import checkpoint, loop
from .budget import Budget
from .discrete import Lattice
from .evaluation import evaluating_code
from .fingerprint import fingerprint
from .operators import sample_uniform
from .operators.population import Array, Population, evaluated
from .outcome import result_of
from .presets import new_run, require_problem
from .problems import Problem
from .problems.checks import whole_number
from .result import Result
from .signs import inward
from .state import Batch, State
from .storage import PathLike
from .telling import matching_rows, told_values
from .toolboxes import checked_pop_size, describe_slots, preset_of, toolbox_for
from .warm_start import starting_designs

# A run gives up after this many populations' worth of failures in a row.
FAILED_GENERATIONS = 3


class Optimizer:
    """A run whose evaluations are yours to do: `ask`, evaluate, `tell`, until `done`.

    The arguments are those of `minimize`.
    """

    def __init__(
        self,
        problem: Problem,
        *,
        preset: str | None = None,
        toolbox: Toolbox | None = None,
        max_evals: int | None = None,
        ngen: int | None = None,
        max_time: float | None = None,
        patience: int | None = None,
        pop_size: int = 100,
        seed: int | None = None,
        x0: Any = None,
        keep_history: bool = False,
    ) -> None:
        require_problem(problem)
        self._problem = problem
        self._toolbox = toolbox = toolbox_for(problem, preset, toolbox)
        self._budget = Budget(max_evals, ngen, max_time, patience)
        pop_size = checked_pop_size(pop_size, problem, toolbox)
        seed = secrets.randbits(32) if seed is None else whole_number("seed", seed, 0)
        given = starting_designs(problem, x0)
        checked_pop_size(len(given) or 1, problem, toolbox, "the number of designs in x0")
        self._settings: dict[str, Any] = {
            "preset": preset_of(toolbox),
            "seed": seed,
            "pop_size": pop_size,
            "x0": fingerprint(given)[:16] if len(given) else None,
            "keep_history": bool(keep_history),
            "operators": describe_slots(toolbox),
        }
        self._function = (
            fingerprint(code) if any(code := evaluating_code(problem, toolbox)) else None
        )
        run = new_run(problem, pop_size=pop_size, seed=seed, **self._budget.horizon(pop_size))
        run.species = getattr(toolbox, "species", run.species)
        self._state = State(run, Lattice(problem), history=[] if keep_history else None)
        self._status = "running"
        self._propose(Population(given) + loop.start(toolbox, run, pop_size - len(given)))

    @property
    def done(self) -> bool:
        """Whether the run has stopped."""
        return self._status != "running"

    def ask(self) -> Array:
        """This generation's designs that have no values yet, one row each."""
        if not self.done and self._state.batch is None:
            self._advance()  # an operator raised when it was last tried
        batch = self._state.batch
        if self.done or batch is None:
            raise RuntimeError("the run is done: see result()")
        return batch.children.x[~batch.told]

    def tell(
        self, x: ArrayLike, f: ArrayLike, g: ArrayLike | None = None, h: ArrayLike | None = None
    ) -> None:
        """Report values for any of the designs asked, in any order. NaN marks a failure.

        `f`, `g` and `h` are as the problem's function returns them. Without `h`, `g` may be as
        `Problem.evaluate` returns it, which hides the signs that `plus` steers equalities by.
        """
        batch = self._state.batch
        if batch is None:
            raise RuntimeError("the run is done: see result()")
        rows, points = matching_rows(self._problem, batch, x)
        values = told_values(self._problem, len(rows), f, g, h)
        batch.children.x[rows] = points
        self._accept(rows, values)

    def result(self) -> Result:
        """The best that is known so far. It can be called at any time."""
        settings = self._settings | self._budget.limits()
        return result_of(self._problem, self._state, settings, self._status)

    def save(self, path: PathLike) -> None:
        """Write a checkpoint, at any time: between `ask` and `tell` too."""
        settings = self._settings | self._budget.limits()
        checkpoint.write(Path(path), self._problem, self._function, settings, self._state)

    @classmethod
    def load(
        cls, path: PathLike, problem: Problem | None = None, *, toolbox: Toolbox | None = None
    ) -> Optimizer:
        """Continue from a checkpoint. A run that had its own `toolbox` needs it again."""
        saved = checkpoint.read(Path(path))
        names = "max_evals", "ngen", "max_time", "patience", "pop_size", "keep_history"
        optimizer = cls(
            saved.problem if problem is None else problem,
            preset=saved.settings["preset"] if toolbox is None else None,
            toolbox=toolbox,
            **{name: saved.settings[name] for name in names},
        )
        optimizer._function = optimizer._function or saved.function
        optimizer._resume(saved, seed_given=False)
        return optimizer

    def _resume(self, saved: checkpoint.Saved, *, seed_given: bool) -> None:
        """Take over a saved state, under this optimizer's budget."""
        if not seed_given:
            self._settings["seed"] = saved.settings["seed"]
        self._settings["x0"] = self._settings["x0"] or saved.settings["x0"]
        saved.require_same(self._problem, self._settings | self._budget.limits())
        state = saved.state
        for name in ("species", "ngen", "max_evals"):
            setattr(state.run, name, getattr(self._state.run, name))
        state.failed_in_a_row = 0
        self._state = state
        if state.batch is None:
            self._advance()

    def _accept(self, rows: Array, values: Array) -> None:
        """Take the values of some rows of the batch, and go on if they were the last."""
        batch = self._state.batch
        assert batch is not None
        batch.values[rows], batch.told[rows] = values, True
        if np.count_nonzero(batch.told) == len(batch.told):
            self._end_generation(batch)
            self._advance()
        if not self.done and self._budget.out_of_time():
            self._status = "max_time"

    def _end_generation(self, batch: Batch) -> None:
        state, run, x = self._state, self._state.run, batch.children.x
        offspring = inward(self._problem, x, batch.values)
        offspring.notes = batch.children.notes
        offspring = evaluated(offspring)
        n_failed = len(x) - len(offspring)
        state.n_evals += len(x)
        state.n_failed += n_failed
        state.failed_in_a_row = 0 if len(offspring) else state.failed_in_a_row + n_failed
        state.lattice.remember(x)
        if state.history is not None:
            state.history.append(np.hstack((x, batch.values)))
        run.generation = len(state.log)
        run.progress = self._budget.share(run.generation, state.n_evals)
        loop.survive(self._toolbox, run, offspring)
        state.record(len(x), n_failed)
        state.batch = None
        if self._budget.patience:
            state.stagnation.watch(run.feasible + run.infeasible)

    def _advance(self) -> None:
        """Stop, or breed the next batch."""
        state, run = self._state, self._state.run
        reached = self._budget.reached(run.generation, state.n_evals, state.stagnation.generations)
        if state.failed_in_a_row >= FAILED_GENERATIONS * max(run.pop_size, 10):
            self._status = "failures"
        elif reached or state.lattice.exhausted:
            self._status = reached or "exhausted"
        else:
            run.progress = self._budget.share(run.generation, state.n_evals)
            self._propose(loop.breed(self._toolbox, run))

    def _propose(self, children: Population) -> None:
        """Whatever the operators did, only designs of the problem's space are evaluated."""
        state, problem = self._state, self._problem
        if not len(children) or np.count_nonzero(np.isnan(children.x)):
            made = "NaN in a design" if len(children) else "no designs"
            raise ValueError(f"the toolbox's operators made {made}, in generation {len(state.log)}")
        x = np.minimum(np.maximum(children.x, problem.low), problem.up)
        children = Population(x, notes=children.notes)
        if state.lattice.needed:
            children = state.lattice.fresh(state.run, children)
            if not len(children):
                self._propose(sample_uniform.function(state.run, state.run.pop_size))
                return
        left = (self._budget.max_evals or np.inf) - state.n_evals
        if len(children) > left:
            children = children[: int(left)]
        state.batch = Batch.untold(children, sum(problem.layout))
