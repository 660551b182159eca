"""Gaussian-process regression: a polynomial trend, a Matérn bump for what is left, and noise.

A model's `settings` are logarithms: of a weight for each input, which says how fast the bump varies
along it; of the bump's variance; of the variance of each kind of trend; and of the noise's.
"""

from typing import NamedTuple

import numpy as np

from .arrays import Array
from .noise import Noise

N_TRENDS = 5
N_VARIANCES = N_TRENDS + 2
# Variances, for values that have a variance of 1. The least noise keeps the matrix invertible.
LEAST, MOST, MIN_NOISE = 1e-9, 1e3, 1e-9
# The spread of the prior on a log weight: wide, since most outputs ignore most inputs.
WEIGHT_SPREAD = 3.0
# Tuning starts this share of the way back to the first settings: a part that has faded to nothing
# has no slope by which to return.
SET_BACK = 0.3


class Inputs(NamedTuple):
    """Points in [-1, 1], and the `logs` of those of their variables that are positive."""

    x: Array
    logs: Array

    def trends(self, other: "Inputs") -> Array:
        """For each kind of trend, the covariance between these points and the others."""
        pairs = zip(self._features(), other._features())
        return _trends(*(a @ b.T / max(a.shape[1], 1) for a, b in pairs))

    def own_trends(self) -> Array:
        """The diagonals of `self.trends(self)`."""
        return _trends(*((a * a).sum(axis=1) / max(a.shape[1], 1) for a in self._features()))

    def _features(self) -> tuple[Array, ...]:
        """Legendre's first two polynomials, with a variance of 1; the bowl; and the logs.

        The bowl is the sum of the squares: one curvature for all inputs takes few samples to learn.
        """
        square = 1.12 * (3 * self.x**2 - 1)
        bowl = square.sum(axis=1, keepdims=True) / max(square.shape[1], 1) ** 0.5
        return 1.73 * self.x, square, bowl, self.logs


def _trends(linear: Array, square: Array, bowl: Array, logs: Array) -> Array:
    """A product of two covariances is that of the products of their features."""
    return np.array([linear, square, linear**2, bowl, logs])


def first_settings(n_inputs: int) -> Array:
    trends = [0.3, 0.05, 0.03, 0.05, 0.3]
    return np.log([*np.full(n_inputs, 1 / n_inputs), 0.3, *trends, 1e-4])


def set_back(settings: Array, first: Array) -> Array:
    return settings + SET_BACK * (first - settings)


def centre_and_spread(y: Array) -> tuple[float, float]:
    """The mean and the standard deviation, in units however large or small."""
    centre, extent = y.mean(), np.ptp(y)
    return centre, extent * ((y - centre) / extent).std()


def _bump(a: Array, b: Array, weights: Array) -> tuple[Array, Array, Array]:
    """Matérn's 5/2 correlation, with the scaled distances and their exponentials."""
    a, b = a * np.sqrt(5 * weights), b * np.sqrt(5 * weights)
    r = (-2 * a) @ b.T
    r += np.einsum("ij,ij->i", a, a)[:, None]
    r += np.einsum("ij,ij->i", b, b)
    r = np.sqrt(np.abs(r, out=r), out=r)
    decay, bump = np.exp(-r), r * (1 / 3)
    # (1 + r + r^2 / 3) decay, in place, since this is most of a search's time.
    bump += 1
    bump *= r
    bump += 1
    bump *= decay
    return bump, r, decay


def _covariance(variances: Array, bump: Array | float, trends: Array) -> Array:
    """The constant 1 is for the unknown mean."""
    mixed = variances[1:-1] @ trends.reshape(N_TRENDS, -1)
    return variances[0] * bump + mixed.reshape(trends.shape[1:]) + 1


def _whitener(covariance: Array, noise: Array | float) -> Array:
    """The inverse of the Cholesky factor, with more noise if rounding leaves it none."""
    from scipy.linalg.lapack import dpotrf, dtrtri

    while True:
        factor, failed = dpotrf(covariance + noise * np.eye(len(covariance)), lower=1)
        if not failed:
            return dtrtri(factor, lower=1, overwrite_c=1)[0]
        noise = noise * 100


