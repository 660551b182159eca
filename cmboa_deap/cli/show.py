"""`cmboa show`: where a run stands, from its record. It changes nothing but the page."""

from __future__ import annotations

import re
import time
from argparse import Namespace
from pathlib import Path

import numpy as np

from ..arguments import new_search
from ..core import starting
from ..core.budget import Budget
from ..history.evaluations import DONE, FAILED, PENDING, RETRIED, SEARCH, Evaluations
from ..io.locks import is_in_use
from ..problems.checks import counted, listed
from ..results.result import Result
from ..results.run_folder import PAGE, RESULT, write_files
from ..storage.record import Record, Stored
from ..toolbox import toolbox_for
from .folder import RECORD
from .printing import print_explanation, print_line, print_troubles

# The pace is that of this many of the latest evaluations.
LATEST = 200
# A longer wait, beyond the longest evaluation, was a pause between two runs.
LONGEST_BREEDING = 60
MAX_CAUSES, LAST_WORDS = 5, 12
# Seconds for the explanation's models.
MODEL_SECONDS = 10
# What differs between failures of one cause: paths, and numbers other than a status or a signal.
_DETAILS = re.compile(r"\S*[/\\]\S*|(?<![\w.])(?<!status )(?<!signal )(?<!code )[-+]?\d[\d.e+-]*")


def show_command(arguments: Namespace) -> int:
    given: Path = arguments.folder
    record, folder = (given, given.parent) if given.is_file() else (given / RECORD, given)
    stored, is_going = Record(record).read(), is_in_use(record)
    result = Result.load(folder / RESULT) if given.is_dir() and (folder / RESULT).exists() else None
    if stored is not None:
        evaluations = stored.under(stored.question.problem)
        is_whole = result is not None and result.n_evals == evaluations.n_evals and not is_going
        state = _state(stored, evaluations, is_going, result if is_whole else None)
        print_line("state", state)
        _print_progress(stored, evaluations, is_going)
        _print_failures(evaluations)
        result = result if is_whole else _result(stored, evaluations, f"The run {state}")
    if result is None:
        raise ValueError(f"there is no {RECORD} in {given}: a run keeps one with --keep-history")
    if stored is None:
        print_line("state", result.message)
    print_line("front", counted(len(result.x), "design"))
    explanation = result._explained(MODEL_SECONDS)
    written, troubles = write_files({PAGE: result.explore}, folder)
    for name in written:
        print_line("wrote", folder / name)
    print_explanation(explanation)
    return print_troubles(troubles)


def _state(stored: Stored, evaluations: Evaluations, is_going: bool, last: Result | None) -> str:
    if is_going:
        return "is going on"
    if last is not None and last.status == "running":
        return "waits for cmboa ask or cmboa tell"
    has_ended = last is not None and last.status not in ("interrupted", "error")
    if has_ended or _evaluations_left(stored, evaluations) == 0:
        return "has ended"
    return "has stopped early, and its own command will go on with it"


def _evaluations_left(stored: Stored, evaluations: Evaluations) -> float:
    """Infinite if no count limits the run."""
    settings, n_evals = stored.question.settings, evaluations.n_evals
    left = (settings["max_evals"] or np.inf) - n_evals
    if settings["ngen"] is not None and stored.generations:
        left = min(left, (settings["ngen"] + 1 - stored.generations) * n_evals / stored.generations)
    return max(left, 0)


def _print_progress(stored: Stored, evaluations: Evaluations, is_going: bool) -> None:
    settings, n_evals = stored.question.settings, evaluations.n_evals
    spent = f"{n_evals:,}"
    if budget := settings["max_evals"]:
        spent += f" of {budget:,} ({n_evals / budget:.0%})"
    elif settings["ngen"] is not None:
        spent += (
            f", in {max(stored.generations - 1, 0):,} of {counted(settings['ngen'], 'generation')}"
        )
    print_line("evaluations", spent)
    if len(out := evaluations.ids(PENDING)):
        since = np.nan_to_num(time.time() - evaluations.get("asked", out).min())
        print_line(
            "running" if is_going else "out",
            f"id {listed(out)}, handed out up to {_duration(since)} ago",
        )

    ids = evaluations.ids(DONE, FAILED, RETRIED, sources=[SEARCH])[-LATEST:]
    asked, ended, seconds = (evaluations.get(field, ids) for field in ("asked", "ended", "seconds"))
    left = _evaluations_left(stored, evaluations)
    if len(ids) and 0 < left < np.inf and np.isfinite(asked + ended + seconds).all():
        waits = np.diff(np.sort(ended), prepend=max(asked.min(), (ended - seconds).min()))
        pace = np.where(waits > seconds.max() + LONGEST_BREEDING, seconds.mean(), waits).mean()
        print_line(
            "time left", f"about {_duration(min(left * pace, settings['max_time'] or np.inf))}"
        )


def _duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit}"
    return counted(round(seconds), "second")


def _print_failures(evaluations: Evaluations) -> None:
    """Grouped by their cause, each with the first error's own words."""
    causes: dict[str, tuple[str, list[int]]] = {}
    for each in evaluations.ids(FAILED, RETRIED).tolist():
        error = " ".join(evaluations.errors.get(each, "no value, or NaN or infinity").split())
        # A program's error is a sentence, and then the ends of what it has printed.
        first, _, printed = error.partition(". ")
        last = printed.split()[-LAST_WORDS:]
        text = f"{first} ... {' '.join(last)}" if last else first
        causes.setdefault(_DETAILS.sub("", text), (text, []))[1].append(each)
    commonest = sorted(causes.values(), key=lambda cause: -len(cause[1]))
    for place, (error, ids) in enumerate(commonest[:MAX_CAUSES]):
        print_line("" if place else "failed", f"{len(ids):,} like id {ids[0]}: {error:.300}")
    if rest := commonest[MAX_CAUSES:]:
        print_line(
            "", f"{sum(len(ids) for _, ids in rest):,} of {counted(len(rest), 'other cause')}"
        )


def _result(stored: Stored, evaluations: Evaluations, reason: str) -> Result:
    """By the default archives, which estimate if the problem is noisy. Nothing is bred."""
    problem, settings = stored.question.problem, stored.question.settings
    toolbox, budget = toolbox_for(problem, None, None), Budget(None, 0, None, None)
    sizes = {name: settings[name] for name in ("pop_size", "seed")}
    search = new_search(problem, toolbox, budget, keep_history=True, **sizes)
    starting.begin(search, evaluations, max(stored.generations, 1))
    search.reopen()
    search.stop("running", reason)
    return search.result()
