"""Whatever is done to a record, its history, budget and front agree with a plain list."""

import shutil
import statistics
import tempfile
import warnings
from collections import Counter
from itertools import cycle
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from cmboa_deap import Choice, CmboaWarning, Optimizer, Problem, minimize
from tests.helpers import brute_front

BUDGET = 12
SETTINGS = {"preset": "plus", "pop_size": 40, "seed": 1}
# The highest t, the kinds, the second objective, and the limit on c.
QUESTIONS = [(1, "xy", "b", 0.8), (0.6, "xy", "b", 2), (1, "x", "b", 2), (1, "yx", "c", 0.9)]

which = st.sampled_from([0, 1])
places = st.integers(0, 99)


def outputs_at(design, noise=0.0):
    t, extra = design["t"], 0.3 * (design["kind"] == "y")
    return {"a": t + noise, "b": 1 - t + extra - noise, "c": (t - 0.3) ** 2 + extra}


def allows(question, design):
    return design["t"] <= question[0] and design["kind"] in question[1]


def design_of(row):
    return {"t": row["t"], "kind": row["kind"]}


def cells(row):
    """NaN and None both mark a failure."""
    return tuple(row[name] if row[name] == row[name] else None for name in ("t", "kind", "a"))


class Model:
    """The designs that are out, the readings that stand, and how many evaluations were paid for."""

    def __init__(self):
        self.out, self.readings, self.n_paid = [], [], 0

    def take(self, design, outputs):
        if design in self.out:
            self.out.remove(design)
        self.readings.append(design | (outputs or dict.fromkeys("abc")))
        self.n_paid += 1

    def discard(self, design):
        if design in self.out:
            self.out.remove(design)
        else:
            self.readings = [row for row in self.readings if design_of(row) != design]

    def waiting(self, question):
        return [design for design in self.out if allows(question, design)]

    def groups(self, question):
        rows = [row for row in self.readings if allows(question, row) and row["a"] is not None]
        return {
            (r["t"], r["kind"]): [s for s in rows if design_of(s) == design_of(r)] for r in rows
        }

    def front(self, question):
        *_, second, limit = question
        groups = self.groups(question).values()
        medians = [{n: statistics.median(row[n] for row in rows) for n in "abc"} for rows in groups]
        best = brute_front([m for m in medians if m["c"] <= limit], lambda m: (m["a"], m[second]))
        return {(row["a"], row[second]) for row in best}


