"""This module reports what the factors of a grid do."""

from __future__ import annotations

from functools import partial
from itertools import combinations
from typing import Any

from ...problems.checks import joined_by_and
from ..measures.effects import Design, Effect
from .page import Number, Plot, Section, Table, telling_spec

# The report defines a main effect in these words.
EFFECT = (
    "A main effect is the mean hypervolume ratio that a level gains over the factor's first level, "
    "over the problems and all other factors. Its 95% interval comes from the differences between "
    "runs of the same seed, and is not corrected for the number of effects."
)
# The report says this of a grid that lacks a cell.
INCOMPLETE = (
    "The study does not have each combination of {factors} once, so their effects cannot be "
    "separated, and none are given."
)


def grid_section(design: Design, number: int) -> Section:
    """Return the main effects and the heat maps of a study's grid. Its first has the `number` 1."""
    from . import summary_figures

    factors = joined_by_and(list(design.factors))
    effects = design.effects() if design.is_complete else []
    if not effects:
        return Section("Factors", [INCOMPLETE.format(factors=factors)])
    ending = "" if number == 1 else str(number)
    estimates = {_change(effect): (effect.mean, effect.low, effect.up) for effect in effects}
    draw = partial(summary_figures.intervals, estimates, "hypervolume ratio gained")
    items: list[Any] = [
        Plot(f"effects_chart{ending}", "Main effects", EFFECT, draw),
        _effects_table(design, f"effects{ending}"),
    ]
    if len(design.factors) > 1:
        items.append(_heat_maps(design, f"heat_maps{ending}"))
    return Section("Factors", items)


def _change(effect: Effect) -> str:
    return f"{effect.factor} from {effect.baseline} to {effect.level}"


def _effects_table(design: Design, name: str) -> Table:
    """Return the table with a row for each level of each factor."""
    effects = {(effect.factor, effect.level): effect for effect in design.effects()}
    means = {
        (factor, level): float(design.by_seed({factor: level}).mean())
        for factor, levels in design.factors.items()
        for level in levels
    }
    spec = telling_spec(means.values())
    rows = []
    for key, mean in means.items():
        gains: list[Any] = ["", "", ""]
        if key in effects:
            effect = effects[key]
            gains = [Number(value, f"+{spec}") for value in (effect.mean, effect.low, effect.up)]
        rows.append([*key, Number(mean, spec), *gains])
    header = ["factor", "level", "hypervolume ratio", "effect", "interval from", "interval to"]
    caption = "Each level's mean score, and its gain over the first level, with a 95% interval."
    return Table(name, "The levels in numbers", caption, header, rows, n_keys=2)


def _heat_maps(design: Design, name: str) -> Plot:
    from . import summary_figures

    means = {pair: design.pair_means(*pair) for pair in combinations(design.factors, 2)}
    data: list[list[Any]] = [["factor", "level", "other factor", "its level", "hypervolume ratio"]]
    for (first, second), table in means.items():
        for level, row in zip(design.factors[first], table.tolist()):
            data += ([first, level, second, *cell] for cell in zip(design.factors[second], row))
    caption = (
        "Each heat map has the mean hypervolume ratio, over the problems and any other factors."
    )
    draw = partial(summary_figures.heat_maps, design.factors, means)
    return Plot(name, "Pairs of factors", caption, draw, data)


def grid_findings(design: Design) -> list[str]:
    """Return a sentence on the main effects whose intervals exclude 0, the largest first."""
    if not design.is_complete or not design.effects():
        return []
    clear = [effect for effect in design.effects() if effect.low > 0 or effect.up < 0]
    if not clear:
        return ["By their 95% intervals, no factor's main effect can be told from nothing."]
    clear.sort(key=lambda effect: -abs(effect.mean))
    spec = telling_spec([0, *(effect.mean for effect in clear)], least=3)
    changes = joined_by_and([f"{_change(effect)} ({effect.mean:+{spec}})" for effect in clear])
    return [f"By its 95% interval, the score changes with {changes}."]
