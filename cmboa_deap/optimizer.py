"""`Optimizer`: the run, for those who do the evaluations themselves."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from deap.base import Toolbox
from numpy.typing import ArrayLike

from .arguments import new_search
from .core import checkpoint
from .core.budget import Budget
from .files.storage import PathLike, sole_writer
from .inputs.telling import matching_rows, told_values
from .operators.population import empty
from .problems import Problem
from .problems.checks import whole_number
from .results.result import Result
from .toolboxes import toolbox_for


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
        known: Any = None,
        keep_history: bool = False,
    ) -> None:
        self._search = new_search(
            problem,
            toolbox_for(problem, preset, toolbox),
            Budget(max_evals, ngen, max_time, patience),
            pop_size=pop_size,
            seed=seed,
            x0=x0,
            known=known,
            keep_history=keep_history,
        )

    @property
    def done(self) -> bool:
        """Whether the run has stopped."""
        return self._search.done

    def ask(self, n: int | None = None) -> Any:
        """Designs to evaluate: a row each, or for a named problem a dict each.

        Without `n`, they are all that wait for values. With `n`, they are that many which no
        earlier `ask(n)` gave, bred now if need be: fewer, or none, only if the budget has no more.
        """
        search = self._search
        if n is None:
            x = search.waiting().x
            if self.done:
                raise RuntimeError("the run is done: see result()")
        else:
            n = whole_number("n", n, 0)
            x = search.hand_out(0 if self.done else n).x
        return x if search.problem.form is None else search.problem.form.designs(x)

    def tell(self, x: Any, f: Any, g: ArrayLike | None = None, h: ArrayLike | None = None) -> None:
        """Report values for any of the designs asked, in any order. NaN marks a failure.

        `f`, `g` and `h` are as the problem's function returns them. Without `h`, `g` may be as
        `Problem.evaluate` returns it, which hides the signs that `plus` steers equalities by. For a
        named problem, `f` is a dict of outputs for each design, or None for one that failed.
        """
        problem, waiting = self._search.problem, self._search.waiting()
        if not len(waiting.x):
            raise RuntimeError("the run is done: see result()")
        rows, points = matching_rows(problem, waiting.x, x)
        values = told_values(problem, points, f, g, h)
        self._search.accept(waiting.tickets[rows], values, x=points)

    def result(self) -> Result:
        """The best that is known so far. It can be called at any time."""
        return self._search.result()

    def save(self, path: PathLike) -> None:
        """Write a checkpoint, at any time: between `ask` and `tell` too."""
        with sole_writer(path) as locked:
            self._search.save(locked)

    @classmethod
    def load(
        cls, path: PathLike, problem: Problem | None = None, *, toolbox: Toolbox | None = None
    ) -> Optimizer:
        """Continue from a checkpoint. A run that had its own `toolbox` needs it again.

        The function of a `problem` that is given is taken on trust, even if it has changed.
        """
        saved = checkpoint.read(Path(path), problem)
        if problem is not None and problem.function is not None:
            saved.state.latest = empty()  # the user vouches for this function
        names = "max_evals", "ngen", "max_time", "patience", "pop_size", "keep_history"
        optimizer = cls(
            saved.problem if problem is None else problem,
            preset=saved.settings["preset"] if toolbox is None else None,
            toolbox=toolbox,
            **{name: saved.settings[name] for name in names},
        )
        optimizer._search.resume(saved, seed_given=False)
        return optimizer
