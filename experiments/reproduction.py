"""This module reruns the paper's experiments."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ..io.files import PathLike
from .paper import protocol
from .paper.claims import caution
from .paper.paper_page import paper_page
from .reports.report import Report, write_report
from .study import Study, announce, run_studies


def reproduce(
    out: PathLike, *, runs: int = 30, workers: Any = -1, progress: bool = False
) -> Report:
    """Rerun the paper's experiments, and write a report on whether its claims hold.

    With the default 30 runs, this takes about four minutes on two cores.

    Args:
        out: The folder for the runs and the report. Runs that it already holds are reused.
        runs: The number of runs of each algorithm on each problem. A verdict needs at least 4.
        workers: A number of processes (-1 for all cores), an executor or a Dask client.
        progress: Whether to show a progress bar.

    Returns:
        The `Report`. Its page has the paper's figures and tables, and a verdict on each claim.

    Example:
        >>> from cmboa_deap.experiments import reproduce
        >>> report = reproduce("paper", runs=1, workers=1)
        >>> report.rows[0]["algorithm"], report.rows[0]["problem"]
        ('CMBOA', 'OSY')
    """
    studies = [Study(**arguments, runs=runs) for arguments in protocol.studies()]
    out = Path(out).absolute()
    announce(caution(len(studies[0].seeds)))
    scores = run_studies(studies, out, workers, progress)
    return write_report(out, paper_page(scores), scores)
