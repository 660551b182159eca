"""Three islands that trade their best members in a ring: `python examples/islands.py`."""

import random

from deap import base, creator, tools

import cmboa_deap as cmboa

N_ISLANDS = 3
ISLAND_SIZE = 30
N_EPOCHS = 5
GENERATIONS_PER_EPOCH = 10
N_MIGRANTS = 4

creator.create("Costs", base.Fitness, weights=(-1.0, -1.0))
creator.create("Design", list, fitness=creator.Costs)


def costs(design):
    return design[0], 1 - design[0] ** 0.5 + sum((value - 0.5) ** 2 for value in design[1:])


def main():
    random.seed(1)
    toolbox = base.Toolbox()
    toolbox.register("design", tools.initRepeat, creator.Design, random.random, 6)
    toolbox.register("evaluate", costs)
    toolbox.register("constraints", lambda design: [0.7 - design[0] - design[1]])
    cmboa.register_operators(toolbox, low=0, up=1)

    islands = [[toolbox.design() for _ in range(ISLAND_SIZE)] for _ in range(N_ISLANDS)]
    n_evals = 0
    for epoch in range(1, N_EPOCHS + 1):
        for island in islands:
            _, logbook = cmboa.ea_cmboa(island, toolbox, GENERATIONS_PER_EPOCH, in_place=True)
            n_evals += logbook[-1]["evals"]
        # The migrants keep their fitness, so their new island does not evaluate them again.
        tools.migRing(islands, N_MIGRANTS, tools.selNSGA2)
        everyone = [design for island in islands for design in island]
        (front,) = tools.sortNondominated(everyone, len(everyone), first_front_only=True)
        print(f"Epoch {epoch}: {len(front)} designs on the front, after {n_evals:,} evaluations.")


if __name__ == "__main__":
    main()
