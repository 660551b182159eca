"""This module is the one place that decides whether the function has changed.

There are two kinds of evidence. Digests of the function's parts show an edit (fingerprints.py). A
probe, which is a stored design that is evaluated again, shows whether the values have changed.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from enum import Enum, auto
from typing import TypeAlias

import numpy as np

from ..evaluate_slot import users_function
from ..operators.kernels.arrays import Array
from ..operators.population import NO_OBJECTIVE, evaluated
from ..problems.benchmarks.benchmark import is_benchmark
from ..problems.checks import counted
from ..problems.schema import Schema
from ..results.messages import UNDECLARED_NOISE, Remarks
from ..search.history import History, Samples
from ..search.setup import Setup
from ..search.status import Source
from ..signs import to_population
from .contents import FunctionVersion
from .fingerprints import edits, fingerprint, is_code

# Solvers and matrix products round differently from call to call, by this share of a value.
SHARE_OF_VALUE = 1e-6
# Where the value is a difference near 0, it is this share of the output's typical size.
SHARE_OF_TYPICAL = 1e-9
# A probe is evaluated up to this many times, to tell noise from a change.
MAX_DRAWS = 4
# A stored value passes as noise within this many times the spread of the new ones. That is wide,
# since a few draws can lie close together by chance.
NOISE_WIDTHS = 20
# An edit may touch only one option, so this many designs with different options are tried.
MAX_PROBES = 6

# It gives the table of f, g and h of one design, or None if that fails.
Evaluate: TypeAlias = Callable[[Array], Array | None]


class Verdict(Enum):
    """What a probe has shown."""

    SAME = auto()
    NOISY = auto()
    CHANGED = auto()
    NO_VALUE = auto()


class FunctionCheck:
    """This checks that the present function still gives the stored values.

    Args:
        on_edit: What the user has said of an edit: "keep" the readings, "discard" them, or
            "refuse" until they have said. With None, the probes decide.
        refusal: For the error about a changed function: what the file is, and the advice.

    Attributes:
        version: What the files are to say of the function.
    """

    def __init__(
        self, setup: Setup, remarks: Remarks, on_edit: str | None, refusal: tuple[str, str]
    ) -> None:
        self._function = users_function(setup.problem, setup.toolbox)
        self._setup = setup
        self._remarks = remarks
        self._on_edit = on_edit
        self._refusal = refusal
        self.version = FunctionVersion(fingerprint(self._function))

    def trusted(self) -> FunctionVersion:
        """Return the version of a function whose earlier readings the user vouches for."""
        return FunctionVersion(fingerprint(self._function), time.time())

    def run(self, history: History, stored: FunctionVersion, evaluate: Evaluate | None) -> bool:
        """Check the function. Return whether the history's readings have been marked as stale."""
        digests = fingerprint(self._function)
        edited = edits(stored.digests, digests) if history.n_evals else []
        if evaluate is None and edited:  # Whoever evaluates next is to decide.
            self.version = stored
            self._remarks.add(f"{_news(edited)}, and the earlier evaluations still count.")
            return False
        self.version = stored._replace(digests=digests or stored.digests)
        if evaluate is None or not history.n_evals:
            return False
        if history.n_failed == history.n_evals:  # It has never worked, and may have been mended.
            failures = counted(history.n_evals, "earlier failure")
            history.mark_stale(Source.SEARCH, Source.ADDED)
            self._remarks.add(f"Nothing had worked, so the budget leaves out {failures}.")
            return True

        verdicts: list[Verdict] = []
        is_for_user_to_decide = self._on_edit and any(is_code(digests[part]) for part in edited)
        if not is_for_user_to_decide:
            verdicts, edited = self._probe(history, evaluate, edited)
        if is_benchmark(self._function) and not stored.digests and not self._on_edit:
            # The user has edited nothing. Releases have differed in the fourth digit of some MW.
            self._on_edit = "keep"
        if Verdict.CHANGED in verdicts or (self._on_edit and edited):
            return self._after_a_change(history, edited)
        self._report(verdicts, edited)
        return False

    def _probe(
        self, history: History, evaluate: Evaluate, edited: list[str]
    ) -> tuple[list[Verdict], list[str]]:
        """Evaluate stored designs again. Return the verdicts, and the parts that are true edits."""
        first, latest = history.samples(since=self.version.trusted_until)
        samples = Samples(first, latest[self._setup.screening.passes(latest.x)])
        verdicts = []
        for probe in choose_probes(history.schema, samples, MAX_PROBES if edited else 1):
            verdicts.append(try_probe(history.schema, probe, evaluate))
            if edited:  # What an evaluation changes is a counter or a log, and no edit.
                changing = edits(self.version.digests, fingerprint(self._function))
                edited = [part for part in edited if part not in changing]
            if not edited or self._on_edit or verdicts[-1] is Verdict.CHANGED:
                break
        return verdicts, edited

    def _report(self, verdicts: list[Verdict], edited: list[str]) -> None:
        say = self._remarks.add
        if edited:
            designs = counted(verdicts.count(Verdict.SAME), "stored design")
            say(f"{_news(edited)}; {designs} gave the same values again, and all are kept.")
        elif Verdict.NOISY in verdicts and not self._setup.problem.noisy:
            say(f"{UNDECLARED_NOISE} A change in such a function cannot be seen.")
        elif Verdict.NO_VALUE in verdicts:
            say("The function gave no value for a design that had one: it may have changed.")

    def _after_a_change(self, history: History, edited: list[str]) -> bool:
        if self._on_edit == "keep":
            self.version = self.version._replace(trusted_until=time.time())
            self._remarks.add(f"{_news(edited)}, and the earlier evaluations are kept.")
            return False
        if self._on_edit == "discard":
            history.mark_stale(*Source)
            self._remarks.add(f"{_news(edited)}, so the earlier evaluations are marked as stale.")
            return True
        what, advice = self._refusal
        sign = f"in {', '.join(edited)}" if edited else "and gives other values for a stored design"
        raise ValueError(f"{what} from another problem: the function has changed, {sign}. {advice}")


