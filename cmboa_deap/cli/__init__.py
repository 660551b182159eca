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
from . import check, commands, laboratory, show
from .parser import build_parser

# The exit status of a run that fell short.
_RUN_FAILED = 1
# The exit status after bad input.
_BAD_INPUT = 2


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
            # `cmboa run` calls `run_command`, and so on, from whichever module has it.
            functions = vars(commands) | vars(laboratory) | vars(check) | vars(show)
            command = functions[f"{arguments.command}_command"]
            status = command(arguments)
    except KeyboardInterrupt:
        print("cmboa: interrupted", file=sys.stderr)
        return commands.INTERRUPTED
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
