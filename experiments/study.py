"""This module defines a study, which runs algorithms on problems from several seeds."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from ..io.files import PathLike, require_writable
from ..optimizer import Optimizer
from ..problems.checks import prefix_errors, whole_number
from ..search.budget import Budget
from ..toolbox_checks import checked_pop_size, describe_slots, require_fit, toolbox_for, uses_deap
from .measures.scores import Scores
from .reports.report import Report, write_report
from .reports.study_page import study_caution, study_page
from .studies.algorithms import Algorithm
from .studies.jobs import Job
from .studies.runs import run_all
from .studies.study_file import read_algorithms, read_problems, read_study_file

# A study may have at most this many runs in all.
MAX_RUNS = 1_000_000
# Each algorithm runs this many times on each problem, unless the user says otherwise.
DEFAULT_RUNS = 30


class Study:
    """A `Study` runs every algorithm on every problem, once for each seed.

    The whole study is checked when it is made, so that a mistake is refused before any run.

    Args:
        problems: A list of problems, or a dict from labels to problems. Each is a name, a
            `Problem`, or a table such as `{"name": "ctp2", "n_var": 10}`.
        algorithms: A list of presets' names, or a dict from labels to algorithms. In a dict, each
            is a preset's name, a table of overrides as in a study file, a toolbox, or a function
            that makes a toolbox for a problem. The others are tested against the first.
        runs: The number of runs of each algorithm on each problem, with the seeds 1 to `runs`.
            The default is 30.
        seeds: A list of the seeds, in place of `runs`.
        max_evals: The evaluations of each run. An algorithm's table may set its own budget.
        ngen: The generations of each run. With no budget at all, it is 100.
        pop_size: The population size, unless an algorithm's table sets its own.
        title: The heading of the report.

    Attributes:
        title: The heading of the report.
        problems: Each `Problem`, by its label.
        seeds: The list of the seeds.

    Example:
        >>> from cmboa_deap.experiments import Study
        >>> study = Study(["constr"], ["paper", "nsga2"], runs=2, max_evals=200)
        >>> study.seeds
        [1, 2]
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
        algorithms = read_algorithms(algorithms, Path())
        self.seeds = _read_seeds(runs, seeds)
        n_runs = len(self.problems) * len(algorithms) * len(self.seeds)
        whole_number("the number of runs", n_runs, 1, MAX_RUNS)

        self._jobs: dict[tuple[str, str], Job] = {}
        self._settings: dict[str, dict[str, Any]] = {}
        for label, algorithm in algorithms.items():
            sizes: dict[str, Any] = {"pop_size": pop_size} | algorithm.sizes
            # An algorithm's own budget replaces the study's entirely.
            if "max_evals" in sizes or "ngen" in sizes:
                budget = Budget(sizes.get("max_evals"), sizes.get("ngen"), None, None)
            else:
                budget = Budget(max_evals, ngen, None, None)
            self._add_jobs(label, algorithm, budget, sizes["pop_size"])

    def _add_jobs(self, label: str, algorithm: Algorithm, budget: Budget, pop_size: int) -> None:
        """Check that an algorithm can run on each problem, and add a job for each."""
        limits = {key: int(limit) for key, limit in budget.limits().items() if limit is not None}
        for name, problem in self.problems.items():
            with prefix_errors(f"algorithm {label!r}"):
                toolbox = toolbox_for(problem, None, algorithm.toolbox(problem))
                require_fit(problem, toolbox, budget.max_evals)
                checked_size = checked_pop_size(pop_size, problem, toolbox)
                if uses_deap(toolbox):  # Making a run tries out DEAP's operators.
                    Optimizer(problem, toolbox=toolbox, pop_size=checked_size, ngen=1, seed=0)
            sizes = limits | {"pop_size": checked_size}
            self._jobs[name, label] = Job(problem, algorithm.toolbox, sizes)
            self._settings.setdefault(label, sizes | describe_slots(toolbox))

    @classmethod
    def load(cls, path: PathLike) -> Study:
        """Read a study from a TOML file.

        A study file can name Python code, so load only those that you trust.

        Args:
            path: The study file. The files that it names are looked for beside it.

        Returns:
            The `Study`, checked but not yet run.

        Example:
            >>> from cmboa_deap.experiments import Study
            >>> with open("study.toml", "w") as file:
            ...     print('problems = ["constr"]', file=file)
            ...     print('algorithms = ["paper", "nsga2"]', file=file)
            ...     print("runs = 2", file=file)
            >>> Study.load("study.toml").seeds
            [1, 2]
        """
        with prefix_errors(str(path)):
            return cls(**read_study_file(Path(path)))

    def run(self, out: PathLike, *, workers: Any = -1, progress: bool = False) -> Report:
        """Do the runs that the folder `out` does not hold yet, and write the report there.

        Args:
            out: The folder for the runs and the report. Each run is stored as soon as it ends.
            workers: A number of processes (-1 for all cores), an executor or a Dask client.
            progress: Whether to show a progress bar.

        Returns:
            The `Report`. A run that raises does not stop the study, but is listed in `errors`.

        Example:
            >>> from cmboa_deap.experiments import Study
            >>> study = Study(["constr"], ["paper"], runs=2, ngen=1, pop_size=10)
            >>> report = study.run("results", workers=1)
            >>> [row["seed"] for row in report.rows]
            [1, 2]
        """
        out = Path(out).absolute()
        announce(study_caution(len(self.seeds), len(self.problems), len(self._settings)))
        (scores,) = run_studies([self], out, workers, progress)
        return write_report(out, study_page(self.title, scores), [scores])


def announce(caution: str) -> None:
    """Print a caution before the runs, while there is still time to ask for more of them.

    It is not a warning, since nothing is wrong.
    """
    if caution:
        print(caution, file=sys.stderr)


def run_studies(studies: Sequence[Study], out: Path, workers: Any, progress: bool) -> list[Scores]:
    """Run studies that have the same seeds together, doing each run that they share only once."""
    require_writable(out)
    jobs = [job for study in studies for job in study._jobs.values()]
    records_of_jobs = iter(run_all(jobs, studies[0].seeds, out / "runs", workers, progress))
    scores = []
    for study in studies:
        records = {key: next(records_of_jobs) for key in study._jobs}
        scores.append(Scores(study.title, study.problems, study._settings, study.seeds, records))
    return scores


def _read_seeds(runs: int | None, seeds: Sequence[int] | None) -> list[int]:
    """Return the checked list of seeds, from either their number or the seeds themselves."""
    if seeds is None:
        if runs is None:
            runs = DEFAULT_RUNS
        runs = whole_number("runs", runs, 1, MAX_RUNS)
        return list(range(1, runs + 1))
    if runs is not None:
        raise ValueError("give runs or seeds, not both")
    if not isinstance(seeds, Iterable):
        raise ValueError(f"seeds must list the seeds, not {seeds!r}; runs gives their number")
    listed = [whole_number("a seed", seed, 0) for seed in seeds]
    if len(set(listed)) < len(listed):
        raise ValueError(f"seeds has a repeat, which would count one run twice: {listed}")
    return listed
