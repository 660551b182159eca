"""`cmboa check`: a few designs, to find a mistake before it costs a night."""

from __future__ import annotations

import shlex
import shutil
import statistics
from argparse import Namespace
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..core.screening import Screening
from ..core.state import new_run
from ..evaluation.pools import InProcess
from ..evaluation.tasks import Failure
from ..history.change_detection import OF_VALUE
from ..operators.kernels.arrays import Array
from ..problems import Problem
from ..problems.checks import counted, listed
from ..problems.outputs import Outputs, Row
from ..problems.problem import measured, needed_outputs, values_function, variables_of
from ..problems.programs.program import PREFIX, Program
from ..problems.variables import Choice
from .folder import Folder

# As shares of each range. Solvers often fail on the very ends.
NEAR_LOW, NEAR_UP = 0.1, 0.9
N_CORNERS, MAX_CORNERS = 4, 8
MAX_LINES = 30


class Trial(NamedTuple):
    """A design with its outputs, or why it has none; and for a program, where each came from."""

    row: Row
    error: str | None
    seconds: float
    places: dict[str, str]


class Check:
    """It prints as it goes. `mistakes` would spoil a run, and `doubts` might."""

    def __init__(self, problem: Problem, work: Path) -> None:
        self.problem, self.mistakes, self.doubts = problem, list[str](), list[str]()
        self.program: Program | None = None
        self._outputs = Outputs()
        if type(problem.function) is Program:
            self.program = replace(problem.function, keep="all", work=work)
            problem.function = self._run_program
        self._function = values_function(problem)

    def _run_program(self, design: Row) -> Outputs:
        assert self.program is not None
        self._outputs = self.program(design)
        return self._outputs

    def run(self) -> None:
        x = _designs(self.problem)
        if self.program is not None:
            _show_inputs(self.program, self._design(x[0]))
            wide = [name for name, deck in self.program.templates.items() if "16" in deck.encoding]
            self.doubts += [f"{name} is in UTF-16, which few solvers read" for name in wide]
        print("\nDesigns")
        trials = [self._tried(f"{n + 1}" if n else "centre", each) for n, each in enumerate(x)]
        working = [place for place, trial in enumerate(trials) if not trial.error]
        if not working:
            self.mistakes.append("no design gave its outputs")
            return
        if n_failed := len(trials) - len(working):
            self.doubts.append(f"{n_failed} of the {len(trials)} designs failed")
        first, base = trials[working[0]], x[working[0]]
        again = self._tried("again", base)
        if differing := ["nothing at all"] if again.error else self._differing(first, again):
            self.doubts.append(f"a design gave other values the second time: {listed(differing)}")
        for name in self.program.unreached() if self.program else ():
            self._try_alone(name, base, first)
        self._judge_outputs([trials[place] for place in working])
        seconds = statistics.median(trials[place].seconds for place in working)
        print(f"\nA run takes about {seconds:.2g} s.")

    def _design(self, x: Array) -> Row:
        form = self.problem.form
        return (
            form.designs(x[None])[0] if form else dict(zip(self.problem.variable_names, x.tolist()))
        )

    def _tried(self, label: str, x: Array) -> Trial:
        design, self._outputs = self._design(x), Outputs()
        print(f"  {label:<7} {_pairs(design)}", flush=True)
        with closing(InProcess([self._function])) as pool:
            pool.send(None, x[None])
            *_, outcome = pool.receive() or (Failure("it was not called"),)
        if isinstance(outcome, Failure):
            print(f"{'':<9} failed: {outcome.text}")
            return Trial(design, outcome.text, outcome.seconds, {})
        names = needed_outputs(self.problem)
        row = outcome.rows[0] if outcome.rows else design | dict(zip(names, outcome.table[0]))
        print(f"{'':<9} gave {_pairs({name: row[name] for name in names})}")
        is_whole = np.isfinite(self.problem.layout.split(outcome.table)[0]).all()
        error = None if is_whole else "it has no objectives"
        return Trial(row, error, outcome.seconds, self._outputs.places)

    def _differing(self, first: Trial, second: Trial) -> list[str]:
        return [
            name
            for name in measured(self.problem)
            if not np.isclose(_number(first, name), _number(second, name), OF_VALUE, 0, True)
        ]

    def _try_alone(self, name: str, base: Array, first: Trial) -> None:
        """The program may read design.json, which shows if this variable alone is changed."""
        problem, column = self.problem, self.problem.variable_names.index(name)
        x, low, up = base.copy(), problem.low[column], problem.up[column]
        x[column] = low if x[column] > (low + up) / 2 else up
        if x[column] != base[column] and not self._differing(first, self._tried("alone", x)):
            self.mistakes.append(f"the variable {name} reaches no file, and changes no output")

    def _judge_outputs(self, trials: list[Trial]) -> None:
        problem, first = self.problem, trials[0]
        formulas = problem.form.derived.formulas if problem.form else {}
        listed_too = self.program.outputs.sources if self.program else ()
        names = dict.fromkeys(
            (*needed_outputs(problem), *measured(problem), *listed_too, *formulas)
        )
        print("\nOutputs")
        for name in (name for name in names if name not in problem.variable_names):
            unit = problem.form and problem.form.unit(name)
            value = _pairs({name: first.row.get(name)}) + f" {unit}" * bool(unit)
            source = f"= {formulas[name].text}" if name in formulas else first.places.get(name, "")
            print(f"  {value:<36} {source}".rstrip())
            if all(trial.row.get(name) is None for trial in trials):
                self.mistakes.append(f"the output {name} is never found")
            elif len({repr(trial.row.get(name)) for trial in trials}) == 1 < len(trials):
                kind = self.mistakes if name in problem.objective_names else self.doubts
                kind.append(f"the output {name} never changes")


