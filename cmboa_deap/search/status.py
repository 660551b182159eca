"""This module lists the states that an evaluation and a run can be in."""

from __future__ import annotations

from enum import Enum, auto


class Status(Enum):
    """What has become of a design. Checkpoints store these numbers, and records the names."""

    BRED = 0  # It has not been asked for yet.
    PENDING = 1  # It is out, and has no values yet.
    ABANDONED = 2  # It was given up before it had values.
    DONE = 3
    FAILED = 4
    RETRIED = 5  # It failed, and is tried again under another id.
    DISCARDED = 6  # The user has withdrawn its reading.
    STALE = 7  # Its reading is from an earlier function.


class Source(Enum):
    """Where a design came from. It is stored as `Status` is."""

    SEARCH = 0
    ADDED = 1
    KNOWN = 2  # It came with its values, and counts in no budget.


# The design still needs values.
OPEN = (Status.BRED, Status.PENDING)
# The evaluation has ended, and nobody has withdrawn its outcome.
STANDING = (Status.DONE, Status.FAILED, Status.RETRIED)
# The evaluation counts in the budget.
PAID = (*STANDING, Status.DISCARDED)
ENDED = (*PAID, Status.STALE)
# The design has left the search, so that the user knows its id.
ASKED = (Status.PENDING, Status.ABANDONED, *ENDED)


class Stop(Enum):
    """Why a run has ended."""

    MAX_EVALS = auto()
    NGEN = auto()
    MAX_TIME = auto()
    PATIENCE = auto()
    EXHAUSTED = auto()  # Every possible design has been tried.
    NO_NEW_CHILDREN = auto()  # The user's own operators make nothing new.
    PRECHECK = auto()
    FAILURES = auto()
    CALLBACK = auto()
    INTERRUPTED = auto()
    ERROR = auto()


class Notice(Enum):
    """Something that a search has noticed about certain ids, and that the user should hear."""

    NOISE = auto()  # One design has given different values, though the problem is not noisy.
    OFF_THE_FRONT = auto()  # Their designs are not valid, or fail the precheck.
    REPEAT_GIVEN_UP = auto()  # They were to be measured again, and their earlier readings stay.
    KNOWN_CORRECTED = auto()  # Their extra outputs have changed in the known table.
