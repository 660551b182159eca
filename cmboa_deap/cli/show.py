"""`cmboa show` says where a run stands, from its record. It changes nothing but the page."""

from __future__ import annotations

import re
import time
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..arguments import new_setup
from ..io.locks import is_in_use
from ..problems.checks import counted, listed
from ..problems.problem import describe
from ..results.assembly import history_and_known, result_of
from ..results.design import DesignTable
from ..results.messages import Remarks
from ..results.result import Result
from ..results.run_folder import PAGE, RESULT, write_files
from ..search.budget import Budget
from ..search.history import History
from ..search.search import Search
from ..search.status import STANDING, Source, Status
from ..storage.record import Record, StoredRecord
from ..toolbox_checks import toolbox_for
from .folder import RECORD
from .printing import print_errors, print_explanation, print_line

# The pace is that of this many of the latest evaluations.
N_FOR_PACE = 200
# A wait of more seconds than this, beyond the longest evaluation, was a pause between two runs.
LONGEST_BREEDING = 60
# This many causes of failure are listed, each with this many of the last words that were printed.
MAX_CAUSES = 5
N_LAST_WORDS = 12
# The explanation's models get this many seconds.
MODEL_SECONDS = 10
# Failures of one cause differ in these: paths, and numbers other than a status or a signal.
_DETAILS = re.compile(r"\S*[/\\]\S*|(?<![\w.])(?<!status )(?<!signal )(?<!code )[-+]?\d[\d.e+-]*")


def show_command(arguments: Namespace) -> int:
    given: Path = arguments.folder
    folder = given.parent if given.is_file() else given
    record_path = given if given.is_file() else given / RECORD
    stored = Record(record_path).read()
    saved = Result.load(given / RESULT) if (given / RESULT).is_file() else None
    if stored is not None:
        result = _show_record(stored, saved)
    elif saved is not None:
        result = saved
        print_line("state", result.message)
    else:
        raise ValueError(f"there is no {RECORD} in {given}: a run keeps one with --keep-history")
    print_line("front", counted(len(result.x), "design"))
    explanation = result._explained(MODEL_SECONDS)
    written, errors = write_files({PAGE: result.explore}, folder)
    for name in written:
        print_line("wrote", folder / name)
    print_explanation(explanation)
    return print_errors(errors)


def _show_record(stored: StoredRecord, saved: Result | None) -> Result:
    """Print the run's progress, and return its result. A `saved` one is used if it is current."""
    history = stored.history()
    is_going = is_in_use(stored.path)
    is_laboratory = saved is not None and saved.status == "running"
    is_outdated = saved is not None and (is_going or not _is_current(saved, stored, history))
    if is_outdated:
        saved = None
    state = "is going on" if is_going else _state_at_rest(stored, history, saved, is_laboratory)
    print_line("state", state)
    if is_outdated and not is_going:
        print_line("outdated", f"front.csv and {RESULT} are older than the record")
    _print_progress(stored, history, is_going)
    _print_failures(history)
    return saved or _result_of_record(stored, history, f"The run {state}")


def _is_current(result: Result, stored: StoredRecord, history: History) -> bool:
    """Return whether a result has the record's question, and exactly its readings."""
    problem = stored.question.problem
    if describe(result.problem) != describe(problem):
        return False
    evaluated, known = history_and_known(problem, history)
    return _is_same(evaluated, result._history_table()) and _is_same(known, result._known)


def _is_same(first: DesignTable | None, second: DesignTable | None) -> bool:
    if first is None or second is None:
        return first is second
    pairs = zip(first.designs, second.designs)
    return all(np.array_equal(a, b, equal_nan=a.dtype == b.dtype == float) for a, b in pairs)


def _state_at_rest(
    stored: StoredRecord, history: History, saved: Result | None, is_laboratory: bool
) -> str:
    if is_laboratory and _evaluations_left(stored, history):
        return "waits for cmboa ask or cmboa tell"
    has_ended = saved is not None and saved.status not in ("interrupted", "error")
    if has_ended or _evaluations_left(stored, history) == 0:
        return "has ended"
    return "has stopped early, and its own command will go on with it"


