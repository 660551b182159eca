"""The `cmboa` command."""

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


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command. It exits with 1 if the run fell short, 2 on bad input, 130 on Ctrl-C."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a label that the terminal cannot show
    try:
        with termination_as_ctrl_c(), warnings.catch_warnings():
            warnings.showwarning = _show_warning  # type: ignore[assignment]
            arguments = build_parser().parse_args(argv)
            functions = vars(commands) | vars(laboratory) | vars(check) | vars(show)
            status = functions[f"{arguments.command}_command"](arguments)
    except KeyboardInterrupt:
        print("cmboa: interrupted", file=sys.stderr)
        return commands.INTERRUPTED
    except (ValueError, TypeError, OSError, RuntimeError) as error:
        print(f"cmboa: error: {' '.join(str(error).splitlines())}", file=sys.stderr)
        return 1 if isinstance(error, RuntimeError) else 2
    return int(status)


def _show_warning(message: Any, category: Any, filename: str, lineno: int, *_: Any) -> None:
    """Ours are about the input, and need no line of code."""
    place = "" if category is CmboaWarning else f" [{os.path.basename(filename)}, line {lineno}]"
    print(f"cmboa: warning: {message}{place}", file=sys.stderr)
