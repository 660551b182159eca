"""What a run found."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from deap.tools import Logbook
from numpy.typing import ArrayLike

from ..io import archives
from ..io.csv_writing import write_csv
from ..io.files import PathLike
from ..operators.kernels.arrays import Array
from ..operators.kernels.hypervolume import hypervolume, hypervolume_ratios
from ..operators.kernels.pareto import scaled, usual_rows
from ..problems import Problem
from ..problems.labels import in_order
from ..problems.outputs import Row
from ..problems.problem import describe, flipped, needed_outputs, restored
from .design import Design, OneDesign, one_of, rows_of, values_array, without_chatter
from .explaining import progress
from .explaining.explanation import Explanation, explained
from .explaining.observations import Observations, observed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LOG_FIELDS = ("gen", "nevals", "evals", "feasible", "failed")
# For the models of a page whose result has not been explained.
PAGE_SECONDS = 1
_PLAIN = ("status", "message", "n_evals", "n_failed", "settings")


def new_logbook(rows: list[dict[str, int]]) -> Logbook:
    logbook = Logbook()
    logbook.header = list(LOG_FIELDS)
    logbook.extend(rows)
    return logbook


@dataclass(kw_only=True, eq=False, repr=False)
class Result:
    """The feasible non-dominated designs, one row each in `x`, `f` and `g`, sorted by `f[:, 0]`.

    With nothing feasible they have no rows, and `least_infeasible` is the nearest miss. `status`
    says in a word why the run stopped, and `message` in full. `history` has every evaluation, if
    the run had `keep_history` or a record. On a noisy problem, `f` and `g` are estimates if
    `f_stderr` has the standard errors of `f`.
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
    _snapshots: list[tuple[int, Array]] = field(default_factory=list)
    _rows: list[Row] = field(default_factory=list)
    _history_rows: list[Row] = field(default_factory=list)
    _probe: Array | None = None
    # With a history: the designs that came with their values, and their rows.
    _known: Design | None = None
    _known_rows: list[Row] = field(default_factory=list)
    # The constraints of the first evaluations, which show their typical sizes.
    _first_g: Array | None = None
    _explanation: Explanation | None = None

    def __repr__(self) -> str:
        return f"<Result of {self.preset}, seed {self.seed}: {self.message}>"

    @property
    def success(self) -> bool:
        """Whether there is a feasible design."""
        return len(self.x) > 0

    @property
    def preset(self) -> str:
        """The preset that the toolbox started from; `settings` lists its operators."""
        return self.settings["preset"]

    @property
    def seed(self) -> int:
        """The seed, given or drawn."""
        return self.settings["seed"]

    def hypervolume(self) -> float:
        """The ratio to the true front's; with none known, the volume in the front's own range."""
        return self._hypervolumes([self.f])[0]

    def _hypervolumes(self, fronts: list[Array]) -> list[float]:
        true = self.problem.pareto_front()
        fronts = [flipped(self.problem, f) for f in fronts]
        if true is None:
            like = flipped(self.problem, self.f[self._usual()])
            return [hypervolume(f, like) for f in fronts]
        return hypervolume_ratios(fronts, flipped(self.problem, true))

    def _usual(self) -> Array:
        """The rows that have no failure code among their objectives."""
        return usual_rows(flipped(self.problem, self.f)).nonzero()[0]

    def pick(self, weights: ArrayLike | Mapping[str, float] | None = None) -> OneDesign:
        """One design of the front: the knee, or the best for one weight per objective.

        It unpacks as `x, f, g`, and `pick()["mass"]` reads it by name.
        Objectives are first scaled to the front's range. The knee bulges furthest towards the
        ideal point; if nothing bulges, it is the design whose worst objective is best.
        """
        if not self.success:
            raise ValueError(f"there is no design to pick. {self.message}")
        return one_of(self.problem, Design(self.x, self.f, self.g), self._rows, self._pick(weights))

    def _pick(self, weights: Any) -> int:
        usual = self._usual()
        f = flipped(self.problem, self.f[usual])
        f = scaled(f, f)
        total = f.sum(axis=1)
        if weights is None:
            bulges = total.min() < total[f.argmin(axis=0)].min() - 1e-9
            cost = total if bulges else f.max(axis=1)
        else:
            w = np.asarray(in_order(weights, self.problem.objective_names, "weights"), dtype=float)
            if w.shape != f.shape[1:] or not (np.isfinite(w).all() and w.min() >= 0 and w.any()):
                wanted = f"{f.shape[1]} numbers of at least 0, not all 0"
                raise ValueError(f"weights must be {wanted}, not {weights!r}")
            cost = f @ w
        return int(usual[np.lexsort((total, cost))[0]])

    def plot(self, path: PathLike | None = None, *, ax: Axes | None = None) -> Axes:
        """Draw the front, over the true one if known: into a file, onto `ax`, or with pyplot."""
        from . import plotting

        with plotting.canvas(path, ax, self.problem.n_obj) as axes:
            plotting.draw_fronts(
                axes, self.problem, {self.preset: self.f}, self.problem.pareto_front()
            )
            if self.f_stderr is not None and self.problem.n_obj == 2:
                plotting.draw_errors(axes, self.f[self._usual()], self.f_stderr[self._usual()])
            axes.set_title(self._title())
        return axes

    def plot_convergence(self, path: PathLike | None = None, *, ax: Axes | None = None) -> Axes:
        """Draw the hypervolume, or the best value of a single objective, against evaluations."""
        from . import plotting

        evals, fronts = zip(*self._snapshots)
        if self.problem.n_obj == 1:
            best = np.max if self.problem.maximize[0] else np.min
            values = [best(f) if len(f) else np.nan for f in fronts]
            label = f"best {self.problem.objective_names[0]}"
        else:
            values = self._hypervolumes(list(fronts))
            known = self.problem.pareto_front() is not None
            label = "hypervolume ratio" if known else "hypervolume, in the final front's range"
        with plotting.canvas(path, ax) as axes:
            axes.plot(evals, values, color=plotting.COLOURS[0], marker="o", markevery=[-1])
            axes.set(xlabel="evaluations", ylabel=plotting.literal(label), title=self._title())
        return axes

    def _title(self) -> str:
        from .plotting import literal

        name = f"{literal(self.problem.name)}: " if self.problem.name else ""
        return f"{name}{self.preset}, {self.n_evals:,} evaluations"

    def rows(self, history: bool = False) -> list[Row]:
        """A dict for each design of the front, or for every evaluation: variables and outputs."""
        if not history:
            return rows_of(self.problem, Design(self.x, self.f, self.g), self._rows)
        if self.history is None:
            raise ValueError("there is no history: run with keep_history=True")
        return rows_of(self.problem, self.history, self._history_rows)

    def to_csv(self, path: PathLike, *, history: bool = False) -> None:
        """Write `rows()`: variables, then objectives, then constraints or the other outputs."""
        problem, rows = self.problem, self.rows(history)
        rows = rows if history else without_chatter(problem, rows)
        names = (
            rows[0] if rows else dict.fromkeys((*problem.variable_names, *needed_outputs(problem)))
        )
        write_csv(Path(path), [names, *(row.values() for row in rows)])

    def explain(self) -> Explanation:
        """Whether the front still gains, what holds it back, and which variables matter."""
        if self.history is None:
            raise ValueError(
                "there is no history to explain: run with keep_history=True or a record"
            )
        return self._explained(np.inf)

    def _explained(self, seconds: float) -> Explanation:
        """With about `seconds` for the models. The page shows the last that was made."""
        problem, seen = self.problem, self._seen()
        fronts = [(n, flipped(problem, f)) for n, f in self._snapshots]
        # The earlier fronts of a noisy problem are estimates, and with many objectives are thinned.
        if (
            seen is not None
            and not problem.noisy
            and problem.n_obj <= progress.MAX_CHEAP_OBJECTIVES
        ):
            fronts = progress.fronts_of(seen, len(self._known.f) if self._known else 0)
        first_g = (self.g if seen is None else seen.g) if self._first_g is None else self._first_g
        front = observed(problem, self.x, self.f, self.g, self._rows)
        self._explanation = explained(problem, front, seen, fronts, first_g, seconds)
        return self._explanation

    def _seen(self) -> Observations | None:
        """The known designs, and then every evaluation."""
        groups = (self._known, self._known_rows), (self.history, self._history_rows)
        parts = [observed(self.problem, *designs, rows) for designs, rows in groups if designs]
        return Observations(*map(np.vstack, zip(*parts))) if parts else None

    def explore(self, path: PathLike) -> None:
        """Write one HTML page, which works offline, on which to filter the front and choose."""
        from .page import write_page

        write_page(Path(path), self, self._explanation or self._explained(PAGE_SECONDS))

    def save(self, path: PathLike) -> None:
        """Write everything but the problem's functions to one file."""
        miss = self.least_infeasible
        header = {name: getattr(self, name) for name in _PLAIN}
        header |= {"problem": describe(self.problem), "log": list(self.logbook)}
        arrays = archives.pack_snapshots(self._snapshots, self.problem.n_obj)
        groups = {"": (self.x, self.f, self.g), "least_infeasible/": miss, "history/": self.history}
        groups["known/"] = self._known
        for group, designs in groups.items():
            arrays |= {group + part: array for part, array in zip("xfg", designs or ())}
        miss_rows = [dict(miss.items())] if miss else []
        header["rows"] = dict(
            zip(groups, (self._rows, miss_rows, self._history_rows, self._known_rows))
        )
        if self.problem.form is not None:  # its x may hold text, and is in its rows
            arrays = {name: a for name, a in arrays.items() if name.split("/")[-1] != "x"}
        more = {"f_stderr": self.f_stderr, "first_g": self._first_g}
        more["true_front"] = self.problem.pareto_front()
        arrays |= {name: array for name, array in more.items() if array is not None}
        archives.write(Path(path), "result", header, arrays)

    @classmethod
    def load(cls, path: PathLike) -> Result:
        """Read what `save` wrote."""
        with archives.read(Path(path), "result") as (header, arrays):
            problem = restored(header["problem"], arrays.get("true_front"))
            rows: dict[str, list[Row]] = defaultdict(list, header.get("rows", {}))

            def designs(group: str) -> Design:
                x = values_array(problem, rows[group]) if problem.form else arrays[f"{group}x"]
                return Design(*map(np.atleast_2d, (x, arrays[f"{group}f"], arrays[f"{group}g"])))

            miss = "least_infeasible/"
            return cls(
                **{name: header[name] for name in _PLAIN},
                **designs("")._asdict(),
                least_infeasible=one_of(problem, designs(miss), rows[miss], 0)
                if f"{miss}f" in arrays
                else None,
                history=designs("history/") if "history/f" in arrays else None,
                logbook=new_logbook(header["log"]),
                problem=problem,
                f_stderr=arrays.get("f_stderr"),
                _snapshots=archives.unpack_snapshots(arrays),
                _rows=rows[""],
                _history_rows=rows["history/"],
                _known=designs("known/") if "known/f" in arrays else None,
                _known_rows=rows["known/"],
                _first_g=arrays.get("first_g"),
            )
