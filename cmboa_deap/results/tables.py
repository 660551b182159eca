"""This module puts the history and the members of the archives into the user's terms."""

from __future__ import annotations

import numpy as np

from ..operators.kernels.arrays import Array
from ..operators.kernels.pareto import nondominated
from ..operators.noisy.estimates import Estimates
from ..operators.population import Population, evaluated
from ..problems import Problem
from ..problems.outputs import Row
from ..problems.readings import Readings
from ..problems.sameness import group_by_key, median_per_design, row_hashes
from ..problems.schema import Schema
from ..search.history import History
from ..signs import to_population, to_result_arrays, to_values
from .design import Design, DesignTable, error_names


def table_of_history(problem: Problem, history: History, ids: Array) -> DesignTable:
    """Return these evaluations. Under a named problem, a failure's row also has its error."""
    schema = problem.schema
    rows = _with_formulas(history, ids).rows or []
    if schema.is_named and "error" not in schema.variable_names:
        for index, id_ in enumerate(ids.tolist()):
            if id_ in history.errors:
                rows[index] = rows[index] | {"error": history.errors[id_]}
    return _table(schema, history.population(ids), rows)


def table_of_members(problem: Problem, history: History, members: Population) -> DesignTable:
    """Return members of the archives, each with the row of the reading that it stands for."""
    schema = problem.schema
    ids = history.usable(history.with_design(members.x)) if history.rows else history.ids()[:0]
    readings = _with_formulas(history, ids)
    medians = median_per_design(readings, history.keys(ids))
    stored = _rows_by_numbers(schema, readings) | _rows_by_numbers(schema, medians)
    # A user's operator may have put in designs of its own, whose outputs we never saw.
    x = members.x.reshape(len(members), schema.n_var)
    fallbacks = schema.rows_from_values(x, to_values(schema, members)) or [{}] * len(members)
    rows = [
        dict(stored.get(key, row)) for key, row in zip(_number_keys(schema, members), fallbacks)
    ]
    return _table(schema, members, rows if any(rows) else [])


def table_of_estimates(
    problem: Problem, history: History, members: Population, estimates: Estimates
) -> tuple[DesignTable, Array]:
    """Return members of the archives by their estimates, and the errors of their objectives."""
    schema = problem.schema
    if not len(members):
        return _table(schema, members, []), np.empty((0, problem.n_obj))
    places = group_by_key(row_hashes(estimates.x))
    at = [places[key][0] for key in row_hashes(members.x).tolist()]
    means = Population(members.x, estimates.f[at], estimates.g[at])

    stderr_columns, count_column = error_names(problem)
    stderrs = _by_output(schema, np.hstack((estimates.f_stderr[at], estimates.g_stderr[at])))
    rows = [
        {column: errors[name] for name, column in stderr_columns.items()} | {count_column: int(n)}
        for errors, n in zip(stderrs, estimates.counts[at])
    ]
    read = _median_rows(history, members.x)
    if schema.is_named:
        parts = zip(schema.decode(members.x), outputs_of(schema, means), read)
        read = [design | outputs | row | outputs | design for design, outputs, row in parts]
    rows = [row | errors for row, errors in zip(read, rows)]
    return _table(schema, means, rows), estimates.f_stderr[at]


def design_of(schema: Schema, members: Population) -> Design:
    """Return members of an archive as new arrays, in the user's terms."""
    x, f, g = to_result_arrays(schema, members)
    return Design(schema.user_x(x, schema.decode(x) if schema.is_named else []), f, g)


def front_among(schema: Schema, designs: Design) -> Design:
    """Return the feasible non-dominated ones among evaluated designs, as a result orders them."""
    x, f, g = designs
    rows = np.flatnonzero(np.isfinite(f).all(axis=1) & (g <= 0).all(axis=1))
    # The history may hold designs outside today's bounds, or with an option that has since gone.
    columns = dict(zip(schema.variable_names, x[rows].T.tolist()))
    with_former_options = schema.with_former_options(columns)
    rows = rows[schema.is_valid(with_former_options.from_columns(columns, len(rows)).x)]
    rows = rows[nondominated(schema.flipped(f[rows]), keep_equal=False)]
    rows = rows[np.lexsort(f[rows].T[::-1])]
    return Design(x[rows], f[rows], g[rows])


def outputs_of(schema: Schema, population: Population) -> list[Row]:
    """Return the objectives and the limited outputs of each member, by name."""
    return _by_output(schema, schema.outputs_in(to_values(schema, population)))


def output_names(schema: Schema) -> list[str]:
    """Return the output of each objective and constraint. One may stand more than once."""
    return [*schema.objective_names, *schema.limited]


def _by_output(schema: Schema, table: Array) -> list[Row]:
    names = output_names(schema)
    return [{name: numbers[names.index(name)] for name in names} for numbers in table.tolist()]


def _table(schema: Schema, population: Population, rows: list[Row]) -> DesignTable:
    x, f, g = to_result_arrays(schema, population)
    return DesignTable(Design(schema.user_x(x, rows), f, g), rows)


def _with_formulas(history: History, ids: Array) -> Readings:
    return history.schema.with_formulas(history.readings(ids))


def _median_rows(history: History, x: Array) -> list[Row]:
    """Return the median of the rows of each design's readings."""
    ids = history.usable(history.with_design(x))
    medians = median_per_design(_with_formulas(history, ids), history.keys(ids))
    rows = dict(zip(history.keys_of(medians.x).tolist(), medians.all_rows()))
    return [rows.get(key, {}) for key in history.keys_of(x).tolist()]


def _rows_by_numbers(schema: Schema, readings: Readings) -> dict[int, Row]:
    members = evaluated(to_population(schema, readings.x, readings.values))
    return dict(zip(_number_keys(schema, members), readings.rows or ()))


def _number_keys(schema: Schema, members: Population) -> list[int]:
    """Return what finds a member's reading: operators pass on nothing of it but its numbers."""
    if not len(members):
        return []
    inequalities = members.g[:, : schema.layout.n_ineq]
    return row_hashes(np.hstack((members.x, members.f, inequalities))).tolist()
