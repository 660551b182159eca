"""This package runs studies of algorithms on problems, ablations, and the paper's experiments."""

from .ablation import ablate
from .measures.indicators import cover, hypervolume_ratio, igd, igd_plus
from .reports.report import Report
from .reproduction import reproduce
from .studies.external import External
from .studies.factorial import grid
from .studies.saved import Saved
from .study import Study

__all__ = [
    "External",
    "Report",
    "Saved",
    "Study",
    "ablate",
    "cover",
    "grid",
    "hypervolume_ratio",
    "igd",
    "igd_plus",
    "reproduce",
]
