"""Fit the interpolators of a blend, and set their shares by their leave-one-out errors."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stpod_fenicsx.rom.arrays import Array, error_scales
from stpod_fenicsx.rom.blend import Blend
from stpod_fenicsx.rom.grids import GIVEN_AWAY, fit_grid_kernel, straight_lines, two_level_axes
from stpod_fenicsx.rom.growth import Growth
from stpod_fenicsx.rom.kernel import Kernel
from stpod_fenicsx.rom.kriging import Kriging
from stpod_fenicsx.rom.likelihood import Prior, fit_kernel, independent_patterns
from stpod_fenicsx.rom.polynomials import Lagrange

FREE_PRIORS = {"log warp and shear": Prior(sheared=True), "reciprocal warp": Prior(power=-1.0)}
# Until the runs show otherwise, this one takes all parameters to act alike, and nearly linearly.
CAUTIOUS = Prior(scale=(-0.5, 0.8, 0.7), slope=(-2, 0.7, 0), bend=(0.7, 0.5, 0.6))
PRIORS = FREE_PRIORS | {"cautious": CAUTIOUS}
AS_GIVEN, POWER_LAW, UNIT_NORM = "", "power law", "unit norm"  # how the runs are scaled, in a stack's order
FEW_RUNS = 8  # for each parameter; with more, the cautious prior has nothing to add
LEAST_SHARE = 0.03
MOST_MISS = 1e-6  # of a run's norm
MOST_LAGRANGE_RUNS = 12  # beyond this a polynomial swings wildly between the runs


class Process(NamedTuple):
    prior: str
    scaling: str


class BlendFit(NamedTuple):
    blend: Blend
    runs: Array  # the rows that it was fitted to
    members: list[dict[str, Any]]  # the name, leave-one-out error and share of each interpolator tried
    leader: Process  # the one with the largest share

    @property
    def error(self) -> float:
        """The mean leave-one-out error of the blend."""
        errors = np.linalg.norm(self.blend.left_out().values @ self.runs - self.runs, axis=1)
        return float(np.mean(errors / error_scales(self.blend.norms)))


def lagrange_blend(sites: Array, runs: Array) -> BlendFit:
    """The paper's weights. The kernel serves only the error estimate."""
    process = Process("log warp and shear", AS_GIVEN)
    blend = fit_processes(sites, runs, [process], fit_kernel)
    blend = replace(blend, polynomial=Lagrange(sites[:, 0]), polynomial_share=1.0)
    return BlendFit(blend, runs, [{"name": "Lagrange", "share": 1.0}], process)


def fit_blend(sites: Array, runs: Array) -> BlendFit:
    """The blend for runs given as rows."""
    processes = _worth_trying(sites, runs)
    panel = fit_processes(sites, runs, processes, fit_grid_kernel)
    names = [", ".join(filter(None, ["Gaussian process", *process])) for process in processes]
    left_out, handicaps = panel.members_left_out(), _handicaps(processes, sites, runs)
    handicaps[_misses_runs(processes, panel, runs)] = np.inf
    polynomial = Lagrange(sites[:, 0]) if sites.shape[1] == 1 and len(sites) <= MOST_LAGRANGE_RUNS else None
    if polynomial:
        names, handicaps = [*names, "Lagrange"], np.r_[handicaps, 0]
        left_out = np.r_[left_out, [polynomial.left_out()]]

    errors = np.linalg.norm(left_out @ runs - runs, axis=2) / error_scales(panel.norms)
    free_kernels = panel.kriging.kernel.picked(np.arange(len(FREE_PRIORS)))
    floor = GIVEN_AWAY / 10 if straight_lines(sites, free_kernels) else 0
    scores = _scores(errors + floor, sites.shape[1]) + handicaps
    shares = _shares(scores) if len(sites) > 2 or not polynomial else np.eye(len(errors))[-1]
    report = [
        {"name": name, "error": float(error), "share": float(share)}
        for name, error, share in zip(names, errors.mean(axis=1), shares, strict=True)
    ]
    kriged, polynomial_share = shares[: len(processes)], float(shares[len(processes) :].sum())
    blend = panel.with_shares(kriged if kriged.any() else np.eye(len(kriged))[0])
    if polynomial_share:
        blend = replace(blend, polynomial=polynomial, polynomial_share=polynomial_share)
    return BlendFit(blend, runs, report, processes[kriged.argmax()])


