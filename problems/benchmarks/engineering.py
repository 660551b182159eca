"""This module has two classic design problems, in their own units.

Neither has a known true front.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..outputs import Array
from ..problem import Problem


def welded_beam() -> Problem:
    """Return the problem of a cantilever that is welded to a wall and loaded with 6,000 lb.

    Its units are inches and pounds.
    """
    return Problem(
        _welded_beam,
        [(0.125, 5), (0.1, 10), (0.1, 10), (0.125, 5)],
        n_obj=2,
        n_ineq=4,
        vectorized=True,
        name="welded_beam",
        variable_names=["weld_size", "weld_length", "beam_height", "beam_width"],
        objective_names=["cost", "deflection"],
        constraint_names=["shear", "bending", "weld_fits", "buckling"],
    )


def _welded_beam(x: Array) -> Any:
    """Return the objectives and the constraints of the welded beam."""
    weld, length, height, width = x.T
    load = 6000
    overhang = 14
    cost = 1.10471 * weld**2 * length + 0.04811 * height * width * (overhang + length)
    deflection = 2.1952 / (width * height**3)

    # The shear stress in the weld has a direct part and a part from torsion.
    radius = np.hypot(length, weld + height) / 2
    throat = np.sqrt(2) * weld * length
    direct = load / throat
    inertia = throat * (length**2 / 12 + (weld + height) ** 2 / 4)
    torsion = load * (overhang + length / 2) * radius / inertia
    shear = np.sqrt(direct**2 + torsion**2 + direct * torsion * length / radius)

    bending = 6 * load * overhang / (width * height**2)
    buckling = 64746.022 * (1 - 0.0282346 * height) * height * width**3
    g = shear - 13_600, bending - 30_000, weld - width, load - buckling
    return (cost, deflection), g


def speed_reducer() -> Problem:
    """Return Golinski's gearbox, which trades its volume against the stress in its first shaft."""
    return Problem(
        _speed_reducer,
        [(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)],
        n_obj=2,
        n_ineq=11,
        vectorized=True,
        integrality=[False, False, True, False, False, False, False],
        name="speed_reducer",
        variable_names=["face", "module", "teeth", "length1", "length2", "diameter1", "diameter2"],
        objective_names=["volume", "stress"],
    )


def _speed_reducer(x: Array) -> Any:
    """Return the objectives and the constraints of the speed reducer."""
    face, module, teeth, length1, length2, diameter1, diameter2 = x.T
    pitch = module * teeth
    volume = (
        0.7854 * face * module**2 * (10 * teeth**2 / 3 + 14.933 * teeth - 43.0934)
        - 1.508 * face * (diameter1**2 + diameter2**2)
        + 7.477 * (diameter1**3 + diameter2**3)
        + 0.7854 * (length1 * diameter1**2 + length2 * diameter2**2)
    )
    stress1 = np.sqrt((745 * length1 / pitch) ** 2 + 1.69e7) / (0.1 * diameter1**3)
    stress2 = np.sqrt((745 * length2 / pitch) ** 2 + 1.575e8) / (0.1 * diameter2**3)
    g = (
        1 / (face * module * pitch) - 1 / 27,
        1 / (face * pitch**2) - 1 / 397.5,
        length1**3 / (pitch * diameter1**4) - 1 / 1.93,
        length2**3 / (pitch * diameter2**4) - 1 / 1.93,
        pitch - 40,
        face / module - 12,
        5 - face / module,
        1.9 + 1.5 * diameter1 - length1,
        1.9 + 1.1 * diameter2 - length2,
        stress1 - 1300,
        stress2 - 1100,
    )
    return (volume, stress1), g
