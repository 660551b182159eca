"""Operators for the slots of a toolbox. Each works on arrays and on lists of DEAP individuals."""

from .adapter import ArrayOperator
from .archives import update_archives
from .box import repair, repair_inside, sample_uniform
from .crossover import breed_helpers, crossover_sbx
from .fitness import set_fitness
from .migration import migrate_disturb, migrate_original
from .mutation import de_mutate, mutate_bbo, mutate_polynomial, mutate_reset
from .plus_archives import update_archives_plus
from .plus_breeding import de_mutate_both, migrate_adaptive, recombine_by_model
from .population import Population
from .recombination import recombine_nearest_feasible
from .run import Run
from .selection import select, select_by_order, select_sparse
from .survival import survive_ccmo, survive_ismoea, survive_nsga2

__all__ = [
    "ArrayOperator",
    "Population",
    "Run",
    "breed_helpers",
    "crossover_sbx",
    "de_mutate",
    "de_mutate_both",
    "migrate_adaptive",
    "migrate_disturb",
    "migrate_original",
    "mutate_bbo",
    "mutate_polynomial",
    "mutate_reset",
    "recombine_by_model",
    "recombine_nearest_feasible",
    "repair",
    "repair_inside",
    "sample_uniform",
    "select",
    "select_by_order",
    "select_sparse",
    "set_fitness",
    "survive_ccmo",
    "survive_ismoea",
    "survive_nsga2",
    "update_archives",
    "update_archives_plus",
]
