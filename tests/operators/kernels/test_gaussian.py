import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.stats import multivariate_normal

from cmboa_deap.operators.kernels import gaussian
from cmboa_deap.operators.kernels.gaussian import Inputs, Process

RNG = np.random.default_rng(0)
X, Z = RNG.uniform(-1, 1, (12, 3)), RNG.normal(size=12)
SETTINGS = gaussian.first_settings(3) + RNG.normal(0, 0.5, 10)


def inputs(x):
    return Inputs(x, x[:, :1])


def covariance(a, b):
    """From the textbook's formula, pair by pair."""
    weights, (bump, *trends, _) = np.exp(SETTINGS[:3]), np.exp(SETTINGS[3:])
    r = np.sqrt(((a[:, None] - b) ** 2 * weights).sum(axis=2))
    matern = (1 + 5**0.5 * r + 5 * r**2 / 3) * np.exp(-(5**0.5) * r)
    return 1 + bump * matern + np.tensordot(trends, inputs(a).trends(inputs(b)), 1)


NOISY = covariance(X, X) + np.exp(SETTINGS[-1]) * np.eye(12)


def test_a_prediction_is_the_conditional_normal():
    new = RNG.uniform(-1, 1, (4, 3))
    process = Process(SETTINGS, X, inputs(X).trends(inputs(X)))
    mean, doubt = process.predict(Z, new, inputs(new).trends(inputs(X)), inputs(new).own_trends())
    weights = np.linalg.solve(NOISY, covariance(X, new))
    assert mean == pytest.approx(Z @ weights)
    assert doubt**2 == pytest.approx(np.diag(covariance(new, new) - covariance(new, X) @ weights))


def test_tuning_follows_the_log_density_and_its_true_slope(monkeypatch):
    def spy(cost, start, **_):
        costs.append(cost)
        raise StopIteration

    costs = []
    monkeypatch.setattr("scipy.optimize.minimize", spy)
    with pytest.raises(StopIteration):
        gaussian.tuned(SETTINGS, X, inputs(X).trends(inputs(X)), Z, 1)
    value, slope = costs[0](SETTINGS)
    prior = (((SETTINGS - gaussian.first_settings(3)) / ([3] * 3 + [10] * 7)) ** 2).sum() / 2
    density = multivariate_normal(cov=NOISY).logpdf(Z) + 6 * np.log(2 * np.pi)
    assert value == pytest.approx(prior - density)
    assert slope == pytest.approx(approx_fprime(SETTINGS, lambda s: costs[0](s)[0], 1e-6), abs=1e-3)
