"""This module says where to sample next on many lines at once, to find the lowest point of each.

Between two samples, a line is assumed to bend no more than it has been seen to bend around them.
The parabola with that bend through both is then a floor, and its lowest point is the most that the
interval can promise. On a parabola this finds the vertex in a few samples, and on a wavy line it
visits every basin that could be the deepest.
"""

import numpy as np

from .arrays import Array, clipped, row_sums

# A bend is multiplied by this, since samples understate the sharpest bend between them.
CAUTION = 1.5
# The difference between samples that are nearer than this is only rounding.
MIN_GAP = 1e-9
# Variables that differ by less are equal: designs are scaled to the unit box and back.
ROUNDING = 1e-12
# This stands for the line of a point that is the centre itself.
CENTRE = -1
# This stands for the line of a point that differs from the centre in several variables.
NO_LINE = -2


def lines_through(centre: Array, x: Array) -> Array:
    """Return the one variable in which each row differs from `centre`, or CENTRE or NO_LINE."""
    differs = np.abs(x - centre) > ROUNDING
    n_different = row_sums(differs)
    line = differs.argmax(axis=1)
    line[n_different > 1] = NO_LINE
    line[n_different == 0] = CENTRE
    return line


def promises(line: Array, place: Array, height: Array) -> tuple[Array, Array]:
    """Return where to look between each sample and the next, and what that place promises.

    The promise is how far the floor there lies below the lowest sample of the line. It is NaN from
    one line's last sample to the next line's first. Samples are sorted by `line` and then by
    `place`, and lines count from 0 with none left out.
    """
    starts = line.searchsorted(np.arange(line[-1] + 1))
    interval_line = line[1:]
    width = place[1:] - place[:-1]
    width[(interval_line != line[:-1]) | (width < MIN_GAP)] = np.nan
    slope = (height[1:] - height[:-1]) / width
    sample_bend = np.zeros(len(line))
    sample_bend[1:-1] = np.fmax(np.abs(slope[1:] - slope[:-1]) / (width[1:] + width[:-1]), 0)

    # A wide interval may hide the line's sharpest bend, and a narrow one only that of its ends.
    widest = np.fmax.reduceat(np.concatenate((width, [0])), starts)[interval_line]
    sharpest = np.maximum.reduceat(sample_bend, starts)[interval_line]
    hidden_bend = sharpest * width / widest
    end_bend = np.maximum(sample_bend[1:], sample_bend[:-1])
    bend = CAUTION * np.maximum(end_bend, hidden_bend) + 1e-200

    offset = clipped(width / 2 - slope / (2 * bend), 0, width)
    floor = height[:-1] + offset * (slope - bend * (width - offset))
    lowest = np.minimum.reduceat(height, starts)[interval_line]
    return place[:-1] + offset, lowest - floor
