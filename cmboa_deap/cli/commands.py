"""This module has `cmboa list` and the commands that run studies."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

from .. import problems
from ..presets import DEFAULT_PRESET, PRESETS
from ..problems.checks import optional
from ..problems.problem import has_front
from ..results.run_folder import file_name
from .folder import RESULTS

# A study prints no more of its runs' errors than this.
MAX_ERRORS = 5


def list_command(arguments: Namespace) -> int:
    print(f"{'problem':<14} variables  objectives  constraints  true front")
    for problem in map(problems.get, problems.names()):
        sizes = f"{problem.n_var:>9}  {problem.n_obj:>10}  {problem.n_ineq + problem.n_eq:>11}"
        answer = "yes" if has_front(problem) else "no"
        print(f"{problem.name:<14} {sizes}  {answer}")
    print("\nWith pymoo: dascmop1-9, g1-24, and any pymoo:NAME")
    print("With cmo: C-DTLZ, DC-DTLZ, and any cmo:NAME")
    print("Your own: job.toml, my_model.py:problem")
    print("Options follow the name: ctp2,n_var=10 or c2dtlz2,n_obj=5")
    print('A study takes whole suites: "mw*"')
    presets = [f"{name} (default)" if name == DEFAULT_PRESET else name for name in PRESETS]
    print("Presets:", ", ".join(presets))
    return 0


def reproduce_command(arguments: Namespace) -> int:
    from ..experiments import reproduce

    with _execution(arguments, "paper") as execution:
        return _print_report(reproduce(runs=arguments.runs, **execution))


def study_command(arguments: Namespace) -> int:
    from ..experiments import Study
    from ..experiments.artefact.manifest import can_resume

    study = Study.load(arguments.file)
    folder = file_name(arguments.file.stem)
    if arguments.file.is_dir():
        # A finished study is what the new runs are compared with, so it is not written over.
        folder = file_name(f"{arguments.file.resolve().name}-again")
        if arguments.out is None and can_resume(arguments.file):
            arguments.out = arguments.file
    with _execution(arguments, folder) as execution:
        return _print_report(study.run(**execution))


def ablate_command(arguments: Namespace) -> int:
    from ..experiments import ablate

    with _execution(arguments, "ablation") as execution:
        report = ablate(
            arguments.problems,
            preset=arguments.preset or DEFAULT_PRESET,
            toolbox=arguments.toolbox,
            runs=arguments.runs,
            max_evals=arguments.evals,
            ngen=arguments.generations,
            **execution,
        )
        return _print_report(report)


def workers_of(arguments: Namespace) -> AbstractContextManager[Any]:
    """Return a context that gives the `workers` that the arguments ask for."""
    if arguments.scheduler is None:
        return nullcontext(arguments.workers)
    return optional("distributed", "--scheduler", "dask").Client(arguments.scheduler, timeout=15)


@contextmanager
def _execution(arguments: Namespace, folder: str) -> Iterator[dict[str, Any]]:
    """Yield the arguments that say where a study runs and where it writes."""
    out = (arguments.out or RESULTS / folder).absolute()
    with workers_of(arguments) as workers:
        yield {"out": out, "progress": sys.stderr.isatty(), "workers": workers or -1}


def _print_report(report: Any) -> int:
    print(report.summary)
    print(f"\nReport: {report.path}")
    for error in report.errors[:MAX_ERRORS]:
        print(f"cmboa: a run failed: {error}", file=sys.stderr)
    if len(report.errors) > MAX_ERRORS:
        print(f"cmboa: {len(report.errors):,} runs failed in all: see the report", file=sys.stderr)
    return 1 if report.errors else 0
