"""A study: problems by algorithms by seeds."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from ..core.budget import Budget
from ..io.files import PathLike, require_writable
from ..optimizer import Optimizer
from ..problems.checks import blaming, whole_number
from ..toolbox import checked_pop_size, describe_slots, require_fit, toolbox_for, uses_deap
from .measures.scores import Scores
from .reports.report import Report, write_report
from .reports.study_page import study_caution, study_page
from .studies.jobs import Job
from .studies.runs import run_all
from .studies.study_file import read_algorithms, read_problems, read_study_file

MAX_RUNS = 1_000_000


class Study:
    """Every algorithm on every problem, once for each seed. It is checked whole when it is made.

    `problems` lists names, `Problem`s or tables such as `{"name": "ctp2", "n_var": 10}`, or maps
    labels to them. `algorithms` lists presets, or maps labels to presets, tables of overrides as in
    a study file, toolboxes, or functions that make a toolbox for a problem. The others are tested
    against the first. The seeds are 1 to `runs`, unless `seeds` lists them.
    """

    def __init__(
        self,
        problems: Any,
        algorithms: Any,
        *,
        runs: int | None = None,
        seeds: Sequence[int] | None = None,
        max_evals: int | None = None,
        ngen: int | None = None,
        pop_size: int = 100,
        title: str = "Study",
    ) -> None:
        self.title = str(title)
        self.problems = read_problems(problems, Path())
        read = read_algorithms(algorithms, Path())
        self.seeds = _seeds(runs, seeds)
        n_runs = len(self.problems) * len(read) * len(self.seeds)
        whole_number("the number of runs", n_runs, 1, MAX_RUNS)

        self._jobs: dict[tuple[str, str], Job] = {}
        self._settings: dict[str, dict[str, Any]] = {}
        for label, algorithm in read.items():
            own_budget = algorithm.sizes.keys() & {"max_evals", "ngen"}
            sizes: Any = {} if own_budget else {"max_evals": max_evals, "ngen": ngen}
            sizes |= {"pop_size": pop_size} | algorithm.sizes
            budget = Budget(sizes.get("max_evals"), sizes.get("ngen"), None, None)
            for name, problem in self.problems.items():
                with blaming(f"algorithm {label!r}"):
                    toolbox = toolbox_for(problem, None, algorithm.toolbox(problem))
                    require_fit(problem, toolbox, budget.max_evals)
                    size = checked_pop_size(sizes["pop_size"], problem, toolbox)
                    if uses_deap(toolbox):  # making a run tries those operators
                        Optimizer(problem, toolbox=toolbox, pop_size=size, ngen=1, seed=0)
                limits = {k: int(v) for k, v in budget.limits().items() if v is not None}
                limits["pop_size"] = size
                self._jobs[name, label] = Job(problem, algorithm.toolbox, limits)
                self._settings.setdefault(label, limits | describe_slots(toolbox))

    @classmethod
    def load(cls, path: PathLike) -> Study:
        """The study that a TOML file describes."""
        with blaming(str(path)):
            return cls(**read_study_file(Path(path)))

    def run(self, out: PathLike, *, workers: Any = -1, progress: bool = False) -> Report:
        """Do the runs that `out` does not hold yet, and write the report there.

        `workers` is a number of processes (-1 for all cores), an executor or a Dask client.
        """
        out = Path(out).absolute()
        announce(study_caution(len(self.seeds), len(self.problems), len(self._settings)))
        (scores,) = run_studies([self], out, workers, progress)
        return write_report(out, study_page(self.title, scores), [scores])


def announce(caution: str) -> None:
    """Before the runs, while there is time to ask for more. It is no warning: nothing is wrong."""
    if caution:
        print(caution, file=sys.stderr)


def run_studies(studies: Sequence[Study], out: Path, workers: Any, progress: bool) -> list[Scores]:
    """Run studies that have the same seeds together, doing each run that they share once."""
    require_writable(out)
    jobs = [job for study in studies for job in study._jobs.values()]
    records = iter(run_all(jobs, studies[0].seeds, out / "runs", workers, progress))
    return [
        Scores(s.title, s.problems, s._settings, s.seeds, {pair: next(records) for pair in s._jobs})
        for s in studies
    ]


def _seeds(runs: int | None, seeds: Sequence[int] | None) -> list[int]:
    if seeds is None:
        return list(range(1, whole_number("runs", 30 if runs is None else runs, 1, MAX_RUNS) + 1))
    if runs is not None:
        raise ValueError("give runs or seeds, not both")
    if not isinstance(seeds, Iterable):
        raise ValueError(f"seeds must list the seeds, not {seeds!r}; runs gives their number")
    listed = [whole_number("a seed", seed, 0) for seed in seeds]
    if len(set(listed)) < len(listed):
        raise ValueError(f"seeds has a repeat, which would count one run twice: {listed}")
    return listed
