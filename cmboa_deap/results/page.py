"""This module writes the page on which to explore a front.

It gathers the page's data. The scripts beside it draw that data, with Plotly.
"""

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
from ..problems.variables import Choice, options_of
from .design import Design, DesignTable, error_names, without_unnamed_outputs
from .explaining.explanation import Explanation
from .explaining.sensitivity import fit_text

if TYPE_CHECKING:
    from .result import Result

# The page is made of these files, which lie beside this one.
SOURCES = "page.jinja", "page.css", "page.js", "page_explanation.js", "page_refresh.js"
# The page shows at most this many infeasible designs, and as many failed ones.
MAX_OTHERS = 2000
# Text with more values than this, such as a job's name, has a column in the table but no axis.
MAX_LABELS = 12
# An output whose quartiles are more than this factor apart gets a logarithmic axis.
LOG_AXIS_RATIO = 30

Column = dict[str, Any]


def write_page(path: Path, result: Result, explanation: Explanation) -> None:
    """Write the page of a result as one self-contained HTML file."""
    library = optional("plotly.offline", "the page", "page").get_plotlyjs()
    from jinja2 import Environment, StrictUndefined

    data = _page_data(result, explanation)
    checksum = zlib.crc32(repr(data["csv"]).encode())
    sources = {name: Path(__file__).with_name(name).read_text("utf-8") for name in SOURCES}
    environment = Environment(autoescape=True, undefined=StrictUndefined)
    html = environment.from_string(sources["page.jinja"]).render(
        result=result,
        sentences=explanation._sentences,
        stamp=f"{result.status} {result.n_evals} {checksum}",
        library=library,
        sources=sources,
        data=data,
    )
    write_atomically(path, html.encode(errors="replace"))


def _page_data(result: Result, explanation: Explanation) -> dict[str, Any]:
    """Return all that the scripts draw.

    The front's rows come first. Those with failure codes are in the table, but are not drawn.
    """
    problem = result.problem
    drawn = result._usual()
    front = without_unnamed_outputs(problem, result.rows())
    infeasible, failed = _infeasible_and_failed_rows(result)
    rows = front + infeasible + failed
    if front:
        names = list(front[0])
    elif rows:
        names = list(dict.fromkeys((*problem.schema.variables, *problem.schema.needed())))
    else:
        names = []
    axis_rows = drawn if front else np.arange(len(rows))
    return {
        "columns": _columns(problem, names, rows, axis_rows),
        "counts": {"front": len(front), "infeasible": len(infeasible), "failed": len(failed)},
        "drawn": drawn.tolist(),
        "knee": result._pick(None) if front else None,
        "csv": [csv_line(names), *(csv_line(row.values()) for row in front)],
        "explanation": _explanation_data(explanation),
    }


def _infeasible_and_failed_rows(result: Result) -> tuple[list[Row], list[Row]]:
    """Return the infeasible evaluations and the failed ones. Many are sampled at even steps."""
    history = result.history
    if history is None:
        return [], []

    def sampled_rows(mask: Array) -> list[Row]:
        step = mask.sum() // MAX_OTHERS + 1
        indices = mask.nonzero()[0][::step]
        designs = Design(*(part[indices] for part in history))
        outputs = [result._history_rows[i] for i in indices] if result._history_rows else []
        return DesignTable(designs, outputs).whole_rows(result.problem.schema)

    is_failed = ~has_values(Population(*history))
    is_infeasible = ~is_failed & (history.g > 0).any(axis=1)
    return sampled_rows(is_infeasible), sampled_rows(is_failed)


def _explanation_data(explanation: Explanation) -> dict[str, Any]:
    """Return the data of the explanation's plots, in lists, since JSON's objects lose order."""
    curve = explanation._progress
    shares = [(f"limit {name}", share) for name, share in explanation.binding.items() if share]
    for name, share in explanation.at_bounds.items():
        if share:
            shares.append((f"bound of {name}", share))
    checks = []
    for name, pairs in explanation._pairs.items():
        values, predictions = np.nan_to_num(pairs.T).tolist()
        checks.append((name, fit_text(explanation.fit[name]), values, predictions))
    return {
        "progress": None if curve is None else curve.T.tolist(),
        "shares": sorted(shares, key=lambda item: -item[1]),
        "drivers": [(name, list(indices.items())) for name, indices in explanation.drivers.items()],
        "checks": checks,
    }