def tuned(
    settings: Array, x: Array, trends: Array, z: Array, steps: int, noise: Noise | None = None
) -> tuple[Array, float]:
    """The likeliest settings for the values `z` within `steps` of these, and their log density.

    With `noise`, the values have that too, and its slopes follow the other settings.
    """
    from scipy.optimize import minimize

    n_inputs, prior = x.shape[1], first_settings(x.shape[1])
    spread = np.concatenate((np.full(n_inputs, WEIGHT_SPREAD), np.full(N_VARIANCES, 10.0)))

    def cost(tried: Array) -> tuple[float, Array]:
        logs, slopes = tried[: len(prior)], tried[len(prior) :]
        weights, variances = np.exp(logs[:n_inputs]), np.exp(logs[n_inputs:])
        bump, r, decay = _bump(x, x, weights)
        more = 0 if noise is None else noise.of_means(slopes)
        white = _whitener(_covariance(variances, bump, trends), variances[-1] + more)
        inverse = white.T @ white
        alpha = inverse @ z
        # Twice the cost's derivative by each entry of the covariance.
        pull = inverse - np.outer(alpha, alpha)
        along = pull * (1 + r) * decay * (-5 / 6 * variances[0])
        by_weight = weights * (along.sum(axis=0) @ x**2 - np.einsum("ij,ij->j", x, along @ x))
        by_trend = trends.reshape(N_TRENDS, -1) @ pull.ravel()
        by_variance = variances * [np.vdot(pull, bump), *by_trend, np.trace(pull)] / 2
        off = (logs - prior) / spread
        value = (z @ alpha + off @ off) / 2 - np.log(white.diagonal()).sum()
        gradient = np.concatenate((by_weight, by_variance)) + off / spread
        if noise is None:
            return value, gradient
        of_noise, by_slope = noise.cost(slopes, pull.diagonal() / 2)
        return value + of_noise, np.append(gradient, by_slope)

    ranges = [(1e-5, 300)] * n_inputs + [(LEAST, MOST)] * (N_TRENDS + 1) + [(MIN_NOISE, 1)]
    bounds = [*np.log(ranges), *[(-30, 5)] * (len(settings) - len(prior))]
    options = {"maxfun": steps, "maxiter": steps, "ftol": 1e-4}
    found = minimize(cost, settings, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return found.x, -float(found.fun)


class Process:
    """A model with these `settings` on the points `x`, whose `trends` with themselves are given.

    `noise` is each point's own variance, beside that of the settings.
    """

    def __init__(self, settings: Array, x: Array, trends: Array, noise: Array | float = 0) -> None:
        self.x, (self.weights, self.variances) = x, np.split(np.exp(settings), [x.shape[1]])
        covariance = _covariance(self.variances, _bump(x, x, self.weights)[0], trends)
        self.white = _whitener(covariance, self.variances[-1] + noise)

    def _solved(self, z: Array) -> tuple[Array, Array]:
        """The inverse of the covariance times `z`, and that inverse's diagonal."""
        return (self.white @ z) @ self.white, np.einsum("ij,ij->j", self.white, self.white)

    def left_out(self, z: Array) -> tuple[Array, Array]:
        """Each value less its prediction from the others, and the size of Student's t for that."""
        alpha, precision = self._solved(z)
        explained = alpha**2 / precision
        of_others = np.maximum(z @ alpha - explained, 1e-100) / (len(z) - 1)
        return alpha / precision, np.sqrt(explained / of_others)

    def denoised(self, z: Array, noise: Array) -> tuple[Array, Array]:
        """The mean and the variance of the values without the points' own `noise`."""
        alpha, precision = self._solved(z)
        return z - noise * alpha, noise * np.maximum(1 - noise * precision, 1e-6)

    def misfits(self, z: Array) -> Array:
        """For each column of `z`, minus its log density at the scale that suits it best."""
        return len(z) / 2 * np.log(((self.white @ z) ** 2).sum(axis=0) + 1e-300)

    def mean(self, z: Array, x: Array, trends: Array) -> Array:
        between = _covariance(self.variances, _bump(x, self.x, self.weights)[0], trends)
        return between @ ((self.white @ z) @ self.white)

    def predict(self, z: Array, x: Array, trends: Array, own: Array) -> tuple[Array, Array]:
        """The mean and the standard deviation at `x`. `own` has each one's trends with itself."""
        between = _covariance(self.variances, _bump(x, self.x, self.weights)[0], trends)
        whitened = between @ self.white.T
        variance = _covariance(self.variances, 1.0, own) - np.einsum("ij,ij->i", whitened, whitened)
        return whitened @ (self.white @ z), np.sqrt(np.maximum(variance, 1e-14))
