"""The command's arguments."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from ..io.versions import __version__
from ..presets import DEFAULT_PRESET, PRESETS
from ..problems.checks import choice, positive_number, whole_number

PROBLEM_HELP = (
    "a name from `cmboa list`, job.toml or my_model.py:problem; options follow it, as in "
    "c2dtlz2,n_obj=5"
)
KNOWN_HELP = "learn from the designs and values in this table, record or checkpoint"


class Parser(argparse.ArgumentParser):
    """Reports a mistake in one line, with the nearest valid name."""

    def error(self, message: str) -> NoReturn:
        raise ValueError(message)

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        parsed, unknown = super().parse_known_args(args, namespace)
        for word in unknown:
            if word.startswith("-"):
                options = self._option_string_actions
                meant = choice("option", word.partition("=")[0], options)
                self.error(f"unknown option {word!r}; did you mean {meant!r}?")
        return parsed, unknown

    def _check_value(self, action: argparse.Action, value: Any) -> None:
        if action.choices is not None and value not in action.choices:
            meant = choice(action.dest, value, action.choices)
            self.error(f"unknown {action.dest} {value!r}; did you mean {meant!r}?")


def _number(check: Callable[..., Any], *limits: int) -> Callable[[str], Any]:
    def convert(text: str) -> Any:
        value: Any = text
        for kind in (float, int):
            with suppress(ValueError):
                value = kind(text)
        try:
            return check("it", value, *limits)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return convert


_COUNT, _FROM_ZERO = _number(whole_number, 1), _number(whole_number, 0)
_ID, _SECONDS = _number(whole_number, 1, 2**62), _number(positive_number)


def build_parser() -> Parser:
    parser = Parser(
        prog="cmboa", description="Constrained multi-objective optimisation.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"cmboa-deap {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)

    command("list", "list the built-in problems and the presets")
    _run_arguments(command("run", "solve one problem and draw its front"))
    check = command("check", "try a problem on a few designs, to find a mistake before a run")
    check.add_argument("problem", help=PROBLEM_HELP)
    _out_argument(check)
    show = command("show", "say where a run stands and what it has found, and write its page")
    show.add_argument("folder", type=Path, help="the run's folder, or a record")

    _laboratory_arguments(
        command("ask", "write a sheet of designs to evaluate by hand"),
        command("tell", "take back a sheet with their values"),
        command("discard", "give up designs that are out, or strike out evaluations"),
    )

    reproduce = command("reproduce", "rerun the paper's experiments and check its claims")
    study = command("study", "compare algorithms on problems, as a TOML file says")
    study.add_argument("file", type=Path, help="the study file")
    ablate = command("ablate", "take each operator out in turn, to see what it is worth")
    ablate.add_argument("problems", nargs="+", metavar="PROBLEM", help=PROBLEM_HELP)
    _algorithm_arguments(ablate)
    for sub in (reproduce, ablate):
        sub.add_argument(
            "--runs", type=_COUNT, default=30, help="seeds for each pair (default: 30)"
        )
    for sub in (reproduce, study, ablate):
        _out_argument(sub)
        _workers_arguments(sub, "processes (default: all cores)")
    return parser


def _out_argument(sub: argparse.ArgumentParser) -> None:
    sub.add_argument(
        "--out", type=Path, metavar="DIR", help="where to write (default: in results/)"
    )


def _workers_arguments(sub: argparse.ArgumentParser, meaning: str) -> None:
    where = sub.add_mutually_exclusive_group()
    where.add_argument("--workers", type=_COUNT, help=meaning)
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def _algorithm_arguments(sub: argparse.ArgumentParser) -> None:
    presets = f"{', '.join(PRESETS)} (default: {DEFAULT_PRESET}; thrifty for a small job.toml)"
    sub.add_argument("--preset", help=presets)
    budget = sub.add_mutually_exclusive_group()
    budget.add_argument("--evals", type=_COUNT, help="evaluations to spend")
    budget.add_argument("--generations", type=_FROM_ZERO, help="generations to run")


def _run_arguments(run: argparse.ArgumentParser) -> None:
    add = run.add_argument
    add("problem", help=PROBLEM_HELP)
    _algorithm_arguments(run)
    add("--seed", type=_FROM_ZERO, help="repeats a run (default: drawn, and reported)")
    _out_argument(run)
    add("--pop-size", type=_COUNT, default=100, help="the most designs on the front (default: 100)")
    add("--max-time", type=_SECONDS, metavar="SECONDS", help="stop after this long")
    add("--patience", type=_COUNT, help="stop after this many generations with no gain")
    _workers_arguments(run, "how many evaluations run at once")
    add("--asynchronous", action="store_true", help="give a free worker a new design at once")
    add("--timeout", type=_SECONDS, metavar="SECONDS", help="end an evaluation after this long")
    add("--on-error", choices=("raise", "skip"), default="raise", help="if the function raises")
    add("--retries", type=_FROM_ZERO, default=0, help="how often to try a failed design again")
    add("--checkpoint", type=Path, metavar="FILE", help="keep the run here, and resume from it")
    add("--start", type=Path, metavar="FILE", help="start from the designs in this table")
    add("--known", type=Path, metavar="FILE", help=KNOWN_HELP)
    add("--keep-history", action="store_true", help="keep every evaluation: history.csv, record.db")
    add(
        "--edited",
        choices=("keep", "discard"),
        help="earlier evaluations, if the function has changed",
    )


def _laboratory_arguments(*subs: argparse.ArgumentParser) -> None:
    ask, tell, discard = subs
    for sub in subs:
        sub.add_argument(
            "problem", help="a problem file, which needs no command, or my_model.py:problem"
        )
        _out_argument(sub)
    ask.add_argument("-n", type=_FROM_ZERO, help="how many (default: those that the search wants)")
    ask.add_argument("--evals", type=_COUNT, help="evaluations to spend in all; it is remembered")
    ask.add_argument("--seed", type=_FROM_ZERO, help="repeats a run (default: drawn)")
    ask.add_argument("--preset", help=f"{', '.join(PRESETS)} (default: thrifty, if it fits)")
    ask.add_argument("--known", type=Path, metavar="FILE", help=KNOWN_HELP)
    tell.add_argument("table", type=Path, help="the sheet, filled in: CSV or a workbook")
    discard.add_argument(
        "ids", nargs="+", type=_ID, metavar="ID", help="as in next.csv or history.csv"
    )
