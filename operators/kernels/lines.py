"""Where to sample next on many lines at once, so as to find the lowest point of each.

Between two samples, a line is assumed to bend no more than it has been seen to bend around them.
The parabola with that bend through both is then a floor, and its lowest point is the most that the
interval can promise. On a parabola this finds the vertex in a few samples, and on a wavy line it
visits every basin that could be the deepest.
"""

import numpy as np

from .arrays import Array, clipped, row_sums

# Samples understate the sharpest bend between them.
CAUTION = 1.5
# Samples nearer than this say nothing but their rounding.
MIN_GAP = 1e-9
# Designs are scaled to the unit box and back.
ROUNDING = 1e-12
CENTRE, NO_LINE = -1, -2


def lines_through(centre: Array, x: Array) -> Array:
    """The one variable in which each row of `x` differs from `centre`; or CENTRE, or NO_LINE."""
    differs = np.abs(x - centre) > ROUNDING
    line, count = differs.argmax(axis=1), row_sums(differs)
    line[count > 1], line[count == 0] = NO_LINE, CENTRE
    return line


def promises(line: Array, place: Array, height: Array) -> tuple[Array, Array]:
    """Between each sample and the next: where to look, and how far below its line's lowest sample.

    Samples are sorted by `line` and then by `place`, and lines count from 0 with none left out.
    The promise is NaN from one line's last sample to the next line's first.
    """
    starts, of_interval = line.searchsorted(np.arange(line[-1] + 1)), line[1:]
    width = place[1:] - place[:-1]
    width[(of_interval != line[:-1]) | (width < MIN_GAP)] = np.nan
    slope = (height[1:] - height[:-1]) / width
    seen = np.zeros(len(line))
    seen[1:-1] = np.fmax(np.abs(slope[1:] - slope[:-1]) / (width[1:] + width[:-1]), 0)

    # A wide interval may hide the line's sharpest bend, and a narrow one only that of its ends.
    widest = np.fmax.reduceat(np.concatenate((width, [0])), starts)[of_interval]
    hidden = np.maximum.reduceat(seen, starts)[of_interval] * width / widest
    bend = CAUTION * np.maximum(np.maximum(seen[1:], seen[:-1]), hidden) + 1e-200

    offset = clipped(width / 2 - slope / (2 * bend), 0, width)
    floor = height[:-1] + offset * (slope - bend * (width - offset))
    return place[:-1] + offset, np.minimum.reduceat(height, starts)[of_interval] - floor