def _evaluations_left(stored: StoredRecord, history: History) -> float:
    """Return about how many evaluations the run has left. It is infinite if no count limits it."""
    settings = stored.question.settings
    n_left = (settings["max_evals"] or np.inf) - history.n_evals
    if settings["ngen"] is not None and stored.generations:
        generations_left = settings["ngen"] + 1 - stored.generations
        n_left = min(n_left, generations_left * history.n_evals / stored.generations)
    return max(n_left, 0)


def _print_progress(stored: StoredRecord, history: History, is_going: bool) -> None:
    settings = stored.question.settings
    spent = f"{history.n_evals:,}"
    if settings["max_evals"]:
        spent += f" of {settings['max_evals']:,} ({history.n_evals / settings['max_evals']:.0%})"
    elif settings["ngen"] is not None:
        generation = max(stored.generations - 1, 0)
        spent += f", in {generation:,} of {counted(settings['ngen'], 'generation')}"
    print_line("evaluations", spent)

    out = history.ids(Status.PENDING)
    if len(out):
        age = _duration(np.nan_to_num(time.time() - history.get("asked", out).min()))
        print_line(
            "running" if is_going else "out", f"id {listed(out)}, handed out up to {age} ago"
        )

    n_left = _evaluations_left(stored, history)
    pace = _seconds_per_evaluation(history)
    if pace is not None and 0 < n_left < np.inf:
        seconds_left = min(n_left * pace, settings["max_time"] or np.inf)
        print_line("time left", f"about {_duration(seconds_left)}")


def _seconds_per_evaluation(history: History) -> float | None:
    """Return the recent time from one evaluation's end to the next, if they were all timed."""
    ids = history.ids(*STANDING, sources=(Source.SEARCH,))[-N_FOR_PACE:]
    asked, ended, seconds = (history.get(field, ids) for field in ("asked", "ended", "seconds"))
    if not len(ids) or not np.isfinite(asked + ended + seconds).all():
        return None
    start = max(asked.min(), (ended - seconds).min())
    waits = np.diff(np.sort(ended), prepend=start)
    is_pause = waits > seconds.max() + LONGEST_BREEDING
    return float(np.where(is_pause, seconds.mean(), waits).mean())


def _duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit}"
    return counted(round(seconds), "second")


def _print_failures(history: History) -> None:
    """Print the failures grouped by their cause, each in the words of its first error."""
    causes: dict[str, tuple[str, list[int]]] = {}
    for id_ in history.ids(Status.FAILED, Status.RETRIED).tolist():
        text = _shortened(history.errors.get(id_, "no value, or NaN or infinity"))
        _, ids = causes.setdefault(_DETAILS.sub("", text), (text, []))
        ids.append(id_)
    commonest = sorted(causes.values(), key=lambda cause: -len(cause[1]))
    for place, (text, ids) in enumerate(commonest[:MAX_CAUSES]):
        print_line("" if place else "failed", f"{len(ids):,} like id {ids[0]}: {text:.300}")
    rest = commonest[MAX_CAUSES:]
    if rest:
        n_failures = sum(len(ids) for _, ids in rest)
        print_line("", f"{n_failures:,} of {counted(len(rest), 'other cause')}")


def _shortened(error: str) -> str:
    """Return an error's first sentence, and the last words that a program printed after it."""
    sentence, _, printed = " ".join(error.split()).partition(". ")
    last_words = printed.split()[-N_LAST_WORDS:]
    return f"{sentence} ... {' '.join(last_words)}" if last_words else sentence


def _result_of_record(stored: StoredRecord, history: History, reason: str) -> Result:
    """Return the front by the default archives, which estimate if the problem is noisy."""
    problem, settings = stored.question
    remarks = Remarks()
    setup = new_setup(
        problem,
        toolbox_for(problem, None, None),
        Budget(ngen=0),  # Nothing is bred.
        remarks,
        pop_size=settings["pop_size"],
        seed=settings["seed"],
        keep_history=True,
    )
    search = Search.start(setup, remarks.notice, history, max(stored.generations, 1))
    return result_of(replace(search.summary(), stop=None), remarks, reason)
