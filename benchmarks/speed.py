"""Speed beside the peers: `python benchmarks/speed.py [PART ...]`, on an otherwise idle machine.

The parts are peers, target, large, scaling, sizes, startup and workers. Contestants take turns, so
that a slow spell of the machine hits them alike, and each time is a median (one run at 1,000).
"""

import random
import subprocess
import sys
import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path

import common
import numpy as np
import pymoors
from common import markdown
from deap import algorithms, base, creator, tools
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem as PymooProblem
from pymoo.optimize import minimize as pymoo_minimize

import cmboa_deap as cmboa

CF6 = cmboa.problems.get("cf6")
PRESETS = ("paper", "plus")
creator.create("Fitness", base.Fitness, weights=(-1.0, -1.0))
creator.create("Individual", list, fitness=creator.Fitness)


class ForPymoo(PymooProblem):
    """Our problem's own function, so that both sides pay the same for an evaluation."""

    def __init__(self, ours):
        sizes = {"n_var": ours.n_var, "n_obj": ours.n_obj, "n_ieq_constr": ours.n_ineq + ours.n_eq}
        super().__init__(xl=ours.low, xu=ours.up, **sizes)
        self.ours = ours

    def _evaluate(self, x, out):
        out["F"], out["G"] = self.ours.evaluate(x)


def run_pymoo(ours, evals, seed, pop_size=100):
    """The feasible final points of pymoo's NSGA-II. A study's counting would add to its time."""
    algorithm = NSGA2(pop_size=pop_size)
    with np.errstate(all="ignore"):
        final = pymoo_minimize(ForPymoo(ours), algorithm, ("n_eval", evals), seed=seed).pop
    return final.get("F")[(final.get("G") <= 0).all(axis=1)]


def seconds(function, *arguments):
    began = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - began


def race(contestants, rounds):
    """Each contestant's median time, over seeds."""
    times = [[seconds(run, seed) for run in contestants.values()] for seed in range(rounds)]
    return dict(zip(contestants, np.median(times, axis=0)))


def ours(preset, problem, evals, pop_size, seed, **options):
    return cmboa.minimize(
        problem, preset=preset, max_evals=evals, pop_size=pop_size, seed=seed, **options
    )


