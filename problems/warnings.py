"""Every warning of this package has one category, and points at the user's own line."""

from __future__ import annotations

import sys
import warnings
from types import FrameType

_PACKAGE = __name__.partition(".")[0]


class CmboaWarning(UserWarning):
    """The category of every warning that this package gives.

    Example:
        >>> import warnings
        >>> import cmboa_deap as cmboa
        >>> with warnings.catch_warnings(action="error", category=cmboa.CmboaWarning):
        ...     result = cmboa.minimize(cmboa.problems.get("tnk"), ngen=2, seed=1)
    """


def warn(message: str) -> None:
    """Give a `CmboaWarning`, at the line that called into this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and _is_ours(frame):
        frame = frame.f_back
        level += 1
    warnings.warn(message, CmboaWarning, stacklevel=level)


def _is_ours(frame: FrameType) -> bool:
    # The frames of contextlib stand between ours wherever we use a context manager.
    module = str(frame.f_globals.get("__name__"))
    return module.partition(".")[0] in (_PACKAGE, "contextlib")
