"""This module puts counts and the outcomes of tests into words."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from ...problems.checks import counted
from ..measures.significance import LOSS, TIE, TOO_FEW, WIN, Comparison, runs_needed


def outcomes(tests: Iterable[Comparison]) -> list[str]:
    """Return the outcome of each test."""
    return [test.outcome for test in tests]


def tally(results: Sequence[str]) -> str:
    """Count the outcomes of tests, as in "6 wins, 5 ties, 1 loss"."""
    if TOO_FEW in results:
        return TOO_FEW
    return ", ".join(counted(results.count(outcome), outcome) for outcome in (WIN, TIE, LOSS))


def too_few_runs(runs: int, n_problems: int) -> str:
    """Return a caution if no test on a single problem can be significant, or else no text."""
    needed = runs_needed(n_problems)
    if runs >= needed:
        return ""
    return (
        f"These are too few runs for a test: with {runs}, even the largest difference passes no "
        f"rank-sum test. A comparison on {counted(n_problems, 'problem')} needs at least {needed}."
    )


def capitalised(text: str) -> str:
    """Return the text with a capital first letter, and the rest as it is."""
    return text[:1].upper() + text[1:]


def p_text(p: float) -> str:
    """Return a p-value as it stands in a sentence."""
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"
