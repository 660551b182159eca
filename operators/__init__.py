"""This package holds the operators for the slots of a toolbox.

Each operator works on a `Population` of arrays, and also on a list of DEAP individuals. It takes
its bounds and its random numbers from the run that calls it. To call one by itself, do so inside
`with Run(low, up):`, as the examples do.
"""

import sys as _sys

from .array_operator import ArrayOperator
from .baselines.bbo import migrate_original, mutate_bbo
from .baselines.crossover import breed_helpers, crossover_sbx
from .baselines.leaders import breed_imtcmo, breed_rdex, survive_imtcmo, survive_rdex
from .baselines.mutation import mutate_polynomial
from .baselines.selection import select_by_order, select_each
from .baselines.survival import survive_ccmo, survive_ismoea, survive_nsga2
from .box import repair, sample_uniform
from .individuals.fitness import set_fitness
from .noisy.archives import update_archives_noisy
from .noisy.resampling import mutate_and_resample
from .own import breed_own
from .paper.archives import update_archives
from .paper.migration import migrate_disturb
from .paper.mutation import de_mutate
from .paper.recombination import recombine_nearest_feasible
from .paper.selection import select
from .plus.archives import update_archives_plus
from .plus.breeding import de_mutate_both, migrate_adaptive, recombine_by_model
from .plus.selection import select_sparse
from .plus.variation import mutate_reset, repair_inside
from .population import Population
from .run import Run
from .thrifty.acquisition import migrate_by_gain
from .thrifty.archives import update_archives_thrifty
from .thrifty.initial_design import sample_latin
from .thrifty.selection import select_on_models

# Individuals that users have pickled look for their fitness under this name.
_sys.modules[f"{__name__}.fitness"] = _sys.modules[set_fitness.__module__]

__all__ = [
    "ArrayOperator",
    "Population",
    "Run",
    "breed_helpers",
    "breed_imtcmo",
    "breed_own",
    "breed_rdex",
    "crossover_sbx",
    "de_mutate",
    "de_mutate_both",
    "migrate_adaptive",
    "migrate_by_gain",
    "migrate_disturb",
    "migrate_original",
    "mutate_and_resample",
    "mutate_bbo",
    "mutate_polynomial",
    "mutate_reset",
    "recombine_by_model",
    "recombine_nearest_feasible",
    "repair",
    "repair_inside",
    "sample_latin",
    "sample_uniform",
    "select",
    "select_by_order",
    "select_each",
    "select_on_models",
    "select_sparse",
    "set_fitness",
    "survive_ccmo",
    "survive_imtcmo",
    "survive_ismoea",
    "survive_nsga2",
    "survive_rdex",
    "update_archives",
    "update_archives_noisy",
    "update_archives_plus",
    "update_archives_thrifty",
]
