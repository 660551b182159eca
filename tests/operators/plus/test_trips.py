import numpy as np
import pytest

from cmboa_deap import operators
from cmboa_deap.operators import Run
from cmboa_deap.operators.plus.tolerance import Tolerance
from cmboa_deap.operators.plus.trips import Trip, has_main_stalled, steer_helpers
from cmboa_deap.operators.population import empty
from tests.helpers import population

GENERATIONS = 200


def front(shift=0.0, g=-1.0):
    place = np.linspace(0, 1, 8)
    return population(place, np.column_stack((place, 1 - place)) - shift, [g] * 8)


def steered(main, helpers, restarts=True):
    """Each generation's tolerance and trip. The archives are functions of the generation."""
    run, tolerances, trips = Run(0, 1, seed=0), [], []
    for run.generation in range(GENERATIONS):
        run.progress, t = run.generation / GENERATIONS, run.generation
        tolerances.append(steer_helpers(run, main(t), helpers(t), restarts))
        trips.append(run.state(Trip).number)
    return np.array(tolerances), trips, run


@pytest.mark.parametrize(("stop", "turn"), [(6, 12), (30, 36), (60, 66), (GENERATIONS, 101)])
def test_helpers_turn_back_a_look_after_they_stop_or_else_at_half_time(stop, turn):
    tolerance, _, _ = steered(lambda t: front(), lambda t: front(0.01 * min(t, stop), g=1), False)
    assert np.isfinite(tolerance).argmax() == turn
    # It starts at their violation, and shrinks with the cube of the time left.
    assert tolerance[turn : turn + 31 : 15] == pytest.approx([1, 1 / 8, 0])
    assert not tolerance[turn + 31 :].any()


@pytest.mark.parametrize(
    ("speed", "restarts", "again"), [(0, True, True), (0.01, True, False), (0, False, False)]
)
def test_helpers_start_again_only_when_the_main_archive_has_stalled_too(speed, restarts, again):
    _, trips, run = steered(lambda t: front(speed * t), lambda t: front(), restarts)
    assert (trips[-1] > 0, has_main_stalled(run)) == (again, not speed)
    assert trips[-1] == trips[170]  # a later trip could not end


def test_scattered_helpers_replace_the_old_and_take_none_of_the_main_archives_children():
    with Run(0, 1, pop_size=8, seed=0) as run:
        main, helpers = operators.update_archives_plus(front(), empty(), empty())
        run.state(Trip).number, run.state(Trip).scatters = 1, True
        children = population([0.11, 0.22], [(-1, -1), (5, 5)], [-1, -1])
        children.notes = {"archive": np.array([0.0, 1]), "scattered": np.array([0.0, 1])}
        main, helpers = operators.update_archives_plus(children, main, helpers)
    assert (main.x[0, 0], helpers.x.tolist()) == (0.11, [[0.22]])
    assert run.state(Tolerance).now == np.inf
