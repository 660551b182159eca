"""This module prints the kinds of line that several commands share."""

from __future__ import annotations

import sys

from ..results.explaining.explanation import Explanation


def print_line(label: str, text: object) -> None:
    """Print a label and a text, so that the texts of several lines form a column."""
    print(f"{label:<12} {text}")


def print_explanation(explanation: Explanation) -> None:
    """Print a result's explanation after an empty line."""
    print(f"\n{explanation}")


def print_errors(errors: list[str]) -> int:
    """Print each error as an error, and return the command's exit status."""
    for error in errors:
        print(f"cmboa: error: {error}", file=sys.stderr)
    return 1 if errors else 0
