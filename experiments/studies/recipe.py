"""This module holds what the user has asked of a study, in Python or in a study file."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...problems.checks import known_keys, prefix_errors, whole_number
from ...problems.text_files import read_toml
from .algorithms import SIZES, as_table, read_sizes
from .factorial import grid

# A study may have at most this many runs in all.
MAX_RUNS = 1_000_000
# Each algorithm runs this many times on each problem, unless the user says otherwise.
DEFAULT_RUNS = 30
# A study file may have these keys at its top level.
KEYS = (
    *("title", "problems", "algorithms", "grid", "ablate"),
    *("runs", "seeds", *SIZES, "reference_point"),
)


@dataclass
class Recipe:
    """A `Recipe` has the arguments of `Study`, and says where the files that they name are.

    Attributes:
        ablate: An algorithm to take apart, in place of `algorithms`.
        folder: The folder in which files are looked for.
        files: The files in which the study itself is written.
    """

    problems: Any
    algorithms: Any = None
    ablate: Any = None
    runs: int | None = None
    seeds: Sequence[int] | None = None
    max_evals: int | None = None
    ngen: int | None = None
    pop_size: int = 100
    reference_point: Any = None
    title: str = "Study"
    folder: Path = field(default_factory=Path)
    files: list[Path] = field(default_factory=list)

    def checked_seeds(self) -> list[int]:
        """Return the list of seeds, from either their number or the seeds themselves."""
        if self.seeds is None:
            runs = DEFAULT_RUNS if self.runs is None else self.runs
            return list(range(1, whole_number("runs", runs, 1, MAX_RUNS) + 1))
        if self.runs is not None:
            raise ValueError("give runs or seeds, not both")
        if not isinstance(self.seeds, Iterable):
            raise ValueError(
                f"seeds must list the seeds, not {self.seeds!r}; runs gives their number"
            )
        seeds = [whole_number("a seed", seed, 0) for seed in self.seeds]
        if len(set(seeds)) < len(seeds):
            raise ValueError(f"seeds has a repeat, which would count one run twice: {seeds}")
        return seeds


def read_study_file(path: Path) -> Recipe:
    """Return the recipe in a TOML file. Files that it names are looked for beside it."""
    table = known_keys("key", read_toml(path), KEYS)
    if "problems" not in table:
        raise ValueError("the key 'problems' is missing")
    has_algorithms = "algorithms" in table or "grid" in table
    if not has_algorithms and "ablate" not in table:
        raise ValueError("the key 'algorithms' is missing")
    if has_algorithms and "ablate" in table:
        raise ValueError("ablate makes its own algorithms, so it goes without algorithms and grid")

    pairs = _labelled_algorithms(table.get("algorithms", []))
    if "grid" in table:
        pairs += _read_grid(table["grid"]).items()
    sizes: dict[str, Any] = read_sizes(table)
    return Recipe(
        problems=table["problems"],
        algorithms=by_label("algorithm", pairs) if has_algorithms else None,
        ablate=table.get("ablate"),
        runs=table.get("runs"),
        seeds=table.get("seeds"),
        reference_point=table.get("reference_point"),
        title=table.get("title", path.stem),
        folder=path.parent,
        files=[path.absolute()],
        **sizes,
    )


def _read_grid(table: Any) -> dict[str, Any]:
    """Return the algorithms of a study file's `grid`, whose keys are the arguments of `grid`."""
    with prefix_errors("grid"):
        if not isinstance(table, Mapping):
            raise ValueError(f"it must be a table, not {table!r:.80}")
        slots = {key.casefold(): value for key, value in table.items()}
        base_key = "toolbox" if "toolbox" in slots else "preset"
        if base_key not in slots:
            raise ValueError("the key 'preset' is missing")
        return grid(slots.pop(base_key), **slots)


def algorithm_tables(entries: Any) -> dict[str, dict[str, Any]]:
    """Return each algorithm's table by label, from a list of presets or a mapping of labels."""
    tables = []
    for label, spec in _labelled_algorithms(entries):
        with prefix_errors(f"algorithm {label!r}"):
            tables.append((label, as_table(str(label), spec)))
    return by_label("algorithm", tables)


def _labelled_algorithms(entries: Any) -> list[tuple[Any, Any]]:
    if isinstance(entries, Mapping):
        return list(entries.items())
    names = as_list(entries)
    if not all(isinstance(name, str) for name in names):
        raise ValueError(
            "algorithms must be a list of presets, or a table with one entry per label"
        )
    return [(name.strip().lower(), name) for name in names]


def as_list(entries: Any) -> list[Any]:
    """Return the entries as a list. A single one, such as a name, becomes a list of one."""
    if isinstance(entries, Iterable) and not isinstance(entries, str):
        return list(entries)
    return [entries]


def by_label(kind: str, pairs: list[tuple[Any, Any]]) -> dict[str, Any]:
    """Return a dict of (label, value) pairs. There must be some, and no label may repeat."""
    labelled: dict[str, Any] = {}
    for label, value in pairs:
        if str(label) in labelled:
            raise ValueError(f"two of the {kind}s are called {label!r}: give each its own label")
        labelled[str(label)] = value
    if not labelled:
        raise ValueError(f"a study needs at least one {kind}")
    return labelled