def fit_processes(
    sites: Array,
    runs: Array,
    processes: list[Process],
    fit: Callable[[Array, Array, Prior], Kernel],
    seen: Any = slice(None),
) -> Blend:
    """These processes with equal shares. They interpolate all runs, but are fitted only to those `seen`."""
    norms, is_scaled = np.linalg.norm(runs, axis=1), np.array([p.scaling == UNIT_NORM for p in processes])
    growth = Growth.of(sites[seen], norms[seen]) if any(p.scaling == POWER_LAW for p in processes) else None
    priors = [PRIORS[p.prior] for p in processes + [p for p in processes if p.scaling == UNIT_NORM]]
    modelled = modelled_values(sites, runs, np.sum(~is_scaled), np.sum(is_scaled), growth)
    kernels = [fit(sites[seen], values[seen], prior) for values, prior in zip(modelled, priors, strict=True)]
    shares = np.full(len(processes), 1 / len(processes))
    return Blend(Kriging.of(sites, kernels), shares[~is_scaled], shares[is_scaled], norms, growth=growth)


def modelled_values(sites: Array, runs: Array, plain: int, scaled: int, growth: Growth | None) -> list[Array]:
    """What each process in the stack of a `Blend` interpolates, given its count of each kind of member."""
    norms, values = error_scales(np.linalg.norm(runs, axis=1))[:, None], [runs] * plain
    if growth:
        values[-1] = runs / growth(sites, sites)[:, None]
    return values + [runs / norms] * scaled + [1 + np.log(norms / norms.max())] * scaled


def _worth_trying(sites: Array, runs: Array) -> list[Process]:
    (count, dimension), norms = sites.shape, np.linalg.norm(runs, axis=1)
    has_few = count <= FEW_RUNS * dimension
    priors = PRIORS if has_few else FREE_PRIORS
    processes = [Process(prior, AS_GIVEN) for prior in priors]
    if norms.min() > 1e-12 * norms.max() and count > 2 and not two_level_axes(sites):
        processes += [Process("cautious", POWER_LAW)] * (has_few and dimension > 1)
        processes += [Process(prior, UNIT_NORM) for prior in priors]
    return processes


def _handicaps(processes: list[Process], sites: Array, runs: Array) -> Array:
    """What is added to each process's score. It stands for experience, which counts most with few runs.

    A kernel that is free in each of many parameters can suit a few runs by luck. And the effects of physical
    parameters more often multiply than add, which favours scaled runs.
    """
    count, dimension = sites.shape
    luck = 14 * (dimension - 1) / (count * np.sqrt(independent_patterns(runs)))
    by_scaling = {AS_GIVEN: (10 if dimension > 1 else 4) / count, POWER_LAW: -1, UNIT_NORM: 0}
    return np.array([luck * (prior in FREE_PRIORS) + by_scaling[scaling] for prior, scaling in processes])


def _misses_runs(processes: list[Process], panel: Blend, runs: Array) -> NDArray[np.bool_]:
    """Which cautious processes are too smooth to return the runs, as where two nearly coincide."""
    sites = panel.kriging.sites
    misses = np.linalg.norm(panel.members(panel.kriging(sites), sites) @ runs - runs, axis=2)
    is_cautious = np.array([process.prior not in FREE_PRIORS for process in processes])
    return is_cautious & (misses > MOST_MISS * error_scales(panel.norms)).any(axis=1)


def _scores(errors: Array, dimension: int) -> Array:
    """The log of each row's error, times a weight that grows with the runs, as the evidence does.

    The error here lies between the mean and the geometric mean, so that no single corner run decides.
    """
    errors, count = errors + 1e-10, errors.shape[1]
    logs = (np.log(errors).mean(axis=1) + np.log(errors.mean(axis=1))) / 2
    return 1.2 * np.sqrt(count) / (1 + 0.7 * dimension / count) * logs


def _shares(scores: Array) -> Array:
    """With few runs the scores are noisy, and an average beats the apparent best."""
    shares = np.exp(scores.min() - scores)
    shares[shares < LEAST_SHARE] = 0
    return shares / shares.sum()
