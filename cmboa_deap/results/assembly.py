"""This module makes a `Result` of a search's summary."""

from __future__ import annotations

from ..operators.kernels.arrays import Array
from ..operators.population import Population
from ..problems import Problem
from ..search.history import History
from ..search.lineage import Frame
from ..search.status import STANDING, Source, Status
from ..search.summary import Summary
from ..signs import to_result_arrays
from .design import DesignTable
from .lineage import LazyLineage
from .logbook import new_logbook
from .messages import OUTCOMES, Remarks, message_of
from .result import Result
from .tables import table_of_estimates, table_of_history, table_of_members


def result_of(summary: Summary, remarks: Remarks, reason: str | None = None) -> Result:
    """Return the result. A `reason` takes the place of the first sentence of its message."""
    setup = summary.setup
    problem = setup.problem
    schema = problem.schema
    history = summary.history
    status, usual_reason = OUTCOMES[summary.stop]

    front, f_stderr = _table_of(summary, summary.front)
    miss = None
    if summary.nearest_miss is not None:
        miss = _table_of(summary, summary.nearest_miss)[0].one(schema, 0)
    evaluated = known = None
    if setup.shows_history:
        evaluated, known = history_and_known(problem, history)
    snapshots = [(n, f) for n, f in summary.snapshots if n < history.n_evals]
    snapshots.append((history.n_evals, summary.front.f))
    return Result(
        x=front.designs.x,
        f=front.designs.f,
        g=front.designs.g,
        f_stderr=f_stderr,
        status=status,
        message=message_of(summary, miss, remarks, reason or usual_reason),
        n_evals=history.n_evals,
        n_failed=history.n_failed,
        least_infeasible=miss,
        history=None if evaluated is None else evaluated.designs,
        logbook=new_logbook(summary.log, summary.statistics),
        settings=dict(setup.settings),
        problem=problem,
        _rows=front.rows,
        _history_rows=[] if evaluated is None else evaluated.rows,
        _known=known,
        _archives=summary.archives,
        _lineage=_lineage_of(summary),
        _first_g=to_result_arrays(schema, history.population(history.first_done()))[2],
        _samples=None if summary.stop is None else history.samples(),
        _snapshots=[(n, schema.flipped(f.reshape(-1, problem.n_obj))) for n, f in snapshots],
    )


def _table_of(summary: Summary, members: Population) -> tuple[DesignTable, Array | None]:
    """Return members of the archives, and the errors of their objectives if those are estimates."""
    problem = summary.setup.problem
    if summary.estimates is None:
        return table_of_members(problem, summary.history, members), None
    return table_of_estimates(problem, summary.history, members, summary.estimates)


def _lineage_of(summary: Summary) -> LazyLineage | None:
    if summary.lineage is None:
        return None
    last = Frame(summary.log[-1]["gen"] if summary.log else 0, *summary.archives)
    return LazyLineage.of(summary.lineage, summary.history, _listed(summary.history), last)


def _listed(history: History) -> Array:
    """Return the ids of the evaluations that a result lists."""
    return history.ids(*STANDING, sources=(Source.SEARCH, Source.ADDED))


def history_and_known(problem: Problem, history: History) -> tuple[DesignTable, DesignTable | None]:
    """Return the evaluations that a result lists, and the known designs if there are any."""
    known = history.valid(history.ids(Status.DONE, Status.FAILED, sources=(Source.KNOWN,)))
    known_table = table_of_history(problem, history, known) if len(known) else None
    return table_of_history(problem, history, _listed(history)), known_table