class Campaign(RuleBasedStateMachine):
    def __init__(self, noisy):
        super().__init__()
        self.folder, self.noisy, self.model = Path(tempfile.mkdtemp()), noisy, Model()
        self.noise = cycle([0.01, -0.02, 0.03] if noisy else [0.0])
        self.questions = [QUESTIONS[0]] * 2
        self.labs = [self.opened(question) for question in self.questions]
        self.checkpoints = []

    def teardown(self):
        shutil.rmtree(self.folder)

    def problem(self, question, function=None):
        highest, kinds, second, limit = question
        variables = {"t": (0, highest), "kind": Choice(list(kinds))}
        objectives = {"a": "min", second: "min"}
        return Problem.named(
            function, variables, objectives, {"c": (None, limit)}, noisy=self.noisy
        )

    def opened(self, question):
        record = self.folder / "record.db"
        return Optimizer(self.problem(question), record=record, max_evals=BUDGET, **SETTINGS)

    @rule(i=which, n=st.integers(1, 4))
    def ask(self, i, n):
        room = BUDGET - self.model.n_paid - len(self.model.waiting(self.questions[i]))
        designs = self.labs[i].ask(n)
        assert len(designs) == max(min(n, room), 0)
        assert all(allows(self.questions[i], design) for design in designs)
        paid_for = self.model.out + list(map(design_of, self.model.readings))
        assert self.noisy or not any(design in paid_for for design in designs)
        self.model.out += designs

    @precondition(lambda self: self.model.out)
    @rule(i=which, place=places, fails=st.sampled_from([False, False, False, True]))
    def tell(self, i, place, fails):
        design = self.model.out[place % len(self.model.out)]
        outputs = None if fails else outputs_at(design, next(self.noise))
        self.labs[i].tell([design], [outputs])
        self.model.take(design, outputs)

    @rule(i=which, t=st.sampled_from([0.125, 0.5, 0.875]), error=st.sampled_from([0, 0.25, -0.25]))
    def add(self, i, t, error):
        design = {"t": t, "kind": "x"}
        self.labs[i].add(design, outputs_at(design, error))
        self.model.take(design, outputs_at(design, error))

    @precondition(lambda self: self.model.out or self.model.readings)
    @rule(i=which, place=places)
    def discard_a_design(self, i, place):
        designs = self.model.out + list(map(design_of, self.model.readings))
        design = designs[place % len(designs)]
        self.labs[i].discard([design])
        self.model.discard(design)

    @precondition(lambda self: any(row["a"] is not None for row in self.model.readings))
    @rule(i=which, place=places)
    def discard_a_reading(self, i, place):
        rows = [row for row in self.model.readings if row["a"] is not None]
        row = rows[place % len(rows)]
        self.labs[i].discard([row])
        self.model.readings.remove(row)

    @rule(i=which, question=st.sampled_from(QUESTIONS))
    def change_the_question(self, i, question):
        self.questions[i] = question
        self.reopen(i)

    @rule(i=which)
    def reopen(self, i):
        self.labs[i] = self.opened(self.questions[i])

    @rule(i=which)
    def save_a_checkpoint(self, i):
        self.labs[i].save(self.folder / "checkpoint")
        self.checkpoints.append(((self.folder / "checkpoint").read_bytes(), self.questions[i]))

    @precondition(lambda self: self.checkpoints and any(r["a"] for r in self.model.readings))
    @rule(place=places)
    def run_from_an_older_checkpoint(self, place):
        """`minimize` gets a budget that just covers the designs that are out."""
        content, question = self.checkpoints[place % len(self.checkpoints)]
        (self.folder / "checkpoint").write_bytes(content)
        waiting, calls = self.model.waiting(question), []

        def function(design):
            calls.append((design, outputs_at(design, next(self.noise))))
            return calls[-1][1]

        files = {"record": self.folder / "record.db", "checkpoint": self.folder / "checkpoint"}
        max_evals = self.model.n_paid + len(waiting)
        result = minimize(
            self.problem(question, function), max_evals=max_evals, **files, **SETTINGS
        )
        evaluated = calls[len(calls) - len(waiting) :]  # Any before them check the function.
        assert [design for design, _ in evaluated] == waiting
        for design, outputs in evaluated:
            self.model.take(design, outputs)
        self.model.out.clear()
        self.check(result, question)

    @invariant()
    def both_agree_with_the_model(self):
        for lab, question in zip(self.labs, self.questions):
            self.check(lab.result(), question)
            assert lab.done == (self.model.n_paid >= BUDGET and not self.model.waiting(question))

    def check(self, result, question):
        model = self.model
        assert Counter(map(cells, result.rows(history=True))) == Counter(map(cells, model.readings))
        assert result.n_evals == model.n_paid
        if not self.noisy:
            assert set(map(tuple, result.f.tolist())) == model.front(question)
            return
        groups = model.groups(question)
        assert result.success or not model.front(question) or result.least_infeasible is not None
        for row in result.rows():
            assert 1 <= row["n_readings"] <= len(groups[row["t"], row["kind"]])


@pytest.mark.parametrize(("noisy", "n_examples"), [(False, 25), (True, 8)])
@pytest.mark.slow
def test_history_budget_and_front_always_agree(noisy, n_examples):
    options = settings(max_examples=n_examples, stateful_step_count=30)
    with warnings.catch_warnings(action="ignore", category=CmboaWarning):
        run_state_machine_as_test(lambda: Campaign(noisy), settings=options)
