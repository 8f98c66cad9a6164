"""The error to expect of a prediction: zero at the runs, large in the gaps between them and outside.

    error(λ) = factor × √(deviation² + disagreement²),   with the loss at the runs themselves as a floor

The deviation is that of the Gaussian processes. The disagreement between them shows what each one's own
deviation hides, that its kernel was fitted to the same few runs. Leave-one-out errors enter only as ratios,
for they are errors in gaps twice as wide, or outside, and can overstate the true error many times. The factor
also holds a margin, which grows where fitting the kernel again without some runs moves the prediction.
"""

from dataclasses import dataclass, replace

import numpy as np

from stpod_fenicsx.rom.arrays import Array, error_scales
from stpod_fenicsx.rom.blend import Blend
from stpod_fenicsx.rom.grids import GIVEN_AWAY, straight_lines
from stpod_fenicsx.rom.likelihood import independent_patterns
from stpod_fenicsx.rom.refitting import refit_shifts
from stpod_fenicsx.rom.space import region
from stpod_fenicsx.rom.weights import BlendFit, modelled_values

MOST_SHIFT = 20.0  # a refit that moves the prediction by more deviations than this has merely failed
GRID_SHIFT = 2.0  # stands in where the runs lie on straight lines, since a refit shows nothing there
MOST_WITH_MARGIN = 2.0  # the margin raises no estimate beyond this
UNSEEN_BOW = 0.25  # midway between a parameter's only two levels, as a share of the change between them


@dataclass
class ErrorEstimate:
    runs: Array  # (runs, ≤ runs): rows with the inner products of the runs
    amplitudes: Array  # of each process in the blend's stack
    factor: float
    floor: float
    out_of_phase: float | None = None  # the share of an oscillation whose phase between the runs is unknown

    def __call__(self, blend: Blend, points: Array) -> Array:
        stack, deviations = blend.kriging.with_deviation(points)
        weights = blend.members(stack, points)
        polynomial = blend.polynomial(points) if blend.polynomial else None
        members, predicted = weights @ self.runs, blend.mix(stack, weights, polynomial).values @ self.runs
        norms = np.maximum(np.linalg.norm(predicted, axis=1), error_scales(blend.norms).min() / 10)
        disagreement = np.sqrt(blend.shares @ ((members - predicted) ** 2).sum(axis=2)) / norms
        plain, units, sizes = np.split(
            self.amplitudes[:, None] * deviations, [len(blend.plain), len(members)]
        )
        if blend.growth:
            plain[-1] *= blend.growth(blend.kriging.sites, points)
        deviation = blend.plain @ plain / norms + blend.scaled @ np.hypot(units, sizes)
        errors = np.hypot(self.factor * np.hypot(deviation, disagreement), self.floor)
        for axis in blend.two_level_axes:
            errors = np.hypot(errors, self._bow(blend, points, axis) / norms)
        if self.out_of_phase:  # an unrelated phase misses by √2 of the amplitude
            errors = np.maximum(
                errors, np.sqrt(2) * self.out_of_phase * _between(blend.kriging.sites, points)
            )
        return errors

    def _bow(self, blend: Blend, points: Array, axis: int) -> Array:
        """Two levels show no curvature, so the processes know of none."""
        low, high, share = points.copy(), points.copy(), points[:, axis]
        low[:, axis], high[:, axis] = 0, 1
        change = np.linalg.norm((blend(high).values - blend(low).values) @ self.runs, axis=1)
        return UNSEEN_BOW * 4 * share * (1 - share) * change


def _between(sites: Array, points: Array) -> Array:
    """Rises from 0 at a run to 1 where the two nearest runs are equally far."""
    nearest, second = np.sort(np.linalg.norm(points[:, None] - sites, axis=2))[:, :2].T
    return np.sin(np.pi * nearest / (nearest + second))


def fit_error_estimate(weights: BlendFit, plain: float, chosen: float, floor: float) -> ErrorEstimate:
    """`plain` and `chosen` are leave-one-out errors: of the weights alone, and of the chosen candidate."""
    blend, runs = weights.blend, weights.runs
    scales = error_scales(blend.norms)[:, None]
    lines = straight_lines(blend.kriging.sites, blend.kriging.kernel) if plain < GIVEN_AWAY else None
    count = lines or len(runs)  # the runs on a straight line tell no more than one
    modelled = modelled_values(blend.kriging.sites, runs, len(blend.plain), len(blend.scaled), blend.growth)
    amplitudes = [
        np.linalg.norm(factor @ (values - values[0])) / np.sqrt(count - 1)
        for factor, values in zip(blend.kriging.factor, modelled, strict=True)
    ]
    kriged = blend.mix(blend.kriging.left_out(), blend.members_left_out(), None).values @ runs
    before = max(plain, np.linalg.norm((kriged - runs) / scales, axis=1).mean())
    after = np.sqrt(max(chosen**2 - floor**2, min(chosen, plain) ** 2))
    # A run that is left out follows from its line, so its error tells nothing.
    ratio = 1.0 if lines else _without_luck((after + 1e-15) / (before + 1e-15), count)
    bare = ErrorEstimate(runs, np.array(amplitudes), factor=1.0, floor=0.0)
    points = region(blend.kriging.sites, 128)
    expected = bare(blend, points).mean() + 1e-15
    shift = GRID_SHIFT if lines or blend.two_level_axes else refit_shifts(weights, points).mean() / expected
    margin = _margin(blend, count, runs, shift)
    margin = min(margin, max(1, MOST_WITH_MARGIN / (ratio * expected)))
    return replace(bare, factor=float(margin * ratio), floor=floor)


def _without_luck(ratio: float, count: int) -> float:
    """What is chosen for its gain on few runs has partly been lucky, though hardly by orders of magnitude."""
    trusted = max(1 - (4 / count) ** 2, 0.2)
    return max(ratio, min(ratio**trusted, 3 * ratio**0.5))


def _margin(blend: Blend, count: int, runs: Array, shift: float) -> float:
    """Allow for a kernel that fits its few runs better than it will fit others.

    That is likely where one process has most of the blend, so that no other can disagree, and where a refit
    moves the prediction by a `shift` of several deviations. Both count for less if the field has several
    independent patterns. With many parameters, most of the region lies in corners that no run has seen.
    The constants are empirical; docs/comparison.md says how they were set and checked.
    """
    patterns = independent_patterns(runs)
    unopposed = 4.5 * blend.shares.max() / (patterns * np.sqrt(count))
    unsteady = (0.45 + 4 / max(count, 16)) * np.log(np.clip(shift, 1, MOST_SHIFT)) / patterns**2
    corners = max(blend.kriging.sites.shape[1] / 3, 1) ** 0.3
    return 0.78 * corners * np.exp(3.3 / max(count, 8) + unopposed + unsteady)


def expected_error(error_estimate: ErrorEstimate, blend: Blend) -> float:
    """The mean of the estimate over the trained region."""
    return float(error_estimate(blend, region(blend.kriging.sites)).mean())
