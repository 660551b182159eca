"""This module says how a study was done, and what it has taken on trust."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ...io.versions import __version__
from ...operators.kernels.hypervolume import REFERENCE
from ...problems.benchmarks.benchmark import has_built_in_front
from ...problems.checks import counted, joined_by_and
from ..measures.scores import Scores
from ..measures.significance import ALPHA, runs_needed

# These operators mark the baselines that we wrote from a description, which the report must say.
REWRITES = {
    "survive_ismoea": "IS-MOEA",
    "survive_imtcmo": "IMTCMO",
    "survive_rdex": "RDEx",
}


def method_paragraph(scores: Scores) -> str:
    """Return a paragraph that a paper can quote, on the budgets, seeds, fronts and tests."""
    sentences = [
        f"With cmboa-deap {__version__}, we compared {_all_of(scores.labels)} on "
        f"{_problems_text(scores)}, in {counted(len(scores.seeds), 'run')} each, from "
        f"{_seeds_text(scores.seeds)}.",
        *_budget_sentences(scores),
        "Of each run we scored the feasible, non-dominated points, thinned by their hypervolume "
        f"contributions to at most {scores.n_scored}.",
        *_reference_sentences(scores),
        "We scaled the objectives so that the reference front spans 0 to 1, and measured IGD, IGD+ "
        f"and the hypervolume up to {_point_text(scores)}, as a ratio to the reference front's.",
        *_lone_point_sentences(scores),
        "A run with no feasible point has a hypervolume of 0 and infinite distances, and loses to "
        "any run that has one.",
    ]
    if len(scores.labels) > 1 and len(scores.seeds) >= runs_needed(len(scores.names)):
        sentences.append(
            "On each problem we compared two algorithms by a two-sided Wilcoxon rank-sum test at "
            f"the level {ALPHA}, with Holm's correction over the problems. Where neither had any "
            "hypervolume, that test used IGD+."
        )
    if len(scores.labels) > 1 and len(scores.names) > 1:
        sentences.append(
            "Over the problems we ranked the algorithms by their mean scores, and used Friedman's "
            "test and Nemenyi's critical difference, at the same level."
        )
    return " ".join(sentences)


def _all_of(items: Sequence[str]) -> str:
    # The label of a problem with options has commas of its own.
    if any("," in item for item in items):
        return "; ".join(items)
    return joined_by_and(items, len(items))


def _problems_text(scores: Scores) -> str:
    """Return the problems with their numbers of variables, grouped by that number."""
    names_by_size = defaultdict(list)
    for name, problem in scores.problems.items():
        names_by_size[problem.n_var].append(name)
    groups = [
        f"{_all_of(_in_ranges(names))} ({counted(n_var, 'variable')})"
        for n_var, names in names_by_size.items()
    ]
    return joined_by_and(groups, len(groups))


def _in_ranges(names: Sequence[str]) -> list[str]:
    """Return names with each run of three or more numbered ones shortened, as in "mw1 to mw14"."""
    runs: list[list[str]] = []
    for name in names:
        stem = name.rstrip("0123456789")
        number = name.removeprefix(stem)
        if runs and number and runs[-1][-1] == f"{stem}{int(number) - 1}":
            runs[-1].append(name)
        else:
            runs.append([name])
    return [text for run in runs for text in ([f"{run[0]} to {run[-1]}"] if len(run) > 2 else run)]


def _seeds_text(seeds: list[int]) -> str:
    if len(seeds) == 1:
        return f"the seed {seeds[0]}"
    if len(seeds) > 2 and all(later == earlier + 1 for earlier, later in pairwise(seeds)):
        return f"the seeds {seeds[0]} to {seeds[-1]}"
    return f"the seeds {_all_of(list(map(str, seeds)))}"


def _labels_by_budget(scores: Scores) -> dict[str, list[str]]:
    """Return the algorithms that we ran, by the words for their budget."""
    labels_by_budget = defaultdict(list)
    for label in scores.labels_with_history():
        labels_by_budget[_budget_text(scores.algorithms[label])].append(label)
    return labels_by_budget


def _budget_text(settings: dict[str, Any]) -> str:
    nouns = {"max_evals": "evaluation", "ngen": "generation"}
    text = " or ".join(
        counted(settings[key], noun) for key, noun in nouns.items() if key in settings
    )
    if "ngen" in settings:  # The size then decides how many evaluations that is.
        text += f" at a population size of {settings['pop_size']}"
    return text


def _budget_sentences(scores: Scores) -> list[str]:
    sentences = []
    labels_by_budget = _labels_by_budget(scores)
    for budget, labels in labels_by_budget.items():
        runs = "Each run" if len(labels_by_budget) == 1 else f"Each run of {_all_of(labels)}"
        sentences.append(f"{runs} had a budget of {budget}.")
    sentences += _size_sentences(scores)
    from_pymoo = scores.labels_with("pymoo")
    if from_pymoo:
        version = scores.algorithms[from_pymoo[0]]["version"]
        sentences.append(f"We ran {_all_of(from_pymoo)} in pymoo {version}.")
    outside = [*from_pymoo, *scores.labels_with("external")]
    if outside:
        sentences.append(
            f"We counted the evaluations of {_all_of(outside)} ourselves, and stopped a run at the "
            "budget."
        )
    return sentences + _trust_in_saved(scores)


def _size_sentences(scores: Scores) -> list[str]:
    """Return a sentence on the population sizes that the budgets have not given already."""
    labels_by_size = defaultdict(list)
    for label, settings in scores.algorithms.items():
        if "ngen" not in settings and str(settings.get("pop_size")).isdigit():
            labels_by_size[str(settings["pop_size"])].append(label)
    sizes = [f"{size} for {_all_of(labels)}" for size, labels in labels_by_size.items()]
    if list(labels_by_size.values()) == [scores.labels]:
        sizes = list(labels_by_size)
    return [f"The population size was {'; '.join(sizes)}."] if sizes else []


def _trust_in_saved(scores: Scores) -> list[str]:
    """Return a sentence on the fronts that we did not see being made, if there are any."""
    saved = scores.labels_with("saved")
    if not saved:
        return []
    return [
        f"The fronts of {_all_of(saved)} were saved by another tool, so their seeds, their "
        "budget, their feasibility and their values are taken on trust."
    ]


def _reference_sentences(scores: Scores) -> list[str]:
    names_by_source = defaultdict(list)
    for name, problem in scores.problems.items():
        if name in scores.pooled():
            source = "pooled from all the runs of this study"
        elif has_built_in_front(problem):
            source = "the true front, worked out from the problem's formulas"
        else:
            source = "given with the problem"
        names_by_source[source].append(name)
    if len(names_by_source) == 1:
        return [f"The reference front was {source}." for source in names_by_source]
    return [
        f"For {_all_of(_in_ranges(names))}, the reference front was {source}."
        for source, names in names_by_source.items()
    ]


def _lone_point_sentences(scores: Scores) -> list[str]:
    """Return a sentence on each problem whose reference front has no range to scale by."""
    sentences = []
    for name, reference in scores.references.items():
        if len(reference.front) and not np.ptp(reference.front, axis=0).any():
            has_span = np.ptp(reference.span, axis=0).any()
            unit = "the range of all the runs' fronts" if has_span else "the size of its values"
            sentences.append(f"On {name} that front is one point, so the unit there is {unit}.")
    return sentences


def _point_text(scores: Scores) -> str:
    point = scores.reference_point or REFERENCE
    if isinstance(point, list):
        return f"the point ({', '.join(f'{value:g}' for value in point)})"
    return f"{point:g} in each objective"


def remarks(scores: Scores) -> list[str]:
    """Return notes on whatever makes the comparison less than even, or rests on trust."""
    notes = []
    if scores.pooled():
        notes.append(
            f"No true front is known for {'; '.join(scores.pooled())}. The reference front there "
            "is pooled from the best of all this study's runs, so its scores move when an "
            "algorithm is added, and do not compare with another study's."
        )
    labels_by_budget = _labels_by_budget(scores)
    if len(labels_by_budget) > 1:
        budgets = [f"{text} for {_all_of(labels)}" for text, labels in labels_by_budget.items()]
        notes.append(f"The budgets differ: {'; '.join(budgets)}.")
    notes += notes_on_trust(scores)
    # A slot's setting reads like a call, as in "survive_rdex()".
    archives = [settings.get("update_archives", "") for settings in scores.algorithms.values()]
    used_operators = {setting.partition("(")[0] for setting in archives}
    rewrites = [text for operator, text in REWRITES.items() if operator in used_operators]
    if rewrites:
        notes.append(
            f"We wrote {joined_by_and(rewrites)} from descriptions, without the authors' code."
        )
    return notes


def notes_on_trust(scores: Scores) -> list[str]:
    """Return notes on the saved fronts and on the outside functions."""
    of_functions = [_external_note(scores, label) for label in scores.labels_with("external")]
    return _trust_in_saved(scores) + of_functions


def _external_note(scores: Scores, label: str) -> str:
    """Return what is trusted of an outside solver, and where it broke the rules."""
    runs = scores.runs_of(label)
    note = f"That {label} got its values only from the problem that it was given is taken on trust."
    n_cut_off = sum(run.was_cut_off for run in runs)
    if n_cut_off:
        note += (
            f" It was cut off at the budget in {counted(n_cut_off, 'run')}, and then scored on the "
            "best that it had evaluated."
        )
    n_completed = sum(run.n_completed for run in runs)
    if n_completed:
        note += (
            f" It returned {counted(n_completed, 'design')} without evaluating them. We did, and "
            "that is not in its count of evaluations."
        )
    n_refused = sum(run.n_refused for run in runs)
    if n_refused:
        note += (
            f" We left out {counted(n_refused, 'design')} that it returned, for lying outside the "
            "bounds or for needing evaluations beyond the budget."
        )
    return note
