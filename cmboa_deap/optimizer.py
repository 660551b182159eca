"""`Optimizer` is a run for those who do the evaluations themselves."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from deap.base import Toolbox
from numpy.typing import ArrayLike

from .arguments import new_setup
from .inputs.telling import added_readings, discarded_ids, told_readings
from .io.files import PathLike
from .io.locks import sole_writer
from .problems import Problem
from .problems.checks import whole_number
from .results.assembly import result_of
from .results.messages import Remarks
from .results.result import Result
from .search.budget import LIMITS, Budget
from .search.search import Search
from .search.status import OPEN
from .storage import checkpoint
from .storage.store import Store, StoreOptions
from .toolbox_checks import toolbox_for

# A call waits this many seconds for the call of another process that shares its record.
WRITER_TIMEOUT = 10.0


class Optimizer:
    """A run whose evaluations are yours to do: `ask`, evaluate and `tell`, until it is `done`.

    Args:
        problem: The problem. It needs no function.
        preset: As for `minimize`, and so are the next ten.
        toolbox: Your own operators, in place of a preset.
        max_evals: The most evaluations.
        ngen: The number of generations after the first.
        max_time: The seconds from now after which the run stops.
        patience: Stop after this many generations in which neither archive makes progress.
        pop_size: The most designs that the front holds.
        seed: The random seed. The same seed gives the same run.
        x0: Designs to ask for first.
        known: Designs with their values.
        keep_history: List every evaluation in `result().history`.
        record: A SQLite file. Each call is in it when it returns, and a call that cannot be
            written raises `OSError` and has no effect. The same line opens the run again, and
            several optimizers, in one process or more, may share one record.

    Example:
        >>> import cmboa_deap as cmboa
        >>> problem = cmboa.problems.get("tnk")
        >>> optimizer = cmboa.Optimizer(problem, max_evals=50, seed=1)
        >>> while not optimizer.done:
        ...     x = optimizer.ask()
        ...     optimizer.tell(x, *problem.evaluate(x))
        >>> optimizer.result().n_evals
        50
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
        self._remarks = Remarks()
        setup = new_setup(
            problem,
            toolbox_for(problem, preset, toolbox),
            Budget(max_evals, ngen, max_time, patience),
            self._remarks,
            pop_size=pop_size,
            seed=seed,
            x0=x0,
            known=known,
            keep_history=keep_history,
            has_record=record is not None,
        )
        # Any evaluation may reach the front when another is discarded.
        setup = replace(setup, keeps_every_row=True)
        self._store: Store | None = None
        if record is None:
            self._search = Search.start(setup, self._remarks.notice)
        else:
            self._store = Store(StoreOptions(record), setup, self._remarks)
            with self._store.locked(WRITER_TIMEOUT):
                self._search = self._store.open()

    @property
    def done(self) -> bool:
        """Whether the run has stopped."""
        return self._current_search().done

    def ask(self, n: int | None = None) -> Any:
        """Get designs to evaluate.

        Args:
            n: How many designs that no earlier `ask` has given. They are bred now if need be, and
                there are fewer only if the budget has no more. Without `n`, they are all that wait
                for values, whether or not they were given before.

        Returns:
            An array with a row for each design, or for a named problem a list of dicts.

        Example:
            >>> import cmboa_deap as cmboa
            >>> cmboa.Optimizer(cmboa.problems.get("tnk"), seed=1).ask(3).shape
            (3, 2)
        """
        n = None if n is None else whole_number("n", n, 0)
        with self._locked_and_committed() as search:
            search.advance()  # An operator may have raised when it was last tried.
            if n is not None:
                ids = search.ask(0 if search.done else n)
            elif search.done:
                raise RuntimeError("the run is done: see result()")
            else:
                search.ask()
                ids = search.waiting()
        return search.history.schema.for_user(search.history.get("x", ids))

    def tell(self, x: Any, f: Any, g: ArrayLike | None = None, h: ArrayLike | None = None) -> None:
        """Report the values of any of the designs that were asked for, in any order.

        Args:
            x: The designs. They may be rounded a little.
            f: The objectives, with NaN for a failure. For a named problem, it is a dict of outputs
                for each design, or None for one that failed.
            g: The inequalities. Without `h`, it may be the G of `Problem.evaluate`, but that hides
                the signs by which `plus` steers equalities.
            h: The equalities.

        Returns:
            None.

        Example:
            >>> import cmboa_deap as cmboa
            >>> problem = cmboa.Problem.named(None, {"dose": (0, 1)}, {"cost": "min"})
            >>> optimizer = cmboa.Optimizer(problem, seed=1)
            >>> optimizer.tell(optimizer.ask(2), [{"cost": 3.5}, None])
            >>> optimizer.result().n_evals, optimizer.result().n_failed
            (2, 1)
        """
        with self._locked_and_committed() as search:
            if search.done and not len(search.history.ids(*OPEN)):
                raise RuntimeError("the run is done: see result(). add() still takes readings")
            search.tell(*told_readings(search.history, x, f, g, h))
            search.advance()

    def add(self, x: Any, f: Any, g: ArrayLike | None = None, h: ArrayLike | None = None) -> None:
        """Report designs that were not asked for, or were measured again.

        They count in the budget, and are taken even past it. The front shows the median of a
        design's readings, or on a noisy problem an estimate.

        Args:
            x: The designs.
            f: As for `tell`.
            g: As for `tell`.
            h: As for `tell`.

        Returns:
            None.

        Example:
            >>> import cmboa_deap as cmboa
            >>> problem = cmboa.Problem.named(None, {"dose": (0, 1)}, {"cost": "min"})
            >>> optimizer = cmboa.Optimizer(problem, seed=1)
            >>> optimizer.add({"dose": 0.5}, {"cost": 3.5})
            >>> optimizer.result().rows()
            [{'dose': 0.5, 'cost': 3.5}]
        """
        with self._locked_and_committed() as search:
            search.add(added_readings(search.history.schema, x, f, g, h))
            search.advance()

    def discard(self, rows: Any) -> None:
        """Give up designs that are out, which frees their budget, or strike out readings.

        A reading that is struck out stays in the record, marked, and counts for no front or model.

        Args:
            rows: A row with outputs means that reading. A design alone means the request for it if
                it is out, and otherwise all its readings.

        Returns:
            None.

        Example:
            >>> import cmboa_deap as cmboa
            >>> problem = cmboa.Problem.named(None, {"dose": (0, 1)}, {"cost": "min"})
            >>> optimizer = cmboa.Optimizer(problem, seed=1)
            >>> optimizer.add([{"dose": 0.5}, {"dose": 0.9}], [{"cost": 3.5}, {"cost": 0.04}])
            >>> optimizer.discard({"dose": 0.9})
            >>> optimizer.result().rows()
            [{'dose': 0.5, 'cost': 3.5}]
        """
        with self._locked_and_committed() as search:
            search.discard(discarded_ids(search.history, rows))
            search.advance()

    def result(self) -> Result:
        """Get the best that is known so far. It can be called at any time.

        Returns:
            The result.

        Example:
            >>> import cmboa_deap as cmboa
            >>> cmboa.Optimizer(cmboa.problems.get("tnk"), seed=1).result().status
            'running'
        """
        return result_of(self._current_search().summary(), self._remarks)

    def save(self, path: PathLike) -> None:
        """Write a checkpoint. It can be called at any time, also between `ask` and `tell`.

        Args:
            path: The file.

        Returns:
            None.

        Example:
            >>> import cmboa_deap as cmboa
            >>> cmboa.Optimizer(cmboa.problems.get("tnk"), seed=1).save("tnk.ckpt")
        """
        search = self._current_search()
        store = self._store or Store(StoreOptions(), search.setup, self._remarks)
        with sole_writer(path) as real_path:
            store.write_checkpoint(real_path, search)

    @classmethod
    def load(
        cls, path: PathLike, problem: Problem | None = None, *, toolbox: Toolbox | None = None
    ) -> Optimizer:
        """Continue from a checkpoint.

        Args:
            path: The file.
            problem: The problem, which is needed only for its precheck or its true front. Its
                function is taken on trust, even if it has changed.
            toolbox: The toolbox, if the run had one of your own.

        Returns:
            An optimizer that stands where the saved one stood.

        Example:
            >>> import cmboa_deap as cmboa
            >>> cmboa.Optimizer(cmboa.problems.get("tnk"), seed=7).save("tnk.ckpt")
            >>> cmboa.Optimizer.load("tnk.ckpt").result().seed
            7
        """
        saved = checkpoint.read(Path(path), problem)
        stored_problem, settings = saved.question
        optimizer = cls.__new__(cls)
        optimizer._remarks = Remarks()
        problem = stored_problem if problem is None else problem
        setup = new_setup(
            problem,
            toolbox_for(problem, settings["preset"] if toolbox is None else None, toolbox),
            Budget(*(settings[name] for name in LIMITS)),
            optimizer._remarks,
            pop_size=settings["pop_size"],
            seed=None,
            keep_history=settings["keep_history"],
        )
        setup = replace(setup, keeps_every_row=True)
        optimizer._store = Store(StoreOptions(checkpoint=path), setup, optimizer._remarks)
        trusts_function = problem.function is not None
        optimizer._search = optimizer._store.load_checkpoint(saved, trusts_function=trusts_function)
        return optimizer

    def _current_search(self) -> Search:
        """Return the search, after loading it again if another has changed the record."""
        if self._store is not None and self._store.is_behind():
            self._remarks.sentences.clear()
            self._search = self._store.load()
        return self._search

    @contextmanager
    def _locked_and_committed(self) -> Iterator[Search]:
        """Yield the search for one call, and then write its changes to the record, if any."""
        store = self._store
        if store is None or store.record is None:
            yield self._search
            return
        with store.locked(WRITER_TIMEOUT):
            search = self._current_search()
            try:
                yield search
            finally:  # If an operator raises, the readings are kept all the same.
                store.commit(search)
