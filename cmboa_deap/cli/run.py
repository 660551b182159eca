"""`cmboa run` solves one problem, and writes its files."""

from __future__ import annotations

import sys
from argparse import Namespace

from ..arguments import new_setup
from ..evaluation.advice import preset_for_slow
from ..evaluation.driver import EvaluationOptions
from ..evaluation.evaluator import EvaluationError
from ..evaluation.interrupts import Interrupts
from ..problems.problem import scaling_front
from ..results.messages import Remarks
from ..results.result import Result
from ..results.run_folder import write_run_folder
from ..running import run_to_the_end
from ..search.budget import Budget
from ..toolbox_checks import toolbox_for
from .commands import workers_of
from .folder import CHECKPOINT, HISTORY, RECORD, Folder
from .printing import print_errors, print_explanation, print_line

# This is the exit status after Ctrl-C.
INTERRUPTED = 130


def run_command(arguments: Namespace) -> int:
    folder = Folder(arguments)
    if folder.is_job:
        _set_defaults_of_a_job(arguments, folder)
    try:
        result = _run(arguments, folder)
    except BaseException as error:
        so_far = getattr(error, "result", None)
        has_work = isinstance(so_far, Result) and so_far.n_evals > 0
        if isinstance(so_far, Result) and has_work:
            _write_and_print(so_far, arguments.problem, folder)
        if isinstance(error, EvaluationError):
            raise RuntimeError(f"{error}; --on-error skip would go on") from error
        if has_work and isinstance(error, Exception):
            raise RuntimeError(f"{type(error).__name__}: {error}") from error
        raise
    is_all_written = _write_and_print(result, arguments.problem, folder)
    if result.status == "interrupted":
        return INTERRUPTED
    return 0 if is_all_written and result.success and result.status != "failures" else 1


def _set_defaults_of_a_job(arguments: Namespace, folder: Folder) -> None:
    """A program's evaluations are too expensive to lose, so it always has both files."""
    if folder.problem.function is None:
        raise ValueError(
            f"{arguments.problem}: the key 'command' is missing; without one, "
            "use cmboa ask and cmboa tell"
        )
    arguments.checkpoint = arguments.checkpoint or folder.shown / CHECKPOINT
    arguments.keep_history = True
    if arguments.preset is None:
        stored = folder.stored_settings(folder.here / arguments.checkpoint)
        arguments.preset = stored.get("preset") or preset_for_slow(folder.problem, arguments.evals)


def _run(arguments: Namespace, folder: Folder) -> Result:
    remarks = Remarks()
    setup = new_setup(
        folder.problem,
        toolbox_for(folder.problem, arguments.preset, None),
        Budget(arguments.evals, arguments.generations, arguments.max_time, arguments.patience),
        remarks,
        pop_size=arguments.pop_size,
        seed=arguments.seed,
        x0=folder.given(arguments.start),
        known=folder.given(arguments.known),
        keep_history=arguments.keep_history,
        retries=arguments.retries,
    )
    files = None
    if arguments.keep_history or arguments.checkpoint:
        files = folder.store_options(
            folder.given(arguments.checkpoint),
            starts_afresh=True,
            has_record=arguments.keep_history,
            on_edit=arguments.edited,
        )
    with workers_of(arguments) as workers:
        evaluation = EvaluationOptions(
            workers=workers,
            asynchronous=arguments.asynchronous,
            timeout=arguments.timeout,
            on_error=arguments.on_error,
            progress=sys.stderr.isatty(),
            is_default_preset=arguments.preset is None,
        )
        return run_to_the_end(setup, remarks, evaluation, files, show_page=folder.show)


def _write_and_print(result: Result, name: str, folder: Folder) -> bool:
    """Write the result's files and print its summary. Return whether all are written."""
    # Neither a first Ctrl-C nor a fault in the explanation may cost the files.
    with Interrupts():
        try:
            explanation = folder.explain(result)
        finally:
            files, errors = write_run_folder(result, name, folder.path)
    if folder.history.is_written:
        files += [HISTORY, RECORD]
    elif result.history is not None:
        errors.append(f"cannot write {folder.history.path}")

    _print_summary(result, name)
    print_line("wrote", f"{', '.join(files) or 'nothing'} in {folder.shown}")
    # Beyond its first two sentences, the message has only what the user should know.
    has_remarks = result.message.count(". ") > 1
    if not result.success or has_remarks or result.status not in ("max_evals", "ngen"):
        print(result.message, file=sys.stdout if result.success else sys.stderr)
    if result.success or result.history is not None:
        print_explanation(explanation)
    return not print_errors(errors)


def _print_summary(result: Result, name: str) -> None:
    print_line("problem", name)
    print_line("preset", result.preset)
    print_line("seed", result.seed)
    print_line("evaluations", f"{result.n_evals:,}{failures_text(result)}")
    print_line("designs", len(result.x))
    if not result.success:
        print_line("hypervolume", "0")
    elif scaling_front(result.problem) is None:
        scale = "in the front's own range (no true front known)"
        print_line("hypervolume", f"{result.hypervolume():.4f} {scale}")
    else:
        print_line("hypervolume", f"{result.hypervolume():.4f} of the true front's")
    if result.f.shape == (1, 1):
        print_line("best", f"{result.f[0, 0]:.10g}")


def failures_text(result: Result) -> str:
    """Return what follows the count of evaluations, if any have failed."""
    return f" ({result.n_failed:,} failed)" if result.n_failed else ""
