"""This module does Gaussian-process regression, with a polynomial trend, a Matérn part and noise.

A model's `settings` are the logarithms of these, in order:

- a weight for each input, which says how fast the Matérn part varies along it;
- the variance of the Matérn part, which takes up what the trend leaves;
- the variance of each kind of trend;
- the variance of the noise.
"""

from typing import NamedTuple

import numpy as np

from .arrays import Array
from .noise import Noise

# The number of kinds of trend that `_trends` stacks.
N_TRENDS = 5
# The Matérn part and the noise have a variance too.
N_VARIANCES = N_TRENDS + 2
# The bounds on the variance of the Matérn part and of a trend, for values of variance 1.
VARIANCE_BOUNDS = (1e-9, 1e3)
# The bounds on the variance of the noise. The lower one keeps the covariance invertible.
NOISE_BOUNDS = (1e-9, 1)
# The bounds on an input's weight.
WEIGHT_BOUNDS = (1e-5, 300)
# The bounds on each slope of a `Noise`.
SLOPE_BOUNDS = (-30, 5)
# The spread of the prior on a log weight. It is wide, since most outputs ignore most inputs.
WEIGHT_SPREAD = 3.0
# The spread of the prior on a log variance.
VARIANCE_SPREAD = 10.0
# Tuning starts this share of the way back to the first settings: a part that has faded to nothing
# has no slope by which to return.
SET_BACK = 0.3


class Inputs(NamedTuple):
    """`Inputs` are points `x` in [-1, 1], and the `logs` of their positive variables."""

    x: Array
    logs: Array

    def trends(self, other: "Inputs") -> Array:
        """Return for each kind of trend the covariance between these points and the others."""
        pairs = zip(self._features(), other._features())
        return _trends(*[a @ b.T / max(a.shape[1], 1) for a, b in pairs])

    def own_trends(self) -> Array:
        """Return the diagonals of `self.trends(self)`."""
        return _trends(*[(a * a).sum(axis=1) / max(a.shape[1], 1) for a in self._features()])

    def query(self, fitted: "Inputs") -> tuple[Array, Array, Array]:
        """Return the `x`, `trends` and `own` with which a model of `fitted` predicts here."""
        return self.x, self.trends(fitted), self.own_trends()

    def _features(self) -> tuple[Array, ...]:
        """Return Legendre's first two polynomials with a variance of 1, the bowl, and the logs.

        The bowl is the sum of the squares: one curvature for all inputs takes few samples to learn.
        """
        linear = 1.73 * self.x
        square = 1.12 * (3 * self.x**2 - 1)
        bowl = square.sum(axis=1, keepdims=True) / max(square.shape[1], 1) ** 0.5
        return linear, square, bowl, self.logs


def _trends(linear: Array, square: Array, bowl: Array, logs: Array) -> Array:
    """Stack the covariances. `linear**2` is that of the products of two linear features."""
    return np.array([linear, square, linear**2, bowl, logs])


def first_settings(n_inputs: int) -> Array:
    """Return the settings from which tuning starts, which are also the mean of their prior."""
    weights = np.full(n_inputs, 1 / n_inputs)
    matern = 0.3
    trends = [0.3, 0.05, 0.03, 0.05, 0.3]
    noise = 1e-4
    return np.log([*weights, matern, *trends, noise])


def set_back(settings: Array, first: Array) -> Array:
    """Return `settings`, moved part of the way back to the `first` ones."""
    return settings + SET_BACK * (first - settings)


def centre_and_spread(y: Array) -> tuple[float, float]:
    """Return the mean and the standard deviation, however large or small the units are."""
    centre = y.mean()
    extent = np.ptp(y)
    return centre, extent * ((y - centre) / extent).std()


def _matern(a: Array, b: Array, weights: Array) -> tuple[Array, Array, Array]:
    """Return Matérn's 5/2 correlation between two sets of points, the distances r, and exp(-r)."""
    scale = np.sqrt(5 * weights)
    a = a * scale
    b = b * scale
    r = (-2 * a) @ b.T
    r += np.einsum("ij,ij->i", a, a)[:, None]
    r += np.einsum("ij,ij->i", b, b)
    r = np.sqrt(np.abs(r, out=r), out=r)
    decay = np.exp(-r)
    # This is (1 + r + r^2 / 3) * decay. It works in place, since it is most of a search's time.
    correlation = r * (1 / 3)
    correlation += 1
    correlation *= r
    correlation += 1
    correlation *= decay
    return correlation, r, decay


def _covariance(variances: Array, matern: Array | float, trends: Array) -> Array:
    """Return the covariance without noise. Its constant term of 1 is for the unknown mean."""
    all_trends = variances[1:-1] @ trends.reshape(N_TRENDS, -1)
    return variances[0] * matern + all_trends.reshape(trends.shape[1:]) + 1


def _whitener(covariance: Array, noise: Array | float) -> Array:
    """Return the inverse of the Cholesky factor. If rounding leaves no factor, add more noise."""
    from scipy.linalg.lapack import dpotrf, dtrtri

    while True:
        factor, failed = dpotrf(covariance + noise * np.eye(len(covariance)), lower=1)
        if not failed:
            return dtrtri(factor, lower=1, overwrite_c=1)[0]
        noise = noise * 100