def check_command(arguments: Namespace) -> int:
    folder = Folder(arguments)
    if folder.problem.function is None:
        raise ValueError(f"{arguments.problem} is well formed, but has no command to try")
    for earlier in (folder.path / "check").glob(f"{PREFIX}*"):
        shutil.rmtree(earlier)
    check = Check(folder.problem, folder.path / "check")
    check.run()
    if check.program is not None:
        print(f"The designs' folders are in {folder.shown / 'check'}.")
    for label, findings in (("Doubt", check.doubts), ("Mistake", check.mistakes)):
        for finding in findings:
            print(f"{label}: {finding}.")
    print(f"Found {counted(len(check.mistakes), 'mistake')}.")
    return int(bool(check.mistakes))


def _designs(problem: Problem) -> Array:
    """The centre, and corners that take each variable both ways, and through its options."""
    width, kinds = problem.up - problem.low, variables_of(problem).values()
    is_choice = np.array([isinstance(kind, Choice) for kind in kinds])
    n = int(np.clip(width[is_choice].max(initial=0) + 1, N_CORNERS, MAX_CORNERS))
    corner, column = np.arange(n)[:, None], np.arange(problem.n_var)
    is_up = (corner + (corner // 2) * column) % 2
    x = problem.low + width * np.vstack(
        (np.full(problem.n_var, 0.5), np.where(is_up, NEAR_UP, NEAR_LOW))
    )
    x[1:, is_choice] = ((corner + column) % (width + 1).clip(1))[:, is_choice]
    x = np.where(problem.integrality, np.rint(x), x)
    screening = Screening(problem, as_made=False, as_published=False)
    if screening.precheck is not None:
        x, passes = screening.precheck.moved_in(new_run(problem, seed=0), x)
        if not len(x := x[passes]):
            raise ValueError(f"no design passes the precheck. {screening.nearest_miss()}")
    x = problem.form.settled(problem.form.rounded(x)) if problem.form else x
    return x[np.sort(np.unique(x, axis=0, return_index=True)[1])]


def _show_inputs(program: Program, design: Row) -> None:
    values = program.values(design)
    for command in program.commands:
        print(f"$ {shlex.join(word.filled(values) for word in command)}")
    for name, value in program.env.items():
        print(f"  with {name}={value.filled(values)}")
    for name, deck in program.templates.items():
        lines = deck.template.filled_lines(values)
        print(f"\n{name}")
        for number, line in lines[:MAX_LINES]:
            print(f"  {number:>4}  {line:.200}")
        if len(lines) > MAX_LINES:
            print(f"        and {len(lines) - MAX_LINES:,} more")
    for place, templates in program.inputs().items():
        if braces := list(dict.fromkeys(each for text in templates for each in text.left_alone)):
            print(f"\nBraces left alone in {place}: {listed(braces)}")


def _number(trial: Trial, name: str) -> float:
    value = trial.row.get(name)
    return np.nan if value is None else float(value)


def _pairs(row: Row) -> str:
    def shown(value: Any) -> str:
        return f"{value:.6g}" if isinstance(value, float) else f"{value!s:.40}"

    return listed([f"{name} = {shown(value)}" for name, value in row.items()])
