"""This module finds which variables drive each output.

It fits the models that `thrifty` uses, and estimates their total Sobol indices.
"""

from __future__ import annotations

import time
from typing import NamedTuple

import numpy as np

from ...operators.kernels.arrays import Array, in_every_column
from ...operators.kernels.gaussian import Inputs, first_settings
from ...operators.kernels.neighbours import squared_lengths
from ...operators.kernels.pareto import is_failure_code
from ...operators.run import Encoding, Run
from ...operators.surrogates.exact_model import ExactModel, is_flat
from ...operators.surrogates.training_data import Scaling
from ...problems import Problem
from ...problems.checks import joined_by_and
from .observations import Observations, percent

# A model is fitted to at most this many designs.
MAX_SAMPLES = 300
# With more outputs than this, each model gets fewer designs.
FEW_OUTPUTS = 6
# With fewer seconds than this, each model gets only FEW_SAMPLES designs.
AMPLE_SECONDS = 5
# To save time, a model's designs are cut down to this many at the least.
FEW_SAMPLES = 120
# The designs are chosen from this many first ones, and up to as many of the rest.
MAX_CANDIDATES = 3000
# A model needs this many designs, and two for each variable.
MIN_SAMPLES = 12
# A problem with more variables than this gets no models.
MAX_VARIABLES = 100
# Up to this many designs, tuning alone could flatter a model, so each fold tunes its own.
MAX_RETUNED = 80
# That cross-validation has this many folds.
N_FOLDS = 4
# A model is trusted only from this cross-validated R².
MIN_FIT = 0.7
# A model is trusted only if its uncertainty over the box is under this share of its variance.
MAX_UNCERTAINTY = 0.25
# Beyond this uncertainty, an index may be off by 0.1 or 0.2, and its sentence says so.
ROUGH_UNCERTAINTY = 0.08
# A model is read at this many points of the box for each design that it was fitted to.
POINTS_PER_SAMPLE = 60
# Each estimate uses at least this many points.
MIN_POINTS = 512
# A variable with a smaller index is mentioned only if it has half of the largest.
MIN_INDEX = 0.1

# This is the reason of a `Finding` for which no time was left.
SKIPPED = "skipped"


class Finding(NamedTuple):
    """A `Finding` holds what is known about one output.

    Attributes:
        fit: The cross-validated R² of the output's model.
        pairs: The cross-validation, as rows of a value and its prediction.
        indices: Each variable's total Sobol index, or None if they cannot be given.
        reason: Why there are no indices: `SKIPPED`, or a clause to show to the user.
        is_rough: Whether the indices come from a model that is rather uncertain.
    """

    fit: float = np.nan
    pairs: Array = np.empty((0, 2))
    indices: dict[str, float] | None = None
    reason: str = ""
    is_rough: bool = False


def findings(problem: Problem, seen: Observations, seconds: float) -> dict[str, Finding]:
    """Return a finding for each objective and limited output. No model starts after `seconds`."""
    deadline = time.monotonic() + seconds
    names = problem.schema.needed()
    if problem.n_var > MAX_VARIABLES:
        too_large = Finding(reason=f"a model takes up to {MAX_VARIABLES} variables")
        return dict.fromkeys(names, too_large)
    seen = seen.at(in_every_column(np.isfinite(seen.x)) & ~seen.failed)
    n_needed = max(MIN_SAMPLES, 2 * problem.n_var)
    too_few = Finding(reason=f"a model needs {n_needed} designs with values")
    if len(seen.x) < n_needed:
        return dict.fromkeys(names, too_few)

    run = _run_for_scaling(problem)
    n_samples = max(_affordable_samples(len(names), seconds), n_needed)
    seen = seen.at(_spread_out(run.to_unit(seen.x), n_samples))
    scaling = Scaling(run, seen.x)
    by_output = {}
    for name, y in zip(names, seen.y.T):
        has_value = np.isfinite(y)
        # A value that dwarfs all the others is taken for a failure code.
        has_value[has_value] = ~is_failure_code(np.abs(y[has_value, None]))[:, 0]
        if has_value.sum() < n_needed:
            by_output[name] = too_few
        elif is_flat(y[has_value]):
            by_output[name] = Finding(reason="it does not vary")
        elif time.monotonic() > deadline:
            by_output[name] = Finding(reason=SKIPPED)
        else:
            with np.errstate(all="ignore"):  # A wild model just fails its cross-validation.
                by_output[name] = _analyse_output(problem, scaling, seen.x[has_value], y[has_value])
    return by_output


