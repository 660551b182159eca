"""The `cmboa` command."""

from __future__ import annotations

import io
import sys
from collections.abc import Sequence

from ..evaluation.routes import EvaluationError
from . import commands
from .parser import build_parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command. It exits with 1 if the run fell short, 2 on bad input, 130 on Ctrl-C."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a label that the terminal cannot show
    try:
        arguments = build_parser().parse_args(argv)
        status = getattr(commands, f"{arguments.command}_command")(arguments)
    except KeyboardInterrupt:
        print("cmboa: interrupted", file=sys.stderr)
        return commands.INTERRUPTED
    except (ValueError, TypeError, OSError, EvaluationError) as error:
        print(f"cmboa: error: {' '.join(str(error).splitlines())}", file=sys.stderr)
        return 1 if isinstance(error, EvaluationError) else 2
    return int(status)
