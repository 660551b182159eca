"""This module lists the parts of an algorithm, and says how an ablation takes each one out."""

from __future__ import annotations

from typing import Any, NamedTuple

from deap.base import Toolbox

from ...operators import sample_uniform
from ...operators.plus.moves import MOVE_NAMES
from ...presets import PRESETS
from ...problems import Problem
from ...toolbox import make_toolbox, preset_of, slots_of, traits_of
from ...toolbox_checks import describe_slots

# These are the two slots in which `plus` breeds.
_BREEDING_SLOTS = "migrate_disturb", "de_mutate"
# These stay on. A run needs its archives, and with no repair the loop itself clips to the bounds.
_KEPT_SLOTS = "update_archives", "repair"

# For each preset, these are its parts other than whole slots, and the overrides that take them out.
PARTS: dict[str, dict[str, dict[str, Any]]] = {
    "plus": {
        "repair inside": {"repair": "repair"},
        **{
            switch: {"update_archives": {switch: False}}
            for switch in ("top_up", "thinning", "niches", "relax", "restarts", "pace")
        },
        "helpers' children": {slot: {"helper_share": 0} for slot in _BREEDING_SLOTS},
        **{
            f"move {move}": {slot: {"without": [move]} for slot in _BREEDING_SLOTS}
            for move in MOVE_NAMES
        },
    },
    "thrifty": {
        switch: {"select": {switch: False}} for switch in ("warps", "chains", "doubt", "failures")
    },
    "paper": {
        "disturbance": {"migrate_disturb": "migrate_original"},
    },
}

# The report describes each part by its line. A slot's line says what happens without it.
LINES = {
    "population": "The first designs' layout. Without it they are uniformly random.",
    "select": "The choice of parents. Without it they are drawn at random.",
    "migrate_disturb": "The main breeding step. Without it children start as copies.",
    "recombine_nearest_feasible": "The second breeding step, which draws on the second archive.",
    "de_mutate": "The breeding while nothing is feasible. Without it the usual steps run.",
    "mutate": "Random changes to children, after the breeding.",
    "repair inside": "Turns a stray variable back inside its bounds, in place of clipping it.",
    "top_up": "Fills a small front up with the next best points.",
    "thinning": "Cuts a full front by hypervolume, in place of crowding distance.",
    "niches": "Spreads the top-up and the helpers over directions in objective space.",
    "relax": "Lets the helpers, the second archive, violate the constraints.",
    "restarts": "Starts the helpers again from random designs if variables interact.",
    "pace": "Makes generations smaller under 10,000 evaluations.",
    "helpers' children": "The share of each generation that the helpers breed.",
    "move far": "A step by the difference of any two members.",
    "move exchange": "A few variables taken from another member.",
    "move single": "A random step in one variable.",
    "move momentum": "A successful step, carried on.",
    "move model": "The best step on local quadratic models.",
    "move sweep": "A search along the whole range of every variable of one design.",
    "move descent": "A quasi-Newton search, which learns how the variables interact.",
    "warps": "Lets a model fit the logarithm of an output.",
    "chains": "Lets a constraint be modelled on the objectives.",
    "doubt": "Allows for the models' uncertainty in searching and picking.",
    "failures": "A model of where evaluations fail.",
    "disturbance": "The paper's addition to migration: a step by the difference of two members.",
}


class Part(NamedTuple):
    """A `Part` has the `overrides` that take it out of a toolbox, and a `line` on what it is."""

    overrides: dict[str, Any]
    line: str


def parts_of(toolbox: Toolbox, problem: Problem) -> dict[str, Part]:
    """Return a toolbox's parts by name: its slots, and the switches of the preset's operators."""
    held = describe_slots(toolbox)
    preset = preset_of(toolbox)
    usual = make_toolbox(problem, preset) if preset in PRESETS else Toolbox()
    as_usual = describe_slots(usual)
    filled = [slot for slot in slots_of(toolbox) if hasattr(toolbox, slot)]
    changed = [slot for slot in filled if held[slot] != as_usual.get(slot, "off")]

    removable = _removable_slots(toolbox)
    parts = {}
    for slot in filled:
        line = f"Your {held[slot].removesuffix('()')}." if slot in changed else LINES.get(slot, "")
        if slot in removable:
            parts[slot] = Part({slot: "off"}, line)
        if slot in changed and hasattr(usual, slot):
            registered = getattr(usual, slot)
            restored = {"operator": registered.func.__name__, **registered.keywords}
            line += f" Without it, that of {preset} runs."
            parts[f"your {slot}"] = Part({slot: restored}, line)
    for name, overrides in PARTS.get(preset, {}).items():
        if all(_operator_name(held[slot]) == _operator_name(as_usual[slot]) for slot in overrides):
            parts[name] = Part(overrides, LINES[name])
    return parts


def merged_tables(whole: dict[str, Any], overrides: dict[str, Any]) -> dict[str, Any]:
    """Return an algorithm's table with a part taken out. A switch leaves other parameters be."""
    table = whole | overrides
    for slot, override in overrides.items():
        is_switch = isinstance(override, dict) and "operator" not in override
        if is_switch and slot in whole:
            given = whole[slot]
            table[slot] = (given if isinstance(given, dict) else {"operator": given}) | override
    return table


def _removable_slots(toolbox: Toolbox) -> set[str]:
    """Return the slots that can be emptied, so that the run is another one and still works."""
    slots = set(slots_of(toolbox)) - set(_KEPT_SLOTS)
    if _operator_name(describe_slots(toolbox)["population"]) == sample_uniform.__name__:
        slots.remove("population")
    breeding = [slot for slot in ("mate", "mutate") if hasattr(toolbox, slot)]
    if traits_of(toolbox).breeds_own and len(breeding) == 1:
        slots.remove(breeding[0])
    return slots


def _operator_name(description: str) -> str:
    return description.partition("(")[0]
