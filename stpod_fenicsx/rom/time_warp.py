"""Interpolation along a clock that runs faster or slower with the parameters.

A faster wave or a better conductor passes through much the same states as a slower one, only sooner.
Interpolating at equal times blurs such states. Here every step of every run is one sample of a Gaussian
process over parameters and time, whose kernel compares steps by that clock (see `Kernel.features`).
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stpod_fenicsx.rom.arrays import Array
from stpod_fenicsx.rom.kernel import Kernel
from stpod_fenicsx.rom.likelihood import Prior, fit_kernel, whitening

LEAST_STEPS = 5
SEARCH_RUNS, SEARCH_SAMPLES = 20, 200  # used to find the kernel
MOST_SAMPLES = 1000  # used to interpolate; the remainder term restores the steps left out


@dataclass
class TimeWarp:
    kernel: Kernel
    times: Array  # of all steps, from 0 to 1
    samples: Array  # (samples, d + 1)
    coefficients: Array  # (samples, rank)
    mean: Array  # (rank,)

    def __post_init__(self) -> None:
        self._features = self.kernel.features(self.samples)

    def __call__(self, points: Array, rows: Array | None = None, steps: Any = slice(None)) -> Array:
        """(k, rank, steps), or lifted by `rows` of the joint basis."""
        coefficients, mean = self.coefficients, self.mean
        if rows is not None:
            coefficients, mean = coefficients @ rows.T, rows @ mean
        times = self.times[steps]
        inputs = _grid(points, times)
        blocks = np.array_split(inputs, 1 + len(inputs) * len(self.samples) // 2**15)  # each fits the cache
        states = np.concatenate([self.covariances(block) @ coefficients for block in blocks]) + mean
        return states.reshape(len(points), len(times), len(mean)).mT

    def covariances(self, inputs: Array) -> Array:
        return self.kernel(self.kernel.features(inputs), self._features)[0]


def fit_time_warp(sites: Array, coordinates: Array) -> tuple[TimeWarp, Array]:
    """The process, and its prediction of each run from the other runs."""
    runs, rank, steps = coordinates.shape
    times, states = np.linspace(0, 1, steps), coordinates.mT
    some_runs = _spread(runs, SEARCH_RUNS)
    some_steps = _spread(steps, SEARCH_SAMPLES // len(some_runs))
    some_states = states[np.ix_(some_runs, some_steps)].reshape(-1, rank)
    kernel = fit_kernel(
        _grid(sites[some_runs], times[some_steps]), some_states, Prior(sheared=True), timed=True
    )

    kept = _spread(steps, MOST_SAMPLES // runs)
    samples, values = _grid(sites, times[kept]), states[:, kept].reshape(-1, rank)
    features = kernel.features(samples)
    factor, mean, _ = whitening(kernel(features, features)[0])
    time_warp = TimeWarp(kernel, times, samples, factor.T @ (factor @ values), mean @ values)

    precision, left_out = factor.T @ factor, np.empty(states.shape)
    for k, block in enumerate(np.split(np.arange(len(samples)), runs)):
        misses = np.linalg.solve(precision[np.ix_(block, block)], time_warp.coefficients[block])
        covariances = time_warp.covariances(_grid(sites[k : k + 1], times))
        influence = covariances @ factor.T @ factor[:, block] + mean[block]
        left_out[k] = covariances @ time_warp.coefficients + time_warp.mean - influence @ misses
    return time_warp, left_out.mT


def _grid(points: Array, times: Array) -> Array:
    """Every point at every time, as (points × times, d + 1)."""
    grid = np.empty((len(points), len(times), points.shape[1] + 1))
    grid[..., :-1], grid[..., -1] = points[:, None], times
    return grid.reshape(-1, grid.shape[2])


def _spread(count: int, most: int) -> NDArray[np.intp]:
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)
