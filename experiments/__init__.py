"""Studies of problems by algorithms by seeds, ablations, and the paper's reproduction."""

from .ablation import ablate
from .measures.indicators import cover, hypervolume_ratio, igd, igd_plus
from .reports.report import Report
from .reproduction import reproduce
from .study import Study

__all__ = [
    "Report",
    "Study",
    "ablate",
    "cover",
    "hypervolume_ratio",
    "igd",
    "igd_plus",
    "reproduce",
]