def _run_for_scaling(problem: Problem) -> Run:
    """Return a `Run` that only tells the models the bounds, and which choices have no order."""
    run = Run(problem.low, problem.up, seed=0)
    run.encoding = Encoding(unordered=problem.schema.unordered)
    return run


def _affordable_samples(n_outputs: int, seconds: float) -> int:
    """Return how many designs each model can be fitted to in the given time."""
    if seconds < AMPLE_SECONDS:
        return FEW_SAMPLES
    share = min(FEW_OUTPUTS / n_outputs, 1) ** 0.5
    return max(int(MAX_SAMPLES * share), FEW_SAMPLES)


def _spread_out(x: Array, n: int) -> Array:
    """Return the indices of up to `n` rows, each the furthest from those before it.

    A close neighbour would flatter a model in its cross-validation.
    """
    first_rows = np.arange(min(len(x), MAX_CANDIDATES))
    later_rows = np.arange(MAX_CANDIDATES, len(x), len(x) // MAX_CANDIDATES + 1)
    rows = np.concatenate((first_rows, later_rows))
    candidates = x[rows]
    chosen = [0]
    gaps = np.full(len(rows), np.inf)
    while len(chosen) < n:
        gaps = np.minimum(gaps, squared_lengths(candidates - candidates[chosen[-1]]))
        if gaps.max() < 1e-5:
            break
        chosen.append(int(gaps.argmax()))
    return rows[chosen]


def _analyse_output(problem: Problem, scaling: Scaling, x: Array, y: Array) -> Finding:
    """Fit a model to one output, check it, and estimate its indices if it can be trusted."""
    magnitude = np.abs(y).max()
    y = y / magnitude
    inputs = scaling(x)
    trends = inputs.trends(inputs)
    model = _tuned_model(inputs, trends, y)

    predicted = _cross_validate(model, inputs, trends, y)
    r_squared = 1 - ((y - predicted) ** 2).mean() / y.var()
    fit = float(np.nan_to_num(r_squared, nan=-np.inf))
    pairs = magnitude * np.column_stack((y, predicted))
    if fit < MIN_FIT:
        return Finding(fit, pairs, reason="no model predicts designs that it has not seen")

    n_points = max(POINTS_PER_SAMPLE * len(y) // (problem.n_var + 1), MIN_POINTS)
    base, redrawn = _even_designs(problem, n_points)
    probes = scaling(_apply_switches(problem, base[:MIN_POINTS]))
    mean, below, above = model.predict(*probes.query(inputs))
    uncertainty = ((above - below) ** 2).mean() / 4 / min(mean.var(), y.var())
    if not uncertainty < MAX_UNCERTAINTY:  # It may be NaN.
        return Finding(fit, pairs, reason="the designs cover too little of the box")

    def predict(designs: Array) -> Array:
        points = scaling(_apply_switches(problem, designs))
        return model.mean(points.x, points.trends(inputs))

    # Jansen's estimator is half of the mean squared change when one variable is drawn again.
    at_base = predict(base)
    indices = {}
    for name, is_redrawn in zip(problem.variable_names, np.eye(problem.n_var, dtype=bool)):
        change = predict(np.where(is_redrawn, redrawn, base)) - at_base
        total_index = (change**2).mean() / (2 * at_base.var())
        indices[name] = float(np.minimum(total_index, 1))
    return Finding(fit, pairs, indices, is_rough=bool(uncertainty > ROUGH_UNCERTAINTY))


def _cross_validate(model: ExactModel, inputs: Inputs, trends: Array, y: Array) -> Array:
    """Return a prediction of each value of `y` that was made without that value."""
    predicted = y - model.left_out()[0]
    if len(y) <= MAX_RETUNED:
        for fold in range(N_FOLDS):
            held_out = np.arange(len(y)) % N_FOLDS == fold
            fold_model = _tuned_model(inputs, trends, np.where(held_out, np.nan, y))
            predicted[held_out] = fold_model.mean(inputs.x[held_out], trends[:, held_out])
    return predicted


def _tuned_model(inputs: Inputs, trends: Array, y: Array) -> ExactModel:
    """Return a model that is tuned twice, since the best warp of `y` depends on the settings."""
    settings = first_settings(inputs.x.shape[1])
    for _ in range(2):
        settings = ExactModel(inputs, trends, y, settings, warps=True).tuned()[0]
    return ExactModel(inputs, trends, y, settings, warps=True)


def _even_designs(problem: Problem, n: int) -> Array:
    """Return two sets of `n` designs, each spread evenly over the box.

    They follow Richtmyer's sequence, since SciPy's Sobol points take half a second to import.
    """
    primes = [number for number in range(2, 13 * MAX_VARIABLES) if _is_prime(number)]
    strides = np.sqrt(primes[: 2 * problem.n_var]).reshape(2, 1, -1)
    shares = np.arange(1, n + 1)[:, None] * strides % 1
    is_integer = problem.integrality
    # An integer's range is one wider, so that rounding down can reach its upper bound.
    offsets = shares * (problem.up - problem.low + is_integer)
    return problem.low + np.where(is_integer, np.floor(offsets), offsets)


def _is_prime(number: int) -> bool:
    return all(number % divisor for divisor in range(2, int(number**0.5) + 1))


def _apply_switches(problem: Problem, x: Array) -> Array:
    """Return `x` with each variable that is switched off held at its lower bound."""
    return problem.schema.switches.reset_inactive(x)


def fit_text(fit: float) -> str:
    """Format a cross-validated R²."""
    return "R² below 0" if fit < 0 else f"R² {fit:.2f}"


def sentences(by_output: dict[str, Finding], max_explained: int) -> list[str]:
    """Return sentences on the first `max_explained` outputs with indices, and on all without."""
    explained = []
    names_by_reason: dict[str, list[str]] = {}
    for name, finding in by_output.items():
        if finding.indices is None:
            label = f"{name} ({fit_text(finding.fit)})" if finding.fit < MIN_FIT else name
            names_by_reason.setdefault(finding.reason, []).append(label)
        elif finding.indices.get(name, 0) < 1 - MIN_INDEX:  # Otherwise it is that variable itself.
            explained.append(_drivers_sentence(name, finding.indices, finding.is_rough))
    unexplained = [_reason_sentence(names, reason) for reason, names in names_by_reason.items()]
    return explained[:max_explained] + unexplained


def _drivers_sentence(name: str, indices: dict[str, float], is_rough: bool) -> str:
    """Return a sentence that names the variables on which an output depends most."""
    ranked = sorted(indices.items(), key=lambda item: -item[1])
    threshold = min(MIN_INDEX, ranked[0][1] / 2)
    items = [f"{variable} ({percent(index)})" for variable, index in ranked if index >= threshold]
    caveat = ", by a rough model" if is_rough else ""
    return f"Over the whole box, {name} depends most on {joined_by_and(items)}{caveat}."


def _reason_sentence(names: list[str], reason: str) -> str:
    """Return a sentence that says why some outputs have no indices."""
    outputs = joined_by_and(names)
    if reason == SKIPPED:
        return (
            f"The sensitivities of {outputs} were skipped to save time. "
            "Call result.explain() to get them."
        )
    return f"Nothing is said of what drives {outputs}: {reason}."
