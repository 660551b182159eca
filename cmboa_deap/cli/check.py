"""This module is `cmboa check`, which tries a few designs to find mistakes before a long run."""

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

from ..evaluation.pools import InProcess
from ..evaluation.tasks import Failure
from ..operators.kernels.arrays import Array
from ..problems import Problem
from ..problems.checks import counted, listed
from ..problems.outputs import Outputs, Row
from ..problems.prechecks import precheck_of
from ..problems.problem import evaluator_of
from ..problems.programs.program import PREFIX, Program
from ..results.messages import precheck_advice
from ..screening.precheck_repair import PrecheckRepair
from ..storage.function_check import SHARE_OF_VALUE
from ..toolbox import new_run
from .folder import Folder

# A low value of a variable, as a share of its range. Solvers often fail on the bounds themselves.
NEAR_LOW = 0.1
# A high value of a variable, as a share of its range.
NEAR_UP = 0.9
# At least this many corners of the box are tried.
MIN_CORNERS = 4
# More are tried for a choice with more options, up to this many.
MAX_CORNERS = 8
# At most this many filled lines of each template are shown.
MAX_LINES = 30


class Trial(NamedTuple):
    """A `Trial` is the outcome of evaluating one design.

    Attributes:
        row: The design, with any outputs that it gave.
        error: Why the design failed, or None.
        seconds: How long the evaluation took.
        places: For an outside program, the file and the line that each output came from.
    """

    row: Row
    error: str | None
    seconds: float
    places: dict[str, str]


class Check:
    """A `Check` tries a problem on a few designs, and prints what happens as it goes.

    Attributes:
        problem: The problem that is tried.
        program: Its outside program, if it has one. It keeps every design's folder, under `work`.
        mistakes: What was found that would spoil a run.
        doubts: What was found that might spoil a run.
    """

    def __init__(self, problem: Problem, work: Path) -> None:
        self.problem = problem
        self.mistakes: list[str] = []
        self.doubts: list[str] = []
        self.program: Program | None = None
        self._last_outputs = Outputs()
        if type(problem.function) is Program:
            self.program = replace(problem.function, keep="all", work=work)
            problem.function = self._run_program
        self._function = evaluator_of(problem)

    def _run_program(self, design: Row) -> Outputs:
        """Run the program and remember its outputs, which say where each of them was found."""
        assert self.program is not None
        self._last_outputs = self.program(design)
        return self._last_outputs

    def run(self) -> None:
        """Try the designs, and fill `mistakes` and `doubts`."""
        designs = _designs_to_try(self.problem)
        if self.program is not None:
            _show_inputs(self.program, self._as_dict(designs[0]))
            for name, deck in self.program.templates.items():
                if deck.encoding.startswith("utf-16"):
                    self.doubts.append(f"{name} is in UTF-16, which few solvers read")

        print("\nDesigns")
        trials = []
        for index, x in enumerate(designs):
            label = "centre" if index == 0 else str(index + 1)
            trials.append(self._try(label, x))
        successes = [index for index, trial in enumerate(trials) if not trial.error]
        if not successes:
            self.mistakes.append("no design gave its outputs")
            return
        n_failed = len(trials) - len(successes)
        if n_failed:
            self.doubts.append(f"{n_failed} of the {len(trials)} designs failed")

        base_x = designs[successes[0]]
        base_trial = trials[successes[0]]
        self._check_repeatable(base_x, base_trial)
        if self.program is not None:
            for name in self.program.unused_variables():
                self._check_variable_matters(name, base_x, base_trial)
        self._check_outputs([trials[index] for index in successes])
        seconds = statistics.median(trials[index].seconds for index in successes)
        print(f"\nA run takes about {seconds:.2g} s.")

    def _as_dict(self, x: Array) -> Row:
        """Return a design as the user's values, by the names of the variables."""
        return self.problem.schema.decode(x[None])[0]

    def _try(self, label: str, x: Array) -> Trial:
        """Evaluate one design, and print it with its outcome."""
        design = self._as_dict(x)
        self._last_outputs = Outputs()
        print(f"  {label:<7} {_format_row(design)}", flush=True)
        with closing(InProcess([self._function])) as pool:
            pool.send(None, x[None])
            received = pool.receive()
        outcome = received[-1] if received else Failure("it was not called")
        if isinstance(outcome, Failure):
            print(f"{'':<9} failed: {outcome.text}")
            return Trial(design, outcome.text, outcome.seconds, {})

        names = self.problem.schema.needed()
        (row,) = self.problem.schema.with_formulas(outcome).all_rows()
        row = row or design | dict(zip(names, outcome.values[0]))
        print(f"{'':<9} gave {_format_row({name: row[name] for name in names})}")
        f, _, _ = self.problem.layout.split(outcome.values)
        error = None if np.isfinite(f).all() else "it has no objectives"
        return Trial(row, error, outcome.seconds, self._last_outputs.places)

    def _differing_outputs(self, first: Trial, second: Trial) -> list[str]:
        """Return the measured outputs that differ between two trials by more than rounding."""
        differing = []
        for name in self.problem.schema.measured():
            first_value = _output_value(first, name)
            second_value = _output_value(second, name)
            if not np.isclose(
                first_value, second_value, rtol=SHARE_OF_VALUE, atol=0, equal_nan=True
            ):
                differing.append(name)
        return differing

    def _check_repeatable(self, x: Array, first: Trial) -> None:
        """Evaluate a design again, and note a doubt if it gives other values."""
        second = self._try("again", x)
        differing = ["nothing at all"] if second.error else self._differing_outputs(first, second)
        if differing:
            self.doubts.append(f"a design gave other values the second time: {listed(differing)}")

    def _check_variable_matters(self, name: str, base_x: Array, base_trial: Trial) -> None:
        """Change only one variable, and note a mistake if no output changes.

        The variable is in none of the program's inputs, but the program may read design.json.
        """
        column = self.problem.variable_names.index(name)
        low = self.problem.low[column]
        up = self.problem.up[column]
        x = base_x.copy()
        x[column] = low if x[column] > (low + up) / 2 else up
        if x[column] == base_x[column]:
            return
        trial = self._try("alone", x)
        if not self._differing_outputs(base_trial, trial):
            self.mistakes.append(f"the variable {name} reaches no file, and changes no output")

    def _check_outputs(self, trials: list[Trial]) -> None:
        """Print each output, and note those that are never found or that never change."""
        print("\nOutputs")
        for name in self._output_names():
            self._show_output(name, trials[0])
            values = [trial.row.get(name) for trial in trials]
            if all(value is None for value in values):
                self.mistakes.append(f"the output {name} is never found")
            elif len(values) > 1 and len(set(map(repr, values))) == 1:
                findings = self.mistakes if name in self.problem.objective_names else self.doubts
                findings.append(f"the output {name} never changes")

    def _output_names(self) -> list[str]:
        """Return the outputs that the problem needs, and any others that its file lists."""
        problem = self.problem
        names = [*problem.schema.needed(), *problem.schema.measured()]
        if self.program is not None:
            names.extend(self.program.outputs.sources)
        names.extend(problem.schema.derived.formulas)
        return [name for name in dict.fromkeys(names) if name not in problem.variable_names]

    def _show_output(self, name: str, trial: Trial) -> None:
        """Print the value of an output, with its formula or the place where it was found."""
        schema = self.problem.schema
        value = _format_row({name: trial.row.get(name)})
        if schema.unit(name):
            value += f" {schema.unit(name)}"
        if name in schema.derived.formulas:
            source = f"= {schema.derived.formulas[name].text}"
        else:
            source = trial.places.get(name, "")
        print(f"  {value:<36} {source}".rstrip())


