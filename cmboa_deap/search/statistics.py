"""This module compiles DEAP's `Statistics` on the archives."""

from __future__ import annotations

from typing import Any

from ..operators.individuals.species import Species
from ..operators.population import Population
from .state import LOG_FIELDS


def check_statistics(stats: Any) -> None:
    if stats is None:
        return
    if not (hasattr(stats, "compile") and hasattr(stats, "fields")):
        raise TypeError(
            f"stats must be a deap.tools.Statistics or MultiStatistics, not {type(stats).__name__}"
        )
    for name in stats.fields:
        if name in LOG_FIELDS:
            raise ValueError(f"the logbook has its own column {name!r}: rename that statistic")


def compile_statistics(
    stats: Any, species: Species, feasible: Population, infeasible: Population
) -> dict[str, Any]:
    """Return the statistics of the feasible members, or of all members while none is feasible."""
    members = feasible[feasible.feasible]
    if not len(members):
        members = feasible + infeasible
    if not len(members):
        return {}
    return stats.compile(species.individuals(members))
