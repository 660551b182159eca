"""Rerunning the paper's experiments."""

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
    """Rerun the paper's experiments, and write the report on its claims into `out`."""
    studies = [Study(**arguments, runs=runs) for arguments in protocol.studies()]
    out = Path(out).absolute()
    announce(caution(len(studies[0].seeds)))
    scores = run_studies(studies, out, workers, progress)
    return write_report(out, paper_page(scores), scores)
