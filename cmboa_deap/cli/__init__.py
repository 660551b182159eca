"""This package is the `cmboa` command."""

from __future__ import annotations

import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from ..evaluation.interrupts import termination_as_ctrl_c
from ..problems.warnings import CmboaWarning
from . import check, commands, laboratory, run, show
from .parser import build_parser

# The exit status of a run that fell short.
_RUN_FAILED = 1
# The exit status after bad input.
_BAD_INPUT = 2

_COMMANDS = {
    "list": commands.list_command,
    "run": run.run_command,
    "check": check.check_command,
    "show": show.show_command,
    "ask": laboratory.ask_command,
    "tell": laboratory.tell_command,
    "discard": laboratory.discard_command,
    "reproduce": commands.reproduce_command,
    "study": commands.study_command,
    "ablate": commands.ablate_command,
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status.

    That is 0 on success, 1 if the run fell short, 2 on bad input, and 130 on Ctrl-C.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # the terminal may be unable to show a label
    try:
        with termination_as_ctrl_c(), warnings.catch_warnings():
            warnings.showwarning = _show_warning  # type: ignore[assignment]
            arguments = build_parser().parse_args(argv)
            status = _COMMANDS[arguments.command](arguments)
    except KeyboardInterrupt:
        print("cmboa: interrupted", file=sys.stderr)
        return run.INTERRUPTED
    except (ValueError, TypeError, OSError, RuntimeError) as error:
        one_line = " ".join(str(error).splitlines())
        print(f"cmboa: error: {one_line}", file=sys.stderr)
        return _RUN_FAILED if isinstance(error, RuntimeError) else _BAD_INPUT
    return int(status)


def _show_warning(message: Any, category: Any, filename: str, lineno: int, *_: Any) -> None:
    """Print a warning. Our own are about the input, so only others name a line of code."""
    text = f"cmboa: warning: {message}"
    if category is not CmboaWarning:
        text += f" [{os.path.basename(filename)}, line {lineno}]"
    print(text, file=sys.stderr)
