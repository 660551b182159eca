import numpy as np
import pytest
from scipy.optimize import approx_fprime

from cmboa_deap import Optimizer, Problem, minimize
from cmboa_deap.operators import Population, Run
from cmboa_deap.operators.kernels import gaussian
from cmboa_deap.operators.kernels.noise import Noise, noise_features
from cmboa_deap.operators.noisy.estimates import estimate
from cmboa_deap.operators.population import empty
from cmboa_deap.operators.surrogates.readings import remember
from cmboa_deap.operators.surrogates.training_data import by_design, table_of


def test_left_out_errors_are_those_of_a_model_of_the_others():
    rng = np.random.default_rng(0)
    x, z, settings = rng.uniform(-1, 1, (9, 2)), rng.normal(size=9), gaussian.first_settings(2)
    inputs = gaussian.Inputs(x, x[:, :0])
    trends, own = inputs.trends(inputs), inputs.own_trends()
    others = gaussian.Process(settings, x[1:], trends[:, 1:, 1:].copy())
    (mean,), _ = others.predict(z[1:], x[:1], trends[:, :1, 1:].copy(), own[:, :1])
    assert gaussian.Process(settings, x, trends).left_out(z)[0][0] == pytest.approx(z[0] - mean)


def test_the_gradient_of_the_noises_cost_is_its_slope():
    rng = np.random.default_rng(0)
    counts, pull, slopes = rng.integers(1, 5, 8), rng.normal(size=8), rng.normal(size=4)
    features = noise_features(rng.normal(size=(8, 2)), rng.normal(size=8))
    noise = Noise(features, counts, (counts - 1) * rng.random(8))
    expected = approx_fprime(slopes, lambda s: noise.cost(s, pull)[0] + pull @ noise.of_means(s))
    assert noise.cost(slopes, pull)[1] == pytest.approx(expected, abs=1e-4)


def test_repeats_share_a_row_whichever_outputs_they_lack():
    f = np.array([[1, 0.1], [3, np.nan], [7, 7], [8, 0.1]])
    data = by_design(table_of(Run(0, 1), Population(np.array([[0.0], [-0.0], [1], [0]]), f)))
    assert [part[data.x.argmin()].tolist() for part in data[1:]] == [[4, 0.1], [3, 2], [26, 0]]


@pytest.mark.parametrize(
    ("true", "deviation"),
    [
        (lambda x: np.sin(5 * x[:, 0]) + x[:, 1], lambda x, y: 0.01 * 30 ** x[:, 1]),
        (lambda x: 10 ** (5 * x[:, 0] - x[:, 1] ** 2), lambda x, y: 0.1 * y),
        (lambda x: 10 ** (3 * x[:, 0] * x[:, 1]), lambda x, y: 0.5 + 0 * y),
    ],
    ids=["uneven", "decades and relative", "decades and even"],
)
def test_standard_errors_are_honest_everywhere(true, deviation):
    covered = []
    for seed in range(3):  # the errors of one model go together
        run, rng = Run([0, 0], [1, 1], seed=0), np.random.default_rng(seed)
        x = rng.random((260, 2))[np.arange(320) % 260]
        read = true(x) + deviation(x, true(x)) * rng.standard_normal(320)
        remember(run, Population(x, read[:, None]), empty())
        found = estimate(run, x)
        y, stderr = true(found.x), found.f_stderr[:, 0]
        halves = y.argsort().reshape(2, -1)
        covered.append((np.abs(found.f[:, 0] - y) < 2 * stderr)[halves].mean(axis=1))
        assert np.median((stderr / deviation(found.x, y))[halves], axis=1).max() < 1.2
    assert np.mean(covered, axis=0).min() > 0.85


def test_repeats_tell_a_rough_function_from_noise():
    run, rng = Run([0, 0], [1, 1], seed=0), np.random.default_rng(0)
    x = rng.random((80, 2)).repeat(3, axis=0)
    read = np.sin(997 * x[:, :1] * x[:, 1:]) + rng.normal(0, 0.1, (240, 1))
    remember(run, Population(x, read), empty())
    found = estimate(run, x)
    assert np.abs(found.f - np.sin(997 * found.x[:, :1] * found.x[:, 1:])).mean() < 0.07
    assert np.median(found.f_stderr) == pytest.approx(0.1 / 3**0.5, rel=0.25)


def bowl(x):
    return 10 + 9 * (x[0] - 0.3) ** 2 + x[1], 10 + 9 * (x[0] - 0.7) ** 2 + np.sin(x[1])


@pytest.mark.parametrize("noisy", [False, True])
def test_a_wild_reading_is_pointed_out_and_displaces_nothing(noisy):
    calls, rng = [], np.random.default_rng(0)

    def function(x):
        calls.append(x)
        f = np.array(bowl(x)) + rng.normal(0, 0.02 * noisy, 2)
        return f / (10 if len(calls) == 5 else 1)

    problem = Problem(function, [(0, 1)] * 2, 2, noisy=noisy)
    result = minimize(problem, preset="thrifty", max_evals=36, seed=1, keep_history=True)
    assert f"Reading 5 looks like an outlier: f1 is {result.history.f[4, 0]:.4g}" in result.message
    assert result.message.count("outlier") == 1
    assert (result.x[:, 1] < 0.1).sum() > 8
    assert noisy or calls[4].tolist() in result.x.tolist()


def test_readings_outside_the_bounds_or_with_a_gap_teach_and_are_on_no_front():
    x = np.random.default_rng(0).random((40, 3))
    f = np.column_stack(([((row - 0.43) ** 2).sum() for row in x], x[:, 0]))
    f[::2, 1] = np.nan
    problem = Problem(None, [(0.4, 0.6)] * 3, 2)
    with pytest.warns(UserWarning, match="outside the bounds|no value|skipped"):
        lab = Optimizer(problem, preset="thrifty", known=np.hstack((x, f)), max_evals=30, seed=1)
    assert not lab.result().success
    (first,) = lab.ask()
    lab.tell(first, [((first - 0.43) ** 2).sum(), first[0]])
    assert np.abs(lab.ask()[:, 1:] - 0.43).max() < 0.03