def deap_nsga2(evals, pop_size, seed):
    """With a penalty for constraints, and the same vectorised evaluation as everyone."""
    random.seed(seed)
    toolbox, box = base.Toolbox(), {"low": CF6.low.tolist(), "up": CF6.up.tolist(), "eta": 20}
    toolbox.register("mate", tools.cxSimulatedBinaryBounded, **box)
    toolbox.register("mutate", tools.mutPolynomialBounded, indpb=0.1, **box)
    children = [creator.Individual(map(random.uniform, CF6.low, CF6.up)) for _ in range(pop_size)]
    population = []
    for _ in range(evals // pop_size):
        f, g = CF6.evaluate(children)
        for child, values in zip(children, f + 1e3 * np.maximum(g, 0).sum(axis=1, keepdims=True)):
            child.fitness.values = values.tolist()
        population = tools.selNSGA2(population + children, pop_size)
        children = algorithms.varAnd(
            tools.selTournamentDCD(population, pop_size), toolbox, 0.9, 1.0
        )


def pymoors_nsga2(evals, pop_size, seed):
    """pymoors has one pair of bounds for all variables, so it works in the unit box.

    It asks for objectives and constraints apart, and for parents again: the last answer is kept so
    that it pays once.
    """
    last = [None, None]

    def evaluate(part, genes):
        if not np.array_equal(genes, last[0]):
            last[:] = genes.copy(), CF6.evaluate(CF6.low + genes * (CF6.up - CF6.low))
        return last[1][part]

    pymoors.Nsga2(
        sampler=pymoors.RandomSamplingFloat(min=0.0, max=1.0),
        crossover=pymoors.SimulatedBinaryCrossover(distribution_index=20),
        mutation=pymoors.GaussianMutation(gene_mutation_rate=0.1, sigma=0.1),
        fitness_fn=partial(evaluate, 0),
        constraints_fn=pymoors.Constraints(
            ineq=partial(evaluate, 1), lower_bound=0.0, upper_bound=1.0
        ),
        num_vars=CF6.n_var,
        population_size=pop_size,
        num_offsprings=pop_size,
        num_iterations=evals // pop_size - 1,
        mutation_rate=1.0,
        crossover_rate=0.9,
        keep_infeasible=True,
        verbose=False,
        seed=seed,
    ).run()


def peers(pop_size=100, rounds=11):
    """CF6 with 10,000 evaluations."""
    x = np.random.default_rng(0).uniform(CF6.low, CF6.up, (10_000 // pop_size, pop_size, 10))
    contestants = {
        "the evaluations alone": lambda seed: list(map(CF6.evaluate, x)),
        **{preset: partial(ours, preset, CF6, 10_000, pop_size) for preset in PRESETS},
        "pymoors": partial(pymoors_nsga2, 10_000, pop_size),
        "pymoo": partial(run_pymoo, CF6, 10_000, pop_size=pop_size),
        "DEAP": partial(deap_nsga2, 10_000, pop_size),
    }
    times = race(contestants, rounds)
    rows = [
        [name, f"{1e3 * t:,.0f}", *(f"{times[peer] / t:.1f}" for peer in ("pymoo", "pymoors"))]
        for name, t in times.items()
    ]
    markdown([f"population {pop_size:,}", "ms", "times pymoo's speed", "times pymoors'"], rows)


large = partial(peers, pop_size=1000, rounds=1)


def target():
    """The time until `plus`, in a run of 10,000 evaluations, has the score that pymoo ends with."""

    def share(name, seed):
        problem, began = common.problem(name), time.perf_counter()
        goal = common.score(name, run_pymoo(problem, 10_000, seed))
        theirs = time.perf_counter() - began

        def reached(result):
            return common.score(name, result.f) >= goal

        first = ours("plus", problem, 10_000, 100, seed, callback=reached)
        if not reached(first):
            return np.inf
        # Again without the scoring, which pymoo does not pay for either.
        began, optimizer = (
            time.perf_counter(),
            cmboa.Optimizer(problem, max_evals=10_000, seed=seed),
        )
        for _ in first.logbook:
            x = optimizer.ask()
            optimizer.tell(x, *problem.evaluate(x))
        return (time.perf_counter() - began) / theirs

    shares = {n: float(np.median([share(n, s) for s in range(3)])) for n in common.SUITES["paper"]}
    markdown([*shares, "median"], [[*shares.values(), float(np.median(list(shares.values())))]])


def three_objectives(x):
    distance = 1 + ((x[:, 2:] - 0.5) ** 2).sum(axis=1, keepdims=True)
    a, b = x[:, :2].T
    return distance * np.column_stack((a * b, a * (1 - b), 1 - a)), 0.2 - a - b


def planes(n_var, n_constraints):
    normals = np.random.default_rng(0).standard_normal((n_var, n_constraints)) / n_var**0.5

    def function(x):
        distance = ((x[:, 1:] - 0.3) ** 2).mean(axis=1)
        return (x[:, 0] + distance, 1 - x[:, 0] + distance), (x - 0.5) @ normals - 0.3

    return cmboa.Problem(function, [(0, 1)] * n_var, 2, n_constraints, vectorized=True)


def sizes():
    """Microseconds for each of 20,000 evaluations by `plus`, the function's own included."""
    counts = 10, 100, 1000
    rows = [
        [n, *(f"{seconds(ours, 'plus', planes(n, m), 20_000, 100, 0) * 50:.0f}" for m in counts)]
        for n in counts
    ]
    markdown(["variables", *(f"{m:,} constraints" for m in counts)], rows)


def scaling():
    """Time and peak memory when one size grows tenfold."""
    three = cmboa.Problem(three_objectives, [(0, 1)] * 10, 3, 1, vectorized=True)
    cases = {
        "population 1,000 to 10,000, 2 objectives": [(CF6, n, 30) for n in (1000, 10_000)],
        "population 1,000 to 10,000, 3 objectives": [(three, n, 30) for n in (1000, 10_000)],
        "200 to 2,000 generations": [(CF6, 100, n) for n in (200, 2000)],
        "100 to 1,000 variables": [
            (cmboa.problems.get("cf6", n_var=n), 100, 50) for n in (100, 1000)
        ],
    }

    def run(preset, problem, pop_size, ngen, seed):
        cmboa.minimize(problem, preset=preset, pop_size=pop_size, ngen=ngen, seed=seed)

    def megabytes(function):
        tracemalloc.start()
        function(0)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return f"{peak / 1e6:.1f}"

    rows = []
    for case, sizes in cases.items():
        for preset in PRESETS:
            runs = {i: partial(run, preset, *size) for i, size in enumerate(sizes)}
            small, big = race(runs, 3).values()
            peaks = " to ".join(map(megabytes, runs.values()))
            rows.append([case, preset, f"{small:.2f} to {big:.2f}", f"{big / small:.1f}", peaks])
    markdown(["growth", "preset", "seconds", "times as long", "peak MB allocated"], rows)


def startup():
    commands = {
        "import deap.tools": ["-c", "import deap.tools"],
        "import cmboa_deap": ["-c", "import cmboa_deap"],
        "cmboa --help": ["-m", "cmboa_deap", "--help"],
    }

    def call(words, seed):
        subprocess.run([sys.executable, *words], check=True, capture_output=True)

    times = race({name: partial(call, words) for name, words in commands.items()}, 11)
    rows = [
        [name, f"{1e3 * t:.0f}", f"{t / times['import deap.tools']:.2f}"]
        for name, t in times.items()
    ]
    markdown(["command", "ms", "times as long"], rows)


def busy(x, seconds=0.02):
    until = time.thread_time() + seconds
    while time.thread_time() < until:
        pass
    return x[0], 1 - x[0] + x[1]


def workers():
    """Two workers on a function that computes for 20 ms, and the files of a run on cheaper ones."""
    slow = partial(ours, "plus", cmboa.Problem(busy, [(0, 1)] * 2, 2), 300, 100)
    one, two = race({n: partial(slow, workers=n) for n in (1, 2)}, 3).values()
    rows = [["two workers", f"{one / two:.2f} times as fast as one"]]
    brief = cmboa.Problem(partial(busy, seconds=0.001), [(0, 1)] * 2, 2)
    for case, run, rounds in (
        ("CF6", partial(ours, "plus", CF6, 10_000, 100), 11),
        ("a function of 1 ms", partial(ours, "plus", brief, 3000, 100), 5),
    ):
        with tempfile.TemporaryDirectory() as folder:
            kinds = {kind: partial(keeping, run, kind, folder) for kind in ("checkpoint", "record")}
            times = race({None: run, **kinds}, rounds)
        rows += [[f"a {k} on {case}", f"{times[k] / times[None]:.2f} times as long"] for k in kinds]
    markdown(["option", "effect"], rows)


def keeping(run, kind, folder, seed):
    run(seed, **{kind: Path(folder, f"{kind}-{seed}")})


if __name__ == "__main__":
    print(common.machine())
    for part in sys.argv[1:] or (
        "peers",
        "target",
        "large",
        "scaling",
        "sizes",
        "startup",
        "workers",
    ):
        globals()[part]()
