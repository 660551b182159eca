"""`Result` is what a run has found."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from deap.tools import Logbook
from numpy.typing import ArrayLike

from ..io.csv_writing import write_csv
from ..io.files import PathLike
from ..operators.kernels.arrays import Array
from ..operators.kernels.hypervolume import hypervolume, hypervolume_ratios
from ..operators.kernels.pareto import scaled, usual_rows
from ..operators.population import Population
from ..problems import Problem
from ..problems.checks import whole_number
from ..problems.labels import in_order
from ..problems.outputs import Row
from ..problems.problem import scaling_front
from ..search.history import Samples
from ..search.lineage import Frame
from .design import Design, DesignTable, OneDesign, without_unnamed_outputs
from .explaining import progress
from .explaining.explanation import Explanation, explained
from .explaining.observations import Observations, observed
from .lineage import LazyLineage, Lineage
from .result_file import read_result, write_result
from .tables import design_of, front_among

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# The models of a page get this many seconds, if its result has not been explained.
PAGE_SECONDS = 1


@dataclass(kw_only=True, eq=False, repr=False)
class Result:
    """The feasible non-dominated designs that a run has found, sorted by the first objective.

    Attributes:
        x: The variables, with a row for each design. It has no rows if nothing is feasible.
        f: The objectives, in your own signs.
        g: The constraints, which are <= 0.
        f_stderr: If `f` and `g` are estimates, the standard errors of `f`. Otherwise it is None.
        status: One word that says why the run has stopped.
        message: The same in full sentences, with anything that you should know.
        n_evals: The number of evaluations.
        n_failed: How many of those failed.
        least_infeasible: If nothing is feasible, `(x, f, g)` of the nearest miss.
        history: `(x, f, g)` of every evaluation, if the run had `keep_history` or a record.
        logbook: DEAP's `Logbook`, with the counts of each generation, and any `stats`.
        settings: The arguments of the run. `settings["operators"]` says what each slot held.
        problem: The problem that was solved.

    Example:
        >>> import cmboa_deap as cmboa
        >>> result = cmboa.minimize(cmboa.problems.get("tnk"), max_evals=500, seed=1)
        >>> result.success, result.status, result.n_evals
        (True, 'max_evals', 500)
    """

    x: Array
    f: Array
    g: Array
    status: str
    message: str
    n_evals: int
    n_failed: int
    least_infeasible: OneDesign | None
    history: Design | None
    logbook: Logbook
    settings: dict[str, Any]
    problem: Problem
    f_stderr: Array | None = None
    # The count of evaluations and the front's objectives, at some earlier times.
    _snapshots: list[tuple[int, Array]] = field(default_factory=list)
    _rows: list[Row] = field(default_factory=list)
    _history_rows: list[Row] = field(default_factory=list)
    # The designs that came with their values, if there is a history.
    _known: DesignTable | None = None
    # The constraints of the first evaluations, which show their typical sizes.
    _first_g: Array | None = None
    # Some readings, by which a study can later tell whether the function has changed.
    _samples: Samples | None = None
    _explanation: Explanation | None = None
    _archives: tuple[Population, Population] | None = None
    _lineage: LazyLineage | None = None

    def __repr__(self) -> str:
        return f"<Result of {self.preset}, seed {self.seed}: {self.message}>"

    @property
    def success(self) -> bool:
        """Whether there is a feasible design."""
        return len(self.x) > 0

    @property
    def preset(self) -> str:
        """The preset that the toolbox started from. `settings` lists its operators."""
        return self.settings["preset"]

    @property
    def seed(self) -> int:
        """The seed, which was given or drawn."""
        return self.settings["seed"]

    @cached_property
    def archives(self) -> tuple[Design, Design] | None:
        """The feasible and the infeasible archive, each as `(x, f, g)` in your own terms.

        They are as the last complete generation has left them, and are yours to keep. A result
        that an earlier release has saved has None.
        """
        if self._archives is None:
            return None
        feasible, infeasible = self._archives
        return design_of(self.problem.schema, feasible), design_of(self.problem.schema, infeasible)

    @cached_property
    def lineage(self) -> Lineage | None:
        """The `generation`, `operator`, `parents` and `kept` of each row of the `history`.

        It is None if there is no history.
        """
        return None if self._lineage is None else self._lineage.lineage()

    def front_at(self, n_evals: int) -> Design:
        """Find the front as it was earlier in the run. The run needs `keep_history` or a record.

        Args:
            n_evals: How many of the first rows of the history to look at.

        Returns:
            `(x, f, g)` of the feasible non-dominated designs among those, by the first objective.
            No archive limits their number, and under noise they are readings and not estimates.

        Example:
            >>> import cmboa_deap as cmboa
            >>> problem = cmboa.problems.get("tnk")
            >>> result = cmboa.minimize(problem, max_evals=500, seed=1, keep_history=True)
            >>> len(result.front_at(100).x) < len(result.front_at(500).x)
            True
        """
        history = self._required_history("front_at")
        n_evals = whole_number("n_evals", n_evals, 0)
        return front_among(self.problem.schema, Design(*(part[:n_evals] for part in history)))

    def hypervolume(self) -> float:
        """Measure the front by the volume that it dominates.

        Returns:
            The ratio to the true front's volume. If that is not known, it is the volume with the
            front's own range as [0, 1], which cannot be compared with another run's.

        Example:
            >>> import cmboa_deap as cmboa
            >>> result = cmboa.minimize(cmboa.problems.get("constr"), ngen=20, seed=1)
            >>> 0.9 < result.hypervolume() <= 1
            True
        """
        return self._hypervolumes([self.f])[0]

    def pick(self, weights: ArrayLike | Mapping[str, float] | None = None) -> OneDesign:
        """Choose one design of the front. The objectives are first scaled to the front's range.

        Args:
            weights: One for each objective, in order or by name. Without weights it is the knee,
                which bulges furthest towards the ideal point. If nothing bulges, it is the design
                whose worst objective is best.

        Returns:
            The design. It unpacks as `x, f, g`, and can also be read by name.

        Example:
            >>> import cmboa_deap as cmboa
            >>> result = cmboa.minimize(cmboa.problems.get("tnk"), max_evals=500, seed=1)
            >>> bool(result.pick({"f1": 1, "f2": 0})["f1"] == result.f[:, 0].min())
            True
        """
        if not self.success:
            raise ValueError(f"there is no design to pick. {self.message}")
        return self._front_table().one(self.problem.schema, self._pick(weights))

    def rows(self, history: bool = False) -> list[Row]:
        """List the designs by name.

        Args:
            history: Whether to list every evaluation, and not only the front.

        Returns:
            A dict for each design, with its variables and its outputs.

        Example:
            >>> import cmboa_deap as cmboa
            >>> result = cmboa.minimize(cmboa.problems.get("tnk"), max_evals=500, seed=1)
            >>> list(result.rows()[0])
            ['x1', 'x2', 'f1', 'f2', 'g1', 'g2']
        """
        table = self._history_table() if history else self._front_table()
        if table is None:
            raise ValueError("there is no history: run with keep_history=True")
        return table.whole_rows(self.problem.schema)

    def explain(self) -> Explanation:
        """Say whether the front still gains, what holds it back, and which variables matter.

        The run needs `keep_history` or a record.

        Returns:
            An explanation. It prints as a few sentences, and has their figures as attributes.

        Example:
            >>> import cmboa_deap as cmboa
            >>> problem = cmboa.problems.get("constr")
            >>> result = cmboa.minimize(problem, max_evals=60, seed=1, keep_history=True)
            >>> list(result.explain().binding)
            ['g1', 'g2']
        """
        if self.history is None:
            raise ValueError(
                "there is no history to explain: run with keep_history=True or a record"
            )
        return self._explained(np.inf)

    def plot(self, path: PathLike | None = None, *, ax: Axes | None = None) -> Axes:
        """Draw the front, over the true one if that is known.

        Args:
            path: A file to save the picture in.
            ax: The axes to draw on. With neither this nor a path, pyplot makes a figure.

        Returns:
            The matplotlib axes.

        Example:
            >>> import cmboa_deap as cmboa
            >>> result = cmboa.minimize(cmboa.problems.get("tnk"), max_evals=500, seed=1)
            >>> result.plot("front.png").get_xlabel()
            'f1'
        """
        from . import plotting

        problem = self.problem
        with plotting.canvas(path, ax, problem.n_obj) as axes:
            plotting.draw_fronts(axes, problem, {self.preset: self.f}, problem.pareto_front())
            if self.f_stderr is not None and problem.n_obj == 2:
                plotting.draw_errors(axes, self.f[self._usual()], self.f_stderr[self._usual()])
            axes.set_title(self._title())
        return axes

    def plot_convergence(self, path: PathLike | None = None, *, ax: Axes | None = None) -> Axes:
        """Draw the hypervolume, or the best value of a single objective, against evaluations.

        Args:
            path: As for `plot`.
            ax: As for `plot`.

        Returns:
            The matplotlib axes.

        Example:
            >>> import cmboa_deap as cmboa
            >>> result = cmboa.minimize(cmboa.problems.get("tnk"), max_evals=500, seed=1)
            >>> result.plot_convergence("convergence.png").get_ylabel()
            'hypervolume ratio'
        """
        from . import plotting

        evals, fronts = zip(*self._snapshots)
        if self.problem.n_obj == 1:
            best = np.max if self.problem.maximize[0] else np.min
            values = [best(f) if len(f) else np.nan for f in fronts]
            label = f"best {self.problem.objective_names[0]}"
        else:
            values = self._hypervolumes(list(fronts))
            label = "hypervolume ratio"
            if scaling_front(self.problem) is None:
                label = "hypervolume, in the final front's range"
        with plotting.canvas(path, ax) as axes:
            axes.plot(evals, values, color=plotting.COLOURS[0], marker="o", markevery=[-1])
            axes.set(xlabel="evaluations", ylabel=plotting.escape_math(label), title=self._title())
        return axes

    def plot_operators(self, path: PathLike | None = None) -> Figure:
        """Draw each operator's share of the children and of those kept, and the archives' sizes.

        The run needs `keep_history` or a record.

        Args:
            path: A file to save the picture in. Without one, pyplot makes the figure.

        Returns:
            The matplotlib figure. Its three `axes` share the generations.

        Example:
            >>> import cmboa_deap as cmboa
            >>> problem = cmboa.problems.get("tnk")
            >>> result = cmboa.minimize(problem, ngen=5, seed=1, keep_history=True)
            >>> result.plot_operators("operators.png").axes[-1].get_xlabel()
            'generation'
        """
        from .operators_plot import plot_operators

        lineage, frames = self._required_lineage("plot_operators")
        return plot_operators(lineage, frames, self._title(), path)

    def animate(self, path: PathLike) -> None:
        """Write a GIF of both archives and the children, generation by generation.

        The run needs `keep_history` or a record. Of a long run, it shows up to 129 generations.

        Args:
            path: The file, which ends in `.gif`.

        Returns:
            None.

        Example:
            >>> import cmboa_deap as cmboa
            >>> problem = cmboa.problems.get("tnk")
            >>> cmboa.minimize(problem, ngen=2, seed=1, keep_history=True).animate("run.gif")
        """
        from .animation import write_animation

        lineage, frames = self._required_lineage("animate")
        history = self._required_history("animate")
        write_animation(Path(path), self.problem, history, lineage, frames, self._subject())

    def explore(self, path: PathLike) -> None:
        """Write one HTML page, which works offline, on which to filter the front and choose.

        Args:
            path: The page's file.

        Returns:
            None.

        Example:
            >>> import cmboa_deap as cmboa
            >>> result = cmboa.minimize(cmboa.problems.get("tnk"), max_evals=500, seed=1)
            >>> result.explore("front.html")
        """
        from .page import write_page

        write_page(Path(path), self, self._explanation or self._explained(PAGE_SECONDS))

    def to_csv(self, path: PathLike, *, history: bool = False) -> None:
        """Write `rows()` as a table: the variables, the objectives, and then the other outputs.

        Args:
            path: The CSV file.
            history: Whether to write every evaluation, and not only the front.

        Returns:
            None.

        Example:
            >>> import cmboa_deap as cmboa
            >>> from pathlib import Path
            >>> result = cmboa.minimize(cmboa.problems.get("tnk"), max_evals=500, seed=1)
            >>> result.to_csv("front.csv")
            >>> Path("front.csv").read_text().splitlines()[0]
            'x1,x2,f1,f2,g1,g2'
        """
        schema = self.problem.schema
        rows = self.rows(history)
        if not history:
            rows = without_unnamed_outputs(self.problem, rows)
        header = rows[0] if rows else dict.fromkeys((*schema.variable_names, *schema.needed()))
        write_csv(Path(path), [header, *(row.values() for row in rows)])

    def save(self, path: PathLike) -> None:
        """Write everything but the problem's functions to one file.

        Args:
            path: The file, which usually ends in `.cmboa`.

        Returns:
            None.

        Example:
            >>> import cmboa_deap as cmboa
            >>> result = cmboa.minimize(cmboa.problems.get("tnk"), max_evals=500, seed=1)
            >>> result.save("tnk.cmboa")
        """
        write_result(Path(path), self)

    @classmethod
    def load(cls, path: PathLike) -> Result:
        """Read what `save` has written, in this release or an earlier one.

        Args:
            path: The file.

        Returns:
            The result. Its problem has no function.

        Example:
            >>> import cmboa_deap as cmboa
            >>> cmboa.minimize(cmboa.problems.get("tnk"), max_evals=500, seed=1).save("tnk.cmboa")
            >>> cmboa.Result.load("tnk.cmboa").n_evals
            500
        """
        return cls(**read_result(Path(path)))

    def _required_history(self, method: str) -> Design:
        if self.history is None:
            raise ValueError(f"{method} needs a history: run with keep_history=True or a record")
        return self.history

    def _required_lineage(self, method: str) -> tuple[Lineage, list[Frame]]:
        self._required_history(method)
        if self.lineage is None or self._lineage is None or not self._lineage.frames:
            raise ValueError(
                f"{method} needs a generation whose lineage is known, and this result has none. "
                "Evaluations that come from a record, or from an earlier release, have no lineage"
            )
        return self.lineage, self._lineage.frames

    def _front_table(self) -> DesignTable:
        return DesignTable(Design(self.x, self.f, self.g), self._rows)

    def _history_table(self) -> DesignTable | None:
        return None if self.history is None else DesignTable(self.history, self._history_rows)

    def _usual(self) -> Array:
        """Return the rows that have no failure code among their objectives."""
        return usual_rows(self.problem.schema.flipped(self.f)).nonzero()[0]

    def _hypervolumes(self, fronts: list[Array]) -> list[float]:
        flipped = self.problem.schema.flipped
        true_front = scaling_front(self.problem)
        fronts = [flipped(f) for f in fronts]
        if true_front is not None:
            return hypervolume_ratios(fronts, flipped(true_front))
        own_front = flipped(self.f[self._usual()])
        return [hypervolume(f, own_front) for f in fronts]

    def _pick(self, weights: Any) -> int:
        """Return the row that `pick` chooses."""
        usual = self._usual()
        f = self.problem.schema.flipped(self.f[usual])
        f = scaled(f, f)
        total = f.sum(axis=1)
        if weights is None:
            best_of_the_ends = total[f.argmin(axis=0)].min()
            bulges = total.min() < best_of_the_ends - 1e-9
            cost = total if bulges else f.max(axis=1)
        else:
            cost = f @ self._checked_weights(weights)
        return int(usual[np.lexsort((total, cost))[0]])

    def _checked_weights(self, weights: Any) -> Array:
        n_obj = self.problem.n_obj
        w = np.asarray(in_order(weights, self.problem.objective_names, "weights"), dtype=float)
        if w.shape != (n_obj,) or not (np.isfinite(w).all() and w.min() >= 0 and w.any()):
            raise ValueError(
                f"weights must be {n_obj} numbers of at least 0, not all 0, not {weights!r}"
            )
        return w

    def _title(self) -> str:
        return f"{self._subject()}, {self.n_evals:,} evaluations"

    def _subject(self) -> str:
        """Return the start of a picture's title."""
        from .plotting import escape_math

        name = self.problem.name
        return f"{escape_math(name)}: {self.preset}" if name else self.preset

    def _explained(self, seconds: float) -> Explanation:
        """Explain the result, with about `seconds` for the models. The page shows the last one."""
        problem = self.problem
        seen = self._observations()
        fronts = [(n, problem.schema.flipped(f)) for n, f in self._snapshots]
        # The snapshots are kept where they are estimates, or where exact fronts would be too large.
        has_exact_fronts = not problem.noisy and problem.n_obj <= progress.MAX_CHEAP_OBJECTIVES
        if seen is not None and has_exact_fronts:
            n_known = 0 if self._known is None else len(self._known.designs.f)
            fronts = progress.fronts_of(seen, n_known)
        first_g = self._first_g
        if first_g is None:  # The result is from a release that did not keep them.
            first_g = self.g if seen is None else seen.g
        front = observed(problem, self.x, self.f, self.g, self._rows)
        self._explanation = explained(problem, front, seen, fronts, first_g, seconds)
        return self._explanation

    def _observations(self) -> Observations | None:
        """Return the known designs, and then every evaluation."""
        tables = filter(None, (self._known, self._history_table()))
        parts = [observed(self.problem, *designs, rows) for designs, rows in tables]
        return Observations(*map(np.vstack, zip(*parts))) if parts else None
