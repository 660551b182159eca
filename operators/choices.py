"""Variables whose options have no order.

Such a variable holds an option's place in a list, so copying it makes sense and arithmetic on it
does not. Operators need not know: where their arithmetic has left a number between two places, the
loop draws an option instead, so that no option is nearer to one than to another.
"""

import numpy as np

from .population import Population
from .run import Run

# A copy may have been scaled to the unit box and back.
ROUNDING = 1e-9
# Where breeding changes a choice, it takes an option that has done well at this rate.
INHERITED = 0.7


def settle_choices(run: Run, children: Population, *, from_members: float) -> Population:
    """Draw where there is no option: a member's, at the rate `from_members`, or else any."""
    if not run.encoding.unordered or not len(children):
        return children
    codes, last = children.x[:, run.encoding.unordered], run.up[run.encoding.unordered]
    is_option = (np.abs(codes - np.rint(codes)) < ROUNDING) & (codes > -0.5) & (codes < last + 0.5)
    drawn = run.indices(last + 1, codes.shape)
    if from_members:
        members = (run.feasible if len(run.feasible) else run.infeasible).x[
            :, run.encoding.unordered
        ]
        theirs = members[run.indices(len(members), codes.shape), np.arange(len(last))]
        drawn = np.where(run.rng.random(codes.shape) < from_members, theirs, drawn)
    x = children.x.copy()
    x[:, run.encoding.unordered] = np.where(is_option, np.rint(codes), drawn)
    return Population(x, notes=children.notes)
