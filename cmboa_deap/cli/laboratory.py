"""`cmboa ask`, `tell` and `discard` run a campaign whose evaluations are done by hand."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..arguments import new_setup
from ..evaluation.advice import SMALL_BUDGET, preset_for_slow
from ..inputs.lab_entries import SheetNews
from ..inputs.lab_sheet import FilledSheet, write_sheet
from ..io.files import set_aside
from ..problems.checks import counted, listed
from ..problems.warnings import warn
from ..results.assembly import result_of
from ..results.messages import Remarks, outlier_remarks
from ..results.run_folder import write_run_folder
from ..search.budget import Budget
from ..search.search import Search
from ..search.setup import Setup
from ..search.status import ASKED, Status
from ..storage.store import Store
from ..toolbox_checks import toolbox_for
from .folder import CHECKPOINT, SHEET, Folder
from .printing import print_errors, print_line
from .run import failures_text

DEFAULT_POP_SIZE = 100


def ask_command(arguments: Namespace) -> int:
    folder = Folder(arguments)
    sheet = folder.path / SHEET
    remarks = Remarks(warns=False)
    with _opened(folder, arguments, remarks, starts_afresh=True) as search:
        ids = search.ask(0 if search.done else arguments.n)
        if len(ids) or not len(search.history.ids(Status.PENDING)):
            # The earlier sheet may hold values that are not told yet.
            for earlier in set_aside([sheet]):
                print_line("earlier", f"{SHEET} is now {earlier.name}")
            write_sheet(sheet, folder.problem, search.history, ids)
        asked = f"{counted(len(ids), 'design')} in {folder.shown / SHEET}"
        print_line("asked", asked if len(ids) else "nothing")
        if len(ids) < (arguments.n or 0):
            advice = "tell or discard those that are out, or raise --evals"
            print_line("", f"the run has no more for now: {advice}")
    return _conclude(search, remarks, arguments.problem, folder)


def tell_command(arguments: Namespace) -> int:
    folder = Folder(arguments)
    sheet = FilledSheet(folder.problem.schema, folder.here / arguments.table)
    if any(sheet.ids):
        folder.require_run()
    remarks = Remarks(warns=False)
    with _opened(folder, arguments, remarks) as search:
        news = SheetNews(search, sheet.entries(search.history))
        news.apply()
    if sheet.skipped:
        warn(f"{arguments.table}: there is no design in {listed(sheet.skipped)}")
    if sheet.totals:
        places = listed(sheet.totals)
        warn(f"{arguments.table}: there is no design in {places}, since a label says it is a total")
    for text in news.warnings:
        warn(f"{arguments.table}: {text}")
    counts = [f"{n:,} {kind}" for kind, n in news.counts.items()]
    print_line("rows", ", ".join(counts) or "none is whole")
    if news.struck_out:
        print_line("struck out", f"id {listed(news.struck_out)}, which telling does not undo")
    return _conclude(search, remarks, arguments.problem, folder)


def discard_command(arguments: Namespace) -> int:
    folder = Folder(arguments)
    folder.require_run()
    ids = np.unique(arguments.ids)
    remarks = Remarks(warns=False)
    with _opened(folder, arguments, remarks) as search:
        unknown = np.setdiff1d(ids, search.history.ids(*ASKED))
        if len(unknown):
            raise ValueError(f"{folder.shown} has no id {listed(unknown)}")
        search.discard(ids)
        search.advance()
    for label, status in (("given up", Status.ABANDONED), ("struck out", Status.DISCARDED)):
        affected = ids[search.history.has_status(ids, status)]
        if len(affected):
            print_line(label, f"id {listed(affected)}")
    return _conclude(search, remarks, arguments.problem, folder)


@contextmanager
def _opened(
    folder: Folder, arguments: Namespace, remarks: Remarks, starts_afresh: bool = False
) -> Iterator[Search]:
    """Yield the folder's search, and write it afterwards."""
    setup = _setup_of(folder, arguments, remarks, starts_afresh)
    options = folder.store_options(folder.path / CHECKPOINT, starts_afresh=starts_afresh)
    store = Store(options, setup, remarks)
    with store.locked():
        search = store.open()
        for remark in remarks.sentences:
            print(remark)
        yield search
        store.close(search)
    if store.unwritten:
        names = sorted(path.name for path in store.unwritten)
        raise RuntimeError(f"cannot write {', '.join(names)}")


def _setup_of(folder: Folder, arguments: Namespace, remarks: Remarks, starts_afresh: bool) -> Setup:
    """Return the setup that the folder remembers, except where the arguments say otherwise."""
    problem = folder.problem
    given = vars(arguments)
    stored = folder.stored_settings(folder.path / CHECKPOINT, or_record=not starts_afresh)
    max_evals = given.get("evals") or stored.get("max_evals")
    ngen = None if max_evals else stored.get("ngen")
    preset = given.get("preset") or stored.get("preset")
    if preset is None:
        preset = preset_for_slow(problem, max_evals or SMALL_BUDGET)
    return new_setup(
        problem,
        toolbox_for(problem, preset, None),
        Budget(max_evals, ngen, patience=stored.get("patience")),
        remarks,
        pop_size=stored.get("pop_size", DEFAULT_POP_SIZE),
        seed=given.get("seed"),
        known=folder.given(given.get("known")),
        keep_history=True,
        retries=stored.get("retries", 0),
    )


def _conclude(search: Search, remarks: Remarks, name: str, folder: Folder) -> int:
    """Print where the campaign stands, and write its front."""
    summary = search.summary()
    result = result_of(summary, remarks)
    budget = search.setup.budget.max_evals
    of_budget = f" of {budget:,}" if budget else ""
    print_line("evaluations", f"{result.n_evals:,}{of_budget}{failures_text(result)}")
    out = search.history.ids(Status.PENDING)
    if len(out):
        print_line("out", f"id {listed(out)}")
    errors: list[str] = []
    if len(search.history.usable()) or (folder.path / "front.csv").exists():
        _, errors = write_run_folder(result, name, folder.path)
        print_line("front", f"{counted(len(result.x), 'design')} in {folder.shown / 'front.csv'}")
    for remark in outlier_remarks(summary):
        print(remark)
    return print_errors(errors)
