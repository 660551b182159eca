"""Readings that the others contradict, such as one with a slipped decimal point."""

from dataclasses import dataclass, field

import numpy as np

from ..kernels.arrays import Array, is_row_of, no_rows
from ..kernels.gaussian import Inputs, first_settings
from ..population import Population
from ..run import Run
from .exact_model import MAX_TIED, ExactModel
from .readings import Evaluated, all_readings
from .training_data import Scaling, n_equalities, sample, table_of, tamed

# With fewer readings for each input, a model is too sure of itself to contradict one.
MIN_READINGS, MIN_PER_INPUT = 15, 3
# A look takes a model of each output, so it waits until the readings have grown by this factor.
LOOK_AFTER = 1.3
# It takes in this many readings, among them those that steer the search most.
MAX_SAMPLES = 120
# Student's t from which a reading is worth a tuned model of the others.
SUSPICIOUS = 4
# An outlier is this many of that model's standard deviations off, and of its typical errors.
WILD = 10


@dataclass
class Outliers:
    """Their `rows` of x, f and g, the `outputs` that are wild, and what was `expected` of those."""

    rows: Array = field(default_factory=no_rows)
    outputs: Array = field(default_factory=lambda: np.zeros(0, dtype=int))
    expected: Array = field(default_factory=lambda: np.zeros(0))
    n_evaluated: int = 0


def _rows_of(readings: Population) -> Array:
    return np.hstack((readings.x, readings.f, readings.g))


def trusted(run: Run, readings: Population) -> Population:
    """Those that are no outliers."""
    outliers = run.state(Outliers).rows
    return readings[~is_row_of(_rows_of(readings), outliers)] if len(outliers) else readings


def look_for_outliers(run: Run) -> None:
    """From time to time, and at the end. Those found earlier are judged again."""
    state, count, readings = run.state(Outliers), run.state(Evaluated).count, all_readings(run)
    least = max(MIN_READINGS, MIN_PER_INPUT * readings.x.shape[1])
    if count < least or (count < LOOK_AFTER * state.n_evaluated and run.progress < 1):
        return
    data, rows = table_of(run, readings), _rows_of(readings)
    chosen = np.union1d(sample(run, data, MAX_SAMPLES), is_row_of(rows, state.rows).nonzero()[0])
    data, rows = data.at(chosen), rows[chosen]
    inputs = Scaling(run, data.x)(data.x)
    trends, found = inputs.trends(inputs), []
    # Not the equalities: a search brings those so near to 0 that any miss looks wild.
    for output, y in enumerate(tamed(data).y.T[: data.y.shape[1] - n_equalities(run)]):
        y = np.where(y == data.y[:, output], y, np.nan)  # a failure code is no mistake
        suspects = is_row_of(rows, state.rows[state.outputs == output])
        found += [(row, output, mean) for row, mean in _wild(inputs, trends, y, suspects, least)]
    places, outputs, state.expected = np.reshape(found, (-1, 3)).T
    state.rows, state.outputs = rows[places.astype(int)], outputs.astype(int)
    state.n_evaluated = count


def _wild(
    inputs: Inputs, trends: Array, y: Array, suspects: Array, least: int
) -> list[tuple[int, float]]:
    """Of the `suspects` and the next most suspicious: the rows, with the values expected there."""

    def model_of_the_others(settings: Array) -> ExactModel:
        return ExactModel(inputs, trends, np.where(suspects, np.nan, y), settings, warps=True)

    first = first_settings(inputs.x.shape[1])
    others = (~suspects & ~np.isnan(y)).nonzero()[0]
    # Among values that are mostly alike, as a clipped output's are, one that differs is news.
    if (
        len(np.unique(y[others])) < max(least - 1, MAX_TIED * len(others))
        or (model := model_of_the_others(first)).is_flat
    ):
        return []
    errors, t = model.left_out()
    if t.max() > SUSPICIOUS and abs(errors[t.argmax()]) > y[others].std():
        suspects[others[t.argmax()]] = True
    if not suspects.any() or (model := model_of_the_others(first)).is_flat:
        return []
    own, read = inputs.own_trends()[:, suspects], y[suspects]

    def judged(width: float) -> tuple[Array, Array]:
        mean, below, above = model.predict(inputs.x[suspects], trends[:, suspects], own, width)
        usual = max(width * np.sqrt(np.mean(model.left_out()[0] ** 2)), np.nanstd(y[~suspects]))
        # Far from the others' values, a model's error grows with the distance.
        least_error = np.maximum(usual, np.abs(mean - np.nanmedian(y[~suspects])))
        return ((read < below) | (read > above)) & (np.abs(read - mean) > least_error), mean

    if not judged(SUSPICIOUS)[0].any():
        return []
    model = model_of_the_others(model.tuned()[0])
    is_wild, mean = judged(WILD)
    return list(zip(suspects.nonzero()[0][is_wild], mean[is_wild]))
