"""`cmboa ask`, `tell` and `discard`: a campaign whose evaluations are done by hand."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..advice import SMALL_BUDGET, preset_for_slow
from ..arguments import new_search
from ..campaign import Campaign
from ..core import revising
from ..core.budget import Budget
from ..core.search import Search
from ..core.uncertainty import outlier_remarks
from ..history.evaluations import ABANDONED, DISCARDED, PENDING, STALE
from ..inputs.lab_entries import Reconciliation
from ..inputs.lab_sheet import FilledSheet, write_sheet
from ..io.files import set_aside
from ..problems.checks import counted, listed
from ..problems.warnings import warn
from ..results.run_folder import write_run_folder
from ..toolbox import toolbox_for
from .folder import CHECKPOINT, SHEET, Folder
from .printing import print_line, print_troubles


def ask_command(arguments: Namespace) -> int:
    folder = Folder(arguments)
    with _opened(folder, arguments, may_start_afresh=True) as search:
        ids, sheet = search.hand_out(0 if search.done else arguments.n).ids, folder.path / SHEET
        if len(ids) or not len(search.evaluations.ids(PENDING)):
            # It may hold values that are not told yet.
            for earlier in set_aside([sheet]):
                print_line("earlier", f"{SHEET} is now {earlier.name}")
            write_sheet(sheet, search.evaluations, ids)
        print_line(
            "asked",
            f"{counted(len(ids), 'design')} in {folder.shown / SHEET}" if len(ids) else "nothing",
        )
        if len(ids) < (arguments.n or 0):
            print_line(
                "",
                "the run has no more for now: tell or discard those that are out, or raise --evals",
            )
    return _conclude(search, arguments, folder)


def tell_command(arguments: Namespace) -> int:
    folder = Folder(arguments)
    sheet = FilledSheet(folder.problem, folder.here / arguments.table)
    if any(sheet.ids):
        folder.require_run()
    with _opened(folder, arguments) as search:
        news = Reconciliation(search, sheet.entries(search.evaluations))
        news.apply()
    skipped = [f"there is no design in {listed(sheet.skipped)}"] * bool(sheet.skipped)
    for text in skipped + news.warnings:
        warn(f"{arguments.table}: {text}")
    print_line(
        "rows", ", ".join(f"{n:,} {kind}" for kind, n in news.counts.items()) or "none is whole"
    )
    return _conclude(search, arguments, folder)


def discard_command(arguments: Namespace) -> int:
    folder, ids = Folder(arguments), np.unique(arguments.ids)
    folder.require_run()
    with _opened(folder, arguments) as search:
        evaluations = search.evaluations
        if len(unknown := np.setdiff1d(ids, evaluations.ids(*range(PENDING, STALE + 1)))):
            raise ValueError(f"{folder.shown} has no id {listed(unknown)}")
        revising.discard(search, ids)
        search.advance()
    for label, status in (("given up", ABANDONED), ("struck out", DISCARDED)):
        if len(those := ids[evaluations.get("status", ids) == status]):
            print_line(label, f"id {listed(those)}")
    return _conclude(search, arguments, folder)


@contextmanager
def _opened(
    folder: Folder, arguments: Namespace, may_start_afresh: bool = False
) -> Iterator[Search]:
    """The folder's search, with its settings unless others are given. It is written afterwards."""
    problem, given = folder.problem, vars(arguments)
    then = folder.settings(folder.path / CHECKPOINT, or_record=not may_start_afresh)
    evals = given.get("evals") or then.get("max_evals")
    preset = (
        given.get("preset") or then.get("preset") or preset_for_slow(problem, evals or SMALL_BUDGET)
    )
    search = new_search(
        problem,
        toolbox_for(problem, preset, None),
        Budget(evals, None if evals else then.get("ngen"), None, then.get("patience")),
        pop_size=then.get("pop_size", 100),
        seed=given.get("seed"),
        known=given.get("known") and folder.here / given["known"],
        keep_history=True,
        retries=then.get("retries", 0),
    )
    keeping, seed_given = (
        folder.keeping(starts_afresh=may_start_afresh)._replace(warns=False),
        given.get("seed") is not None,
    )
    campaign = Campaign(
        search, problem.function, keeping, folder.path / CHECKPOINT, seed_given=seed_given
    )
    with campaign.held():
        campaign.open()
        for remark in search.remarks:
            print(remark)
        yield search
        campaign.close()
    if campaign.unwritten:
        raise RuntimeError(f"cannot write {', '.join(sorted(p.name for p in campaign.unwritten))}")


def _conclude(search: Search, arguments: Namespace, folder: Folder) -> int:
    result, out, troubles = search.result(), search.evaluations.ids(PENDING), list[str]()
    budget = search.budget.max_evals
    print_line(
        "evaluations",
        f"{result.n_evals:,}"
        + (f" of {budget:,}" if budget else "")
        + f" ({result.n_failed:,} failed)" * bool(result.n_failed),
    )
    if len(out):
        print_line("out", f"id {listed(out)}")
    if len(search.evaluations.usable()) or (folder.path / "front.csv").exists():
        _, troubles = write_run_folder(result, arguments.problem, folder.path)
        print_line("front", f"{counted(len(result.x), 'design')} in {folder.shown / 'front.csv'}")
    for remark in outlier_remarks(search.evaluations, search.state.run):
        print(remark)
    return print_troubles(troubles)
