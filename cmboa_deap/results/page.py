"""The page on which to explore a front. `page.js` draws it, with Plotly."""

from __future__ import annotations

import math
import statistics
from pathlib import Path
from typing import Any

from ..files.csv_writing import csv_line
from ..files.storage import write_atomically
from ..operators.kernels.arrays import Array
from ..problems import Problem
from ..problems.checks import optional
from ..problems.outputs import Row
from ..problems.problem import variables_of
from ..problems.variables import Choice, is_logarithmic, options_of
from .design import error_names

# Text with more values than this, such as a job's name, has a column in the table but no axis.
MOST_LABELS = 12
# An output whose quartiles are this factor apart gets a logarithmic axis.
WIDE = 30


def write_page(
    path: Path, problem: Problem, rows: list[Row], usual: Array, knee: int | None, message: str
) -> None:
    """`usual` lists the rows to draw: the others have failure codes, and are only in the table."""
    library = optional("plotly.offline", "the page", "page").get_plotlyjs()
    from jinja2 import Environment, StrictUndefined

    names = list(rows[0]) if rows else []
    variables = variables_of(problem)
    columns = {
        n: _column(problem, n, variables.get(n), [row[n] for row in rows], usual) for n in names
    }
    for name, stderr in error_names(problem)[0].items() if problem.noisy else ():
        if stderr in columns:
            columns[name]["errors"], columns[stderr]["hasAxis"] = columns[stderr]["values"], False
            columns[stderr]["role"] = "error"
    data = {
        "columns": list(columns.values()),
        "drawn": usual.tolist(),
        "knee": knee,
        "csv": [csv_line(names), *(csv_line(row.values()) for row in rows)],
    }
    template, script, style = (
        Path(__file__).with_suffix(suffix).read_text("utf-8")
        for suffix in (".jinja", ".js", ".css")
    )
    environment = Environment(autoescape=True, undefined=StrictUndefined)
    parts = {"library": library, "script": script, "style": style, "data": data}
    html = environment.from_string(template).render(name=problem.name, message=message, **parts)
    write_atomically(path, html.encode(errors="replace"))


def _column(
    problem: Problem, name: str, variable: Any, cells: list[Any], usual: Array
) -> dict[str, Any]:
    """`values` are numbers, or places in `labels`; None is a gap."""
    role = "variable" if variable else "output"
    if name in problem.objective_names:
        role = "maximised" if problem.maximize[problem.objective_names.index(name)] else "minimised"
    column: dict[str, Any] = {"name": name, "role": role, "log": False, "hasAxis": True}
    column["unit"] = problem.form.unit(name) if problem.form else None
    given = [cell for cell in cells if cell is not None]
    if isinstance(variable, Choice):
        options = options_of(variable)
        places = {option: place for place, option in enumerate(options)}
        return column | {"labels": list(map(str, options)), "values": [places[c] for c in cells]}
    if given and all(type(cell) in (int, float) for cell in given):
        values = [c if c is not None and math.isfinite(c) else None for c in cells]
        drawn = [values[row] for row in usual if values[row] is not None]
        log = is_logarithmic(variable) if variable else _spans_decades(drawn)
        return column | {"values": values, "log": log, "hasAxis": bool(drawn)}
    labels = sorted(set(map(str, given)))
    places = {label: place for place, label in enumerate(labels)}
    values = [None if cell is None else places[str(cell)] for cell in cells]
    has_axis = len(labels) <= min(MOST_LABELS, max(len(cells) - 1, 1))
    has_axis &= any(values[row] is not None for row in usual)
    return column | {"labels": labels, "values": values, "hasAxis": has_axis}


def _spans_decades(values: list[float]) -> bool:
    """By its middle half, since one value near 0 says nothing."""
    if len(values) < 4 or min(values) <= 0:
        return False
    lower, _, upper = statistics.quantiles(values)
    return upper > WIDE * lower
