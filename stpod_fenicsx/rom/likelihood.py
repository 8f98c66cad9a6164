"""Fit a kernel to data: the most probable one, under weak priors that keep a few runs from misleading it."""

from dataclasses import dataclass

import numpy as np

from stpod_fenicsx.rom.arrays import Array
from stpod_fenicsx.rom.kernel import BEND, Kernel, squared_distances


@dataclass(frozen=True)
class Prior:
    """Normal priors on the rows of `Kernel.axes`.

    Each is a mean, the spread of one parameter's value, and the spread of a shift common to all parameters.
    The bend leans towards parameters that act most at their low end.
    """

    power: float = 0.0
    sheared: bool = False
    scale: tuple[float, float, float] = (0.6, 2.0, 0)
    slope: tuple[float, float, float] = (0, 1.2, 0)
    bend: tuple[float, float, float] = (0.7, 1.5, 0)


RATE_PRIOR = (0, 1, 0)
SHEAR_SPREAD, MOST_SHEARED = 0.4, 10  # more inputs than this would have too many shears to fit
ROUGHNESS_PRIOR = np.array([(-1, 4), (-4, 4), (-8, 5), (-13, 6)], dtype=float)  # mean and spread
ROUGH_START = [0, 0.3, 0.5, 0.7]  # in spreads; from a rough kernel the search meets no singular matrix
ROUGH_BOUNDS = [(-6, 2.3), (-6, 2.3), (-5, 2.3), (-2.3, 2.3)]
MOST_OUTPUTS = 3.0
JITTER = 1e-14
STEP = 1e-6


def whitening(covariance: Array) -> tuple[Array, Array, float]:
    """For a process with an unknown constant mean: F, where FᵀF is the precision of the data about that
    mean; the weights that estimate the mean; and the log-determinant of the restricted likelihood."""
    from scipy.linalg.lapack import dpotrf, dtrtri

    jitter, failed = JITTER, True
    while failed and jitter < 1:
        lower, failed = dpotrf(covariance + np.diag(jitter * covariance.diagonal()), lower=True)
        jitter *= 10
    inverse = dtrtri(lower, lower=True)[0]
    ones = inverse.sum(axis=1)
    mean = ones @ inverse / (ones @ ones)
    return inverse - np.outer(ones, mean), mean, 2 * np.log(lower.diagonal()).sum() + np.log(ones @ ones)


def principal_scores(values: Array) -> Array:
    """Rows as far apart as those of `values`, up to a common factor, in few columns; none if all are equal.

    Rounding them makes the search for a kernel take the same path in any units and on any number of ranks.
    """
    left, sigma, _ = np.linalg.svd(values - values.mean(axis=0), full_matrices=False)
    if sigma.max(initial=0) <= 1e-12 * np.abs(values).max(initial=0):
        return np.zeros((len(values), 0))
    scores = np.round(left * (sigma / sigma[0]) * 2.0**30) / 2.0**30
    return scores[:, scores.any(axis=0)]


def effective_outputs(scores: Array) -> float:
    """How many independent samples of the process the principal components amount to."""
    sizes = np.linalg.norm(scores, axis=0)
    return min(MOST_OUTPUTS, float(sizes.sum() ** 2 / (sizes @ sizes))) if sizes.size else 0.0


def independent_patterns(values: Array) -> float:
    """In how many independent ways the rows of `values` differ, from 1 to `MOST_OUTPUTS`."""
    return max(effective_outputs(principal_scores(values)), 1.0)


def design_bend(column: Array) -> float:
    """The bend of the log warp that spaces these values evenly, if they were clearly chosen so; else 0."""
    values, bends = np.unique(column.round(6)), np.arange(1, 20, 0.25)[:, None]
    even = np.linspace(0, 1, len(values))
    misfits = np.linalg.norm(np.log1p(np.expm1(bends) * values) / bends - even, axis=1)
    skew = np.linalg.norm(values - even)
    clear = len(values) > 3 and skew > 0.12 * np.sqrt(len(values)) and misfits.min() < skew / 4
    return float(bends[misfits.argmin(), 0]) if clear else 0.0


