"""The page on which to explore a front. The scripts beside it draw it, with Plotly."""

from __future__ import annotations

import math
import statistics
import zlib
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..io.csv_writing import csv_line
from ..io.files import write_atomically
from ..operators.kernels.arrays import Array
from ..operators.population import Population, has_values
from ..problems import Problem
from ..problems.checks import optional
from ..problems.outputs import Row
from ..problems.problem import needed_outputs, variables_of
from ..problems.variables import Choice, is_logarithmic, options_of
from .design import Design, error_names, rows_of, without_chatter
from .explaining.explanation import Explanation
from .explaining.sensitivity import fit_text

if TYPE_CHECKING:
    from .result import Result

SOURCES = "page.jinja", "page.css", "page.js", "page_explanation.js", "page_refresh.js"
# Of the infeasible designs, and of the failed ones.
MAX_OTHERS = 2000
# Text with more values than this, such as a job's name, has a column in the table but no axis.
MAX_LABELS = 12
# An output whose quartiles are this factor apart gets a logarithmic axis.
WIDE = 30


def write_page(path: Path, result: Result, explanation: Explanation) -> None:
    """The front's rows come first. Those with failure codes are only in the table."""
    library = optional("plotly.offline", "the page", "page").get_plotlyjs()
    from jinja2 import Environment, StrictUndefined

    problem, usual = result.problem, result._usual()
    front = without_chatter(problem, result.rows())
    infeasible, failed = _other_rows(result)
    rows, variables = front + infeasible + failed, variables_of(problem)
    names = list(
        front[0] if front else dict.fromkeys((*variables, *needed_outputs(problem))) if rows else ()
    )
    spanning = usual if front else np.arange(len(rows))
    columns = {
        n: _column(problem, n, variables.get(n), [row.get(n) for row in rows], spanning)
        for n in names
    }
    for name, stderr in error_names(problem)[0].items() if problem.noisy else ():
        if stderr in columns:
            columns[name]["errors"], columns[stderr]["hasAxis"] = columns[stderr]["values"], False
            columns[stderr]["role"] = "error"
    data = {
        "columns": list(columns.values()),
        "counts": {"front": len(front), "infeasible": len(infeasible), "failed": len(failed)},
        "drawn": usual.tolist(),
        "knee": result._pick(None) if front else None,
        "csv": [csv_line(names), *(csv_line(row.values()) for row in front)],
        "explanation": _for_plots(explanation),
    }
    sources = {name: Path(__file__).with_name(name).read_text("utf-8") for name in SOURCES}
    template = Environment(autoescape=True, undefined=StrictUndefined).from_string(
        sources["page.jinja"]
    )
    html = template.render(
        result=result,
        sentences=explanation._sentences,
        stamp=f"{result.status} {result.n_evals} {zlib.crc32(repr(data['csv']).encode())}",
        library=library,
        sources=sources,
        data=data,
    )
    write_atomically(path, html.encode(errors="replace"))


def _other_rows(result: Result) -> list[list[Row]]:
    """The infeasible evaluations and the failed ones: of many, some at even steps."""
    if result.history is None:
        return [[], []]
    problem, history, rows = result.problem, result.history, result._history_rows
    failed = ~has_values(Population(*history))
    groups = []
    for mask in (~failed & (history.g > 0).any(axis=1), failed):
        at = mask.nonzero()[0][:: mask.sum() // MAX_OTHERS + 1]
        designs = Design(*(part[at] for part in history))
        groups.append(rows_of(problem, designs, [rows[i] for i in at] if rows else []))
    return groups


def _for_plots(explanation: Explanation) -> dict[str, Any]:
    """In lists, since JSON's objects would lose their order."""
    curve, drivers = explanation._progress, explanation.drivers
    shares = [(f"limit {name}", share) for name, share in explanation.binding.items()]
    shares += [(f"bound of {name}", share) for name, share in explanation.at_bounds.items()]
    return {
        "progress": None if curve is None else curve.T.tolist(),
        "shares": sorted((each for each in shares if each[1]), key=lambda each: -each[1]),
        "drivers": [(name, list(indices.items())) for name, indices in drivers.items()],
        "checks": [
            (name, fit_text(explanation.fit[name]), *np.nan_to_num(pairs.T).tolist())
            for name, pairs in explanation._pairs.items()
        ],
    }


def _column(
    problem: Problem, name: str, variable: Any, cells: list[Any], usual: Array
) -> dict[str, Any]:
    """`values` are numbers, or places in `labels`; None is a gap."""
    role = "variable" if variable else "output"
    if name in problem.objective_names:
        role = "maximised" if problem.maximize[problem.objective_names.index(name)] else "minimised"
    column: dict[str, Any] = {"name": name, "role": role, "log": False, "hasAxis": True}
    column["unit"] = problem.form.unit(name) if problem.form else None
    column["ends"] = _ends(problem, name, variable)
    given = [cell for cell in cells if cell is not None]
    # A solver also prints its settings, which are the same for every design.
    if role == "output" and not column["ends"] and given[1:] and given[1:] == given[:-1]:
        column |= {"role": "setting", "hasAxis": False}
    if isinstance(variable, Choice):
        options = options_of(variable)
        places = {option: place for place, option in enumerate(options)}
        return column | {
            "labels": list(map(str, options)),
            "values": [places.get(c) for c in cells],
        }
    if given and all(type(cell) in (int, float) for cell in given):
        values = [c if c is not None and math.isfinite(c) else None for c in cells]
        drawn = [values[row] for row in usual if values[row] is not None]
        log = is_logarithmic(variable) if variable else _spans_decades(drawn)
        return column | {"values": values, "log": log, "hasAxis": column["hasAxis"] and bool(drawn)}
    labels = sorted(set(map(str, given)))
    places = {label: place for place, label in enumerate(labels)}
    values = [None if cell is None else places[str(cell)] for cell in cells]
    has_axis = column["hasAxis"] and len(labels) <= min(MAX_LABELS, max(len(cells) - 1, 1))
    has_axis &= any(values[row] is not None for row in usual)
    return column | {"labels": labels, "values": values, "hasAxis": has_axis}


def _ends(problem: Problem, name: str, variable: Any) -> list[tuple[str, float]]:
    """A column's bounds and limits."""
    ends = (
        [("bound", end) for end in (variable.low, variable.up)] if hasattr(variable, "low") else []
    )
    if problem.form is None:
        return ends + [("limit", 0.0)] * (name in problem.constraint_names)
    limits = problem.form.limits.get(name, ())
    return ends + [("limit", end) for end in limits if end is not None and math.isfinite(end)]


def _spans_decades(values: list[float]) -> bool:
    """By its middle half, since one value near 0 says nothing."""
    if len(values) < 4 or min(values) <= 0:
        return False
    lower, _, upper = statistics.quantiles(values)
    return upper > WIDE * lower
