"""Which variables drive each output: total Sobol indices of the models that `thrifty` uses."""

from __future__ import annotations

import time
from typing import NamedTuple

import numpy as np

from ...operators.kernels.arrays import Array, in_every_column
from ...operators.kernels.gaussian import Inputs, first_settings
from ...operators.kernels.neighbours import squared_lengths
from ...operators.kernels.pareto import far_out
from ...operators.run import Encoding, Run
from ...operators.surrogates.exact_model import ExactModel, is_flat
from ...operators.surrogates.training_data import Scaling
from ...problems import Problem
from ...problems.checks import joined_by_and
from ...problems.problem import needed_outputs, variables_of
from ...problems.variables import Choice
from .observations import Observations, percent

# Designs that a model is fitted to. With more outputs than this, or under this many seconds, fewer.
MAX_SAMPLES, FEW_SAMPLES, FEW_OUTPUTS, AMPLE_SECONDS = 300, 120, 6, 5
# They are chosen from the first of this many, and as many from the rest.
MAX_CANDIDATES = 3000
# A model needs this many designs, and two for each variable.
MIN_SAMPLES, MAX_VARIABLES = 12, 100
# Up to this many designs, tuning alone could flatter a model, so each of the folds tunes its own.
MAX_RETUNED, FOLDS = 80, 4
# A model is trusted from this R², if its doubt over the box is under this share of its variance.
MIN_FIT, MAX_DOUBT = 0.7, 0.25
# Beyond this doubt, an index may be off by 0.1 or 0.2, and its sentence says so.
SOME_DOUBT = 0.08
# Points of the box at which a model is read for each sample.
POINTS_PER_SAMPLE, MIN_POINTS = 60, 512
MIN_INDEX = 0.1


class Finding(NamedTuple):
    """An output's cross-validation, as rows of a value and its prediction, and its `indices`.

    If there are none, `why` completes the sentence "Nothing is said of it: ...".
    """

    fit: float = np.nan
    pairs: Array = np.empty((0, 2))
    indices: dict[str, float] | None = None
    why: str = ""
    is_rough: bool = False


def findings(problem: Problem, seen: Observations, seconds: float) -> dict[str, Finding]:
    """For each objective and limited output, as far as `seconds` go."""
    deadline, names = time.monotonic() + seconds, needed_outputs(problem)
    seen = seen.at(in_every_column(np.isfinite(seen.x)) & ~seen.failed)
    needed = max(MIN_SAMPLES, 2 * problem.n_var)
    if problem.n_var > MAX_VARIABLES:
        return dict.fromkeys(names, Finding(why=f"a model takes up to {MAX_VARIABLES} variables"))
    too_few = Finding(why=f"a model needs {needed} designs with values")
    if len(seen.x) < needed:
        return dict.fromkeys(names, too_few)

    most = MAX_SAMPLES * min(FEW_OUTPUTS / len(names), 1) ** 0.5 if seconds >= AMPLE_SECONDS else 0
    kinds = enumerate(variables_of(problem).values())
    run = Run(problem.low, problem.up, seed=0)
    run.encoding = Encoding(unordered=[i for i, v in kinds if type(v) is Choice and not v.ordered])
    seen = seen.at(_spread_out(run.to_unit(seen.x), int(max(most, FEW_SAMPLES, needed))))
    scaling, found = Scaling(run, seen.x), {}
    for name, y in zip(names, seen.y.T):
        has_value = np.isfinite(y)
        has_value[has_value] = ~far_out(np.abs(y[has_value, None]))[:, 0]
        if has_value.sum() < needed:
            found[name] = too_few
        elif is_flat(y[has_value]):
            found[name] = Finding(why="it does not vary")
        elif time.monotonic() > deadline:
            found[name] = Finding(
                why="a run this quick waits for no more models, but explain() does"
            )
        else:
            with np.errstate(all="ignore"):  # a wild model fails its cross-validation
                found[name] = _finding(problem, scaling, seen.x[has_value], y[has_value])
    return found