class Posterior:
    """−log posterior per sample, and its gradient, in coordinates x in which the prior is standard normal.

    With the variance eliminated, −2 log likelihood = (n − 1) log tr(YᵀK⁻¹Y) + log det K for each output.
    """

    def __init__(self, sites: Array, scores: Array, prior: Prior, timed: bool) -> None:
        self._sites, self._scores, inputs = sites, scores, sites.shape[1]
        self._outputs = effective_outputs(scores)
        enough_data = len(sites) * self._outputs >= inputs * (inputs + 2)  # the numbers to fit, with shears
        sheared = prior.sheared and enough_data and inputs <= MOST_SHEARED
        rows = np.array([prior.scale, prior.slope, prior.bend, (prior.power, 0, 0), *[RATE_PRIOR] * timed])
        means, spreads = np.repeat(rows.T[:2, :, None], inputs, axis=2)
        means[BEND] = [design_bend(column) or prior.bend[0] for column in sites.T]
        self._means = np.r_[means, np.zeros((inputs, inputs))].ravel()
        spreads = np.r_[spreads, sheared * SHEAR_SPREAD * (1 - np.eye(inputs))].ravel()
        shifts = np.repeat(np.eye(len(rows), len(rows) + inputs) * rows[:, 2:], inputs, axis=1)
        own = np.flatnonzero(spreads)[:, None] == np.arange(len(spreads))
        self._directions = np.r_[own * spreads, shifts[rows[:, 2] > 0]]  # what each entry of x moves
        free = len(self._directions)
        self._nudges = STEP * np.eye(free + 1, free + 4, -1)
        self.start = np.r_[np.zeros(free), ROUGH_START]
        self.bounds = [(-4.5, 4.5)] * free + ROUGH_BOUNDS

    def kernel(self, x: Array) -> Kernel:
        x, inputs = np.atleast_2d(x), self._sites.shape[1]
        rows = (self._means + x[:, :-4] @ self._directions).reshape(len(x), -1, inputs)
        roughness = ROUGHNESS_PRIOR[:, 0] + ROUGHNESS_PRIOR[:, 1] * x[:, -4:]
        return Kernel(rows[:, :-inputs], rows[:, -inputs:], roughness)

    def __call__(self, x: Array) -> tuple[float, Array]:
        nudged = self.kernel(x + self._nudges)  # the features are cheap enough for finite differences
        us, vs = nudged.features(self._sites)
        u, v, count = us[0], vs[0], len(self._sites)
        squares = squared_distances(us[:1], us[:1])[0]
        r, (a, b, c, d) = np.sqrt(squares), np.exp(nudged.roughness[0])
        gauss, cauchy, decay = np.exp(-squares / 6), 6 / (6 + squares), np.exp(-r)
        terms = a * cauchy, b * (1 + r + squares / 3) * decay, c * (1 + r) * decay, d * decay
        radial, linear = gauss + sum(terms), 1 + v @ v.T
        factor, _, log_determinant = whitening(radial * linear)
        white = factor @ self._scores
        misfit, solved = np.vdot(white, white), factor.T @ white
        value = (count - 1) * np.log(misfit) + log_determinant

        by_covariance = factor.T @ factor - (count - 1) / misfit * (solved @ solved.T)
        by_radial = by_covariance * linear
        matern_slope = b * (1 + r) + 3 * c + 3 * d / np.where(r > 0, r, np.inf)
        by_squares = by_radial * (gauss + a * cauchy**2 + decay * matern_slope) / -6
        by_u = 4 * (by_squares.sum(axis=1)[:, None] * u - by_squares @ u)
        by_v = 2 * (by_covariance * radial) @ v
        by_axes = ((us[1:] - u) * by_u + (vs[1:] - v) * by_v).sum(axis=(1, 2)) / STEP
        by_roughness = ROUGHNESS_PRIOR[:, 1] * [np.vdot(by_radial, term) for term in terms]
        gradient = np.concatenate([by_axes, by_roughness])
        return (self._outputs * value + x @ x) / (2 * count), (self._outputs * gradient / 2 + x) / count


def fit_kernel(sites: Array, values: Array, prior: Prior, timed: bool = False) -> Kernel:
    """The kernel for `values` (samples, outputs) at `sites`."""
    from scipy.optimize import minimize

    scores = principal_scores(values)
    posterior = Posterior(sites, scores, prior, timed)
    if not scores.size or len(sites) < 3:
        return posterior.kernel(0 * posterior.start)
    options = {"maxiter": 50, "ftol": 1e-3}
    found = minimize(
        posterior, posterior.start, jac=True, method="SLSQP", bounds=posterior.bounds, options=options
    )
    return posterior.kernel(found.x)
