"""This module handles variables whose options have no order.

Such a variable holds an option's place in a list, so copying it makes sense and arithmetic on it
does not. Operators need not know: where their arithmetic has left a number between two places, the
loop draws an option instead, so that no option is nearer to one than to another.
"""

import numpy as np

from .population import Population
from .run import Run

# A number this near to a place counts as it: a copy may have been scaled to the unit box and back.
ROUNDING = 1e-9
# Where breeding changes a choice, it takes an option that has done well at this rate.
INHERITANCE_RATE = 0.7


def settle_choices(run: Run, children: Population, *, from_members: float) -> Population:
    """Draw an option wherever a child's unordered choice is not the place of one.

    At the rate `from_members` it is the option of a random member of the archive. Otherwise all
    options are equally likely.
    """
    columns = run.encoding.unordered
    if not columns or not len(children):
        return children
    places = children.x[:, columns]
    last_place = run.up[columns]
    is_whole = np.abs(places - np.rint(places)) < ROUNDING
    is_option = is_whole & (places > -0.5) & (places < last_place + 0.5)

    drawn = run.indices(last_place + 1, places.shape)
    if from_members:
        archive = run.feasible if len(run.feasible) else run.infeasible
        members = archive.x[:, columns]
        donors = run.indices(len(members), places.shape)
        inherited = members[donors, np.arange(len(last_place))]
        drawn = np.where(run.rng.random(places.shape) < from_members, inherited, drawn)
    x = children.x.copy()
    x[:, columns] = np.where(is_option, np.rint(places), drawn)
    return Population(x, notes=children.notes)
