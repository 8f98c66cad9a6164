"""The error to expect in each single value of a prediction.

`estimate_error` gives the size of the whole error. How it spreads over rows and steps is taken from the
leave-one-out residuals: the misses of each run when it is predicted from the others, scaled to unit norm.
The 90 % interval is that of a normal error of this size. Wider ones allow for heavier tails.
"""

from typing import Any

import numpy as np

from stpod_fenicsx.errors import InputError
from stpod_fenicsx.rom.arrays import Array, combine, error_scales, frobenius
from stpod_fenicsx.rom.surrogate import Surrogate

MOST_DRAWS = 16
TAIL = 1.6  # errors over their margins follow Student's t with so many degrees of freedom
ROUND_OFF = 1e-13
NINE_IN_TEN = 1.645  # standard deviations


def widening(level: float) -> float:
    """The width of an interval that holds `level` of the errors, over that of one that holds 90 %."""
    from scipy.special import stdtrit

    if not isinstance(level, float | np.floating) or not 0 < level < 1:
        raise InputError(f"level must be a fraction between 0 and 1, such as 0.9 for 90 %, not {level!r}")
    return float(stdtrit(TAIL, (1 + level) / 2) / stdtrit(TAIL, 0.95))


class ErrorPattern:
    """The errors of one surrogate at points of the unit box, at the size that 90 % stay under."""

    def __init__(self, surrogate: Surrogate) -> None:
        self._surrogate, blend = surrogate, surrogate.blend
        runs = surrogate.coordinates(blend.kriging.sites)
        others = blend.left_out().values
        residuals = runs - (surrogate.oscillation(others) if surrogate.oscillation else combine(others, runs))
        self._residuals = residuals / error_scales(frobenius(residuals))[:, None, None]
        self._least_norm = error_scales(frobenius(runs)).min() / 10
        self._entries = len(surrogate.basis) * runs.shape[2]
        self._small = ErrorPattern(surrogate.small_rows.surrogate) if surrogate.small_rows else None
        self._last: tuple[Array, Array, Array] | None = None
        self.draws = min(len(runs), MOST_DRAWS)

    def margin(self, points: Array, rows: Any, steps: Any) -> Array:
        """The half-width of each value's 90 % interval, as (k, rows, steps)."""
        lift, (sizes, floors) = self._surrogate.basis[rows], self._sizes(points)
        squares = sum((lift @ residual[:, steps]) ** 2 for residual in self._residuals)
        margins = np.hypot(sizes * np.sqrt(squares / len(self._residuals)), floors)
        if self._small and self._surrogate.small_rows:
            places, own = self._surrogate.small_rows.among(rows, len(self._surrogate.basis))
            margins[:, places] = self._small.margin(points, own, steps)
        return margins

    def draw(self, index: int, points: Array, rows: Any, steps: Any) -> Array:
        """One plausible error, as (k, rows, steps). The root mean square of all `draws` is about `margin`."""
        residuals, (sizes, floors) = self._residuals[index :: self.draws, :, steps], self._sizes(points)
        shares = (-1.0) ** np.arange(len(residuals)) / np.sqrt(len(residuals))
        errors = sizes * (self._surrogate.basis[rows] @ combine(shares[None], residuals))
        errors += (-1) ** index * floors
        if self._small and self._surrogate.small_rows:
            places, own = self._surrogate.small_rows.among(rows, len(self._surrogate.basis))
            errors[:, places] = self._small.draw(index, points, own, steps)
        return errors

    def _sizes(self, points: Array) -> tuple[Array, Array]:
        """The norm of the error, and what compression adds to any one value, both as (k, 1, 1)."""
        last = self._last  # every draw asks for the same points
        if last is None or not np.array_equal(last[0], points):
            surrogate, estimate = self._surrogate, self._surrogate.error_estimate
            blocks = surrogate.blocks(points)
            norms = np.concatenate([np.linalg.norm(surrogate.coordinates(b), axis=(1, 2)) for b in blocks])
            norms = np.maximum(norms, self._least_norm)
            errors = np.concatenate([estimate(surrogate.blend, block) for block in blocks])
            sizes = NINE_IN_TEN * norms * errors
            floors = norms * (estimate.floor + ROUND_OFF) / np.sqrt(self._entries)
            last = self._last = points.copy(), sizes[:, None, None], floors[:, None, None]
        return last[1:]
