"""Problems with noise added, whose true values are known."""

from functools import cache

import common
import numpy as np
import slow_problems

import cmboa_deap as cmboa

SUITES = {
    "the public six": ["osy", "tnk", "constr", "ctp1", "cf2", "mw3"],
    "our designs": ["tank", "mast", "welded_beam", "speed_reducer", "fins"],
}
# Of an objective's range on the front, and of a constraint's interquartile range in the box.
OF_OBJECTIVES, OF_CONSTRAINTS = 0.05, 0.02
# Of a value, for the kind "relative".
RELATIVE = 0.05


@cache
def _usual(name):
    problem = slow_problems.problem(name)
    if name in common.SCALING:
        ideal, nadir = (
            np.array(common.SCALING[name][e].split(), float) for e in ("ideal", "nadir")
        )
    else:
        ideal, nadir = np.quantile(slow_problems.reference(name), [0, 1], axis=0)
    x = np.random.default_rng(0).uniform(problem.low, problem.up, (5000, problem.n_var))
    lower, upper = np.nanquantile(problem.evaluate(x)[1], [0.25, 0.75], axis=0)
    return OF_OBJECTIVES * (nadir - ideal), OF_CONSTRAINTS * (upper - lower)


def deviations(name, kind, x, f):
    """Of the noise on the objectives and on the constraints, at designs with true objectives `f`.

    It is "even"; or "uneven": tenfold across the box, and none on the first objective; or
    "relative" to the objectives' values; or "none".
    """
    problem, (of_f, of_g) = slow_problems.problem(name), _usual(name)
    if kind == "uneven":
        factor = 0.25 * 10 ** ((x - problem.low) / (problem.up - problem.low))[:, :1]
        return factor * of_f * (np.arange(len(of_f)) > 0), factor * of_g
    if kind == "relative":
        return RELATIVE * np.abs(f), of_g
    return of_f * (kind == "even"), of_g * (kind == "even")


def with_noise(name, kind, seed, *, noisy, averaged=1):
    """The problem, with each reading the mean of `averaged`. `noisy` is what the solver is told."""
    true, rng = slow_problems.problem(name), np.random.default_rng([seed, 1])

    def function(x):
        f, g = true.evaluate(x)
        of_f, of_g = (each / averaged**0.5 for each in deviations(name, kind, x, f))
        return f + of_f * rng.standard_normal(f.shape), g + of_g * rng.standard_normal(g.shape)

    bounds, sizes = np.column_stack((true.low, true.up)), (true.n_obj, true.n_ineq)
    options = {"integrality": true.integrality, "vectorized": True, "noisy": noisy}
    return cmboa.Problem(function, bounds, *sizes, **options)


def judged(name, kind, result):
    """The true score; the share that is feasible; the flattery; and the share within two errors."""
    if not result.success:
        return [0.0, None, None, None]
    f, g = slow_problems.problem(name).evaluate(result.x)
    of_f = np.broadcast_to(deviations(name, kind, result.x, f)[0], f.shape)
    is_noisy, errors = (of_f > 0) & np.isfinite(f), f - result.f
    figures = [slow_problems.score(name, result.x), (g <= 0).all(axis=1).mean(), None, None]
    if is_noisy.any():
        figures[2] = (errors[is_noisy] / of_f[is_noisy]).mean()
        if result.f_stderr is not None:
            figures[3] = (np.abs(errors) <= 2 * result.f_stderr)[is_noisy].mean()
    return figures
