"""This module defines the arguments of the `cmboa` command."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from ..io.versions import __version__
from ..presets import DEFAULT_PRESET, PRESETS
from ..problems.checks import choice, positive_number, whole_number

# The help for a problem, in the commands that evaluate it.
PROBLEM_HELP = (
    "a name from `cmboa list`, job.toml or my_model.py:problem; options follow it, as in "
    "c2dtlz2,n_obj=5"
)
# The help for --known, which `run` and `ask` share.
KNOWN_HELP = "learn from the designs and values in this table, record or checkpoint"


class Parser(argparse.ArgumentParser):
    """A `Parser` raises a one-line `ValueError` for a mistake, with the nearest valid name.

    Its methods call `choice`, which raises that error itself unless only the letter case is wrong.
    """

    def error(self, message: str) -> NoReturn:
        """Raise a `ValueError`, where argparse would print the usage and exit."""
        raise ValueError(message)

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """Parse the arguments as argparse does, but refuse an unknown option."""
        parsed, unknown = super().parse_known_args(args, namespace)
        for word in unknown:
            if word.startswith("-"):
                option, _, _ = word.partition("=")
                suggestion = choice("option", option, self._option_string_actions)
                self.error(f"unknown option {word!r}; did you mean {suggestion!r}?")
        return parsed, unknown

    def _check_value(self, action: argparse.Action, value: Any) -> None:
        """Refuse a value that is not among the choices of its argument."""
        if action.choices is not None and value not in action.choices:
            suggestion = choice(action.dest, value, action.choices)
            self.error(f"unknown {action.dest} {value!r}; did you mean {suggestion!r}?")


def _number_type(check: Callable[..., Any], *limits: int) -> Callable[[str], Any]:
    """Return a `type` for argparse, which reads a number and passes it to `check` with `limits`."""

    def convert(text: str) -> Any:
        try:
            return check("it", _parse_number(text), *limits)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return convert


def _parse_number(text: str) -> int | float | str:
    """Return `text` as an int or a float. Other text stays as it is, for an error to quote."""
    with suppress(ValueError):
        return int(text)
    with suppress(ValueError):
        return float(text)
    return text


# The type of a whole number of at least 1.
_COUNT = _number_type(whole_number, 1)
# The type of a whole number of at least 0.
_FROM_ZERO = _number_type(whole_number, 0)
# The type of a design's id, which must fit into 64 bits.
_ID = _number_type(whole_number, 1, 2**62)
# The type of a time above 0.
_SECONDS = _number_type(positive_number)


def build_parser() -> Parser:
    """Return the parser of `cmboa`, with all of its commands."""
    parser = Parser(
        prog="cmboa", description="Constrained multi-objective optimisation.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"cmboa-deap {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    def add_command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)

    add_command("list", "list the built-in problems and the presets")

    run = add_command("run", "solve one problem and draw its front")
    _add_run_arguments(run)

    check = add_command("check", "try a problem on a few designs, to find a mistake before a run")
    check.add_argument("problem", help=PROBLEM_HELP)
    _add_out_argument(check)

    show = add_command("show", "say where a run stands and what it has found, and write its page")
    show.add_argument("folder", type=Path, help="the run's folder, or a record")

    ask = add_command("ask", "write a sheet of designs to evaluate by hand")
    _add_laboratory_arguments(ask)
    _add_ask_arguments(ask)

    tell = add_command("tell", "take back a sheet with their values")
    _add_laboratory_arguments(tell)
    tell.add_argument("table", type=Path, help="the sheet, filled in: CSV or a workbook")

    discard = add_command("discard", "give up designs that await values, or discard evaluations")
    _add_laboratory_arguments(discard)
    discard.add_argument(
        "ids", nargs="+", type=_ID, metavar="ID", help="as in next.csv or history.csv"
    )

    reproduce = add_command("reproduce", "rerun the paper's experiments and check its claims")
    _add_runs_argument(reproduce)
    _add_study_arguments(reproduce)

    study = add_command("study", "compare algorithms on problems, as a TOML file says")
    study.add_argument(
        "file", type=Path, help="the study file, or the folder of a study to run again"
    )
    _add_study_arguments(study)

    ablate = add_command("ablate", "take each operator out in turn, to see what it is worth")
    ablate.add_argument("problems", nargs="+", metavar="PROBLEM", help=PROBLEM_HELP)
    _add_algorithm_arguments(ablate)
    ablate.add_argument("--toolbox", metavar="FILE.py:NAME", help="your own, in place of a preset")
    _add_runs_argument(ablate)
    _add_study_arguments(ablate)
    return parser


def _add_out_argument(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--out", type=Path, metavar="DIR", help="where to write (default: in results/)"
    )


def _add_runs_argument(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--runs", type=_COUNT, default=30, help="seeds for each pair (default: 30)"
    )


def _add_workers_arguments(command: argparse.ArgumentParser, workers_help: str) -> None:
    """Add --workers and --scheduler, of which only one may be given."""
    group = command.add_mutually_exclusive_group()
    group.add_argument("--workers", type=_COUNT, help=workers_help)
    group.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def _add_study_arguments(command: argparse.ArgumentParser) -> None:
    """Add the arguments that `reproduce`, `study` and `ablate` share."""
    _add_out_argument(command)
    _add_workers_arguments(command, "processes (default: all cores)")


def _add_algorithm_arguments(command: argparse.ArgumentParser) -> None:
    """Add the preset and the budget."""
    presets = f"{', '.join(PRESETS)} (default: {DEFAULT_PRESET}; thrifty for a small job.toml)"
    command.add_argument("--preset", help=presets)
    budget = command.add_mutually_exclusive_group()
    budget.add_argument("--evals", type=_COUNT, help="evaluations to spend")
    budget.add_argument("--generations", type=_FROM_ZERO, help="generations to run")


def _add_run_arguments(run: argparse.ArgumentParser) -> None:
    """Add all the arguments of `cmboa run`."""
    add = run.add_argument
    add("problem", help=PROBLEM_HELP)
    _add_algorithm_arguments(run)
    add("--seed", type=_FROM_ZERO, help="repeats a run (default: drawn, and reported)")
    _add_out_argument(run)
    add("--pop-size", type=_COUNT, default=100, help="the most designs on the front (default: 100)")
    add("--max-time", type=_SECONDS, metavar="SECONDS", help="stop after this long")
    add("--patience", type=_COUNT, help="stop after this many generations with no gain")
    _add_workers_arguments(run, "how many evaluations run at once")
    add("--asynchronous", action="store_true", help="give a free worker a new design at once")
    add("--timeout", type=_SECONDS, metavar="SECONDS", help="end an evaluation after this long")
    add(
        "--on-error",
        choices=("raise", "skip"),
        default="raise",
        help="what to do if the function raises",
    )
    add("--retries", type=_FROM_ZERO, default=0, help="how often to try a failed design again")
    add("--checkpoint", type=Path, metavar="FILE", help="keep the run here, and resume from it")
    add("--start", type=Path, metavar="FILE", help="start from the designs in this table")
    add("--known", type=Path, metavar="FILE", help=KNOWN_HELP)
    add("--keep-history", action="store_true", help="keep every evaluation: history.csv, record.db")
    add(
        "--edited",
        choices=("keep", "discard"),
        help="what to do with earlier evaluations, if the function has changed",
    )


def _add_laboratory_arguments(command: argparse.ArgumentParser) -> None:
    """Add the arguments that `ask`, `tell` and `discard` share."""
    command.add_argument(
        "problem", help="a problem file, which needs no command, or my_model.py:problem"
    )
    _add_out_argument(command)


def _add_ask_arguments(ask: argparse.ArgumentParser) -> None:
    """Add the arguments that `cmboa ask` has and `tell` and `discard` lack."""
    ask.add_argument("-n", type=_FROM_ZERO, help="how many (default: those that the search wants)")
    ask.add_argument("--evals", type=_COUNT, help="evaluations to spend in all; it is remembered")
    ask.add_argument("--seed", type=_FROM_ZERO, help="repeats a run (default: drawn)")
    ask.add_argument("--preset", help=f"{', '.join(PRESETS)} (default: thrifty, if it fits)")
    ask.add_argument("--known", type=Path, metavar="FILE", help=KNOWN_HELP)