def _spread_out(x: Array, n: int) -> Array:
    """Up to `n` rows, each furthest from those before. A close neighbour would flatter a model."""
    later = np.arange(MAX_CANDIDATES, len(x), len(x) // MAX_CANDIDATES + 1)
    rows = np.concatenate((np.arange(min(len(x), MAX_CANDIDATES)), later))
    x, chosen, gaps = x[rows], [0], np.full(len(rows), np.inf)
    while len(chosen) < n:
        gaps = np.minimum(gaps, squared_lengths(x - x[chosen[-1]]))
        if gaps.max() < 1e-5:
            break
        chosen.append(int(gaps.argmax()))
    return rows[chosen]


def _finding(problem: Problem, scaling: Scaling, x: Array, y: Array) -> Finding:
    inputs, size = scaling(x), np.abs(y).max()
    y = y / size
    trends = inputs.trends(inputs)
    model = _tuned(inputs, trends, y)
    predicted = y - model.left_out()[0]
    for fold in range(FOLDS) if len(y) <= MAX_RETUNED else ():
        out = np.arange(len(y)) % FOLDS == fold
        of_rest = _tuned(inputs, trends, np.where(out, np.nan, y))
        predicted[out] = of_rest.mean(inputs.x[out], trends[:, out])
    fit = float(np.nan_to_num(1 - ((y - predicted) ** 2).mean() / y.var(), nan=-np.inf))
    finding = Finding(fit, size * np.column_stack((y, predicted)))
    if fit < MIN_FIT:
        return finding._replace(why="no model predicts designs that it has not seen")

    n = max(POINTS_PER_SAMPLE * len(y) // (problem.n_var + 1), MIN_POINTS)
    a, b = _even_designs(problem, n)
    some = scaling(_held(problem, a[:MIN_POINTS]))
    mean, below, above = model.predict(some.x, some.trends(inputs), some.own_trends())
    doubt = ((above - below) ** 2).mean() / 4 / min(mean.var(), y.var())
    if not doubt < MAX_DOUBT:
        return finding._replace(why="the designs cover too little of the box")

    def predict(designs: Array) -> Array:
        at = scaling(_held(problem, designs))
        return model.mean(at.x, at.trends(inputs))

    # Jansen's estimator: half of the mean squared change when one variable is drawn again.
    finding = finding._replace(is_rough=bool(doubt > SOME_DOUBT))
    at_a, columns = predict(a), np.eye(problem.n_var, dtype=bool)
    totals = [((predict(np.where(i, b, a)) - at_a) ** 2).mean() / (2 * at_a.var()) for i in columns]
    return finding._replace(
        indices=dict(zip(problem.variable_names, np.minimum(totals, 1).tolist()))
    )


def _tuned(inputs: Inputs, trends: Array, y: Array) -> ExactModel:
    """Twice, since the best warp of the output depends on the settings."""
    settings = first_settings(inputs.x.shape[1])
    for _ in range(2):
        settings = ExactModel(inputs, trends, y, settings, warps=True).tuned()[0]
    return ExactModel(inputs, trends, y, settings, warps=True)


def _even_designs(problem: Problem, n: int) -> Array:
    """Two sets, by Richtmyer's sequence: SciPy's Sobol points take half a second to import."""
    primes = [
        p for p in range(2, 13 * MAX_VARIABLES) if all(p % q for q in range(2, int(p**0.5) + 1))
    ]
    strides, whole = np.sqrt(primes[: 2 * problem.n_var]).reshape(2, 1, -1), problem.integrality
    offsets = np.arange(1, n + 1)[:, None] * strides % 1 * (problem.up - problem.low + whole)
    return problem.low + np.where(whole, np.floor(offsets), offsets)


def _held(problem: Problem, x: Array) -> Array:
    return problem.form.switches.held(x) if problem.form else x


def fit_text(fit: float) -> str:
    return "R² below 0" if fit < 0 else f"R² {fit:.2f}"


def sentences(found: dict[str, Finding], most: int) -> list[str]:
    """On the first `most` outputs that can be explained, and on those that cannot."""
    driven, silent = [], dict[str, list[str]]()
    for name, finding in found.items():
        if finding.indices is None:
            score = f" ({fit_text(finding.fit)})" * (finding.fit < MIN_FIT)
            silent.setdefault(finding.why, []).append(name + score)
        elif finding.indices.get(name, 0) < 1 - MIN_INDEX:  # or it is that variable itself
            ranked = sorted(finding.indices.items(), key=lambda item: -item[1])
            least = min(MIN_INDEX, ranked[0][1] / 2)
            items = [
                f"{variable} ({percent(index)})" for variable, index in ranked if index >= least
            ]
            rough = ", by a rough model" * finding.is_rough
            driven.append(
                f"Over the whole box, {name} depends most on {joined_by_and(items)}{rough}."
            )
    unsaid = [
        f"Nothing is said of what drives {joined_by_and(n)}: {why}." for why, n in silent.items()
    ]
    return driven[:most] + unsaid
