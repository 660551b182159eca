"""What a result says of its doubts: estimates and their errors, and readings that look wrong."""

from __future__ import annotations

import numpy as np

from ..history.evaluations import Evaluations
from ..history.readings import by_design, keys_of, one_per_design
from ..history.signs import outward, table_of
from ..operators.kernels.arrays import Array, is_row_of
from ..operators.noisy.estimates import Estimates
from ..operators.population import Population, evaluated
from ..operators.run import Run
from ..operators.surrogates.outliers import Outliers
from ..problems import Problem
from ..problems.checks import listed
from ..problems.outputs import Row
from ..results.design import Design, error_names, values_array

RAW = (
    "The problem is noisy, and this algorithm reports raw readings: the front shows lucky draws. "
    "The presets plus and thrifty report estimates."
)
UNDECLARED = (
    "One design has given different values, so the function seems noisy, and the front shows lucky "
    "draws. With noisy=True (noisy = true in a problem file) it shows estimates."
)


def estimated(
    evaluations: Evaluations, run: Run, members: Population
) -> tuple[Design, list[Row], Array]:
    """Members of the archives by their estimates, their rows, and their objectives' errors."""
    problem, known = evaluations.problem, run.state(Estimates)
    if not len(members):
        return outward(problem, members), [], np.empty((0, problem.n_obj))
    places = by_design(known.x)
    at = [places[key][0] for key in keys_of(members.x)]
    means = Population(members.x, known.f[at], known.g[at])
    designs, (stderrs, count) = outward(problem, means), error_names(problem)
    outputs = _output_names(problem)
    errors = np.hstack((known.f_stderr[at], known.g_stderr[at]))
    rows = [
        {column: row[outputs.index(name)] for name, column in stderrs.items()} | {count: int(n)}
        for row, n in zip(errors.tolist(), known.counts[at])
    ]
    if problem.form is not None:
        ids = evaluations.usable(evaluations.with_design(members.x, evaluations.table["id"]))
        medians = one_per_design(evaluations.readings(ids))
        read = dict(zip(keys_of(medians.x), medians.rows or ()))
        parts = keys_of(members.x), problem.form.designs(members.x), _outputs(problem, means), rows
        rows = [
            design | values | read.get(key, {}) | values | design | own
            for key, design, values, own in zip(*parts)
        ]
        designs = designs._replace(x=values_array(problem, rows))
    return designs, rows, known.f_stderr[at]


def outliers_of(problem: Problem, run: Run) -> Population:
    rows = run.state(Outliers).rows if Outliers.__name__ in run.states else np.empty((0, 0))
    x, f, g = np.hsplit(rows, np.cumsum([problem.n_var, problem.n_obj]))
    return Population(x, f, g)


def outlier_remarks(evaluations: Evaluations, run: Run) -> list[str]:
    problem, remarks = evaluations.problem, list[str]()
    wild = outliers_of(problem, run)
    for i, *_ in by_design(wild.x).values() if len(wild) else ():
        state, reading = run.state(Outliers), wild[i : i + 1]
        values = np.hstack((reading.f, reading.g))
        values[0, state.outputs[i]] = state.expected[i]
        expected = Population(reading.x, values[:, : problem.n_obj], values[:, problem.n_obj :])
        name = _output_names(problem)[state.outputs[i]]
        (read,), (fair,) = _outputs(problem, reading), _outputs(problem, expected)
        ids = evaluations.usable(evaluations.with_design(reading.x, evaluations.table["id"]))
        theirs = evaluated(evaluations.population(ids))
        is_it = is_row_of(np.hstack((theirs.x, theirs.f, theirs.g)), state.rows[[i]])
        ids = ids[is_it] if is_it.any() else ids
        design = problem.form.designs(reading.x)[0] if problem.form else reading.x[0].tolist()
        which = f"Reading {listed(ids)}" if len(ids) else "A reading"
        remarks.append(
            f"{which} looks like an outlier: {name} is {read[name]:.4g} at {_short(design)}, where "
            f"the others suggest {fair[name]:.4g}. It is kept, but steers nothing, and displaces "
            "no other design: check it, and discard it if it is wrong."
        )
    return remarks


def _short(design: Row | list[float]) -> str:
    def shown(value: object) -> str:
        return f"{value:.4g}" if isinstance(value, float) else str(value)

    if isinstance(design, list):
        return f"x = [{', '.join(map(shown, design))}]"
    return ", ".join(f"{name} = {shown(value)}" for name, value in design.items())


def _output_names(problem: Problem) -> list[str]:
    """For each objective and each constraint. An output may stand more than once."""
    limited = problem.form.limited if problem.form else problem.constraint_names
    return [*problem.objective_names, *limited]


def _outputs(problem: Problem, population: Population) -> list[Row]:
    f, g, h = problem.layout.split(table_of(problem, population))
    limited = problem.form.limited_values(g, h) if problem.form else np.hstack((g, h))
    names = _output_names(problem)
    rows = np.hstack((f, limited)).tolist()
    return [{name: row[names.index(name)] for name in names} for row in rows]