def _columns(problem: Problem, names: list[str], rows: list[Row], axis_rows: Array) -> list[Column]:
    """Return a column for each name. The rows in `axis_rows` decide what axis it gets."""
    variables = problem.schema.variables
    columns = {}
    for name in names:
        cells = [row.get(name) for row in rows]
        columns[name] = _column(problem, name, variables.get(name), cells, axis_rows)
    if problem.noisy:
        # A standard error is drawn as a bar on its estimate, and not on an axis of its own.
        for name, stderr_name in error_names(problem)[0].items():
            if stderr_name in columns:
                stderr_column = columns[stderr_name]
                columns[name]["errors"] = stderr_column["values"]
                stderr_column["hasAxis"] = False
                stderr_column["role"] = "error"
    return list(columns.values())


def _column(
    problem: Problem, name: str, variable: Any, cells: list[Any], axis_rows: Array
) -> Column:
    """Return one column. Its `values` are numbers, or indices into its `labels`; None is a gap."""
    present = [cell for cell in cells if cell is not None]
    ends = _bounds_and_limits(problem, name, variable)
    role = _role(problem, name, variable)
    # A solver also prints its settings, which are the same for every design.
    is_constant = len(present) > 1 and present[1:] == present[:-1]
    if role == "output" and not ends and is_constant:
        role = "setting"

    column: Column = {
        "name": name,
        "role": role,
        "log": False,
        "hasAxis": True,
        "unit": problem.schema.unit(name),
        "ends": ends,
    }
    if isinstance(variable, Choice):
        column |= _choice_fields(variable, cells)
    elif present and all(type(cell) in (int, float) for cell in present):
        column |= _number_fields(variable, cells, axis_rows)
    else:
        column |= _text_fields(cells, axis_rows)
    if role == "setting":
        column["hasAxis"] = False
    return column


def _role(problem: Problem, name: str, variable: Any) -> str:
    """Return whether a column is a maximised or minimised objective, a variable, or an output."""
    if name in problem.objective_names:
        is_maximised = problem.maximize[problem.objective_names.index(name)]
        return "maximised" if is_maximised else "minimised"
    return "variable" if variable else "output"


def _choice_fields(variable: Choice, cells: list[Any]) -> Column:
    """Return the labels and values of a column that holds a choice."""
    options = options_of(variable)
    index_of = {option: i for i, option in enumerate(options)}
    return {"labels": list(map(str, options)), "values": [index_of.get(cell) for cell in cells]}


def _number_fields(variable: Any, cells: list[Any], axis_rows: Array) -> Column:
    """Return the values and the kind of axis of a column that holds numbers."""
    values = [cell if _is_finite(cell) else None for cell in cells]
    drawn = [values[row] for row in axis_rows if values[row] is not None]
    is_log = variable.is_logarithmic if variable else _spans_decades(drawn)
    return {"values": values, "log": is_log, "hasAxis": bool(drawn)}


def _text_fields(cells: list[Any], axis_rows: Array) -> Column:
    """Return the labels and values of a column that holds text, and whether it gets an axis."""
    labels = sorted({str(cell) for cell in cells if cell is not None})
    index_of = {label: i for i, label in enumerate(labels)}
    values = [None if cell is None else index_of[str(cell)] for cell in cells]
    # An axis on which every row has a label of its own would show nothing.
    max_labels = min(MAX_LABELS, max(len(cells) - 1, 1))
    has_drawn_value = any(values[row] is not None for row in axis_rows)
    has_axis = len(labels) <= max_labels and has_drawn_value
    return {"labels": labels, "values": values, "hasAxis": has_axis}


def _bounds_and_limits(problem: Problem, name: str, variable: Any) -> list[tuple[str, float]]:
    """Return the kind and the value of each bound and limit of a column."""
    ends = []
    if variable is not None and not isinstance(variable, Choice):
        ends += [("bound", bound) for bound in variable.bounds()]
    limits = dict.fromkeys(problem.schema.limits.get(name, ()))
    ends += [("limit", limit) for limit in limits if _is_finite(limit)]
    return ends


def _is_finite(value: float | None) -> bool:
    return value is not None and math.isfinite(value)


def _spans_decades(values: list[float]) -> bool:
    """Return whether values need a logarithmic axis.

    Their middle half decides, since a single value near 0 says nothing.
    """
    if len(values) < 4 or min(values) <= 0:
        return False
    lower, _, upper = statistics.quantiles(values)
    return upper > LOG_AXIS_RATIO * lower
