"""The error to expect in each single value of a prediction.

`estimate_error` gives the size of the whole error. Its pattern over rows and steps is taken from the
leave-one-out residuals rₖ, the misses of each run when it is predicted from the others:

    error(λ) = Σₖ ξₖ aₖ(λ) rₖ / ‖rₖ‖,   with independent ξₖ of variance 1, and Σ aₖ² the squared size

The runs that weigh most in a prediction get the largest aₖ, since errors sit where a front or a peak is.
"""

from typing import Any

import numpy as np

from stpod_fenicsx.errors import InputError
from stpod_fenicsx.rom.arrays import Array, combine, error_scales, frobenius
from stpod_fenicsx.rom.surrogate import Surrogate

MOST_DRAWS = 16
FAR_SHARE = 0.3  # of the variance is spread evenly over the runs, and the rest by their weights
TAIL = 4  # degrees of freedom of the Student's t that errors over their deviations follow
ROUND_OFF = 1e-13
ALL = slice(None)


def deviations_within(level: float) -> float:
    """How many of the deviations here an interval reaches to each side, to hold `level` of the errors."""
    from scipy.special import stdtrit

    if isinstance(level, bool) or not isinstance(level, float | np.floating) or not 0 < level < 1:
        raise InputError(f"level must be a fraction between 0 and 1, such as 0.9 for 90 %, not {level!r}")
    return float(stdtrit(TAIL, (1 + level) / 2))


class ErrorPattern:
    """The errors of one surrogate, at points of the unit box."""

    def __init__(self, surrogate: Surrogate) -> None:
        self._surrogate, blend = surrogate, surrogate.blend
        runs = surrogate.coordinates(blend.kriging.sites)
        residuals = runs - combine(blend.left_out().values, runs)
        self._residuals = residuals / error_scales(frobenius(residuals))[:, None, None]
        self._least_norm = error_scales(frobenius(runs)).min() / 10
        self._entries = len(surrogate.basis) * runs.shape[2]
        self._small = ErrorPattern(surrogate.small_rows.surrogate) if surrogate.small_rows else None
        self._last: tuple[Array, Array, Array] | None = None
        self.draws = min(len(runs), MOST_DRAWS)

    def deviation(self, points: Array, rows: Any, steps: Any) -> Array:
        """The scale of the error in each value, (k, rows, steps)."""
        amplitudes, floor = self._amplitudes(points)
        lift = self._surrogate.basis[rows]
        variance = floor[:, None, None] ** 2
        for part in np.array_split(np.arange(len(self._residuals)), 1 + len(lift) // 2**13):
            if part.size:  # a few runs at a time, so that a large field is never held for all of them
                squares = (lift @ self._residuals[part][..., steps]) ** 2
                variance = variance + combine(amplitudes[:, part] ** 2, squares)
        values = np.sqrt(variance)
        if self._small and self._surrogate.small_rows:
            places, own = self._surrogate.small_rows.among(rows, len(self._surrogate.basis))
            values[:, places] = self._small.deviation(points, own, steps)
        return values

    def draw(self, index: int, points: Array, rows: Any, steps: Any) -> Array:
        """One plausible error, (k, rows, steps). The mean square of all `draws` is about `deviation`²."""
        amplitudes, floor = self._amplitudes(points)
        group = slice(index, None, self.draws)
        shares = np.sqrt(self.draws) * amplitudes[:, group]
        shares[:, 1::2] *= -1
        values = combine(shares, self._surrogate.basis[rows] @ self._residuals[group][..., steps])
        values += (-1) ** index * floor[:, None, None]
        if self._small and self._surrogate.small_rows:
            places, own = self._surrogate.small_rows.among(rows, len(self._surrogate.basis))
            values[:, places] = self._small.draw(index, points, own, steps)
        return values

    def _amplitudes(self, points: Array) -> tuple[Array, Array]:
        """The aₖ, as (k, runs), and what compression adds to any value. All draws ask for the same points."""
        last = self._last
        if last is None or not np.array_equal(last[0], points):
            found = [self._amplitudes_of(block) for block in self._surrogate.blocks(points)]
            amplitudes, floor = map(np.concatenate, zip(*found, strict=True))
            last = self._last = points.copy(), amplitudes, floor
        return last[1:]

    def _amplitudes_of(self, points: Array) -> tuple[Array, Array]:
        blend, estimate = self._surrogate.blend, self._surrogate.error_estimate
        norms = np.maximum(np.linalg.norm(self._surrogate.coordinates(points), axis=(1, 2)), self._least_norm)
        near = blend(points).directions ** 2
        shares = (1 - FAR_SHARE) * near / near.sum(axis=1, keepdims=True) + FAR_SHARE / near.shape[1]
        sizes = 0.6 * norms * estimate(blend, points)
        return sizes[:, None] * np.sqrt(shares), norms * (estimate.floor + ROUND_OFF) / np.sqrt(self._entries)
