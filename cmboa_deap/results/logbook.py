"""This module makes DEAP's `Logbook` of a run's counts and statistics."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from deap.tools import Logbook

from ..search.state import LOG_FIELDS


def new_logbook(
    log: Sequence[dict[str, Any]], statistics: Mapping[int, dict[str, Any]] | None = None
) -> Logbook:
    """Return a logbook with a row for each of `log`, and the `statistics` of its generation."""
    logbook = Logbook()
    logbook.header = list(LOG_FIELDS)
    if not statistics:
        logbook.extend(log)
        return logbook
    # Only the latest is read for the names, since a callback needs a logbook in each generation.
    latest: dict[str, Any] = next(filter(None, reversed(list(statistics.values()))), {})
    logbook.header += list(latest)
    # DEAP needs a row in each chapter of a `MultiStatistics`, even with nothing compiled.
    chapters: dict[str, Any] = {name: {} for name in latest if isinstance(latest[name], dict)}
    rows = [counts | chapters | statistics.get(counts["gen"], {}) for counts in log]
    if not chapters:
        logbook.extend(rows)
        return logbook
    for row in rows:
        logbook.record(**_with_text_keys(row))
    return logbook


def _with_text_keys(value: Any) -> Any:
    """DEAP makes a chapter of any dict, such as a `Counter`, and fails on other keys than text."""
    if not isinstance(value, dict):
        return value
    return {str(key): _with_text_keys(item) for key, item in value.items()}


def contents_of(logbook: Logbook) -> dict[str, Any]:
    """Return all that a logbook holds, for a file."""
    chapters = {name: contents_of(chapter) for name, chapter in logbook.chapters.items()}
    return {"header": logbook.header, "rows": list(logbook), "chapters": chapters}


def logbook_from(contents: dict[str, Any]) -> Logbook:
    """Return the logbook that `contents_of` was given."""
    logbook = Logbook()
    logbook.header = contents["header"]
    logbook.extend(contents["rows"])
    for name, chapter in contents["chapters"].items():
        logbook.chapters[name] = logbook_from(chapter)
    return logbook
