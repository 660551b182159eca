"""This module defines a study, which runs algorithms on problems from several seeds."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..io.files import PathLike, require_writable
from ..presets import PRESETS
from ..problems.checks import prefix_errors, whole_number
from ..search.budget import Budget
from ..toolbox import preset_of, traits_of
from ..toolbox_checks import toolbox_for
from .artefact.keeping import keep
from .artefact.manifest import Manifest
from .artefact.notes import add_folder_notes
from .artefact.original import Original
from .measures.reference import checked_reference_point, require_scale
from .measures.scores import Scores
from .reports.ablation_page import ablation_page
from .reports.page import Page
from .reports.report import Report, write_report
from .reports.study_page import study_caution, study_page
from .studies.algorithms import Algorithm, Setting, as_table, read_algorithm
from .studies.jobs import Job
from .studies.parts import merged_tables, parts_of
from .studies.problem_entries import read_problems
from .studies.recipe import MAX_RUNS, Recipe, algorithm_tables, read_study_file
from .studies.runs import run_all
from .studies.saved import Saved


class Study:
    """A `Study` runs every algorithm on every problem, once for each seed.

    The whole study is checked when it is made, so that a mistake is refused before any run.

    Args:
        problems: A list of problems, or a dict from labels to problems. Each is a name, a suite
            such as `"mw*"`, a `Problem`, or a table such as `{"name": "ctp2", "n_var": 10}`.
        algorithms: A list of presets' names, or a dict from labels to algorithms. In a dict, each
            is a preset's name, a table as in a study file, a toolbox, a pymoo algorithm, an
            `External`, a `Saved`, or a function that makes one of the last four for a problem.
            The others are tested against the first.
        runs: The number of runs of each algorithm on each problem, with the seeds 1 to `runs`.
            The default is 30.
        seeds: A list of the seeds, in place of `runs`.
        max_evals: The evaluations of each run. An algorithm's table may set its own budget.
        ngen: The generations of each run. With no budget at all, it is 100.
        pop_size: The population size, unless an algorithm's table sets its own. It is also the
            most points that are scored of any algorithm's front.
        reference_point: Where hypervolumes end, in the scale in which the reference front spans 0
            to 1: one number, or one for each objective. The default is 1.1.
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
        reference_point: float | Sequence[float] | None = None,
        title: str = "Study",
    ) -> None:
        if isinstance(problems, Recipe):
            self._set_up(problems)
            return
        recipe = Recipe(
            problems,
            algorithms,
            runs=runs,
            seeds=seeds,
            max_evals=max_evals,
            ngen=ngen,
            pop_size=pop_size,
            reference_point=reference_point,
            title=str(title),
        )
        self._set_up(recipe)

    @classmethod
    def _from_recipe(cls, recipe: Recipe) -> Study:
        """Return a study that has more than the arguments can say. A subclass gets its call."""
        return cls(recipe, recipe.algorithms)

    def _set_up(self, recipe: Recipe) -> None:
        """Read and check the recipe, and make a job for each algorithm on each problem."""
        self._entries = read_problems(recipe.problems, recipe.folder)
        self.problems = {name: entry.problem for name, entry in self._entries.items()}
        self.seeds = recipe.checked_seeds()
        self._original: Original | None = None
        # This has a line on each part, if the study is an ablation.
        self._lines: dict[str, str] | None = None
        self._recipe = replace(
            recipe,
            runs=None,
            seeds=self.seeds,
            pop_size=whole_number("pop_size", recipe.pop_size, 1),
            reference_point=checked_reference_point(recipe.reference_point),
            folder=recipe.folder.absolute(),
        )
        for name, problem in self.problems.items():
            with prefix_errors(f"problem {name!r}"):
                require_scale(problem, self._recipe.reference_point)
        if recipe.ablate is None:
            tables = self._recipe.algorithms = algorithm_tables(recipe.algorithms)
        else:
            tables = self._set_up_ablation()
        self.title = str(self._recipe.title)
        n_runs = len(self.problems) * len(tables) * len(self.seeds)
        whole_number("the number of runs", n_runs, 1, MAX_RUNS)

        self._jobs: dict[tuple[str, str], Job] = {}
        self._settings: dict[str, dict[str, Any]] = {}
        self._levels: dict[str, dict[str, str]] = {}
        for label, table in tables.items():
            with prefix_errors(f"algorithm {label!r}"):
                self._add_jobs(label, read_algorithm(label, table, recipe.folder), recipe.folder)

    def _set_up_ablation(self) -> dict[str, dict[str, Any]]:
        """Return the tables of the whole algorithm, and then of it without each part."""
        recipe = self._recipe
        problem = next(iter(self.problems.values()))
        with prefix_errors("ablate"):
            whole = recipe.ablate = as_table("", recipe.ablate)
            solver = read_algorithm("", whole, recipe.folder).toolbox(problem)
            toolbox = toolbox_for(problem, None, solver)
        parts = parts_of(toolbox, problem)
        self._lines = {name: part.line for name, part in parts.items()}
        is_preset = whole.keys() == {"preset"} and preset_of(toolbox) in PRESETS
        label = preset_of(toolbox) if is_preset else "your toolbox"
        recipe.title = recipe.title or f"Ablation of {label}"
        if recipe.max_evals is None and recipe.ngen is None:
            recipe.max_evals = traits_of(toolbox).usual_evals

        tables = {label: whole}
        for name, part in parts.items():
            tables[f"without {name}"] = merged_tables(whole, part.overrides)
        return tables

    def _add_jobs(self, label: str, algorithm: Algorithm, folder: Path) -> None:
        """Check that an algorithm can run on each problem, and add a job for each."""
        recipe = self._recipe
        own = algorithm.sizes
        # An algorithm's own budget replaces the study's entirely.
        if "max_evals" in own or "ngen" in own:
            budget = Budget(own.get("max_evals"), own.get("ngen"))
        else:
            budget = Budget(recipe.max_evals, recipe.ngen)
        sizes = {key: int(limit) for key, limit in budget.limits().items() if limit is not None}
        sizes["pop_size"] = own.get("pop_size", recipe.pop_size)
        if isinstance(algorithm.solver, Saved):
            algorithm.solver.require_fields(len(self.problems), len(self.seeds))
        for name, problem in self.problems.items():
            job = algorithm.job(Setting(name, problem, sizes, recipe.pop_size, self.seeds, folder))
            self._jobs[name, label] = job
            if label not in self._settings:
                self._settings[label] = job.sizes | job.settings()
        if algorithm.levels:
            self._levels[label] = algorithm.levels

    @classmethod
    def load(cls, path: PathLike) -> Study:
        """Read a study from a TOML file, or from the folder that it has written.

        A study can name Python code, so load only those that you trust.

        Args:
            path: The study file. The files that it names are looked for beside it. If it is a
                study's folder, the new report says whether the numbers are the same again.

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
            if not Path(path).is_dir():
                return cls._from_recipe(read_study_file(Path(path)))
            original = Original(Path(path))
            with original.working_folder():
                study = cls._from_recipe(original.recipe())
        study._original = original
        return study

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
        require_writable(out)
        if self._original is None:
            return self._run(out, workers, progress)
        self._original.require_room(out)
        with self._original.working_folder():
            return self._run(out, workers, progress)

    def _run(self, out: Path, workers: Any, progress: bool) -> Report:
        announce(study_caution(len(self.seeds), len(self.problems), len(self._settings)))
        manifest = keep(self._recipe, self._entries, self._jobs, out)
        (scores,) = run_studies([self], out, workers, progress)
        report = write_report(out, self._page(scores, manifest, out), [scores])
        manifest.finish(out)
        return report

    def _page(self, scores: Scores, manifest: Manifest, out: Path) -> Page:
        if self._lines is None:
            page = study_page(self.title, scores, self._levels)
        else:
            page = ablation_page(self.title, scores, self._lines)
        add_folder_notes(page, manifest)
        if self._original is not None:
            page.findings += self._original.verdict(scores, out)
        return page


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
        described = (study.title, study.problems, study._settings, study.seeds)
        recipe = study._recipe
        scores.append(Scores(*described, records, recipe.reference_point, recipe.pop_size))
    return scores