def _news(edited: list[str]) -> str:
    if edited:
        return f"The function has changed ({', '.join(edited)})"
    return "The function has changed"


def choose_probes(schema: Schema, samples: Samples, n: int = 1) -> list[Array]:
    """Return up to `n` probes. Each is a design's x, f and g, and the outputs' typical sizes.

    The first is the one that would show a change best. Any others have options that it lacks.
    """
    designs = samples.latest
    if not len(designs):
        return []
    # A value of 0, as in a corner of the box, hides a change of scale.
    n_nonzero = np.count_nonzero(np.hstack((designs.x, designs.f)), axis=1)
    has_objectives = (designs.f < NO_OBJECTIVE).all(axis=1)
    order = np.lexsort((designs.feasible, n_nonzero, has_objectives))[::-1]
    chosen = [order[0]]
    while len(chosen) < n:
        options = designs.x[:, schema.is_choice]
        n_new_options = (options[order, None] != options[chosen]).all(axis=1).sum(axis=1)
        if not n_new_options.any():
            break
        chosen.append(order[n_new_options.argmax()])

    typical = samples.first if len(samples.first) else designs
    sizes = np.abs(np.hstack((typical.f, typical.g)))
    sizes = np.median(np.where(sizes < NO_OBJECTIVE, sizes, 0), axis=0)
    return [np.concatenate((designs.x[i], designs.f[i], designs.g[i], sizes)) for i in chosen]


def try_probe(schema: Schema, probe: Array, evaluate: Evaluate) -> Verdict:
    """Evaluate a probe again: once if it agrees, and otherwise a few times, to measure noise."""
    x = probe[None, : schema.n_var]
    stored, sizes = np.split(probe[schema.n_var :], 2)
    draws = []
    for _ in range(MAX_DRAWS):
        values = evaluate(x)
        if values is None:
            return Verdict.NO_VALUE
        reading = evaluated(to_population(schema, x, values))
        if not len(reading):
            return Verdict.NO_VALUE
        draws.append(np.hstack((reading.f, reading.g))[0])
        with np.errstate(invalid="ignore"):  # A constraint may be minus infinity.
            noise = np.nan_to_num(np.ptp(draws, axis=0))
            slack = SHARE_OF_TYPICAL * np.nan_to_num(sizes, posinf=0) + NOISE_WIDTHS * noise
            if np.isclose(stored, draws[-1], SHARE_OF_VALUE, slack).all():
                return Verdict.NOISY if noise.any() else Verdict.SAME
    return Verdict.CHANGED
