"""The lines that the commands print."""

from __future__ import annotations

import sys

from ..results.explaining.explanation import Explanation


def print_line(label: str, text: object) -> None:
    print(f"{label:<12} {text}")


def print_explanation(explanation: Explanation) -> None:
    print(f"\n{explanation}")


def print_troubles(troubles: list[str]) -> int:
    """Return the command's exit status."""
    for trouble in troubles:
        print(f"cmboa: error: {trouble}", file=sys.stderr)
    return int(bool(troubles))
