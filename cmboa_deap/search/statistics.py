"""This module compiles DEAP's `Statistics` on the archives."""

from __future__ import annotations

from typing import Any

from ..operators.run import Run


def check_statistics(stats: Any) -> None:
    if stats is not None and not (hasattr(stats, "compile") and hasattr(stats, "fields")):
        raise TypeError(
            f"stats must be a deap.tools.Statistics or MultiStatistics, not {type(stats).__name__}"
        )


def compile_statistics(stats: Any, run: Run) -> dict[str, Any]:
    """Return the statistics of the feasible members, or of all members while none is feasible."""
    members = run.feasible[run.feasible.feasible]
    if not len(members):
        members = run.feasible + run.infeasible
    if len(members):
        return stats.compile(run.encoding.species.individuals(members))
    return {}
