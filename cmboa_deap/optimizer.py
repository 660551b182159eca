"""`Optimizer`: the run, for those who do the evaluations themselves."""

from __future__ import annotations

import time
from pathlib import Path
from typing import Any

from deap.base import Toolbox
from numpy.typing import ArrayLike

from .arguments import new_search
from .campaign import Campaign
from .core import revising
from .core.budget import Budget
from .history.evaluations import BRED, PENDING
from .inputs.telling import added_readings, discarded_ids, told_readings
from .io.files import PathLike
from .io.locks import sole_writer
from .problems import Problem
from .problems.checks import whole_number
from .results.result import Result
from .storage import checkpoint
from .storage.fingerprints import fingerprint
from .toolbox import toolbox_for


class Optimizer:
    """A run whose evaluations are yours to do: `ask`, evaluate, `tell`, until `done`.

    The arguments are those of `minimize`. With a `record`, each call is in that file when it
    returns, and the same line opens the run again.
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
        record: PathLike | None = None,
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
        self._search.keeps_all = (
            True  # any evaluation may reach the front when another is discarded
        )
        self._campaign = Campaign(
            self._search, problem.function, record, seed_given=seed is not None
        )
        with self._campaign.held():
            self._campaign.open()

    @property
    def done(self) -> bool:
        """Whether the run has stopped."""
        return self._search.done

    def ask(self, n: int | None = None) -> Any:
        """Designs to evaluate: a row each, or for a named problem a dict each.

        Without `n`, they are all that wait for values. With `n`, they are that many which no
        earlier `ask(n)` gave, bred now if need be: fewer, or none, only if the budget has no more.
        """
        search, n = self._search, None if n is None else whole_number("n", n, 0)
        with self._campaign.step():
            search.advance()  # an operator may have raised when it was last tried
            if n is not None:
                x = search.hand_out(0 if self.done else n).x
            elif self.done:
                raise RuntimeError("the run is done: see result()")
            else:
                ids, x = search.waiting()
                search.evaluations.ask(ids)
        return x if search.problem.form is None else search.problem.form.designs(x)

    def tell(self, x: Any, f: Any, g: ArrayLike | None = None, h: ArrayLike | None = None) -> None:
        """Report values for any of the designs asked, in any order. NaN marks a failure.

        `f`, `g` and `h` are as the problem's function returns them. Without `h`, `g` may be as
        `Problem.evaluate` returns it, which hides the signs that `plus` steers equalities by. For a
        named problem, `f` is a dict of outputs for each design, or None for one that failed.
        """
        search = self._search
        with self._campaign.step():
            if self.done and not len(search.evaluations.ids(BRED, PENDING)):
                raise RuntimeError("the run is done: see result(). add() still takes readings")
            revising.tell(search, *told_readings(search.evaluations, x, f, g, h))
            search.advance()

    def add(self, x: Any, f: Any, g: ArrayLike | None = None, h: ArrayLike | None = None) -> None:
        """As `tell`, for designs that were not asked for, or were measured again.

        They count in the budget, and are taken even past it. The front shows the median of a
        design's readings, or on a noisy problem an estimate.
        """
        with self._campaign.step():
            revising.add(self._search, added_readings(self._search.problem, x, f, g, h))
            self._search.advance()

    def discard(self, rows: Any) -> None:
        """Give up designs that are out, which frees their budget, or strike out evaluations.

        A design alone means all its readings, and a row with outputs means that reading. It stays
        in the record, marked, and counts for no front or model.
        """
        with self._campaign.step():
            revising.discard(self._search, discarded_ids(self._search.evaluations, rows))
            self._search.advance()

    def result(self) -> Result:
        """The best that is known so far. It can be called at any time."""
        return self._search.result()

    def save(self, path: PathLike) -> None:
        """Write a checkpoint, at any time: between `ask` and `tell` too."""
        with sole_writer(path) as locked:
            checkpoint.write(locked, self._search)

    @classmethod
    def load(
        cls, path: PathLike, problem: Problem | None = None, *, toolbox: Toolbox | None = None
    ) -> Optimizer:
        """Continue from a checkpoint. A run that had its own `toolbox` needs it again.

        The function of a `problem` that is given is taken on trust, even if it has changed.
        """
        saved = checkpoint.read(Path(path), problem)
        if problem is not None and problem.function is not None:
            evaluations = saved.state.evaluations
            evaluations.function, evaluations.trusted_until = (
                fingerprint(problem.function),
                time.time(),
            )
        names = "max_evals", "ngen", "max_time", "patience", "pop_size", "keep_history"
        optimizer = cls(
            saved.problem if problem is None else problem,
            preset=saved.settings["preset"] if toolbox is None else None,
            toolbox=toolbox,
            **{name: saved.settings[name] for name in names},
        )
        Campaign(optimizer._search, checkpoint=path, seed_given=False).go_on_from(saved)
        return optimizer
