"""This module finds readings that the others contradict, as after a slipped decimal point."""

from dataclasses import dataclass, field

import numpy as np

from ..kernels.arrays import Array, is_row_of, no_rows
from ..kernels.gaussian import Inputs, first_settings
from ..population import Population
from ..run import Run
from .exact_model import MAX_TIED, ExactModel
from .readings import Evaluated, all_readings
from .training_data import Scaling, clip_extremes, n_equalities, sample_rows, table_of

# With fewer readings, a model is too sure of itself to contradict one.
MIN_READINGS = 15
# The same holds with fewer readings than this for each variable.
MIN_PER_INPUT = 3
# A look takes a model of each output, so it waits until the readings have grown by this factor.
LOOK_AFTER = 1.3
# A look takes in this many readings, among them those that steer the search most.
MAX_SAMPLES = 120
# From this Student's t on, a reading is worth a tuned model of the others.
SUSPECT_DEVIATIONS = 4
# An outlier is off by this many of that model's standard deviations, and of its typical errors.
OUTLIER_DEVIATIONS = 10


@dataclass
class Outliers:
    """This state holds the outliers, and in `n_evaluated` the count of readings at the last look.

    For each outlier, `rows` has its x, f and g, `outputs` has the column that is off, and
    `expected` has the value that the other readings suggest there.
    """

    rows: Array = field(default_factory=no_rows)
    outputs: Array = field(default_factory=lambda: np.zeros(0, dtype=int))
    expected: Array = field(default_factory=lambda: np.zeros(0))
    n_evaluated: int = 0


def _rows_of(readings: Population) -> Array:
    return np.hstack((readings.x, readings.f, readings.g))


def without_outliers(run: Run, readings: Population) -> Population:
    """Return the readings that are not among the run's outliers."""
    outliers = run.state(Outliers).rows
    if not len(outliers):
        return readings
    return readings[~is_row_of(_rows_of(readings), outliers)]


def look_for_outliers(run: Run) -> None:
    """Renew the run's outliers, from time to time and at the end. Earlier ones are judged again."""
    state = run.state(Outliers)
    count = run.state(Evaluated).count
    readings = all_readings(run)
    min_readings = max(MIN_READINGS, MIN_PER_INPUT * readings.x.shape[1])
    is_too_soon = count < LOOK_AFTER * state.n_evaluated and run.progress < 1
    if count < min_readings or is_too_soon:
        return

    data = table_of(run, readings)
    rows = _rows_of(readings)
    earlier_outliers = is_row_of(rows, state.rows).nonzero()[0]
    chosen = np.union1d(sample_rows(run, data, MAX_SAMPLES), earlier_outliers)
    data = data.at(chosen)
    rows = rows[chosen]
    inputs = Scaling(run, data.x)(data.x)
    trends = inputs.trends(inputs)

    found = []
    # The equalities are left out: a search brings those so near to 0 that any miss looks wild.
    n_outputs = data.y.shape[1] - n_equalities(run)
    for output, y in enumerate(clip_extremes(data).y.T[:n_outputs]):
        y = np.where(y == data.y[:, output], y, np.nan)  # a failure code is no mistake
        is_suspect = is_row_of(rows, state.rows[state.outputs == output])
        for row, expected in _find_outliers(inputs, trends, y, is_suspect, min_readings):
            found.append((row, output, expected))
    places, outputs, state.expected = np.reshape(found, (-1, 3)).T
    state.rows = rows[places.astype(int)]
    state.outputs = outputs.astype(int)
    state.n_evaluated = count


def _find_outliers(
    inputs: Inputs, trends: Array, y: Array, is_suspect: Array, min_readings: int
) -> list[tuple[int, float]]:
    """Return the row and the expected value of each outlier of one output `y`.

    It judges the rows that `is_suspect` marks, and the most suspicious other row, which it marks.
    """

    def model_of_the_others(settings: Array) -> ExactModel:
        return ExactModel(inputs, trends, np.where(is_suspect, np.nan, y), settings, warps=True)

    others = (~is_suspect & ~np.isnan(y)).nonzero()[0]
    # Among values that are mostly alike, as a clipped output's are, one that differs is no mistake.
    if len(np.unique(y[others])) < max(min_readings - 1, MAX_TIED * len(others)):
        return []
    untuned = first_settings(inputs.x.shape[1])
    model = model_of_the_others(untuned)
    if model.is_flat:
        return []
    errors, t = model.left_out()
    worst = t.argmax()
    if t[worst] > SUSPECT_DEVIATIONS and abs(errors[worst]) > y[others].std():
        is_suspect[others[worst]] = True
    if not is_suspect.any():
        return []

    # An untuned model is cheap, and clears most suspects.
    model = model_of_the_others(untuned)
    if model.is_flat:
        return []
    is_off, _ = _judge_suspects(model, inputs, trends, y, is_suspect, SUSPECT_DEVIATIONS)
    if not is_off.any():
        return []

    settings, _ = model.tuned()
    model = model_of_the_others(settings)
    is_off, expected = _judge_suspects(model, inputs, trends, y, is_suspect, OUTLIER_DEVIATIONS)
    return list(zip(is_suspect.nonzero()[0][is_off], expected[is_off]))


def _judge_suspects(
    model: ExactModel, inputs: Inputs, trends: Array, y: Array, is_suspect: Array, width: float
) -> tuple[Array, Array]:
    """Return which suspects are over `width` deviations off, and what the `model` expects there."""
    own = inputs.own_trends()[:, is_suspect]
    mean, below, above = model.predict(inputs.x[is_suspect], trends[:, is_suspect], own, width)
    errors, _ = model.left_out()
    typical_error = np.sqrt(np.mean(errors**2))
    others = y[~is_suspect]
    min_error = max(width * typical_error, np.nanstd(others))
    # Far from the others' values, a model's error grows with the distance.
    min_error = np.maximum(min_error, np.abs(mean - np.nanmedian(others)))
    values = y[is_suspect]
    is_outside = (values < below) | (values > above)
    return is_outside & (np.abs(values - mean) > min_error), mean