def check_command(arguments: Namespace) -> int:
    """Run `cmboa check`, and return its exit code, which is 1 if it found a mistake."""
    folder = Folder(arguments)
    if folder.problem.function is None:
        raise ValueError(f"{arguments.problem} is well formed, but has no command to try")
    work = folder.path / "check"
    for earlier_folder in work.glob(f"{PREFIX}*"):
        shutil.rmtree(earlier_folder)
    check = Check(folder.problem, work)
    check.run()
    if check.program is not None:
        print(f"The designs' folders are in {folder.shown / 'check'}.")
    for doubt in check.doubts:
        print(f"Doubt: {doubt}.")
    for mistake in check.mistakes:
        print(f"Mistake: {mistake}.")
    print(f"Found {counted(len(check.mistakes), 'mistake')}.")
    return 1 if check.mistakes else 0


def _designs_to_try(problem: Problem) -> Array:
    """Return the centre and some corners as a run would evaluate them, without repeats."""
    x = _centre_and_corners(problem)
    check = precheck_of(problem)
    if check is not None:
        precheck = PrecheckRepair(problem, check)
        x, passes = precheck.repair(new_run(problem, seed=0), x)
        x = x[passes]
        if not len(x):
            raise ValueError(
                f"no design passes the precheck. {precheck_advice(precheck.nearest_miss)}"
            )
    x = problem.schema.as_evaluated(problem.schema.canonical(x))
    _, first_rows = np.unique(x, axis=0, return_index=True)
    return x[np.sort(first_rows)]


def _centre_and_corners(problem: Problem) -> Array:
    """Return the centre of the box, followed by designs near its corners.

    Among the corners, each number is both low and high, and each choice goes through its options.
    """
    width = problem.up - problem.low
    is_choice = problem.schema.is_choice
    most_options = width[is_choice].max(initial=0) + 1
    n_corners = int(np.clip(most_options, MIN_CORNERS, MAX_CORNERS))

    corner = np.arange(n_corners)[:, None]
    column = np.arange(problem.n_var)
    # The corners are all low, all high, and then low and high by turns in both ways.
    is_high = (corner + (corner // 2) * column) % 2
    shares = np.vstack((np.full(problem.n_var, 0.5), np.where(is_high, NEAR_UP, NEAR_LOW)))
    x = problem.low + width * shares
    options = (corner + column) % (width + 1).clip(1)
    x[1:, is_choice] = options[:, is_choice]
    return problem.schema.rounded(x)


def _show_inputs(program: Program, design: Row) -> None:
    """Print the commands and the filled lines for one design, and the braces left alone."""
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
        left_alone = [braces for template in templates for braces in template.left_alone]
        if left_alone:
            distinct = list(dict.fromkeys(left_alone))
            print(f"\nBraces left alone in {place}: {listed(distinct)}")


def _output_value(trial: Trial, name: str) -> float:
    """Return an output of a trial as a number, which is NaN if it is missing."""
    value = trial.row.get(name)
    return np.nan if value is None else float(value)


def _format_row(row: Row) -> str:
    """Return a row as in "width = 35, material = steel"."""
    return listed([f"{name} = {_format_value(value)}" for name, value in row.items()])


def _format_value(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else f"{value!s:.40}"