def tuned(
    settings: Array, x: Array, trends: Array, z: Array, steps: int, noise: Noise | None = None
) -> tuple[Array, float]:
    """Return the likeliest settings for the values `z` within `steps` steps, and the log density.

    With `noise`, the values have that noise too, and its slopes follow the other settings.
    """
    from scipy.optimize import minimize

    n_inputs = x.shape[1]
    prior = first_settings(n_inputs)
    spread = np.repeat([WEIGHT_SPREAD, VARIANCE_SPREAD], [n_inputs, N_VARIANCES])

    def cost(trial: Array) -> tuple[float, Array]:
        """Return minus the log density under the settings `trial`, and its gradient."""
        logs = trial[: len(prior)]
        slopes = trial[len(prior) :]
        weights = np.exp(logs[:n_inputs])
        variances = np.exp(logs[n_inputs:])
        matern, r, decay = _matern(x, x, weights)
        own_noise = 0 if noise is None else noise.of_means(slopes)
        whitener = _whitener(_covariance(variances, matern, trends), variances[-1] + own_noise)
        inverse = whitener.T @ whitener
        alpha = inverse @ z
        from_prior = (logs - prior) / spread
        value = (z @ alpha + from_prior @ from_prior) / 2 - np.log(whitener.diagonal()).sum()

        # Each name with `by` is a derivative of the cost. This one is doubled.
        by_covariance = inverse - np.outer(alpha, alpha)
        by_distance = by_covariance * (1 + r) * decay * (-5 / 6 * variances[0])
        squares = by_distance.sum(axis=0) @ x**2
        products = np.einsum("ij,ij->j", x, by_distance @ x)
        by_log_weight = weights * (squares - products)
        by_matern = np.vdot(by_covariance, matern)
        by_trend = trends.reshape(N_TRENDS, -1) @ by_covariance.ravel()
        by_log_variance = variances * [by_matern, *by_trend, np.trace(by_covariance)] / 2
        gradient = np.concatenate((by_log_weight, by_log_variance)) + from_prior / spread
        if noise is None:
            return value, gradient
        noise_cost, by_slope = noise.cost(slopes, by_covariance.diagonal() / 2)
        return value + noise_cost, np.append(gradient, by_slope)

    ranges = [WEIGHT_BOUNDS] * n_inputs + [VARIANCE_BOUNDS] * (N_TRENDS + 1) + [NOISE_BOUNDS]
    n_slopes = len(settings) - len(prior)
    bounds = [*np.log(ranges), *[SLOPE_BOUNDS] * n_slopes]
    options = {"maxfun": steps, "maxiter": steps, "ftol": 1e-4}
    found = minimize(cost, settings, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return found.x, -float(found.fun)


class Process:
    """A `Process` is a Gaussian process with these `settings` on the points `x`.

    `trends` are those of the points with themselves. `noise` is each point's own variance, which
    adds to that of the settings. The methods take the values `z` at the points.
    """

    def __init__(self, settings: Array, x: Array, trends: Array, noise: Array | float = 0) -> None:
        self.x = x
        self.weights, self.variances = np.split(np.exp(settings), [x.shape[1]])
        self.whitener = _whitener(self._covariance_with(x, trends), self.variances[-1] + noise)

    def _covariance_with(self, x: Array, trends: Array) -> Array:
        """Return the covariance between the points `x` and the process's own."""
        matern, _, _ = _matern(x, self.x, self.weights)
        return _covariance(self.variances, matern, trends)

    def _solve(self, z: Array) -> Array:
        """Return the inverse of the covariance, times `z`."""
        return (self.whitener @ z) @ self.whitener

    def _precision(self) -> Array:
        """Return the diagonal of the inverse of the covariance."""
        return np.einsum("ij,ij->j", self.whitener, self.whitener)

    def left_out(self, z: Array) -> tuple[Array, Array]:
        """Return each value less its prediction from the others, and the size of Student's t."""
        alpha = self._solve(z)
        precision = self._precision()
        squared_error = alpha**2 / precision
        variance_of_others = np.maximum(z @ alpha - squared_error, 1e-100) / (len(z) - 1)
        return alpha / precision, np.sqrt(squared_error / variance_of_others)

    def denoised(self, z: Array, noise: Array) -> tuple[Array, Array]:
        """Return the mean and the variance of the values without the points' own `noise`."""
        mean = z - noise * self._solve(z)
        variance = noise * np.maximum(1 - noise * self._precision(), 1e-6)
        return mean, variance

    def misfits(self, z: Array) -> Array:
        """Return minus the log density of each column of `z`, at the scale that suits it best."""
        return len(z) / 2 * np.log(((self.whitener @ z) ** 2).sum(axis=0) + 1e-300)

    def mean(self, z: Array, x: Array, trends: Array) -> Array:
        """Return the mean at the points `x`."""
        return self._covariance_with(x, trends) @ self._solve(z)

    def predict(self, z: Array, x: Array, trends: Array, own: Array) -> tuple[Array, Array]:
        """Return the mean and the standard deviation at `x`. `own` is from `Inputs.own_trends`."""
        whitened = self._covariance_with(x, trends) @ self.whitener.T
        prior_variance = _covariance(self.variances, 1.0, own)
        variance = prior_variance - np.einsum("ij,ij->i", whitened, whitened)
        return whitened @ (self.whitener @ z), np.sqrt(np.maximum(variance, 1e-14))
